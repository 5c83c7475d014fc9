"""The one rule for which of two messages on a subject is the newer."""

from datetime import UTC, datetime, tzinfo
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks

Stamp: TypeAlias = float
"""An instant in ticks and fractions of one."""

_EPOCH = datetime.fromtimestamp(0, UTC)
_PRECISION = TICKS_PER_SECOND
_USUAL_DELAY = 15 * TICKS_PER_SECOND
_TOGETHER = 3 * TICKS_PER_SECOND
"""Messages that arrive this close may have overtaken each other between partitions."""
_SAME_CLOCK = 60 * TICKS_PER_SECOND
_REMEMBERED = 4


class Recency(Enum):
    NEWER = auto()
    REPLAY = auto()
    """It was taken before."""
    OLDER = auto()
    UNCLEAR = auto()
    """It was held up for long, or its sender's clock is wrong."""


class Timing(NamedTuple):
    """When a message was sent, by its sender's clock, and when it arrived, by ours."""

    sent: Stamp
    arrived: Stamp
    earlier: tuple[Stamp, ...] = ()
    """When the last few messages on the same subject were sent, to recognise a replay."""

    @property
    def at(self) -> Stamp:
        """When it happened, which cannot be after it arrived."""
        return self.arrived if self.sent >= round(self.arrived, 3) else self.sent

    @property
    def is_late(self) -> bool:
        return self.sent < self.arrived - _USUAL_DELAY

    def not_before(self, earliest: Stamp) -> Stamp:
        """When it happened, if it cannot have before `earliest`. A clock that says so is slow."""
        return self.at if self.at >= earliest else self.arrived

    def following(self, last: "Timing | None") -> "Timing":
        """This timing, to be stored in place of `last`."""
        if last is None:
            return self
        # A clock that starts from zero at each boot repeats its times, so those prove nothing.
        earlier = last.earlier if last.is_late else (*last.earlier, last.sent)
        return self._replace(earlier=earlier[-_REMEMBERED:])

    def against(self, last: "Timing | None") -> Recency:
        """How this message stands to the one in force. Of two equal times, the later arrival wins.

        One that is stamped earlier is older if it came promptly, or together with the other and
        by a like clock. Otherwise its time proves nothing.
        """
        if last is None or not self._is_stamped_before(last):
            return Recency.NEWER
        if self.sent in last.earlier:
            return Recency.REPLAY
        is_like_clock = last.sent - self.sent <= _SAME_CLOCK or last.is_late
        came_together = self.arrived - last.arrived <= _TOGETHER and is_like_clock
        came_promptly = not (self.is_late or self._is_ahead)
        return Recency.OLDER if came_together or came_promptly else Recency.UNCLEAR

    @property
    def _is_ahead(self) -> bool:
        return self.sent > self.arrived + _PRECISION

    def _is_stamped_before(self, last: "Timing") -> bool:
        """A fast clock gains nothing over a right one, but keeps its own messages in order."""
        if self.sent >= last.sent or last.arrived > self.arrived + _PRECISION:
            return False
        if self._is_ahead:
            return abs((self.sent - self.arrived) - (last.sent - last.arrived)) <= _SAME_CLOCK
        return self.at < last.at


def stamp_of(moment: datetime, zone: tzinfo, now: Ticks) -> Stamp:
    """A time without an offset, in the hour that summer time repeats, is the nearer of the two."""
    readings = [moment] if moment.tzinfo else [moment.replace(tzinfo=zone, fold=n) for n in (0, 1)]
    stamps = [(reading - _EPOCH).total_seconds() * TICKS_PER_SECOND for reading in readings]
    return min(stamps, key=lambda stamp: abs(stamp - now))
