"""Seeded sites and orders after the experiment of Czerniachowska, Wichniarek and Żywicki (2023).

The paper gives the buffers, crews, product spread and order sizes. It gives no times or limits,
so those are assumed here.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import chain, count, islice
from pathlib import Path
from statistics import fmean
from typing import Literal

from opp_stream.domain.fields import YEARS
from opp_stream.domain.inputs import Order, OrderLine
from opp_stream.domain.site import Buffer, Conveyor, Location, Picker, PickTime, Site, Stock

SHIFT_START = datetime(2026, 3, 2, 8, tzinfo=UTC)
EXAMPLE_STOCK_WAIT_SECONDS = 4 * 3600
"""Half a shift: time to refill a shelf, and then still to pick the order that day."""

_BUFFERS = ("B1", "B2", "B3", "B4", "B5", "B6")
_CREWS = {
    1: ("B1", "B2", "B3", "B4", "B5", "B6"),
    2: ("B1", "B2 B3", "B6", "B4 B5"),
    3: ("B1", "B1", "B2", "B3", "B4", "B5", "B6", "B6"),
}
_LOCATIONS_PER_PRODUCT = [1] * 85 + [2] * 22 + [3] * 13
_LINES = range(1, 6)
_QUANTITIES = range(1, 10)
_PICK_SECONDS = range(10, 61)
_YEAR_SECONDS = 365 * 86_400


def example_site_path() -> Path:
    """The commented site file that ships with the package: layout 1, limits, confirmations."""
    return Path(__file__).with_name("example-site.yaml")


def generate_site(
    layout: int = 1,
    *,
    limits: bool = False,
    seed: int = 0,
    feedback: Literal["none", "confirm"] = "none",
    stock: int | None = None,
    name: str | None = None,
    stock_wait_seconds: float = 0,
) -> Site:
    """Six buffers and 120 products; a seed gives the same shelves in every layout.

    Layout 1 has a picker a buffer, layout 2 four pickers, layout 3 eight. `limits` adds room for
    3 containers a buffer and 18 on the belt, 2 s apart. Without `stock`, no location runs out.
    """
    if layout not in _CREWS:
        raise ValueError(f"layout must be 1, 2 or 3, not {layout}")
    return Site(
        site=name or f"layout{layout}",
        conveyor=Conveyor(
            loop_seconds=110,
            exit_seconds=70,
            max_containers=18 if limits else None,
            release_gap_seconds=2 if limits else 0,
        ),
        buffers=tuple(
            Buffer(id=buffer, travel_seconds=10 * number, capacity=3 if limits else None)
            for number, buffer in enumerate(_BUFFERS, start=1)
        ),
        pickers=tuple(
            Picker(id=f"P{number}", buffers=tuple(posts.split()))
            for number, posts in enumerate(_CREWS[layout], start=1)
        ),
        pick_time=PickTime(line_seconds=25, unit_seconds=2),
        locations=tuple(_locations(random.Random(f"site {seed}"), stock)),
        stock=Stock(wait_seconds=stock_wait_seconds),
        feedback=feedback,
    )


def _locations(rng: random.Random, stock: int | None) -> Iterator[Location]:
    spread = rng.sample(_LOCATIONS_PER_PRODUCT, len(_LOCATIONS_PER_PRODUCT))
    for product, places in enumerate(spread):
        home = _BUFFERS[product * len(_BUFFERS) // len(spread)]
        elsewhere = rng.sample([buffer for buffer in _BUFFERS if buffer != home], places - 1)
        for buffer in (home, *elsewhere):
            yield Location(
                id=f"{buffer}-{product:03}", sku=f"S{product:03}", buffer=buffer, quantity=stock
            )


@dataclass(frozen=True, slots=True)
class DueTimes:
    """A share of the orders is due soon after its arrival, and the rest later."""

    rush_share: float = 0.2
    rush_seconds: float = 8 * 60
    usual_seconds: float = 40 * 60


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderMix:
    """How orders arrive. With neither `per_hour` nor `load`, they are all there at once."""

    per_hour: float | None = None
    """The mean rate of Poisson arrivals."""
    load: float | None = None
    """The same rate, given as picking work ÷ picker time."""
    due: DueTimes | None = None
    pick_seconds: bool = True
    """Each line has its own time, 10 to 60 s. Otherwise the site's pick_time applies."""
    start: datetime = SHIFT_START
    id_prefix: str = "O"

    def __post_init__(self) -> None:
        rates = [rate for rate in (self.per_hour, self.load) if rate is not None]
        if len(rates) > 1:
            raise ValueError("give a rate or a load, not both")
        if rates and not rates[0] > 0:
            raise ValueError("a rate or load must be above 0")


def generate_orders(
    site: Site, number: int, mix: OrderMix | None = None, *, seed: int = 0
) -> list[Order]:
    """The first `number` of `endless_orders`."""
    return list(islice(endless_orders(site, mix, seed=seed), number))


def endless_orders(site: Site, mix: OrderMix | None = None, *, seed: int = 0) -> Iterator[Order]:
    """Orders of 1 to 5 of the site's products, 1 to 9 units each, in order of arrival.

    Lines, arrivals and due times are drawn apart, so a seed gives the same lines under any mix.
    """
    mix = mix or OrderMix()
    products = list(site.locations_by_sku)
    if not products:
        raise ValueError("the site stocks nothing to order")
    rng = random.Random(f"lines {seed}")
    baskets = (_lines(rng, products, timed=mix.pick_seconds) for _ in count())
    return arriving_orders(baskets, mix, _mean_gap_seconds(site, mix), seed)


def arriving_orders(
    baskets: Iterable[tuple[OrderLine, ...]], mix: OrderMix, mean_gap: float, seed: int
) -> Iterator[Order]:
    """An order for each basket of lines, with Poisson arrivals `mean_gap` seconds apart."""
    gaps, urgency = (random.Random(f"{kind} {seed}") for kind in ("gaps", "due"))
    elapsed = 0.0
    for number, lines in enumerate(baskets, 1):
        if mix.start.year + elapsed / _YEAR_SECONDS >= YEARS[-1]:
            raise ValueError(f"at this rate, orders would arrive after the year {YEARS[-1]}")
        arrival = mix.start + timedelta(seconds=round(elapsed, 1))
        yield Order(
            order_id=f"{mix.id_prefix}{number:05}",
            lines=lines,
            created_at=arrival if mean_gap or mix.due else None,
            due_at=arrival + _allowance(urgency, mix.due) if mix.due else None,
        )
        elapsed += gaps.expovariate(1) * mean_gap


def order_feed(
    site: Site, start: datetime, load: float, seed: int, backlog: int, run: str | None = None
) -> Iterator[Order]:
    """`backlog` orders at once, then Poisson arrivals.

    The ids begin with `run`, which by default differs from start to start.
    """
    run = run or f"{int(start.timestamp()) % 16**6:06X}"
    due = DueTimes()
    waiting = OrderMix(due=due, pick_seconds=False, start=start, id_prefix=f"{run}-A")
    coming = OrderMix(load=load, due=due, pick_seconds=False, start=start, id_prefix=f"{run}-B")
    return chain(
        generate_orders(site, backlog, waiting, seed=seed + 1),
        endless_orders(site, coming, seed=seed),
    )


def _mean_gap_seconds(site: Site, mix: OrderMix) -> float:
    if mix.load is None:
        return 3600 / mix.per_hour if mix.per_hour else 0
    if mix.pick_seconds:
        line_seconds = fmean(_PICK_SECONDS)
    elif rate := site.pick_time:
        line_seconds = rate.line_seconds + rate.unit_seconds * fmean(_QUANTITIES)
    else:
        raise ValueError("a load needs pick_seconds on the lines or pick_time in the site")
    lines = fmean(min(size, len(site.locations_by_sku)) for size in _LINES)
    return lines * line_seconds / (mix.load * len(site.pickers))


def _lines(rng: random.Random, products: list[str], *, timed: bool) -> tuple[OrderLine, ...]:
    lines = []
    for sku in rng.sample(products, min(rng.choice(_LINES), len(products))):
        quantity, seconds = rng.choice(_QUANTITIES), rng.choice(_PICK_SECONDS)
        lines.append(OrderLine(sku=sku, quantity=quantity, pick_seconds=seconds if timed else None))
    return tuple(lines)


def _allowance(rng: random.Random, due: DueTimes) -> timedelta:
    rush = rng.random() < due.rush_share
    return timedelta(seconds=due.rush_seconds if rush else due.usual_seconds)
