"""An order's lines into containers (R1): as few as hold them, then few picks, then few stops.

This is bin packing in three dimensions: picks, litres and kilograms. Greedy rules nearly always
reach the lower bound. Where they do not, a bounded exact search tries to.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, TypeAlias

from opp_stream.domain.layout import Layout

MOST_CONTAINERS_A_LINE = 10_000
"""A line that would fill more is taken for a mistake."""

_ROOM = 1 + 1e-9
"""A container's volume and its load, as shares of the limits. The excess absorbs float noise."""
_OPEN_CONTAINERS = 60
"""First fit looks at only so many, which keeps the time linear."""
_SEARCH_STEPS = 4000
_SEARCH_ITEMS = 60


class Item(NamedTuple):
    quantity: int
    litres: float = 0
    """Of one unit."""
    kg: float = 0
    """Of one unit."""
    stop: int = 0
    """Its buffer's place in belt order."""


class Piece(NamedTuple):
    """The units of one item that go into one container."""

    item: int
    quantity: int


Packing: TypeAlias = list[list[Piece]]


def fits(layout: Layout, litres: float, kg: float, quantity: int = 1) -> bool:
    """Whether one unit fits a container, and `quantity` of them a sensible number of containers."""
    if not (litres or kg):
        return True
    return quantity <= MOST_CONTAINERS_A_LINE * _Box().room(_shares(layout, Item(1, litres, kg)))


def fits_one_container(layout: Layout, items: Sequence[Item]) -> bool:
    """By volume and weight; `max_lines` is not counted."""
    return _total_share(layout, items) <= _ROOM


def least_containers(layout: Layout, items: Sequence[Item]) -> int:
    """No packing has fewer. The time taken does not grow with the quantities.

    Items of which no unit fits a container are not counted, as they are never picked.
    """
    items = [item for item in items if item.quantity and _Box().room(_shares(layout, item))]
    by_size = math.ceil(_total_share(layout, items) / _ROOM)
    alone = [-(-i.quantity // min(i.quantity, _Box().room(_shares(layout, i)))) for i in items]
    by_lines = -(-sum(alone) // layout.max_lines) if layout.max_lines else 1
    bulky = [sum(i.quantity for i in items if 2 * _shares(layout, i)[n] > _ROOM) for n in (0, 1)]
    return max(by_size, by_lines, *alone, *bulky)


def pack(layout: Layout, items: Sequence[Item]) -> Packing:
    """The contents of each container. Every item must pass `fits`."""
    if not fits_one_container(layout, items):
        return _SizePacker(layout, items).best()
    groups = group_by_stops([item.stop for item in items], layout.max_lines)
    return [[Piece(index, items[index].quantity) for index in group] for group in groups if group]


def group_by_stops(stops: Sequence[int], most: int | None) -> list[list[int]]:
    """The indexes of `stops` in the fewest groups of at most `most`, with few stops in each.

    A container with one stop fits almost anywhere in a plan, so those are filled first. The
    rest take neighbouring buffers, and spare room goes to keeping a buffer's picks together.
    """
    if most is None or len(stops) <= most:
        return [list(range(len(stops)))]
    spare = -len(stops) % most
    groups: list[list[int]] = []
    filling: list[int] = []
    for _, alike in groupby(sorted(range(len(stops)), key=stops.__getitem__), stops.__getitem__):
        here = list(alike)
        while len(here) >= most:
            groups.append(here[:most])
            here = here[most:]
        room = most - len(filling)
        if len(here) > room:
            topping = 0 if room <= spare else room
            spare -= room - topping
            groups.append(filling + here[:topping])
            filling, here = [], here[topping:]
        filling += here
    return [*groups, filling] if filling else groups


def _shares(layout: Layout, item: Item) -> tuple[float, float]:
    """The share of a container's volume, and of its load, that one unit takes."""
    return item.litres / (layout.max_litres or math.inf), item.kg / (layout.max_kg or math.inf)


def _total_share(layout: Layout, items: Sequence[Item]) -> float:
    litres = sum([item.quantity * item.litres for item in items])
    kg = sum([item.quantity * item.kg for item in items])
    return max(_shares(layout, Item(1, litres, kg)))


@dataclass(slots=True)
class _Box:
    lines: float = math.inf
    volume: float = _ROOM
    load: float = _ROOM
    """What is left of each."""
    units: dict[int, int] = field(default_factory=dict)

    def room(self, unit: tuple[float, float]) -> int:
        """How many units of a new item it takes."""
        by_volume = self.volume / unit[0] if unit[0] else math.inf
        by_load = self.load / unit[1] if unit[1] else math.inf
        return int(min(by_volume, by_load, 1e18)) if self.lines else 0

    def add(self, item: int, unit: tuple[float, float], quantity: int) -> None:
        """A negative quantity takes the item out again."""
        self.volume -= quantity * unit[0]
        self.load -= quantity * unit[1]
        self.lines -= 1 if quantity > 0 else -1
        self.units[item] = max(0, quantity)


class _SizePacker:
    def __init__(self, layout: Layout, items: Sequence[Item]) -> None:
        self._items, self._lines = items, layout.max_lines or math.inf
        self._units = [_shares(layout, item) for item in items]
        self._least = least_containers(layout, items)
        self._steps = 0
        size = [max(unit) * item.quantity for unit, item in zip(self._units, items, strict=True)]
        self._by_size = sorted(range(len(items)), key=lambda index: -size[index])
        self._by_stop = sorted(self._by_size, key=lambda index: items[index].stop)
        self._by_unit = sorted(self._by_size, key=lambda index: -max(self._units[index]))

    def best(self) -> Packing:
        orders = self._by_stop, self._by_size, self._by_unit
        tries = [
            self._first_fit(order, keep_whole) for keep_whole in (True, False) for order in orders
        ]
        best = min(tries, key=self._cost)
        # Bisect on the count, starting with the bound, which is mostly within reach.
        low, count = self._least, self._least
        while low < len(best):
            if found := self._spread(count) or self._search(count, dividing=True):
                best = found
            else:
                low = count + 1
            count = (low + len(best)) // 2
        if sum(map(len, best)) > len(self._items):
            best = self._search(len(best), dividing=False) or best
        return best

    def _cost(self, packing: Packing) -> tuple[int, int, int]:
        stops = sum(len({self._items[piece.item].stop for piece in box}) for box in packing)
        return len(packing), sum(map(len, packing)), stops

    def _first_fit(self, order: Sequence[int], keep_whole: bool) -> Packing:
        """With `keep_whole`, only a line that overfills an empty container is divided."""
        boxes: list[_Box] = []
        for index in order:
            unit, left = self._units[index], self._items[index].quantity
            full = _Box().room(unit)
            recent = boxes[-_OPEN_CONTAINERS:]
            while left:
                wanted = min(left, full)
                box = next((box for box in recent if box.room(unit) >= wanted), None)
                if box is None and not keep_whole:
                    box = max(recent, key=lambda box: box.room(unit), default=None)
                if box is None or not box.room(unit):
                    boxes.append(box := _Box(self._lines))
                quantity = min(left, box.room(unit))
                box.add(index, unit, quantity)
                recent = [other for other in recent if other is not box]
                left -= quantity
        return _contents(boxes)

    def _spread(self, count: int) -> Packing | None:
        """Large lines go evenly over all containers, so heavy and bulky goods get mixed."""
        if count * len(self._items) > 50 * _SEARCH_STEPS:
            return None
        boxes = [_Box(self._lines) for _ in range(count)]
        for index in self._by_unit:
            unit, left = self._units[index], self._items[index].quantity
            roomiest = sorted(boxes, key=lambda box: -box.room(unit))
            is_large = 2 * left > _Box().room(unit)
            rooms = [box.room(unit) for box in roomiest]
            if sum(rooms) < left:
                return None
            for place, box in enumerate(roomiest):
                fair = -(-left // (count - place)) if is_large else left
                if quantity := min(rooms[place], fair):
                    box.add(index, unit, quantity)
                    left -= quantity
            if left:
                return None
        return _contents(boxes)

    def _search(self, count: int, *, dividing: bool) -> Packing | None:
        """Depth first through every way to fill `count` containers, for so many steps."""
        if len(self._items) + count > _SEARCH_ITEMS:
            return None
        order = self._by_unit if dividing else self._by_size
        boxes, self._steps = [_Box(self._lines) for _ in range(count)], 0

        def place(position: int) -> bool:
            if position == len(order):
                return True
            index = order[position]
            ways = self._ways(boxes, index, self._items[index].quantity, dividing)
            return any(place(position + 1) for _ in ways)

        return _contents(boxes) if place(0) else None

    def _ways(self, boxes: list[_Box], index: int, left: int, dividing: bool) -> Iterator[None]:
        """Yields once for each way to put `left` units in, with the boxes filled that way."""
        unit, tried = self._units[index], set()
        rooms = [box.room(unit) for box in boxes]
        for place, box in enumerate(boxes):
            if (state := (box.lines, box.volume, box.load)) in tried:
                continue
            tried.add(state)
            least = max(1, left - sum(rooms[place + 1 :])) if dividing else left
            for quantity in range(min(left, rooms[place]), least - 1, -1):
                self._steps += 1
                if self._steps > _SEARCH_STEPS:
                    return
                box.add(index, unit, quantity)
                if quantity == left:
                    yield
                else:
                    yield from self._ways(boxes[place + 1 :], index, left - quantity, dividing)
                box.add(index, unit, -quantity)


def _contents(boxes: Iterable[_Box]) -> Packing:
    pieces = ([Piece(*pair) for pair in sorted(box.units.items()) if pair[1]] for box in boxes)
    return [box for box in pieces if box]
