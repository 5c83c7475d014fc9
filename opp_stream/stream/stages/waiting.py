"""New orders that wait for room in a site's backlog, and the messages that follow them.

Such an order goes to a topic of its own, so that the messages behind it can be handled. Those that
are about the order itself are kept in the site's state, and take effect right after it.
"""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace

from opp_stream.stream.stages.received import Received
from opp_stream.stream.transactions.step import TaskStep

WAITING_PREFIX = "waiting/"


class WaitingOrders:
    """Every change is added to a step, and so is stored in one transaction with its cause."""

    def __init__(self, topic: str, records: Mapping[str, bytes]) -> None:
        self._topic = topic
        self._messages: OrderedDict[str, list[tuple[int, Received]]] = OrderedDict()
        """By order, oldest first, and numbered. An order's own bytes are only in the topic."""
        self._last_number = 0
        for name in sorted(name for name in records if name.startswith(WAITING_PREFIX)):
            _, number, order_id = name.split("/", 2)
            self._last_number = int(number)
            message = Received.from_bytes(records[name])
            self._messages.setdefault(order_id, []).append((self._last_number, message))

    def __len__(self) -> int:
        return len(self._messages)

    def __contains__(self, order_id: str) -> bool:
        return order_id in self._messages

    def add_order(self, order_id: str, order: Received, step: TaskStep) -> None:
        """Put an order at the end of the topic."""
        step.writes.append(order.forward(self._topic))
        self._store(order_id, replace(order, value=b""), step)

    def add_follower(
        self, order_id: str, message: Received, step: TaskStep, *, is_order: bool
    ) -> None:
        """Keep a message about an order that waits. An export that is sent again adds nothing."""
        _, last = self._messages[order_id][-1]
        if not (is_order and (last.value, last.headers) == (message.value, message.headers)):
            self._store(order_id, message, step)

    def take(self, order_id: str, order: Received, step: TaskStep) -> list[Received]:
        """The messages to handle now that this order has been read from the topic, in order."""
        if order_id not in self._messages or self._messages[order_id][0][1].place != order.place:
            return [order]  # An earlier release put it there.
        messages = []
        # Orders that were ahead of it are gone: Kafka's retention has deleted them.
        while (first := next(iter(self._messages))) != order_id:
            messages += self._remove(first, step)
        return [*messages, order, *self._remove(order_id, step)]

    def _store(self, order_id: str, message: Received, step: TaskStep) -> None:
        self._last_number += 1
        self._messages.setdefault(order_id, []).append((self._last_number, message))
        step.records[_record_name(self._last_number, order_id)] = message.to_bytes()

    def _remove(self, order_id: str, step: TaskStep) -> list[Received]:
        """Forget an order, and give its followers."""
        numbered = self._messages.pop(order_id)
        step.records |= {_record_name(number, order_id): None for number, _ in numbered}
        return [message for _, message in numbered[1:]]


def _record_name(number: int, order_id: str) -> str:
    return f"{WAITING_PREFIX}{number:012}/{order_id}"
