"""A Kafka record holds one message as a rule, but change-data-capture tools make exceptions."""

import re
from contextlib import suppress

from pydantic_core import to_json

from opp_stream.decoding.change_events import is_housekeeping, rows_apart
from opp_stream.decoding.envelopes import unwrap
from opp_stream.decoding.json_text import as_object, parse
from opp_stream.domain.inputs import Refusal

_ORDER_KEY = {"site", "orderid", "dbzphysicaltableidentifier"}

# Spares nearly every other record a second parse.
_MAY_BE_AN_EXCEPTION = re.compile(
    rb'"(?:table|database|ts_ms|resolved|event_count|record-type|payload)"'
)


def unpack(value: bytes | None, key: bytes | None = None) -> list[bytes]:
    """The values to decode: one for each row of a batch, and none for a heartbeat."""
    if value is None:
        return _for_tombstone(key)
    if _MAY_BE_AN_EXCEPTION.search(value):
        with suppress(Refusal):  # Decoding will say what is wrong.
            fields = as_object(parse(value), "The message")
            if fields.keys() == {"schema", "payload"}:
                if fields["payload"] is None:
                    return _for_tombstone(key)
                fields = as_object(fields["payload"], "The payload")
            if "order_id" not in fields and "specversion" not in fields:
                if rows := rows_apart(fields):
                    return [to_json(row) for row in rows]
                if is_housekeeping(fields):
                    return []
    return [value]


def _for_tombstone(key: bytes | None) -> list[bytes]:
    """A key that is a JSON object with an `order_id` is a deleted row's. Others may be anything."""
    with suppress(Refusal):
        row = unwrap(as_object(parse(key or b""), "The key"), {}).fields
        if "order_id" in row:
            # A longer key is that of a part of the order, which the cancel then has to name.
            is_part = not {name.lower().replace("_", "") for name in row} <= _ORDER_KEY
            said = {"type": "cancel", "if_unfinished": True} | (
                {"partial": True} if is_part else {}
            )
            return [to_json(row | said)]
    return []
