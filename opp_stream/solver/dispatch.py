"""Timing containers one after another, each as early as those before it allow."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.problem import Problem
from opp_stream.solver.route import Route, Run
from opp_stream.solver.solution import Solution

_LOOK_BACK = 8
"""A gap is sought only among a picker's last few legs, which keeps the time linear."""


class Dispatcher:
    """A plan under construction. Routes must come in order of priority."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.table = problem.frozen.copy()
        self.runs: list[Run] = []
        self._starts: dict[str, list[Ticks]] = defaultdict(list)
        self._priority: int | None = None
        self._floor = self._last_release = problem.wave.earliest

    def send(self, route: Route, *, anywhere: bool = False) -> Run:
        """Place a container at the first times that fit: in recent gaps, or in any at all."""
        self._enter_priority(route)
        first, release = route.legs[0], self._floor
        # Less urgent orders must wait for this release, so only the last class may put it off.
        may_wait = self._priority == self._problem.priorities[-1]
        recent = self._starts[first.pickers[0]][-_LOOK_BACK:]
        if not anywhere and len(recent) == _LOOK_BACK and (may_wait or self._problem.has_limits):
            release = max(release, min(recent) - self._problem.layout.travel[first.buffer])
        run = self.table.earliest_run(route, release)
        return self.keep(self.table.just_in_time(run) if may_wait else run)

    def can_keep(self, run: Run) -> bool:
        """Whether a run from elsewhere is in time for each of its legs, and finds room."""
        self._enter_priority(run.route)
        here, left = None, run.release
        for leg, start in zip(run.route.legs, run.starts, strict=True):
            if start < left + self._problem.layout.hop(here, leg.buffer):
                return False
            here, left = leg.buffer, start + leg.duration
        return run.release >= self._floor and self.table.has_room(run)

    def keep(self, run: Run) -> Run:
        """Book a run at its own times."""
        self._enter_priority(run.route)
        self.table.book(run)
        self.runs.append(run)
        self._last_release = max(self._last_release, run.release)
        for picker, start in zip(run.pickers, run.starts, strict=True):
            self._starts[picker].append(start)
        return run

    def finish(self, routes: Iterable[Route]) -> Solution:
        for route in routes:
            self.send(route)
        return Solution.of(self._problem, self.runs)

    def _enter_priority(self, route: Route) -> None:
        priority = self._problem.demands[route.order].priority
        if priority != self._priority:
            self._priority, self._floor = priority, self._last_release


def dispatch(problem: Problem, routes: Sequence[Route]) -> Solution:
    return Dispatcher(problem).finish(routes)
