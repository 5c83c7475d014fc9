"""Order files: JSON Lines, a JSON array, CSV or xlsx, told apart by what is in them."""

import logging
import re
from collections import defaultdict
from pathlib import Path

from opp_stream.domain.inputs import (
    Cancel,
    DroppedLine,
    Hold,
    Order,
    OrderEvent,
    Refusal,
    Resume,
    Rush,
)
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import in_zone
from opp_stream.files.entries import Entry
from opp_stream.files.errors import InputFile, Report, quoted
from opp_stream.files.formats.delimited import text_grids
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.order_messages import json_messages
from opp_stream.files.order_tables.catalogue import Catalogue
from opp_stream.files.order_tables.reader import table_orders
from opp_stream.files.summary import Finding, Outcome, Summary
from opp_stream.files.tables.reading import read_content

_log = logging.getLogger(__name__)

_STARTS_AS_JSON = re.compile(r"\s*(\{\s*[\"'}]|\[\s*[{\[\]])")
_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")


def read_orders(
    path: Path | str,
    site: Site,
    options: OrderFileOptions | None = None,
    report: Report = _log.warning,
    *,
    inform: Report = _log.info,
) -> list[Order]:
    """The orders that the file leaves for this site to pick, in order of first appearance.

    As in the service, a repeat is ignored, a changed order replaces an older one, and a
    cancelled or held order is left out. Whatever is left out goes to `report`, and the columns
    that were taken to `inform`. Raises InputError.
    """
    source = InputFile(Path(path), report, inform=inform)
    entries = addressed_to(site.site, read_entries(source, options, site), source)
    summary = Summary(source, all_rows=bool(options and options.all_rows), noun="order")
    standing = _Standing(site, summary).after(entries)
    summary.report(len(entries))
    if site.pick_time is None:
        for place, order in standing:
            _require_pick_seconds(order, place, source)
    catalogue = Catalogue(site)
    return [_with_own_locations(order, catalogue) for _, order in standing]


def read_entries(
    source: InputFile,
    options: OrderFileOptions | None = None,
    site: Site | None = None,
    *,
    as_update: bool = False,
) -> list[Entry]:
    """Every order and cancellation in the file, as it stands. Raises InputError.

    With `as_update`, a table also says what is held, shipped or cancelled.
    """
    options = options or OrderFileOptions()
    content = read_content(source, "orders", options, site.locations_by_sku if site else ())
    found: list[Entry] = []
    if isinstance(content, str) and _is_json(content, source.path):
        if options.headings:
            source.remark("is JSON, so --columns does not apply")
        found = json_messages(content, options, source, site)
    else:
        content = text_grids(content) if isinstance(content, str) else content
        if any(grid.top for grid in content):
            found = table_orders(content, options, source, site, as_update)
    if not found:
        source.remark("holds no orders")
    return found


def addressed_to(site_id: str, entries: list[Entry], source: InputFile) -> list[Entry]:
    """Give the site to entries that name none, and to all if all name one other site."""
    named = {entry.message.site for entry in entries}
    moved: set[str | None] = {None}
    if len(named) == 1 and not named & {None, site_id}:
        source.remark(f"the orders name the site {quoted(*named)}; taking them for {site_id!r}")
        moved = named
    return [
        entry._replace(message=entry.message.model_copy(update={"site": site_id}))
        if entry.message.site in moved
        else entry
        for entry in entries
    ]


def _with_own_locations(order: Order, catalogue: Catalogue) -> Order:
    """A line may name a shared bin, in which its product has a location of its own."""
    if not any(line.from_location for line in order.lines):
        return order
    lines = tuple(
        line.model_copy(update={"from_location": catalogue.location(line.from_location, line.sku)})
        if line.from_location
        else line
        for line in order.lines
    )
    return order.model_copy(update={"lines": lines})


def _is_json(text: str, path: Path) -> bool:
    return path.suffix.lower() in _JSON_SUFFIXES or bool(_STARTS_AS_JSON.match(text))


class _Standing:
    """Settles a file's repeats, versions, holds and cancellations as the service would."""

    def __init__(self, site: Site, summary: Summary) -> None:
        self._site = site
        self._summary = summary
        self._orders: dict[str, tuple[str, Order]] = {}

    def after(self, entries: list[Entry]) -> list[tuple[str, Order]]:
        changes = []
        requested: dict[str, str] = {}
        by_status: dict[str, dict[str, str]] = defaultdict(dict)
        for place, message, _ in entries:
            order_id = message.order_id
            if message.site != self._site.site:
                self._leave_out(place, message, "it is for another site", quoted(message.site))
            elif isinstance(message, Order):
                self._add(place, message)
                origin, standing = self._orders[order_id]
                if origin == place or standing == message:
                    by_status[order_id] = message.holds_after(by_status[order_id])
            elif isinstance(message, Hold | Resume) and message.by_status:
                by_status[order_id] = message.holds_after(by_status[order_id])
            elif isinstance(message, Hold):
                requested[order_id] = message.reason or f"by {place}"
            elif isinstance(message, Resume):
                requested[order_id], by_status[order_id] = "", {}
            else:
                changes.append((place, message))
        for place, change in changes:
            if isinstance(change, Cancel):
                self._cancel(place, change)
            elif isinstance(change, Rush) and change.order_id in self._orders:
                self._rush(change)
            else:
                self._leave_out(place, change, f"there is nothing for a {change.type} to act on")
        for place, order in list(self._orders.values()):
            hold = next(iter(by_status[order.order_id].values()), requested.get(order.order_id))
            if hold or not any(line.quantity for line in order.lines):
                cause = "it is on hold" if hold else "none of its lines is to be picked"
                self._leave_out(place, order, cause, hold or "")
                del self._orders[order.order_id]
        return list(self._orders.values())

    def _add(self, place: str, order: Order) -> None:
        loser = self._orders.get(order.order_id)
        if loser and order.keeps_lines:
            given = order.model_fields_set - {"lines", "keeps_lines"} | {"hold_reason"}
            order = loser[1].model_copy(update={name: getattr(order, name) for name in given})
        winner = place, order
        if loser:
            repeats = order == loser[1]
            if repeats or self._is_overtaken(order, loser[1]):
                loser, winner = winner, loser
            cause = "it repeats an order" if repeats else "it gives way to another version"
            self._leave_out(*loser, cause, winner[0])
        self._orders[order.order_id] = winner

    def _is_overtaken(self, order: Order, other: Order) -> bool:
        """Whether an order loses to another with its id that stands above it in the file."""
        if order.version is not None and other.version is not None:
            return order.version <= other.version
        if order.occurred_at and other.occurred_at:
            zone = self._site.zone
            return in_zone(order.occurred_at, zone) < in_zone(other.occurred_at, zone)
        return False

    def _cancel(self, place: str, cancel: Cancel) -> None:
        if cancel.order_id not in self._orders:
            if cancel.inferred_from:
                self._leave_out(place, cancel, "it is cancelled or shipped", cancel.inferred_from)
            return
        origin, order = self._orders[cancel.order_id]
        if cancel.version is not None and (order.version or 0) > cancel.version:
            self._leave_out(place, cancel, "it cancels an older version")
        elif cancel.container_id is not None:
            self._leave_out(place, cancel, "it cancels a container, and none is released yet")
        elif cancel.line or cancel.line_id or cancel.quantity:
            self._cancel_line(place, cancel, origin, order)
        elif cancel.listed and not cancel.lists_all_of(order.lines):
            self._leave_out(place, cancel, "it lists only some of the order's lines")
        else:
            self._leave_out(origin, order, "it is cancelled", f"by {place}")
            del self._orders[order.order_id]

    def _cancel_line(self, place: str, cancel: Cancel, origin: str, order: Order) -> None:
        lines = list(order.lines)
        try:
            cancel = cancel.for_lines(lines)
        except Refusal:
            self._leave_out(place, cancel, "it names no single line of its order")
            return
        if cancel.line_id:
            named = [n for n, line in enumerate(lines) if line.line_id == cancel.line_id]
        else:
            named = [n for n in range(len(lines)) if cancel.line in (None, n + 1)]
        if len(named) != 1:
            self._leave_out(place, cancel, "it names no single line of its order")
            return
        line = lines[index := named[0]]
        left = line.quantity - (cancel.quantity or line.quantity)
        gone = DroppedLine(sku=line.sku, line_id=line.line_id)
        lines[index] = line.model_copy(update={"quantity": left}) if left > 0 else gone
        finding = Finding(Outcome.NOTED, "a line is cancelled", f"by {place}")
        self._summary.add(finding, origin, f"line {index + 1} of {quoted(order.order_id)}")
        self._orders[order.order_id] = origin, order.model_copy(update={"lines": tuple(lines)})

    def _rush(self, rush: Rush) -> None:
        place, order = self._orders[rush.order_id]
        priority = rush.priority
        if priority is None:
            priority = max(other.priority for _, other in self._orders.values()) + 1
        update = {"priority": priority, "not_before": None}
        self._orders[order.order_id] = place, order.model_copy(update=update)

    def _leave_out(
        self, place: str, message: Order | OrderEvent, cause: str, detail: str = ""
    ) -> None:
        finding = Finding(Outcome.NOT_NEEDED, cause, detail)
        self._summary.add(finding, place, f"order {quoted(message.order_id)}")


def _require_pick_seconds(order: Order, place: str, source: InputFile) -> None:
    for number, line in enumerate(order.lines, start=1):
        if line.quantity and line.pick_seconds is None:
            raise source.error(
                f"line {number} of order {quoted(order.order_id)} has no pick_seconds, and the "
                "site has no pick_time; add to the site file, for example, "
                "`pick_time: {line_seconds: 25, unit_seconds: 2}`",
                place,
            )
