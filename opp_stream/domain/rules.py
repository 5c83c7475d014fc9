"""The rules R1 to R8, held against a finished plan.

This is the planner's auditor, so it shares no timing code with it: it works in float seconds,
straight from the site file, and takes plans made by any tool. Time is O(n log n) in the picks.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from opp_stream.domain.inputs import InvalidLine, Order
from opp_stream.domain.lanes import first_out_of_reach
from opp_stream.domain.packing_rules import badly_packed
from opp_stream.domain.plan import Plan, PlannedContainer, PlannedPick
from opp_stream.domain.shortfalls import Shortfalls
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks, in_zone, to_datetime, to_instant

_NOISE = 1e-6
_ROUNDING = 0.1

_LineKey: TypeAlias = tuple[str, int]


def time_zero(site: Site, orders: Iterable[Order], start: datetime | None = None) -> Ticks:
    """The instant from which a plan counts: `start`, else the earliest `created_at`, else now."""
    moments = [start] if start else [order.created_at for order in orders if order.created_at]
    return min(to_instant(moment, site.zone) for moment in moments or [datetime.now(UTC)])


def broken_rules(
    site: Site, orders: Iterable[Order], plan: Plan, start: datetime | None = None
) -> Iterator[str]:
    """Yield one sentence for each breach, starting with the rule's name. None: the plan is valid.

    That the lower bound holds for every other plan cannot be seen from one plan, and is not tested.
    `start` is time 0, for `not_before`. Default: the plan's own, else as for `time_zero`.
    """
    audit = _Audit(site, orders, plan)
    yield from audit.picks_name_what_exists()
    yield from badly_packed(site, audit.lines, plan)
    yield from audit.every_unit_is_accounted_for()
    yield from audit.complete_orders_ship_complete()
    yield from audit.unplanned_reasons_are_true()
    yield from audit.picks_come_from_the_right_place()
    yield from audit.stock_suffices()
    yield from audit.picks_take_their_time()
    yield from audit.pickers_do_one_pick_at_a_time()
    yield from audit.pickers_have_time_to_walk()
    yield from audit.containers_are_there_for_their_picks()
    yield from audit.buffers_have_room()
    yield from audit.lanes_are_served_from_the_front()
    yield from audit.the_belt_has_room()
    yield from audit.held_orders_wait(start or plan.start)
    yield from audit.the_summary_is_true()


class _Span(NamedTuple):
    start: float
    end: float
    container_id: str


class _Stop(NamedTuple):
    """A container's stay in one buffer."""

    buffer: str
    arrival: float
    picks: list[PlannedPick]


def _first_crowd(spans: Iterable[_Span], room: int | None) -> tuple[float, str] | None:
    """When more than `room` half-open spans first hold together, and whose they are."""
    if room is None:
        return None
    present: list[tuple[float, str]] = []
    for span in sorted(spans):
        heapq.heappush(present, (span.end, span.container_id))
        while present and present[0][0] <= span.start + _NOISE:
            heapq.heappop(present)
        if len(present) > room:
            return span.start, ", ".join(sorted(name for _, name in present))
    return None


def _s(seconds: float) -> str:
    return f"{round(seconds, 6):.12g} s"


def _line(key: _LineKey) -> str:
    return f"order {key[0]} line {key[1]}"


class _Audit:
    def __init__(self, site: Site, orders: Iterable[Order], plan: Plan) -> None:
        self.site = site
        self.plan = plan
        self.distance = {buffer.id: buffer.travel_seconds for buffer in site.buffers}
        self.posts = {(picker.id, buffer) for picker in site.pickers for buffer in picker.buffers}
        self.orders = {order.order_id: order for order in orders}
        self.lines = {
            (order.order_id, number): line
            for order in self.orders.values()
            for number, line in enumerate(order.lines, start=1)
        }
        self.journeys = [(container, self._stops(container)) for container in plan.containers]
        self.picks = [
            (container, pick)
            for container, stops in self.journeys
            for stop in stops
            for pick in stop.picks
        ]
        self.taken: Counter[str] = Counter()
        self.sources: defaultdict[_LineKey, set[str]] = defaultdict(set)
        for container, pick in self.picks:
            self.taken[pick.location] += pick.quantity
            self.sources[container.order_id, pick.line].add(pick.location)

    def _unknown_in(self, container: PlannedContainer, pick: PlannedPick) -> str | None:
        if (container.order_id, pick.line) not in self.lines:
            return _line((container.order_id, pick.line))
        if pick.location not in self.site.locations_by_id:
            return f"location {pick.location}"
        return None if pick.buffer in self.distance else f"buffer {pick.buffer}"

    def _stops(self, container: PlannedContainer) -> list[_Stop]:
        """Ride the belt from the release, leaving each buffer as the last pick there ends."""
        picks = [pick for pick in container.picks if not self._unknown_in(container, pick)]
        picks.sort(key=attrgetter("start", "end"))
        stops = []
        clock, position = container.release, 0.0
        for buffer, run in groupby(picks, key=attrgetter("buffer")):
            ride = self.distance[buffer] - position
            if ride < 0:
                ride += self.site.conveyor.loop_seconds
            stops.append(_Stop(buffer, clock + ride, list(run)))
            clock, position = stops[-1].picks[-1].end, self.distance[buffer]
        return stops

    def picks_name_what_exists(self) -> Iterator[str]:
        for container in self.plan.containers:
            for pick in container.picks:
                if unknown := self._unknown_in(container, pick):
                    yield f"R1 container {container.container_id}: there is no {unknown}"
                elif pick.quantity < 1:
                    yield f"R1 container {container.container_id}: a pick of {pick.quantity} units"

    def every_unit_is_accounted_for(self) -> Iterator[str]:
        units: Counter[_LineKey] = Counter()
        for container, pick in self.picks:
            units[container.order_id, pick.line] += pick.quantity
        for rest in self.plan.unplanned:
            units[rest.order_id, rest.line] += rest.quantity
        for key, line in self.lines.items():
            listed = line.ordered if isinstance(line, InvalidLine) else line.quantity
            if units[key] not in (line.quantity, listed):
                yield f"R1 {_line(key)}: {line.quantity} ordered, {units[key]} picked or unplanned"
            if len(self.sources[key]) > 1 and not line.may_split(self.site.stock.allow_split):
                places = " and ".join(sorted(self.sources[key]))
                yield f"R1 {_line(key)}: comes from {places} without allow_split"

    def complete_orders_ship_complete(self) -> Iterator[str]:
        short = {rest.order_id for rest in self.plan.unplanned if rest.quantity}
        for order_id in dict.fromkeys(container.order_id for container, _ in self.picks):
            order = self.orders[order_id]
            if order.ship_complete and (
                order_id in short or any(isinstance(line, InvalidLine) for line in order.lines)
            ):
                yield f"R1 order {order_id}: ships complete, but is picked only in part"

    def unplanned_reasons_are_true(self) -> Iterator[str]:
        shortfalls = Shortfalls(self.site, self.taken)
        for rest in self.plan.unplanned:
            key = rest.order_id, rest.line
            if key not in self.lines:
                yield f"R1 {_line(key)}: is listed as unplanned, but was not ordered"
            elif rest.quantity < 0:
                yield f"R1 {_line(key)}: {rest.quantity} units are listed as unplanned"
            else:
                truths = shortfalls.reasons(self.orders[key[0]], self.lines[key], self.sources[key])
                if rest.reason not in truths:
                    truth = f"the cause is {truths[0]}" if truths else "could be picked"
                    yield f"R1 {_line(key)}: is unplanned as {rest.reason}, but {truth}"

    def picks_come_from_the_right_place(self) -> Iterator[str]:
        for container, pick in self.picks:
            key = container.order_id, pick.line
            ordered, shelf = self.lines[key].sku, self.site.locations_by_id[pick.location]
            if shelf.sku != self.site.stocked_sku(ordered):
                yield f"R2 {_line(key)}: location {shelf.id} holds {shelf.sku}, not {ordered}"
            elif pick.sku not in (ordered, shelf.sku):
                yield f"R2 {_line(key)}: the pick names {pick.sku}, the order {ordered}"
            if (chosen := self.lines[key].from_location) not in (None, shelf.id):
                yield f"R2 {_line(key)}: comes from {shelf.id}, its from_location is {chosen}"
            if shelf.buffer != pick.buffer:
                yield f"R2 {_line(key)}: {shelf.id} is at {shelf.buffer}, not {pick.buffer}"
            if (pick.picker, pick.buffer) not in self.posts:
                yield f"R2 {_line(key)}: picker {pick.picker} does not serve {pick.buffer}"

    def stock_suffices(self) -> Iterator[str]:
        for name, units in self.taken.items():
            stock = self.site.locations_by_id[name].quantity
            if stock is not None and units > stock:
                yield f"R3 location {name}: gives {units} units, holds {stock}"

    def picks_take_their_time(self) -> Iterator[str]:
        rate = self.site.pick_time
        opening = {id(stop.picks[0]) for _, stops in self.journeys for stop in stops}
        for container, pick in self.picks:
            key = container.order_id, pick.line
            needed = self.lines[key].pick_seconds
            if needed is None:
                needed = rate.line_seconds + rate.unit_seconds * pick.quantity if rate else 0
            what, rounding = "the pick", _ROUNDING
            if rate and rate.visit_seconds and id(pick) in opening:
                what, rounding = "the pick with its visit", 2 * _ROUNDING
                needed += rate.visit_seconds
            given = pick.end - pick.start
            if given < needed - _NOISE or given > needed + rounding + _NOISE:
                yield f"R4 {_line(key)}: {what} takes {_s(needed)}, but is given {_s(given)}"

    def pickers_do_one_pick_at_a_time(self) -> Iterator[str]:
        work = defaultdict(list)
        for container, pick in self.picks:
            work[pick.picker].append(_Span(pick.start, pick.end, container.container_id))
        for picker, spans in work.items():
            if crowd := _first_crowd(spans, 1):
                yield f"R4 picker {picker}: two picks at once at {_s(crowd[0])} ({crowd[1]})"

    def pickers_have_time_to_walk(self) -> Iterator[str]:
        if not (step := self.site.pick_time and self.site.pick_time.walk_seconds):
            return
        place = {b: n for n, b in enumerate(sorted(self.distance, key=self.distance.__getitem__))}
        picks = sorted((pick for _, pick in self.picks), key=attrgetter("picker", "start"))
        for first, then in pairwise(picks):
            walk, gap = step * abs(place[first.buffer] - place[then.buffer]), then.start - first.end
            if first.picker == then.picker and walk and gap < walk - _NOISE:
                yield (
                    f"R4 picker {then.picker}: has {_s(gap)} at {_s(first.end)} to walk from "
                    f"{first.buffer} to {then.buffer}, which takes {_s(walk)}"
                )

    def containers_are_there_for_their_picks(self) -> Iterator[str]:
        for container, stops in self.journeys:
            name = f"R5 container {container.container_id}"
            if container.release < -_NOISE:
                yield f"{name}: is released at {_s(container.release)}, before time 0"
            for buffer, arrival, picks in stops:
                if picks[0].start < arrival - _NOISE:
                    yield (
                        f"{name}: line {picks[0].line} starts at {_s(picks[0].start)}, "
                        f"but it reaches {buffer} at {_s(arrival)}"
                    )
                for first, second in pairwise(picks):
                    if second.start < first.end - _NOISE:
                        yield f"{name}: lines {first.line} and {second.line} are picked at once"

    def buffers_have_room(self) -> Iterator[str]:
        stays = defaultdict(list)
        for container, stops in self.journeys:
            for name, arrival, picks in stops:
                stays[name].append(_Span(arrival, picks[-1].end, container.container_id))
        for buffer in self.site.buffers:
            if crowd := _first_crowd(stays[buffer.id], buffer.capacity):
                yield (
                    f"R6 buffer {buffer.id}: over its capacity of {buffer.capacity} "
                    f"at {_s(crowd[0])} ({crowd[1]})"
                )

    def lanes_are_served_from_the_front(self) -> Iterator[str]:
        stays = defaultdict(list)
        for container, stops in self.journeys:
            for name, arrival, picks in stops:
                times = round(arrival, 3), picks[0].start, picks[-1].end
                stays[name].append((*times, container.container_id))
        for lane in (buffer.id for buffer in self.site.buffers if buffer.lane):
            pickers = max(1, sum(buffer == lane for _, buffer in self.posts))
            if early := first_out_of_reach(stays[lane], pickers, _NOISE):
                yield f"R6 buffer {lane}: {early[1]} is picked at {_s(early[0])}, out of reach"

    def the_belt_has_room(self) -> Iterator[str]:
        belt = self.site.conveyor
        end = max(self.distance.values()) if belt.exit_seconds is None else belt.exit_seconds
        rides = []
        for container, stops in self.journeys:
            if stops:
                gone = stops[-1].picks[-1].end + end - self.distance[stops[-1].buffer]
                rides.append(_Span(container.release, gone, container.container_id))
        if crowd := _first_crowd(rides, belt.max_containers):
            yield f"R7 conveyor: over its limit of {belt.max_containers} at {_s(crowd[0])}"
        for first, second in pairwise(sorted(rides)):
            if (gap := second.start - first.start) < belt.release_gap_seconds - _NOISE:
                yield (
                    f"R7 container {second.container_id}: is released {_s(gap)} after "
                    f"{first.container_id}, release_gap_seconds is {belt.release_gap_seconds:g}"
                )

    def held_orders_wait(self, start: datetime | None) -> Iterator[str]:
        zero = to_datetime(time_zero(self.site, self.orders.values(), start))
        for container in self.plan.containers:
            order = self.orders.get(container.order_id)
            if order and order.not_before:
                free = (in_zone(order.not_before, self.site.zone) - zero).total_seconds()
                if container.release < free - _NOISE:
                    yield (
                        f"R7 container {container.container_id}: is released at "
                        f"{_s(container.release)}, but its order is held until {_s(free)}"
                    )

    def the_summary_is_true(self) -> Iterator[str]:
        last_end = max((pick.end for _, pick in self.picks), default=0.0)
        stated, bound = self.plan.makespan_seconds, self.plan.lower_bound_seconds
        if abs(stated - last_end) > _NOISE:
            yield f"R8 makespan: given as {_s(stated)}, but the last pick ends at {_s(last_end)}"
        if bound > last_end + _NOISE:
            yield f"R8 lower bound: {_s(bound)} is above the plan's own {_s(last_end)}"
        if self.plan.optimal != (bound >= last_end - _NOISE):
            yield (
                f"R8 optimal: is {str(self.plan.optimal).lower()} with a makespan of "
                f"{_s(last_end)} and a lower bound of {_s(bound)}"
            )
