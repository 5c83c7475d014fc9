"""The names of topics, of the consumer group and of transactions, all from one prefix."""

import hashlib
import re
from dataclasses import dataclass

_MAX_PLAIN_LENGTH = 80
_PLAIN_ID = re.compile(rf"[A-Za-z0-9_-]{{1,{_MAX_PLAIN_LENGTH}}}")
_MAX_HINT_LENGTH = 24


@dataclass(frozen=True, slots=True)
class Topics:
    prefix: str = "opp"

    @property
    def orders(self) -> str:
        return f"{self.prefix}.orders"

    @property
    def floor(self) -> str:
        return f"{self.prefix}.floor"

    @property
    def status(self) -> str:
        return f"{self.prefix}.status"

    @property
    def waves(self) -> str:
        return f"{self.prefix}.waves"

    @property
    def outlook(self) -> str:
        return f"{self.prefix}.outlook"

    @property
    def stock(self) -> str:
        return f"{self.prefix}.stock"

    @property
    def rejected(self) -> str:
        return f"{self.prefix}.rejected"

    def picks(self, site: str, picker: str) -> str:
        return f"{self.prefix}.picks.{site}.{_topic_part(picker)}"

    def releases(self, site: str) -> str:
        return f"{self.prefix}.releases.{site}"

    @property
    def intake_state(self) -> str:
        """How far each partition of the input topics has been read."""
        return f"{self.prefix}.internal.intake"

    @property
    def api_state(self) -> str:
        """Withdrawn tokens, and the orders that the HTTP API has refused."""
        return f"{self.prefix}.internal.api"

    def site_orders(self, site: str) -> str:
        """A site's new orders that wait while its backlog is full."""
        return f"{self.prefix}.internal.orders.{site}"

    def site_events(self, site: str) -> str:
        """All of a site's valid messages."""
        return f"{self.prefix}.internal.events.{site}"

    def site_state(self, site: str) -> str:
        return f"{self.prefix}.internal.state.{site}"

    def is_internal(self, topic: str) -> bool:
        return topic.startswith(f"{self.prefix}.internal.")

    @property
    def group(self) -> str:
        return f"{self.prefix}.planner"

    def transactional_id(self, task: str) -> str:
        return f"{self.prefix}.planner.{task}"


def _topic_part(picker: str) -> str:
    """A plain id as it is. Any other as its ASCII letters and digits, then its SHA-512.

    Kafka takes `.` and `_` in a topic's name for the same character. The second form has neither
    and is longer than any plain id, so it cannot collide with another site's or picker's topic.
    """
    if _PLAIN_ID.fullmatch(picker):
        return picker
    hint = "-".join(re.findall("[A-Za-z0-9]+", picker))[:_MAX_HINT_LENGTH]
    digest = hashlib.sha512(picker.encode(errors="surrogatepass")).hexdigest()
    return f"{hint}-{digest}"[: _MAX_PLAIN_LENGTH + 1]
