"""Cancels an order, a line, some units or a container, even before the order has come."""

from collections import Counter

from opp_stream.domain.inputs import Cancel, Refusal
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.handlers import lines, versions
from opp_stream.horizon.handlers.edits import is_cancelled
from opp_stream.horizon.handlers.traces import report_overtaken
from opp_stream.horizon.state.archive import is_summary
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import Cancellation, LineKey, OrderRecord, OrderVersion
from opp_stream.horizon.state.site_state import SiteState

_UNMARKED_REPEAT = (
    "A cancel of some units came again and was taken as a repeat. "
    "To cancel more, give it an occurred_at or an idempotency_key."
)


def cancel(
    state: SiteState, order: OrderRecord, message: Cancel, timing: Timing, now: Ticks
) -> None:
    message = message.for_lines(order.lines)
    edition, cancellation = order.edition, _cancellation(order, message, timing)
    if edition:
        versions.check_same_order(state.site, message, edition)
    if message.listed and not (order.lines and message.lists_all_of(order.lines)):
        detail = "The cancel lists products that may be only part of the order"
        raise Refusal("invalid", f"{detail}; name a line or a line_id, or leave the list out.")
    if edition and message.version is not None and message.version < (edition.version or 0):
        ignored = f"A cancel of version {message.version} was ignored"
        report_overtaken(order, f"{ignored}, as the order is at version {edition.version}.")
    elif message.container_id is not None:
        _cancel_container(state, order, message.container_id, timing, now)
    elif (current := _after_later_edits(order, cancellation)) is None:
        report_overtaken(
            order, "A cancel was ignored, as a later version of the order replaced it."
        )
    elif _is_repeat(order, current):
        if current.message_id is None:
            report_overtaken(order, _UNMARKED_REPEAT)
    elif edition is None or order.cancelled or _is_in_time(state, order, message, now):
        _check_line(order, edition, current)
        if message.inferred_from and current.is_whole and not order.cancelled:
            order.notes = (message.inferred_from,)
        for note in message.ignored_values if edition else ():
            order.add_note(note)
        _record(order, current)
    else:
        _take_too_late(order, message, current)


def _take_too_late(order: OrderRecord, message: Cancel, cancellation: Cancellation) -> None:
    """The order has ended, and stays as it is. But what it lacks may not be wanted any more."""
    short = {shortfall.line for shortfall in order.shortfalls}
    lacking = [line for line in order.lines if line.line in short]
    order.is_outdated |= any(cancellation.is_whole or lines.names(cancellation, o) for o in lacking)
    if not message.if_unfinished:
        detail = f"Order {order.id!r} has finished and can no longer be cancelled."
        raise Refusal("already_released", detail)
    if message.says_shipped and order.shortfalls:
        order.add_note(message.inferred_from or "")
    elif not (message.says_shipped or is_summary(order)):
        order.add_note("A cancel came after the order had finished, and was ignored.")


def _cancellation(order: OrderRecord, message: Cancel, timing: Timing) -> Cancellation:
    line = None if message.line_id else message.line
    if message.quantity and line is None and message.line_id is None:
        if len(order.lines) != 1:
            detail = "A cancel with a quantity must name its line, as line or line_id."
            raise Refusal("invalid", detail)
        line = 1
    mark = message.idempotency_key or (
        message.occurred_at.isoformat() if message.occurred_at else None
    )
    return Cancellation(
        line,
        message.version,
        timing,
        line_id=message.line_id,
        quantity=message.quantity,
        is_shipment=message.says_shipped and not message.quantity,
        by_status=message.inferred_from is not None or message.if_unfinished,
        message_id=mark if message.quantity else None,
    )


def _after_later_edits(order: OrderRecord, cancellation: Cancellation) -> Cancellation | None:
    """A cancel that edits have overtaken is carried across them, as if it had come in its turn."""
    if order.edition is None or None not in (cancellation.version, order.edition.version):
        return cancellation
    # One that is stamped before the order itself is from a slow clock.
    fits_history = cancellation.timing.sent >= order.edition.first_sent
    current: Cancellation | None = cancellation
    for edit in order.edits:
        recency = cancellation.timing.against(edit.timing)
        if current and recency is not Recency.NEWER:
            is_older = recency is not Recency.UNCLEAR or fits_history
            current = lines.across(current, edit) if is_older else current
    return current


def _is_repeat(order: OrderRecord, new: Cancellation) -> bool:
    """Only a cancel of some units does more when it comes twice."""
    same = new._replace(timing=Timing(0, 0))
    standing = (old._replace(timing=Timing(0, 0)) for old in order.cancellations)
    return new.quantity is not None and same in standing


def _is_in_time(state: SiteState, order: OrderRecord, message: Cancel, now: Ticks) -> bool:
    if message.if_unfinished:
        return state.is_open(order, now)
    return not order.released or state.can_change(order, now)


def _check_line(order: OrderRecord, edition: OrderVersion | None, new: Cancellation) -> None:
    """A cancel for a version that is still to come may name a line that only that one has."""
    is_ahead = edition is None or (new.version or 0) > (edition.version or 1)
    if new.is_whole or is_ahead or order.cancelled:
        return
    if not any(lines.names(new, line) for line in order.lines):
        line = f"with the line_id {new.line_id!r}" if new.line_id else new.line
        detail = f"Order {order.id!r} has no line {line}; it has {len(order.lines)}."
        raise Refusal("unknown_reference", detail)


def _record(order: OrderRecord, new: Cancellation) -> None:
    order.cancellations = _joined(order.cancellations, new)
    order.lines = lines.less_cancelled(order.lines, [new])
    order.cancelled = order.cancelled or is_cancelled(order)


def _joined(standing: tuple[Cancellation, ...], new: Cancellation) -> tuple[Cancellation, ...]:
    """Cancels of the same thing count as one, with the latest time and the highest version."""

    def is_same(old: Cancellation) -> bool:
        subjects = ((c.line, c.line_id, c.is_shipment) for c in (old, new))
        return not (old.quantity or new.quantity) and len(set(subjects)) == 1

    same = [new, *filter(is_same, standing)]
    version = max((c.version for c in same if c.version is not None), default=None)
    timing = max((c.timing for c in same), key=lambda timing: timing.at)
    others = (old for old in standing if not is_same(old))
    return (*others, new._replace(version=version, timing=timing))


def _cancel_container(
    state: SiteState, order: OrderRecord, container_id: str, timing: Timing, now: Ticks
) -> None:
    """The order wants that much less, and what the container holds must be put back."""
    containers = state.store.containers_of(order)
    container = next((c for c in containers if c.id == container_id), None)
    if container is None:
        detail = f"Order {order.id!r} has no container {container_id!r}."
        raise Refusal("unknown_reference", detail)
    if container.cancelled or order.cancelled:
        return
    if container.withdrawn:
        order.add_note(f"A cancel named the container {container.id}, which had been withdrawn.")
        return
    if not state.belt.carries(container, now):
        detail = f"Container {container.id} has left the belt and can no longer be cancelled."
        raise Refusal("already_released", detail)
    contents: Counter[LineKey] = Counter()
    for pick in state.store.picks_in[container.id]:
        contents[pick.key] += max(0, pick.units - pick.removed)
    cancellations = [
        Cancellation(line.line, None, timing, line.line_id, units, message_id=container.id)
        for line in order.lines
        if (units := contents[line.key])
    ]
    container.cancelled = True
    order.cancellations += tuple(cancellations)
    order.lines = lines.less_cancelled(order.lines, cancellations)
    is_last = all(c.cancelled or c.withdrawn for c in containers)
    order.cancelled = is_cancelled(order) or (is_last and not order.pending and not order.is_held)
