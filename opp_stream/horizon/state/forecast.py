"""When the frozen containers will get their picks: a quick run of the floor, without noise."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import count

from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks
from opp_stream.horizon.state.loop import Loop, Move
from opp_stream.horizon.state.records import PickRecord
from opp_stream.solver.wave import Commitments, Span, Trip

HOLD = 3600 * TICKS_PER_SECOND
"""How long a container that waits for an absent picker is taken to keep its places."""

_LEFT_OF_AN_OVERDUE_PICK = 0.25


@dataclass(slots=True, eq=False)
class Rider:
    """A container on its way. The forecast uses it up."""

    id: str
    release: Ticks
    buffer: str | None
    move: Move
    since: Ticks
    picks: list[PickRecord]
    is_in_progress: bool = False
    """A pick of its present stop is done."""
    just_stopped: bool = False
    """Its next pick is the first of a stop."""


@dataclass(slots=True)
class Forecast:
    times: dict[str, Span] = field(default_factory=dict)
    """By instruction. One that is missing waits for an absent picker."""
    busy: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    busy_at: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The buffer of each span in `busy`."""
    stays: dict[str, list[Span]] = field(default_factory=lambda: defaultdict(list))
    rides: dict[str, Span] = field(default_factory=dict)
    overtakes: list[tuple[PickRecord, PickRecord]] = field(default_factory=list)
    """Where a picker should take the first before the second, but their list says otherwise."""

    def add(self, trip: Trip, layout: Layout) -> None:
        here, leaves = None, trip.release
        for pick in trip.picks:
            self.busy[pick.picker].append((pick.start, pick.end))
            self.busy_at[pick.picker].append(pick.buffer)
            self.stays[pick.buffer].append((leaves + layout.hop(here, pick.buffer), pick.end))
            here, leaves = pick.buffer, pick.end
        self.rides[f"trip {len(self.rides)}"] = (trip.release, leaves + layout.to_exit(here))

    @property
    def commitments(self) -> Commitments:
        return Commitments(self.busy, self.stays, list(self.rides.values()), self.busy_at)


@dataclass(frozen=True, slots=True)
class FloorConditions:
    now: Ticks
    serving: Mapping[str, tuple[str, ...]]
    """The buffers of each picker at work."""
    free_since: Mapping[str, Ticks]
    paces: Mapping[str, float]
    """By picker."""
    places: Mapping[str, str]
    """The buffer where each picker last picked."""
    advised: Mapping[str, Ticks]
    """Starts by instruction, in whose order pickers are to work from now on."""
    keeps_to_plan: bool
    """Whether pickers wait for an instruction's time, rather than start when they can."""


class _FloorEvent(IntEnum):
    """In the order that they happen within one tick: a place is freed before it is taken."""

    FINISH = 0
    ARRIVE = 1
    READY = 2
    CHOOSE = 3


def forecast(riders: Iterable[Rider], loop: Loop, conditions: FloorConditions) -> Forecast:
    return _ForecastRun(loop, conditions).through(riders)


def _place_in_lane(rider: Rider) -> tuple[bool, Ticks]:
    """One that has been picked into was within reach, whatever the estimate says."""
    return not (rider.is_in_progress or rider.picks[0].started_at is not None), rider.since


class _ForecastRun:
    def __init__(self, loop: Loop, conditions: FloorConditions) -> None:
        self._loop = loop
        self._given = conditions
        self._result = Forecast()
        self._events: list[tuple[Ticks, _FloorEvent, int, Rider, str]] = []
        self._serial = count()
        self._inside: dict[str, list[Rider]] = defaultdict(list)
        """By buffer, in the order that they came."""
        served = Counter(buffer for buffers in conditions.serving.values() for buffer in buffers)
        self._reach = {lane: max(1, served[lane]) for lane in loop.layout.lanes}
        """By lane: how many containers at its front can be reached."""
        self._queues: dict[str, list[Rider]] = defaultdict(list)
        self._free = dict(conditions.free_since)
        self._places = dict(conditions.places)

    def through(self, riders: Iterable[Rider]) -> Forecast:
        for rider in sorted(riders, key=_place_in_lane) if self._reach else riders:
            if (pick := rider.picks[0]).started_at is not None:
                self._free[pick.picker] = max(pick.started_at, self._free.get(pick.picker, 0))
            if rider.move == "entered":
                last_picked_here = self._free.get(pick.picker) == rider.since
                rider.just_stopped = not (rider.is_in_progress or last_picked_here)
                self._enter(rider, rider.picks[0].buffer, rider.since)
            else:
                self._ride_on(rider, rider.since)
        while self._events:
            at, event, _, rider, name = heapq.heappop(self._events)
            match event:
                case _FloorEvent.FINISH:
                    self._finish(rider, at)
                case _FloorEvent.ARRIVE:
                    self._arrive(rider, name, at)
                case _FloorEvent.READY:
                    self._queues[name].append(rider)
                    self._at(max(at, self._free.get(name, at)), _FloorEvent.CHOOSE, rider, name)
                case _FloorEvent.CHOOSE:
                    self._choose(name, at)
        return self._result

    def _at(self, at: Ticks, event: _FloorEvent, rider: Rider, name: str = "") -> None:
        heapq.heappush(self._events, (at, event, next(self._serial), rider, name))

    def _ride_on(self, rider: Rider, at: Ticks) -> None:
        target = rider.picks[0].buffer
        self._at(
            at + self._loop.ride(rider.buffer, rider.move, target),
            _FloorEvent.ARRIVE,
            rider,
            target,
        )

    def _arrive(self, rider: Rider, buffer: str, at: Ticks) -> None:
        room = self._loop.layout.capacity[buffer]
        if room is None or len(self._inside[buffer]) < room:
            # The rest of a short pick may come from the buffer that it was about to leave.
            stays = rider.is_in_progress and (rider.buffer, rider.move) == (buffer, "left")
            rider.just_stopped = not stays
            self._enter(rider, buffer, at)
        elif not self._attended(rider.picks[0]):
            self._hold(rider)
        else:
            rider.buffer, rider.move = buffer, "passed"
            rider.picks.sort(key=lambda pick: self._loop.stops_until(buffer, "passed", pick.buffer))
            self._ride_on(rider, at)

    def _enter(self, rider: Rider, buffer: str, at: Ticks) -> None:
        rider.buffer, rider.move, rider.since = buffer, "entered", at
        self._inside[buffer].append(rider)
        self._queue(rider, at)

    def _queue(self, rider: Rider, at: Ticks) -> None:
        pick = rider.picks[0]
        if self._attended(pick):
            not_before = max(pick.opened_at, pick.start if self._given.keeps_to_plan else 0)
            self._at(max(at, not_before), _FloorEvent.READY, rider, pick.picker)
        else:
            # Its place is left out of the count, or others would circle for ever in this run.
            self._leave(rider, pick.buffer, at)
            self._result.stays[pick.buffer].append((rider.since, self._given.now + HOLD))
            self._hold(rider)

    def _leave(self, rider: Rider, buffer: str, at: Ticks) -> None:
        self._inside[buffer].remove(rider)
        for front in self._inside[buffer][: self._reach.get(buffer, 0)]:
            picker = front.picks[0].picker
            self._at(max(at, self._free.get(picker, at)), _FloorEvent.CHOOSE, front, picker)

    def _is_in_reach(self, rider: Rider) -> bool:
        buffer = rider.picks[0].buffer
        return buffer not in self._reach or rider in self._inside[buffer][: self._reach[buffer]]

    def _attended(self, pick: PickRecord) -> bool:
        return pick.buffer in self._given.serving.get(pick.picker, ())

    def _hold(self, rider: Rider) -> None:
        self._result.rides[rider.id] = (rider.release, self._given.now + HOLD)

    def _choose(self, picker: str, at: Ticks) -> None:
        queue = self._queues[picker]
        queue = list(filter(self._is_in_reach, queue)) if self._reach else queue
        if not queue or self._free.get(picker, at) > at:
            return
        rider = self._next_of(queue, at)
        self._queues[picker].remove(rider)
        pick, layout = rider.picks[0], self._loop.layout
        work = pick.standard + layout.visit * rider.just_stopped
        ticks = max(1, round(work * self._given.paces.get(picker, 1.0)))
        if layout.walk:
            at = max(
                at,
                self._walk_begins(picker, at)
                + layout.walk_ticks(self._places.get(picker), pick.buffer),
            )
        self._places[picker], rider.just_stopped = pick.buffer, False
        end = at + ticks
        if not self._given.keeps_to_plan:
            end = max(end, self._given.now + round(ticks * _LEFT_OF_AN_OVERDUE_PICK))
        self._free[picker] = end
        self._result.times[pick.id] = (at, end)
        self._result.busy[picker].append((at, end))
        self._result.busy_at[picker].append(pick.buffer)
        self._at(end, _FloorEvent.FINISH, rider)
        self._at(end, _FloorEvent.CHOOSE, rider, picker)

    def _walk_begins(self, picker: str, at: Ticks) -> Ticks:
        """A plan has pickers set off as soon as they are free; otherwise they wait for work."""
        return self._free.get(picker, 0) if self._given.keeps_to_plan else at

    def _next_of(self, queue: list[Rider], at: Ticks) -> Rider:
        """So far pickers have gone by their lists. From now on they are to go by the advice."""
        listed = min(queue, key=lambda r: (r.picks[0].started_at is None, r.picks[0].start))
        if len(queue) == 1 or at <= self._given.now or listed.picks[0].started_at is not None:
            return listed
        advised = self._given.advised
        best = min(queue, key=lambda r: advised.get(r.picks[0].id, r.picks[0].start))
        first = best.picks[0]
        self._result.overtakes += (
            (first, other.picks[0])
            for other in queue
            if other is not best and other.picks[0].start <= first.start
        )
        return best

    def _finish(self, rider: Rider, at: Ticks) -> None:
        buffer = rider.picks.pop(0).buffer
        if rider.picks and rider.picks[0].buffer == buffer:
            self._queue(rider, at)
            return
        self._leave(rider, buffer, at)
        self._result.stays[buffer].append((rider.since, at))
        rider.move = "left"
        if rider.picks:
            self._ride_on(rider, at)
        else:
            self._result.rides[rider.id] = (rider.release, at + self._loop.layout.to_exit(buffer))
