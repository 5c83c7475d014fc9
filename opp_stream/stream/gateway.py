"""Kafka as the HTTP API and the board see it."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from opp_stream.domain.inputs import Refusal
from opp_stream.stream.dead_letters import RecentDeadLetters
from opp_stream.stream.kafka import publisher
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS, describe
from opp_stream.stream.kafka.watch import ClusterWatch
from opp_stream.stream.settings import Settings
from opp_stream.stream.stages.directory import SiteDirectory
from opp_stream.stream.stages.received import RESULT_HEADER
from opp_stream.stream.stages.site import SiteStage
from opp_stream.web.gateway import DeadLetter, Outgoing, Result, Unavailable

_ANSWER_SECONDS = 8
"""Less than the pages wait."""


class KafkaGateway:
    """Implements `web.gateway.Gateway`."""

    def __init__(
        self,
        settings: Settings,
        cluster: ClusterWatch,
        directory: Callable[[], SiteDirectory],
        stages: Mapping[str, SiteStage],
    ) -> None:
        self._topics = settings.topics
        self._cluster = cluster
        self._directory = directory
        self._stages = stages
        self._publisher = publisher.Publisher(settings, "opp-stream-api")
        self._dead_letters = RecentDeadLetters(settings)

    async def run(self) -> NoReturn:
        async with self._publisher:
            await self._cluster.is_prepared.wait()
            await self._dead_letters.follow()

    async def site_for(self, named: str | None) -> str:
        if named is not None and named in self._stages:
            return named
        directory = self._directory()
        if not directory.knows_the_group:
            raise Unavailable(self._cluster.waiting_for or "joining the consumer group")
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                return await directory.site_for(named)
        except CONNECTION_ERRORS as error:
            raise Unavailable(self._cluster.waiting_for or describe(error)) from error

    async def send(self, messages: Sequence[Outgoing]) -> None:
        if self._cluster.waiting_for:
            raise Unavailable(self._cluster.waiting_for)
        try:
            await self._publisher.publish(*map(self._record, messages), seconds=_ANSWER_SECONDS)
        except publisher.MessageRefused as error:
            raise Refusal("too_large", f"{error}.") from error
        except publisher.PublishError as error:  # A missing ACL is not the caller's fault.
            raise Unavailable(str(error)) from error

    async def committed(self, site_id: str) -> bool:
        stage = self._stages.get(site_id)
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                return stage is not None and await stage.committed()
        except TimeoutError:
            return False

    def result(self, site_id: str, result_id: str) -> Result | None:
        return self._stages[site_id].results.get(result_id)

    def dead_letters(self) -> Sequence[DeadLetter]:
        return self._dead_letters.latest

    def warnings(self) -> Sequence[str]:
        return [f"{text[0].upper()}{text[1:]}." for text in self._cluster.warnings()]

    def _record(self, message: Outgoing) -> publisher.Outgoing:
        topic = self._topics.floor if message.from_floor else self._topics.orders
        headers = [(name, text.encode()) for name, text in message.headers.items()]
        if message.result_id:
            headers.append((RESULT_HEADER, message.result_id.encode()))
        return publisher.Outgoing(topic, message.value, key=message.site, headers=headers)
