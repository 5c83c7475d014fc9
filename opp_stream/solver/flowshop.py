"""A wave's routes as the arrays that the beam search reads. Times are in mean legs."""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush, nsmallest
from itertools import groupby
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from opp_stream.solver.balance import busy_until
from opp_stream.solver.problem import Problem
from opp_stream.solver.profile import Profile
from opp_stream.solver.route import Route

Floats: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.intp]

NEVER = -1e6
"""The time from which a resource that never holds anything up is free."""

_MOST_PLACES = 12
"""A buffer with more places than this is as good as unlimited for choosing an order."""
_END_PIECES = 4
"""Containers set aside for each team, to open the plan with and to close it with."""


class FlowShop:
    """Resources are the teams of pickers, then `nobody` (which pads routes), then the buffers."""

    def __init__(self, problem: Problem, routes: Sequence[Route], seed: int = 0) -> None:
        self._problem = problem
        self._load: Counter[tuple[str, ...]] = Counter()
        for route in routes:
            for leg in route.legs:
                self._load[leg.pickers] += leg.duration
        self._unit = self._load.total() / sum(len(route.legs) for route in routes)
        self._teams = {team: index for index, team in enumerate(self._load)}
        self.nobody = len(self._teams)
        limited = [b for b, at in problem.frozen.buffers.items() if at.capacity <= _MOST_PLACES]
        self._buffers = {buffer: index for index, buffer in enumerate(limited, self.nobody + 1)}
        self.has_places = bool(limited)
        self.has_dues = bool(problem.dues)
        self.times_matter = self.has_dues or problem.wave.flow_weight > 0

        self._lay_out_resources(len(routes))
        self.routes = self._queue(routes, random.Random(seed))
        self._lay_out_legs()
        self._lay_out_orders(seed)

    def _scaled(self, ticks: object) -> Floats:
        return (np.array(ticks, np.float64) / self._unit).astype(np.float32)

    def _lay_out_resources(self, containers: int) -> None:
        problem, earliest = self._problem, self._problem.wave.earliest
        busy = busy_until(problem)
        places = [sorted(busy[picker] - earliest for picker in team) for team in self._teams]
        finish = [
            (sum(at) + self._load[t]) / len(t) for t, at in zip(self._teams, places, strict=True)
        ]
        self.finish = np.append(self._scaled(finish), np.float32(NEVER))
        self.front = self._scaled([sum(at) / len(at) for at in places] + [0])
        self.length = float(self.finish.max())
        loads = np.array([load / len(team) for team, load in self._load.items()] + [0])
        self.pressure: Floats = (loads**2 / (loads**2).sum()).astype(np.float32)
        """How much each team's time counts towards that of the wave as a whole."""

        places.append([0])
        places += [_free_from(problem.frozen.buffers[b], earliest) for b in self._buffers]
        self.free = np.full((len(places), max(map(len, places))), np.inf, np.float32)
        for resource, times in enumerate(places):
            self.free[resource, : len(times)] = self._scaled(times)
        self.free[self.nobody, 0] = NEVER

        belt = problem.frozen.belt
        if belt and belt.capacity >= containers + len(problem.wave.frozen.rides):
            belt = None
        self.has_belt = belt is not None
        self.belt = self._scaled(_free_from(belt, earliest) if belt else [0])

    def _size(self, route: Route) -> float:
        """The route's work, as time on one machine that stands for all the pickers."""
        shares = self._shares
        return sum([leg.duration * shares[leg.pickers] for leg in route.legs])

    def _queue(self, routes: Sequence[Route], chance: random.Random) -> list[Route]:
        """The order in which containers come within the search's reach."""
        problem = self._problem
        self._shares = {t: float(self.pressure[i]) / len(t) for t, i in self._teams.items()}
        queue = list(routes)
        if self.times_matter:
            rank = self._rank_orders(routes)
            queue.sort(key=lambda route: rank[route.order])
        else:
            # Orders that arrive together are often alike, and the search needs a mix.
            chance.shuffle(queue)
            queue = _with_end_pieces(queue)
        return sorted(queue, key=lambda route: -problem.demands[route.order].priority)

    def _rank_orders(self, routes: Sequence[Route]) -> dict[int, int]:
        """The best order for one machine: weighted shortest first, as far as due times allow.

        It is built from the back. Of the orders that would be on time in the last place, the one
        with the most work for its weight goes there; if none would, the one least hurt by it.
        """
        problem = self._problem
        size: dict[int, float] = defaultdict(float)
        for route in routes:
            size[route.order] += self._size(route)
        weights = {order: max(problem.demands[order].weight, 1e-9) for order in size}
        by_due = sorted(size, key=lambda order: problem.dues.get(order, np.inf))
        left = sum(size.values())
        lead = problem.wave.earliest + self.length * self._unit - left + 6 * self._unit
        on_time: list[tuple[float, int]] = []
        backwards: list[int] = []
        while by_due or on_time:
            while by_due and problem.dues.get(by_due[-1], np.inf) >= lead + 1.1 * left:
                order = by_due.pop()
                heappush(on_time, (-size[order] / weights[order], -order))
            if on_time:
                order = -heappop(on_time)[1]
            else:
                end = lead + 1.1 * left
                order = max(by_due[-50:], key=lambda o: min(1, size[o] / (end - problem.dues[o])))
                by_due.remove(order)
            backwards.append(order)
            left -= size[order]
        return {order: -place for place, order in enumerate(backwards)}

    def _lay_out_legs(self) -> None:
        """Short routes are padded in front, so that the last row is always the last leg."""
        layout, depth = self._problem.layout, max(len(route.legs) for route in self.routes)
        padding = (self.nobody, self.nobody, 0, 0, 0, 0.0)
        rows = []
        for route in self.routes:
            rows += [padding] * (depth - len(route.legs))
            worked, own = 0, dict.fromkeys((leg.pickers for leg in route.legs), 0)
            last = {leg.pickers: leg for leg in route.legs}
            for leg in route.legs:
                team = leg.pickers
                resources = self._teams[team], self._buffers.get(leg.buffer, self.nobody)
                offset = layout.travel[leg.buffer] + worked
                share = (last[team] is leg) / len(team)
                rows.append((*resources, offset, offset + leg.duration, own[team], share))
                worked += leg.duration
                own[team] += leg.duration
        table = np.array(rows).reshape(len(self.routes), depth, -1).T.copy()
        self.team: Ints = table[0].astype(np.intp)
        self.buffer: Ints = table[1].astype(np.intp)
        self.offset = self._scaled(table[2])
        """From the release to the leg's start, if the container never waits."""
        self.leave = self._scaled(table[3])
        self.own_work = self._scaled(table[4])
        """What the leg's team has already done for this container."""
        self.idle_share: Floats = table[5].astype(np.float32)
        """A team's idling is counted at its last leg, and shared among its pickers."""
        self.trip = self.leave[-1]
        self.team_work = (self.own_work + self.leave - self.offset) * self.idle_share
        before = (self.leave - self.offset).cumsum(0) - (self.leave - self.offset)
        visits = np.bincount(self.team.ravel(), minlength=self.nobody + 1).clip(1)
        total = np.bincount(self.team.ravel(), before.ravel(), self.nobody + 1)
        self.upstream: Floats = (total / visits).astype(np.float32)
        """For each team, the mean work that a container has had before it gets there."""
        work = (self.leave - self.offset).sum(0)
        self.ride = work + self._scaled(layout.exit)
        legs = (self.team != self.nobody).sum(0)
        self.awkward: Floats = (work * (legs - 1) / legs).astype(np.float32)

    def _lay_out_orders(self, seed: int) -> None:
        problem, routes = self._problem, self.routes
        parts = Counter(route.order for route in routes)
        self.size = self._scaled([self._size(route) for route in routes])
        weights = [problem.flow_weights[route.order] / parts[route.order] for route in routes]
        self.weight = np.array(weights, np.float32)
        self.weight_after = np.append(self.weight[::-1].cumsum()[::-1], np.float32(0))
        dues = [problem.dues.get(route.order, np.inf) - problem.wave.earliest for route in routes]
        self.due = self._scaled(dues)
        self.key = np.random.default_rng(seed).integers(2**62, size=len(routes))
        """Random bits, whose exclusive or names a set of containers."""
        self.priority_ends: list[int] = []
        """For each place in the queue, where its class of priority ends."""
        for _, group in groupby(routes, key=lambda route: problem.demands[route.order].priority):
            count = len(list(group))
            self.priority_ends += [len(self.priority_ends) + count] * count


def _free_from(profile: Profile, now: int) -> list[int]:
    """Counted from now, when each place is free for good."""
    free = [0] * profile.capacity
    for _, end, places in profile.steps(now):
        free[profile.capacity - places :] = [end - now] * places
    return free


def _with_end_pieces(routes: Sequence[Route]) -> list[Route]:
    """Move to the front containers that reach each team at once, and to the back some that
    leave little to do after it. Without them pickers run dry at both ends of the plan."""
    heads: dict[tuple[str, ...], list[tuple[int, int, int]]] = defaultdict(list)
    tails: dict[tuple[str, ...], list[tuple[int, int, int]]] = defaultdict(list)
    for index, route in enumerate(routes):
        before, work = 0, route.work
        for leg in route.legs:
            heads[leg.pickers].append((before, len(route.legs), index))
            before += leg.duration
            tails[leg.pickers].append((work - before, len(route.legs), -index))
    place = {-i: 1 for group in tails.values() for *_, i in nsmallest(_END_PIECES, group)}
    place |= {i: -1 for group in heads.values() for *_, i in nsmallest(_END_PIECES, group)}
    return [routes[i] for i in sorted(range(len(routes)), key=lambda i: place.get(i, 0))]
