"""Holds an order and lets it go, by a message of its own or by its status."""

from opp_stream.domain.inputs import Hold, Order, Refusal, Resume
from opp_stream.horizon.handlers.traces import report_overtaken
from opp_stream.horizon.state.archive import is_summary
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import OrderRecord

_NO_REASON = "No reason was given."


def hold(order: OrderRecord, message: Hold, timing: Timing) -> None:
    if is_summary(order):
        raise Refusal("already_released", f"Order {order.id!r} has finished and left the belt.")
    if message.by_status:
        follow_status(order, message, timing)
    elif _takes_effect(order, timing, order.hold_reported, holds=True):
        order.hold = (message.reason or "").strip() or _NO_REASON
        order.hold_reported = timing.following(order.hold_reported)


def resume(order: OrderRecord, message: Resume, timing: Timing) -> None:
    """One that comes before its order is remembered, as its hold may come later still."""
    if is_summary(order):
        raise Refusal("already_released", f"Order {order.id!r} has finished and left the belt.")
    if message.by_status:
        follow_status(order, message, timing)
    elif _takes_effect(order, timing, order.hold_reported, holds=False):
        if order.edition and not (order.hold or order.status_hold or order.hold_reported):
            order.add_note("A resume came while the order was not on hold.")
        order.hold, order.hold_reported = None, timing.following(order.hold_reported)
        if order.status_hold:
            _set_status_holds(order, {}, timing)


def follow_status(
    order: OrderRecord,
    message: Order | Hold | Resume,
    timing: Timing,
    *,
    is_surely_newer: bool = False,
) -> None:
    """Take what a message's status says of a hold. Only the field that holds can let go."""
    is_whole = isinstance(message, Order) and not message.keeps_lines
    if not (is_whole or message.status_fields):
        return
    held_by = message.holds_after(order.held_by)
    if held_by and held_by == order.held_by and not any(message.status_fields.values()):
        order.add_note(f"A change of another status did not end the hold: {order.status_hold}.")
    else:
        _set_status_holds(order, held_by, timing, is_surely_newer=is_surely_newer)


def _set_status_holds(
    order: OrderRecord, held_by: dict[str, str], timing: Timing, *, is_surely_newer: bool = False
) -> None:
    last, adds_one = order.status_reported, not held_by.keys() <= order.held_by.keys()
    if held_by.keys() == order.held_by.keys():  # Nothing is at stake, so nothing is reported.
        is_taken = is_surely_newer or timing.against(last) is Recency.NEWER
    else:
        is_taken = is_surely_newer or _takes_effect(order, timing, last, holds=adds_one)
    if is_taken:
        order.held_by, order.status_hold = held_by, next(iter(held_by.values()), None)
        order.status_reported = timing.following(last)


def _takes_effect(order: OrderRecord, timing: Timing, last: Timing | None, *, holds: bool) -> bool:
    """Where it is unclear which is newer, the hold wins."""
    recency = timing.against(last)
    if recency is Recency.NEWER or (recency is Recency.UNCLEAR and holds):
        return True
    if recency is not Recency.REPLAY:
        what = "A hold" if holds else "The end of a hold"
        report_overtaken(order, f"{what} was ignored, as a message with a later time stands.")
    return False
