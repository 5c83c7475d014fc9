"""How many pieces a line leaves to be picked, from its counts and its unit of measure."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from opp_stream.decoding.vocabulary.words import meaning, plain
from opp_stream.domain.fields import MAX_QUANTITY

DONE = ("shipped_quantity", "picked_quantity")
TAKEN_OFF = ("cancelled_quantity", "refunded_quantity", "returned_quantity")
OPEN = ("open_quantity", "open_pieces")
_IN_OTHER_UNITS = ("pieces", "cases", "units_per_case")
_HELD = ("held_quantity",)
COUNT_FIELDS = ("quantity", "net_quantity", *OPEN, *DONE, *TAKEN_OFF, *_IN_OTHER_UNITS, *_HELD)

Counts: TypeAlias = Mapping[str, float]
"""A line's numbers, by their fields in orders.toml."""

_AMOUNT = re.compile(r"(.*\d-?)\s*([^\W\d_][^\d]*)")
_SIZE = re.compile(r"\d+")


class Unit(NamedTuple):
    written: str
    kind: str | None
    """`piece`, `case`, `dozen`, `pallet` or `other`; None if it may be the one that is stocked."""
    pieces: float | None = None

    def size(self, by_line: float | None, by_product: int | None) -> float | None:
        """Its pieces: by the unit itself, else by the line, else by the product's case."""
        return self.pieces or by_line or (by_product if self.kind == "case" else None)


class Quantity(NamedTuple):
    ordered: float
    left: float
    """Still to ship; below 0 for a refund."""
    shipped: float = 0
    rest_is_known: bool = False
    """The line says what was shipped, or what is open."""
    unit: Unit | None = None
    """What the line counts in, if not in pieces. Without its `pieces`, nothing was converted."""
    doubt: str | None = None
    says_shipped: bool = False
    """`shipped` follows from the line's counts, and is not merely 0 for lack of any."""
    hold: str | None = None
    """Why its counts say that none of it is to be picked yet."""

    @property
    def has_rest(self) -> bool:
        return 0 < self.left < self.ordered

    @property
    def note(self) -> str | None:
        """What was assumed, as a sentence."""
        if self.unit and not self.unit.pieces:
            return f"its unit {self.unit.written!r} is taken to be the one that is stocked."
        return self.doubt and f"{self.doubt}."

    @property
    def needs_size(self) -> bool:
        """Whether it is in a unit of several pieces, and nothing says how many."""
        return bool(self.left and self.unit and self.unit.kind and not self.unit.pieces)


def count_field(field: str, name: str) -> str:
    """The field of a count under this key or heading: not all open quantities say the same."""
    return (field == "open_quantity" and meaning("count", name)) or field


def read_quantity(
    counts: Counts, unit: Unit | None, per_case: int | None, *, is_held: bool = False
) -> Quantity | None:
    """None if there is no quantity. `per_case` is the product's. `is_held` is by its status."""
    counts = dict(counts)
    hold = "some of its units are held or adjusted" if counts.pop("held_quantity", 0) else None
    next_shipment = counts.pop("next_shipment", None)
    if next_shipment is not None and counts.keys().isdisjoint({"quantity", "net_quantity"}):
        counts.setdefault("open_quantity", next_shipment)
    if is_held and "quantity" in counts:  # Shopify has nothing open while an order is on hold.
        counts = {field: n for field, n in counts.items() if n or field not in OPEN}
    if (found := _in_pieces(counts, unit, per_case)) is None:
        return None
    if next_shipment is None or found.left <= 0:
        return found._replace(hold=hold)
    now = next_shipment * ((found.unit and found.unit.pieces) or 1)
    if not counts.keys().isdisjoint(OPEN):
        doubt = "its open quantity is picked, though less is to be shipped now"
        return found._replace(hold=hold, doubt=doubt if now < found.left else found.doubt)
    if now <= 0:
        return found._replace(rest_is_known=True, hold="its quantity to ship is 0")
    return found._replace(rest_is_known=True, hold=hold, left=min(found.left, now))


def _in_pieces(counts: Counts, unit: Unit | None, per_case: int | None) -> Quantity | None:
    by_line, doubt = counts.get("units_per_case"), None
    if (cases := counts.get("cases")) and counts.keys().isdisjoint({"open_quantity", "pieces"}):
        loose, size = counts.get("quantity"), by_line or per_case
        if not loose:
            counts, unit = {**counts, "quantity": cases}, _usual_unit("case")
        elif size and loose < size:
            counts = {**counts, "quantity": loose + cases * size}
            doubt = "its cases are added to the quantity, taken to be loose pieces"
        elif loose != cases * (size or 0):
            doubt = "its cases are not added to the quantity, which is taken to include them"
    pairs = (("pieces", "quantity"), ("open_pieces", "open_quantity"))
    in_pieces = {own: counts[base] for base, own in pairs if base in counts}
    sizes = (
        min(pieces / counts[own], MAX_QUANTITY)
        for own, pieces in in_pieces.items()
        if counts.get(own)
    )
    size = max(next(sizes, 0), 0) or (unit.size(by_line, per_case) if unit else None)
    if "open_quantity" in in_pieces and "open_quantity" not in counts:
        counts = {**counts, "open_quantity": counts["open_pieces"] / (size or 1)}
    if (found := _in_its_unit(counts) or _in_its_unit(in_pieces)) is None:
        return None
    if counts.keys().isdisjoint({"quantity", "net_quantity", "open_quantity"}):
        unit = size = None
    ordered, left, shipped = (round(number * (size or 1), 6) for number in found)
    is_known = not counts.keys().isdisjoint((*OPEN, *DONE))
    unit = unit and unit._replace(pieces=size)
    return Quantity(ordered, left, shipped, is_known, unit, doubt, says_shipped=is_known)


def _in_its_unit(counts: Counts) -> tuple[float, float, float] | None:
    """Ordered, left and shipped. Refunds are written with either sign."""
    net, still_open = counts.get("net_quantity"), counts.get("open_quantity")
    done = max((abs(counts[field]) for field in DONE if field in counts), default=None)
    if (ordered := counts.get("quantity", net)) is None:
        return None if still_open is None else (still_open + (done or 0), still_open, done or 0)
    if ordered <= 0:
        return ordered, ordered if still_open is None else still_open, 0
    cancelled, refunded, returned = (abs(counts.get(field, 0)) for field in TAKEN_OFF)
    gone = done if done is not None else 0 if still_open is None else ordered - still_open
    # What came back is among the shipped units, as far as there are any.
    taken_off = (
        cancelled + refunded + max(returned - max(gone, 0), 0) if "quantity" in counts else 0
    )
    wanted = max(min(ordered - taken_off, ordered if net is None else net), 0)
    left = max(wanted - (done or 0), 0)
    if still_open is not None:  # An over-delivery leaves it below 0, which is no refund.
        left = max(min(left, still_open) if left < ordered else still_open, 0)
    return ordered, left, max(wanted - left, 0) if done is None else min(done, ordered)


def counting_unit(written: str | None, base: str | None, given: Mapping[str, int]) -> Unit | None:
    """None where a line counts in pieces, or in the `base` unit that the stock is kept in."""
    if not written or (base and plain(base) == plain(written)):
        return None
    unit = read_unit(written, given)
    if unit.kind is None and base:
        return Unit(written, "other")
    return None if unit.kind == "piece" else unit


def read_unit(text: str, given: Mapping[str, int]) -> Unit:
    """`given` holds the pieces in each unit that the user has named."""
    sizes = (pieces for name, pieces in given.items() if plain(name) == plain(text))
    return Unit(text, "case", size) if (size := next(sizes, None)) else _usual_unit(text[:60])


@lru_cache(maxsize=1024)
def _usual_unit(text: str) -> Unit:
    if kind := meaning("unit", text):
        return Unit(text, kind, {"piece": 1, "dozen": 12}.get(kind))
    if len(sizes := _SIZE.findall(text)) == 1 and int(sizes[0]):
        words = [word for word in re.findall(r"[^\W\d_]+", text) if not meaning("filler", word)]
        kinds = {meaning("unit", word) for word in words}
        if kinds & {"case", "pallet"} and None not in kinds:  # but not `Box 500 g`
            return Unit(text, "case", int(sizes[0]))
    return Unit(text, None)


def split_unit(text: str, given: Mapping[str, int]) -> tuple[str, str | None]:
    """The number in `2 cases`, and its unit if that is a known one."""
    parts = _AMOUNT.fullmatch(text) if len(text) < 60 else None
    return (parts[1], parts[2]) if parts and read_unit(parts[2], given).kind else (text, None)
