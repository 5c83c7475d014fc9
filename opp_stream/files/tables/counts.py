"""A row's numbers with their unit of measure, for order tables and stock lists alike."""

from collections.abc import Iterable

from opp_stream.decoding.quantities import Unit, counting_unit, split_unit
from opp_stream.decoding.vocabulary.words import is_null
from opp_stream.files.formats.grids import Cell
from opp_stream.files.tables.cells import Cells


class RowCounts:
    def __init__(self, cells: Cells, fields: Iterable[str]) -> None:
        self._cells = cells
        self._given = cells.table.options.units
        self._amounts = [
            (f, cells.reader(f, self._amount)) for f in fields if cells.table.column(f)
        ]
        self._unit, self._base_unit = (cells.reader(f, _text) for f in ("unit", "base_unit"))

    def __call__(self, row: int) -> tuple[dict[str, float], Unit | None]:
        """The unit is None where the row counts in the one that the stock is kept in."""
        amounts = [(field, amount) for field, read in self._amounts if (amount := read(row))]
        written = (amounts[0][1][1] if amounts else None) or self._unit(row)
        unit = counting_unit(written, self._base_unit(row), self._given) if written else None
        return {field: number for field, (number, _) in amounts}, unit

    def _amount(self, cell: Cell) -> tuple[float, str | None] | None:
        cell, unit = split_unit(cell, self._given) if isinstance(cell, str) else (cell, None)
        number = self._cells.number(cell)
        return None if number is None else (number, unit)


def _text(cell: Cell) -> str | None:
    return None if is_null(cell) else str(cell)
