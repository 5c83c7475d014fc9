"""What the rows of an order say of all of it: its times, its priority, and how it ships."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, tzinfo
from typing import Any

from opp_stream.decoding.statuses import priority_word
from opp_stream.decoding.vocabulary.words import is_null, meaning
from opp_stream.domain.fields import MAX_QUANTITY
from opp_stream.domain.ticks import in_zone
from opp_stream.domain.times import END_OF_DAY
from opp_stream.files.errors import quoted
from opp_stream.files.formats.grids import Cell
from opp_stream.files.options import MostUrgent
from opp_stream.files.summary import Finding, Outcome, RowError
from opp_stream.files.tables.cells import Cells, Reader, optional_code, yes_or_no
from opp_stream.files.tables.dates import at_time
from opp_stream.files.tables.header import CHOSEN

_LEVELS = ("low", "normal", "high", "urgent", "critical")
_RANKED = re.compile(r"P(?:rio)? ?(\d)", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T](0?0|12)[:.]00")
_FIRST_RANK = 100
"""Where the lowest number is the most urgent, a priority is this less the number."""


class OrderFields:
    def __init__(self, cells: Cells, most_urgent: MostUrgent | None, zone: tzinfo) -> None:
        self._table = table = cells.table
        self._zone = zone
        self._created = cells.moments("created_at", "created_time")
        self._due = cells.moments("due_at", "due_time")
        self._not_before = cells.moments("not_before")
        self._ship_complete = cells.reader("ship_complete", _ship_complete)
        self._carrier = cells.reader("carrier", optional_code)
        self._priorities = _Priorities(cells, most_urgent)
        self._priority = cells.reader("priority", self._priorities.read)
        self._midnight_is_no_time = self._has_days_only()
        self._has_conditions = not table.fields.keys().isdisjoint({"not_before", "ship_complete"})

    def check(self, row: int) -> None:
        """Raises RowError if the row's conditions cannot be read, so that it is not picked."""
        if self._has_conditions:
            self._not_before(row)
            self._ship_complete(row)

    def of(self, name: str, picked: Sequence[int], rows: Sequence[int]) -> dict[str, Any]:
        """If the rows disagree, the more urgent value counts, and the stricter condition."""

        def values(read: Reader[Any]) -> set[Any]:
            found = self._values(read, picked, name)
            # The order's fields may stand on a first row that is left out.
            return found or self._values(read, rows[:1] if rows[0] != picked[0] else (), None)

        def note(cause: str) -> None:
            self._table.summary.add(Finding(Outcome.NOTED, cause), self._table.place(rows[0]), name)

        created = {at_time(moment, time.min) for moment in values(self._created)}
        due = {self._deadline(moment) for moment in values(self._due)}
        priorities = values(self._priority)
        if len(due) > 1:
            note("the order's rows differ in due time; taking the earliest")
        if len(priorities) > 1:
            note("the order's rows differ in priority; taking the highest")
        if len({moment.date() for moment in created}) > 1:
            note("the order's rows were created on different days; taking them for one order")
        fields = {
            "created_at": self._pick(min, created),
            "due_at": self._pick(min, due),
            "priority": max(priorities, default=self._priorities.default),
        }
        if "carrier" in self._table.fields and (carriers := values(self._carrier)):
            fields["attributes"] = {"carrier": min(carriers)}
        if self._has_conditions:
            starts = {at_time(moment, time.min) for moment in values(self._not_before)}
            fields["not_before"] = self._pick(max, starts)
            fields["ship_complete"] = any(values(self._ship_complete))
        return {field: value for field, value in fields.items() if value}

    def _values(self, read: Reader[Any], rows: Sequence[int], name: str | None) -> set[Any]:
        """A value that cannot be read is reported, if the order is named, and costs no line."""
        found = set()
        for row in rows:
            try:
                found.add(read(row))
            except RowError as error:
                _, cause, detail = error.finding
                if name:
                    finding = Finding(Outcome.VALUE_IGNORED, f"a value is ignored: {cause}", detail)
                    self._table.summary.add(finding, self._table.place(row), name)
        return found - {None}

    def _pick(self, choose: Callable[..., datetime], moments: set[datetime]) -> datetime | None:
        if len(moments) < 2:
            return next(iter(moments), None)
        return choose(moments, key=lambda moment: in_zone(moment, self._zone))

    def _deadline(self, moment: datetime | date) -> datetime:
        if self._midnight_is_no_time and isinstance(moment, datetime):
            moment = moment.date()
        return at_time(moment, END_OF_DAY)

    def _has_days_only(self) -> bool:
        """Whether the due times are dates, to which a database has added 00:00:00."""
        table, column = self._table, self._table.column("due_at")
        if column is None or not any(map(_may_be_midnight, column.values())):
            return False
        midnights, already_late = False, False
        for row in range(len(table)):
            for due in self._values(self._due, [row], None):
                if isinstance(due, datetime):
                    if due.time() != time.min or due.tzinfo:
                        return False
                    midnights = True
                    created = self._values(self._created, [row], None)
                    already_late |= any(at_time(c, time.min).date() == due.date() for c in created)
        if midnights and (already_late or table.system.name or table.delimiter is None):
            table.source.remark(
                f"every time in {quoted(column.heading)} is 00:00, so each is taken as a date, "
                "due at the end of its day"
            )
            return True
        return False


class _Priorities:
    def __init__(self, cells: Cells, most_urgent: MostUrgent | None) -> None:
        self._cells = cells
        self._system = cells.table.system
        column = cells.table.column("priority")
        values = [str(cell) for cell in column.values()] if column else []
        levels = {self._level(text) for text in values}
        # A priority cannot be below 0, so the others move up to make room for `low`.
        self.default = 1 if "low" in levels else 0
        self._is_own = column is not None and CHOSEN < column.matches["priority"].rank < 0
        usual = self._system.most_urgent if self._is_own else None
        self._lowest_first = (most_urgent or usual) == "lowest"
        numbers = {text for text in values if self._level(text) is None and text[0].isdigit()}
        if column and most_urgent is None and len(numbers) > 1:
            first, other = ("lowest", "highest") if self._lowest_first else ("highest", "lowest")
            cells.table.source.state(
                f"the {first} number in {quoted(column.heading)} goes first; "
                f"if that is wrong, use --most-urgent {other}"
            )

    def read(self, cell: Cell) -> int | None:
        if level := self._level(str(cell)):
            return _LEVELS.index(level) - 1 + self.default
        if is_null(cell):
            return None
        ranked = _RANKED.fullmatch(str(cell))
        try:
            number = int(ranked[1]) if ranked else self._cells.number(cell)
        except ValueError:
            raise ValueError("is neither a number nor a word like high or low") from None
        if number is None or not 0 <= number <= MAX_QUANTITY or number != int(number):
            raise ValueError("is not a whole number from 0")
        if number == 0 and self._is_own:  # SAP's "not set"
            return None
        return max(_FIRST_RANK - int(number), 0) if ranked or self._lowest_first else int(number)

    def _level(self, text: str) -> str | None:
        return self._system.meaning("priority", text) or priority_word(text)


def _may_be_midnight(cell: Cell) -> bool:
    return bool(_MIDNIGHT.search(str(cell)))


def _ship_complete(cell: Cell) -> bool | None:
    word = meaning("ship_complete", cell)
    return word == "yes" if word else yes_or_no(cell)
