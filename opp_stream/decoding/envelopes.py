"""Takes a message out of its envelopes, and keeps what they say about it."""

import base64
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from opp_stream.decoding.change_events import read_change, table_of
from opp_stream.decoding.column_types import apply_schema, with_wall_clocks
from opp_stream.decoding.field_names import respelt
from opp_stream.decoding.json_text import Fields, as_object, embedded, parse
from opp_stream.decoding.vocabulary.words import flag, plain
from opp_stream.domain.inputs import Input, OrderEvent, Refusal

_WEBHOOK_HEADERS = ("X-Shopify-Topic", "X-WC-Webhook-Topic")
_TYPE_HEADERS = ("ce_type", "type", "eventType", "event_type", "__TypeId__", *_WEBHOOK_HEADERS)
_OPERATION_HEADERS = ("__op", "ce_iodebeziumop")
_OTHER_HEADERS = ("ce_time", "ce_source", "ce_subject", "idempotency_key")
HEADERS = (*_TYPE_HEADERS, *_OPERATION_HEADERS, *_OTHER_HEADERS)
"""The record headers that bear on a message."""

_HEADER_NAMES = {name.lower().replace("-", "_"): name for name in HEADERS}
_ORDER_EVENTS = [kind.model_fields["type"].default for kind in get_args(OrderEvent)]
_OUTBOX_COLUMNS = {"aggregateid", "aggregatetype", "eventtype", "eventname"}
_FIELD_NAMES = frozenset(name for kind in get_args(Input) for name in kind.model_fields)
# An envelope may repeat an order's id, but only a message has one of these.
_CONTENT = frozenset({"lines", "instruction_id", "at", "location", "picker", "running"})
_BODIES = ("payload", "data", "detail", "order", "body", "Message", "message", "object", "content")
_TYPE_KEYS = ("type", "event", "event_type", "eventType", "detail-type")
_OTHER_TYPE_KEYS = ("name", "kind", "scope", "subject", "Subject", "method")
_COLLECTION = re.compile(r"(.*/)?orders?/")
_IMAGES = ("before", "after")
_MAX_DEPTH = 8


@dataclass(slots=True)
class Unwrapped:
    fields: Fields
    event_types: list[str] = field(default_factory=list)
    """From its headers and its envelopes, the innermost last."""
    source: str | None = None
    subject: str | None = None
    """The order that a CloudEvent is about, as an event without data names it."""
    operation: Any = None
    deleted: bool = False
    """It is a table's row, and the row was deleted."""
    table: str = ""
    """The table that the row is from, if its event says so."""
    wrappers: list[Fields] = field(default_factory=list)
    """Envelopes of the sender's own design, whose fields may say that an order is gone."""
    defaults: Fields = field(default_factory=dict)

    def note_type(self, event_type: Any) -> None:
        if isinstance(event_type, str):
            self.event_types.append(event_type)

    def note_default(self, name: str, value: Any) -> None:
        if value is not None:
            self.defaults[name] = value


def unwrap(fields: Fields, headers: Mapping[str, str]) -> Unwrapped:
    """Raises Refusal for an envelope that holds no message."""
    message = Unwrapped(fields)
    if headers:
        _read_headers(message, headers)
    for _ in range(_MAX_DEPTH):
        if _CONTENT.isdisjoint(message.fields):
            message.fields = respelt(message.fields, _FIELD_NAMES)
        if (inner := _open(message)) is None:
            break
        message.fields = inner
    row = message.fields
    if "__deleted" in row or "__op" in row or "op_type" in row:
        message.deleted |= _is_marked_deleted(row)
        message.fields = with_wall_clocks(row)
        message.table = message.table or table_of(row)
    if message.deleted:
        if row.get("type") in _ORDER_EVENTS or not _OUTBOX_COLUMNS.isdisjoint(map(plain, row)):
            raise _emptied_outbox()
        # The row's own time is that of its last change before the delete.
        message.fields = message.fields | {"occurred_at": None}
    message.note_default("order_id", message.subject)
    if message.defaults:
        missing = {n: v for n, v in message.defaults.items() if message.fields.get(n) is None}
        message.fields = message.fields | missing
    return message


def header_name(name: str) -> str | None:
    """The one of HEADERS that this is, in whatever case."""
    return _HEADER_NAMES.get(name.lower().replace("-", "_"))


def _is_marked_deleted(row: Fields) -> bool:
    """For a flattened change event."""
    return bool(flag(row.get("__deleted"))) or row.get("__op", row.get("op_type")) in ("d", "D")


def _emptied_outbox() -> Refusal:
    """An outbox is emptied as soon as it is written; that takes nothing back."""
    return Refusal("invalid", "The deleted row holds an event, not an order; nothing changes.")


def _read_headers(message: Unwrapped, headers: Mapping[str, str]) -> None:
    headers = {header_name(name) or name: value for name, value in headers.items()}
    for name in reversed(_TYPE_HEADERS):
        message.note_type(headers.get(name))
    message.operation = next((headers[n] for n in _OPERATION_HEADERS if n in headers), None)
    message.deleted = message.operation == "d"
    message.source = headers.get("ce_source")
    message.subject = _COLLECTION.sub("", headers.get("ce_subject", "")) or None
    message.note_default("occurred_at", headers.get("ce_time"))
    message.note_default("idempotency_key", headers.get("idempotency_key"))


def _open(message: Unwrapped) -> Fields | None:
    """What the outermost envelope holds, or None if there is none."""
    fields = message.fields
    if "specversion" in fields:
        return _open_cloud_event(message)
    if not _CONTENT.isdisjoint(fields):
        return None
    if (
        "order_id" in fields
        and fields.get("type") in _ORDER_EVENTS
        and not _is_marked_deleted(fields)
    ):
        return None
    if "schema" in fields and "payload" in fields:
        message.wrappers.append(fields)
        return as_object(apply_schema(fields["payload"], fields["schema"]), "The payload")
    is_row = "order_id" in fields and not any(isinstance(fields.get(n), dict) for n in _IMAGES)
    if not is_row and (change := read_change(fields, message.operation)):
        message.deleted |= change.deleted
        message.table = table_of(fields)
        message.note_default("occurred_at", change.time)
        row = respelt(change.row, _FIELD_NAMES)
        return with_wall_clocks(row) if "op" in fields or message.operation else row
    return _open_wrapper(message)


def _open_cloud_event(message: Unwrapped) -> Fields:
    event = message.fields
    message.note_type(event.get("type"))
    message.note_default("occurred_at", event.get("time"))
    message.operation = event.get("iodebeziumop")
    message.deleted |= message.operation == "d"
    if isinstance(source := event.get("source"), str):
        message.source = source
    if isinstance(subject := event.get("subject"), str):
        message.subject = _COLLECTION.sub("", subject)
    data = event.get("data")
    if isinstance(data, str):
        data = parse(data.encode())
    elif isinstance(encoded := event.get("data_base64"), str):
        try:
            data = parse(base64.b64decode(encoded))
        except ValueError:
            raise Refusal("malformed", "The CloudEvent's data_base64 is not base64.") from None
    elif data is None and message.subject:
        return {}
    return as_object(data, "The CloudEvent's data")


def _open_wrapper(message: Unwrapped) -> Fields | None:
    """An outbox table's row, a webhook, or an event of EventBridge, SNS or Pub/Sub."""
    wrapper = message.fields
    bodies = (embedded(wrapper[name]) for name in _BODIES if name in wrapper)
    body = next((body for body in bodies if isinstance(body, dict)), None)
    if body is None:
        return None
    if message.deleted or _is_marked_deleted(wrapper):
        names_an_event = not wrapper.keys().isdisjoint(_TYPE_KEYS)
        if names_an_event or not _OUTBOX_COLUMNS.isdisjoint(map(plain, wrapper)):
            raise _emptied_outbox()
        message.deleted = True
    message.wrappers.append(wrapper)
    for name in (*_OTHER_TYPE_KEYS, *_TYPE_KEYS):
        message.note_type(wrapper.get(name))
    for name in ("site", "order_id"):
        message.note_default(name, wrapper.get(name))
    return body
