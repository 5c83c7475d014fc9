"""What producers send: orders and cancellations, and events from the floor."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, Protocol, Self, TypeAlias

from pydantic import Field, StringConstraints, model_validator
from pydantic.json_schema import SkipJsonSchema

from opp_stream.domain.fields import (
    Arrival,
    Balance,
    Code,
    Count,
    Deadline,
    Lenient,
    Moment,
    PositiveCount,
    Scanned,
    Seconds,
    Version,
)
from opp_stream.domain.spelling import loose

MAX_ORDER_LINES = 5_000
MAX_ATTRIBUTES = 20
MAX_TEXT_LENGTH = 500
UNAVAILABLE = "__debezium_unavailable_value"
"""Stands for a large column that an update did not change."""

Text = Annotated[str, StringConstraints(max_length=MAX_TEXT_LENGTH)]


def _statuses(*said: tuple[str | None, ...]) -> dict[str, Any]:
    """What the reading found, in the form in which it finds the same again."""
    found = [dict(zip(("meaning", "evidence", "field"), s, strict=False)) for s in said if s[1]]
    return {"statuses": found} if found else {}


class Goods(Protocol):
    @property
    def sku(self) -> str: ...
    @property
    def quantity(self) -> int: ...


class NamedGoods(Goods, Protocol):
    @property
    def line_id(self) -> str | None: ...


class _Input(Lenient):
    site: Code | None = None
    """May be left out where one site is served."""
    occurred_at: Moment = None
    """When it happened. Default: the Kafka record's timestamp."""
    idempotency_key: Code | None = None
    """A message that repeats the key and the content of an earlier one is ignored."""

    def as_message(self) -> dict[str, Any]:
        """Ready for JSON. What was not given stays out, so that the site's defaults apply."""
        given = self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        return self.model_dump(include={"type"}) | given


class _StatusReport(_Input):
    status_fields: SkipJsonSchema[dict[str, str]] = Field(
        default_factory=dict, exclude=True, repr=False
    )
    """For each status field that it speaks of, why that holds the order; empty if it does not."""

    def holds_after(self, before: Mapping[str, str]) -> dict[str, str]:
        """The status fields that hold the order once this is taken, each with its reason."""
        return {name: why for name, why in {**before, **self.status_fields}.items() if why}

    def _said(self) -> list[tuple[str, str, str]]:
        fields = self.status_fields.items()
        return [("held" if why else "open", why or "open", name) for name, why in fields]


class OrderLine(Lenient):
    sku: Code
    quantity: PositiveCount
    """In a message, 0 drops the line and keeps its number."""
    pick_seconds: Seconds | None = None
    """Time for one pick of this line. Default: from the site's pick_time."""
    allow_split: bool = False
    """Whether the units may come from several locations. Default: the site's stock.allow_split."""
    from_location: Code | None = None
    """The location that the WMS chose. Default: the planner chooses."""
    line_id: Code | None = None
    """The sender's own id of the line. Edits and cancels go by it."""
    units_shipped: SkipJsonSchema[int] = Field(default=0, exclude=True, repr=False)
    """Units that the sender has shipped so far. They are not in `quantity` any more.

    It is in `model_fields_set` only if the sender said something of shipped or open units.
    """

    def may_split(self, default: bool) -> bool:
        """`allow_split` if the line gave it, else the site's default."""
        return self.allow_split if "allow_split" in self.model_fields_set else default

    def as_message(self) -> Any:
        given = self.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        if "units_shipped" in self.model_fields_set:
            shipped = self.units_shipped
            given |= {"quantity": self.quantity + shipped, "shipped_quantity": shipped}
        return given


class DroppedLine(OrderLine):
    """A line that was set to 0 or cancelled. It keeps its number, and nothing of it is picked."""

    sku: str = ""
    quantity: Literal[0] = 0

    def as_message(self) -> Any:
        gone = {"cancelled": True} if self.units_shipped else {}
        return {"quantity": 0} | super().as_message() | {"sku": self.sku or None} | gone


class FinishedLine(DroppedLine):
    """A line that its sender calls picked or shipped. What was picked of it stays in the order."""

    def as_message(self) -> Any:
        given = {name: v for name, v in super().as_message().items() if name != "cancelled"}
        return given | {"shipped": True}


class InvalidLine(DroppedLine):
    """A line that cannot be read. It is reported as unplanned, and its order goes ahead."""

    detail: str
    """What is wrong with it, as a sentence."""
    ordered: int = 0
    """Its quantity, if that could be read."""
    written: Any = None
    """The line as it came."""

    def as_message(self) -> Any:
        return self.written


class Order(_StatusReport):
    """Lines to pick for one customer, numbered from 1 in the order given."""

    type: Literal["order"] = "order"
    order_id: Code
    lines: tuple[OrderLine, ...] = Field(min_length=1, max_length=MAX_ORDER_LINES)
    created_at: Arrival = None
    due_at: Deadline = None
    """The order is late if its last pick ends after this. A date alone is the end of that day."""
    priority: Count = 0
    """Higher is more urgent."""
    version: Version | None = None
    """A changed order replaces one of a lower version, as far as the floor still allows."""
    not_before: Moment = None
    """No container of the order is released before this."""
    ship_complete: bool = False
    """Pick all of the order or nothing."""
    attributes: dict[Code, Text] = Field(default_factory=dict, max_length=MAX_ATTRIBUTES)
    """Texts such as the carrier, which come back in the order's status."""
    hold_reason: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    """Where its status holds it, a sentence on what said so."""
    keeps_lines: SkipJsonSchema[bool] = Field(default=False, exclude=True, repr=False)
    """An update that left its lines out: `lines` is empty, and the known order's lines stay."""
    event_source: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    """Who sent it: the `source` of the CloudEvent that it came in."""
    ignored_values: SkipJsonSchema[tuple[str, ...]] = Field(default=(), exclude=True, repr=False)
    """A sentence for each value that was not understood. They become the order's notes."""

    def holds_after(self, before: Mapping[str, str]) -> dict[str, str]:
        """A whole order says all that holds it. An update speaks only for the fields it has."""
        return super().holds_after(before if self.keeps_lines else {})

    def as_message(self) -> dict[str, Any]:
        lines = UNAVAILABLE if self.keeps_lines else [line.as_message() for line in self.lines]
        notes = (("noted", note) for note in self.ignored_values)
        read = _statuses(*self._said(), *notes)
        return super().as_message() | {"lines": lines} | read


class Cancel(_Input):
    """Stop an order, whether it has arrived yet or not, or one line or container of it."""

    type: Literal["cancel"] = "cancel"
    order_id: Code
    line: PositiveCount | None = None
    """Cancel only this line."""
    line_id: Code | None = None
    """Cancel only the line with this id."""
    quantity: PositiveCount | None = None
    """Cancel only this many units of the line."""
    container_id: Code | None = None
    """Cancel only what goes into this container."""
    version: Version | None = None
    """The version of the order that this cancels. Only a higher one brings the order back."""
    if_unfinished: bool = False
    """Do nothing, and reject nothing, if the order has been picked already."""
    inferred_from: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    """Where it came as an order that is gone, a sentence on what said so."""
    event_source: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    created_at: SkipJsonSchema[Arrival] = Field(default=None, exclude=True, repr=False)
    """These two are that order's, and tell it from another shop's order with the same id."""

    listed: SkipJsonSchema[tuple[OrderLine, ...]] = Field(default=(), exclude=True, repr=False)
    """The lines that came with it. It is meant for the whole order only if they are all of it."""
    is_line_no: SkipJsonSchema[bool] = Field(default=False, exclude=True, repr=False)
    """`line` came as `line_no`, which is the sender's own number of the line if it has one."""
    line_sku: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    """The product that it gives for its line."""
    ignored_values: SkipJsonSchema[tuple[str, ...]] = Field(default=(), exclude=True, repr=False)
    """A sentence on the fields that were not understood. It becomes a note on the order."""

    def as_message(self) -> dict[str, Any]:
        read = {
            "lines": [line.as_message() for line in self.listed],
            "line_no": self.is_line_no and self.line,
            "sku": self.line_sku,
        }
        meaning = "shipped" if self.if_unfinished else "cancelled"
        notes = (("noted", note) for note in self.ignored_values)
        read |= _statuses((meaning, self.inferred_from), *notes)
        return super().as_message() | {name: value for name, value in read.items() if value}

    def for_lines(self, lines: Sequence[NamedGoods]) -> Self:
        """With a `line_no` as the id that it is among these lines of its order.

        Raises Refusal if it names one of them by one field, and another by the next.
        """
        ids = {line.line_id.lstrip("0"): line.line_id for line in lines if line.line_id}
        cancel, number = self, str(self.line)
        # Ids of one digit count the lines. Longer ones alone may be a database's keys.
        if self.is_line_no and (number in ids or not ids.keys().isdisjoint("123456789")):
            update = {"line": None, "line_id": self.line_id or ids.get(number, number)}
            cancel = self.model_copy(update=update)
        wanted = {cancel.line_id, ids.get(number) if self.is_line_no else None} - {None}
        named = [o for n, o in enumerate(lines, 1) if n == cancel.line or o.line_id in wanted]
        products = {loose(line.sku) for line in named if line.sku and self.line_sku}
        if len(named) > 1 or products - {loose(self.line_sku or "")}:
            detail = "The cancel's line, line_id and sku are not those of one line of the order."
            raise Refusal("invalid", detail)
        return cancel

    def lists_all_of(self, lines: Iterable[Goods]) -> bool:
        """Whether `listed` has every unit that these lines still want."""
        wanted: Counter[str] = Counter()
        for line in lines:
            wanted[loose(line.sku)] += line.quantity
        for line in self.listed:
            wanted[loose(line.sku)] -= line.quantity
        return not +wanted

    @property
    def says_shipped(self) -> bool:
        """It came as an order that its sender calls finished, so the goods are still wanted."""
        return self.if_unfinished and self.inferred_from is not None

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if self.container_id is not None and (self.line or self.line_id or self.quantity):
            raise ValueError("may name a line or a container_id, not both")
        return self


class Rush(_Input):
    """Move an order ahead of the others, and end its wait for `not_before`."""

    type: Literal["rush"] = "rush"
    order_id: Code
    priority: Count | None = None
    """Its new priority. Default: above that of every other open order."""


class Hold(_StatusReport):
    """Release no more of an order until it is resumed, whether it has arrived yet or not."""

    type: Literal["hold"] = "hold"
    order_id: Code
    reason: Text | None = None
    """Shown in the order's status."""
    by_status: SkipJsonSchema[bool] = Field(default=False, exclude=True, repr=False)
    """It came as the order's status, so it ends when the order is sent as open."""

    def as_message(self) -> dict[str, Any]:
        return super().as_message() | _statuses(*self._said())


class Resume(_StatusReport):
    """End an order's hold."""

    type: Literal["resume"] = "resume"
    order_id: Code
    by_status: SkipJsonSchema[bool] = Field(default=False, exclude=True, repr=False)
    """It came as the order's status, so it ends only the holds of its `status_fields`."""

    def as_message(self) -> dict[str, Any]:
        return super().as_message() | _statuses(*self._said())


class Retry(_Input):
    """Pick what a short order still lacks."""

    type: Literal["retry"] = "retry"
    order_id: Code


class PutBack(_Input):
    """The units that an order's status lists under `picked` are back on their shelves."""

    type: Literal["put_back"] = "put_back"
    order_id: Code
    line: PositiveCount | None = None
    """Only those of this line."""
    line_id: Code | None = None
    """Only those of the line with this id."""


class PickStarted(_Input):
    """A picker has an instruction in hand, so it is given to nobody else."""

    type: Literal["pick_started"] = "pick_started"
    instruction_id: Code


class PickConfirmed(_Input):
    """A picker has finished an instruction. A later one with another quantity corrects it."""

    type: Literal["pick_confirmed"] = "pick_confirmed"
    instruction_id: Code
    quantity: Count
    """Units put in the container. Fewer than asked is a short pick."""
    sku: Scanned = None
    """The product that was scanned: its sku or one of its barcodes."""
    location: Scanned = None
    """The location that the units were taken from. Default: the instruction's."""


class ContainerSeen(_Input):
    """A scanner saw a container leave the depot, enter a buffer or reach the exit."""

    type: Literal["container_seen"] = "container_seen"
    at: Code
    """`depot`, a buffer's id or `exit`."""
    container_id: Scanned = None
    tote_id: Scanned = None
    """A reusable tote's barcode. Sent with container_id, it is bound to it until the exit."""

    @model_validator(mode="after")
    def _names_a_container(self) -> Self:
        if self.container_id is None and self.tote_id is None:
            raise ValueError("needs container_id, tote_id or both; a no-read is neither")
        return self


class ContainerCleared(_Input):
    """Someone took a stuck container off the belt. Its open picks are planned again."""

    type: Literal["container_cleared"] = "container_cleared"
    container_id: Code
    lost: bool = False
    """Its goods are lost too, and are picked again. Default: they are at hand."""


class LaunchUndone(_Input):
    """A scan at the depot was a mistake: the container has not left, and has no tote."""

    type: Literal["launch_undone"] = "launch_undone"
    container_id: Code


class PickerStatus(_Input):
    """A picker leaves, returns or moves."""

    type: Literal["picker_status"] = "picker_status"
    picker: Code
    available: bool | None = None
    """Default: as before, so that a move ends no break."""
    buffers: tuple[Code, ...] | None = None
    """The buffers served from now on. Default: as before."""
    nothing_in_hand: bool = False
    """They hold no goods, so the picks that they have started may go to a colleague at once."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.available is None and self.buffers is None:
            raise ValueError("needs available, buffers or both")
        return self


class StockChanged(_Input):
    """A count of one location, which includes every pick before it."""

    type: Literal["stock_changed"] = "stock_changed"
    location: Code
    quantity: Balance
    """Units now on the shelf. A negative count is 0."""
    sku: Scanned = None
    """The product that was counted. It must be one that the location holds."""


class ConveyorStatus(_Input):
    """The belt has stopped or started."""

    type: Literal["conveyor_status"] = "conveyor_status"
    running: bool


class LocationDefined(_Input):
    """A location is added, moved to another buffer, given another product or retired."""

    type: Literal["location_defined"] = "location_defined"
    location: Code
    sku: Code | None = None
    """Required unless the location is retired."""
    buffer: Code | None = None
    """Required unless the location is retired."""
    quantity: Balance | None = None
    """Units now on the shelf. A negative count is 0."""
    retired: bool = False
    """Nothing more is picked from it."""

    @model_validator(mode="after")
    def _says_what_and_where(self) -> Self:
        if not self.retired and (self.sku is None or self.buffer is None):
            raise ValueError("needs sku and buffer, unless retired is true")
        return self


class PickerDefined(_Input):
    """A picker who is not in the site file signs on, or a picker's buffers change for good."""

    type: Literal["picker_defined"] = "picker_defined"
    picker: Code
    buffers: tuple[Code, ...]


FloorEvent: TypeAlias = (
    PickStarted
    | PickConfirmed
    | ContainerSeen
    | ContainerCleared
    | LaunchUndone
    | PickerStatus
    | StockChanged
    | ConveyorStatus
    | LocationDefined
    | PickerDefined
)
OrderEvent: TypeAlias = Cancel | Rush | Hold | Resume | Retry | PutBack
Input: TypeAlias = Order | OrderEvent | FloorEvent


class Refusal(Exception):
    """An input that cannot be taken. Whoever raises it has published nothing for it."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail
