"""Holds an order and lets it go, by a message of its own or by its status."""

from opp_stream.domain.inputs import Hold, Refusal, Resume
from opp_stream.horizon.handlers.traces import report_overtaken
from opp_stream.horizon.state.archive import is_summary
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import OrderRecord

_NO_REASON = "No reason was given."


def hold(order: OrderRecord, message: Hold, timing: Timing) -> None:
    if is_summary(order):
        raise Refusal("already_released", f"Order {order.id!r} has finished and left the belt.")
    reason = (message.reason or "").strip() or _NO_REASON
    if message.by_status:
        follow_status(order, reason, timing)
    elif _takes_effect(order, timing, order.hold_reported, holds=True):
        order.hold, order.hold_reported = reason, timing.following(order.hold_reported)


def resume(order: OrderRecord, message: Resume, timing: Timing) -> None:
    """One that comes before its order is remembered, as its hold may come later still."""
    if is_summary(order):
        raise Refusal("already_released", f"Order {order.id!r} has finished and left the belt.")
    if message.by_status:
        follow_status(order, None, timing)
    elif _takes_effect(order, timing, order.hold_reported, holds=False):
        if order.edition and not (order.hold or order.status_hold or order.hold_reported):
            order.add_note("A resume came while the order was not on hold.")
        order.hold, order.hold_reported = None, timing.following(order.hold_reported)
        if order.status_hold:
            follow_status(order, None, timing)


def follow_status(
    order: OrderRecord, reason: str | None, timing: Timing, *, is_surely_newer: bool = False
) -> None:
    """Take what an order's status says of a hold. `reason` is None for an open one."""
    last = order.status_reported
    if bool(reason) == bool(order.status_hold):  # Nothing is at stake, so nothing is reported.
        is_taken = is_surely_newer or timing.against(last) is Recency.NEWER
    else:
        is_taken = is_surely_newer or _takes_effect(order, timing, last, holds=bool(reason))
    if is_taken:
        order.status_hold, order.status_reported = reason, timing.following(last)


def _takes_effect(order: OrderRecord, timing: Timing, last: Timing | None, *, holds: bool) -> bool:
    """Where it is unclear which is newer, the hold wins."""
    recency = timing.against(last)
    if recency is Recency.NEWER or (recency is Recency.UNCLEAR and holds):
        return True
    if recency is not Recency.REPLAY:
        what = "A hold" if holds else "The end of a hold"
        report_overtaken(order, f"{what} was ignored, as a message with a later time stands.")
    return False
