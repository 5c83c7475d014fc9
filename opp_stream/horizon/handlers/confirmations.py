"""What pickers report: a pick is begun, done, or was done with another quantity."""

import math

from opp_stream.domain.inputs import PickConfirmed, PickStarted, Refusal
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.handlers import picking, repair
from opp_stream.horizon.handlers.reconcile import reconcile
from opp_stream.horizon.state.account import LineAccount, accounts_of
from opp_stream.horizon.state.clocks import Timing
from opp_stream.horizon.state.records import PickRecord
from opp_stream.horizon.state.site_state import State


def start(state: State, event: PickStarted, now: Ticks) -> None:
    pick = _instruction(state, event.instruction_id)
    is_reopened = pick.state == "withdrawn" and _is_still_of_use(state, pick, now)
    if is_reopened:
        repair.reopen(state, pick, now)
    if pick.state == "open" and pick.started_at is None:
        pick.started_at = now
        state.store.save(pick)
        container = state.store.containers[pick.container_id]
        is_known = (container.buffer, container.move) == (pick.buffer, "entered")
        if not (is_known or state.belt.open_loop or container.exit_at is not None):
            state.belt.saw(container, pick.buffer, now)
        state.store.mark_status_stale(state.store.order_of(pick))
    if is_reopened:
        reconcile(state, state.store.order_of(pick), now)


def confirm(state: State, event: PickConfirmed, timing: Timing, now: Ticks) -> None:
    """The shelf and the order end up as if the last confirmation had been the only one."""
    pick = _instruction(state, event.instruction_id)
    source, units = _source(state, pick, event), event.quantity
    earliest = _earliest(state, pick)
    if pick.confirmed and (units, source) == (pick.units, pick.source):
        return
    if timing.is_probably_older(pick.confirmation):
        return
    if timing.is_older(pick.confirmation) and timing.at >= earliest:
        return
    # A correction, or a confirmation after the plan's clock, is about the same trip to the shelf.
    at = min(timing.not_before(earliest), pick.picked_at or math.inf)
    looked_at = at if pick.confirmed else timing.not_before(earliest)
    as_planned = (units, source) == (pick.quantity, pick.location)
    is_exception = not as_planned or pick.state == "withdrawn" or pick.confirmed or pick.held
    pick.confirmed, pick.confirmation = True, timing.following(pick.confirmation)
    state.store.save(pick)
    if state.belt.open_loop and not is_exception:
        pick.picked_at = at if pick.state == "open" else pick.picked_at
        return

    picking.book(state, pick, units, at, now, source)
    if is_exception:
        if _ran_out(state, pick):
            state.inventory.found_empty(pick, looked_at, timing, now)
            state.plan.redo(now)
        reconcile(state, state.store.order_of(pick), now)
        state.belt.end_changes(now)
    state.belt.send_to_exit(state.store.containers[pick.container_id], now)


def _is_still_of_use(state: State, pick: PickRecord, now: Ticks) -> bool:
    """Whether a withdrawn pick that its picker has begun should stand, in place of any other."""
    container = state.store.containers[pick.container_id]
    # The picker need not be at work: the news that they have left can overtake that of their pick.
    is_known = pick.picker in state.crew.roster and pick.buffer in state.crew.layout.travel
    if not (is_known and state.belt.carries(container, now)):
        return False
    account = _account_of(state, pick)
    if account is None or account.picked_units >= account.wanted:
        return False
    family = (other for other in account.instructions if other.root == pick.root)
    is_overtaken = any(other.state == "open" and other.started_at for other in family)
    return not is_overtaken and not state.belt.at_depot(container, now)


def _account_of(state: State, pick: PickRecord) -> LineAccount | None:
    accounts = accounts_of(state.store, state.store.order_of(pick))
    return next((account for account in accounts if pick in account.instructions), None)


def _instruction(state: State, instruction_id: str) -> PickRecord:
    pick = state.store.picks.get(instruction_id)
    if pick is None:
        raise Refusal("unknown_reference", f"No instruction {instruction_id!r} is known.")
    return pick


def _earliest(state: State, pick: PickRecord) -> Ticks:
    """No picker can have been at the shelf for this pick before then."""
    container = state.store.containers[pick.container_id]
    travel = state.crew.layout.travel.get(pick.buffer, 0)
    return max(pick.opened_at, container.release + travel)


def _source(state: State, pick: PickRecord, event: PickConfirmed) -> str:
    """The location to debit. Raises Refusal if a scan shows that the wrong goods were taken."""
    if event.sku is not None and not state.locations.is_code_of(event.sku, pick.sku):
        detail = f"Instruction {pick.id} is for {pick.sku!r}, but {event.sku!r} was scanned."
        raise Refusal("invalid", detail)
    if event.location is None:
        return pick.source
    if (code := state.locations.spelling_of(event.location)) == pick.location:
        return code
    if place := state.locations.holding(code, pick.sku):
        return place.id
    if other := state.locations.by_id.get(code):
        detail = f"Instruction {pick.id} is for {pick.sku!r}, but {other.id} holds {other.sku!r}."
        raise Refusal("invalid", detail)
    raise Refusal("unknown_reference", f"The site has no location {event.location!r}.")


def _ran_out(state: State, pick: PickRecord) -> bool:
    """A picker who stops short because the order was cut has not found the shelf empty."""
    if pick.picked >= pick.quantity:
        return False
    account = _account_of(state, pick)
    return account is not None and account.picked_units < account.wanted
