"""Closes waves, asks for them to be solved, and takes the answers."""

import heapq
from collections import deque
from dataclasses import dataclass, replace

from opp_stream.domain.outputs import WaveSummary
from opp_stream.domain.ticks import Ticks, to_datetime, to_seconds, to_ticks
from opp_stream.horizon.effects import WaveRequest
from opp_stream.horizon.output import status
from opp_stream.horizon.state import reservations
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.tentative import Draft, Slot
from opp_stream.horizon.waves.builder import Mode, build_wave
from opp_stream.solver.wave import Schedule

_HANDOVER_SECONDS = 0.2
"""Wall time for a wave to reach the solver and its answer to come back."""


@dataclass(slots=True)
class _Solving:
    request: WaveRequest
    is_wave: bool
    new: list[OrderRecord]
    fixed: set[str]
    frozen_containers: int


class Waves:
    def __init__(self, state: SiteState, mode: Mode, speed: float) -> None:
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
        """When the solver is next asked: for a wave, or only to look ahead again."""
        if self.solving:
            return None
        times = self._wave_due(now), self._mode.looks_ahead_at(now)
        return min((at for at in times if at is not None), default=None)

    def _wave_due(self, now: Ticks) -> Ticks | None:
        backlog, plan = self._state.backlog, self._state.plan
        if not backlog:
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
        due = self._wave_due(now)
        is_wave = due is not None and due <= now
        fixed = self._fix_imminent(now)
        new = heapq.nsmallest(
            self._settings.max_orders if is_wave else 0,
            state.backlog.fresh,
            lambda order: (-order.priority, order.arrival),
        )
        wave = build_wave(state, self._mode, new, fixed, now, self._allowance)
        floor = self._mode.floor_state(wave, now, between_waves=not is_wave)
        request = WaveRequest(
            wave_id=state.store.new_id("W", now) if is_wave else "lookahead",
            closed_at=now,
            wave=replace(wave, floor=floor),
            method=self._settings.method,
            time_limit=self._settings.solve_seconds,
        )
        self._solving = _Solving(request, is_wave, new, fixed, len(state.belt.riding))
        if is_wave:
            plan.redo_at = None
        plan.changed_orders.clear()
        plan.freed_skus.clear()
        plan.changed_locations.clear()
        return request

    def accept(self, request: WaveRequest, schedule: Schedule, now: Ticks) -> None:
        """Take what still applies of an answer. Orders that changed meanwhile keep their draft."""
        if self._solving is None or _identity(self._solving.request) != _identity(request):
            return
        solving, self._solving = self._solving, None
        self._mode.follow(schedule.advice, request.closed_at, now)
        if solving.is_wave:
            self._take_wave(solving, schedule, now)
        elif schedule.advice:
            self._take_new_trips(request, schedule, now)

    def _take_new_trips(self, request: WaveRequest, schedule: Schedule, now: Ticks) -> None:
        """The lookahead moves planned picks and releases, but plans no other units."""
        state, plan = self._state, self._state.plan
        drafts: dict[str, Draft] = {}
        for trip in schedule.trips:
            old = plan.drafts.get(trip.order_id)
            if old and old.slots and trip.order_id not in plan.changed_orders:
                draft = drafts.setdefault(trip.order_id, replace(old, slots=[]))
                draft.slots.append(Slot(trip, request.closed_at, old.slots[0].wave_id))
        plan.replace(drafts, [name for name in plan.drafts if name not in drafts])
        self._drop_stale(now)
        for order in map(state.store.orders.__getitem__, plan.drafts):
            if plan.drafts[order.id].slots and status.draft_needs_revision(state, order, now):
                state.store.review(order)

    def _take_wave(self, solving: _Solving, schedule: Schedule, now: Ticks) -> None:
        state, plan, request = self._state, self._state.plan, solving.request
        for order in solving.new:
            if order in state.backlog.fresh:
                state.backlog.mark_waved(order)
        drafts = _drafts(request, schedule)
        kept = solving.fixed | plan.changed_orders
        plan.replace({name: draft for name, draft in drafts.items() if name not in kept}, kept)
        self._drop_stale(now)
        if any(name in state.backlog.waved and name not in plan.drafts for name in drafts):
            plan.redo(now)
        for name, draft in list(plan.drafts.items()):
            if name not in kept and not draft.waiting_for:
                reservations.note_shortfalls(state, state.store.orders[name], now)
        for name, draft in list(plan.drafts.items()):
            if not draft.slots and not draft.waiting_for:
                reservations.settle_stock(state, state.store.orders[name])
        self._review_orders(request.closed_at + schedule.makespan, now)
        self._summarise(solving, schedule)

    def _drop_stale(self, now: Ticks) -> None:
        """Forget drafts that lack stock which has come since, or whose location has changed."""
        plan = self._state.plan
        if plan.changed_locations:
            plan.drop_users(plan.changed_locations, now)
        for name, draft in list(plan.drafts.items()) if plan.freed_skus else ():
            if any(short.sku in plan.freed_skus for short in draft.shortfalls):
                plan.drop(name)
                plan.redo(now)
            elif draft.waiting_for:
                plan.redo(now)

    def _overtaken(self) -> bool:
        """Whether a rush order has come that goes before something in the plan."""
        state = self._state
        last = state.plan.slots[-1:]
        rush = state.backlog.rush_priority
        return any(state.store.orders[slot.trip.order_id].priority < rush for slot in last)

    def _fix_imminent(self, now: Ticks) -> set[str]:
        """The orders that must go on freezing during the solve, or the belt would run dry."""
        state, plan = self._state, self._state.plan
        until, fixed = self._mode.fixed_until(now + self._allowance), set()
        for slot in plan.slots if state.belt.running else ():
            order = state.store.orders[slot.trip.order_id]
            if plan.release(slot) >= until or order.priority < state.backlog.rush_priority:
                break
            if not reservations.still_holds(state, order):
                break
            reservations.settle_stock(state, order)
            fixed.add(order.id)
        for slot in plan.slots:
            slot.fixed = slot.trip.order_id in fixed
        return fixed

    def _review_orders(self, planned_until: Ticks, now: Ticks) -> None:
        state = self._state
        state.backlog.planned_until = planned_until
        for order in state.backlog.waved.values():
            if order.id in state.plan.drafts:
                changed = status.draft_needs_revision(state, order, now)
            else:
                overdue = order.due is not None and order.due < planned_until
                changed = overdue and not (order.status and order.status.late)
            if changed:
                state.store.review(order)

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
        self._state.store.effects.messages.append(summary)


def _identity(request: WaveRequest) -> tuple[str, Ticks]:
    return request.wave_id, request.closed_at


def _drafts(request: WaveRequest, schedule: Schedule) -> dict[str, Draft]:
    planned = (demand.order_id for demand in request.wave.demands)
    drafts = {order_id: Draft() for order_id in planned if order_id not in schedule.postponed}
    for trip in schedule.trips:
        drafts[trip.order_id].slots.append(Slot(trip, request.closed_at, request.wave_id))
    for short in schedule.unplanned:
        drafts[short.order_id].shortfalls.append(short)
    for order_id, buffers in schedule.waiting.items():
        drafts[order_id] = Draft(waiting_for=buffers)
    return drafts
