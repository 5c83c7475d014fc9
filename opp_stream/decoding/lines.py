"""An order's lines, from their fields. An odd line spoils only itself."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from opp_stream.decoding.change_events import is_left_out
from opp_stream.decoding.families import Family, Member, families, reference, share_of
from opp_stream.decoding.field_names import is_line_no, key_of, respelt, signals_of
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.numbers import number_in
from opp_stream.decoding.quantities import (
    COUNT_FIELDS,
    DONE,
    TAKEN_OFF,
    Quantity,
    count_field,
    counting_unit,
    read_quantity,
    split_unit,
)
from opp_stream.decoding.statuses import (
    FINISHED,
    HOLDS,
    Signal,
    StatusRules,
    evidence,
    is_on_hold,
    read_kind,
    stop_among,
)
from opp_stream.decoding.validation import check_length, explain, read_leniently
from opp_stream.decoding.vocabulary.systems import ANY_SYSTEM
from opp_stream.decoding.vocabulary.words import is_blank, is_null, plain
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


def read_lines(written: Any, site: Site | None, *, is_held: bool = False) -> Lines:
    """There are none in what is no list. Raises Refusal for too many."""
    items = embedded(written)
    if is_left_out(items):
        return Lines()
    if isinstance(items, dict) and items:  # as XML converters write one, or {"line": [...]}
        inner = next(iter(items.values())) if len(items) == 1 else None
        items = inner if isinstance(inner, list) else [inner if type(inner) is dict else items]
    check_length(items, "lines")
    return _Reader(site, is_held).read(items) if isinstance(items, list) and items else Lines()


@lru_cache(maxsize=256)  # A producer's lines all have the same keys.
def are_plain(names: tuple[str, ...]) -> bool:
    """Whether a line with these keys says no more than its model would see."""
    others = set(names) - LINE_KEYS
    return not any(any(key_of(name)) or name in ("id", "statuses") for name in others)


class _Reader:
    def __init__(self, site: Site | None, is_held: bool) -> None:
        self._site, self._is_held = site, is_held
        self._rules = StatusRules.of(site)
        self._found = Lines()
        self._holds: dict[int, Signal] = {}
        self._members: dict[int, Member] = {}
        self._ordered: dict[int, float] = {}

    def read(self, items: list[Any]) -> Lines:
        found, holds = self._found, self._holds
        lines = [self._line(item, number) for number, item in enumerate(items, 1)]
        doubles = self._settle_families(lines)
        if holds and len(holds) == sum(line.quantity > 0 for line in lines):
            number, hold = min(holds.items())
            found.signals.append(Signal("held", f"in line {number}, {hold.reason}"))
        else:
            for number, hold in holds.items():
                lines[number - 1] = _held(lines[number - 1], number, hold, items[number - 1])
        if all(type(line) is FinishedLine for n, line in enumerate(lines) if n not in doubles):
            found.signals.append(Signal("shipped", "every line is shipped"))
        ids = [line.line_id for line in lines if line.line_id]
        if len(set(ids)) < len(ids):
            self._note("Two lines have the same id, so the lines' ids were left out.")
            lines = [line.model_copy(update={"line_id": None}) for line in lines]
        found.lines = lines
        return found

    def _settle_families(self, lines: list[OrderLine]) -> set[int]:
        """Drops the lines whose goods other lines stand for, and gives their places."""
        doubles: set[int] = set()
        if not any(m.parent_id or m.kind == "variant_parent" for m in self._members.values()):
            return doubles
        members = [
            self._members.get(n) or Member(line.sku, None, reference(line.line_id or ""), "", True)
            for n, line in enumerate(lines, 1)
        ]
        for family in families(members, self._stocks):
            if not (family.is_picked_whole or self._share(family, lines, members)):
                continue
            for place in family.children if family.is_picked_whole else [family.parent]:
                self._note(f"Line {place + 1} is not picked: other lines stand for its goods.")
                self._holds.pop(place + 1, None)
                lines[place] = DroppedLine(sku=lines[place].sku)
                doubles.add(place)
        return doubles if len(doubles) < len(lines) else set()

    def _share(self, family: Family, lines: list[OrderLine], members: list[Member]) -> bool:
        """Gives the children what is booked on their parent. False if that has no quantity."""

        def counts(place: int) -> tuple[float, int, int]:
            line = lines[place]
            return self._ordered.get(place + 1, line.quantity), line.quantity, line.units_shipped

        parent, whole = lines[family.parent], counts(family.parent)
        if not whole[0]:
            return False
        for place in (place for place in family.children if lines[place].quantity):
            child = lines[place]
            _, left, shipped = share_of(whole, counts(place), members[family.parent].kind)
            update: Fields = {"sku": child.sku, "line_id": child.line_id}
            if "units_shipped" in parent.model_fields_set | child.model_fields_set:
                update["units_shipped"] = _pieces(shipped)
            if left > 0:
                lines[place] = child.model_copy(update=update | {"quantity": _pieces(left)})
                if hold := self._holds.get(family.parent + 1):
                    self._holds[place + 1] = hold
            else:
                lines[place] = parent.model_copy(update=update)
                self._holds.pop(place + 1, None)
        return True

    def _stocks(self, sku: str) -> bool:
        return self._site is not None and self._site.stocked_sku(sku) in self._site.locations_by_sku

    def _line(self, written: Any, number: int) -> OrderLine:
        if isinstance(written, OrderLine):
            return written
        if not isinstance(line := embedded(written), dict):
            detail = f"Invalid line {number}: it must be a JSON object (got {excerpt(line)})."
            return InvalidLine(detail=detail, written=written)
        if are_plain(tuple(line)):
            with suppress(ValidationError):
                return OrderLine.model_validate(line)
        line = _flat(respelt(line, LINE_KEYS))
        named: Fields = {"sku": read_code(line.get("sku")) or "", "line_id": _line_id(line)}
        counts, others, fault = _counts(line)
        signals = signals_of(others, self._rules, of_line=True)
        is_held = self._is_held or is_on_hold(signals)
        quantity = _UNREAD if fault else self._quantity(counts, others, named["sku"], is_held)
        if quantity.hold:
            signals.append(Signal("held", quantity.hold))
        if quantity.says_shipped:
            named["units_shipped"] = _pieces(quantity.shipped)
        self._members[number] = _member(line, named, signals)
        self._ordered[number] = quantity.ordered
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
        left = {"quantity": quantity.left} if quantity.left > 0 else {}
        given = {name: line[name] for name in LINE_KEYS & line.keys()} | left
        try:
            given |= {name: value for name, value in named.items() if value not in (None, "")}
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
        notes = (*(signal.note for signal in signals), quantity.note, *_not_read(line, counts))
        for note in filter(None, notes):
            self._note(f"Line {number}: {note}")
        return model

    def _quantity(
        self, counts: dict[str, float], line: Fields, sku: str, is_held: bool
    ) -> Quantity:
        told = {key_of(name).value: str(v) for name, v in line.items() if v and not is_null(v)}
        unit = counting_unit(told.get("unit"), told.get("base_unit"), {})
        per_case = self._site.units_per_case(sku) if self._site else None
        return read_quantity(counts, unit, per_case, is_held=is_held) or _UNREAD

    def _note(self, sentence: str) -> None:
        self._found.signals.append(Signal("noted", sentence))


def _flat(line: Fields) -> Fields:
    """With `quantities: {"shipped": 4}` as `quantity_shipped: 4`."""
    groups = (v for name, v in line.items() if key_of(name).value == "other_count")
    inner = (pair for group in groups if isinstance(group, dict) for pair in group.items())
    return {n if key_of(n).value == "unit" else f"quantity_{n}": v for n, v in inner} | line


def _not_read(line: Fields, counts: dict[str, float]) -> Iterator[str]:
    """A sentence for each field that could lower the quantity or change its unit, and did not."""
    ordered = counts.get("quantity", 0)
    for name, value in line.items():
        sort = key_of(name).value
        if sort == "other_unit":
            is_doubt = isinstance(value, str) and bool(counting_unit(value, None, {}))
        elif sort in ("quantity", "other_count") and (number := number_in(value)) is not None:
            is_lower = number < ordered and (number != 0 or sort == "quantity")
            is_doubt = name != "quantity" and (is_lower or (number > 0 and "back" in plain(name)))
        else:
            is_doubt = sort == "other_count" and value is True
        if is_doubt:
            yield f"{evidence(name, value)}, which was not taken to change its quantity."


def _member(line: Fields, named: Fields, signals: list[Signal]) -> Member:
    texts = {name: text for name, value in line.items() if (text := read_code(value))}
    kinds = (read_kind(text, ANY_SYSTEM) for n, text in texts.items() if key_of(n).signal == "kind")
    parents = (text for name, text in texts.items() if key_of(name).value == "parent_id")
    # Magento's `item_id` is what a child refers to. Elsewhere that is a product's id.
    line_id = named["line_id"] or texts.get("item_id", "")
    return Member(
        named["sku"],
        next((kind if kind in ("variant_parent", "bundle") else "goods" for kind in kinds), None),
        reference(line_id),
        reference(next(parents, "")),
        all(signal.meaning != "not_goods" for signal in signals),
    )


def _counts(line: Fields) -> tuple[dict[str, float], Fields, str | None]:
    """A line's numbers, its other fields, and what makes its quantity unsure."""
    counts: dict[str, float] = {}
    others, fault = {}, None
    for name, value in line.items():
        signal, count = key_of(name)
        if count == "quantity" and name != count and count in line:
            continue
        if count not in COUNT_FIELDS or is_blank(value) or is_null(value):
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
        elif count == "held_quantity":
            fault = f"{evidence(name, value)}, which may lower its quantity" if number else fault
        elif count:  # Of two names for one count, the one that leaves less to pick.
            choose = max if count in (*DONE, *TAKEN_OFF) else min
            count = count_field(count, name)
            counts[count] = choose(number, counts.get(count, number))
    return counts, others, fault


def _gone(stop: Signal | None, quantity: Quantity, named: Fields) -> DroppedLine:
    """For a line of which nothing is to be picked any more."""
    said, shipped = stop.meaning if stop else None, quantity.shipped
    if said in FINISHED and said != "skipped":
        named = named | {"units_shipped": _pieces(shipped or quantity.left)}
    is_finished = said in FINISHED or (said in (None, *HOLDS) and 0 < quantity.ordered <= shipped)
    return FinishedLine(**named) if is_finished else DroppedLine(**named)


def _held(line: OrderLine, number: int, hold: Signal, written: Any) -> InvalidLine:
    kept = {
        name: getattr(line, name)
        for name in line.model_fields_set & {"sku", "line_id", "units_shipped"}
    }
    detail = f"Line {number} is on hold: {hold.reason}."
    return InvalidLine(**kept, detail=detail, ordered=line.quantity, written=written)


def _line_id(line: Fields) -> str | None:
    """A `line` or a `position` may be a place in the list, which an edit changes."""
    keys = [name for name in line if key_of(name).value == "line_id"]
    names = ["line_id", *(name for name in keys if name.lower().endswith("id")), "id"]
    ids = (read_code(line.get(name)) for name in (*names, *filter(is_line_no, keys)))
    return next(filter(None, ids), None)


def _pieces(number: float) -> int:
    return int(min(max(number, 0), MAX_QUANTITY))
