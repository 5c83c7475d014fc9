"""Brings an order's instructions and reservations into line with its account.

Every event that bears on an order ends here. One without a container is simply planned again.
For a released one, what is no longer wanted is taken back, what is missing is looked for, and
what cannot be found is recorded as a shortfall.
"""

from collections import Counter
from typing import NamedTuple

from opp_stream.domain.plan import Unplanned
from opp_stream.domain.spelling import loose
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.settling import instructions, sourcing, trimming
from opp_stream.horizon.settling.instructions import ContainerLoader
from opp_stream.horizon.settling.sourcing import Found, StockSearch
from opp_stream.horizon.state.account import (
    LineAccount,
    accounts_of,
    allocations_of,
    respell,
    to_plan,
)
from opp_stream.horizon.state.obstacles import explain, obstacle, shortfall
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState


class Offer(NamedTuple):
    """Stock that no more urgent order needs."""

    sku: str
    units: float


def reconcile(state: SiteState, order: OrderRecord, now: Ticks, offer: Offer | None = None) -> None:
    """Units that were already short are looked for only within an `offer`, as others may wait."""
    state.store.review(order)
    if order.released:
        _reconcile_released(state, order, now, offer)
    else:
        _plan_again(state, order, now)


def can_gain(state: SiteState, order: OrderRecord, now: Ticks) -> bool:
    """Whether an order without a container would get more if it were planned again."""
    if any(line.sku != state.locations.stocked_sku(line.sku) for line in order.lines):
        return True
    accounts = accounts_of(state.store, order)
    search = StockSearch(state, order)
    found = [search.find(account, account.missing) for account in accounts]
    if not order.ship_complete:
        return any(found) or any(sourcing.is_better_elsewhere(state, a) for a in accounts)
    # It may lack another product by now, and must be woken by that one.
    shortfalls = _all_or_nothing(state, order, accounts, found)
    if shortfalls:
        state.shortages.record(order, shortfalls, now)
    return not shortfalls


def _plan_again(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    state.plan.drop(order.id)
    state.backlog.remove(order)
    state.inventory.set_pending(order, () if order.cancelled else None)
    respell(state.store, state.locations, order)
    lines = () if order.cancelled else order.lines
    lacks = {line.line: blocked for line in lines if (blocked := obstacle(state, order, line))}
    if lacks and order.ship_complete:
        state.inventory.set_pending(order, ())
        rest = (o for o in lines if o.quantity and not o.closed and o.line not in lacks)
        lacks |= {o.line: shortfall(order, o, o.quantity, "ship_complete") for o in rest}
    elif order.shortfalls and not order.cancelled:
        # What the last wave found lacking stands until the next one, so that its wait goes on.
        wanted = {line.line: line.quantity for line in to_plan(order)}
        lacks = {
            short.line: short.model_copy(update={"quantity": min(short.quantity, units)})
            for short in order.shortfalls
            if (units := wanted.get(short.line))
        } | lacks
    state.shortages.record(order, [lacks[line] for line in sorted(lacks)], now)
    _queue(state, order, now)


def _queue(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    if not order.is_held and to_plan(order) and order not in state.backlog:
        state.backlog.add(order, now)
    if order.id in state.backlog.waved and order.id not in state.plan.drafts:
        state.plan.redo(now)


def _reconcile_released(
    state: SiteState, order: OrderRecord, now: Ticks, offer: Offer | None
) -> None:
    _finish_confirmed(state, order, now)
    respell(state.store, state.locations, order)
    accounts = accounts_of(state.store, order)
    reserved_before = allocations_of(accounts)
    needs = _trim_all(state, order, accounts, now, offer)
    _set_reserved(state, order, accounts)

    loader = ContainerLoader(state, order, now)
    search = StockSearch(state, order, loader.detour)
    # A shortage that a late correction reveals may wait for stock like any other.
    is_served = state.shortages.may_be_served(order, now) or (
        offer is None and state.site.stock.wait_seconds > 0 and not order.ship_complete
    )
    is_served = is_served and not order.is_held
    found = [search.find(a, n if is_served else 0) for a, n in zip(accounts, needs, strict=True)]
    if order.ship_complete and not _waits_for_its_hold(order) and not order.cancelled:
        shortfalls = _load_all_or_nothing(state, order, accounts, found, loader, now)
    else:
        _load(loader, accounts, found)
        shortfalls = None
    _set_reserved(state, order, accounts)
    if shortfalls is None:
        shortfalls = _shortfalls(state, order, accounts)
    state.shortages.record(order, shortfalls, now)

    for account in accounts:
        trimming.mark_surplus(state, account)
    if order.pending != reserved_before:
        state.plan.drop(order.id)
    if not order.pending:
        state.backlog.remove(order)
    _queue(state, order, now)


def _finish_confirmed(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    """Picks that were confirmed ahead of the plan's clock are done once the plan is upset."""
    early = [
        pick for pick in state.store.picks_of(order) if pick.confirmed and pick.state == "open"
    ]
    for pick in sorted(early, key=lambda pick: pick.start):
        instructions.finish(state, pick, now)
        state.belt.send_to_exit(state.store.containers[pick.container_id], now)


def _waits_for_its_hold(order: OrderRecord) -> bool:
    """What such an order misses is not looked for yet, so it is not short either."""
    return order.is_held and order.finished_at is None


def _trim_all(
    state: SiteState,
    order: OrderRecord,
    accounts: list[LineAccount],
    now: Ticks,
    offer: Offer | None,
) -> list[int]:
    """Gives the units to look for, for each line."""
    short: Counter[int] = Counter()
    for rest in () if order.ship_complete else order.shortfalls:
        short[rest.line] += rest.quantity
    needs, available = [], offer.units if offer else 0
    for account in accounts:
        stays_short = min(short[account.line.line], max(0, account.missing))
        trimming.trim(state, order, account, now)
        is_offered = offer is not None and loose(account.line.sku) == loose(offer.sku)
        offered = int(min(stays_short, available)) if is_offered else 0
        stays_short, available = stays_short - offered, available - offered
        if account.missing > stays_short and sourcing.is_better_elsewhere(state, account):
            trimming.take_back(state, account, now)
        needs.append(account.missing - stays_short)
    return needs


def _set_reserved(state: SiteState, order: OrderRecord, accounts: list[LineAccount]) -> None:
    if (allocations := allocations_of(accounts)) != order.pending:
        state.inventory.set_pending(order, allocations)


def _load(loader: ContainerLoader, accounts: list[LineAccount], found: list[Found]) -> None:
    for account, places in zip(accounts, found, strict=True):
        for place, units in places:
            loader.load(account, place, units)


def _load_all_or_nothing(
    state: SiteState,
    order: OrderRecord,
    accounts: list[LineAccount],
    found: list[Found],
    loader: ContainerLoader,
    now: Ticks,
) -> list[Unplanned]:
    if not _all_or_nothing(state, order, accounts, found):
        _load(loader, accounts, found)
        return []
    has_enough = [a.missing <= sourcing.total(f) for a, f in zip(accounts, found, strict=True)]
    lacked = {short.line for short in order.shortfalls if short.reason != "ship_complete"}
    if lacked and not state.shortages.may_be_served(order, now):  # Nothing was looked for.
        has_enough = [account.line.line not in lacked for account in accounts]
    for account in accounts:
        trimming.take_back(state, account, now)
    return _ship_complete_shortfalls(state, order, accounts, has_enough)


def _all_or_nothing(
    state: SiteState, order: OrderRecord, accounts: list[LineAccount], found: list[Found]
) -> list[Unplanned]:
    """The shortfalls of an order that ships complete; none if what was found completes it."""
    has_enough = [a.missing <= sourcing.total(f) for a, f in zip(accounts, found, strict=True)]
    if all(has_enough) and not any(account.line.fault for account in accounts):
        return []
    return _ship_complete_shortfalls(state, order, accounts, has_enough)


def _ship_complete_shortfalls(
    state: SiteState, order: OrderRecord, accounts: list[LineAccount], has_enough: list[bool]
) -> list[Unplanned]:
    shortfalls = []
    for account, enough in zip(accounts, has_enough, strict=True):
        if account.line.fault or not enough:
            shortfalls.append(_explain(state, order, account))
        elif account.missing > 0:
            shortfalls.append(shortfall(order, account.line, account.missing, "ship_complete"))
    return shortfalls


def _shortfalls(
    state: SiteState, order: OrderRecord, accounts: list[LineAccount]
) -> list[Unplanned]:
    if order.cancelled:
        return []
    is_sought = not _waits_for_its_hold(order)
    lacking = (a for a in accounts if a.line.fault or (a.missing > 0 and is_sought))
    return [_explain(state, order, account) for account in lacking]


def _explain(state: SiteState, order: OrderRecord, account: LineAccount) -> Unplanned:
    line = account.line
    missing = max(0, line.quantity - account.picked_units) if line.fault else account.missing
    return explain(state, order, line, missing, sourcing.locations_used(account))
