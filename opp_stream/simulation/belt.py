"""The simulated conveyor: its depot, its buffers and the containers on it. Times are seconds."""

import heapq
import math
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from itertools import count, islice
from typing import Any, NamedTuple, TypeAlias

import simpy

from opp_stream.domain.inputs import ContainerCleared, ContainerSeen, ConveyorStatus, FloorEvent
from opp_stream.domain.site import Buffer, Site
from opp_stream.simulation.conditions import Conditions

Process: TypeAlias = Generator[simpy.Event, Any, None]

_RETRY_SECONDS = 1.0
"""Where a lap takes no time, how soon a container tries a full buffer again."""
_REMEMBERED_EXITS = 10_000
_SEARCH_SECONDS = 360
"""From the loss of a container until it is given up."""
_NO_TIME = 1e-6


class Task(NamedTuple):
    """An open pick instruction."""

    id: str
    container_id: str
    order_id: str
    line: int
    sku: str
    quantity: int
    location: str
    buffer: str
    standard_seconds: float
    picker: str | None = None
    """None: whoever at the buffer is free."""
    rank: float = 0
    """The lowest goes first; among equals, the container that came first."""
    launched: bool = True
    """False while the picker's screen says that its container has not left the depot."""


class Sleeper:
    """Something that waits until it is woken, so that an event costs only those it concerns."""

    _alarm: simpy.Event | None = None

    @property
    def asleep(self) -> bool:
        return self._alarm is not None

    def sleep(self, env: simpy.Environment) -> simpy.Event:
        self._alarm = env.event()
        return self._alarm

    def wake(self) -> None:
        if self._alarm is not None:
            self._alarm.succeed()
            self._alarm = None


@dataclass(eq=False)
class Container(Sleeper):
    id: str
    route: frozenset[str] = frozenset()
    launch_at: float | None = None
    launched: bool = False
    tasks: dict[str, Task] = field(default_factory=dict)
    had_tasks: bool = False
    in_hand: str | None = None
    """The task that a picker is busy with."""
    stop: str | None = None
    """The buffer that it stands in."""
    handled: bool = False
    """Whether this stop has had its first pick."""

    def wants(self, buffer: str) -> bool:
        return any(task.buffer == buffer for task in self.tasks.values())


class _Launch(NamedTuple):
    """A line on the depot's screen."""

    due: float
    serial: int
    at: float
    container: Container

    @property
    def is_outdated(self) -> bool:
        return self.container.launch_at != self.at


class SimulatedBelt:
    def __init__(
        self,
        env: simpy.Environment,
        site: Site,
        conditions: Conditions,
        report: Callable[[FloorEvent], None],
        call_pickers: Callable[[str], None],
    ) -> None:
        """`call_pickers` is given each buffer in which there is new work."""
        self._env = env
        self._conveyor = site.conveyor
        self._conditions = conditions
        self._report = report
        self._call_pickers = call_pickers
        self.buffers = sorted(site.buffers, key=lambda buffer: buffer.travel_seconds)
        self.inside: dict[str, dict[Container, float]] = {b.id: {} for b in site.buffers}
        """The containers in each buffer, and when they came."""
        self._within_reach: dict[str, int] = {b.id: 1 for b in site.buffers if b.lane}
        """How many containers at the front of each lane can be reached."""
        self.containers: dict[str, Container] = {}
        self.laps = self.aboard = self.most_aboard = self.held_at_depot = self.put_back = 0
        self.lost: dict[str, str] = {}
        """The order of each container that fell off the belt."""
        self._exited: dict[str, None] = {}
        self._waiting: list[_Launch] = []
        self._serial = count()
        self._depot, self._full = Sleeper(), Sleeper()
        self._stopped_until = self._stopped_seconds = self._gap_ends = 0.0
        env.process(self._work_at_depot())
        if conditions.belt_stop_seconds:
            env.process(self._break_down(conditions))

    @property
    def idle(self) -> bool:
        return all(container.launch_at is None for container in self.containers.values())

    def reachable(self, buffer: str) -> Iterable[tuple[Container, float]]:
        """The containers in a buffer that can be worked on, and when they came."""
        return islice(self.inside[buffer].items(), self._within_reach.get(buffer))

    def staff(self, buffer: str, pickers: int) -> None:
        """Say how many pickers serve a buffer. In a lane, so many containers can be reached."""
        if buffer in self._within_reach:
            self._within_reach[buffer] = max(1, pickers)
            self._move_up(buffer)

    def launch(self, container_id: str, at: float, route: Iterable[str]) -> None:
        """Send a container off at a time, or give one that is under way a new route."""
        if container_id in self._exited or container_id in self.lost:
            return
        container = self._container(container_id)
        container.route = frozenset(route)
        if not container.launched and container.launch_at != at:
            container.launch_at = at
            launch = _Launch(max(at, self._env.now), next(self._serial), at, container)
            heapq.heappush(self._waiting, launch)
            self._depot.wake()

    def put_on(self, container_id: str) -> None:
        """Set a container that waits at the depot on the belt now."""
        container = self.containers.get(container_id)
        if container and container.launch_at is not None and not container.launched:
            container.launched = True
            self.aboard += 1
            self.most_aboard = max(self.most_aboard, self.aboard)
            self._gap_ends = self._running_seconds + self._conveyor.release_gap_seconds
            self._env.process(self._ride(container))

    def keep_at_depot(self, container_id: str) -> None:
        if container := self.containers.get(container_id):
            container.route = frozenset()
            if not container.launched:
                container.launch_at = None
                del self.containers[container_id]

    def assign(self, task: Task) -> None:
        if task.container_id in self.lost:
            return
        if task.container_id in self._exited:
            # Someone at packing sees the open pick, and carries the container to the depot.
            del self._exited[task.container_id]
            self.put_back += 1
            self.launch(task.container_id, self._env.now, self.inside)
        container = self._container(task.container_id)
        container.tasks[task.id], container.had_tasks = task, True
        if container.stop == task.buffer:
            self._call_pickers(task.buffer)

    def retract(self, container_id: str, task_id: str) -> bool:
        """Take a task off the lists. True if a picker has it in hand, and so will finish it."""
        if not (container := self.containers.get(container_id)):
            return False
        container.tasks.pop(task_id, None)
        container.wake()
        return container.in_hand == task_id

    def _container(self, container_id: str) -> Container:
        if container_id not in self.containers:
            self.containers[container_id] = Container(container_id)
        return self.containers[container_id]

    def _work_at_depot(self) -> Process:
        """Launch one container at a time, and keep to the belt's limits whatever is asked."""
        env = self._env
        for launches in count():
            seconds = self._conditions.launch_duration(launches)
            container = yield from self._next_to_launch(ahead_seconds=seconds)
            if seconds:
                yield env.timeout(seconds)
            yield from self._move(max(0, self._gap_ends - self._running_seconds))
            if self.aboard >= (self._conveyor.max_containers or math.inf):
                self.held_at_depot += 1
                yield self._full.sleep(env)
                yield from self._move(0)
            # Meanwhile it may have been withdrawn, or put off.
            if container.launch_at is not None and container.launch_at < env.now + _NO_TIME:
                self.put_on(container.id)

    def _next_to_launch(self, ahead_seconds: float) -> Generator[simpy.Event, Any, Container]:
        """Wait until a container's time is this near, and someone is at the depot."""
        env, waiting = self._env, self._waiting
        while True:
            while waiting and (waiting[0].container.launched or waiting[0].is_outdated):
                heapq.heappop(waiting)
            if not waiting:
                yield self._depot.sleep(env)
                continue
            begin = self._conditions.back_at_depot(max(env.now, waiting[0].due - ahead_seconds))
            if begin - env.now < _NO_TIME:
                return heapq.heappop(waiting).container
            yield self._depot.sleep(env) | env.timeout(begin - env.now)

    @property
    def _running_seconds(self) -> float:
        """How long the belt has run so far."""
        return max(self._env.now, self._stopped_until) - self._stopped_seconds

    def _ride(self, container: Container) -> Process:
        self._scan(container, "depot")
        conveyor, last = self._conveyor, self.buffers[-1].travel_seconds
        exit_seconds = conveyor.exit_seconds or last
        fork = min(exit_seconds, conveyor.loop_seconds)
        while True:
            position = 0.0
            for buffer in self.buffers:
                yield from self._move(buffer.travel_seconds - position)
                position = buffer.travel_seconds
                if buffer.id in container.route and container.wants(buffer.id):
                    yield from self._visit(container, buffer)
                    if self._falls_off(container):
                        yield from self._give_up(container)
                        return
            yield from self._move(fork - last)
            if not container.route or (container.had_tasks and not container.tasks):
                break
            self.laps += 1
            yield from self._move((conveyor.loop_seconds or _RETRY_SECONDS) - fork)
        yield from self._move(exit_seconds - fork)
        self._leave(container)

    def _visit(self, container: Container, buffer: Buffer) -> Process:
        """Stop at a buffer until the work there is done; if it is full, ride on."""
        inside = self.inside[buffer.id]
        if len(inside) == buffer.capacity:
            return
        inside[container] = self._env.now
        container.stop, container.handled = buffer.id, False
        self._scan(container, buffer.id)
        self._call_pickers(buffer.id)
        while (
            container.in_hand
            or container.wants(buffer.id)
            or (buffer.lane and container not in dict(self.reachable(buffer.id)))
        ):
            yield container.sleep(self._env)
        container.stop = None
        del inside[container]
        if buffer.lane:
            self._move_up(buffer.id)

    def _move_up(self, lane: str) -> None:
        """A container that comes within reach is worked on, or leaves if nothing is left to do."""
        for container, _ in self.reachable(lane):
            container.wake()
        self._call_pickers(lane)

    def _falls_off(self, container: Container) -> bool:
        """Only one that is half picked does, and no order loses two."""
        task = next(iter(container.tasks.values()), None)
        if not (task and container.handled and self._conditions.loses_container(task.order_id)):
            return False
        if task.order_id not in self.lost.values():
            self.lost[container.id] = task.order_id
        return container.id in self.lost

    def _give_up(self, container: Container) -> Process:
        self.aboard -= 1
        self._full.wake()
        yield self._env.timeout(_SEARCH_SECONDS)
        del self.containers[container.id]
        self._report(ContainerCleared(container_id=container.id, lost=True))

    def _leave(self, container: Container) -> None:
        self.aboard -= 1
        self._full.wake()
        del self.containers[container.id]
        self._exited[container.id] = None
        if len(self._exited) > _REMEMBERED_EXITS:
            del self._exited[next(iter(self._exited))]
        for task in container.tasks.values():
            self.assign(task)
        self._scan(container, "exit")

    def _scan(self, container: Container, at: str) -> None:
        self._report(ContainerSeen(at=at, container_id=container.id))

    def _move(self, seconds: float) -> Process:
        """Wait until the belt is running and has run for this long."""
        seconds += max(0, self._stopped_until - self._env.now)
        while seconds:
            stopped_before = self._stopped_seconds
            yield self._env.timeout(seconds)
            seconds = self._stopped_seconds - stopped_before

    def _break_down(self, conditions: Conditions) -> Process:
        for stops in count():
            yield self._env.timeout(conditions.seconds_to_break("the belt", stops))
            self._stopped_seconds += conditions.belt_stop_seconds
            self._stopped_until = self._env.now + conditions.belt_stop_seconds
            self._report(ConveyorStatus(running=False))
            yield self._env.timeout(conditions.belt_stop_seconds)
            self._report(ConveyorStatus(running=True))
