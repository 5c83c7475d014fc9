"""The solver's two entry points."""

import threading

from opp_stream.domain.site import Method
from opp_stream.solver.balance import balance
from opp_stream.solver.bounds import lower_bound
from opp_stream.solver.budget import Budget
from opp_stream.solver.construct import construct
from opp_stream.solver.first_come import first_come
from opp_stream.solver.problem import Problem
from opp_stream.solver.solution import trip_of
from opp_stream.solver.wave import Schedule, Wave


def construct_wave(wave: Wave) -> Schedule:
    """A valid schedule, quickly and without CP-SAT."""
    return solve_wave(wave, time_limit=0)


def solve_wave(
    wave: Wave,
    method: Method = "auto",
    time_limit: float = 1.0,
    workers: int | None = None,
    stop: threading.Event | None = None,
) -> Schedule:
    budget = Budget(time_limit, stop)
    with budget.step("construct"):
        problem = Problem(wave)
        assignment = balance(problem)
        bound = lower_bound(problem, assignment)
        best = first_come(problem) if method == "first-come" else construct(problem, assignment)
    return Schedule(
        trips=[trip_of(problem, run) for run in best.by_release()],
        unplanned=problem.allocation.unplanned,
        makespan=best.makespan,
        lower_bound=bound.ticks,
        method=method,
        solve_seconds=budget.spent,
        step_seconds=dict(budget.step_seconds),
        waiting=problem.allocation.waiting,
        bottleneck=bound.bottleneck(),
    )


def load_optimiser() -> None:
    """Import OR-Tools now, so that the first solve does not spend its time limit on that."""
