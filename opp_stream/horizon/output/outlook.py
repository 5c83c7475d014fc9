"""Publishes the outlook: the open orders' statuses summed up by due time, and the work left."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from opp_stream.domain.outputs import BufferLoad, Cutoff, OrderStatus, Outlook
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_datetime, to_seconds
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState

_LONGEST_GAP = 55 * TICKS_PER_SECOND
"""So that one comes in every minute, even if a step is late."""
_SHORTEST_GAP = 10 * TICKS_PER_SECOND
_MOST_CUTOFFS = 48
_GROUP_MINUTES = (5, 15, 30, 60, 120, 240, 480, 1440)
_SHARED = 0.02
"""A due time that this share of the orders has is a truck's, and is never grouped with others."""


class OutlookPublisher:
    def __init__(self, state: SiteState) -> None:
        self._state = state
        self.latest: Outlook | None = None
        self.wake_at: Ticks | None = None
        self._open: dict[OrderRecord, OrderStatus] = {}
        self._published_at: Ticks = 0
        self._has_news = False

    def note(self, order: OrderRecord, before: OrderStatus | None, now: Ticks) -> None:
        """Take an order's status as it now stands."""
        status = order.status
        if status and status.state in ("accepted", "released"):
            self._open[order] = status
            is_timed = bool(status.expected_at and not (before and before.expected_at))
            self._has_news |= is_timed and not (self.latest and self.latest.expected_at)
            self._has_news |= status.late != bool(before and before.late)
            self.wake_at = self.wake_at or now + _SHORTEST_GAP
        elif self._open.pop(order, None):
            self._state.day_orders.forget(order.id)
            self._has_news |= not self._open

    def publish(self, now: Ticks) -> None:
        """Once a minute while orders are open; sooner if the late ones change or none is left."""
        if self.wake_at is None:
            return
        if self._has_news:
            self.wake_at = min(self.wake_at, self._published_at + _SHORTEST_GAP)
        if self.wake_at <= now:
            self.latest, self._published_at, self._has_news = self._outlook(now), now, False
            self._state.store.effects.messages.append(self.latest)
            self.wake_at = now + _LONGEST_GAP if self._open else None

    def _outlook(self, now: Ticks) -> Outlook:
        state, statuses = self._state, list(self._open.values())
        by_due: dict[Ticks | None, list[OrderRecord]] = defaultdict(list)
        for order in self._open:
            by_due[order.due].append(order)
        undated, pickers = by_due.pop(None, []), _pickers_by_buffer(state)
        cutoffs, work = [], Counter[str]()
        for dues in _groups(
            {due: len(orders) for due, orders in by_due.items() if due is not None}
        ):
            orders = [order for due in dues for order in by_due[due]]
            own = _work_by_buffer(state, orders, now)
            work.update(own)
            theirs = [self._open[order] for order in orders]
            cutoffs.append(
                Cutoff(
                    due_at=to_datetime(dues[-1]),
                    first_due_at=to_datetime(dues[0]) if len(dues) > 1 else None,
                    orders=len(orders),
                    late_orders=sum(status.late for status in theirs),
                    expected_at=_last_expected(theirs),
                    buffer=max(own, key=lambda at: work[at] / (pickers[at] or 1e-9), default=None),
                    work_seconds=to_seconds(own.total()),
                    blocked_orders=sum(map(_is_blocked, theirs)),
                )
            )
        work.update(_work_by_buffer(state, undated, now))
        return Outlook(
            site=state.site.site,
            revision=state.store.count("outlooks"),
            as_of=to_datetime(now),
            orders=len(statuses),
            late_orders=sum(status.late for status in statuses),
            expected_at=_last_expected(statuses),
            cutoffs=tuple(cutoffs),
            buffers=tuple(_loads(state, work, pickers, now)),
        )


def _groups(orders_by_due: Mapping[Ticks, int]) -> list[list[Ticks]]:
    """Each due time alone if they are few; else by the shortest stretch of the clock that does."""
    dues, many = sorted(orders_by_due), max(2, _SHARED * sum(orders_by_due.values()))
    groups = [[due] for due in dues]
    for minutes in _GROUP_MINUTES:
        if len(groups) <= _MOST_CUTOFFS:
            break
        length, groups, last = minutes * 60 * TICKS_PER_SECOND, [], None
        for due in dues:
            stretch = None if orders_by_due[due] >= many else math.ceil(due / length)
            if stretch is None or stretch != last:
                groups.append([])
            groups[-1].append(due)
            last = stretch
    return groups


def _work_by_buffer(state: SiteState, orders: Sequence[OrderRecord], now: Ticks) -> Counter[str]:
    """With a visit for each stop. Of an order that is held back, only what is on the belt."""
    plan, visit = state.plan, state.crew.layout.visit
    work: dict[str, Ticks] = defaultdict(int)
    for order in orders:
        picks = [(p.buffer, p.standard) for p in state.store.picks_of(order) if p.state == "open"]
        if order in state.backlog:
            picks += [
                (at[0] if len(at) == 1 else plan.day.buffers.get((order.id, line), at[0]), ticks)
                for line, ticks, at in state.day_orders.of(order, now).lines
            ]
        for buffer, ticks in picks:
            work[buffer] += ticks
        for buffer in dict(picks):
            work[buffer] += visit
    return Counter(work)


def _pickers_by_buffer(state: SiteState) -> dict[str, float]:
    pickers: dict[str, float] = defaultdict(float)
    for buffers in state.crew.layout.pickers.values():
        for buffer in buffers:
            pickers[buffer] += 1 / len(buffers)
    return pickers


def _loads(
    state: SiteState, work: Counter[str], pickers: Mapping[str, float], now: Ticks
) -> Iterator[BufferLoad]:
    for buffer in state.crew.layout.travel:
        clear_at = None
        if work[buffer] and pickers[buffer] and state.belt.running:
            ticks = work[buffer] * state.activity.pace_at(buffer) / pickers[buffer]
            clear_at = to_datetime(now + int(ticks))
        yield BufferLoad(
            buffer=buffer,
            work_seconds=to_seconds(work[buffer]),
            pickers=round(pickers[buffer], 2),
            clear_at=clear_at,
        )


def _last_expected(statuses: Sequence[OrderStatus]) -> datetime | None:
    return max((status.expected_at for status in statuses if status.expected_at), default=None)


def _is_blocked(status: OrderStatus) -> bool:
    reasons = status.hold, status.not_before, status.waiting_for, status.awaited, status.stuck
    return any(reasons)
