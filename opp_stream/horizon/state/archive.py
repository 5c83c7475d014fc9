"""Moves finished orders out of the working state, brings them back, and in time forgets them."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, takewhile

from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_ticks
from opp_stream.horizon.effects import Tombstone
from opp_stream.horizon.state.account import accounts_of, in_cancelled_containers
from opp_stream.horizon.state.belt import Belt
from opp_stream.horizon.state.changes import Before
from opp_stream.horizon.state.records import DoneRecord, OrderRecord, ReceiptRecord
from opp_stream.horizon.state.shortages import Shortages
from opp_stream.horizon.state.store import Store

_SWEEP = 10 * TICKS_PER_SECOND
_BATCH = 1000
"""The most orders in one sweep, so that a step stays short."""
_SHOWN_IN_STATUS = {"lines", "notes", "picked_before", "cancelled", "hold", "status_hold"}


def is_summary(order: OrderRecord) -> bool:
    """Whether all that is left of an order is that it was completed."""
    return order.released and not (order.lines or order.picked_before or order.cancelled)


class Archive:
    def __init__(self, store: Store, belt: Belt, shortages: Shortages) -> None:
        self._store, self._belt, self._shortages = store, belt, shortages
        self._keep = to_ticks(store.site.tracking.finished_seconds)
        self._memory = to_ticks(store.site.tracking.remember_days * 86_400)
        ends = [(o.finished_at, o) for o in store.orders.values() if o.finished_at is not None]
        self._finished = deque(sorted(ends, key=lambda end: end[0]))
        """Oldest first, with when each ended. One may have been taken up again since."""
        self._next_sweep: Ticks = 0

    @property
    def wake_at(self) -> Ticks | None:
        due = [record.forget_at for table in self._memories() for record in islice(table, 1)]
        due += [ended_at + self._keep for ended_at, _ in islice(self._finished, 1)]
        return max(min(due), self._next_sweep) if due else None

    @contextmanager
    def order(self, order_id: str, now: Ticks) -> Iterator[OrderRecord]:
        """The record for a message to act on: a working one, one from the archive, or a blank one.

        The last two join the working state if their status would change, and else are remembered.
        """
        known = self._store.find_order(order_id)
        if isinstance(known, OrderRecord):
            yield known
            return
        if known and known.forget_at < now + 0.9 * self._memory:
            # An order is remembered for as long as it is talked of, even in refused messages.
            self._store.delete(known)
            self._store.add(known := replace(known, forget_at=now + self._memory))
        order = _recall(known) if known else OrderRecord(id=order_id)
        before: Before = {}
        order.watch(lambda _, old: before.update(old | before))
        try:
            yield order
        finally:
            order.watch(None)
            if before:
                self._keep_changed(order, known, before, now)

    def set_ended(self, order: OrderRecord, at: Ticks | None) -> None:
        """None: it is open again."""
        self._shortages.forget(order)
        order.finished_at = at
        self._shortages.track(order)
        if at is not None:
            self._finished.append((at, order))

    def sweep(self, now: Ticks) -> None:
        """Archive and forget what is due."""
        if now < self._next_sweep:
            return
        store, counts = self._store, []
        for table in self._memories():
            forgotten = list(islice(takewhile(lambda r: r.forget_at <= now, table), _BATCH))
            for record in forgotten:
                store.delete(record)
            counts.append(len(forgotten))
        retired = 0
        while retired < _BATCH and self._finished and self._finished[0][0] + self._keep <= now:
            ended_at, order = self._finished[0]
            if store.orders.get(order.id) is order and order.finished_at == ended_at:
                if any(pick.container_id in self._belt.riding for pick in store.picks_of(order)):
                    break
                self._retire(order, now)
            self._finished.popleft()
            retired += 1
        self._next_sweep = now + (1 if _BATCH in (retired, *counts) else _SWEEP)

    def _memories(self) -> list[Iterable[DoneRecord | ReceiptRecord]]:
        return [self._store.done.values(), self._store.receipts.values()]

    def _keep_changed(
        self, order: OrderRecord, known: DoneRecord | None, before: Before, now: Ticks
    ) -> None:
        if known:
            self._store.delete(known)
        is_shown = not _SHOWN_IN_STATUS.isdisjoint(before) and (order.edition or order.notes)
        if not (is_shown or "attempt" in before):
            self._remember(order, now)
            return
        order.arrival, order.accepted_at = self._store.count("orders"), now
        self._store.add(order, before)
        if order.finished_at is not None:
            self.set_ended(order, now)

    def _remember(self, order: OrderRecord, now: Ticks) -> None:
        self._store.add(
            DoneRecord(
                id=order.id,
                forget_at=now + self._memory,
                edition=order.edition,
                revision=order.revision,
                order=None if is_summary(order) else order,
            )
        )

    def _retire(self, order: OrderRecord, now: Ticks) -> None:
        store, tombstones = self._store, self._store.effects.tombstones
        kept = replace(order, status=None, lines=(), picked_before=(), released=True)
        is_done = order.status and order.status.state == "completed" and not order.status.picked
        # Units that were called shipped, and not picked here, may yet turn out to be wanted.
        if not is_done or any((o.shipped or 0) > o.shipped_from_here for o in order.lines):
            picked = [entry for account in accounts_of(store, order) for entry in account.picked]
            # Number 0 is no line's, so these units stay listed to be put back.
            picked += (entry._replace(line=0) for entry in in_cancelled_containers(store, order))
            kept.lines, kept.picked_before, kept.released = (
                order.lines,
                tuple(picked),
                bool(picked) or bool(is_done),
            )
        self._shortages.forget(order)
        containers = store.containers_of(order)
        for pick in store.picks_of(order):
            tombstones.append(Tombstone("pick", pick.id, pick.picker))
            store.delete(pick)
        for container in containers:
            if not store.picks_in[container.id]:
                tombstones.append(Tombstone("release", container.id))
                store.delete(container)
        tombstones.append(Tombstone("order_status", order.id))
        store.delete(order)
        self._remember(kept, now)


def _recall(done: DoneRecord) -> OrderRecord:
    order = done.order or OrderRecord(id=done.id, released=True)
    ended_at = 0 if done.edition else order.finished_at
    return replace(order, edition=done.edition, revision=done.revision, finished_at=ended_at)
