"""What really lies on the simulated shelves, which is not always what the site file says."""

import math
from collections.abc import Callable
from typing import TypeAlias

import simpy

from opp_stream.domain.fields import MAX_QUANTITY
from opp_stream.domain.inputs import FloorEvent, StockChanged
from opp_stream.domain.site import Site
from opp_stream.simulation.belt import Process, Task
from opp_stream.simulation.conditions import Conditions

Shelf: TypeAlias = tuple[str, str]
"""A location and the product in it."""

_REORDER_SHARE = 0.25


def opening_stock(site: Site) -> dict[Shelf, float]:
    return {(p.id, p.sku): math.inf if p.quantity is None else p.quantity for p in site.locations}


class Shelves:
    def __init__(
        self,
        env: simpy.Environment,
        site: Site,
        conditions: Conditions,
        report: Callable[[FloorEvent], None],
    ) -> None:
        self._env = env
        self._conditions = conditions
        self._report = report
        self._opening = opening_stock(site)
        self.units = dict(self._opening)
        self._tried: set[tuple[str, int]] = set()
        self._awaiting_refill: set[Shelf] = set()

    def take(self, task: Task) -> int:
        """The units that a picker finds, up to the task's quantity."""
        shelf, conditions = (task.location, task.sku), self._conditions
        there, opening = self.units.get(shelf, 0), self._opening.get(shelf, 0)
        found = wanted = int(min(task.quantity, there))
        if conditions.short_rate and wanted and (task.order_id, task.line) not in self._tried:
            self._tried.add((task.order_id, task.line))
            found = conditions.found(task.order_id, task.line, wanted)
        left = self.units[shelf] = there - found
        if found < wanted:  # The rest is mislaid, and turns up with the refill.
            self.units[shelf] = 0
            self._order_refill(shelf, opening if conditions.replenish else left)
        elif conditions.replenish and found and left < _REORDER_SHARE * opening:
            self._order_refill(shelf, opening)
        return found

    def put_back(self, shelf: Shelf, units: int) -> None:
        self.units[shelf] = self.units.get(shelf, 0) + units

    def _order_refill(self, shelf: Shelf, units: float) -> None:
        if shelf not in self._awaiting_refill:
            self._awaiting_refill.add(shelf)
            self._env.process(self._refill(shelf, units))

    def _refill(self, shelf: Shelf, units: float) -> Process:
        yield self._env.timeout(self._conditions.refill_seconds)
        self._awaiting_refill.remove(shelf)
        self.units[shelf] = units
        counted = int(min(units, MAX_QUANTITY))
        self._report(StockChanged(location=shelf[0], sku=shelf[1], quantity=counted))
