"""From a message's fields to its model, at the least cost for a value that cannot be read."""

import re
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from opp_stream.decoding.column_types import untagged
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.decoding.statuses import priority_word
from opp_stream.decoding.vocabulary.words import flag, is_blank
from opp_stream.domain.fields import read_code
from opp_stream.domain.inputs import (
    MAX_ATTRIBUTES,
    MAX_ORDER_LINES,
    MAX_TEXT_LENGTH,
    LocationDefined,
    Refusal,
    StockChanged,
)

Model = TypeVar("Model", bound=BaseModel)

# Without one of these the right goods are still picked. Without `not_before`, say, they are not.
_DISPENSABLE = {"occurred_at", "created_at", "due_at", "priority", "version", "idempotency_key"}
_DISPENSABLE |= {"attributes", "reason"}
_FLAGS = {"allow_split", "ship_complete", "available", "running", "retired", "if_unfinished"}
_PRIORITIES = {"low": 0, "normal": 0, "high": 1, "urgent": 2, "critical": 3}
_SCALARS = (str, int, float, bool)
_BELOW_ZERO = re.compile(r"\s*(-[\d.,]+|[\d.,]+-)\s*")  # SAP puts the sign last.


@cache
def internal_fields(kind: type[BaseModel]) -> frozenset[str]:
    """Those that the reading sets, and no sender."""
    return frozenset(name for name, field in kind.model_fields.items() if field.exclude)


def read_message(kind: type[Model], fields: Fields) -> tuple[Model, tuple[str, ...]]:
    """As `read_leniently`, for what a sender may say. Raises Refusal."""
    fields = {name: value for name, value in fields.items() if name not in internal_fields(kind)}
    if "buffers" in fields and "buffers" in kind.model_fields:
        fields["buffers"] = _as_list(fields["buffers"])
        check_length(fields["buffers"], "buffers")
    try:
        return read_leniently(kind, fields)
    except ValidationError as error:
        raise Refusal("invalid", explain(error.errors()[0])) from None


def read_as(kind: type[Model], fields: Fields, **read: Any) -> Model:
    """Whatever its `type` says. `read` has the internal fields. Raises Refusal."""
    message = read_message(kind, fields | {"type": kind.model_fields["type"].default})[0]
    return message.model_copy(update=read) if read else message


def _as_list(codes: Any) -> Any:
    """From JSON as text, from `B1,B2`, and from PostgreSQL's `{B1,B2}`."""
    codes = embedded(codes)
    if isinstance(codes, str) and not is_blank(codes):
        return [code for code in codes.strip().strip("{}").split(",") if code]
    return codes


def read_leniently(kind: type[Model], fields: Fields) -> tuple[Model, tuple[str, ...]]:
    """The model, and a sentence for each value that was left out to get it."""
    try:
        return kind.model_validate(fields), ()
    except ValidationError as error:
        faults = {str(fault["loc"][0]): fault for fault in error.errors() if fault["loc"]}
    fields, ignored = dict(fields), []
    for name, fault in faults.items():
        value = fields.get(name)
        if is_blank(value) and not kind.model_fields[name].is_required():
            fields[name] = None
        elif (plain := _in_plain_terms(kind, name, value)) is not None:
            fields[name] = plain
        elif name in _DISPENSABLE:
            fields[name] = _good_texts(value) if name == "attributes" else None
            ignored.append(f"{explain(fault)} It was left out.")
    return kind.model_validate(fields), tuple(ignored)


def _in_plain_terms(kind: type[BaseModel], name: str, value: Any) -> Any:
    if name == "attributes":
        texts = _good_texts(value := embedded(value))
        given = [v for v in value.values() if v is not None] if isinstance(value, dict) else None
        return texts if value == [] or (given is not None and len(given) == len(texts)) else None
    if isinstance(value, dict) and not isinstance(plain := untagged(value), dict):
        return plain
    if name == "quantity" and kind in (StockChanged, LocationDefined):
        return 0 if _BELOW_ZERO.fullmatch(str(value)) else None
    if name in _FLAGS and not is_blank(value):
        return flag(value)
    if name == "priority" and isinstance(value, bool):
        return int(value)
    if name == "priority" and isinstance(value, str):
        # In a table `express` ranks with `urgent`; producers of messages count on 1.
        level = "high" if value.strip().lower() == "express" else priority_word(value[:100])
        return _PRIORITIES.get(level or "")
    if name == "version" and isinstance(value, str) and value[:1] in ("v", "V"):
        return int(value[1:]) if value[1:].isdecimal() and len(value) < 19 else None
    return None


def _good_texts(attributes: Any) -> dict[str, str]:
    """A number or a flag is taken as its text."""
    pairs = attributes.items() if isinstance(attributes := embedded(attributes), dict) else ()
    texts = ((n, v if type(v) is str else excerpt(v)) for n, v in pairs if type(v) in _SCALARS)
    good = [
        (name, text) for name, text in texts if read_code(name) and len(text) <= MAX_TEXT_LENGTH
    ]
    return dict(good[:MAX_ATTRIBUTES])


def check_length(items: Any, name: str) -> None:
    if isinstance(items, list) and len(items) > MAX_ORDER_LINES:
        detail = f"The message has {len(items):,} {name}; the limit is {MAX_ORDER_LINES:,}."
        raise Refusal("too_large", detail)


def explain(fault: ErrorDetails, *within: str) -> str:
    place = ", ".join([*within, *map(str, fault["loc"])]) or "message"
    if fault["type"] == "too_short":
        return f"Invalid {place}: there must be at least one."
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "tuple_type":
        cause = "it must be a list"
    got = "" if isinstance(fault["input"], dict) else f" (got {excerpt(fault['input'])})"
    return f"Invalid {place}: {cause[:1].lower()}{cause[1:]}{got}."
