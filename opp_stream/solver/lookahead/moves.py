"""The small changes to a plan that the search tries. Those that act soon come up most."""

import math

from opp_stream.solver.compiled.arrays import NOBODY, Row
from opp_stream.solver.compiled.jit import compiled, inlined
from opp_stream.solver.lookahead.tables import SearchTables

_GO_ANYWAY = 4.0
"""An allowance that sends a container off however crowded its buffers are."""
_TRIES_TO_FIND_A_PICK = 6


@inlined
def uniform(aims: Row) -> float:
    """From 0 to 1, by a linear congruential generator (Knuth's MMIX constants)."""
    aims.random = aims.random * 6364136223846793005 + 1442695040888963407
    return float((aims.random >> 11 & 2**53 - 1) / 2**53)


@inlined
def below(aims: Row, count: int) -> int:
    return int(uniform(aims) * count)


@inlined
def either_way(aims: Row) -> float:
    """From 0.4 to 1.4 in size, as a smaller step would seldom change a decision."""
    step = 2 * uniform(aims) - 1
    return step + math.copysign(0.4, step)


@compiled
def some_place(search: SearchTables) -> int:
    """In the sequence. Half are within the depot's reach."""
    aims, count = search.aims[0], len(search.floor.sequence)
    if uniform(aims) < 0.5:
        count = min(count, search.floor.belt[0].reach)
    return int(count * uniform(aims) ** 1.5)


@compiled
def shift(search: SearchTables, place: int, to: int) -> int:
    """Move a container in the sequence, as far as its priority allows. Gives where it ends up."""
    floor, step = search.floor, 1 if to > place else -1
    moved = floor.sequence[place]
    priority = floor.containers[moved].priority
    while place != to and floor.containers[floor.sequence[place + step]].priority == priority:
        floor.sequence[place] = floor.sequence[place + step]
        place += step
    floor.sequence[place] = moved
    return place


@compiled
def change_release(search: SearchTables, container: Row) -> None:
    aims, draw = search.aims[0], uniform(search.aims[0])
    if draw < 0.15:
        container.allowance, container.not_before = 0.0, 0
    elif draw < 0.35:
        container.allowance, container.not_before = _GO_ANYWAY, 0
    elif draw < 0.55:
        container.allowance += either_way(aims)
    else:
        container.not_before = int(2 * aims.visit * uniform(aims) ** 2)
        if draw < 0.8:
            container.allowance = _GO_ANYWAY


@compiled
def change_location(search: SearchTables, container: Row) -> bool:
    for _ in range(_TRIES_TO_FIND_A_PICK):
        index = container.first + below(search.aims[0], container.picks)
        choice = search.choices[index]
        if choice.options > 1:
            step = 1 + below(search.aims[0], choice.options - 1)
            choice.chosen = (choice.chosen + step) % choice.options
            search.floor.picks[index].buffer = search.buffers[choice.first + choice.chosen]
            return True
    return False


@compiled
def change_urgency(search: SearchTables, container: Row) -> None:
    """At one of its next two stops, or at all of them."""
    aims, floor = search.aims[0], search.floor
    step, everywhere = 1.2 * either_way(aims), uniform(aims) < 0.4
    buffer = floor.legs[container.first + below(aims, min(2, container.legs))].buffer
    for index in range(container.first, container.first + container.picks):
        if everywhere or floor.picks[index].buffer == buffer:
            floor.picks[index].urgency += step


@compiled
def change_picker(search: SearchTables, moved: int) -> bool:
    """A container's picks at one buffer change hands together."""
    floor = search.floor
    buffer, container = floor.picks[moved].buffer, search.choices[moved].container
    crew, size = floor.crews[buffer], 0
    while crew[size] != NOBODY:
        size += 1
    picker = crew[below(search.aims[0], size - 1)]
    if picker == floor.picks[moved].picker:
        picker = crew[size - 1]
    for index in search.movable:
        if search.choices[index].container == container and floor.picks[index].buffer == buffer:
            floor.picks[index].picker = picker
    return True
