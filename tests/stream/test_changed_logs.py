"""Topics that are recreated or cut short behind the service's back, on Apache Kafka."""

import pytest
from aiokafka import TopicPartition

from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.kafka.offsets import Mark
from opp_stream.stream.kafka.publisher import OutgoingRecord, Publisher
from opp_stream.stream.transactions.position import Position, thinned, verified
from tests.kafka import audit
from tests.kafka.topics import create_topic, delete_topics
from tests.kafka.worker import PATIENCE_SECONDS
from tests.stream.shop import make_order, make_orders, make_site

pytestmark = pytest.mark.usefixtures("apache_kafka")


async def recreate(settings, topic, values, config=None):
    """Equal values get equal timestamps, so that they stand for records that survived."""
    await delete_topics(settings, topic)
    await create_topic(settings, topic, config=config)
    async with Publisher(settings) as publisher:
        await publisher.publish(*(OutgoingRecord(topic, value, made_at=10**9) for value in values))


def test_a_recreated_input_topic_loses_no_order_whether_the_worker_is_down_or_running(
    settings, connect, serve
):
    site, topic = make_site(), settings.topics.orders
    first, longer, shorter = make_orders("A", 4), make_orders("B", 9), make_orders("C", 2)
    client, worker = connect(site), serve(site)
    client.send(*first, partition=0)
    client.wait_until_finished(first)
    assert worker.stop() == 0

    def replace_with(orders):
        values = [order.model_dump_json().encode() for order in orders]
        client.call(recreate(settings, topic, values, {"retention.ms": "-1"}))

    replace_with(longer)
    worker = serve(site)
    client.wait_until_finished(longer)
    assert "recreated or truncated after it had been read up to offset 4" in worker.log
    replace_with(shorter)
    client.wait_until_finished(shorter)
    assert audit.faults(client, site, first + longer + shorter) == []


@pytest.mark.parametrize(
    ("kept", "added", "resumes_at"),
    [(60, 5, 60), (55, 0, 55), (55, 20, 55), (0, 80, 0), (30, 40, 29)],
)
async def test_a_truncated_log_is_read_from_where_it_is_known_to_agree(
    settings, kept, added, resumes_at
):
    partition, old = TopicPartition(settings.topics.floor, 0), [b"old %d" % n for n in range(60)]
    await recreate(settings, partition.topic, old, {"retention.ms": "-1"})
    async with Reader(settings, partition.topic) as reader:
        stored = Position(60, thinned([Mark.of(await reader.getone()) for _ in old]))
    await recreate(settings, partition.topic, old[:kept] + [b"new"] * added, {"retention.ms": "-1"})
    async with Reader(settings, partition.topic) as reader:
        assert (await verified(reader.client, partition, stored)).offset == resumes_at


def test_a_worker_whose_state_is_older_than_its_picks_stops_until_told_to_go_on(
    settings, connect, serve
):
    site = make_site(feedback="confirm")
    client, worker = connect(site), serve(site)
    client.send(make_order("A"))
    client.wait_for("pick")
    assert worker.stop() == 0
    client.call(delete_topics(settings, settings.topics.site_state("dc1")))
    client.catch_up()
    published = len(client.seen)

    worker = serve(site)
    assert worker.process.wait(PATIENCE_SECONDS) == 2
    assert "is older than what was published" in worker.log
    client.catch_up()
    assert len(client.seen) == published

    serve(site, accept_state_loss=True)
    client.send(make_order("B"))
    client.wait_for("pick", order_id="B")
