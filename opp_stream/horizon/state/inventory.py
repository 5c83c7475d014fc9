"""What lies on each shelf, and how much of it is reserved."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain

from opp_stream.domain.ticks import Ticks, to_ticks
from opp_stream.horizon.state.locations import Locations
from opp_stream.horizon.state.recency import Recency, Stamp, Timing
from opp_stream.horizon.state.records import (
    LineRecord,
    LocationRecord,
    OrderRecord,
    PickedRecord,
    PickRecord,
)
from opp_stream.horizon.state.store import Store

_LEAST_TO_MOST_OUTDATED = (Recency.NEWER, Recency.UNCLEAR, Recency.OLDER, Recency.REPLAY)


class Inventory:
    """Units are reserved for open instructions, and for allocations that await a container.

    Where a count is uncertain, the higher figure stands. A picker then finds out the truth.
    """

    def __init__(self, store: Store, locations: Locations) -> None:
        self._store = store
        self._locations = locations
        self._reserved: Counter[tuple[str, str]] = Counter()
        self.holders: dict[str, dict[OrderRecord, None]] = defaultdict(dict)
        """By location: the orders that have allocations there."""
        self.all_holders: dict[OrderRecord, None] = {}
        self.changed: dict[str, float] = {}
        """Locations whose stock must be shared out anew, with the least that was available."""
        self.freed: set[str] = set()
        """Products of which there is more to share for another cause, such as a cancellation."""
        self.unannounced: dict[str, None] = {}
        """Locations whose alert must be checked for a new revision in this step."""
        for pick in store.picks.values():
            if pick.reserves_stock:
                self._reserved[pick.location, pick.sku] += pick.quantity
        for order in store.orders.values():
            self._count_allocations(order, +1)

    def on_shelf(self, location: str) -> float:
        """Infinite where the location never runs out."""
        if record := self._store.locations.get(location):
            if record.found_empty:
                return 0
            return math.inf if record.on_shelf is None else max(0, record.on_shelf)
        opening = self._locations.by_id[location].quantity
        return math.inf if opening is None else opening

    def reserved(self, location: str) -> int:
        return self._reserved[location, self._locations.by_id[location].sku]

    def available(self, location: str) -> float:
        """Below 0 where more is reserved than is there."""
        return self.on_shelf(location) - self.reserved(location)

    def needs_recount(self, location: str) -> bool:
        record = self._store.locations.get(location)
        if record is None:
            return False
        is_off = record.on_shelf != 0 if record.found_empty else (record.on_shelf or 0) < 0
        return is_off or record.uncertain

    def doubted_at(self, sku: str) -> Ticks | None:
        """When the product's stock last vanished without a count: it may be back soon."""
        records = (self._store.locations.get(place.id) for place in self._locations.of(sku))
        times = [r.doubted_at for r in records if r and r.doubted_at and self.needs_recount(r.id)]
        retired = self._locations.former.get(sku, ())
        times += [int(self._store.definitions[name].timing.arrived) for name in retired]
        return max(times, default=None)

    def last_event_at(self, now: Ticks) -> Stamp:
        """The latest count or pick so far."""
        counts = (record.counted_at for record in self._store.locations.values())
        picks = (pick.picked_at or 0 for pick in self._store.picks.values())
        return max((at for at in chain(counts, picks) if at < now + 1), default=0)

    def touch(self, location: str) -> None:
        """Call before anything changes at a location."""
        self.unannounced[location] = None
        if location in self._locations.by_id:
            least = self.changed.get(location, math.inf)
            self.changed[location] = min(least, self.available(location))

    def reserve(self, location: str, sku: str, quantity: int) -> None:
        """A negative quantity frees the units again."""
        self.touch(location)
        self._reserved[location, sku] += quantity
        self._record(location, sku)

    def free(self, pick: PickRecord) -> None:
        """An open pick will take nothing from its location."""
        self.reserve(pick.location, pick.sku, -pick.quantity)
        record = self._store.locations.get(pick.location)
        if record and record.on_shelf is not None:
            record.on_shelf -= _take_overlap(record, pick)

    def set_pending(self, order: OrderRecord, allocations: tuple[LineRecord, ...] | None) -> None:
        self._count_allocations(order, -1)
        order.pending = allocations
        self._count_allocations(order, +1)

    def book(self, pick: PickRecord, units: int, source: str, at: Stamp, now: Ticks) -> None:
        """Take picked units off a shelf, in place of any that were booked for the pick before."""
        if pick.booked:
            self._undo(pick)
        elif pick.state == "open" and source == pick.location:
            self.reserve(source, pick.sku, -pick.quantity)
        elif pick.state == "open":
            self.free(pick)
        pick.picked_location = None if source == pick.location else source
        pick.booked, pick.picked, pick.picked_at = True, units, at
        self.touch(source)
        record = self._record(source, pick.sku)
        if record is None or record.on_shelf is None:
            return
        overlapped = _take_overlap(record, pick)
        if at < record.counted_at:
            record.on_shelf -= overlapped
        elif units > record.on_shelf and pick.opened_at <= record.counted_at and not overlapped:
            # They were not on the shelf when it was counted, so they were in the picker's hand.
            record.uncertain, pick.picked_at = True, math.nextafter(record.counted_at, 0)
        else:
            record.on_shelf -= units
            record.doubted_at = now if record.on_shelf < 0 else record.doubted_at

    def found_empty(self, pick: PickRecord, at: Stamp, timing: Timing, now: Ticks) -> None:
        """A short pick empties its location, unless that has been counted since."""
        self.touch(pick.source)
        record = self._record(pick.source, pick.sku, even_if_endless=True)
        if record and at >= record.counted_at:
            record.found_empty, record.doubted_at = {**record.found_empty, pick.id: timing}, now

    def put_back(self, units: PickedRecord, timing: Timing) -> None:
        """Add units to the shelf that they came from. A count since then may have them already."""
        self.touch(units.location)
        record = self._record(units.location, units.sku)
        if record is None or (record.on_shelf is None and not record.found_empty):
            return
        if timing.at < record.counted_at:
            record.uncertain = True
        elif record.found_empty:
            record.uncertain = self.needs_recount(record.id)
            record.on_shelf, record.found_empty = units.quantity, {}
        else:
            record.on_shelf = (record.on_shelf or 0) + units.quantity

    def recency_of_count(self, location: str, quantity: int, timing: Timing) -> Recency:
        """How a count stands to the last one and, if it fills an empty shelf, to short picks."""
        record = self._store.locations.get(location)
        last = record.count if record else None
        if record and last and (last.sent, record.counted) == (timing.sent, quantity):
            is_replay = timing.arrived > last.arrived + 1 and not last.is_late
            if is_replay:
                return Recency.REPLAY
        is_refill = record is not None and quantity > 0 and self.on_shelf(location) == 0
        found = set(map(timing.against, _reports(record) if record and is_refill else [last]))
        return max(found, key=_LEAST_TO_MOST_OUTDATED.index, default=Recency.NEWER)

    def follow_site_file(self) -> list[str]:
        """Take newly blocked stock off the shelves. Says what the file's figures have done.

        A used location keeps its own count, but holds no more than the file leaves beside
        units that have expired or been blocked since the last start.
        """
        store, remarks, kept = self._store, [], []
        blocked = {p.id: p.blocked_quantity for p in store.site.locations if p.blocked_quantity}
        for place in store.site.locations:
            record = store.locations.get(place.id)
            if record is None or record.sku != place.sku or place.quantity is None:
                continue
            count = self.on_shelf(place.id)
            is_news = place.blocked_quantity not in (None, store.site_record.blocked.get(place.id))
            if is_news and count > place.quantity:
                self.touch(place.id)
                record.on_shelf, record.overlaps = place.quantity, {}
                remarks.append(
                    f"{place.id!r} has stock that is blocked or expired, so its count falls "
                    f"from {count:g} to {place.quantity}"
                )
            elif count != place.quantity:
                kept.append(repr(place.id))
        if blocked != store.site_record.blocked:
            store.site_record.blocked = blocked
        if kept:
            named = ", ".join(kept[:10]) + (f" and {len(kept) - 10:,} more" if kept[10:] else "")
            remarks.append(
                f"the file's quantity has no effect at {named}: a location that has been used "
                "keeps its count, which stock_changed corrects"
            )
        return remarks

    def ask_for_recount(self, location: str) -> None:
        self.touch(location)
        self._store.locations[location].uncertain = True

    def count(
        self, location: str, quantity: int, timing: Timing, in_hand: Iterable[PickRecord]
    ) -> None:
        """Take a count, less what has been picked since. `in_hand` may or may not be in it."""
        self.touch(location)
        sku, believed = self._locations.by_id[location].sku, self.on_shelf(location)
        old = self._store.locations.get(location)
        is_slow = old and any(timing.against(last) is not Recency.NEWER for last in _reports(old))
        at = timing.arrived if is_slow else timing.at
        picks = (pick for pick in self._store.picks_from[location].values() if pick.sku == sku)
        picked_since = sum(pick.picked for pick in picks if (pick.picked_at or 0) > at)
        overlaps = {} if quantity == believed else {pick.id: pick.quantity for pick in in_hand}
        is_uncertain = bool(overlaps or (picked_since and timing.is_late))
        if picked_since and quantity == believed:
            # It agrees with the books, so it most likely includes those picks after all.
            at, picked_since, is_uncertain = timing.arrived, 0, True
        # Picks are kept only for so long, so some since an older count may be unknown.
        is_uncertain |= timing.arrived - at > to_ticks(self._store.site.tracking.finished_seconds)
        self._store.add(
            LocationRecord(
                id=location,
                sku=sku,
                on_shelf=quantity - picked_since + sum(overlaps.values()),
                counted_at=at,
                counted=quantity,
                count=timing.following(old.count if old else None),
                overlaps=overlaps,
                uncertain=is_uncertain,
            )
        )

    def _undo(self, pick: PickRecord) -> None:
        self.touch(pick.source)
        if record := self._record(pick.source, pick.sku):
            record.found_empty = {k: v for k, v in record.found_empty.items() if k != pick.id}
            if record.on_shelf is not None and (pick.picked_at or 0) >= record.counted_at:
                record.on_shelf += pick.picked

    def _record(
        self, location: str, sku: str, *, even_if_endless: bool = False
    ) -> LocationRecord | None:
        """From its first use a location's stock is ours, and the site file no longer sets it."""
        place = self._locations.by_id.get(location)
        is_new = location not in self._store.locations
        if place and is_new and (place.quantity is not None or even_if_endless):
            self._store.add(LocationRecord(id=location, sku=place.sku, on_shelf=place.quantity))
        record = self._store.locations.get(location)
        return record if record and record.sku == sku else None

    def _count_allocations(self, order: OrderRecord, sign: int) -> None:
        self.all_holders.pop(order, None)
        for allocation in order.pending or ():
            if (location := allocation.location) is not None:
                self.reserve(location, allocation.sku, sign * allocation.quantity)
                if sign > 0:
                    self.holders[location][order] = self.all_holders[order] = None
                else:
                    self.holders[location].pop(order, None)


def _reports(record: LocationRecord) -> list[Timing]:
    return [*filter(None, [record.count]), *record.found_empty.values()]


def _take_overlap(record: LocationRecord, pick: PickRecord) -> int:
    units = record.overlaps.get(pick.id, 0)
    if units:
        record.overlaps = {name: own for name, own in record.overlaps.items() if name != pick.id}
    return units
