"""Turns what a wave drafted for an order into reserved stock and recorded shortfalls."""

from collections import Counter
from collections.abc import Iterable

from opp_stream.domain.packing import least_containers
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.account import BLOCKING
from opp_stream.horizon.state.obstacles import explain, item_of, shortfall
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.solver.wave import Pick


def still_holds(state: SiteState, order: OrderRecord) -> bool:
    """Whether the stock and the pickers that an order's draft counts on are still there."""
    picks = _drafted_picks(state, order)
    if not all(state.crew.serves(pick.picker, pick.buffer) for pick in picks):
        return False
    needed: Counter[str] = Counter()
    for pick in picks if order.pending is None else ():
        needed[pick.location] += pick.quantity
    return all(state.inventory.available(location) >= units for location, units in needed.items())


def note_shortfalls(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    """Record what an order's draft lacks, so that the wait for it starts and a WMS hears of it."""
    draft = state.plan.drafts[order.id]
    if order.pending is not None or not (draft.shortfalls or order.shortfalls):
        return
    shortfalls = [short for short in order.shortfalls if short.reason in BLOCKING]
    for short in draft.shortfalls:
        line = order.lines[short.line - 1]
        if short.reason == "ship_complete":
            shortfalls.append(shortfall(order, line, short.quantity, "ship_complete"))
        else:
            used = {p.location for p in _drafted_picks(state, order) if p.line == line.line}
            shortfalls.append(explain(state, order, line, short.quantity, used))
    state.shortages.record(order, sorted(shortfalls, key=lambda short: short.line), now)


def settle_stock(state: SiteState, order: OrderRecord) -> None:
    """Reserve the stock of an order's draft. From then on no wave changes its locations."""
    orders = [order]
    while orders:
        order = orders.pop()
        if order.pending is not None:
            continue
        draft = state.plan.drafts[order.id]
        _reserve(state, order, _units_of(_drafted_picks(state, order)))
        state.plan.changed_orders.add(order.id)
        if not order.pending:
            state.plan.drop(order.id)
        # "No stock left" stays true only if those who took it do not move to other locations.
        scarce = {short.sku for short in draft.shortfalls if short.reason == "insufficient_stock"}
        scarce = {sku for sku in scarce if len(state.locations.of(sku)) > 1}
        for rival in _drafted_users(state, scarce) if scarce else ():
            if rival.pending is None and still_holds(state, rival):
                orders.append(rival)


def use_up(state: SiteState, order: OrderRecord, picks: Iterable[Pick]) -> None:
    """These reserved units have a container now."""
    left: Counter[tuple[int, str]] = Counter()
    for allocation in order.pending or ():
        left[allocation.line, allocation.location or ""] += allocation.quantity
    _reserve(state, order, left - _units_of(picks))


def _units_of(picks: Iterable[Pick]) -> Counter[tuple[int, str]]:
    """By line and location."""
    units: Counter[tuple[int, str]] = Counter()
    for pick in picks:
        units[pick.line, pick.location] += pick.quantity
    return units


def last_part(state: SiteState, order: OrderRecord) -> int:
    """A container that was withdrawn at the depot, or lost, gives up its number."""
    containers = state.store.containers_of(order)
    return max((c.part for c in containers if not (c.withdrawn or c.lost)), default=0)


def parts_of(state: SiteState, order: OrderRecord) -> int:
    if not order.pending:
        return last_part(state, order)
    if (draft := state.plan.drafts.get(order.id)) and draft.slots:
        return last_part(state, order) + len(draft.slots)
    items = [item_of(state, allocation.sku, allocation.quantity) for allocation in order.pending]
    return last_part(state, order) + max(1, least_containers(state.crew.layout, items))


def _reserve(state: SiteState, order: OrderRecord, units: Counter[tuple[int, str]]) -> None:
    allocations = tuple(
        order.lines[line - 1]._replace(quantity=quantity, location=location)
        for (line, location), quantity in units.items()
    )
    state.inventory.set_pending(order, allocations)
    if not allocations:
        state.backlog.remove(order)


def _drafted_picks(state: SiteState, order: OrderRecord) -> list[Pick]:
    return [pick for slot in state.plan.drafts[order.id].slots for pick in slot.trip.picks]


def _drafted_users(state: SiteState, skus: set[str]) -> list[OrderRecord]:
    slots = (s for s in state.plan.slots if any(pick.sku in skus for pick in s.trip.picks))
    return [state.store.orders[slot.trip.order_id] for slot in slots]
