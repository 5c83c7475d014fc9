"""The one account of an order's units: wanted, picked, issued, reserved and missing.

It is worked out from the order's lines and instructions, and never stored.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from opp_stream.domain.spelling import loose
from opp_stream.horizon.state.locations import Locations
from opp_stream.horizon.state.records import (
    LineKey,
    LineRecord,
    OrderRecord,
    PickedRecord,
    PickRecord,
)
from opp_stream.horizon.state.store import Store

BLOCKING = ("invalid_line", "unknown_sku", "unknown_location", "too_large")
"""Reasons for which a line is kept out of the waves, whatever the stock."""


@dataclass(slots=True)
class LineAccount:
    line: LineRecord
    wanted: int
    picked: list[PickedRecord] = field(default_factory=list)
    reserved: dict[str, int] = field(default_factory=dict)
    """By location: units that await a container."""
    instructions: list[PickRecord] = field(default_factory=list)
    """In any state, oldest first."""

    @property
    def open_picks(self) -> list[PickRecord]:
        return [pick for pick in self.instructions if pick.reserves_stock]

    @property
    def picked_units(self) -> int:
        return sum([entry.quantity for entry in self.picked])

    @property
    def coming(self) -> int:
        """Units that are issued or reserved."""
        return sum([pick.quantity for pick in self.open_picks]) + sum(self.reserved.values())

    @property
    def missing(self) -> int:
        """Below 0 where more is picked or coming than is wanted."""
        return self.wanted - self.picked_units - self.coming


def accounts_of(store: Store, order: OrderRecord) -> list[LineAccount]:
    """One for each line, then one for each line that a new version has taken off the order."""
    accounts = {
        line.key: LineAccount(line, 0 if order.cancelled else line.quantity) for line in order.lines
    }

    def account(key: LineKey) -> LineAccount:
        if key not in accounts:
            accounts[key] = LineAccount(LineRecord(key[0], key[1], 0, line_id=key[2]), 0)
        return accounts[key]

    for entry in order.picked_before:
        account(entry.key).picked.append(entry)
    for pick in store.picks_of(order):
        own = account(pick.key)
        own.instructions.append(pick)
        if not store.containers[pick.container_id].cancelled:
            own.picked += _picked_by(store, pick)
    for allocation in order.pending or ():
        reserved, location = account(allocation.key).reserved, allocation.location or ""
        reserved[location] = reserved.get(location, 0) + allocation.quantity
    for own in accounts.values():
        if own.line.closed and not order.cancelled:
            own.wanted = own.picked_units
    _pool_by_product(accounts.values())
    return list(accounts.values())


def account_of(store: Store, pick: PickRecord) -> LineAccount:
    accounts = accounts_of(store, store.orders[pick.order_id])
    return next(account for account in accounts if account.line.key == pick.key)


def surplus_of(store: Store, order: OrderRecord, *, everything: bool) -> list[PickedRecord]:
    """The picked units that must go back to the shelves."""
    surplus = [
        entry
        for account in accounts_of(store, order)
        for entry in split(account.picked, 0 if everything else account.wanted)[1]
    ]
    return surplus + list(in_cancelled_containers(store, order))


def in_cancelled_containers(store: Store, order: OrderRecord) -> Iterator[PickedRecord]:
    for pick in store.picks_of(order):
        if store.containers[pick.container_id].cancelled:
            yield from _picked_by(store, pick)


def split(
    entries: Iterable[PickedRecord], units: int
) -> tuple[list[PickedRecord], list[PickedRecord]]:
    """The first so many units, and the rest."""
    first, rest = [], []
    for entry in entries:
        taken = min(units, entry.quantity)
        units -= taken
        if taken:
            first.append(entry._replace(quantity=taken))
        if taken < entry.quantity:
            rest.append(entry._replace(quantity=entry.quantity - taken))
    return first, rest


def remove_units(store: Store, order: OrderRecord, entries: Iterable[PickedRecord]) -> None:
    """Take picked units out of the account, as they were shipped or put back."""
    for entry in entries:
        if pick := store.picks.get(entry.pick_id or ""):
            pick.removed += entry.quantity
            continue
        same = [own for own in order.picked_before if _origin(own) == _origin(entry)]
        others = [own for own in order.picked_before if _origin(own) != _origin(entry)]
        order.picked_before = (*others, *split(same, entry.quantity)[1])


def allocations_of(accounts: Sequence[LineAccount]) -> tuple[LineRecord, ...]:
    return tuple(
        account.line._replace(quantity=units, location=location)
        for account in accounts
        for location, units in account.reserved.items()
        if units
    )


def to_plan(order: OrderRecord) -> Sequence[LineRecord]:
    """What a wave must find containers for."""
    if order.pending is not None:
        return order.pending
    blocked = {short.line for short in order.shortfalls if short.reason in BLOCKING}
    return [o for o in order.lines if o.quantity and not o.closed and o.line not in blocked]


def respell(store: Store, locations: Locations, order: OrderRecord) -> None:
    """Give the lines the site's spelling of their products, or that of their instructions."""
    if all(line.sku in locations.by_sku for line in order.lines):
        return
    issued = {(pick.line, loose(pick.sku)): pick.sku for pick in store.picks_of(order)}
    order.lines = tuple(
        line
        if line.sku in locations.by_sku
        else line._replace(
            sku=issued.get((line.line, loose(line.sku))) or locations.stocked_sku(line.sku)
        )
        for line in order.lines
    )


def _picked_by(store: Store, pick: PickRecord) -> list[PickedRecord]:
    container, units = store.containers[pick.container_id], pick.picked - pick.removed
    if units <= 0 or container.lost:
        return []
    where = pick.source, container.id, pick.line_id, container.tote_id, pick.id
    return [PickedRecord(pick.line, pick.sku, units, *where)]


def _origin(entry: PickedRecord) -> tuple[LineKey, str, str]:
    return entry.key, entry.location, entry.container_id


def _pool_by_product(accounts: Iterable[LineAccount]) -> None:
    """Lines without an id have only their product, so one line's surplus serves another."""
    by_sku = defaultdict(list)
    for account in accounts:
        if account.line.line_id is None:
            by_sku[account.line.sku].append(account)
    for alike in (alike for alike in by_sku.values() if len(alike) > 1):
        givers = [account for account in alike if account.picked_units > account.wanted]
        for taker in alike if givers else ():
            for giver in givers:
                kept, spare = split(giver.picked, giver.wanted)
                if all(taker.line.from_location in (None, entry.location) for entry in spare):
                    given, spare = split(spare, max(0, taker.wanted - taker.picked_units))
                    giver.picked = kept + spare
                    taker.picked += given
