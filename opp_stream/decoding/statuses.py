"""What a status, a flag or an event type says of an order or a line, in a message or a table."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from opp_stream.decoding.json_text import excerpt
from opp_stream.decoding.vocabulary.systems import ANY_SYSTEM, System
from opp_stream.decoding.vocabulary.words import flag, is_null, meaning, plain, stems, words_of
from opp_stream.domain.site import Orders, Site
from opp_stream.domain.times import read_time

MEANINGS = {
    "cancelled": "cancelled",
    "skipped": "its status is to be skipped",
    "shipped": "already shipped",
    "not_an_order": "not a sales order",
    "elsewhere": "shipped by someone else",
    "not_goods": "not goods",
    "put_down": "it says where another row's goods are put down",
    "part_cancelled": "it does not say which line is cancelled; give its line or line_id",
    "in_part": "that may be about part of the order; send a cancel or a new version",
    "held": "on hold or not yet confirmed",
    "held_unknown": "its status is not known, so it is held",
    "dispatched": "already shipped",  # by a date or a flag, which a part delivery sets too
    "unclear": "that may or may not cancel the order; give the data a type: order or cancel",
    "partial": "partly shipped, and nothing says what is left",
    "reduced": "may mean that less is wanted",
    "unpaid": "is not paid yet",
    "unknown": "is not understood",
    "noted": "",
    "open": "",
    "neutral": "",  # unless the site says otherwise
}
"""With the words for reporting each. Where several things are said, the first here counts."""

HOLDS = ("held", "held_unknown", "partial")
FINISHED = ("skipped", "shipped", "dispatched")
DOUBTS = ("reduced", "unpaid", "unknown")
EVENT_TYPE = "the event type"
STATUS_FIELDS = ("order_status", "status", "line_status")
WORD_FIELDS = (*STATUS_FIELDS, "payment_status", "order_kind")
"""Those whose words a site may give a meaning to."""

_FLAGS = {
    "cancelled": "cancelled",
    "shipped": "dispatched",
    "on_hold": "held",
    "virtual": "not_goods",
    "drop_shipment": "elsewhere",
    "refunded_at": "in_part",
    "cancelled_by": "unclear",
}
_REASONS = {"cancel_reason": "cancelled", "block_reason": "held"}
SIGNAL_FIELDS = (*STATUS_FIELDS, *_FLAGS, *_REASONS, "payment_status", "kind", "order_kind")
SIGNAL_FIELDS += ("requires_shipping", "fulfilled_by", "paid")
"""The fields of orders.toml that say whether to pick."""

_DOCUMENTS = {"not_an_order": "not_an_order", "refund": "not_an_order", "order": "neutral"}
_NO_WORDS = Orders()
_WEIGHT = {name: place for place, name in enumerate(MEANINGS)}
_BY_THE_SITE = {"pick": "open", "hold": "held", "skip": "skipped"}
_CLAUSE_END = re.compile(r" [-\u2013] |[(),:;/&+|]| (?:and|und|et|y|i) |(?<=\d)[- ]")
_NUMBER = re.compile(r"-?\d{1,15}(\.\d*)?")


class Signal(NamedTuple):
    """What one field says about picking."""

    meaning: str
    evidence: str
    """Such as `status is "shipped"`."""
    word: str | None = None
    """The status as it was written, where the site may give it a meaning of its own."""
    field: str = "status"
    """Which of the order's statuses it is. Only that one ends a hold that it began."""

    @property
    def is_event(self) -> bool:
        return self.evidence.startswith(EVENT_TYPE)

    @property
    def reason(self) -> str:
        """Why it holds an order or a line."""
        is_plain = self.meaning == "held"
        return self.evidence if is_plain else f"{self.evidence}: {MEANINGS[self.meaning]}"

    @property
    def note(self) -> str | None:
        """The sentence for the order's status, if it leaves a doubt."""
        if "unknown" in self.meaning:
            return f"{self.evidence}, which is not understood; list it under orders.statuses."
        if self.meaning in DOUBTS:
            return f"{self.evidence}, which {MEANINGS[self.meaning]}."
        return self.evidence if self.meaning == "noted" else None


def stop_among(signals: Iterable[Signal], *, rest_is_known: bool, has_rest: bool) -> Signal | None:
    """What keeps an order or a line from being picked, if anything does.

    `rest_is_known`: its quantities say what is left. `has_rest`: that is some, but not all.
    """
    stops = [signal for signal in signals if _WEIGHT[signal.meaning] <= _WEIGHT["partial"]]
    in_part = has_rest or any(signal.meaning == "partial" for signal in stops)
    passed = {"partial": rest_is_known, "dispatched": in_part}
    stops = [signal for signal in stops if not passed.get(signal.meaning)]
    return min(stops, key=lambda signal: _WEIGHT[signal.meaning], default=None)


class StatusRules:
    """The site's own words, then those of the sending system, then the usual ones."""

    def __init__(
        self, words: Mapping[str, str], unknown_holds: bool = False, system: System = ANY_SYSTEM
    ) -> None:
        self._words = {_key(word): _BY_THE_SITE[action] for word, action in words.items()}
        self._unknown_holds = unknown_holds
        self._system = system

    @staticmethod
    def of(site: Site | None, system: System = ANY_SYSTEM) -> "StatusRules":
        orders = site.orders if site else _NO_WORDS
        return _rules(tuple(orders.statuses.items()), orders.unknown_status == "hold", system)

    def knows(self, word: str | None) -> bool:
        return word is not None and _key(word) in self._words

    def signal(self, field: str, name: str, value: Any) -> Signal | None:
        """What a value says, under the name or heading of one of SIGNAL_FIELDS."""
        if value is None or value == "":
            return None
        text = str(value)[:200]
        if field == "paid":
            if is_null(text) or not text.strip():
                return None
            field, text = "payment_status", "unpaid" if flag(value) is False else "paid"
        word = text if field in WORD_FIELDS and field != "payment_status" else None
        # A site's `3` or `completed` is about its orders, and means something else of a payment.
        if field == "payment_status" and read_status(text) != "shipped" and not text.isdigit():
            word = text
        said = self._usual_meaning(field, value, text)
        if said is None and not self.knows(word):
            return None
        about = field if field == "payment_status" else status_field(name)
        return self.applied(Signal(said or "neutral", evidence(name, value), word, about))

    def applied(self, signal: Signal) -> Signal:
        """With the meaning that the site gives it."""
        if signal.word is not None and self.knows(signal.word):
            return signal._replace(meaning=self._words[_key(signal.word)])
        is_held = signal.meaning == "unknown" and self._unknown_holds
        return signal._replace(meaning="held_unknown") if is_held else signal

    def _usual_meaning(self, field: str, value: Any, text: str) -> str | None:
        system = self._system
        if field in _FLAGS:
            status = read_status(text) if flag(value) is None and not text[0].isdigit() else None
            if status == "open" or (status == "partial" and field == "shipped"):
                return None if status == "open" else status
            return _FLAGS[field] if is_set(value) else None
        # SAP's `KA` is no German `k.A.`.
        if not text.strip() or (is_null(text) and not system.meaning("kind", text)):
            return None
        if field in _REASONS:
            is_given = flag(value) is not False or text in ("00", *system.reason_codes)
            return _REASONS[field] if is_given else None
        if field == "requires_shipping":
            return "not_goods" if flag(value) is False else None
        if field == "fulfilled_by":
            return "elsewhere" if meaning(field, text) else None
        if field == "kind":
            return kind if (kind := read_kind(text, system)) in MEANINGS else None
        if field == "order_kind":
            kind = read_kind(text.rpartition(": ")[2], system)  # Odoo puts the warehouse first.
            return _DOCUMENTS.get(kind or "", "unknown")
        status = read_status(text, system)
        if field == "payment_status":
            usual = read_status(text) if status == "held" else status  # not a system's `Open`
            is_telling = usual in ("cancelled", "reduced", "held", "open")
            return meaning("payment", text) or (usual if is_telling else "neutral")
        return status or "unknown"


@lru_cache(maxsize=64)
def _rules(words: tuple[tuple[str, str], ...], unknown_holds: bool, system: System) -> StatusRules:
    return StatusRules(dict(words), unknown_holds, system)


def status_field(name: str) -> str:
    """The same for `Order Status` and `status`."""
    return "".join(words_of(name[:120])).removeprefix("order")


def is_on_hold(signals: Iterable[Signal]) -> bool:
    return any(signal.meaning in ("held", "held_unknown") for signal in signals)


def evidence(name: str, value: Any) -> str:
    return f"{excerpt(name)[1:-1]} is {excerpt(value)}"


@lru_cache(maxsize=4096)
def _key(word: str) -> str:
    return f"{float(word):.15g}" if _NUMBER.fullmatch(word.strip()) else plain(word) or word


@lru_cache(maxsize=4096)
def read_status(text: str, system: System = ANY_SYSTEM) -> str | None:
    """`open`, `shipped`, `cancelled` or `held`, or None if it is not understood.

    What is partly shipped is `partial`, and what is partly cancelled or refunded is `reduced`.
    """
    if known := system.meaning("status", text):
        return known
    # As in `90 (Cancelled)` or `Open - on hold`.
    found = {_of_clause(clause, system) for clause in _CLAUSE_END.split(text[:200])}
    weightiest_first = ("cancelled", "held", "partial", "reduced", "shipped", "open")
    return next((status for status in weightiest_first if status in found), None)


def _of_clause(clause: str, system: System) -> str | None:
    words = [word for word in words_of(clause) if meaning("filler", word) != "status"]
    if not words:
        return None
    if known := system.meaning("status", " ".join(words)):
        return known
    others = [word for word in words if not word.startswith(stems("partial"))]
    if len(others) < len(words):  # `partially shipped` matters, and `partially paid` does not
        rest = meaning("status", " ".join(others).removesuffix(" in")) if others else "shipped"
        return {"shipped": "partial", "cancelled": "reduced"}.get(rest or "", "open")
    if verbs := [place for place, word in enumerate(words) if is_cancel_word(word)]:
        # What follows is its reason, as in `cancelled not paid`, unless it takes the cancel back.
        before, after = words[: verbs[0]], words[verbs[0] + 1 :]
        is_undone = after and meaning("event", after[0]) == "undone"
        return "open" if is_undone or is_denied(before) else "cancelled"
    # As in `Shipped by DHL`, `On hold until Monday` and `Customer hold`.
    first, last = (
        meaning("status", " ".join(two)) or meaning("status", one)
        for two, one in ((words[:2], words[0]), (words[-2:], words[-1]))
    )
    if is_denied(words):
        return "open" if meaning("status", words[-1]) == "shipped" else None
    if last == "held" and first in (None, "open"):
        return last
    return None if last not in (None, first) and "open" in (first, last) else first


def is_cancel_word(word: str) -> bool:
    return word.startswith(stems("cancelled")) and not word.endswith("able")


def is_denied(words: Iterable[str]) -> bool:
    return not set(stems("negation")).isdisjoint(words)


def read_kind(text: str, system: System) -> str | None:
    """What sort of row this type stands for; `Virtual Product` is the same as `virtual`."""
    bare = " ".join(word for word in words_of(text[:200]) if not meaning("kind_filler", word))
    return system.meaning("kind", text) or system.meaning("kind", bare)


def is_set(value: Any) -> bool:
    """For a field that holds a yes, the time at which something happened, or its reason."""
    if (answer := flag(value)) is not None:
        return answer
    try:
        return not meaning("nothing", value) and read_time(value) is not None
    except ValueError:
        return isinstance(value, str) and not is_denied(words_of(value[:200])[:1])


def priority_word(text: str) -> str | None:
    """The level of `High`, `1 - High` or `High priority`."""
    words = [word for word in words_of(re.sub(r"\d", " ", text)) if not word.startswith("prior")]
    return meaning("priority", text) or meaning("priority", " ".join(words))
