"""The containers that pass through a lane. Each begins and ends after those that came before it."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from typing import NamedTuple

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.wave import Span


class Stay(NamedTuple):
    entered: Ticks
    left: Ticks
    began: Ticks | None = None
    """Not known of a frozen container."""


class Lane:
    def __init__(self, pickers: int, frozen: Iterable[Span] = ()) -> None:
        self._is_single = pickers < 2
        self._stays = sorted(Stay(*span) for span in frozen)

    def copy(self) -> "Lane":
        twin = Lane(1 if self._is_single else 2)
        twin._stays = self._stays.copy()
        return twin

    def add(self, stay: Stay) -> None:
        insort(self._stays, stay, key=_entered)

    def remove(self, stay: Stay) -> None:
        del self._stays[self._stays.index(stay, bisect_left(self._stays, stay[0], key=_entered))]

    def delays(self, entered: Ticks, began: Ticks, left: Ticks) -> tuple[Ticks, Ticks]:
        """How much later a container must enter and, if it need not, how much later begin."""
        place = bisect_left(self._stays, entered, key=_entered)
        if place < len(self._stays):
            behind = self._stays[place]
            turn_ends = left if self._is_single else began
            if left > behind.left or (behind.began is not None and turn_ends > behind.began):
                return behind.entered + 1 - entered, 0
        if not place:
            return 0, 0
        ahead = self._stays[place - 1]
        turn = ahead.left if self._is_single else ahead.began or 0
        return 0, max(0, turn - began, ahead.left - left)


def _entered(stay: Stay) -> Ticks:
    return stay.entered
