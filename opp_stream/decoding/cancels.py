"""Which part of an order a cancel or a put-back is about. It is never taken for more."""

import re
from typing import Any

from opp_stream.decoding.envelopes import Unwrapped
from opp_stream.decoding.field_names import key_of
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.quantities import counting_unit
from opp_stream.decoding.vocabulary.words import is_blank, pattern, words_of
from opp_stream.domain.inputs import Refusal

_PART_OF_A_SUBJECT = re.compile(r"/(lines?|items?|line[-_]?items?)/", re.IGNORECASE)
_NAMES = {"line": "line", "lineno": "line", "linenumber": "line", "containerid": "container_id"}
_QUANTITIES = ("quantity", "cancelled_quantity")


def part_named(message: Unwrapped, strictly: bool, may_list: bool = True) -> Fields:
    """The `line`, `line_id`, `container_id` and `quantity` that it names; nothing for all.

    `listed` are lines that may be the whole order. Raises Refusal for a part that is named in
    another way: by a product, or if `strictly` by any key that sounds like a part.
    """
    fields = {n: v for wrapper in message.wrappers for n, v in wrapper.items() if strictly}
    fields |= message.fields
    part, unclear = Fields(), []
    for name, value in fields.items():
        value = embedded(value)
        if (
            is_blank(value)
            or value in ([], {})
            or value is False
            or (message.deleted and not value)
        ):
            continue
        items = value if isinstance(value, list) else [value]
        if name == "lines" and may_list and all(map(_is_whole_line, items)):
            part["listed"] = items
        elif (field := _field(name, value)) and part.setdefault(field, value) == value:
            continue
        elif _sounds_like_a_part(name) and (strictly or name == "lines" or key_of(name).value):
            only = items[0] if len(items) == 1 and isinstance(items[0], dict) else {}
            found = {f: v for key, v in only.items() if (f := _field(key, v, in_line=True))}
            part |= found
            # A row's `lines` that cannot be read are no reason to go on picking it.
            is_named = found.keys() & {"line", "line_id"} or (name == "lines" and not strictly)
            unclear += [] if is_named and not isinstance(items[0], int) else [name]
        elif key_of(name).value == "sku" and name.lower() != "code":
            unclear.append(name)
        elif strictly and isinstance(value, dict) and value is not message.fields:
            unclear += [
                key for key, item in value.items() if "order_id" not in value and _field(key, item)
            ]
    return _settled(part, unclear, fields, message, strictly)


def _settled(
    part: Fields, unclear: list[str], fields: Fields, message: Unwrapped, strictly: bool
) -> Fields:
    names_one = not part.keys().isdisjoint({"line", "line_id", "container_id"})
    if "listed" in part and not strictly:  # the status of an order that comes with its lines
        return {}
    if names_one:
        part.pop("listed", None)
        # A product beside its line says nothing more, and a line's row has its whole quantity.
        unclear = [name for name in unclear if key_of(name).value != "sku" and name != "partial"]
        part = {name: value for name, value in part.items() if strictly or name != "quantity"}
    elif _PART_OF_A_SUBJECT.search(message.subject or ""):
        unclear.append("subject")
    if "quantity" in part:
        units = (n for n, v in fields.items() if key_of(n).value == "unit" and v)
        unclear += [name for name in units if counting_unit(str(fields[name]), None, {})]
    if unclear:
        raise Refusal(
            "invalid",
            f"Not taken: {excerpt(unclear[0])} may name a part of the order, and it does not say "
            "which line or how many pieces; send one message a line, with line or line_id.",
        )
    return part


def _field(name: str, value: Any, in_line: bool = False) -> str | None:
    letters, field = "".join(words_of(name[:120])), key_of(name).value
    if isinstance(value, list | dict):
        return None
    if letters in _NAMES:
        return _NAMES[letters]
    if (field == "line_id" and letters.endswith("id")) or (in_line and letters == "id"):
        return "line_id"
    return "quantity" if field in _QUANTITIES and not key_of(name).signal else None


def _is_whole_line(item: Any) -> bool:
    keys = {key_of(key).value for key in item} if isinstance(item := embedded(item), dict) else ()
    return "sku" in keys and "quantity" in keys and not any(_field(k, 0) == "line" for k in item)


def _sounds_like_a_part(name: str) -> bool:
    words = " ".join(words_of(name[:120]))
    is_part = pattern("part").search(words) or key_of(name).value == "line_id"
    return bool(is_part) and not pattern("not_a_part").search(words)
