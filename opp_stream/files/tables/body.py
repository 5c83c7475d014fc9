"""Fill a table with the rows below its headings, less titles, totals and broken rows."""

import re
from collections import Counter

from opp_stream.decoding.vocabulary.words import pattern
from opp_stream.files.formats.grids import Cell, Row, trimmed
from opp_stream.files.summary import Finding, Outcome
from opp_stream.files.tables.header import Header
from opp_stream.files.tables.table import Column, Table

_UNIT = re.compile(r"[(\[]\D*[)\]]|-|pcs|pieces|units?|ea|each|s|sec|seconds", re.IGNORECASE)
_LARGER_THAN_SECONDS = re.compile(r"\W*(min|h)", re.IGNORECASE)
_RULE = re.compile(r"[-=_:+| ]*")


def read_body(header: Header, table: Table) -> None:
    frame = _Frame(header, table)
    kept = [(c.index, c.distinct, c.cells.append) for c in table.columns if c.matches]
    for row in header.grid.rows():
        if row.number == header.row.number:
            continue
        if finding := frame.finding(row):
            table.summary.add(finding, row.place)
            if finding.outcome is Outcome.UNREADABLE:
                table.broken.append(len(table))
            if finding.outcome is not Outcome.NOTED:
                continue
        written, width = row.written, len(row.written)
        for index, distinct, append in kept:
            append(distinct[written[index]] if index < width else "")
        table.numbers.append(row.number)
        table.fingerprints.append(hash(tuple(written)))


class _Frame:
    """Knows the rows that are no data."""

    def __init__(self, header: Header, table: Table) -> None:
        self._table = table
        self._header = header.row
        self._headings = header.row.cells
        self._named = max(column.index + 1 for column in table.columns if column.heading)
        below = [row for row in header.grid.top if row.number > header.row.number]
        self._first = below[0].number if below else None
        widths = Counter(len(row.written) for row in below)
        self._usual_width = max(widths, key=widths.__getitem__, default=0)
        self._keys = [self._surest(choice) for choice in table.vocabulary.required]
        self._total = pattern("total")

    def finding(self, row: Row) -> Finding | None:
        if row.number < self._header.number:
            return Finding(Outcome.NOT_NEEDED, "it is above the headings")
        if row.fault:
            return Finding(Outcome.UNREADABLE, row.fault)
        keys = [self._cell(row, column) for column in self._keys]
        is_plain_data = (
            "" not in keys
            and row.number != self._first
            and keys[0] != self._headings[self._keys[0].index]
            and str(keys[0])[-1].isdigit()
        )
        if not is_plain_data and (kind := self._kind(row, keys)):
            return Finding(Outcome.NOT_NEEDED, kind)
        return self._misfit(row) if self._table.delimiter else None

    def _surest(self, fields: tuple[str, ...]) -> Column:
        ranked = (
            ((fields.index(field), not column.sample, match.rank), column)
            for column in self._table.columns
            for field, match in column.matches.items()
            if field in fields
        )
        return min(ranked, key=lambda pair: pair[0])[1]

    def _cell(self, row: Row, column: Column) -> Cell:
        return trimmed(row.written[column.index]) if column.index < len(row.written) else ""

    def _kind(self, row: Row, keys: list[Cell]) -> str | None:
        names = [str(key) for key in keys[:2]]
        if keys[0] == self._headings[self._keys[0].index] and self._repeats_headings(row):
            return "it repeats the headings"
        first = next((str(cell) for cell in map(trimmed, row.written) if cell != ""), "")
        labelled = "" in names and any(map(self._total.search, (*names, first)))
        if labelled or self._total.fullmatch(names[0]) or ("" in names and set(first) == {"*"}):
            return "it is a total"
        if row.number == self._first and self._gives_units(row):
            return "it gives units"
        if len(first) > 1 and all(_RULE.fullmatch(str(cell)) for cell in row.written):
            return "it is a ruled line"
        if "" in keys:
            filled = [str(cell) for cell in row.cells if cell != ""]
            if len(filled) <= 3 and pattern("footer").search(" ".join(filled)):
                return "it is a footer"
            if len(filled) == 1 < len(keys) and " " in first:
                return "it has no product and no quantity"
        return None

    def _repeats_headings(self, row: Row) -> bool:
        return row.cells[: self._named] == self._headings[: self._named]

    def _gives_units(self, row: Row) -> bool:
        cells = {f: self._cell(row, c) for c in self._table.columns for f in c.matches}
        in_words = not any(map(str.isdigit, "".join(map(str, cells.values()))))
        if not in_words or not _UNIT.fullmatch(str(cells.get("quantity", ""))):
            return False
        if _LARGER_THAN_SECONDS.match(unit := str(cells.get("pick_seconds", ""))):
            raise self._table.source.error(f"pick times are in {unit}, not seconds", row.place)
        return True

    def _misfit(self, row: Row) -> Finding | None:
        """A delimiter inside a value that is not quoted shifts every cell after it."""
        width = len(row.written)
        if width <= len(self._headings):
            return None
        cause = (
            f"it has more values than the {self._named} headings; "
            f"a value with {self._table.delimiter!r} in it needs quotes around it"
        )
        if any(row.cells[self._named :]):
            return Finding(Outcome.UNREADABLE, cause)
        return Finding(Outcome.NOTED, cause) if width > self._usual_width else None
