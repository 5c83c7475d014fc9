"""A wave made ready for the search: stock shared out, and frozen work on a timetable."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.model.contents import divide_by_size
from opp_stream.solver.model.timetable import Timetable
from opp_stream.solver.stock.allocation import Option, allocate
from opp_stream.solver.wave import Wave

Assignment: TypeAlias = list[Option]
"""The location and picker of each task."""


class Problem:
    def __init__(self, wave: Wave) -> None:
        self.wave = wave
        self.layout = layout = wave.layout
        self.demands = wave.demands
        self.allocation = allocate(wave)
        self._keep_planned_buffers()
        self.contents = divide_by_size(layout, self.allocation)
        """Of the orders that are too large or too heavy for one container."""
        self.tasks = self.allocation.tasks
        self.durations = [task.duration for task in self.tasks]
        self.crews = {buffer: tuple(layout.pickers_at(buffer)) for buffer in layout.travel}
        self.frozen = Timetable(layout, wave.frozen)
        """Shared: book on a copy."""
        ends = (end for spans in wave.frozen.picks.values() for _, end in spans)
        self.frozen_end = max(0, max(ends, default=0))

        self.orders: dict[int, list[int]] = {}
        """The tasks of each order that has any, in order of arrival."""
        for index, task in enumerate(self.tasks):
            self.orders.setdefault(task.order, []).append(index)
        planned = {order: self.demands[order] for order in self.orders}
        self.dues = {order: d.due for order, d in planned.items() if d.due is not None}
        self.held = {o: d.not_before for o, d in planned.items() if d.not_before > wave.earliest}
        self.priority = {order: demand.priority for order, demand in planned.items()}
        """By order: the class with which it is released."""
        self._let_others_pass_held_orders()
        self.priorities = sorted(set(self.priority.values()), reverse=True)
        total = sum(d.weight for d in planned.values()) or 1
        self.flow_weights = {
            o: wave.flow_weight * d.weight / total for o, d in planned.items() if wave.flow_weight
        }
        """What a tick of each order's finishing time costs, in ticks of makespan."""

        limits = self.frozen.buffers, self.frozen.belt, self.frozen.depot, layout.lanes
        self.has_limits = any((*limits, self.held))
        """Without any, a container can be released whenever its picks need it."""
        self.nothing_travels = not (layout.loop or any(layout.travel.values()))

    def _keep_planned_buffers(self) -> None:
        tasks, scarce = self.allocation.tasks, self.allocation.scarce
        for index, task in enumerate(tasks):
            if buffer := task.line.planned_buffer:
                there = tuple([o for o in task.options if o.buffer == buffer])
                if there and not any(option.location in scarce for option in there):
                    tasks[index] = task._replace(options=there)
                    self.allocation.complete = False

    def _let_others_pass_held_orders(self) -> None:
        """A held order joins the highest class, up to its own, that is not done by its time."""
        classes = sorted(set(self.priority.values()), reverse=True)
        if not self.held or len(classes) < 2:
            return
        work: Counter[int] = Counter()
        for task in self.tasks:
            work[self.priority[task.order]] += 0 if task.order in self.held else task.duration
        # A class's last release comes well before its last pick.
        rate = 2 * len(self.layout.pickers)
        ends = [self.wave.earliest + done // rate for done in accumulate(work[c] for c in classes)]
        for order, time in self.held.items():
            under_way = classes[min(bisect_left(ends, time), len(classes) - 1)]
            self.priority[order] = min(self.priority[order], under_way)

    def earliest(self, order: int) -> Ticks:
        """No container of the order is released before this."""
        return self.held.get(order, self.wave.earliest)

    @cached_property
    def mean_pick(self) -> float:
        return sum(self.durations) / len(self.tasks)

    @cached_property
    def first_arrival(self) -> dict[str, Ticks]:
        """The soonest that a container with work for each picker can reach them."""
        travel: dict[str, Ticks] = {}
        for options in {task.options for task in self.tasks}:
            for _, buffer, picker in options:
                ride = self.layout.travel[buffer]
                travel[picker] = min(ride, travel.get(picker, ride))
        return {p: self.wave.earliest + travel[p] for p in self.layout.pickers if p in travel}

    @cached_property
    def grain(self) -> Ticks:
        """A step that divides every given time, so that some best plan lies on its multiples."""
        layout, frozen = self.layout, self.wave.frozen
        spans = (*frozen.picks.values(), *frozen.stays.values(), frozen.rides)
        return math.gcd(
            *(layout.loop, layout.exit, layout.release_gap, self.wave.earliest),
            *(layout.visit, layout.walk, *self.held.values()),
            *layout.travel.values(),
            *set(self.durations),
            *(time for group in spans for span in group for time in span),
        ) or 1  # fmt: skip

    def containers_for(self, order: int, picks: int) -> int:
        """How many containers the order takes, if it has so many picks."""
        by_lines = -(-picks // (self.layout.max_lines or picks))
        contents = self.contents.get(order)
        return max(by_lines, len(contents.containers)) if contents else by_lines

    def work_by_post(self, assignment: Sequence[Option]) -> dict[tuple[str, str], Ticks]:
        """By buffer and picker, without visits."""
        work: dict[tuple[str, str], Ticks] = defaultdict(int)
        for duration, option in zip(self.durations, assignment, strict=True):
            work[option[1:]] += duration
        return work

    def available_after(self, taken: Iterable[tuple[int, str]]) -> Counter[str]:
        """What is left at the scarce locations after these (task, location) picks."""
        available = Counter(self.allocation.scarce)
        for task, location in taken if available else ():
            if location in available:
                available[location] -= self.tasks[task].quantity
        return available

    def available_under(self, assignment: Sequence[Option]) -> Counter[str]:
        return self.available_after(enumerate(option.location for option in assignment))
