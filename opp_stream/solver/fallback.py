"""The plan for a wave of a running shift whose solver has failed. It has a time limit too."""

import logging
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from time import perf_counter

from opp_stream.domain.layout import Layout
from opp_stream.domain.packing import Item, least_containers
from opp_stream.solver.solve import construct_wave
from opp_stream.solver.stock.allocation import urgency
from opp_stream.solver.wave import Demand, Schedule, Wave

log = logging.getLogger(__name__)

_FIRST_PICKS = 1000
"""These are planned however short the time is, and so is the most urgent order."""
_TIME_MARGIN = 1.5


def fallback_plan(wave: Wave, seconds: float) -> Schedule:
    """The constructive plan for as many of the most urgent orders as about `seconds` allow.

    A plan cannot be interrupted, so a small one is timed first. Other orders are `postponed`.
    """
    began, ranked = perf_counter(), sorted(wave.demands, key=urgency)
    picks = list(accumulate(least_picks(wave.layout, demand) for demand in ranked))
    count = max(1, bisect_right(picks, _FIRST_PICKS))
    schedule = _plan_only(wave, ranked[:count])
    if count < len(ranked):
        spent = perf_counter() - began
        affordable = picks[count - 1] * (seconds - spent) / (_TIME_MARGIN * spent)
        if (more := bisect_right(picks, affordable)) > count:
            schedule = _plan_only(wave, ranked[:more])
    return schedule


def least_picks(layout: Layout, demand: Demand) -> int:
    """An order's size as planning feels it: one line may fill many containers."""
    sized = [Item(n.quantity, n.litres, n.kg) for n in demand.lines if n.litres or n.kg]
    return max(1, len(demand.lines), least_containers(layout, sized) if sized else 0)


def _plan_only(wave: Wave, chosen: Sequence[Demand]) -> Schedule:
    names = {demand.order_id for demand in chosen}
    part = replace(
        wave,
        demands=[demand for demand in wave.demands if demand.order_id in names],
        previous=[trip for trip in wave.previous if trip.order_id in names],
    )
    others = frozenset(demand.order_id for demand in wave.demands) - names
    return replace(_construct(part), postponed=others)


def _construct(wave: Wave) -> Schedule:
    """An order that breaks even the constructive plan waits, and the others go ahead."""
    try:
        return construct_wave(wave)
    except Exception:
        log.exception("a wave cannot be planned whole; orders that fail alone are left waiting")
    bare = replace(wave, previous=())
    sound = []
    for demand in wave.demands:
        with suppress(Exception):
            construct_wave(replace(bare, demands=[demand]))
            sound.append(demand)
    return construct_wave(replace(bare, demands=sound))
