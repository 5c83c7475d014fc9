"""A site's products from a table: their size, weight, name, barcodes and case."""

import math
import re
from typing import Any

from opp_stream.decoding.numbers import DecimalMark
from opp_stream.decoding.vocabulary.words import is_null, meaning
from opp_stream.domain.fields import MAX_QUANTITY
from opp_stream.domain.site import Product
from opp_stream.files.errors import InputFile, quoted
from opp_stream.files.formats.grids import Cell
from opp_stream.files.options import TableFile
from opp_stream.files.summary import Finding, Outcome, RowError, counted
from opp_stream.files.tables.cells import Cells, Reader, code, product_code
from opp_stream.files.tables.choosing import state_columns
from opp_stream.files.tables.reading import read_site_table
from opp_stream.files.tables.table import Table

_LONGEST_NAME = 500
_BARCODE_GAP = re.compile(r"[\s;|]+|,(?!\d+E\+)")
_MEASURED = re.compile(r"(.*?\d)\s*([^\W\d_]+[3³]?)\.?")
_UNIT_OF_HEADING = re.compile(r"(\w+)\W*$")

# For each field: what it measures, and the kilograms, litres or decimetres in its usual unit.
_MEASURES = {
    "kg": ("kg", 1.0),
    "grams": ("kg", 0.001),
    "pounds": ("kg", 0.45359237),
    "weight": ("kg", 1.0),
    "litres": ("litres", 1.0),
    "millilitres": ("litres", 0.001),
    "cubic_metres": ("litres", 1000.0),
    "volume": ("litres", 1.0),
    **dict.fromkeys(("length", "width", "height"), ("decimetres", 0.1)),
}
_SIDES = ("length", "width", "height")


def product_list(file: TableFile, site_file: InputFile) -> list[Product]:
    """A product on several rows has all their barcodes, and the first of each other value."""
    table = read_site_table(file, "products", {}, site_file)
    state_columns(table)
    products = _ProductList(table).products()
    table.report(counted(len(products), "product"))
    if not products:
        table.source.remark("holds no products")
    return products


class _ProductList:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._cells = cells = Cells(table)
        self._sku = cells.reader("sku", product_code)
        self._barcodes = [cells.column_reader(c, _barcodes) for c in table.all_of("barcodes")]
        self._readers: list[tuple[str, Reader[Any]]] = [
            ("name", cells.reader("name", lambda cell: str(cell)[:_LONGEST_NAME])),
            ("units_per_case", cells.reader("units_per_case", self._read_case)),
        ]
        measures = {field: self._measure(field) for field in _MEASURES if field in table.fields}
        self._sides = [measures.pop(side) for side in _SIDES if side in measures]
        self._readers += [(_MEASURES[field][0], read) for field, read in measures.items()]
        if len(self._sides) == len(_SIDES):
            self._readers.append(("litres", self._box))

    def products(self) -> list[Product]:
        table = self._table
        found: dict[str, dict[str, Any]] = {}
        for row in range(len(table)):
            try:
                if (sku := self._sku(row)) is None:
                    raise RowError("it has no product code", outcome=Outcome.NOT_NEEDED)
            except RowError as error:
                table.summary.add(error.finding, table.place(row))
                continue
            self._add(row, found.setdefault(sku, {"sku": sku, "barcodes": ()}))
        return [Product(**fields) for fields in found.values()]

    def _add(self, row: int, product: dict[str, Any]) -> None:
        own: dict[str, Any] = {}
        for key, read in self._readers:
            if not own.get(key) and (value := self._value(read, row)):
                own[key] = value
        if any(product.setdefault(key, value) != value for key, value in own.items()):
            cause = "it differs from the product's earlier row, which counts"
            finding = Finding(Outcome.NOTED, cause, quoted(product["sku"]))
            self._table.summary.add(finding, self._table.place(row))
        product |= own | product
        barcodes = [code for read in self._barcodes for code in self._value(read, row) or ()]
        product["barcodes"] = tuple(dict.fromkeys([*product["barcodes"], *barcodes]))

    def _value(self, read: Reader[Any], row: int) -> Any:
        try:
            return read(row)
        except RowError as error:
            _, cause, detail = error.finding
            finding = Finding(Outcome.VALUE_IGNORED, f"a value is ignored: {cause}", detail)
            self._table.summary.add(finding, self._table.place(row))
            return None

    def _box(self, row: int) -> float:
        return min(round(math.prod(read(row) or 0 for read in self._sides), 6), MAX_QUANTITY)

    def _measure(self, field: str) -> Reader[float]:
        """The unit is the cell's, else that of the row, else that of the heading."""
        table, (kind, usual) = self._table, _MEASURES[field]
        heading = table.fields[field][0].heading
        named = _UNIT_OF_HEADING.search(heading)
        stated = _scale(kind, named[1]) if named else None
        units = table.column(f"{field}_unit")
        amounts = self._cells.reader(field, lambda cell: self._read_measure(cell, usual >= 1))
        is_bare = field in ("weight", "volume", *_SIDES) and not stated and not units
        if is_bare and any(not str(c)[-1].isalpha() for c in table.fields[field][0].values()):
            unit = "cm" if field in _SIDES else kind
            table.source.remark(
                f"{quoted(heading)} names no unit, so it is taken in {unit}; "
                "if that is wrong, add the unit to the heading, in brackets"
            )

        def read(row: int) -> float | None:
            if (amount := amounts(row)) is None:
                return None
            unit = amount[1] or (str(units.cells[row]) if units else "")
            if (scale := _scale(kind, unit) if unit else stated or usual) is None:
                raise RowError(f"{quoted(heading)} has a unit that is not known", quoted(unit))
            return min(round(amount[0] * scale, 9), MAX_QUANTITY)

        return read

    def _read_measure(self, cell: Cell, is_large_unit: bool) -> tuple[float, str] | None:
        parts = _MEASURED.fullmatch(cell[:60]) if isinstance(cell, str) else None
        # Nothing in a tote weighs 1,250 kg.
        mark: DecimalMark = "comma" if "," in str(cell) else "point"
        number = self._cells.number(parts[1] if parts else cell, mark if is_large_unit else None)
        if number is not None and number < 0:
            raise ValueError("is below 0")
        return None if number is None else (number, parts[2] if parts else "")

    def _read_case(self, cell: Cell) -> int | None:
        number = self._cells.number(cell)
        if number and not (0 < number <= MAX_QUANTITY and number == int(number)):
            raise ValueError("is not a whole number above 0")
        return int(number) if number else None


def _scale(kind: str, unit: str) -> float | None:
    scale = meaning(kind, unit)
    return float(scale) if scale else None


def _barcodes(cell: Cell) -> list[str]:
    parts = _BARCODE_GAP.split(cell) if isinstance(cell, str) else [code(cell)]
    return [product_code(part) for part in parts if part and not is_null(part)]
