"""Which field of the vocabulary a message's key stands for, and what a message's keys say."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from opp_stream.decoding.event_types import read_event_type
from opp_stream.decoding.json_text import Fields
from opp_stream.decoding.quantities import COUNT_FIELDS
from opp_stream.decoding.statuses import (
    EVENT_TYPE,
    MEANINGS,
    SIGNAL_FIELDS,
    WORD_FIELDS,
    Signal,
    StatusRules,
    evidence,
    is_cancel_word,
    status_field,
)
from opp_stream.decoding.vocabulary.headings import vocabulary_of
from opp_stream.decoding.vocabulary.systems import ANY_SYSTEM
from opp_stream.decoding.vocabulary.words import flag, load, meaning, plain, words_of

_STATUS_PART = re.compile(r"(?i)id|code|name|value|label|title|slug|(cancel_?)?(status|state)")
_NOT_READ = ("other_count", "other_unit")
_OF_A_LINE = (*COUNT_FIELDS, "unit", "base_unit", "line_id", "parent_id", "sku", *_NOT_READ)
_MOST_SIGNALS = 20


class Key(NamedTuple):
    signal: str | None
    """The field that it is, if it may say whether to pick."""
    value: str | None
    """The field that it is, if it may hold a line's product, id, unit or one of its counts."""


@lru_cache(maxsize=4096)
def key_of(name: str) -> Key:
    """By the patterns of message_keys.toml, else as the heading of a table."""
    data, words = load("message_keys"), words_of(name[:120])
    letters = "".join(words)
    patterns = ((field, text.format(**data["part"])) for field, text in data["field"].items())
    fields = [field for field, text in patterns if re.fullmatch(text, letters, re.VERBOSE)]
    found = (vocabulary_of("orders").matches(n, ANY_SYSTEM) for n in (name, " ".join(words)))
    matches = sorted(next(filter(None, found), ()), key=lambda m: m.rank)
    usual = [m.field for m in matches if not m.doubt and (not m.vague or m.field in COUNT_FIELDS)]
    signals = [f for f in fields if f not in _OF_A_LINE] + [f for f in usual if f in SIGNAL_FIELDS]
    values = (field for field in usual + fields if field in _OF_A_LINE)
    return Key(next(iter(signals), None), next(values, None))


def is_line_no(name: str) -> bool:
    """Whether the key holds the number that its sender has given to a line."""
    return plain(name[:120]) in ("lineno", "posnr")


def respelt(fields: Fields, names: Collection[str]) -> Fields:
    """With `ORDER_ID` or `orderId` as `order_id`, for each of these names that is missing."""
    usual = {"_".join(words_of(key[:120])): key for key in fields if key[:1].isalpha()}
    return {name: fields[key] for name, key in usual.items() if name in names} | fields


def signals_of(fields: Fields, rules: StatusRules, *, of_line: bool = False) -> list[Signal]:
    """What the statuses, flags and dates of an order, a line or an envelope say."""
    signals = [rules.applied(signal) for signal in _listed(fields.get("statuses"))]
    for name, value in fields.items():
        field = key_of(name).signal
        if not field or (field == "kind" and not of_line):
            continue
        said = [] if value is None else _read(field, name, value, rules)
        if not (said or of_line) and field in ("on_hold", "block_reason"):
            said = [Signal("open", evidence(name, value), field=status_field(name))]
        signals += said
    return signals


def event_signals(*event_types: Any) -> list[Signal]:
    texts = (text for text in event_types if isinstance(text, str))
    told = ((read_event_type(text[-300:]), text) for text in texts)
    return [Signal(said, evidence(EVENT_TYPE, text)) for said, text in told if said]


def _listed(statuses: Any) -> Iterator[Signal]:
    """Those that were read before, from a table or into an `Order`."""
    for item in statuses if isinstance(statuses, list) else ():
        match item:
            case {"meaning": str(said), "evidence": str(text)} if said in MEANINGS:
                given = {n: v[:200] for n in ("word", "field") if isinstance(v := item.get(n), str)}
                yield Signal(said, text[:1000], **given)


def _read(field: str, name: str, value: Any, rules: StatusRules) -> list[Signal]:
    if field == "metadata":  # A status in there may be that of a product or a delivery.
        inner = value.items() if isinstance(value, dict) else ()
        told = ((key_of(key).signal, key, item) for key, item in inner)
        wanted = ("event", "cancelled")
        return [s for f, key, item in told if f in wanted for s in _read(f, key, item, rules)]
    if field not in (*WORD_FIELDS, "cancel_status", "event"):
        return [signal] if (signal := _read_one(field, name, value, rules)) else []
    if isinstance(value, dict):  # such as {"code": 9, "name": "Cancelled"}
        value = [item for key, item in value.items() if _STATUS_PART.fullmatch(key)]
    parts = value[:_MOST_SIGNALS] if isinstance(value, list) else [value]
    found = [signal for part in parts if (signal := _read_one(field, name, part, rules))]
    known = [signal for signal in found if "unknown" not in signal.meaning]
    return [signal for signal in found if rules.knows(signal.word)] or known or found


def _read_one(field: str, name: str, value: Any, rules: StatusRules) -> Signal | None:
    words = words_of(value[:200]) if isinstance(value, str) else ()
    if field == "event" and words != ("d",):
        return next(iter(event_signals(value)), None)
    if field == "event":
        is_cancelled = True
    elif field == "cancel_status":  # of a request to cancel, where `rejected` keeps the order
        granted = (is_cancel_word(word) or meaning("event", word) == "agreed" for word in words)
        is_cancelled = len(words) == 1 and all(granted)
    elif field == "cancel_flag":
        is_cancelled = flag(value) is True
    elif field == "active":
        is_cancelled = value != "" and flag(value) is False
    else:
        signal = rules.signal(field, name, value)
        # Few senders mean SAP's document types by `order_type`, so only known ones count.
        return None if field == "order_kind" and signal and "unknown" in signal.meaning else signal
    return Signal("cancelled", evidence(name, value)) if is_cancelled else None
