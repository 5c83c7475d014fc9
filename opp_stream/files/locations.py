"""A site's locations from a stock list, which has a row for each lot of a product in a bin."""

import calendar
import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from pathlib import Path

from opp_stream.decoding.quantities import Counts, Unit
from opp_stream.decoding.statuses import is_denied, is_set
from opp_stream.decoding.vocabulary.systems import System
from opp_stream.decoding.vocabulary.words import meaning, pattern, plain, words_of
from opp_stream.domain.fields import MAX_CODE_LENGTH, MAX_QUANTITY
from opp_stream.domain.site import Location, suggestion
from opp_stream.domain.times import AmbiguousDateError
from opp_stream.files.errors import InputFile, Report, quoted
from opp_stream.files.formats.grids import Cell
from opp_stream.files.options import TableFile
from opp_stream.files.summary import Finding, Outcome, RowError, counted
from opp_stream.files.tables.cells import Cells, code, product_code
from opp_stream.files.tables.choosing import state_columns
from opp_stream.files.tables.counts import RowCounts
from opp_stream.files.tables.dates import at_time
from opp_stream.files.tables.header import no_column
from opp_stream.files.tables.reading import read_site_table
from opp_stream.files.tables.table import Table

_MONTH = re.compile(r"(?P<month>\d\d?)[./-](?P<year>20\d\d)|(?P<y>20\d\d)[./-](?P<m>\d\d)")


class LocationFile(TableFile):
    """A CSV or xlsx table with the columns id, sku, buffer and quantity, and how to read it."""


def shared_location_id(bin_id: str, sku: str) -> str:
    """A location holds one product, so each product in a shared bin has an id of its own."""
    return f"{bin_id}/{sku}"


def read_locations(
    file: LocationFile, folder: Path, buffers: Collection[str], report: Report
) -> list[Location]:
    """As `stock_list`, for a file in this folder and a site without products."""
    return stock_list(file, InputFile(folder / "site.yaml", report), buffers, {}, date.today())


def stock_list(
    file: TableFile,
    site_file: InputFile,
    buffers: Collection[str],
    units_per_case: Mapping[str, int | None],
    today: date,
) -> list[Location]:
    """What can be picked today at these buffers. Raises InputError."""
    zones = _Zones(buffers)
    known = {"buffer": lambda name: zones.named(name) is not None}
    table = read_site_table(file, "locations", known, site_file)
    _settle_stock_column(table)
    _settle_zone_column(table, zones)
    state_columns(table)
    locations = _StockList(table, zones, units_per_case, today).locations()
    table.report(counted(len(locations), "location"))
    if not len(table):
        raise table.source.error("has headings, but no locations")
    if not locations:
        raise table.source.error(f"has no location at the buffers {', '.join(buffers)}")
    return locations


def _settle_stock_column(table: Table) -> None:
    """Leave `quantity` or `available`, whichever is the stock to pick from."""
    if "quantity" in table.options.headings:  # The user's column is taken as it stands.
        for field in {"available", "blocked_quantity"} - table.options.headings.keys():
            table.fields.pop(field, None)
    on_hand, available = table.column("quantity"), table.column("available")
    if on_hand and available:
        takes_all = "available" not in table.options.headings and (
            on_hand.matches["quantity"].rank == 0 or table.system.reserves or available.is_empty
        )
        taken, other = (on_hand, available) if takes_all else (available, on_hand)
        del table.fields["available" if takes_all else "quantity"]
        if on_hand.cells != available.cells:
            table.source.remark(
                f"taking {quoted(taken.heading)} as the stock, not {quoted(other.heading)}; "
                f"choose with {table.column_option('quantity')}"
            )
    if "available" in table.fields:  # Blocked stock is not in it.
        table.fields.pop("blocked_quantity", None)
    elif not on_hand and "quantity" not in table.options.headings:
        used = table.all_of(*table.fields)
        if others := [quoted(c.heading) for c in table.columns if c.heading and c not in used]:
            table.source.remark(
                f"has no column for quantity, so no location runs out; if one of "
                f"{', '.join(others)} is the stock, say so with {table.column_option('quantity')}"
            )


class _Zones:
    def __init__(self, buffers: Collection[str]) -> None:
        self.buffers = buffers
        self.named = cache(self._named)
        self.hint = cache(lambda name: suggestion(name.upper(), buffers))

    def _named(self, name: str) -> str | None:
        if name in self.buffers:
            return name
        alike = [buffer for buffer in self.buffers if _bare(buffer) == _bare(name)]
        return alike[0] if len(alike) == 1 else None

    def of_bin(self, bin_id: str) -> str | None:
        """For a list without zones: the buffer that is named in `B1-07` or `WH/Stock/B1/07`."""
        parts = [*bin_id.split("/"), re.split(r"[-_. ]", bin_id.rpartition("/")[2])[0]]
        found = {part for part in parts if part in self.buffers}
        return found.pop() if len(found) == 1 else None


def _settle_zone_column(table: Table, zones: _Zones) -> None:
    """An ERP's zones, such as `PICK`, give way to bins that are named after the buffers."""
    column = table.column("buffer")
    if column is None or "buffer" in table.options.headings or column.matches["buffer"].rank == 0:
        return
    if not any(zones.named(str(name)) for name in column.values()) and _bins_name_buffers(
        table, zones
    ):
        del table.fields["buffer"]


def _bins_name_buffers(table: Table, zones: _Zones) -> bool:
    return any(zones.of_bin(str(name)) for name in table.fields["id"][0].values())


def _bare(name: str) -> str:
    return name.casefold().lstrip("0")


def _stock_status(text: str, system: System) -> str | None:
    """`available` or `blocked`, or None if it is not understood."""
    if known := system.meaning("stock", text):
        return known
    words = words_of(text[:200])
    said = {meaning("stock", word) for word in words} - {None}
    if not said or (is_denied(words) and len(said) > 1):
        return None
    return "blocked" if ("blocked" in said) != is_denied(words) else "available"


def _stocked_code(cell: Cell) -> str | None:
    return None if pattern("empty_bin").fullmatch(str(cell)) else product_code(cell)


@dataclass(slots=True)
class _Shelf:
    """One product in one bin."""

    row: int
    buffer: str
    quantity: float | None = None
    has_usable_lot: bool = False
    blocked: float = 0


class _StockList:
    def __init__(
        self, table: Table, zones: _Zones, units_per_case: Mapping[str, int | None], today: date
    ) -> None:
        self._table = table
        self._cells = cells = Cells(table)
        self._zones = zones
        self._units_per_case = units_per_case
        self._today = today
        self._given = {plain(word): meant for word, meant in table.options.statuses.items()}
        self._bin, self._zone = cells.reader("id", code), cells.reader("buffer", code)
        self._sku = cells.reader("sku", _stocked_code)
        self._stock_field = "available" if "available" in table.fields else "quantity"
        self._counts = RowCounts(cells, (self._stock_field, "units_per_case"))
        self._blocked = [
            cells.column_reader(c, cells.number) for c in table.all_of("blocked_quantity")
        ]
        self._has_expired = cells.reader("expires_at", self._read_expiry)
        self._shelves: dict[tuple[str, str], _Shelf] = {}
        self._first_rows: dict[str, tuple[int, str]] = {}
        self._fingerprints: set[int] = set()

    def locations(self) -> list[Location]:
        table = self._table
        if "buffer" not in table.fields:
            self._check_that_bins_name_buffers()
        for row in range(len(table)):
            try:
                self._add(row)
            except RowError as error:
                table.summary.add(error.finding, table.place(row))
        counts = any(s.quantity is not None for s in self._shelves.values())
        ids = self._location_ids()
        return [self._location(*key, s, ids[key], counts) for key, s in self._shelves.items()]

    def _location_ids(self) -> dict[tuple[str, str], str]:
        """Stored stock goes by these, so the order of the rows must not bear on them."""
        products = Counter(bin_id for bin_id, _ in self._shelves)
        ids = {key: key[0] for key in self._shelves}
        taken = set(products)
        for bin_id, sku in sorted(key for key in ids if products[key[0]] > 1):
            name = bin_id
            while name in taken:
                name = shared_location_id(name, sku)
            taken.add(name)
            ids[bin_id, sku] = name
        return ids

    def _check_that_bins_name_buffers(self) -> None:
        table = self._table
        if not _bins_name_buffers(table, self._zones):
            chosen = table.options.headings
            raise no_column(["buffer"], table.columns, chosen, table.source, table.header_place)
        table.source.state("no column holds the buffer, so it is taken from each location's name")

    def _add(self, row: int) -> None:
        sku, (counts, unit) = self._sku(row), self._counts(row)
        if sku is None and not counts.get(self._stock_field):
            raise RowError("it has no product and no stock", outcome=Outcome.NOT_NEEDED)
        bin_id = self._bin(row)
        if sku is None and bin_id is None:
            raise RowError("it has no location and no product", outcome=Outcome.NOT_NEEDED)
        if sku is None or bin_id is None:
            raise self._empty("sku" if sku is None else "id")
        buffer = self._buffer(row, bin_id)
        first, first_buffer = self._first_rows.setdefault(bin_id, (row, buffer))
        if first_buffer != buffer:
            detail = f"{quoted(bin_id)}, in {quoted(first_buffer)} in {self._table.place(first)}"
            raise RowError("its bin is in another zone further up", detail)
        # A bin whose stock is all blocked is still a place to count and to refill.
        shelf = self._shelves.setdefault((bin_id, sku), _Shelf(row, buffer))
        try:
            self._check_usable(row, f"{quoted(sku)} in {quoted(bin_id)}")
        except RowError:
            shelf.blocked += max(counts.get(self._stock_field, 1), 0)
            raise
        shelf.blocked += self._blocked_units(row)
        pieces = self._pieces(row, sku, counts, unit)
        if shelf.has_usable_lot:
            repeated = self._table.fingerprints[row] in self._fingerprints
            cause = "added to the same product's stock in its bin"
            if (pieces is None) != (shelf.quantity is None):
                cause = "a lot without a quantity adds nothing to the counted ones in its bin"
            self._note(row, f"{cause}, though it repeats a row" if repeated else cause, bin_id)
        self._fingerprints.add(self._table.fingerprints[row])
        shelf.has_usable_lot = True
        if pieces is not None:
            shelf.quantity = (shelf.quantity or 0) + pieces

    def _empty(self, field: str) -> RowError:
        return RowError(f"{quoted(self._table.fields[field][0].heading)} is empty")

    def _buffer(self, row: int, bin_id: str) -> str:
        zone = self._zone(row)
        if zone is None and "buffer" in self._table.fields:
            raise RowError("it is in no zone", quoted(bin_id), Outcome.UNUSABLE)
        if buffer := self._zones.named(zone) if zone else self._zones.of_bin(bin_id):
            return buffer
        detail = quoted(zone or bin_id) + self._zones.hint(zone or "")
        raise RowError("its zone is none of the site's buffers", detail, Outcome.NOT_NEEDED)

    def _check_usable(self, row: int, subject: str) -> None:
        table = self._table
        flags = table.all_of("blocked")
        for column in table.all_of("status") + flags:
            if text := str(column.cells[row]):
                status = self._given.get(plain(text)) or _stock_status(text, table.system)
                if column in flags and status not in ("pick", "skip", "hold", "available"):
                    status = "blocked" if is_set(text) and not meaning("blocked", text) else "pick"
                if status in ("blocked", "skip", "hold"):
                    detail = f"{subject}, {column.heading} {quoted(text)}"
                    raise RowError("the stock is blocked", detail, Outcome.NOT_NEEDED)
                if status is None:
                    option = table.source.option("statuses", "WORD=skip")
                    cause = f"counted, though its status is not understood; if wrong, use {option}"
                    self._note(row, cause, text)
        try:
            expired = self._has_expired(row)
        except RowError as error:
            _, cause, detail = error.finding
            finding = Finding(Outcome.VALUE_IGNORED, f"counted as not expired: {cause}", detail)
            table.summary.add(finding, table.place(row))
            return
        if expired:
            raise RowError("the stock has expired", f"{subject}, {expired}", Outcome.NOT_NEEDED)

    def _blocked_units(self, row: int) -> float:
        return sum(abs(read(row) or 0) for read in self._blocked)

    def _pieces(self, row: int, sku: str, counts: Counts, unit: Unit | None) -> float | None:
        if (pieces := counts.get(self._stock_field)) is None:
            columns = self._table.all_of("available", "quantity")
            written = str(columns[0].cells[row]) if columns else ""
            if written.lower() not in ("", "null", "\\n"):  # `n/a` is no endless stock
                raise RowError(f"{quoted(columns[0].heading)} is not a number", quoted(written))
            return None
        if blocked := self._blocked_units(row):
            self._note(row, "its blocked quantity is taken off", sku)
            pieces = min(pieces, max(pieces - blocked, 0))
        if unit:
            if size := unit.size(counts.get("units_per_case"), self._units_per_case.get(sku)):
                pieces *= size
            elif unit.kind:
                cause = "each unit is counted as one piece, as the product has no units_per_case"
                self._note(row, cause, unit.written)
        if pieces > MAX_QUANTITY:
            raise RowError(f"the quantity is above {MAX_QUANTITY:,}", f"{pieces:g}")
        return pieces

    def _location(self, bin_id: str, sku: str, shelf: _Shelf, name: str, counts: bool) -> Location:
        stock = shelf.quantity if shelf.has_usable_lot else 0
        if len(name) > MAX_CODE_LENGTH:
            cause = f"the bin and product are together longer than {MAX_CODE_LENGTH} characters"
            raise self._table.source.error(cause, self._table.place(shelf.row))
        if name != bin_id:
            self._note(shelf.row, "its bin holds another product too, so it gets its own id", name)
        if stock is None and counts:
            cause = "no quantity is given, so the location never runs out; write 0 for an empty one"
            self._note(shelf.row, cause, name)
        elif stock is not None and stock < 0:
            self._note(shelf.row, "a negative balance is taken as 0", name)
        elif stock is not None and round(stock, 6) % 1:
            self._note(shelf.row, "a part of a unit is not counted", name)
        whole = None if stock is None else min(max(math.floor(round(stock, 6)), 0), MAX_QUANTITY)
        blocked = min(math.ceil(shelf.blocked), MAX_QUANTITY) or None
        return Location(
            id=name, sku=sku, buffer=shelf.buffer, quantity=whole, blocked_quantity=blocked
        )

    def _note(self, row: int, cause: str, value: str) -> None:
        finding = Finding(Outcome.NOTED, cause, quoted(value))
        self._table.summary.add(finding, self._table.place(row))

    def _read_expiry(self, cell: Cell) -> date | None:
        """The last good day, if it is past."""
        if parts := _MONTH.fullmatch(str(cell)):
            year, month = int(parts["year"] or parts["y"]), int(parts["month"] or parts["m"])
            cell = date(year, month, calendar.monthrange(year, month)[1])
        try:
            moments = [self._cells.day_or_time(cell)]
        except AmbiguousDateError as doubt:  # which matters only if today lies between the readings
            moments = [day for order, day in doubt.days.items() if order != "ymd"]
        days = [at_time(moment, time.min).date() for moment in moments if moment]
        if days and min(days) < self._today <= max(days):
            option = self._table.source.option("date-order", "dmy|mdy")
            raise ValueError(f"may have the day or the month first; say which with {option}")
        return max(days) if days and max(days) < self._today else None
