"""Orders on the board: which are in trouble, the filtered list, and one in full.

This runs on the worker's event loop, so long lists are spelled out: `asdict` is much slower.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any, TypeAlias

from opp_stream.domain.outputs import AwaitedUnits, OrderStatus, PickInstruction
from opp_stream.domain.ticks import Ticks, to_seconds
from opp_stream.horizon.output.views import OrderRow, OrderView, PickView

Json: TypeAlias = dict[str, Any]

MAX_LISTED = 100
MAX_ATTENTION = 200
_LINES_IN_A_ROW = 3
_TROUBLE = ("stuck", "put_back", "short", "waiting", "on_hold", "late")
"""What only a person can settle comes first."""


def is_open(status: OrderStatus) -> bool:
    return status.state in ("accepted", "released")


def is_short(status: OrderStatus) -> bool:
    """It has ended short, or is going to."""
    return status.state == "short" or (is_open(status) and bool(status.unplanned))


def is_waiting(status: OrderStatus) -> bool:
    return is_open(status) and bool(status.waiting_for or status.awaited)


FILTERS: dict[str, Callable[[OrderStatus], bool]] = {
    "open": is_open,
    "accepted": lambda status: status.state == "accepted",
    "released": lambda status: status.state == "released",
    "stuck": lambda status: is_open(status) and status.stuck,
    "waiting": is_waiting,
    "on_hold": lambda status: is_open(status) and status.hold is not None,
    "late": lambda status: is_open(status) and status.late,
    "short": is_short,
    "put_back": lambda status: bool(status.picked),
    "notes": lambda status: bool(status.notes),
    "completed": lambda status: status.state == "completed",
    "cancelled": lambda status: status.state == "cancelled",
    "rejected": lambda _: True,  # `order_list` goes by the dead letters.
    "all": lambda _: True,
}


@dataclass(frozen=True, slots=True)
class OrderQuery:
    filter: str
    contains: str = ""
    due: tuple[float, float] | None = None
    """The first and the last due time."""

    def has_id(self, order_id: str) -> bool:
        return self.contains.strip().casefold() in order_id.casefold()

    def has_row(self, row: OrderRow) -> bool:
        if not (FILTERS[self.filter](row.status) and self.has_id(row.status.order_id)):
            return False
        due_at = seconds(row.due_at)
        return self.due is None or (due_at is not None and self.due[0] <= due_at <= self.due[1])


def in_trouble(rows: Sequence[OrderRow]) -> dict[str, list[OrderRow]]:
    """By kind of trouble, the worst kind first. An order may have several."""
    suspects = [row for row in rows if row.status.state != "completed" or row.status.picked]
    found = {kind: [row for row in suspects if FILTERS[kind](row.status)] for kind in _TROUBLE}
    found["short"].reverse()  # These stay listed after they end, so the newest matter most.
    return found


def attention(troubled: dict[str, list[OrderRow]], now: Ticks) -> Json:
    """The picture's fields. Scripts read `attention` as a list, so its total stands beside it."""
    share = MAX_ATTENTION // max(1, sum(map(bool, troubled.values())))
    once = {row.status.order_id: row for rows in troubled.values() for row in rows}
    # Each kind gets a share of the list, so that hundreds of one kind hide no other.
    chosen = {row.status.order_id for rows in troubled.values() for row in rows[:share]}
    others = (order_id for order_id in once if order_id not in chosen)
    chosen |= set(islice(others, MAX_ATTENTION - len(chosen)))
    listed = [_row(row, now) for order_id, row in once.items() if order_id in chosen]
    return {"attention": listed, "attention_total": len(once)}


def order_list(
    rows: Sequence[OrderRow], rejected_ids: Sequence[str], query: OrderQuery, now: Ticks
) -> Json:
    """An id that only rejected messages have named is listed as `rejected`, after the others."""
    found = list(filter(query.has_row, rows))
    if query.filter == "rejected":
        named = set(rejected_ids)
        found = [row for row in found if row.status.order_id in named]
    items = [_row(row, now) for row in heapq.nsmallest(MAX_LISTED, found, key=_place_in_list)]
    unknown = []
    if query.filter in ("all", "rejected") and query.due is None:
        known = {row.status.order_id for row in rows}
        unknown = [each for each in rejected_ids if each not in known and query.has_id(each)]
    items += map(rejected_order, unknown[: MAX_LISTED - len(items)])
    return {"total": len(found) + len(unknown), "items": items}


def meant_by(text: str, order_ids: Sequence[str]) -> str | None:
    """The one id that a person means: as typed, in any case, or the only one with that part."""
    part = text.strip().casefold()
    holding = {each for each in order_ids if part in each.casefold()}
    for found in (
        holding & {text, text.strip()},
        {each for each in holding if each.casefold() == part},
        holding,
    ):
        if len(found) == 1:
            return found.pop()
    return None


def rejected_order(order_id: str) -> Json:
    return {"order_id": order_id, "state": "rejected"}


def order_details(order: OrderView, rows: Iterable[OrderRow], now: Ticks) -> Json:
    status = order.status
    row = next((row for row in rows if row.status.order_id == status.order_id), None)
    issued = [pick for pick in order.instructions if pick.state != "withdrawn"]
    tentative = [pick for pick in order.picks if pick.state == "tentative"]
    details = {
        "picks": [*map(_issued, sorted(issued, key=lambda pick: pick.start_at)), *picks(tentative)],
        "picked": [units.model_dump() for units in status.picked],
        "notes": status.notes,
        "attributes": list(status.attributes.items()),
    }
    return (_row(row, now) if row else {}) | _status(status, now) | details


def picks(views: Iterable[PickView]) -> list[Json]:
    return [
        {
            "order_id": pick.order_id,
            "container_id": pick.container_id,
            "sku": pick.sku,
            "quantity": pick.quantity,
            "buffer": pick.buffer,
            "picker": pick.picker,
            "start": to_seconds(pick.start),
            "end": to_seconds(pick.end),
            "state": pick.state,
        }
        for pick in views
    ]


def seconds(ticks: Ticks | None) -> float | None:
    return None if ticks is None else to_seconds(ticks)


def instant(moment: datetime | None) -> float | None:
    return None if moment is None else moment.timestamp()


def still_to_come(moment: datetime | None, now: Ticks) -> float | None:
    """A forecast is revised in steps, and may be overtaken between two of them."""
    return None if moment is None else max(moment.timestamp(), to_seconds(now))


def _issued(pick: PickInstruction) -> Json:
    shown = {"line", "line_id", "sku", "location", "buffer", "picker", "container_id", "tote_id"}
    is_done = pick.state == "done"
    return pick.model_dump(include=shown) | {
        "quantity": pick.picked_quantity if is_done else pick.quantity,
        "end": instant(pick.end_at),
        "state": "done" if is_done else "frozen",
    }


def _place_in_list(row: OrderRow) -> tuple[bool, float]:
    """Open orders come first, as they will finish; then the others, the latest first."""
    end = instant(row.status.expected_at)
    if is_open(row.status):
        return False, math.inf if end is None else end
    return True, -math.inf if end is None else -end


def _row(row: OrderRow, now: Ticks) -> Json:
    fields = {"lines": row.lines, "priority": row.priority, "due_at": seconds(row.due_at)}
    return _status(row.status, now, most_lines=_LINES_IN_A_ROW) | fields


def _status(status: OrderStatus, now: Ticks, most_lines: int | None = None) -> Json:
    end = status.expected_at
    return {
        "order_id": status.order_id,
        "state": status.state,
        "late": status.late,
        "stuck": status.stuck,
        "is_short": is_short(status),
        "is_waiting": is_waiting(status),
        "put_back": sum(units.quantity for units in status.picked),
        "waiting_for": status.waiting_for,
        "expected_at": still_to_come(end, now) if is_open(status) else instant(end),
        "unplanned_lines": len(status.unplanned),
        "unplanned": [line.model_dump() for line in status.unplanned[:most_lines]],
        "awaited_lines": len(status.awaited),
        "awaited": [_awaited(line) for line in status.awaited[:most_lines]],
        "not_before": instant(status.not_before),
        "hold": status.hold if is_open(status) else None,
        "has_notes": bool(status.notes),
    }


def _awaited(line: AwaitedUnits) -> Json:
    return line.model_dump() | {"until": instant(line.until)}
