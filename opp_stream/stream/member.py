"""This worker as a member of the consumer group. Runs on the thread of Faust's consumer."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from aiokafka import ConsumerRecord, TopicPartition
from aiokafka.errors import KafkaError, NoOffsetForPartitionError, OffsetOutOfRangeError

from opp_stream.stream.assignor import SiteAssignor
from opp_stream.stream.clients import Reader
from opp_stream.stream.inbox import Batch
from opp_stream.stream.settings import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_MAX_BATCH_RECORDS = 2000


class GroupMember(Reader):
    """Fetches from where it is told to, never from the group's committed offsets."""

    def __init__(self, settings: Settings, assignor: SiteAssignor) -> None:
        session_ms = round(settings.session_timeout_seconds * 1000)
        super().__init__(
            settings,
            group_id=settings.topics.group,
            partition_assignment_strategy=[assignor],
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=session_ms // 8,
            rebalance_timeout_ms=max(session_ms, 15_000),
            request_timeout_ms=max(session_ms, 15_000) + 10_000,
            # Heartbeats have their own thread, which leaves the group if the event loop hangs.
            max_poll_interval_ms=round(settings.stall_seconds * 1000),
            auto_offset_reset="none",
            # A partition that was left out of the fetch under way waits for it to end.
            fetch_max_wait_ms=80,
        )
        self.stable_offsets: dict[TopicPartition, int] = {}
        """Where the committed records of each partition end, as last heard."""
        self._polled_assignment: Any = None
        self._positions: dict[TopicPartition, int] = {}

    @property
    def has_failed(self) -> bool:
        """aiokafka does not restart these two tasks after an error that it does not expect."""
        return bool(
            self._coordinator._coordination_task.done() or self._fetcher.error_future.done()
        )

    async def holds(self, partitions: Sequence[TopicPartition]) -> bool:
        """Whether the group's coordinator agrees, right now, that the partitions are ours."""
        assignment = self._current_assignment()
        if assignment is None or not assignment.tps.issuperset(partitions):
            return False
        answered = await self._coordinator._do_heartbeat()
        return bool(answered) and assignment is self._current_assignment()

    async def poll(self, cursors: Mapping[TopicPartition, int]) -> list[Batch]:
        """Fetch from these offsets, and leave all other partitions in Kafka."""
        assignment = self._current_assignment()
        if assignment is not None:
            self._aim(assignment, cursors)
        fetched = await self._fetch()
        if assignment is None or assignment is not self._current_assignment():
            return []  # A rebalance has moved the positions, so these may start anywhere.

        states = {partition: assignment.state_value(partition) for partition in assignment.tps}
        batches = []
        for partition in states.keys() & cursors.keys():
            state, start = states[partition], cursors[partition]
            self.stable_offsets[partition] = state.lso or start
            # Transaction markers and aborted records move the position too.
            if state.has_valid_position and (state.position != start or partition in fetched):
                self._positions[partition] = state.position
                batches.append(Batch(partition, start, state.position, fetched.get(partition, ())))
        return batches

    async def measure_paused(self) -> None:
        """A paused partition is not fetched, so nothing else tells how far it has grown."""
        if self._current_assignment() is not None and (paused := self.paused()):
            with suppress(KafkaError, TimeoutError):
                self.stable_offsets |= await asyncio.wait_for(self.end_offsets(list(paused)), 1)

    async def _fetch(self) -> Mapping[TopicPartition, Sequence[ConsumerRecord]]:
        try:
            # In a rebalance `getmany` waits without limit.
            async with asyncio.timeout(2 * _POLL_SECONDS):
                return dict(
                    await self.getmany(
                        timeout_ms=_POLL_SECONDS * 1000, max_records=_MAX_BATCH_RECORDS
                    )
                )
        except OffsetOutOfRangeError as error:
            await self._skip_deleted(error.args[0])
        except (TimeoutError, NoOffsetForPartitionError):
            pass  # A new assignment, which the next poll aims.
        return {}

    async def _skip_deleted(self, missing: Mapping[TopicPartition, int]) -> None:
        earliest = await self.beginning_offsets(list(missing))
        for partition, offset in missing.items():
            # Before `_aim`, aiokafka tries the group's offsets, which mean nothing here.
            if self._positions.get(partition) == offset and partition in self.assignment():
                log.error(
                    "offset %d of %s, partition %d, was deleted before it was read; going on at %d",
                    *(offset, partition.topic, partition.partition, earliest[partition]),
                )
                self.seek(partition, earliest[partition])

    def _current_assignment(self) -> Any:
        subscription = self._subscription.subscription
        if subscription is None or self._subscription.reassignment_in_progress:
            return None
        return subscription.assignment

    def _aim(self, assignment: Any, cursors: Mapping[TopicPartition, int]) -> None:
        if assignment is not self._polled_assignment:
            self._polled_assignment, self._positions = assignment, {}
            for partition in assignment.tps:
                self.seek(partition, 0)  # Without any position, aiokafka would keep asking for one.
        self.pause(*(assignment.tps - cursors.keys()))
        for partition in assignment.tps & cursors.keys():
            self.resume(partition)
            if self._positions.get(partition) != cursors[partition]:
                self._positions[partition] = cursors[partition]
                self.seek(partition, cursors[partition])
