"""The backlog as a table of work: a row for each order, and a column for each resource."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from opp_stream.domain.layout import Layout
from opp_stream.solver.day.capacity import Floats
from opp_stream.solver.day_plan import DayOrder

_WAIT_AT_A_STOP = 1.4
"""In mean stops, while the pickers are kept busy."""
_QUEUEING = 0.12
"""With pickers busy a share u of the time, the wait is about this times u / (1 - u) mean stops."""


class ZoneOption(NamedTuple):
    buffer: str
    zone: int
    work: float
    """With a visit, unless the order stops there anyway."""


class FlexibleLine(NamedTuple):
    """A line that several zones can serve."""

    order: int
    number: int
    options: tuple[ZoneOption, ...]


class Workload:
    """Every line of `orders` must have a buffer in `zones`."""

    def __init__(
        self, layout: Layout, zones: Mapping[str, int], orders: Sequence[DayOrder]
    ) -> None:
        self.zone_count = max(zones.values()) + 1
        self.flexible: list[FlexibleLine] = []
        self.fixed: Floats = np.zeros((len(orders), self.zone_count + 2))
        """Without the flexible lines."""
        self._layout, self._zones = layout, zones
        walked = {b for buffers in layout.pickers.values() if len(buffers) > 1 for b in buffers}
        self._visits = {b: layout.visit + layout.walk * (b in walked) / 2 for b in zones}
        work, stops, rides = np.array([self._add(n, o) for n, o in enumerate(orders)]).T
        self.mean_stop = float(work.sum() / stops.sum())
        containers = np.array([order.containers for order in orders])
        rides_a_stop = containers.sum() * layout.exit / stops.sum() / self.mean_stop
        waits = _wait_at_a_stop(layout, float(rides_a_stop)) * self.mean_stop * stops
        if layout.max_containers:
            self.fixed[:, -2] = containers * layout.exit + work + waits
        self.fixed[:, -1] = containers * layout.release_gap
        self.shortest_trips: Floats = rides + work / containers
        """By order: from its release to its last pick, if it never waits."""
        self.tails: Floats = rides + (work + waits) / containers * (1 - 1 / stops)
        """By order: its end comes this long after the zones have worked their way to it."""

    def with_choices(self, chosen: Sequence[int]) -> Floats:
        """The whole table, given an option for each flexible line."""
        work = self.fixed.copy()
        for line, choice in zip(self.flexible, chosen, strict=True):
            work[line.order, line.options[choice].zone] += line.options[choice].work
        return work

    def _add(self, index: int, order: DayOrder) -> tuple[float, int, int]:
        """Gives about how much work and how many stops the order has, and its longest ride."""
        zones, visits = self._zones, self._visits
        stops: dict[str, float] = {}
        flexible = []
        for line in order.lines:
            _, ticks, buffers = line
            if len(buffers) > 1:
                flexible.append(line)
            else:
                stops[buffers[0]] = stops.get(buffers[0], visits[buffers[0]]) + ticks
        row = self.fixed[index]
        for buffer, work in stops.items():
            row[zones[buffer]] += work
        fixed_stops = set(stops)
        for number, ticks, buffers in flexible:
            options = [
                ZoneOption(b, zones[b], ticks + visits[b] * (b not in fixed_stops)) for b in buffers
            ]
            options.sort(key=lambda option: option.work)
            self.flexible.append(FlexibleLine(index, number, tuple(options)))
            stops[options[0].buffer] = stops.get(options[0].buffer, 0) + options[0].work
        return sum(stops.values()), len(stops), max(map(self._layout.travel.__getitem__, stops))


def _wait_at_a_stop(layout: Layout, ride: float) -> float:
    """In mean stops, as is the `ride` for each. Too few containers leave the queues short."""
    places = (layout.max_containers or np.inf) / max(1, len(layout.pickers))
    waits = np.linspace(0, _WAIT_AT_A_STOP, 50)
    busy = waits / (waits + _QUEUEING)
    return float(waits[busy * (1 + ride + waits) <= places].max())
