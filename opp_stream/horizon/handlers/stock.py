"""A location is counted, added, moved, given another product or retired."""

import math

from opp_stream.domain.inputs import LocationDefined, Refusal, StockChanged
from opp_stream.domain.site import Location
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.handlers.traces import check_known, overtaken, takes_effect
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import LocationRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState


def count(state: SiteState, event: StockChanged, timing: Timing, now: Ticks) -> None:
    place = _counted(state, event)
    if place.id in state.locations.retired and event.quantity:
        detail = f"The location {place.id!r} is retired; define it again to pick from it."
        raise Refusal("unknown_reference", detail)
    if _take_count(state, place, event.quantity, timing, now) is Recency.OLDER:
        raise overtaken(f"the stock at {place.id!r}")


def define(state: SiteState, event: LocationDefined, timing: Timing, now: Ticks) -> None:
    store, locations, name = state.store, state.locations, event.location
    old = locations.by_id.get(name)
    last = store.definitions[name].timing if name in store.definitions else None
    sku, buffer = _contents(state, event, old)
    if not takes_effect(timing, last, f"the location {name!r}"):
        return
    state.inventory.touch(name)
    locations.define(name, sku, buffer, event.retired, timing.following(last))
    if old is None or old.sku != sku:
        store.add(LocationRecord(id=name, sku=sku, on_shelf=None, counted_at=timing.at))
    if event.quantity is not None:
        _take_count(state, locations.by_id[name], event.quantity, timing, now)


def _contents(state: SiteState, event: LocationDefined, old: Location | None) -> tuple[str, str]:
    """The location's product and buffer from now on."""
    if event.retired and old:
        return old.sku, old.buffer
    if event.sku is None or event.buffer is None:
        raise Refusal("unknown_reference", f"The site has no location {event.location!r}.")
    check_known("buffer", [event.buffer], state.belt.loop.buffers)
    return state.locations.stocked_sku(event.sku), event.buffer


def _counted(state: SiteState, event: StockChanged) -> Location:
    locations = state.locations
    place = locations.by_id.get(locations.spelling_of(event.location))
    if place is None and event.sku is not None:  # A shared bin has only `bin/sku` locations.
        place = locations.in_shared_bin(event.location, event.sku)
    if place is None:
        raise Refusal("unknown_reference", f"The site has no location {event.location!r}.")
    if event.sku is None or locations.is_code_of(event.sku, place.sku):
        return place
    if shared := locations.in_shared_bin(place.id, event.sku):
        return shared
    raise Refusal(
        "invalid",
        f"The location {place.id!r} holds {place.sku!r}, but {event.sku!r} was counted; "
        "send location_defined to give it another product.",
    )


def _take_count(
    state: SiteState, place: Location, quantity: int, timing: Timing, now: Ticks
) -> Recency:
    """Where it is unclear whether a count is the newer, a recount is asked for, and then taken."""
    inventory = state.inventory
    recency = inventory.recency_of_count(place.id, quantity, timing)
    is_awaited = inventory.needs_recount(place.id) or not inventory.on_shelf(place.id)
    if recency is Recency.NEWER or (recency is Recency.UNCLEAR and is_awaited):
        inventory.count(place.id, quantity, timing, _maybe_in_hand(state, place, quantity, now))
    elif recency is Recency.UNCLEAR and quantity != inventory.on_shelf(place.id):
        inventory.ask_for_recount(place.id)
    return recency


def _maybe_in_hand(state: SiteState, place: Location, counted: int, now: Ticks) -> list[PickRecord]:
    """The open picks whose units a picker may have taken before the count: one each at most.

    A count that is too low for a pick, and that the pick does not explain, is taken at its word.
    """
    believed = state.inventory.on_shelf(place.id)
    gone = believed - counted if math.isfinite(believed) else None
    by_picker: dict[str, PickRecord] = {}
    picks = [p for p in state.store.picks_from[place.id].values() if p.reserves_stock]
    for pick in sorted(picks, key=lambda p: (p.started_at is None, p.quantity != gone, p.start)):
        is_possible = pick.quantity == gone or pick.quantity <= counted
        is_there = not pick.held and is_possible and state.belt.has_reached(pick, now)
        if pick.sku == place.sku and (pick.started_at is not None or is_there):
            by_picker.setdefault(pick.picker, pick)
    return list(by_picker.values())
