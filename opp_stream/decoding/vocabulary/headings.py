"""The names that people and systems give to columns, and which field each one stands for."""

from collections.abc import Iterator
from functools import cache
from typing import Any, Literal, NamedTuple, TypeAlias

from opp_stream.decoding.vocabulary.systems import System
from opp_stream.decoding.vocabulary.words import listed, load, pattern, plain, spellings

TableKind: TypeAlias = Literal["orders", "locations", "products"]

_LONGEST_HEADING = 120
_MARKS = ("vague", "doubt", "dispensable")
_AFTER_ORDER_NO = 2.5
_BEHIND = 20
_OF_A_LINE = {
    *("sku", "quantity", "open_quantity", "shipped_quantity", "picked_quantity", "unit", "status"),
    *("net_quantity", "cancel_reason"),
    *("cancelled_quantity", "refunded_quantity", "due_at", "kind", "cancelled", "description"),
}
"""The fields whose headings may start with a word like `Item`."""
_STOPS_A_ROW = {"order_status", "status", "line_status", "cancelled", "on_hold", "blocked"}
_STOPS_A_ROW |= {"cancel_reason", "block_reason"}


class Match(NamedTuple):
    """That a heading may stand for a field."""

    field: str
    rank: float
    """Lower is surer. The field's own name is 0, and a system's own headings are below that."""
    language: str = ""
    vague: bool = False
    doubt: str = ""
    """What else it may mean, with the options that would say so in braces."""
    dispensable: bool = False
    """A date in it that reads two ways is ignored, and does not refuse the file."""


class Vocabulary:
    """The fields of one kind of table. orders.toml explains the data."""

    def __init__(self, kind: TableKind) -> None:
        self.kind = kind
        blocks = dict(load(kind))
        table = blocks.pop("table")
        borrowed = {name: load("orders")[name] for name in listed(table.get("as_in_orders", ""))}
        self._blocks: dict[str, list[dict[str, Any]]] = borrowed | blocks
        self.fields = list(self._blocks)
        self.required = [tuple(choice.split(" or ")) for choice in listed(table["required"])]
        """One field of each tuple must have a column."""
        self.several = set(listed(table["several"]))
        self.spell_checked = listed(table["spell_checked"])
        self.looked_for = listed(table.get("looked_for", ""))
        self.weighty = listed(table.get("weighty", ""))
        self.found_by_values = listed(table.get("found_by_values", ""))
        self.only_if_known = listed(table.get("only_if_known", ""))
        self.numbers = listed(table["numbers"])
        self.dates = listed(table.get("dates", ""))
        self.statuses = listed(table.get("statuses", ""))
        self._usual: dict[str, dict[str, Match]] = {}
        for heading, match in self._listed():
            for form in spellings(heading) if match.rank else [plain(heading)]:
                self._usual.setdefault(form, {}).setdefault(match.field, match)

    def matches(self, heading: str, system: System) -> list[Match]:
        if len(heading) > _LONGEST_HEADING:
            return []
        of_line = system.line_heading(heading)
        form = plain(of_line or heading)
        if own := _own_headings(system, self.kind).get(form):
            usual = self._usual.get(form, {})
            found = [own._replace(language=usual.get(own.field, own).language)]
            found += [usual["sku"]] if "sku" in usual and own.field == "order_id" else []
        else:
            found = list(self._usual.get(form, {}).values())
        if not found and (bare := pattern("of_a_line").sub("", heading, 1)) != heading:
            of_line, found = bare, list(self._usual.get(plain(bare), {}).values())
            found = [m._replace(rank=m.rank + _BEHIND) for m in found if m.field in _OF_A_LINE]
        if not found:
            found = self._qualified(of_line or heading)
        if of_line and self.kind == "orders":
            return [_of_a_line(match, form) for match in found]
        return found

    def _qualified(self, heading: str) -> list[Match]:
        """For `Delivery Status (All Items)` or `Delivery Block Description`."""
        bare, is_text = pattern("spelt_out").subn("", heading, 1)
        bare, of_order = pattern("of_the_order").subn("", bare)
        bare, of_item = pattern("of_the_item").subn("", bare)
        found = []
        for field, match in self._usual.get(plain(bare), {}).items() if bare != heading else ():
            if match.vague or field not in (_STOPS_A_ROW if is_text else _STOPS_A_ROW | _OF_A_LINE):
                continue
            if field == "status" and self.kind == "orders" and (of_order or of_item):
                match = match._replace(field="order_status" if of_order else "line_status")
            if field in _STOPS_A_ROW or (of_item and field != "sku"):
                found.append(match._replace(rank=match.rank + _BEHIND, dispensable=True))
        return found

    def headings(self, field: str | None = None, ranks: int = 99) -> list[str]:
        """As the data spells them, for one field or for all."""
        found = self._listed()
        return [
            name for name, match in found if field in (None, match.field) and match.rank < ranks
        ]

    def _listed(self) -> Iterator[tuple[str, Match]]:
        for field, blocks in self._blocks.items():
            if blocks != [{}]:
                yield field, Match(field, 0)
            for rank, block in enumerate(blocks, start=1):
                marks = {key: value for key, value in block.items() if key in _MARKS}
                for language in [key for key in block if key not in _MARKS]:
                    for heading in listed(block[language]):
                        yield heading, Match(field, rank, language, **marks)


def _of_a_line(match: Match, form: str) -> Match:
    """`Order Lines/Status` is the line's status, and `Line: Name` is not the order's."""
    if match.field in ("status", "order_status") and form != "orderstatus":
        return match._replace(field="line_status")
    if match.field == "order_id" and form == "name":
        return Match("description", 1)
    return match._replace(rank=match.rank + _BEHIND) if match.field == "order_id" else match


@cache
def vocabulary_of(kind: TableKind) -> Vocabulary:
    return Vocabulary(kind)


@cache
def _own_headings(system: System, kind: TableKind) -> dict[str, Match]:
    found: dict[str, Match] = {}
    for field, text in system.headings.get(kind, {}).items():
        headings = listed(text)
        for rank, heading in enumerate(headings, start=-len(headings)):
            for form in spellings(heading):
                found.setdefault(form, Match(field, rank, dispensable=True))
    for place, heading in enumerate(listed(system.order_names) if kind == "orders" else ()):
        for form in spellings(heading):
            found.setdefault(form, Match("order_id", _AFTER_ORDER_NO + place / 100))
    return found
