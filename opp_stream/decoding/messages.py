"""From a record's bytes to an order or an event, in any form that producers ordinarily send."""

from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from types import MappingProxyType
from typing import Any, TypeAlias, get_args

from pydantic import ValidationError

from opp_stream.decoding.envelopes import HEADERS, Unwrapped, header_name, unwrap
from opp_stream.decoding.event_types import subject_of
from opp_stream.decoding.field_names import event_signals, key_of, signals_of
from opp_stream.decoding.json_text import MAX_MESSAGE_BYTES, Fields, as_object, excerpt, parse
from opp_stream.decoding.lines import are_plain
from opp_stream.decoding.orders import order_signals, read_order, read_request, stand_in
from opp_stream.decoding.statuses import FINISHED, WORD_FIELDS, StatusRules
from opp_stream.decoding.validation import internal_fields, read_as
from opp_stream.decoding.vocabulary.words import is_blank, meaning, words_of
from opp_stream.domain.fields import read_code
from opp_stream.domain.inputs import (
    MAX_ORDER_LINES,
    FloorEvent,
    Input,
    LocationDefined,
    Order,
    OrderEvent,
    OrderLine,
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
    "decode_for_routing",
    "header_name",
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
_NOT_PLAIN = {"specversion", "__deleted", "__op", "op_type", "statuses"}


def decode(
    value: bytes, headers: Mapping[str, str], kinds: Kinds, site: Site | None = None
) -> Input:
    """Raises Refusal, and nothing else, for whatever is not a valid message of these kinds.

    Without the site, its own statuses and case sizes are not known.
    """
    return decode_fields(_fields(value, headers), kinds, headers, site)


def decode_for_routing(value: bytes, headers: Mapping[str, str], kinds: Kinds) -> Input:
    """Refuses only what every site would. The result is good for its `site` and `order_id`."""
    fields = _fields(value, headers)
    try:
        return decode_fields(fields, kinds, headers)
    except Refusal:
        if "order" not in kinds or not depends_on_the_site(inner := unwrap(fields, headers).fields):
            raise
        return stand_in(inner)


def depends_on_the_site(order: Fields) -> bool:
    """Whether it may have a status or a unit that a site gives a meaning to."""
    if not isinstance(lines := order.get("lines") or [], list):
        return "{" in str(lines) or depends_on_the_site(order | {"lines": []})
    for line in (line for line in lines if isinstance(line, dict)):
        if str(line.get("quantity", ""))[-1:].isalpha() or not are_plain(tuple(line)):
            return True
    return "statuses" in order or any(key_of(name).signal in WORD_FIELDS for name in order)


def decode_fields(
    fields: Fields, kinds: Kinds, headers: Mapping[str, str] = _NO_HEADERS, site: Site | None = None
) -> Input:
    """As `decode`, for JSON that has been parsed."""
    if not headers and (plain := _read_plain(fields, kinds)):
        return plain
    message = unwrap(fields, headers)
    if "order" in kinds:
        return _about_an_order(message, kinds, site)
    kind, fields = _floor_kind(message, kinds), message.fields
    if kind is LocationDefined:
        said = {signal.meaning for signal in signals_of(fields, StatusRules.of(None))}
        fields = fields | {"retired": True} if message.deleted or "cancelled" in said else fields
    elif message.deleted:
        raise Refusal("invalid", "The row was deleted, which says nothing about the floor.")
    return read_as(kind, fields)


def kinds_for(value: bytes, headers: Mapping[str, str] = _NO_HEADERS) -> Kinds:
    """The kinds of the topic that a message belongs on, where it came without a topic."""
    with suppress(Refusal):
        _floor_kind(unwrap(_fields(value, headers), headers), FLOOR_KINDS)
        return FLOOR_KINDS
    return ORDER_KINDS


def read_ids(value: bytes) -> tuple[str | None, str | None]:
    """The site and the order that a refused message names, as far as they can be read."""
    try:
        fields = unwrap(_fields(value, _NO_HEADERS), _NO_HEADERS).fields
    except Refusal:
        return None, None
    return read_code(fields.get("site")), read_code(fields.get("order_id"))


def _fields(value: bytes, headers: Mapping[str, str]) -> Fields:
    """A binary CloudEvent may have no data, and name its order as its subject."""
    if not value.strip() and "ce_subject" in map(header_name, headers):
        return {}
    return as_object(parse(value), "The message")


def _read_plain(fields: Fields, kinds: Kinds) -> Input | None:
    """The short way, for a valid message that has no envelope and nothing to interpret."""
    try:
        kind, lines = kinds[fields.get("type", "order")], fields.get("lines", ())
        # A model that is dumped whole has empty attributes, which hold nothing to interpret.
        names = tuple(name for name in fields if name != "attributes" or fields[name] != {})
        if not _are_plain(kind, names) or len(fields.get("buffers", ())) > MAX_ORDER_LINES:
            return None
        written = (line for line in lines if type(line) is not OrderLine)
        if kind is Order and not all(are_plain(tuple(n)) and "line_id" not in n for n in written):
            return None
        return kind.model_validate(fields)
    except (KeyError, TypeError, ValidationError):
        return None


@lru_cache(maxsize=256)  # A producer's messages all have the same keys.
def _are_plain(kind: type[Input], names: tuple[str, ...]) -> bool:
    if kind is Order:
        others = set(names) - (kind.model_fields.keys() - {"attributes"})
        if any(any(key_of(name)) for name in others):
            return False
    elif kind not in FLOOR_KINDS.values() or kind is LocationDefined:
        return False
    return _NOT_PLAIN.isdisjoint(names) and internal_fields(kind).isdisjoint(names)


def _floor_kind(message: Unwrapped, kinds: Kinds) -> type[Input]:
    """Finds `pick_confirmed` in `com.example.pick-confirmed.v1` or `PickConfirmed` too."""
    named = message.fields.get("type")
    if isinstance(named, str) and named in kinds:
        return kinds[named]
    for written in reversed(message.event_types) if is_blank(named) else [named]:
        letters = "".join(words_of(written[-300:])) if isinstance(written, str) else ""
        for name, kind in kinds.items():
            if name.replace("_", "") in letters:
                return kind
    raise _wrong_type(named)


def _about_an_order(message: Unwrapped, kinds: Kinds, site: Site | None) -> Input:
    kind, named = _named_kind(message, kinds), message.fields.get("type")
    if kind is not None and kind is not Order and not message.deleted:
        return read_request(kind, message, site)
    # A sender who writes `type: order` has settled what an unclear event type leaves open.
    signals = [s for s in order_signals(message, site) if not kind or s.meaning != "unclear"]
    is_over = any(signal.meaning in ("cancelled", *FINISHED) for signal in signals)
    if kind is None and not is_blank(named) and not is_over:
        said = set(words_of(str(named)[-300:]))
        is_news = event_signals(named) or any(meaning("news", word) for word in said)
        if said.isdisjoint({"order", "orders"}) or not is_news:
            raise _wrong_type(named)
    return read_order(message, signals, site)


def _named_kind(message: Unwrapped, kinds: Kinds) -> type[Input] | None:
    """By its `type`, or for a message without lines by an event type like `shop.order.hold`."""
    named = message.fields.get("type")
    if isinstance(named, str) and (kind := kinds.get("_".join(words_of(named[:100])))):
        return kind
    if "lines" in message.fields:
        return None
    types = (text for text in (named, *reversed(message.event_types)) if isinstance(text, str))
    ends = (" ".join(subject_of(text[-300:])[-size:]) for text in types for size in (2, 1))
    return next((kinds[name] for end in ends if (name := meaning("request", end))), None)


def _wrong_type(named: Any) -> Refusal:
    """Names all types: over HTTP the sender chose no topic, and on Kafka perhaps the wrong one."""
    found = "has no type" if is_blank(named) else f"has the type {excerpt(named)}"
    orders, floor = ", ".join(ORDER_KINDS), ", ".join(FLOOR_KINDS)
    known = f"The orders topic takes {orders}; the floor topic takes {floor}."
    return Refusal("invalid", f"The message {found}. {known}")
