"""What a plan costs in one future: a run up to the horizon, and an estimate of the rest.

Beyond the horizon a run is mostly noise, which would drown the effect of a small change.
"""

import math

from opp_stream.solver.compiled.arrays import AT_DEPOT, NOBODY, Row
from opp_stream.solver.compiled.floor import run
from opp_stream.solver.compiled.jit import compiled, inlined
from opp_stream.solver.lookahead.tables import SearchTables

_QUEUEING = 0.7
"""The wait at each stop beyond the horizon, in visits."""


@compiled
def cost_of(search: SearchTables, future: int) -> float:
    """In ticks of lead time."""
    floor, aims, belt = search.floor, search.aims[0], search.floor.belt[0]
    run(floor, future, aims.horizon)
    for index in range(len(floor.pickers)):
        search.clocks[index] = floor.pickers[index].busy_until
    for order in search.orders:
        order.finish = 0.0
    on_belt, ridden = len(floor.containers) - len(floor.sequence), 0.0
    for place in range(len(floor.containers)):
        container = floor.containers[place if place < on_belt else floor.sequence[place - on_belt]]
        finish = float(container.ready)
        if container.legs_left:
            # The belt, too, works through the containers in the plan's order.
            turn, trip = _estimate(search, container, aims.horizon + ridden / belt.capacity)
            finish, ridden = turn + trip, ridden + trip
        search.orders[container.order].finish = max(search.orders[container.order].finish, finish)

    cost = last = 0.0
    for order in search.orders:
        cost += _lead_cost(aims, order)
        last = max(last, order.finish)
    cost += aims.makespan * (last + _soft_last_clock(search)) / 2
    # Work that is done sooner is out of the way of the orders that are still to come.
    cost += aims.backlog * belt.work_by_time / aims.visit
    return float(cost + aims.lap * belt.laps + aims.hand_over * _hand_overs(search))


@inlined
def _estimate(search: SearchTables, container: Row, room_at: float) -> tuple[float, float]:
    """When its turn comes, and how long it takes from then.

    Each picker is taken to work through their legs in the plan's order, without a pause.
    """
    floor, aims, clocks = search.floor, search.aims[0], search.clocks
    turn, trip, here = float(max(aims.horizon, container.ready)), 0.0, NOBODY
    if container.start == AT_DEPOT and container.released > aims.horizon:
        turn, here = max(turn, float(container.not_before), room_at), 0
    for index in range(container.first, container.first + container.legs):
        leg = floor.legs[index]
        if leg.done_in_run == floor.belt[0].run:
            continue
        picker = _least_booked(search, leg) if leg.picker == NOBODY else leg.picker
        work = floor.pickers[picker].pace * (leg.work + floor.belt[0].visit)
        starts = max(clocks[picker], aims.horizon)
        clocks[picker] = starts + work
        floor.belt[0].work_by_time += leg.work * clocks[picker]
        travel = floor.buffers[leg.buffer].travel
        trip += work + _QUEUEING * aims.visit + (0 if here == NOBODY else abs(travel - here))
        turn, here = max(turn, starts), travel
    return turn, trip


@inlined
def _least_booked(search: SearchTables, leg: Row) -> int:
    crew = search.floor.crews[leg.buffer]
    best, n = crew[0], 1
    while crew[n] != NOBODY:
        if search.clocks[crew[n]] < search.clocks[best]:
            best = crew[n]
        n += 1
    return int(best)


@inlined
def _lead_cost(aims: Row, order: Row) -> float:
    """Short orders first gives the best mean; the cube keeps long ones from starving."""
    lead = order.waited + order.finish
    cost = lead * (1 + (lead / aims.long_lead) ** 2 / 3)
    overdue = (order.finish - order.due) / (aims.late_width + aims.late_spread * order.finish)
    if overdue > -2:
        # A ramp and not a step, because a few futures cannot show how close a call it is.
        cost += aims.late * min(1.0, (overdue + 2) / 3) ** 2
        cost += aims.lateness * max(0.0, order.finish - order.due)
    return float(cost)


@inlined
def _soft_last_clock(search: SearchTables) -> float:
    """When the last picker finishes, smoothed so that near-bottlenecks count too."""
    last = 0.0
    for clock in search.clocks:
        last = max(last, clock)
    scale, total = search.aims[0].visit + 0.02 * last, 0.0
    for clock in search.clocks:
        total += math.exp((clock - last) / scale)
    return float(last + scale * math.log(total))


@inlined
def _hand_overs(search: SearchTables) -> int:
    count = 0
    for index in search.movable:
        pick = search.floor.picks[index]
        count += pick.picker != pick.holder
    return count
