"""Tables with a row an order, as WooCommerce's plugins write them, turned into a row a line."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

from opp_stream.decoding.vocabulary.headings import vocabulary_of
from opp_stream.decoding.vocabulary.systems import ANY_SYSTEM
from opp_stream.files.formats.grids import Cell, Grid, Row, trimmed

_Items: TypeAlias = Callable[[Sequence[Cell]], list[list[Cell]]]
"""Gives a row's items, each with a cell for each of _ADDED."""

_ADDED = ("sku", "quantity", "refunded_quantity", "description")
_NUMBERED = re.compile(r"(?:Product Item|Products?(?= ?#?\d+\W+\w)|(\D*?))\W*(\d+)(\D*)", re.I)
_PACKED = re.compile(r"line[ _]items?[ _]?\d*", re.IGNORECASE)
_PAIR = re.compile(r"(?:^|\|)\s*(\w+)\s*[:=]([^|]*)")
_NEXT_ITEM = re.compile(r";(?=\s*(?:id|name)\s*[:=])")


def by_lines(grid: Grid) -> Grid:
    """The grid itself, unless it has columns like `SKU 1`, `SKU 2` or `line_item_1`."""
    for row in grid.top:
        headings = [str(cell) for cell in row.cells]
        if {"sku", "quantity"} <= {field for heading in headings for field in _fields(heading)}:
            break
        if items := _numbered_items(headings) or _packed_items(headings):
            return Grid(partial(_rows, grid, row, items), grid.delimiter, grid.sheet)
    return grid


def _rows(grid: Grid, header: Row, items: _Items) -> Iterator[Row]:
    width = len(header.written)
    for row in grid.rows():
        if row.number < header.number or row.fault:
            yield row
        elif row.written == header.written:
            yield Row(row.number, [*_ADDED, *row.written])
        else:
            written = [*row.written, *[""] * (width - len(row.written))]
            for item in items(written) or [[""] * len(_ADDED)]:
                yield Row(row.number, [*item, *written])


def _fields(heading: str) -> list[str]:
    matches = vocabulary_of("orders").matches(heading, ANY_SYSTEM)
    return [match.field for match in sorted(matches, key=lambda match: match.rank)]


def _numbered_items(headings: list[str]) -> _Items | None:
    groups: dict[str, dict[str, tuple[float, int]]] = {}
    for index, heading in enumerate(headings):
        if len(heading) < 60 and (parts := _NUMBERED.fullmatch(heading)):
            bare = f"{parts[1] or ''} {parts[3]}"
            for match in vocabulary_of("orders").matches(bare, ANY_SYSTEM):
                group = groups.setdefault(parts[2], {})
                found = (match.rank, index)
                group[match.field] = min(group.get(match.field, found), found)
    for group in groups.values():
        for field in sorted({"net_quantity", "open_quantity"} & group.keys()):
            group.setdefault("quantity", group[field])
    whole = [group for group in groups.values() if {"sku", "quantity"} <= group.keys()]

    def items(cells: Sequence[Cell]) -> list[list[Cell]]:
        found = ([cells[g[f][1]] if f in g else "" for f in _ADDED] for g in whole)
        return [item for item in found if any(trimmed(cell) for cell in item)]

    return items if whole else None


def _packed_items(headings: list[str]) -> _Items | None:
    """For cells like `name:Mug|sku:A|quantity:2`."""
    columns = [index for index, heading in enumerate(headings) if _PACKED.fullmatch(heading)]

    def items(cells: Sequence[Cell]) -> list[list[Cell]]:
        texts = (text for n in columns for text in _NEXT_ITEM.split(str(cells[n])) if text.strip())
        found = ({key.lower(): value for key, value in _PAIR.findall(text)} for text in texts)
        # A cell in another form gets a quantity that is reported as unreadable.
        keys = ("sku", "quantity", "refunded_qty", "name")
        return [
            [pairs.get(key, "") for key in keys] if pairs else ["", "?", "", ""] for pairs in found
        ]

    return items if columns else None
