"""Which rows make up one order. Two customers' rows are never put into one."""

import re
from collections.abc import Sequence
from html import unescape
from typing import NamedTuple

from opp_stream.decoding.vocabulary.words import is_null, plain
from opp_stream.files.errors import quoted
from opp_stream.files.formats.grids import Cell
from opp_stream.files.summary import Finding, Outcome, RowError
from opp_stream.files.tables.cells import Cells, looks_rounded, optional_code
from opp_stream.files.tables.table import Column, Table

_MARKUP = re.compile(r"</?[a-zA-Z]+ ?/?>|\x1b?\[[\d;]+m")
_ALWAYS_OF_THE_ORDER = ("order_status", "payment_status", "order_kind", "paid_at")
_REASONS = ("cancel_reason", "block_reason")
_OF_THE_ORDER_OR_LINE = ("status", "cancelled", "shipped", "on_hold", "fulfilled_by", *_REASONS)
_SHOW_A_NEW_ORDER = ("customer", "created_at", "order_status", "payment_status")


class OrderKey(NamedTuple):
    site: str | None
    order_id: str
    version: int | None


def group_rows(cells: Cells, fill_down: bool) -> dict[OrderKey, list[int]]:
    """Each order's rows, whose empty cells get what the first row says of the whole order."""
    groups = _Grouper(cells, fill_down).groups()
    ids = cells.table.fields["order_id"][0].cells
    if count := sum(ids[row] == "" for rows in groups.values() for row in rows):
        cells.table.source.state(f"rows that continue the order above them: {count:,}")
    _spread_first_rows(cells.table, list(groups.values()))
    return groups


def check_one_customer(table: Table, order_id: str, rows: Sequence[int]) -> None:
    """Raises InputError if these rows may be the orders of two customers."""
    rounded = looks_rounded(order_id)
    name = f"the order number {quoted(order_id)}"
    damage = "was rounded by a spreadsheet"
    cure = "export the file again, and do not save it from a spreadsheet"
    for field in ("customer", "shop"):
        for column in table.all_of(field) if len(rows) > 1 else ():
            first_rows = _first_row_of_each_value(column, rows)
            if len(first_rows) > 1:
                one, other = (
                    f"{quoted(column.cells[row])} in {table.place(row)}" for row in first_rows[:2]
                )
                shared = f"is shared by two {field}s, {one} and {other}"
                if rounded:
                    raise table.source.error(f"{name} {damage}, and {shared}; {cure}")
                raise table.source.error(
                    f"{name} {shared}; name the right column with {table.column_option('order_id')}"
                    f", or if they are one order, use {table.column_option(field, '')}"
                )
    if not rounded:
        return
    named = (all(column.cells[row] != "" for row in rows) for column in table.all_of("customer"))
    if len(rows) > 1 and not any(named):
        cause = f"{name} {damage}, so its {len(rows):,} rows may be several orders; {cure}"
        raise table.source.error(cause, table.place(rows[0]))
    cause = "the order number looks like one that a spreadsheet has rounded; it is taken as written"
    table.summary.add(Finding(Outcome.NOTED, cause, quoted(order_id)), table.place(rows[0]))


def _first_row_of_each_value(column: Column, rows: Sequence[int]) -> list[int]:
    found: dict[Cell, int] = {}
    for row in rows:
        found.setdefault(column.cells[row], row)
    if len(found) < 2:
        return []
    named = {cell: row for cell, row in found.items() if cell != "" and not is_null(cell)}
    alike = {_name(str(cell)): row for cell, row in named.items()}
    # A name with an address line below it is the same as that name alone.
    for cell in named:
        head, *rest = re.split(r"[\r\n\t]", str(cell), maxsplit=1)
        if rest and _name(head) != _name(str(cell)) and _name(head) in alike:
            del alike[_name(head)]
    return sorted(alike.values())


def _name(text: str) -> str:
    return plain(unescape(_MARKUP.sub("", text)).removesuffix(".0")).lstrip("0")


class _Grouper:
    def __init__(self, cells: Cells, fill_down: bool) -> None:
        self._table = table = cells.table
        self._cells = cells
        self._ids = table.fields["order_id"][0]
        self._order_id = cells.reader("order_id", optional_code)
        self._site = cells.reader("site", optional_code)
        self._version = cells.reader("version", self._read_version)
        self._signs = table.all_of(*_SHOW_A_NEW_ORDER)
        self._product_columns = table.all_of("sku")
        self._continues = fill_down or table.system.continues or self._is_written_in_blocks()

    def groups(self) -> dict[OrderKey, list[int]]:
        table, broken = self._table, set(self._table.broken)
        groups: dict[OrderKey, list[int]] = {}
        above: tuple[OrderKey, int] | None = None
        lost_head = False
        for row in range(len(table)):
            if row in broken:
                above, lost_head = None, True
            try:
                if above and self._continues_order(row, *above):
                    key = above[0]
                else:
                    above = None
                    key = self._key(row)
                    if lost_head and key not in groups and self._lacks_status(row):
                        raise RowError("it continues a row that could not be read")
                    above, lost_head = (key, row), False
            except RowError as error:
                table.summary.add(error.finding, table.place(row))
                continue
            groups.setdefault(key, []).append(row)
        return groups

    def _is_written_in_blocks(self) -> bool:
        """Whether each order's number, with its customer or date, stands on one row only."""
        ids = self._ids.cells
        signs = [*self._signs, *self._table.all_of("due_at", "status")]
        if not signs or "" not in ids or ids[0] == "":
            return False
        numbered = [cell for cell in ids if cell != ""]
        return len(set(numbered)) == len(numbered) and any(
            all((a == "") == (b == "") for a, b in zip(ids, sign.cells, strict=True))
            for sign in signs
        )

    def _continues_order(self, row: int, key: OrderKey, head: int) -> bool:
        if not self._continues or self._ids.cells[row] not in ("", self._ids.cells[head]):
            return False
        if self._site(row) not in (None, key.site) or self._version(row) not in (None, key.version):
            return False
        if self._ids.cells[row] != "":
            return True
        return all(sign.cells[row] in ("", sign.cells[head]) for sign in self._signs)

    def _lacks_status(self, row: int) -> bool:
        statuses = self._table.all_of("order_status", "payment_status")
        return bool(statuses) and all(column.cells[row] == "" for column in statuses)

    def _key(self, row: int) -> OrderKey:
        cell = self._ids.cells[row]
        if isinstance(cell, float | int) and abs(cell) >= 1e15:
            raise self._table.source.error(
                f"a spreadsheet keeps only 15 digits of the order number {cell:.0f}, so orders "
                "may have been merged; export the numbers as text",
                self._table.place(row),
            )
        if (order_id := self._order_id(row)) is not None:
            return OrderKey(self._site(row), order_id, self._version(row))
        if all(column.cells[row] == "" for column in self._product_columns):
            raise RowError("it has no order and no product", outcome=Outcome.NOT_NEEDED)
        cause = f"{quoted(self._ids.heading)} is empty"
        if not self._continues:
            cause += "; if such a row continues the order above it, use --fill-down"
        raise RowError(cause)

    def _read_version(self, cell: Cell) -> int | None:
        number = self._cells.number(cell)
        if number is not None and not (0 <= number < 2**63 and number == int(number)):
            raise ValueError("is not a whole number from 0")
        return None if number is None else int(number)


def _spread_first_rows(table: Table, orders: list[list[int]]) -> None:
    always = table.all_of(*_ALWAYS_OF_THE_ORDER)
    if table.system.inbound_ids:  # The number tells what sort of order it is.
        always += table.all_of("order_id")
    either = table.all_of(*_OF_THE_ORDER_OR_LINE)
    either = [column for column in either if not table.system.line_heading(column.heading)]
    if not always and not either:
        return
    signs = table.all_of(*_SHOW_A_NEW_ORDER, "order_id")
    signs += [column for column in table.all_of("status") if _is_on_first_rows(column, orders)]
    ids = table.fields["order_id"][0].cells
    for first, *others in orders:
        numbered = first
        for row in others:
            head = numbered if ids[row] == "" else first
            numbered = numbered if ids[row] == "" else row
            # A blank `Cancelled` is a no, unless the row leaves out the order's other fields too.
            continues = table.system.continues or any(
                sign.cells[row] == "" != sign.cells[head] for sign in signs
            )
            for column in [*always, *either] if continues else always:
                if column.cells[row] == "":
                    column.cells[row] = column.cells[head]


def _is_on_first_rows(column: Column, orders: list[list[int]]) -> bool:
    return all((column.cells[row] != "") == (row == rows[0]) for rows in orders for row in rows)
