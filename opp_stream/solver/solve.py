"""The solver's entry points."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module

from opp_stream.domain.site import Method
from opp_stream.solver.assign.balance import balance
from opp_stream.solver.bounds import lower_bound
from opp_stream.solver.budget import Budget, WorkClock
from opp_stream.solver.construct.first_come import first_come
from opp_stream.solver.construct.initial import construct
from opp_stream.solver.day import whole_wave
from opp_stream.solver.day.planning import plan_day
from opp_stream.solver.day_plan import DayRequest
from opp_stream.solver.dispatch.passes import KERNELS
from opp_stream.solver.dispatch.search import dispatched, tables_for
from opp_stream.solver.improve.incumbent import Incumbent
from opp_stream.solver.memory import collector_paused
from opp_stream.solver.model.problem import Assignment, Problem
from opp_stream.solver.model.solution import Solution, trip_of
from opp_stream.solver.wave import Schedule, Wave

logger = logging.getLogger(__name__)

_SMALL_WAVE = 40
"""In lines. A wave up to this size has no use for compiled code."""

_WINDING_UP = 0.15
"""Time kept back for writing the schedule out, as a share of what constructing it took."""
_SECONDS_AN_ITERATION = 0.001
_LIVE_SHARE = 0.2
"""Of a live wave's iterations. The lookahead counts its own."""
_DAY_PLAN_SHARE = 0.4
"""Of the time, at most."""
_REPORTING_SHARE = 0.05
"""Of the time, for reports of progress."""


def construct_wave(wave: Wave) -> Schedule:
    """A valid schedule, quickly and without CP-SAT."""
    return solve_wave(wave, time_limit=0)


def solve_wave(
    wave: Wave,
    method: Method = "auto",
    time_limit: float = 1.0,
    workers: int | None = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Schedule], None] | None = None,
) -> Schedule:
    """The best schedule found in `time_limit` seconds, or by the time `stop` is set.

    The constructive plan is always made, however long that takes. If optimisation fails, the
    failure is logged and the best plan so far is returned with `fallback` set.
    """
    optimising = method != "first-come" and time_limit > 0
    if wave.day:
        return _answer_with_day_plan(wave, wave.day, method, use_model=optimising and wave.cp_sat)
    if optimising:
        load_optimiser(wave.line_count, wait=wave.max_iterations is not None)
    with collector_paused(wave.line_count):
        return _Solve(wave, method, _budget_for(wave, time_limit, stop), on_progress).run(
            workers, optimising=optimising
        )


def load_optimiser(lines: int | None = None, *, wait: bool = False) -> bool:
    """Load OR-Tools and, for more than a few lines, the compiled search: about a second in all.

    No time limit includes this. The first time on a machine, the search is compiled in the
    background, and only `wait` waits for that. Says whether all that such a wave needs is ready.
    """
    import_module("opp_stream.solver.improve.search")
    import_module("opp_stream.solver.improve.live")
    import_module("opp_stream.solver.day.linear_model")
    return (lines is not None and lines <= _SMALL_WAVE) or KERNELS.load(wait=wait)


def _answer_with_day_plan(
    wave: Wave, request: DayRequest, method: Method, *, use_model: bool
) -> Schedule:
    budget, day = Budget(0), None
    try:
        with collector_paused(wave.line_count):
            day = plan_day(wave.layout, request, use_model=use_model)
    except Exception:
        logger.exception("the day plan failed; the last one stands")
    return Schedule((), (), 0, 0, method, budget.spent, fallback=day is None, day=day)


def _budget_for(wave: Wave, time_limit: float, stop: threading.Event | None) -> Budget:
    if wave.max_iterations is None or not time_limit:
        return Budget(time_limit, stop)
    seconds = _SECONDS_AN_ITERATION * wave.max_iterations * (_LIVE_SHARE if wave.floor else 1)
    return Budget(seconds, stop, WorkClock())


class _Solve:
    def __init__(
        self,
        wave: Wave,
        method: Method,
        budget: Budget,
        on_progress: Callable[[Schedule], None] | None,
    ) -> None:
        self._wave, self._method, self._budget = wave, method, budget
        self._on_progress, self._next_report = on_progress, 0.0
        self._reported: Solution | None = None
        self._fallback = False

    def run(self, workers: int | None, *, optimising: bool) -> Schedule:
        with self._budget.step("construct"):
            problem = Problem(self._wave)
            if optimising and self._method == "auto" and not self._wave.floor:
                problem = self._under_day_plan(problem)
            assignment = balance(problem)
        if not problem.tasks or self._method == "first-come":
            with self._budget.step("construct"):
                best = first_come(problem) if problem.tasks else Solution.of(problem, [])
                incumbent = Incumbent(problem, best, lower_bound(problem, assignment))
        elif optimising and self._wave.floor and self._method == "auto":
            incumbent = self._for_the_lookahead(problem, assignment)
        else:
            incumbent = self._in_full(problem, assignment, workers, optimising=optimising)
        return self._schedule(incumbent)

    def _under_day_plan(self, problem: Problem) -> Problem:
        seconds = whole_wave.SECONDS_A_PICK * len(problem.tasks)
        if whole_wave.needs_day_plan(problem) and seconds < _DAY_PLAN_SHARE * self._budget.left:
            with self._surviving_failure():
                return Problem(whole_wave.with_day_plan(problem))
        return problem

    def _in_full(
        self, problem: Problem, assignment: Assignment, workers: int | None, *, optimising: bool
    ) -> Incumbent:
        budget = self._budget
        with budget.step("construct"):
            tables = tables_for(problem, assignment)
            incumbent = Incumbent(problem, construct(tables), lower_bound(problem, assignment))
        if not optimising:
            return incumbent
        from opp_stream.solver.improve.search import OutOfTime, WaveSearch

        budget.keep_back(0 if budget.repeats else _WINDING_UP * budget.spent)
        if not budget.left:
            self._fallback = not incumbent.finished
            return incumbent
        constructed = incumbent.best
        search = WaveSearch(incumbent, budget, workers, lambda: self._report(incumbent))
        with self._surviving_failure():
            try:
                getattr(search, self._method)(tables)
            except OutOfTime:
                self._fallback = True
        self._fallback |= search.unanswered and not incumbent.best.beats(constructed)
        return incumbent

    def _for_the_lookahead(self, problem: Problem, assignment: Assignment) -> Incumbent:
        """Nothing is constructed before step 1, as there is time for only one pass.

        A day plan has done both steps' work, and the model of step 2 has no lanes.
        """
        from opp_stream.solver.improve import live

        budget, wave = self._budget, self._wave
        has_steps = wave.cp_sat and not (wave.floor and wave.floor.pressures)
        if has_steps:
            with budget.step("step1"), self._surviving_failure():
                assignment = live.step1(problem, assignment, budget)
        with budget.step("construct"):
            best = dispatched(tables_for(problem, assignment))
            incumbent = Incumbent(problem, best, lower_bound(problem, assignment))
        if has_steps and not wave.layout.lanes:
            with budget.step("step2"), self._surviving_failure():
                live.step2(incumbent, budget)
        return incumbent

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            logger.exception("optimisation failed; the best plan so far stands")
            self._fallback = True

    def _report(self, incumbent: Incumbent) -> None:
        began = self._budget.spent
        if (
            self._on_progress
            and began >= self._next_report
            and incumbent.best is not self._reported
        ):
            self._reported = incumbent.best
            self._on_progress(self._schedule(incumbent))
            self._next_report = began + (self._budget.spent - began) / _REPORTING_SHARE

    def _schedule(self, incumbent: Incumbent) -> Schedule:
        problem = incumbent.problem
        return Schedule(
            trips=[trip_of(problem, run) for run in incumbent.best.by_release()],
            unplanned=problem.allocation.unplanned,
            makespan=incumbent.best.makespan,
            lower_bound=incumbent.bound.ticks,
            method=self._method,
            solve_seconds=self._budget.spent,
            step_seconds=dict(self._budget.step_seconds),
            waiting=problem.allocation.waiting,
            fallback=self._fallback,
            bottleneck=incumbent.bound.bottleneck() if incumbent.bound.ticks else None,
        )
