"""The orders that lack units, by product, and how long each line waits for them."""

from collections.abc import Mapping, Sequence

from opp_stream.domain.plan import Unplanned
from opp_stream.domain.spelling import loose
from opp_stream.domain.ticks import Ticks, to_ticks
from opp_stream.horizon.state.belt import Belt
from opp_stream.horizon.state.inventory import Inventory
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.store import Store


class Shortages:
    def __init__(self, store: Store, inventory: Inventory, belt: Belt) -> None:
        self._store, self._inventory, self._belt = store, inventory, belt
        self._wait = to_ticks(store.site.stock.wait_seconds)
        # By any spelling of the product, since the site may not have it yet.
        self._open: dict[str, dict[OrderRecord, int]] = {}
        self._ended: dict[str, dict[OrderRecord, int]] = {}
        self.unannounced: dict[str, None] = {}
        """Products for which the demand has changed in this step."""
        for order in store.orders.values():
            self.track(order)

    def __bool__(self) -> bool:
        return bool(self._open or self._ended)

    @property
    def skus(self) -> set[str]:
        orders = {o for index in (self._open, self._ended) for own in index.values() for o in own}
        return {short.sku for order in orders for short in order.shortfalls}

    def open_orders(self, sku: str) -> Mapping[OrderRecord, int]:
        """With the units that each lacks for want of stock."""
        return self._open.get(loose(sku), {})

    def ended_orders(self, sku: str) -> Mapping[OrderRecord, int]:
        return self._ended.get(loose(sku), {})

    def record(self, order: OrderRecord, shortfalls: Sequence[Unplanned], now: Ticks) -> None:
        """Say what an order lacks now. A line that lacks more than before starts to wait anew."""
        if tuple(shortfalls) == order.shortfalls:
            return
        before = {s.line: s.quantity for s in order.shortfalls if s.reason != "ship_complete"}
        belt, containers = self._belt, self._store.containers_of(order)
        is_riding = any(belt.carries(c, now) and not belt.at_depot(c, now) for c in containers)
        waits = {}
        for short in shortfalls:
            if short.reason != "ship_complete":
                until = order.waits_until.get(short.line, 0)
                if short.quantity > before.get(short.line, 0):
                    until = max(until, now + self._wait)
                    if order.finished_at is None and not is_riding:
                        until = max(until, self._refill_due(short.sku))
                waits[short.line] = until
        self.forget(order)
        order.shortfalls, order.waits_until = tuple(shortfalls), waits
        self.track(order)

    def track(self, order: OrderRecord) -> None:
        """Call when an order has ended or been taken up again, and `forget` before."""
        index = self._open if order.finished_at is None else self._ended
        for short in order.shortfalls:
            if short.reason != "ship_complete":
                orders = index.setdefault(loose(short.sku), {})
                units = short.quantity if short.reason == "insufficient_stock" else 0
                orders[order] = orders.get(order, 0) + units
                self.unannounced[short.sku] = None

    def forget(self, order: OrderRecord) -> None:
        for short in order.shortfalls:
            self.unannounced[short.sku] = None
            for index in (self._open, self._ended):
                orders = index.get(key := loose(short.sku), {})
                if orders.pop(order, None) is not None and not orders:
                    del index[key]

    def is_on_belt(self, order: OrderRecord, now: Ticks) -> bool:
        containers = self._store.containers_of(order)
        return any(self._belt.carries(c, now) and not c.cancelled for c in containers)

    def may_be_served(self, order: OrderRecord, now: Ticks) -> bool:
        """Whether more may be issued for an order, even if its status says that it has ended."""
        if order.is_held or order.is_outdated:
            return False
        if order.finished_at is None or self.is_on_belt(order, now):
            return True
        return any(now < until for until in order.waits_until.values())

    def keeps_open(self, order: OrderRecord, now: Ticks) -> bool:
        """Whether an order waits for stock: for its set time, or while its container rides."""
        lines = [s.line for s in order.shortfalls if s.reason == "insufficient_stock"]
        if any(now < order.waits_until.get(line, 0) for line in lines):
            return True
        return bool(lines) and order.finished_at is None and self.is_on_belt(order, now)

    def _refill_due(self, sku: str) -> Ticks:
        """Nobody gives up on one picker's word before a container could have gone round."""
        doubted_at, layout = self._inventory.doubted_at(sku), self._belt.loop.layout
        return 0 if doubted_at is None else doubted_at + max(layout.loop, layout.exit)
