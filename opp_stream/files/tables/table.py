"""A table by columns. Equal cells are one object, so a million rows take little memory."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

from opp_stream.decoding.vocabulary.headings import Match, Vocabulary
from opp_stream.decoding.vocabulary.systems import System
from opp_stream.files.errors import InputFile
from opp_stream.files.formats.grids import Cell, trimmed
from opp_stream.files.options import TableOptions
from opp_stream.files.summary import Summary


class _Trimmed(dict[Cell, Cell]):
    def __missing__(self, written: Cell) -> Cell:
        cell = self[written] = trimmed(written)
        return cell


@dataclass(eq=False)
class Column:
    index: int
    heading: str
    matches: dict[str, Match]
    """By the fields that it may hold."""
    sample: list[Cell]
    """The cells of the first rows that are not empty."""
    cells: list[Cell] = field(default_factory=list)
    """One for each row, or none if the column can hold no field."""
    distinct: _Trimmed = field(default_factory=_Trimmed)

    def values(self) -> Iterator[Cell]:
        """Each one about once, and none that is empty."""
        return (cell for cell in self.distinct.values() if cell != "")

    @property
    def is_empty(self) -> bool:
        return next(self.values(), None) is None


@dataclass(eq=False)
class Table:
    """Its rows are counted from 0, and hold data only: no title, total or repeated heading."""

    vocabulary: Vocabulary
    system: System
    options: TableOptions
    summary: Summary
    delimiter: str | None
    header_place: str
    columns: list[Column]
    fields: dict[str, list[Column]] = field(default_factory=dict)
    """The columns that were taken."""
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    """Each row's number in the file."""
    fingerprints: "array[int]" = field(default_factory=lambda: array("q"))
    """Equal for rows that are the same in every column."""
    broken: list[int] = field(default_factory=list)
    """For each row that could not be split into cells, the row that follows it."""

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def source(self) -> InputFile:
        return self.summary.source

    def column(self, name: str) -> Column | None:
        return self.fields[name][0] if name in self.fields else None

    def all_of(self, *names: str) -> list[Column]:
        return [column for name in names for column in self.fields.get(name, ())]

    def place(self, row: int) -> str:
        return f"row {self.numbers[row]}"

    def column_option(self, name: str, heading: str = "HEADING") -> str:
        return self.source.option("columns", f"{name}={heading}")

    def report(self, result: str) -> None:
        """Raises InputError if most rows could not be read."""
        self.summary.report(len(self) + len(self.broken), result)
