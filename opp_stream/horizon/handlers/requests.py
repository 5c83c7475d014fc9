"""What a supervisor asks for an order: to rush it, to try again, or to book its units back."""

from opp_stream.domain.inputs import PutBack, Refusal, Rush
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.account import remove_units
from opp_stream.horizon.state.archive import is_summary
from opp_stream.horizon.state.recency import Timing
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState


def rush(state: SiteState, order: OrderRecord, message: Rush, now: Ticks) -> None:
    _check_known(order)
    if not state.is_open(order, now):
        reason = "already_cancelled" if order.cancelled else "already_released"
        raise Refusal(reason, f"Order {order.id!r} has ended, so there is nothing to rush.")
    priority = message.priority
    if priority is None:
        orders = state.store.orders.values()
        others = (o.priority for o in orders if o.finished_at is None and o is not order)
        priority = max(order.priority, 1 + max(others, default=0))
    order.priority, order.rushed, order.not_before = priority, True, None


def retry(state: SiteState, order: OrderRecord) -> None:
    _check_known(order)
    if order.cancelled or order.is_outdated:
        detail = f"Order {order.id!r} was stopped or cut; only a higher version takes it up again."
        raise Refusal("already_cancelled", detail)
    if not order.lines and not is_summary(order):
        detail = f"The lines of order {order.id!r} were not kept; send it with a higher version."
        raise Refusal("already_released", detail)
    if not order.shortfalls:
        reason = "invalid" if order.finished_at is None else "already_released"
        raise Refusal(reason, f"Order {order.id!r} lacks nothing, so there is nothing to retry.")
    order.attempt += 1
    if not state.has_stock_for(order):
        order.add_note("A retry found none of what the order lacks on the shelves.")


def put_back(
    state: SiteState, order: OrderRecord, message: PutBack, timing: Timing, now: Ticks
) -> None:
    _check_known(order)
    surplus = [
        entry
        for entry in state.to_put_back(order, now)
        if message.line in (None, entry.line) and message.line_id in (None, entry.line_id)
    ]
    if not surplus:
        line = message.line_id or message.line
        where = "" if line is None else f" on the line {line!r}"
        raise Refusal("invalid", f"Order {order.id!r} has nothing to put back{where}.")
    remove_units(state.store, order, surplus)
    for entry in surplus:
        if state.locations.in_use(entry.location, entry.sku):
            state.inventory.put_back(entry, timing)
        else:
            order.add_note(
                f"The location {entry.location!r} no longer holds {entry.sku!r}, so its units "
                "are on no shelf's books. Count the location that they were put on."
            )


def _check_known(order: OrderRecord) -> None:
    if order.edition is None:
        raise Refusal("unknown_reference", f"No order {order.id!r} is known.")
