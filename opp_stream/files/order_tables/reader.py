"""Orders from a table with a row a line. The rows of one order may stand apart."""

from collections.abc import Sequence
from datetime import UTC
from functools import cache, lru_cache
from typing import Any

from opp_stream.decoding.quantities import COUNT_FIELDS
from opp_stream.decoding.statuses import DOUBTS, FINISHED, HOLDS, MEANINGS, Signal
from opp_stream.decoding.vocabulary.words import pattern
from opp_stream.domain.fields import MAX_SECONDS
from opp_stream.domain.inputs import MAX_ORDER_LINES, Cancel, Order, OrderLine, Refusal
from opp_stream.domain.site import Site
from opp_stream.files.entries import Entry
from opp_stream.files.errors import InputFile, quoted
from opp_stream.files.formats.grids import Cell, Grid
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.order_tables.catalogue import Catalogue
from opp_stream.files.order_tables.grouping import OrderKey, check_one_customer, group_rows
from opp_stream.files.order_tables.lines import LineReader, RowLine
from opp_stream.files.order_tables.order_fields import OrderFields
from opp_stream.files.order_tables.wide_rows import by_lines
from opp_stream.files.summary import Finding, Outcome, RowError, Summary, counted
from opp_stream.files.tables.cells import Cells, optional_code, yes_or_no
from opp_stream.files.tables.choosing import state_columns
from opp_stream.files.tables.header import CHOSEN
from opp_stream.files.tables.reading import read_table
from opp_stream.files.tables.table import Table

_LINE_OPTIONS = ("pick_seconds", "allow_split", "from_location", "line_id")
_NO_LINE_OF_OURS = ("not_an_order", "elsewhere", "not_goods", "put_down")


def table_orders(
    grids: Sequence[Grid],
    options: OrderFileOptions,
    source: InputFile,
    site: Site | None,
    as_update: bool = False,
) -> list[Entry]:
    """Each order that has something left to pick, with the place of its first row.

    `as_update` is for a service that may have these orders from an earlier export, and has to
    hear of what is held, shipped or cancelled too.
    """
    catalogue = Catalogue(site)
    known = {"sku": catalogue.stocks, "from_location": catalogue.has_location} if site else {}
    summary = Summary(source, strict=options.strict, all_rows=options.all_rows)
    table = read_table([by_lines(grid) for grid in grids], "orders", options, known, summary)
    _settle_quantity_columns(table)
    state_columns(table)
    _mention_warehouses(table)
    entries = _OrderReader(table, options, catalogue, as_update).entries()
    orders = [e.message for e in entries if type(e.message) is Order and not e.message.hold_reason]
    lines = sum(line.quantity > 0 for order in orders for line in order.lines)
    table.report(f"{counted(len(orders), 'order')} with {counted(lines, 'line')} to pick")
    return entries


def _settle_quantity_columns(table: Table) -> None:
    """Drop the columns that must not change the quantity."""
    if (quantity := table.column("quantity")) is None:
        return
    dropped = ["unit"] if pattern("pieces").search(quantity.heading) else []
    if quantity.matches["quantity"].rank == CHOSEN:  # It may be the open quantity itself.
        dropped += [field for field in COUNT_FIELDS if field != "units_per_case"]
    for field in dropped:
        if (column := table.column(field)) and column.matches[field].rank != CHOSEN:
            del table.fields[field]


def _mention_warehouses(table: Table) -> None:
    if (column := table.column("warehouse")) and len(names := set(column.values())) > 1:
        some = ", ".join(sorted(map(quoted, names))[:5])
        table.source.remark(
            f"the rows are for several warehouses ({some}), and all are taken; to take those "
            f"with the site's id, use {table.column_option('site', column.heading)}"
        )


class _OrderReader:
    """Writes each order's rows as a message, and reads that as the service would."""

    def __init__(
        self, table: Table, options: OrderFileOptions, catalogue: Catalogue, as_update: bool
    ) -> None:
        self._as_update = as_update
        self._table = table
        self._cells = cells = Cells(table)
        self._catalogue = catalogue
        self._groups = group_rows(cells, options.fill_down)
        self._lines = LineReader(cells, catalogue)
        zone = catalogue.site.zone if catalogue.site else UTC
        self._fields = OrderFields(cells, options.most_urgent, zone)
        self._pick_seconds = cells.reader("pick_seconds", self._read_seconds)
        self._allow_split = cells.reader("allow_split", yes_or_no)
        self._from_location = cells.reader("from_location", optional_code)
        self._order_line = cache(self._new_order_line)  # equal lines are one object

    def entries(self) -> list[Entry]:
        found = {key: self._entry(key, rows) for key, rows in self._groups.items()}
        # A version with nothing left to pick still replaces the older ones.
        emptied: dict[tuple[str | None, str], int] = {}
        for key, entry in found.items():
            if entry is None and key.version is not None:
                emptied[key[:2]] = max(key.version, emptied.get(key[:2], 0))
        entries = []
        for key, entry in found.items():
            if entry and key.version is not None and key.version < emptied.get(key[:2], 0):
                finding = Finding(Outcome.NOT_NEEDED, "a later version has nothing to pick")
                self._table.summary.add(finding, entry.place, _name(key))
            elif entry:
                entries.append(entry)
        return entries

    def _entry(self, key: OrderKey, rows: list[int]) -> Entry | None:
        table, name = self._table, _name(key)
        lines = self._lines.lines(rows)
        options = {line.row: self._options(line) for line in lines if line.is_wanted}
        kept = [line for line in lines if self._is_kept(line)]
        fields = {field: value for field, value in key._asdict().items() if value is not None}
        if wanted := [line.row for line in kept if line.is_wanted]:
            check_one_customer(table, key.order_id, rows)
            fields |= self._fields.of(name, wanted, rows)
        if cause := _why_not_at_all(lines, len(kept), fields):
            for line in kept:
                line.left_out = Finding(Outcome.UNUSABLE, cause)
            kept = []
        for line in lines:
            for finding in self._findings(line):
                table.summary.add(finding, table.place(line.row), name)
        place = table.place(wanted[0] if wanted else rows[0])
        if not kept:
            return self._without_lines(place, key, lines) if self._as_update else None
        for_the_site = self._as_update and self._catalogue.site is None
        signals = {line.row: _signals(line.signals, line.stop, for_the_site) for line in kept}
        common = [s for s in signals[kept[0].row] if all(s in own for own in signals.values())]
        ids = self._lines.ids(kept)
        fields["lines"] = [
            self._line_fields(
                line,
                (*options.get(line.row, (None,) * 3), ids.get(line.row)),
                [signal for signal in signals[line.row] if signal not in common],
            )
            for line in kept
        ]
        return self._decoded(place, fields | _statuses(common))

    def _is_kept(self, line: RowLine) -> bool:
        """Without its shipped lines, a service would ask for their goods to be put back."""
        if not self._as_update:
            return line.is_wanted and not line.stop and not line.unit
        said = line.stop.meaning if line.stop else None
        if line.left_out or said in _NO_LINE_OF_OURS:
            return False
        return line.is_wanted or line.shipped > 0 or (said in FINISHED and line.ordered > 0)

    def _without_lines(self, place: str, key: OrderKey, lines: list[RowLine]) -> Entry | None:
        """An order is cancelled only if none of its rows has a fault that could be mended."""
        named = {field: value for field, value in key._asdict().items() if value is not None}
        stops = [line.stop for line in lines if line.stop]
        if any(stop.meaning == "not_an_order" for stop in stops):
            return None
        if others := [stop for stop in stops if stop.meaning in (*HOLDS, *FINISHED)]:
            return self._decoded(place, named | _statuses([s._replace(word=None) for s in others]))
        faults = (n.left_out for n in lines if n.left_out and not n.stop)
        is_gone = any(not line.left_out and not line.stop for line in lines)
        if any(fault.outcome is not Outcome.NOT_NEEDED for fault in faults):
            return None
        is_gone |= any(stop.meaning == "cancelled" for stop in stops)
        return Entry(place, Cancel(if_unfinished=True, **named)) if is_gone else None

    def _decoded(self, place: str, fields: dict[str, Any]) -> Entry | None:
        try:
            return Entry.read(place, {"type": "order"} | fields, self._catalogue.site)
        except Refusal as refusal:
            self._table.source.remark(f"left out: {refusal.detail}", place)
            return None

    def _findings(self, line: RowLine) -> Sequence[Finding]:
        """Why the row is not picked, or else what was assumed."""
        option = self._table.source.option
        if (stop := line.stop) and stop.meaning == "partial" and line.is_wanted:
            cause = f"{MEANINGS['partial']}; to pick it all, use {option('statuses', 'WORD=pick')}"
            outcome = Outcome.NOT_NEEDED if self._as_update else Outcome.UNUSABLE
            return [Finding(outcome, cause, stop.evidence)]
        if stop:
            return [Finding(Outcome.NOT_NEEDED, MEANINGS[stop.meaning], stop.evidence)]
        if line.left_out:
            return [line.left_out]
        if not line.left:
            cause = "nothing is left to pick" if line.ordered else "the quantity is 0"
            return [Finding(Outcome.NOT_NEEDED, cause, quoted(line.sku))]
        if line.unit and self._as_update and not self._catalogue.site:
            return [
                Finding(Outcome.NOTED, "its unit is left for the service to convert", line.unit)
            ]
        if line.unit:
            return [self._lines.no_size(line)]
        findings = list(line.doubts)
        for said, text, *_ in (signal for signal in line.signals if signal.meaning in DOUBTS):
            heading, _, value = text.rpartition(' is "')
            cause = f"picked, though its {quoted(heading)} {MEANINGS[said]}"
            cure = f"if wrong, use {option('statuses', 'WORD=skip')}"
            findings.append(Finding(Outcome.NOTED, f"{cause}; {cure}", quoted(value[:-1])))
        return findings

    def _options(self, line: RowLine) -> tuple[Any, ...]:
        row = line.row
        try:
            self._fields.check(row)
            place = self._from_location(row)
            place = place and self._catalogue.location(place, line.sku)
            return self._pick_seconds(row), self._allow_split(row), place
        except RowError as error:
            line.left_out = error.finding
            return ()

    def _line_fields(self, line: RowLine, options: tuple[Any, ...], signals: list[Signal]) -> Any:
        shipped = _whole(line.shipped) if line.says_shipped or line.shipped else None
        if line.is_wanted and not (signals or shipped or line.unit):
            return self._order_line(line.sku, int(line.left), shipped, *options)
        fields = {"sku": line.sku, "quantity": _whole(line.left + line.shipped)}
        fields |= dict(zip(_LINE_OPTIONS, options, strict=True))
        fields |= {"shipped_quantity": shipped, "unit": line.unit}
        if not line.left and line.shipped < line.ordered:
            signals = [*signals, Signal("cancelled", "the rest is cancelled or refunded")]
        return {name: v for name, v in fields.items() if v is not None} | _statuses(signals)

    def _new_order_line(self, sku: str, quantity: int, *options: Any) -> OrderLine:
        pairs = zip(("units_shipped", *_LINE_OPTIONS), options, strict=True)
        given = {name: value for name, value in pairs if value is not None}
        return OrderLine(sku=sku, quantity=quantity, **given)

    def _read_seconds(self, cell: Cell) -> float | None:
        # Between commas, 12.345 seconds is not twelve thousand.
        usual = self._table.delimiter == "," and "," not in str(cell)
        seconds = self._cells.number(cell, "point" if usual else None)
        if seconds is not None and not 0 <= seconds <= MAX_SECONDS:
            raise ValueError(f"is not from 0 to {MAX_SECONDS:,} seconds")
        return seconds


def _why_not_at_all(lines: list[RowLine], picked: int, fields: dict[str, Any]) -> str | None:
    if picked > MAX_ORDER_LINES:
        return f"its order has {picked:,} lines, and the limit is {MAX_ORDER_LINES:,}"
    if fields.get("ship_complete") and any(
        line.left_out and line.left_out.outcome is not Outcome.NOT_NEEDED for line in lines
    ):
        return "its order ships complete, and another of its rows cannot be used"
    return None


@lru_cache(maxsize=1024)
def _signals(said: tuple[Signal, ...], stop: Signal | None, with_words: bool) -> list[Signal]:
    """What the message has to say of a row. `with_words` keeps those that a site may look up."""
    # A part delivery that the row's quantities have explained stops nothing any more.
    explained = ("partial", "dispatched")
    others = (
        s._replace(meaning="open") if s.meaning in explained else s for s in said if s != stop
    )
    signals = filter(None, (stop, *others))
    return [s for s in signals if (with_words and s.word) or s.meaning not in ("open", "neutral")]


def _statuses(signals: Sequence[Signal]) -> dict[str, Any]:
    usual = Signal._field_defaults
    listed = [{n: v for n, v in s._asdict().items() if v != usual.get(n)} for s in signals]
    return {"statuses": listed} if listed else {}


def _whole(number: float) -> float:
    return int(number) if number % 1 == 0 else number


def _name(key: OrderKey) -> str:
    return f"order {quoted(key.order_id)}"
