"""How much work the zones, the belt and the depot get through, period by period.

Each is a *resource*. A zone is all the buffers that have the same pickers. Times count from now.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from opp_stream.domain.layout import Layout
from opp_stream.solver.day_plan import DayRequest, Staffing

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

_LEAST_RATE = 1e-3
"""Work that is left when its pickers go home ends very late, and not never."""
_SHARING_ROUNDS = 30
_QUEUE_LOSS = 0.12
"""A picker with n places to work from stands idle for about this ÷ n of the time."""
_USEFUL_PLACES = 8


def zones_of(layout: Layout, staffing: Sequence[Staffing]) -> dict[str, int]:
    """The zone of each buffer that has a picker at some time, numbered in belt order."""
    numbers: dict[frozenset[tuple[int, str]], int] = {}
    zones = {}
    for buffer in layout.travel:
        crew = frozenset(
            (period.start, picker)
            for period in staffing
            for picker, buffers in period.pickers.items()
            if buffer in buffers
        )
        if crew:
            zones[buffer] = numbers.setdefault(crew, len(numbers))
    return zones


class Capacity:
    """The resources are the zones, then the belt, then the depot."""

    def __init__(
        self, layout: Layout, request: DayRequest, zones: Mapping[str, int], demand: Floats
    ) -> None:
        """A picker with several zones divides their time to suit `demand`, the work by zone."""
        self.zone_count = len(demand)
        places = np.zeros(self.zone_count)
        for buffer, zone in zones.items():
            places[zone] += layout.capacity[buffer] or np.inf
        rates = []
        for period in request.staffing:
            hands = _pickers_by_zone(period, request.paces, zones, demand)
            idle = _QUEUE_LOSS / (places / hands.clip(1)).clip(1, _USEFUL_PLACES)
            rates.append([*(hands * (1 - idle)), layout.max_containers or 1, 1])
        self._rates: Floats = np.maximum(rates, _LEAST_RATE)
        self._starts = [0] + [max(0, p.start - request.now) for p in request.staffing[1:]]
        done = np.diff(self._starts)[:, None] * self._rates[:-1]
        self._done: Floats = np.vstack([np.zeros(self.zone_count + 2), done.cumsum(0)])
        self._done_lists, self._rate_lists = self._done.T.tolist(), self._rates.T.tolist()
        self.rates: Floats = self._rates.max(0)
        """By resource: the work that it does in a tick, when it is best staffed."""

    def work_by(self, time: float) -> Floats:
        """What each resource can have done by then."""
        period = max(0, bisect_right(self._starts, time) - 1)
        done: Floats = self._done[period] + self._rates[period] * max(
            0, time - self._starts[period]
        )
        return done

    def time_for(self, resource: int, work: float) -> float:
        """When a resource that never pauses has done so much."""
        done = self._done_lists[resource]
        period = max(0, bisect_right(done, work) - 1)
        rate: float = self._rate_lists[resource][period]
        return self._starts[period] + (work - float(done[period])) / rate


def _pickers_by_zone(
    period: Staffing, paces: Mapping[str, float], zones: Mapping[str, int], demand: Floats
) -> Floats:
    """In pickers of standard pace. Each leans towards those of their zones that are behind."""
    shares = np.zeros((len(period.pickers), len(demand)))
    for row, buffers in zip(shares, period.pickers.values(), strict=True):
        row[[zones[buffer] for buffer in buffers]] = 1
    speeds = np.array([1 / paces.get(picker, 1) for picker in period.pickers])
    wanted = demand + 0.01 * demand.mean() + 1
    for _ in range(_SHARING_ROUNDS if (shares.sum(1) > 1).any() else 0):
        shares *= wanted / (speeds @ shares).clip(_LEAST_RATE)
        shares /= shares.sum(1, keepdims=True).clip(1e-12)
    pickers: Floats = speeds @ shares
    return pickers
