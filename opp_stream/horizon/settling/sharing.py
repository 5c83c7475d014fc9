"""Shares a product's stock out anew when there is more or less of it: the most urgent first."""

import heapq

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.settling import instructions
from opp_stream.horizon.settling.reconcile import Offer, can_gain, reconcile
from opp_stream.horizon.state.records import OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState


def share_stock(state: SiteState, now: Ticks) -> None:
    """Deal with every location and product that has changed since the last call."""
    inventory = state.inventory
    while inventory.changed or inventory.freed:
        changed, inventory.changed = inventory.changed, {}
        freed, inventory.freed = inventory.freed, set()
        touched = set()
        for location, before in changed.items():
            sku = state.locations.by_id[location].sku
            if inventory.available(location) > before:
                freed.add(sku)
            elif inventory.available(location) < 0:
                _resolve_overbooking(state, location, now)
            touched.add(sku)
        state.plan.freed_skus |= freed
        if freed and state.plan.waiting:
            state.plan.redo(now)
        for sku in sorted(touched | freed) if state.shortages else ():
            _offer(state, sku, now, is_freed=sku in freed)


def make_way(state: SiteState, urgent: OrderRecord, now: Ticks) -> None:
    """Less urgent orders without a container give back what they reserved of its products."""
    for order in [order for order in state.inventory.all_holders if not order.released]:
        shared = {line.sku for line in order.lines}.intersection(o.sku for o in urgent.lines)
        if shared and order.urgency > urgent.urgency:
            reconcile(state, order, now)


def _resolve_overbooking(state: SiteState, location: str, now: Ticks) -> None:
    """Move the least urgent claims away from a location that holds less than is reserved."""
    store, inventory, sku = state.store, state.inventory, state.locations.by_id[location].sku
    picks: dict[OrderRecord, list[PickRecord]] = {o: [] for o in inventory.holders[location]}
    for pick in store.picks_from[location].values():
        if pick.reserves_stock and pick.sku == sku and instructions.is_movable(state, pick):
            picks.setdefault(store.orders[pick.order_id], []).append(pick)
    claims = {
        order: sum(pick.quantity for pick in own)
        + sum(a.quantity for a in order.pending or () if a.location == location)
        for order, own in picks.items()
    }
    if not claims:
        return
    # Free all of them, and reserve them again for as long as the stock lasts.
    inventory.reserve(location, sku, -sum(claims.values()))
    for order in sorted(claims, key=lambda order: (not picks[order], order.urgency)):
        inventory.reserve(location, sku, claims[order])
        if inventory.available(location) >= 0:
            continue
        others = tuple(a for a in order.pending or () if a.location != location)
        if others != order.pending:
            inventory.set_pending(order, others)
            state.plan.drop(order.id)
        for pick in sorted(picks[order], key=lambda pick: -pick.start):
            if inventory.available(location) < 0:
                instructions.withdraw(state, pick, "no_stock", now)
        reconcile(state, order, now)


def _offer(state: SiteState, sku: str, now: Ticks, *, is_freed: bool) -> None:
    """Let the orders that lack a product have what more urgent ones leave of it."""
    shortages = state.shortages
    available = sum(
        max(0, state.inventory.available(place.id)) for place in state.locations.of(sku)
    )
    if not available:
        return
    lacking = {*shortages.open_orders(sku)}
    lacking.update(o for o in shortages.ended_orders(sku) if shortages.may_be_served(o, now))
    lacking = {order for order in lacking if is_freed or order.pending is not None}
    if not lacking:
        return
    rivals = (order for order in state.backlog.wanting.get(sku, ()) if order.pending is None)
    queue = [(order.urgency, order) for order in lacking.union(rivals)]
    heapq.heapify(queue)
    while lacking and available > 0:
        order = heapq.heappop(queue)[1]
        if order.released:
            before = _lacks(order, sku)
            reconcile(state, order, now, Offer(sku, available))
            available -= before - _lacks(order, sku)
        else:
            if order in lacking and (order.pending is None or can_gain(state, order, now)):
                reconcile(state, order, now)
            if order.pending is None and order in state.backlog:
                available -= sum(line.quantity for line in order.lines if line.sku == sku)
        lacking.discard(order)


def _lacks(order: OrderRecord, sku: str) -> int:
    return sum(short.quantity for short in order.shortfalls if short.sku == sku)
