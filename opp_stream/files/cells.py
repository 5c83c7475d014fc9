"""A table's cells as codes, numbers, flags and times. What one row settles holds for all."""

import re
from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from opp_stream.files.dates import AmbiguousDateError, date_order_of, parse_moment
from opp_stream.files.errors import InputError, Source, explain, quoted
from opp_stream.files.grids import UNCALCULATED, Cell
from opp_stream.files.numbers import AmbiguousNumberError, decimal_mark_of, parse_number
from opp_stream.files.options import DateOrder, DecimalMark
from opp_stream.files.tables import Record, Table

_Model = TypeVar("_Model", bound=BaseModel)

_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|NULL|NUM|DIV/0|SPILL|CALC)!|NAME\?)")
_ROUNDED_BY_EXCEL = re.compile(r"\d([.,]\d+)?E\+\d\d")
_TIME_OF_DAY = re.compile(r"\d{1,2}([:h]|\.\d\d(\.\d\d)?$| ?[AaPp][Mm])|(\d\d){2,3}$")
_TRUE = {"true", "t", "yes", "y", "1", "1.0", "x", "ja", "tak", "oui", "wahr", "prawda"}
_FALSE = {"false", "f", "no", "n", "0", "0.0", "-", "nein", "nie", "non", "falsch", "fałsz"}
_NOTHING = {"null", "\\n", "nat"}
_NO_DATE = re.compile(
    r"n/?a|none|-+|(0{8}|9999-?12-?31|0+[./-]0+[./-]0+|(31.12|12.31).9999)([ T].*)?", re.IGNORECASE
)
"""What business systems and people write for "no date"."""


class Cells:
    """Each method gives None for an empty cell and raises InputError for one it cannot read."""

    def __init__(self, table: Table, source: Source, required: Collection[str]) -> None:
        self.table = table
        self.source = source
        self.required = required
        self.mark: DecimalMark | None = None
        self.date_order: DateOrder | None = None
        self._rounded: set[str] = set()

    def settle_numbers(self, fields: Collection[str], given: DecimalMark | None) -> None:
        self.mark = given or decimal_mark_of(self._texts(fields))

    def settle_dates(self, fields: Collection[str], given: DateOrder | None) -> None:
        self.date_order = given or date_order_of(self._texts(fields))

    def error(self, record: Record, field: str, cause: str) -> InputError:
        place = f"{record.place}, column {quoted(self.table.headings[field])}"
        return self.source.error(cause, place)

    def validated(self, model: type[_Model], values: dict[str, Any], record: Record) -> _Model:
        """A model made of one row's values."""
        try:
            return model.model_validate(values)
        except ValidationError as failure:
            error = failure.errors()[0]
            field = str(error["loc"][0])
            field = field if field in record.cells else field.replace("_at", "_time")
            raise self._unreadable(record, field, explain(error)) from None

    def code(self, record: Record, field: str) -> str | None:
        cell = self._cell(record, field)
        if isinstance(cell, datetime):
            cause = (
                f"the spreadsheet has made the date {cell:%Y-%m-%d} of a code; format it as text"
            )
            raise self.error(record, field, cause)
        if isinstance(cell, float | int) and abs(cell) >= 1e15:
            cause = f"a spreadsheet keeps only 15 digits of {cell:.0f}; format codes as text"
            raise self.error(record, field, cause)
        if cell is None:
            return None
        code = cell if isinstance(cell, str) else f"{cell:.15g}"
        if "\n" in code:
            raise self.error(record, field, f"{quoted(code)} runs over several lines")
        if field not in self._rounded and _ROUNDED_BY_EXCEL.fullmatch(code):
            self._rounded.add(field)
            doubt = f"{field} {quoted(code)} looks like a long code that a spreadsheet has rounded"
            self.source.remark(f"{doubt}; codes like it are taken as written", record.place)
        return code

    def number(self, record: Record, field: str) -> float | None:
        cell = self._value(record, field)
        if isinstance(cell, datetime):
            raise self.error(record, field, f"the date {cell:%Y-%m-%d} is not a number")
        if not isinstance(cell, str):
            return cell
        # Between commas, 12.345 seconds is not twelve thousand.
        usual = field.endswith("_seconds") and self.table.delimiter == "," and "," not in cell
        try:
            return parse_number(cell, self.mark or ("point" if usual else None))
        except AmbiguousNumberError as doubt:
            point, comma = (self.source.option("decimal", mark) for mark in ("point", "comma"))
            cause = f"{quoted(cell)} {doubt}; name the decimal mark with {point} or {comma}"
            raise self.error(record, field, cause) from None
        except ValueError as fault:
            raise self._unreadable(record, field, f"{quoted(cell)} {fault}") from None

    def flag(self, record: Record, field: str) -> bool | None:
        if (cell := self._value(record, field)) is None:
            return None
        word = str(cell).casefold()
        if word not in _TRUE and word not in _FALSE:
            raise self._unreadable(record, field, f"{quoted(word)} is neither yes nor no")
        return word in _TRUE

    def moment(self, record: Record, field: str, time_field: str) -> datetime | None:
        """A date and time from one column, or from one column each."""
        day = self._value(record, field)
        if day is not None and _NO_DATE.fullmatch(str(day)):
            return None
        moment = self._moment(record, field, day)
        clock = self._value(record, time_field)
        if moment is None:
            return self._moment(record, time_field, clock)
        if clock is None or moment.time() != time.min:
            return moment
        if isinstance(clock, float | int) and 0 <= clock < 1:  # a spreadsheet's part of a day
            return moment + timedelta(seconds=round(clock * 86_400))
        if isinstance(clock, str) and _TIME_OF_DAY.match(clock):
            clock = f"{moment:%Y-%m-%d} {clock}"
        exact = self._moment(record, time_field, clock)
        if exact is None or exact.date() != moment.date():
            cause = f"{quoted(str(clock))} is not a time of day on {moment:%Y-%m-%d}"
            raise self._unreadable(record, time_field, cause)
        return exact

    def _moment(self, record: Record, field: str, cell: Cell | None) -> datetime | None:
        if cell is None or isinstance(cell, datetime):
            return cell
        try:
            return parse_moment(str(cell), self.date_order)
        except AmbiguousDateError as doubt:
            cure = self.source.option("date-order", "dmy|mdy|ymd")
            cause = f"{quoted(cell)} {doubt}; say which with {cure}"
            raise self.error(record, field, cause) from None
        except ValueError as fault:
            raise self._unreadable(record, field, f"{quoted(cell)} {fault}") from None

    def _unreadable(self, record: Record, field: str, cause: str) -> InputError:
        if field not in self.required:
            cause += f" (to ignore the column: {self.source.option('columns', field + '=')})"
        return self.error(record, field, cause)

    def _cell(self, record: Record, field: str) -> Cell | None:
        cell = record.cells.get(field)
        if cell is None and field in self.required:
            raise self.error(record, field, f"is empty, and every row needs its {field}")
        if cell == UNCALCULATED:
            cause = "holds a formula without its result; open the workbook and save it again"
            raise self.error(record, field, cause)
        if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
            raise self.error(record, field, f"holds the spreadsheet error {cell}")
        return cell

    def _value(self, record: Record, field: str) -> Cell | None:
        """As `_cell`, with a database's NULL taken for an empty cell where one is allowed."""
        cell = self._cell(record, field)
        return None if field not in self.required and str(cell).lower() in _NOTHING else cell

    def _texts(self, fields: Collection[str]) -> Iterator[str]:
        cells = {record.cells.get(field) for record in self.table.records for field in fields}
        return (cell for cell in cells if isinstance(cell, str))
