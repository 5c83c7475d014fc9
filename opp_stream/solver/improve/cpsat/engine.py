"""Building a fully hinted CP-SAT model, and solving it within a budget."""

import logging
import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from ortools.sat.python import cp_model

from opp_stream.processes import usable_cores
from opp_stream.solver.budget import Budget

log = logging.getLogger(__name__)

Term: TypeAlias = cp_model.LinearExpr | int

NO_LOCAL_SEARCH: dict[str, Any] = {"use_feasibility_jump": False, "ignore_subsolvers": ["ls*"]}
"""CP-SAT's local search crashes on a cumulative whose intervals are all constant (OR-Tools 9.12
to 9.15), and presolve can leave one in any model."""

_POLL_SECONDS = 0.02
_MOST_WORKERS = 8
_FAIR_SECONDS = 0.25
"""With less time than this, getting no answer is ordinary on a busy machine."""
_SECONDS_A_UNIT_OF_WORK = 10
"""Of CP-SAT's deterministic time, on models like these."""
_SECONDS_A_CONSTRAINT = 4e-5


class CpSatFailure(Exception):
    """CP-SAT refused a model that has a known solution."""


class HintedModel(cp_model.CpModel):
    """A model whose every variable is made together with its value in the plan at hand."""

    def integer(self, least: int, most: int, now: int) -> cp_model.IntVar:
        variable = self.new_int_var(least, most, "")
        self.add_hint(variable, now)
        return variable

    def flag(self, now: bool) -> cp_model.IntVar:
        return self.integer(0, 1, int(now))

    def is_constant(self, interval: cp_model.IntervalVar) -> bool:
        """Whether every variable in it, its presence included, has just one value."""
        constraint = self.proto.constraints[interval.index]
        parts = constraint.interval.start, constraint.interval.size, constraint.interval.end
        used = [*constraint.enforcement_literal, *(index for part in parts for index in part.vars)]
        domains = (list(self.proto.variables[max(index, ~index)].domain) for index in used)
        return all(domain[0] == domain[-1] for domain in domains)


class Answer(NamedTuple):
    values: cp_model.CpSolver | None
    """None if time ran out before any solution."""
    proven: bool
    bound: int
    """On the objective."""


class Engine:
    def __init__(self, workers: int | None = None, seed: int = 0) -> None:
        self.workers = workers or default_workers()
        self.calls = 1000 * seed % 2**30
        self._answered = self._kept_silent = False

    @property
    def gave_nothing(self) -> bool:
        """CP-SAT had a fair chance, and has never answered."""
        return self._kept_silent and not self._answered

    def solve(self, model: cp_model.CpModel, budget: Budget, **parameters: Any) -> Answer:
        """Blocks until the model is solved or the budget ends. Ctrl-C stops it and is raised.

        Raises:
            CpSatFailure: The model is invalid or infeasible.
        """
        seconds = budget.left
        if not seconds:
            return Answer(None, False, 0)
        self.calls += 1
        solver = cp_model.CpSolver()
        defaults = {
            "max_time_in_seconds": seconds,
            "num_workers": self.workers,
            "random_seed": self.calls,
            "catch_sigint_signal": False,
            # These cost more than they save on models that are solved within a second.
            "cp_model_probing_level": 0,
            "symmetry_level": 0,
            "max_presolve_iterations": 1,
            **NO_LOCAL_SEARCH,
        }
        if budget.repeats:
            del defaults["max_time_in_seconds"]
            defaults["max_deterministic_time"] = seconds / _SECONDS_A_UNIT_OF_WORK
        for name, value in (defaults | parameters).items():
            if isinstance(value, list):
                getattr(solver.parameters, name).extend(value)
            else:
                setattr(solver.parameters, name, value)
        status = _solve_interruptibly(solver, model, budget)
        if budget.repeats:
            building = _SECONDS_A_CONSTRAINT * len(model.proto.constraints)
            budget.charge(building + _SECONDS_A_UNIT_OF_WORK * solver.deterministic_time)
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            raise CpSatFailure(f"{solver.status_name(status)} {model.validate()}".strip())
        if status == cp_model.UNKNOWN:
            self._kept_silent |= seconds >= _FAIR_SECONDS
            return Answer(None, False, 0)
        self._answered = True
        return Answer(solver, status == cp_model.OPTIMAL, round(solver.best_objective_bound))


def _solve_interruptibly(
    solver: cp_model.CpSolver, model: cp_model.CpModel, budget: Budget
) -> cp_model.CpSolverStatus:
    """Python handles signals only between its own instructions, so CP-SAT gets a thread."""
    with ThreadPoolExecutor(1, "cp-sat") as pool:
        solving = pool.submit(solver.solve, model)
        try:
            while budget.left and not solving.done():
                wait([solving], _POLL_SECONDS)
        finally:
            # A stop that comes before the search has begun is lost, so it is repeated.
            while not solving.done():
                solver.stop_search()
                wait([solving], _POLL_SECONDS)
        return solving.result()


def default_workers() -> int:
    """`OPP_SOLVER_THREADS` if it is set, else one a core, up to 8."""
    chosen = os.environ.get("OPP_SOLVER_THREADS", "").strip()
    if chosen.isdecimal() and 1 <= int(chosen) <= 256:
        return int(chosen)
    if chosen:
        log.warning("OPP_SOLVER_THREADS is ignored: %r is not a number from 1 to 256", chosen)
    return _one_a_core()


@cache
def _one_a_core() -> int:
    return min(usable_cores(), _MOST_WORKERS)
