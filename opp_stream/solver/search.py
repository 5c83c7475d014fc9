"""The methods: what is tried on a wave, in what order and for how long."""

import random
from itertools import count

from opp_stream.solver.balance import balance
from opp_stream.solver.beam import Style, sequence
from opp_stream.solver.budget import Budget
from opp_stream.solver.construct import greedy
from opp_stream.solver.cpsat import loads
from opp_stream.solver.cpsat.engine import Engine
from opp_stream.solver.cpsat.improve import WindowPicker, improve, polish
from opp_stream.solver.cpsat.window import Freedom, Window
from opp_stream.solver.dispatch import dispatch
from opp_stream.solver.flowshop import FlowShop
from opp_stream.solver.openshop import is_open_shop, open_shop
from opp_stream.solver.packing import pack
from opp_stream.solver.problem import Assignment
from opp_stream.solver.progress import Progress
from opp_stream.solver.reorder import reorder
from opp_stream.solver.solution import laps_of
from opp_stream.solver.tidy import tidy

_SMALL = 100
"""Up to this many picks, CP-SAT does best with the whole wave."""
_SMALL_WITH_LIMITS = 40
_SMALL_OPEN_SHOP = 150
_LARGEST_MODEL = 600
"""Past this many picks even `full` works in windows, or building would eat the time limit."""
_LARGEST_REORDER = 300
"""Containers. Each try of the local search times all that follow the one it moves."""

LOG = False


class Search:
    def __init__(self, progress: Progress, budget: Budget, workers: int | None) -> None:
        self._progress, self._problem, self._budget = progress, progress.problem, budget
        self._engine = Engine(workers)
        self._chance = random.Random(0)
        self._open_shop = is_open_shop(self._problem)
        self._rolling = self._problem.wave.flow_weight > 0
        small = _SMALL_WITH_LIMITS if self._problem.has_limits else _SMALL
        self._small = len(self._problem.tasks) <= (_SMALL_OPEN_SHOP if self._open_shop else small)
        self._windows = WindowPicker(self._chance, opening_first=self._rolling)

    @property
    def unanswered(self) -> bool:
        """CP-SAT was asked, and never answered."""
        return self._engine.calls > 0 and self._engine.answers == 0

    def _log(self, what: object) -> None:
        if LOG:
            p = self._progress
            print(f"{self._budget.spent:.3f}", what, p.best.cost[1:], p.bound.ticks)

    def _wanted(self, budget: Budget) -> bool:
        return budget.left > 0 and not self._progress.finished

    def auto(self, start: Assignment) -> None:
        progress, budget = self._progress, self._budget
        self._log("start")
        with budget.step("step1"):
            assignment = self._balance_finishes(start)
        self._log("step1")
        with budget.step("step2"):
            if self._small:
                self._sequence(assignment, budget.share(0.3), widest=32)
            else:
                self._sequence(assignment, budget.share(0.6))
        with budget.step("improve"):
            if self._rolling or progress.best.cost.lateness:
                self._reorder(budget.share(0.6))
            if self._rolling:
                self._in_windows([Freedom.ALL], budget, patience=2)
            elif self._small:
                self._on_the_whole(Freedom.ALL, budget)
            else:
                self._in_windows([Freedom.ALL, Freedom.TIMES], budget)
            self._tidy(Freedom.ALL)

    def pickers(self, start: Assignment) -> None:
        with self._budget.step("step1"):
            step1 = loads.level_pickers(self._problem, start, self._engine, self._budget.share(0.2))
        self._published_step2(step1.assignment)

    def buffers(self, start: Assignment) -> None:
        problem, engine, budget = self._problem, self._engine, self._budget
        with budget.step("step1"):
            start = balance(problem, by_buffer=True)
            step1 = loads.level_buffers(problem, start, engine, budget.share(0.15))
            start = balance(problem, step1.assignment, same_buffers=True)
            step1 = loads.level_pickers(
                problem, start, engine, budget.share(0.1), same_buffers=True
            )
        self._published_step2(step1.assignment)

    def full(self, _start: Assignment) -> None:
        with self._budget.step("improve"):
            self._solve_model(Freedom.ALL)

    def _published_step2(self, assignment: Assignment) -> None:
        with self._budget.step("step2"):
            self._progress.best = greedy(self._problem, assignment, hold_pickers=True)
            self._solve_model(Freedom.ROUTES)

    def _solve_model(self, freedom: Freedom) -> None:
        if len(self._problem.tasks) <= _LARGEST_MODEL:
            self._on_the_whole(freedom, self._budget)
        else:
            self._in_windows([freedom], self._budget)
        self._tidy(freedom)

    def _balance_finishes(self, start: Assignment) -> Assignment:
        problem, progress = self._problem, self._progress
        if not self._wanted(self._budget) or all(len(task.options) == 1 for task in problem.tasks):
            return start
        budget = self._budget.share(0.1, most=0.5)
        step1 = loads.level_finishes(problem, start, self._engine, budget, progress.bound.ticks)
        if step1.least and problem.allocation.complete:
            progress.raise_bound(step1.least)
        return balance(problem, step1.assignment)

    def _sequence(self, assignment: Assignment, budget: Budget, widest: int = 4096) -> None:
        """Step 2 by beam search, each pass wider than the last."""
        problem = self._problem
        if not self._wanted(budget):
            return
        routes = pack(problem, assignment, hold_pickers=self._open_shop)
        for seed in count(1):
            width = min(widest, 8 * 4**seed)
            if self._open_shop:
                found = open_shop(problem, routes, width, seed, budget)
            else:
                order = sequence(FlowShop(problem, routes, seed), Style(width=width), budget)
                found = dispatch(problem, order) if order else None
            if found:
                self._progress.offer(found)
            self._log(("beam", width, found and found.makespan))
            if not self._wanted(budget) or width == widest:
                return

    def _reorder(self, budget: Budget) -> None:
        best = self._progress.best
        if self._wanted(budget) and len(best.runs) <= _LARGEST_REORDER:
            self._progress.offer(reorder(self._problem, best, budget, self._chance))
            self._log("reorder")

    def _on_the_whole(self, freedom: Freedom, budget: Budget) -> None:
        if self._wanted(budget):
            self._improve(self._window(), freedom, budget)

    def _in_windows(self, freedoms: list[Freedom], budget: Budget, patience: float = 1e9) -> None:
        progress, fruitless = self._progress, 0
        seconds = budget.left / 8
        while self._wanted(budget) and fruitless < patience:
            freedom, before = self._chance.choice(freedoms), progress.best.cost
            span = self._windows.span(len(progress.best.runs), len(self._problem.tasks), freedom)
            window = self._window(*span)
            proven = self._improve(window, freedom, budget.share(1, most=seconds))
            if proven and window.is_whole and freedom is freedoms[0]:
                return
            self._windows.learn(freedom, proven=proven)
            fruitless = 0 if progress.best.cost[:3] < before[:3] else fruitless + 1

    def _window(self, first: int = 0, size: int | None = None) -> Window:
        progress = self._progress
        return Window(self._problem, progress.best, progress.bound.ticks, first, size)

    def _improve(self, window: Window, freedom: Freedom, budget: Budget) -> bool:
        outcome = improve(window, freedom, self._engine, budget)
        self._progress.offer(outcome.solution)
        self._progress.raise_bound(outcome.bound)
        self._log((freedom.name, len(window.before), len(window.free), outcome.proven))
        return outcome.proven

    def _tidy(self, freedom: Freedom) -> None:
        problem, progress = self._problem, self._progress
        progress.offer(tidy(problem, progress.best, self._budget.overtime(0.03)))
        lapping = any(laps_of(problem.layout, run.route) for run in progress.best.runs)
        if lapping and self._small and not self._rolling and self._budget.left:
            budget = self._budget.share(1, most=0.04)
            progress.offer(polish(self._window(), freedom, self._engine, budget))
            progress.offer(tidy(problem, progress.best, self._budget.overtime(0.03)))
        self._log("tidy")
