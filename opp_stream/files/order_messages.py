"""Orders and their changes from JSON, each item read as the service reads a message."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import Any

from opp_stream.decoding.field_names import key_of
from opp_stream.decoding.lines import LINE_KEYS
from opp_stream.decoding.vocabulary.words import plain
from opp_stream.domain.inputs import InvalidLine, Order, Refusal
from opp_stream.domain.site import Site
from opp_stream.files.entries import Entry
from opp_stream.files.errors import InputFile, quoted
from opp_stream.files.formats.json_values import Malformed, json_items
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.summary import Finding, Outcome, RowError, Summary

_ORDER_KEYS = tuple(name for name, field in Order.model_fields.items() if not field.exclude)
_SMALL_ARRIVAL = re.compile(r'"created_at"\s*:\s*(\d{1,5}(?:\.\d+)?)\s*[,}]')
_FIRST_DAY_NUMBER = 10_957  # the year 2000, in days since 1970
_LONGEST_RUN_SECONDS = 10**7


def json_messages(
    text: str, options: OrderFileOptions, source: InputFile, site: Site | None
) -> list[Entry]:
    """Each message with its place. An item that cannot be read costs only itself."""
    summary = Summary(source, strict=options.strict, all_rows=options.all_rows, noun="item")
    seen_keys = {*_ORDER_KEYS, *LINE_KEYS}
    in_seconds = _counts_seconds_from_zero(text)
    messages, count = [], 0
    for place, item in _items(text, source):
        count += 1
        try:
            entry = _entry(place, _with_seconds_as_times(item) if in_seconds else item, site)
        except RowError as error:
            summary.add(error.finding, place, _name(item))
            continue
        if isinstance(message := entry.message, Order):
            _mention_misspelt_keys(item, seen_keys, place, source)
            for finding in _faults(message):
                summary.add(finding, place, f"order {quoted(message.order_id)}")
        messages.append(entry)
    summary.report(count)
    return messages


def _items(text: str, source: InputFile) -> Iterator[tuple[str, Any]]:
    for place, value in json_items(text, source):
        if isinstance(value, dict) and "lines" not in value and type(value.get("orders")) is list:
            yield from ((f"item {n} of orders", item) for n, item in enumerate(value["orders"], 1))
        else:
            yield place, value


def _counts_seconds_from_zero(text: str) -> bool:
    """As a file for a simulation may. In a single message, a due time of 20000 is a day."""
    return any(0 < float(number) < _FIRST_DAY_NUMBER for number in _SMALL_ARRIVAL.findall(text))


def _with_seconds_as_times(item: Any) -> Any:
    if not isinstance(item, dict):
        return item
    times = {name: item.get(name) for name in ("due_at", "not_before", "occurred_at")}
    return item | {
        name: datetime.fromtimestamp(value, UTC)
        for name, value in times.items()
        if type(value) in (int, float) and value is not None and 0 <= value < _LONGEST_RUN_SECONDS
    }


def _name(item: Any) -> str:
    name = item.get("order_id") if isinstance(item, dict) else None
    return f"order {quoted(name)}" if name else ""


def _entry(place: str, item: Any, site: Site | None) -> Entry:
    if isinstance(item, Malformed):
        raise RowError("it cannot be read", item.cause)
    if not isinstance(item, dict):
        raise RowError("an order is a JSON object", f"found {quoted(item)}")
    try:
        return Entry.read(place, item, site)
    except Refusal as refusal:
        detail = refusal.detail.removesuffix(".")
        if detail.startswith("Not taken: "):
            detail = detail.removeprefix("Not taken: ")
            raise RowError("it is not to be picked", detail, Outcome.NOT_NEEDED) from None
        raise RowError("it is no valid order", detail) from None


def _faults(order: Order) -> Iterator[Finding]:
    for line in order.lines:
        if isinstance(line, InvalidLine):
            yield Finding(Outcome.VALUE_IGNORED, "a line is not picked", line.detail.rstrip("."))
    for sentence in order.ignored_values:
        if sentence.startswith("Invalid"):
            yield Finding(Outcome.VALUE_IGNORED, "a value is ignored", sentence.rstrip("."))
        else:
            yield Finding(Outcome.NOTED, "its status gets a note", sentence.rstrip("."))


def _mention_misspelt_keys(order: Any, seen: set[str], place: str, source: InputFile) -> None:
    """Unknown fields are ignored, which must not cost an order its `dueAt` in silence."""
    if not isinstance(lines := order.get("lines"), list):
        return
    parts = [(_ORDER_KEYS, order), *((LINE_KEYS, line) for line in lines if type(line) is dict)]
    for fields, part in parts:
        for key in sorted(part.keys() - seen):
            seen.add(key)
            is_read = any(key_of(key))
            absent = {plain(field): field for field in fields if field not in part and not is_read}
            for name in get_close_matches(plain(key), absent, n=1, cutoff=0.8):
                hint = f"did you mean {absent[name]!r}?"
                source.remark(f"the field {quoted(key)} is ignored; {hint}", place)
