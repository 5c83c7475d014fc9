"""Closes waves, asks for them to be solved, and takes the answers."""

import heapq
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import TypeAlias

from opp_stream.domain.outputs import WaveSummary
from opp_stream.domain.ticks import Ticks, to_datetime, to_seconds, to_ticks
from opp_stream.horizon import freezing
from opp_stream.horizon.by_clock import ByClock
from opp_stream.horizon.by_feedback import ByFeedback
from opp_stream.horizon.effects import WaveRequest
from opp_stream.horizon.records import OrderRecord, Piece
from opp_stream.horizon.state import State
from opp_stream.horizon.tentative import Draft, Slot
from opp_stream.solver.wave import Commitments, Demand, Line, Schedule, Source, Span, Wave

Mode: TypeAlias = ByClock | ByFeedback

_HANDOVER_SECONDS = 0.2
"""Wall time for a wave to reach the solver and its answer to come back."""
_PACE_WORTH_PLANNING = 0.15
"""A pace this far from the standard is more than noise, and goes into the plan."""


@dataclass(slots=True)
class _Solving:
    request: WaveRequest
    new: list[OrderRecord]
    fixed: set[str]
    frozen_containers: int


class Waves:
    def __init__(self, state: State, mode: Mode, speed: float) -> None:
        self._state = state
        self._mode = mode
        self._settings = state.site.waves
        self._allowance = to_ticks((self._settings.solve_seconds + _HANDOVER_SECONDS) * speed)
        self._solving: _Solving | None = None
        self.recent: deque[WaveSummary] = deque(maxlen=50)

    @property
    def solving(self) -> bool:
        return self._solving is not None

    def closes_at(self, now: Ticks) -> Ticks | None:
        backlog, plan = self._state.backlog, self._state.plan
        if self.solving or not backlog:
            return None
        times = [] if plan.redo_at is None else [plan.redo_at]
        running_low = len(plan.slots) <= self._settings.horizon_orders // 2
        if running_low and len(backlog.waved) > len(plan.drafts):
            times.append(now)
        if backlog.fresh:
            times.append(
                next(iter(backlog.fresh.values())) + to_ticks(self._settings.window_seconds)
            )
            full = len(backlog.fresh) >= self._settings.max_orders
            if full or self._overtaken() or self._mode.wants_work(now):
                times.append(now)
        return min(times, default=None)

    def close(self, now: Ticks) -> WaveRequest:
        state, plan = self._state, self._state.plan
        fixed = self._fix_imminent(now)
        new = heapq.nsmallest(
            self._settings.max_orders, state.backlog.fresh, lambda o: (-o.priority, o.arrival)
        )
        wave = self._wave(self._within_horizon(new, fixed), fixed, now)
        request = WaveRequest(
            wave_id=state.books.new_id("W", now),
            closed_at=now,
            wave=wave,
            method=self._settings.method,
            time_limit=self._settings.solve_seconds,
        )
        self._solving = _Solving(request, new, fixed, len(state.belt.riding))
        plan.redo_at = None
        plan.changed_orders.clear()
        plan.freed_skus.clear()
        return request

    def accept(self, request: WaveRequest, schedule: Schedule, now: Ticks) -> None:
        """Take what still applies of an answer. Orders that changed meanwhile keep their draft."""
        if self._solving is None or self._solving.request.wave_id != request.wave_id:
            return
        solving, self._solving = self._solving, None
        state, plan = self._state, self._state.plan
        for order in solving.new:
            if order in state.backlog.fresh:
                state.backlog.mark_waved(order)
                state.books.save(order)
        drafts = _drafts(request, schedule)
        kept = solving.fixed | plan.changed_orders
        plan.replace({name: draft for name, draft in drafts.items() if name not in kept}, kept)
        plan.restocked(set(plan.freed_skus), now)
        if any(name in state.backlog.waved and name not in plan.drafts for name in drafts):
            plan.redo(now)
        for name, draft in list(plan.drafts.items()):
            if not draft.slots and not draft.waiting_for:
                freezing.settle_stock(state, state.books.orders[name])
        self._review_orders(request.closed_at + schedule.makespan)
        self._summarise(solving, schedule)

    def _overtaken(self) -> bool:
        """Whether a rush order has come that goes before something in the plan."""
        state = self._state
        last = state.plan.slots[-1:]
        rush = state.backlog.rush_priority
        return any(state.books.orders[slot.trip.order_id].priority < rush for slot in last)

    def _fix_imminent(self, now: Ticks) -> set[str]:
        """The orders that must go on freezing during the solve, or the belt would run dry."""
        state, plan = self._state, self._state.plan
        until, fixed = self._mode.fixed_until(now + self._allowance), set()
        for slot in plan.slots if state.belt.running else ():
            order = state.books.orders[slot.trip.order_id]
            if plan.release(slot) >= until or order.priority < state.backlog.rush_priority:
                break
            if not freezing.still_holds(state, order):
                break
            freezing.settle_stock(state, order)
            fixed.add(order.id)
        for slot in plan.slots:
            slot.fixed = slot.trip.order_id in fixed
        return fixed

    def _within_horizon(self, new: list[OrderRecord], fixed: set[str]) -> list[OrderRecord]:
        state = self._state
        waiting = sum(bool(draft.waiting_for) for draft in state.plan.drafts.values())
        orders = [order for order in state.backlog.waved.values() if order.id not in fixed] + new
        size = self._settings.horizon_orders + waiting
        chosen = heapq.nsmallest(size, orders, key=lambda order: order.urgency)
        return sorted(chosen, key=lambda order: order.arrival)

    def _wave(self, orders: list[OrderRecord], fixed: set[str], now: Ticks) -> Wave:
        state, plan = self._state, self._state.plan
        demands = [self._demand(order, now) for order in orders]
        skus = {line.sku for demand in demands for line in demand.lines}
        movable = (slot for slot in plan.slots if slot.trip.order_id not in fixed)
        return Wave(
            layout=state.crew.layout,
            demands=demands,
            sources={sku: self._sources(sku) for sku in skus},
            frozen=self._commitments([slot for slot in plan.slots if slot.fixed], now),
            earliest=self._allowance,
            paused_buffers=state.crew.paused,
            previous=[plan.trip(slot, since=now) for slot in movable],
            flow_weight=self._mode.flow_weight,
            allow_laps=state.belt.by_clock,
        )

    def _demand(self, order: OrderRecord, now: Ticks) -> Demand:
        return Demand(
            order_id=order.id,
            lines=tuple(self._line(piece) for piece in self._state.books.pending(order)),
            priority=order.priority,
            due=None if order.due is None else order.due - self._mode.due_margin - now,
            weight=self._mode.weight(now - order.accepted_at),
        )

    def _line(self, piece: Piece) -> Line:
        state = self._state
        seconds = piece.pick_seconds
        if state.books.head.paces:
            places = state.site.locations_by_sku[piece.sku]
            pace = fmean(state.outlook.pace(place.buffer) for place in places)
            if abs(pace - 1) > _PACE_WORTH_PLANNING:
                seconds = pace * to_seconds(state.crew.layout.pick_ticks(piece.quantity, seconds))
        return Line(
            piece.line, piece.sku, piece.quantity, seconds, piece.allow_split, piece.location
        )

    def _sources(self, sku: str) -> list[Source]:
        sources = []
        for place in self._state.site.locations_by_sku[sku]:
            spare = self._state.stock.spare(place.id)
            available = None if spare == float("inf") else max(0, int(spare))
            sources.append(Source(place.id, place.buffer, available))
        return sources

    def _commitments(self, fixed: list[Slot], now: Ticks) -> Commitments:
        taken = self._mode.taken(now)
        for slot in fixed:
            taken.add(self._state.plan.trip(slot), self._state.crew.layout)

        def from_now(spans: Iterable[Span]) -> list[Span]:
            return [(start - now, end - now) for start, end in spans]

        return Commitments(
            picks={picker: from_now(spans) for picker, spans in taken.busy.items()},
            stays={buffer: from_now(spans) for buffer, spans in taken.stays.items()},
            rides=from_now(taken.rides.values()),
        )

    def _review_orders(self, planned_until: Ticks) -> None:
        state = self._state
        state.backlog.planned_until = planned_until
        for order in state.backlog.waved.values():
            overdue = order.due is not None and order.due < planned_until
            if order.id in state.plan.drafts or (
                overdue and order.status and not order.status.late
            ):
                state.books.review(order)

    def _summarise(self, solving: _Solving, schedule: Schedule) -> None:
        summary = WaveSummary(
            site=self._state.site.site,
            wave_id=solving.request.wave_id,
            closed_at=to_datetime(solving.request.closed_at),
            orders=len(solving.new),
            planned_containers=len(schedule.trips),
            frozen_containers=solving.frozen_containers,
            makespan_seconds=to_seconds(schedule.makespan),
            lower_bound_seconds=to_seconds(schedule.lower_bound),
            solve_seconds=round(schedule.solve_seconds, 4),
            method=schedule.method,
            fallback=schedule.fallback,
            bottleneck=schedule.bottleneck and schedule.bottleneck.detail,
        )
        self.recent.append(summary)
        self._state.books.effects.messages.append(summary)


def _drafts(request: WaveRequest, schedule: Schedule) -> dict[str, Draft]:
    drafts = {demand.order_id: Draft() for demand in request.wave.demands}
    for trip in schedule.trips:
        drafts[trip.order_id].slots.append(Slot(trip, request.closed_at, request.wave_id))
    for short in schedule.unplanned:
        drafts[short.order_id].shortfalls.append(short)
    for order_id, buffers in schedule.waiting.items():
        drafts[order_id] = Draft(waiting_for=buffers)
    return drafts
