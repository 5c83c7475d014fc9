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

    def copy(self) -> "Dispatcher":
        twin = Dispatcher.__new__(Dispatcher)
        twin.__dict__.update(self.__dict__)
        twin.table, twin.runs = self.table.copy(), self.runs[:]
        twin._starts = defaultdict(list, {name: at[:] for name, at in self._starts.items()})
        return twin

    def send(self, route: Route) -> Run:
        """Place a container at the first times that fit."""
        self._enter_priority(route)
        first, release = route.legs[0], self._floor
        # Less urgent orders must wait for this release, so only the last class may put it off.
        may_wait = self._priority == self._problem.priorities[-1]
        recent = self._starts[first.pickers[0]][-_LOOK_BACK:]
        if len(recent) == _LOOK_BACK and (may_wait or self._problem.has_limits):
            release = max(release, min(recent) - self._problem.layout.travel[first.buffer])
        run = self.table.earliest_run(route, release)
        return self.keep(self.table.just_in_time(run) if may_wait else run)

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
