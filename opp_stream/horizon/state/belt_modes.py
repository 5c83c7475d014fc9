"""How each kind of feedback moves the containers on the belt."""

from operator import attrgetter

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.belt import Belt
from opp_stream.horizon.state.records import ContainerRecord, PickRecord

_BY_START = attrgetter("start")


class PlannedBelt(Belt):
    """With `feedback: none`, containers keep to their planned times."""

    keeps_to_plan = True

    def finish(self, pick: PickRecord, now: Ticks) -> None:
        container = self._store.containers[pick.container_id]
        # Its times stand, so it says where the container is only if it was next anyway.
        is_next = pick in self.ahead(container)[:1]
        pick.state = "done"
        if is_next:
            self._activity.note_end(pick)
        if is_next and pick.end >= container.heard_at and pick.buffer in self.loop.buffers:
            stays = self.stops(container)[:1] == (pick.buffer,)
            container.heard_at, container.launched = pick.end, True
            self._put(container, pick.buffer, "entered" if stays else "left", pick.end)

    def follow_scan(self, container: ContainerRecord, point: str, at: Ticks, now: Ticks) -> None:
        container.launched = not container.withdrawn

    def follow_start(self, pick: PickRecord, now: Ticks) -> None:
        """The plan says where its container is."""

    def restart(self, stopped_at: Ticks, now: Ticks) -> None:
        super().restart(stopped_at, now)
        for container in self.riding.values():
            for pick in self._store.open_picks(container):
                pick.start, pick.end = pick.start + now - stopped_at, pick.end + now - stopped_at

    def _in_route_order(self, container: ContainerRecord) -> list[PickRecord]:
        picks = sorted(self._store.open_picks(container), key=_BY_START)
        return self._by_distance(container, picks) if container.id in self.rerouted else picks

    def _has_room(self, buffer: str) -> bool:
        return True

    def _left_last_pick(self, container: ContainerRecord, now: Ticks) -> Ticks:
        return container.since

    def _exit_without_route(self, container: ContainerRecord, now: Ticks) -> Ticks:
        exit_at = container.since + self.loop.layout.to_exit(container.buffer)
        return exit_at if exit_at >= self.time(now) else exit_at + self.loop.layout.loop

    def _delay(self, container: ContainerRecord, stopped_at: Ticks, pause: Ticks) -> None:
        if container.move != "entered":
            container.since += pause


class ReportedBelt(Belt):
    """With `feedback: confirm`, each scan and confirmation overrides the estimate."""

    keeps_to_plan = False

    def finish(self, pick: PickRecord, now: Ticks) -> None:
        container = self._store.containers[pick.container_id]
        # No pick ends before it was issued, before its container came, or in the future.
        came = container.heard_at if container.buffer == pick.buffer and not container.gone else 0
        ended = min(max(int(pick.picked_at or now), pick.opened_at, came), now)
        self._activity.learn(container, pick, ended, now)
        pick.state = "done"
        self._see(container, pick.buffer, ended)

    def follow_scan(self, container: ContainerRecord, point: str, at: Ticks, now: Ticks) -> None:
        layout = self.loop.layout
        if point == "depot" and at < container.release and not container.awaits_scan:
            container.launched = not container.withdrawn  # It is made ready, and leaves on time.
        elif at < container.heard_at:
            return
        elif point == "exit":
            if not container.gone:
                container.launched, container.awaits_scan = True, False
                self.take_off(container, at)
        elif container.withdrawn:
            # The withdrawal came too late for the depot, so it takes room on the belt.
            container.launched, container.exit_at = True, now + max(layout.loop, layout.exit)
            self.riding[container.id] = container
        else:
            if self._store.open_picks(container):
                container.exit_at, container.gone = None, False
            self._see(container, None if point == "depot" else point, at)

    def follow_start(self, pick: PickRecord, now: Ticks) -> None:
        """A tap is easily made too soon, so it never proves that a container has left the depot."""
        container = self._store.containers[pick.container_id]
        is_known = (container.buffer, container.move) == (pick.buffer, "entered")
        if not (is_known or container.exit_at is not None or self.at_depot(container, now)):
            self._make_room(container, pick.buffer)
            self._put(container, pick.buffer, "entered", now)

    def _see(self, container: ContainerRecord, buffer: str | None, at: Ticks) -> None:
        """It was in a buffer, or left the depot (None). Older reports are ignored."""
        if at < container.heard_at or buffer not in (None, *self.loop.buffers):
            return
        if buffer is not None:
            self._make_room(container, buffer)
        elif container.awaits_scan:
            container.release = at
        container.heard_at, container.launched, container.awaits_scan = at, True, False
        stays = any(pick.buffer == buffer for pick in self._store.open_picks(container))
        self._put(container, buffer, "entered" if stays else "left", at)

    def _make_room(self, seen: ContainerRecord, buffer: str) -> None:
        """If the buffer seemed full without `seen`, one of the others must have ridden past."""
        if (seen.buffer, seen.move) == (buffer, "entered") or self._has_room(buffer):
            return
        inside = (self.riding[name] for name in sorted(self._inside[buffer]))
        unheard = [c for c in inside if c.heard_at < c.since and not self._has_begun(c)]
        if latest := max(unheard, key=lambda container: container.since, default=None):
            self._put(latest, buffer, "passed", latest.since)

    def _has_begun(self, container: ContainerRecord) -> bool:
        return any(pick.started_at is not None for pick in self._store.open_picks(container))

    def _in_route_order(self, container: ContainerRecord) -> list[PickRecord]:
        return self._by_distance(
            container, sorted(self._store.open_picks(container), key=_BY_START)
        )

    def _has_room(self, buffer: str) -> bool:
        self._index_changes()
        room = self.loop.layout.capacity[buffer]
        return room is None or len(self._inside[buffer]) < room

    def _left_last_pick(self, container: ContainerRecord, now: Ticks) -> Ticks:
        return self.time(now)

    def _exit_without_route(self, container: ContainerRecord, now: Ticks) -> Ticks:
        """It may be anywhere, and a picker may be in the middle of a withdrawn pick."""
        in_hand = max(pick.standard for pick in self._store.picks_in[container.id])
        return self.time(now) + in_hand + max(self.loop.layout.loop, self.loop.layout.exit)

    def _delay(self, container: ContainerRecord, stopped_at: Ticks, pause: Ticks) -> None:
        if container.move != "entered":
            container.since = min(container.since, stopped_at) + pause
