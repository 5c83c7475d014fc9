"""From a record's bytes to an order or an event, in any form that producers ordinarily send."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import Any, TypeAlias, get_args

from pydantic import ValidationError

from opp_stream.decoding import order_fate
from opp_stream.decoding.envelopes import HEADERS, Unwrapped, unwrap
from opp_stream.decoding.fate_words import Fate
from opp_stream.decoding.json_text import MAX_MESSAGE_BYTES, Fields, as_object, excerpt, parse
from opp_stream.decoding.order_fate import Verdict
from opp_stream.decoding.validation import is_odd, read_message, read_order
from opp_stream.decoding.vocabulary import is_blank, word_set, words
from opp_stream.domain.fields import read_code
from opp_stream.domain.inputs import (
    MAX_ORDER_LINES,
    Cancel,
    FloorEvent,
    Input,
    LocationDefined,
    Order,
    OrderEvent,
    Refusal,
)
from opp_stream.domain.site import Site

__all__ = [
    "CLOUD_EVENT_HEADERS",
    "FLOOR_KINDS",
    "MAX_MESSAGE_BYTES",
    "ORDER_KINDS",
    "Kinds",
    "decode",
    "decode_fields",
    "kinds_for",
    "read_ids",
]

CLOUD_EVENT_HEADERS = HEADERS

Kinds: TypeAlias = Mapping[str, type[Input]]
"""The messages that a topic takes, by their `type`."""

ORDER_KINDS: Kinds = {
    kind.model_fields["type"].default: kind for kind in (Order, *get_args(OrderEvent))
}
FLOOR_KINDS: Kinds = {kind.model_fields["type"].default: kind for kind in get_args(FloorEvent)}

_NO_HEADERS: Mapping[str, str] = MappingProxyType({})
# A message that has one of these, valid or not, takes the long way.
_NOT_PLAIN = {"specversion", "__deleted", "__op", "op_type", "event_source", "ignored_values"}
_NEWS_OF_AN_ORDER = word_set(
    "create created placed new update updated changed modified amended edited upsert upserted"
    " paid confirmed submitted received sales"
)
_PARTS = {"linenumber": "line", "lineno": "line", "line": "line", "containerid": "container_id"}
_KEPT_BY_A_CANCEL = ("site", "order_id", "occurred_at", "idempotency_key")
_NOT_PICKED = {
    Fate.UNCLEAR: "that may or may not cancel the order; give the data a type: order or cancel",
    Fate.ON_HOLD: "the order is not to be picked yet; send it when it is, and a cancel to stop it",
    Fate.IN_PART: "that may be about part of the order; send a cancel or a new version",
    Fate.PART_CANCELLED: "it does not say which line is cancelled; give its number as line",
}


def decode(
    value: bytes, headers: Mapping[str, str], kinds: Kinds, site: Site | None = None
) -> Input:
    """Raises Refusal, and nothing else, for whatever is not a valid message of these kinds."""
    return decode_fields(_fields(value), kinds, headers)


def decode_fields(fields: Fields, kinds: Kinds, headers: Mapping[str, str] = _NO_HEADERS) -> Input:
    """As `decode`, for JSON that has been parsed."""
    if not headers and (plain := _read_plain(fields, kinds)):
        return plain
    message = unwrap(fields, headers)
    if "order" in kinds:
        return _about_an_order(message, kinds)
    kind, fields = _floor_kind(message, kinds), message.fields
    if kind is LocationDefined:
        if message.deleted or any(v.fate is Fate.CANCELLED for v in order_fate.of_fields(fields)):
            fields = fields | {"retired": True}
    elif message.deleted or order_fate.is_deleted_row(fields):
        raise Refusal("invalid", "The row was deleted, which says nothing about the floor.")
    return _read_as(kind, fields)


def kinds_for(value: bytes, headers: Mapping[str, str] = _NO_HEADERS) -> Kinds:
    """The kinds of the topic that a message belongs on, where it came without a topic."""
    with suppress(Refusal):
        _floor_kind(unwrap(_fields(value), headers), FLOOR_KINDS)
        return FLOOR_KINDS
    return ORDER_KINDS


def read_ids(value: bytes) -> tuple[str | None, str | None]:
    """The site and the order that a refused message names, as far as they can be read."""
    try:
        fields = unwrap(_fields(value), _NO_HEADERS).fields
    except Refusal:
        return None, None
    return read_code(fields.get("site")), read_code(fields.get("order_id"))


def _fields(value: bytes) -> Fields:
    return as_object(parse(value), "The message")


def _read_plain(fields: Fields, kinds: Kinds) -> Input | None:
    """The short way, for a valid message that has no envelope and nothing to interpret."""
    try:
        kind = kinds[fields.get("type", "order")]
        if kind in (Cancel, LocationDefined) or not _NOT_PLAIN.isdisjoint(fields):
            return None
        if len(fields.get("buffers", ())) > MAX_ORDER_LINES:
            return None
        if kind is Order and (order_fate.of_fields(fields) or any(map(is_odd, fields["lines"]))):
            return None
        return kind.model_validate(fields)
    except (KeyError, TypeError, ValidationError):
        return None


def _floor_kind(message: Unwrapped, kinds: Kinds) -> type[Input]:
    """Finds `pick_confirmed` in `com.example.pick-confirmed.v1` or `PickConfirmed` too."""
    named = message.fields.get("type")
    if isinstance(named, str) and named in kinds:
        return kinds[named]
    for written in reversed(message.event_types) if is_blank(named) else [named]:
        letters = "".join(words(written)) if isinstance(written, str) else ""
        for name, kind in kinds.items():
            if name.replace("_", "") in letters:
                return kind
    raise _wrong_type(named)


def _about_an_order(message: Unwrapped, kinds: Kinds) -> Input:
    fields, named = message.fields, message.fields.get("type")
    kind = kinds.get("_".join(words(named))) if isinstance(named, str) else None
    if kind is Cancel:
        return _read_as(Cancel, fields | _part_named(fields, "it is a cancel"))
    if kind is not None and kind is not Order and not message.deleted:
        return _read_as(kind, fields)
    # A sender who writes `type: order` has settled what an unclear event type leaves open.
    verdicts = [v for v in _verdicts(message) if kind is not Order or v.fate is not Fate.UNCLEAR]
    if verdicts:
        return _as_cancel({"order_id": message.subject} | fields, max(verdicts), message.source)
    if kind is None and not is_blank(named):
        said = set(words(named)) if isinstance(named, str) else set()
        if said.isdisjoint({"order", "orders"}) or said.isdisjoint(_NEWS_OF_AN_ORDER):
            raise _wrong_type(named)
    return read_order(fields | {"type": "order"}, message.source)


def _verdicts(message: Unwrapped) -> Iterator[Verdict]:
    if message.deleted:
        yield Verdict(Fate.CANCELLED, "its row was deleted")
    for event_type in (*message.event_types, message.fields.get("type")):
        if isinstance(event_type, str) and (verdict := order_fate.of_event_type(event_type)):
            yield verdict
    yield from order_fate.of_fields(message.fields)
    for wrapper in message.wrappers:
        yield from order_fate.of_fields(wrapper, in_envelope=True)
    # A first version without lines may be a header whose lines are still to come.
    if message.fields.get("lines") in ([], "[]") and _is_an_edit(message.fields.get("version")):
        yield Verdict(Fate.CANCELLED, "its new version has no lines")


def _is_an_edit(version: Any) -> bool:
    return str(version).isdecimal() and str(version).lstrip("0") not in ("", "1")


def _as_cancel(fields: Fields, verdict: Verdict, source: str | None) -> Input:
    """Raises Refusal where the message stops the order from being picked but cancels nothing."""
    fate, evidence = verdict
    cancel = {name: fields.get(name) for name in _KEPT_BY_A_CANCEL}
    # The row of one line says nothing of the order's other lines.
    is_of_a_part = fate is Fate.PART_CANCELLED or (fate >= Fate.FINISHED and "lines" not in fields)
    if is_of_a_part and (part := _part_named(fields, evidence)):
        cancel |= part
    elif fate in _NOT_PICKED:
        raise _not_picked(fate, evidence)
    cancel["version"] = fields.get("version") or None  # A deleted row may come filled with zeros.
    cancel["if_unfinished"] = verdict.fate is Fate.FINISHED
    if source and "lines" in fields:  # Without the order, created_at may be the event's own.
        cancel |= {"event_source": source, "created_at": fields.get("created_at")}
    return read_message(Cancel, cancel | {"inferred_from": f"Not to be picked: {evidence}."})


def _part_named(fields: Fields, evidence: str) -> Fields:
    """The line or container to cancel, if any. Raises Refusal for a part named in another way."""
    given = {"".join(words(name)): value for name, value in fields.items() if not is_blank(value)}
    part = {field: given[name] for name, field in _PARTS.items() if name in given}
    match given:
        case {"lines": [int(), *_]} | {"sku": _} if not part:
            raise _not_picked(Fate.PART_CANCELLED, evidence)
    return part


def _not_picked(fate: Fate, evidence: str) -> Refusal:
    return Refusal("invalid", f"Not taken: {evidence}, and {_NOT_PICKED[fate]}.")


def _read_as(kind: type[Input], fields: Fields) -> Input:
    ours = {"type": kind.model_fields["type"].default, "inferred_from": None, "event_source": None}
    message: Input = read_message(kind, fields | ours)
    return message


def _wrong_type(named: Any) -> Refusal:
    """Names all types: over HTTP the sender chose no topic, and on Kafka perhaps the wrong one."""
    found = "has no type" if is_blank(named) else f"has the type {excerpt(named)}"
    orders, floor = ", ".join(ORDER_KINDS), ", ".join(FLOOR_KINDS)
    known = f"The orders topic takes {orders}; the floor topic takes {floor}."
    return Refusal("invalid", f"The message {found}. {known}")
