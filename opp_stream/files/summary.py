"""What became of a file's rows: gathered by cause while it is read, and reported in a few lines."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from opp_stream.files.errors import InputFile

_EXAMPLES = 5
_EXAMPLES_OF_FAULTS = 20


class Outcome(Enum):
    NOTED = auto()
    """The row is used, on an assumption."""
    VALUE_IGNORED = auto()
    """The row is used without one of its values."""
    NOT_NEEDED = auto()
    """The row is rightly left out, as a cancelled one is."""
    UNUSABLE = auto()
    """The row was understood, but something is missing to use it."""
    UNREADABLE = auto()


_FAULTS = (Outcome.VALUE_IGNORED, Outcome.UNUSABLE, Outcome.UNREADABLE)
_LEFT_OUT = (Outcome.NOT_NEEDED, Outcome.UNUSABLE, Outcome.UNREADABLE)


class Finding(NamedTuple):
    outcome: Outcome
    cause: str
    """The same for all rows of this sort."""
    detail: str = ""


class RowError(Exception):
    """Costs one row, and not the file."""

    def __init__(self, cause: str, detail: str = "", outcome: Outcome = Outcome.UNREADABLE) -> None:
        super().__init__(cause)
        self.finding = Finding(outcome, cause, detail)


@dataclass(slots=True)
class _Group:
    count: int = 0
    examples: list[tuple[str, str]] = field(default_factory=list)


class Summary:
    def __init__(
        self, source: InputFile, *, strict: bool = False, all_rows: bool = False, noun: str = "row"
    ) -> None:
        self.source = source
        self._strict = strict
        self._all_rows = all_rows
        self._noun = noun
        self._groups: dict[tuple[Outcome, str], _Group] = {}

    def add(self, finding: Finding, place: str, subject: str = "") -> None:
        """Raises InputError for a fault, if the reading is strict."""
        outcome, cause, detail = finding
        detail = ", ".join(filter(None, (subject, detail)))
        if self._strict and outcome in _FAULTS:
            raise self.source.error(_with_detail(cause, detail), place)
        group = self._groups.setdefault((outcome, cause), _Group())
        group.count += 1
        limit = _EXAMPLES_OF_FAULTS if outcome in _FAULTS else _EXAMPLES
        if self._all_rows or group.count <= limit:
            group.examples.append((place, detail))

    def report(self, rows: int, result: str | None = None) -> None:
        """Raises InputError if most of the rows are unreadable, or none is of use."""
        unreadable, unusable = self._count(Outcome.UNREADABLE), self._count(Outcome.UNUSABLE)
        if unreadable > rows / 2 or 0 < rows <= unreadable + unusable:
            raise self._refusal(unreadable + unusable, rows)
        if result:
            left_out = f"; {count:,} left out" if (count := self._count(*_LEFT_OUT)) else ""
            self.source.state(f"{result}{left_out}")
        for (outcome, cause), group in self._groups.items():
            self._report(cause, group, left_out=outcome in _LEFT_OUT)

    def _count(self, *outcomes: Outcome) -> int:
        return sum(g.count for (outcome, _), g in self._groups.items() if outcome in outcomes)

    def _refusal(self, faults: int, rows: int) -> Exception:
        lost = [key for key in self._groups if key[0] in (Outcome.UNREADABLE, Outcome.UNUSABLE)]
        commonest = max(lost, key=lambda key: self._groups[key].count)
        place, detail = self._groups[commonest].examples[0]
        share = f"; {faults:,} of {rows:,} {self._noun}s cannot be used" if rows > 1 else ""
        return self.source.error(_with_detail(commonest[1], detail) + share, place)

    def _report(self, cause: str, group: _Group, left_out: bool) -> None:
        if group.count == 1 or self._all_rows:
            for place, detail in group.examples:
                self.source.remark("left out: " * left_out + _with_detail(cause, detail), place)
            return
        examples = [_with_detail(*example) for example in group.examples[:_EXAMPLES]]
        examples += [place for place, _ in group.examples[_EXAMPLES:]]
        if more := group.count - len(examples):
            examples.append(f"and {more:,} more")
        rows = f"{group.count:,} {self._noun}s" + " left out" * left_out
        self.source.remark(f"{rows}: {cause}: {', '.join(examples)}")


def _with_detail(text: str, detail: str) -> str:
    return f"{text} ({detail})" if detail else text


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
