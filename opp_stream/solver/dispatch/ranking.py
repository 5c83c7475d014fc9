"""A rough time for each container, which decides when it comes within the dispatcher's reach."""

import math
from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush

import numpy as np

from opp_stream.solver.compiled.arrays import Table
from opp_stream.solver.model.problem import Problem
from opp_stream.solver.model.route import Route

_GOLDEN = (math.sqrt(5) - 1) / 2
_TRIP = 2.5
"""With its waits, a container's trip takes about this many times its work."""
_CAUTION = 1.1
"""Real plans run this much slower than one machine that never idles."""
_RIVALS = 50
"""How many late orders are compared for one place. A limit keeps the time linear."""


def turns(problem: Problem, routes: Sequence[Route], length: float) -> Table:
    """When each route should be released, in a wave that takes about `length` ticks."""
    work = np.array([route.work for route in routes], float)
    sizes = work * length / work.sum()
    if problem.demands[0].turn is not None:
        places = np.array([problem.demands[route.order].turn for route in routes])
    elif problem.dues or problem.wave.flow_weight:
        places = _by_urgency(problem, routes, sizes.tolist(), length + 2 * work.mean())
    else:
        places = _evenly_mixed(routes, work) * (length - _TRIP * work).clip(1)
    order = np.lexsort((places, -np.array([problem.priority[route.order] for route in routes])))
    times = np.empty(len(routes))
    times[order] = problem.wave.earliest + sizes[order].cumsum() - sizes[order]
    return np.maximum(times, [problem.held.get(route.order, 0) for route in routes])


def _evenly_mixed(routes: Sequence[Route], work: Table) -> Table:
    """Places from 0 to 1, such that every stretch holds about the same mix of work as the whole.

    A shuffle leaves stretches in which one picker has too little. Stepping through the sorted
    routes by the golden ratio spreads each kind evenly.
    """
    kinds = [[leg.buffer for leg in route.legs] for route in routes]
    alike = sorted(work.argsort(kind="stable").tolist(), key=kinds.__getitem__)
    places = np.empty(len(routes))
    places[alike] = np.arange(len(routes)) * _GOLDEN % 1
    return places


def _by_urgency(
    problem: Problem, routes: Sequence[Route], sizes: Sequence[float], length: float
) -> Table:
    """Places in the order for one machine: weighted shortest first, as far as due times allow.

    It is built from the back. Of the orders that would be on time in the last place, the one with
    the most work for its weight goes there; if none would, the one least hurt by it.
    """
    size: dict[int, float] = defaultdict(float)
    for route, part in zip(routes, sizes, strict=True):
        size[route.order] += part
    due = {order: problem.dues.get(order, math.inf) for order in size}
    end = problem.wave.earliest + length + (_CAUTION - 1) * sum(sizes)
    by_due = sorted(size, key=due.__getitem__)
    on_time: list[tuple[float, int]] = []
    place: dict[int, int] = {}
    while by_due or on_time:
        while by_due and due[by_due[-1]] >= end:
            order = by_due.pop()
            # Without a flow weight, short orders first would leave none to fill gaps at the end.
            worth = problem.demands[order].weight / size[order]
            heappush(on_time, (worth if problem.wave.flow_weight else order * _GOLDEN % 1, -order))
        if on_time:
            order = -heappop(on_time)[1]
        else:
            rivals = range(max(0, len(by_due) - _RIVALS), len(by_due))
            order = by_due.pop(min(rivals, key=lambda n: (end - due[by_due[n]]) / size[by_due[n]]))
        place[order] = -len(place)
        end -= _CAUTION * size[order]
    return np.array([place[route.order] for route in routes])
