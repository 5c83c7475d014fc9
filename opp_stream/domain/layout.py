"""A site's geometry, limits and crew in ticks: all that scheduling needs besides stock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from opp_stream.domain.site import PickTime, Site
from opp_stream.domain.ticks import Ticks, to_ticks


@dataclass(frozen=True, slots=True)
class Layout:
    travel: Mapping[str, Ticks]
    """From the depot to each buffer, in belt order."""
    capacity: Mapping[str, int | None]
    pickers: Mapping[str, tuple[str, ...]]
    """The buffers of each picker who is at work."""
    loop: Ticks
    exit: Ticks
    max_containers: int | None = None
    release_gap: Ticks = 0
    max_lines: int | None = None
    pick_time: PickTime | None = None
    visit: Ticks = 0
    """Picker time at each stop of a container, as part of the stop's first pick."""
    walk: Ticks = 0
    """A picker's walk from one buffer to the next."""
    max_litres: float | None = None
    max_kg: float | None = None
    lanes: frozenset[str] = frozenset()
    """Buffers in which only the front containers can be reached: one for each picker."""

    @classmethod
    def of(cls, site: Site) -> Self:
        buffers = sorted(site.buffers, key=lambda buffer: buffer.travel_seconds)
        conveyor, pick_time = site.conveyor, site.pick_time or PickTime()
        return cls(
            travel={buffer.id: to_ticks(buffer.travel_seconds) for buffer in buffers},
            capacity={buffer.id: buffer.capacity for buffer in buffers},
            pickers={picker.id: tuple(dict.fromkeys(picker.buffers)) for picker in site.pickers},
            loop=to_ticks(conveyor.loop_seconds),
            exit=to_ticks(conveyor.exit_seconds or buffers[-1].travel_seconds),
            max_containers=conveyor.max_containers,
            release_gap=to_ticks(conveyor.release_gap_seconds),
            max_lines=site.containers.max_lines,
            pick_time=site.pick_time,
            visit=to_ticks(pick_time.visit_seconds),
            walk=to_ticks(pick_time.walk_seconds),
            max_litres=site.containers.max_litres,
            max_kg=site.containers.max_kg,
            lanes=frozenset(buffer.id for buffer in buffers if buffer.lane),
        )

    def hop(self, origin: str | None, target: str) -> Ticks:
        """The ride from a buffer, or from the depot (None), to a buffer (R5)."""
        ahead = self.travel[target] - (0 if origin is None else self.travel[origin])
        return ahead if ahead >= 0 else ahead + self.loop

    def to_exit(self, origin: str | None) -> Ticks:
        return self.exit - (0 if origin is None else self.travel[origin])

    def walk_ticks(self, origin: str | None, target: str) -> Ticks:
        """A picker's walk between two buffers (R4). None: they have not picked anywhere yet."""
        if not self.walk or origin is None or origin == target:
            return 0
        buffers = list(self.travel)
        return self.walk * abs(buffers.index(origin) - buffers.index(target))

    def pickers_at(self, buffer: str) -> list[str]:
        return [picker for picker, buffers in self.pickers.items() if buffer in buffers]

    @property
    def pickers_choose(self) -> bool:
        """Whether any picker can have several containers within reach to choose from."""
        return any(len(own) > 1 or not self.lanes.issuperset(own) for own in self.pickers.values())

    def pick_ticks(self, quantity: int, pick_seconds: float | None) -> Ticks:
        """A pick's own time (R4), without the visit. At least a tick, so picks have an order."""
        if pick_seconds is None:
            if self.pick_time is None:
                raise ValueError("the line has no pick_seconds and the site has no pick_time")
            pick_seconds = self.pick_time.line_seconds + self.pick_time.unit_seconds * quantity
        return max(1, to_ticks(pick_seconds))
