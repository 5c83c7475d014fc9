"""Where a line may be picked, and why it cannot be."""

from collections.abc import Collection

from opp_stream.domain.packing import Item, fits
from opp_stream.domain.plan import Reason, Unplanned
from opp_stream.domain.site import Location
from opp_stream.horizon.state.records import LineRecord, OrderRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.solver.stock.allocation import NO_SPLIT_DETAIL, only_from_detail


def item_of(state: SiteState, sku: str, quantity: int) -> Item:
    product = state.site.products_by_sku.get(sku)
    return Item(quantity, product.litres, product.kg) if product else Item(quantity)


def obstacle(state: SiteState, order: OrderRecord, line: LineRecord) -> Unplanned | None:
    """What keeps all of a line from being picked, whatever the stock and the crew."""
    if line.fault:
        return shortfall(order, line, line.quantity, "invalid_line", line.fault)
    if not line.quantity or line.closed:
        return None
    if line.sku not in state.locations.by_sku:
        return shortfall(order, line, line.quantity, "unknown_sku")
    if line.pick_seconds is None and state.site.pick_time is None:
        detail = f"Line {line.line} has no pick_seconds, and the site has no pick_time."
        return shortfall(order, line, line.quantity, "invalid_line", detail)
    if line.from_location and not state.locations.in_use(line.from_location, line.sku):
        detail = f"No location {line.from_location!r} holds this product."
        return shortfall(order, line, line.quantity, "unknown_location", detail)
    product = state.site.products_by_sku.get(line.sku)
    if product and not fits(state.crew.layout, product.litres, product.kg, line.quantity):
        detail = f"One unit ({product.litres:g} l, {product.kg:g} kg) fits no container."
        if fits(state.crew.layout, product.litres, product.kg):
            detail = "The line would fill an absurd number of containers."
        return shortfall(order, line, line.quantity, "too_large", detail)
    return None


def has_obstacle(state: SiteState, order: OrderRecord) -> bool:
    return any(obstacle(state, order, line) for line in order.lines)


def places_for(state: SiteState, line: LineRecord) -> list[Location]:
    """The locations that may serve a line, now or when their pickers are back."""
    return [place for place in _allowed(state, line) if state.crew.expected_at(place.buffer)]


def explain(
    state: SiteState, order: OrderRecord, line: LineRecord, missing: int, used: Collection[str]
) -> Unplanned:
    """Why units of a line were not found. `used` are the locations that give the others."""
    if blocked := obstacle(state, order, line):
        return blocked.model_copy(update={"quantity": missing})
    places = places_for(state, line)
    if not places and _allowed(state, line):
        return shortfall(order, line, missing, "no_picker")
    stocked = [p.id for p in state.locations.of(line.sku) if state.inventory.available(p.id) > 0]
    detail = None
    if line.from_location and set(stocked) - {place.id for place in places}:
        detail = only_from_detail(line.from_location)
    elif used and not line.allow_split and set(stocked).difference(used):
        detail = NO_SPLIT_DETAIL
    return shortfall(order, line, missing, "insufficient_stock", detail)


def shortfall(
    order: OrderRecord, line: LineRecord, units: int, reason: Reason, detail: str | None = None
) -> Unplanned:
    if reason == "ship_complete":
        detail = "The order ships complete, and not all of it can be picked."
    return Unplanned(
        order_id=order.id,
        line=line.line,
        sku=line.sku,
        quantity=units,
        reason=reason,
        detail=detail,
        line_id=line.line_id,
    )


def _allowed(state: SiteState, line: LineRecord) -> list[Location]:
    if line.from_location is None:
        return list(state.locations.of(line.sku))
    chosen = state.locations.in_use(line.from_location, line.sku)
    return [chosen] if chosen else []
