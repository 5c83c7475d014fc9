"""The orders that still need a container. Those held back, or waiting for stock, are not in it."""

from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterator

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.account import to_plan
from opp_stream.horizon.state.records import LineRecord, OrderRecord
from opp_stream.horizon.state.store import Store


class Backlog:
    def __init__(self, store: Store) -> None:
        self.fresh: OrderedDict[OrderRecord, Ticks] = OrderedDict()
        """Not yet in a solved wave, with when each came; oldest first."""
        self.waved: dict[str, OrderRecord] = {}
        self.wanting: dict[str, dict[OrderRecord, None]] = defaultdict(dict)
        """By product."""
        self.dated: set[OrderRecord] = set()
        """Those that came with a due time."""
        self._fresh_priorities: Counter[int] = Counter()
        self._added_with: dict[OrderRecord, tuple[int, tuple[LineRecord, ...]]] = {}
        """The priority and the lines under which each is indexed."""
        for order in store.orders.values():
            if order.finished_at is None and not order.is_held and to_plan(order):
                self.add(order, order.accepted_at)

    def __len__(self) -> int:
        return len(self._added_with)

    def __iter__(self) -> Iterator[OrderRecord]:
        return iter(self._added_with)

    def __contains__(self, order: OrderRecord) -> bool:
        return order in self._added_with

    @property
    def rush_priority(self) -> int:
        """The highest priority that no plan shows yet. Nothing lower may be frozen."""
        return max(self._fresh_priorities, default=0)

    def add(self, order: OrderRecord, now: Ticks) -> None:
        self._added_with[order] = order.priority, order.lines
        if order.due is not None:
            self.dated.add(order)
        for line in order.lines:
            self.wanting[line.sku][order] = None
        if order.waved:
            self.waved[order.id] = order
        else:
            self.fresh[order] = now
            self._fresh_priorities[order.priority] += 1

    def mark_waved(self, order: OrderRecord) -> None:
        self._leave_fresh(order)
        order.waved = True
        self.waved[order.id] = order

    def remove(self, order: OrderRecord) -> None:
        if order not in self:
            return
        self.waved.pop(order.id, None)
        self.dated.discard(order)
        self._leave_fresh(order)
        for line in self._added_with.pop(order)[1]:
            self.wanting[line.sku].pop(order, None)
            if not self.wanting[line.sku]:
                del self.wanting[line.sku]

    def _leave_fresh(self, order: OrderRecord) -> None:
        if self.fresh.pop(order, None) is not None:
            self._fresh_priorities -= Counter([self._added_with[order][0]])
