"""Trouble that is not one order's: products that cannot be picked, shelves, rejected messages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from itertools import islice

from opp_stream.domain.ticks import Ticks, to_seconds, to_ticks
from opp_stream.horizon.output.views import OrderRow, ShelfView
from opp_stream.web.board.orders import Json
from opp_stream.web.gateway import DeadLetter

MAX_LISTED = 50
_ORDERS_NAMED = 3
_REJECTED_NAMED = 10
_MAX_RETRIED = 200
_NOT_RETRIED = ("waiting", "invalid_line")
_HOUR = to_ticks(3600)


def unpickable(troubled: Mapping[str, Sequence[OrderRow]]) -> Json:
    """Lines by product and cause. What holds up the most orders comes first."""
    units: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for status in (row.status for row in troubled["waiting"]):
        for awaited in status.awaited:
            units[awaited.sku, "waiting"][status.order_id] += awaited.quantity
    for status in (row.status for row in troubled["short"]):
        for line in status.unplanned:
            units[line.sku, line.reason][status.order_id] += line.quantity
    worst = sorted(units.items(), key=lambda item: -len(item[1]))[:MAX_LISTED]
    items = [
        {
            "sku": sku,
            "reason": reason,
            "quantity": by_order.total(),
            "orders": len(by_order),
            "order_ids": list(by_order)[:_ORDERS_NAMED],
            "retry_ids": [] if reason in _NOT_RETRIED else list(by_order)[:_MAX_RETRIED],
        }
        for (sku, reason), by_order in worst
    ]
    return {"total": len(units), "items": items}


def stock(shelves: Sequence[ShelfView]) -> Json:
    """Shelves that orders wait for come first, and those that are only low last."""
    worst = sorted(shelves, key=lambda shelf: (-shelf.wanted, shelf.why == "low", shelf.location))
    return {"total": len(shelves), "items": [asdict(shelf) for shelf in worst[:MAX_LISTED]]}


def rejected(letters: Iterable[DeadLetter], now: Ticks) -> Json:
    """The last day's, with those of one cause as one entry. `letters` has the newest first."""
    recent = [each for each in letters if each.at > now - 24 * _HOUR]
    alike: dict[tuple[str, str], list[DeadLetter]] = defaultdict(list)
    for letter in recent:
        alike[letter.reason, letter.detail].append(letter)
    items = list(map(_rejected_alike, islice(alike.values(), MAX_LISTED)))
    last_hour = sum(letter.at > now - _HOUR for letter in recent)
    return {"total": len(alike), "items": items, "last_hour": last_hour}


def rejections_of(order_id: str, letters: Iterable[DeadLetter]) -> list[Json]:
    """The rejected messages that name an order, with those of one cause as one entry."""
    alike: dict[tuple[str, str], list[DeadLetter]] = defaultdict(list)
    for letter in letters:
        if letter.order_id == order_id:
            alike[letter.reason, letter.detail].append(letter)
    return list(map(_rejected_alike, islice(alike.values(), MAX_LISTED)))


def named_orders(letters: Iterable[DeadLetter]) -> list[str]:
    return list(dict.fromkeys(each.order_id for each in letters if each.order_id is not None))


def _rejected_alike(letters: Sequence[DeadLetter]) -> Json:
    order_ids = named_orders(letters)
    return asdict(letters[0]) | {
        "at": to_seconds(letters[0].at),
        "times": len(letters),
        "orders": len(order_ids),
        "order_ids": order_ids[:_REJECTED_NAMED],
    }
