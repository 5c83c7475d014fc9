"""Gives a pick to another picker at its buffer, as late as is safe.

Safe means that its container cannot be there before the terminals have heard. That rests on the
container's last confirmation or its release, never on an estimate of where it is.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_ticks
from opp_stream.horizon.settling import instructions
from opp_stream.horizon.state.records import ContainerRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.solver.floor_state import PickerChoice

_LAG_SECONDS = 2.5
"""How late a message may be, from a terminal or to one."""
_LAG_WALL_SECONDS = 0.6
"""The least that is allowed for, since a clock that runs fast does not speed Kafka up."""
_LAST_CHANCE = 4 * TICKS_PER_SECOND
"""The picker is chosen this shortly before a change stops being safe."""
_PER_LINE = 0.48
"""Each line that is issued earns this much of a hand-over."""
_MOST_SAVED = 50


class HandOvers:
    def __init__(self, state: SiteState, speed: float) -> None:
        self._state = state
        self._lag = to_ticks(max(_LAG_SECONDS, _LAG_WALL_SECONDS * speed))
        self._earned = 0.0
        self._deadlines: dict[ContainerRecord, tuple[Ticks, Ticks]] = {}
        """For the next stop of each container that rides, with the `since` that it holds for."""

    def earn(self, lines: int) -> None:
        self._earned = min(_MOST_SAVED, self._earned + _PER_LINE * lines)

    def choices(self, container: ContainerRecord, now: Ticks) -> dict[str, PickerChoice]:
        """By buffer: when the picker of the container's picks there is chosen."""
        layout, stops = self._state.crew.layout, self._state.belt.stops(container)
        choices = dict.fromkeys(stops, PickerChoice.MADE)
        if self._earned < 1:
            return choices
        if (time_left := self._safe_until(container, stops[0]) - now) > 0:
            choices[stops[0]] = PickerChoice.LATER if time_left > _LAST_CHANCE else PickerChoice.NOW
        for here, there in pairwise(stops):
            if there in self._state.crew.shared_buffers and layout.hop(here, there) > 2 * self._lag:
                choices[there] = PickerChoice.LATER
        return choices

    def next_choice_by(self, looked_at: Ticks, now: Ticks) -> Ticks | None:
        """When the first choice runs out that the lookahead of `looked_at` left for later."""
        if self._earned < 1 or not self._state.crew.shared_buffers:
            return None
        riding = (c for c in self._state.belt.under_way() if c.move != "entered")
        self._deadlines = {container: self._next_deadline(container) for container in riding}
        after = max(now, looked_at + _LAST_CHANCE)
        return min((at for _, at in self._deadlines.values() if at > after), default=None)

    def carry_out(self, pickers: Mapping[str, str], now: Ticks) -> None:
        """`pickers` says by instruction who should have it. A stop's picks move together."""
        state, stops = self._state, defaultdict(list)
        for instruction_id, picker in pickers.items():
            pick = state.store.picks.get(instruction_id)
            if pick and self._may_move(pick, picker, now):
                stops[pick.container_id].append((pick, picker))
        for moves in stops.values():
            if len(moves) <= self._earned:
                self._earned -= len(moves)
                for pick, picker in moves:
                    instructions.hand_over(state, pick, picker, now)

    def _next_deadline(self, container: ContainerRecord) -> tuple[Ticks, Ticks]:
        known = self._deadlines.get(container)
        if known and known[0] == container.since:
            return known
        return container.since, self._safe_until(container, self._state.belt.stops(container)[0])

    def _may_move(self, pick: PickRecord, picker: str, now: Ticks) -> bool:
        state = self._state
        return (
            pick.state == "open"
            and pick.started_at is None
            and state.crew.serves(picker, pick.buffer)
            and now <= self._safe_until(state.store.containers[pick.container_id], pick.buffer)
        )

    def _safe_until(self, container: ContainerRecord, buffer: str) -> Ticks:
        """The container may have ridden past any full buffer, so count on no stop on its way."""
        layout, picks = self._state.crew.layout, self._state.store.picks_in[container.id]
        is_there = container.move == "entered" and container.buffer == buffer
        is_shared = buffer in self._state.crew.shared_buffers
        if is_there or container.exit_at is not None or not is_shared:
            return 0
        done = [pick for pick in picks if pick.state == "done" and pick.buffer in layout.travel]
        if last := max(done, key=lambda pick: pick.end, default=None):
            return last.end + layout.hop(last.buffer, buffer) - 2 * self._lag
        return container.release + layout.hop(None, buffer) - self._lag
