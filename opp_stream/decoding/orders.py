"""An order and its lines, from the fields of a message or of a table's rows."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic import ValidationError

from opp_stream.decoding.change_events import is_left_out
from opp_stream.decoding.column_types import untagged
from opp_stream.decoding.field_names import key_of, respelt, signals_of
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.numbers import parse_number
from opp_stream.decoding.quantities import (
    COUNT_FIELDS,
    DONE,
    TAKEN_OFF,
    Quantity,
    counting_unit,
    read_quantity,
    split_unit,
)
from opp_stream.decoding.statuses import (
    DOUBTS,
    FINISHED,
    HOLDS,
    MEANINGS,
    Signal,
    StatusRules,
    evidence,
    stop_among,
)
from opp_stream.decoding.validation import check_length, explain, read_leniently, read_message
from opp_stream.decoding.vocabulary.words import is_blank, is_null
from opp_stream.domain.fields import MAX_QUANTITY, read_code
from opp_stream.domain.inputs import (
    DroppedLine,
    FinishedLine,
    InvalidLine,
    Order,
    OrderLine,
    Refusal,
)
from opp_stream.domain.site import Site

LINE_KEYS = frozenset(name for name, field in OrderLine.model_fields.items() if not field.exclude)


class Lines(NamedTuple):
    lines: list[OrderLine]
    signals: list[Signal]
    """What they say of their order: notes, or that all are held or shipped."""
    rest_is_known: bool
    has_rest: bool


class _Line(NamedTuple):
    line: OrderLine
    """As it is picked once nothing holds it."""
    hold: Signal | None = None
    notes: tuple[str, ...] = ()
    rest_is_known: bool = False


class OrderReader:
    """Reads by a site's statuses and case sizes. Without a site, it knows the usual words only."""

    def __init__(self, site: Site | None) -> None:
        self._site = site
        self.rules = StatusRules.of(site)

    def lines(self, written: Any) -> Lines | None:
        """None if they are no list. An odd line spoils only itself. Raises Refusal."""
        items = embedded(written)
        if isinstance(items, dict):  # As XML converters write them: one line, or {"line": [...]}.
            inner = next(iter(items.values())) if len(items) == 1 else None
            items = inner if isinstance(inner, list) else [inner if type(inner) is dict else items]
        if not isinstance(items, list) or not items or is_left_out(items):
            return None
        check_length(items, "lines")
        read = [self._line(item, number) for number, item in enumerate(items, 1)]
        signals = [Signal("noted", note) for each in read for note in each.notes]
        lines = [each.line for each in read]
        holds = [each.hold for each in read if each.line.quantity]
        if holds and all(holds):
            signals += [hold._replace(meaning="held", word=None) for hold in holds[:1] if hold]
        elif any(holds):
            lines = [_unless_held(*pair) for pair in zip(read, items, strict=True)]
        elif all(type(line) is FinishedLine for line in lines):
            signals.append(Signal("shipped", "every line is shipped"))
        has_rest = any(line.quantity and line.units_shipped for line in lines)
        return Lines(_with_unique_ids(lines), signals, any(r.rest_is_known for r in read), has_rest)

    def _line(self, written: Any, number: int) -> _Line:
        if isinstance(written, OrderLine):
            return _Line(written)
        if not isinstance(line := embedded(written), dict):
            detail = f"Invalid line {number}: it must be a JSON object (got {excerpt(line)})."
            return _Line(InvalidLine(detail=detail, written=written))
        line = respelt(line, LINE_KEYS)
        named = {"sku": read_code(line.get("sku")) or "", "line_id": _line_id(line)}
        counts, others, fault = _counts(line)
        signals = signals_of(others, self.rules, of_line=True)
        quantity = self._quantity(counts, others, named["sku"] or "") or Quantity(-1, -1)
        stop = stop_among(signals, rest_is_known=quantity.rest_is_known, has_rest=quantity.has_rest)
        notes = [f"Line {number}: {note}" for note in notes_of(signals)]
        known = quantity.rest_is_known or quantity.left < quantity.ordered or bool(signals)
        if gone := _gone(stop, quantity if not fault else Quantity(-1, -1), named):
            if stop and stop.meaning not in ("cancelled", "shipped", "dispatched"):
                notes.append(f"Line {number} is not picked: {stop.evidence}.")
            return _Line(gone, None, tuple(notes), known)
        if unit := quantity.unit:
            if quantity.needs_size:
                fault = f"nothing says how many pieces its unit {excerpt(unit.written)} holds"
                fault += "; give the product or the line units_per_case"
            elif not unit.pieces:
                notes.append(
                    f"Line {number}: {excerpt(unit.written)} is taken as the stocked unit."
                )
        notes += [f"Line {number}: {quantity.doubt}."] if quantity.doubt else []
        left = {"quantity": _whole(quantity.left)} if quantity.left > 0 else {}
        try:
            if fault:
                raise ValueError(f"Line {number} is not picked: {fault}.")
            shipped = {"units_shipped": _pieces(quantity.shipped), "line_id": named["line_id"]}
            given = {name: line[name] for name in LINE_KEYS & line.keys()} | left | shipped
            model = read_leniently(OrderLine, given)[0]
        except ValueError as error:
            faults = error.errors() if isinstance(error, ValidationError) else None
            detail = explain(faults[0], f"line {number}") if faults else str(error)
            ordered = _pieces(quantity.left) if quantity.left % 1 == 0 else 0
            model = InvalidLine(**named, detail=detail, ordered=ordered, written=written)
            return _Line(model, None, (), known)
        hold = stop and stop._replace(evidence=f"line {number}'s {stop.evidence}")
        return _Line(model, hold, tuple(notes), known)

    def _quantity(self, counts: dict[str, float], line: Fields, sku: str) -> Quantity | None:
        told = {key_of(name).value: v for name, v in line.items() if v and not is_null(v)}
        unit, base = (str(told[f]) if f in told else None for f in ("unit", "base_unit"))
        per_case = self._site.units_per_case(sku) if self._site else None
        return read_quantity(counts, counting_unit(unit, base, {}), per_case)


def build_order(fields: Fields, lines: Lines | None, signals: list[Signal]) -> Order:
    """For an order that is to be picked, now or after its hold. Raises Refusal."""
    keeps_lines = lines is None and is_left_out(fields.get("lines"))
    given = lines.lines if lines else [DroppedLine()] if keeps_lines else fields.get("lines")
    order, ignored = read_message(Order, fields | {"type": "order", "lines": embedded(given)})
    unreadable = [line for line in order.lines if isinstance(line, InvalidLine)]
    if len(unreadable) == len(order.lines):
        raise Refusal("invalid", unreadable[0].detail)
    update: Fields = {"lines": (), "keeps_lines": True} if keeps_lines else {}
    if keeps_lines:  # A column that has become null is news too.
        update |= {n: None for n in ("due_at", "not_before") if fields.get(n, "") is None}
    if notes := (*ignored, *notes_of(signals)):
        update["ignored_values"] = tuple(dict.fromkeys(notes))
    return order.model_copy(update=update) if update else order


def notes_of(signals: Iterable[Signal]) -> list[str]:
    """A sentence for each status that leaves a doubt."""
    notes = []
    for said, text, _ in signals:
        if "unknown" in said:
            notes.append(f"{text}, which is not understood; list it under orders.statuses.")
        elif said in (*DOUBTS, "noted"):
            notes.append(text if said == "noted" else f"{text}, which {MEANINGS[said]}.")
    return notes


def reason_of(hold: Signal) -> str:
    return hold.evidence if hold.meaning == "held" else f"{hold.evidence}: {MEANINGS[hold.meaning]}"


def totals_of(order: Fields) -> list[Signal]:
    """Units shipped or taken off, where the order counts them and not its lines."""
    names = (n for n in order if key_of(n).value in (*DONE, *TAKEN_OFF) and not key_of(n).signal)
    return [
        Signal("partial", evidence(name, order[name])) for name in names if _number(order[name])
    ]


def _counts(line: Fields) -> tuple[dict[str, float], Fields, str | None]:
    """A line's numbers, its other fields, and what makes its quantity unsure."""
    counts: dict[str, float] = {}
    others, fault = {}, None
    for name, value in line.items():
        signal, field = key_of(name)
        if field == "quantity" and name != field and "quantity" in line:
            continue
        if field not in (*COUNT_FIELDS, "unclear_quantity") or is_blank(value) or is_null(value):
            others[name] = value
            continue
        if isinstance(value, str) and (parts := split_unit(value, {}))[1]:
            value, others["unit"] = parts
        number = _number(value)
        if signal and (number is None or number > MAX_QUANTITY / 100 or number <= 1):
            others[name] = value  # a flag or a time
            if number == 1 and field in DONE and (_number(line.get("quantity")) or 0) > 1:
                fault = f"{evidence(name, value)}, which may be a flag or a count"
                del others[name]
        elif number is None and name != "quantity" and not isinstance(value, bool):
            fault = f"{evidence(name, value)}, which is no count"
        elif field == "unclear_quantity":
            fault = f"{evidence(name, value)}, which may lower it" if number else fault
        elif number is not None:
            # Two names for one count: the one that leaves less to pick.
            choose = max if field in (*DONE, *TAKEN_OFF) else min
            counts[field] = choose(number, counts.get(field, number))
    return counts, others, fault


def _number(value: Any) -> float | None:
    if isinstance(value, dict):
        value = untagged(value)
    if type(value) not in (int, float, str) or len(str(value)) > 60:
        return None
    try:
        return parse_number(str(value), None if "," in str(value) else "point")
    except ValueError:
        return None


def _gone(stop: Signal | None, quantity: Quantity, named: Fields) -> DroppedLine | None:
    """The line, if nothing of it is to be picked any more."""
    if quantity.left != 0 and (stop is None or stop.meaning in (*HOLDS, "in_part", "unclear")):
        return None
    shipped = quantity.shipped
    if stop and stop.meaning in FINISHED:
        shipped = shipped or (0 if stop.meaning == "skipped" else quantity.left)
    elif (stop and stop.meaning not in HOLDS) or not 0 < quantity.ordered <= shipped:
        return DroppedLine(**named, units_shipped=_pieces(shipped))
    return FinishedLine(**named, units_shipped=_pieces(shipped))


def _unless_held(read: _Line, written: Any) -> OrderLine:
    if read.hold is None:
        return read.line
    kept = {name: getattr(read.line, name) for name in ("sku", "line_id", "units_shipped")}
    detail = f"The line is on hold: {reason_of(read.hold)}."
    return InvalidLine(**kept, detail=detail, ordered=read.line.quantity, written=written)


def _line_id(line: Fields) -> str | None:
    names = ["line_id", *(name for name in line if key_of(name).value == "line_id"), "id"]
    ids = [name for name in names if name.lower().endswith("id")]
    return next(filter(None, (read_code(line.get(name)) for name in ids)), None)


def _with_unique_ids(lines: list[OrderLine]) -> list[OrderLine]:
    """Ids that repeat are those of something else, such as the product."""
    ids = [line.line_id for line in lines if line.line_id]
    if len(set(ids)) == len(ids):
        return lines
    return [line.model_copy(update={"line_id": None}) for line in lines]


def _whole(number: float) -> float:
    return int(number) if number == int(number) and number < 2**53 else number


def _pieces(number: float) -> int:
    return int(min(max(number, 0), MAX_QUANTITY))
