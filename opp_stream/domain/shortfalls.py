"""Why units of an order cannot be picked, judged by the stock that a finished plan leaves (R1)."""

import math
from collections import Counter
from collections.abc import Mapping

from opp_stream.domain.inputs import InvalidLine, Order, OrderLine
from opp_stream.domain.layout import Layout
from opp_stream.domain.packing import Item, fits, least_containers
from opp_stream.domain.plan import Reason
from opp_stream.domain.site import Location, Site


def item_of(site: Site, sku: str, quantity: int) -> Item:
    product = site.products_by_sku.get(site.stocked_sku(sku))
    return Item(quantity, product.litres, product.kg) if product else Item(quantity)


def over_container_limit(site: Site, order: Order, layout: Layout | None = None) -> str | None:
    """Why an order is too large for `limits.order_containers`, or None if it is not.

    Lines that are never picked do not count. Pass the site's layout if it is at hand.
    """
    limit = site.limits.order_containers
    if sum([line.quantity for line in order.lines]) <= limit:  # Each container holds a unit.
        return None
    layout = layout or Layout.of(site)
    stocked = [n for n in order.lines if site.stocked_sku(n.sku) in site.locations_by_sku]
    items = [item_of(site, line.sku, line.quantity) for line in stocked]
    needed = least_containers(
        layout, [i for i in items if fits(layout, i.litres, i.kg, i.quantity)]
    )
    if needed <= limit:
        return None
    return (
        f"The order needs at least {needed:,} containers; "
        f"the limit is {limit:,} (limits.order_containers)."
    )


class Shortfalls:
    def __init__(self, site: Site, taken: Mapping[str, int]) -> None:
        """`taken` holds the units that the plan takes from each location."""
        self._site, self._layout, self._taken = site, Layout.of(site), taken
        self._staffed = {buffer for picker in site.pickers for buffer in picker.buffers}
        self._too_large: dict[str, bool] = {}

    def reasons(self, order: Order, line: OrderLine, drawn_from: set[str]) -> list[Reason]:
        """Each true reason why no more of the line is picked. Empty: more could be."""
        if line.quantity and self._is_too_large(order):
            return ["too_large"]
        if obstacle := self._obstacle(line):
            return [obstacle]
        if order.ship_complete:
            if self._might_run_short(order, line):
                return ["insufficient_stock", "ship_complete"]
            others = (other for other in order.lines if other.quantity or self._obstacle(other))
            blocked = any(self._obstacle(o) or self._might_run_short(order, o) for o in others)
            return ["ship_complete"] if blocked else []
        anywhere = not drawn_from or line.may_split(self._site.stock.allow_split)
        shelves = [shelf for shelf in self._shelves(line) if anywhere or shelf.id in drawn_from]
        return [] if any(map(self._left, shelves)) else ["insufficient_stock"]

    def _is_too_large(self, order: Order) -> bool:
        if order.order_id not in self._too_large:
            cause = over_container_limit(self._site, order, self._layout)
            self._too_large[order.order_id] = cause is not None
        return self._too_large[order.order_id]

    def _obstacle(self, line: OrderLine) -> Reason | None:
        """What stands in the way whatever the stock."""
        if not line.quantity:
            return "invalid_line" if isinstance(line, InvalidLine) else None
        shelves = self._site.locations_by_sku.get(self._site.stocked_sku(line.sku))
        if not shelves:
            return "unknown_sku"
        item = item_of(self._site, line.sku, line.quantity)
        if not fits(self._layout, item.litres, item.kg, item.quantity):
            return "too_large"
        if line.from_location not in (None, *(shelf.id for shelf in shelves)):
            return "unknown_location"
        return None if self._shelves(line) else "no_picker"

    def _might_run_short(self, order: Order, line: OrderLine) -> bool:
        """Whether the order's other lines of the product could leave too little for this one."""
        wanted: Counter[str] = Counter()
        for other in order.lines:
            wanted[self._site.stocked_sku(other.sku)] += other.quantity
        left = [self._left(shelf) for shelf in self._shelves(line)]
        most = sum(left) if line.may_split(self._site.stock.allow_split) else max(left)
        return most < wanted[self._site.stocked_sku(line.sku)]

    def _shelves(self, line: OrderLine) -> list[Location]:
        return [
            shelf
            for shelf in self._site.locations_by_sku[self._site.stocked_sku(line.sku)]
            if shelf.buffer in self._staffed and line.from_location in (None, shelf.id)
        ]

    def _left(self, shelf: Location) -> float:
        stock = math.inf if shelf.quantity is None else shelf.quantity
        return max(0, stock - self._taken.get(shelf.id, 0))
