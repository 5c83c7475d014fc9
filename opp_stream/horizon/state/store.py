"""The state store: all of a site's records, indexed, and what has changed in them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import fields
from typing import Any, TypeAlias

from opp_stream.domain.fields import PADDING
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.effects import Effects
from opp_stream.horizon.state.changes import Before
from opp_stream.horizon.state.formats import encode, key_of
from opp_stream.horizon.state.records import (
    AlertRecord,
    ContainerRecord,
    DefinitionRecord,
    DoneRecord,
    LocationRecord,
    OrderRecord,
    PickerRecord,
    PickRecord,
    ReceiptRecord,
    Record,
    SiteRecord,
)

Changes: TypeAlias = dict[Record, Before]
"""A new record is listed with no earlier values."""
_POSITION = {"buffer", "move", "since"}


class Store:
    """It sees every change to a record, and lists it for settling, publishing and storing."""

    def __init__(self, site: Site, records: Iterable[Record]) -> None:
        self.site = site
        self.orders: dict[str, OrderRecord] = {}
        self.containers: dict[str, ContainerRecord] = {}
        self.picks: dict[str, PickRecord] = {}
        self.locations: dict[str, LocationRecord] = {}
        self.definitions: dict[str, DefinitionRecord] = {}
        self.alerts: dict[str, AlertRecord] = {}
        self.pickers: dict[str, PickerRecord] = {}
        self.done: dict[str, DoneRecord] = {}
        self.receipts: dict[str, ReceiptRecord] = {}
        self._tables: dict[str, dict[str, Any]] = {
            OrderRecord.kind: self.orders,
            ContainerRecord.kind: self.containers,
            PickRecord.kind: self.picks,
            LocationRecord.kind: self.locations,
            DefinitionRecord.kind: self.definitions,
            AlertRecord.kind: self.alerts,
            PickerRecord.kind: self.pickers,
            DoneRecord.kind: self.done,
            ReceiptRecord.kind: self.receipts,
        }
        self.picks_in: dict[str, list[PickRecord]] = defaultdict(list)
        """By container."""
        self.picks_from: dict[str, dict[str, PickRecord]] = defaultdict(dict)
        """By the location that they are, or were really, taken from."""
        self.picks_by: dict[str, dict[str, PickRecord]] = defaultdict(dict)
        """By picker."""
        self._picks_for: dict[str, list[PickRecord]] = defaultdict(list)
        self.totes: dict[str, ContainerRecord] = {}
        """The container that each tote was last bound to."""
        self.effects = Effects()
        self.unsettled: Changes = {}
        self.unpublished: Changes = {}
        self._unsaved: dict[Record, bool] = {}
        """False for one that was deleted."""
        self.on_container_change: Callable[[str], None] = lambda container_id: None
        """Called at once when a container or one of its picks changes."""
        self._watcher = self._note
        for record in (SiteRecord(id=site.site), *records):
            self._index(record)
        # Format 1 kept the padding round an id, which messages no longer have.
        padded = (name for name in (*self.done, *self.orders) if name != name.strip(PADDING))
        self._padded_ids = {name.strip(PADDING): name for name in padded}

    @property
    def issued(self) -> int:
        """How many instructions the site has ever had."""
        return self.site_record.counters.get("I", 0)

    def add(self, record: Record, before: Before | None = None) -> None:
        """One that exists under the same id takes the record's values instead."""
        if known := self._tables[record.kind].get(record.id):
            for field in fields(record):
                setattr(known, field.name, getattr(record, field.name))
        else:
            self._index(record)
            self._list(record, before or {})

    def delete(self, record: Record) -> None:
        record.watch(None)
        del self._tables[record.kind][record.id]
        self._unsaved[record] = False
        self.unsettled.pop(record, None)
        self.unpublished.pop(record, None)
        if isinstance(record, OrderRecord):
            self._picks_for.pop(record.id, None)
        elif isinstance(record, ContainerRecord):
            del self.picks_in[record.id]
            self._unbind(record, record.tote_id)
        elif isinstance(record, PickRecord):
            self.picks_in[record.container_id].remove(record)
            del self.picks_from[record.source][record.id], self.picks_by[record.picker][record.id]

    def review(self, order: OrderRecord) -> None:
        """Have an order settled and its status checked, for a cause outside the records."""
        self.unsettled.setdefault(order, {})
        self.unpublished.setdefault(order, {})

    def take_unsettled(self) -> Changes:
        changes, self.unsettled = self.unsettled, {}
        return changes

    def drain(self) -> Effects:
        """The step's effects, with every record that has changed."""
        effects, self.effects = self.effects, Effects()
        # Deletions come first, since a new record may have taken a deleted one's key.
        effects.records = {key_of(r): None for r, exists in self._unsaved.items() if not exists}
        effects.records |= {key_of(r): encode(r) for r, exists in self._unsaved.items() if exists}
        self._unsaved = {}
        return effects

    def count(self, what: str) -> int:
        counters = self.site_record.counters
        self.site_record.counters = {**counters, what: counters.get(what, 0) + 1}
        return self.site_record.counters[what]

    def new_id(self, letter: str, now: Ticks) -> str:
        self.site_record.era = self.site_record.era or f"{now:x}"
        return f"{letter}{self.count(letter)}-{self.site_record.era}"

    def find_order(self, order_id: str) -> OrderRecord | DoneRecord | None:
        for name in (order_id, self._padded_ids.get(order_id)):
            if name and (order := self.orders.get(name) or self.done.get(name)):
                return order
        return None

    def picks_of(self, order: OrderRecord) -> list[PickRecord]:
        return self._picks_for.get(order.id, [])

    def containers_of(self, order: OrderRecord) -> list[ContainerRecord]:
        names = dict.fromkeys(pick.container_id for pick in self.picks_of(order))
        return [self.containers[name] for name in names]

    def orders_in(self, container: ContainerRecord) -> Collection[OrderRecord]:
        return {self.orders[pick.order_id]: None for pick in self.picks_in[container.id]}.keys()

    def orders_touched_by(self, changes: Changes) -> Collection[OrderRecord]:
        """Those that have changed, or whose picks or containers have."""
        orders: dict[OrderRecord, None] = {}
        for record, before in changes.items():
            if isinstance(record, OrderRecord):
                orders[record] = None
            elif isinstance(record, PickRecord):
                orders[self.orders[record.order_id]] = None
            elif isinstance(record, ContainerRecord) and not before.keys() <= _POSITION:
                orders.update(dict.fromkeys(self.orders_in(record)))
        return orders.keys()

    def open_picks(self, container: ContainerRecord) -> list[PickRecord]:
        return [pick for pick in self.picks_in[container.id] if pick.state == "open"]

    def has_changed(self, record: Record, names: Iterable[str]) -> bool:
        """Whether one of these fields differs from what it was when the step began."""
        before = self.unpublished.get(record, {})
        return any(name in before and before[name] != getattr(record, name) for name in names)

    def _note(self, record: Record, before: Before) -> None:
        if isinstance(record, PickRecord) and "picked_location" in before:
            del self.picks_from[before["picked_location"] or record.location][record.id]
            self.picks_from[record.source][record.id] = record
        elif isinstance(record, ContainerRecord) and "tote_id" in before:
            self._unbind(record, before["tote_id"])
            self.totes.update({record.tote_id: record} if record.tote_id else {})
        self._list(record, before)

    def _list(self, record: Record, before: Before) -> None:
        for changes in (self.unsettled, self.unpublished):
            changes[record] = before | changes.get(record, {})
        self._unsaved[record] = True
        if isinstance(record, PickRecord):
            self.on_container_change(record.container_id)
        elif isinstance(record, ContainerRecord):
            self.on_container_change(record.id)

    def _unbind(self, container: ContainerRecord, tote_id: str | None) -> None:
        if tote_id and self.totes.get(tote_id) is container:
            del self.totes[tote_id]

    def _index(self, record: Record) -> None:
        if isinstance(record, SiteRecord):
            self.site_record = record
        else:
            self._tables[record.kind][record.id] = record
        if isinstance(record, PickRecord):
            self.picks_in[record.container_id].append(record)
            self.picks_from[record.source][record.id] = record
            self.picks_by[record.picker][record.id] = record
            self._picks_for[record.order_id].append(record)
        elif isinstance(record, ContainerRecord) and record.tote_id:
            self.totes[record.tote_id] = record
        record.watch(self._watcher)
