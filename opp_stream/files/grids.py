"""CSV text and xlsx workbooks as numbered rows of cells, before any column has a meaning."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import groupby, islice, pairwise
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from opp_stream.files.errors import Source, quoted

Cell: TypeAlias = str | float | datetime
"""Text, trimmed and empty if there is none, or a workbook's number or date."""

_Place: TypeAlias = tuple[int, int]

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result."""

HEADER_REACH = 100
"""How many rows may stand above the headings."""

_DELIMITERS = ",;\t|"
_SEP_LINE = re.compile(r'\A(\s*)"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_TEXT_FORMULA = re.compile(r'="(.*)"')
_QUOTED_LINE = re.compile(r'"((?:[^"]|"")*)"[,;\t ]*|[,;\t ]*')
_NUMBER = re.compile(r'[ "]*-?\d[\d.,]*[ "]*')
_OPEN_QUOTE = 'a quote (") opens a value and is not closed where the value ends'
_PADDING = " \t\n\x00\xa0\u200b\u202f\u3000\ufeff"


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Grid(NamedTuple):
    """One way to see a file as a table: a delimiter for text, a sheet for a workbook."""

    delimiter: str | None
    sheet: str | None
    top: list[Row]
    rows: Iterable[Row]
    """All rows that are not empty, read when they are asked for."""


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def text_grids(text: str, source: Source) -> list[Grid]:
    delimiters = _DELIMITERS
    if declared := _SEP_LINE.match(text):
        delimiters, text = declared[2], declared[1] + text[declared.end() :]
    text = _unwrapped(text)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    return [
        Grid(
            delimiter,
            None,
            list(islice(_split(text, delimiter, strict=False), HEADER_REACH)),
            _checked_rows(text, delimiter, source),
        )
        for delimiter in delimiters
    ]


def _unwrapped(text: str) -> str:
    """A spreadsheet that opened a table as one column saves each row in quotes."""
    lines = []
    for line in text.split("\n"):
        if not (whole := _QUOTED_LINE.fullmatch(line)):
            return text
        lines.append((whole[1] or "").replace('""', '"'))
    return "\n".join(lines)


def _split(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict
    )
    number = 1
    try:
        for values in reader:
            cells: list[Cell] = [_trimmed(value) for value in values]
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise csv.Error(number) from None


def _checked_rows(text: str, delimiter: str, source: Source) -> Iterator[Row]:
    try:
        rows = list(_split(text, delimiter, strict=True))
    except csv.Error as error:
        # A misplaced quote is harmless unless it swallows the rows below it.
        rows = list(_split(text + "\n.", delimiter, strict=False))
        for row in rows:
            if row.number >= error.args[0] and any("\n" in str(cell) for cell in row.cells):
                raise source.error(_OPEN_QUOTE, f"row {row.number}") from None
        rows.pop()  # the sentinel, which a quote left open on the last row would have swallowed
    lines = text.split("\n")
    for row, following in pairwise([*rows, Row(len(lines) + 1, [])]):
        if _are_rows(lines[row.number - 1 : following.number - 1], delimiter, len(row.cells)):
            raise source.error(_OPEN_QUOTE, f"row {row.number}")
    yield from rows


def _are_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether the lines of one row are each a whole row, with a number in the same column.

    Two stray quotes, such as ditto or inch marks, make valid CSV of the rows between them.
    """
    filled = [line.split(delimiter) for line in lines if line.strip(_PADDING + delimiter)]
    if len(filled) < 2 or any(len(values) < width for values in filled):
        return False
    return any(all(map(_NUMBER.fullmatch, column)) for column in zip(*filled, strict=False))


def _trimmed(text: str) -> str:
    text = text.strip(_PADDING)
    if text.startswith("=") and (formula := _TEXT_FORMULA.fullmatch(text)):
        text = formula[1]  # ="00123" is how an export keeps Excel from dropping zeros
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def workbook_grids(data: bytes, source: Source, sheet_name: str | None) -> list[Grid]:
    sheets = _load(data, source, results=False)
    formulas = {
        name: {place for place, cell in _cells(sheet).items() if cell.data_type == "f"}
        for name, sheet in sheets.items()
    }
    if any(formulas.values()):
        sheets = _load(data, source, results=True)
    if sheet_name is None:
        names = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    else:
        names = [name for name in sheets if name.casefold() == sheet_name.casefold()]
    if not names:
        raise source.error(f"has no sheet {quoted(sheet_name)}, only {', '.join(sheets)}")
    found = {name: list(_sheet_rows(sheets[name], formulas[name])) for name in names}
    return [Grid(None, name, rows[:HEADER_REACH], rows) for name, rows in found.items()]


def _load(data: bytes, source: Source, *, results: bool) -> dict[str, Any]:
    import openpyxl  # slow to load, and seldom needed

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other decoration
            workbook = openpyxl.load_workbook(io.BytesIO(data), data_only=results)
    except Exception:  # a damaged file fails in zipfile, zlib, the XML parser or openpyxl itself
        raise source.error("is a damaged workbook, or not xlsx; save it as xlsx or CSV") from None
    return {sheet.title: sheet for sheet in workbook.worksheets}


def _cells(sheet: Any) -> dict[_Place, Any]:
    """Only those in the file. `iter_rows` would make a million rows up to one stray style."""
    return dict(sheet._cells)


def _sheet_rows(sheet: Any, formulas: set[_Place]) -> Iterator[Row]:
    values: dict[_Place, Cell] = {}
    for place, cell in _cells(sheet).items():
        lost = place in formulas and cell.value is None and cell.data_type == "n"
        if (value := UNCALCULATED if lost else _shown(cell.value, cell.number_format)) != "":
            values[place] = value
    for area in sheet.merged_cells.ranges:
        if (corner := (area.min_row, area.min_col)) in values:
            below = range(area.min_row + 1, area.max_row + 1)
            values |= {(row, area.min_col): values[corner] for row in below}
    for number, places in groupby(sorted(values), key=itemgetter(0)):
        width = max(column for _, column in places)
        yield Row(number, [values.get((number, column), "") for column in range(1, width + 1)])


def _shown(value: object, number_format: str) -> Cell:
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() if re.fullmatch("00+", number_format):
            return str(value).zfill(len(number_format))
        case int() | float() | datetime():
            return value
        case date() | time():
            return value.isoformat()
        case timedelta():
            return value.total_seconds()
    return _trimmed(str(value))
