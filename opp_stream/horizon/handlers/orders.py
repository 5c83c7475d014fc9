"""Takes orders and their new versions, in whatever order and however often they come."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

from opp_stream.domain.inputs import FinishedLine, InvalidLine, Order, OrderLine, Refusal
from opp_stream.domain.shortfalls import over_container_limit
from opp_stream.domain.ticks import Ticks, to_datetime, to_instant
from opp_stream.horizon.effects import Outcome
from opp_stream.horizon.handlers import holds, versions
from opp_stream.horizon.handlers.edits import Amendment, is_cancelled
from opp_stream.horizon.handlers.traces import report_overtaken
from opp_stream.horizon.state.archive import is_summary
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import LineRecord, OrderRecord, OrderVersion
from opp_stream.horizon.state.site_state import SiteState

_UNCLEAR = (
    "A change was ignored because its time is before that of the order as it stands. "
    "If its sender's clock is slow, send it with a higher version."
)


def admit(state: SiteState, order: OrderRecord, message: Order, timing: Timing, now: Ticks) -> None:
    old = order.edition
    message = _with_known_values(order, message) if message.keeps_lines else message
    edition = versions.version_of(state.site, message, timing, old)
    recency = versions.recency_of(edition, old)
    outcome: Outcome = "duplicate"
    if recency is Recency.NEWER:
        try:
            is_changed = _take(state, order, message, edition, now)
            outcome = ("replaced" if old else "accepted") if is_changed else outcome
        except Refusal as refusal:
            if not (message.hold_reason and old and state.is_open(order, now)):
                raise
            order.add_note(refusal.detail)  # The change is refused, but its hold is not.
    elif old and recency is not Recency.REPLAY and not _says_the_same(order, message, edition):
        report_overtaken(order, _why_ignored(edition, old))
    if recency in (Recency.NEWER, Recency.UNCLEAR) and not is_summary(order):
        # A version says nothing about a status that came by itself since the last one.
        last = order.status_reported
        came_alone = last is not None and (old is None or last.sent != old.timing.sent)
        is_sure = versions.has_higher_number(edition, old) and not came_alone
        holds.follow_status(order, message, timing, is_surely_newer=is_sure)
    state.store.effects.outcomes[outcome] += 1


def _says_the_same(order: OrderRecord, message: Order, edition: OrderVersion) -> bool:
    is_same_hold = bool(message.hold_reason) == bool(order.status_hold) or is_summary(order)
    return is_same_hold and bool(order.edition and order.edition.fingerprint == edition.fingerprint)


def _why_ignored(new: OrderVersion, old: OrderVersion) -> str:
    if new.version is not None and old.version is not None and new.version < old.version:
        return f"Version {new.version} came after version {old.version}, and was ignored."
    return _UNCLEAR


def _take(
    state: SiteState, order: OrderRecord, message: Order, edition: OrderVersion, now: Ticks
) -> bool:
    """Put the newest sending of an order into its record. False if it asks for nothing new."""
    old, site = order.edition, state.site
    lines = [_line(state, number, line) for number, line in enumerate(message.lines, 1)]
    amendment = Amendment(state.store, order, lines, edition)
    is_edit = old is None or old.fingerprint != edition.fingerprint or amendment.replaces_lines
    if old and is_edit and old.version is not None and old.version == edition.version:
        detail = f"Order {order.id!r} has changed, but its version is still {old.version}."
        raise Refusal("version_conflict", detail)
    if amendment.stop is not None:
        _check_stays_stopped(order, message, is_edit=is_edit and old is not None)
    is_unfinished = not is_summary(order) and bool(
        order.cancelled or order.shortfalls or not order.lines
    )
    asks_again = amendment.stop is None and (
        (amendment.edit.raises_version and (is_unfinished or amendment.undoes_a_cancel))
        or amendment.frees_units
        or _is_back_order(state, order, amendment, now)
    )
    if is_edit and order.released and not (asks_again or state.can_change(order, now)):
        order.is_outdated |= amendment.lowers_what_is_short
        detail = f"Order {order.id!r} has left the belt and can no longer be changed"
        hint = "; a higher version picks what it still lacks." if is_unfinished else "."
        raise Refusal("already_released", detail + hint)
    if is_summary(order) and message.hold_reason:
        raise Refusal("already_released", f"Order {order.id!r} has finished and cannot be held.")
    if is_edit:
        _check_lines(state, message, lines)

    version = old.version if old and edition.version is None and not is_edit else edition.version
    order.edition = edition._replace(version=version)
    if is_summary(order):
        return False
    order.attributes = message.attributes
    amendment.remember_edit()
    if is_edit or asks_again:
        order.due = to_instant(message.due_at, site.zone) if message.due_at else None
        order.priority = max(message.priority, order.priority) if order.rushed else message.priority
        order.not_before, order.ship_complete = (
            _held_until(state, message, now),
            message.ship_complete,
        )
        order.notes, order.attempt, order.is_outdated = (), order.attempt + 1, False
    if is_changed := is_edit or asks_again or amendment.reports_progress:
        amendment.apply(is_on_belt=state.shortages.is_on_belt(order, now))
        order.cancelled = is_cancelled(order) or (order.cancelled and not (is_edit or asks_again))
    notes = [*message.ignored_values, *_stop_notes(order, amendment, edition)]
    for note in (*notes, *(_too_late_for(state, order, now) if is_edit or asks_again else ())):
        order.add_note(note)
    return is_changed


def _check_stays_stopped(order: OrderRecord, message: Order, *, is_edit: bool) -> None:
    """A cancelled order may be repeated, but neither changed nor let go from a hold."""
    if is_edit or (order.status_hold and not message.hold_reason):
        how = "cancelled" if order.cancelled else "called shipped"
        detail = f"Order {order.id!r} was {how}; only a higher version brings it back."
        raise Refusal("already_cancelled", detail)


def _stop_notes(order: OrderRecord, amendment: Amendment, edition: OrderVersion) -> Iterator[str]:
    stop = amendment.stop
    if stop and stop.by_status and edition.timing.against(stop.timing) is Recency.NEWER:
        yield "It was sent as open after it had been stopped; only a higher version brings it back."


def _is_back_order(state: SiteState, order: OrderRecord, amendment: Amendment, now: Ticks) -> bool:
    """Whether the sender has shipped part of a short order, and so still waits for the rest."""
    if order.cancelled or not order.shortfalls or not amendment.is_partly_shipped:
        return False
    if amendment.ships_more:
        return True
    return not (order.is_outdated or state.is_open(order, now)) and state.has_stock_for(order)


def _check_lines(state: SiteState, message: Order, lines: Sequence[LineRecord]) -> None:
    """Refuses what spoils the whole order. Other faults leave out only their lines."""
    if detail := over_container_limit(state.site, message, state.crew.layout):
        raise Refusal("too_large", detail)
    if state.site.pick_time is None:
        stocked = [o for o in lines if o.quantity and not o.closed and state.locations.of(o.sku)]
        if stocked and all(line.pick_seconds is None for line in stocked):
            detail = f"Line {stocked[0].line} has no pick_seconds, and the site has no pick_time."
            raise Refusal("invalid", detail)


def _too_late_for(state: SiteState, order: OrderRecord, now: Ticks) -> Iterator[str]:
    """What a new version cannot undo."""
    launched = (c for c in state.store.containers_of(order) if not state.belt.at_depot(c, now))
    if order.not_before is not None and any(not c.withdrawn for c in launched):
        yield "not_before came too late for the containers that had left the depot."
    if order.picked_before or (order.status and order.status.picked):
        yield "Units that were picked for an earlier version count towards this one."


def _line(state: SiteState, number: int, line: OrderLine) -> LineRecord:
    is_invalid = not line.quantity and isinstance(line, InvalidLine)
    return LineRecord(
        line=number,
        sku=state.locations.stocked_sku(line.sku),
        quantity=line.ordered if is_invalid and isinstance(line, InvalidLine) else line.quantity,
        pick_seconds=line.pick_seconds,
        allow_split=line.may_split(True) if state.site.stock.allow_split else line.allow_split,
        from_location=line.from_location,
        closed=is_invalid or (not line.quantity and isinstance(line, FinishedLine)),
        fault=line.detail if is_invalid and isinstance(line, InvalidLine) else None,
        line_id=line.line_id,
        shipped=line.units_shipped if "units_shipped" in line.model_fields_set else None,
    )


def _held_until(state: SiteState, message: Order, now: Ticks) -> Ticks | None:
    if message.not_before is None:
        return None
    first_tick = to_instant(message.not_before - timedelta(microseconds=1), state.site.zone) + 1
    return first_tick if first_tick > now else None


def _with_known_values(order: OrderRecord, update: Order) -> Order:
    """An update that left its lines out, as the whole order that it stands for."""
    if not order.lines:
        if order.edition:
            raise Refusal("already_released", f"Order {order.id!r} has ended.")
        detail = f"The update has no lines, and no order {order.id!r} is known."
        raise Refusal("unknown_reference", detail)
    known: dict[str, Any] = {
        "due_at": None if order.due is None else to_datetime(order.due),
        "not_before": None if order.not_before is None else to_datetime(order.not_before),
        "priority": order.priority,
        "ship_complete": order.ship_complete,
        "attributes": order.attributes,
    }
    left_out = {name: value for name, value in known.items() if name not in update.model_fields_set}
    return update.model_copy(update=left_out | {"lines": tuple(map(_as_sent, order.lines))})


def _as_sent(line: LineRecord) -> OrderLine:
    shipped = line.shipped or 0
    same: dict[str, Any] = {"sku": line.sku, "line_id": line.line_id}
    same |= {} if line.shipped is None else {"units_shipped": shipped}
    if line.fault:
        return InvalidLine(detail=line.fault, ordered=line.quantity, **same)
    return (FinishedLine if line.closed else OrderLine).model_construct(
        quantity=0 if line.closed else line.ordered - shipped,
        pick_seconds=line.pick_seconds,
        allow_split=line.allow_split,
        from_location=line.from_location,
        **same,
    )
