"""Turns changed records into messages, each with the next revision of its key."""

from opp_stream.domain.outputs import PickInstruction, Release
from opp_stream.domain.ticks import Ticks, to_datetime
from opp_stream.horizon.output import alerts, status
from opp_stream.horizon.output.expected import shown_end
from opp_stream.horizon.output.outlook import OutlookPublisher
from opp_stream.horizon.state.records import ContainerRecord, OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.store import Store

_SHOWN_IN_PICKS = ("tote_id", "awaits_scan")


def publish(state: SiteState, outlook: OutlookPublisher, now: Ticks) -> None:
    """Add a message to the step's effects for each key that has changed since the last call."""
    store = state.store
    changes = dict(store.unpublished)
    records = dict.fromkeys(changes)
    for record in changes:
        if isinstance(record, ContainerRecord) and store.has_changed(record, _SHOWN_IN_PICKS):
            records.update(dict.fromkeys(store.open_picks(record)))
    for record in records:
        if isinstance(record, ContainerRecord):
            if not record.revision or store.has_changed(record, record.published):
                record.revision += 1
                store.effects.messages.append(release_of(state, record))
        elif isinstance(record, PickRecord) and _has_news(store, record):
            record.revision += 1
            store.effects.messages.append(instruction_of(state, record))
    for order in dict.fromkeys([*store.orders_touched_by(changes), *status.slipped(state, now)]):
        before = order.status
        _publish_status(state, order, now)
        outlook.note(order, before, now)
    outlook.publish(now)
    alerts.publish_alerts(state)
    store.unpublished, store.unsettled = {}, {}


def _has_news(store: Store, pick: PickRecord) -> bool:
    if not pick.revision or store.has_changed(pick, ["state", "handed_to"]):
        return True
    if pick.state == "open":
        container = store.containers[pick.container_id]
        shown = pick.published - {"picked", "picked_location"}
        return store.has_changed(pick, shown) or store.has_changed(container, _SHOWN_IN_PICKS)
    return pick.state == "done" and store.has_changed(pick, pick.published)


def _publish_status(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    current = status.status_of(state, order, now)
    if status.needs_revision(order, current, now):
        order.revision += 1
        if current.revision != order.revision:
            current = current.model_copy(update={"revision": order.revision})
        order.status = current
        state.store.effects.messages.append(current)
    end = shown_end(order.status)
    state.expiries.set(order.id, None if end is None else end + 1)


def release_of(state: SiteState, container: ContainerRecord) -> Release:
    return Release(
        site=state.site.site,
        container_id=container.id,
        revision=container.revision,
        state="withdrawn" if container.withdrawn else "open",
        order_id=container.order_id,
        part=container.part,
        parts=container.parts,
        release_at=to_datetime(container.release),
        route=container.route,
    )


def instruction_of(state: SiteState, pick: PickRecord) -> PickInstruction:
    container = state.store.containers[pick.container_id]
    product = state.site.products_by_sku.get(pick.sku)
    return PickInstruction(
        site=state.site.site,
        instruction_id=pick.id,
        revision=pick.revision,
        state=pick.state,
        replaces=pick.replaces,
        wave_id=container.wave_id,
        container_id=container.id,
        tote_id=container.tote_id,
        order_id=pick.order_id,
        line=pick.line,
        line_id=pick.line_id,
        sku=pick.sku,
        quantity=pick.quantity,
        picked_quantity=pick.picked if pick.state == "done" else None,
        location=pick.location,
        buffer=pick.buffer,
        picker=pick.picker,
        start_at=to_datetime(pick.start),
        end_at=to_datetime(pick.end),
        name=product and product.name,
        barcodes=product.barcodes if product else (),
        picked_location=pick.picked_location if pick.state == "done" else None,
        handed_to=pick.handed_to if pick.state == "withdrawn" else None,
        cause=pick.cause if pick.state == "withdrawn" else None,
        launched=not container.awaits_scan,
        wanted_quantity=None if pick.state == "withdrawn" else pick.wanted,
    )
