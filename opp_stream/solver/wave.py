"""What the solver is asked and what it answers. Times are ticks from the wave's close.

Both are plain data and cheap to pickle, because the service solves in another process.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from opp_stream.domain.layout import Layout
from opp_stream.domain.plan import Bottleneck, Unplanned
from opp_stream.domain.ticks import Ticks
from opp_stream.solver.day_plan import DayPlan, DayRequest
from opp_stream.solver.floor_state import FloorAdvice, FloorState

Span: TypeAlias = tuple[Ticks, Ticks]


class Line(NamedTuple):
    number: int
    """Not always unique: the pieces of a line that was already split share it."""
    sku: str
    quantity: int
    pick_seconds: float | None = None
    allow_split: bool = False
    reserved_at: str | None = None
    """A location that holds these units aside, beyond what its `Source` calls available.

    Such a line is picked in full, there and nowhere else.
    """
    from_location: str | None = None
    """The only location that may serve it. The units are not reserved there."""
    litres: float = 0
    """Of one unit."""
    kg: float = 0
    """Of one unit."""
    planned_buffer: str | None = None
    """Where the day plan would have it picked. That holds unless its stock is scarce."""


class Demand(NamedTuple):
    """An order, or what is left of one whose first containers are frozen."""

    order_id: str
    lines: tuple[Line, ...]
    priority: int = 0
    due: Ticks | None = None
    weight: float = 1.0
    """How much this order's lead time counts; see `Wave.flow_weight`."""
    not_before: Ticks = 0
    """None of its containers is released before this."""
    ship_complete: bool = False
    """If any unit cannot be picked, none is."""
    turn: int | None = None
    """Its place in the day plan's sequence. A wave gives one for every order, or for none."""


class Source(NamedTuple):
    location: str
    buffer: str
    available: int | None
    """None: it never runs out."""


class Pick(NamedTuple):
    line: int
    sku: str
    quantity: int
    location: str
    buffer: str
    picker: str
    start: Ticks
    """The first pick of a stop includes `Layout.visit`."""
    end: Ticks


class Trip(NamedTuple):
    """One container's journey, with its picks in time order."""

    order_id: str
    release: Ticks
    picks: tuple[Pick, ...]


@dataclass(frozen=True, slots=True)
class Commitments:
    """What frozen containers occupy. Spans are half-open, in any order, and may start before 0.

    These may be forecasts that overlap or overfill; new work then just finds no room there.
    """

    picks: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    """By picker."""
    stays: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    """By buffer."""
    rides: Sequence[Span] = ()
    """From release to exit."""
    picked_at: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By picker, the buffer of each span in `picks`. Without it, the longest walk is assumed."""


@dataclass(frozen=True, slots=True)
class Wave:
    layout: Layout
    demands: Sequence[Demand]
    """In order of arrival."""
    sources: Mapping[str, Sequence[Source]]
    """By product. One that is missing is unknown to the site."""
    frozen: Commitments = Commitments()
    earliest: Ticks = 0
    """Nothing is released before this."""
    paused_buffers: frozenset[str] = frozenset()
    """Buffers whose pickers are away for now. Lines wait for them rather than fail."""
    previous: Sequence[Trip] = ()
    """The last wave's unfrozen trips, to start from. They may no longer be valid."""
    flow_weight: float = 0.0
    """Above 0, the aim after lateness is not the makespan alone but the makespan plus this
    times the weighted mean of the orders' finishing times."""
    allow_laps: bool = True
    """Whether a route may go round again where that serves the aims."""
    floor: FloorState | None = None
    """Given where the floor reports back. The plan is then judged by simulating it ahead."""
    seed: int = 0
    max_iterations: int | None = None
    """Ends the search after this much work and not by the clock, so that it repeats."""
    cp_sat: bool = True
    """Whether `auto` and the day plan may use OR-Tools."""
    day: DayRequest | None = None
    """Asks for a day plan, and nothing else."""

    @property
    def line_count(self) -> int:
        return sum([len(order.lines) for order in (self.day.orders if self.day else self.demands)])

    @property
    def is_lookahead(self) -> bool:
        """Whether the planner only wants another look ahead at the plan that it has."""
        return self.floor is not None and self.floor.between_waves


@dataclass(frozen=True, slots=True)
class Schedule:
    trips: Sequence[Trip]
    """In order of release."""
    unplanned: Sequence[Unplanned]
    makespan: Ticks
    """Frozen work included."""
    lower_bound: Ticks
    method: str
    solve_seconds: float
    step_seconds: Mapping[str, float] = field(default_factory=dict)
    """Wall time by step: construct, step1, step2, improve."""
    waiting: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Orders left out, their stock kept for them, with the paused buffers that they need."""
    fallback: bool = False
    """Optimisation was needed, and failed or gave no answer in time."""
    bottleneck: Bottleneck | None = None
    advice: FloorAdvice | None = None
    day: DayPlan | None = None
    postponed: frozenset[str] = frozenset()
    """Orders that a fallback plan had no time for. They wait for the next wave."""
