"""Step 2 for a wave of any size: which beam searches to run, and for how long."""

import random
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.assign.packing import pack
from opp_stream.solver.budget import Budget
from opp_stream.solver.dispatch import styles
from opp_stream.solver.dispatch.beam import SECONDS_A_STOP, BeamResult, beam_search
from opp_stream.solver.dispatch.core.tables import Style
from opp_stream.solver.dispatch.passes import KERNELS, Extender, Stretch, runs_of, whole_pass
from opp_stream.solver.dispatch.shop import WaveTables
from opp_stream.solver.model.problem import Assignment, Problem
from opp_stream.solver.model.solution import Solution

_REACH = 32
_INTERPRETED_WORK = 12_000
"""Picks times reach. A pass in plain Python looks at fewer containers the longer the wave."""
_NARROW = 60
_HOPELESS = 1.06
"""Where a beam beats every single pass by this much, the time is better spent on beams."""
_SPREADS = 0.1, 0.3, 0.6
_CUTS = 0.85, 0.7, 0.92, 0.8
"""How much of the best plan each further try keeps."""


def tables_for(
    problem: Problem, assignment: Assignment, *, hold_pickers: bool = False
) -> WaveTables:
    reach = _REACH if KERNELS.ready else min(_REACH, 2 + _INTERPRETED_WORK // len(problem.tasks))
    routes = pack(problem, assignment, hold_pickers=hold_pickers)
    return WaveTables(problem, routes, assignment, min(reach, len(routes)))


def dispatched(tables: WaveTables, style: Style | None = None, seed: int = 1) -> Solution:
    """One pass. It is compiled if that is ready, and never waits for it."""
    style = style or styles.for_one_pass(tables.problem)
    if not KERNELS.ready and len(tables.problem.tasks) > _INTERPRETED_WORK:
        style = styles.hasty(style)
    return Solution.of(tables.problem, runs_of(tables, whole_pass(style, seed)))


class BeamSearches:
    """`KERNELS` must be ready."""

    def __init__(self, tables: WaveTables, threads: int, rng: random.Random, bound: Ticks) -> None:
        self._tables, self._rng, self._bound = tables, rng, bound
        self._pool = ThreadPoolExecutor(threads, "dispatch")
        self._extender = Extender(tables, self._pool, threads - 1)
        self._drafts: list[BeamResult] = []
        """Each better than the one before."""

    def run(self, budget: Budget) -> Solution:
        """Narrow beams find a style; a wide one follows, and then others redo the plan's end."""
        with self._pool:
            for style in styles.for_beams(self._tables.problem):
                if not self._drafts or self._wanted(budget):
                    self._try(style, budget.share(0.04), widest=_NARROW)
            if self._wanted(budget):
                fitted = self._fitted_style(budget.share(0.3))
                self._try(fitted, budget.share(0.05), widest=_NARROW)
            if self._wanted(budget):
                self._try(self._best.style, budget.share(0.8))
            for tries, cut in enumerate(_CUTS):
                best = self._best
                kept = best.stretches[: int(cut * len(best.stretches))]
                if self._wanted(budget):
                    style = styles.varied(best.style, self._rng)
                    self._try(style, budget.share(1 / (len(_CUTS) - tries)), kept)
        return Solution.of(self._tables.problem, runs_of(self._tables, self._best.stretches))

    @property
    def _best(self) -> BeamResult:
        return self._drafts[-1]

    def _wanted(self, budget: Budget) -> bool:
        """Whether there is anything to gain, and the time for a pass or two."""
        passes = budget.left / (SECONDS_A_STOP * len(self._tables.shop.stops))
        return passes > 2 and self._best.cost > (0, self._bound)

    def _try(
        self,
        style: Style,
        budget: Budget,
        kept: Sequence[Stretch] = (),
        widest: int = 20_000,
    ) -> BeamResult:
        seed = self._rng.getrandbits(32)
        draft = beam_search(self._tables, self._extender, style, seed, budget, kept, widest)
        if not self._drafts or draft.cost < self._best.cost:
            self._drafts.append(draft)
        return draft

    def _fitted_style(self, budget: Budget) -> Style:
        """Hill climbing on whole passes, which show what a beam is too short-sighted to see."""
        untried, best = styles.for_beams(self._tables.problem), None
        while self._wanted(budget):
            if untried or not best:
                style = untried.pop()
            else:
                style = styles.varied(best.style, self._rng, self._rng.choice(_SPREADS))
            draft = self._try(style, budget, widest=1)
            best = draft if not best or draft.cost <= best.cost else best
            lateness, length = best.cost
            if not (untried or lateness) and length > _HOPELESS * self._best.cost[1]:
                break
        return (best or self._best).style
