"""The dispatcher, compiled. Only `compiled.loader` may be the first to import this."""

from inspect import getmembers, isfunction

import numpy as np
from numba.extending import register_jitable

from opp_stream.solver.compiled.arrays import Table
from opp_stream.solver.compiled.jit import kernel
from opp_stream.solver.dispatch.core import booking, loop, rule
from opp_stream.solver.dispatch.core.tables import PartialPlan, Shop, Style, blank_shop, blank_state

for _module in (booking, rule, loop):
    for _, _function in getmembers(_module, isfunction):
        register_jitable(
            _nrt=False, error_model="numpy", forceinline=_function is not loop.advance
        )(_function)

_ROW, _STATE = blank_state(0, 0, 0, 0, 0)
_ROWS, _INDEXES = _ROW[None], np.zeros(0, np.int64)


@kernel(blank_shop(), _STATE, Style(), 0, _ROW, _ROWS, _INDEXES, _INDEXES, _ROWS, np.zeros(0))
def extend(
    shop: Shop,
    state: PartialPlan,
    style: Style,
    until: int,
    row: Table,
    plans: Table,
    parents: Table,
    seeds: Table,
    children: Table,
    outlooks: Table,
) -> None:
    """Plan on from each parent with its own luck. `state` is a view of `row`, the workspace."""
    for child in range(len(parents)):
        for cell in range(len(row)):
            row[cell] = plans[parents[child], cell]
        state.totals[0].random = seeds[child]
        loop.advance(shop, state, style, until)
        outlooks[child] = rule.outlook(shop, state, style)
        for cell in range(len(row)):
            children[child, cell] = row[cell]
