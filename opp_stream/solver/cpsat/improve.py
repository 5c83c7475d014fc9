"""Step 2 and the whole model, on a whole wave or on windows of it."""

import random
from typing import Any, NamedTuple

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.budget import Budget
from opp_stream.solver.cpsat.engine import Engine
from opp_stream.solver.cpsat.model import WindowModel
from opp_stream.solver.cpsat.window import Freedom, Window
from opp_stream.solver.solution import Solution

_QUICK_START: dict[str, Any] = {
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "max_presolve_iterations": 1,
}
WHOLE: dict[str, Any] = {}
PART: dict[str, Any] = {}


class Outcome(NamedTuple):
    solution: Solution
    proven: bool
    """Nothing better exists within the window and its freedom."""
    bound: Ticks = 0
    """On the makespan of every plan."""


def improve(window: Window, freedom: Freedom, engine: Engine, budget: Budget) -> Outcome:
    model = WindowModel(window, freedom)
    model.minimise_length()
    answer = engine.solve(
        model.model, budget, **_QUICK_START | (WHOLE if window.is_whole else PART)
    )
    if answer.values is None:
        return Outcome(window.solution, False)
    bound = answer.bound * window.grain if model.bounds_the_makespan else 0
    return Outcome(model.read(answer.values), answer.proven, bound)


def polish(window: Window, freedom: Freedom, engine: Engine, budget: Budget) -> Solution:
    """Shorten lead times and drop laps, at no cost in the other aims."""
    model = WindowModel(window, freedom)
    model.minimise_dawdling()
    answer = engine.solve(model.model, budget, **_QUICK_START)
    return window.solution if answer.values is None else model.read(answer.values)


class WindowPicker:
    """Chooses where to look next, and sizes windows to what CP-SAT can finish."""

    def __init__(self, chance: random.Random, *, opening_first: bool) -> None:
        self._chance, self._opening_first = chance, opening_first
        self._picks = dict.fromkeys(Freedom, 30.0)
        self._turn = 0

    def span(self, containers: int, picks: int, freedom: Freedom) -> tuple[int, int]:
        """The first container, in order of launch, and how many."""
        size = min(containers, max(3, round(self._picks[freedom] * containers / picks)))
        last = containers - size
        # Pickers run dry at the ends of a plan, and only the opening of a rolling one is kept.
        ends = (0, 0) if self._opening_first else (last, 0, last)
        places = (*ends, self._chance.randint(0, last))
        self._turn += 1
        return places[(self._turn - 1) % len(places)], size

    def learn(self, freedom: Freedom, *, proven: bool) -> None:
        self._picks[freedom] = max(10, self._picks[freedom] * (1.25 if proven else 0.9))
