"""The dispatcher's loop: the picker who is free soonest takes the best stop open to them.

That is a container that holds a place in one of their buffers, or a new one, which is then
released just for them.
"""

from opp_stream.solver.compiled.arrays import NOBODY
from opp_stream.solver.dispatch.core import booking, rule
from opp_stream.solver.dispatch.core.tables import NEVER, PartialPlan, Shop, Style

_LONGEST_DEFERRAL = 4.0
_RANDOM_MODULUS = 2**31 - 1


def advance(shop: Shop, state: PartialPlan, style: Style, until: int) -> None:
    """Plan on until the clock reaches `until`, or no stop is left."""
    totals = state.totals[0]
    estimated_until = -NEVER
    while totals.stops_left:
        picker = 0
        for other in range(len(state.agendas)):
            if state.agendas[other].decides < state.agendas[picker].decides:
                picker = other
        totals.clock = min(until, max(totals.clock, state.agendas[picker].decides))
        if totals.clock == until:
            return
        if totals.clock >= estimated_until:
            rule.estimate(shop, state, style)
            estimated_until = totals.clock + int(shop.site[0].unit)
        _decide(shop, state, style, picker)


def _decide(shop: Shop, state: PartialPlan, style: Style, picker: int) -> None:
    site, totals, agenda = shop.site[0], state.totals[0], state.agendas[picker]
    merit, index, place, offer, start, released = _best_stop(shop, state, style, picker)
    if index == NOBODY:
        agenda.decides = NEVER
        if site.ranked and _release_ahead(shop, state):
            _wake(shop, state, NOBODY)
        return
    # Putting a choice off costs no time: it can still be booked from its own start.
    delay = min(
        _LONGEST_DEFERRAL,
        max(-style.foresight, style.deferral_weight * (style.accept_threshold - merit)),
    )
    agenda.decides = start + int(delay * site.unit)
    if agenda.decides > totals.clock:
        return
    stop, rank = shop.stops[index], totals.rank
    was_full = state.queues[stop.buffer].room == NEVER or booking.first_release(state) == NEVER
    if offer != NOBODY:
        booking.release(shop, state, stop.buffer, offer, released)
    booking.serve(shop, state, picker, index, state.places[place], start)
    agenda.decides = agenda.free - shop.pickers[picker].farthest
    if was_full or rank != totals.rank:
        _wake(shop, state, NOBODY)
    else:
        _wake(shop, state, stop.buffer)
        if stop.next != NOBODY:
            _wake(shop, state, stop.next)


def _best_stop(
    shop: Shop, state: PartialPlan, style: Style, number: int
) -> tuple[float, int, int, int, int, int]:
    """Its merit, the stop, its place, its offer if it is new, its start and its arrival."""
    site, totals = shop.site[0], state.totals[0]
    picker, agenda = shop.pickers[number], state.agendas[number]
    best, best_score = (0.0, NOBODY, NOBODY, NOBODY, NEVER, NEVER), -1e300
    depot = booking.first_release(state)
    for row in range(picker.first_buffer, picker.end_buffer):
        served = shop.served[row]
        at = served.buffer
        buffer, queue = shop.buffers[at], state.queues[at]
        walk = 0 if agenda.at == NOBODY else site.walk * abs(agenda.at - at)
        ready = agenda.free + walk - buffer.travel
        spare = booking.place_for_release(shop, state, at)
        front = booking.front_of_lane(shop, state, at)
        for_waiting = rule.merit_here(shop, state, style, picker, at, False)
        for_new = rule.merit_here(shop, state, style, picker, at, True)
        places = buffer.end_place - buffer.first_place
        for option in range(places + (queue.offers if depot < NEVER else 0)):
            new = option >= places
            if new:
                place, offer = spare, at * site.reach + option - places
                container = shop.containers[state.offers[offer]]
                index = container.first_stop if container.rank == totals.rank else NOBODY
                arrival = max(depot, state.places[place].free, container.not_before)
                arrival = max(arrival, queue.next_entry)
            else:
                place, offer = buffer.first_place + option, NOBODY
                index, arrival = state.places[place].stop, state.places[place].arrival
            if index == NOBODY or arrival + new > front:
                continue
            stop = shop.stops[index]
            if stop.only != NOBODY and stop.only != number:
                continue
            start = booking.first_start(shop, state, served, stop, max(ready, arrival))
            if start == NEVER:
                continue
            # A new container may borrow a held place, if it is gone before the holder comes.
            borrows = new and queue.room == NEVER
            if borrows and (start + stop.work > state.places[place].arrival or stop.next == at):
                continue
            merit = rule.merit_of(shop, state, style, index, start, new)
            merit += for_new if new else for_waiting + style.waited * (start - arrival) / site.unit
            idle = (start + buffer.travel - agenda.free) / site.unit
            totals.random = totals.random * 48271 % _RANDOM_MODULUS
            score = merit - style.idling * idle + style.noise * totals.random / _RANDOM_MODULUS
            if score > best_score:
                best, best_score = (merit, index, place, offer, start, arrival), score
    return best


def _release_ahead(shop: Shop, state: PartialPlan) -> bool:
    """An idle picker's work may be waiting behind a higher priority, so send one of those off."""
    totals, reach, depot = state.totals[0], shop.site[0].reach, booking.first_release(state)
    if totals.rank + 1 == len(shop.ranks) or depot == NEVER:
        return False
    for at in range(len(shop.buffers)):
        queue = state.queues[at]
        for offer in range(at * reach, at * reach + queue.offers):
            container = shop.containers[state.offers[offer]]
            if container.rank == totals.rank and queue.room < NEVER:
                time = max(depot, queue.room, container.not_before, queue.next_entry)
                booking.release(shop, state, at, offer, time)
                booking.hold(shop, state, container.first_stop, time)
                return True
    return False


def _wake(shop: Shop, state: PartialPlan, at: int) -> None:
    """Have a buffer's pickers look for work again; with NOBODY, all pickers."""
    first = 0 if at == NOBODY else shop.buffers[at].first_post
    for post in range(first, len(shop.posts) if at == NOBODY else shop.buffers[at].end_post):
        picker = shop.posts[post].picker
        agenda = state.agendas[picker]
        agenda.decides = agenda.free - shop.pickers[picker].farthest
