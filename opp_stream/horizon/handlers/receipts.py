"""Recognises a message that is sent again with the same `idempotency_key`."""

from hashlib import blake2b

from opp_stream.domain.inputs import Input
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks
from opp_stream.horizon.state.records import ReceiptRecord

_REMEMBERED = 86_400 * TICKS_PER_SECOND


def receipt_for(message: Input, now: Ticks) -> ReceiptRecord | None:
    """The same id for the same key and content, whenever it says that it was sent."""
    if message.idempotency_key is None:
        return None
    content = repr(message.model_dump(exclude={"site", "occurred_at"}))
    digest = blake2b(content.encode("utf-8", "replace"), digest_size=12).hexdigest()
    return ReceiptRecord(id=digest, forget_at=now + _REMEMBERED)
