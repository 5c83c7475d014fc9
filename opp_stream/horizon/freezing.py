"""Turns a planned trip into a container, its instructions and its claims on stock."""

from collections import Counter
from collections.abc import Collection
from itertools import groupby

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.records import ContainerRecord, OrderRecord, PickRecord, Piece
from opp_stream.horizon.state import State
from opp_stream.horizon.tentative import Slot
from opp_stream.solver.wave import Pick, Trip


def still_holds(state: State, order: OrderRecord) -> bool:
    """Whether the stock and the pickers that an order's draft counts on are still there."""
    picks = _drafted_picks(state, order)
    if not all(state.crew.serves(pick.picker, pick.buffer) for pick in picks):
        return False
    needed: Counter[str] = Counter()
    for pick in picks if order.pending is None else ():
        needed[pick.location] += pick.quantity
    return all(state.stock.spare(location) >= units for location, units in needed.items())


def settle_stock(state: State, order: OrderRecord) -> None:
    """Set aside the stock of an order's draft, and give up what the draft could not find.

    From its first container on, an order's locations and its number of containers stand.
    """
    orders = [order]
    while orders:
        order = orders.pop()
        if order.pending is not None:
            continue
        draft = state.plan.drafts[order.id]
        state.stock.set_pending(order, [_piece(order, p) for p in _drafted_picks(state, order)])
        state.plan.changed_orders.add(order.id)
        order.shortfalls += draft.shortfalls
        if not order.pending:
            state.backlog.remove(order)
            state.plan.drop(order.id)
        # "No stock left" stays true only if those who took it do not move to other locations.
        scarce = {short.sku for short in draft.shortfalls if short.reason == "insufficient_stock"}
        scarce = {sku for sku in scarce if len(state.site.locations_by_sku[sku]) > 1}
        for rival in _drafted_users(state, scarce) if scarce else ():
            if rival.pending is None and still_holds(state, rival):
                orders.append(rival)


def offer_stock(
    state: State, skus: Collection[str], now: Ticks, to: OrderRecord | None = None
) -> None:
    """Share these products out anew among the orders that have no container yet.

    With `to`, only those less urgent than that order give back what they had set aside.
    """
    for order in list(state.stock.holders.values()):
        if order.containers or (to and order.urgency < to.urgency):
            continue
        if any(state.site.stocked_sku(line.sku) in skus for line in order.lines):
            state.stock.set_pending(order, None)
            state.plan.drop(order.id)
            state.plan.redo(now)
    if to is None:
        state.plan.restocked(skus, now)


def freeze(state: State, slot: Slot, trip: Trip, now: Ticks) -> None:
    """`trip` is the slot's picks at their final times."""
    books = state.books
    order = books.orders[trip.order_id]
    settle_stock(state, order)
    state.plan.take(slot)
    left = Counter(order.pending)
    left.subtract(_piece(order, pick) for pick in trip.picks)
    state.stock.set_pending(order, list(left.elements()))
    if not order.pending:
        state.backlog.remove(order)

    container_id = books.new_id("C", now)
    order.containers.append(container_id)
    container = ContainerRecord(
        id=container_id,
        order_id=order.id,
        wave_id=slot.wave_id,
        part=len(order.containers),
        parts=parts_of(state, order),
        release=trip.release,
        since=trip.release,
        route=tuple(buffer for buffer, _ in groupby(pick.buffer for pick in trip.picks)),
    )
    books.add(container)
    books.announce(container)
    state.belt.riding[container_id] = container
    for pick in trip.picks:
        _instruct(state, container, pick, now)


def parts_of(state: State, order: OrderRecord) -> int:
    picks = len(order.pending or ())
    return len(order.containers) - (-picks // (state.crew.layout.max_lines or picks or 1))


def _instruct(state: State, container: ContainerRecord, pick: Pick, now: Ticks) -> None:
    instruction_id = state.books.new_id("I", now)
    line = state.books.orders[container.order_id].lines[pick.line - 1]
    record = PickRecord(
        id=instruction_id,
        root=instruction_id,
        container_id=container.id,
        line=pick.line,
        sku=pick.sku,
        quantity=pick.quantity,
        location=pick.location,
        buffer=pick.buffer,
        picker=pick.picker,
        standard=state.crew.layout.pick_ticks(pick.quantity, line.pick_seconds),
        opened_at=now,
        start=pick.start,
        end=pick.end,
    )
    state.books.add(record)
    state.books.announce(record)
    state.stock.promise(pick.location, pick.quantity)


def _piece(order: OrderRecord, pick: Pick) -> Piece:
    line = order.lines[pick.line - 1]
    return line._replace(sku=pick.sku, quantity=pick.quantity, location=pick.location)


def _drafted_picks(state: State, order: OrderRecord) -> list[Pick]:
    return [pick for slot in state.plan.drafts[order.id].slots for pick in slot.trip.picks]


def _drafted_users(state: State, skus: set[str]) -> list[OrderRecord]:
    slots = (s for s in state.plan.slots if any(pick.sku in skus for pick in s.trip.picks))
    return [state.books.orders[slot.trip.order_id] for slot in slots]
