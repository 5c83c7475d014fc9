"""Turns a container's picks into the legs that it rides."""

import math

from opp_stream.solver.compiled.arrays import FloorTables, Row
from opp_stream.solver.compiled.jit import compiled, inlined


@compiled
def lay_route(floor: FloorTables, index: int) -> None:
    """Call again whenever a buffer, picker or urgency of the container's picks has changed."""
    container = floor.containers[index]
    _sort_picks(floor, container)
    first, count, work = container.first, 0, 0.0
    for place in range(first, first + container.picks):
        pick, leg = floor.picks[floor.route[place]], floor.legs[first + max(count - 1, 0)]
        if not count or pick.buffer != leg.buffer or pick.picker != leg.picker:
            leg = floor.legs[first + count]
            count += 1
            leg.container, leg.buffer, leg.picker = index, pick.buffer, pick.picker
            leg.holder = pick.holder
            leg.first, leg.picks, leg.work, leg.urgency = place, 0, 0.0, pick.urgency
            leg.lead = floor.buffers[pick.buffer].travel + int(work)
        leg.picks += 1
        leg.work += pick.work
        work += pick.work
    container.legs = count
    for place in range(first, first + count):
        floor.legs[place].log_work_left = math.log(max(work, 1.0))
        work -= floor.legs[place].work


@inlined
def _sort_picks(floor: FloorTables, container: Row) -> None:
    route, first = floor.route, container.first
    for place in range(first + 1, first + container.picks):
        pick = route[place]
        turn = _turn(floor, container, pick)
        while place > first and _turn(floor, container, route[place - 1]) > turn:
            route[place] = route[place - 1]
            place -= 1
        route[place] = pick


@inlined
def _turn(floor: FloorTables, container: Row, index: int) -> int:
    """By buffer from where the container is, with the picker who has it in hand first."""
    pick = floor.picks[index]
    ahead = (pick.buffer - container.origin) % len(floor.buffers)
    picker = 0 if pick.in_hand else pick.picker + 2
    return int((ahead << 16 | picker) << 24 | index)
