"""What the planner asks of the world around it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from opp_stream.domain.outputs import Output
from opp_stream.domain.site import Method
from opp_stream.domain.ticks import Ticks
from opp_stream.solver.wave import Wave

Outcome: TypeAlias = Literal["accepted", "duplicate", "replaced", "completed", "short", "cancelled"]


class Tombstone(NamedTuple):
    """A finished key to delete from a compacted topic."""

    type: Literal["pick", "release", "order_status"]
    id: str
    """The instruction's, container's or order's id."""
    picker: str | None = None


@dataclass(slots=True)
class Effects:
    """Messages, tombstones and records must be stored together or not at all."""

    messages: list[Output] = field(default_factory=list)
    tombstones: list[Tombstone] = field(default_factory=list)
    """To be written after the messages."""
    records: dict[str, bytes | None] = field(default_factory=dict)
    """Changed state by key, unique within the site. None deletes the record."""
    outcomes: Counter[Outcome] = field(default_factory=Counter)
    lead_seconds: list[float] = field(default_factory=list)
    """From arrival to last pick, for each order that has just finished."""


@dataclass(frozen=True, slots=True)
class WaveRequest:
    """A wave to solve. The planner asks for no other until it has the answer."""

    wave_id: str
    closed_at: Ticks
    wave: Wave
    method: Method
    time_limit: float
    """Seconds of wall time."""


class StateError(Exception):
    """Stored state is of a newer format, is damaged, or conflicts with the site file."""
