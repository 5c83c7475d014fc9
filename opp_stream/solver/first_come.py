"""The rule that warehouses run without a planner, as a baseline."""

import heapq
from collections import Counter
from collections.abc import Sequence

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.balance import reassign
from opp_stream.solver.packing import pack
from opp_stream.solver.problem import Assignment, Problem
from opp_stream.solver.route import Route, Run
from opp_stream.solver.solution import Solution


def first_come(problem: Problem) -> Solution:
    """Release by priority and then arrival, as soon as there is room; serve as they come."""
    routes = pack(problem, _least_outstanding(problem))
    routes.sort(key=lambda route: -problem.demands[route.order].priority)
    crowded = problem.frozen.buffers or problem.frozen.belt
    return Solution.of(problem, (_hold_at_depot if crowded else _queue_freely)(problem, routes))


def _least_outstanding(problem: Problem) -> Assignment:
    """Each line in turn takes the location whose picker has least work so far."""
    assignment = [task.options[0] for task in problem.tasks]
    spare = problem.spare_under(assignment)
    work = Counter({p: problem.frozen.pickers[p].taken(0) for p in problem.layout.pickers})
    for index, task in enumerate(problem.tasks):
        for option in task.options:
            old = assignment[index]
            if work[option.picker] < work[old.picker] and reassign(
                spare, task.quantity, old, option
            ):
                assignment[index] = option
        work[assignment[index].picker] += task.duration
    return assignment


def _hold_at_depot(problem: Problem, routes: Sequence[Route]) -> list[Run]:
    """A plan cannot send a container past a full buffer, so it waits until its way is clear."""
    table, release, runs = problem.frozen.copy(), problem.wave.earliest, []
    for route in routes:
        runs.append(table.earliest_run(route, release))
        table.book(runs[-1])
        release = runs[-1].release
    return runs


def _queue_freely(problem: Problem, routes: Sequence[Route]) -> list[Run]:
    layout, table = problem.layout, problem.frozen.copy()
    releases, arrivals, release = [], [], problem.wave.earliest
    for index, route in enumerate(routes):
        if table.depot:
            release = table.depot.first_room(release, layout.release_gap)
            table.depot.add(release, release + layout.release_gap)
        releases.append(release)
        arrivals.append((release + layout.travel[route.legs[0].buffer], index))
    heapq.heapify(arrivals)
    starts: list[list[Ticks]] = [[] for _ in routes]
    pickers: list[list[str]] = [[] for _ in routes]
    while arrivals:
        now, index = heapq.heappop(arrivals)
        leg, *ahead = routes[index].legs[len(starts[index]) :]
        start, picker = table.first_picker(leg, now)
        table.pickers[picker].add(start, start + leg.duration)
        starts[index].append(start)
        pickers[index].append(picker)
        if ahead:
            arrival = start + leg.duration + layout.hop(leg.buffer, ahead[0].buffer)
            heapq.heappush(arrivals, (arrival, index))
    return list(map(Run, routes, releases, map(tuple, starts), map(tuple, pickers)))
