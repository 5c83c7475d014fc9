"""Closes waves, asks for them to be solved, and takes the answers."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from opp_stream.domain.outputs import WaveSummary
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_datetime, to_seconds, to_ticks
from opp_stream.horizon.effects import WaveRequest
from opp_stream.horizon.output import expected
from opp_stream.horizon.state import reservations
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.tentative import Draft, Slot
from opp_stream.horizon.waves.builder import Mode, build_wave
from opp_stream.horizon.waves.day import day_request
from opp_stream.horizon.waves.selection import in_turn, scarce_among, select, starving_order
from opp_stream.solver.day_plan import DayPlan
from opp_stream.solver.wave import Schedule, Wave

_HANDOVER_SECONDS = 0.2
"""Wall time for a wave to reach the solver and its answer to come back."""
_DAY_PLAN_LASTS, _DAY_PLAN_LASTS_AT_LEAST = 60 * TICKS_PER_SECOND, 15 * TICKS_PER_SECOND
_ORDERS_PLANNED_A_TICK = 4
"""New orders wait longer for a day plan the more it must hold, so that its cost stays level."""


@dataclass(slots=True)
class _Solving:
    request: WaveRequest
    is_wave: bool
    new: list[OrderRecord]
    fixed: set[str]
    frozen_containers: int


class WaveCycle:
    def __init__(self, state: SiteState, mode: Mode, speed: float) -> None:
        self._state = state
        self._mode = mode
        self._settings = state.site.waves
        self._allowance = to_ticks((self._settings.solve_seconds + _HANDOVER_SECONDS) * speed)
        self._solving: _Solving | None = None
        self._starving: OrderRecord | None = None
        self._day_planned_at: Ticks = 0
        self._day_planned_for: Mapping[str, tuple[str, ...]] = {}
        self.recent: deque[WaveSummary] = deque(maxlen=50)

    @property
    def solving(self) -> bool:
        return self._solving is not None

    def closes_at(self, now: Ticks) -> Ticks | None:
        """When the solver is next asked: for a day plan, a wave, or only to look ahead again."""
        if self.solving:
            return None
        times = [self._wave_due(now), self._mode.looks_ahead_at(now)]
        if self._state.backlog.waved and self._state.belt.running and self._mode.wants_day_plan:
            times.append(self._day_plan_due(before_wave=False))
        return min((at for at in times if at is not None), default=None)

    def _wave_due(self, now: Ticks) -> Ticks | None:
        backlog, plan = self._state.backlog, self._state.plan
        if not backlog:
            return None
        times = [] if plan.redo_at is None else [plan.redo_at]
        running_low = len(plan.slots) <= self._mode.refills_at * self._mode.wave_size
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
        if not self._mode.wants_day_plan:
            plan.follow(DayPlan())
        elif self._day_plan_due(before_wave=is_wave) <= now:
            return self._ask_for_day_plan(now)
        fixed = self._fix_imminent(now)
        new = in_turn(state, state.backlog.fresh, self._settings.max_orders if is_wave else 0)
        wave = self._build(new, fixed, now, is_wave=is_wave)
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
        if request.wave.day:
            self._take_day_plan(schedule.day, now)
            return
        self._mode.follow(schedule.advice, request.closed_at, now)
        if solving.is_wave:
            self._take_wave(solving, schedule, now)
        elif schedule.advice:
            self._take_new_trips(request, schedule, now)

    def _day_plan_due(self, *, before_wave: bool) -> Ticks:
        """A wave should find a plan that knows its new orders and who is at work."""
        state, lasts = self._state, _DAY_PLAN_LASTS
        if before_wave and state.plannable_layout().pickers != self._day_planned_for:
            return 0
        if before_wave and (state.backlog.fresh or not state.plan.turns):
            lasts = max(_DAY_PLAN_LASTS_AT_LEAST, len(state.backlog) // _ORDERS_PLANNED_A_TICK)
        return self._day_planned_at + min(lasts, _DAY_PLAN_LASTS)

    def _ask_for_day_plan(self, now: Ticks) -> WaveRequest:
        state, settings = self._state, self._settings
        layout = state.plannable_layout()
        wave = Wave(layout, (), {}, cp_sat=settings.cp_sat, day=day_request(state, now))
        request = WaveRequest("day", now, wave, settings.method, settings.solve_seconds)
        self._solving = _Solving(request, False, [], self._fix_imminent(now), 0)
        self._day_planned_for = layout.pickers
        state.plan.scarce_skus = scarce_among(state, state.backlog.wanting)
        return request

    def _take_day_plan(self, day: DayPlan | None, now: Ticks) -> None:
        """Without one, the last stands."""
        plan, self._day_planned_at = self._state.plan, now
        if day:
            if day.waiting.keys() != plan.day.waiting.keys():
                plan.redo(now)
            plan.follow(day)
            self._review(day.finishes, now)

    def _build(self, new: list[OrderRecord], fixed: set[str], now: Ticks, *, is_wave: bool) -> Wave:
        state, waved = self._state, self._state.backlog.waved
        if is_wave:
            orders = [order for order in waved.values() if order.id not in fixed] + new
            self._starving = starving_order(state, orders)
            orders = select(state, orders, self._mode.wave_size, self._starving)
        else:
            orders = [waved[n] for n, d in state.plan.drafts.items() if d.slots and n in waved]
            orders = in_turn(state, orders, len(orders), self._starving)
        return build_wave(state, self._mode, orders, self._starving, now, self._allowance)

    def _take_new_trips(self, request: WaveRequest, schedule: Schedule, now: Ticks) -> None:
        """The lookahead moves planned picks and releases, but plans no other units."""
        plan = self._state.plan
        drafts: dict[str, Draft] = {}
        for trip in schedule.trips:
            old = plan.drafts.get(trip.order_id)
            if old and old.slots and trip.order_id not in plan.changed_orders:
                draft = drafts.setdefault(trip.order_id, replace(old, slots=[]))
                draft.slots.append(Slot(trip, request.closed_at, old.slots[0].wave_id))
        plan.replace(drafts, [name for name in plan.drafts if name not in drafts])
        self._drop_stale(now)
        self._review([name for name, draft in plan.drafts.items() if draft.slots], now)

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
        self._review(plan.drafts, now)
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

    def _review(self, order_ids: Iterable[str], now: Ticks) -> None:
        """A quick look that spares most orders the work of a whole status."""
        state = self._state
        for order in filter(None, map(state.store.orders.get, order_ids)):
            end, shown = expected.planned_end(state, order), order.status
            is_plain = end is not None and shown and not (shown.waiting_for or order.released)
            if not is_plain or expected.is_news(order, end or 0, now):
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
