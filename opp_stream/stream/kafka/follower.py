"""Reads a topic that every worker needs to know, outside the consumer group."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from aiokafka import ConsumerRecord, TopicPartition

from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS
from opp_stream.stream.settings import Settings

_PAUSE_SECONDS = 1
_ANSWER_SECONDS = 20


class TopicFollower:
    def __init__(
        self,
        settings: Settings,
        topic: str,
        take: Callable[[Sequence[ConsumerRecord]], None],
        tail: int | None = None,
    ) -> None:
        """`take` may get a record twice. `tail` limits how many offsets back the reading starts."""
        self.has_caught_up = False
        """The topic has been read to its end at least once."""
        self._settings = settings
        self._topic = topic
        self._take = take
        self._tail = tail

    async def run(self) -> NoReturn:
        while True:
            reader = Reader(self._settings, self._topic, fetch_max_wait_ms=100)
            try:
                with suppress(*CONNECTION_ERRORS):  # The cluster watch reports an outage.
                    await reader.start()
                    while True:
                        await self._look(reader)
                        await asyncio.sleep(_PAUSE_SECONDS)
            finally:
                await reader.stop()
            await asyncio.sleep(_PAUSE_SECONDS)

    async def _look(self, reader: Reader) -> None:
        """Partitions stay paused in between, so an idle worker fetches nothing."""
        reader.pause(*reader.assignment())
        async with asyncio.timeout(_ANSWER_SECONDS):
            ends = await reader.end_offsets(list(reader.assignment()))
        for partition, end in ends.items():
            await self._read(reader, partition, end)
        self.has_caught_up |= bool(ends)

    async def _read(self, reader: Reader, partition: TopicPartition, end: int) -> None:
        async with asyncio.timeout(_ANSWER_SECONDS) as deadline:
            first = 0 if self._tail is None else max(0, end - self._tail)
            if not first <= await reader.position(partition) <= end:
                reader.seek(partition, first)
            while await reader.position(partition) < end:
                reader.resume(partition)
                fetched = await reader.getmany(partition, timeout_ms=100, max_records=1000)
                if records := fetched.get(partition):
                    self._take(records)
                    deadline.reschedule(asyncio.get_running_loop().time() + _ANSWER_SECONDS)
                await asyncio.sleep(0)
        reader.pause(partition)
