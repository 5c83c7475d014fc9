"""Who takes a container in a run, and which container a picker takes next."""

import math

from opp_stream.solver.compiled import events
from opp_stream.solver.compiled.arrays import NOBODY, FloorTables, Row
from opp_stream.solver.compiled.jit import inlined

_QUEUE_MARGIN = 0.25
"""Added to a colleague's queue: hand-overs are rationed, and gain little between two long ones."""


@inlined
def join_queue(floor: FloorTables, index: int) -> int:
    """Put a leg on a picker's list, and say whose."""
    leg = floor.legs[index]
    leg.taken_by = _soonest_done(floor, leg) if leg.picker == NOBODY else leg.picker
    picker = floor.pickers[leg.taken_by]
    leg.next_waiting, picker.first_waiting = picker.first_waiting, index
    picker.queued += leg.work
    return int(leg.taken_by)


@inlined
def take_next(floor: FloorTables, index: int, future: int) -> None:
    """An idle picker begins the best leg on their list, if there is one."""
    picker, legs = floor.pickers[index], floor.legs
    if picker.leg != NOBODY or picker.first_waiting == NOBODY:
        return
    has_choice = legs[picker.first_waiting].next_waiting != NOBODY
    least, best, before_best = math.inf, NOBODY, NOBODY
    other, before = picker.first_waiting, NOBODY
    while other != NOBODY:
        if _can_reach(floor, legs[other]):
            rank = _rank(floor, picker, other) if has_choice else 0.0
            if rank <= least:
                least, best, before_best = rank, other, before
        before, other = other, legs[other].next_waiting
    if best == NOBODY:
        return
    if before_best == NOBODY:
        picker.first_waiting = legs[best].next_waiting
    else:
        legs[before_best].next_waiting = legs[best].next_waiting
    _begin(floor, index, best, future)


@inlined
def _can_reach(floor: FloorTables, leg: Row) -> bool:
    """Whether few enough containers entered its buffer before it, and are still there."""
    buffer, crew = floor.buffers[leg.buffer], floor.crews[leg.buffer]
    if buffer.inside <= buffer.front:
        return True
    ahead, n = 0, 0
    while crew[n] != NOBODY:
        picker = floor.pickers[crew[n]]
        ahead += picker.leg != NOBODY and _is_ahead(floor, floor.legs[picker.leg], leg)
        other = picker.first_waiting
        while other != NOBODY and ahead < buffer.front:
            ahead += _is_ahead(floor, floor.legs[other], leg)
            other = floor.legs[other].next_waiting
        n += 1
    return bool(ahead < buffer.front)


@inlined
def _is_ahead(floor: FloorTables, leg: Row, of: Row) -> bool:
    entered_first = floor.containers[leg.container].entry < floor.containers[of.container].entry
    return bool(leg.buffer == of.buffer and entered_first)


@inlined
def _soonest_done(floor: FloorTables, leg: Row) -> int:
    crew, now = floor.crews[leg.buffer], floor.belt[0].now
    best, soonest, n = crew[0], math.inf, 0
    while crew[1] != NOBODY and crew[n] != NOBODY:
        picker = floor.pickers[crew[n]]
        work = picker.pace * (picker.queued + leg.work) + _walk(floor, picker, leg)
        done = max(picker.expected_free - now, 0) + work
        if crew[n] != leg.holder:
            done += _QUEUE_MARGIN * (done - leg.work)
            done += floor.belt[0].worth_handing_over * leg.picks
        if done < soonest:
            best, soonest = crew[n], done
        n += 1
    return int(best)


@inlined
def _rank(floor: FloorTables, picker: Row, index: int) -> float:
    rules, leg = floor.rules[0], floor.legs[index]
    container, here = floor.containers[leg.container], floor.buffers[leg.buffer]
    rank = rules.work_left * leg.log_work_left - container.urgency - leg.urgency
    rank += rules.room_here * (here.room - here.next)
    rank += rules.walking * _walk(floor, picker, leg) / leg.work
    if index + 1 < container.first + container.legs:
        ahead = floor.buffers[floor.legs[index + 1].buffer]
        rank += rules.crowd_ahead * (ahead.next / ahead.room - 0.5)
    return float(rank)


@inlined
def _walk(floor: FloorTables, picker: Row, leg: Row) -> int:
    return 0 if picker.place == NOBODY else int(floor.belt[0].walk * abs(picker.place - leg.buffer))


@inlined
def _begin(floor: FloorTables, who: int, index: int, future: int) -> None:
    belt, picker, leg = floor.belt[0], floor.pickers[who], floor.legs[index]
    container = floor.containers[leg.container]
    work = visit = float(belt.visit * container.new_stop)
    for place in range(leg.first, leg.first + leg.picks):
        work += floor.work[future, floor.route[place]]
    leg.start = belt.now + _walk(floor, picker, leg)
    leg.end = leg.start + max(1, int(picker.pace * work + 0.5))
    leg.done_in_run = belt.run
    container.new_stop, container.ready = 0, leg.end
    container.legs_left -= 1
    picker.leg, picker.place, picker.busy_until = index, leg.buffer, leg.end
    picker.queued -= leg.work
    picker.expected_free = leg.start + picker.pace * (leg.work + visit)
    belt.work_by_time += leg.work * leg.end
    events.push(floor.heap, belt, leg.end, events.FINISH, who)
