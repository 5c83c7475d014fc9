"""Loads stored state under a site file that may have been edited since."""

from collections.abc import Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Any

from opp_stream.domain.fields import PADDING
from opp_stream.domain.site import Site
from opp_stream.horizon.effects import StateError
from opp_stream.horizon.state.account import respell, to_plan
from opp_stream.horizon.state.crew import Crew
from opp_stream.horizon.state.formats import decode
from opp_stream.horizon.state.locations import Locations
from opp_stream.horizon.state.records import (
    ContainerRecord,
    DoneRecord,
    OrderRecord,
    PickRecord,
    ReceiptRecord,
    Record,
)
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.store import Store

_UNTIMED: Any = {"conveyor": {"launch"}, "buffers": {"__all__": {"lane"}}}


def restore(site: Site, stored: Mapping[str, bytes]) -> SiteState:
    """Raises StateError where the site file has no place for work in progress."""
    records = sorted((decode(key, value) for key, value in stored.items()), key=_age)
    _complete_earlier_formats(records)
    store = Store(site, records)
    _drop_overruled_definitions(store)
    locations = Locations(store)
    for order in store.orders.values():
        respell(store, locations, order)
    if conflicts := list(dict.fromkeys(_conflicts(store, locations))):
        raise StateError(
            f"the site file of {site.site!r} conflicts with work in progress: "
            f"{'; '.join(conflicts[:5])}. Run with the earlier file until that work is "
            "finished or cancelled"
        )
    _drop_outdated_counts(store, locations)
    _await_only_what_is_reported(store)
    state = SiteState(store, locations)
    timing = site.model_dump_json(include={"conveyor", "buffers", "feedback"}, exclude=_UNTIMED)
    geometry = blake2b(timing.encode(), digest_size=8).hexdigest()
    if geometry != store.site_record.geometry:
        store.site_record.geometry, state.belt.disturbed = geometry, bool(records)
    return state


def _age(record: Record) -> int:
    """The store keeps each kind of record in the order of its making."""
    match record:
        case OrderRecord():
            return record.arrival
        case ContainerRecord() | PickRecord():
            return int(record.id[1:].partition("-")[0])
        case DoneRecord() | ReceiptRecord():
            return record.forget_at
    return 0


def _complete_earlier_formats(records: Sequence[Record]) -> None:
    containers = {r.id: r for r in records if isinstance(r, ContainerRecord)}
    for record in records:
        if isinstance(record, PickRecord):
            record.order_id = record.order_id or containers[record.container_id].order_id
        elif isinstance(record, ContainerRecord) and record.tote_id:
            record.tote_id = record.tote_id.strip(PADDING)


def _drop_overruled_definitions(store: Store) -> None:
    """A message overrides the site file until the file's own entry is edited."""
    site = store.site
    buffers = {buffer.id for buffer in site.buffers}
    for definition in list(store.definitions.values()):
        listed = site.locations_by_id.get(definition.id)
        in_file = (listed.sku, listed.buffer) if listed else None
        if in_file != definition.in_file or definition.buffer not in buffers:
            store.delete(definition)
    posts = {picker.id: tuple(dict.fromkeys(picker.buffers)) for picker in site.pickers}
    for picker in list(store.pickers.values()):
        if picker.usual_buffers is not None and posts.get(picker.id) != picker.in_file:
            picker.usual_buffers = picker.defined = picker.in_file = None
        if picker.usual_buffers is None and picker.id not in posts:
            store.delete(picker)


def _conflicts(store: Store, locations: Locations) -> Iterator[str]:
    crew = Crew(store)
    for pick in store.picks.values():
        if pick.state != "open":
            continue
        place = locations.by_id.get(pick.location)
        is_changed = place is None or (place.sku, place.buffer) != (pick.sku, pick.buffer)
        is_redefined = pick.location in store.definitions and pick.buffer in crew.layout.travel
        if is_changed and not is_redefined:
            yield f"location {pick.location!r} is gone or changed, but has open instructions"
        if pick.picker not in crew.roster and not crew.expected_at(pick.buffer):
            yield f"picker {pick.picker!r} is gone, and nobody takes over buffer {pick.buffer!r}"
        at = store.containers[pick.container_id].buffer
        if at is not None and at not in crew.layout.travel:
            yield f"buffer {at!r} is gone, but container {pick.container_id} was last there"
    for order in store.orders.values():
        if order.finished_at is not None:
            continue
        for allocation in order.pending or ():
            if not locations.holding(location := allocation.location or "", allocation.sku):
                yield f"location {location!r} is gone or changed, but has reserved stock"
        if store.site.pick_time is None:
            issued = {pick.line for pick in store.picks_of(order) if pick.state == "open"}
            lines = [*to_plan(order), *(line for line in order.lines if line.line in issued)]
            if any(line.pick_seconds is None and line.sku in locations.by_sku for line in lines):
                yield "pick_time is gone, but open orders have lines without pick_seconds"


def _drop_outdated_counts(store: Store, locations: Locations) -> None:
    """A location that now holds another product starts from its opening stock."""
    for record in list(store.locations.values()):
        place = locations.by_id.get(record.id)
        if place is not None and place.sku != record.sku:
            store.delete(record)


def _await_only_what_is_reported(store: Store) -> None:
    """Without scans or feedback, the clock launches and finishes what was waiting for them."""
    for container in store.containers.values():
        container.awaits_scan &= store.site.conveyor.launch == "scan"
    if store.site.feedback == "confirm":
        return
    for container in store.containers.values():
        if (container.stuck or container.exit_at is not None) and store.open_picks(container):
            container.stuck_at = container.exit_at = None
            container.gone = False
    store.site_record.paces = store.site_record.picker_paces = {}
