"""Who runs a simulated floor, and how far it strays from the book."""

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Literal, NamedTuple, TypeAlias

from opp_stream.domain.inputs import ContainerSeen, FloorEvent, PickStarted

Policy: TypeAlias = Literal["planner", "first-come", "earliest-due"]


class TimeAway(NamedTuple):
    """In seconds from the start of the shift."""

    leaves: float
    returns: float


@dataclass(frozen=True, slots=True)
class Conditions:
    """Every draw follows from the seed and what it is for, so all policies meet the same luck."""

    noise: float = 0.3
    """Coefficient of variation of the lognormal pick times."""
    seed: int = 0
    short_rate: float = 0.0
    """The share of lines whose first pick finds too little on the shelf."""
    refill_seconds: float = 600
    """How long a shelf waits to be refilled."""
    break_seconds: float = 0.0
    """The break that each picker takes about once an hour."""
    scanners: bool = False
    """Whether the planner hears from scanners at the depot, the buffers and the exit."""
    depot_late_seconds: float = 0.0
    """The depot launches each container up to this long after its time."""
    lag_seconds: float = 0.0
    """How long a message takes to the planner, and how long one takes back."""
    pace_spread: float = 0.0
    """Coefficient of variation of the pickers' own paces, which last all shift."""
    pick_started: bool = False
    """Whether terminals tell the planner when a pick is begun."""
    replenish: bool = False
    """Whether a shelf that is down to a quarter of its opening stock is filled up again."""
    change_rate: float = 0.0
    """The share of orders that are edited or cancelled after they were sent."""
    typo_rate: float = 0.0
    """The share of picks that are confirmed with a wrong quantity, and then corrected."""
    repeat_rate: float = 0.0
    """The share of confirmations that are sent twice."""
    belt_stop_seconds: float = 0.0
    """How long the belt stands still, about once an hour."""
    clock_skew_seconds: float = 0.0
    """Each device stamps its messages by a clock that is up to this much fast or slow."""
    launch_seconds: float = 0.0
    """How long the person at the depot needs for one container, on average."""
    launch_spread: float = 0.3
    """Coefficient of variation of that time."""
    depot_away: tuple[TimeAway, ...] = ()
    """When that person is away."""
    hold_rate: float = 0.0
    """The share of orders that are put on hold for some minutes after they were sent."""
    loss_rate: float = 0.0
    """The share of orders that lose a half-picked container, goods and all."""
    follow_up_seconds: float = 0.0
    """How soon a supervisor puts goods back, and retries a short order once. 0: never."""

    def reports(self, event: FloorEvent) -> bool:
        """Whether this floor has the equipment to tell the planner of an event."""
        if isinstance(event, ContainerSeen):
            return self.scanners
        return self.pick_started or not isinstance(event, PickStarted)

    def slowness(self, order_id: str, line: int) -> float:
        """Real over standard time for a line; 1 on average."""
        return self._factor(self.noise, "time", order_id, line)

    def pace(self, picker: str) -> float:
        """Real over standard time for a picker; 1 on average."""
        return self._factor(self.pace_spread, "pace", picker)

    def depot_delay(self, order_id: str, part: int) -> float:
        if not self.depot_late_seconds:
            return 0.0
        return self.rng("depot", order_id, part).uniform(0, self.depot_late_seconds)

    def launch_duration(self, launches_before: int) -> float:
        if not self.launch_seconds:
            return 0.0
        return self.launch_seconds * self._factor(self.launch_spread, "launch", launches_before)

    def back_at_depot(self, at: float) -> float:
        """The first time from `at` on when the person at the depot is there."""
        for leaves, returns in sorted(self.depot_away):
            if leaves <= at < returns:
                at = returns
        return at

    def found(self, order_id: str, line: int, quantity: int) -> int:
        rng = self.rng("short", order_id, line)
        return rng.randrange(quantity) if rng.random() < self.short_rate else quantity

    def loses_container(self, order_id: str) -> bool:
        return bool(self.loss_rate) and self.rng("loss", order_id).random() < self.loss_rate

    def seconds_to_break(self, who: str, breaks_taken: int) -> float:
        least = 2700 if breaks_taken else 0
        return self.rng("break", who, breaks_taken).uniform(least, least + 1800)

    def clock_error(self, device: str) -> float:
        return self.clock_skew_seconds * self.rng("clock", device).uniform(-1, 1)

    def rng(self, *purpose: object) -> Random:
        return Random(repr((self.seed, *purpose)))

    def _factor(self, spread: float, *purpose: object) -> float:
        variance = math.log1p(spread**2)
        return self.rng(*purpose).lognormvariate(-variance / 2, variance**0.5) if spread else 1.0


ROUGH = Conditions(depot_late_seconds=4, lag_seconds=2, pace_spread=0.15)
"""A floor with a slow depot, a slow network and pickers of unequal pace."""

MESSY = replace(
    ROUGH,
    short_rate=0.03,
    break_seconds=300,
    replenish=True,
    change_rate=0.15,
    typo_rate=0.03,
    repeat_rate=0.03,
    belt_stop_seconds=90,
    clock_skew_seconds=120,
    hold_rate=0.05,
    loss_rate=0.02,
    follow_up_seconds=300,
)
"""The same on a bad day."""
