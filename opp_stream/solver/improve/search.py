"""The methods: what is tried on a wave, in what order and for how long."""

import random
from collections.abc import Callable

from opp_stream.processes import usable_cores
from opp_stream.solver.assign.balance import balance
from opp_stream.solver.assign.packing import pack
from opp_stream.solver.budget import Budget
from opp_stream.solver.construct.openshop import is_open_shop, open_shop
from opp_stream.solver.construct.tidy import tidy
from opp_stream.solver.dispatch import styles
from opp_stream.solver.dispatch.passes import KERNELS
from opp_stream.solver.dispatch.search import BeamSearches, dispatched, tables_for
from opp_stream.solver.dispatch.shop import WaveTables
from opp_stream.solver.improve.cpsat import loads
from opp_stream.solver.improve.cpsat.engine import Engine
from opp_stream.solver.improve.cpsat.improve import WindowPicker, improve
from opp_stream.solver.improve.cpsat.window import Freedom, Window
from opp_stream.solver.improve.incumbent import Incumbent
from opp_stream.solver.improve.local_search import reorder
from opp_stream.solver.model.problem import Assignment

# Sizes in picks.
_SMALL = 100
"""Up to this size CP-SAT does best with the whole wave."""
_SMALL_WITH_LIMITS = 40
_SMALL_OPEN_SHOP = 150
_LARGEST_MODEL = 600
"""Past this size even `full` works in windows, or building the model would eat the time limit."""
_LARGEST_FOR_WINDOWS = 10_000
"""Past this size `auto` gains next to nothing from a window, or from tidying."""
_LARGEST_REORDER = 300
"""Each try of the local search times all the containers after the one that it moves."""

_NARROW, _WIDEST = 32, 4096
_DISPATCHING = 0.7
"""Step 2's share of the time that step 1 leaves."""
_PASSES_BEFORE_CP_SAT, _MOST_PASSES = 3, 200
"""Of the dispatcher, in a small wave."""
_OPENING = 6
_SECONDS_A_PICK = 3e-5
"""For one pass over a wave, on a typical machine."""


class OutOfTime(Exception):
    """There is no time to make even the first plan of the method asked for."""


class WaveSearch:
    """Improves `incumbent` in place. Each method takes the tables that construction used."""

    def __init__(
        self, incumbent: Incumbent, budget: Budget, workers: int | None, save: Callable[[], None]
    ) -> None:
        """`save` is called before CP-SAT schedules, in case that crashes."""
        self._save = save
        self._incumbent, self._problem, self._budget = incumbent, incumbent.problem, budget
        wave, self._picks = self._problem.wave, len(self._problem.tasks)
        self._pass_seconds = budget.step_seconds["construct"]
        """About what one pass over the whole wave takes. Steps that cannot stop go by this."""
        self._engine = Engine(workers, wave.seed)
        self._threads = min(self._engine.workers, usable_cores())
        if budget.repeats:
            # CP-SAT's threads race each other. The beam search's do not.
            self._engine.workers, self._pass_seconds = 1, _SECONDS_A_PICK * self._picks
        self._rng = random.Random(wave.seed)
        self._open_shop = is_open_shop(self._problem)
        self._rolling = wave.flow_weight > 0
        small = _SMALL_WITH_LIMITS if self._problem.has_limits else _SMALL
        self._small = self._picks <= (_SMALL_OPEN_SHOP if self._open_shop else small)
        self._suits_windows = self._picks <= _LARGEST_FOR_WINDOWS and not wave.layout.lanes
        """CP-SAT's model has no lanes, and among many containers its plans seldom suit them."""

    @property
    def unanswered(self) -> bool:
        return self._engine.gave_nothing

    def auto(self, start: WaveTables) -> None:
        budget, wave = self._budget, self._problem.wave
        with budget.step("step1"):
            assignment = self._choose_locations(start.assignment)
        with budget.step("step2"):
            if self._open_shop:
                self._search_open_shop(assignment, budget.share(0.6))
            elif self._wanted(budget, 0.4):
                changed = assignment != start.assignment
                self._dispatch(tables_for(self._problem, assignment) if changed else start)
        with budget.step("improve"):
            if self._rolling or self._incumbent.best.cost.lateness:
                self._reorder(budget.share(0.6 if self._rolling else 0.4))
            if wave.cp_sat and self._rolling:
                self._improve_the_opening()
            elif wave.cp_sat:
                self._improve_the_makespan()
            self._tidy()

    def pickers(self, _start: WaveTables) -> None:
        with self._budget.step("step1"):
            start = balance(self._problem, weigh_stops=False)
            step1 = loads.level_pickers(self._problem, start, self._engine, self._budget.share(0.2))
        self._published_step2(step1.assignment)

    def buffers(self, _start: WaveTables) -> None:
        """Where a buffer has several pickers, their loads are levelled second."""
        problem, engine, budget = self._problem, self._engine, self._budget
        with budget.step("step1"):
            start = balance(problem, weigh_stops=False, by_buffer=True)
            start = loads.level_buffers(problem, start, engine, budget.share(0.15)).assignment
            start = balance(problem, start, weigh_stops=False, same_buffers=True)
            step1 = loads.level_pickers(
                problem, start, engine, budget.share(0.1), same_buffers=True
            )
        self._published_step2(step1.assignment)

    def full(self, _start: WaveTables) -> None:
        with self._budget.step("improve"):
            self._solve_model(Freedom.ALL)

    def _wanted(self, budget: Budget, passes: float = 0.1) -> bool:
        """Whether there is anything to gain, and the time to try."""
        return budget.left > passes * self._pass_seconds and not self._incumbent.finished

    def _published_step2(self, assignment: Assignment) -> None:
        with self._budget.step("step2"):
            if self._budget.overtime(0.1).left + 0.2 < self._pass_seconds:
                raise OutOfTime
            tables = tables_for(
                self._problem, assignment, hold_pickers=not self._problem.layout.lanes
            )
            self._incumbent.best = dispatched(tables)
            self._solve_model(Freedom.ROUTES)

    def _solve_model(self, freedom: Freedom) -> None:
        if self._picks <= _LARGEST_MODEL:
            self._on_the_whole(freedom, self._budget)
        else:
            self._in_windows([freedom], self._budget)
        self._tidy()

    def _choose_locations(self, start: Assignment) -> Assignment:
        problem, incumbent = self._problem, self._incumbent
        is_wanted = problem.wave.cp_sat and self._wanted(self._budget, 0.8)
        if not is_wanted or all(len(task.options) == 1 for task in problem.tasks):
            return start
        budget = self._budget.share(0.1, most=0.5)
        if not self._small:
            return loads.level_with_few_stops(problem, start, self._engine, budget)
        step1 = loads.level_finishes(problem, start, self._engine, budget, incumbent.bound.ticks)
        if step1.least and problem.allocation.complete:
            incumbent.raise_bound(step1.least)
        return step1.assignment

    def _search_open_shop(self, assignment: Assignment, budget: Budget) -> None:
        """Each beam is wider than the last."""
        problem, width = self._problem, _NARROW
        budget.keep_back(0.25 * self._pass_seconds)
        routes = pack(problem, assignment, hold_pickers=True)
        while width <= (8 * _NARROW if self._small else _WIDEST) and self._wanted(budget, 0.6):
            self._incumbent.offer(open_shop(problem, routes, width, self._seed(), budget))
            width += width // 2

    def _dispatch(self, tables: WaveTables) -> None:
        """Step 2: single passes for a small wave or until the search is compiled, else beams."""
        incumbent, cp_sat, passes = self._incumbent, self._problem.wave.cp_sat, 0
        windows_follow = cp_sat and self._suits_windows
        budget = self._budget.share(_DISPATCHING if windows_follow else 1)
        while self._wanted(budget, 0.6) and (self._small or not KERNELS.ready):
            if self._small and passes == (_PASSES_BEFORE_CP_SAT if cp_sat else _MOST_PASSES):
                return
            style = styles.varied(
                styles.for_one_pass(self._problem), self._rng, 0.4 if passes else 0
            )
            incumbent.offer(dispatched(tables, style, 1 + passes))
            budget.charge(self._pass_seconds)
            passes += 1
        if self._wanted(budget, 0.4) and KERNELS.ready and not self._small:
            tables = tables_for(self._problem, tables.assignment) if passes else tables
            budget.keep_back(0.2 * self._pass_seconds)
            beams = BeamSearches(tables, self._threads, self._rng, incumbent.bound.ticks)
            incumbent.offer(beams.run(budget))

    def _improve_the_opening(self) -> None:
        """Only the first containers of a rolling plan are kept, and the next wave is waiting."""
        if self._wanted(self._budget):
            size = min(_OPENING, len(self._incumbent.best.runs))
            self._improve(self._window(0, size), Freedom.ALL, self._budget.share(0.1 * size))

    def _improve_the_makespan(self) -> None:
        if self._small or (self._open_shop and self._picks <= _LARGEST_MODEL):
            self._on_the_whole(Freedom.ALL, self._budget)
        elif self._suits_windows:
            self._in_windows([Freedom.ALL, Freedom.TIMES], self._budget)

    def _reorder(self, budget: Budget) -> None:
        if self._wanted(budget) and self._picks <= _LARGEST_REORDER:
            self._incumbent.offer(reorder(self._problem, self._incumbent.best, budget, self._rng))

    def _on_the_whole(self, freedom: Freedom, budget: Budget) -> None:
        if self._wanted(budget):
            self._improve(self._window(), freedom, budget)

    def _in_windows(self, freedoms: list[Freedom], budget: Budget) -> None:
        """Until time is up, or the first of the freedoms is exhausted on the whole wave."""
        windows, seconds = WindowPicker(self._rng), max(budget.left / 8, 0.1)
        while self._wanted(budget):
            freedom = self._rng.choice(freedoms)
            window = self._window(
                *windows.span(len(self._incumbent.best.runs), self._picks, freedom)
            )
            proven = self._improve(window, freedom, budget.share(1, most=seconds))
            if proven and window.is_whole and freedom is freedoms[0]:
                return
            windows.learn(freedom, proven=proven)

    def _window(self, first: int = 0, size: int | None = None) -> Window:
        incumbent = self._incumbent
        return Window(self._problem, incumbent.best, incumbent.bound.ticks, first, size)

    def _improve(self, window: Window, freedom: Freedom, budget: Budget) -> bool:
        self._save()
        outcome = improve(window, freedom, self._engine, budget)
        self._incumbent.offer(outcome.solution)
        self._incumbent.raise_bound(outcome.bound)
        return outcome.proven

    def _tidy(self) -> None:
        budget = self._budget.overtime(0.02)
        if budget.left > 0.1 * self._pass_seconds and self._picks <= _LARGEST_FOR_WINDOWS:
            self._incumbent.offer(tidy(self._problem, self._incumbent.best, budget))

    def _seed(self) -> int:
        return self._rng.getrandbits(32)
