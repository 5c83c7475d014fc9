"""The one pass that follows every change: stock, accounts, routes, and then the orders' ends."""

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.settling import instructions, lifecycle, sharing
from opp_stream.horizon.settling.reconcile import reconcile
from opp_stream.horizon.state.changes import Before
from opp_stream.horizon.state.obstacles import has_obstacle, obstacle
from opp_stream.horizon.state.records import (
    ContainerRecord,
    DefinitionRecord,
    LocationRecord,
    OrderRecord,
    PickerRecord,
    PickRecord,
    SiteRecord,
)
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.horizon.state.store import Changes

_HOLDS = frozenset({"not_before", "hold", "status_hold"})
_BEARS_ON_ACCOUNT = _HOLDS | {"attempt", "lines", "cancelled", "priority", "picked_before"}


def settle(state: SiteState, now: Ticks) -> None:
    """Bring instructions, reservations, the plan and the orders into line with the facts."""
    _Pass(state, now).run()


def settle_after_restart(state: SiteState, now: Ticks) -> None:
    """Solve what a restart forgot, and fit open work to a site file that may be new."""
    store, settling = state.store, _Pass(state, now)
    if state.backlog.waved:
        state.plan.redo(now)
    for pick in list(store.picks.values()):
        if pick.confirmed and pick.state == "open" and not state.belt.keeps_to_plan:
            settling.finish(pick)
    for record in store.locations.values():
        record.counted_at = min(record.counted_at, now + 1)  # Format 1 believed fast clocks.
    for order in store.orders.values():
        if order.finished_at is None:
            store.review(order)
            if _may_be_blocked(state, order):
                settling.unbalanced[order] = None
    settling.reassign()
    state.inventory.freed.update(state.locations.stocked_sku(sku) for sku in state.shortages.skus)
    state.inventory.unannounced.update(dict.fromkeys(store.alerts))
    settling.run()


def _may_be_blocked(state: SiteState, order: OrderRecord) -> bool:
    if order.pending is None:
        return bool(order.shortfalls) or has_obstacle(state, order)
    return any(obstacle(state, order, allocation) for allocation in order.pending)


class _Pass:
    def __init__(self, state: SiteState, now: Ticks) -> None:
        self._state, self._store, self._now = state, state.store, now
        self.unbalanced: dict[OrderRecord, None] = {}
        """Orders whose accounts must be reconciled."""
        self._more_urgent: list[OrderRecord] = []
        self._emptied: list[ContainerRecord] = []
        """Containers that may have had their last pick."""

    def run(self) -> None:
        state, now = self._state, self._now
        self._follow_timers()
        changes = self._store.take_unsettled()
        self._follow(changes)
        for order in sorted(self.unbalanced, key=lambda order: order.urgency):
            reconcile(state, order, now)
        for order in self._more_urgent if state.inventory.all_holders else ():
            sharing.make_way(state, order, now)
        sharing.share_stock(state, now)
        state.belt.update_routes(now)
        for container in self._emptied:
            state.belt.send_to_exit(container, now)
        # What this pass has changed is in balance already, but may have ended an order.
        for order in self._store.orders_touched_by(changes | self._store.take_unsettled()):
            lifecycle.review(state, order, now)
        self._store.take_unsettled()

    def finish(self, pick: PickRecord) -> None:
        container = self._store.containers[pick.container_id]
        instructions.finish(self._state, pick, self._now)
        self._state.eta.note_progress(container)
        self._emptied.append(container)

    def reassign(self) -> None:
        """Give absent pickers' work to a colleague or another location. The rest waits for them."""
        state, crew = self._state, self._state.crew
        for container in state.belt.riding.values():
            for pick in self._store.open_picks(container):
                if not crew.serves(pick.picker, pick.buffer):
                    self.unbalanced[self._store.orders[pick.order_id]] = None
        for location, holders in state.inventory.holders.items():
            if holders and not crew.layout.pickers_at(state.locations.by_id[location].buffer):
                self.unbalanced.update(holders)

    def _follow_timers(self) -> None:
        for order_id in self._state.timers.take_due(self._now):
            if order := self._store.orders.get(order_id):
                self._store.review(order)
                if order.not_before is not None and order.not_before <= self._now:
                    order.not_before = None
                if any(map(self._state.given_up_at, self._store.picks_of(order))):
                    self.unbalanced[order] = None

    def _follow(self, changes: Changes) -> None:
        for record, before in changes.items():
            match record:
                case OrderRecord() if not _BEARS_ON_ACCOUNT.isdisjoint(before):
                    self._follow_order(record, before)
                case PickRecord() if before:
                    self._follow_pick(record, before)
                case ContainerRecord() if before:
                    self._follow_container(record, before)
                case PickerRecord():
                    self._follow_picker(record)
                case DefinitionRecord() if before.keys() != {"timing"}:
                    self._follow_definition(record)
                case LocationRecord() if "found_empty" in before and record.found_empty:
                    self._state.plan.redo(self._now)
                case SiteRecord() if "stopped_at" in before:
                    self._follow_belt(before["stopped_at"])

    def _follow_order(self, order: OrderRecord, before: Before) -> None:
        state = self._state
        self.unbalanced[order] = None
        if order.status is not None:  # What it had a claim on may now serve others.
            state.inventory.freed.update(line.sku for line in before.get("lines", order.lines))
        is_let_go = not _HOLDS.isdisjoint(before) and not order.is_held
        if is_let_go:
            order.accepted_at = self._now
        if "attempt" in before:
            lifecycle.take_up(state, order, self._now)
        if "attempt" in before or "priority" in before:
            state.backlog.remove(order)
            state.plan.drop(order.id)
            order.waved = False
            self._more_urgent += [order] if order.priority or order.due is not None else []
        if (is_let_go or "priority" in before) and "attempt" not in before:
            state.plan.redo(self._now)

    def _follow_pick(self, pick: PickRecord, before: Before) -> None:
        state, is_upset = self._state, "removed" in before
        if "started_at" in before and pick.started_at is None:
            is_upset |= pick.state == "open"
        elif "started_at" in before and pick.state == "withdrawn" and not pick.booked:
            is_upset |= instructions.reopen(state, pick, self._now)
        elif "started_at" in before and pick.state == "open":
            state.belt.follow_start(pick, self._now)
        if "confirmation" in before:
            is_exception = not _is_as_planned(pick, is_first="confirmed" in before)
            is_upset |= is_exception
            if pick.state != "done" and (is_exception or not state.belt.keeps_to_plan):
                self.finish(pick)
        if is_upset:
            self.unbalanced[self._store.orders[pick.order_id]] = None

    def _follow_container(self, container: ContainerRecord, before: Before) -> None:
        state = self._state
        has_moved = "buffer" in before or container.buffer is None
        if "heard_at" in before and has_moved and not container.gone:
            state.eta.note_progress(container)
        if "awaits_scan" in before and "release" in before and container.launched:
            state.depot.learn(before["release"], container.release)
        state.belt.disturbed |= "awaits_scan" in before
        if not before.keys().isdisjoint(("cancelled", "cleared", "lost")):
            for order in self._store.orders_in(container):
                self.unbalanced[order] = None
                if "cleared" in before or "lost" in before:
                    lifecycle.follow_clearing(state, order, container, self._now)

    def _follow_picker(self, picker: PickerRecord) -> None:
        state, crew = self._state, self._state.crew
        at_work, expected = crew.layout.pickers, crew.expected
        crew.refresh()
        if (crew.layout.pickers, crew.expected) == (at_work, expected):
            return
        if picker.id not in at_work:
            state.activity.note_free(picker.id, self._now)
        self.reassign()
        state.belt.disturbed = True
        state.plan.redo(self._now)
        staffed = {buffer for buffer, own in crew.expected.items() if own and not expected[buffer]}
        places = state.locations.by_id.values() if staffed else ()
        state.inventory.freed.update(place.sku for place in places if place.buffer in staffed)
        for container in state.belt.riding.values():
            for pick in self._store.open_picks(container):
                pick.opened_at = self._now if pick.held else pick.opened_at
        self._review_the_belt()

    def _follow_definition(self, definition: DefinitionRecord) -> None:
        state, location = self._state, definition.id
        state.inventory.freed.add(definition.sku)
        state.plan.changed_locations.add(location)
        state.plan.drop_users({location}, self._now)
        self.unbalanced.update(state.inventory.holders[location])
        for pick in self._store.picks_from[location].values():
            if pick.state == "open":
                self.unbalanced[self._store.orders[pick.order_id]] = None

    def _follow_belt(self, stopped_at: Ticks | None) -> None:
        state = self._state
        if stopped_at is not None and state.belt.running:
            state.belt.restart(stopped_at, self._now)
            state.plan.delay += self._now - stopped_at
            state.plan.redo(self._now)
            state.eta.reset_stuck_timers()
        self._review_the_belt()

    def _review_the_belt(self) -> None:
        for container in self._state.belt.riding.values():
            for order in self._store.orders_in(container):
                self._store.review(order)


def _is_as_planned(pick: PickRecord, *, is_first: bool) -> bool:
    """Whether a confirmation leaves its order's account as it was."""
    is_in_full = (pick.picked, pick.source) == (pick.quantity, pick.location)
    is_usual = pick.state != "withdrawn" and not pick.held and pick.wanted is None
    return is_first and is_in_full and is_usual
