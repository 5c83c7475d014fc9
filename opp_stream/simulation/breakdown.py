"""A shift by truck, by zone and hour, and by late order."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from opp_stream.domain.site import Site
from opp_stream.simulation.warehouse import Picked

HOUR_SECONDS = 3600
_MOST_TRUCKS = 24
"""With more due times than this, orders have times of their own, and are grouped by the hour."""


class DueOrder(NamedTuple):
    """An order with a due time that was not cancelled."""

    order_id: str
    due_at: datetime
    due_seconds: float
    """From the start of the shift."""
    last_pick: Picked | None
    is_short: bool

    @property
    def late_seconds(self) -> float:
        """Below 0 for one that was early."""
        return self.last_pick.end - self.due_seconds if self.last_pick else -math.inf


@dataclass(frozen=True, slots=True)
class Truck:
    """The orders that share a due time, or an hour's where each has its own."""

    due_from: datetime
    """Before `due_at` only for an hour's orders."""
    due_at: datetime
    orders: int
    late_orders: int
    short_orders: int
    late_seconds: float | None
    """Of the order that did worst; below 0, the time to spare. None if nothing was picked."""


@dataclass(frozen=True, slots=True)
class MissedOrder:
    order_id: str
    due_at: datetime
    late_seconds: float
    buffer: str
    """Where its last pick was."""


@dataclass(frozen=True, slots=True)
class ZoneHour:
    buffer: str
    hour: int
    """Whole hours from the start of the shift."""
    picks: int
    """Those that began in this hour."""
    work_seconds: float
    busy_share: float
    """Of the pickers who serve the buffer, with what they did at other buffers."""


def trucks(orders: Sequence[DueOrder]) -> tuple[Truck, ...]:
    """In the order of their due times."""
    share_trucks = len({order.due_at for order in orders}) <= _MOST_TRUCKS

    def window(order: DueOrder) -> tuple[datetime, datetime]:
        due_at = order.due_at.astimezone(UTC)
        if share_trucks:
            return due_at, due_at
        before = due_at - timedelta(microseconds=1)  # A full hour ends its group.
        since = before.replace(minute=0, second=0, microsecond=0)
        return since, since + timedelta(hours=1)

    loads = groupby(sorted(orders, key=window), window)
    return tuple(_truck(*times, list(load)) for times, load in loads)


def late_orders(orders: Sequence[DueOrder]) -> tuple[MissedOrder, ...]:
    """The latest first."""
    return tuple(
        MissedOrder(o.order_id, o.due_at, round(o.late_seconds, 1), o.last_pick.task.buffer)
        for o in sorted(orders, key=lambda order: -order.late_seconds)
        if o.last_pick and o.late_seconds > 0
    )


def zone_hours(site: Site, picks: Sequence[Picked]) -> tuple[ZoneHour, ...]:
    """Every buffer along the belt, for each hour in which anything was picked."""
    at_buffer = defaultdict[tuple[str, int], float](float)
    by_picker = defaultdict[tuple[str, int], float](float)
    begun = defaultdict[tuple[str, int], int](int)
    for pick in picks:
        begun[pick.task.buffer, int(pick.start // HOUR_SECONDS)] += 1
        for hour, seconds in _seconds_by_hour(pick):
            at_buffer[pick.task.buffer, hour] += seconds
            by_picker[pick.picker, hour] += seconds
    end = max((pick.end for pick in picks), default=0)

    def zone_hour(buffer: str, hour: int) -> ZoneHour:
        crew = [picker.id for picker in site.pickers if buffer in picker.buffers]
        on_duty = len(crew) * min(HOUR_SECONDS, end - hour * HOUR_SECONDS)
        busy = sum(by_picker[picker, hour] for picker in crew) / (on_duty or 1)
        work = at_buffer[buffer, hour]
        return ZoneHour(buffer, hour, begun[buffer, hour], round(work, 1), round(busy, 3))

    hours = sorted({hour for _, hour in (*at_buffer, *begun)})
    buffers = sorted(site.buffers, key=lambda buffer: buffer.travel_seconds)
    return tuple(zone_hour(buffer.id, hour) for buffer in buffers for hour in hours)


def _truck(due_from: datetime, due_at: datetime, load: Sequence[DueOrder]) -> Truck:
    worst = max(order.late_seconds for order in load)
    return Truck(
        due_from=due_from,
        due_at=due_at,
        orders=len(load),
        late_orders=sum(order.late_seconds > 0 for order in load),
        short_orders=sum(order.is_short for order in load),
        late_seconds=round(worst, 1) if math.isfinite(worst) else None,
    )


def _seconds_by_hour(pick: Picked) -> Iterator[tuple[int, float]]:
    for hour in range(int(pick.start // HOUR_SECONDS), math.ceil(pick.end / HOUR_SECONDS)):
        yield hour, min(pick.end, (hour + 1) * HOUR_SECONDS) - max(pick.start, hour * HOUR_SECONDS)
