"""Which part of an order a cancel or a put-back is about. It is never taken for more."""

import re
from collections.abc import Iterator
from typing import Any

from opp_stream.decoding.envelopes import Unwrapped
from opp_stream.decoding.field_names import is_line_no, key_of
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.quantities import counting_unit
from opp_stream.decoding.vocabulary.words import is_blank, meaning, pattern, plain, words_of
from opp_stream.domain.fields import read_code
from opp_stream.domain.inputs import Cancel, Refusal

_NAMES = {"line": "line", "containerid": "container_id"}
_PART_OF_A_SUBJECT = re.compile(r"/(line|item|line[-_]?item)s?/", re.IGNORECASE)
_OWN_FIELDS = {*Cancel.model_fields, "lines", "statuses"}
_MOST_NAMED = 10
_MAX_DEPTH = 3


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
    if message.deleted and not part and "lines" not in message.fields:
        part, names = _deleted_part(message)
        unclear += names
    if is_request and not are_whole_lines(message.fields.get("lines")):
        unclear += _unknown_parts(message, part)
    if part.keys() - {"quantity"}:
        # A product beside its line says nothing more, and a line's row has its whole quantity.
        unclear = [name for name in unclear if not _is_product(name) and name != "partial"]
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


def also_said(message: Unwrapped, part: Fields, *, is_request: bool) -> Fields:
    """The internal fields of a cancel of this part: what to check it by, and what was not read."""
    fields, said = message.fields, Fields()
    if "line" in part and any(is_line_no(name) and fields[name] for name in fields):
        said["is_line_no"] = True
    skus = (read_code(value) for name, value in fields.items() if _words(name)[-1:] == ("sku",))
    if part.keys() & {"line", "line_id"} and (sku := next(filter(None, skus), None)):
        said["line_sku"] = sku
    if is_request and not are_whole_lines(fields.get("lines")):
        unread = [name for name, value in fields.items() if _is_unread(name, value)]
        if names := ", ".join(map(excerpt, unread[:_MOST_NAMED])):
            said["ignored_values"] = (f"A cancel was taken, and its {names} had no effect.",)
    return said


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


def _deleted_part(message: Unwrapped) -> tuple[Fields, list[str]]:
    """A row with an id of its own is no order, unless it is from the table of orders."""
    row, table = message.fields, " ".join(words_of(message.table))
    ids = (read_code(value) for name, value in row.items() if name.lower() == "id" and value)
    own_id = next(ids, None)
    if pattern("lines_table").search(table):
        return ({"line_id": own_id}, []) if own_id else ({}, [message.table])
    is_order = own_id in (None, read_code(row.get("order_id")))
    return {}, [] if is_order or pattern("orders_table").search(table) else ["id"]


def _unknown_parts(message: Unwrapped, part: Fields) -> Iterator[str]:
    """The keys of a request that are not understood, and could narrow it."""
    for name, written in message.fields.items():
        value = embedded(written)
        if not part and _is_an_empty_part(name, value):
            yield name
        elif name not in _OWN_FIELDS and not _parts(name, value, True):
            yield from [name] if _could_narrow(_words(name), value, bool(part)) else ()
    for wrapper in message.wrappers:  # An envelope has ids of its own, and its type as `scope`.
        for name, value in wrapper.items():
            if value and value not in message.event_types and _narrows(_words(name)):
                yield name


def _is_an_empty_part(name: str, value: Any) -> bool:
    """Its sender meant to name a part. But an empty `line` or `lines` has always meant none."""
    if value == []:
        return name != "lines" and _sounds_like_a_part(name)
    return value is not None and is_blank(value) and _field(name) == "line_id"


def _could_narrow(words: tuple[str, ...], value: Any, has_part: bool, depth: int = 0) -> bool:
    """By the words of its key, which start with those of the keys that it stands under."""
    if is_blank(value) or value is False or not words or depth > _MAX_DEPTH:
        return False
    if isinstance(value, dict | list):
        if "order_id" in value or (_is_harmless(words) and not _is_a_holder(words)):
            return False
        is_object = isinstance(value, dict)
        pairs = value.items() if isinstance(value, dict) else (("", item) for item in value)
        if (value and _narrows(words)) or (not is_object and int in map(type, value)):
            return True
        return any(_could_narrow(words + _words(n), v, has_part, depth + 1) for n, v in pairs)
    said = _words(value) if isinstance(value, str) else ()
    if words[-1] in ("scope", "type", "mode", "level", "kind") and len(words) <= 2:
        if "scope" in words and not has_part:
            return not any(meaning("key", word) == "whole" for word in said) or _is_part(said)
        return _is_part(said) and not has_part and {"reason", "event"}.isdisjoint(words)
    if _narrows(words) or (depth and _is_part(words)):
        return True
    names_a_thing = meaning("key", words[-1]) == "identifier"
    return not _is_harmless(words) and (names_a_thing or (len(said) == 1 and _is_part(said)))


def _is_unread(name: str, value: Any) -> bool:
    if name in ("line", "container_id"):
        return value is not None and is_blank(value)
    if is_blank(value) or name in _OWN_FIELDS or _is_product(name) or any(key_of(name)):
        return False
    return not (_is_harmless(_words(name)) or _parts(name, embedded(value), True))


def _is_harmless(words: tuple[str, ...]) -> bool:
    return all(meaning("key", word) in ("harmless", "identifier", "whole") for word in words)


def _is_a_holder(words: tuple[str, ...]) -> bool:
    """Whether what stands under this key is the cancel's own, as under `cancellation` or `ids`."""
    return words[-1].startswith("cancel") or meaning("key", words[-1]) == "identifier"


def _narrows(words: tuple[str, ...]) -> bool:
    """`shipment_id` and `amount` do. `shipment_date` and `total_amount` do not."""
    if not any(meaning("key", word) == "narrowing" for word in words):
        return False
    is_money = "refund" in words or pattern("not_a_part").search(" ".join(words))
    return not is_money and meaning("key", words[-1]) != "harmless"


def _is_part(words: tuple[str, ...]) -> bool:
    return _narrows(words) or _sounds_like_a_part(" ".join(words))


def _is_product(name: str) -> bool:
    return key_of(name).value == "sku" or _words(name)[:1] == ("variant",)


def _words(name: str) -> tuple[str, ...]:
    return words_of(name[:120])


def _field(name: str) -> str | None:
    if is_line_no(name):
        return "line"
    signal, field = key_of(name)
    if field == "line_id" and name.lower().endswith("id"):
        return field
    is_count = field in ("quantity", "cancelled_quantity") and not signal
    is_count &= not pattern("not_a_part").search(" ".join(words_of(name[:120])))
    return "quantity" if is_count else _NAMES.get(plain(name[:120]))


def _sounds_like_a_part(name: str) -> bool:
    words = " ".join(words_of(name[:120]))
    return bool(pattern("part").search(words)) and not pattern("not_a_part").search(words)
