"""Time as whole tenths of a second, so that plans add up exactly.

A tick count is a duration, or an instant counted from the Unix epoch or from a wave's close.
"""

import math
from datetime import UTC, datetime, timedelta, tzinfo
from typing import TypeAlias

Ticks: TypeAlias = int

TICKS_PER_SECOND = 10

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_TICK = timedelta(seconds=1) / TICKS_PER_SECOND


def to_ticks(seconds: float) -> Ticks:
    """Round a duration up to whole ticks, ignoring float noise such as 0.1 + 0.2."""
    return math.ceil(round(seconds * TICKS_PER_SECOND, 6))


def to_seconds(ticks: float) -> float:
    return ticks / TICKS_PER_SECOND


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """Read a time without an offset in `zone`. A repeated hour means its first occurrence."""
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def to_instant(moment: datetime, zone: tzinfo = UTC) -> Ticks:
    return (in_zone(moment, zone) - _EPOCH) // _TICK


def to_datetime(instant: Ticks) -> datetime:
    return _EPOCH + instant * _TICK
