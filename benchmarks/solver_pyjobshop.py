"""The problem without limits in PyJobShop: a container is a machine whose set-ups are its rides."""

import math
from itertools import permutations
from time import perf_counter

from pyjobshop import Model, SolveStatus

from opp_stream import Order, Plan, PlannedContainer, PlannedPick, Site
from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import to_seconds


def plan_with_pyjobshop(
    site: Site, orders: list[Order], time_limit: float, workers: int
) -> Plan | None:
    """None if it found nothing in time. Stock is taken to be ample."""
    began, layout = perf_counter(), Layout.of(site)
    ticks = [layout.pick_ticks(x.quantity, x.pick_seconds) for o in orders for x in o.lines]
    # The same coarse unit of time that opp-stream's own model gets.
    unit = math.gcd(layout.loop, *layout.travel.values(), *ticks)
    model = Model()
    pickers = [model.add_machine(name=name) for name in layout.pickers]
    meaning = [
        pick for order in orders for pick in _add_order(model, site, layout, pickers, order, unit)
    ]
    model.set_objective(weight_makespan=1)
    result = model.solve(time_limit=time_limit, display=False, num_workers=workers)
    if result.status not in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
        return None

    picks = {order.order_id: [] for order in orders}
    for (order_id, fields), task in zip(meaning, result.best.tasks, strict=True):
        if task.present:
            times = {"start": to_seconds(task.start * unit), "end": to_seconds(task.end * unit)}
            picker = pickers[min(task.resources)].name
            picks[order_id].append(PlannedPick(**fields, **times, picker=picker))
    return Plan(
        makespan_seconds=to_seconds(result.objective * unit),
        lower_bound_seconds=to_seconds(result.lower_bound * unit),
        optimal=result.lower_bound >= result.objective,
        solve_seconds=perf_counter() - began,
        containers=[
            PlannedContainer(
                container_id=name,
                order_id=name,
                release=0,
                picks=sorted(own, key=lambda p: p.start),
            )
            for name, own in picks.items()
        ],
    )


def _add_order(model, site, layout, pickers, order, unit):
    """Set-ups are between tasks, so a line gets an optional task for each of its locations."""
    container, job, placed = model.add_machine(), model.add_job(), []
    for number, line in enumerate(order.lines, 1):
        places = site.locations_by_sku[line.sku]
        duration = layout.pick_ticks(line.quantity, line.pick_seconds) // unit
        choices = []
        for place in places:
            ride = layout.travel[place.buffer] // unit
            task = model.add_task(job, earliest_start=ride, optional=len(places) > 1)
            for picker in pickers:
                if place.buffer in layout.pickers[picker.name]:
                    model.add_mode(task, [picker, container], duration)
            choices.append(task)
            placed.append((task, place.buffer))
            what = {"line": number, "sku": line.sku, "quantity": line.quantity}
            yield order.order_id, {**what, "location": place.id, "buffer": place.buffer}
        if len(choices) > 1:
            model.add_select_exactly_one(choices)
    for (first, here), (then, there) in permutations(placed, 2):
        if ride := layout.hop(here, there) // unit:
            model.add_setup_time(container, first, then, ride)
