"""Recognises a message that is sent again with the same `idempotency_key`."""

from hashlib import blake2b
from typing import Any

from pydantic import BaseModel

from opp_stream.domain.inputs import Input
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks
from opp_stream.horizon.state.records import ReceiptRecord

_REMEMBERED = 86_400 * TICKS_PER_SECOND
_NO_CONTENT = {"site", "occurred_at", "event_source", "ignored_values", "inferred_from"}
_NO_CONTENT |= {"Cancel.created_at", "detail", "ordered", "written"}
_ONLY_WHERE_SET = {"attributes", "line_id", "lost", "nothing_in_hand", "Cancel.quantity"}
"""Fields added since format 2, whose receipts must keep their digests."""


def receipt_for(message: Input, now: Ticks) -> ReceiptRecord | None:
    """The same id for the same key and content, whenever it says that it was sent."""
    if message.idempotency_key is None:
        return None
    content = repr(_content(message)).encode("utf-8", "replace")
    return ReceiptRecord(
        id=blake2b(content, digest_size=12).hexdigest(), forget_at=now + _REMEMBERED
    )


def _content(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_content, value))
    if not isinstance(value, BaseModel):
        return value
    content = {}
    for name, field in type(value).model_fields.items():
        names, own = {name, f"{type(value).__name__}.{name}"}, getattr(value, name)
        is_optional = field.exclude or not names.isdisjoint(_ONLY_WHERE_SET)
        if names.isdisjoint(_NO_CONTENT) and (own or not is_optional):
            content[name] = _content(own)
    return content
