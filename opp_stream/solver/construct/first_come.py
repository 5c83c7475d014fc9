"""The rule that warehouses run without a planner, as a baseline."""

from collections import Counter
from collections.abc import Sequence

from opp_stream.solver.assign.balance import reassign
from opp_stream.solver.assign.packing import pack
from opp_stream.solver.construct.queues import serve_queues
from opp_stream.solver.model.problem import Assignment, Problem
from opp_stream.solver.model.route import Route, Run
from opp_stream.solver.model.solution import Solution


def first_come(problem: Problem) -> Solution:
    """Release by priority and then arrival, as soon as there is room; serve as they come."""
    routes = pack(problem, _least_outstanding(problem))
    routes.sort(key=lambda route: (-problem.priority[route.order], problem.earliest(route.order)))
    crowded = problem.frozen.buffers or problem.frozen.belt or problem.layout.lanes
    return Solution.of(problem, (_hold_at_depot if crowded else _queue_freely)(problem, routes))


def _least_outstanding(problem: Problem) -> Assignment:
    """Each line in turn takes the location whose picker has least work so far."""
    assignment = [task.options[0] for task in problem.tasks]
    available = problem.available_under(assignment)
    work = Counter({p: problem.frozen.pickers[p].taken(0) for p in problem.layout.pickers})
    for index, task in enumerate(problem.tasks):
        for option in task.options:
            old = assignment[index]
            if work[option.picker] < work[old.picker] and reassign(
                available, task.quantity, old, option
            ):
                assignment[index] = option
        work[assignment[index].picker] += task.duration
    return assignment


def _hold_at_depot(problem: Problem, routes: Sequence[Route]) -> list[Run]:
    """A plan cannot send a container past a full buffer, so it waits until its way is clear."""
    table, release, runs = problem.frozen.copy(), problem.wave.earliest, []
    for route in routes:
        runs.append(table.earliest_run(route, max(release, problem.earliest(route.order))))
        table.book(runs[-1])
        release = runs[-1].release
    return runs


def _queue_freely(problem: Problem, routes: Sequence[Route]) -> list[Run]:
    depot, gap = problem.frozen.depot, problem.layout.release_gap
    releases, release = [], problem.wave.earliest
    for route in routes:
        release = max(release, problem.earliest(route.order))
        releases.append(depot.first_room(release, gap) if depot else release)
        release = releases[-1] + gap
    return serve_queues(problem, routes, releases)
