"""Lines that stand for the same goods: a bundle or a configurable product, and its children."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

Stocks: TypeAlias = Callable[[str], bool]
"""Whether the site stocks a product."""


class Member(NamedTuple):
    """A line, as far as it bears on which lines belong together."""

    sku: str
    kind: str | None
    line_id: str
    parent_id: str
    is_goods: bool


class Family(NamedTuple):
    """The lines are given by their places in the order, from 0."""

    parent: int
    children: list[int]
    is_picked_whole: bool


def families(lines: Sequence[Member], stocks: Stocks) -> Iterator[Family]:
    """The goods are picked once: as the children, unless the site stocks only the parent."""
    for place, places in _children(lines, stocks).items():
        parent, skus = lines[place], [lines[child].sku for child in places]
        if parent.kind == "goods" and parent.sku not in skus:
            continue  # such as free goods that come with an item
        is_whole = stocks(parent.sku) and not any(map(stocks, skus))
        if is_whole or parent.is_goods:
            yield Family(place, places, is_whole)


def share_of(
    parent: tuple[float, ...], child: tuple[float, ...], kind: str | None
) -> tuple[float, float, float]:
    """A child's ordered, left and shipped units, which may be booked on its parent alone."""
    (all_ordered, all_left, all_shipped), (ordered, left, shipped) = parent, child
    if kind == "variant_parent" and left == ordered:
        left = ordered = all_ordered
    share = ordered / all_ordered
    return ordered, min(left, round(all_left * share)), max(shipped, round(all_shipped * share))


def reference(value: Any) -> str:
    """The same for 10, 000010 and 10.0, and empty for 0."""
    return str(value).removesuffix(".0").lstrip("0")


def _children(lines: Sequence[Member], stocks: Stocks) -> dict[int, list[int]]:
    last_first = list(enumerate(lines))[::-1]
    by_name = {reference(line.sku): place for place, line in last_first}
    by_name |= {line.line_id: place for place, line in last_first}
    children: dict[int, list[int]] = {}
    for place, line in enumerate(lines):
        parent = by_name.get(line.parent_id) if line.parent_id else None
        # Without a link, a variant stands right below its parent.
        if parent is None and place and line.kind == "goods":
            above = lines[place - 1]
            is_alike = line.sku == above.sku or (
                line.sku.startswith(above.sku) and not stocks(above.sku)
            )
            if above.kind == "variant_parent" and (line.parent_id or is_alike):
                parent = place - 1
        if parent is not None and parent != place and line.is_goods:
            children.setdefault(parent, []).append(place)
    return children
