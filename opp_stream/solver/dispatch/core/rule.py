"""What a stop is worth to a picker, and what a plan in the making is worth to the search."""

import math

from opp_stream.solver.compiled.arrays import NOBODY, Row
from opp_stream.solver.dispatch.core.tables import NEVER, PartialPlan, Shop, Style


def estimate(shop: Shop, state: PartialPlan, style: Style) -> None:
    """When each picker would be done if they never stood idle again, and so who is pressed."""
    totals = state.totals[0]
    totals.horizon = 0.0
    for index in range(len(shop.pickers)):
        picker, agenda = shop.pickers[index], state.agendas[index]
        picker.finish = agenda.free
        if agenda.work_left > 1:
            picker.finish = max(agenda.free, totals.clock + picker.nearest) + agenda.work_left
        totals.horizon = max(totals.horizon, picker.finish)
    scale = style.softness * max(0.0, totals.horizon - totals.clock) + shop.site[0].unit
    for buffer in shop.buffers:
        buffer.finish = 0.0
        for index in range(buffer.first_post, buffer.end_post):
            post = shop.posts[index]
            buffer.finish += post.share * shop.pickers[post.picker].finish
        slack = 1 + (totals.horizon - buffer.finish) / scale
        buffer.pressure = 1 / (slack * slack)


def merit_here(
    shop: Shop, state: PartialPlan, style: Style, picker: Row, at: int, new: bool
) -> float:
    """The part that is the same for all new containers at a buffer, or for all waiting ones."""
    buffer, totals = shop.buffers[at], state.totals[0]
    behind = (buffer.finish - picker.finish) / shop.site[0].unit
    merit: float = style.helping * behind / (2 + abs(behind))
    if not new:
        crowd = state.queues[at].held / (buffer.end_place - buffer.first_place)
        merit += style.waiting + style.crowded_here * crowd
    elif len(state.belt):
        merit -= style.crowded_belt * 2 / (1 + totals.belt_free)
    return merit


def merit_of(
    shop: Shop, state: PartialPlan, style: Style, index: int, start: int, new: bool
) -> float:
    """The part that depends on the container."""
    stop, totals, unit = shop.stops[index], state.totals[0], shop.site[0].unit
    container, end = shop.containers[stop.container], start + stop.work
    merit: float = -style.brevity * stop.work / unit
    if new:
        overdue = (totals.clock - container.turn) / unit
        merit += style.many_stops * stop.stops_after + style.turn * overdue / (20 + abs(overdue))
    if stop.next != NOBODY:
        merit += _next_stop(shop, state, style, stop.next, end)
        weight = style.supply if new else style.supply_later
        merit += weight * _supply(shop, state, style, index, end)
    finish = end + stop.work_after + stop.last_travel + style.delay * unit * stop.stops_after
    merit += style.tail * max(
        0.0, (finish - totals.horizon) / unit + style.delay * stop.stops_after
    )
    if container.due < NEVER:
        slack = max(0.0, container.due - finish) / unit
        size = 1 + style.triage * (stop.work + stop.work_after) / unit
        merit += style.urgency / (size * (1 + (slack / style.margin) ** 2))
    merit += style.flow * container.weight * unit / (unit + stop.work + stop.work_after)
    return float(merit)


def _next_stop(shop: Shop, state: PartialPlan, style: Style, at: int, arrival: int) -> float:
    buffer, queue = shop.buffers[at], state.queues[at]
    wait = (queue.served_until + queue.held_work / buffer.rate - arrival) / shop.site[0].unit
    crowd = (queue.held + 1) / (buffer.end_place - buffer.first_place)
    merit: float = style.feeding * buffer.pressure / (1 + max(0.0, wait))
    merit -= style.crowded_there * crowd * crowd
    if crowd == 1:
        merit -= style.early_claim * buffer.pressure * min(2.0, max(0.0, -wait))
    return float(merit)


def _supply(shop: Shop, state: PartialPlan, style: Style, index: int, leaves: int) -> float:
    """How far the buffers ahead will be short of work when the container comes, summed."""
    unit, clock = shop.site[0].unit, state.totals[0].clock
    total, weight, arrival = 0.0, 1.0, float(leaves)
    for later in range(index + 1, index + 1 + shop.stops[index].stops_after):
        stop = shop.stops[later]
        buffer, queue = shop.buffers[stop.buffer], state.queues[stop.buffer]
        booked = (
            max(queue.served_until, clock) + (queue.held_work + queue.coming_work) / buffer.rate
        )
        excess = max(0.0, booked - arrival) / unit - style.backlog * buffer.pressure
        total -= weight * min(excess, style.oversupply)
        weight /= 1 + style.fading
        arrival += stop.work + style.delay * unit
    return total


def outlook(shop: Shop, state: PartialPlan, style: Style) -> float:
    """Less is better: a smooth maximum of the finishing times, plus the trouble left for later."""
    estimate(shop, state, style)
    totals, unit = state.totals[0], shop.site[0].unit
    scale = style.spread * max(0.0, totals.horizon - totals.clock) + 0.3 * unit
    weights = 0.0
    for picker in shop.pickers:
        weights += math.exp((picker.finish - totals.horizon) / scale)
    overhang = 0.0
    for place in state.places:
        if place.stop != NOBODY:
            stop = shop.stops[place.stop]
            rest = stop.work + stop.work_after + style.delay * unit * stop.stops_after
            finish = max(place.arrival, totals.clock) + rest + stop.last_travel
            overhang = max(overhang, finish - totals.horizon)
    uneven = 0.0
    for index in range(len(shop.buffers)):
        buffer, queue = shop.buffers[index], state.queues[index]
        supply = (queue.held_work + queue.coming_work) / buffer.rate / unit
        uneven += buffer.pressure * (supply - style.reserve) ** 2
    trouble = style.transfer * totals.transfers_left + style.depth * totals.depth_left
    trouble += style.uneven * uneven
    ticks = totals.horizon + scale * math.log(weights) + overhang + totals.lateness
    if shop.site[0].timed:
        ticks += style.risk * _lateness_ahead(shop, state, style)
    return float(ticks / unit + trouble * 6 / len(shop.pickers))


def _lateness_ahead(shop: Shop, state: PartialPlan, style: Style) -> float:
    """Of the containers on the belt and on offer. Without it, putting them off would look free."""
    total, clock = 0.0, state.totals[0].clock
    for place in state.places:
        if place.stop != NOBODY:
            total += _lateness_from(shop, style, place.stop, max(place.arrival, clock))
    for at in range(len(shop.buffers)):
        first, free = at * shop.site[0].reach, max(state.queues[at].served_until, clock)
        for offer in range(first, first + state.queues[at].offers):
            container = shop.containers[state.offers[offer]]
            total += _lateness_from(shop, style, container.first_stop, free)
    return total


def _lateness_from(shop: Shop, style: Style, index: int, arrival: int) -> float:
    stop = shop.stops[index]
    waits = style.caution * shop.site[0].unit * (1 + stop.stops_after)
    finish = arrival + waits + stop.work + stop.work_after + stop.last_travel
    return float(max(0.0, finish - shop.containers[stop.container].due))
