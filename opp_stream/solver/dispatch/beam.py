"""Beam search over the dispatcher's choices.

Many partial plans are each extended with their own random choices. Those with the best outlook
go on. The beam is as wide as the time allows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from opp_stream.solver.budget import Budget
from opp_stream.solver.compiled.arrays import Table
from opp_stream.solver.dispatch.core.tables import AGENDA, NEVER, TOTALS, Style
from opp_stream.solver.dispatch.passes import Extender, Stretch, replay
from opp_stream.solver.dispatch.shop import WaveTables

SECONDS_A_STOP = 1.5e-6
_SECONDS_A_STRETCH = 8e-5
_STRETCH = 0.7
"""In mean stops."""
_MOST_STRETCHES = 1000
_SURVIVING = 0.35
_TOTALS_CELLS, _AGENDA_CELLS = TOTALS.itemsize // 8, AGENDA.itemsize // 8
_MOST_CELLS = 2**22
"""In all the plans of a beam, which bounds its memory."""


class BeamResult(NamedTuple):
    """A finished plan that has not been written out."""

    cost: tuple[int, float]
    """Lateness, and the makespan with the weighted finishing times."""
    style: Style
    stretches: Sequence[Stretch]


def beam_search(
    tables: WaveTables,
    extender: Extender,
    style: Style,
    seed: int,
    budget: Budget,
    kept: Sequence[Stretch] = (),
    widest: int = NEVER,
) -> BeamResult:
    """The best plan that starts with `kept`. Once the time is up, one pass finishes it."""
    rng, exploring = np.random.default_rng(seed), style._replace(noise=style.exploring)
    plans, until = replay(tables, kept)[None], kept[-1].until if kept else 0
    step = max(1, int(_STRETCH * tables.shop.site["unit"][0]), tables.length // _MOST_STRETCHES)
    widest = min(widest, _MOST_CELLS // plans.shape[1])
    history: list[tuple[int, Style, Table, Table]] = []
    seconds, work = 100 * SECONDS_A_STOP, 100.0
    while left := _totals(plans)["stops_left"][0]:
        began = budget.now
        width = min(widest, int(0.95 * budget.left * work / (seconds * left)))
        # Nothing happens while every picker waits, as for an order that is held.
        until = max(until, _agendas(tables, plans)["decides"].min()) + step
        until, width, manner = (until, width, exploring) if width > 1 else (NEVER, 1, style)
        parents, seeds = np.arange(width) % len(plans), rng.integers(1, 2**31 - 1, width)
        children, outlooks = extender.extend(manner, int(until), plans, parents, seeds)
        # Equal outlooks are nearly always copies of one plan.
        best = np.unique(outlooks, return_index=True)[1][: max(1, int(_SURVIVING * width))]
        plans = children[best]
        history.append((int(until), manner, parents[best], seeds[best]))
        done = width * max(1, left - _totals(plans)["stops_left"][0])
        budget.charge(_SECONDS_A_STRETCH + done * SECONDS_A_STOP)
        seconds, work = 0.9 * seconds + budget.now - began, 0.9 * work + done

    finished = np.flatnonzero(_totals(plans)["stops_left"] == 0).tolist()
    cost, index = min((_cost(tables, plans[index, None]), index) for index in finished)
    stretches = []
    for until, manner, parents, seeds in reversed(history):
        stretches.append(Stretch(until, manner, int(seeds[index])))
        index = parents[index]
    return BeamResult(cost, style, [*kept, *reversed(stretches)])


def _cost(tables: WaveTables, plan: Table) -> tuple[int, float]:
    totals, problem = _totals(plan)[0], tables.problem
    flow = problem.wave.flow_weight * totals["flow"] / len(tables.routes)
    return int(totals["lateness"]), max(problem.frozen_end, int(totals["makespan"])) + float(flow)


def _totals(plans: Table) -> Table:
    return plans[:, :_TOTALS_CELLS].view(TOTALS)[:, 0]


def _agendas(tables: WaveTables, plans: Table) -> Table:
    """[plan, picker]."""
    return plans[:, _TOTALS_CELLS:][:, : _AGENDA_CELLS * len(tables.shop.pickers)].view(AGENDA)
