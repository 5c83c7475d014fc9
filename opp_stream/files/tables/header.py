"""Find the headings in a file: on which sheet or with which delimiter, and in which row."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from opp_stream.decoding.vocabulary.headings import Match, Vocabulary
from opp_stream.decoding.vocabulary.systems import System, system_of
from opp_stream.decoding.vocabulary.words import plain
from opp_stream.domain.site import suggestion
from opp_stream.files.errors import InputError, InputFile, quoted
from opp_stream.files.formats.grids import Grid, Row
from opp_stream.files.tables.table import Column

Known: TypeAlias = Mapping[str, Callable[[str], bool]]
"""For some fields, whether a value is one that the site has."""

CHOSEN = -1000
"""The rank of a heading that the user has named."""
BY_VALUES = 1000
"""The rank of a column that only its values speak for."""
_MAY_HOLD_CODES = {"description", "kind"}


class Header(NamedTuple):
    grid: Grid
    row: Row
    system: System
    columns: list[Column]
    missing: list[str]


class HeaderFinder:
    def __init__(
        self, vocabulary: Vocabulary, chosen: dict[str, str], known: Known, source: InputFile
    ) -> None:
        self._vocabulary = vocabulary
        self._chosen = chosen
        self._known = known
        self._source = source
        for field, heading in chosen.items():
            if field not in vocabulary.fields:
                hint = suggestion(field, vocabulary.fields)
                hint = hint or f"; the fields are {', '.join(vocabulary.fields)}"
                option = source.option("columns", f"{field}={heading}")
                raise source.error(f"{option} names no field{hint}")

    def find(self, grids: Sequence[Grid]) -> Header:
        headers = [self._best_of(grid) for grid in grids if grid.top]
        if not headers:
            raise self._source.error("is empty")
        complete = [h.grid.sheet for h in headers if h.grid.sheet and not h.missing]
        if len(complete) > 1:
            raise self._source.error(
                f"the sheets {' and '.join(map(quoted, complete))} each hold such a table; "
                f"choose one with {self._source.option('sheet', 'NAME')}"
            )
        header = min(headers, key=_shortfall)
        below = [row.cells for row in header.grid.top if row.number > header.row.number]
        for column in header.columns:
            cells = (row[column.index] for row in below if column.index < len(row))
            column.sample = [cell for cell in cells if cell != ""]
        self._match_by_values(header.columns)
        if missing := self._missing(header.columns):
            raise no_column(missing, header.columns, self._chosen, self._source, header.row.place)
        return header

    def _best_of(self, grid: Grid) -> Header:
        tried = []
        for row in grid.top:
            headings = [" ".join(str(cell).split()) for cell in row.cells]
            system = system_of(headings)
            columns = self._columns(headings, system)
            tried.append(Header(grid, row, system, columns, self._missing(columns)))
            if not tried[-1].missing and len(headings) > 1:
                break
        return min(tried, key=_shortfall)

    def _columns(self, headings: list[str], system: System) -> list[Column]:
        columns = []
        for index, heading in enumerate(headings):
            matches = {m.field: m for m in self._vocabulary.matches(heading, system)}
            # A column for a field that the user has settled is no other field's either.
            settled = not matches.keys().isdisjoint(self._vocabulary.several & self._chosen.keys())
            free = {} if settled else {f: m for f, m in matches.items() if f not in self._chosen}
            columns.append(Column(index, heading, free, []))
        for field, wanted in self._chosen.items():
            wanted = " ".join(wanted.split())
            exact = [column for column in columns if column.heading == wanted]
            alike = [column for column in columns if plain(column.heading) == plain(wanted)]
            for column in (exact or alike) if wanted else ():
                column.matches = {f: m for f, m in column.matches.items() if m.rank == CHOSEN}
                column.matches[field] = Match(field, CHOSEN)
        return columns

    def _match_by_values(self, columns: list[Column]) -> None:
        """Whatever its heading, a column that is full of the site's codes may be their field's."""
        for field in self._vocabulary.found_by_values:
            if field not in self._known or field in self._chosen:
                continue
            for column in columns:
                if column.matches.keys() <= _MAY_HOLD_CODES:
                    # Small numbers are in any column, so they prove nothing.
                    codes = [str(c) for c in column.sample if not _is_small_number(str(c))]
                    if sum(map(self._known[field], codes)) > len(column.sample) / 2:
                        column.matches[field] = Match(field, BY_VALUES)

    def _missing(self, columns: list[Column]) -> list[str]:
        found = {field for column in columns for field in column.matches}
        missing = [choice[0] for choice in self._vocabulary.required if found.isdisjoint(choice)]
        named = [field for field, heading in self._chosen.items() if heading.strip()]
        return list(dict.fromkeys([*missing, *(field for field in named if field not in found)]))


def no_column(
    fields: list[str], columns: list[Column], chosen: dict[str, str], source: InputFile, place: str
) -> InputError:
    pairs = ",".join(f"{field}=HEADING" for field in fields)
    found = ", ".join(quoted(column.heading) for column in columns[:30] if column.heading)
    wanted = (f"{f} (given as {quoted(chosen[f])})" if f in chosen else f for f in fields)
    return source.error(
        f"no column for {' or '.join(wanted)} among the headings {found}; "
        f"say which with {source.option('columns', pairs)}",
        place,
    )


def _is_small_number(text: str) -> bool:
    return len(text) < 4 and text.isdigit()


def _shortfall(header: Header) -> tuple[int, int, int]:
    matched = sum(bool(column.matches) for column in header.columns)
    return len(header.missing), -matched, -sum(column.heading != "" for column in header.columns)
