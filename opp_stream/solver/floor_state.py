"""The floor as it stands, for the lookahead, and what the lookahead advises. Plain data.

Times are ticks from the moment at which the floor stood so.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from opp_stream.domain.ticks import Ticks

LineKey: TypeAlias = tuple[str, int]
"""An order's id, and the number of one of its lines."""


class OpenOrder(NamedTuple):
    waited: Ticks
    due: Ticks | None
    pick_seconds: Mapping[int, float]
    """By line, for those that have their own."""


class PickerChoice(Enum):
    """When it is settled who makes a pick."""

    MADE = auto()
    NOW = auto()
    LATER = auto()
    """Shortly before its container arrives."""


class OpenPick(NamedTuple):
    instruction_id: str
    line: int
    buffer: str
    picker: str
    standard: Ticks
    choice: PickerChoice
    in_hand_for: Ticks | None = None


class OnTheBelt(NamedTuple):
    order_id: str
    picks: Sequence[OpenPick]
    """In the order in which it meets them."""
    arrives: Ticks | None
    """At its next stop; None if it is there."""


@dataclass(frozen=True, slots=True)
class Memory:
    """What one search has found and the next one starts from, besides the plan itself."""

    rules: Mapping[str, float] = field(default_factory=dict)
    sequence: Sequence[LineKey] = ()
    """The containers at the depot, each by its first line."""
    urgencies: Mapping[LineKey, float] = field(default_factory=dict)
    releases: Mapping[LineKey, tuple[float, Ticks]] = field(default_factory=dict)
    """A container's allowance and how long it is held."""


@dataclass(frozen=True, slots=True)
class FloorState:
    orders: Mapping[str, OpenOrder]
    """Those on the belt and those of the wave."""
    containers: Sequence[OnTheBelt] = ()
    """Those in one buffer are in the order in which they entered it."""
    exits: Sequence[Ticks] = ()
    """When each other container leaves the belt."""
    depot_opens: Ticks = 0
    paces: Mapping[str, float] = field(default_factory=dict)
    """By picker: real over standard pick time."""
    places: Mapping[str, str] = field(default_factory=dict)
    """The buffer where each picker last picked."""
    spread: float = 0.3
    """Of the logarithm of the pick times."""
    silent_buffers: frozenset[str] = frozenset()
    """No container may be sent to these."""
    pressures: Mapping[str, float] = field(default_factory=dict)
    """The day plan's, where more orders wait than the wave holds."""
    memory: Memory = Memory()
    memory_age: Ticks = 0
    between_waves: bool = False
    """No wave is solved: the search goes on from the wave's `previous` trips."""


@dataclass(frozen=True, slots=True)
class FloorAdvice:
    """How to run the containers on the belt until the next answer."""

    starts: Mapping[str, Ticks]
    """By instruction. Pickers should take their picks in this order."""
    hand_overs: Mapping[str, str]
    """By instruction: the other picker who should get it now."""
    memory: Memory
