"""What the belt reports: scans of containers and totes, a cleared container, a stop."""

import re

from opp_stream.domain.inputs import (
    ContainerCleared,
    ContainerSeen,
    ConveyorStatus,
    LaunchUndone,
    Refusal,
)
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.handlers.traces import takes_effect
from opp_stream.horizon.state.recency import Timing
from opp_stream.horizon.state.records import ContainerRecord
from opp_stream.horizon.state.site_state import SiteState


def scan(state: SiteState, event: ContainerSeen, timing: Timing, now: Ticks) -> None:
    if event.at not in ("depot", "exit", *state.belt.loop.buffers):
        raise Refusal("unknown_reference", f"The site has no scan point {event.at!r}.")
    container = _scanned(state, event, now)
    if container is None:
        return
    frozen_at = min(pick.opened_at for pick in state.store.picks_in[container.id])
    earliest = frozen_at if event.at == "depot" else container.release
    at = min(int(timing.not_before(earliest)), now)
    if event.at == "exit" and timing.is_late:  # A slow scanner must not leave it on the belt.
        at = max(at, container.heard_at)
    is_current = container.tote_id is None or at >= container.heard_at
    if is_current and event.tote_id not in (None, container.tote_id) and not container.withdrawn:
        _bind(state, container, event.tote_id or "", now)
    state.belt.follow_scan(container, event.at, at, now)


def undo_launch(state: SiteState, event: LaunchUndone, now: Ticks) -> None:
    container = _container(state, event.container_id)
    if state.belt.is_past_depot(container):
        detail = f"Container {container.id} has been seen past the depot; clear it instead."
        raise Refusal("already_released", detail)
    container.tote_id = None
    state.belt.return_to_depot(container, now, awaits_scan=state.depot.scans)


def clear(state: SiteState, event: ContainerCleared, now: Ticks) -> None:
    """Goods that are at hand still count for their order."""
    container = _container(state, event.container_id)
    container.cleared, container.lost = True, container.lost or event.lost
    if not container.gone and not state.belt.at_depot(container, now):
        state.belt.take_off(container, state.belt.time(now))


def switch(state: SiteState, event: ConveyorStatus, timing: Timing, now: Ticks) -> None:
    record = state.store.site_record
    if takes_effect(timing, record.conveyor_reported, "the conveyor"):
        record.conveyor_reported = timing.following(record.conveyor_reported)
        if event.running != state.belt.running:
            record.stopped_at = None if event.running else now


def _container(state: SiteState, container_id: str) -> ContainerRecord:
    if container_id not in state.store.containers:
        raise Refusal("unknown_reference", f"No container {container_id!r} is known.")
    return state.store.containers[container_id]


def _scanned(state: SiteState, event: ContainerSeen, now: Ticks) -> ContainerRecord | None:
    """The container meant; None for a tote whose container has just left the belt."""
    if event.container_id is not None:
        return _container(state, event.container_id)
    container = state.store.totes.get(event.tote_id or "")
    if container and state.belt.carries(container, now):
        return container
    if container and event.at != "depot":
        return container if container.withdrawn or state.store.open_picks(container) else None
    raise Refusal("unknown_reference", f"The tote {event.tote_id!r} is bound to no container.")


def _bind(state: SiteState, container: ContainerRecord, tote_id: str, now: Ticks) -> None:
    """A tote belongs to one container at a time. One that is still being filled keeps it."""
    if tote_id != container.id and (what := _what_else_it_is(state, tote_id)):
        raise Refusal("invalid", f"The code that was scanned as a tote {what}.")
    if holder := state.store.totes.get(tote_id):
        if state.belt.is_being_filled(holder):
            raise Refusal(
                "tote_in_use",
                f"The tote {tote_id!r} is in use as container {holder.id} of order "
                f"{holder.order_id!r}, so it was not bound to container {container.id} of order "
                f"{container.order_id!r}.",
            )
        holder.tote_id = None
        if not state.store.open_picks(holder) and state.belt.carries(holder, now):
            state.belt.take_off(holder, state.belt.time(now))
    container.tote_id = tote_id


def _what_else_it_is(state: SiteState, code: str) -> str | None:
    """The code itself is never repeated, as a sign-in link holds a token."""
    if re.fullmatch(rf"C\d+-{state.store.site_record.era}", code):
        return "is the label of another container"
    if pattern := state.site.containers.tote_pattern:
        return None if re.fullmatch(pattern, code) else "does not match containers.tote_pattern"
    if state.locations.is_product_code(code):
        return "is a product's"
    if code in state.locations.by_id:
        return "is a location's"
    return "is a link" if "://" in code else None
