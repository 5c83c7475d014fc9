"""Release under a day plan: the container goes that best feeds buffers which would run dry.

Each buffer's queue is forecast from the containers on the belt. A stop is worth more the more
pressed its buffer is, and less the longer the queue that it would meet.
"""

import math

from opp_stream.solver.compiled.arrays import NEVER, NOBODY, QUEUE_STEPS, FloorTables, Row
from opp_stream.solver.compiled.jit import compiled, inlined

_LONGEST_WAIT = 4
"""In visits. A longer queue would not fit in a buffer."""


@compiled
def best_place(floor: FloorTables) -> int:
    """The place in the depot of the container that should go now; NOBODY if none should."""
    belt, weights, depot = floor.belt[0], floor.pull[0], floor.depot
    _forecast_queues(floor)
    least = weights.full_belt * (belt.aboard / belt.capacity) ** 4
    priority, best, highest = floor.containers[depot[belt.head]].priority, NOBODY, -math.inf
    for place in range(belt.head, len(depot)):
        container = floor.containers[depot[place]]
        if container.priority != priority:
            break
        behind = (place - belt.head) / belt.reach
        worth = _worth(floor, container) - weights.out_of_turn * behind
        rank = worth - weights.in_turn_first * behind
        if rank > highest and (worth > least or belt.aboard <= belt.held):
            best, highest = place, rank
    return best


@inlined
def _worth(floor: FloorTables, container: Row) -> float:
    weights, now = floor.pull[0], floor.belt[0].now
    worth, delay, end = 0.0, 0.0, 0.0
    for index in range(container.first, container.first + container.legs):
        leg = floor.legs[index]
        buffer, work = floor.buffers[leg.buffer], leg.work + floor.belt[0].visit
        if buffer.next >= buffer.capacity + 1 + buffer.rate * buffer.travel:
            return -math.inf  # Some are lapping already, and its pickers may have stopped.
        step, waits = _step(floor, delay + buffer.travel), floor.queues[leg.buffer]
        wait = (waits[step] + weights.queue_after * (waits[step + 1] - waits[step])) / weights.visit
        value = weights.any_work + weights.pressed_work * buffer.pressure - weights.queueing * wait
        excess = max(0.0, wait * buffer.hands - weights.safe_places * (buffer.capacity - 1))
        worth += value * work / weights.visit - weights.full_buffer * excess**2
        delay += work + min(waits[step], _LONGEST_WAIT * weights.visit)
        end = delay + buffer.travel
    slack = max(0.0, container.due - now - weights.trip_margin * end) / weights.visit
    urgency = weights.nearly_due * math.exp(-slack / weights.due_within)
    size = weights.large_order * (
        floor.legs[container.first].log_work_left - math.log(weights.visit)
    )
    return float(worth / math.sqrt(container.legs) + urgency - size)


@inlined
def _forecast_queues(floor: FloorTables) -> None:
    """Fill `floor.queues`. The waits on a container's way are taken from the last forecast."""
    now, queues, coming, visit = floor.belt[0].now, floor.queues, floor.coming, floor.pull[0].visit
    for container in floor.containers:
        if container.released == NEVER or not container.legs_left:
            continue
        is_inside, here = container.entry > 0, floor.buffers[floor.legs[container.leg].buffer]
        delay = max(0.0, (container.leaves if is_inside else container.ready) - now) - here.travel
        for index in range(container.leg + is_inside, container.first + container.legs):
            leg = floor.legs[index]
            if leg.done_in_run != floor.belt[0].run:
                step = _step(floor, delay + floor.buffers[leg.buffer].travel)
                work = leg.work + floor.belt[0].visit
                coming[leg.buffer, step] += work
                delay += work + min(queues[leg.buffer, step], _LONGEST_WAIT * visit)
    length = floor.pull[0].step
    for index in range(len(floor.buffers)):
        buffer = floor.buffers[index]
        wait = max(0.0, buffer.clears - now)
        for step in range(QUEUE_STEPS):
            wait += coming[index, step] / buffer.hands
            queues[index, step], coming[index, step] = max(0.0, wait - length / 2), 0.0
            wait = max(0.0, wait - length)


@inlined
def _step(floor: FloorTables, ticks: float) -> int:
    return min(QUEUE_STEPS - 2, max(0, int(ticks / floor.pull[0].step)))
