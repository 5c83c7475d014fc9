"""Describes the whole backlog for the day plan."""

from collections import Counter
from statistics import fmean, median

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.solver.day_plan import Arrivals, DayRequest, Staffing

_LEAST_WATCHED, _MOST_WATCHED = 60 * TICKS_PER_SECOND, 1800 * TICKS_PER_SECOND
"""How far back the orders are counted that say what is still to come."""
_STRETCHES = 10
_BATCH = 4
"""A stretch with this many times the usual work brought a batch, which says nothing of a rate."""
_SHORT_NOTICE = 0.05
"""The share of the orders that may be due sooner than `Arrivals.notice`."""


def day_request(state: SiteState, now: Ticks) -> DayRequest:
    layout = state.plannable_layout()
    under_way: Counter[str] = Counter()
    for container in state.belt.under_way():
        picks = state.store.open_picks(container)
        for pick in picks:
            under_way[pick.buffer] += pick.standard
        under_way.update(dict.fromkeys([pick.buffer for pick in picks], layout.visit))
    waiting = sorted(state.backlog, key=lambda order: order.arrival)
    return DayRequest(
        now=now,
        orders=[state.day_orders.of(order, now) for order in waiting],
        staffing=[Staffing(now, layout.pickers)],
        under_way=under_way,
        containers_aboard=len(state.belt.riding),
        paces={picker: state.activity.pace_of(picker) for picker in layout.pickers},
        arrivals=_arrivals(state, now),
        deferred=frozenset(state.plan.day.deferred),
        first_come=state.site.waves.method == "first-come",
    )


def _arrivals(state: SiteState, now: Ticks) -> Arrivals:
    orders = state.store.orders.values()
    since = max(now - _MOST_WATCHED, min(order.accepted_at for order in orders))
    if now - since < _LEAST_WATCHED:
        return Arrivals()
    length = (now - since) // _STRETCHES + 1
    stretches: list[list[OrderRecord]] = [[] for _ in range(_STRETCHES)]
    for order in orders:
        if since <= order.accepted_at <= now:
            stretches[(order.accepted_at - since) // length].append(order)
    most = _BATCH * median(map(len, stretches))
    steady = [stretch for stretch in stretches if len(stretch) <= most]
    recent = [order for stretch in steady for order in stretch]
    notices = sorted(order.due - order.accepted_at for order in recent if order.due is not None)
    return Arrivals(
        work_rate=fmean(_work_of(state, stretch) for stretch in steady) / length,
        notice=max(0, notices[int(_SHORT_NOTICE * len(notices))]) if notices else None,
    )


def _work_of(state: SiteState, orders: list[OrderRecord]) -> Ticks:
    layout = state.crew.layout
    return sum(
        layout.pick_ticks(line.quantity, line.pick_seconds) + layout.visit
        for order in orders
        for line in order.lines
        if line.quantity and (layout.pick_time or line.pick_seconds is not None)
    )
