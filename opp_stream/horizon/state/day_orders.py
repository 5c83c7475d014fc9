"""Each waiting order's work by buffer, kept because the day plan and the outlook ask for all."""

from opp_stream.domain.layout import Layout
from opp_stream.domain.packing import least_containers
from opp_stream.domain.shortfalls import item_of
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks
from opp_stream.horizon.state.account import to_plan
from opp_stream.horizon.state.inventory import Inventory
from opp_stream.horizon.state.locations import Locations
from opp_stream.horizon.state.records import LineRecord, OrderRecord
from opp_stream.horizon.state.store import Store
from opp_stream.solver.day_plan import DayOrder

_KEPT_FOR = 600 * TICKS_PER_SECOND
"""Stock and locations may have changed by then. Waves always know them as they are."""


class DayOrders:
    def __init__(self, store: Store, locations: Locations, inventory: Inventory) -> None:
        self._site, self._locations, self._inventory = store.site, locations, inventory
        self._layout = Layout.of(store.site)
        self._kept: dict[str, tuple[object, DayOrder]] = {}

    def of(self, order: OrderRecord, now: Ticks) -> DayOrder:
        """What is in no container yet."""
        # Each order has its own moment of expiry, so that they are not all made again at once.
        period = (now + order.arrival * TICKS_PER_SECOND) // _KEPT_FOR
        basis = order.lines, order.pending, order.priority, order.due, period
        kept = self._kept.get(order.id)
        if kept is None or kept[0] != basis:
            kept = self._kept[order.id] = basis, self._make(order)
        return kept[1]

    def forget(self, order_id: str) -> None:
        self._kept.pop(order_id, None)

    def _make(self, order: OrderRecord) -> DayOrder:
        layout, wanted = self._layout, list(to_plan(order))
        lines = [
            (line.line, layout.pick_ticks(line.quantity, line.pick_seconds), buffers)
            for line in wanted
            if (buffers := self._buffers_for(line))
        ]
        containers = 1
        if layout.max_lines or layout.max_litres or layout.max_kg:
            items = [item_of(self._site, line.sku, line.quantity) for line in wanted]
            containers = max(1, least_containers(layout, items))
        return DayOrder(
            order.id, tuple(lines), containers, order.priority, order.due, order.accepted_at
        )

    def _buffers_for(self, line: LineRecord) -> tuple[str, ...]:
        code = line.location or line.from_location
        if code and (place := self._locations.holding(code, line.sku)):
            return (place.buffer,)
        places = self._locations.of(line.sku)
        if len(places) > 1:
            available = self._inventory.available
            places = [place for place in places if available(place.id) >= line.quantity] or places
        return tuple(dict.fromkeys([place.buffer for place in places]))
