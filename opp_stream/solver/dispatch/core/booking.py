"""When a stop can start, and what it then takes up (R4 to R7).

Every picker and place is free from some time on, and is only ever booked after that. A container
cannot wait on the belt, so a stop is timed to end when a place in the next buffer is free, and the
container holds that place at once. No choice of the rule can therefore make a plan invalid.
"""

from opp_stream.solver.compiled.arrays import NOBODY, Row
from opp_stream.solver.dispatch.core.tables import NEVER, PartialPlan, Shop


def first_start(shop: Shop, state: PartialPlan, served: Row, stop: Row, ready: int) -> int:
    """From `ready` on, when the stop ends at a free place and meets no frozen pick; or NEVER."""
    start = ready
    if stop.next != NOBODY and stop.next != stop.buffer:
        room = state.queues[stop.next].room
        if room == NEVER:
            return NEVER
        start = max(start, max(room, state.queues[stop.next].next_entry) - stop.work)
    if shop.buffers[stop.buffer].lane:
        queue = state.queues[stop.buffer]
        start = max(start, queue.next_start, queue.served_until - stop.work)
    travel = shop.buffers[stop.buffer].travel
    for index in range(served.first_frozen, served.end_frozen):
        span = shop.frozen[index]
        if span.start >= start + travel + stop.work:
            break
        start = max(start, span.end - travel)
    return start


def front_of_lane(shop: Shop, state: PartialPlan, at: int) -> int:
    """When the first container that waits in a lane entered it. NEVER for none, or no lane."""
    buffer, entered = shop.buffers[at], NEVER
    for index in range(buffer.first_place, buffer.end_place if buffer.lane else 0):
        if state.places[index].stop != NOBODY:
            entered = min(entered, state.places[index].arrival)
    return entered


def first_release(state: PartialPlan) -> int:
    """When the depot and a place on the belt are free, or NEVER."""
    totals = state.totals[0]
    if not len(state.belt):
        return int(totals.depot)
    return int(max(totals.depot, state.belt[totals.belt_first]) if totals.belt_free else NEVER)


def place_for_release(shop: Shop, state: PartialPlan, at: int) -> int:
    """The place that is free soonest; if all are held, the one whose container comes last."""
    buffer, room = shop.buffers[at], state.queues[at].room
    best: int = buffer.first_place
    for index in range(buffer.first_place, buffer.end_place):
        place = state.places[index]
        if room < NEVER:
            if place.stop == NOBODY and place.free == room:
                return index
        elif place.arrival > state.places[best].arrival:
            best = index
    return best


def release(shop: Shop, state: PartialPlan, at: int, offer: int, time: int) -> None:
    """Take a container off a buffer's offers and put it on the belt."""
    site, totals, queue = shop.site[0], state.totals[0], state.queues[at]
    container = shop.containers[state.offers[offer]]
    container.release = time
    if queue.next_container < shop.buffers[at].end_container:
        state.offers[offer] = queue.next_container
        queue.next_container += 1
    else:
        queue.offers -= 1
        state.offers[offer] = state.offers[at * site.reach + queue.offers]
    if site.release_gap or site.ranked:
        totals.depot = time + site.release_gap
    if len(state.belt):
        totals.belt_first = (totals.belt_first + 1) % len(state.belt)
        totals.belt_free -= 1
    totals.left_in_rank -= 1
    if not totals.left_in_rank and totals.rank + 1 < len(shop.ranks):
        totals.rank += 1
        totals.left_in_rank = shop.ranks[totals.rank]
    first = container.first_stop
    for index in range(first, first + 1 + shop.stops[first].stops_after):
        state.queues[shop.stops[index].buffer].coming_work += shop.stops[index].work


def hold(shop: Shop, state: PartialPlan, index: int, arrival: int) -> None:
    """Give a stop the place in its buffer that comes free last before its arrival."""
    stop = shop.stops[index]
    buffer, queue, best = shop.buffers[stop.buffer], state.queues[stop.buffer], NOBODY
    for other in range(buffer.first_place, buffer.end_place):
        place = state.places[other]
        is_free = place.stop == NOBODY and place.free <= arrival
        if is_free and (best == NOBODY or place.free > state.places[best].free):
            best = other
    state.places[best].stop, state.places[best].arrival = index, arrival
    queue.held += 1
    queue.held_work += stop.work
    queue.coming_work -= stop.work
    _find_room(shop, state, stop.buffer)


def serve(shop: Shop, state: PartialPlan, picker: int, index: int, place: Row, start: int) -> None:
    """Book a stop for a picker, and send the container on."""
    stop, totals, agenda = shop.stops[index], state.totals[0], state.agendas[picker]
    buffer, queue, end = shop.buffers[stop.buffer], state.queues[stop.buffer], start + stop.work
    stop.start, stop.picker = start + buffer.travel, picker
    agenda.free, agenda.at = end + buffer.travel, stop.buffer
    for post in range(buffer.first_post, buffer.end_post):
        state.agendas[shop.posts[post].picker].work_left -= shop.posts[post].share * stop.work
    if buffer.lane:
        entered = place.arrival if place.stop == index else shop.containers[stop.container].release
        queue.next_entry, queue.next_start = max(queue.next_entry, entered + 1), start
    if place.stop == index:
        place.stop = NOBODY
        queue.held -= 1
        queue.held_work -= stop.work
    else:
        queue.coming_work -= stop.work
    place.free, queue.served_until = end, max(queue.served_until, end)
    _find_room(shop, state, stop.buffer)
    totals.stops_left -= 1
    if stop.next != NOBODY:
        totals.transfers_left -= 1
        totals.depth_left -= stop.stops_after
        hold(shop, state, index + 1, end)
    else:
        container = shop.containers[stop.container]
        totals.lateness += max(0, agenda.free - container.due)
        totals.makespan = max(totals.makespan, agenda.free)
        totals.flow += container.weight * agenda.free
        _leave_belt(state, end + shop.site[0].exit)


def _find_room(shop: Shop, state: PartialPlan, at: int) -> None:
    room = NEVER
    for index in range(shop.buffers[at].first_place, shop.buffers[at].end_place):
        if state.places[index].stop == NOBODY:
            room = min(room, state.places[index].free)
    state.queues[at].room = room


def _leave_belt(state: PartialPlan, time: int) -> None:
    totals, belt, size = state.totals[0], state.belt, len(state.belt)
    if size:
        last = totals.belt_first + totals.belt_free
        while last > totals.belt_first and belt[(last - 1) % size] > time:
            belt[last % size] = belt[(last - 1) % size]
            last -= 1
        belt[last % size] = time
        totals.belt_free += 1
