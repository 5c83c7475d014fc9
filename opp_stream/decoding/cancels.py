"""Which part of an order a cancel or a put-back is about. It is never taken for more."""

import re
from typing import Any

from opp_stream.decoding.envelopes import Unwrapped
from opp_stream.decoding.field_names import key_of
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.quantities import counting_unit
from opp_stream.decoding.vocabulary.words import is_blank, pattern, plain, words_of
from opp_stream.domain.inputs import Refusal

_NAMES = {"line": "line", "lineno": "line", "containerid": "container_id"}
_PART_OF_A_SUBJECT = re.compile(r"/(line|item|line[-_]?item)s?/", re.IGNORECASE)


def part_named(message: Unwrapped, *, is_request: bool) -> Fields:
    """The `line`, `line_id`, `container_id` and `quantity` that it names; none for the whole order.

    A status is about the order or the line that has it. In a request or an event, any key that
    sounds like a part may narrow it. Raises Refusal for a part that is named in another way.
    """
    given = _given(message, is_request)
    part, unclear = Fields(), []
    for name, value in given.items():
        if found := _parts(name, value, is_request):
            is_new = all(part.setdefault(field, item) == item for field, item in found.items())
            unclear += [] if is_new else [name]
        elif _may_narrow(name, value, is_request):
            unclear.append(name)
    if part.keys() - {"quantity"}:
        # A product beside its line says nothing more, and a line's row has its whole quantity.
        unclear = [name for name in unclear if key_of(name).value != "sku" and name != "partial"]
        part = {field: value for field, value in part.items() if is_request or field != "quantity"}
    elif _PART_OF_A_SUBJECT.search(message.subject or ""):
        unclear.append("subject")
    if "quantity" in part:
        units = (name for name in given if key_of(name).value == "unit")
        unclear += [name for name in units if counting_unit(str(given[name]), None, {})]
    if unclear:
        raise Refusal(
            "invalid",
            f"Not taken: {excerpt(unclear[0])} may name a part of the order, and it does not say "
            "which line or how many pieces; send one message a line, with line or line_id.",
        )
    return part


def are_whole_lines(lines: Any) -> bool:
    """Whether they are lines as an order has them, each with its product and quantity."""
    return bool(lines := embedded(lines)) and all(
        isinstance(line, dict) and {"sku", "quantity"} <= {key_of(name).value for name in line}
        for line in map(embedded, lines if isinstance(lines, list) else [lines])
    )


def _given(message: Unwrapped, is_request: bool) -> Fields:
    """The fields that say something. A deleted row may come filled with zeros."""
    layers = [*message.wrappers, message.fields] if is_request else [message.fields]
    pairs = ((name, embedded(value)) for fields in layers for name, value in fields.items())
    return {
        name: value
        for name, value in pairs
        if not is_blank(value) and (value or (type(value) in (int, float) and not message.deleted))
    }


def _parts(name: str, value: Any, is_request: bool) -> Fields:
    if not isinstance(value, list | dict):
        return {field: value} if (field := _field(name)) else {}
    line, *others = value if isinstance(value, list) else [value]
    if others or not isinstance(line, dict) or not (is_request and _sounds_like_a_part(name)):
        return {}
    found = {_field("line_id" if key == "id" else key) or "": item for key, item in line.items()}
    is_named = found.get("line") is not None or found.get("line_id") is not None
    return {field: item for field, item in found.items() if field and is_named}


def _may_narrow(name: str, value: Any, is_request: bool) -> bool:
    if name == "lines":  # A row's `lines` that cannot be read are no reason to go on picking it.
        is_list = isinstance(value, list)
        return not are_whole_lines(value) and (is_request or (is_list and type(value[0]) is int))
    if key_of(name).value in ("sku", "line_id") and name.lower() != "code":
        return True
    inner = value if isinstance(value, dict) and "order_id" not in value else {}
    names_a_line = any(_field(key) in ("line", "line_id") for key in inner)
    return is_request and (names_a_line or _sounds_like_a_part(name))


def _field(name: str) -> str | None:
    signal, field = key_of(name)
    if field == "line_id" and name.lower().endswith("id"):
        return field
    is_count = field in ("quantity", "cancelled_quantity") and not signal
    is_count &= not pattern("not_a_part").search(" ".join(words_of(name[:120])))
    return "quantity" if is_count else _NAMES.get(plain(name[:120]))


def _sounds_like_a_part(name: str) -> bool:
    words = " ".join(words_of(name[:120]))
    return bool(pattern("part").search(words)) and not pattern("not_a_part").search(words)
