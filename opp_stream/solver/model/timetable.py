"""Who and what is taken when, and where one more container fits (R4 to R7)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from itertools import chain, groupby, repeat

from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import Ticks
from opp_stream.solver.model.lane import Lane, Stay
from opp_stream.solver.model.profile import Profile
from opp_stream.solver.model.route import Leg, Route, Run
from opp_stream.solver.wave import Commitments, Span, Trip


class Timetable:
    """The pickers, buffers, belt and depot over time. Only limited ones have a profile."""

    def __init__(self, layout: Layout, commitments: Commitments | None = None) -> None:
        taken = commitments or Commitments()
        self.layout = layout
        self.pickers: dict[str, Profile] = defaultdict(partial(Profile, 1))
        self.pickers.update({name: Profile(1, spans) for name, spans in taken.picks.items()})
        self.walkers = {
            (picker, buffer): Profile(1, _with_walks(layout, taken, picker, buffer))
            for picker, buffers in layout.pickers.items()
            for buffer in (buffers if layout.walk and len(buffers) > 1 else ())
        }
        """When a picker with several buffers cannot pick at one: picks, and walks to and fro."""
        self.buffers = {
            name: Profile(capacity, taken.stays.get(name, ()))
            for name, capacity in layout.capacity.items()
            if capacity
        }
        self.lanes = {
            name: Lane(len(layout.pickers_at(name)), taken.stays.get(name, ()))
            for name in layout.lanes
        }
        most, gap = layout.max_containers, layout.release_gap
        self.belt = Profile(most, taken.rides) if most else None
        self.depot = Profile(1, ((at, at + gap) for at, _ in taken.rides)) if gap else None

    def copy(self) -> "Timetable":
        twin = copy(self)
        twin.pickers = defaultdict(partial(Profile, 1))
        twin.pickers.update({name: profile.copy() for name, profile in self.pickers.items()})
        twin.walkers = {post: profile.copy() for post, profile in self.walkers.items()}
        twin.buffers = {name: profile.copy() for name, profile in self.buffers.items()}
        twin.lanes = {name: lane.copy() for name, lane in self.lanes.items()}
        twin.belt = self.belt and self.belt.copy()
        twin.depot = self.depot and self.depot.copy()
        return twin

    def fits(self, trip: Trip) -> bool:
        """Whether there is room for the trip at its own times."""
        return self.has_room(_as_run(trip))

    def place(self, trip: Trip, earliest: Ticks) -> Trip:
        """The same picks in the same order, at the first times that fit. Does not add it."""
        run = self.just_in_time(self.earliest_run(_as_run(trip).route, earliest))
        picks = tuple(
            pick._replace(start=start, end=start + pick.end - pick.start)
            for pick, start in zip(trip.picks, run.starts, strict=True)
        )
        return Trip(trip.order_id, run.release, picks)

    def add(self, trip: Trip) -> None:
        self.book(_as_run(trip))

    def post(self, picker: str, buffer: str) -> Profile:
        """When the picker is not free for a pick at this buffer."""
        return self.walkers.get((picker, buffer)) or self.pickers[picker]

    def has_room(self, run: Run) -> bool:
        own: dict[str, tuple[str, Ticks]] = {}
        for leg, start, picker in _steps(run) if self.walkers else ():
            if self.first_picker(leg._replace(pickers=(picker,)), start, own)[0] > start:
                return False
            own[picker] = leg.buffer, start + leg.duration
        for buffer, entered, began, left in stays_of(self.layout, run) if self.lanes else ():
            if buffer in self.lanes and any(self.lanes[buffer].delays(entered, began, left)):
                return False
        return all(
            start >= end or profile.room_since(start, end) == start
            for profile, start, end in self.uses(run)
        )

    def book(self, run: Run, places: int = 1) -> None:
        for profile, start, end in self.uses(run):
            profile.add(start, end, places)
        for leg, start, picker in _steps(run) if self.walkers else ():
            self.book_walks(picker, leg, start, places)
        for buffer, entered, began, left in stays_of(self.layout, run) if self.lanes else ():
            if lane := self.lanes.get(buffer):
                (lane.add if places > 0 else lane.remove)(Stay(entered, left, began))

    def cancel(self, run: Run) -> None:
        self.book(run, -1)

    def book_walks(self, picker: str, leg: Leg, start: Ticks, places: int = 1) -> None:
        for buffer in self.layout.pickers[picker] if (picker, leg.buffer) in self.walkers else ():
            walk = self.layout.walk_ticks(leg.buffer, buffer)
            self.walkers[picker, buffer].add(start - walk, start + leg.duration + walk, places)

    def uses(self, run: Run) -> Iterator[tuple[Profile, Ticks, Ticks]]:
        """Every place that a run takes, with its span."""
        layout = self.layout
        here, left = None, run.release
        for leg, start, picker in _steps(run):
            end = start + leg.duration
            yield self.pickers[picker], start, end
            if buffer := self.buffers.get(leg.buffer):
                yield buffer, left + layout.hop(here, leg.buffer), end
            here, left = leg.buffer, end
        if self.belt:
            yield self.belt, run.release, left + layout.to_exit(here)
        if self.depot:
            yield self.depot, run.release, run.release + layout.release_gap

    def earliest_run(self, route: Route, release: Ticks, soonest: Sequence[Ticks] = ()) -> Run:
        """The run with the earliest release from `release` on, and the earliest picks (from
        `soonest`, if given).

        A container cannot wait on the belt. So where it would meet a full buffer, the leg before
        is made to end later; that may overfill its own buffer, and so on back to the depot.
        """
        legs, layout = route.legs, self.layout
        origins = [None, *(leg.buffer for leg in legs)]
        hops = [layout.hop(here, leg.buffer) for here, leg in zip(origins, legs, strict=False)]
        starts, pickers = list(soonest) or [release] * len(legs), [""] * len(legs)
        at = 0
        while True:
            if at == 0 and self.depot:
                release = self.depot.first_room(release, layout.release_gap)
            left = starts[at - 1] + legs[at - 1].duration if at else release
            if at == len(legs):
                out = left + layout.to_exit(origins[-1])
                room = self.belt.room_since(release, out) if self.belt else release
                if room == release:
                    return Run(route, release, tuple(starts), tuple(pickers))
                release, at = room, 0
                continue
            leg, arrival = legs[at], left + hops[at]
            before = range(at if self.walkers else 0)
            own = {pickers[n]: (legs[n].buffer, starts[n] + legs[n].duration) for n in before}
            starts[at], pickers[at] = self.first_picker(leg, max(arrival, starts[at]), own)
            buffer = self.buffers.get(leg.buffer)
            room = buffer.room_since(arrival, starts[at] + leg.duration) if buffer else arrival
            lane = self.lanes.get(leg.buffer)
            if lane and room == arrival and origins[at + 2 : at + 3] != [leg.buffer]:
                # Its last leg here: the whole stay must keep its place in the lane.
                first, leaves = at, starts[at] + leg.duration
                while origins[first] == leg.buffer:
                    first -= 1
                entered = (
                    starts[first - 1] + legs[first - 1].duration if first else release
                ) + hops[first]
                to_enter, to_begin = lane.delays(entered, starts[first], leaves)
                if to_begin:
                    starts[first], at = starts[first] + to_begin, first
                    continue
                if to_enter:
                    at, room = first, arrival + to_enter
            if room == arrival:
                at += 1
            elif at == 0:
                release += room - arrival
            else:
                at -= 1
                starts[at] += room - arrival

    def just_in_time(self, run: Run, latest: Ticks | None = None) -> Run:
        """An unbooked run, released as late as its first pick and `latest` allow."""
        if not run.starts or run.route.legs[0].buffer in self.lanes:
            return run
        release = run.starts[0] - self.layout.travel[run.route.legs[0].buffer]
        if latest is not None:
            release = min(release, latest)
        gap = self.layout.release_gap
        while self.depot and release > run.release:
            if self.depot.room_since(release, release + gap) == release:
                break
            release = next(self.depot.steps(release))[0] - gap
        return Run(run.route, release, run.starts, run.pickers) if release > run.release else run

    def first_picker(
        self, leg: Leg, earliest: Ticks, own: Mapping[str, tuple[str, Ticks]] | None = None
    ) -> tuple[Ticks, str]:
        """`own` says where and when pickers end the same run's earlier legs, not yet booked."""
        starts = []
        for picker in leg.pickers:
            ready = earliest
            if own and picker in own:
                buffer, end = own[picker]
                ready = max(ready, end + self.layout.walk_ticks(buffer, leg.buffer))
            starts.append((self.post(picker, leg.buffer).first_room(ready, leg.duration), picker))
        return min(starts)


def stays_of(layout: Layout, run: Run) -> Iterator[tuple[str, Ticks, Ticks, Ticks]]:
    """For each stop: its buffer, and when the container enters, is begun and leaves."""
    here, left = None, run.release
    for buffer, group in groupby(_steps(run), key=lambda step: step[0].buffer):
        steps, entered = list(group), left + layout.hop(here, buffer)
        here, left = buffer, steps[-1][1] + steps[-1][0].duration
        yield buffer, entered, steps[0][1], left


def _steps(run: Run) -> Iterator[tuple[Leg, Ticks, str]]:
    return zip(run.route.legs, run.starts, run.pickers, strict=True)


def _with_walks(layout: Layout, taken: Commitments, picker: str, buffer: str) -> Iterator[Span]:
    longest = max(layout.walk_ticks(other, buffer) for other in layout.pickers[picker])
    places = chain(taken.picked_at.get(picker, ()), repeat(None))
    for (start, end), place in zip(taken.picks.get(picker, ()), places, strict=False):
        walk = layout.walk_ticks(place, buffer) if place in layout.travel else longest
        yield start - walk, end + walk


def _as_run(trip: Trip) -> Run:
    legs = tuple(Leg(pick.buffer, (pick.picker,), pick.end - pick.start) for pick in trip.picks)
    starts = tuple(pick.start for pick in trip.picks)
    return Run(Route(0, legs), trip.release, starts, tuple(pick.picker for pick in trip.picks))
