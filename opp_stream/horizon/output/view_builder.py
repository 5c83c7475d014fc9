"""Builds the read-only views of a site from its state."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from opp_stream.domain.outputs import OrderStatus, StockAlert, WaveSummary
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_seconds
from opp_stream.horizon.output.alerts import needs_action
from opp_stream.horizon.output.expected import shown_end
from opp_stream.horizon.output.publisher import instruction_of, release_of
from opp_stream.horizon.output.views import (
    ContainerView,
    Gauges,
    OrderView,
    PickerView,
    PickView,
    ShelfView,
    SiteView,
)
from opp_stream.horizon.state.records import ContainerRecord, OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.tentative import Slot

_LOOK_BACK = 300 * TICKS_PER_SECOND
_LOOK_AHEAD = 900 * TICKS_PER_SECOND
_HOUR = 3600 * TICKS_PER_SECOND
_LEAST_WORKED = 60 * TICKS_PER_SECOND


def gauges(state: SiteState, now: Ticks) -> Gauges:
    load = Counter(dict.fromkeys(state.crew.roster, 0))
    for container in state.belt.riding.values():
        for pick in state.store.open_picks(container):
            load[pick.picker] += pick.standard
    for slot in state.plan.slots:
        for planned in slot.trip.picks:
            load[planned.picker] += planned.end - planned.start
    shown = _open_statuses(state)
    belt_time, alerts = state.belt.time(now), list(_alerts(state))
    return Gauges(
        backlog=len(state.backlog),
        open_orders=len(shown),
        frozen_containers=sum(
            (container.exit_at or belt_time + 1) > belt_time
            for container in state.belt.riding.values()
        ),
        late_orders=sum(status.late for status in shown),
        stuck_orders=sum(status.stuck for status in shown),
        waiting_orders=sum(bool(status.waiting_for) for status in shown),
        conveyor_running=state.belt.running,
        picker_load_seconds={picker: to_seconds(ticks) for picker, ticks in load.items()},
        short_orders=sum(
            order.status.state == "short" for order in state.store.orders.values() if order.status
        ),
        plannable_orders=len(state.backlog)
        - sum(bool(draft.waiting_for) for draft in state.plan.drafts.values()),
        awaiting_stock_orders=sum(bool(status.awaited) for status in shown),
        held_orders=sum(status.not_before is not None for status in shown),
        empty_locations=sum(alert.state == "empty" for alert in alerts),
        low_locations=sum(alert.state == "low" for alert in alerts),
        recount_locations=sum(alert.recount for alert in alerts),
        on_hold_orders=sum(status.hold is not None for status in shown),
        silent_buffers=tuple(sorted(set(state.belt.silent_pickers().values()))),
        depot_away=state.depot.is_away(now),
    )


def site_view(state: SiteState, waves: Iterable[WaveSummary], now: Ticks) -> SiteView:
    recent = (pick for pick in state.store.picks.values() if pick.state != "withdrawn")
    picks = [_frozen(state, p) for p in recent if p.state == "open" or p.end > now - _LOOK_BACK]
    soon = (slot for slot in state.plan.slots if state.plan.release(slot) < now + _LOOK_AHEAD)
    picks += _tentative(state, soon)
    riding = state.belt.riding.values()
    return SiteView(
        now=now,
        gauges=gauges(state, now),
        pickers=[picker_view(state, picker, now) for picker in state.crew.roster],
        containers=[_container(state, c, now) for c in riding if (c.exit_at or now + 1) > now],
        picks=[pick for pick in picks if pick.start < now + _LOOK_AHEAD],
        waves=list(waves),
        shelves=[_shelf(alert) for alert in _alerts(state)],
        stopped_at=state.store.site_record.stopped_at,
    )


def order_view(state: SiteState, order_id: str) -> OrderView | None:
    order = state.store.find_order(order_id)
    if not isinstance(order, OrderRecord) or order.status is None:
        return None
    picks = [_frozen(state, p) for p in state.store.picks_of(order) if p.state != "withdrawn"]
    if draft := state.plan.drafts.get(order.id):
        # A draft moves with every look ahead. The order has one time, that of its status.
        end, shown = state.plan.end(draft.slots), shown_end(order.status)
        picks += _tentative(state, draft.slots, (shown or end) - end if not picks else 0)
    return OrderView(
        order.status,
        sorted(picks, key=lambda pick: pick.start),
        [instruction_of(state, pick) for pick in state.store.picks_of(order)],
        [release_of(state, container) for container in state.store.containers_of(order)],
    )


def sure_counts(state: SiteState) -> dict[tuple[str, str], int]:
    inventory, locations = state.inventory, state.locations
    return {
        (name, place.sku): int(inventory.on_shelf(name))
        for name, place in locations.by_id.items()
        if inventory.on_shelf(name) < math.inf
        and not (inventory.needs_recount(name) or name in locations.retired)
    }


def _alerts(state: SiteState) -> Iterator[StockAlert]:
    return filter(needs_action, (record.alert for record in state.store.alerts.values()))


def _shelf(alert: StockAlert) -> ShelfView:
    why = "recount" if alert.state == "ok" else alert.state
    wanted = alert.waiting_quantity + alert.short_quantity
    return ShelfView(alert.location, alert.sku, alert.on_shelf or 0, wanted, why, alert.recount)


def _open_statuses(state: SiteState) -> list[OrderStatus]:
    orders = state.store.orders.values()
    return [order.status for order in orders if order.status and order.finished_at is None]


def _frozen(state: SiteState, pick: PickRecord) -> PickView:
    is_open = pick.state == "open"
    start, end = pick.start, pick.end
    if is_open:
        start, end = state.eta.latest.times.get(pick.id, (start, end))
    return PickView(
        order_id=pick.order_id,
        container_id=pick.container_id,
        sku=pick.sku,
        quantity=pick.quantity if is_open else pick.picked,
        buffer=pick.buffer,
        picker=pick.picker,
        start=start,
        end=end,
        state="frozen" if is_open else "done",
    )


def _tentative(state: SiteState, slots: Iterable[Slot], later: Ticks = 0) -> Iterator[PickView]:
    for trip in (state.plan.trip(slot, since=-later) for slot in slots):
        for p in trip.picks:
            where = p.buffer, p.picker
            yield PickView(
                trip.order_id, None, p.sku, p.quantity, *where, p.start, p.end, "tentative"
            )


def picker_view(state: SiteState, picker: str, now: Ticks) -> PickerView:
    buffers, at_work = state.crew.buffers_of(picker), picker in state.crew.layout.pickers
    picks = state.store.picks_by[picker].values()
    done = [pick for pick in picks if pick.state == "done" and pick.end > now - _HOUR]
    rate = None
    if done:
        worked = min(max(now - min(pick.start for pick in done), _LEAST_WORKED), _HOUR)
        rate = round(len(done) * _HOUR / worked, 1)
    return PickerView(picker, buffers, at_work, state.activity.pace_of(picker), rate)


def _container(state: SiteState, container: ContainerRecord, now: Ticks) -> ContainerView:
    belt, layout = state.belt, state.crew.layout
    position: Ticks | None = layout.travel.get(container.buffer or "", 0)
    inside = container.move == "entered"
    if belt.at_depot(container, now):
        position = None
    elif position is not None and not inside and not container.stuck:
        position += max(0, belt.time(now) - container.since)
        position %= layout.loop or 1
    buffer = container.buffer if inside else None
    return ContainerView(container.id, container.order_id, buffer, position, container.stuck)
