"""One run of the floor: containers leave the depot, ride, queue, are picked and leave the belt.

A container that meets a full buffer rides on to its other stops, and comes round again. A picker
is never idle while a container that they can reach waits for them.
"""

from opp_stream.solver.compiled import events
from opp_stream.solver.compiled.arrays import (
    AT_DEPOT,
    IN_HAND,
    NEVER,
    NOBODY,
    RIDING,
    UNLIMITED,
    FloorTables,
    Row,
)
from opp_stream.solver.compiled.depot import next_to_release
from opp_stream.solver.compiled.jit import compiled, inlined
from opp_stream.solver.compiled.pickers import join_queue, take_next


@compiled
def run(floor: FloorTables, future: int, until: int) -> None:
    """Run with one future's pick times. The tables then hold the floor as it stands at `until`."""
    belt, heap = floor.belt[0], floor.heap
    _reset(floor)
    _place_containers(floor, future)
    while belt.events and events.next_time(heap) <= until:
        kind, index = events.pop(heap, belt)
        joined = freed = left = NOBODY
        if kind == events.ARRIVE:
            joined = _arrive(floor, floor.containers[index])
        elif kind == events.FINISH:
            left = floor.legs[floor.pickers[index].leg].buffer
            joined, freed = _finish(floor, floor.pickers[index]), index
        elif kind == events.EXIT:
            belt.aboard -= 1
        elif belt.alarm <= belt.now:
            belt.alarm = NEVER
        for picker in (freed, joined):
            if picker != NOBODY:
                take_next(floor, picker, future)
        if left != NOBODY and 1 < floor.buffers[left].front < UNLIMITED:
            # The lane has moved up, which may bring a colleague's container within reach.
            for colleague in range(floor.buffers[left].front):
                take_next(floor, floor.crews[left, colleague], future)
        while kind != events.ARRIVE:
            released = next_to_release(floor)
            if released == NOBODY:
                break
            _release(floor, released)


@inlined
def _reset(floor: FloorTables) -> None:
    belt = floor.belt[0]
    belt.run += 1
    belt.now = belt.events = belt.head = belt.laps = belt.entries = 0
    belt.work_by_time = 0.0
    belt.aboard, belt.next_release, belt.alarm = len(floor.exits), belt.depot_opens, NEVER
    for buffer in floor.buffers:
        buffer.inside = buffer.next = buffer.later = 0
        buffer.clears = 0.0
    for picker in floor.pickers:
        picker.place, picker.leg, picker.first_waiting = picker.starts_at, NOBODY, NOBODY
        picker.busy_until, picker.queued, picker.expected_free = 0, 0.0, 0.0
    for place in range(len(floor.sequence)):
        floor.depot[place] = floor.sequence[place]
    for at in floor.exits:
        events.push(floor.heap, belt, at, events.EXIT, 0)
    events.push(floor.heap, belt, belt.depot_opens, events.DEPOT, 0)


@inlined
def _place_containers(floor: FloorTables, future: int) -> None:
    """Those in hand come first in the table, so that each is the only one on its picker's list."""
    for index in range(len(floor.containers)):
        container = floor.containers[index]
        container.leg, container.legs_left = container.first, container.legs
        container.released, container.ready, container.entry = NEVER, 0, 0
        if container.start == AT_DEPOT:
            continue
        _come_aboard(floor, container)
        if container.start == RIDING:
            container.ready = container.not_before
            events.push(floor.heap, floor.belt[0], container.ready, events.ARRIVE, index)
            continue
        before = floor.buffers[floor.legs[container.leg].buffer].clears
        _enter(floor, container)
        container.new_stop = container.start != IN_HAND
        picker = join_queue(floor, container.leg)
        if container.start == IN_HAND:
            take_next(floor, picker, future)
            buffer = floor.buffers[floor.legs[container.leg].buffer]
            container.leaves = container.ready
            buffer.clears = before + container.ready / max(1.0, buffer.hands)
    for picker in range(len(floor.pickers)):
        take_next(floor, picker, future)


@inlined
def _come_aboard(floor: FloorTables, container: Row) -> None:
    floor.belt[0].aboard += 1
    container.released = floor.belt[0].now
    floor.buffers[floor.legs[container.first].buffer].next += 1
    for index in range(container.first + 1, container.first + container.legs):
        floor.buffers[floor.legs[index].buffer].later += 1


@inlined
def _enter(floor: FloorTables, container: Row) -> None:
    belt, leg = floor.belt[0], floor.legs[container.leg]
    buffer, work = floor.buffers[leg.buffer], leg.work + belt.visit
    buffer.inside += 1
    buffer.clears = max(belt.now, buffer.clears) + work / buffer.hands
    belt.entries += 1
    container.entry, container.leaves = belt.entries, max(belt.now + work, buffer.clears)


@inlined
def _release(floor: FloorTables, index: int) -> None:
    belt, container = floor.belt[0], floor.containers[index]
    _come_aboard(floor, container)
    belt.next_release = belt.now + belt.release_gap
    container.ready = belt.now + floor.buffers[floor.legs[container.first].buffer].travel
    events.push(floor.heap, belt, container.ready, events.ARRIVE, index)


@inlined
def _arrive(floor: FloorTables, container: Row) -> int:
    """Gives the picker whose list it joins, or NOBODY if the buffer is full."""
    leg = floor.legs[container.leg]
    buffer = floor.buffers[leg.buffer]
    if buffer.inside < buffer.capacity:
        _enter(floor, container)
        container.new_stop = 1
        return join_queue(floor, container.leg)
    buffer.later += 1
    for _ in range(container.legs):
        if _next_leg(floor, container).buffer != leg.buffer:
            break
    _ride_on(floor, container, leg)
    return NOBODY


@inlined
def _finish(floor: FloorTables, picker: Row) -> int:
    """Gives the picker who gets the container next at the same buffer, or NOBODY."""
    belt, leg = floor.belt[0], floor.legs[picker.leg]
    container, buffer = floor.containers[leg.container], floor.buffers[leg.buffer]
    picker.leg, picker.expected_free = NOBODY, 0.0
    if not container.legs_left:
        buffer.next -= 1
        events.push(floor.heap, belt, belt.now + belt.exit - buffer.travel, events.EXIT, 0)
    elif _next_leg(floor, container).buffer == leg.buffer:
        buffer.later -= 1
        return join_queue(floor, container.leg)
    else:
        _ride_on(floor, container, leg)
    buffer.inside -= 1
    return NOBODY


@inlined
def _next_leg(floor: FloorTables, container: Row) -> Row:
    """Move on to the next leg round the loop that is still to do."""
    while True:
        container.leg += 1
        if container.leg == container.first + container.legs:
            container.leg = container.first
        if floor.legs[container.leg].done_in_run != floor.belt[0].run:
            return floor.legs[container.leg]


@inlined
def _ride_on(floor: FloorTables, container: Row, left: Row) -> None:
    belt, target = floor.belt[0], floor.legs[container.leg].buffer
    here, there = floor.buffers[left.buffer], floor.buffers[target]
    here.next -= 1
    there.later -= 1
    there.next += 1
    container.ready, container.entry = belt.now + there.travel - here.travel, 0
    if target <= left.buffer:
        container.ready += belt.lap
        belt.laps += 1
    events.push(floor.heap, belt, container.ready, events.ARRIVE, left.container)
