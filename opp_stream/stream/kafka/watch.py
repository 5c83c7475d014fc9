"""Polls the cluster for a worker: its brokers, its topics and their end offsets."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NoReturn

from aiokafka import TopicPartition

from opp_stream.stream.kafka.admin import MissingTopics, create_missing
from opp_stream.stream.kafka.admin_client import Admin
from opp_stream.stream.kafka.cluster import why_unreachable
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS, describe, is_permanent
from opp_stream.stream.kafka.offsets import end_offset, group_offsets
from opp_stream.stream.kafka.topic_checks import KAFKAS_OWN, TopicReport, check_topics
from opp_stream.stream.kafka.topic_specs import TopicSpec
from opp_stream.stream.settings import Settings

log = logging.getLogger(__name__)

_POLL_SECONDS = 2
_CHECK_SECONDS = 30
_RECREATE_SECONDS = 15
"""Whoever has just deleted a topic may be about to create it in their own way."""


class ClusterWatch:
    def __init__(self, settings: Settings, required: Sequence[TopicSpec]) -> None:
        self.waiting_for: str | None = "starting"
        """The broker or the required topics, while they are not there."""
        self.outage: str | None = None
        """Why Kafka cannot serve some partition, though it answers."""
        self.healthy_since = time.monotonic()
        """When the cluster was last seen with either of those faults."""
        self.is_prepared = asyncio.Event()
        self.report = TopicReport({}, {})
        self.ends: dict[TopicPartition, int] = {}
        """Where the committed records end, for partitions whose leader has just answered."""
        self.awaited: dict[str, str] = {}
        """Topics that the worker can do without for now, each with why it is not there."""
        self._settings = settings
        self._topics = {topic.name: topic for topic in required}
        # Where workers may not create topics, an upgrade must not stop the shift for these.
        names = settings.topics
        self._required = set(self._topics) - {names.stock, names.outlook, names.api_state}
        self._admin = Admin(settings)
        self._creating = asyncio.Lock()
        self._checked_at = self._complete_at = -math.inf

    async def run(self, partitions: Callable[[], Collection[TopicPartition]]) -> NoReturn:
        """Raises UnsafeTopic."""
        try:
            while True:
                await self._poll(partitions())
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            await self._admin.close()

    async def provide(self, topics: Iterable[TopicSpec]) -> None:
        """Create topics that are needed from now on. Those that cannot be become `awaited`."""
        if new := [topic for topic in topics if topic.name not in self._topics]:
            await self._create_optional(new)
            self._topics |= {topic.name: topic for topic in new}

    async def exist(self, topics: Collection[str]) -> bool:
        await self._admin.start()
        return len(await self._admin.partitions(topics)) == len(topics)

    async def is_read(self, ends: Mapping[TopicPartition, int]) -> bool:
        """Whether the workers have committed the work for all records before these offsets."""
        read = await group_offsets(self._admin.client, self._settings.topics.group, ends)
        return all(p in read and read[p].offset >= end for p, end in ends.items())

    def warnings(self) -> list[str]:
        return [*self.report.warnings(), *(_held(*item) for item in self.awaited.items())]

    async def _poll(self, partitions: Collection[TopicPartition]) -> None:
        try:
            await self._admin.start()
            await self._poll_topics()
            self._wait_for(None)
            self.is_prepared.set()
        except MissingTopics as error:
            self._wait_for(str(error))
        except CONNECTION_ERRORS as error:
            # A broker that fails one request has not taken the cluster with it.
            if cause := await why_unreachable(self._settings):
                self._wait_for_broker(cause, error)
            elif not self.is_prepared.is_set():
                self._wait_for_broker(describe(error), error)
        if self.waiting_for or self.outage:
            self.healthy_since = time.monotonic()
        self.ends = await self._end_offsets(partitions)

    async def _poll_topics(self) -> None:
        topics, names = list(self._topics.values()), [*self._topics, *KAFKAS_OWN]
        self._admin.client.set_topics(names)
        found = await self._admin.partitions(names)
        self.outage = self.report.outage(found)

        if not (missing := [topic for topic in topics if topic.name not in found]):
            self._complete_at = time.monotonic()
        elif time.monotonic() - self._complete_at < _RECREATE_SECONDS:
            if gone := [topic.name for topic in missing if topic.name not in self.awaited]:
                self.outage = f"the topic {gone[0]} is gone"
        else:
            await self._create([topic for topic in missing if topic.name in self._required])
            await self._create_optional([t for t in missing if t.name not in self._required])
        self.awaited = {name: why for name, why in self.awaited.items() if name not in found}

        if time.monotonic() - self._checked_at > _CHECK_SECONDS:
            report = await check_topics(self._admin, topics, self._settings)
            for risk, warning in zip(report.at_risk, report.warnings(), strict=True):
                if risk not in self.report.at_risk:
                    log.warning("%s", warning)
            self.report, self._checked_at = report, time.monotonic()

    async def _create(self, topics: Sequence[TopicSpec]) -> None:
        if topics:
            async with self._creating:
                await create_missing(self._admin, topics, self._settings)

    async def _create_optional(self, topics: Sequence[TopicSpec]) -> None:
        try:
            await self._create(topics)
        except MissingTopics as error:
            for name in error.names:
                if name not in self.awaited:
                    log.warning("%s", _held(name, error.cause))
                self.awaited[name] = error.cause

    async def _end_offsets(
        self, partitions: Collection[TopicPartition]
    ) -> dict[TopicPartition, int]:
        ends = {}

        async def ask(partition: TopicPartition) -> None:
            with suppress(*CONNECTION_ERRORS):
                async with asyncio.timeout(_POLL_SECONDS):
                    ends[partition] = await end_offset(self._admin.client, partition, stable=True)

        await asyncio.gather(*map(ask, partitions))
        return ends

    def _wait_for_broker(self, cause: str, error: BaseException) -> None:
        waiting = f"waiting for the broker at {self._settings.brokers}"
        if not (self.waiting_for or "").startswith(waiting):
            level = logging.ERROR if is_permanent(error) else logging.WARNING
            log.log(level, "%s: %s", waiting, cause)
        self.waiting_for = f"{waiting}: {cause}"

    def _wait_for(self, problem: str | None) -> None:
        """Say so once, and once more when it is over."""
        if problem == self.waiting_for:
            return
        if problem:
            log.warning("%s", problem)
        else:
            log.info("connected to the broker at %s", self._settings.brokers)
        self.waiting_for = problem


def _held(topic: str, cause: str) -> str:
    return f"messages for {topic} wait until that topic is created, compacted ({cause})"
