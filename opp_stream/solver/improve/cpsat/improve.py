"""Step 2 and the whole model, on a whole wave or on windows of it."""

import random
from typing import Any, NamedTuple

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.budget import Budget
from opp_stream.solver.improve.cpsat.engine import Engine
from opp_stream.solver.improve.cpsat.model import WindowModel
from opp_stream.solver.improve.cpsat.window import Freedom, Window
from opp_stream.solver.model.solution import Solution

_PROVABLE_PICKS = 150
"""In larger models a thread is better spent on CP-SAT's own neighbourhood search than on proof."""


class WindowOutcome(NamedTuple):
    solution: Solution
    proven: bool
    """Nothing better exists within the window and its freedom."""
    bound: Ticks = 0
    """On the makespan of every plan."""


def improve(window: Window, freedom: Freedom, engine: Engine, budget: Budget) -> WindowOutcome:
    model = WindowModel(window, freedom)
    # A gap this small can only be in the laps, which are not worth a proof.
    parameters: dict[str, Any] = {"absolute_gap_limit": model.most_laps // 3}
    if sum(len(leg.picks) for run in window.free for leg in run.route.legs) <= _PROVABLE_PICKS:
        parameters["cp_model_presolve"] = False
        if engine.workers == 2:
            # The bound is mostly tight, so one thread works up from it while the other works down.
            parameters |= {"subsolvers": ["no_lp", "core"], "num_full_subsolvers": 2}
    elif engine.workers == 2:
        parameters["subsolvers"] = ["no_lp"]
    answer = engine.solve(model.model, budget, **parameters)
    if answer.values is None:
        return WindowOutcome(window.solution, False)
    return WindowOutcome(
        model.read(answer.values), answer.proven, model.makespan_bound(answer.bound)
    )


class WindowPicker:
    """Chooses where to look next, and sizes windows to what CP-SAT can finish."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._picks = dict.fromkeys(Freedom, 30.0)
        self._turn = 0

    def span(self, containers: int, picks: int, freedom: Freedom) -> tuple[int, int]:
        """The first container, in order of launch, and how many."""
        size = min(containers, max(3, round(self._picks[freedom] * containers / picks)))
        last = containers - size
        # Pickers run dry at the ends of a plan, so those come up most.
        places = last, 0, last, self._rng.randint(0, last)
        self._turn += 1
        return places[(self._turn - 1) % len(places)], size

    def learn(self, freedom: Freedom, *, proven: bool) -> None:
        self._picks[freedom] = max(10, self._picks[freedom] * (1.25 if proven else 0.9))
