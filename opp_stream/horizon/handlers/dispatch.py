"""Gives each message to its handler."""

from typing import assert_never

from opp_stream.domain import inputs
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.handlers import (
    cancellations,
    confirmations,
    conveyor,
    holds,
    orders,
    pickers,
    requests,
    stock,
)
from opp_stream.horizon.state.recency import Timing
from opp_stream.horizon.state.records import OrderRecord
from opp_stream.horizon.state.site_state import SiteState


def record(state: SiteState, message: inputs.Input, timing: Timing, now: Ticks) -> None:
    """Put what a message says into the records. Raises Refusal if it cannot be taken."""
    match message:
        case inputs.PickStarted():
            confirmations.start(state, message, now)
        case inputs.PickConfirmed():
            confirmations.confirm(state, message, timing, now)
        case inputs.ContainerSeen():
            conveyor.scan(state, message, timing, now)
        case inputs.LaunchUndone():
            conveyor.undo_launch(state, message, now)
        case inputs.ContainerCleared():
            conveyor.clear(state, message, now)
        case inputs.ConveyorStatus():
            conveyor.switch(state, message, timing, now)
        case inputs.PickerStatus():
            pickers.report(state, message, timing)
        case inputs.PickerDefined():
            pickers.define(state, message, timing)
        case inputs.StockChanged():
            stock.count(state, message, timing, now)
        case inputs.LocationDefined():
            stock.define(state, message, timing, now)
        case _:
            with state.archive.order(message.order_id, now) as order:
                _record_on(order, state, message, timing, now)


def _record_on(
    order: OrderRecord,
    state: SiteState,
    message: inputs.Order | inputs.OrderEvent,
    timing: Timing,
    now: Ticks,
) -> None:
    match message:
        case inputs.Order():
            orders.admit(state, order, message, timing, now)
        case inputs.Cancel():
            cancellations.cancel(state, order, message, timing, now)
        case inputs.Hold():
            holds.hold(order, message, timing)
        case inputs.Resume():
            holds.resume(order, message, timing)
        case inputs.Rush():
            requests.rush(state, order, message, now)
        case inputs.Retry():
            requests.retry(state, order)
        case inputs.PutBack():
            requests.put_back(state, order, message, timing, now)
        case _:
            assert_never(message)
