"""The plan for one wave, as `opp-stream plan --json` prints it. Times are seconds from 0."""

from datetime import datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

Reason: TypeAlias = Literal[
    "unknown_sku",
    "insufficient_stock",
    "no_picker",
    "too_large",  # One unit fits no container, or the order needs too many of them.
    "invalid_line",  # The line has no product, or a value that cannot be picked.
    "unknown_location",  # Its from_location does not exist, or does not hold the product.
    "ship_complete",  # Another line of an all-or-nothing order cannot be filled.
]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)


class PlannedPick(_Part):
    line: int
    sku: str
    quantity: int
    location: str
    buffer: str
    picker: str
    start: float
    end: float


class PlannedContainer(_Part):
    container_id: str
    order_id: str
    release: float
    picks: tuple[PlannedPick, ...]


class Unplanned(_Part):
    """Units of an order line that will not be picked."""

    order_id: str
    line: int
    sku: str
    quantity: int
    reason: Reason
    detail: str | None = None
    """The cause in words, where the reason alone does not say enough."""
    line_id: str | None = None


class LateOrder(_Part):
    order_id: str
    late_seconds: float
    """How far its last pick ends past its due_at."""


class Bottleneck(_Part):
    """What keeps the makespan from being shorter."""

    kind: Literal["picker", "buffer", "order", "conveyor", "frozen"]
    ids: tuple[str, ...] = ()
    detail: str


class Plan(_Part):
    """When each container leaves the depot, and where, by whom and when each line is picked."""

    makespan_seconds: float
    lower_bound_seconds: float
    optimal: bool
    """The makespan equals the lower bound."""
    solve_seconds: float = 0
    """Wall time from parsed input to finished plan, model building included."""
    method: str | None = None
    lateness_seconds: float = 0
    """Summed over orders: how far the last pick ends past due_at."""
    late_orders: tuple[LateOrder, ...] = ()
    laps: int = 0
    start: datetime | None = None
    """Time 0. Given only if some order has a not_before."""
    bottleneck: Bottleneck | None = None
    containers: tuple[PlannedContainer, ...]
    unplanned: tuple[Unplanned, ...] = ()
