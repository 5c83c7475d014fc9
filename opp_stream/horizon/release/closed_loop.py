"""Runs a site with `feedback: confirm`, where releases follow the floor and not the clock.

The lookahead decides, again and again as the floor moves on. This carries its decisions out, and
answers for the limits, so that advice which is stale or missing breaks no rule.
"""

from collections.abc import Mapping
from dataclasses import replace

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_seconds, to_ticks
from opp_stream.horizon.release import freezing
from opp_stream.horizon.release.hand_over import HandOvers
from opp_stream.horizon.release.snapshot import snapshot
from opp_stream.horizon.state import reservations
from opp_stream.horizon.state.forecast import Forecast
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.tentative import Slot, shifted
from opp_stream.solver.floor_state import FloorAdvice, FloorState, Memory
from opp_stream.solver.wave import Wave

_WATCH = 10 * TICKS_PER_SECOND
"""While containers are only being watched for delays."""
_LOOK_WHILE_RELEASING = 5 * TICKS_PER_SECOND
_LOOK_OTHERWISE = 12 * TICKS_PER_SECOND
_REPLAN = 90 * TICKS_PER_SECOND
"""The floor drifts, so a plan that is being used gets a new wave after this long."""
_REPLAN_UNADVISED = 10 * TICKS_PER_SECOND
_NOTICE = to_ticks(2.5)
"""What the depot gets, where there is the time. The later a choice is made, the better it is."""
_AGEING_SECONDS = 750
"""After this long an order's lead time counts double in a wave."""
_LEAST_CHOICE, _CHOICE_A_ZONE = 16, 4
_BATCH_A_PICKER, _MOST_SEARCHED = 24, 400
"""In orders without due times: up to here the search alone gives the shortest lead times."""
_PLACES_PER_PICKER = 3
"""Without advice, a roomier buffer counts as full at this."""


class ClosedLoop:
    flow_weight = 2.0
    allows_laps = False
    due_margin: Ticks = 120 * TICKS_PER_SECOND
    """Waves aim this much before a due time, since the floor will not keep to them."""
    refills_at = 0.75
    """The share of a wave that is left when the next is made."""

    def __init__(self, state: SiteState, speed: float) -> None:
        self._state = state
        self._notice = min(_NOTICE, to_ticks(state.site.waves.freeze_seconds))
        self._hand_overs = HandOvers(state, speed)
        self._to_hand_over: Mapping[str, str] = {}
        self._memory = Memory()
        self._advised_at: Ticks | None = None
        """The moment that the advice is for; None if the last answer had none."""
        self._has_lookahead = False
        """Once there has been advice, a look that fails is tried again."""
        self._answered_at: Ticks = 0
        self._silent: frozenset[str] = frozenset()
        self.wake_at: Ticks | None = None

    @property
    def wave_size(self) -> int:
        """Under a day plan, a wave holds only the orders that are near release."""
        layout, most = self._state.crew.layout, self._state.site.waves.horizon_orders
        near = _LEAST_CHOICE + _CHOICE_A_ZONE * max(len(layout.travel), len(layout.pickers))
        return min(near if self._state.plan.turns else _MOST_SEARCHED, most)

    @property
    def wants_day_plan(self) -> bool:
        """Whether too much waits for the lookahead's search to see what matters."""
        backlog, pickers = self._state.backlog, len(self._state.crew.layout.pickers)
        searched = min(
            _BATCH_A_PICKER * pickers, _MOST_SEARCHED, self._state.site.waves.horizon_orders
        )
        return len(backlog) > searched or len(backlog.dated) > _LEAST_CHOICE // 2 + pickers

    def catch_up(self, now: Ticks) -> None:
        self._state.belt.move_on(now)

    def release(self, now: Ticks, solving: bool) -> None:
        state, belt = self._state, self._state.belt
        self.wake_at = None
        if not belt.running:
            return
        belt.forget_reroutes()
        self._hand_overs.carry_out(self._to_hand_over, now)
        self._to_hand_over = {}
        while state.plan.slots and (opens_at := state.depot.opens_at(now)) is not None:
            if (choice := self._next_release(opens_at)) is None:
                break
            slot, leaves_at = choice
            # A person launches a container when they see it, so by then it must have its place.
            freeze_at = leaves_at - self._notice
            if state.depot.scans:
                freeze_at = max(opens_at, leaves_at - state.depot.lead_time)
            if freeze_at > now:
                self.wake_at = freeze_at
                break
            self._freeze(slot, now if state.depot.scans else leaves_at, now)
        state.eta.follow(now)
        if (silent := frozenset(belt.silent_pickers())) != self._silent:
            self._silent = silent
            state.plan.redo(now)
        if belt.riding:
            self.wake_at = min(now + _WATCH, self.wake_at or now + _WATCH)

    def _next_release(self, room_at: Ticks) -> tuple[Slot, Ticks] | None:
        """Priority is strict: nothing goes while an order of a higher one could."""
        state = self._state
        slots = state.plan.slots
        if unresponsive := self._unresponsive_pickers(room_at):
            slots = [s for s in slots if unresponsive.isdisjoint(p.picker for p in s.trip.picks)]
        priorities = [state.store.orders[slot.trip.order_id].priority for slot in slots]
        if not slots or max(priorities) < state.backlog.rush_priority:
            return None
        slot = slots[priorities.index(max(priorities))]
        if self._advised_at is None and self._is_sure_of_room(slot):
            return slot, room_at
        return slot, max(room_at, state.plan.release(slot))

    def _unresponsive_pickers(self, now: Ticks) -> set[str]:
        """They get no more containers, or the belt would be full of theirs before one is stuck."""
        belt, serving = self._state.belt, self._state.crew.layout.pickers
        overdue = self._state.eta.overdue_pickers(now)
        busy = {p for p in overdue if sum(map(belt.bound_for, serving.get(p, ()))) > 1}
        return busy.union(belt.silent_pickers())

    def _is_sure_of_room(self, slot: Slot) -> bool:
        belt, layout = self._state.belt, self._state.crew.layout
        useful = {at: _PLACES_PER_PICKER * len(layout.pickers_at(at)) for at in _stops(slot)}
        return all(
            belt.bound_for(at) < min(n, layout.capacity[at] or n) for at, n in useful.items()
        )

    def _freeze(self, slot: Slot, release: Ticks, now: Ticks) -> None:
        state, order_id = self._state, slot.trip.order_id
        if reservations.still_holds(state, state.store.orders[order_id]):
            freezing.freeze(state, slot, shifted(slot.trip, release - slot.trip.release), now)
            self._hand_overs.earn(len(slot.trip.picks))
            state.plan.redo(now + (_REPLAN_UNADVISED if self._advised_at is None else _REPLAN))
        else:
            state.plan.drop(order_id)
            state.plan.redo(now)

    def looks_ahead_at(self, now: Ticks) -> Ticks | None:
        """Often while containers may go, and ever more seldom while the floor says nothing."""
        belt, slots = self._state.belt, self._state.plan.slots
        if not self._has_lookahead or not belt.running:
            return None
        if not slots and len(belt.under_way()) < 2:
            return None
        if not slots and self._has_nothing_to_decide():
            return None
        room_at = self._state.depot.opens_at(now) if slots else None
        at = self._answered_at + _LOOK_OTHERWISE
        if self._advised_at is None:
            return at
        if room_at is not None:
            ahead_of_room = room_at - self._notice - TICKS_PER_SECOND
            at = min(at, max(self._answered_at + _LOOK_WHILE_RELEASING, ahead_of_room))
        heard_at = max((max(c.heard_at, c.release) for c in belt.riding.values()), default=now)
        at = max(at, self._answered_at + (self._answered_at - heard_at) // 4)
        choice_by = self._hand_overs.next_choice_by(self._advised_at, now)
        return at if choice_by is None else min(at, choice_by - TICKS_PER_SECOND)

    def _has_nothing_to_decide(self) -> bool:
        """On the belt: each picker has a lane to themselves, and serves it as it comes."""
        layout = self._state.crew.layout
        return not layout.pickers_choose and len(set(layout.pickers.values())) == len(
            layout.pickers
        )

    def floor_state(self, wave: Wave, now: Ticks, *, between_waves: bool) -> FloorState:
        waiting = (demand.order_id for demand in wave.demands)
        return replace(
            snapshot(self._state, self._hand_overs, waiting, now),
            memory=self._memory,
            memory_age=now - (self._advised_at or now),
            between_waves=between_waves,
        )

    def follow(self, advice: FloorAdvice | None, asked_at: Ticks, now: Ticks) -> None:
        self._answered_at = now
        self._has_lookahead |= advice is not None
        self._advised_at = asked_at if advice else None
        self._memory = advice.memory if advice else Memory()
        self._to_hand_over = advice.hand_overs if advice else {}
        starts = advice.starts if advice else {}
        self._state.eta.advised = {name: asked_at + start for name, start in starts.items()}

    def wants_work(self, now: Ticks) -> bool:
        """Whether a wave should close early, as its orders might go before its window ends."""
        state = self._state
        if self._advised_at is not None and len(state.plan.slots) >= 2 * len(
            state.crew.layout.pickers
        ):
            return False
        return state.belt.room_at(now) is not None and not state.depot.is_away(now)

    def weight(self, waited: Ticks) -> float:
        """Short orders first gives the best mean; growing weights keep long ones from starving."""
        return 1 + (to_seconds(waited) / _AGEING_SECONDS) ** 2

    def fixed_until(self, answer_by: Ticks) -> Ticks:
        return 0

    def taken(self, now: Ticks) -> Forecast:
        return self._state.eta.current(now)


def _stops(slot: Slot) -> set[str]:
    return {pick.buffer for pick in slot.trip.picks}
