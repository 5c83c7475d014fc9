"""Announces the locations that need a refill or a recount, with the demand that waits."""

import heapq
import math
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Literal

from opp_stream.domain.outputs import StockAlert
from opp_stream.horizon.state.records import AlertRecord, OrderRecord
from opp_stream.horizon.state.site_state import SiteState

_MOST_ORDERS = 20


def publish_alerts(state: SiteState) -> None:
    store, locations = state.store, state.inventory.unannounced
    for sku in state.shortages.unannounced:
        locations.update({place.id: None for place in state.locations.of(sku)})
    for location in locations:
        shown = store.alerts[location].alert if location in store.alerts else None
        alert = _alert(state, location, shown)
        if alert and alert != shown and (needs_action(alert) or (shown and needs_action(shown))):
            alert = alert.model_copy(update={"revision": alert.revision + 1})
            store.add(AlertRecord(id=location, alert=alert))
            store.effects.messages.append(alert)
    locations.clear()
    state.shortages.unannounced.clear()


def _most_urgent(orders: Mapping[OrderRecord, int]) -> Iterator[str]:
    lacking = (order for order, units in orders.items() if units)
    yield from (o.id for o in heapq.nsmallest(_MOST_ORDERS, lacking, key=lambda o: o.urgency))


def needs_action(alert: StockAlert) -> bool:
    return alert.state != "ok" or alert.recount


def _alert(state: SiteState, location: str, shown: StockAlert | None) -> StockAlert | None:
    """With the revision of the one shown. None: there is nothing to say."""
    inventory, place = state.inventory, state.locations.by_id.get(location)
    site, revision = state.site.site, shown.revision if shown else 0
    if place is None or location in state.locations.retired:
        return shown and StockAlert(
            site=site, location=location, revision=revision, sku=shown.sku, state="ok", on_shelf=0
        )
    waiting, ended = state.shortages.open_orders(place.sku), state.shortages.ended_orders(place.sku)
    on_shelf, waiting_quantity = inventory.on_shelf(location), sum(waiting.values())
    level: Literal["empty", "low", "ok"] = "ok"
    if on_shelf == 0:
        level = "empty"
    elif inventory.available(location) <= state.site.stock.low_quantity or (
        waiting_quantity and on_shelf < math.inf
    ):
        level = "low"
    if level == "ok" and shown is None and not inventory.needs_recount(location):
        return None
    lacking = chain(_most_urgent(waiting), _most_urgent(ended))
    return StockAlert(
        site=site,
        location=location,
        revision=revision,
        sku=place.sku,
        state=level,
        recount=inventory.needs_recount(location),
        on_shelf=None if on_shelf == math.inf else int(on_shelf),
        reserved=inventory.reserved(location),
        waiting_quantity=waiting_quantity,
        short_quantity=sum(ended.values()),
        order_ids=tuple(islice(lacking, _MOST_ORDERS)),
    )
