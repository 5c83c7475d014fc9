"""Order files: JSON Lines, a JSON array, CSV or xlsx, told apart by what is in them."""

import json
import logging
import re
from collections.abc import Iterable, Iterator
from datetime import UTC
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from opp_stream.domain.inputs import Cancel, Order, OrderLine
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import in_zone
from opp_stream.files.errors import Report, Source, explain, quoted
from opp_stream.files.grids import is_workbook, text_grids, workbook_grids
from opp_stream.files.headings import ORDER_FIELDS, plain
from opp_stream.files.json_values import json_items
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.order_tables import table_orders
from opp_stream.files.tables import find_table
from opp_stream.files.text import decode, read_bytes

_log = logging.getLogger(__name__)

_STARTS_AS_JSON = re.compile(r"\s*(\{\s*[\"'}]|\[\s*[{\[\]])")
_JSON_LINES = (".jsonl", ".ndjson")
_ORDER_KEYS = tuple(Order.model_fields)
_LINE_KEYS = tuple(OrderLine.model_fields)


class Entry(NamedTuple):
    place: str
    message: Order | Cancel


def read_orders(
    path: Path | str,
    site: Site,
    options: OrderFileOptions | None = None,
    report: Report = _log.warning,
) -> list[Order]:
    """The orders that the file leaves for this site to pick, in order of first appearance.

    As in the service, a repeat is ignored, a changed order replaces an older one, and a
    cancellation removes its order. Whatever is left out is reported. Raises InputError.
    """
    source = Source(Path(path), report)
    entries = addressed_to(site.site, read_entries(source, options, site), source)
    standing = _standing(_of_site(entries, site, source), site, source)
    if site.pick_time is None:
        for place, order in standing:
            _require_pick_seconds(order, place, source)
    return [order for _, order in standing]


def read_entries(
    source: Source, options: OrderFileOptions | None = None, site: Site | None = None
) -> list[Entry]:
    """Every order and cancellation in the file, as it stands. Raises InputError."""
    entries = list(_entries(source, options or OrderFileOptions(), site))
    if not entries:
        source.remark("holds no orders")
    return entries


def addressed_to(site_id: str, entries: list[Entry], source: Source) -> list[Entry]:
    """Give the site to entries that name none, and to all if all name one other site."""
    named = {entry.message.site for entry in entries}
    moved: set[str | None] = {None}
    if len(named) == 1 and not named & {None, site_id}:
        source.remark(f"the orders name the site {quoted(*named)}; taking them for {site_id!r}")
        moved = named
    return [
        Entry(place, message.model_copy(update={"site": site_id}))
        if message.site in moved
        else Entry(place, message)
        for place, message in entries
    ]


def message_json(message: Order | Cancel) -> str:
    """One line of JSON Lines, which is also the value of a Kafka record."""
    fields = {"type": message.type} | message.model_dump(mode="json", exclude_defaults=True)
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":"))


def _entries(source: Source, options: OrderFileOptions, site: Site | None) -> Iterator[Entry]:
    data = read_bytes(source)
    if is_workbook(data):
        grids = workbook_grids(data, source, options.sheet)
    else:
        expected = [*ORDER_FIELDS.words(), *(site.locations_by_sku if site else ())]
        text = decode(data, source, options.encoding, [*options.headings.values(), *expected])
        if _is_json(text, source.path):
            if options.headings:
                source.remark("is JSON, so --columns does not apply")
            yield from _json_entries(text, source)
            return
        grids = text_grids(text, source)
    table = find_table(grids, ORDER_FIELDS, options, source)
    for place, order in table_orders(table, options, source, site.zone if site else UTC):
        yield Entry(place, order)


def _is_json(text: str, path: Path) -> bool:
    suffix = path.suffix.lower()
    named_so = suffix in _JSON_LINES or (suffix == ".json" and bool(text.strip()))
    return named_so or bool(_STARTS_AS_JSON.match(text))


def _json_entries(text: str, source: Source) -> Iterator[Entry]:
    seen_keys = {*_ORDER_KEYS, *_LINE_KEYS}
    for place, value in json_items(text, source):
        if isinstance(value, dict) and "lines" not in value and type(value.get("orders")) is list:
            items = [(f"item {n} of orders", item) for n, item in enumerate(value["orders"], 1)]
        else:
            items = [(place, value)]
        for where, item in items:
            message = _message(item, where, source)
            if isinstance(message, Order):
                _mention_misspelt_keys(item, seen_keys, where, source)
            yield Entry(where, message)


def _message(value: Any, place: str, source: Source) -> Order | Cancel:
    if not isinstance(value, dict):
        raise source.error(f"an order is a JSON object, not {quoted(value)}", place)
    try:
        return (Cancel if value.get("type") == "cancel" else Order).model_validate(value)
    except ValidationError as failure:
        if name := value.get("order_id"):
            place += f", order {quoted(name)}"
        raise source.error(explain(failure.errors()[0]), place) from None


def _mention_misspelt_keys(order: Any, seen: set[str], place: str, source: Source) -> None:
    """Unknown fields are ignored, which must not cost an order its `dueAt` in silence."""
    parts = [(_ORDER_KEYS, order), *((_LINE_KEYS, line) for line in order["lines"])]
    for fields, part in parts:
        for key in sorted(part.keys() - seen):
            seen.add(key)
            absent = {plain(field): field for field in fields if field not in part}
            for name in get_close_matches(plain(key), absent, n=1, cutoff=0.8):
                hint = f"did you mean {absent[name]!r}?"
                source.remark(f"the field {quoted(key)} is ignored; {hint}", place)


def _of_site(entries: list[Entry], site: Site, source: Source) -> Iterator[Entry]:
    for place, message in entries:
        if message.site == site.site:
            yield Entry(place, message)
        else:
            cause = f"order {quoted(message.order_id)} is for the site {quoted(message.site)}"
            source.remark(f"left out: {cause}", place)


def _standing(entries: Iterable[Entry], site: Site, source: Source) -> list[tuple[str, Order]]:
    latest: dict[str, tuple[str, Order]] = {}
    cancelled: dict[str, str] = {}
    for place, message in entries:
        if isinstance(message, Cancel):
            cancelled[message.order_id] = place
            continue
        if (earlier := latest.get(message.order_id)) is None:
            latest[message.order_id] = place, message
            continue
        loser, winner = earlier, (place, message)
        if message == earlier[1] or _is_overtaken(message, earlier[1], site):
            loser, winner = winner, loser
        relation = "repeats" if message == earlier[1] else "gives way to"
        source.remark(
            f"left out: order {quoted(message.order_id)} {relation} {winner[0]}", loser[0]
        )
        latest[message.order_id] = winner
    for name, place in cancelled.items():
        if name in latest:
            cause = f"order {quoted(name)} is cancelled by {place}"
            source.remark(f"left out: {cause}", latest.pop(name)[0])
    return list(latest.values())


def _is_overtaken(order: Order, other: Order, site: Site) -> bool:
    """Whether an order loses to another with its id that stands above it in the file."""
    if order.version is not None and other.version is not None:
        return order.version <= other.version
    if order.occurred_at and other.occurred_at:
        return in_zone(order.occurred_at, site.zone) < in_zone(other.occurred_at, site.zone)
    return False


def _require_pick_seconds(order: Order, place: str, source: Source) -> None:
    for number, line in enumerate(order.lines, start=1):
        if line.pick_seconds is None:
            raise source.error(
                f"line {number} of order {quoted(order.order_id)} has no pick_seconds, and the "
                "site has no pick_time; add to the site file, for example, "
                "`pick_time: {line_seconds: 25, unit_seconds: 2}`",
                place,
            )
