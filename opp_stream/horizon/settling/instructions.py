"""Changes the instructions of frozen containers: finishes, withdraws, hands over or adds one."""

from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from functools import cached_property

from opp_stream.domain.outputs import WithdrawalCause
from opp_stream.domain.packing import fits_one_container
from opp_stream.domain.site import Location
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.account import LineAccount, account_of
from opp_stream.horizon.state.obstacles import item_of
from opp_stream.horizon.state.records import ContainerRecord, OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState


def finish(state: SiteState, pick: PickRecord, now: Ticks) -> None:
    """Make a pick done. One that no confirmation has booked is booked in full."""
    if not pick.booked:
        state.inventory.book(pick, pick.quantity, pick.source, pick.picked_at or pick.end, now)
    state.belt.finish(pick, now)


def withdraw(state: SiteState, pick: PickRecord, cause: WithdrawalCause, now: Ticks) -> None:
    state.belt.open_route(state.store.containers[pick.container_id], now)
    state.inventory.free(pick)
    pick.state, pick.cause, pick.started_at = "withdrawn", cause, None


def hand_over(state: SiteState, pick: PickRecord, picker: str, now: Ticks) -> None:
    """Give a pick to a colleague at its buffer. Its container's route and its stock stay."""
    name = state.store.new_id("I", now)
    new = replace(
        pick, id=name, replaces=pick.id, picker=picker, revision=0, retimed=0, opened_at=now
    )
    pick.state, pick.cause, pick.handed_to = "withdrawn", "picker_changed", picker
    state.store.add(new)


def reopen(state: SiteState, pick: PickRecord, now: Ticks) -> bool:
    """Undo a withdrawal that came too late for its picker, if the pick is still of use."""
    container, account = state.store.containers[pick.container_id], account_of(state.store, pick)
    # The picker need not be at work: the news that they have left can overtake that of their pick.
    is_known = pick.picker in state.crew.roster and pick.buffer in state.crew.layout.travel
    is_on_belt = state.belt.carries(container, now) and not state.belt.at_depot(container, now)
    is_wanted = account.picked_units < account.wanted and not container.cancelled
    is_overtaken = any(o.root == pick.root and o.started_at for o in account.open_picks)
    if not (is_known and is_on_belt and is_wanted) or is_overtaken:
        return False
    state.belt.open_route(container, now)
    container.exit_at = None
    pick.state, pick.cause, pick.handed_to = "open", None, None
    state.inventory.reserve(pick.location, pick.sku, pick.quantity)
    state.belt.follow_start(pick, now)
    return True


def is_movable(state: SiteState, pick: PickRecord) -> bool:
    """Not one that is in hand, nor one whose container left the belt: it is most likely done."""
    container = state.store.containers[pick.container_id]
    return (pick.started_at is None or container.awaits_scan) and container.exit_at is None


def may_be_in_hand(state: SiteState, pick: PickRecord, now: Ticks) -> bool:
    """A terminal need not send `pick_started`, so a pick whose turn has come counts as begun."""
    start = state.eta.latest.times.get(pick.id, (pick.start, pick.end))[0]
    is_its_turn = start - pick.standard <= now <= start + 2 * pick.standard
    return is_its_turn and not pick.held and state.belt.has_reached(pick, now)


class ContainerLoader:
    """Puts units into an order's containers that are on the belt and have room."""

    def __init__(self, state: SiteState, order: OrderRecord, now: Ticks) -> None:
        self._state, self._order, self._now = state, order, now
        self._containers = [
            container
            for container in state.store.containers_of(order)
            if state.belt.can_reroute(container, now)
        ]

    def detour(self, account: LineAccount, place: Location) -> int:
        """The nearer along the belt the better: what lies behind a container costs a lap."""
        for container in self._by_preference(account)[:1]:
            return self._state.belt.loop.stops_until(container.buffer, container.move, place.buffer)
        return 0

    def load(self, account: LineAccount, place: Location, units: int) -> None:
        """What finds no room is reserved for a new container."""
        for container in self._by_preference(account):
            if units and (fitting := self._room(container, account, place, units)):
                self._add(container, account, place, fitting)
                units -= fitting
        if units:
            account.reserved[place.id] = account.reserved.get(place.id, 0) + units

    def _by_preference(self, account: LineAccount) -> list[ContainerRecord]:
        """First the container that lost the units, then the newest, which has farthest to go."""
        lost = {pick.container_id for pick in self._unreplaced(account)}
        return sorted(self._containers, key=lambda c: (c.id not in lost, c.stuck, -c.release))

    def _unreplaced(self, account: LineAccount) -> list[PickRecord]:
        """Its withdrawn and short picks, but for those that earlier changes have made good."""
        replaced = {pick.replaces for pick in account.instructions if pick.revision}
        lost = (pick for pick in account.instructions if pick.units < pick.quantity)
        return [pick for pick in lost if pick.id not in replaced]

    def _mergeable_pick(
        self, container: ContainerRecord, account: LineAccount, place: Location
    ) -> PickRecord | None:
        """An open pick that can take more units, so that the picker reaches into the bin once."""
        for pick in account.open_picks:
            same = (pick.container_id, pick.location) == (container.id, place.id)
            is_far = is_movable(self._state, pick) and not self._state.belt.has_reached(
                pick, self._now
            )
            if same and is_far:
                return pick
        return None

    def _room(
        self, container: ContainerRecord, account: LineAccount, place: Location, units: int
    ) -> int:
        state, layout = self._state, self._state.crew.layout
        if not (layout.max_lines or layout.max_litres or layout.max_kg):
            return units
        contents = [pick for pick in state.store.picks_in[container.id] if pick.units]
        if layout.max_lines and len(contents) >= layout.max_lines:
            # The rest of a short pick takes no place of its own.
            is_rest = any(pick in contents for pick in self._unreplaced(account))
            if not is_rest and not self._mergeable_pick(container, account, place):
                return 0
        items = [item_of(state, pick.sku, pick.units) for pick in contents]

        def overfills(quantity: int) -> bool:
            return not fits_one_container(layout, [*items, item_of(state, place.sku, quantity)])

        return bisect_left(range(1, units + 1), True, key=overfills)

    def _add(
        self, container: ContainerRecord, account: LineAccount, place: Location, units: int
    ) -> None:
        state, store, now = self._state, self._state.store, self._now
        state.belt.open_route(container, now)
        container.exit_at = None
        if old := self._mergeable_pick(container, account, place):
            withdraw(state, old, "changed", now)
            units += old.quantity
        lost = sorted(self._unreplaced(account), key=lambda p: p.container_id == container.id)
        old = old or next(reversed(lost), None)
        standard = state.crew.layout.pick_ticks(units, account.line.pick_seconds)
        if old and self._takes_turn_of(old, container, place):
            start, visit = max(now, old.start), max(0, old.end - old.start - old.standard)
        else:
            start, visit = now, state.crew.layout.visit
            state.belt.rerouted.add(container.id)
        name = store.new_id("I", now)
        pick = PickRecord(
            id=name,
            root=old.root if old else name,
            replaces=old.id if old else None,
            container_id=container.id,
            order_id=self._order.id,
            line=account.line.line,
            line_id=account.line.line_id,
            sku=place.sku,
            quantity=units,
            location=place.id,
            buffer=place.buffer,
            picker=self._picker_at(place.buffer, old),
            standard=standard,
            opened_at=now,
            start=start,
            end=start + standard + min(visit, state.crew.layout.visit),
        )
        if old and old.cause == "picker_changed" and old.picker != pick.picker:
            old.handed_to = pick.picker
        self._work[pick.picker] += standard
        account.instructions.append(pick)
        store.add(pick)
        state.inventory.reserve(place.id, place.sku, units)

    def _takes_turn_of(self, old: PickRecord, container: ContainerRecord, place: Location) -> bool:
        """Whether a new pick steps in for one that has just been withdrawn at the same stop."""
        is_same_stop = (old.container_id, old.buffer) == (container.id, place.buffer)
        is_news = not old.revision or self._state.store.has_changed(old, ["state"])
        return is_same_stop and old.state == "withdrawn" and is_news

    def _picker_at(self, buffer: str, old: PickRecord | None) -> str:
        if old and self._state.crew.serves(old.picker, buffer):
            return old.picker
        return min(self._state.crew.expected_at(buffer), key=self._work.__getitem__)

    @cached_property
    def _work(self) -> Counter[str]:
        work: Counter[str] = Counter()
        for container in self._state.belt.riding.values():
            for pick in self._state.store.open_picks(container):
                work[pick.picker] += pick.standard
        return work
