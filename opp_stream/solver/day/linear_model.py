"""Step 1 stretched over time: a linear model of the zones' loads at every cutoff, for OR-Tools.

It chooses where to pick and which orders to defer together, which the greedy rules cannot. It
defers the fewest orders, and then levels the loads at each cutoff with few stops.
"""

from collections.abc import Sequence

import numpy as np
from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from opp_stream.solver.day.capacity import Floats
from opp_stream.solver.day.cutoffs import Cutoffs, defer_largest
from opp_stream.solver.day.workload import Workload

_MOST_LINES, _MOST_ORDERS = 800, 600
"""The choices that are reopened. The others stay as they are, which bounds the time."""
_MOST_ITERATIONS = 20_000
# Costs for the time of one mean stop, where deferring an order costs 1.
_OVERLOAD, _HIGHEST_LOAD, _WORK = 10, 0.01, 0.01


def improve(
    workload: Workload, cutoffs: Cutoffs, chosen: Sequence[int], deferred: Sequence[int]
) -> tuple[list[int], list[int]]:
    """Better options for the flexible lines and orders to defer, or else the given ones."""
    model = _CutoffModel(workload, cutoffs, chosen, deferred)
    if answer := model.solve():
        rounded = defer_largest(workload.with_choices(answer[0]), cutoffs, answer[1])
        if cutoffs.costs[rounded].sum() <= cutoffs.costs[list(deferred)].sum():
            return answer[0], rounded
    return list(chosen), list(deferred)


class _CutoffModel:
    """Its variables are changes to the given choices. Loads count in mean stops of time."""

    def __init__(
        self, workload: Workload, cutoffs: Cutoffs, chosen: Sequence[int], deferred: Sequence[int]
    ) -> None:
        self._workload, self._cutoffs, self._chosen = workload, cutoffs, list(chosen)
        self._work, self._deferred = (
            workload.with_choices(chosen),
            np.zeros(len(workload.fixed), bool),
        )
        self._deferred[list(deferred)] = True
        self._scale: Floats = 1 / (cutoffs.rates * workload.mean_stop)
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._aim = self._solver.Objective()
        self._rows = self._add_loads()
        self._moves = self._add_moves()
        self._flips = self._add_deferrals(deferred) if deferred else {}

    def solve(self) -> tuple[list[int], list[int]] | None:
        if not (self._moves or self._flips):
            return None
        self._solver.SetSolverSpecificParametersAsString(
            f"max_number_of_iterations: {_MOST_ITERATIONS} use_dual_simplex: true"
        )
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        for (line, option), moved in self._moves.items():
            if moved.solution_value() > 0.5:
                self._chosen[line] = option
        for order, flipped in self._flips.items():
            self._deferred[order] ^= flipped.solution_value() > 0.5
        return self._chosen, np.flatnonzero(self._deferred).tolist()

    def _add_loads(self) -> list[list[pywraplp.Constraint]]:
        """[cutoff][resource]: the change in its load is that at the cutoff before, plus its own."""
        solver, rows = self._solver, list[list[pywraplp.Constraint]]()
        loads = (self._cutoffs.loads(self._work, self._deferred) * self._scale).tolist()
        before: list[pywraplp.Variable] = []
        for load, room in zip(loads, (self._cutoffs.room * self._scale).tolist(), strict=True):
            highest = self._variable(np.inf, _HIGHEST_LOAD)
            changes = [solver.NumVar(-np.inf, np.inf, "") for _ in load]
            rows.append([self._row(0, 0, (change, -1)) for change in changes])
            for row, earlier in zip(rows[-1], before, strict=False):
                row.SetCoefficient(earlier, 1)
            for resource, change in enumerate(changes):
                if resource < self._workload.zone_count:
                    self._row(-np.inf, -load[resource], (change, 1), (highest, -1))
                if room[resource] < np.inf:
                    overload = self._variable(np.inf, _OVERLOAD)
                    self._row(-np.inf, room[resource] - load[resource], (change, 1), (overload, -1))
            before = changes
        return rows

    def _add_moves(self) -> dict[tuple[int, int], pywraplp.Variable]:
        """By flexible line and option: 1 if the line moves there. Those due first are reopened."""
        lines, scale, moves = self._workload.flexible, self._scale.tolist(), {}
        cutoffs = self._cutoffs
        turns = np.where(self._deferred, cutoffs.if_deferred, cutoffs.of_order).tolist()
        soonest = sorted(range(len(lines)), key=lambda line: turns[lines[line].order])
        for line in soonest[:_MOST_LINES]:
            order, _, options = lines[line]
            rows, old, own = self._rows[turns[order]], options[self._chosen[line]], []
            for index, new in enumerate(options):
                if new.zone != old.zone:
                    more_work = (new.work - old.work) / self._workload.mean_stop
                    moved = moves[line, index] = self._variable(1, _WORK * (more_work + 0.01))
                    rows[old.zone].SetCoefficient(moved, -old.work * scale[old.zone])
                    rows[new.zone].SetCoefficient(moved, new.work * scale[new.zone])
                    own.append((moved, 1))
            if len(own) > 1:
                self._row(0, 1, *own)
        return moves

    def _add_deferrals(self, deferred: Sequence[int]) -> dict[int, pywraplp.Variable]:
        """By order: 1 if a deferred one is on time after all, or another is deferred."""
        cutoffs, flips = self._cutoffs, {}
        likeness = self._work @ (self._work[self._deferred].sum(0) * self._scale**2)
        last = cutoffs.if_deferred[self._deferred].max()
        able = ~self._deferred & (cutoffs.of_order < np.minimum(cutoffs.if_deferred, last))
        others = np.flatnonzero(able)
        others = others[np.argsort(-likeness[others], kind="stable")]
        half = _MOST_ORDERS // 2
        for order in [*deferred[-half:], *others[:half].tolist()]:
            sign = -1 if self._deferred[order] else 1
            flipped = flips[order] = self._variable(1, sign * float(cutoffs.costs[order]))
            for resource in np.flatnonzero(self._work[order]).tolist():
                load = sign * float(self._work[order, resource] * self._scale[resource])
                self._rows[cutoffs.of_order[order]][resource].SetCoefficient(flipped, -load)
                self._rows[cutoffs.if_deferred[order]][resource].SetCoefficient(flipped, load)
        return flips

    def _variable(self, most: float, cost: float) -> pywraplp.Variable:
        variable = self._solver.NumVar(0, most, "")
        self._aim.SetCoefficient(variable, cost)
        return variable

    def _row(
        self, least: float, most: float, *terms: tuple[pywraplp.Variable, float]
    ) -> pywraplp.Constraint:
        row = self._solver.Constraint(least, most)
        for variable, factor in terms:
            row.SetCoefficient(variable, factor)
        return row
