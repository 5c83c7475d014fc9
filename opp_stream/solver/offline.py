"""Planning a set of orders as one wave, from a site's opening stock."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import TypeAlias, get_args

from pydantic import TypeAdapter

from opp_stream.domain.inputs import InvalidLine, Order, OrderLine
from opp_stream.domain.layout import Layout
from opp_stream.domain.plan import LateOrder, Plan, PlannedContainer, Unplanned
from opp_stream.domain.rules import time_zero
from opp_stream.domain.shortfalls import over_container_limit
from opp_stream.domain.site import Method, Site
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_datetime, to_instant, to_seconds
from opp_stream.solver.budget import Budget
from opp_stream.solver.memory import collector_paused
from opp_stream.solver.solve import load_optimiser, solve_wave
from opp_stream.solver.wave import Demand, Line, Schedule, Source, Trip, Wave

Solver: TypeAlias = Callable[[Wave, Method, float], Schedule]

_CONTAINERS = TypeAdapter(tuple[PlannedContainer, ...])
_SLOWER_THAN_COMPILING = 80_000
"""In lines."""
_NO_TIME = 1e-6
"""A limit that has run out. One of 0 would mean that no search was asked for."""


def plan_orders(
    site: Site,
    orders: Iterable[Order],
    *,
    method: Method = "auto",
    time_limit: float = 5.0,
    start: datetime | None = None,
    workers: int | None = None,
    stop: threading.Event | None = None,
    seed: int | None = None,
    max_iterations: int | None = None,
    cp_sat: bool | None = None,
    solver: Solver | None = None,
) -> Plan:
    """Plan orders that are all available at time 0. Blocks for up to about `time_limit` seconds.

    Args:
        site: The warehouse, with its opening stock.
        orders: In order of arrival, each id once.
        method: `auto`, `pickers`, `buffers`, `full` or `first-come`.
        time_limit: Seconds of wall time. The constructive plan is made however short this is.
        start: Time 0, for due times. Default: the earliest `created_at`, else now.
        workers: The search's threads. Default: one a core, up to 8.
        stop: Set it from another thread to get the best plan so far at once.
        seed: Seeds the search's random choices. Default: the site's `waves.seed`.
        max_iterations: Ends the search after this much work, about a millisecond each, whatever
            the time, so that the plan repeats. Default: the site's `waves.max_iterations`.
        cp_sat: False leaves CP-SAT out of `auto`. Default: the site's `waves.cp_sat`.
        solver: Solves the wave in place of this process, such as a `SolverProcess`. It has its
            own `workers`, and takes no notice of `stop`.

    Raises:
        ValueError: An argument is out of range, an order id is repeated, or a line has no pick
            time. Lines that cannot be picked are no error: see `Plan.unplanned`.
    """
    _check_arguments(method, time_limit, workers, seed, max_iterations)
    orders, defaults = list(orders), site.waves
    max_iterations = max_iterations or defaults.max_iterations
    lines = sum([len(order.lines) for order in orders])
    if method != "first-come" and time_limit > 0 and solver is None:
        load_optimiser(lines, wait=waits_for_compiler(lines, max_iterations))
    with collector_paused(lines):
        budget = Budget(time_limit)
        start = to_datetime(time_zero(site, orders, start))
        wave = replace(
            wave_of(site, orders, start),
            seed=defaults.seed if seed is None else seed,
            max_iterations=max_iterations,
            cp_sat=defaults.cp_sat if cp_sat is None else cp_sat,
        )
        # Writing the plan out takes about twice as long as reading the orders in.
        budget.keep_back(2 * budget.spent)
        seconds = time_limit and (time_limit if max_iterations else max(budget.left, _NO_TIME))
        solve = solver or partial(solve_wave, workers=workers, stop=stop)
        plan = _plan_of(wave, solve(wave, method, seconds))
    return plan.model_copy(
        update={
            "unplanned": (*plan.unplanned, *_left_out(site, orders, wave)),
            "start": start if any(order.not_before for order in orders) else None,
            "solve_seconds": round(budget.spent, 4),
        }
    )


def waits_for_compiler(lines: int, max_iterations: int | None) -> bool:
    """A plan that must repeat does, and so does one that would take longer to make without."""
    return max_iterations is not None or lines > _SLOWER_THAN_COMPILING


def wave_of(site: Site, orders: Sequence[Order], start: datetime | None = None) -> Wave:
    for order_id, uses in Counter(order.order_id for order in orders).items():
        if uses > 1:
            raise ValueError(f"the order id {order_id!r} is used {uses} times")
    zero = time_zero(site, orders, start)
    layout = Layout.of(site)
    demands = [
        _demand_of(site, order, zero)
        for order in orders
        if not (_is_spoilt(order) or over_container_limit(site, order, layout))
    ]
    sources = {
        sku: [Source(place.id, place.buffer, place.quantity) for place in places]
        for sku in {line.sku for demand in demands for line in demand.lines}
        if (places := site.locations_by_sku.get(sku))
    }
    return Wave(layout, demands, sources)


def _check_arguments(
    method: str,
    time_limit: float,
    workers: int | None,
    seed: int | None,
    max_iterations: int | None,
) -> None:
    if method not in get_args(Method):
        raise ValueError(f"unknown method {method!r}; use one of {', '.join(get_args(Method))}")
    if not 0 <= time_limit < math.inf:
        raise ValueError(f"the time limit must be 0 or more seconds, not {time_limit}")
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be 1 or more, not {workers}")
    if max_iterations is not None and max_iterations < 1:
        raise ValueError(f"max_iterations must be 1 or more, not {max_iterations}")
    if seed is not None and seed < 0:
        raise ValueError(f"the seed must be 0 or more, not {seed}")


def _demand_of(site: Site, order: Order, zero: Ticks) -> Demand:
    lines = tuple(
        [
            _line_of(site, number, line)
            for number, line in enumerate(order.lines, 1)
            if line.quantity
        ]
    )
    for line in lines if site.pick_time is None else ():
        if line.pick_seconds is None and line.sku in site.locations_by_sku:
            raise ValueError(
                f"order {order.order_id!r}, line {line.number} has no pick_seconds, "
                "and the site has no pick_time"
            )
    due = None if order.due_at is None else to_instant(order.due_at, site.zone) - zero
    held = 0 if order.not_before is None else _first_tick_from(order.not_before, site) - zero
    return Demand(
        order.order_id,
        lines,
        order.priority,
        due,
        not_before=held,
        ship_complete=order.ship_complete,
    )


def _first_tick_from(moment: datetime, site: Site) -> Ticks:
    return to_instant(moment - timedelta(microseconds=1), site.zone) + 1


def _line_of(site: Site, number: int, line: OrderLine) -> Line:
    sku = site.stocked_sku(line.sku)
    product = site.products_by_sku.get(sku)
    litres, kg = (product.litres, product.kg) if product else (0, 0)
    split = line.may_split(True) if site.stock.allow_split else line.allow_split
    return Line(
        number, sku, line.quantity, line.pick_seconds, split, None, line.from_location, litres, kg
    )


def _left_out(site: Site, orders: Sequence[Order], wave: Wave) -> Iterator[Unplanned]:
    """Lines that cannot be read, and the lines of the orders that are not in the wave."""
    in_wave = {demand.order_id for demand in wave.demands}
    for order in orders:
        is_left_out = order.order_id not in in_wave
        too_large = over_container_limit(site, order, wave.layout) if is_left_out else None
        for number, line in enumerate(order.lines, 1):
            rest = {"order_id": order.order_id, "line": number, "sku": line.sku}
            if isinstance(line, InvalidLine):
                rest |= {"quantity": line.ordered, "reason": "invalid_line", "detail": line.detail}
                yield Unplanned.model_validate(rest)
            elif is_left_out and line.quantity:
                reason = "too_large" if too_large else "ship_complete"
                rest |= {"quantity": line.quantity, "reason": reason, "detail": too_large}
                yield Unplanned.model_validate(rest)


def _is_spoilt(order: Order) -> bool:
    return order.ship_complete and any(isinstance(line, InvalidLine) for line in order.lines)


def _plan_of(wave: Wave, schedule: Schedule) -> Plan:
    trips, travel = schedule.trips, wave.layout.travel
    finish: dict[str, Ticks] = {}
    for trip in trips:
        finish[trip.order_id] = max(trip.picks[-1].end, finish.get(trip.order_id, 0))
    late = {
        demand.order_id: finish[demand.order_id] - demand.due
        for demand in wave.demands
        if demand.due is not None and finish.get(demand.order_id, demand.due) > demand.due
    }
    return Plan(
        makespan_seconds=to_seconds(schedule.makespan),
        lower_bound_seconds=to_seconds(schedule.lower_bound),
        optimal=schedule.makespan == schedule.lower_bound,
        method=schedule.method,
        lateness_seconds=to_seconds(sum(late.values())),
        late_orders=tuple(
            LateOrder(order_id=o, late_seconds=to_seconds(t)) for o, t in late.items()
        ),
        laps=sum(travel[b.buffer] < travel[a.buffer] for t in trips for a, b in pairwise(t.picks)),
        bottleneck=schedule.bottleneck,
        containers=_CONTAINERS.validate_python(map(_container_of, _container_ids(trips), trips)),
        unplanned=tuple(schedule.unplanned),
    )


def _container_ids(trips: Sequence[Trip]) -> Iterator[str]:
    """The order's id, with `/part` after it where an order has several containers."""
    parts = Counter(trip.order_id for trip in trips)
    taken = set(parts)
    seen: Counter[str] = Counter()
    for trip in trips:
        name = trip.order_id
        if parts[name] > 1:
            seen[name] += 1
            name = f"{name}/{seen[name]}"
            while name in taken:
                name += "+"
            taken.add(name)
        yield name


def _container_of(container_id: str, trip: Trip) -> dict[str, object]:
    """As plain data, which pydantic turns into models faster than Python can."""
    picks = [
        {
            "line": line,
            "sku": sku,
            "quantity": quantity,
            "location": location,
            "buffer": buffer,
            "picker": picker,
            "start": start / TICKS_PER_SECOND,
            "end": end / TICKS_PER_SECOND,
        }
        for line, sku, quantity, location, buffer, picker, start, end in trip.picks
    ]
    release = to_seconds(trip.release)
    return {
        "container_id": container_id,
        "order_id": trip.order_id,
        "release": release,
        "picks": picks,
    }
