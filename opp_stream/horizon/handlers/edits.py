"""What a new sending of an order does to its lines, its cancels and the units in its account."""

from collections.abc import Iterator, Sequence

from opp_stream.domain.spelling import loose
from opp_stream.horizon.handlers import lines as line_identity
from opp_stream.horizon.handlers.versions import has_higher_number
from opp_stream.horizon.state.account import LineAccount, accounts_of, remove_units, split
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import (
    Cancellation,
    LineKey,
    LineRecord,
    OrderRecord,
    OrderVersion,
    PickedRecord,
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
        self._shipped: list[PickedRecord] = []
        own = self._accounts[: len(order.lines)]
        predecessors = {new.line: a for a in own if (new := self._successors.get(a.line.key))}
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
    def is_partly_shipped(self) -> bool:
        return any(line.shipped for line in self._lines)

    @property
    def ships_more(self) -> bool:
        return bool(self._shipped)

    @property
    def frees_units(self) -> bool:
        """Whether units that were held, unreadable or called shipped are to be picked now."""
        return any(
            (new := self._new_form(old))
            and not new.closed
            and new.quantity > (0 if old.fault else old.quantity)
            and (old.fault or (new.shipped or 0) < (old.shipped or 0))
            for old in self._order.lines
        )

    @property
    def lowers_what_is_short(self) -> bool:
        short = {shortfall.line for shortfall in self._order.shortfalls}
        lacking = (line for line in self._order.lines if line.line in short)
        return any(not (new := self._new_form(o)) or new.ordered < o.ordered for o in lacking)

    @property
    def replaces_lines(self) -> bool:
        """Whether a line has made way for another, however alike the two are."""
        return None in self.edit.moved.values()

    @property
    def reports_progress(self) -> bool:
        """Whether it has ids, shipments or an order of the lines that the record has not."""
        old, new = (
            [(line.line_id, line.shipped or 0, line.closed) for line in lines]
            for lines in (self._order.lines, self._lines)
        )
        return bool(old) and (old != new or bool(self.edit.moved))

    def remember_edit(self) -> None:
        """For the cancels that it may have overtaken."""
        edit = self.edit
        if edit.raises_version or edit.moved or edit.renamed or edit.resized:
            self._order.edits = (*self._order.edits[1 - _EDITS_KEPT :], edit)

    def apply(self, *, is_on_belt: bool) -> None:
        order = self._order
        remove_units(self._store, order, self._shipped)
        if order.released:
            self._move_units(is_on_belt)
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

    def _with_shipments(self, line: LineRecord, old: LineAccount | None) -> LineRecord:
        """New shipments are taken to be units that were picked here. Those never come back."""
        if old is None:
            return line
        before, ours = old.line.shipped, old.line.shipped_from_here
        if before is None:  # If there were shipments, they were left out of its quantity.
            before = min(line.shipped or 0, max(0, line.ordered - old.line.ordered))
        shipped = before if line.shipped is None else max(line.shipped, ours)
        leaving = split(old.picked, max(0, shipped - before))[0]
        self._shipped += leaving
        return line._replace(
            quantity=max(0, line.ordered - shipped) if line.quantity else 0,
            shipped=old.line.shipped if line.shipped is None else shipped,
            shipped_from_here=ours + sum(entry.quantity for entry in leaving),
        )

    def _new_form(self, old: LineRecord) -> LineRecord | None:
        successor = self._successors.get(old.key)
        return successor and self._lines[successor.line - 1]

    def _move_units(self, is_on_belt: bool) -> None:
        """What was issued for a line follows it to its new number and id."""
        order, successors = self._order, self._successors
        # Units whose line is gone serve another line of their product. If that has an id, it must
        # be a new one, and they must still be here: the old line may have left as it was shipped.
        kept = {line.line for line in successors.values()}
        heirs = {
            loose(line.sku): line
            for line in reversed(self._lines)
            if line.line_id is None or (is_on_belt and line.line not in kept)
        }

        def place(key: LineKey) -> tuple[int, str | None]:
            line = successors.get(key) or heirs.get(loose(key[1]))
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
        for account in self._accounts:
            new, units = self._new_form(account.line), account.picked_units
            if (
                new
                and units
                and new.shipped is None
                and new.ordered == account.line.ordered - units
            ):
                yield (
                    f"Line {new.line} was lowered by just the {units} that were picked, and they "
                    "still count for it. If they were shipped, send its shipped units too."
                )
        for cancellation in self._cancellations:
            is_named = any(line_identity.names(cancellation, line) for line in self._lines)
            if not (is_named or cancellation.is_whole or self._order.lines):
                name = cancellation.line_id or cancellation.line
                yield f"A cancel named the line {name!r}, which the order does not have."
