"""Runs a site with `feedback: none`, where the floor is taken to follow the plan."""

from collections.abc import Sequence

from opp_stream.domain.ticks import Ticks, to_ticks
from opp_stream.horizon.release import freezing
from opp_stream.horizon.settling import instructions
from opp_stream.horizon.state import reservations
from opp_stream.horizon.state.forecast import HOLD, Forecast, forecast
from opp_stream.horizon.state.records import ContainerRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.tentative import Slot, shifted
from opp_stream.solver.model.timetable import Timetable
from opp_stream.solver.wave import Pick, Trip

_MOST_WITHOUT_DAY_PLAN = 100


class OpenLoop:
    """Freezes containers at their planned times, and marks picks done at theirs."""

    flow_weight = 0.0
    allows_laps = True
    due_margin: Ticks = 0
    refills_at = 0.5

    def __init__(self, state: SiteState) -> None:
        self._state = state
        self._notice = to_ticks(state.site.waves.freeze_seconds)
        self.wake_at: Ticks | None = None

    @property
    def wave_size(self) -> int:
        return self._state.site.waves.horizon_orders

    @property
    def wants_day_plan(self) -> bool:
        """For the orders that no wave holds, and to choose which of many give way if some must."""
        backlog = self._state.backlog
        return len(backlog) > self.wave_size or len(backlog.dated) > _MOST_WITHOUT_DAY_PLAN

    def catch_up(self, now: Ticks) -> None:
        state, belt = self._state, self._state.belt
        if belt.disturbed and belt.running:
            belt.move_on(now)
            self._retime(now)
        until = belt.time(now)
        for container in [] if belt.disturbed else belt.under_way():
            for pick in belt.ahead(container):
                if pick.held or pick.end > until:
                    break
                instructions.finish(state, pick, now)
                belt.send_to_exit(container, now)
        belt.move_on(now)

    def release(self, now: Ticks, solving: bool) -> None:
        """While a wave is solved, only the containers that it takes as fixed may be frozen."""
        state, plan = self._state, self._state.plan
        self.wake_at = None
        if state.belt.disturbed:
            self.catch_up(now)
        if not state.belt.running:
            return
        timetable = None
        while slot := self._next_slot(solving):
            # A late answer or a late timer moves the whole plan, never a release into the past.
            plan.delay += max(0, now - plan.release(slot))
            if plan.release(slot) > now + self._notice:
                self.wake_at = plan.release(slot) - self._notice
                break
            if not reservations.still_holds(state, state.store.orders[slot.trip.order_id]):
                plan.drop(slot.trip.order_id)
                plan.redo(now)
                break
            timetable = timetable or Timetable(state.crew.layout, self.taken(now).commitments)
            trip = plan.trip(slot)
            if not timetable.fits(trip):
                trip = self._postpone(slot, timetable.place(trip, trip.release), now)
            if trip.release <= now + self._notice:
                timetable.add(trip)
                freezing.freeze(state, slot, trip, now)
        ends = [pick.end for pick in self._next_picks() if not pick.held]
        self.wake_at = min(ends if self.wake_at is None else [*ends, self.wake_at], default=None)

    def wants_work(self, now: Ticks) -> bool:
        return False

    def looks_ahead_at(self, now: Ticks) -> None:
        """A floor that follows the plan needs no lookahead."""

    def floor_state(self, wave: object, now: Ticks, *, between_waves: bool) -> None:
        """Nor a state for one."""

    def follow(self, advice: object, asked_at: Ticks, now: Ticks) -> None:
        """Nor its advice."""

    def weight(self, waited: Ticks) -> float:
        return 1.0

    def fixed_until(self, answer_by: Ticks) -> Ticks:
        """Containers due before the answer comes keep their place in the old plan."""
        return answer_by

    def taken(self, now: Ticks, but_for: Sequence[ContainerRecord] = ()) -> Forecast:
        """What the frozen containers occupy, by their published times."""
        state, taken = self._state, Forecast()
        for container in (c for c in state.belt.riding.values() if c not in but_for):
            picks = [p for p in state.store.picks_in[container.id] if p.state != "withdrawn"]
            self._occupy(taken, container, sorted(picks, key=lambda p: (p.held, p.start)), now)
        # A picker may still be walking from their last pick, though its container has gone.
        for picker, buffer in state.activity.places.items() if state.crew.layout.walk else ():
            taken.busy[picker].append(
                (state.activity.free_since[picker] - 1, state.activity.free_since[picker])
            )
            taken.busy_at[picker].append(buffer)
        return taken

    def _occupy(
        self, taken: Forecast, container: ContainerRecord, picks: list[PickRecord], now: Ticks
    ) -> None:
        layout = self._state.crew.layout
        here, leaves = None, container.release
        for pick in picks:
            if pick.buffer not in layout.travel:
                continue
            arrives = leaves + layout.hop(here, pick.buffer)
            here, leaves = pick.buffer, now + HOLD if pick.held else pick.end
            if leaves > now:
                taken.stays[here].append((min(arrives, leaves), leaves))
            if pick.held:
                break
            if leaves > now:
                taken.busy[pick.picker].append((pick.start, pick.end))
                taken.busy_at[pick.picker].append(pick.buffer)
        exit_at = max(container.exit_at or 0, leaves + layout.to_exit(here) if picks else 0)
        taken.rides[container.id] = (container.release, exit_at)

    def _next_picks(self) -> list[PickRecord]:
        belt = self._state.belt
        return [belt.ahead(container)[0] for container in belt.under_way()]

    def _next_slot(self, solving: bool) -> Slot | None:
        state = self._state
        for slot in state.plan.slots:
            order = state.store.orders[slot.trip.order_id]
            if not solving or slot.fixed:
                return slot if order.priority >= state.backlog.rush_priority else None
        return None

    def _postpone(self, slot: Slot, placed: Trip, now: Ticks) -> Trip:
        """Keep the plan's order: all that follows a container that must wait waits as well."""
        plan = self._state.plan
        plan.delay += placed.release - plan.release(slot)
        slot.trip = shifted(placed, -slot.origin - plan.delay)
        plan.redo(now + to_ticks(self._state.site.waves.window_seconds))
        return placed

    def _retime(self, now: Ticks) -> None:
        """Let an exception's delays run through the frozen work. No pick gets earlier."""
        state, belt = self._state, self._state.belt
        ahead = {container: belt.ahead(container) for container in belt.under_way()}
        at_depot = [
            container
            for container, picks in ahead.items()
            if belt.at_depot(container, now)
            and all(state.crew.serves(pick.picker, pick.buffer) for pick in picks)
        ]
        launched = [container for container in ahead if container not in at_depot]
        expected = forecast(map(belt.rider, launched), belt.loop, state.eta.conditions(now))
        for container in launched:
            self._follow(ahead[container], expected, now)

        timetable = Timetable(state.crew.layout, self.taken(now, at_depot).commitments)
        for container in sorted(at_depot, key=lambda container: container.release):
            self._refit(container, ahead[container], timetable)
        belt.forget_reroutes()
        belt.disturbed = False

    def _follow(self, picks: Sequence[PickRecord], expected: Forecast, now: Ticks) -> None:
        after = now
        for pick in picks:
            times = expected.times.get(pick.id)
            pick.held = times is None
            # A held pick keeps its place in the order, since its times are what gives that.
            start = max(pick.start, after)
            self._set_times(pick, *times or (start, start + pick.end - pick.start))
            after = pick.end

    def _refit(
        self, container: ContainerRecord, picks: Sequence[PickRecord], timetable: Timetable
    ) -> None:
        # A pick opens its stop once those before it are withdrawn, and then takes the visit too.
        visit, planned = self._state.crew.layout.visit, list[Pick]()
        for p in picks:
            opens_stop = not planned or planned[-1].buffer != p.buffer
            end = p.start + p.standard + visit * opens_stop
            planned.append(
                Pick(p.line, p.sku, p.quantity, p.location, p.buffer, p.picker, p.start, end)
            )
        grew = any(new.end > old.end for new, old in zip(planned, picks, strict=True))
        trip = Trip(container.order_id, container.release, tuple(planned))
        if grew or container.id in self._state.belt.rerouted or not timetable.fits(trip):
            trip = timetable.place(trip, container.release)
        timetable.add(trip)
        if trip.release != container.release:
            container.release = container.since = trip.release
        for pick, placed in zip(picks, trip.picks, strict=True):
            pick.held = False
            self._set_times(pick, placed.start, placed.end)

    def _set_times(self, pick: PickRecord, start: Ticks, end: Ticks) -> None:
        if start != pick.start or end > pick.end:
            pick.start, pick.end = start, end
