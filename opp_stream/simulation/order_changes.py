"""What a WMS sends after an order: an edit, a cancellation of all of it or of a line, a hold."""

from collections.abc import Iterator
from random import Random
from typing import TypeAlias

from opp_stream.domain.fields import MAX_QUANTITY
from opp_stream.domain.inputs import (
    MAX_ORDER_LINES,
    Cancel,
    DroppedLine,
    Hold,
    Order,
    OrderLine,
    Resume,
)
from opp_stream.domain.site import Site
from opp_stream.simulation.conditions import Conditions

Change: TypeAlias = Order | Cancel
OrderMessage: TypeAlias = Change | Hold | Resume

_MEAN_DELAY_SECONDS = 180
_MEAN_HOLD_DELAY_SECONDS = 30
_HOLD_SECONDS = (60, 600)
_KINDS = ("lower", "raise", "drop", "add", "cancel a line", "cancel")


def later_messages(
    order: Order, site: Site, conditions: Conditions
) -> Iterator[tuple[float, OrderMessage]]:
    """Each with the seconds by which it follows the order."""
    if change := later_change(order, site, conditions):
        yield change
    rng = conditions.rng("hold", order.order_id) if conditions.hold_rate else None
    if rng and rng.random() < conditions.hold_rate:
        delay = 1 + rng.expovariate(1 / _MEAN_HOLD_DELAY_SECONDS)
        yield delay, Hold(order_id=order.order_id, reason="payment check")
        yield delay + rng.uniform(*_HOLD_SECONDS), Resume(order_id=order.order_id)


def later_change(order: Order, site: Site, conditions: Conditions) -> tuple[float, Change] | None:
    """How many seconds after the order its one change comes, if it has one."""
    if not conditions.change_rate:
        return None
    rng = conditions.rng("change", order.order_id)
    if rng.random() >= conditions.change_rate or not any(line.quantity for line in order.lines):
        return None
    return 1 + rng.expovariate(1 / _MEAN_DELAY_SECONDS), _draw_change(order, site, rng)


def changed(order: Order, change: Change) -> Order:
    """What is wanted after a change. Cancelled lines stay, with a quantity of 0."""
    if isinstance(change, Order):
        return change
    lines = [
        DroppedLine(sku=line.sku) if change.line in (None, number) else line
        for number, line in enumerate(order.lines, 1)
    ]
    return order.model_copy(update={"lines": tuple(lines)})


def _draw_change(order: Order, site: Site, rng: Random) -> Change:
    lines = list(order.lines)
    index = rng.choice([index for index, line in enumerate(lines) if line.quantity])
    line = lines[index]
    match rng.choice(_KINDS):
        case "cancel":
            return Cancel(order_id=order.order_id)
        case "cancel a line":
            return Cancel(order_id=order.order_id, line=index + 1)
        case "add" if site.locations and len(lines) < MAX_ORDER_LINES:
            sku = rng.choice(site.locations).sku
            lines.append(OrderLine(sku=sku, quantity=1, pick_seconds=line.pick_seconds))
        case "raise" if line.quantity < MAX_QUANTITY:
            lines[index] = line.model_copy(update={"quantity": line.quantity + 1})
        case "lower" if line.quantity > 1:
            lines[index] = line.model_copy(update={"quantity": rng.randrange(1, line.quantity)})
        case _:
            lines[index] = DroppedLine(sku=line.sku)
    return order.model_copy(update={"lines": tuple(lines), "version": (order.version or 1) + 1})
