"""The part of the plan that is not frozen. It is never stored: a restart solves it again."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from opp_stream.domain.plan import Unplanned
from opp_stream.domain.ticks import Ticks
from opp_stream.solver.day_plan import DayPlan
from opp_stream.solver.wave import Pick, Trip


def shifted(trip: Trip, by: Ticks) -> Trip:
    picks = (pick._replace(start=pick.start + by, end=pick.end + by) for pick in trip.picks)
    return Trip(trip.order_id, trip.release + by, tuple(picks))


def work_by_picker(picks: Iterable[Pick]) -> Counter[str]:
    work: Counter[str] = Counter()
    for pick in picks:
        work[pick.picker] += pick.end - pick.start
    return work


@dataclass(slots=True, eq=False)
class Slot:
    """A container that is planned. Its trip's times count from `origin`."""

    trip: Trip
    origin: Ticks
    wave_id: str
    fixed: bool = False
    """The wave that is being solved plans around it."""


@dataclass(slots=True)
class Draft:
    """What the last wave had in mind for one order."""

    slots: list[Slot] = field(default_factory=list)
    shortfalls: list[Unplanned] = field(default_factory=list)
    waiting_for: tuple[str, ...] = ()


class Tentative:
    def __init__(self) -> None:
        self.drafts: dict[str, Draft] = {}
        self.slots: list[Slot] = []
        """In order of release."""
        self.day = DayPlan()
        """Empty while so few orders wait that the waves need none."""
        self.turns: dict[str, int] = {}
        """Each order's place in it."""
        self.scarce_skus: set[str] = set()
        """Products of which the backlog may want more than there is."""
        self.delay: Ticks = 0
        """How far the whole plan has slipped since it was made."""
        self.redo_at: Ticks | None = None
        """When to solve again, even if no order comes."""
        self.changed_orders: set[str] = set()
        self.freed_skus: set[str] = set()
        self.changed_locations: set[str] = set()
        """These three say what has gone stale in a wave that is being solved."""

    @property
    def waiting(self) -> set[str]:
        """The orders that wait for an absent picker."""
        return {*self.day.waiting, *(name for name, d in self.drafts.items() if d.waiting_for)}

    def follow(self, day: DayPlan) -> None:
        self.day, self.turns = day, {name: turn for turn, name in enumerate(day.finishes)}

    def target(self, order_id: str, due: Ticks | None) -> Ticks | None:
        """The time to aim at, which is later than its due time for an order that was deferred."""
        return None if due is None else self.day.deferred.get(order_id, due)

    def release(self, slot: Slot) -> Ticks:
        return slot.trip.release + slot.origin + self.delay

    def trip(self, slot: Slot, since: Ticks = 0) -> Trip:
        return shifted(slot.trip, slot.origin + self.delay - since)

    def end(self, slots: Iterable[Slot]) -> Ticks:
        return (
            max((slot.trip.picks[-1].end + slot.origin for slot in slots), default=0) + self.delay
        )

    def replace(self, drafts: dict[str, Draft], kept: Iterable[str]) -> None:
        """Take a wave's drafts, beside the old ones of the orders that it could not speak for."""
        for order_id in kept:
            if draft := self.drafts.get(order_id):
                drafts[order_id] = draft
                for slot in draft.slots:
                    slot.origin += self.delay
        self.drafts, self.delay = drafts, 0
        self.slots = sorted((s for draft in drafts.values() for s in draft.slots), key=self.release)

    def amend(self, slot: Slot, trip: Trip) -> None:
        """Give a slot the picks of `trip`, whose times are instants."""
        slot.trip = shifted(trip, -slot.origin - self.delay)

    def take(self, slot: Slot) -> None:
        order_id = slot.trip.order_id
        self.slots.remove(slot)
        self.drafts[order_id].slots.remove(slot)
        self.changed_orders.add(order_id)
        if not self.drafts[order_id].slots:
            del self.drafts[order_id]

    def drop(self, order_id: str) -> None:
        self.changed_orders.add(order_id)
        for slot in self.drafts.pop(order_id, Draft()).slots:
            self.slots.remove(slot)

    def drop_users(self, locations: set[str], now: Ticks) -> None:
        """Forget the drafts that pick from these locations."""
        users = (s for s in self.slots if any(p.location in locations for p in s.trip.picks))
        for order_id in {slot.trip.order_id for slot in users}:
            self.drop(order_id)
            self.redo(now)

    def redo(self, at: Ticks) -> None:
        self.redo_at = at if self.redo_at is None else min(at, self.redo_at)
