"""What the web side needs of Kafka and of the other workers. `stream.gateway` provides it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from opp_stream.domain.ticks import Ticks


@dataclass(frozen=True, slots=True)
class Outgoing:
    """A valid input message on its way to an input topic."""

    site: str
    from_floor: bool
    """It belongs on the floor topic, not on the orders topic."""
    value: bytes
    headers: Mapping[str, str]
    result_id: str | None = None
    """The name under which its sender can ask what became of it."""


class Result(NamedTuple):
    """What the planner made of a message. Without a reason, it was taken."""

    at: float
    """Wall time, in seconds since the epoch."""
    reason: str | None = None
    detail: str | None = None


@dataclass(frozen=True, slots=True)
class DeadLetter:
    """A rejected message, without its bytes."""

    at: Ticks
    site: str | None
    order_id: str | None
    reason: str
    detail: str
    source: str
    """Its topic, partition and offset, or the HTTP API."""

    def may_be_for(self, site_id: str) -> bool:
        return self.site in (None, site_id) or self.reason == "unknown_site"


class Unavailable(Exception):
    """Kafka or the group cannot answer now. The same call may work later."""


class Gateway(Protocol):
    async def site_for(self, named: str | None) -> str:
        """The site that a message naming this one, or none, is for.

        Raises Refusal if there is no such site, and Unavailable if that cannot be told yet.
        """

    async def send(self, messages: Sequence[Outgoing]) -> None:
        """Return once Kafka has acknowledged all of them. A site's messages keep their order.

        Raises Unavailable, or Refusal for a message that is too large for the broker.
        Some may have been stored even then.
        """

    async def routed(self, *, from_floor: bool, seconds: float) -> bool:
        """Wait until what was sent to that topic has reached its sites. False: not in time."""

    async def committed(self, site_id: str) -> bool:
        """Wait until all that the site's planner has done so far is stored. False: it never is."""

    def result(self, site_id: str, result_id: str) -> Result | None:
        """Of a site that this worker owns. None until the planner has had the message."""

    def dead_letters(self) -> Sequence[DeadLetter]:
        """The latest rejected messages of all workers, newest first."""

    async def keep_refusals(self, letters: Sequence[DeadLetter]) -> None:
        """Add what the API has refused to the dead letters. Raises Unavailable."""

    def withdrawn_at(self, name: str) -> float | None:
        """When the tokens of this name were last withdrawn, on any worker, in wall time.

        Raises Unavailable if that cannot be told yet.
        """

    async def withdraw(self, name: str, at: float, forget_at: float) -> None:
        """Return once the withdrawal is stored. Raises Unavailable."""

    def warnings(self) -> Sequence[str]:
        """What is wrong with the cluster, in sentences."""
