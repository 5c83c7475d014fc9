"""The exactly-once protocol: fence the last owner, read its state, commit step by step.

A task's outputs, state and input offsets reach Kafka in one transaction, so a crash at any
moment leaves all three as they were after some step. Memory is never trusted after a failure.
"""

import asyncio
import logging
import math
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from aiokafka import TopicPartition
from aiokafka.structs import OffsetAndMetadata

from opp_stream.horizon.effects import StateError
from opp_stream.stream.kafka.clients import Producer
from opp_stream.stream.kafka.errors import LogChanged
from opp_stream.stream.kafka.offsets import group_offsets
from opp_stream.stream.settings import Settings
from opp_stream.stream.transactions import changelog
from opp_stream.stream.transactions.changelog import RUNTIME_PREFIX, Write
from opp_stream.stream.transactions.position import Position, verified

log = logging.getLogger(__name__)

TRANSACTION_SECONDS = 30
"""After this the broker aborts a transaction, and readers behind it go on."""

# A read that outlasts a tombstone brings its record back, and a state topic that an earlier
# release created keeps them for only twice as long as this.
_RESTORE_SECONDS = 450
_REPORT_SECONDS = 2
_STEP_NOTE = "opp-step="


class Restored(NamedTuple):
    records: dict[str, bytes]
    positions: dict[TopicPartition, Position]


class Checkpoint:
    """A task's transactions under one owner. After any exception, close it and open another."""

    def __init__(self, settings: Settings, task: str, state_topic: str) -> None:
        self._settings = settings
        self._group = settings.topics.group
        self._changelog = TopicPartition(state_topic, 0)
        self._changelog_end = -1
        self._positions_key = RUNTIME_PREFIX + task
        self._step_key = f"{self._positions_key}/step"
        self._step = 0
        """How many steps have published something, under all owners."""
        self._reported: Mapping[TopicPartition, int] = {}
        self._reported_at = time.monotonic()
        self._producer = Producer(
            settings,
            transactional_id=settings.topics.transactional_id(task),
            transaction_timeout_ms=TRANSACTION_SECONDS * 1000,
            max_batch_size=2**18,
            retry_backoff_ms=25,
        )

    async def open(self, inputs: Sequence[TopicPartition]) -> Restored:
        """Take the task over. Raises StateError if its state cannot be trusted."""
        # 1. Fence. The broker settles the last owner's transaction and refuses it any other.
        await self._producer.start()
        client = self._producer.client
        async with asyncio.timeout(_RESTORE_SECONDS):
            reported = await group_offsets(client, self._group, inputs)
            # 2. Only now is the state final, so only now read it.
            records = await self._read_state()
            stored = changelog.parse_positions(records.get(self._positions_key))
            is_behind = self._compare(records.get(self._step_key), stored, reported)
            positions = {p: await verified(client, p, stored.get(p, Position())) for p in inputs}
        if is_behind:
            await self.commit([], {}, positions)
        state = {key: value for key, value in records.items() if not key.startswith(RUNTIME_PREFIX)}
        return Restored(state, positions)

    async def commit(
        self,
        writes: Sequence[Write],
        records: Mapping[str, bytes | None],
        positions: Mapping[TopicPartition, Position],
    ) -> None:
        """Store one step, all or nothing. If this raises, only `open` can tell which it was."""
        self._step += bool(writes)
        own = {
            self._positions_key: changelog.format_positions(positions),
            self._step_key: b"%d" % self._step,
        }
        offsets = {partition: position.offset for partition, position in positions.items()}
        is_reported = bool(writes) or self.seconds_until_report(offsets) == 0
        await self._transact(writes, {**records, **own}, offsets if is_reported else {})

    def seconds_until_report(self, offsets: Mapping[TopicPartition, int]) -> float:
        """When a commit is needed just to tell the group these offsets; never, if it has them."""
        if offsets == self._reported or not any(offsets.values()):
            return math.inf
        return max(0.0, self._reported_at + _REPORT_SECONDS - time.monotonic())

    async def close(self) -> None:
        """Close without waiting for a broker that is away. Step 1 aborts what is left open."""
        await self._producer.abandon()

    async def _transact(
        self,
        writes: Sequence[Write],
        records: Mapping[str, bytes | None],
        offsets: Mapping[TopicPartition, int],
    ) -> None:
        producer = self._producer
        state = [changelog.state_write(self._changelog, *item) for item in records.items()]
        try:
            async with asyncio.timeout(TRANSACTION_SECONDS):
                # 3. Begin, and send the outputs and the changed state, input offsets included.
                await producer.begin_transaction()
                receipts = [
                    await producer.enqueue(topic, value, key, partition, headers=headers)
                    for topic, key, value, partition, headers in (*writes, *state)
                ]
                # 4. Tell the group the offsets, for lag monitors, and the step's number, as a
                #    copy outside the state topic. Reading never starts from these: they expire.
                if offsets:
                    note = f"{_STEP_NOTE}{self._step}"
                    noted = {partition: (offset, note) for partition, offset in offsets.items()}
                    await producer.send_offsets_to_transaction(noted, self._group)
                    self._reported, self._reported_at = offsets, time.monotonic()
                # 5. Wait for every send: aiokafka would commit the rest after one was refused.
                places = [(await receipt).offset for receipt in receipts]
                if places[len(writes)] <= self._changelog_end:
                    raise LogChanged(self._changelog)
                self._changelog_end = places[-1]
                # 6. Commit.
                await producer.commit_transaction()
        except TimeoutError:
            cause = producer.client.last_refusal or "Kafka does not answer"
            raise TimeoutError(f"no commit in {TRANSACTION_SECONDS} s: {cause}") from None

    async def _read_state(self) -> dict[str, bytes]:
        """Write a barrier, and read up to it.

        The end offset that a broker reports is not enough: a new leader's high watermark can lag
        far behind (KIP-207), and a former leader's is stale. But a record that all replicas
        have acknowledged lies after everything that was ever committed.
        """
        await self._transact([], {f"{self._positions_key}/barrier": None}, {})
        return await changelog.read_state(self._settings, self._changelog, self._changelog_end)

    def _compare(
        self,
        stored_step: bytes | None,
        stored: Mapping[TopicPartition, Position],
        reported: Mapping[TopicPartition, OffsetAndMetadata],
    ) -> bool:
        """Whether the state is older than the copy of step 4, and that has been accepted."""
        step = _number(stored_step or b"0")
        notes = [note for _, note in reported.values() if note.startswith(_STEP_NOTE)]
        self._step = max([step, *(_number(note.removeprefix(_STEP_NOTE)) for note in notes)])
        evidence = f"it ends at step {step} of {self._step}" if step < self._step else None
        if stored_step is None:  # An earlier release counted no steps, but reported offsets.
            for partition, (offset, _) in reported.items():
                if offset > stored.get(partition, Position()).offset:
                    evidence = evidence or f"it ends before offset {offset} of {partition.topic}"
        if evidence is None:
            return False
        fault = f"the state in {self._changelog.topic} is older than what was published"
        if not self._settings.accept_state_loss:
            raise StateError(
                f"{fault} ({evidence}), so going on could issue picks twice. Bring back the "
                "topic's newest replica, or check the floor and start once with "
                "OPP_ACCEPT_STATE_LOSS=true"
            )
        log.error("%s (%s); going on, as OPP_ACCEPT_STATE_LOSS is set", fault, evidence)
        return True


def _number(text: str | bytes) -> int:
    try:
        return int(text)
    except ValueError:
        raise StateError(f"the stored step number {text!r} is damaged") from None
