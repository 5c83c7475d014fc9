"""Where the frozen containers are, as far as releases, scans and confirmations tell."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

from opp_stream.domain.ticks import Ticks, to_ticks
from opp_stream.horizon.state.activity import Activity
from opp_stream.horizon.state.forecast import Rider
from opp_stream.horizon.state.loop import Loop, Move
from opp_stream.horizon.state.records import ContainerRecord, PickRecord
from opp_stream.horizon.state.store import Store
from opp_stream.horizon.state.timers import Timers

_MESSAGE_LAG = to_ticks(2.5)
"""How long a message may take to reach the floor."""


class Belt(ABC):
    """A container's position is estimated. Each kind of feedback has its own way to correct that.

    Room on the belt never rests on an estimate, only on `exit_at`, which is an upper bound.
    """

    keeps_to_plan: bool
    """Whether pickers are taken to work at the planned times, whatever they report."""

    def __init__(self, store: Store, loop: Loop, activity: Activity) -> None:
        self._store, self._activity = store, activity
        self.loop = loop
        self.riding: dict[str, ContainerRecord] = {
            container.id: container
            for container in store.containers.values()
            if container.launched or not container.withdrawn
        }
        """From freezing until the exit."""
        self.rerouted: set[str] = set()
        """Containers with a new stop, whose picks' times no longer give their order."""
        self.disturbed = False
        """Whether something has happened that the times of open picks do not yet show."""
        self._stops_before: dict[ContainerRecord, tuple[str, ...]] = {}
        # These are kept up for each container that changes, so that a step costs what it changes.
        self._changed = dict.fromkeys(self.riding)
        self._ahead: dict[str, list[PickRecord]] = {}
        self._stops: dict[str, tuple[str, ...]] = {}
        self._indexed_stops: dict[str, tuple[str, ...]] = {}
        self._bound_for: Counter[str] = Counter()
        self._inside: dict[str, set[str]] = defaultdict(set)
        self._stuck: dict[str, ContainerRecord] = {}
        self._next_moves = Timers()
        store.on_container_change = self._forget_route

    @abstractmethod
    def finish(self, pick: PickRecord, now: Ticks) -> None:
        """A booked pick is done, so its picker is free and its container moves on."""

    @abstractmethod
    def follow_scan(self, container: ContainerRecord, point: str, at: Ticks, now: Ticks) -> None:
        """It was seen at `depot`, at a buffer or at `exit`."""

    @abstractmethod
    def follow_start(self, pick: PickRecord, now: Ticks) -> None:
        """A picker has begun it."""

    @abstractmethod
    def _in_route_order(self, container: ContainerRecord) -> list[PickRecord]: ...

    @abstractmethod
    def _has_room(self, buffer: str) -> bool: ...

    @abstractmethod
    def _left_last_pick(self, container: ContainerRecord, now: Ticks) -> Ticks: ...

    @abstractmethod
    def _exit_without_route(self, container: ContainerRecord, now: Ticks) -> Ticks: ...

    @abstractmethod
    def _delay(self, container: ContainerRecord, stopped_at: Ticks, pause: Ticks) -> None:
        """Move a container's times on by the length of a stop."""

    @property
    def running(self) -> bool:
        return self._store.site_record.stopped_at is None

    def time(self, now: Ticks) -> Ticks:
        """The clock as moving containers know it: it stands still with the conveyor."""
        stopped_at = self._store.site_record.stopped_at
        return now if stopped_at is None else min(now, stopped_at)

    def at_depot(self, container: ContainerRecord, now: Ticks) -> bool:
        if container.awaits_scan:
            return True
        is_unheard = container.buffer is None and not container.heard_at
        return is_unheard and container.since > self.time(now)

    def is_past_depot(self, container: ContainerRecord) -> bool:
        """Whether a scan or a confirmation beyond the depot proves that it has left."""
        is_seen = container.heard_at > container.release and container.buffer is not None
        has_goods = any(pick.booked for pick in self._store.picks_in[container.id])
        return container.gone or has_goods or (is_seen and container.since == container.heard_at)

    def carries(self, container: ContainerRecord, now: Ticks) -> bool:
        """Whether it may still be on the belt, or is about to be launched."""
        if container.gone or container.withdrawn:
            return False
        return container.exit_at is None or container.exit_at > self.time(now)

    def can_reroute(self, container: ContainerRecord, now: Ticks) -> bool:
        """Whether a new route would surely reach it before it takes the exit."""
        if container.cancelled or container.cleared or not self.carries(container, now):
            return False
        if container.exit_at is None:
            return True
        if container.buffer not in (None, *self.loop.buffers):
            return False
        leaves = container.since + self.loop.layout.to_exit(container.buffer)
        return self.time(now) + _MESSAGE_LAG < min(leaves, container.exit_at)

    def has_reached(self, pick: PickRecord, now: Ticks) -> bool:
        """Whether an open pick's container is at its buffer, or may be before a message is."""
        container = self._store.containers[pick.container_id]
        stops = self._stops_before.get(container) or self.stops(container)
        if stops[0] != pick.buffer or container.withdrawn or container.awaits_scan:
            return False
        if container.move == "entered" or container.exit_at is not None:
            return True
        ride = self.loop.ride(container.buffer, container.move, pick.buffer)
        return container.since + ride <= self.time(now) + 2 * _MESSAGE_LAG

    def is_being_filled(self, container: ContainerRecord) -> bool:
        return bool(self._store.open_picks(container)) and not (container.stuck or container.gone)

    def under_way(self) -> list[ContainerRecord]:
        """The containers that are expected to go on to a pick."""
        return [c for c in self.riding.values() if c.exit_at is None and c.stuck_at is None]

    def ahead(self, container: ContainerRecord) -> Sequence[PickRecord]:
        """Its open picks, in the order that it will get them."""
        if container.id not in self._ahead:
            self._ahead[container.id] = self._in_route_order(container)
        return self._ahead[container.id]

    def stops(self, container: ContainerRecord) -> tuple[str, ...]:
        if container.id not in self._stops:
            buffers = (pick.buffer for pick in self.ahead(container))
            self._stops[container.id] = tuple(buffer for buffer, _ in groupby(buffers))
        return self._stops[container.id]

    def bound_for(self, buffer: str) -> int:
        """How many of the containers under way still have to stop at a buffer."""
        self._index_changes()
        return self._bound_for[buffer]

    def rider(self, container: ContainerRecord) -> Rider:
        place = container.buffer, container.move, container.since
        done = (pick for pick in self._store.picks_in[container.id] if pick.state == "done")
        is_in_progress = container.move != "passed" and any(p.end == container.since for p in done)
        return Rider(
            container.id, container.release, *place, list(self.ahead(container)), is_in_progress
        )

    def move_on(self, now: Ticks) -> None:
        """Let the containers reach the exit, or their next buffers if those have room."""
        until = self.time(now)
        self._index_changes()
        while (at := self._next_moves.next_at) is not None and at <= until:
            container = self.riding[self._next_moves.take_next()]
            if container.exit_at is not None:
                del self.riding[container.id]
                self._forget_route(container.id)
            else:
                buffer = self.ahead(container)[0].buffer
                self._put(container, buffer, "entered" if self._has_room(buffer) else "passed", at)
            self._index_changes()

    def take_off(self, container: ContainerRecord, at: Ticks) -> None:
        container.gone, container.heard_at, container.exit_at = True, at, at

    def send_to_exit(self, container: ContainerRecord, now: Ticks) -> None:
        """Note when a container with nothing more to pick is sure to be off the belt."""
        if container.exit_at is not None or self._store.open_picks(container):
            return
        done = [pick for pick in self._store.picks_in[container.id] if pick.state == "done"]
        last = max(done, key=lambda pick: pick.picked_at or 0)
        buffer = last.buffer if last.buffer in self.loop.buffers else None
        container.exit_at = self._left_last_pick(container, now) + self.loop.layout.to_exit(buffer)

    def keep_at_depot(self, container: ContainerRecord, now: Ticks) -> None:
        container.withdrawn, container.exit_at = True, now
        self.riding.pop(container.id, None)

    def return_to_depot(self, container: ContainerRecord, now: Ticks, *, awaits_scan: bool) -> None:
        """It has not left after all."""
        container.launched, container.heard_at, container.stuck_at = False, 0, None
        if not self._store.open_picks(container):
            self.keep_at_depot(container, now)
        elif not self.keeps_to_plan:
            container.awaits_scan, container.release = awaits_scan, max(now, container.release)
            self._put(container, None, "left", container.release)

    def open_route(self, container: ContainerRecord, now: Ticks) -> None:
        """Its picks are about to be withdrawn or added to. `update_routes` ends the change."""
        if container not in self._stops_before:
            self._pass_buffers(container, self.time(now))
            self._stops_before[container] = self.stops(container)

    def update_routes(self, now: Ticks) -> None:
        for container, before in self._stops_before.items():
            stops = self.stops(container)
            if container.move == "entered" and stops[:1] != (container.buffer,):
                self._put(container, container.buffer, "left", max(now, container.since))
            if stops != before:
                container.route = stops
            if not stops:
                container.stuck_at = None
            if not stops and container.exit_at is None and self.at_depot(container, now):
                self.keep_at_depot(container, now)
            elif not stops and container.exit_at is None:
                container.exit_at = self._exit_without_route(container, now)
            self.disturbed = True
        self._stops_before.clear()

    def forget_reroutes(self) -> None:
        """The picks' times give their order again."""
        while self.rerouted:
            self._forget_route(self.rerouted.pop())

    def restart(self, stopped_at: Ticks, now: Ticks) -> None:
        """Move all that a stop held up later by its length."""
        pause = now - stopped_at
        for container in self.riding.values():
            if self.at_depot(container, stopped_at):
                container.release = container.since = container.release + pause
            else:
                self._delay(container, stopped_at, pause)
            if container.exit_at is not None:
                container.exit_at += pause

    def room_at(self, now: Ticks) -> Ticks | None:
        """When the belt surely has a place for another container; None if that is not yet known."""
        places = self.loop.layout.max_containers
        if places is None or len(self.riding) < places:
            return now
        exits = [c.exit_at for c in self.riding.values() if c.exit_at is not None]
        too_many = len(self.riding) - self.written_off(places) - places
        if too_many >= len(exits):
            return None
        return now if too_many < 0 else max(now, sorted(exits)[too_many])

    def silent_pickers(self) -> dict[str, str]:
        """Those whose containers pile up behind a stuck one, each with the buffer where they do.

        The terminal or the picker is gone.
        """
        self._index_changes()
        silent = {}
        for stuck in (c for c in self._stuck.values() if not self._is_passed_over(c)):
            pick, due_at = self.ahead(stuck)[0], self._due_at(stuck)
            if pick.picker not in silent and any(
                other is not stuck
                and (other.stuck or (other.buffer == pick.buffer and other.release <= due_at))
                and [own.picker for own in self.ahead(other)[:1]] == [pick.picker]
                and not (other.stuck and self._is_passed_over(other))
                for other in self.riding.values()
            ):
                silent[pick.picker] = pick.buffer
        return silent

    def written_off(self, places: int) -> int:
        """How many stuck containers are taken to be gone.

        One may well still be there, so it keeps its place. But lost confirmations must not use
        up more than half the belt, and a belt on which all are stuck, or wait for a silent picker,
        gets one more try.
        """
        self._index_changes()
        stuck = list(self._stuck.values())
        if not stuck:
            return 0
        gone = max(0, min(sum(map(self._is_passed_over, stuck)), len(stuck) - places // 2))
        silent = self.silent_pickers().keys()
        behind = (
            c for c in self.under_way() if not silent.isdisjoint(p.picker for p in self.ahead(c))
        )
        blocked = len(stuck) + (sum(1 for _ in behind) if silent else 0)
        return gone + (blocked - gone >= places)

    def _is_passed_over(self, container: ContainerRecord) -> bool:
        """Its picker has gone on to other work, so most likely only its confirmation was lost."""
        picker = self.ahead(container)[0].picker
        return self._activity.confirmed_at.get(picker, 0) > self._due_at(container)

    def _due_at(self, stuck: ContainerRecord) -> Ticks:
        return (stuck.stuck_at or 0) - to_ticks(self._store.site.tracking.stuck_seconds)

    def _put(self, container: ContainerRecord, buffer: str | None, move: Move, at: Ticks) -> None:
        container.buffer, container.move, container.since = buffer, move, at

    def _by_distance(self, container: ContainerRecord, picks: list[PickRecord]) -> list[PickRecord]:
        here, move = container.buffer, container.move
        return sorted(picks, key=lambda pick: self.loop.stops_until(here, move, pick.buffer))

    def _pass_buffers(self, container: ContainerRecord, until: Ticks) -> None:
        """Note the buffers that it has ridden past, since a new stop there costs a lap."""
        stops = self.stops(container)
        while container.move != "entered" and not (container.stuck or container.awaits_scan):
            if not stops and container.buffer == self.loop.buffers[-1]:
                return
            buffer = self.loop.after(container.buffer)
            at = container.since + self.loop.ride(container.buffer, container.move, buffer)
            if at >= until or buffer in stops[:1]:
                return
            self._put(container, buffer, "passed", at)

    def _forget_route(self, container_id: str) -> None:
        self._ahead.pop(container_id, None)
        self._stops.pop(container_id, None)
        self._changed[container_id] = None

    def _index_changes(self) -> None:
        while self._changed:
            name = self._changed.popitem()[0]
            container = self.riding.get(name)
            self._stuck.pop(name, None)
            for buffer in self._indexed_stops.pop(name, ()):
                self._bound_for[buffer] -= 1
                self._inside[buffer].discard(name)
            self._next_moves.set(name, self._index(container) if container else None)
            if container is None:
                self._ahead.pop(name, None)
                self._stops.pop(name, None)

    def _index(self, container: ContainerRecord) -> Ticks | None:
        """Gives the time of its next move, if it makes one by itself."""
        ahead = self.ahead(container)
        if container.exit_at is not None:
            gap_ends = container.release + self.loop.layout.release_gap
            return None if ahead else max(container.exit_at, gap_ends)
        if not ahead:
            return None
        if container.stuck:
            self._stuck[container.id] = container
            return None
        self._indexed_stops[container.id] = self.stops(container)
        self._bound_for.update(self.stops(container))
        if container.move == "entered" and container.buffer == ahead[0].buffer:
            self._inside[ahead[0].buffer].add(container.id)
        if container.move == "entered" or container.awaits_scan:
            return None
        return container.since + self.loop.ride(container.buffer, container.move, ahead[0].buffer)
