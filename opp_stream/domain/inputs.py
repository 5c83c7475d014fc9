"""What producers send: orders and cancellations, and events from the floor."""

from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from opp_stream.domain.fields import Code, Count, Lenient, Moment, PositiveCount, Seconds, Version

MAX_ORDER_LINES = 5_000


class _Input(Lenient):
    site: Code | None = None
    """May be left out where one site is served."""
    occurred_at: Moment | None = None
    """When it happened. Default: the Kafka record's timestamp."""


class OrderLine(Lenient):
    sku: Code
    quantity: PositiveCount
    pick_seconds: Seconds | None = None
    """Time for one pick of this line. Default: from the site's pick_time."""
    allow_split: bool = False
    """Whether the units may come from several locations."""


class Order(_Input):
    """Lines to pick for one customer, numbered from 1 in the order given."""

    type: Literal["order"] = "order"
    order_id: Code
    lines: tuple[OrderLine, ...] = Field(min_length=1, max_length=MAX_ORDER_LINES)
    created_at: Moment | None = None
    due_at: Moment | None = None
    """The order is late if its last pick ends after this."""
    priority: Count = 0
    """Higher is more urgent."""
    version: Version | None = None
    """A changed order replaces one of a lower version until that is frozen."""


class Cancel(_Input):
    """Stop an order, whether it has arrived yet or not."""

    type: Literal["cancel"] = "cancel"
    order_id: Code


class PickConfirmed(_Input):
    """A picker has finished an instruction."""

    type: Literal["pick_confirmed"] = "pick_confirmed"
    instruction_id: Code
    quantity: Count
    """Units put in the container. Fewer than asked is a short pick."""


class ContainerSeen(_Input):
    """A scanner saw a container leave the depot, enter a buffer or reach the exit."""

    type: Literal["container_seen"] = "container_seen"
    at: Code
    """`depot`, a buffer's id or `exit`."""
    container_id: Code | None = None
    tote_id: Code | None = None
    """A reusable tote's barcode. Sent with container_id, it is bound to it until the exit."""

    @model_validator(mode="after")
    def _names_a_container(self) -> Self:
        if self.container_id is None and self.tote_id is None:
            raise ValueError("needs container_id, tote_id or both")
        return self


class PickerStatus(_Input):
    """A picker leaves, returns or moves."""

    type: Literal["picker_status"] = "picker_status"
    picker: Code
    available: bool
    buffers: tuple[Code, ...] | None = None
    """The buffers served from now on. Default: as before."""


class StockChanged(_Input):
    """A count of one location, which includes every pick before it."""

    type: Literal["stock_changed"] = "stock_changed"
    location: Code
    quantity: Count
    """Units now on the shelf."""


class ConveyorStatus(_Input):
    """The belt has stopped or started."""

    type: Literal["conveyor_status"] = "conveyor_status"
    running: bool


FloorEvent: TypeAlias = PickConfirmed | ContainerSeen | PickerStatus | StockChanged | ConveyorStatus
Input: TypeAlias = Order | Cancel | FloorEvent


class Refusal(Exception):
    """An input that cannot be taken. Whoever raises it has changed nothing."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail
