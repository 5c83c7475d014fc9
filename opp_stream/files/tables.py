"""Find the table in a file: its sheet or delimiter, its headings, and the rows below them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from opp_stream.domain.site import suggestion
from opp_stream.files.errors import Source, quoted
from opp_stream.files.grids import Cell, Grid, Row
from opp_stream.files.headings import Vocabulary, plain
from opp_stream.files.options import TableOptions

_TOTAL = re.compile(
    r"\b(grand |sub-?)?(totals?|sum|summe|gesamt|razem|suma|итого)\b:?", re.IGNORECASE
)
_UNIT = re.compile(r"[(\[]\D*[)\]]|-|pcs|pieces|units?|ea|each|s|sec|seconds", re.IGNORECASE)
_LARGER_THAN_SECONDS = re.compile(r"\W*(min|h)", re.IGNORECASE)


class Record(NamedTuple):
    """A row's cells by field. Empty cells are left out."""

    place: str
    cells: dict[str, Cell]


@dataclass(frozen=True, slots=True)
class Table:
    headings: dict[str, str]
    """By field, as the file spells them."""
    other_headings: list[str]
    records: list[Record]
    delimiter: str | None


class _Header(NamedTuple):
    grid: Grid
    row: Row
    missing: list[str]

    @property
    def headings(self) -> list[str]:
        return [str(cell) for cell in self.row.cells]


def find_table(
    grids: Sequence[Grid], vocabulary: Vocabulary, options: TableOptions, source: Source
) -> Table:
    """Every row that is not empty becomes a record, is reported, or raises InputError."""
    return _Finder(vocabulary, options.headings, source).table(grids)


class _Finder:
    def __init__(self, vocabulary: Vocabulary, chosen: dict[str, str], source: Source) -> None:
        self.vocabulary = vocabulary
        self.chosen = chosen
        self.source = source
        for field, heading in chosen.items():
            if field not in vocabulary.names:
                hint = suggestion(field, vocabulary.names)
                hint = hint or f"; the fields are {', '.join(vocabulary.names)}"
                raise source.error(f"{self._option(field, heading)} names no field{hint}")

    def table(self, grids: Sequence[Grid]) -> Table:
        header = self._header(grids)
        columns = self._columns(header)
        others = [h for n, h in enumerate(header.headings) if h and n not in columns.values()]
        self._mention_near_misses(others, columns)
        return Table(
            headings={field: header.headings[column] for field, column in columns.items()},
            other_headings=others,
            records=list(self._records(header, columns)),
            delimiter=header.grid.delimiter,
        )

    def _option(self, field: str, heading: str = "HEADING") -> str:
        return self.source.option("columns", f"{field}={heading}")

    def _candidates(self, field: str, headings: Sequence[str]) -> list[list[int]]:
        if field not in self.chosen:
            taken = {plain(heading) for heading in self.chosen.values()}
            free = ["" if plain(heading) in taken else heading for heading in headings]
            return self.vocabulary.candidates(field, free)
        wanted = self.chosen[field].strip()
        exact = [n for n, heading in enumerate(headings) if heading == wanted]
        alike = [n for n, heading in enumerate(headings) if plain(heading) == plain(wanted)]
        return [exact or alike] if wanted and alike else []

    def _best_header(self, grid: Grid) -> _Header:
        needed = dict.fromkeys(self.vocabulary.required)
        needed |= dict.fromkeys(field for field, heading in self.chosen.items() if heading.strip())
        tried = []
        for row in grid.top:
            headings = [str(cell) for cell in row.cells]
            missing = [field for field in needed if not self._candidates(field, headings)]
            tried.append(_Header(grid, row, missing))
            if not missing:
                break
        return min(tried, key=_shortfall)

    def _header(self, grids: Sequence[Grid]) -> _Header:
        headers = [self._best_header(grid) for grid in grids if grid.top]
        if not headers:
            raise self.source.error("is empty")
        complete = [h.grid.sheet for h in headers if h.grid.sheet and not h.missing]
        if len(complete) > 1:
            raise self.source.error(
                f"the sheets {' and '.join(map(quoted, complete))} each hold such a table; "
                f"choose one with {self.source.option('sheet', 'NAME')}"
            )
        header = min(headers, key=_shortfall)
        if header.missing:
            pairs = ",".join(f"{field}=HEADING" for field in header.missing)
            found = ", ".join(quoted(heading) for heading in header.headings[:30] if heading)
            wanted = (
                f"{field} (given as {quoted(self.chosen[field])})"
                if field in self.chosen
                else field
                for field in header.missing
            )
            raise self.source.error(
                f"no column for {' or '.join(wanted)} among the headings {found}; "
                f"say which with {self.source.option('columns', pairs)}",
                f"row {header.row.number}",
            )
        return header

    def _columns(self, header: _Header) -> dict[str, int]:
        columns = {}
        place = f"row {header.row.number}"
        for field in self.vocabulary.names:
            if not (groups := self._candidates(field, header.headings)):
                continue
            names = [quoted(header.headings[column]) for group in groups for column in group]
            cure = f"choose with {self._option(field)}"
            if len(groups[0]) > 1:
                cure = "rename one" if names[0] == names[1] else cure
                cause = f"{field} may be the column {names[0]} or {names[1]}; {cure}"
                raise self.source.error(cause, place)
            if len(groups) > 1 and plain(names[0]) != plain(field):
                self.source.remark(f"taking {names[0]} as {field}, not {names[1]}; {cure}", place)
            elif plain(names[0]) == "amount" and field not in self.chosen:
                self.source.remark(f"taking {names[0]} as {field}; if it is money, {cure}", place)
            columns[field] = groups[0][0]
        return columns

    def _mention_near_misses(self, others: list[str], columns: dict[str, int]) -> None:
        absent = {
            plain(name): field
            for field, groups in self.vocabulary.names.items()
            if field not in columns and field not in self.chosen
            for name in (*groups[0], *groups[1])
        }
        for heading in others:
            bare = plain(re.sub(r"[(\[].*|\b(?i:utc|local)\b", "", heading))
            for name in get_close_matches(bare, absent, n=1, cutoff=0.88):
                self.source.remark(
                    f"the column {quoted(heading)} is ignored; if it holds {absent[name]}, "
                    f"say so with {self._option(absent[name], heading)}"
                )

    def _records(self, header: _Header, columns: dict[str, int]) -> Iterator[Record]:
        rows = list(header.grid.rows)
        above = [row for row in rows if row.number < header.row.number]
        below = rows[len(above) + 1 :]
        for row in above:
            self.source.remark("left out: it is above the headings", f"row {row.number}")
        if header.grid.delimiter:
            self._check_widths(header, below)
        for row in below:
            cells = {
                field: row.cells[column]
                for field, column in columns.items()
                if column < len(row.cells) and row.cells[column] != ""
            }
            if kind := self._furniture(row, cells, header, first=row is below[0]):
                self.source.remark(f"left out: {kind}", f"row {row.number}")
            else:
                yield Record(f"row {row.number}", cells)

    def _check_widths(self, header: _Header, rows: list[Row]) -> None:
        """A delimiter inside a value that is not quoted shifts every cell after it."""
        named = max(n for n, heading in enumerate(header.headings, start=1) if heading)
        widths = Counter(len(row.cells) for row in rows)
        usual = max(len(header.headings), max(widths, key=widths.__getitem__, default=0))
        for row in rows:
            if len(row.cells) <= len(header.headings):
                continue
            doubt = (
                f"has {len(row.cells)} values under {named} headings; "
                f"a value with {header.grid.delimiter!r} in it needs quotes around it"
            )
            if any(row.cells[named:]):
                raise self.source.error(doubt, f"row {row.number}")
            if len(row.cells) > usual:
                self.source.remark(doubt, f"row {row.number}")

    def _furniture(
        self, row: Row, cells: dict[str, Cell], header: _Header, *, first: bool
    ) -> str | None:
        """What a row is, if it is part of the table's frame and not of its data."""
        if row.cells == header.row.cells:
            return "it repeats the headings"
        keys = [cells.get(field) for field in self.vocabulary.required if field != "quantity"]
        labelled = None in keys and any(_TOTAL.search(str(key)) for key in (*keys, row.cells[0]))
        if labelled or _TOTAL.fullmatch(str(keys[0])):
            return "it is a total"
        if first and self._gives_units(row, cells):
            return "it gives units"
        if "sku" not in cells and "quantity" not in cells:
            return "it has no product and no quantity"
        if all(re.fullmatch(r"[-=_: ]{2,}", str(cell)) for cell in cells.values()):
            return "it is a ruled line"
        return None

    def _gives_units(self, row: Row, cells: dict[str, Cell]) -> bool:
        in_words = not any(map(str.isdigit, "".join(map(str, cells.values()))))
        if not in_words or not _UNIT.fullmatch(str(cells.get("quantity", ""))):
            return False
        if _LARGER_THAN_SECONDS.match(unit := str(cells.get("pick_seconds", ""))):
            raise self.source.error(f"pick times are in {unit}, not seconds", f"row {row.number}")
        return True


def _shortfall(header: _Header) -> tuple[int, int]:
    return len(header.missing), -sum(cell != "" for cell in header.row.cells)
