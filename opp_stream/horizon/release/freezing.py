"""Turns a planned trip into a container, its instructions and its claims on stock."""

from itertools import groupby

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.records import ContainerRecord, PickRecord
from opp_stream.horizon.state.reservations import last_part, parts_of, settle_stock, use_up
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.tentative import Slot
from opp_stream.solver.wave import Pick, Trip


def freeze(state: SiteState, slot: Slot, trip: Trip, now: Ticks) -> None:
    """`trip` is the slot's picks at their final times."""
    store = state.store
    order = store.orders[trip.order_id]
    settle_stock(state, order)
    state.plan.take(slot)
    use_up(state, order, trip.picks)

    container_id = store.new_id("C", now)
    container = ContainerRecord(
        id=container_id,
        order_id=order.id,
        wave_id=slot.wave_id,
        part=last_part(state, order) + 1,
        parts=parts_of(state, order) + 1,
        release=trip.release,
        since=trip.release,
        awaits_scan=state.depot.scans,
        route=tuple(buffer for buffer, _ in groupby(pick.buffer for pick in trip.picks)),
    )
    order.released = True
    store.add(container)
    state.belt.riding[container_id] = container
    for pick in trip.picks:
        _instruct(state, container, pick, now)


def _instruct(state: SiteState, container: ContainerRecord, pick: Pick, now: Ticks) -> None:
    instruction_id = state.store.new_id("I", now)
    line = state.store.orders[container.order_id].lines[pick.line - 1]
    record = PickRecord(
        id=instruction_id,
        root=instruction_id,
        container_id=container.id,
        order_id=container.order_id,
        line=pick.line,
        line_id=line.line_id,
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
    state.store.add(record)
    state.inventory.reserve(pick.location, pick.sku, pick.quantity)
