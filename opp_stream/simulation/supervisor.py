"""Someone who finishes what the planner's statuses show: puts goods back, and retries orders."""

from collections import Counter
from collections.abc import Callable

from opp_stream.domain.inputs import PutBack, Retry
from opp_stream.simulation.audit import ENDED, LineKey, Message
from opp_stream.simulation.belt import Process
from opp_stream.simulation.warehouse import Warehouse


class Supervisor:
    def __init__(self, floor: Warehouse, send: Callable[[PutBack | Retry], None]) -> None:
        self._floor = floor
        self._send = send
        self._to_do: dict[str, Message] = {}
        """The status of each ended order that needs something."""
        self._retried: set[str] = set()
        self.put_back: Counter[LineKey] = Counter()

    @property
    def busy(self) -> bool:
        return bool(self._to_do)

    def see(self, status: Message) -> None:
        self._to_do.pop(status["order_id"], None)
        if not self._floor.conditions.follow_up_seconds or status["state"] not in ENDED:
            return
        if status["picked"] or self._is_worth_a_retry(status):
            self._to_do[status["order_id"]] = status
            self._floor.env.process(self._follow_up(status))

    def _is_worth_a_retry(self, status: Message) -> bool:
        return status["state"] == "short" and status["order_id"] not in self._retried

    def _follow_up(self, status: Message) -> Process:
        """A newer status starts the wait again, and goods on the belt are out of reach."""
        floor, order_id = self._floor, status["order_id"]
        yield floor.env.timeout(floor.conditions.follow_up_seconds)
        while any(units["container_id"] in floor.belt.containers for units in status["picked"]):
            yield floor.env.timeout(floor.conditions.follow_up_seconds)
        if self._to_do.get(order_id) is not status:
            return
        del self._to_do[order_id]
        for units in status["picked"]:
            shelf = units["location"], floor.site.stocked_sku(units["sku"])
            floor.shelves.put_back(shelf, units["quantity"])
            self.put_back[order_id, units["line"]] += units["quantity"]
        if status["picked"]:
            self._send(PutBack(order_id=order_id))
        else:
            self._retried.add(order_id)
            self._send(Retry(order_id=order_id))
