"""Which container leaves the depot next in a run, and when."""

from opp_stream.solver.compiled import events
from opp_stream.solver.compiled.arrays import NEVER, NOBODY, FloorTables, Row
from opp_stream.solver.compiled.jit import inlined
from opp_stream.solver.compiled.pull import best_place

_PULLS_A_VISIT = 8


@inlined
def next_to_release(floor: FloorTables) -> int:
    """Take the first container within reach that may go now; NOBODY if none may."""
    belt, depot = floor.belt[0], floor.depot
    if belt.head == len(depot) or belt.aboard >= belt.capacity:
        return NOBODY
    if belt.now < belt.next_release:
        _wake_at(floor, belt.next_release)
        return NOBODY
    place = _best_to_pull(floor) if belt.pulls else _first_with_room(floor)
    if place == NOBODY:
        return NOBODY
    index = depot[place]
    for behind in range(place, belt.head, -1):
        depot[behind] = depot[behind - 1]
    belt.head += 1
    return int(index)


@inlined
def _best_to_pull(floor: FloorTables) -> int:
    belt, place = floor.belt[0], best_place(floor)
    if place == NOBODY:
        belt.next_release = belt.now + 1 + int(floor.pull[0].visit / _PULLS_A_VISIT)
        _wake_at(floor, belt.next_release)
    return place


@inlined
def _first_with_room(floor: FloorTables) -> int:
    belt, depot = floor.belt[0], floor.depot
    priority, wake_at = floor.containers[depot[belt.head]].priority, NEVER
    for place in range(belt.head, min(belt.head + belt.reach, len(depot))):
        container = floor.containers[depot[place]]
        if container.priority != priority:
            break
        if container.not_before > belt.now:
            wake_at = min(wake_at, container.not_before)
        elif _finds_room(floor, container):
            return place
    _wake_at(floor, wake_at)
    return NOBODY


@inlined
def _finds_room(floor: FloorTables, container: Row) -> bool:
    """Whether none of its buffers is likely to be too crowded by the time that it gets there."""
    rules = floor.rules[0]
    for index in range(container.first, container.first + container.legs):
        leg = floor.legs[index]
        buffer = floor.buffers[leg.buffer]
        crowd = buffer.next + rules.later_share * buffer.later
        left = crowd - rules.drain * buffer.rate * leg.lead
        if crowd and left + 1 > buffer.room + rules.slack + container.allowance:
            return False
    return True


@inlined
def _wake_at(floor: FloorTables, at: int) -> None:
    belt = floor.belt[0]
    if at < belt.alarm:
        belt.alarm = at
        events.push(floor.heap, belt, at, events.DEPOT, 0)
