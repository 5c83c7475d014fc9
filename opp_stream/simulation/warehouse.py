"""The physical floor: a belt, shelves and pickers. It does as it is told, and reports.

It knows nothing of plans and shares no timing code with the planner. Times are seconds.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import simpy

from opp_stream.domain.inputs import FloorEvent, PickConfirmed, PickerStatus, PickStarted
from opp_stream.domain.site import PickTime, Site
from opp_stream.simulation.belt import Process, SimulatedBelt, Sleeper, Task
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.shelves import Shelves


class Picked(NamedTuple):
    task: Task
    picker: str
    quantity: int
    start: float
    end: float


@dataclass(eq=False)
class _Picker(Sleeper):
    id: str
    buffers: tuple[str, ...]
    pace: float
    position: int | None = None
    """The number along the belt of the buffer of their last pick."""
    break_due: bool = False
    excused: bool = False
    relieved_until: float = 0


def standard_seconds(site: Site, quantity: int, pick_seconds: float | None) -> float:
    if pick_seconds is None and site.pick_time:
        return site.pick_time.line_seconds + site.pick_time.unit_seconds * quantity
    return pick_seconds or 0.0


class Warehouse:
    report: Callable[[FloorEvent], None]
    """Whoever runs the floor sets this. It may give new orders before it returns."""
    on_pick: Callable[[Picked], None]

    def __init__(self, env: simpy.Environment, site: Site, conditions: Conditions) -> None:
        self.env = env
        self.site = site
        self.conditions = conditions
        self.report = lambda _: None
        self.on_pick = lambda _: None
        self.belt = SimulatedBelt(env, site, conditions, self._report, self._call_pickers)
        self.shelves = Shelves(env, site, conditions, self._report)
        self._positions = {buffer.id: number for number, buffer in enumerate(self.belt.buffers)}
        self._times = site.pick_time or PickTime()
        self._pickers: dict[str, _Picker] = {}
        self._crews: dict[str, list[_Picker]] = {buffer.id: [] for buffer in site.buffers}
        for picker in site.pickers:
            self.move(picker.id, picker.buffers)

    def move(self, name: str, buffers: Iterable[str]) -> None:
        """Have a picker serve these buffers from now on. One who is new signs on."""
        if name not in self._pickers:
            self._pickers[name] = _Picker(name, (), self.conditions.pace(name))
            self.env.process(self._work(self._pickers[name]))
        picker = self._pickers[name]
        before = picker.buffers
        for buffer in before:
            self._crews[buffer].remove(picker)
        picker.buffers = tuple(b for b in dict.fromkeys(buffers) if b in self._crews)
        for buffer in picker.buffers:
            self._crews[buffer].append(picker)
        for buffer in (*before, *picker.buffers):
            self.belt.staff(buffer, len(self._crews[buffer]))
        picker.wake()

    def excuse(self, picker: str, away: bool) -> None:
        """Send a picker away after the pick in hand, or call them back. Nothing is reported."""
        self._pickers[picker].excused = away
        self._pickers[picker].wake()

    def relieve(self, picker: str, seconds: float) -> None:
        """Have a picker begin nothing for a while, so that a person can do their picks."""
        self._pickers[picker].relieved_until = self.env.now + seconds
        self._pickers[picker].wake()

    def _report(self, event: FloorEvent) -> None:
        self.report(event)

    def _call_pickers(self, buffer: str) -> None:
        """Wake the buffer's idle pickers, the nearest first."""
        idle = [picker for picker in self._crews[buffer] if picker.asleep]
        for picker in sorted(idle, key=lambda picker: self._walk_seconds(picker, buffer)):
            picker.wake()

    def _work(self, picker: _Picker) -> Process:
        breaks_taken = 0
        self.env.process(self._call_break(picker, breaks_taken))
        while True:
            if picker.excused:
                yield picker.sleep(self.env)
            elif picker.relieved_until > self.env.now:
                while (left := picker.relieved_until - self.env.now) > 1e-6:
                    yield self.env.timeout(left)
                picker.relieved_until = 0
                # The person may have walked off during a break.
                self.report(PickerStatus(picker=picker.id, available=True))
            elif picker.break_due:
                self.report(PickerStatus(picker=picker.id, available=False))
                yield self.env.timeout(self.conditions.break_seconds)
                self.report(PickerStatus(picker=picker.id, available=True))
                picker.break_due, breaks_taken = False, breaks_taken + 1
                self.env.process(self._call_break(picker, breaks_taken))
            elif task := self._next_task(picker):
                yield from self._pick(picker, task)
            else:
                yield picker.sleep(self.env)

    def _call_break(self, picker: _Picker, breaks_taken: int) -> Process:
        if self.conditions.break_seconds:
            yield self.env.timeout(self.conditions.seconds_to_break(picker.id, breaks_taken))
            picker.break_due = True
            picker.wake()

    def _next_task(self, picker: _Picker) -> Task | None:
        ready = [
            (task.rank, came, task)
            for buffer in picker.buffers
            for container, came in self.belt.reachable(buffer)
            if not container.in_hand
            for task in container.tasks.values()
            if task.buffer == buffer and task.launched and task.picker in (picker.id, None)
        ]
        return min(ready, key=lambda choice: choice[:2])[2] if ready else None

    def _walk_seconds(self, picker: _Picker, buffer: str) -> float:
        if picker.position is None:
            return 0.0
        return self._times.walk_seconds * abs(self._positions[buffer] - picker.position)

    def _pick(self, picker: _Picker, task: Task) -> Process:
        """A pick that has begun is finished and confirmed, even if it is withdrawn meanwhile."""
        container, start = self.belt.containers[task.container_id], self.env.now
        seconds = task.standard_seconds * self.conditions.slowness(task.order_id, task.line)
        seconds += self._walk_seconds(picker, task.buffer)
        seconds += 0 if container.handled else self._times.visit_seconds
        container.in_hand, container.handled = task.id, True
        picker.position = self._positions[task.buffer]
        self.report(PickStarted(instruction_id=task.id))
        yield self.env.timeout(seconds * picker.pace)
        quantity = self.shelves.take(task)
        container.tasks.pop(task.id, None)
        container.in_hand = None
        self.on_pick(Picked(task, picker.id, quantity, start, self.env.now))
        self.report(PickConfirmed(instruction_id=task.id, quantity=quantity))
        if container.wants(task.buffer):
            self._call_pickers(task.buffer)
        else:
            container.wake()
