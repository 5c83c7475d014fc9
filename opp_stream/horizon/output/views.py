"""Read-only views of a site, for metrics and the board. Times are instants in ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from opp_stream.domain.outputs import OrderStatus, PickInstruction, Release, WaveSummary
from opp_stream.domain.ticks import Ticks


@dataclass(frozen=True, slots=True)
class Gauges:
    backlog: int
    """Accepted orders that are not yet wholly frozen."""
    open_orders: int
    frozen_containers: int
    late_orders: int
    stuck_orders: int
    waiting_orders: int
    """Held up by a buffer without a picker."""
    conveyor_running: bool
    picker_load_seconds: Mapping[str, float]
    """Picking still to do, frozen and tentative."""
    short_orders: int = 0
    """Ended short within the last `tracking.finished_seconds`."""
    plannable_orders: int = 0
    """In the backlog, and not waiting for a picker."""
    awaiting_stock_orders: int = 0
    held_orders: int = 0
    """Held back by `not_before`."""
    empty_locations: int = 0
    low_locations: int = 0
    recount_locations: int = 0
    on_hold_orders: int = 0
    """Held by a `hold` or by their status."""
    silent_buffers: tuple[str, ...] = ()
    """Where containers get stuck and nothing is confirmed."""
    depot_away: bool = False
    """With `conveyor.launch: scan`: containers are ready, and none has been launched for long."""


@dataclass(frozen=True, slots=True)
class PickView:
    order_id: str
    container_id: str | None
    """None while tentative."""
    sku: str
    quantity: int
    buffer: str
    picker: str
    start: Ticks
    end: Ticks
    state: Literal["done", "frozen", "tentative"]


@dataclass(frozen=True, slots=True)
class ContainerView:
    container_id: str
    order_id: str
    buffer: str | None
    """Where it is thought to be; None at the depot or on the belt."""
    position: Ticks | None
    """Belt time past the depot; None until it is released."""
    stuck: bool


@dataclass(frozen=True, slots=True)
class PickerView:
    picker: str
    buffers: tuple[str, ...]
    available: bool
    pace: float
    """Real over standard pick time; above 1 is slower."""
    picks_per_hour: float | None = None
    """Over the last hour, or as much of it as they have worked. None without a pick."""


@dataclass(frozen=True, slots=True)
class ShelfView:
    location: str
    sku: str
    on_shelf: int
    wanted: int
    """Units that wait for it."""
    why: Literal["empty", "low", "recount"]
    recount: bool = False
    """An empty or low one may be in doubt as well."""


@dataclass(frozen=True, slots=True)
class SiteView:
    now: Ticks
    gauges: Gauges
    pickers: Sequence[PickerView]
    containers: Sequence[ContainerView]
    picks: Sequence[PickView]
    """Those from a few minutes ago to a quarter of an hour ahead."""
    waves: Sequence[WaveSummary]
    """The latest 50, oldest first."""
    shelves: Sequence[ShelfView] = ()
    """Those to replenish or recount."""
    stopped_at: Ticks | None = None
    """Since when the belt stands."""


@dataclass(frozen=True, slots=True)
class OrderView:
    status: OrderStatus
    picks: Sequence[PickView]
    instructions: Sequence[PickInstruction] = ()
    releases: Sequence[Release] = ()


@dataclass(frozen=True, slots=True)
class OrderRow:
    status: OrderStatus
    lines: int
    priority: int
    due_at: Ticks | None


@dataclass(frozen=True, slots=True)
class StopRow:
    """Where a container has open picks, and whose. Without any, it has one row with neither."""

    container_id: str
    tote_id: str | None
    order_id: str
    buffer: str | None
    picker: str | None


@dataclass(frozen=True, slots=True)
class PickerListView:
    picker: PickerView
    instructions: Sequence[PickInstruction]
    """The open ones, and the latest done and withdrawn ones, each kind oldest first."""
    confirmed: Sequence[str] = ()
    """The ids of open ones that are confirmed, and wait for the plan's clock."""
    other_stops: Sequence[StopRow] = ()


@dataclass(frozen=True, slots=True)
class DepotRow:
    """A container on one of the depot's lists."""

    release: Release
    tote_id: str | None
    can_undo: bool = False
    """It was launched, and has not been heard of since."""


@dataclass(frozen=True, slots=True)
class UpcomingRow:
    """A container that is planned, but not frozen."""

    order_id: str
    release: Ticks | None
    """None while the belt stands."""
    route: tuple[str, ...]
