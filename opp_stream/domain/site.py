"""A site: one conveyor loop with its buffers, pickers, stock and planning settings."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from opp_stream.domain.fields import Code, Count, Lenient, Name, PositiveCount, Seconds
from opp_stream.domain.spelling import Spellings

Method: TypeAlias = Literal["auto", "pickers", "buffers", "full", "first-come"]


def _in_tenths(seconds: float) -> float:
    if abs(seconds * 10 - round(seconds * 10)) > 1e-6:
        raise ValueError("must be given to 0.1 s at the finest")
    return seconds


def _as_pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"is no regular expression: {error}") from None
    return pattern


BeltSeconds = Annotated[Seconds, AfterValidator(_in_tenths)]
Measure = Annotated[float, Field(ge=0, le=1e9, allow_inf_nan=False)]


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause naming the known word nearest to a misspelt one, or nothing."""
    nearest = get_close_matches(word, list(known), n=1, cutoff=0.5)
    return f"; did you mean {nearest[0]!r}?" if nearest else ""


class _Section(Lenient):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = cls.model_fields
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                hint = suggestion(str(key).lower(), known) or f"; known: {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}{hint}")
        return data


class Conveyor(_Section):
    loop_seconds: BeltSeconds
    """One full lap."""
    exit_seconds: BeltSeconds | None = None
    """Depot to exit. Default: the last buffer's travel_seconds."""
    max_containers: PositiveCount | None = None
    """The most containers between release and exit."""
    release_gap_seconds: BeltSeconds = 0
    """The least time between two releases."""
    launch: Literal["timed", "scan"] = "timed"
    """When a container has left: at its release time, or when it is scanned at the depot."""


class Containers(_Section):
    max_lines: PositiveCount | None = None
    """The most picks that go into one container."""
    max_litres: Annotated[Measure, Field(gt=0)] | None = None
    """The volume of goods that one container holds."""
    max_kg: Annotated[Measure, Field(gt=0)] | None = None
    """The weight of goods that one container carries."""
    tote_pattern: Annotated[str, Field(max_length=200), AfterValidator(_as_pattern)] | None = None
    """A regular expression that the whole of a tote's barcode matches."""


class Product(_Section):
    sku: Code
    litres: Measure = 0
    """The volume of one unit."""
    kg: Measure = 0
    """The weight of one unit."""
    name: str | None = Field(None, max_length=500)
    """Shown to pickers."""
    barcodes: tuple[Code, ...] = ()
    """Codes that a scan may give for it, besides its sku."""
    units_per_case: PositiveCount | None = None
    """For order files that count in cases."""


class Buffer(_Section):
    id: Code
    travel_seconds: BeltSeconds
    """Depot to this buffer."""
    capacity: PositiveCount | None = None
    """Places for containers, those being filled included."""
    lane: bool = False
    """Containers queue in it, and only the front ones can be reached: one for each picker."""


class Picker(_Section):
    id: Code
    buffers: tuple[Code, ...]


class PickTime(_Section):
    line_seconds: Seconds = 0
    unit_seconds: Seconds = 0
    visit_seconds: Seconds = 0
    """Paid once each time that a container stops at a buffer."""
    walk_seconds: Seconds = 0
    """Paid for each buffer that a picker walks along."""


class Location(_Section):
    id: Code
    sku: Code
    buffer: Code
    quantity: Count | None = None
    """Opening stock. Left out, the location never runs out."""
    blocked_quantity: Count | None = None
    """Expired or blocked units beside it. A new figure lowers a running count to `quantity`."""


class Waves(_Section):
    window_seconds: Seconds = 5
    """A wave closes this long after its first order at the latest."""
    max_orders: PositiveCount = 200
    """A wave closes when it has this many new orders."""
    solve_seconds: Annotated[Seconds, Field(gt=0)] = 1
    """Wall time for solving one wave."""
    freeze_seconds: Seconds = 10
    """A container is frozen and published at most this long before its release."""
    method: Method = "auto"
    horizon_orders: PositiveCount = 1000
    """The most orders one wave schedules. Less urgent ones queue behind them."""
    seed: Count = 0
    """Random seed."""
    max_iterations: PositiveCount | None = None
    """Ends each search after this much work, whatever the time, so that a run repeats."""
    cp_sat: bool = True
    """false leaves CP-SAT out of `auto`, to measure what it adds."""


class Stock(_Section):
    wait_seconds: Annotated[float, Field(ge=0, le=30 * 86_400, allow_inf_nan=False)] = 0
    """How long a line waits for stock before it is given up."""
    allow_split: bool = False
    """The default for lines that do not say."""
    low_quantity: Count = 0
    """A shelf is announced as low when no more than this is left beyond what is reserved."""


class Orders(_Section):
    statuses: dict[Code, Literal["pick", "hold", "skip"]] = Field(default_factory=dict)
    """What the site's own status words and codes mean. They come before the built-in ones."""
    unknown_status: Literal["pick", "hold"] = "pick"
    """What happens to an order whose status is not known. Its status says so either way."""


class Limits(_Section):
    order_containers: PositiveCount = 1000
    """An order that needs more containers is refused."""
    added_pickers: Count = 200
    """The most pickers that `picker_defined` may add. Each gets a topic."""


class Tracking(_Section):
    stuck_seconds: Annotated[Seconds, Field(gt=0)] = 300
    """A container is stuck when a confirmation is this much overdue."""
    finished_seconds: Seconds = 3600
    """How long a finished order's picks and releases stay on their topics."""
    remember_days: Annotated[float, Field(gt=0, le=3650)] = 7
    """How long a finished order's id is kept, to catch repeats."""


class Site(_Section):
    """One warehouse loop, as its site file describes it."""

    site: Name
    timezone: str = "UTC"
    """For times written without an offset."""
    conveyor: Conveyor
    containers: Containers = Containers()
    buffers: tuple[Buffer, ...] = Field(min_length=1)
    pickers: tuple[Picker, ...] = Field(min_length=1)
    pick_time: PickTime | None = None
    """May be left out if every order line has pick_seconds."""
    locations: tuple[Location, ...]
    products: tuple[Product, ...] = ()
    stock: Stock = Stock()
    orders: Orders = Orders()
    limits: Limits = Limits()
    waves: Waves = Waves()
    feedback: Literal["none", "confirm"] = "none"
    """none: the floor is taken to follow the plan. confirm: terminals report each pick."""
    tracking: Tracking = Tracking()

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def locations_by_id(self) -> Mapping[str, Location]:
        return {location.id: location for location in self.locations}

    @cached_property
    def locations_by_sku(self) -> Mapping[str, list[Location]]:
        found: dict[str, list[Location]] = {}
        for location in self.locations:
            found.setdefault(location.sku, []).append(location)
        return found

    @cached_property
    def products_by_sku(self) -> Mapping[str, Product]:
        """By the spelling that the locations use."""
        return {self.stocked_sku(product.sku): product for product in self.products}

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self.locations_by_sku)

    def stocked_sku(self, sku: str) -> str:
        """The site's spelling of a product, if just one differs in case, spaces or zeros ahead."""
        return sku if sku in self.locations_by_sku else self._spellings.find(sku) or sku

    def units_per_case(self, sku: str) -> int | None:
        product = self.products_by_sku.get(self.stocked_sku(sku))
        return product.units_per_case if product else None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"unknown time zone {name!r}; use one like Europe/Warsaw") from None
        return name

    @model_validator(mode="after")
    def _ids_are_unique(self) -> Self:
        for kind in ("buffers", "pickers", "locations"):
            for name, uses in Counter(item.id for item in getattr(self, kind)).items():
                if uses > 1:
                    raise ValueError(f"{kind}: the id {name!r} is used {uses} times")
        for sku, uses in Counter(self.stocked_sku(p.sku) for p in self.products).items():
            if uses > 1:
                raise ValueError(f"products: the sku {sku!r} is listed {uses} times")
        return self

    @model_validator(mode="after")
    def _scans_are_followed(self) -> Self:
        if self.conveyor.launch == "scan" and self.feedback != "confirm":
            raise ValueError("conveyor.launch: scan needs feedback: confirm")
        return self

    @model_validator(mode="after")
    def _buffers_exist(self) -> Self:
        known = {buffer.id for buffer in self.buffers}
        if reserved := known & {"depot", "exit"}:
            raise ValueError(f"buffers: {reserved.pop()!r} names a scan point; use another id")
        uses = [("picker", p.id, buffer) for p in self.pickers for buffer in p.buffers]
        uses += [("location", place.id, place.buffer) for place in self.locations]
        for kind, name, buffer in uses:
            if buffer not in known:
                hint = suggestion(buffer, known)
                raise ValueError(f"{kind} {name!r} names the unknown buffer {buffer!r}{hint}")
        return self

    @model_validator(mode="after")
    def _buffers_lie_on_the_loop(self) -> Self:
        last = max(self.buffers, key=lambda buffer: buffer.travel_seconds)
        for key in ("loop_seconds", "exit_seconds"):
            seconds = getattr(self.conveyor, key)
            if seconds is not None and seconds < last.travel_seconds:
                raise ValueError(
                    f"conveyor.{key} is {seconds:g}, but buffer {last.id!r} is "
                    f"{last.travel_seconds:g} s from the depot"
                )
        return self
