"""Holds all that a planner published in a shift against what was ordered and really picked."""

import json
from base64 import b64decode
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any, Literal, TypeAlias

from opp_stream.domain.inputs import Hold, Order, Resume
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import in_zone
from opp_stream.horizon.planner import Planner
from opp_stream.simulation.order_changes import Change, OrderMessage, changed
from opp_stream.simulation.shelves import Shelf
from opp_stream.simulation.warehouse import Picked

Message: TypeAlias = dict[str, Any]
LineKey: TypeAlias = tuple[str, int]

_KEYS = {"pick": "instruction_id", "release": "container_id", "order_status": "order_id"}
ENDED = ("completed", "short", "cancelled")
_TOO_LATE = ("already_released", "already_cancelled")


class Audit:
    """Give it each message that is sent and published. An order may be changed once."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._orders: dict[str, Order] = {}
        self._changes: dict[str, Change] = {}
        self._latest: dict[str, dict[str, Message]] = {kind: {} for kind in _KEYS}
        self._holds: dict[str, Literal["sent", "answered", "resumed"]] = {}
        self._faults: list[str] = []
        self._open: set[str] = set()
        self.flagged_stuck: set[str] = set()
        self.revisions = self.statuses = self.changes_refused = 0

    @property
    def open_orders(self) -> int:
        return len(self._open)

    @property
    def instructions(self) -> int:
        return len(self._latest["pick"])

    @property
    def orders(self) -> dict[str, Order]:
        """Each order as it is wanted now. A change that was refused as too late does not count."""
        edited = {name: changed(self._orders[name], c) for name, c in self._changes.items()}
        return self._orders | edited

    def is_changed(self, order_id: str) -> bool:
        return order_id in self._changes or order_id in self._holds

    def sent(self, message: OrderMessage) -> None:
        if isinstance(message, Hold):
            self._holds[message.order_id] = "sent"
        elif isinstance(message, Resume):
            if self._holds[message.order_id] == "sent":
                self._faults.append(f"the hold of order {message.order_id} left no trace")
            self._holds[message.order_id] = "resumed"
        elif isinstance(message, Order) and message.order_id not in self._orders:
            self._orders[message.order_id] = message
            self._open.add(message.order_id)
        else:
            self._changes[message.order_id] = message

    def published(self, message: Message) -> None:
        kind = message["type"]
        if kind == "rejected":
            self._rejected(message)
        if kind not in _KEYS:
            return
        key, revision = message[_KEYS[kind]], message["revision"]
        before = self._latest[kind].get(key)
        if before and revision <= before["revision"]:
            self._faults.append(
                f"{kind} {key}: revision {revision} came after {before['revision']}"
            )
        self._latest[kind][key] = message
        if kind == "pick":
            self.revisions += message["state"] == "open" and revision > 1
        elif kind == "release":
            if not before and self._holds.get(message["order_id"]) == "answered":
                self._faults.append(f"container {key} was released while its order was on hold")
        else:
            if message["hold"] and self._holds.get(key) == "sent":
                self._holds[key] = "answered"
            self.statuses += 1
            if message["stuck"]:
                self.flagged_stuck.add(key)
            (self._open.discard if message["state"] in ENDED else self._open.add)(key)

    def faults(
        self, picks: Collection[Picked], units: Counter[LineKey], mistyped: Collection[LineKey]
    ) -> Iterator[str]:
        """A sentence for each fault. A wrong confirmation excuses a line that is picked twice.

        `units` are those that were picked, and neither lost nor put back.
        """
        yield from self._faults
        yield from (f"order {order_id} never ended" for order_id in sorted(self._open))
        yield from self._instruction_faults(picks)
        yield from self._early_releases()
        yield from self._overfull_containers(picks, mistyped)
        for order in self.orders.values():
            if status := self._latest["order_status"].get(order.order_id):
                yield from self._order_faults(order, status, units, mistyped)

    def _rejected(self, message: Message) -> None:
        order_id = message["order_id"]
        is_too_late = message["reason"] in _TOO_LATE
        if is_too_late and _type_of(message) in ("hold", "resume"):
            self._holds[order_id] = "resumed"
        elif is_too_late and _type_of(message) in ("order", "cancel") and order_id in self._changes:
            del self._changes[order_id]
            self.changes_refused += 1
        else:
            self._faults.append(
                f"a message was rejected ({message['reason']}): {message['detail']}"
            )
            if order_id not in self._latest["order_status"]:
                self._open.discard(order_id)

    def _instruction_faults(self, picks: Collection[Picked]) -> Iterator[str]:
        for name, times in Counter(pick.task.id for pick in picks).items():
            if times > 1:
                yield f"pick {name} was carried out {times} times"
        orders = self.orders
        for task in (pick.task for pick in picks):
            lines = orders[task.order_id].lines[task.line - 1 : task.line]
            if not lines:
                yield f"pick {task.id} is for line {task.line}, which its order does not have"
            elif lines[0].from_location not in (None, task.location):
                yield f"pick {task.id} came from {task.location}, not {lines[0].from_location}"
        taken = {pick.task.id: pick.quantity for pick in picks}
        for name, pick in self._latest["pick"].items():
            booked, real = pick["picked_quantity"] or 0, taken.get(name, 0)
            if pick["state"] == "open":
                yield f"pick {name} of order {pick['order_id']} is still open"
            elif booked != real:
                yield f"pick {name} of order {pick['order_id']}: {real} taken, but {booked} booked"

    def _early_releases(self) -> Iterator[str]:
        for name, release in self._latest["release"].items():
            held, at = self._orders[release["order_id"]].not_before, release["release_at"]
            if held and datetime.fromisoformat(at) < in_zone(held, self._site.zone):
                yield f"container {name} was released at {at}, before its order's not_before"

    def _overfull_containers(
        self, picks: Collection[Picked], mistyped: Collection[LineKey]
    ) -> Iterator[str]:
        """An edit or a wrong confirmation may leave a surplus, so such orders are excused."""
        excused = {order_id for order_id, _ in mistyped} | set(self._changes)
        limits = {"litres": self._site.containers.max_litres, "kg": self._site.containers.max_kg}
        for measure, most in limits.items():
            loads = defaultdict[str, float](float)
            for task, _, quantity, *_ in picks if most else ():
                product = self._site.products_by_sku.get(task.sku)
                if product and task.order_id not in excused:
                    loads[task.container_id] += quantity * getattr(product, measure)
            for name, load in loads.items():
                if most and load > most * (1 + 1e-6):
                    yield f"container {name} holds {load:g} {measure}, but takes only {most:g}"

    def _order_faults(
        self, order: Order, status: Message, units: Counter[LineKey], mistyped: Collection[LineKey]
    ) -> Iterator[str]:
        if status["state"] not in ENDED:
            return
        first = dict(enumerate(self._orders[order.order_id].lines, 1))
        unplanned, to_return = _by_line(status["unplanned"]), _by_line(status["picked"])
        all_goes_back = order.ship_complete and status["state"] == "short"
        for number, line in enumerate(order.lines, 1):
            key, wanted = (order.order_id, number), line.quantity
            where, picked = f"order {order.order_id}, line {number}", units[key]
            most = max(wanted, first.get(number, line).quantity)
            if picked > most and key not in mistyped:
                yield f"{where}: {picked} picked, but never more than {most} wanted"
            kept = 0 if all_goes_back else min(picked, wanted)
            if picked - kept != to_return[number]:
                yield f"{where}: {picked} picked for {wanted}, and {to_return[number]} to put back"
            if wanted and wanted - kept != unplanned[number]:
                yield f"{where}: {picked} picked of {wanted}, and {unplanned[number]} unplanned"
            if picked < wanted and status["state"] != "short":
                yield f"{where}: {picked} picked of {wanted}, but the order is {status['state']}"


def booked_stock(site: Site, records: Mapping[str, bytes]) -> dict[Shelf, int]:
    """The counts that a planner would go on from after a restart."""
    return Planner(site, records).stock()


def stock_faults(booked: Mapping[Shelf, int], real: Mapping[Shelf, float]) -> Iterator[str]:
    """Hold the counts that a planner is sure of against the shelves."""
    for (location, sku), units in booked.items():
        if units != (there := real[location, sku]) and there != float("inf"):
            yield f"location {location} holds {there:.0f} of {sku}, but {units} are booked"


def units_by_line(picks: Iterable[Picked]) -> Counter[LineKey]:
    units: Counter[LineKey] = Counter()
    for pick in picks:
        units[pick.task.order_id, pick.task.line] += pick.quantity
    return units


def _type_of(rejection: Message) -> str:
    """Only an order is so long that its rejection cuts it short."""
    if rejection["value_truncated"]:
        return "order"
    return str(json.loads(b64decode(rejection["value_base64"]))["type"])


def _by_line(entries: Iterable[Message]) -> Counter[int]:
    units: Counter[int] = Counter()
    for entry in entries:
        units[entry["line"]] += entry["quantity"]
    return units
