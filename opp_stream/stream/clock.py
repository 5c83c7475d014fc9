"""The service's clock: the real one, or one sped up for demonstrations and replays."""

import math
import time
from dataclasses import dataclass

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks


@dataclass(frozen=True, slots=True)
class Clock:
    """Runs `speed` times as fast as the wall clock, and agrees with it at `origin`.

    Processes that are given the same speed and origin tell the same time.
    """

    speed: float = 1.0
    origin: float = 0.0
    """Seconds since the Unix epoch."""

    def now(self) -> Ticks:
        return math.floor(self.at(time.time()))

    def at(self, wall_seconds: float) -> float:
        """The instant, in fractional ticks, at a wall time such as a Kafka record's timestamp."""
        seconds = self.origin + (wall_seconds - self.origin) * self.speed
        return seconds * TICKS_PER_SECOND

    def seconds_until(self, instant: Ticks) -> float:
        """Wall time from now until this clock shows `instant`; 0 if that has passed."""
        wall_seconds = self.origin + (instant / TICKS_PER_SECOND - self.origin) / self.speed
        return max(0.0, wall_seconds - time.time())
