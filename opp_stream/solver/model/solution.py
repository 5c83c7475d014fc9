"""A valid plan for a wave, and how it is judged."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

from opp_stream.domain.lanes import first_out_of_reach
from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import Ticks
from opp_stream.solver.model.problem import Assignment, Problem
from opp_stream.solver.model.route import Route, Run
from opp_stream.solver.model.timetable import stays_of
from opp_stream.solver.stock.allocation import Option
from opp_stream.solver.wave import Pick, Trip


class Cost(NamedTuple):
    """The aims in order, so that the lesser tuple is the better plan."""

    overtaking: bool
    """Some order is released before one of higher priority, or is served early in a lane."""
    lateness: Ticks
    length: float
    """The makespan, plus the weighted finishing times if the wave asks for that."""
    total_completion: Ticks
    """The orders' finishing times, plus the time of every lap once more."""


@dataclass(frozen=True, slots=True)
class Solution:
    runs: Sequence[Run]
    """In the order in which they were placed."""
    makespan: Ticks
    cost: Cost

    @classmethod
    def of(cls, problem: Problem, runs: Sequence[Run]) -> Self:
        finish = finishing_times(runs)
        makespan = max(problem.frozen_end, max(finish.values(), default=0))
        lateness = sum(max(0, finish[order] - due) for order, due in problem.dues.items())
        flow = sum(weight * finish[order] for order, weight in problem.flow_weights.items())
        laps = sum(laps_of(problem.layout, run.route) for run in runs)
        total_completion = sum(finish.values()) + laps * problem.layout.loop
        overtaking = _overtakes(problem, runs) or _jumps_a_lane(problem, runs)
        cost = Cost(overtaking, lateness, round(makespan + flow, 6), total_completion)
        return cls(runs, makespan, cost)

    def beats(self, other: "Solution") -> bool:
        """Whether this is better in more than the tie-break."""
        return self.cost[:-1] < other.cost[:-1]

    def assignment(self) -> Assignment:
        chosen = {task: option for run in self.runs for task, option in options_of(run)}
        return [chosen[task] for task in range(len(chosen))]

    def by_release(self) -> list[Run]:
        return sorted(self.runs, key=lambda run: run.release)


def best_of(solutions: Iterable[Solution]) -> Solution:
    return min(solutions, key=lambda solution: solution.cost)


def finishing_times(runs: Iterable[Run]) -> dict[int, Ticks]:
    """The end of each order's last pick."""
    finish: dict[int, Ticks] = {}
    for run in runs:
        order, end = run.route.order, run.finish
        if order not in finish or end > finish[order]:
            finish[order] = end
    return finish


def laps_of(layout: Layout, route: Route) -> int:
    travel = layout.travel
    return sum([travel[b.buffer] < travel[a.buffer] for a, b in pairwise(route.legs)])


def launch_of(layout: Layout, run: Run) -> Ticks:
    """The latest release that is in time for the first pick."""
    return run.starts[0] - layout.travel[run.route.legs[0].buffer]


def options_of(run: Run) -> Iterator[tuple[int, Option]]:
    for leg, picker in zip(run.route.legs, run.pickers, strict=True):
        for task, location in leg.picks:
            yield task, Option(location, leg.buffer, picker)


def trip_of(problem: Problem, run: Run) -> Trip:
    tasks, picks = problem.tasks, []
    for leg, start, picker in zip(run.route.legs, run.starts, run.pickers, strict=True):
        visit = 0
        if problem.layout.visit:
            visit = leg.duration - sum([tasks[index].duration for index, _ in leg.picks])
        for index, location in leg.picks:
            _, line, quantity, duration, _ = tasks[index]
            end, visit = start + visit + duration, 0
            picks.append(
                Pick(line.number, line.sku, quantity, location, leg.buffer, picker, start, end)
            )
            start = end
    return Trip(problem.demands[run.route.order].order_id, run.release, tuple(picks))


def _jumps_a_lane(problem: Problem, runs: Sequence[Run]) -> bool:
    """Not every search knows lanes, so its plan counts only if it happens to suit them."""
    layout, frozen = problem.layout, problem.wave.frozen.stays
    stays: dict[str, list[tuple[float, float, float, int]]] = {
        lane: [(entered, math.inf, left, 0) for entered, left in frozen.get(lane, ())]
        for lane in layout.lanes
    }
    for run in runs if stays else ():
        for buffer, entered, began, left in stays_of(layout, run):
            if buffer in stays:
                stays[buffer].append((entered, began, left, 0))
    return any(first_out_of_reach(stays[at], len(problem.crews[at]) or 1) for at in stays)


def _overtakes(problem: Problem, runs: Sequence[Run]) -> bool:
    if len(problem.priorities) < 2:
        return False
    releases = sorted((-problem.priority[run.route.order], run.release) for run in runs)
    return any(a[1] > b[1] for a, b in pairwise(releases))
