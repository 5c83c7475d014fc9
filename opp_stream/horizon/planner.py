"""The planner of one site. The service and `LivePlanner` both drive this class."""

import math
from collections.abc import Iterable, Mapping, Sequence

from opp_stream.domain import inputs
from opp_stream.domain.outputs import Outlook, WaveSummary
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.effects import Effects, WaveRequest
from opp_stream.horizon.handlers import receipts
from opp_stream.horizon.handlers.dispatch import record
from opp_stream.horizon.output import lists, view_builder
from opp_stream.horizon.output.outlook import OutlookPublisher
from opp_stream.horizon.output.publisher import publish
from opp_stream.horizon.output.views import (
    DepotRow,
    Gauges,
    OrderRow,
    OrderView,
    PickerListView,
    SiteView,
    UpcomingRow,
)
from opp_stream.horizon.release.closed_loop import ClosedLoop
from opp_stream.horizon.release.open_loop import OpenLoop
from opp_stream.horizon.settling.settle import settle, settle_after_restart
from opp_stream.horizon.state.recency import Stamp, Timing, stamp_of
from opp_stream.horizon.state.restore import restore
from opp_stream.horizon.waves.builder import Mode
from opp_stream.horizon.waves.closing import WaveCycle
from opp_stream.solver.wave import Schedule


class Planner:
    """A state machine without I/O or a clock of its own. No method blocks.

    One step is: any number of `handle` and `accept`, then `advance`, `take_request` and
    `drain`. Take the next step at `wake_at` at the latest. Times are instants in ticks.
    """

    def __init__(
        self, site: Site, records: Mapping[str, bytes] | None = None, speed: float = 1.0
    ) -> None:
        """`records` are those of earlier steps; `speed` is the clock's rate over wall time.

        Raises StateError if the records cannot be read or conflict with the site.
        """
        self.site = site
        self._state = restore(site, records or {})
        self.stock_remarks = self._state.inventory.follow_site_file()
        """For the log: where the site file's stock took effect at this start, and where not."""
        self._mode: Mode = (
            OpenLoop(self._state) if site.feedback == "none" else ClosedLoop(self._state, speed)
        )
        self._waves = WaveCycle(self._state, self._mode, speed)
        self._outlook = OutlookPublisher(self._state)
        self._request: WaveRequest | None = None
        self._now: Ticks = 0
        self._last_arrival: Stamp = 0
        self._started = False
        self._unsettled = bool(records)

    @property
    def backlog(self) -> int:
        return len(self._state.backlog)

    @property
    def wake_at(self) -> Ticks | None:
        if self._unsettled:
            return self._now
        closes_at = self._waves.closes_at(self._now)
        timers = (
            closes_at,
            self._mode.wake_at,
            self._state.timers.next_at,
            self._state.expiries.next_at,
            self._state.archive.wake_at,
            self._outlook.wake_at,
        )
        return min((max(at, self._now + 1) for at in timers if at is not None), default=None)

    def handle(self, message: inputs.Input, now: Ticks, recorded_at: Stamp | None = None) -> None:
        """Take one input. Raises Refusal, having published nothing, if it cannot be taken.

        `recorded_at` stands in for a missing `occurred_at`, and may have a fraction of a tick.
        """
        store = self._state.store
        is_new_order = isinstance(message, inputs.Order) and message.order_id not in store.orders
        now = self._tick(now, catch_up=not is_new_order)
        receipt = receipts.receipt_for(message, now)
        if receipt and receipt.id in store.receipts:
            store.effects.outcomes["duplicate"] += isinstance(message, inputs.Order)
            return
        timing = self._timing(message, now, now if recorded_at is None else recorded_at)
        record(self._state, message, timing, now)
        if receipt:
            store.add(receipt)
        settle(self._state, now)

    def accept(self, request: WaveRequest, schedule: Schedule, now: Ticks) -> None:
        """Take the solver's answer. What has gone stale in it is left for the next wave."""
        now = self._tick(now)
        self._waves.accept(request, schedule, now)
        settle(self._state, now)

    def advance(self, now: Ticks) -> None:
        """Do what is due: follow the floor, release containers, close a wave, publish."""
        state, now = self._state, self._tick(now)
        settle(state, now)
        self._mode.release(now, self._waves.solving)
        settle(state, now)
        if not state.backlog:
            state.plan.redo_at = None
        closes_at = self._waves.closes_at(now)
        if closes_at is not None and closes_at <= now:
            self._request = self._waves.close(now)
            settle(state, now)
        publish(state, self._outlook, now)
        state.archive.sweep(now)
        self._unsettled = False

    def has_order(self, order_id: str) -> bool:
        """Whether the order has come, and is open or still remembered."""
        known = self._state.store.find_order(order_id)
        return known is not None and known.edition is not None

    def take_request(self) -> WaveRequest | None:
        """A wave that has closed. Solve it, and hand the schedule to `accept`."""
        request, self._request = self._request, None
        return request

    def drain(self) -> Effects:
        """All that the step has produced, to be stored in one transaction."""
        if self._unsettled and self._started:
            self.advance(self._now)
        return self._state.store.drain()

    def gauges(self, now: Ticks) -> Gauges:
        return view_builder.gauges(self._state, now)

    def view(self, now: Ticks) -> SiteView:
        return view_builder.site_view(self._state, self._waves.recent, now)

    def recall_waves(self, waves: Iterable[WaveSummary]) -> None:
        """Let `view` list the waves of an earlier run, which the records do not hold."""
        self._waves.recent.extend(waves)

    def outlook(self) -> Outlook | None:
        """The latest that was published; None before the first since the planner started."""
        return self._outlook.latest

    def find(self, order_id: str) -> OrderView | None:
        return view_builder.order_view(self._state, order_id)

    def stock(self) -> dict[tuple[str, str], int]:
        """Units by location and product, where they are limited and need no recount."""
        return view_builder.sure_counts(self._state)

    def order_rows(self) -> Iterable[OrderRow]:
        return lists.order_rows(self._state)

    def picker_list(self, picker: str) -> PickerListView | None:
        return lists.picker_list(self._state, picker, self._now)

    def depot_list(self, now: Ticks) -> Sequence[DepotRow]:
        return lists.depot_list(self._state)

    def launched(self) -> Sequence[DepotRow]:
        """The latest containers on the belt that are known to have left the depot."""
        return lists.launched(self._state)

    def upcoming(self, now: Ticks) -> Sequence[UpcomingRow]:
        """The next containers of the plan, which are not frozen yet and may change."""
        return lists.upcoming(self._state, now)

    @property
    def totes_in_use(self) -> Sequence[str]:
        """Those that no other container can be bound to."""
        return lists.totes_in_use(self._state)

    @property
    def conveyor_running(self) -> bool:
        return self._state.belt.running

    def _tick(self, now: Ticks, catch_up: bool = True) -> Ticks:
        """Move the clock on; one that is set back stands still until it has caught up."""
        self._now = now = max(now, self._now)
        self._unsettled = True
        if not self._started:
            self._started, self._last_arrival = True, self._state.inventory.last_event_at(now)
            self._mode.catch_up(now)
            settle_after_restart(self._state, now)
        if catch_up:
            self._mode.catch_up(now)
        return now

    def _timing(self, message: inputs.Input, now: Ticks, recorded_at: Stamp) -> Timing:
        """No two messages arrive at the same instant, so a count and a pick have an order."""
        sent = recorded_at
        arrived = sent if now <= sent < now + 1 else now
        self._last_arrival = max(arrived, math.nextafter(self._last_arrival, math.inf))
        if message.occurred_at is not None:
            sent = stamp_of(message.occurred_at, self.site.zone, now)
        return Timing(round(sent, 3), self._last_arrival)
