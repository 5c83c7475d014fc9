"""When each order or container must be looked at again, if nothing happens to it first."""

import heapq

from opp_stream.domain.ticks import Ticks


class Timers:
    def __init__(self) -> None:
        self._times: dict[str, Ticks] = {}
        self._heap: list[tuple[Ticks, str]] = []

    @property
    def next_at(self) -> Ticks | None:
        while self._heap and self._times.get(self._heap[0][1]) != self._heap[0][0]:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def set(self, name: str, at: Ticks | None) -> None:
        if at is None:
            self._times.pop(name, None)
        elif self._times.get(name) != at:
            self._times[name] = at
            heapq.heappush(self._heap, (at, name))
        if len(self._heap) > 2 * len(self._times) + 1000:
            self._heap = sorted((at, name) for name, at in self._times.items())

    def take_next(self) -> str:
        """The name whose time `next_at` has just given."""
        name = heapq.heappop(self._heap)[1]
        del self._times[name]
        return name

    def take_due(self, now: Ticks) -> list[str]:
        due = []
        while (at := self.next_at) is not None and at <= now:
            due.append(self.take_next())
        return due
