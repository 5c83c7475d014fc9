"""Everything that the planner knows of one site."""

from dataclasses import replace

from opp_stream.domain.layout import Layout
from opp_stream.domain.outputs import OrderState
from opp_stream.domain.ticks import Ticks, to_ticks
from opp_stream.horizon.state.account import accounts_of, surplus_of
from opp_stream.horizon.state.activity import Activity
from opp_stream.horizon.state.archive import Archive
from opp_stream.horizon.state.backlog import Backlog
from opp_stream.horizon.state.belt_modes import PlannedBelt, ReportedBelt
from opp_stream.horizon.state.crew import Crew
from opp_stream.horizon.state.day_orders import DayOrders
from opp_stream.horizon.state.depot import Depot
from opp_stream.horizon.state.eta import EtaTracker
from opp_stream.horizon.state.inventory import Inventory
from opp_stream.horizon.state.locations import Locations
from opp_stream.horizon.state.loop import Loop
from opp_stream.horizon.state.records import OrderRecord, PickedRecord, PickRecord
from opp_stream.horizon.state.shortages import Shortages
from opp_stream.horizon.state.store import Store
from opp_stream.horizon.state.tentative import Tentative
from opp_stream.horizon.state.timers import Timers


class SiteState:
    """`store` is what is stored. The other parts are built from it."""

    def __init__(self, store: Store, locations: Locations) -> None:
        self.site = store.site
        """As in its file. `locations` and `crew` have the changes since."""
        self.store = store
        self.locations = locations
        self.inventory = Inventory(store, locations)
        self.crew = Crew(store)
        self.activity = Activity(store, self.crew)
        kind_of_belt = PlannedBelt if self.site.feedback == "none" else ReportedBelt
        self.belt = kind_of_belt(store, Loop(self.crew.layout), self.activity)
        self.depot = Depot(store, self.belt)
        self.eta = EtaTracker(store, self.belt, self.depot, self.crew, self.activity)
        self.shortages = Shortages(store, self.inventory, self.belt)
        self.archive = Archive(store, self.belt, self.shortages)
        self.backlog = Backlog(store)
        self.day_orders = DayOrders(store, locations, self.inventory)
        self.plan = Tentative()
        self.timers = Timers()
        self.expiries = Timers()
        """When each open order's published `expected_at` will have passed."""

    def is_open(self, order: OrderRecord, now: Ticks) -> bool:
        """Whether anything is still to be picked for an order, or awaited."""
        if order.cancelled:
            return False
        if order in self.backlog or any(p.state == "open" for p in self.store.picks_of(order)):
            return True
        if order.is_held and order.finished_at is None:
            return any(account.missing > 0 for account in accounts_of(self.store, order))
        return self.shortages.keeps_open(order, now)

    def can_change(self, order: OrderRecord, now: Ticks) -> bool:
        """Whether it is open, or has ended but not yet left the belt."""
        return self.is_open(order, now) or self.shortages.is_on_belt(order, now)

    def has_stock_for(self, order: OrderRecord) -> bool:
        """Whether the shelves have any of what an order lacks."""
        skus = {self.locations.stocked_sku(short.sku) for short in order.shortfalls}
        places = (place for sku in skus for place in self.locations.of(sku))
        return any(self.inventory.available(place.id) > 0 for place in places)

    def stage(self, order: OrderRecord, now: Ticks) -> OrderState:
        if order.cancelled:
            return "cancelled"
        if self.is_open(order, now):
            return "released" if order.released else "accepted"
        if order.shortfalls:
            return "short"
        # Its sender may have called every line shipped before anything was picked here.
        has_units = order.picked_before or any(pick.picked for pick in self.store.picks_of(order))
        has_units = has_units or (order.released and any(line.shipped for line in order.lines))
        return "completed" if has_units else "cancelled"

    def to_put_back(self, order: OrderRecord, now: Ticks) -> list[PickedRecord]:
        """What was picked and will not ship. That is all of a short order that ships complete."""
        is_given_up = order.ship_complete and self.stage(order, now) == "short"
        return surplus_of(self.store, order, everything=is_given_up)

    def plannable_layout(self) -> Layout:
        """The site as a plan may count on it: at the depot's pace, and without silent pickers."""
        layout, silent = self.crew.layout, self.belt.silent_pickers()
        pickers = {name: own for name, own in layout.pickers.items() if name not in silent}
        return replace(layout, pickers=pickers, release_gap=self.depot.gap)

    def unattended_buffers(self) -> frozenset[str]:
        """Those whose pickers are all away or silent. Orders that need one wait."""
        silent, serving = self.belt.silent_pickers(), self.crew.layout.pickers
        theirs = {buffer for picker in silent for buffer in serving.get(picker, ())}
        others = (own for picker, own in serving.items() if picker not in silent)
        return self.crew.paused | theirs.difference(*others) if theirs else self.crew.paused

    def given_up_at(self, pick: PickRecord) -> Ticks | None:
        """A picker who leaves with a pick in hand keeps it until it would count as stuck."""
        if pick.state != "open" or pick.started_at is None:
            return None
        if self.crew.serves(pick.picker, pick.buffer):
            return None
        return pick.started_at + to_ticks(self.site.tracking.stuck_seconds)
