"""What pickers report: a pick is begun, done, or was done with another quantity."""

import math

from opp_stream.domain.inputs import PickConfirmed, PickStarted, Refusal
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.state.account import account_of
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import PickRecord
from opp_stream.horizon.state.site_state import SiteState


def start(state: SiteState, event: PickStarted, now: Ticks) -> None:
    pick = _instruction(state, event.instruction_id)
    if pick.state == "withdrawn" or (pick.state == "open" and pick.started_at is None):
        pick.started_at = now


def confirm(state: SiteState, event: PickConfirmed, timing: Timing, now: Ticks) -> None:
    """The shelf and the order end up as if the last confirmation had been the only one."""
    pick = _instruction(state, event.instruction_id)
    source, units = _source(state, pick, event), event.quantity
    if pick.confirmed and (units, source) == (pick.units, pick.source):
        return
    earliest, recency = _earliest(state, pick), timing.against(pick.confirmation)
    is_slow_clock = recency is Recency.UNCLEAR and timing.at < earliest
    if recency is not Recency.NEWER and not is_slow_clock:
        if recency is not Recency.REPLAY:
            note = f"A confirmation of {units} for line {pick.line} lost to a later one."
            state.store.orders[pick.order_id].add_note(note)
        return
    # A correction, or a confirmation after the plan's clock, is about the same trip to the shelf.
    at = min(timing.not_before(earliest), pick.picked_at or math.inf)
    looked_at = at if pick.confirmed else timing.not_before(earliest)
    if pick.confirmed or not pick.booked or (units, source) != (pick.picked, pick.source):
        state.inventory.book(pick, units, source, at, now)
    pick.confirmed, pick.confirmation = True, timing.following(pick.confirmation)
    if _ran_out(state, pick):
        state.inventory.found_empty(pick, looked_at, timing, now)


def _instruction(state: SiteState, instruction_id: str) -> PickRecord:
    pick = state.store.picks.get(instruction_id)
    if pick is None:
        raise Refusal("unknown_reference", f"No instruction {instruction_id!r} is known.")
    return pick


def _earliest(state: SiteState, pick: PickRecord) -> Ticks:
    """No picker can have been at the shelf for this pick before then."""
    container = state.store.containers[pick.container_id]
    travel = state.crew.layout.travel.get(pick.buffer, 0)
    return max(pick.opened_at, container.release + travel)


def _source(state: SiteState, pick: PickRecord, event: PickConfirmed) -> str:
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


def _ran_out(state: SiteState, pick: PickRecord) -> bool:
    """A picker who stops short because the order was cut has not found the shelf empty."""
    container = state.store.containers[pick.container_id]
    if pick.picked >= pick.quantity or container.cancelled or container.cleared:
        return False
    account = account_of(state.store, pick)
    return pick.picked < (pick.quantity if pick.wanted is None else pick.wanted) and (
        account.picked_units < account.wanted
    )
