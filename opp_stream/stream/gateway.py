"""Kafka as the HTTP API and the board see it."""

import asyncio
from collections.abc import Callable, Mapping, Sequence

from opp_stream.domain.inputs import Refusal
from opp_stream.stream.api_records import ApiRecords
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
_POLL_SECONDS = 0.02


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
        self._api_records = ApiRecords(settings, cluster, self._publisher)
        self._has_api = settings.api_token is not None

    async def run(self) -> None:
        async with self._publisher:
            await self._cluster.is_prepared.wait()
            async with asyncio.TaskGroup() as followers:
                followers.create_task(self._dead_letters.follow())
                if self._has_api:
                    followers.create_task(self._api_records.follow())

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

    async def routed(self, *, from_floor: bool, seconds: float) -> bool:
        topic, sent = self._input_topic(from_floor), self._publisher.ends
        ends = {partition: end for partition, end in sent.items() if partition.topic == topic}
        try:
            async with asyncio.timeout(seconds):
                while not await self._cluster.is_read(ends):  # noqa: ASYNC110
                    await asyncio.sleep(_POLL_SECONDS)
        except CONNECTION_ERRORS:  # TimeoutError is one.
            sent.clear()  # The topic may have been recreated, and never reach these offsets.
            return False
        return True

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
        letters = [*self._dead_letters.latest, *reversed(self._api_records.refusals())]
        return sorted(letters, key=lambda letter: -letter.at)

    async def keep_refusals(self, letters: Sequence[DeadLetter]) -> None:
        await self._api_records.keep_refusals(letters)

    def withdrawn_at(self, name: str) -> float | None:
        return self._api_records.withdrawn_at(name)

    async def withdraw(self, name: str, at: float, forget_at: float) -> None:
        await self._api_records.withdraw(name, at, forget_at)

    def warnings(self) -> Sequence[str]:
        return [f"{text[0].upper()}{text[1:]}." for text in self._cluster.warnings()]

    def _input_topic(self, from_floor: bool) -> str:
        return self._topics.floor if from_floor else self._topics.orders

    def _record(self, message: Outgoing) -> publisher.OutgoingRecord:
        topic = self._input_topic(message.from_floor)
        headers = [(name, text.encode()) for name, text in message.headers.items()]
        if message.result_id:
            headers.append((RESULT_HEADER, message.result_id.encode()))
        return publisher.OutgoingRecord(topic, message.value, key=message.site, headers=headers)
