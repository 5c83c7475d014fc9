"""Writes the floor and the planned trips into the search's tables, and reads the result back."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.compiled import arrays
from opp_stream.solver.compiled.arrays import NEVER, NOBODY
from opp_stream.solver.floor_state import (
    FloorAdvice,
    FloorState,
    LineKey,
    Memory,
    OnTheBelt,
    PickerChoice,
)
from opp_stream.solver.lookahead.locations import LocationOptions
from opp_stream.solver.lookahead.tables import new_search
from opp_stream.solver.wave import Pick, Trip, Wave

_FADING = 0.98
"""What is left of a remembered urgency after a second, so that chance finds do not pile up."""


class _PickRow(NamedTuple):
    order_id: str
    line: int
    container: int
    buffer: int
    picker: int
    work: Ticks
    in_hand_for: Ticks | None = None


class LookaheadScenario:
    """The containers on the belt come first in the tables, and then one for each trip."""

    def __init__(
        self,
        wave: Wave,
        state: FloorState,
        trips: Sequence[Trip],
        locations: LocationOptions,
        futures: int,
    ) -> None:
        self._layout, self._state, self.trips = wave.layout, state, trips
        self.keys = [(trip.order_id, min(pick.line for pick in trip.picks)) for trip in trips]
        self._buffers = {name: n for n, name in enumerate(wave.layout.travel)}
        self._pickers = {name: n for n, name in enumerate(wave.layout.pickers)}
        self._riders = sorted(state.containers, key=lambda c: c.picks[0].in_hand_for is None)
        self._open_picks = [pick for rider in self._riders for pick in rider.picks]
        self._rows = list(self._pick_rows())
        self._options = [locations.options(t.order_id, pick) for t in trips for pick in t.picks]
        order_ids = [c.order_id for c in self._riders] + [trip.order_id for trip in trips]
        self._orders = {order_id: n for n, order_id in enumerate(dict.fromkeys(order_ids))}
        movable = [n for n, pick in enumerate(self._open_picks) if pick.choice is PickerChoice.NOW]

        self.floor = arrays.new_floor(
            wave.layout,
            containers=len(order_ids),
            at_depot=len(trips),
            picks=len(self._rows),
            futures=1 + futures,
            exits=len(state.exits),
        )
        self.search = new_search(
            self.floor,
            orders=len(self._orders),
            options=sum(map(len, self._options)),
            movable=len(movable),
        )
        self.search.movable[:] = movable
        self._write_surroundings()
        self._write_containers(wave, order_ids)
        self._write_picks()
        self._recall(state.memory)

    @property
    def in_hand_for(self) -> dict[int, Ticks]:
        """By pick."""
        return {n: p.in_hand_for for n, p in enumerate(self._open_picks) if p.in_hand_for}

    def _pick_rows(self) -> Iterator[_PickRow]:
        buffers, pickers = self._buffers, self._pickers
        for n, (order_id, picks, _) in enumerate(self._riders):
            for p in picks:
                where = (
                    buffers[p.buffer],
                    NOBODY if p.choice is PickerChoice.LATER else pickers[p.picker],
                )
                yield _PickRow(order_id, p.line, n, *where, p.standard, p.in_hand_for)
        for n, (order_id, _, planned) in enumerate(self.trips, len(self._riders)):
            own_seconds = self._state.orders[order_id].pick_seconds
            for pick in planned:
                work = self._layout.pick_ticks(pick.quantity, own_seconds.get(pick.line))
                yield _PickRow(order_id, pick.line, n, buffers[pick.buffer], NOBODY, work)

    def _write_surroundings(self) -> None:
        floor, state = self.floor, self._state
        # Not the wave's `earliest`: each look would put the next release off by that much again.
        floor.belt["depot_opens"] = state.depot_opens
        floor.exits[:] = state.exits
        floor.pickers["pace"] = [state.paces.get(name, 1) for name in self._pickers]
        floor.pickers["starts_at"] = [
            self._buffers.get(state.places.get(name, ""), NOBODY) for name in self._pickers
        ]
        orders = [state.orders[order_id] for order_id in self._orders]
        self.search.orders["waited"] = [order.waited for order in orders]
        self.search.orders["due"] = [NEVER if o.due is None else o.due for o in orders]

    def _write_containers(self, wave: Wave, order_ids: Sequence[str]) -> None:
        containers, on_belt = self.floor.containers, len(self._riders)
        sizes = np.array([len(c.picks) for c in self._riders] + [len(t.picks) for t in self.trips])
        containers["picks"], containers["first"] = sizes, sizes.cumsum() - sizes
        containers["order"] = [self._orders[order_id] for order_id in order_ids]
        priorities = {demand.order_id: demand.priority for demand in wave.demands}
        containers["priority"][on_belt:] = [priorities[trip.order_id] for trip in self.trips]
        containers["start"][:on_belt] = [_start_of(rider) for rider in self._riders]
        containers["origin"][:on_belt] = [self._buffers[c.picks[0].buffer] for c in self._riders]
        containers["not_before"][:on_belt] = [max(0, c.arrives or 0) for c in self._riders]

    def _write_picks(self) -> None:
        picks, choices, on_belt = self.floor.picks, self.search.choices, len(self._open_picks)
        _, _, container, buffer, picker, work, in_hand_for = zip(*self._rows, strict=True)
        picks["buffer"], picks["picker"], picks["work"] = buffer, picker, work
        picks["in_hand"] = [ticks is not None for ticks in in_hand_for]
        picks["holder"][:on_belt] = [self._pickers[pick.picker] for pick in self._open_picks]
        choices["container"] = container
        counts = np.array([len(options) for options in self._options], np.int64)
        choices["options"][on_belt:], choices["first"][on_belt:] = counts, counts.cumsum() - counts
        self.search.buffers[:] = [self._buffers[o.buffer] for some in self._options for o in some]

    def _recall(self, memory: Memory) -> None:
        floor, age = self.floor, self._state.memory_age
        fading = _FADING ** (age / 10)
        floor.picks["urgency"] = [fading * memory.urgencies.get(row[:2], 0) for row in self._rows]
        for n, key in enumerate(self.keys, len(self._riders)):
            if release := memory.releases.get(key):
                floor.containers[n]["allowance"] = release[0]
                floor.containers[n]["not_before"] = max(0, release[1] - age)

    def adopt(self, locations: Sequence[Trip], sequence: Sequence[LineKey]) -> None:
        """Take one plan's locations and another's sequence, as far as they still apply."""
        floor, choices, on_belt = self.floor, self.search.choices, len(self._riders)
        wanted = {(trip.order_id, p.line): p.location for trip in locations for p in trip.picks}
        for n, options in enumerate(self._options, len(self._open_picks)):
            if len(options) > 1:
                location = wanted.get(self._rows[n][:2])
                chosen = next((k for k, o in enumerate(options) if o.location == location), 0)
                choices[n]["chosen"] = chosen
                floor.picks[n]["buffer"] = self._buffers[options[chosen].buffer]
        turns = {key: turn for turn, key in enumerate(sequence)}
        ranks = [turns.get(key, own - 0.5) for own, key in enumerate(self.keys)]
        floor.sequence[:] = on_belt + np.lexsort((ranks, -floor.containers["priority"][on_belt:]))

    def read_trips(self, releases: Sequence[Ticks]) -> list[Trip]:
        """The trips in the plan's sequence, timed by the run that is in the tables."""
        on_belt, timed, trips = len(self._riders), self._timed_picks(), []
        chosen = self.search.choices["chosen"].tolist()
        firsts, released = (self.floor.containers[f].tolist() for f in ("first", "released"))
        for n in self.floor.sequence.tolist():
            trip, picks = self.trips[n - on_belt], []
            delay = releases[n - on_belt] - released[n]
            for index, old in enumerate(trip.picks, firsts[n]):
                location, buffer, _ = self._options[index - len(self._open_picks)][chosen[index]]
                picker, start, end = timed[index]
                where = location, buffer, picker
                picks.append(
                    Pick(old.line, old.sku, old.quantity, *where, start + delay, end + delay)
                )
            picks.sort(key=lambda pick: (self._buffers[pick.buffer], pick.start))
            trips.append(Trip(trip.order_id, releases[n - on_belt], tuple(picks)))
        return trips

    def read_advice(self) -> FloorAdvice:
        floor, timed, on_belt = self.floor, self._timed_picks(), len(self._riders)
        urgencies = floor.picks["urgency"].tolist()
        releases = floor.containers[["allowance", "not_before"]][on_belt:].tolist()
        open_picks = list(enumerate(self._open_picks))
        memory = Memory(
            rules=dict(zip(arrays.RULES.names or (), floor.rules[0].tolist(), strict=True)),
            sequence=[self.keys[n - on_belt] for n in floor.sequence.tolist()],
            urgencies={row[:2]: u for row, u in zip(self._rows, urgencies, strict=True) if u},
            releases={key: r for key, r in zip(self.keys, releases, strict=True) if any(r)},
        )
        moved = {
            pick.instruction_id: timed[n][0]
            for n, pick in open_picks
            if pick.choice is PickerChoice.NOW and timed[n][0] != pick.picker
        }
        return FloorAdvice(
            {pick.instruction_id: timed[n][1] for n, pick in open_picks}, moved, memory
        )

    def _timed_picks(self) -> dict[int, tuple[str, Ticks, Ticks]]:
        """Each pick's picker, start and end. A leg's time is shared out among its picks."""
        floor, names, timed = self.floor, list(self._pickers), {}
        route, legs = (
            floor.route.tolist(),
            floor.legs[floor.legs["done_in_run"] == floor.belt["run"]],
        )
        for first, count, picker, start, end, work in legs[
            ["first", "picks", "taken_by", "start", "end", "work"]
        ].tolist():
            stretch, at = (end - start) / work, float(start)
            for index in route[first : first + count]:
                until = at + stretch * self._rows[index].work
                timed[index] = names[picker], math.floor(at), max(math.floor(until), int(at) + 1)
                at = until
        return timed


def _start_of(container: OnTheBelt) -> int:
    if container.arrives is not None:
        return arrays.RIDING
    return arrays.QUEUEING if container.picks[0].in_hand_for is None else arrays.IN_HAND
