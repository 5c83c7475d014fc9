"""The planner's stored state: one small record for each order, container, pick and so on.

This is a stored format. A field may be added with a default; any other change needs a new format
and a migration in `formats`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeAlias

from opp_stream.domain.outputs import OrderStatus, PickState, StockAlert, WithdrawalCause
from opp_stream.domain.plan import Unplanned
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.changes import Tracked
from opp_stream.horizon.state.loop import Move
from opp_stream.horizon.state.recency import Stamp, Timing

LineKey: TypeAlias = tuple[int, str, str | None]
"""Number, product and id: what ties picked units to their line."""

_MOST_NOTES = 10


class LineRecord(NamedTuple):
    """An order line, or the part of one that is reserved at a location."""

    line: int
    sku: str
    quantity: int
    """Units that are wanted: those ordered, less those shipped and cancelled."""
    pick_seconds: float | None = None
    allow_split: bool = False
    location: str | None = None
    from_location: str | None = None
    closed: bool = False
    """Nothing more is picked of it, and what has been picked stays."""
    fault: str | None = None
    """Why it cannot be read. Such a line is closed."""
    line_id: str | None = None
    shipped: int | None = None
    """By its sender's word. None: the sender has not said."""
    cancelled: int = 0
    shipped_from_here: int = 0
    """Of those shipped, the units that were picked here and so have left the account."""

    @property
    def key(self) -> LineKey:
        return self.line, self.sku, self.line_id

    @property
    def ordered(self) -> int:
        return self.quantity + self.cancelled + (self.shipped or 0)


class PickedRecord(NamedTuple):
    """Units that are in a container, and in their order's account."""

    line: int
    sku: str
    quantity: int
    location: str
    container_id: str
    line_id: str | None = None
    tote_id: str | None = None
    pick_id: str | None = None

    @property
    def key(self) -> LineKey:
        return self.line, self.sku, self.line_id


class Cancellation(NamedTuple):
    """A cancel that stands: of the order, of a line, or of `quantity` units of a line."""

    line: int | None
    version: int | None
    timing: Timing
    line_id: str | None = None
    quantity: int | None = None
    is_shipment: bool = False
    """The sender calls the goods shipped, so what was picked stays."""
    by_status: bool = False
    """It came as the order's status, and not as a message of its own."""
    message_id: str | None = None
    """Tells a second cancel of some units from a repeat of the first."""

    @property
    def is_whole(self) -> bool:
        return self.line is None and self.line_id is None


class OrderVersion(NamedTuple):
    """What tells one sending of an order from another."""

    fingerprint: str
    version: int | None
    timing: Timing
    source: str | None = None
    created_at: Ticks | None = None
    first_sent: Stamp = 0
    """When the order was first sent."""


class Edit(NamedTuple):
    """What a new version did to the lines, so that a cancel from before it can follow them."""

    timing: Timing
    raises_version: bool
    moved: Mapping[int, int | None]
    """The new number of each line that has one. None: it was left out."""
    renamed: Mapping[str, str | None]
    """The same for their ids."""
    resized: tuple[int | str, ...]
    """The old numbers, and the ids, of the lines that got another quantity."""


@dataclass(slots=True, kw_only=True, eq=False)
class OrderRecord(Tracked):
    kind: ClassVar[str] = "order"
    id: str
    edition: OrderVersion | None = None
    """None: only a cancel or a hold has come."""
    arrival: int = 0
    """Its place among the site's orders."""
    accepted_at: Ticks = 0
    priority: int = 0
    due: Ticks | None = None
    lines: tuple[LineRecord, ...] = ()
    not_before: Ticks | None = None
    """None once that time has come."""
    ship_complete: bool = False
    attributes: Mapping[str, str] = field(default_factory=dict)
    rushed: bool = False
    notes: tuple[str, ...] = ()
    edits: tuple[Edit, ...] = ()
    cancellations: tuple[Cancellation, ...] = ()
    cancelled: bool = False
    hold: str | None = None
    """The reason of a `hold` message. Only a `resume` ends it."""
    hold_reported: Timing | None = None
    status_hold: str | None = None
    """Why its status holds it. This also ends when it is sent as open."""
    held_by: Mapping[str, str] = field(default_factory=dict)
    """The status fields that hold it, each with its reason. The first is `status_hold`."""
    status_reported: Timing | None = None
    attempt: int = 0
    """Goes up with each message that asks for all that the order lacks."""
    is_outdated: bool = False
    """A cancel or a reduction of what it lacks came too late, so its lines must not be retried."""

    waved: bool = False
    released: bool = False
    pending: tuple[LineRecord, ...] | None = None
    """What is in no container yet. None: all of it, with no stock reserved."""
    shortfalls: tuple[Unplanned, ...] = ()
    """The units for which no stock was found, and why."""
    waits_until: Mapping[int, Ticks] = field(default_factory=dict)
    """By line with a shortfall."""
    picked_before: tuple[PickedRecord, ...] = ()
    """By picks that have been archived."""
    finished_at: Ticks | None = None
    revision: int = 0
    status: OrderStatus | None = None
    """As last published."""

    @property
    def urgency(self) -> tuple[int, float, int]:
        """Sorts first the order that gets scarce stock."""
        return -self.priority, float("inf") if self.due is None else self.due, self.arrival

    @property
    def is_held(self) -> bool:
        return bool(self.hold or self.status_hold) or self.not_before is not None

    def add_note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes = (*self.notes[1 - _MOST_NOTES :], sentence)


@dataclass(slots=True, kw_only=True, eq=False)
class ContainerRecord(Tracked):
    """It lives for as long as a pick refers to it."""

    kind: ClassVar[str] = "container"
    published: ClassVar[frozenset[str]] = frozenset({"parts", "release", "route", "withdrawn"})
    id: str
    order_id: str
    """The order that its release names."""
    wave_id: str
    part: int
    parts: int
    release: Ticks
    route: tuple[str, ...] = ()
    revision: int = 0
    withdrawn: bool = False
    awaits_scan: bool = False
    """It stays at the depot until it is scanned there, whatever the time."""
    launched: bool = False
    """A scan or a confirmation shows that it has left the depot."""
    cancelled: bool = False
    """Its contents are no longer wanted."""
    cleared: bool = False
    """Someone took it off the belt."""
    lost: bool = False
    """Its contents are gone."""
    tote_id: str | None = None
    # Where it is thought to be: it left, entered or rode past `buffer` (None: the depot).
    buffer: str | None = None
    move: Move = "left"
    since: Ticks
    heard_at: Ticks = 0
    """The newest scan or confirmation. Older ones no longer say where it is."""
    exit_at: Ticks | None = None
    """By when it is off the belt, once that is certain."""
    gone: bool = False
    """It was seen at the exit, or taken off the belt."""
    stuck_at: Ticks | None = None

    @property
    def stuck(self) -> bool:
        return self.stuck_at is not None


@dataclass(slots=True, kw_only=True, eq=False)
class PickRecord(Tracked):
    kind: ClassVar[str] = "pick"
    published: ClassVar[frozenset[str]] = frozenset(
        {
            "state",
            "line",
            "line_id",
            "start",
            "end",
            "wanted",
            "handed_to",
            "picked_location",
            "picked",
        }
    )
    id: str
    root: str
    """The first instruction for these units. It and its replacements are one family."""
    replaces: str | None = None
    order_id: str = ""
    container_id: str
    line: int
    line_id: str | None = None
    sku: str
    quantity: int
    location: str
    buffer: str
    picker: str
    standard: Ticks
    """How long it takes by the book."""
    opened_at: Ticks
    """Since when it could be picked."""
    start: Ticks
    end: Ticks
    state: PickState = "open"
    revision: int = 0
    retimed: int = 0
    held: bool = False
    """Its container waits for an absent picker, so its times say nothing."""
    started_at: Ticks | None = None
    handed_to: str | None = None
    cause: WithdrawalCause | None = None
    wanted: int | None = None
    """How many of its units the order needs, where that is fewer than all."""
    booked: bool = False
    """`picked` has been taken off the shelf."""
    picked: int = 0
    picked_at: Stamp | None = None
    picked_location: str | None = None
    """Where its confirmation named another location."""
    removed: int = 0
    """Picked units that have since been shipped or put back."""
    confirmed: bool = False
    """A terminal said so, rather than the plan's clock."""
    confirmation: Timing | None = None

    @property
    def key(self) -> LineKey:
        return self.line, self.sku, self.line_id

    @property
    def source(self) -> str:
        return self.picked_location or self.location

    @property
    def reserves_stock(self) -> bool:
        return self.state == "open" and not self.booked

    @property
    def units(self) -> int:
        """What it has put, or will put, into its container."""
        return self.quantity if self.reserves_stock else self.picked


@dataclass(slots=True, kw_only=True, eq=False)
class LocationRecord(Tracked):
    kind: ClassVar[str] = "location"
    id: str
    sku: str
    on_shelf: int | None
    """The last count less the picks since, even below 0. None: it never runs out."""
    counted_at: Stamp = 0
    counted: int | None = None
    count: Timing | None = None
    overlaps: Mapping[str, int] = field(default_factory=dict)
    """By instruction: units added to the count, as they may have been in a picker's hand."""
    uncertain: bool = False
    found_empty: Mapping[str, Timing] = field(default_factory=dict)
    """The short picks since the count, by instruction."""
    doubted_at: Ticks | None = None
    """When a picker last found less, or took more, than there should be."""


@dataclass(slots=True, kw_only=True, eq=False)
class DefinitionRecord(Tracked):
    """What `location_defined` last said of a location."""

    kind: ClassVar[str] = "definition"
    id: str
    sku: str
    buffer: str
    retired: bool
    timing: Timing
    in_file: tuple[str, str] | None
    """Its product and buffer in the site file at the time."""


@dataclass(slots=True, kw_only=True, eq=False)
class AlertRecord(Tracked):
    kind: ClassVar[str] = "alert"
    id: str
    alert: StockAlert
    """As last published."""


@dataclass(slots=True, kw_only=True, eq=False)
class PickerRecord(Tracked):
    kind: ClassVar[str] = "picker"
    id: str
    available: bool = True
    reported: Timing | None = None
    buffers: tuple[str, ...] | None = None
    """Where they have moved to. None: their usual ones."""
    moved: Timing | None = None
    usual_buffers: tuple[str, ...] | None = None
    """From `picker_defined`. None: as in the site file."""
    defined: Timing | None = None
    in_file: tuple[str, ...] | None = None
    """Their buffers in the site file when they were defined."""


@dataclass(slots=True, kw_only=True, eq=False)
class DoneRecord(Tracked):
    """What is remembered of an order that has ended, or that has not come yet."""

    kind: ClassVar[str] = "done"
    id: str
    forget_at: Ticks
    edition: OrderVersion | None = None
    revision: int = 0
    order: OrderRecord | None = None
    """All of it, unless it was completed and nothing is left to do."""


@dataclass(slots=True, kw_only=True, eq=False)
class ReceiptRecord(Tracked):
    """A message with an `idempotency_key` was taken. Its id is a digest of the message."""

    kind: ClassVar[str] = "receipt"
    id: str
    forget_at: Ticks


@dataclass(slots=True, kw_only=True, eq=False)
class SiteRecord(Tracked):
    kind: ClassVar[str] = "site"
    id: str
    era: str = ""
    """Ends every id, so that a site started afresh repeats none."""
    counters: Mapping[str, int] = field(default_factory=dict)
    geometry: str = ""
    """A digest of the travel times and limits that frozen work was timed with."""
    stopped_at: Ticks | None = None
    conveyor_reported: Timing | None = None
    paces: Mapping[str, float] = field(default_factory=dict)
    """By buffer, as the first format has them."""
    picker_paces: Mapping[str, float] = field(default_factory=dict)
    launched_at: Ticks = 0
    """The last scan of a container that awaited one."""
    launch_ticks: float = 0
    """How long the depot takes over a container."""
    blocked: Mapping[str, int] = field(default_factory=dict)
    """By location: the blocked units that the site file last showed."""


Record: TypeAlias = (
    OrderRecord
    | ContainerRecord
    | PickRecord
    | LocationRecord
    | DefinitionRecord
    | AlertRecord
    | PickerRecord
    | DoneRecord
    | ReceiptRecord
    | SiteRecord
)
