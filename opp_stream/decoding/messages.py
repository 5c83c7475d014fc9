"""From a record's bytes to an order or an event, in any form that producers ordinarily send."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from types import MappingProxyType
from typing import Any, TypeAlias, get_args

from pydantic import ValidationError

from opp_stream.decoding.cancels import part_named
from opp_stream.decoding.envelopes import HEADERS, Unwrapped, header_name, unwrap
from opp_stream.decoding.event_types import subject_of
from opp_stream.decoding.field_names import event_signal, key_of, signals_of
from opp_stream.decoding.json_text import (
    MAX_MESSAGE_BYTES,
    Fields,
    as_object,
    embedded,
    excerpt,
    parse,
)
from opp_stream.decoding.orders import (
    LINE_KEYS,
    Lines,
    OrderReader,
    build_order,
    reason_of,
    totals_of,
)
from opp_stream.decoding.statuses import (
    DOUBTS,
    HOLDS,
    MEANINGS,
    Signal,
    StatusRules,
    stop_among,
    strongest,
)
from opp_stream.decoding.validation import internal_fields, read_message
from opp_stream.decoding.vocabulary.words import is_blank, meaning, words_of
from opp_stream.domain.fields import read_code
from opp_stream.domain.inputs import (
    MAX_ORDER_LINES,
    UNAVAILABLE,
    Cancel,
    FloorEvent,
    Hold,
    Input,
    LocationDefined,
    Order,
    OrderEvent,
    PutBack,
    Refusal,
    Resume,
    Retry,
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
_USUAL_WORDS = StatusRules({})
# A message that has one of these, valid or not, takes the long way.
_NOT_PLAIN = {"specversion", "__deleted", "__op", "op_type", "statuses"}
_KEPT_BY_A_STATUS = ("site", "order_id", "occurred_at", "idempotency_key")
_SCHEDULING = ("due_at", "not_before", "priority", "ship_complete")
_STILL_OPEN = (*HOLDS, *DOUBTS, "noted", "open")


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


def stand_in(order: Fields) -> Order:
    """Has only the ids of an order that it takes its site to read. Raises Refusal."""
    ids = {"site": order.get("site"), "order_id": order.get("order_id")}
    return build_order(ids | {"lines": UNAVAILABLE}, None, [])


def depends_on_the_site(order: Fields) -> bool:
    """Whether it has a status or a unit that a site may give a meaning to."""
    lines = embedded(order.get("lines"))
    for line in map(embedded, lines if isinstance(lines, list) else [lines]):
        if isinstance(line, dict):
            in_words = isinstance(count := line.get("quantity"), str) and count[-1:].isalpha()
            if in_words or not _are_plain(None, tuple(line)):
                return True
    return any(signal.word for signal in signals_of(order, _USUAL_WORDS))


def decode_fields(
    fields: Fields, kinds: Kinds, headers: Mapping[str, str] = _NO_HEADERS, site: Site | None = None
) -> Input:
    """As `decode`, for JSON that has been parsed."""
    if not headers and (plain := _read_plain(fields, kinds)):
        return plain
    message = unwrap(fields, headers)
    if "order" in kinds:
        return _about_an_order(message, kinds, OrderReader(site))
    kind, fields = _floor_kind(message, kinds), message.fields
    if kind is LocationDefined:
        said = {signal.meaning for signal in signals_of(fields, _USUAL_WORDS)}
        fields = fields | {"retired": True} if message.deleted or "cancelled" in said else fields
    elif message.deleted:
        raise Refusal("invalid", "The row was deleted, which says nothing about the floor.")
    return _read_as(kind, fields)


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
        kind = kinds[fields.get("type", "order")]
        if not _are_plain(kind, tuple(fields)) or len(fields.get("buffers", ())) > MAX_ORDER_LINES:
            return None
        if kind is Order and not all(_are_plain(None, tuple(line)) for line in fields["lines"]):
            return None
        return kind.model_validate(fields)
    except (KeyError, TypeError, ValidationError):
        return None


@lru_cache(maxsize=256)  # A producer's messages all have the same keys.
def _are_plain(kind: type[Input] | None, names: tuple[str, ...]) -> bool:
    """For the keys of a message, or without a kind for those of a line."""
    if kind in (Cancel, PutBack, Retry, LocationDefined) or not _NOT_PLAIN.isdisjoint(names):
        return False
    if kind is None:
        others = set(names) - (LINE_KEYS - {"line_id"})
        return not any(any(key_of(name)) or name == "id" for name in others)
    others = set(names) - kind.model_fields.keys() | ({"attributes"} & set(names))
    is_telling = kind is Order and any(any(key_of(name)) for name in others)
    return not is_telling and internal_fields(kind).isdisjoint(names)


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


def _about_an_order(message: Unwrapped, kinds: Kinds, reader: OrderReader) -> Input:
    kind, named = _named_kind(message, kinds), message.fields.get("type")
    if kind is not None and kind is not Order and not message.deleted:
        return _order_event(kind, message, reader)
    # A sender who writes `type: order` has settled what an unclear event type leaves open.
    signals = [s for s in _signals(message, reader) if kind is not Order or s.meaning != "unclear"]
    stop = strongest(signals)
    is_over = stop is not None and stop.meaning not in _STILL_OPEN
    if kind is None and not is_blank(named) and not is_over:
        said = set(words_of(str(named)[-300:]))
        is_news = event_signal(named) or any(meaning("news", word) for word in said)
        if said.isdisjoint({"order", "orders"}) or not is_news:
            raise _wrong_type(named)
    return _read_order(message, signals, reader)


def _read_order(message: Unwrapped, signals: list[Signal], reader: OrderReader) -> Input:
    """An order, or the cancel, hold or resume that its status makes of it. Raises Refusal."""
    fields, first = message.fields, strongest(signals)
    lines = None if first and first.meaning == "cancelled" else reader.lines(fields.get("lines"))
    told = lines or Lines([], [], rest_is_known=False, has_rest=False)
    signals = signals + told.signals
    stop = stop_among(signals, rest_is_known=told.rest_is_known, has_rest=told.has_rest)
    if stop and stop.meaning not in HOLDS:
        return _as_cancel(message, stop)
    if signals and _has_no_lines(fields):
        about = {name: fields.get(name) for name in _KEPT_BY_A_STATUS}
        if stop and stop.meaning != "partial":
            return _read_as(Hold, about | {"reason": reason_of(stop)[:500]}, by_status=True)
        if stop or not any(s.meaning == "open" for s in signals) or part_named(message, False):
            cause = MEANINGS[stop.meaning] if stop else "the message has no lines"
            raise Refusal("invalid", f"Not taken: {(stop or signals[0]).evidence}, and {cause}.")
        if all(fields.get(name) is None for name in _SCHEDULING):
            return _read_as(Resume, about, by_status=True)
        fields = fields | {"lines": UNAVAILABLE}
    order = build_order(fields, lines, signals)
    read = {"hold_reason": stop and reason_of(stop), "event_source": message.source}
    return order.model_copy(update=read) if stop or message.source else order


def _has_no_lines(fields: Fields) -> bool:
    """Lines under another name must not pass for a change of status alone."""
    lists = (value for name, value in fields.items() if name != "statuses" and type(value) is list)
    return is_blank(fields.get("lines")) and not any(type(v) is dict for vs in lists for v in vs)


def _named_kind(message: Unwrapped, kinds: Kinds) -> type[Input] | None:
    """By its `type`, or for a message without lines by an event type like `shop.order.hold`."""
    named = message.fields.get("type")
    if isinstance(named, str) and (kind := kinds.get("_".join(words_of(named[:100])))):
        return kind
    if "lines" in message.fields:
        return None
    types = (text for text in (named, *reversed(message.event_types)) if isinstance(text, str))
    ends = (subject_of(text[-300:])[-size:] for text in types for size in (2, 1))
    return next(
        filter(None, (kinds.get(meaning("request", " ".join(e)) or "") for e in ends)), None
    )


def _order_event(kind: type[Input], message: Unwrapped, reader: OrderReader) -> Input:
    fields, read = message.fields, Fields()
    if kind in (Cancel, PutBack, Retry):
        part = part_named(message, strictly=True, may_list=kind is Cancel)
        if extra := sorted(part.keys() - kind.model_fields.keys()):
            raise Refusal("invalid", f"Not taken: a {fields.get('type')} cannot have a {extra[0]}.")
        if lines := reader.lines(part.pop("listed", None)):
            read["listed"] = tuple(lines.lines)
        fields = fields | part
    # These are what `as_message` writes of a message that came as a status.
    for signal in signals_of({"statuses": fields.get("statuses")}, _USUAL_WORDS)[:1]:
        read |= {"inferred_from": signal.evidence} if kind is Cancel else {"by_status": True}
    return _read_as(kind, fields, **{n: v for n, v in read.items() if n in kind.model_fields})


def _signals(message: Unwrapped, reader: OrderReader) -> Iterator[Signal]:
    fields = message.fields
    if message.deleted:
        yield Signal("cancelled", "its row was deleted")
    yield from signals_of(fields, reader.rules)
    yield from totals_of(fields)
    for event_type in (*message.event_types, fields.get("type")):
        yield from event_signal(event_type)
    for wrapper in message.wrappers:
        for signal in signals_of(wrapper, _USUAL_WORDS):
            # An envelope's `completed` or `failed` is about its own delivery.
            if not signal.word or signal.meaning == "cancelled" or meaning("sent", signal.word):
                yield signal
    # A first version without lines may be a header whose lines are still to come.
    version = str(fields.get("version"))
    if fields.get("lines") in ([], "[]") and version.isdecimal() and version.lstrip("0") not in "1":
        yield Signal("cancelled", "its new version has no lines")


def _as_cancel(message: Unwrapped, stop: Signal) -> Input:
    """Raises Refusal where the message stops the order from being picked but cancels nothing."""
    fields, said = message.fields, stop.meaning
    cancel = {name: fields.get(name) for name in (*_KEPT_BY_A_STATUS, "version")}
    # A status is that of its order or its line. An event may bring the part that it is about.
    by_event = stop.evidence.startswith("the event type") or said == "part_cancelled"
    part = part_named(message, strictly=by_event, may_list=said != "part_cancelled")
    part.pop("listed", None)
    if said in ("in_part", "unclear") or (said == "part_cancelled" and not part):
        raise Refusal("invalid", f"Not taken: {stop.evidence}, and {MEANINGS[said]}.")
    # A deleted row that comes without its lines has its columns' defaults, not their values.
    has_lines = "{" in str(fields.get("lines"))[:200] and str(fields["lines"]) != "{}"
    if not cancel["version"] or (message.deleted and not has_lines):
        del cancel["version"]
    cancel["if_unfinished"] = said not in ("cancelled", "part_cancelled")
    read: Fields = {"inferred_from": f"Not to be picked: {stop.evidence}."}
    if message.source and has_lines:  # Without the order, created_at may be the event's own.
        read["event_source"] = message.source
        with suppress(ValidationError):
            read["created_at"] = Cancel(
                order_id="-", created_at=fields.get("created_at")
            ).created_at
    return _read_as(Cancel, cancel | part, **read)


def _read_as(kind: type[Input], fields: Fields, **read: Any) -> Input:
    """`read` has the internal fields."""
    message: Input = read_message(kind, fields | {"type": kind.model_fields["type"].default})[0]
    return message.model_copy(update=read) if read else message


def _wrong_type(named: Any) -> Refusal:
    """Names all types: over HTTP the sender chose no topic, and on Kafka perhaps the wrong one."""
    found = "has no type" if is_blank(named) else f"has the type {excerpt(named)}"
    orders, floor = ", ".join(ORDER_KINDS), ", ".join(FLOOR_KINDS)
    known = f"The orders topic takes {orders}; the floor topic takes {floor}."
    return Refusal("invalid", f"The message {found}. {known}")
