import asyncio
import time

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.protocol.produce import ProduceRequest

from opp_stream.processes import free_port
from opp_stream.stream.kafka.admin import connect_admin
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.kafka.connection import Connection
from opp_stream.stream.kafka.publisher import (
    KafkaUnavailable,
    MessageRefused,
    OutgoingRecord,
    Publisher,
    Refused,
)
from opp_stream.stream.settings import Settings
from opp_stream.stream.stages.received import Received
from tests.kafka.apache import PASSWORD

pytestmark = pytest.mark.usefixtures("apache_kafka")


async def create(settings, config=None, partitions=1):
    async with connect_admin(settings) as admin:
        topic = settings.topics.floor
        await admin.create_topics([NewTopic(topic, partitions, 1, topic_configs=config)])
        while topic not in await admin.list_topics():  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    return topic


async def records(settings):
    partition = TopicPartition(settings.topics.floor, 0)
    async with Reader(settings) as reader, asyncio.timeout(60):
        reader.assign([partition])
        end = (await reader.end_offsets([partition]))[partition]
        return [await reader.getone() for _ in range(end)]


async def test_a_message_carries_the_time_at_which_it_was_made(settings):
    topic, made_at = await create(settings), time.time() - 60
    async with Publisher(settings) as publisher:
        await publisher.publish(OutgoingRecord(topic, b"1", "Ż", made_at, [("a", b"b")]))
    [record] = await records(settings)
    assert (record.key.decode(), record.headers) == ("Ż", (("a", b"b"),))
    assert record.timestamp == int(made_at * 1000)


async def test_a_clock_two_hours_ahead_delivers_each_message_once_and_in_order(settings, caplog):
    topic, began = await create(settings), time.time()
    messages = [OutgoingRecord(topic, b"%d" % n, made_at=began + 7200) for n in range(4)]
    async with Publisher(settings) as publisher:
        await publisher.publish(*messages[:3], seconds=60)
        await publisher.publish(messages[3], seconds=60)
        assert publisher.clock_is_wrong
    stored = await records(settings)
    assert [record.value for record in stored] == [b"0", b"1", b"2", b"3"]
    assert all(began <= Received.of(r).timestamp_ms / 1000 <= time.time() + 1 for r in stored)
    assert caplog.text.count("refuses this machine's time") == 1


async def test_a_refused_message_does_not_hold_up_the_next(settings):
    topic = await create(settings, {"max.message.bytes": "5000"})
    async with Publisher(settings) as publisher:
        await publisher.publish(OutgoingRecord(topic, b"before"))
        with pytest.raises(MessageRefused, match="MessageSizeTooLarge"):
            await publisher.publish(OutgoingRecord(topic, b"x" * 6000))
        await publisher.publish(OutgoingRecord(topic, b"after"))
    assert [record.value for record in await records(settings)] == [b"before", b"after"]


@pytest.mark.parametrize(("password", "cause"), [(PASSWORD, "ACL"), ("wrong", "Authentication")])
async def test_a_wrong_login_or_a_missing_acl_is_permanent(apache_kafka, settings, password, cause):
    topic = await create(settings)
    stranger = Settings(
        brokers=apache_kafka.listener("SASL_PLAINTEXT"),
        security_protocol="SASL_PLAINTEXT",
        sasl_username="planner",
        sasl_password=password,
    )
    async with Publisher(stranger) as publisher:
        with pytest.raises(Refused, match=cause):
            await publisher.publish(OutgoingRecord(topic, b"1"), seconds=60)


async def test_an_absent_broker_and_a_missing_topic_may_pass(settings):
    message = OutgoingRecord(settings.topics.floor, b"1")
    async with Publisher(Settings(brokers=f"127.0.0.1:{free_port()}")) as publisher:
        with pytest.raises(KafkaUnavailable, match="connection refused"):
            await publisher.publish(message)
    async with Publisher(settings) as publisher:
        with pytest.raises(KafkaUnavailable, match="does not exist"):
            await publisher.publish(message)
        await create(settings)
        await publisher.publish(message)
    assert len(await records(settings)) == 1


async def test_no_request_is_larger_than_the_limit(settings, monkeypatch):
    topic, sizes, send = await create(settings, partitions=8), [], Connection.send

    def measured(self, request, **options):
        if isinstance(request, ProduceRequest):
            struct = request.prepare(self._versions)
            sizes.append(len(struct.encode()))
        return send(self, request, **options)

    monkeypatch.setattr(Connection, "send", measured)
    async with Publisher(settings.model_copy(update={"max_request_bytes": 10**6})) as publisher:
        messages = [OutgoingRecord(topic, b"x" * 400_000, str(n)) for n in range(12)]
        await publisher.publish(*messages, seconds=60)
    assert max(sizes) < 10**6 < sum(sizes) / 4
