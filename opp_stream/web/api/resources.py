"""The API's own bodies. Picks, releases and statuses inside them are the topics' messages."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag

from opp_stream.domain.fields import MAX_CODE_LENGTH, Lenient
from opp_stream.domain.outputs import OrderStatus, PickInstruction, Release
from opp_stream.web.access import DEFAULT_HOURS, MAX_HOURS, Role


class _Body(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Problem(_Body):
    """Why a call failed."""

    error: str
    """A code such as `invalid` or `unavailable`."""
    detail: str
    """The cause, in a sentence."""
    index: int | None = None
    """Which message of a list is at fault, counted from 0."""


class Receipt(_Body):
    """Kafka has acknowledged every message."""

    accepted: int
    """How many messages were stored."""


class MessageResult(_Body):
    """What the planner made of a message."""

    state: Literal["pending", "taken", "rejected"]
    """pending: it has not reached the planner, or did so more than a day ago."""
    reason: str | None = None
    """Of a rejected one: a code such as `unknown_instruction`."""
    detail: str | None = None
    """Of a rejected one: the cause, in a sentence."""


class MessageResults(_Body):
    """What became of the caller's own messages."""

    results: dict[str, MessageResult]
    """By `idempotency_key`."""


class OrderDetails(_Body):
    """Where an order stands, and all that has been issued for it."""

    status: OrderStatus
    picks: list[PickInstruction]
    """Open, done and withdrawn ones, by start_at. There are none until a container is frozen."""
    releases: list[Release]


class _FloorList(_Body):
    site: str
    now: datetime
    """The planner's clock, for devices whose own may be wrong."""
    speed: float
    """Seconds on that clock for each real second."""
    timezone: str
    conveyor_running: bool


class OtherStop(_Body):
    """Where a container still has picks by a colleague."""

    container_id: str
    tote_id: str | None
    order_id: str
    buffer: str | None
    """Null for a container on the belt that needs no more picks."""
    picker: str | None


class PickerList(_FloorList):
    """A picker's work."""

    picker: str
    available: bool
    """False during a break."""
    buffers: tuple[str, ...]
    picks: list[PickInstruction]
    """The open ones, by start_at."""
    done: list[PickInstruction]
    """The latest, newest first."""
    withdrawn: list[PickInstruction]
    """The latest, newest first."""
    confirmed: list[str]
    """With `feedback: none`, the ids of confirmed picks that stay open until their planned end."""
    other_stops: list[OtherStop]
    """To tell whose a scanned tote is."""


class DepotRelease(Release):
    """A release, with the tote that is bound to its container."""

    tote_id: str | None


class LaunchedRelease(DepotRelease):
    """A container that was scanned at the depot."""

    can_undo: bool
    """Nothing has been heard of it since, so `launch_undone` may still be true."""


class UpcomingContainer(_Body):
    """A container that is planned but not released. It may yet change, or not come at all."""

    order_id: str
    expected_at: datetime | None
    """Null while the belt stands."""
    route: tuple[str, ...]


class DepotList(_FloorList):
    """The containers to launch."""

    releases: list[DepotRelease]
    """Those not yet seen to leave the depot, by release_at."""
    withdrawn: list[DepotRelease]
    """The latest of those that must not be launched after all."""
    upcoming: list[UpcomingContainer]
    """The few that are expected next."""
    totes_in_use: list[str]
    """Those that cannot be bound to another container yet."""
    launched: list[LaunchedRelease]
    """The latest, newest first."""
    launch: Literal["timed", "scan"]
    """The site's `conveyor.launch`."""
    tote_pattern: str | None
    """The site's `containers.tote_pattern`."""


_Id = Annotated[str, Field(min_length=1, max_length=MAX_CODE_LENGTH)]


class PickerHolder(Lenient):
    """A handheld: it reads one picker's list and reports picks, scans and breaks."""

    role: Literal["picker"]
    site: _Id
    picker: _Id


class DepotHolder(Lenient):
    """The depot: it reads the releases and reports scans."""

    role: Literal["depot"]
    site: _Id


class SupervisorHolder(Lenient):
    """The board: it reads everything, and sends any message but an order."""

    role: Literal["supervisor"]
    site: _Id | None = None
    """Default: every site."""


class _TokenRequest(Lenient):
    hours: float = Field(DEFAULT_HOURS, ge=0.01, le=MAX_HOURS, strict=True)
    """How long the token is valid."""
    base_url: str = Field("", max_length=300)
    """Where the device reaches the worker, such as `https://opp.example.com`. It starts `link`."""


class PickerTokenRequest(PickerHolder, _TokenRequest):
    """A token for a handheld."""


class DepotTokenRequest(DepotHolder, _TokenRequest):
    """A token for the depot."""


class SupervisorTokenRequest(SupervisorHolder, _TokenRequest):
    """A token for the board."""


TokenRequest = Annotated[
    PickerTokenRequest | DepotTokenRequest | SupervisorTokenRequest, Field(discriminator="role")
]


class OneToken(Lenient):
    """One token, where you have it."""

    token: str
    """The token, or its link."""


def _withdrawal_kind(body: object) -> str:
    return "token" if isinstance(body, dict) and "token" in body else "holder"


Holder = PickerHolder | DepotHolder | SupervisorHolder
WithdrawalRequest = Annotated[
    Annotated[OneToken, Tag("token")]
    | Annotated[Holder, Field(discriminator="role"), Tag("holder")],
    Discriminator(_withdrawal_kind),
]


class Withdrawal(_Body):
    """Stored. This worker refuses the tokens from now on, and every other within seconds."""

    withdrawn_at: datetime
    """A token that is issued after this is not affected."""


class Session(_Body):
    """What a token stands for."""

    role: Role
    """`admin` is the API token itself."""
    site: str | None
    """Null: every site."""
    picker: str | None
    expires_at: datetime | None


class IssuedToken(Session):
    """A narrow token, which every worker takes."""

    token: str
    link: str
    """Opens the role's page, signed in."""
    qr_code: list[str] | None
    """The link in rows of 1 for dark and 0 for light. Null without `base_url`, or if too long."""
