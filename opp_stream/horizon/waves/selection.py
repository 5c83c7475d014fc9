"""Which orders a wave holds: the next in the day plan, and those whose fate must be decided."""

import heapq
import math
from collections.abc import Collection, Iterable, Iterator

from opp_stream.domain.packing import least_containers
from opp_stream.domain.shortfalls import item_of
from opp_stream.horizon.state.account import to_plan
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState

_STARVED_AFTER_BACKLOGS = 3
_SMALL_BACKLOG = 10
"""An order is starving once three backlogs' worth of orders, or 30, have come after it."""
_LARGE_ORDER_CONTAINERS = 50
_LARGE_CONTAINERS_A_WAVE = 1000


def in_turn(
    state: SiteState, orders: Iterable[OrderRecord], most: int, first: OrderRecord | None = None
) -> list[OrderRecord]:
    """By priority and then as in the day plan. Those that it does not know yet come behind."""
    turns = state.plan.turns

    def turn(order: OrderRecord) -> tuple[object, ...]:
        # One whose stock is reserved has begun to go, and should not be left half done.
        in_plan = -1 if order.pending else turns.get(order.id, math.inf)
        return order is not first, -order.priority, in_plan, order.urgency

    return heapq.nsmallest(most, orders, key=turn)


def select(
    state: SiteState, orders: list[OrderRecord], size: int, starving: OrderRecord | None
) -> list[OrderRecord]:
    """The first `size` that can go, in turn, and those that lack a picker or compete for stock."""
    waiting = state.plan.waiting
    able = [order for order in orders if order.id not in waiting] if waiting else orders
    chosen = dict.fromkeys(in_turn(state, able, size, starving))
    if room := min(len(able), state.site.waves.horizon_orders) - len(chosen):
        chosen |= dict.fromkeys(heapq.nsmallest(room, _rivals(state, able, chosen), _urgency))
    return [*_with_few_large_orders(state, chosen), *(o for o in orders if o.id in waiting)]


def starving_order(state: SiteState, orders: list[OrderRecord]) -> OrderRecord | None:
    """The oldest order of the highest priority, if newcomers keep going first. It is due now."""
    waiting = state.plan.waiting
    able = (order for order in orders if order.id not in waiting)
    oldest = min(able, key=lambda order: (-order.priority, order.arrival), default=None)
    patience = _STARVED_AFTER_BACKLOGS * max(len(state.backlog), _SMALL_BACKLOG)
    if oldest and state.store.site_record.counters["orders"] - oldest.arrival > patience:
        return oldest if oldest.due is None or not state.plan.turns else None
    return None


def _urgency(order: OrderRecord) -> tuple[int, float, int]:
    return order.urgency


def _rivals(
    state: SiteState, orders: list[OrderRecord], chosen: Collection[OrderRecord]
) -> Iterator[OrderRecord]:
    """Scarce stock goes by urgency and not by turn, and a shortage must be known early."""
    scarce, new = state.plan.scarce_skus, (order for order in orders if not order.waved)
    skus = {line.sku for order in (*chosen, *new) for line in order.lines}
    scarce.update(scarce_among(state, skus - scarce))
    for order in orders:
        if order not in chosen and (
            order.shortfalls or (scarce and any(line.sku in scarce for line in order.lines))
        ):
            yield order


def scarce_among(state: SiteState, skus: Iterable[str]) -> set[str]:
    """The products of which some waiting order may not get all that it wants."""
    scarce = set()
    for sku in skus:
        stock = [state.inventory.available(place.id) for place in state.locations.of(sku)]
        if math.inf not in stock:
            rivals = (order for order in state.backlog.wanting.get(sku, ()) if not order.pending)
            wanted = [line.quantity for o in rivals for line in o.lines if line.sku == sku]
            # A line that may not split can leave almost its size unused at each other location.
            if wanted and sum(wanted) + (max(wanted) - 1) * len(stock[1:]) > sum(stock):
                scarce.add(sku)
    return scarce


def _with_few_large_orders(
    state: SiteState, orders: Iterable[OrderRecord]
) -> Iterator[OrderRecord]:
    """Planning time grows with containers, so large orders queue once a wave has enough of them."""
    room = max(_LARGE_CONTAINERS_A_WAVE, state.site.waves.horizon_orders)
    for order in orders:
        containers = _containers_if_large(state, order)
        if room > 0 or not containers:
            room -= containers
            yield order


def _containers_if_large(state: SiteState, order: OrderRecord) -> int:
    lines = list(to_plan(order))
    if sum(line.quantity for line in lines) <= _LARGE_ORDER_CONTAINERS:
        return 0
    items = [item_of(state.site, line.sku, line.quantity) for line in lines]
    containers = least_containers(state.crew.layout, items)
    return containers if containers > _LARGE_ORDER_CONTAINERS else 0
