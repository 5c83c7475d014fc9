"""What the planner publishes. For each key, the highest revision stands."""

from datetime import datetime
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from opp_stream.domain.plan import Unplanned

PickState: TypeAlias = Literal["open", "done", "withdrawn"]
OrderState: TypeAlias = Literal["accepted", "released", "completed", "short", "cancelled"]
WithdrawalCause: TypeAlias = Literal[
    "cancelled",  # The order or the line is no longer wanted.
    "changed",  # The line's quantity or location has changed.
    "held",  # The order is held back.
    "picker_changed",
    "no_stock",
    "picked",  # Another instruction's confirmation has filled the line.
    "cleared",  # The container was taken off the belt.
]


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
    name: str | None = None
    """The product's name, from the site's products."""
    barcodes: tuple[str, ...] = ()
    """Codes that a scan may give for the product, besides its sku."""
    picked_location: str | None = None
    """Where the units were taken from, if the confirmation named another location."""
    handed_to: str | None = None
    """Of a withdrawn one: the colleague who took it over."""
    cause: WithdrawalCause | None = None
    """Of a withdrawn one: why."""
    line_id: str | None = None
    launched: bool = True
    """With `conveyor.launch: scan`, false until its container has left the depot."""
    wanted_quantity: int | None = None
    """Where the order was lowered too late to replace the pick: the units that it still wants."""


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
    line_id: str | None = None
    tote_id: str | None = None
    location: str | None = None
    """The shelf that they came from."""


class AwaitedUnits(_Output):
    line: int
    sku: str
    quantity: int
    until: datetime | None = None
    """When they are given up; null while the order is still being planned."""
    line_id: str | None = None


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
    awaited: tuple[AwaitedUnits, ...] = ()
    """Units that wait for stock."""
    not_before: datetime | None = None
    """The time until which the order is held back, while it is."""
    notes: tuple[str, ...] = ()
    """Sentences on how the order was read, such as a value that was left out."""
    hold: str | None = None
    """Why the order is on hold, while it is."""
    attributes: dict[str, str] = Field(default_factory=dict)
    """As the order gave them."""


class StockAlert(_Output):
    """A location to replenish or recount, keyed by `<site>/<location>`."""

    type: Literal["stock_alert"] = "stock_alert"
    site: str
    location: str
    revision: int
    sku: str
    state: Literal["empty", "low", "ok"]
    """low: little or nothing is left beyond what is reserved. ok: it needs no refill any more."""
    recount: bool = False
    """The count is in doubt. A `stock_changed` settles it."""
    on_shelf: int | None = None
    """Null for a location that never runs out."""
    reserved: int = 0
    """Units on the shelf that released orders count on."""
    waiting_quantity: int = 0
    """Units of the product that open orders lack. All of its locations show the same."""
    short_quantity: int = 0
    """Units of the product that orders lacked when they ended, within `finished_seconds`."""
    order_ids: tuple[str, ...] = ()
    """The first 20 of those orders, open ones first."""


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


class Cutoff(_Output):
    """The open orders that share a due time, such as a truck's."""

    due_at: datetime
    """Of a group: the last of its due times."""
    first_due_at: datetime | None = None
    """Given where there are too many due times to list, and this row is a group of them."""
    orders: int
    late_orders: int
    """Those that are expected to end after their own due time."""
    expected_at: datetime | None
    """When the last of them is expected to end; null if none of them can be planned."""
    buffer: str | None = None
    """The buffer that has most to do for them: the one that holds them up if any are late."""
    work_seconds: float = 0
    """The picking that is left for them, in all buffers together."""
    blocked_orders: int = 0
    """Those that have no expected time, as they are on hold or wait for a picker or for stock."""


class BufferLoad(_Output):
    """The picking that is left in one buffer."""

    buffer: str
    work_seconds: float
    pickers: float = 0
    """At work there. One who serves several buffers counts for a share in each."""
    clear_at: datetime | None = None
    """When that work is expected to be done; null if there is none, or nobody to do it."""


class Outlook(_Output):
    """How the rest of the day is expected to go, keyed by site. It covers every open order."""

    type: Literal["outlook"] = "outlook"
    site: str
    revision: int
    as_of: datetime
    orders: int
    """Open orders, with or without a due time."""
    late_orders: int
    expected_at: datetime | None
    """When the last open order is expected to end."""
    cutoffs: tuple[Cutoff, ...] = ()
    """In order of time."""
    buffers: tuple[BufferLoad, ...] = ()
    """In belt order."""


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


Output: TypeAlias = PickInstruction | Release | OrderStatus | StockAlert | WaveSummary | Outlook
