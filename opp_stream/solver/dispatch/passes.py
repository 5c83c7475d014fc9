"""Runs the dispatcher: compiled and on several threads, or as plain Python until it is compiled."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.compiled.arrays import Table
from opp_stream.solver.compiled.loader import Kernels
from opp_stream.solver.dispatch.core import loop
from opp_stream.solver.dispatch.core.tables import NEVER, PartialPlan, Shop, Style
from opp_stream.solver.dispatch.shop import WaveTables
from opp_stream.solver.model.route import Run

KERNELS = Kernels("opp_stream.solver.dispatch.core.kernels")

_LEAST_FOR_A_THREAD = 24
"""Fewer plans than this are extended sooner than a thread wakes."""


class Stretch(NamedTuple):
    """Part of a plan, as the way to make it again."""

    until: Ticks
    style: Style
    seed: int


def whole_pass(style: Style, seed: int = 1) -> list[Stretch]:
    return [Stretch(NEVER, style, seed)]


def runs_of(tables: WaveTables, stretches: Sequence[Stretch]) -> list[Run]:
    if not KERNELS.ready:
        return _interpreted(tables, stretches)
    replay(tables, stretches)
    shop = tables.shop
    return tables.runs(shop.containers["release"], shop.stops["start"], shop.stops["picker"])


def replay(tables: WaveTables, stretches: Iterable[Stretch]) -> Table:
    """The partial plan that these lead to. `KERNELS` must be ready."""
    plans, first = tables.start[None], np.zeros(1, np.int64)
    extender = Extender(tables)
    for until, style, seed in stretches:
        plans, _ = extender.extend(style, until, plans, first, np.array([seed], np.int64))
    return plans[0]


class Extender:
    """Extends many plans at once. The result does not depend on the number of threads."""

    def __init__(
        self, tables: WaveTables, pool: ThreadPoolExecutor | None = None, helpers: int = 0
    ) -> None:
        self._pool = pool
        self._workspaces = [(tables.shop, *tables.blank_state())]
        for _ in range(helpers):
            self._workspaces.append((Shop(*map(np.copy, tables.shop)), *tables.blank_state()))

    def extend(
        self, style: Style, until: Ticks, plans: Table, parents: Table, seeds: Table
    ) -> tuple[Table, Table]:
        """Each parent planned on with its own seed, and the outlook of each."""
        from opp_stream.solver.dispatch.core.kernels import extend

        count = len(parents)
        children, outlooks = np.empty((count, plans.shape[1]), np.int64), np.empty(count)
        parts = max(1, min(len(self._workspaces), count // _LEAST_FOR_A_THREAD))

        def work(part: int) -> None:
            shop, row, state = self._workspaces[part]
            own = slice(count * part // parts, count * (part + 1) // parts)
            results = children[own], outlooks[own]
            extend(shop, state, style, until, row, plans, parents[own], seeds[own], *results)

        helping = [self._pool.submit(work, part) for part in range(1, parts) if self._pool]
        work(0)
        for helper in helping:
            helper.result()
        return children, outlooks


def _interpreted(tables: WaveTables, stretches: Iterable[Stretch]) -> list[Run]:
    row, blank = tables.blank_state()
    row[:] = tables.start
    shop, state = Shop(*map(_objects, tables.shop)), PartialPlan(*map(_objects, blank))
    for until, style, seed in stretches:
        state.totals[0].random = seed
        loop.advance(shop, state, style, until)
    return tables.runs(
        np.array([container.release for container in shop.containers]),
        np.array([stop.start for stop in shop.stops]),
        np.array([stop.picker for stop in shop.stops]),
    )


def _objects(table: Table) -> list[object]:
    """Python reads an object's attributes a hundred times as fast as those of a numpy record."""
    names, rows = table.dtype.names, table.tolist()
    return (
        [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in rows] if names else rows
    )
