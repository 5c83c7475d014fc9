"""A table's cells as codes, numbers, flags and times. What one row settles holds for all."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from functools import cache, cached_property
from typing import TypeAlias, TypeVar

from opp_stream.decoding.numbers import (
    AmbiguousNumberError,
    DecimalMark,
    decimal_mark_of,
    is_ambiguous,
    parse_number,
)
from opp_stream.decoding.quantities import split_unit
from opp_stream.decoding.vocabulary.words import flag, is_null, pattern
from opp_stream.domain.fields import MAX_CODE_LENGTH
from opp_stream.domain.times import AmbiguousDateError, DateOrder, date_order_of, read_time
from opp_stream.files.errors import quoted
from opp_stream.files.formats.grids import UNCALCULATED, Cell
from opp_stream.files.summary import RowError
from opp_stream.files.tables.dates import parse_time
from opp_stream.files.tables.table import Column, Table

_T = TypeVar("_T")
Reader: TypeAlias = Callable[[int], _T | None]
"""Gives a row's value, or None for an empty cell. Raises RowError for one it cannot read."""

_SPREADSHEET_ERROR = re.compile(
    r"#(N/A|NV|(REF|VALUE|WERT|BEZUG|NULL|NUM|DIV/0|SPILL|CALC)!|NAME\?)"
)
_ROUNDED = re.compile(r"\d([.,]\d+)?[Ee]\+\d\d|[1-9]\d{14}00+")
_TIME_OF_DAY = re.compile(r"\d{1,2}([:h]|\.\d\d(\.\d\d)?$| ?[AaPp][Mm])|(\d\d){2,3}$")
_MIDNIGHT = re.compile(r"[0:.]+|12:00(:00)? ?AM")
_SLASHED_DATE = re.compile(r"\d\d?/\d\d?/20\d\d\b")
_CODE_AND_NAME = re.compile(r"\[ *([^\] ][^\]]*?) *\] .+")
_DAY = timedelta(days=1)
_DAY_FIRST_WITH_DECIMAL_COMMA = {"de", "fr", "es", "pl", "nl", "ru"}


class Cells:
    def __init__(self, table: Table) -> None:
        self.table = table

    def reader(self, field: str, parse: Callable[[Cell], _T | None]) -> Reader[_T]:
        """`parse` sees each value once, and raises ValueError with a clause about it."""
        column = self.table.column(field)
        return self.column_reader(column, parse) if column else _absent

    def column_reader(self, column: Column, parse: Callable[[Cell], _T | None]) -> Reader[_T]:
        @cache
        def parsed(cell: Cell) -> _T | None:
            if cell == UNCALCULATED:
                raise ValueError("holds a formula without its result; save the workbook again")
            if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
                raise ValueError("holds a spreadsheet error")
            return None if cell == "" else parse(cell)

        def read(row: int) -> _T | None:
            try:
                return parsed(column.cells[row])
            except ValueError as fault:
                raise self._error(column, row, fault) from None

        return read

    def _error(self, column: Column, row: int, fault: ValueError) -> Exception:
        """A value that reads two ways is no bad row: the whole file hangs on the answer."""
        source, value = self.table.source, quoted(str(column.cells[row]))
        cause = str(fault)
        if isinstance(fault, AmbiguousNumberError):
            point, comma = (source.option("decimal", mark) for mark in ("point", "comma"))
            cure = f"name the decimal mark with {point} or {comma}"
        elif isinstance(fault, AmbiguousDateError):
            cure = f"say which with {source.option('date-order', 'dmy|mdy|ymd')}"
            if any(match.dispensable for match in column.matches.values()):
                cause = f"{quoted(column.heading)} may have the day or the month first; {cure}"
                return RowError(cause, value)
            readings = (f"{day.day} {day:%B %Y} ({name})" for name, day in fault.days.items())
            cause = f"may mean {' or '.join(readings)}"
        else:
            return RowError(f"{quoted(column.heading)} {fault}", value)
        place = f"{self.table.place(row)}, column {quoted(column.heading)}"
        return source.error(f"{value} {cause}; {cure}", place)

    def number(self, cell: Cell, usual: DecimalMark | None = None) -> float | None:
        """`usual` is the decimal mark to assume where the table does not show its own."""
        if isinstance(cell, date):
            raise ValueError("is a date, not a number")
        if not isinstance(cell, str):
            return cell
        if is_null(cell):
            return None
        if not is_ambiguous(cell):
            return parse_number(cell, self.table.options.decimal)
        return parse_number(cell, self._shown_mark or usual or self._inferred_mark)

    def day_or_time(self, cell: Cell) -> datetime | date | None:
        if isinstance(cell, date):
            return read_time(cell.isoformat())
        try:
            return parse_time(str(cell), self._shown_date_order)
        except AmbiguousDateError:
            return parse_time(str(cell), self._inferred_date_order)

    def moments(self, field: str, time_field: str = "") -> Reader[datetime | date]:
        """A date and time from one column, or from one column each."""
        days = self.reader(field, self.day_or_time)
        if (clocks := self.table.column(time_field)) is None:
            return days
        day_column = self.table.column(field)

        @cache
        def combined(day: datetime | date | None, clock: Cell) -> datetime | date | None:
            return self._at_clock(day, clock) if day else self.day_or_time(clock)

        def read(row: int) -> datetime | date | None:
            day, clock = days(row), clocks.cells[row]
            says_no_date = day is None and day_column and day_column.cells[row] != ""
            if says_no_date or clock == "" or is_null(clock) or _MIDNIGHT.fullmatch(str(clock)):
                return day
            try:
                return combined(day, clock)
            except ValueError as fault:
                raise self._error(clocks, row, fault) from None

        return read

    def _at_clock(self, day: datetime | date, clock: Cell) -> datetime | date:
        if isinstance(day, datetime) and day.time() != time.min:
            return day
        start = datetime(day.year, day.month, day.day)
        if isinstance(clock, float | int) and 0 <= clock < 1:  # a spreadsheet's part of a day
            return start + timedelta(seconds=round(clock * 86_400))
        if isinstance(clock, str) and _TIME_OF_DAY.match(clock):
            clock = f"{day:%Y-%m-%d} {clock}"
        exact = self.day_or_time(clock)
        if not isinstance(exact, datetime) or not timedelta(0) <= _naive(exact) - start <= _DAY:
            raise ValueError("is not a time of day on the row's date")
        return exact

    @cached_property
    def _shown_mark(self) -> DecimalMark | None:
        columns = self.table.all_of(*self.table.vocabulary.numbers)
        return self.table.options.decimal or decimal_mark_of(_numbers(columns))

    @cached_property
    def _inferred_mark(self) -> DecimalMark | None:
        """For `4,000`, where no quantity shows the mark. Any choice is reported."""
        columns = self.table.all_of(*self.table.vocabulary.numbers)
        numbers = _numbers(c for c in columns if any(map(is_ambiguous, _numbers([c]))))
        money = [c for c in self.table.columns if pattern("money").search(c.heading)]
        prices = (re.sub(r"[^\d.,]", "", v) for c in money for v in c.sample if isinstance(v, str))
        marks = {
            "point" if "." in n else "comma" if "," in n else None for n in numbers if n != "0"
        }
        mark: DecimalMark | None
        if mark := decimal_mark_of(prices):
            evidence = "as in the prices and weights"
        elif self._is_continental and marks != {"point"} and self.table.delimiter != ",":
            mark, evidence = "comma", "as usual in the language of the headings"
        elif self.table.system.three_decimals and marks in ({"point"}, {"comma"}):
            if self._is_continental and marks == {"point"} and len(numbers) == 1:
                return None
            mark = "point" if "point" in marks else "comma"
            evidence = f"as {self.table.system.name} writes three decimals"
        else:
            return None
        example = next(filter(is_ambiguous, numbers), "1,000")
        other = self.table.source.option("decimal", "comma" if mark == "point" else "point")
        self.table.source.remark(
            f"{quoted(example)} is ambiguous; taking it as {parse_number(example, mark):g}, "
            f"with a decimal {mark} {evidence}; if that is wrong, use {other}"
        )
        return mark

    @cached_property
    def _shown_date_order(self) -> DateOrder | None:
        columns = self.table.all_of(*self.table.vocabulary.dates, "created_time", "due_time")
        return self.table.options.date_order or date_order_of(_texts(columns))

    @cached_property
    def _inferred_date_order(self) -> DateOrder | None:
        """For 03/04/2026, where no date that is used shows the order."""
        others = (v for c in self.table.columns for v in c.sample if isinstance(v, str))
        if order := date_order_of(text for text in others if _SLASHED_DATE.match(text)):
            evidence = "as in the other columns"
        elif self._is_continental:
            order, evidence = "dmy", "as usual in the language of the headings"
        else:
            return None
        option = self.table.source.option("date-order", "dmy|mdy|ymd")
        self.table.source.remark(
            f"taking dates in the order {order}, {evidence}; if that is wrong, use {option}"
        )
        return order

    @cached_property
    def _is_continental(self) -> bool:
        fields = self.table.fields.items()
        languages = [column.matches[name].language for name, found in fields for column in found]
        return sum(language in _DAY_FIRST_WITH_DECIMAL_COMMA for language in languages) >= 2


def code(cell: Cell) -> str:
    if isinstance(cell, date):
        raise ValueError("is a code that a spreadsheet has made a date of; format it as text")
    if not isinstance(cell, str):
        if abs(cell) >= 1e15:
            raise ValueError("is a code of which a spreadsheet keeps only 15 digits")
        return f"{cell:.15g}"
    if "\n" in cell:
        raise ValueError("runs over several lines")
    if len(cell) > MAX_CODE_LENGTH:
        raise ValueError(f"is longer than {MAX_CODE_LENGTH} characters")
    # An apostrophe keeps a spreadsheet from making a number of it.
    return cell[1:] if cell[0] == "'" and cell[1:].isdigit() else cell


def product_code(cell: Cell) -> str:
    text = code(cell)
    if looks_rounded(text) and not text.isdigit():
        raise ValueError("is a code that a spreadsheet has rounded")
    return code_of_label(text)


def code_of_label(text: str) -> str:
    """Odoo shows a product as `[code] name`."""
    named = _CODE_AND_NAME.fullmatch(text)
    return named[1] if named else text


def optional_code(cell: Cell) -> str | None:
    return None if is_null(cell) else code(cell)


def yes_or_no(cell: Cell) -> bool | None:
    if (answer := flag(cell)) is None and not is_null(cell):
        raise ValueError("is neither yes nor no")
    return answer


def looks_rounded(code: str) -> bool:
    """Whether a spreadsheet seems to have taken this code for a number, and lost its end."""
    return bool(_ROUNDED.fullmatch(code))


def _absent(row: int) -> None:
    return None


def _naive(moment: datetime) -> datetime:
    return moment.replace(tzinfo=None)


def _texts(columns: Iterable[Column]) -> Iterable[str]:
    return (cell for column in columns for cell in column.values() if isinstance(cell, str))


def _numbers(columns: Iterable[Column]) -> list[str]:
    return [
        number for text in _texts(columns) if (number := split_unit(text, {})[0])[-1:].isdigit()
    ]
