"""A message about an order: the order, a request, or what the order's status makes of it."""

from collections.abc import Iterator
from typing import Any

from opp_stream.decoding.cancels import also_said, are_whole_lines, part_named
from opp_stream.decoding.change_events import is_left_out
from opp_stream.decoding.envelopes import Unwrapped
from opp_stream.decoding.field_names import event_signals, key_of, signals_of
from opp_stream.decoding.json_text import Fields, embedded
from opp_stream.decoding.lines import Lines, read_lines
from opp_stream.decoding.numbers import number_in
from opp_stream.decoding.quantities import DONE, TAKEN_OFF
from opp_stream.decoding.statuses import (
    DOUBTS,
    HOLDS,
    MEANINGS,
    Signal,
    StatusRules,
    evidence,
    is_on_hold,
    stop_among,
)
from opp_stream.decoding.validation import read_as, read_message
from opp_stream.decoding.vocabulary.words import meaning
from opp_stream.domain.inputs import (
    MAX_TEXT_LENGTH,
    UNAVAILABLE,
    Cancel,
    DroppedLine,
    Hold,
    Input,
    InvalidLine,
    Order,
    PutBack,
    Refusal,
    Resume,
    Retry,
)
from opp_stream.domain.site import Site

_KEPT_BY_A_STATUS = ("site", "order_id", "occurred_at", "idempotency_key")
_SCHEDULING = ("due_at", "not_before", "priority", "ship_complete")
_NO_LINES = Lines([DroppedLine()])


def read_request(kind: type[Input], message: Unwrapped, site: Site | None) -> Input:
    """A cancel, a hold or the like, which says so itself. Raises Refusal."""
    fields, read = message.fields, Fields()
    if kind in (Cancel, PutBack, Retry):
        part = part_named(message, is_request=True)
        if not part and are_whole_lines(fields.get("lines")):
            read["listed"] = tuple(read_lines(fields["lines"], site).lines)
        if extra := (part.keys() | read.keys()) - kind.model_fields.keys():
            name = min(extra).replace("listed", "lines")
            raise Refusal("invalid", f"Not taken: this type of message has no {name}.")
        fields, read = fields | part, read | also_said(message, part, is_request=True)
    # So `as_message` writes what was read before.
    signals = signals_of({"statuses": fields.get("statuses")}, StatusRules.of(None))
    if notes := tuple(signal.evidence for signal in signals if signal.meaning == "noted"):
        read["ignored_values"] = notes
    if said := [signal for signal in signals if signal.meaning != "noted"]:
        read |= {"inferred_from": said[-1].evidence, "by_status": True}
        read["status_fields"] = _status_fields(said, [s for s in said if s.meaning in HOLDS])
    return read_as(kind, fields, **{n: v for n, v in read.items() if n in kind.model_fields})


def order_signals(message: Unwrapped, site: Site | None) -> Iterator[Signal]:
    """All that the message and its envelopes say about picking the order, but for its lines."""
    fields = message.fields
    if message.deleted:
        yield Signal("cancelled", "its row was deleted")
    yield from signals_of(fields, StatusRules.of(site))
    for name, value in fields.items():
        signal, count = key_of(name)
        if count in (*DONE, *TAKEN_OFF) and not signal and number_in(value):
            yield Signal("partial", evidence(name, value))
    yield from event_signals(*message.event_types, fields.get("type"))
    for wrapper in message.wrappers:
        for said in signals_of(wrapper, StatusRules.of(None)):
            # An envelope's `completed` or `failed` is about its own delivery.
            if not said.word or said.meaning == "cancelled" or meaning("sent", said.word):
                yield said
    # A first version without lines may be a header whose lines are still to come.
    if fields.get("lines") in ([], "[]") and (number_in(fields.get("version")) or 0) > 1:
        yield Signal("cancelled", "its new version has no lines")


def read_order(message: Unwrapped, signals: list[Signal], site: Site | None) -> Input:
    """An order, or the cancel, hold or resume that its signals make of it. Raises Refusal."""
    fields = message.fields
    is_cancelled = any(signal.meaning == "cancelled" for signal in signals)
    lines = (
        Lines()
        if is_cancelled
        else read_lines(fields.get("lines"), site, is_held=is_on_hold(signals))
    )
    signals = signals + lines.signals
    has_rest = any(line.quantity and line.units_shipped for line in lines.lines)
    stop = stop_among(signals, rest_is_known=lines.rest_is_known, has_rest=has_rest)
    if stop and stop.meaning not in HOLDS:
        return _as_cancel(message, stop)
    about = {name: fields.get(name) for name in _KEPT_BY_A_STATUS}
    holds = [signal for signal in signals if is_on_hold([signal])]
    said = _status_fields(signals, [stop, *holds] if stop else [])
    if not stop and _says_only_a_status(message, signals):
        if all(fields.get(name) is None for name in _SCHEDULING):
            return read_as(Resume, about, by_status=True, status_fields=said)
        fields = fields | {"lines": UNAVAILABLE}
    read: Fields = {"hold_reason": stop and stop.reason, "event_source": message.source}
    is_update = is_left_out(embedded(fields.get("lines")))
    read["status_fields"] = {name: why for name, why in said.items() if why or is_update}
    try:
        return build_order(fields, lines, signals, **{n: v for n, v in read.items() if v})
    except Refusal as refusal:
        if not stop:
            raise
        # The order that the planner has must stop all the same.
        fault = f"; the rest was not taken: {refusal.detail}" if fields.get("lines") else ""
        reason = (stop.reason + fault)[:MAX_TEXT_LENGTH]
        said[stop.field] = reason
        return read_as(Hold, about | {"reason": reason}, by_status=True, status_fields=said)


def _status_fields(signals: list[Signal], holds: list[Signal]) -> dict[str, str]:
    """For each status field, why it holds the order, if it does. The first hold comes first."""
    said: dict[str, str] = {}
    for signal in holds:
        said.setdefault(signal.field, signal.reason)
    for signal in signals:
        if signal.meaning in ("open", "neutral", *DOUBTS):
            said.setdefault(signal.field, "")
    return said


def build_order(fields: Fields, lines: Lines, signals: list[Signal], **read: Any) -> Order:
    """`read` has the internal fields. Raises Refusal."""
    given = lines.lines or embedded(fields.get("lines"))
    if is_left_out(given):
        given = [DroppedLine()]
        read |= {"lines": (), "keeps_lines": True}
        # A column that has become null is news too.
        read |= {name: None for name in ("due_at", "not_before") if fields.get(name, "") is None}
    faults = [line.detail for line in lines.lines if isinstance(line, InvalidLine)]
    if faults and len(faults) == len(lines.lines):
        raise Refusal("invalid", faults[0])
    order, ignored = read_message(Order, fields | {"type": "order", "lines": given})
    if notes := (*ignored, *filter(None, (signal.note for signal in signals))):
        read["ignored_values"] = tuple(dict.fromkeys(notes))
    return order.model_copy(update=read) if read else order


def stand_in(order: Fields) -> Order:
    """Has only the ids of an order that it takes its site to read. Raises Refusal."""
    return build_order({name: order.get(name) for name in _KEPT_BY_A_STATUS}, _NO_LINES, [])


def _says_only_a_status(message: Unwrapped, signals: list[Signal]) -> bool:
    """Whether it calls the order open, and no more. Raises Refusal for a status in doubt."""
    fields = message.fields
    lists = (value for name, value in fields.items() if name != "statuses" and type(value) is list)
    # Lines under another name must not pass for a change of status alone.
    if fields.get("lines") is not None or any(type(i) is dict for items in lists for i in items):
        return False
    if doubt := next(filter(None, (signal.note for signal in signals)), None):
        raise Refusal("invalid", f"Not taken: the message has no lines, and {doubt}")
    is_open = any(signal.meaning == "open" for signal in signals)
    return is_open and not part_named(message, is_request=False)


def _as_cancel(message: Unwrapped, stop: Signal) -> Input:
    """Raises Refusal where the message stops the order from being picked but cancels nothing."""
    fields, said = message.fields, stop.meaning
    cancel = {name: fields.get(name) for name in (*_KEPT_BY_A_STATUS, "version")}
    read: Fields = {"inferred_from": f"Not to be picked: {stop.evidence}."}
    has_lines = are_whole_lines(fields.get("lines"))
    if not has_lines or said == "part_cancelled":
        cancel |= (part := part_named(message, is_request=stop.is_event))
        read |= also_said(message, part, is_request=stop.is_event)
        said = "cancelled" if part and said == "part_cancelled" else said
    if said in ("part_cancelled", "in_part", "unclear"):
        raise Refusal("invalid", f"Not taken: {stop.evidence}, and {MEANINGS[said]}.")
    # A deleted row that comes without its lines has its columns' defaults, not their values.
    if not cancel["version"] or (message.deleted and not has_lines):
        del cancel["version"]
    if message.source and has_lines:  # Without the order, created_at may be the event's own.
        order = build_order(cancel | {"created_at": fields.get("created_at")}, _NO_LINES, [])
        read |= {"event_source": message.source, "created_at": order.created_at}
    return read_as(Cancel, cancel | {"if_unfinished": said != "cancelled"}, **read)
