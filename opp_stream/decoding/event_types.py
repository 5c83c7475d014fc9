"""What an event type such as `com.shop.order.cancelled.v2` says of its order."""

import re
from collections.abc import Sequence
from functools import lru_cache

from opp_stream.decoding.statuses import is_cancel_word, is_denied
from opp_stream.decoding.vocabulary.words import meaning, words_of

_VERSION = re.compile(r"v?\d+")


@lru_cache(maxsize=1024)
def subject_of(event_type: str) -> tuple[str, ...]:
    """`com.shop.order_cancelled_by_customer_v2` comes down to `cancelled`."""
    words = words_of(event_type)
    ends = (place for place, word in enumerate(words) if place and word in ("by", "due"))
    words = words[: next(ends, None)]
    # What stands before `order` is a namespace, unless nothing follows, as in `CancelOrder`.
    starts = [place for place, word in enumerate(words) if word in ("order", "orders")]
    return (starts and _telling(words[starts[-1] :])) or _telling(words)[-2:]


@lru_cache(maxsize=1024)
def read_event_type(event_type: str) -> str | None:
    """One of the statuses' MEANINGS, or None for news that stops nothing."""
    said = subject_of(event_type)
    sorts = [meaning("event", word) for word in said]
    if verbs := [n for n, word in enumerate(said) if sorts[n] == "delete" or is_cancel_word(word)]:
        is_plain = {"part", "agreed"}.issuperset(sorts[verbs[-1] + 1 :])
        if not is_plain or is_denied(said) or {"other", "refund", "undone"} & set(sorts):
            return "unclear"
        return "part_cancelled" if "part" in sorts else "cancelled"
    last = meaning("status", said[-1]) if said else None
    if "refund" in sorts or ("part" in sorts and last == "shipped"):
        return "in_part"
    if not (status := meaning("status", " ".join(said))):
        names_an_order = not {"order", "orders"}.isdisjoint(words_of(event_type)[: -len(said)])
        status = None if names_an_order or "other" in sorts else last
    return None if status == "open" else status


def _telling(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(w for w in words if meaning("event", w) != "filler" and not _VERSION.fullmatch(w))
