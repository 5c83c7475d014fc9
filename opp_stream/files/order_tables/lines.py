"""One order's rows as its lines: each read alone, then against its parent, refunds and repeats."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from opp_stream.decoding.families import Member, families, reference, share_of
from opp_stream.decoding.quantities import (
    COUNT_FIELDS,
    DONE,
    Quantity,
    Unit,
    count_field,
    read_quantity,
)
from opp_stream.decoding.statuses import HOLDS, MEANINGS, Signal, is_on_hold, stop_among
from opp_stream.decoding.vocabulary.words import is_null, meaning, pattern
from opp_stream.domain.fields import MAX_CODE_LENGTH, MAX_QUANTITY
from opp_stream.files.errors import quoted
from opp_stream.files.formats.grids import Cell
from opp_stream.files.order_tables.catalogue import Catalogue
from opp_stream.files.order_tables.status import RowStatus, StatusReader
from opp_stream.files.summary import Finding, Outcome, RowError
from opp_stream.files.tables.cells import Cells, code, product_code
from opp_stream.files.tables.counts import RowCounts

_NOT_GOODS = MEANINGS["not_goods"]


@dataclass(slots=True)
class RowLine:
    row: int
    kind: str | None
    signals: tuple[Signal, ...]
    doubts: tuple[Finding, ...] = ()
    sku: str = ""
    ordered: float = 0
    left: float = 0
    """Pieces still to ship, whatever its status; below 0 for a refund."""
    shipped: float = 0
    says_shipped: bool = False
    unit: str | None = None
    """What it counts in, where nothing here says how many pieces that is."""
    stop: Signal | None = None
    """What its status has against picking it."""
    left_out: Finding | None = None
    """Why it is no line of its order at all."""

    @property
    def is_wanted(self) -> bool:
        """Now, or when its hold ends."""
        return not self.left_out and self.left > 0 and (not self.stop or self.stop.meaning in HOLDS)

    def leave_out(self, cause: str, detail: str = "") -> None:
        self.left_out = Finding(Outcome.NOT_NEEDED, cause, detail)
        self.ordered = self.left = 0


class LineReader:
    def __init__(self, cells: Cells, catalogue: Catalogue) -> None:
        self._table = table = cells.table
        self._catalogue = catalogue
        self._status = StatusReader(table, catalogue.site)
        self._counts = RowCounts(cells, COUNT_FIELDS)
        self._blanks = {field: 0.0 for field in DONE if field in table.fields}
        still_open = table.column("open_quantity")
        self._open_field = count_field("open_quantity", still_open.heading if still_open else "")
        # An ERP that hides zeros writes none anywhere in the column.
        if still_open and not still_open.is_empty and not self._blanks:
            hides_zeros = all(str(cell).strip("0.,") for cell in still_open.values())
            self._blanks = {"open_quantity": 0} if hides_zeros else {}
        net = table.all_of("open_quantity", "open_pieces", "net_quantity")
        self._is_net = "refunded_quantity" in table.fields or not all(c.is_empty for c in net)
        self._sku = cells.reader("sku", self._read_sku)
        self._variant = cells.reader("variant", code)
        self._descriptions = table.column("description")
        self._line_ids = table.column("line_id")
        self._parent_ids = table.column("parent_id")
        # `Item No` beside a SKU may be a second product code.
        self._numbers_lines = "parent_id" in table.fields or not any(
            "sku" in column.matches for column in table.all_of("line_id")
        )
        # SAP lists an item once for each of its delivery dates, with the whole quantity in each.
        self._repeats_items = any(
            pattern("whole_item").search(column.heading) for column in table.all_of("quantity")
        )
        self._may_have_parents = "parent_id" in table.fields or "kind" in table.fields

    def lines(self, rows: list[int]) -> list[RowLine]:
        """One for each row. Those that are wanted have a whole number of pieces, or a unit."""
        lines = [self._line(row, leads=row == rows[0] != rows[-1]) for row in rows]
        if len(lines) > 1:
            self._drop_second_listings(lines)
            self._find_repeats(lines)
            if self._may_have_parents:
                self._settle_families(lines)
        if refunds := [line for line in lines if line.left < 0 and line.left_out is None]:
            sold: dict[str, list[RowLine]] = {}
            for line in lines:
                if line.unit:  # Pieces cannot be taken off it.
                    line.left_out = line.left_out or self.no_size(line)
                elif line.ordered > 0 and line.kind != "refund":
                    sold.setdefault(self._catalogue.identity(line.sku), []).append(line)
            for refund in refunds:
                self._refund(refund, sold.get(self._catalogue.identity(refund.sku), []))
        return lines

    def ids(self, lines: list[RowLine]) -> dict[int, str]:
        """By row, if each has a number of its own in the order, and not its place in the file."""
        column = self._line_ids
        if not column or not self._numbers_lines or pattern("row").fullmatch(column.heading):
            return {}
        ids = {line.row: reference(column.cells[line.row])[:MAX_CODE_LENGTH] for line in lines}
        return ids if all(ids.values()) and len(set(ids.values())) == len(ids) else {}

    def no_size(self, line: RowLine) -> Finding:
        where = "the site's products" if self._catalogue.site else "the products of a --site-file"
        return Finding(
            Outcome.UNUSABLE,
            f"nothing says how many pieces its unit holds; give units_per_case in {where}, "
            f"or use {self._table.source.option('units', 'UNIT=PIECES')}",
            f"{quoted(line.unit)} of {quoted(line.sku)}",
        )

    def _line(self, row: int, leads: bool) -> RowLine:
        status = self._status(row)
        line = RowLine(row, status.kind, status.signals)
        try:
            self._read(line, status, leads)
        except RowError as error:
            line.left_out = error.finding
            line.stop = stop_among(line.signals, rest_is_known=True, has_rest=False)
        return line

    def _read(self, line: RowLine, status: RowStatus, leads: bool) -> None:
        line.sku = self._sku(line.row) or ""
        if not line.sku:
            raise self._without_product(line.row, leads)
        if variant := self._variant(line.row):
            self._add_variant(line, variant)
        if (quantity := self._quantity(line.row, line.sku, is_on_hold(line.signals))) is None:
            raise RowError("the quantity is empty", quoted(line.sku))
        line.ordered, line.left, line.shipped = quantity[:3]
        line.says_shipped = quantity.says_shipped
        if quantity.hold and line.left > 0:
            line.signals += (Signal("held", quantity.hold),)
        if quantity.unit or quantity.doubt:
            self._note_unit(line, quantity)
        if status.kind == "refund":  # It counts whatever its status.
            line.left = -abs(line.ordered)
        if line.signals and line.left >= 0:
            is_known = quantity.rest_is_known or status.has_own_status
            line.stop = stop_among(line.signals, rest_is_known=is_known, has_rest=quantity.has_rest)
        if line.left >= 0 and self._is_charge(line.sku):
            line.leave_out(_NOT_GOODS, quoted(line.sku))
        elif abs(line.left) > MAX_QUANTITY:
            raise RowError(f"the quantity is above {MAX_QUANTITY:,}", f"{line.left:g}")
        elif line.left % 1 and not line.unit:
            raise RowError("the quantity is not a whole number", f"{line.left:g}")

    def _quantity(self, row: int, sku: str, is_held: bool = False) -> Quantity | None:
        counts, unit = self._counts(row)
        if self._blanks and counts.get("quantity", 0) > 0:
            counts = self._blanks | counts
        if "open_quantity" in counts:
            counts[self._open_field] = counts.pop("open_quantity")
        site = self._catalogue.site
        per_case = site.units_per_case(sku) if site and (unit or "cases" in counts) else None
        return _read_quantity(tuple(counts.items()), unit, per_case, is_held)

    def _note_unit(self, line: RowLine, quantity: Quantity) -> None:
        unit, notes = quantity.unit, [(quantity.doubt, "")] if quantity.doubt else []
        if unit and quantity.needs_size:
            line.unit = unit.written
        elif unit and not unit.pieces:
            option = self._table.source.option("units", "UNIT=PIECES")
            cause = f"its unit is taken to be the one that is stocked; if it is not, use {option}"
            notes.append((cause, quoted(unit.written)))
        elif unit and unit.pieces != 1:
            notes.append(("converted to pieces", f"{quoted(unit.written)} of {unit.pieces:g}"))
        line.doubts += tuple(Finding(Outcome.NOTED, *note) for note in notes)

    def _read_sku(self, cell: Cell) -> str | None:
        sku = self._catalogue.sku(code(cell))
        if self._catalogue.stocks(sku):
            return sku
        return None if is_null(sku) else product_code(sku)

    def _add_variant(self, line: RowLine, variant: str) -> None:
        if joined := self._catalogue.variant(line.sku, variant):
            line.sku = joined
        else:
            cause = "its variant is ignored, as no stocked code joins it to the product's"
            line.doubts += (Finding(Outcome.NOTED, cause, quoted(variant)),)

    def _is_charge(self, sku: str) -> bool:
        """Where there is a site, the planner reports any code that it does not stock."""
        catalogue = self._catalogue
        if catalogue.site and not self._table.system.name:
            return False
        return meaning("product", sku) is not None and not catalogue.stocks(sku)

    def _without_product(self, row: int, leads: bool) -> RowError:
        name = str(self._descriptions.cells[row]) if self._descriptions else ""
        if self._table.system.summary_rows and leads and not name:
            return RowError("it sums up the order's other rows", outcome=Outcome.NOT_NEEDED)
        if meaning("product", name):
            return RowError(_NOT_GOODS, quoted(name), Outcome.NOT_NEEDED)
        quantity = self._quantity(row, "")
        if quantity is None or quantity.left <= 0:
            return RowError("it has no product and no quantity", outcome=Outcome.NOT_NEEDED)
        # One with a name is an item that the shop has given no code, and not a damaged row.
        outcome = Outcome.UNUSABLE if name else Outcome.UNREADABLE
        heading = quoted(self._table.fields["sku"][0].heading)
        return RowError(f"{heading} is empty", quoted(name) if name else "", outcome)

    def _drop_second_listings(self, lines: list[RowLine]) -> None:
        """Exports that overlap and were joined list a whole order again, further down."""
        table = self._table
        if lines[-1].row - lines[0].row == len(lines) - 1:
            return
        runs = groupby(enumerate(lines), key=lambda pair: pair[1].row - pair[0])
        first, *others = ([line for _, line in run] for _, run in runs)
        if len(first) == 1 and not table.system.name:
            return  # In a list sorted by anything else, it may be a second line.
        listing = [table.fingerprints[line.row] for line in first]
        for run in others:
            if [table.fingerprints[line.row] for line in run] == listing:
                for line in run:
                    line.leave_out("its order is listed twice", table.place(first[0].row))

    def _find_repeats(self, lines: list[RowLine]) -> None:
        """Equal rows are one line if they have a line number, and else two."""
        table, ids = self._table, self._line_ids
        seen: dict[object, int] = {}
        for line in lines:
            if line.left_out:
                continue
            number = ids.cells[line.row] if ids and self._numbers_lines else ""
            equal = seen.setdefault(table.fingerprints[line.row], line.row)
            alike = (
                seen.setdefault((number, line.sku, line.left < 0), line.row)
                if number != ""
                else equal
            )
            repeated = alike if self._repeats_items else equal
            if repeated != line.row and number != "":
                line.leave_out("it repeats a line of its order", table.place(repeated))
            elif alike != line.row and line.is_wanted:
                cause = "picked, though it may repeat a row of its order"
                line.doubts += (Finding(Outcome.NOTED, cause, table.place(alike)),)

    def _settle_families(self, lines: list[RowLine]) -> None:
        members = [self._member(line) for line in lines]
        for family in families(members, self._catalogue.stocks):
            parent, children = lines[family.parent], [lines[n] for n in family.children]
            if family.is_picked_whole:
                place = self._table.place(parent.row)
                for child in children:
                    child.leave_out("it is part of a product that is picked whole", place)
            elif parent.ordered:
                self._pick_as_children(parent, children)

    def _member(self, line: RowLine) -> Member:
        columns = self._line_ids, self._parent_ids
        line_id, parent_id = (reference(c.cells[line.row]) if c else "" for c in columns)
        is_goods = not line.stop or line.stop.meaning != "not_goods"
        return Member(line.sku, line.kind, line_id, parent_id, is_goods)

    def _pick_as_children(self, parent: RowLine, children: list[RowLine]) -> None:
        whole = parent.ordered, parent.left, parent.shipped
        for child in (child for child in children if child.left_out is None):
            own = child.ordered, child.left, child.shipped
            child.ordered, child.left, child.shipped = share_of(whole, own, parent.kind)
            child.says_shipped |= parent.says_shipped
            child.left_out = parent.left_out or (self.no_size(parent) if parent.unit else None)
            if parent.stop and not child.stop:
                child.stop, child.signals = parent.stop, (*child.signals, parent.stop)
        if not parent.left_out:
            parent.leave_out("it is the parent of other rows", quoted(parent.sku))

    def _refund(self, refund: RowLine, own: list[RowLine]) -> None:
        """It comes first off what is not to be picked anyway, such as shipped goods."""
        amount, reduced = -refund.left, None
        for line in own:
            gone = min(amount, line.ordered - (line.left if line.is_wanted else 0))
            line.ordered -= gone
            amount -= gone
            if self._is_net and self._table.fields.keys().isdisjoint(DONE):
                line.shipped = max(line.shipped - gone, 0)  # They are gone, but were not shipped.
        for line in () if self._is_net and refund.kind == "refund" else reversed(own):
            if line.is_wanted and (part := min(amount, line.left)):
                line.left -= part
                line.ordered -= part
                amount -= part
                reduced = self._table.place(line.row)
                if line.left == 0:
                    by = f"it is refunded by {self._table.place(refund.row)}"
                    line.stop = Signal("cancelled", by)
        detail = f"{refund.left:g} of {quoted(refund.sku)}"
        if reduced:
            refund.leave_out("a refund, taken off its order's line", f"{detail}, off {reduced}")
        else:
            refund.leave_out("a return or a correction", detail)


@lru_cache(maxsize=4096)  # Most rows have one of a few quantities.
def _read_quantity(
    counts: tuple[tuple[str, float], ...], unit: Unit | None, per_case: int | None, is_held: bool
) -> Quantity | None:
    return read_quantity(dict(counts), unit, per_case, is_held=is_held)
