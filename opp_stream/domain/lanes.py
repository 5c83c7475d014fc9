"""The rule of a lane: only its front containers can be reached, one for each picker."""

import heapq
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

Name = TypeVar("Name")


def first_out_of_reach(
    stays: Iterable[tuple[float, float, float, Name]], pickers: int, noise: float = 0
) -> tuple[float, Name] | None:
    """The first container that is begun while too many stand before it, and when that is.

    A stay is when it entered, was begun and left. Those that enter together may go in any order.
    """
    last_to_leave: list[float] = []
    for _, group in groupby(sorted(stays, key=itemgetter(0)), key=itemgetter(0)):
        together = list(group)
        for _, began, _, name in together:
            if len(last_to_leave) == pickers and last_to_leave[0] > began + noise:
                return began, name
        for _, _, left, _ in together:
            (heapq.heappushpop if len(last_to_leave) == pickers else heapq.heappush)(
                last_to_leave, left
            )
    return None
