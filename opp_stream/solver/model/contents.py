"""What goes into each container of an order that is too large or too heavy for one (R1)."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from opp_stream.domain.layout import Layout
from opp_stream.domain.packing import Item, fits_one_container, least_containers, pack
from opp_stream.solver.stock.allocation import Allocation, Option, PickTask
from opp_stream.solver.wave import Line


class Contents(NamedTuple):
    containers: list[list[int]]
    """The tasks in each."""
    least: int
    """No plan has fewer containers."""


def divide_by_size(layout: Layout, allocation: Allocation) -> dict[int, Contents]:
    """By order. Each task that goes into several containers is replaced by its parts."""
    if not (layout.max_litres or layout.max_kg):
        return {}
    load: Counter[str] = Counter()
    for task in allocation.tasks:
        if task.options[0].buffer == task.options[-1].buffer:
            load[task.options[0].buffer] += task.duration
    divided: list[PickTask] = []
    contents = {}
    for order, group in groupby(allocation.tasks, attrgetter("order")):
        tasks = list(group)
        items = [Item(task.quantity, task.line.litres, task.line.kg) for task in tasks]
        if fits_one_container(layout, items):
            divided += tasks
            continue
        contents[order] = Contents([], least_containers(layout, _by_line(tasks)))
        for parts in _packed(layout, tasks, _sources(layout, tasks, allocation, load)):
            contents[order].containers.append([len(divided) + n for n in range(len(parts))])
            divided += parts
    allocation.tasks[:] = divided
    allocation.complete &= not contents
    return contents


def _by_line(tasks: Sequence[PickTask]) -> list[Item]:
    units: Counter[Line] = Counter()
    for task in tasks:
        units[task.line] += task.quantity
    return [Item(quantity, line.litres, line.kg) for line, quantity in units.items()]


def _sources(
    layout: Layout, tasks: Sequence[PickTask], allocation: Allocation, load: Counter[str]
) -> list[Option]:
    """Where each task is likely to be picked: at a stop that is made anyway, or the least busy."""
    stops = {t.options[0].buffer for t in tasks if t.options[0].buffer == t.options[-1].buffer}
    sources = []
    for task in tasks:
        first = best = task.options[0]
        if first.buffer != task.options[-1].buffer:
            plentiful = [o for o in task.options if o.location not in allocation.scarce]
            fills_one = not fits_one_container(layout, _by_line([task]))
            best = min(
                [first, *plentiful],
                key=lambda o: (not fills_one and o.buffer not in stops, load[o.buffer]),
            )
            load[best.buffer] += task.duration
        stops.add(best.buffer)
        sources.append(best)
    return sources


def _packed(
    layout: Layout, tasks: Sequence[PickTask], sources: Sequence[Option]
) -> list[list[PickTask]]:
    place = {buffer: index for index, buffer in enumerate(layout.travel)}
    items = [
        Item(task.quantity, task.line.litres, task.line.kg, place[source.buffer])
        for task, source in zip(tasks, sources, strict=True)
    ]
    return [
        [_part(layout, tasks[item], quantity, sources[item].location) for item, quantity in pieces]
        for pieces in pack(layout, items)
    ]


def _part(layout: Layout, task: PickTask, quantity: int, location: str) -> PickTask:
    """Lots must not mix, so all the parts of a divided task keep to one location."""
    there = tuple(option for option in task.options if option.location == location)
    if quantity == task.quantity:
        return task._replace(options=tuple(dict.fromkeys(there + task.options)))
    duration = layout.pick_ticks(quantity, task.line.pick_seconds)
    return PickTask(task.order, task.line, quantity, duration, there)
