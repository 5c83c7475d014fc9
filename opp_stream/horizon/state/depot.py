"""When the depot can take another container. With `launch: scan`, a person sets that pace."""

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_ticks
from opp_stream.horizon.state.belt import Belt
from opp_stream.horizon.state.records import ContainerRecord
from opp_stream.horizon.state.store import Store

_READY = 2
"""The container in hand and the next. Any more would only be chosen earlier, and so worse."""
_MEMORY = 8
"""About this many launches make up the pace."""
_LONGEST_LAUNCH = 45 * TICKS_PER_SECOND
"""A launch that took longer had an absence in it, and says nothing of the pace."""
_AWAY_AFTER_SECONDS = 120


class Depot:
    def __init__(self, store: Store, belt: Belt) -> None:
        self._store, self._belt = store, belt
        self.scans = store.site.conveyor.launch == "scan"
        self._patience = to_ticks(min(_AWAY_AFTER_SECONDS, store.site.tracking.stuck_seconds))

    @property
    def launch_ticks(self) -> Ticks:
        """How long it takes from a release to its scan, as measured."""
        return round(self._store.site_record.launch_ticks) if self.scans else 0

    @property
    def gap(self) -> Ticks:
        """The time between two containers, when they leave as fast as they can."""
        return max(self._belt.loop.layout.release_gap, self.launch_ticks)

    @property
    def lead_time(self) -> Ticks:
        """How long before it is to leave a container is shown: as the one ahead of it is begun.

        Shown only when that one should be done, it would leave a quick hand waiting.
        """
        return self.launch_ticks * (1 + len(self.waiting()))

    def waiting(self) -> list[ContainerRecord]:
        """The containers that are released and not yet scanned, the next one first."""
        riding = self._belt.riding.values() if self.scans else ()
        return [c for c in riding if c.awaits_scan and not c.withdrawn]

    def gap_ends_at(self, now: Ticks) -> Ticks:
        """When the site's release gap allows the next release (R7)."""
        releases = (container.release for container in self._belt.riding.values())
        gap = self._belt.loop.layout.release_gap
        return max(now, max(releases, default=now - gap) + gap)

    def opens_at(self, now: Ticks) -> Ticks | None:
        """When the next container may surely be released; None if that is not yet known."""
        room_at = self._belt.room_at(now)
        if room_at is None or len(self.waiting()) >= _READY:
            return None
        return max(room_at, self.gap_ends_at(now))

    def departures(self, now: Ticks) -> dict[ContainerRecord, Ticks]:
        """When each waiting container is expected to leave."""
        times, last = {}, self._store.site_record.launched_at
        for container in self.waiting():
            times[container] = last = max(now + 1, max(last, container.release) + self.launch_ticks)
        return times

    def is_away(self, now: Ticks) -> bool:
        """Whether a container has been ready for long, and none has been launched."""
        ready_since = min((container.release for container in self.waiting()), default=now)
        waited = now - max(ready_since, self._store.site_record.launched_at)
        return self._belt.running and waited >= self._patience

    def learn(self, released_at: Ticks, scanned_at: Ticks) -> None:
        """Take a launch into the pace."""
        record = self._store.site_record
        took = scanned_at - max(released_at, record.launched_at)
        if 0 <= took <= max(_LONGEST_LAUNCH, 3 * record.launch_ticks):
            weight = 1 / _MEMORY if record.launch_ticks else 1
            record.launch_ticks = round(
                record.launch_ticks + weight * (took - record.launch_ticks), 2
            )
        record.launched_at = max(record.launched_at, scanned_at)
