"""The end of the dead-letter topic, for the board. It outlasts restarts and covers all workers."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from aiokafka import ConsumerRecord
from pydantic import ValidationError

from opp_stream.domain.outputs import Rejection
from opp_stream.stream.kafka.follower import TopicFollower
from opp_stream.stream.settings import Settings
from opp_stream.web.gateway import DeadLetter

KEPT = 50_000
_TAIL_OFFSETS = 2 * KEPT
"""Each transaction's marker takes an offset too."""


class RecentDeadLetters:
    def __init__(self, settings: Settings) -> None:
        self.latest: list[DeadLetter] = []
        """Newest first."""
        self._settings = settings
        self._letters: dict[tuple[int, int, int], DeadLetter] = {}
        """By timestamp, partition and offset, oldest first."""

    async def follow(self) -> NoReturn:
        topic = self._settings.topics.rejected
        await TopicFollower(self._settings, topic, self._take, _TAIL_OFFSETS).run()

    def _take(self, records: Sequence[ConsumerRecord]) -> None:
        for record in records:
            with suppress(ValidationError):
                key = record.timestamp, record.partition, record.offset
                self._letters[key] = self._letter(record)
        self._letters = {key: self._letters[key] for key in sorted(self._letters)[-KEPT:]}
        self.latest = list(reversed(self._letters.values()))

    def _letter(self, record: ConsumerRecord) -> DeadLetter:
        rejection = Rejection.model_validate_json(record.value or b"")
        return DeadLetter(
            at=round(self._settings.clock.at(record.timestamp / 1000)),
            site=rejection.site,
            order_id=rejection.order_id,
            reason=rejection.reason,
            detail=rejection.detail,
            source=f"{rejection.topic}, partition {rejection.partition}, offset {rejection.offset}",
        )
