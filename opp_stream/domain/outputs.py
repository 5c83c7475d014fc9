"""What the planner publishes. For each key, the highest revision stands."""

from datetime import datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

from opp_stream.domain.plan import Unplanned

PickState: TypeAlias = Literal["open", "done", "withdrawn"]
OrderState: TypeAlias = Literal["accepted", "released", "completed", "short", "cancelled"]


class _Output(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class PickInstruction(_Output):
    """One pick for one picker, keyed by instruction_id."""

    type: Literal["pick"] = "pick"
    site: str
    instruction_id: str
    revision: int
    state: PickState
    replaces: str | None = None
    """The withdrawn or short instruction whose units this one takes over."""
    wave_id: str
    container_id: str
    tote_id: str | None = None
    order_id: str
    line: int
    sku: str
    quantity: int
    picked_quantity: int | None = None
    """Units put in the container, once done."""
    location: str
    buffer: str
    picker: str
    start_at: datetime
    end_at: datetime


class Release(_Output):
    """When a container leaves the depot and where it stops, keyed by container_id."""

    type: Literal["release"] = "release"
    site: str
    container_id: str
    revision: int
    state: Literal["open", "withdrawn"]
    """withdrawn: do not launch it."""
    order_id: str
    part: int
    parts: int
    release_at: datetime
    route: tuple[str, ...]
    """Buffers in order. A revision lists those still to visit; empty: go to the exit."""


class PickedUnits(_Output):
    line: int
    sku: str
    quantity: int
    container_id: str


class OrderStatus(_Output):
    """Where an order stands, keyed by `<site>/<order_id>`."""

    type: Literal["order_status"] = "order_status"
    site: str
    order_id: str
    revision: int
    state: OrderState
    expected_at: datetime | None = None
    """The end of the last pick; null while no plan shows it."""
    late: bool = False
    unplanned: tuple[Unplanned, ...] = ()
    stuck: bool = False
    """A confirmation is long overdue: someone should look for the container."""
    waiting_for: tuple[str, ...] = ()
    """Buffers that the order needs and that have no picker at work."""
    picked: tuple[PickedUnits, ...] = ()
    """What must go back to the shelves: all of a cancelled order, or units picked twice."""


class WaveSummary(_Output):
    """One solved wave."""

    type: Literal["wave"] = "wave"
    site: str
    wave_id: str
    closed_at: datetime
    orders: int
    """Orders that are new in this wave."""
    planned_containers: int
    frozen_containers: int
    makespan_seconds: float
    """From the wave's close to the last planned pick, frozen work included."""
    lower_bound_seconds: float
    solve_seconds: float
    method: str
    fallback: bool = False
    """The solver failed or ran out of time, and the constructive plan stands."""
    bottleneck: str | None = None
    """What limits the makespan, in words."""


class Rejection(_Output):
    """An input that was not taken, with its cause and its bytes."""

    type: Literal["rejected"] = "rejected"
    site: str | None
    order_id: str | None
    reason: str
    detail: str
    topic: str
    partition: int
    offset: int
    value_base64: str
    value_truncated: bool


Output: TypeAlias = PickInstruction | Release | OrderStatus | WaveSummary
