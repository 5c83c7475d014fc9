"""What the HTTP API must know on every worker: withdrawn tokens, and the orders that it refused.

They are records of a compacted topic, which each worker follows.
"""

import asyncio
import hashlib
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NoReturn

from aiokafka import ConsumerRecord
from pydantic import BaseModel, ValidationError

from opp_stream.stream.kafka.follower import TopicFollower
from opp_stream.stream.kafka.publisher import OutgoingRecord, Publisher, PublishError
from opp_stream.stream.kafka.watch import ClusterWatch
from opp_stream.stream.settings import Settings
from opp_stream.web.gateway import DeadLetter, Unavailable

KEPT_REFUSALS = 50_000
_WITHDRAWN = "withdrawn/"
_REFUSED = "refused/"
_ANSWER_SECONDS = 8
_SWEEP_SECONDS = 600


class _ApiRecord(BaseModel):
    """Its times are wall times, in seconds since the epoch."""

    at: float
    forget_at: float
    refused: DeadLetter | None = None


class ApiRecords:
    def __init__(self, settings: Settings, cluster: ClusterWatch, publisher: Publisher) -> None:
        self._topic = settings.topics.api_state
        self._refusal_seconds = settings.retention_days * 86_400
        self._cluster = cluster
        self._publisher = publisher
        self._follower = TopicFollower(settings, self._topic, self._take)
        self._records: dict[str, _ApiRecord] = {}

    async def follow(self) -> NoReturn:
        # Asking for a missing topic could make the broker create it, and not compacted.
        while self._topic in self._cluster.awaited:  # noqa: ASYNC110
            await asyncio.sleep(1)
        sweeping = asyncio.create_task(self._sweep())
        try:
            await self._follower.run()
        finally:
            sweeping.cancel()

    def withdrawn_at(self, name: str) -> float | None:
        """Raises Unavailable until the topic has been read, or is known not to exist."""
        if not (self._follower.has_caught_up or self._topic in self._cluster.awaited):
            raise Unavailable(self._cluster.waiting_for or "reading which tokens are withdrawn")
        record = self._records.get(_WITHDRAWN + name)
        return None if record is None else record.at

    async def withdraw(self, name: str, at: float, forget_at: float) -> None:
        await self._store({_WITHDRAWN + name: _ApiRecord(at=at, forget_at=forget_at)})

    def refusals(self) -> list[DeadLetter]:
        return [record.refused for record in self._records.values() if record.refused]

    async def keep_refusals(self, letters: Sequence[DeadLetter]) -> None:
        """A repeat takes the place of the refusal before it."""
        now = time.time()
        forget_at = now + self._refusal_seconds
        await self._store(
            {_key(each): _ApiRecord(at=now, forget_at=forget_at, refused=each) for each in letters}
        )

    async def _store(self, records: Mapping[str, _ApiRecord | None]) -> None:
        """None deletes a record. This worker knows of the change at once, the others soon."""
        if self._cluster.waiting_for:
            raise Unavailable(self._cluster.waiting_for)
        if self._topic in self._cluster.awaited:
            raise Unavailable(f"the topic {self._topic} does not exist")
        messages = [
            OutgoingRecord(
                self._topic, None if record is None else record.model_dump_json().encode(), key
            )
            for key, record in records.items()
        ]
        try:
            await self._publisher.publish(*messages, seconds=_ANSWER_SECONDS)
        except PublishError as error:
            raise Unavailable(str(error)) from error
        for key, record in records.items():
            self._apply(key, record)

    def _take(self, records: Sequence[ConsumerRecord]) -> None:
        for each in records:
            with suppress(ValidationError):
                record = _ApiRecord.model_validate_json(each.value) if each.value else None
                self._apply((each.key or b"").decode(errors="replace"), record)

    def _apply(self, key: str, record: _ApiRecord | None) -> None:
        if record is None:
            self._records.pop(key, None)
        elif key not in self._records or record.at >= self._records[key].at:
            self._records[key] = record

    async def _sweep(self) -> NoReturn:
        while True:
            await asyncio.sleep(_SWEEP_SECONDS)
            records, now = self._records, time.time()
            refused = sorted((record.at, key) for key, record in records.items() if record.refused)
            old = [key for key, record in records.items() if record.forget_at < now]
            old += [key for _, key in refused[:-KEPT_REFUSALS]]
            with suppress(Unavailable):  # The next sweep tries again.
                await self._store(dict.fromkeys(old))


def _key(letter: DeadLetter) -> str:
    about = repr((letter.site, letter.order_id, letter.reason, letter.detail))
    return _REFUSED + hashlib.blake2b(about.encode(), digest_size=12).hexdigest()
