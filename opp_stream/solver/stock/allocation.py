"""Which units are picked at all, and from where they may come (R1 to R3)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from opp_stream.domain.packing import Item, fits, least_containers
from opp_stream.domain.plan import Reason, Unplanned
from opp_stream.domain.ticks import Ticks, to_ticks
from opp_stream.solver.stock.shelves import Claim, ProductShelves
from opp_stream.solver.wave import Demand, Line, Wave

NO_SPLIT_DETAIL = "Another location holds more, but a split was not allowed (allow_split)."


def only_from_detail(location: str) -> str:
    return f"Only {location} may serve the line; other locations hold more."


class Option(NamedTuple):
    location: str
    buffer: str
    picker: str


class PickTask(NamedTuple):
    """One pick to be made."""

    order: int
    """An index into the wave's demands."""
    line: Line
    quantity: int
    duration: Ticks
    options: tuple[Option, ...]
    """The first options of all tasks together respect the stock."""


class Need(NamedTuple):
    """The least that a line asks of any plan at all. Bounds rest on these, not on tasks."""

    order: int
    duration: Ticks
    buffers: frozenset[str]
    most_picks: int


@dataclass(slots=True)
class Allocation:
    tasks: list[PickTask] = field(default_factory=list)
    needs: list[Need] = field(default_factory=list)
    scarce: dict[str, int] = field(default_factory=dict)
    """Units at each location that could not serve all the tasks that may choose it."""
    unplanned: list[Unplanned] = field(default_factory=list)
    waiting: dict[str, tuple[str, ...]] = field(default_factory=dict)
    complete: bool = True
    """The tasks' options cover every way in which the rules let these units be picked."""


def urgency(demand: Demand) -> tuple[int, float]:
    """The key by which scarce stock goes. A stable sort leaves ties in order of arrival."""
    return -demand.priority, math.inf if demand.due is None else demand.due


def allocate(wave: Wave) -> Allocation:
    demands = wave.demands
    crews = {buffer: wave.layout.pickers_at(buffer) for buffer in wave.layout.travel}
    crews.update({buffer: [] for buffer in wave.paused_buffers})
    asked: dict[str, int] = defaultdict(int)
    for demand in demands:
        for line in demand.lines:
            asked[line.sku] += line.quantity
    products = {sku: _Product(wave, crews, sku, units) for sku, units in asked.items()}
    requests: list[list[_Request]] = [[] for _ in demands]
    for order in sorted(range(len(demands)), key=lambda order: urgency(demands[order])):
        demand = demands[order]
        serve = _all_or_nothing if demand.ship_complete else _as_much_as_there_is
        requests[order] = serve(products, demand.lines)

    result, all_attended = Allocation(), all(crews.values())
    for product in products.values():
        result.scarce.update(product.scarce)
    for order, demand in enumerate(demands):
        if not all_attended and (unattended := _unattended(requests[order], crews)):
            result.waiting[demand.order_id] = unattended
            for product, line, claim, _ in requests[order]:
                product.keep_for_waiting(result, line, claim)
        else:
            for product, line, claim, shortfall in requests[order]:
                product.record(result, order, line, claim, shortfall)
    return result


_Request: TypeAlias = tuple["_Product", Line, Claim | None, Reason | None]
"""A line with what it was given, and why that is not all. No claim: its product is plentiful."""
_Terms: TypeAlias = tuple[Ticks, frozenset[str], int, tuple[Option, ...]]
"""A line's duration, buffers, most picks and options."""


def _as_much_as_there_is(
    products: Mapping[str, "_Product"], lines: Sequence[Line]
) -> list[_Request]:
    return [products[line.sku].serve(line, partly=True) for line in lines]


def _all_or_nothing(products: Mapping[str, "_Product"], lines: Sequence[Line]) -> list[_Request]:
    requests = [products[line.sku].serve(line, partly=False) for line in lines]
    if not any(shortfall for *_, shortfall in requests):
        return requests
    for product, line, claim, _ in requests:
        product.give_back(line, claim)
    return [
        (product, line, Claim(line.quantity), shortfall or "ship_complete")
        for product, line, _, shortfall in requests
    ]


def _unattended(requests: Sequence[_Request], crews: Mapping[str, list[str]]) -> tuple[str, ...]:
    used = {p.buffers[place] for p, _, claim, _ in requests if claim for place in claim.taken}
    return tuple(sorted(buffer for buffer in used if not crews[buffer]))


class _Product:
    """One product's stock, shared out among the lines that ask for it."""

    def __init__(self, wave: Wave, crews: dict[str, list[str]], sku: str, asked: int) -> None:
        self._wave, self._layout, self._crews = wave, wave.layout, crews
        known = wave.sources.get(sku, ())
        self.buffers = {source.location: source.buffer for source in known}
        self._usable = {
            s.location: math.inf if s.available is None else max(0, s.available)
            for s in known
            if crews[s.buffer] or s.buffer in wave.paused_buffers
        }
        self._stock = {p: units for p, units in self._usable.items() if crews[self.buffers[p]]}
        self._plentiful = min(self._stock.values(), default=-1) >= asked
        """Any one location could serve every line, so nothing needs sharing out."""
        self._wanted, self._ran_short = 0, False
        self._options: dict[tuple[str, int], tuple[Option, ...]] = {}
        self._alike: dict[tuple[int, float | None, bool], _Terms] = {}

    @cached_property
    def _shelves(self) -> ProductShelves:
        return ProductShelves(
            self._usable, [place for place in self._usable if place not in self._stock]
        )

    @cached_property
    def scarce(self) -> dict[str, int]:
        """Ask once every line has been served."""
        return {place: int(units) for place, units in self._stock.items() if units < self._wanted}

    def serve(self, line: Line, *, partly: bool) -> _Request:
        is_plain = line.reserved_at is None and line.from_location is None
        if is_plain and self._plentiful and not (line.litres or line.kg):
            return self, line, None, None
        claim = Claim(line.quantity, line.allow_split, line.from_location)
        if obstacle := self._obstacle(line):
            return self, line, claim, obstacle
        if line.reserved_at in self.buffers:
            claim.taken = {line.reserved_at: line.quantity}
            return self, line, claim, None
        self._wanted += line.quantity
        (self._shelves.serve if partly else self._shelves.fill)(claim)
        self._ran_short |= claim.missing > 0
        return self, line, claim, "insufficient_stock" if claim.missing else None

    def _obstacle(self, line: Line) -> Reason | None:
        if not self.buffers:
            return "unknown_sku"
        if not fits(self._layout, line.litres, line.kg, line.quantity):
            return "too_large"
        if line.reserved_at in self.buffers:
            return None
        if line.from_location is None:
            return None if self._usable else "no_picker"
        if line.from_location not in self.buffers:
            return "unknown_location"
        return None if line.from_location in self._usable else "no_picker"

    def give_back(self, line: Line, claim: Claim | None) -> None:
        if claim and claim.taken and line.reserved_at not in self.buffers:
            self._shelves.give_back(claim)

    def keep_for_waiting(self, result: Allocation, line: Line, claim: Claim | None) -> None:
        """Keep a waiting line's units out of reach of the choices of other lines."""
        if claim and line.reserved_at not in self.buffers:
            for place in claim.taken.keys() & self.scarce.keys():
                result.scarce[place] -= claim.taken[place]

    def record(
        self, result: Allocation, order: int, line: Line, claim: Claim | None, why: Reason | None
    ) -> None:
        """Add a served line's tasks, its need and its shortfall."""
        if claim is None:
            duration, buffers, most_picks, options = self._plentiful_terms(line)
            result.needs.append(Need(order, duration, buffers, most_picks))
            result.tasks.append(PickTask(order, line, line.quantity, duration, options))
            result.complete &= most_picks == 1
            return
        if why:
            order_id = self._wave.demands[order].order_id
            result.unplanned.append(
                Unplanned(
                    order_id=order_id,
                    line=line.number,
                    sku=line.sku,
                    quantity=claim.missing,
                    reason=why,
                    detail=self._stock_out_of_reach(claim) if why == "insufficient_stock" else None,
                )
            )
        if not claim.taken:
            return
        units = claim.quantity - claim.missing
        duration = self._layout.pick_ticks(units, line.pick_seconds)
        if line.reserved_at in self.buffers and line.reserved_at in self.scarce:
            result.scarce[line.reserved_at] += units
        if line.reserved_at in self.buffers or line.from_location is not None:
            possible, most_picks = list(claim.taken), 1
        else:
            enough = 1 if claim.may_split else units
            possible = [place for place, held in self._stock.items() if held >= enough]
            most_picks = min(len(possible), units) if claim.may_split else 1
        buffers = frozenset(self.buffers[place] for place in possible)
        result.needs.append(Need(order, self._least_work(line, units), buffers, most_picks))
        # Moving any line of a product that ran short could make the reason given untrue.
        pinned = self._ran_short or len(claim.taken) > 1 or len(possible) == 1
        if most_picks > 1 or (pinned and len(possible) > 1):
            result.complete = False
        for place, share in claim.taken.items():
            options = self._at([place]) if pinned else self._choices(place, share)
            ticks = (
                duration if share == units else self._layout.pick_ticks(share, line.pick_seconds)
            )
            result.tasks.append(PickTask(order, line, share, ticks, options))

    def _stock_out_of_reach(self, claim: Claim) -> str | None:
        """Why a short line does not get the units that are left once every line is served."""
        stocked = {place for place, units in self._shelves.available.items() if units > 0}
        if claim.only_from is not None:
            return only_from_detail(claim.only_from) if stocked - {claim.only_from} else None
        if claim.may_split or not stocked.difference(claim.taken):
            return None
        if claim.taken:
            return NO_SPLIT_DETAIL
        # An order that ships complete takes nothing, so a split must have filled the line.
        left = self._shelves.available.values()
        return NO_SPLIT_DETAIL if max(left) < claim.quantity <= sum(left) else None

    def _plentiful_terms(self, line: Line) -> _Terms:
        key = line.quantity, line.pick_seconds, line.allow_split
        if (terms := self._alike.get(key)) is None:
            terms = self._alike[key] = (
                self._layout.pick_ticks(line.quantity, line.pick_seconds),
                frozenset([self.buffers[place] for place in self._stock]),
                min(len(self._stock), line.quantity) if line.allow_split else 1,
                self._choices(min(self._stock, key=self._stock.__getitem__), 1),
            )
        return terms

    def _least_work(self, line: Line, units: int) -> Ticks:
        """A line that overfills a container is picked in parts, and each part has its set-up."""
        layout, parts = self._layout, 1
        if line.litres or line.kg:
            parts = least_containers(layout, [Item(units, line.litres, line.kg)])
        if line.pick_seconds is not None or layout.pick_time is None:
            return parts * layout.pick_ticks(units, line.pick_seconds)
        rate = layout.pick_time
        return max(parts, to_ticks(parts * rate.line_seconds + units * rate.unit_seconds))

    def _choices(self, first: str, units: int) -> tuple[Option, ...]:
        if (first, units) not in self._options:
            places, plentiful = [], set()
            for place in dict.fromkeys([first, *self._stock]):
                # A second location adds nothing to a buffer that has one with plenty.
                if self._stock[place] >= units and self.buffers[place] not in plentiful:
                    places.append(place)
                    if place not in self.scarce:
                        plentiful.add(self.buffers[place])
            self._options[first, units] = self._at(places)
        return self._options[first, units]

    def _at(self, places: Sequence[str]) -> tuple[Option, ...]:
        return tuple(
            Option(place, self.buffers[place], picker)
            for place in places
            for picker in self._crews[self.buffers[place]]
        )
