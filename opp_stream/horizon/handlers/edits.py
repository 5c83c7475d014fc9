"""What a new sending of an order does to its lines, its cancels and the units in its account."""

from collections.abc import Iterator, Sequence

from opp_stream.domain.spelling import loose
from opp_stream.horizon.handlers import lines as line_identity
from opp_stream.horizon.handlers.versions import has_higher_number
from opp_stream.horizon.state.account import accounts_of, remove_units, split
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import (
    Cancellation,
    LineKey,
    LineRecord,
    OrderRecord,
    OrderVersion,
)
from opp_stream.horizon.state.store import Store

_EDITS_KEPT = 8


def is_cancelled(order: OrderRecord) -> bool:
    """Whether its cancels and its lines leave nothing to be picked or kept."""
    if any(c.is_whole and not c.is_shipment for c in order.cancellations):
        return True
    return bool(order.lines) and not any(line.quantity or line.closed for line in order.lines)


class Amendment:
    """It is worked out first and changes nothing until `apply`, so that it can be refused."""

    def __init__(
        self, store: Store, order: OrderRecord, sent: Sequence[LineRecord], edition: OrderVersion
    ) -> None:
        self._store, self._order = store, order
        self._accounts = accounts_of(store, order) if order.edition else []
        old = [account.line for account in self._accounts]
        skus = {line.line: line.sku for line in reversed(old)}
        sent = [line if line.sku else line._replace(sku=skus.get(line.line, "")) for line in sent]
        self._successors = line_identity.successors(old, sent) if old else {}
        raises = has_higher_number(edition, order.edition)
        self.edit = line_identity.edit_of(
            order.lines, self._successors, edition.timing, raises=raises
        )
        self._cancellations = tuple(self._standing(edition))
        self._newly_shipped: dict[LineKey, int] = {}
        predecessors = {new.line: o for o in order.lines if (new := self._successors.get(o.key))}
        self._sent = [self._with_shipments(line, predecessors.get(line.line)) for line in sent]
        self._lines = line_identity.less_cancelled(self._sent, self._cancellations)

    @property
    def stop(self) -> Cancellation | None:
        """The cancel of the whole order that still stands."""
        return next((c for c in self._cancellations if c.is_whole), None)

    @property
    def undoes_a_cancel(self) -> bool:
        return len(self._cancellations) < len(self._order.cancellations)

    @property
    def ships_more(self) -> bool:
        return bool(self._newly_shipped)

    @property
    def clears_a_fault(self) -> bool:
        """Whether a line that was held or could not be read is to be picked now."""
        heirs = (self._successors.get(line.key) for line in self._order.lines if line.fault)
        return any(line and line.quantity and not line.closed for line in heirs)

    @property
    def replaces_lines(self) -> bool:
        """Whether a line has made way for another, however alike the two are."""
        return None in self.edit.moved.values()

    @property
    def reports_progress(self) -> bool:
        """Whether it tells of ids or shipments that the order does not have yet."""
        old, new = ([(o.line_id, o.shipped or 0, o.closed) for o in own] for own in self._both)
        return bool(old) and old != new

    @property
    def _both(self) -> tuple[Sequence[LineRecord], Sequence[LineRecord]]:
        return self._order.lines, self._lines

    def remember_edit(self) -> None:
        """For the cancels that it may have overtaken."""
        edit = self.edit
        if edit.raises_version or edit.moved or edit.renamed or edit.resized:
            self._order.edits = (*self._order.edits[1 - _EDITS_KEPT :], edit)

    def apply(self) -> None:
        order = self._order
        for account in self._accounts:
            shipped = split(account.picked, self._newly_shipped.get(account.line.key, 0))[0]
            remove_units(self._store, order, shipped)
        if order.released:
            self._move_units()
        for note in self._notes():
            order.add_note(note)
        order.lines, order.cancellations = self._lines, self._cancellations

    def _standing(self, edition: OrderVersion) -> Iterator[Cancellation]:
        """The cancels that this sending leaves in force, with their lines' new numbers."""
        cancellations = self._order.cancellations
        is_unexplained = self._order.cancelled and not any(c.is_whole for c in cancellations)
        if is_unexplained and not self.edit.raises_version:
            # All its lines were dropped, or its cancel was stored without a time.
            yield Cancellation(None, None, Timing(0, 0))
        for cancellation in cancellations:
            if cancellation.version is not None and edition.version is not None:
                if edition.version <= cancellation.version:
                    yield cancellation
                continue
            is_later = edition.timing.against(cancellation.timing) is Recency.NEWER
            if not (is_later and self._order.edition):
                yield cancellation
            elif carried := line_identity.across(cancellation, self.edit):
                yield carried

    def _with_shipments(self, line: LineRecord, old: LineRecord | None) -> LineRecord:
        """Shipped units never come back, and those shipped since the last sending are noted."""
        if old is None or loose(old.sku) != loose(line.sku):
            return line
        shipped = line.shipped or 0
        # Where the last sending's shipments were not stored, they were left out of its quantity.
        before = min(shipped, max(0, line.ordered - old.ordered))
        before = before if old.shipped is None else old.shipped
        if shipped > before:
            self._newly_shipped[old.key] = shipped - before
        forgotten = min(line.quantity, max(0, before - shipped))
        return line._replace(quantity=line.quantity - forgotten, shipped=shipped + forgotten)

    def _move_units(self) -> None:
        """What was issued for a line follows it to its new number and id."""
        order, successors = self._order, self._successors
        # Lines of one product that were merged go to the line that is left.
        first = {loose(o.sku): o for o in reversed(self._lines) if o.line_id is None}

        def place(key: LineKey) -> tuple[int, str | None]:
            line = successors.get(key) or (None if key[2] else first.get(loose(key[1])))
            return (line.line, line.line_id) if line else (key[0], key[2])

        for pick in self._store.picks_of(order):
            pick.line, pick.line_id = place(pick.key)
        order.picked_before = tuple(
            entry._replace(line=place(entry.key)[0], line_id=place(entry.key)[1])
            for entry in order.picked_before
        )
        order.pending = tuple(
            entry._replace(line=place(entry.key)[0], line_id=place(entry.key)[1])
            for entry in order.pending or ()
        )

    def _notes(self) -> Iterator[str]:
        for sent, line in zip(self._sent, self._lines, strict=True) if self._order.lines else ():
            if line.quantity < sent.quantity and not line.closed:
                what = f"{line.cancelled} units of line" if line.quantity else "Line"
                yield f"{what} {line.line} had been cancelled; only a higher version undoes that."
        for cancellation in self._cancellations:
            is_named = any(line_identity.names(cancellation, line) for line in self._lines)
            if not (is_named or cancellation.is_whole or self._order.lines):
                name = cancellation.line_id or cancellation.line
                yield f"A cancel named the line {name!r}, which the order does not have."
