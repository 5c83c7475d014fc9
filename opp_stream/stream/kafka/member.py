"""This worker as a member of the consumer group. Runs on the thread of Faust's consumer."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from aiokafka import TopicPartition
from aiokafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError

from opp_stream.stream.kafka.assignor import SiteAssignor
from opp_stream.stream.kafka.batch import Batch, Cursor
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.kafka.dead_members import remove_dead_members
from opp_stream.stream.kafka.header_names import tolerate_bad_header_names
from opp_stream.stream.kafka.offsets import Mark, first_offset, mark_at
from opp_stream.stream.settings import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.2
_VERIFY_SECONDS = 5
_METADATA_SECONDS = 3
_MAX_BATCH_RECORDS = 2000


class LeaderAnswer(NamedTuple):
    """The latest answer of a partition's leader."""

    at: float
    end: int | None
    """Where the committed records end."""
    marker: object
    """Changes with each answer."""


class GroupMember(Reader):
    """Fetches from where it is told to, never from the group's committed offsets."""

    def __init__(self, settings: Settings, assignor: SiteAssignor) -> None:
        session_ms = round(settings.session_timeout_seconds * 1000)
        rebalance_ms = max(session_ms, 15_000)
        super().__init__(
            settings,
            group_id=settings.topics.group,
            partition_assignment_strategy=[assignor],
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=session_ms // 8,
            rebalance_timeout_ms=rebalance_ms,
            # A request to join is answered only when the rebalance ends.
            request_timeout_ms=max(rebalance_ms + 10_000, settings.request_timeout_ms(0)),
            # Heartbeats have their own thread, which leaves the group if the event loop hangs.
            max_poll_interval_ms=round(settings.stall_seconds * 1000),
            auto_offset_reset="none",
            # A partition that was left out of the fetch under way waits for it to end.
            fetch_max_wait_ms=80,
        )
        self.answers: Mapping[TopicPartition, LeaderAnswer] = {}
        """For the partitions that are being fetched. aiokafka would retry in silence for ever."""
        self.coordinator_seen_at = self._metadata_asked_at = time.monotonic()

    async def start(self) -> None:
        await super().start()
        remove_dead_members(self._coordinator)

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

    async def poll(self, cursors: Mapping[TopicPartition, Cursor]) -> list[Batch]:
        """Fetch from these offsets, and leave all other partitions in Kafka.

        What is fetched and not returned comes again, because each poll seeks first.
        """
        offsets = {partition: cursor.offset for partition, cursor in cursors.items()}
        self._look_for_new_partitions()
        assignment = self._current_assignment()
        self._note_answers(assignment, offsets)
        if assignment is not None:
            self._seek_all(assignment, offsets)
        try:
            fetched = await self._fetch()
        except OffsetOutOfRangeError as error:
            # Until the first seek in a new assignment, aiokafka tries the group's offsets.
            lost = error.args[0].items() & offsets.items()
            return await _in_time([self._out_of_range(*place) for place in lost])
        except UnicodeDecodeError:
            tolerate_bad_header_names()
            return []
        except (TimeoutError, NoOffsetForPartitionError):
            return []
        if assignment is None or assignment is not self._current_assignment():
            return []  # A rebalance has moved the positions, so these may start anywhere.

        batches = [
            Batch(partition, offsets[partition], end, fetched.get(partition, ()))
            for partition in assignment.tps & offsets.keys()
            # Transaction markers and aborted records move the position too.
            if (end := assignment.state_value(partition).position) != offsets[partition]
        ]
        return await _in_time([self._verified(b, cursors[b.partition].last) for b in batches])

    def _look_for_new_partitions(self) -> None:
        """No fetch fails for a topic that was gone at the last rebalance and is back."""
        if time.monotonic() - self._metadata_asked_at > _METADATA_SECONDS:
            self._metadata_asked_at = time.monotonic()
            self.client.force_metadata_update()

    def _note_answers(self, assignment: Any, wanted: Collection[TopicPartition]) -> None:
        now, answers = time.monotonic(), {}
        if self._coordinator.coordinator_id is not None:
            self.coordinator_seen_at = now
        for partition in assignment.tps & set(wanted) if assignment else ():
            state, last = assignment.state_value(partition), self.answers.get(partition)
            if last is None or last.marker != state.timestamp:
                last = LeaderAnswer(now, state.lso, state.timestamp)
            answers[partition] = last
        self.answers = answers

    async def _fetch(self) -> Any:
        try:
            # In a rebalance `getmany` waits without limit.
            async with asyncio.timeout(2 * _POLL_SECONDS):
                return await self.getmany(
                    timeout_ms=_POLL_SECONDS * 1000, max_records=_MAX_BATCH_RECORDS
                )
        finally:
            # aiokafka counts a fetch that raised as under way for ever, and would then never
            # see that this worker hangs.
            self._subscription._fetch_count = 0
            self._subscription._last_fetch_ended = time.monotonic()

    def _current_assignment(self) -> Any:
        subscription = self._subscription.subscription
        if subscription is None or self._subscription.reassignment_in_progress:
            return None
        return subscription.assignment

    def _seek_all(self, assignment: Any, cursors: Mapping[TopicPartition, int]) -> None:
        for partition in assignment.tps:
            state = assignment.state_value(partition)
            position = state.position if state.has_valid_position else None
            # A paused partition needs a position too, or aiokafka keeps asking for one.
            wanted = cursors.get(partition, position or 0)
            if position != wanted:
                self.seek(partition, wanted)
            (self.resume if partition in cursors else self.pause)(partition)

    async def _verified(self, batch: Batch, last: Mark | None) -> Batch:
        """Kafka serves an offset of a recreated topic like any other, so look one record back."""
        if last is None or await mark_at(self.client, batch.partition, last.offset) in (last, None):
            return batch
        return Batch(batch.partition, batch.start, batch.start, (), log_changed=True)

    async def _out_of_range(self, partition: TopicPartition, offset: int) -> Batch:
        first = await first_offset(self.client, partition)
        if first <= offset:
            return Batch(partition, offset, offset, (), log_changed=True)
        log.error(
            "offset %d of %s, partition %d, was deleted before it was read; going on at %d",
            *(offset, *partition, first),
        )
        return Batch(partition, offset, first, ())


async def _in_time(batches: Sequence[Awaitable[Batch]]) -> list[Batch]:
    """Leave out a partition whose leader has just gone, so that the others are not held up."""
    limited = (asyncio.wait_for(batch, _VERIFY_SECONDS) for batch in batches)
    results = await asyncio.gather(*limited, return_exceptions=True)
    for result in results:
        if isinstance(result, Exception) and not isinstance(result, TimeoutError):
            raise result
    return [result for result in results if isinstance(result, Batch)]
