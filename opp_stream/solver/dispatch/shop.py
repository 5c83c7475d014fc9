"""From routes to the dispatcher's tables, and from its results back to runs."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, islice

import numpy as np

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.compiled.arrays import NOBODY, Table
from opp_stream.solver.dispatch.core import tables
from opp_stream.solver.dispatch.core.tables import NEVER, PartialPlan, Shop, blank_state
from opp_stream.solver.dispatch.ranking import turns
from opp_stream.solver.model.problem import Assignment, Problem
from opp_stream.solver.model.profile import Profile
from opp_stream.solver.model.route import Route, Run

_QUEUE_PLACES = 12
"""More containers than this need never wait in one buffer, however many it could hold."""


class WaveTables:
    """Routes that need no lap, ready to be dispatched. `start` is the state before any is."""

    def __init__(
        self, problem: Problem, routes: Sequence[Route], assignment: Assignment, reach: int
    ) -> None:
        self.problem, self.assignment, layout = problem, assignment, problem.layout
        self._buffers = {name: index for index, name in enumerate(layout.travel)}
        self._pickers = {name: index for index, name in enumerate(layout.pickers)}
        self._travel = np.array(list(layout.travel.values()))
        self._work = self._work_by_post(assignment)
        self.length = int(self._work.sum(0).max())
        """The busiest picker's load."""
        self.routes, turn = self._in_order_of_offer(routes)
        self.orders = np.array([route.order for route in self.routes])
        stops = self._stops()
        containers = self._containers(stops, turn)
        site = np.zeros(1, tables.SITE)
        site[0] = (
            *(layout.exit, layout.release_gap, layout.walk),
            *(reach, len(problem.priorities) > 1, bool(problem.dues), stops["work"].mean()),
        )
        places = [self._places(name) for name in layout.travel]
        buffers, posts = self._buffers_and_posts(places, stops["buffer"][containers["first_stop"]])
        ranks = np.bincount(containers["rank"])
        self.shop = Shop(site, buffers, posts, *self._crew(), containers, stops, ranks)
        belt = self._belt()
        sizes = len(self._pickers), len(buffers), sum(map(len, places)), reach * len(buffers)
        self.blank_state = partial(blank_state, *sizes, len(belt))
        self.start, state = self.blank_state()
        self._fill_state(state, places, belt)

    def runs(self, releases: Table, starts: Table, pickers: Table) -> list[Run]:
        """In order of release, each released as late as its first pick and that order allow."""
        layout, first = self.problem.layout, self.shop.containers["first_stop"]
        launches = starts[first] - self._travel[self.shop.stops["buffer"][first]]
        # In a lane, a later release would change the container's place in the queue.
        launches = np.where(
            self.shop.buffers["lane"][self.shop.stops["buffer"][first]], releases, launches
        )
        ranks = self.shop.containers["rank"]
        order = np.lexsort((launches, releases if layout.release_gap else launches, ranks))
        gaps = layout.release_gap * np.arange(len(order))
        releases = np.empty_like(launches)
        releases[order] = np.minimum.accumulate((launches[order] - gaps)[::-1])[::-1] + gaps
        times, names = iter(starts.tolist()), iter(np.array(list(self._pickers), object)[pickers])
        runs = [
            Run(
                route,
                at,
                tuple(islice(times, len(route.legs))),
                tuple(islice(names, len(route.legs))),
            )
            for route, at in zip(self.routes, releases.tolist(), strict=True)
        ]
        return [runs[index] for index in order.tolist()]

    def _work_by_post(self, assignment: Assignment) -> Table:
        """[buffer, picker]: the ticks that step 1 gave, and a trace so that no share is 0 ÷ 0."""
        given = self.problem.work_by_post(assignment)
        work = np.zeros((len(self._buffers), len(self._pickers)))
        for picker, buffers in self.problem.layout.pickers.items():
            for buffer in buffers:
                work[self._buffers[buffer], self._pickers[picker]] = (
                    given.get((buffer, picker), 0) + 1e-3
                )
        return work

    def _in_order_of_offer(self, routes: Sequence[Route]) -> tuple[list[Route], Table]:
        problem = self.problem
        turn = turns(problem, routes, self.length)
        first = [self._buffers[route.legs[0].buffer] for route in routes]
        order = np.lexsort((turn, [-problem.priority[route.order] for route in routes], first))
        return [routes[index] for index in order.tolist()], turn[order]

    def _stops(self) -> Table:
        legs = [leg for route in self.routes for leg in route.legs]
        counts = np.array([len(route.legs) for route in self.routes])
        last = np.repeat(counts.cumsum() - 1, counts)
        stops = np.zeros(len(legs), tables.STOP)
        stops["container"] = np.repeat(np.arange(len(counts)), counts)
        stops["buffer"] = [self._buffers[leg.buffer] for leg in legs]
        stops["work"] = [leg.duration for leg in legs]
        stops["only"] = [
            self._pickers[g.pickers[0]] if len(g.pickers) == 1 else NOBODY for g in legs
        ]
        stops["stops_after"] = last - np.arange(len(legs))
        done = stops["work"].cumsum()
        stops["work_after"] = done[last] - done
        stops["next"] = np.where(stops["stops_after"], np.roll(stops["buffer"], -1), NOBODY)
        stops["last_travel"] = self._travel[stops["buffer"][last]]
        return stops

    def _containers(self, stops: Table, turn: Table) -> Table:
        problem, orders = self.problem, self.orders.tolist()
        rank = {priority: index for index, priority in enumerate(problem.priorities)}
        containers = np.zeros(len(orders), tables.CONTAINER)
        containers["first_stop"] = np.flatnonzero(np.diff(stops["container"], prepend=-1))
        containers["rank"] = [rank[problem.priority[order]] for order in orders]
        containers["not_before"] = [problem.held.get(order, 0) for order in orders]
        containers["due"] = [min(NEVER, problem.dues.get(order, NEVER)) for order in orders]
        containers["turn"] = turn
        if problem.wave.flow_weight:
            weights = np.array([problem.demands[order].weight for order in orders])
            containers["weight"] = weights / (weights.mean() or 1)
        return containers

    def _places(self, buffer: str) -> list[Ticks]:
        """When each is free, in the moving frame."""
        problem = self.problem
        most, now = _QUEUE_PLACES + len(problem.crews[buffer]), problem.wave.earliest
        profile, travel = problem.frozen.buffers.get(buffer), problem.layout.travel[buffer]
        if profile is None:
            return [now] * most
        return [free - travel for free in _free_from(profile, now + travel, most)]

    def _belt(self) -> list[Ticks]:
        belt, now = self.problem.frozen.belt, self.problem.wave.earliest
        free = _free_from(belt, now, len(self.routes)) if belt else []
        return [] if free == [now] * len(self.routes) else free

    def _buffers_and_posts(
        self, places: Sequence[list[Ticks]], firsts: Table
    ) -> tuple[Table, Table]:
        work, buffers = self._work, np.zeros(len(places), tables.BUFFER)
        at, picker = work.nonzero()
        posts = np.zeros(len(at), tables.POST)
        posts["picker"], posts["share"] = picker, work[at, picker] / work.sum(1)[at]
        buffers["travel"] = self._travel
        buffers["lane"] = [name in self.problem.layout.lanes for name in self._buffers]
        buffers["rate"] = (work / work.sum(0).clip(1e-9)).sum(1).clip(0.1)
        buffers["first_place"], buffers["end_place"] = _ranges([len(each) for each in places])
        buffers["first_post"], buffers["end_post"] = _ranges(np.count_nonzero(work, 1).tolist())
        buffers["end_container"] = np.bincount(firsts, minlength=len(buffers)).cumsum()
        return buffers, posts

    def _crew(self) -> tuple[Table, Table, Table]:
        """The pickers, the buffers that they serve, and their frozen picks."""
        problem, pickers = self.problem, np.zeros(len(self._pickers), tables.PICKER)
        served = [[self._buffers[b] for b in each] for each in problem.layout.pickers.values()]
        frozen = [
            [span[:2] for span in problem.frozen.post(picker, buffer).steps(problem.wave.earliest)]
            for picker, buffers in problem.layout.pickers.items()
            for buffer in buffers
        ]
        rows = np.zeros(len(frozen), tables.SERVED)
        rows["buffer"] = [at for each in served for at in each]
        rows["first_frozen"], rows["end_frozen"] = _ranges([len(each) for each in frozen])
        pickers["first_buffer"], pickers["end_buffer"] = _ranges([len(each) for each in served])
        pickers["nearest"] = [self._travel[min(each, default=0)] for each in served]
        pickers["farthest"] = [self._travel[max(each, default=0)] for each in served]
        spans = np.array([span for each in frozen for span in each], tables.SPAN)
        return pickers, rows, spans

    def _fill_state(
        self, state: PartialPlan, places: Sequence[list[Ticks]], belt: list[Ticks]
    ) -> None:
        problem, shop, now = self.problem, self.shop, self.problem.wave.earliest
        totals, stops, depot = state.totals, shop.stops, problem.frozen.depot
        totals["clock"], totals["stops_left"] = now, len(stops)
        totals["depot"] = _free_from(depot, now, 1)[0] if depot else now
        totals["belt_free"], state.belt[:] = len(belt), belt
        totals["left_in_rank"] = shop.ranks[0]
        totals["transfers_left"] = len(stops) - len(shop.containers)
        totals["depth_left"] = stops["stops_after"].sum()

        shares = self._work / self._work.sum(1, keepdims=True).clip(1e-9)
        work = np.bincount(stops["buffer"], stops["work"], len(shop.buffers))
        state.agendas["work_left"] = (work[:, None] * shares).sum(0)
        state.agendas["free"], state.agendas["at"] = now + shop.pickers["nearest"], NOBODY
        state.agendas["decides"] = now
        state.places["free"] = [free for each in places for free in each]
        state.places["stop"] = NOBODY
        state.queues["room"], state.queues["served_until"] = [each[0] for each in places], now
        for name in problem.layout.lanes:
            # New containers queue behind all the frozen ones.
            if stays := problem.wave.frozen.stays.get(name):
                queue, travel = state.queues[self._buffers[name]], problem.layout.travel[name]
                queue["next_entry"] = max(entered for entered, _ in stays) + 1 - travel
                queue["next_start"] = max(left for _, left in stays) - travel

        reach, ends = shop.site["reach"][0], shop.buffers["end_container"]
        firsts = np.concatenate([[0], ends[:-1]])
        state.offers[:] = (firsts[:, None] + np.arange(reach)).ravel()
        state.queues["offers"] = np.minimum(reach, ends - firsts)
        state.queues["next_container"] = firsts + state.queues["offers"]


def _ranges(counts: Sequence[int]) -> tuple[list[int], list[int]]:
    """Where each of consecutive groups of rows starts, and where it ends."""
    edges = list(accumulate(counts, initial=0))
    return edges[:-1], edges[1:]


def _free_from(profile: Profile, now: Ticks, most: int) -> list[Ticks]:
    """When each of the first `most` places to come free is free for good."""
    free = [now] * min(most, profile.capacity)
    for _, end, taken in profile.steps(now):
        for place in range(profile.capacity - taken, len(free)):
            free[place] = end
    return free
