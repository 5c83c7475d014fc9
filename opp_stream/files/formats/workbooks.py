"""The sheets of an xlsx workbook, read a row at a time."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import islice, repeat
from typing import Any

from opp_stream.files.errors import InputError, InputFile, quoted
from opp_stream.files.formats.grids import UNCALCULATED, Cell, Grid, Row, trimmed
from opp_stream.files.formats.text import check_size

_BATCH_ROWS = 100
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_MERGED = re.compile(rb"mergeCell ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def workbook_grids(data: bytes, source: InputFile, sheet_name: str | None) -> list[Grid]:
    with _unless_damaged(source):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_size(sum(part.file_size for part in parts), source, "unpacks to")
        sheets = _load(data, results=True)
        if sheet_name is None:
            names = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        else:
            names = [name for name in sheets if name.casefold() == sheet_name.casefold()]
        if not names:
            raise source.error(f"has no sheet {quoted(sheet_name)}, only {', '.join(sheets)}")
        return [_grid(sheets[name], data, source) for name in names]


@contextmanager
def _unless_damaged(source: InputFile) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other decoration
            yield
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged file fails in zipfile, zlib, the XML parser or openpyxl itself
        raise source.error("is a damaged workbook, or not xlsx; save it as xlsx or CSV") from None


def _load(data: bytes, *, results: bool) -> dict[str, Any]:
    import openpyxl  # slow to load, and seldom needed

    workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in workbook.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # which some writers state wrongly
    return sheets


def _grid(sheet: Any, data: bytes, source: InputFile) -> Grid:
    from openpyxl.utils import range_boundaries

    # Reading by rows, openpyxl tells of neither merged cells nor formulas.
    with sheet._get_source() as part:
        xml = part.read()
    formulas = _load(data, results=False)[sheet.title] if _FORMULA.search(xml) else None
    merged: dict[int, list[tuple[int, int]]] = {}
    for area in _MERGED.findall(xml):
        column, top, _, bottom = (bound or 1 for bound in range_boundaries(area.decode()))
        merged.setdefault(top, []).append((column - 1, bottom))
    return Grid(partial(_rows, sheet, formulas, merged, source), None, sheet.title)


def _rows(
    sheet: Any, formulas: Any, merged: dict[int, list[tuple[int, int]]], source: InputFile
) -> Iterator[Row]:
    """A merged cell counts for each of its rows."""
    spans: list[tuple[int, int, Cell]] = []
    for number, cells in _numbered_values(sheet, formulas, source):
        spans = [span for span in spans if span[1] >= number]
        for column, _, value in spans:
            cells += [""] * (column + 1 - len(cells))
            cells[column] = value
        spans += [(n, bottom, cells[n]) for n, bottom in merged.get(number, ()) if n < len(cells)]
        while cells and trimmed(cells[-1]) == "":
            cells.pop()
        if cells:
            yield Row(number, cells)


def _numbered_values(
    sheet: Any, formulas: Any, source: InputFile
) -> Iterator[tuple[int, list[Cell]]]:
    pairs = zip(sheet.iter_rows(), formulas.iter_rows() if formulas else repeat(()), strict=False)
    rows = ((number, _values(*pair)) for number, pair in enumerate(pairs, start=1) if pair[0])
    while True:
        with _unless_damaged(source):  # its warning filter must not stay on across a yield
            batch = list(islice(rows, _BATCH_ROWS))
        if not batch:
            return
        yield from batch


def _values(results: Any, written: Any) -> list[Cell]:
    cells = ["" if c.value is None else _shown(c.value, c.number_format) for c in results]
    for column, (result, cell) in enumerate(zip(results, written, strict=False)):
        if cell.data_type == "f" and result.value is None and result.data_type == "n":
            cells[column] = UNCALCULATED
    return cells


def _shown(value: object, number_format: str) -> Cell:
    match value:
        case bool():
            return str(value).upper()
        case int() if re.fullmatch("00+", number_format):
            return str(value).zfill(len(number_format))
        case datetime() if value.time() == time.min and "h" not in number_format.lower():
            return value.date()
        case int() | float() | date():
            return value
        case time():
            return value.isoformat()
        case timedelta():
            return value.total_seconds()
    return str(value)
