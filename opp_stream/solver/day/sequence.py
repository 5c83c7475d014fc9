"""Puts orders in sequence from the last to the first, by Smith's rule on several resources.

The resource with most work left decides when the orders still to be placed are done. Of its
orders that can afford to end then, the largest goes last. So small orders go first as far as due
times allow, and every first part of the sequence loads the resources evenly.
"""

import math
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from opp_stream.solver.day.capacity import Capacity, Floats


class Deadlines(NamedTuple):
    """By order: times by which the resources should have worked their way to it."""

    safe: Sequence[float]
    """Leaves room for orders that are still to come. Orders that are due together share it."""
    latest: Sequence[float]
    """Leaves only the time for its own trip."""


def sequence(
    work: Floats, busy: Floats, capacity: Capacity, sizes: Floats, deadlines: Deadlines
) -> tuple[list[int], Floats]:
    """The rows of `work` from first to last; and by row, the time when its turn is over."""
    rows, columns = work.nonzero()
    uses: list[list[tuple[int, float]]] = [[] for _ in work]
    for order, resource, ticks in zip(
        rows.tolist(), columns.tolist(), work[rows, columns].tolist(), strict=True
    ):
        uses[order].append((resource, ticks))
    placed, by_deadline = [False] * len(work), np.argsort(deadlines.safe, kind="stable")
    # While the belt or the depot is the limit, orders keep their mix: small ones alone would leave
    # the pickers idle, and large ones alone would spend the belt's places in queues.
    largest_last, as_they_came = (-sizes).tolist(), [0.0] * len(work)
    queues = [
        _Candidates(
            by_deadline[column[by_deadline] > 0].tolist(),
            largest_last if resource < capacity.zone_count else as_they_came,
            deadlines,
            placed,
        )
        for resource, column in enumerate(work.T)
    ]
    loads = (busy + work.sum(0)).tolist()
    ends = [capacity.time_for(resource, load) for resource, load in enumerate(loads)]
    backwards, turns = list[int](), np.zeros(len(work))
    while len(backwards) < len(work):
        end = max(ends)
        limiting = ends.index(end)
        if (last := queues[limiting].take(end)) is None:
            ends[limiting] = -math.inf
            continue
        placed[last], turns[last] = True, end
        backwards.append(last)
        for resource, ticks in uses[last]:
            loads[resource] -= ticks
            ends[resource] = capacity.time_for(resource, loads[resource])
    return backwards[::-1], turns


class _Candidates:
    """The orders that use one resource. More of them can go last as the end comes nearer."""

    def __init__(
        self, orders: list[int], keys: Sequence[float], deadlines: Deadlines, placed: list[bool]
    ) -> None:
        self._keys, self._deadlines, self._placed = keys, deadlines, placed
        self._due_sooner = orders
        self._too_slow: list[tuple[float, int]] = []
        self._able: list[tuple[float, int]] = []

    def take(self, end: float) -> int | None:
        """The order to end at `end`; if none can afford to, one of those that are due last."""
        self._admit(end)
        while True:
            while self._too_slow and -self._too_slow[0][0] >= end:
                order = -heappop(self._too_slow)[1]
                heappush(self._able, (self._keys[order], -order))
            for heap in (self._able, self._too_slow):
                while heap:
                    if not self._placed[order := -heappop(heap)[1]]:
                        return order
            if not self._due_sooner:
                return None
            self._admit(self._deadlines.safe[self._due_sooner[-1]])

    def _admit(self, end: float) -> None:
        safe, latest = self._deadlines
        while self._due_sooner and safe[self._due_sooner[-1]] >= end:
            if not self._placed[order := self._due_sooner.pop()]:
                heappush(self._too_slow, (-latest[order], -order))
