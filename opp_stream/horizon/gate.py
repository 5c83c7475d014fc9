"""Decides which planned container, if any, the floor can take now."""

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state import State
from opp_stream.horizon.tentative import Slot
from opp_stream.solver.wave import Trip

P = {"K": 10, "wait": 450}


def choose(state: State, at: Ticks) -> tuple[Slot, Trip] | None:
    first = state.books.orders[state.plan.slots[0].trip.order_id].priority
    if first < state.backlog.rush_priority:
        return None
    for slot in state.plan.slots[: P["K"]]:
        if state.books.orders[slot.trip.order_id].priority < first:
            break
        if trip := _walk(state, slot.trip, at):
            return slot, trip
    return None


def _walk(state: State, trip: Trip, at: Ticks) -> Trip | None:
    layout, expected = state.crew.layout, state.outlook.latest
    here, free, picks, waited = None, at, [], 0
    for pick in sorted(
        trip.picks, key=lambda p: state.belt.loop.stops_until(None, "left", p.buffer)
    ):
        if pick.buffer != here:
            free += layout.hop(here, pick.buffer)
            room = layout.capacity[pick.buffer]
            if (
                room is not None
                and sum(a <= free < b for a, b in expected.stays.get(pick.buffer, ())) >= room
            ):
                return None
        start = free
        for a, b in expected.busy.get(pick.picker, ()):
            if a <= start < b:
                start = b
        waited += start - free
        here, free = pick.buffer, start + pick.end - pick.start
        picks.append(pick._replace(start=start, end=free))
    return Trip(trip.order_id, at, tuple(picks)) if waited <= P["wait"] else None
