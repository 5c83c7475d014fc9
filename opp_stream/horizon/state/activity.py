"""What finished picks tell of the pickers: where each is, since when free, and how fast."""

import math
from collections import Counter
from statistics import fmean

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.crew import Crew
from opp_stream.horizon.state.records import ContainerRecord, PickRecord
from opp_stream.horizon.state.store import Store

_MEMORY = 25
"""About this many picks make up a picker's pace."""
_PRIOR = 4
"""The standard time counts as this many picks at the start."""
_LIMITS = (0.1, 5.0)
"""One pick that a chat or a jam drew out must not swamp the rest."""
_USUAL_SPREAD, _SPREAD_MEMORY = 0.3, 100
_SPREAD_PER_DEVIATION = math.sqrt(math.pi / 2)
"""Of a normal distribution: its standard deviation over its mean absolute one."""


class Activity:
    def __init__(self, store: Store, crew: Crew) -> None:
        self._store, self._crew = store, crew
        self._samples = Counter(dict.fromkeys(store.site_record.picker_paces, _MEMORY))
        self.spread = _USUAL_SPREAD
        """The standard deviation of the logarithm of the pick times."""
        self.free_since: dict[str, Ticks] = {}
        """By picker: the end of their last pick or break."""
        self.places: dict[str, str] = {}
        """By picker: the buffer of their last pick."""
        self.confirmed_at: dict[str, Ticks] = {}
        """By picker: when they last confirmed anything."""
        done = (pick for pick in store.picks.values() if pick.state == "done")
        for pick in sorted(done, key=lambda pick: pick.end):
            self.note_end(pick)
            self.confirmed_at.update({pick.picker: pick.end} if pick.confirmed else {})

    def pace_of(self, picker: str) -> float:
        """Real over standard pick time, so above 1 is slow."""
        record = self._store.site_record
        if picker in record.picker_paces:
            return record.picker_paces[picker]
        known = [record.paces[b] for b in self._crew.buffers_of(picker) if b in record.paces]
        return fmean(known) if known else 1.0

    def pace_at(self, buffer: str) -> float:
        return fmean([*map(self.pace_of, self._crew.layout.pickers_at(buffer))] or [1.0])

    def note_free(self, picker: str, at: Ticks) -> None:
        self.free_since[picker] = max(at, self.free_since.get(picker, at))

    def note_end(self, pick: PickRecord) -> None:
        self.note_free(pick.picker, pick.end)
        if self.free_since[pick.picker] == pick.end and pick.buffer in self._crew.layout.travel:
            self.places[pick.picker] = pick.buffer

    def learn(self, container: ContainerRecord, pick: PickRecord, ended: Ticks, now: Ticks) -> None:
        """Give a confirmed pick its real times, as far as they can be told."""
        layout, free_since = self._crew.layout, self.free_since.get(pick.picker, 0)
        began = max(container.since, pick.opened_at, free_since)
        was_there = container.move == "entered" and container.buffer == pick.buffer
        if was_there and not container.stuck and began < ended:
            walk = layout.walk_ticks(self.places.get(pick.picker), pick.buffer)
            visit = layout.visit * (container.since != free_since)
            self._sample(pick.picker, (ended - began - walk) / (pick.standard + visit))
        else:
            began = min(max(ended - pick.standard, pick.opened_at, free_since), ended - 1)
        pick.start, pick.end = began, ended
        self.note_end(pick)
        self.confirmed_at[pick.picker] = now

    def _sample(self, picker: str, pace: float) -> None:
        pace, before = min(max(pace, _LIMITS[0]), _LIMITS[1]), self.pace_of(picker)
        self._samples[picker] += 1
        weight = 1 / min(self._samples[picker] + _PRIOR, _MEMORY)
        record = self._store.site_record
        learnt = round(before + weight * (pace - before), 4)
        record.picker_paces = {**record.picker_paces, picker: learnt}
        deviation = _SPREAD_PER_DEVIATION * min(abs(math.log(pace / before)), 1.0)
        self.spread += (deviation - self.spread) / _SPREAD_MEMORY
