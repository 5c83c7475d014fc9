"""An order's lines, from their fields. An odd line spoils only itself."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from opp_stream.decoding.change_events import is_left_out
from opp_stream.decoding.field_names import key_of, respelt, signals_of
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.numbers import number_in
from opp_stream.decoding.quantities import (
    COUNT_FIELDS,
    DONE,
    TAKEN_OFF,
    Quantity,
    counting_unit,
    read_quantity,
    split_unit,
)
from opp_stream.decoding.statuses import FINISHED, HOLDS, Signal, StatusRules, evidence, stop_among
from opp_stream.decoding.validation import check_length, explain, read_leniently
from opp_stream.decoding.vocabulary.words import is_blank, is_null
from opp_stream.domain.fields import MAX_QUANTITY, read_code
from opp_stream.domain.inputs import DroppedLine, FinishedLine, InvalidLine, OrderLine
from opp_stream.domain.site import Site

LINE_KEYS = frozenset(name for name, field in OrderLine.model_fields.items() if not field.exclude)

_UNREAD = Quantity(-1, -1)
_SMALLEST_TIME = 10**7


@dataclass(slots=True)
class Lines:
    lines: list[OrderLine] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    """What they say of their order: notes, or that all are held or shipped."""
    rest_is_known: bool = False
    """They say for themselves what was shipped or taken off."""


def read_lines(written: Any, site: Site | None) -> Lines:
    """There are none in what is no list. Raises Refusal for too many."""
    items = embedded(written)
    if is_left_out(items):
        return Lines()
    if isinstance(items, dict) and items:  # as XML converters write one, or {"line": [...]}
        inner = next(iter(items.values())) if len(items) == 1 else None
        items = inner if isinstance(inner, list) else [inner if type(inner) is dict else items]
    check_length(items, "lines")
    return _Reader(site).read(items) if isinstance(items, list) and items else Lines()


@lru_cache(maxsize=256)  # A producer's lines all have the same keys.
def are_plain(names: tuple[str, ...]) -> bool:
    """Whether a line with these keys says no more than its model would see."""
    others = set(names) - LINE_KEYS
    return not any(any(key_of(name)) or name in ("id", "statuses") for name in others)


class _Reader:
    def __init__(self, site: Site | None) -> None:
        self._site = site
        self._rules = StatusRules.of(site)
        self._found = Lines()
        self._holds: dict[int, Signal] = {}

    def read(self, items: list[Any]) -> Lines:
        found, holds = self._found, self._holds
        lines = [self._line(item, number) for number, item in enumerate(items, 1)]
        if holds and len(holds) == sum(line.quantity > 0 for line in lines):
            number, hold = min(holds.items())
            found.signals.append(Signal("held", f"in line {number}, {hold.reason}"))
        else:
            for number, hold in holds.items():
                lines[number - 1] = _held(lines[number - 1], number, hold, items[number - 1])
        if all(type(line) is FinishedLine for line in lines):
            found.signals.append(Signal("shipped", "every line is shipped"))
        ids = [line.line_id for line in lines if line.line_id]
        if len(set(ids)) < len(ids):
            self._note("Two lines have the same id, so the lines' ids were left out.")
            lines = [line.model_copy(update={"line_id": None}) for line in lines]
        found.lines = lines
        return found

    def _line(self, written: Any, number: int) -> OrderLine:
        if isinstance(written, OrderLine):
            return written
        if not isinstance(line := embedded(written), dict):
            detail = f"Invalid line {number}: it must be a JSON object (got {excerpt(line)})."
            return InvalidLine(detail=detail, written=written)
        if are_plain(tuple(line)):
            with suppress(ValidationError):
                return OrderLine.model_validate(line)
        line = respelt(line, LINE_KEYS)
        named: Fields = {"sku": read_code(line.get("sku")) or "", "line_id": _line_id(line)}
        counts, others, fault = _counts(line)
        quantity = _UNREAD if fault else self._quantity(counts, others, named["sku"])
        signals = signals_of(others, self._rules, of_line=True)
        has_more = bool(signals) or quantity.rest_is_known or quantity.left < quantity.ordered
        self._found.rest_is_known |= has_more
        stop = stop_among(signals, rest_is_known=quantity.rest_is_known, has_rest=quantity.has_rest)
        if quantity.left == 0 or (stop and stop.meaning not in (*HOLDS, "in_part", "unclear")):
            if stop and stop.meaning not in ("cancelled", "shipped", "dispatched"):
                self._note(f"Line {number} is not picked: {stop.evidence}.")
            return _gone(stop, quantity, named)
        if quantity.unit and quantity.needs_size:
            fault = f"nothing says how many pieces its unit {excerpt(quantity.unit.written)} holds"
            fault += "; give the product or the line units_per_case"
        named["units_shipped"] = _pieces(quantity.shipped)
        left = {"quantity": quantity.left} if quantity.left > 0 else {}
        given = {name: line[name] for name in LINE_KEYS & line.keys()} | left
        try:
            given |= {name: value for name, value in named.items() if value}
            model = None if fault else read_leniently(OrderLine, given)[0]
            detail = f"Line {number} is not picked: {fault}."
        except ValidationError as error:
            model, detail = None, explain(error.errors()[0], f"line {number}")
        if model is None:
            ordered = counts.get("quantity", 0) if quantity is _UNREAD else quantity.left
            ordered = _pieces(ordered) if ordered % 1 == 0 else 0
            return InvalidLine(**named, detail=detail, ordered=ordered, written=written)
        if stop:
            self._holds[number] = stop
        for note in filter(None, (*(signal.note for signal in signals), quantity.note)):
            self._note(f"Line {number}: {note}")
        return model

    def _quantity(self, counts: dict[str, float], line: Fields, sku: str) -> Quantity:
        told = {key_of(name).value: str(v) for name, v in line.items() if v and not is_null(v)}
        unit = counting_unit(told.get("unit"), told.get("base_unit"), {})
        per_case = self._site.units_per_case(sku) if self._site else None
        return read_quantity(counts, unit, per_case) or _UNREAD

    def _note(self, sentence: str) -> None:
        self._found.signals.append(Signal("noted", sentence))


def _counts(line: Fields) -> tuple[dict[str, float], Fields, str | None]:
    """A line's numbers, its other fields, and what makes its quantity unsure."""
    counts: dict[str, float] = {}
    others, fault = {}, None
    for name, value in line.items():
        signal, count = key_of(name)
        if count == "quantity" and name != count and count in line:
            continue
        if count not in (*COUNT_FIELDS, "unclear_quantity") or is_blank(value) or is_null(value):
            others[name] = value
            continue
        if isinstance(value, str) and (parts := split_unit(value, {}))[1]:
            value, others["unit"] = parts
        number = number_in(value)
        if signal and number == 1 and count in DONE and (number_in(line.get("quantity")) or 0) > 1:
            fault = f"{evidence(name, value)}, which may be a flag or a count"
        elif signal and (number is None or not 1 < number < _SMALLEST_TIME):
            others[name] = value
        elif number is None:
            if name != "quantity" and value is not False:
                fault = f"{evidence(name, value)}, which is no count"
        elif count == "unclear_quantity":
            fault = f"{evidence(name, value)}, which may lower its quantity" if number else fault
        elif count:  # Of two names for one count, the one that leaves less to pick.
            choose = max if count in (*DONE, *TAKEN_OFF) else min
            counts[count] = choose(number, counts.get(count, number))
    return counts, others, fault


def _gone(stop: Signal | None, quantity: Quantity, named: Fields) -> DroppedLine:
    """For a line of which nothing is to be picked any more."""
    said, shipped = stop.meaning if stop else None, quantity.shipped
    if said in FINISHED:
        shipped = shipped or (0 if said == "skipped" else quantity.left)
    elif said not in (None, *HOLDS) or not 0 < quantity.ordered <= shipped:
        return DroppedLine(**named, units_shipped=_pieces(shipped))
    return FinishedLine(**named, units_shipped=_pieces(shipped))


def _held(line: OrderLine, number: int, hold: Signal, written: Any) -> InvalidLine:
    kept = {name: getattr(line, name) for name in ("sku", "line_id", "units_shipped")}
    detail = f"Line {number} is on hold: {hold.reason}."
    return InvalidLine(**kept, detail=detail, ordered=line.quantity, written=written)


def _line_id(line: Fields) -> str | None:
    """A `line` or a `position` may be a place in the list, which an edit changes."""
    names = ["line_id", *(name for name in line if key_of(name).value == "line_id"), "id"]
    ids = (read_code(line.get(name)) for name in names if name.lower().endswith("id"))
    return next(filter(None, ids), None)


def _pieces(number: float) -> int:
    return int(min(max(number, 0), MAX_QUANTITY))
