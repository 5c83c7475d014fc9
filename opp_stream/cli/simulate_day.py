"""A simulated shift by truck and by zone and hour, as `simulate` prints and draws it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from opp_stream.domain.site import Site
from opp_stream.monitor.text import counted, duration
from opp_stream.simulation.breakdown import Truck
from opp_stream.simulation.conditions import Policy
from opp_stream.simulation.shift import Shift


class TruckResult(NamedTuple):
    """One truck under one policy, as the mean of the shifts."""

    orders: float
    late_orders: float
    late_seconds: float | None

    @property
    def margin(self) -> str:
        """How the order that did worst fared."""
        if self.late_seconds is None:
            return "nothing picked"
        return f"{duration(abs(self.late_seconds))} {'late' if self.late_seconds > 0 else 'early'}"


@dataclass(frozen=True)
class DaySummary:
    site: Site
    start: datetime
    shifts: Mapping[Policy, Sequence[Shift]]
    """Zones and late orders are shown for the first policy."""

    @property
    def policy(self) -> Policy:
        return next(iter(self.shifts))

    @cached_property
    def trucks(self) -> dict[str, dict[Policy, TruckResult]]:
        """By the time of departure, as text."""
        found = defaultdict[datetime, dict[Policy, list[Truck]]](lambda: defaultdict(list))
        for policy, shifts in self.shifts.items():
            for truck in (truck for shift in shifts for truck in shift.trucks):
                found[truck.due_at][policy].append(truck)
        return {
            self._label(next(iter(by_policy.values()))[0]): {
                policy: _mean_result(trucks) for policy, trucks in by_policy.items()
            }
            for _, by_policy in sorted(found.items())
        }

    @cached_property
    def busy_shares(self) -> dict[str, dict[int, float]]:
        """By buffer and hour, as the mean of the shifts."""
        shifts = self.shifts[self.policy]
        shares = defaultdict[str, dict[int, float]](lambda: dict.fromkeys(self.hours, 0.0))
        for zone in (zone for shift in shifts for zone in shift.zones):
            shares[zone.buffer][zone.hour] += zone.busy_share / len(shifts)
        return dict(shares)

    @cached_property
    def hours(self) -> list[int]:
        return sorted({zone.hour for shift in self.shifts[self.policy] for zone in shift.zones})

    def hour_label(self, hour: int) -> str:
        return self.clock(self.start.astimezone(UTC) + timedelta(hours=hour))

    def clock(self, moment: datetime) -> str:
        """The site's time of day, with the date unless it is that of the start."""
        local, first = (each.astimezone(self.site.zone) for each in (moment, self.start))
        seconds = ":%S" if local.second and not first.second else ""
        date = "" if local.date() == first.date() else "%Y-%m-%d "
        return local.strftime(f"{date}%H:%M{seconds}")

    def late_order_notes(self) -> Iterator[str]:
        late = self.shifts[self.policy][0].late
        if late:
            places = Counter(order.buffer for order in late).most_common(3)
            where = ", ".join(f"{buffer} ({number:,})" for buffer, number in places)
            which = " in the first shift" if len(self.shifts[self.policy]) > 1 else ""
            orders = counted(len(late), "late order")
            yield f"{orders} under {self.policy}{which}. Last picks, most often: {where}."

    def _label(self, truck: Truck) -> str:
        first, last = (self.clock(at) for at in (truck.due_from, truck.due_at))
        return last if first == last else f"{first} to {last.split()[-1]}"


def _mean_result(trucks: Sequence[Truck]) -> TruckResult:
    margins = [truck.late_seconds for truck in trucks if truck.late_seconds is not None]
    return TruckResult(
        fmean(truck.orders for truck in trucks),
        fmean(truck.late_orders for truck in trucks),
        fmean(margins) if margins else None,
    )
