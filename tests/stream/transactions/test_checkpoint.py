"""The commit protocol on Apache Kafka, and the ways in which aiokafka alone would break it."""

import asyncio
import gc
import json

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import NewTopic
from aiokafka.errors import KafkaError

from opp_stream.horizon.effects import StateError
from opp_stream.stream.kafka import clients
from opp_stream.stream.kafka.admin import connect_admin
from opp_stream.stream.kafka.publisher import OutgoingRecord, Publisher
from opp_stream.stream.transactions.changelog import Write
from opp_stream.stream.transactions.checkpoint import Checkpoint
from opp_stream.stream.transactions.position import Position
from tests.kafka.topics import wait_for_topics
from tests.kafka.worker import PATIENCE_SECONDS

pytestmark = pytest.mark.usefixtures("apache_kafka")

EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "50",
    "delete.retention.ms": "1",
    "min.cleanable.dirty.ratio": "0",
}


class Bench:
    def __init__(self, settings):
        self.settings = settings
        self.state = settings.topics.site_state("dc1")
        self.narrow = settings.topics.status
        self.input = TopicPartition(self.narrow, 0)
        self.cleanups = []

    async def open(self, task="site.dc1"):
        checkpoint = Checkpoint(self.settings, task, self.state)
        self.cleanups.append(checkpoint.close)
        records, positions = await asyncio.wait_for(checkpoint.open([self.input]), PATIENCE_SECONDS)
        return checkpoint, (records, positions[self.input].offset)

    def at(self, offset):
        return {self.input: Position(offset)}

    async def fence(self, task):
        name = self.settings.topics.transactional_id(task)
        producer = AIOKafkaProducer(**self.settings.client_options(), transactional_id=name)
        self.cleanups.append(producer.stop)
        await producer.start()
        return producer

    async def leave_open(self, task, key):
        """Write to the state as a worker would that then dies before its commit."""
        producer = await self.fence(task)
        await producer.begin_transaction()
        await producer.send_and_wait(self.state, b"uncommitted", key)
        return producer


@pytest.fixture
async def bench(settings):
    bench = Bench(settings)
    async with connect_admin(settings) as admin:
        await admin.create_topics(
            [
                NewTopic(bench.state, 1, 1, topic_configs=EAGER_COMPACTION),
                NewTopic(bench.narrow, 1, 1, topic_configs={"max.message.bytes": "1000"}),
            ]
        )
    async with Publisher(settings) as publisher:
        await wait_for_topics(settings, bench.narrow, bench.state)
        await publisher.publish(*[OutgoingRecord(bench.narrow, b"input")] * 10)
    yield bench
    for cleanup in bench.cleanups:
        await cleanup()


async def test_the_next_owner_finds_the_latest_records_and_offsets(bench):
    checkpoint, _ = await bench.open()
    await checkpoint.commit([], {"a": b"1", "b": b"1"}, bench.at(3))
    await checkpoint.commit([], {"a": b"2", "b": None}, bench.at(7))
    assert (await bench.open())[1] == ({"a": b"2"}, 7)


async def test_the_last_owner_can_commit_nothing_once_the_next_has_opened(bench):
    old, _ = await bench.open()
    await bench.open()
    with pytest.raises(KafkaError):
        await old.commit([], {"a": b"1"}, bench.at(1))
    assert (await bench.open())[1] == ({}, 0)


async def test_what_a_dead_owner_left_uncommitted_is_not_state(bench):
    await bench.leave_open("site.dc1", b"a")
    assert (await bench.open())[1] == ({}, 0)


async def test_one_refused_send_fails_the_whole_step(bench):
    checkpoint, _ = await bench.open()
    with pytest.raises(KafkaError):
        await checkpoint.commit([Write(bench.narrow, "k", bytes(2000))], {"a": b"1"}, bench.at(1))
    assert (await bench.open())[1] == ({}, 0)


async def test_state_is_read_past_the_open_transaction_of_another_task(bench):
    checkpoint, _ = await bench.open()
    other = await bench.leave_open("other", b"theirs")
    await checkpoint.commit([], {"ours": b"1"}, bench.at(5))
    opening = asyncio.create_task(bench.open())
    await asyncio.wait([opening], timeout=1)  # Time to stop short, if it is going to.
    await other.abort_transaction()
    assert (await opening)[1] == ({"ours": b"1"}, 5)


async def test_offsets_of_a_newer_format_are_refused(bench):
    checkpoint, _ = await bench.open("another")
    newer = json.dumps({"format": 2, "offsets": []}).encode()
    await checkpoint.commit([], {"offsets/site.dc1": newer}, bench.at(0))
    with pytest.raises(StateError, match="format 2"):
        await bench.open()


async def test_state_is_read_after_compaction_has_emptied_transaction_markers(bench, monkeypatch):
    emptied = []

    def watched(records, batch):
        markers = list(batch)
        emptied.append(not markers)
        return clients._contains_abort_marker(records, iter(markers))

    monkeypatch.setattr(clients.PartitionRecords, "_contains_abort_marker", watched)
    # The marker that fences a producer stays behind, empty, until that producer writes again.
    await bench.leave_open("dead", b"aborted")
    await bench.fence("dead")
    step = 0
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not any(emptied):
            step += 1
            checkpoint, restored = await bench.open()
            await checkpoint.commit([], {"step": b"%d" % step}, bench.at(1))
    assert restored == ({"step": b"%d" % (step - 1)}, 1)


async def test_a_fenced_owner_leaves_no_unread_error_for_asyncio_to_log(bench, caplog):
    old, _ = await bench.open()
    await bench.open()
    with pytest.raises(KafkaError):
        await old.commit([Write(bench.narrow, "key", b"value")], {}, bench.at(0))
    await bench.cleanups.pop(0)()
    del old
    await asyncio.sleep(0)
    gc.collect()
    assert "never retrieved" not in caplog.text
