"""Takes back the instructions and reservations that a line no longer wants, or cannot have."""

from opp_stream.domain.outputs import WithdrawalCause
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.settling import instructions, sourcing
from opp_stream.horizon.state.account import LineAccount
from opp_stream.horizon.state.obstacles import obstacle, places_for
from opp_stream.horizon.state.records import OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState


def trim(state: SiteState, order: OrderRecord, account: LineAccount, now: Ticks) -> None:
    """A pick of which only a part is still wanted goes whole. That part is then missing."""
    if not account.coming:
        return
    if account.picked_units >= account.wanted:
        account.reserved.clear()
        for pick in account.open_picks:
            instructions.withdraw(state, pick, _why_not_wanted(account, pick), now)
        return
    usable = _usable(state, order, account)
    for location in list(account.reserved):
        if location not in usable or order.is_held or _is_stranded(state, account, location):
            del account.reserved[location]
    for pick in account.open_picks:
        if cause := _why_it_must_go(state, order, account, pick, usable, now):
            instructions.withdraw(state, pick, cause, now)
    for location, units in account.reserved.items():
        account.reserved[location] = max(0, units + min(0, account.missing))
    for pick in reversed(account.open_picks):
        if account.missing < 0 and _can_spare(state, account, pick, now):
            instructions.withdraw(state, pick, _why_not_wanted(account, pick), now)


def take_back(state: SiteState, account: LineAccount, now: Ticks) -> None:
    """All of the line that nobody has begun, for want of stock."""
    account.reserved.clear()
    for pick in account.open_picks:
        if instructions.is_movable(state, pick):
            instructions.withdraw(state, pick, "no_stock", now)


def mark_surplus(state: SiteState, account: LineAccount) -> None:
    """Say on the picks that could not be lowered, or were just done, how much is still wanted."""
    surplus = max(0, -account.missing)
    for pick in sorted(account.instructions, key=lambda p: not p.reserves_stock):
        if pick.reserves_stock or (pick.booked and state.store.has_changed(pick, ["picked"])):
            spare = min(surplus, pick.units)
            surplus -= spare
            if spare or pick.reserves_stock:  # One that was picked as lowered is no short pick.
                pick.wanted = pick.units - spare if spare else None


def _why_not_wanted(account: LineAccount, pick: PickRecord) -> WithdrawalCause:
    if not account.wanted or account.line.closed:
        return "cancelled"
    return "picked" if _repeats_another(account, pick) else "changed"


def _repeats_another(account: LineAccount, pick: PickRecord) -> bool:
    family = (other for other in account.instructions if other.root == pick.root)
    return any(o is not pick and o.units and (o.picked or o.started_at) for o in family)


def _can_spare(state: SiteState, account: LineAccount, pick: PickRecord, now: Ticks) -> bool:
    """To replace a pick that is in hand with a smaller one could get both picked."""
    if pick.quantity <= -account.missing:
        return True
    return instructions.is_movable(state, pick) and (
        _repeats_another(account, pick) or not instructions.may_be_in_hand(state, pick, now)
    )


def _usable(state: SiteState, order: OrderRecord, account: LineAccount) -> dict[str, str]:
    """The buffer of each location that may go on serving the line. Lots must not mix."""
    if obstacle(state, order, account.line):
        return {}
    lots = set() if account.line.allow_split else {entry.location for entry in account.picked}
    places = places_for(state, account.line)
    return {place.id: place.buffer for place in places if not lots or place.id in lots}


def _why_it_must_go(
    state: SiteState,
    order: OrderRecord,
    account: LineAccount,
    pick: PickRecord,
    usable: dict[str, str],
    now: Ticks,
) -> WithdrawalCause | None:
    container = state.store.containers[pick.container_id]
    if container.cancelled or container.cleared:
        return "cancelled" if container.cancelled else "cleared"
    if (until := state.given_up_at(pick)) is not None and until <= now:
        pick.started_at = None
    if order.is_held and state.belt.at_depot(container, now):
        return "held"
    if not instructions.is_movable(state, pick):
        return None
    if usable.get(pick.location) != pick.buffer:
        return "changed"
    if state.crew.serves(pick.picker, pick.buffer):
        return None
    has_colleague = bool(state.crew.layout.pickers_at(pick.buffer))
    is_gone = pick.picker not in state.crew.expected_at(pick.buffer)
    is_moved = has_colleague or is_gone or _is_stranded(state, account, pick.location)
    return "picker_changed" if is_moved else None


def _is_stranded(state: SiteState, account: LineAccount, location: str) -> bool:
    """Whether a location's pickers are away, while another could give the same units."""
    if state.locations.by_id[location].buffer not in state.crew.paused:
        return False
    if not account.line.allow_split and sourcing.is_committed(state, account):
        return False
    return any(
        place.buffer not in state.crew.paused
        and state.inventory.available(place.id) >= account.coming
        for place in places_for(state, account.line)
    )
