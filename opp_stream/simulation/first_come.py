"""The rule that warehouses run today, as the planner's rival on the simulated floor.

Release in order of arrival whenever the belt has room, take the location whose pickers have
the least work outstanding, and serve containers as they came. It gets every fair advantage:
it acts at once, sees each container leave, hears no wrong quantity, and lets any free picker at
a buffer take a pick.
"""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count

from opp_stream.domain.inputs import (
    ContainerCleared,
    ContainerSeen,
    FloorEvent,
    Hold,
    InvalidLine,
    Order,
    PickConfirmed,
    PickerStatus,
    Resume,
    StockChanged,
)
from opp_stream.domain.layout import Layout
from opp_stream.domain.packing import Item, fits, pack
from opp_stream.domain.site import Location
from opp_stream.simulation.belt import Process, Task
from opp_stream.simulation.order_changes import Change, OrderMessage, changed
from opp_stream.simulation.shelves import opening_stock
from opp_stream.simulation.warehouse import Warehouse, standard_seconds


@dataclass(eq=False)
class _Job:
    order: Order
    turn: tuple[int, float, int]
    queued: bool = False
    """It waits for its time or its turn."""
    on_hold: bool = False
    retried: bool = False
    tasks: dict[str, Task] = field(default_factory=dict)
    covered: Counter[int] = field(default_factory=Counter)
    """Units that are picked or in an open task, by line."""
    locations: dict[int, str] = field(default_factory=dict)
    """Where each line was last sourced."""
    contents: defaultdict[str, dict[str, Task]] = field(default_factory=lambda: defaultdict(dict))
    """The open tasks again, by container."""
    launched: set[str] = field(default_factory=set)
    picked: list[Task] = field(default_factory=list)
    """With the quantities that were found."""

    def missing(self, number: int) -> int:
        return self.order.lines[number - 1].quantity - self.covered[number]

    @property
    def uncovered(self) -> list[int]:
        return [n for n in range(1, len(self.order.lines) + 1) if self.missing(n) > 0]


class FirstComePolicy:
    def __init__(
        self, floor: Warehouse, seconds_at: Callable[[datetime], float], by_due_time: bool = False
    ) -> None:
        """Orders go by priority, then by due time if asked, then as they came."""
        self._env, self._belt, self._conditions = floor.env, floor.belt, floor.conditions
        self._site = site = floor.site
        self._layout = Layout.of(site)
        self._seconds_at = seconds_at
        self._by_due_time = by_due_time
        self._serial = count()
        self._jobs: dict[str, _Job] = {}
        self._queue: list[tuple[tuple[int, float, int], _Job]] = []
        self._packed: deque[tuple[_Job, str]] = deque()
        """The containers of the order whose turn it is."""
        self._awaiting_stock: dict[_Job, None] = {}
        self._job_of_task: dict[str, _Job] = {}
        self._held = self._aboard = 0
        self._next_release = 0.0
        self._on_shelf = opening_stock(site)
        self._reserved: Counter[tuple[str, str]] = Counter()
        self._work = dict.fromkeys((picker.id for picker in site.pickers), 0.0)
        self._away: set[str] = set()
        self._crews = {buffer: self._layout.pickers_at(buffer) for buffer in self._layout.travel}
        self._stops = {buffer: number for number, buffer in enumerate(self._layout.travel)}
        floor.report = self._hear

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._job_of_task or self._awaiting_stock or self._held)

    @property
    def orders(self) -> Mapping[str, Order]:
        return {order_id: job.order for order_id, job in self._jobs.items()}

    def take(self, messages: Sequence[OrderMessage]) -> None:
        for message in messages:
            job = self._jobs.get(message.order_id)
            if isinstance(message, Hold | Resume):
                held = self._jobs[message.order_id]
                held.on_hold = isinstance(message, Hold)
                if held.uncovered:
                    self._enqueue(held)
            elif job:
                self._change(job, message)
            elif isinstance(message, Order):
                self._admit(message)
        self._release()

    def _hear(self, event: FloorEvent) -> None:
        match event:
            case PickConfirmed():
                self._confirm(event)
            case ContainerSeen(at="exit"):
                self._aboard -= 1
                self._release()
            case ContainerCleared(container_id=container_id):
                self._write_off(self._jobs[self._belt.lost[container_id]], container_id)
            case StockChanged(sku=str(sku)):
                self._on_shelf[event.location, sku] = event.quantity
                for job in self._awaiting_stock:
                    self._enqueue(job)
                self._release()
            case PickerStatus(available=True):
                self._away.discard(event.picker)
            case PickerStatus():
                self._away.add(event.picker)

    def _admit(self, order: Order) -> None:
        due = self._seconds_at(order.due_at) if self._by_due_time and order.due_at else math.inf
        job = self._jobs[order.order_id] = _Job(order, (-order.priority, due, next(self._serial)))
        if order.not_before and (wait := self._seconds_at(order.not_before) - self._env.now) > 0:
            job.queued, self._held = True, self._held + 1
            self._env.process(self._hold(job, wait))
        else:
            self._enqueue(job)

    def _hold(self, job: _Job, seconds: float) -> Process:
        yield self._env.timeout(seconds)
        job.queued, self._held = False, self._held - 1
        self._enqueue(job)
        self._release()

    def _enqueue(self, job: _Job) -> None:
        if not job.queued:
            job.queued = True
            heapq.heappush(self._queue, (job.turn, job))

    def _change(self, job: _Job, change: Change) -> None:
        if not job.tasks and not job.uncovered and job.launched.isdisjoint(self._belt.containers):
            return  # Too late: it has been picked, and has left the belt.
        job.order = changed(job.order, change)
        for task in list(job.tasks.values()):
            surplus = -job.missing(task.line)
            if surplus > 0 and not self._belt.retract(task.container_id, task.id):
                self._close(job, task)
                if surplus < task.quantity:
                    self._open(job, self._resized(job, task, task.quantity - surplus))
        self._enqueue(job)

    def _write_off(self, job: _Job, container_id: str) -> None:
        """Pick all that a lost container held or was to get again."""
        for task in list(job.contents[container_id].values()):
            self._close(job, task)
        for task in job.picked:
            job.covered[task.line] -= task.quantity if task.container_id == container_id else 0
        self._aboard -= 1
        self._enqueue(job)
        self._release()

    def _release(self) -> None:
        conveyor = self._site.conveyor
        # A person at the depot makes the next container ready while the belt is full.
        most = (conveyor.max_containers or math.inf) + bool(self._conditions.launch_seconds)
        while self._aboard < most and (self._packed or self._queue):
            if not self._packed:
                self._pack(heapq.heappop(self._queue)[1])
                continue
            job, container_id = self._packed.popleft()
            if tasks := job.contents[container_id].values():
                at = max(self._env.now, self._next_release)
                self._aboard += 1
                self._next_release = at + conveyor.release_gap_seconds
                job.launched.add(container_id)
                at += self._conditions.depot_delay(job.order.order_id, len(job.launched))
                self._belt.launch(container_id, at, self._stops)
                for task in tasks:
                    self._belt.assign(task)

    def _pack(self, job: _Job) -> None:
        """Find stock for all that an order still lacks, and share it out over new containers."""
        job.queued = False
        if job.on_hold:
            return
        tasks = [task for number in job.uncovered for task in self._source(job, number, "")]
        incomplete = job.uncovered or any(isinstance(n, InvalidLine) for n in job.order.lines)
        self._await_stock(job)
        for task in tasks:
            self._close(job, task)
        if not tasks or (incomplete and job.order.ship_complete):
            return
        tasks.sort(key=lambda task: self._stops[task.buffer])
        items = [Item(t.quantity, *self._size(t.sku), self._stops[t.buffer]) for t in tasks]
        for pieces in pack(self._layout, items):
            container_id = f"C{next(self._serial)}"
            for piece in pieces:
                task = tasks[piece.item]._replace(container_id=container_id)
                self._open(job, self._resized(job, task, piece.quantity))
            self._packed.append((job, container_id))

    def _retry(self, job: _Job) -> Process:
        yield self._env.timeout(self._site.stock.wait_seconds + self._conditions.follow_up_seconds)
        self._held -= 1
        self._enqueue(job)
        self._release()

    def _await_stock(self, job: _Job) -> None:
        if job.uncovered and self._conditions.follow_up_seconds and not job.retried:
            job.retried, self._held = True, self._held + 1
            self._env.process(self._retry(job))
        if not job.uncovered:
            self._awaiting_stock.pop(job, None)
        elif self._site.stock.wait_seconds and job not in self._awaiting_stock:
            self._awaiting_stock[job] = None
            given_up = self._env.timeout(self._site.stock.wait_seconds)
            given_up.callbacks.append(lambda _: self._awaiting_stock.pop(job, None))

    def _source(self, job: _Job, number: int, container_id: str) -> list[Task]:
        """Open tasks for what a line lacks, from as few locations as possible."""
        line, missing = job.order.lines[number - 1], job.missing(number)
        sku, split = self._site.stocked_sku(line.sku), line.may_split(self._site.stock.allow_split)
        if missing <= 0 or not fits(self._layout, *self._size(sku)):
            return []
        only = job.locations[number] if job.covered[number] and not split else line.from_location
        places = [
            place
            for place in self._site.locations_by_sku.get(sku, ())
            if only in (None, place.id) and self._crews[place.buffer] and self._available(place) > 0
        ]
        places.sort(key=lambda place: (-min(self._available(place), missing), *self._load(place)))
        tasks = []
        for place in places if split else places[:1]:
            if units := int(min(self._available(place), job.missing(number))):
                job.locations[number] = place.id
                order_id = job.order.order_id
                task = Task("", container_id, order_id, number, sku, 0, place.id, place.buffer, 0)
                tasks.append(self._open(job, self._resized(job, task, units)))
        return tasks

    def _confirm(self, event: PickConfirmed) -> None:
        job = self._job_of_task[event.instruction_id]
        task = job.tasks[event.instruction_id]
        self._close(job, task)
        job.covered[task.line] += event.quantity
        job.picked.append(task._replace(quantity=event.quantity))
        self._on_shelf[task.location, task.sku] -= event.quantity
        if event.quantity < task.quantity:
            self._on_shelf[task.location, task.sku] = 0
            self._source(job, task.line, task.container_id)
            self._await_stock(job)

    def _resized(self, job: _Job, task: Task, units: int) -> Task:
        seconds = standard_seconds(self._site, units, job.order.lines[task.line - 1].pick_seconds)
        return task._replace(id=f"I{next(self._serial)}", quantity=units, standard_seconds=seconds)

    def _open(self, job: _Job, task: Task) -> Task:
        job.tasks[task.id], self._job_of_task[task.id] = task, job
        job.contents[task.container_id][task.id] = task
        self._book(job, task, +1)
        if task.container_id in job.launched:
            self._belt.assign(task)
        return task

    def _close(self, job: _Job, task: Task) -> None:
        del job.tasks[task.id], self._job_of_task[task.id], job.contents[task.container_id][task.id]
        self._book(job, task, -1)

    def _book(self, job: _Job, task: Task, sign: int) -> None:
        job.covered[task.line] += sign * task.quantity
        self._reserved[task.location, task.sku] += sign * task.quantity
        crew = self._crews[task.buffer]
        for picker in crew:
            self._work[picker] += sign * task.standard_seconds / len(crew)

    def _available(self, place: Location) -> float:
        return self._on_shelf[place.id, place.sku] - self._reserved[place.id, place.sku]

    def _load(self, place: Location) -> tuple[bool, float]:
        crew = self._crews[place.buffer]
        return self._away.issuperset(crew), min(self._work[picker] for picker in crew)

    def _size(self, sku: str) -> tuple[float, float]:
        product = self._site.products_by_sku.get(sku)
        return (product.litres, product.kg) if product else (0, 0)
