"""Both steps for a wave that the lookahead goes on with.

The lookahead sets the order and the times better than a plan can, but it moves one line at a time
and sees only so far. So most of the time goes to step 1, over the whole wave.
"""

from opp_stream.solver.budget import Budget
from opp_stream.solver.improve.cpsat import loads
from opp_stream.solver.improve.cpsat.engine import Engine
from opp_stream.solver.improve.cpsat.improve import improve
from opp_stream.solver.improve.cpsat.window import Freedom, Window
from opp_stream.solver.improve.incumbent import Incumbent
from opp_stream.solver.model.problem import Assignment, Problem

_LEAST_SECONDS = 0.005
"""A step gets this long even if a large backlog has used up the time."""
_PICKS_A_SECOND = 1000
"""How large a window CP-SAT can make anything of."""
_MOST_PICKS = 30


def step1(problem: Problem, start: Assignment, budget: Budget) -> Assignment:
    if all(len(task.options) == 1 for task in problem.tasks):
        return start
    return loads.level_with_few_stops(problem, start, _engine(problem), _share(budget, 0.65))


def step2(incumbent: Incumbent, budget: Budget) -> None:
    """The first containers, which are the only ones that the next wave does not plan again."""
    if incumbent.finished:
        return
    problem, budget = incumbent.problem, _share(budget, 0.5)
    most, size = min(_MOST_PICKS, _PICKS_A_SECOND * budget.left), 0
    for run in incumbent.best.by_release():
        most -= len(run.route.legs)
        if size and most < 0:
            break
        size += 1
    window = Window(problem, incumbent.best, incumbent.bound.ticks, 0, size, shifts=False)
    incumbent.offer(improve(window, Freedom.TIMES, _engine(problem), budget).solution)


def _engine(problem: Problem) -> Engine:
    """Threads take longer to start and stop than these searches have."""
    return Engine(1, problem.wave.seed)


def _share(budget: Budget, fraction: float) -> Budget:
    share = budget.share(fraction)
    share.keep_back(min(0, share.left - _LEAST_SECONDS))
    return share
