"""Give each field its column, going by the headings and by the values under them."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import date
from difflib import get_close_matches
from itertools import islice

from opp_stream.decoding.numbers import AmbiguousNumberError, parse_number
from opp_stream.decoding.quantities import read_unit, split_unit
from opp_stream.decoding.statuses import priority_word, read_status
from opp_stream.decoding.vocabulary.words import flag, meaning, pattern, plain
from opp_stream.domain.times import AmbiguousDateError
from opp_stream.files.errors import quoted
from opp_stream.files.formats.grids import Cell
from opp_stream.files.tables.dates import parse_time
from opp_stream.files.tables.header import BY_VALUES, CHOSEN, Known, no_column
from opp_stream.files.tables.table import Column, Table

_SAMPLE = 200
_SERIAL_DATES_START = 36_526


def choose_columns(table: Table, known: Known) -> None:
    """Fill `table.fields`. Raises InputError where a needed field has no column, or two."""
    chooser = _Chooser(table, known)
    for field in table.vocabulary.fields:
        chooser.choose(field)
    required = table.vocabulary.required
    if missing := [choice[0] for choice in required if table.fields.keys().isdisjoint(choice)]:
        chosen = table.options.headings
        raise no_column(missing, table.columns, chosen, table.source, table.header_place)


def state_columns(table: Table) -> None:
    """Say which columns were taken, and name those that look as if they should have been."""
    taken = (f"{name} {' + '.join(quoted(c.heading) for c in columns)}"
             for name, columns in table.fields.items())  # fmt: skip
    system = f" as from {table.system.name}" if table.system.name else ""
    table.source.state(f"columns taken{system}: {', '.join(taken)}")
    used = set(table.all_of(*table.fields))
    for column in table.columns:
        if column not in used and (field := _resembled_field(column, table)):
            table.source.remark(
                f"the column {quoted(column.heading)} is not used; if it holds {field}, "
                f"say so with {table.column_option(field, column.heading)}"
            )


class _Chooser:
    def __init__(self, table: Table, known: Known) -> None:
        self._table = table
        self._known = known
        self._needed = {choice[0] for choice in table.vocabulary.required}

    def choose(self, field: str) -> None:
        table = self._table
        taken = table.all_of(*table.fields)
        offered = [c for c in table.columns if field in c.matches]
        offered = [c for c in offered if c not in taken or c.matches[field].rank == CHOSEN]
        columns = [column for column in offered if self._fits(field, column)]
        if not columns and field in self._needed:  # then its rows get their own errors
            columns = [column for column in offered if not column.matches[field].vague]
        if not columns:
            return
        if field not in table.vocabulary.several:
            columns = [self._best(field, columns)]
        elif field == "customer":  # One customer's order may go to several recipients.
            columns = [column for column in columns if not column.matches[field].vague] or columns
        table.fields[field] = columns
        for column in columns:
            if (doubt := column.matches[field].doubt) and not column.is_empty:
                options = {f: table.column_option(f, column.heading) for f in _braced(doubt)}
                options["other"] = table.column_option(field)
                self._remark(f"taking {quoted(column.heading)} as {field}; {doubt}", **options)

    def _best(self, field: str, columns: list[Column]) -> Column:
        scores = {
            column: (-self._evidence(field, column), column.is_empty, column.matches[field].rank)
            for column in (columns if len(columns) > 1 else ())
        }
        if not scores:
            return columns[0]
        best, second, *_ = sorted(columns, key=scores.__getitem__)
        names = quoted(best.heading), quoted(second.heading)
        cure = f"choose with {self._table.column_option(field)}"
        if best.cells == second.cells or field not in self._table.vocabulary.weighty:
            return best
        if scores[best] == scores[second] and field in self._needed:
            cure = "rename one" if names[0] == names[1] else cure
            cause = f"{field} may be the column {names[0]} or {names[1]}; {cure}"
            raise self._table.source.error(cause, self._table.header_place)
        is_plain = best.matches[field].rank <= 0 or scores[best][:2] < scores[second][:2]
        if not is_plain and not second.matches[field].doubt:
            self._remark(f"taking {names[0]} as {field}, not {names[1]}; {cure}")
        return best

    def _evidence(self, field: str, column: Column) -> float:
        """The share of the rows in which it holds a value that the site has."""
        if field not in self._known:
            return 0
        rows = column.cells[:: len(column.cells) // 10_000 + 1]
        counts = Counter(cell for cell in rows if cell != "")
        hits = sum(n for cell, n in counts.items() if self._known[field](_text(cell)))
        share = hits / max(len(rows), 1)
        # Line numbers 10, 20 and 30 may be product codes by chance, and an unknown heading may
        # stand over substitutes.
        rank = column.matches[field].rank
        numberings = ({str(step * n) for n in range(1, len(counts) + 1)} for step in (1, 10))
        numbers_lines = rank > 0 and {_text(cell).lstrip("0") for cell in counts} in numberings
        return share / 3 if numbers_lines or rank == BY_VALUES else share

    def _fits(self, field: str, column: Column) -> bool:
        match, vocabulary = column.matches[field], self._table.vocabulary
        values = list(islice(column.values(), _SAMPLE))
        if match.rank == CHOSEN:
            return True
        if not values:
            return not match.vague
        if field in vocabulary.only_if_known and field in self._known and column.heading != field:
            return self._evidence(field, column) > 0
        if field in vocabulary.statuses:
            return not match.vague or any(self._is_status(value) for value in values)
        if match.rank == 0 and field not in self._needed:
            return True
        if match.vague and field in vocabulary.numbers:
            return self._counts_units(field, values)
        test = self._test(field, match.vague)
        return test is None or sum(map(test, values)) >= len(values) / 2

    def _is_status(self, cell: Cell) -> bool:
        if self._table.vocabulary.kind == "orders":
            return len(str(cell)) > 2 and read_status(str(cell), self._table.system) is not None
        return meaning("stock", cell) is not None

    def _test(self, field: str, vague: bool) -> Callable[[Cell], bool] | None:
        vocabulary = self._table.vocabulary
        if field in vocabulary.numbers:
            return lambda cell: _number(cell) is not None or meaning("nothing", cell) == "null"
        if field in vocabulary.dates:
            return _is_date
        if field == "priority":
            return lambda cell: bool(priority_word(str(cell)) or re.search(r"\d", str(cell)))
        if field == "ship_complete":
            return lambda cell: flag(cell) is not None or bool(meaning(field, cell))
        if field == "unit" and vague:
            return lambda cell: read_unit(str(cell), {}).kind is not None
        return None

    def _counts_units(self, field: str, values: list[Cell]) -> bool:
        """Under `Shipped` there may be units, a date, or 1 for yes."""
        numbers = [_number(value) for value in values if str(value) != "-"]
        if not all(number is not None and number < _SERIAL_DATES_START for number in numbers):
            return False
        if field == "open_quantity":
            return not set(numbers) <= {0, 1} or self._beside_ordered()
        return not set(numbers) <= {0, 1} or (
            field != "cancelled_quantity" and self._beside_ordered()
        )

    def _beside_ordered(self) -> bool:
        quantity = self._table.column("quantity")
        return quantity is None or bool(pattern("ordered").search(quantity.heading))

    def _remark(self, text: str, **options: str) -> None:
        for name, option in options.items():
            text = text.replace(f"{{{name}}}", option)
        self._table.source.remark(text, self._table.header_place)


def _resembled_field(column: Column, table: Table) -> str | None:
    vocabulary, heading = table.vocabulary, column.heading.replace("_", " ")
    dropped = {field for field, name in table.options.headings.items() if not name.strip()}
    if any(match.field in dropped for match in vocabulary.matches(column.heading, table.system)):
        return None
    if not pattern("unrelated").search(heading):
        for field in vocabulary.looked_for:
            if pattern(field).search(heading):
                return field
    if "status" in vocabulary.looked_for and _holds_statuses(column, table):
        return "status"
    absent = {
        plain(name): field
        for field in vocabulary.spell_checked
        if field not in table.fields and field not in table.options.headings
        for name in vocabulary.headings(field, ranks=2)
    }
    if own := [field for field in column.matches if field in absent.values()]:
        return own[0]
    bare = plain(re.sub(r"[(\[].*|\b(?i:utc|local)\b", "", heading))
    return next((absent[name] for name in get_close_matches(bare, absent, 1, 0.88)), None)


def _holds_statuses(column: Column, table: Table) -> bool:
    if table.vocabulary.kind != "orders":
        return any(meaning("stock", cell) == "blocked" for cell in column.sample)
    return any(meaning("status", cell) in ("cancelled", "shipped") for cell in column.sample)


def _braced(text: str) -> list[str]:
    return re.findall(r"\{(\w+)\}", text)


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _number(cell: Cell) -> float | None:
    if not isinstance(cell, str):
        return None if isinstance(cell, date) else cell
    try:
        return parse_number(split_unit(cell, {})[0], None)
    except AmbiguousNumberError:
        return 1000
    except ValueError:
        return None


def _is_date(cell: Cell) -> bool:
    try:
        parse_time(str(cell), None)
    except ValueError as fault:
        return isinstance(fault, AmbiguousDateError)
    return True
