"""The names of topics, of the consumer group and of transactions, all from one prefix."""

from dataclasses import dataclass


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
    def rejected(self) -> str:
        return f"{self.prefix}.rejected"

    def picks(self, site: str, picker: str) -> str:
        return f"{self.prefix}.picks.{site}.{picker}"

    def releases(self, site: str) -> str:
        return f"{self.prefix}.releases.{site}"

    @property
    def intake_state(self) -> str:
        """How far each partition of the input topics has been read."""
        return f"{self.prefix}.internal.intake"

    def site_orders(self, site: str) -> str:
        """A site's valid orders. They wait here while its backlog is full."""
        return f"{self.prefix}.internal.orders.{site}"

    def site_events(self, site: str) -> str:
        """A site's floor events and cancellations, which never wait."""
        return f"{self.prefix}.internal.events.{site}"

    def site_state(self, site: str) -> str:
        return f"{self.prefix}.internal.state.{site}"

    @property
    def group(self) -> str:
        return f"{self.prefix}.planner"

    def transactional_id(self, lane: str) -> str:
        return f"{self.prefix}.planner.{lane}"
