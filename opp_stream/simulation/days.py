"""Kinds of working day, from a seed: hours long, with a backlog and orders that share trucks."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate
from random import Random
from typing import NamedTuple, Self

from opp_stream.domain.inputs import Order, OrderLine
from opp_stream.domain.site import Buffer, Containers, Conveyor, Location, Picker, PickTime, Site
from opp_stream.simulation.generator import SHIFT_START

_PRODUCTS_A_ZONE = 250
_QUANTITIES = (1, 1, 1, 1, 2, 2, 3)
_ARRIVING_SHARE = 0.85
"""Of the day, after which no more orders come."""
_SURGE = (0.6, 0.7)
"""When a surge comes, as shares of the day."""
_NOTICE_SECONDS = 1200
"""An order is not promised for a truck that leaves sooner than this."""
_NEXT_TRUCK_SHARE = 0.75
_RUSH_SECONDS = 900
_ZONE_SPREAD = 0.15
"""Over the whole day, a zone's demand is up to this much out of line with its staffing."""


class _Draft(NamedTuple):
    arrival: float
    lines: dict[int, int]
    """Units by product."""


@dataclass(frozen=True, slots=True)
class Day:
    """A floor whose buffers are lanes, and a day's orders for it. Products never run out."""

    name: str
    zones: int
    hours: float
    trucks: int
    """They leave at equal intervals, the last as the day ends. 0: each order has its own time."""
    load: float
    """Picking work ÷ all pickers' time."""
    waiting: float
    """The share of the orders that are there at the start."""
    drift: float = 0
    """How far each zone's demand strays from hour to hour, as the sigma of a lognormal."""
    surge: float = 0
    """The share of the later orders that come in one tenth of the day, past its middle."""
    rush: float = 0
    """The share of the later orders that are due in 15 minutes."""
    undated: float = 0
    """The share of the orders that have no due time."""
    mean_lines: float = 2.5
    most_lines: int = 15
    container_lines: int | None = None
    skew: float = 0
    """The product of rank r sells as r to the power of minus this."""
    second_locations: float = 0.1
    """The share of the products that lie in two zones."""
    crews: tuple[tuple[int, int], ...] = ()
    """Each picker's first and last zone, counted from 1. Default: a picker a zone."""
    spare: int = 0
    """Further pickers, who stand all day where the day's work needs them most."""
    places: int = 5
    containers: int | None = None
    """The most on the belt. Default: six for each picker."""
    spacing_seconds: float = 15
    release_gap_seconds: float = 2
    pick_time: PickTime = PickTime(line_seconds=18, unit_seconds=2, visit_seconds=8)  # noqa: RUF009

    def lasting(self, hours: float) -> Self:
        """The same kind of day, stretched: as many trucks, and orders in proportion."""
        return replace(self, hours=hours)

    def generate(self, seed: int = 0, start: datetime = SHIFT_START) -> tuple[Site, list[Order]]:
        """The site, and the orders as they arrive."""
        zones_of = self._product_zones(Random(f"products {seed}"))
        drafts, work = self._drafts(zones_of, Random(f"orders {seed}"))
        promises = Random(f"due {seed}")
        orders = [
            self._order(number, draft, start, promises)
            for number, draft in enumerate(sorted(drafts, key=lambda draft: draft.arrival), 1)
        ]
        return self._site(zones_of, work), orders

    @property
    def _seconds(self) -> float:
        return 3600 * self.hours

    @property
    def _crews(self) -> list[tuple[int, int]]:
        return list(self.crews) or [(zone, zone) for zone in range(1, self.zones + 1)]

    def _product_zones(self, rng: Random) -> list[list[int]]:
        """Where each product lies, the best seller first. Its first zone is its home."""
        zones = range(1, self.zones + 1)
        homes = [*zones] * _PRODUCTS_A_ZONE
        rng.shuffle(homes)
        return [
            [home, rng.choice([zone for zone in zones if zone != home])]
            if rng.random() < self.second_locations
            else [home]
            for home in homes
        ]

    def _drafts(self, zones_of: list[list[int]], rng: Random) -> tuple[list[_Draft], Counter[int]]:
        """Orders up to the day's load, and the seconds of work that they give each zone."""
        sales, time = list(self._hourly_sales(zones_of, rng)), self.pick_time
        wanted = self.load * (len(self._crews) + self.spare) * self._seconds
        drafts, work = [], Counter[int]()
        while work.total() < wanted:
            arrival, size = self._arrival(rng), 1
            while size < self.most_lines and rng.random() > 1 / self.mean_lines:
                size += 1
            weights = sales[int(arrival // 3600)]
            products = rng.choices(range(len(zones_of)), cum_weights=weights, k=size)
            lines = {product: rng.choice(_QUANTITIES) for product in products}
            drafts.append(_Draft(arrival, lines))
            for product, units in lines.items():
                work[zones_of[product][0]] += round(time.line_seconds + time.unit_seconds * units)
            for stop in {zones_of[product][0] for product in lines}:
                work[stop] += round(time.visit_seconds)
        return drafts, work

    def _hourly_sales(self, zones_of: list[list[int]], rng: Random) -> Iterator[list[float]]:
        """For each hour, the products' cumulative weights."""
        staffing = [
            sum(1 / (last - first + 1) for first, last in self._crews if first <= zone <= last)
            for zone in range(1, self.zones + 1)
        ]
        usual = [staff * (1 + rng.uniform(-_ZONE_SPREAD, _ZONE_SPREAD)) for staff in staffing]
        for _ in range(math.ceil(self.hours)):
            demand = [level * rng.lognormvariate(0, self.drift) for level in usual]
            ranked = enumerate(zones_of, 1)
            yield list(accumulate(demand[zones[0] - 1] / rank**self.skew for rank, zones in ranked))

    def _arrival(self, rng: Random) -> float:
        if rng.random() < self.waiting:
            return 0
        window = _SURGE if rng.random() < self.surge else (0, _ARRIVING_SHARE)
        return round(rng.uniform(*window) * self._seconds, 1)

    def _due(self, arrival: float, rng: Random) -> float | None:
        if rng.random() < self.undated:
            return None
        if arrival and rng.random() < self.rush:
            return arrival + _RUSH_SECONDS
        earliest = arrival + _NOTICE_SECONDS
        if not self.trucks:
            reach = self._seconds if self.waiting == 1 else self._seconds / 2
            return round(rng.uniform(earliest, max(earliest, arrival + reach)))
        departures = [round(self._seconds * n / self.trucks) for n in range(1, self.trucks + 1)]
        within_reach = [at for at in departures if at >= earliest] or departures[-1:]
        if self.waiting == 1:
            return rng.choice(within_reach)
        return within_reach[0] if rng.random() < _NEXT_TRUCK_SHARE else within_reach[:2][-1]

    def _order(self, number: int, draft: _Draft, start: datetime, rng: Random) -> Order:
        due = self._due(draft.arrival, rng)
        return Order(
            order_id=f"O{number:05}",
            created_at=start + timedelta(seconds=draft.arrival),
            due_at=None if due is None else start + timedelta(seconds=due),
            lines=tuple(OrderLine(sku=f"S{p:05}", quantity=n) for p, n in draft.lines.items()),
        )

    def _site(self, zones_of: Sequence[Sequence[int]], work: Counter[int]) -> Site:
        zones, crews, spacing = range(1, self.zones + 1), self._crews, self.spacing_seconds
        for _ in range(self.spare):
            staff = Counter(zone for first, last in crews for zone in range(first, last + 1))
            _, neediest = max((work[zone] / staff[zone], zone) for zone in zones)
            crews.append((neediest, neediest))
        return Site(
            site=self.name,
            conveyor=Conveyor(
                loop_seconds=spacing * (self.zones + 5),
                exit_seconds=spacing * (self.zones + 1),
                max_containers=self.containers or 6 * len(crews),
                release_gap_seconds=self.release_gap_seconds,
            ),
            containers=Containers(max_lines=self.container_lines),
            buffers=tuple(
                Buffer(id=f"B{n}", travel_seconds=spacing * n, capacity=self.places, lane=True)
                for n in zones
            ),
            pickers=tuple(
                Picker(id=f"P{number}", buffers=tuple(f"B{n}" for n in range(first, last + 1)))
                for number, (first, last) in enumerate(crews, 1)
            ),
            pick_time=self.pick_time,
            locations=tuple(
                Location(id=f"B{zone}-{product:05}", sku=f"S{product:05}", buffer=f"B{zone}")
                for product, places in enumerate(zones_of)
                for zone in places
            ),
            feedback="confirm",
        )


_WALKING = PickTime(line_seconds=18, unit_seconds=2, visit_seconds=6, walk_seconds=4)
_QUICK = PickTime(line_seconds=8, unit_seconds=1, visit_seconds=4)
_TWO_ZONES_EACH = tuple((zone, zone + 1) for zone in range(1, 12, 2))
_OVERLAPPING = tuple((zone, zone + 2) for zone in range(1, 8))
_EIGHTY = tuple((zone, zone) for zone in range(1, 51) for _ in range(2 if zone % 5 < 3 else 1))

DAY_GROUPS: dict[str, tuple[Day, ...]] = {
    "tuning": (
        Day("morning", 8, hours=3, trucks=3, load=0.84, waiting=0.3),
        Day("backlog", 10, hours=2, trucks=3, load=0.8, waiting=1),
        Day("half-hourly", 6, hours=4, trucks=8, load=0.83, waiting=0.1, drift=0.15),
        Day("wandering", 8, hours=4, trucks=3, load=0.72, waiting=0.2, drift=0.5, spare=4),
        Day("two-spare", 6, hours=4, trucks=4, load=0.72, waiting=0.2, drift=0.4, spare=2),
        Day("too-much", 8, hours=3, trucks=3, load=1.0, waiting=1),
        Day("own-due-times", 8, hours=3, trucks=0, load=0.84, waiting=0.25),
        Day("skewed", 8, hours=3, trucks=3, load=0.74, waiting=0.3, skew=0.8, second_locations=0.3),
        Day("two-zones-each", 12, hours=3, trucks=3, load=0.8, waiting=0.3, crews=_TWO_ZONES_EACH,
            places=3, pick_time=_WALKING),
    ),
    "held-back": (
        Day("long-orders", 8, hours=4, trucks=4, load=0.82, waiting=0.3, mean_lines=9,
            most_lines=50, container_lines=10),
        Day("short-belt", 8, hours=3, trucks=3, load=0.66, waiting=0.4, places=3, containers=20,
            spacing_seconds=10),
        Day("late-surge", 8, hours=3, trucks=3, load=0.84, waiting=0.15, surge=0.35),
        Day("rush-orders", 8, hours=3, trucks=2, load=0.86, waiting=0.35, rush=0.15, undated=0.1),
        Day("overlapping", 9, hours=3, trucks=4, load=0.84, waiting=0.3, crews=_OVERLAPPING,
            places=4, pick_time=_WALKING),
        Day("quick-singles", 6, hours=2, trucks=4, load=0.84, waiting=0.25, mean_lines=1.4,
            spacing_seconds=6, release_gap_seconds=1, pick_time=_QUICK),
        Day("overloaded", 10, hours=3, trucks=2, load=1.05, waiting=0.5, drift=0.2),
    ),
    "large": (
        Day("three-trucks", 12, hours=12, trucks=3, load=0.72, waiting=0.3),
        Day("fifty-zones", 50, hours=3, trucks=3, load=0.83, waiting=1, crews=_EIGHTY,
            containers=300, spacing_seconds=4, release_gap_seconds=0.5),
    ),
}  # fmt: skip
"""The planner's defaults are never fitted to `held-back`. `large` is for time and memory."""

DAYS = {day.name: day for group in DAY_GROUPS.values() for day in group}
