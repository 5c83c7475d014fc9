"""What metrics and web pages need of a running worker.

Everything here is called on the worker's event loop, so it must answer from memory.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from opp_stream.domain.outputs import Outlook
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.output.views import (
    DepotRow,
    Gauges,
    OrderRow,
    OrderView,
    PickerListView,
    SiteView,
    UpcomingRow,
)


class PlannerViews(Protocol):
    """The read-only side of a site's planner."""

    @property
    def conveyor_running(self) -> bool: ...

    def gauges(self, now: Ticks) -> Gauges: ...

    def view(self, now: Ticks) -> SiteView: ...

    def outlook(self) -> Outlook | None: ...

    def find(self, order_id: str) -> OrderView | None: ...

    def order_rows(self) -> Iterable[OrderRow]: ...

    def picker_list(self, picker: str) -> PickerListView | None: ...

    def depot_list(self, now: Ticks) -> Sequence[DepotRow]: ...

    def launched(self) -> Sequence[DepotRow]: ...

    def upcoming(self, now: Ticks) -> Sequence[UpcomingRow]: ...

    @property
    def totes_in_use(self) -> Sequence[str]: ...


class Worker(Protocol):
    @property
    def sites(self) -> Mapping[str, Site]:
        """Every configured site by id, whichever worker owns it."""

    @property
    def speed(self) -> float:
        """Seconds on the planner's clock for each second of wall time."""

    def now(self) -> Ticks:
        """The instant on the planner's clock."""

    def planner(self, site_id: str) -> PlannerViews | None:
        """The site's planner, if this worker owns the site and has loaded it."""

    def owner_url(self, site_id: str) -> str | None:
        """The HTTP address of the other worker that owns the site, if one is known to."""

    def lag(self) -> Mapping[tuple[str, int], int]:
        """Records not yet handled, by topic and partition, for this worker's partitions."""

    def why_unhealthy(self) -> str | None:
        """Why this process should be restarted; None if it should not."""

    def why_not_ready(self) -> str | None:
        """What this worker is waiting for; None once it has joined and loaded its sites."""
