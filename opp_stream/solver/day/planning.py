"""Makes the day plan: one priority after another, each behind the work of those above it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks
from opp_stream.solver.day.capacity import Capacity, Flags, Floats, zones_of
from opp_stream.solver.day.cutoffs import (
    Cutoffs,
    choose_zones,
    defer_largest,
    fit_behind_own_cutoff,
)
from opp_stream.solver.day.sequence import Deadlines, sequence
from opp_stream.solver.day.workload import Workload
from opp_stream.solver.day_plan import DayOrder, DayPlan, DayRequest

GRACE = 45 * 60 * TICKS_PER_SECOND
"""A deferred order gives way to others for at most this long after its due time."""

_MOST_CUTOFFS = 24
_MARGIN_STOPS = 1.3
"""Work should be done this many mean stops before its due time, besides the ride."""
_SAFE_SHARE, _LEAST_SAFE_SHARE = 0.75, 0.2
"""Of the time to a cutoff, less the arrivals' share: work due later may go first only if the
cutoff's own is still done in that."""
_ARRIVING_FOR_THE_CUTOFF = 0.6
"""The share of the orders to come that is expected to be due at the nearest cutoff."""
_ARRIVING_AHEAD = 0.55
"""The share of them that is expected to go before the last of those that wait."""
_MOST_ARRIVAL_LOAD = 0.9
_COST_IF_DEFERRED_BEFORE = 0.8
_SIZE_IF_DEFERRED = 0.1
"""A deferred order goes as soon as no other is made late by it."""
_LEAST_AGEING = 750 * TICKS_PER_SECOND
"""An order with no due time counts double after this or, if longer, the whole backlog's time."""
_SLACK_SCALE = 0.12
"""A resource with this share of its time to spare has about a third of the full pressure."""
_LEAST_PRESSURE = 0.35


def plan_day(layout: Layout, request: DayRequest, *, use_model: bool = True) -> DayPlan:
    """The backlog in sequence, so that few orders are late and then lead times are short.

    Without `use_model`, greedy rules alone choose the locations and the orders to defer.
    """
    zones = zones_of(layout, request.staffing)
    orders, waiting = _attended(request.orders, zones, len(zones) == len(layout.travel))
    if not orders:
        return DayPlan(request.now, waiting=waiting)
    classes: dict[int, list[DayOrder]] = defaultdict(list)
    for order in orders:
        classes[order.priority].append(order)
    ranked = [classes[priority] for priority in sorted(classes, reverse=True)]
    workloads = [Workload(layout, zones, orders) for orders in ranked]
    day = _Day(layout, request, zones, _pressing_demand(request.now, ranked, workloads))
    for orders, workload in zip(ranked, workloads, strict=True):
        if request.first_come:
            day.add_as_they_came(orders, workload)
        else:
            day.add(orders, workload, use_model=use_model)
    pressures = {buffer: round(float(day.pressures[zone]), 2) for buffer, zone in zones.items()}
    return DayPlan(request.now, day.finishes, day.deferred, day.buffers, pressures, waiting)


def _attended(
    orders: Sequence[DayOrder], zones: Mapping[str, int], is_all_staffed: bool
) -> tuple[list[DayOrder], dict[str, tuple[str, ...]]]:
    """The orders with only their staffed buffers, and those that cannot do without another."""
    able, waiting = [], {}
    for order in orders:
        if is_all_staffed:
            able.append(order)
        elif needed := {at[0] for _, _, at in order.lines if zones.keys().isdisjoint(at)}:
            waiting[order.order_id] = tuple(sorted(needed))
        else:
            lines = [(n, t, tuple([b for b in at if b in zones])) for n, t, at in order.lines]
            able.append(order._replace(lines=tuple(lines)))
    return [order for order in able if order.lines], waiting


def _dues(orders: Sequence[DayOrder], now: Ticks) -> Floats:
    return np.array([np.inf if order.due is None else order.due - now for order in orders], float)


def _pressing_demand(
    now: Ticks, ranked: Sequence[Sequence[DayOrder]], workloads: Sequence[Workload]
) -> Floats:
    """By zone: mostly the work up to the due time that leaves the pickers least time."""
    work = np.vstack([w.with_choices([0] * len(w.flexible))[:, : w.zone_count] for w in workloads])
    dues = np.concatenate([_dues(orders, now) for orders in ranked])
    by_due = np.argsort(dues, kind="stable")
    loads = work[by_due].cumsum(0)
    strain = loads.sum(1) / dues[by_due].clip(GRACE / 4)
    demand: Floats = loads[strain.argmax() if strain.any() else -1] + 0.1 * loads[-1]
    return demand


def _choose(workload: Workload, cutoffs: Cutoffs, *, use_model: bool) -> tuple[list[int], Flags]:
    """An option for each flexible line, and by order whether it is deferred."""
    chosen = choose_zones(workload, cutoffs)
    deferred = defer_largest(workload.with_choices(chosen), cutoffs)
    if use_model:
        from opp_stream.solver.day.linear_model import improve

        chosen, deferred = improve(workload, cutoffs, chosen, deferred)
    return chosen, np.isin(np.arange(len(workload.fixed)), deferred)


class _Day:
    def __init__(
        self, layout: Layout, request: DayRequest, zones: Mapping[str, int], demand: Floats
    ) -> None:
        self.finishes: dict[str, Ticks] = {}
        self.deferred: dict[str, Ticks] = {}
        self.buffers: dict[tuple[str, int], str] = {}
        self.pressures: Floats = np.zeros(len(demand) + 2)
        self._request = request
        self._grace = 0 if request.least_lateness else GRACE
        self._busy: Floats = np.zeros(len(demand) + 2)
        self._rides: Floats = np.zeros(len(demand) + 2)
        for buffer, zone in zones.items():
            self._busy[zone] += request.under_way.get(buffer, 0)
            self._rides[zone] = layout.travel[buffer]
        self._rides[-2:] = self._rides.max()
        if layout.max_containers:
            self._busy[-2] = request.containers_aboard * layout.exit / 2 + self._busy.sum()
        self._capacity = Capacity(layout, request, zones, demand + self._busy[:-2])
        load = request.arrivals.work_rate / self._capacity.rates[:-2].sum()
        self._arrival_load = min(_MOST_ARRIVAL_LOAD, float(load))

    def add(self, orders: Sequence[DayOrder], workload: Workload, *, use_model: bool) -> None:
        """Plan the orders of one priority, behind all that is planned so far."""
        now, dues = self._request.now, _dues(orders, self._request.now)
        margin = _MARGIN_STOPS * workload.mean_stop
        is_lost = dues < workload.shortest_trips
        cutoffs = self._cutoffs(orders, dues, is_lost, margin)
        chosen, is_deferred = _choose(workload, cutoffs, use_model=use_model)
        work, is_late = workload.with_choices(chosen), is_lost | is_deferred
        loads = cutoffs.loads(work, is_deferred)
        self._note_pressures(cutoffs, loads, workload.mean_stop)

        targets = dues + self._grace * is_late
        turns = targets.copy()
        behind_own = fit_behind_own_cutoff(work, cutoffs, loads, dues, is_late)
        turns[behind_own] = dues[behind_own] + 1
        safe = max(_LEAST_SAFE_SHARE, _SAFE_SHARE - self._arrival_load) * turns - margin
        day_end = self._day_end(loads[-1]) + float(np.median(workload.tails)) + margin + 1
        latest = np.where(is_late, targets, np.minimum(targets, day_end)) - workload.tails - margin
        sizes = self._sizes(orders, work, dues) * np.where(is_late, _SIZE_IF_DEFERRED, 1)
        deadlines = Deadlines(safe.tolist(), latest.tolist())
        placed, ends = sequence(work, self._busy, self._capacity, sizes, deadlines)
        self._busy = self._busy + work.sum(0)

        ends = self._behind_arrivals(ends, latest, sizes) + workload.tails
        # The cutoffs say which orders are late, and more surely than these rough times do.
        ends = np.where(is_late, np.maximum(ends, dues + margin), np.minimum(ends, dues))
        finishes = np.maximum(ends, workload.shortest_trips).tolist()
        self.finishes |= {orders[n].order_id: now + int(finishes[n]) for n in placed}
        aims = np.minimum(targets, np.maximum(day_end, dues))
        self.deferred |= {orders[n].order_id: now + int(aims[n]) for n in placed if is_late[n]}
        for (order, number, options), choice in zip(workload.flexible, chosen, strict=True):
            self.buffers[orders[order].order_id, number] = options[choice].buffer

    def add_as_they_came(self, orders: Sequence[DayOrder], workload: Workload) -> None:
        """Only forecast the orders of one priority."""
        undated = np.full(len(orders), np.inf)
        cutoffs = self._cutoffs(orders, undated, np.zeros(len(orders), bool), 0)
        loads = self._busy + workload.with_choices(choose_zones(workload, cutoffs)).cumsum(0)
        self._busy, busiest = loads[-1], (loads / cutoffs.rates).argmax(1).tolist()
        for n, (order, resource) in enumerate(zip(orders, busiest, strict=True)):
            end = self._capacity.time_for(resource, loads[n, resource]) + workload.tails[n]
            self.finishes[order.order_id] = self._request.now + int(end)

    def _cutoffs(
        self, orders: Sequence[DayOrder], dues: Floats, is_lost: Flags, margin: float
    ) -> Cutoffs:
        """One for each due time and each end of grace; if those are many, for some of them."""
        targets, graces = dues + self._grace * is_lost, dues + self._grace
        times = np.unique(np.concatenate([targets, graces]))
        times = times[np.isfinite(times)]
        if len(times) > _MOST_CUTOFFS:
            # Closer together at first, where the plan is about to be carried out.
            spread = np.linspace(0, 1, _MOST_CUTOFFS + 1)[1:] ** 2 * (len(times) - 1)
            shared, counts = np.unique(targets[np.isfinite(targets)], return_counts=True)
            trucks = shared[counts >= max(2, len(orders) / (2 * _MOST_CUTOFFS))]
            times = np.union1d(times[spread.astype(int)], trucks)
        room = [self._room_by(time, margin) for time in times.tolist()]
        was_deferred = [order.order_id in self._request.deferred for order in orders]
        return Cutoffs(
            times=times,
            room=np.array([*room, np.full(len(self._busy), np.inf)]),
            of_order=np.searchsorted(times, targets),
            if_deferred=np.searchsorted(times, graces),
            costs=np.where(was_deferred, _COST_IF_DEFERRED_BEFORE, 1.0),
            busy=self._busy,
            rates=self._capacity.rates,
        )

    def _day_end(self, loads: Floats) -> float:
        """When the resources are done, which no long trip should outlast; never, if more comes."""
        if self._arrival_load:
            return np.inf
        return max(self._capacity.time_for(n, load) for n, load in enumerate(loads.tolist()))

    def _room_by(self, time: float, margin: float) -> Floats:
        capacity, notice = self._capacity, self._request.arrivals.notice
        arriving = 0 if notice is None else max(0, time - notice) * self._arrival_load
        lost = margin + self._rides / 2 + _ARRIVING_FOR_THE_CUTOFF * arriving
        return capacity.work_by(time) - capacity.rates * lost

    def _note_pressures(self, cutoffs: Cutoffs, loads: Floats, mean_stop: float) -> None:
        spans, room = loads / cutoffs.rates, cutoffs.room / cutoffs.rates
        room[-1] = spans[-1, :-2].max()
        slack = (room - spans).clip(0) / (_SLACK_SCALE * room.clip(0) + mean_stop)
        has_work = loads > cutoffs.busy
        self.pressures = np.maximum(self.pressures, (np.exp(-slack) * has_work).max(0))

    def _sizes(self, orders: Sequence[DayOrder], work: Floats, dues: Floats) -> Floats:
        """The pickers' time that each order takes from the others, less for one that is old."""
        rates = self._capacity.rates
        sizes: Floats = work[:, :-2] @ ((_LEAST_PRESSURE + self.pressures) / rates)[:-2]
        waited = self._request.now - np.array([order.accepted_at for order in orders])
        ageing = max(_LEAST_AGEING, float((work.sum(0) / rates).max()))
        sizes /= 1 + (waited / ageing) ** 2 * np.isinf(dues)
        return sizes

    def _behind_arrivals(self, turns: Floats, latest: Floats, sizes: Floats) -> Floats:
        """Smaller orders that are still to come will go first, while a due time allows it."""
        by_size = np.argsort(sizes, kind="stable")
        smaller = np.empty(len(sizes))
        smaller[by_size] = sizes[by_size].cumsum() / sizes.sum()
        ahead = _ARRIVING_AHEAD * np.maximum(smaller, turns / turns.max())
        delayed: Floats = np.minimum(turns / (1 - self._arrival_load * ahead), latest)
        return np.maximum(turns, delayed)
