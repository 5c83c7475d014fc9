"""A terminal's Kafka side: it reads one picker's topic and writes to the floor topic."""

import asyncio
import json
import time
from collections import deque
from collections.abc import Awaitable, Callable
from itertools import chain
from typing import Self, TypeVar

from aiokafka import TopicPartition

from opp_stream.domain.inputs import FloorEvent, PickConfirmed, PickerStatus, PickStarted
from opp_stream.domain.site import suggestion
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS, is_permanent
from opp_stream.stream.kafka.publisher import KafkaUnavailable, OutgoingRecord, Publisher
from opp_stream.stream.settings import Settings
from opp_stream.terminal.other_topics import OtherTopics
from opp_stream.terminal.pick_list import PickList

PATIENCE_SECONDS = 15
PROBE_SECONDS = 3
SEND_SECONDS = 10
WRONG_CLOCK = "This machine's clock is wrong. Reports are delivered, and dated on arrival."

Result = TypeVar("Result")


class UnknownPickerError(Exception):
    """The broker has no topic for this site and picker."""


class Link:
    def __init__(self, settings: Settings, site_id: str, picker: str) -> None:
        self.site_id = site_id
        self.picker = picker
        self.picks = PickList()
        self.other_topics = OtherTopics(settings, site_id, picker, self.picks)
        self.colleagues = self.other_topics.colleagues
        self.online = True
        self.unsent: deque[tuple[FloorEvent, float]] = deque()
        """Reports that the broker has not acknowledged, with the time each was made."""
        self.obstacle: str | None = None
        """Why the oldest of them is still waiting, once an attempt has failed."""
        self.on_change: Callable[[], None] = lambda: None
        self._topics = settings.topics
        self._topic = settings.topics.picks(site_id, picker)
        self._reader = Reader(settings)  # read_committed, and in no consumer group
        self._publisher = Publisher(settings)
        self._has_unsent = asyncio.Event()

    @property
    def clock_is_wrong(self) -> bool:
        return self._publisher.clock_is_wrong

    def start(self, instruction_id: str) -> None:
        """Report that a pick is in hand, so that the planner gives it to nobody else."""
        self._report(PickStarted(site=self.site_id, instruction_id=instruction_id))

    def confirm(self, instruction_id: str, quantity: int, **scanned: str) -> None:
        """Report a pick, or correct it. `scanned` may name its `sku` or `location`."""
        self.picks.mark_reported(instruction_id, quantity)
        fields = {"site": self.site_id, "instruction_id": instruction_id, "quantity": quantity}
        self._report(PickConfirmed.model_validate(fields | scanned))

    def set_available(self, available: bool) -> None:
        """Report a return, or a break, for which the picker puts down what they hold."""
        status = PickerStatus(site=self.site_id, picker=self.picker, available=available)
        self._report(status if available else status.model_copy(update={"nothing_in_hand": True}))

    async def run(self, face: Callable[[Self], Awaitable[Result]]) -> Result:
        """Rebuild the list, keep it current while `face` runs, then send what is left.

        An error that no retry can mend, such as a missing ACL, ends the face and is raised.
        """
        try:
            await self._rebuild()
            async with asyncio.TaskGroup() as group:
                jobs = [group.create_task(job()) for job in (self._follow, self._send, self._probe)]
                result = await face(self)
                await self._wait_until_sent()
                for job in jobs:
                    job.cancel()
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None
        finally:
            await self._close()
        return result

    async def _rebuild(self) -> None:
        """Read the topic to its end. Half-read, it shows picks as open that were done long ago."""
        async with asyncio.timeout(PATIENCE_SECONDS) as deadline:
            await self._reader.start()
            await self._find_topic()
            for partition, end in (await self._end_offsets()).items():
                while await self._reader.position(partition) < end:
                    if await self._read(timeout_ms=100):
                        deadline.reschedule(asyncio.get_running_loop().time() + PATIENCE_SECONDS)

    async def _find_topic(self) -> None:
        # Asking for the topic by name would make some brokers create it.
        metadata = await self._reader.client.fetch_all_metadata()
        topics = metadata.topics()
        if self._topic not in topics:
            prefix = self._topics.picks("site", "picker").removesuffix("site.picker")
            known = [
                t.removeprefix(prefix).replace(".", " ") for t in topics if t.startswith(prefix)
            ]
            hint = suggestion(f"{self.site_id} {self.picker}", known) or (
                f"; is {self.picker} a picker at {self.site_id}, and is the service running?"
            )
            raise UnknownPickerError(f"there is no topic {self._topic}{hint}")
        numbers = metadata.partitions_for_topic(self._topic)
        self._reader.assign([TopicPartition(self._topic, number) for number in numbers])

    async def _end_offsets(self) -> dict[TopicPartition, int]:
        return dict(await self._reader.end_offsets(list(self._reader.assignment())))

    async def _read(self, timeout_ms: int) -> bool:
        batches = await self._reader.getmany(timeout_ms=timeout_ms)
        for record in chain.from_iterable(batches.values()):
            self.picks.apply(record.key, record.value)
        return bool(batches)

    async def _follow(self) -> None:
        while True:
            if await self._read(timeout_ms=1000):
                self.on_change()

    def _report(self, event: FloorEvent) -> None:
        self.unsent.append((event, time.time()))
        self._has_unsent.set()

    async def _send(self) -> None:
        """Send each report until it is acknowledged. The planner ignores a repeat."""
        while await self._has_unsent.wait():
            event, made_at = self.unsent[0]
            value = json.dumps(event.as_message()).encode()
            report = OutgoingRecord(
                self._topics.floor, value, f"{self.site_id}/{self.picker}", made_at
            )
            try:
                await self._publisher.publish(report, seconds=SEND_SECONDS)
            except KafkaUnavailable as error:
                self.obstacle = str(error)
                self.on_change()
                await asyncio.sleep(1)
                continue
            self.obstacle = None
            self.unsent.popleft()
            if not self.unsent:
                self._has_unsent.clear()
            self.on_change()

    async def _probe(self) -> None:
        """The reader retries in silence, but a picker must know when the list may be stale."""
        while True:
            await asyncio.sleep(PROBE_SECONDS)
            try:
                await asyncio.wait_for(self._end_offsets(), PROBE_SECONDS)
                self.online = True
            except CONNECTION_ERRORS as error:
                if is_permanent(error):
                    raise
                self.online = False
            self.on_change()

    async def _wait_until_sent(self) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self.unsent and self.online and time.monotonic() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.02)

    async def _close(self) -> None:
        await self._publisher.close()
        # Without a broker, the reader's stop waits for its requests to time out.
        await asyncio.wait([asyncio.create_task(self._reader.stop())], timeout=PROBE_SECONDS)
