"""Keeps the forecast of the containers on the belt, and revises the times that pickers see."""

from collections.abc import Mapping

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_ticks
from opp_stream.horizon.state.activity import Activity
from opp_stream.horizon.state.belt import Belt
from opp_stream.horizon.state.crew import Crew
from opp_stream.horizon.state.depot import Depot
from opp_stream.horizon.state.forecast import FloorConditions, Forecast, forecast
from opp_stream.horizon.state.records import ContainerRecord, PickRecord
from opp_stream.horizon.state.store import Store

_MOST_REVISIONS_SAVED = 500
_KEPT_FOR_REORDERING = 0.1
"""The share of the revisions earned that mere slips of time may not spend."""
_REORDER_WITHIN = 1.2
"""A list is put in order this many picks ahead. Any earlier, and the advice would change again."""
_LEAST_OVERDUE, _PICKS_OVERDUE = 30 * TICKS_PER_SECOND, 3
_FEW, _TICKS_PER_CONTAINER = 15, 0.5
"""A forecast lasts this long for each container beyond a few, so its share of the CPU is fixed."""


class EtaTracker:
    def __init__(
        self, store: Store, belt: Belt, depot: Depot, crew: Crew, activity: Activity
    ) -> None:
        self._store, self._belt, self._depot = store, belt, depot
        self._crew, self._activity = crew, activity
        self.latest = Forecast()
        self._made_at: Ticks = 0
        self._ends: dict[str, Ticks] = {}
        self.advised: Mapping[str, Ticks] = {}
        """By instruction: the lookahead's starts, whose order the pickers' lists should have."""
        self._confirm_by: dict[str, Ticks] = {}
        self._with_news: set[str] = set()
        self._issued = store.issued
        self._revisions_left = sum(
            p.state == "open" and not p.retimed for p in store.picks.values()
        )
        """Each instruction earns one revision of a time, which any instruction may spend."""

    def end_of(self, pick: PickRecord) -> Ticks:
        return self.latest.times.get(pick.id, (pick.start, pick.end))[1]

    def take_ends(self) -> dict[str, Ticks]:
        """When each order on the belt will end, if the forecast is new since the last call."""
        ends, self._ends = self._ends, {}
        return ends

    def conditions(self, now: Ticks) -> FloorConditions:
        serving, activity = self._crew.layout.pickers, self._activity
        paces = {picker: activity.pace_of(picker) for picker in serving}
        known = activity.free_since, paces, activity.places, self.advised
        return FloorConditions(now, serving, *known, self._belt.keeps_to_plan)

    def note_progress(self, container: ContainerRecord) -> None:
        """Start the wait for a container's next confirmation afresh."""
        self._with_news.add(container.id)
        self._confirm_by.pop(container.id, None)
        container.stuck_at = None

    def reset_stuck_timers(self) -> None:
        self._confirm_by.clear()
        self._made_at = 0
        self._with_news.update(self._belt.riding)

    def follow(self, now: Ticks) -> None:
        """Forecast anew after an exception, and else the more seldom the more it costs."""
        age = now - self._made_at
        if self._belt.disturbed or age >= _TICKS_PER_CONTAINER * (len(self._belt.riding) - _FEW):
            self.refresh(now)

    def current(self, now: Ticks) -> Forecast:
        """The forecast, made now if it is older."""
        if self._made_at < now and self._belt.running:
            self.refresh(now)
        return self.latest

    def refresh(self, now: Ticks) -> None:
        """Forecast the containers on the belt, revise pickers' lists, and find what is stuck."""
        self._made_at, self._belt.disturbed = now, False
        earned, self._issued = self._store.issued - self._issued, self._store.issued
        self._revisions_left = min(self._revisions_left + earned, _MOST_REVISIONS_SAVED)
        containers = self._belt.under_way()
        riders = [self._belt.rider(container) for container in containers]
        departures = self._depot.departures(now)
        for container, rider in zip(containers, riders, strict=True):
            rider.since = departures.get(container, rider.since)
        picks = [list(rider.picks) for rider in riders]
        self.latest = forecast(riders, self._belt.loop, self.conditions(now))
        for container, ahead in zip(containers, picks, strict=True):
            self._await_confirmation(container, ahead[0], now)
            for pick in ahead:
                self._revise(container, pick, now)
                self._ends[pick.order_id] = max(self.end_of(pick), self._ends.get(pick.order_id, 0))
        for first, second in self.latest.overtakes:
            self._put_before(first, second, now)
        for container in self._belt.riding.values():
            if container.exit_at is not None:
                self.latest.rides[container.id] = (container.release, container.exit_at)
        self._with_news.clear()
        self._find_stuck(now)

    def _revise(self, container: ContainerRecord, pick: PickRecord, now: Ticks) -> None:
        times = self.latest.times.get(pick.id)
        has_news = pick.held or pick.container_id in self._with_news
        pick.held = times is None
        is_free = not pick.revision or self._store.has_changed(container, ["awaits_scan"])
        if times and is_free:  # It is about to be published anyway.
            pick.start, pick.end = times
        elif times and self._worth_revising(pick, times[0], has_news, now):
            self._retime(pick, *times)

    def _put_before(self, first: PickRecord, second: PickRecord, now: Ticks) -> None:
        """A picker goes by `start_at`, so that is how their list is reordered."""
        start, end = self.latest.times[first.id]
        soon = start < now + _REORDER_WITHIN * first.standard
        if first.start < second.start or not soon or self._revisions_left <= 0:
            return
        later = self.latest.times[second.id]
        if first.revision and first.start < later[0]:
            self._retime(second, *later)
        else:
            start = min(start, second.start - 1)
            self._retime(first, start, end)

    def _retime(self, pick: PickRecord, start: Ticks, end: Ticks) -> None:
        if pick.revision and not self._store.has_changed(pick, pick.published):
            self._revisions_left -= 1
            pick.retimed += 1
        pick.start, pick.end = start, end

    def _worth_revising(self, pick: PickRecord, start: Ticks, has_news: bool, now: Ticks) -> bool:
        # A slip of about one pick changes nothing for the picker, nor does a small one far ahead.
        tolerated = max(TICKS_PER_SECOND, pick.standard * 3 // 2, (pick.start - now) // 2)
        spare = self._revisions_left - min(_KEPT_FOR_REORDERING * self._issued, len(self.advised))
        if has_news:
            return spare > 0 and abs(start - pick.start) > tolerated
        # Without news of the container, each revision makes the next one harder to get, so
        # that a long delay does not keep the list moving. The last one is kept for news.
        return spare > 1 and abs(start - pick.start) > tolerated * 4**pick.retimed

    def _await_confirmation(self, container: ContainerRecord, pick: PickRecord, now: Ticks) -> None:
        times = self.latest.times.get(pick.id)
        if times is None or container.awaits_scan:
            self._confirm_by.pop(container.id, None)
        elif times[0] <= now:
            self._confirm_by.setdefault(container.id, times[1])

    def overdue_pickers(self, now: Ticks) -> set[str]:
        """Those who are far behind with a pick, and have confirmed nothing since it was due."""
        overdue, riding = set(), self._belt.riding
        for container_id, due_at in self._confirm_by.items():
            if now < due_at + _LEAST_OVERDUE or container_id not in riding:
                continue
            for pick in self._belt.ahead(riding[container_id])[:1]:
                is_quiet = self._activity.confirmed_at.get(pick.picker, 0) <= due_at
                if is_quiet and now >= due_at + _PICKS_OVERDUE * pick.standard:
                    overdue.add(pick.picker)
        return overdue

    def _find_stuck(self, now: Ticks) -> None:
        patience = to_ticks(self._store.site.tracking.stuck_seconds)
        riding = self._belt.riding
        for container in riding.values():
            if container.exit_at is not None and self._store.open_picks(container):
                self._confirm_by.setdefault(container.id, now)
        for container_id, confirm_by in list(self._confirm_by.items()):
            if container_id not in riding or not self._store.open_picks(riding[container_id]):
                del self._confirm_by[container_id]
            elif now >= confirm_by + patience and not riding[container_id].stuck:
                riding[container_id].stuck_at = now
