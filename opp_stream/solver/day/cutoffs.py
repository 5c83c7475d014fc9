"""Where to pick and which orders to defer, so that each cutoff's work fits before it.

These greedy rules give a first answer, which `linear_model` improves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from opp_stream.solver.day.capacity import Flags, Floats
from opp_stream.solver.day.workload import Workload

_VISIT_WEIGHT = 4
"""A visit that is saved shortens the whole day, and not just one zone's share of it."""
_LATER_WORK_WEIGHT = 0.3
_ROOM_KEPT = 0.1
"""Of a cutoff's room, which an order that has missed an earlier one may not take."""
_SHARE_A_ROUND = 0.25
"""Of an overload. It is weighed again after orders for this much of it have been deferred."""


@dataclass(frozen=True, slots=True)
class Cutoffs:
    """The times by which work must be done. The last has no limit."""

    times: Floats
    """Of all but the last."""
    room: Floats
    """[cutoff, resource]: the work that fits before it."""
    of_order: NDArray[np.intp]
    if_deferred: NDArray[np.intp]
    """By order: its cutoff once it is deferred. Its own, if it cannot be."""
    costs: Floats
    """By order: that of deferring it, about 1."""
    busy: Floats
    """By resource: work that comes before all of this."""
    rates: Floats

    def loads(self, work: Floats, deferred: Flags) -> Floats:
        """[cutoff, resource]: all that must be done before it."""
        loads = np.zeros_like(self.room)
        np.add.at(loads, np.where(deferred, self.if_deferred, self.of_order), work)
        loads[0] += self.busy
        return loads.cumsum(0)


def choose_zones(workload: Workload, cutoffs: Cutoffs) -> list[int]:
    """An option for each flexible line: the least busy zone with room before its cutoff."""
    loads = cutoffs.loads(workload.fixed, np.zeros(len(workload.fixed), bool))
    blended = ((1 - _LATER_WORK_WEIGHT) * loads + _LATER_WORK_WEIGHT * loads[-1]).tolist()
    spare = (cutoffs.room - loads).tolist()
    lines, rates, turns = workload.flexible, cutoffs.rates.tolist(), cutoffs.of_order.tolist()
    chosen, added = [0] * len(lines), [0.0] * len(rates)
    for index in sorted(range(len(lines)), key=lambda index: turns[lines[index].order]):
        order, _, options = lines[index]
        load, room = blended[turns[order]], spare[turns[order]]
        ends = [
            (added[z] + work > room[z], (load[z] + added[z] + _VISIT_WEIGHT * work) / rates[z])
            for _, z, work in options
        ]
        chosen[index] = ends.index(min(ends))
        added[options[chosen[index]].zone] += options[chosen[index]].work
    return chosen


def defer_largest(work: Floats, cutoffs: Cutoffs, already: Sequence[int] = ()) -> list[int]:
    """The orders to defer, as they were chosen: those with most work where there is too much.

    This is Moore and Hodgson's rule for the fewest late jobs, on several resources at once.
    """
    chosen, deferred = list(already), np.zeros(len(work), bool)
    deferred[chosen] = True
    loads = cutoffs.loads(work, deferred)
    for cutoff in range(len(loads) - 1):
        able = (cutoffs.of_order <= cutoff) & (cutoff < cutoffs.if_deferred)
        while (excess := (loads[cutoff] - cutoffs.room[cutoff]).clip(0)).any():
            candidates = np.flatnonzero(able & ~deferred)
            weights = excess / cutoffs.rates**2
            relief = np.minimum(work[candidates], excess) @ weights
            if not relief.any():
                break
            best = np.argsort(-relief / cutoffs.costs[candidates], kind="stable")
            best = best[relief[best] > 0]
            count = np.searchsorted(relief[best].cumsum(), _SHARE_A_ROUND * excess @ weights)
            for order in candidates[best[: max(1, int(count))]].tolist():
                loads[cutoffs.of_order[order] : cutoffs.if_deferred[order]] -= work[order]
                deferred[order] = True
                chosen.append(order)
    return chosen


def fit_behind_own_cutoff(
    work: Floats, cutoffs: Cutoffs, loads: Floats, dues: Floats, is_late: Flags
) -> list[int]:
    """The late orders for which the cutoffs up to the end of their grace have room to spare."""
    spare, fitting = (1 - _ROOM_KEPT) * cutoffs.room - loads, []
    next_cutoffs = np.searchsorted(cutoffs.times, dues, side="right")
    for order in sorted(np.flatnonzero(is_late).tolist(), key=dues.tolist().__getitem__):
        passed = spare[next_cutoffs[order] : cutoffs.if_deferred[order]]
        if (passed.clip(0) >= work[order]).all():
            passed -= work[order]
            fitting.append(order)
    return fitting
