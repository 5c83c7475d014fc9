"""What the day plan is asked and what it answers. Plain data; times are instants in ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from opp_stream.domain.ticks import Ticks

DayLine: TypeAlias = tuple[int, Ticks, tuple[str, ...]]
"""A line's number, its pick time and the buffers that can serve it. A plain tuple pickles fast."""


class DayOrder(NamedTuple):
    order_id: str
    lines: tuple[DayLine, ...]
    containers: int = 1
    priority: int = 0
    due: Ticks | None = None
    accepted_at: Ticks = 0


class Staffing(NamedTuple):
    """Who is at work from `start` until the next entry, and the buffers that each serves."""

    start: Ticks
    pickers: Mapping[str, tuple[str, ...]]


class Arrivals(NamedTuple):
    """The orders that are expected to keep coming."""

    work_rate: float = 0.0
    """Ticks of picking in each tick."""
    notice: Ticks | None = None
    """Few are due sooner than this after they come. None: they have no due times."""


@dataclass(frozen=True, slots=True)
class DayRequest:
    now: Ticks
    orders: Sequence[DayOrder]
    """All that wait for a container, in order of arrival."""
    staffing: Sequence[Staffing]
    """In order of time. The first entry holds now, and the last for ever."""
    under_way: Mapping[str, Ticks] = field(default_factory=dict)
    """By buffer: the picking that is left for the containers on the belt."""
    containers_aboard: int = 0
    paces: Mapping[str, float] = field(default_factory=dict)
    """By picker: real over standard pick time."""
    arrivals: Arrivals = field(default_factory=Arrivals)
    deferred: frozenset[str] = frozenset()
    """Those that the last plan deferred. They stay so unless another choice is clearly better."""
    first_come: bool = False
    """The orders go as they came, and the plan only says when they will end."""
    least_lateness: bool = False
    """The aim is the least total lateness, so no order is deferred."""


@dataclass(frozen=True, slots=True)
class DayPlan:
    made_at: Ticks = 0
    finishes: Mapping[str, Ticks] = field(default_factory=dict)
    """By order, in the sequence in which they should go: when its last pick is expected to end."""
    deferred: Mapping[str, Ticks] = field(default_factory=dict)
    """The orders that give way so that others are on time, each with the time to aim at instead."""
    buffers: Mapping[tuple[str, int], str] = field(default_factory=dict)
    """By order and line: where to pick, for the lines that have a choice."""
    pressures: Mapping[str, float] = field(default_factory=dict)
    """By buffer: 1 if any idle time there costs a due time or the day's end, down to 0."""
    waiting: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The orders that need a buffer where nobody will pick, with those buffers."""
