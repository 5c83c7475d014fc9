"""Ends an order, takes it up again, and sets the time at which it must next be looked at."""

from opp_stream.domain.ticks import Ticks, to_seconds
from opp_stream.horizon.state import reservations
from opp_stream.horizon.state.records import ContainerRecord, OrderRecord
from opp_stream.horizon.state.site_state import SiteState


def review(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    """Follow a change to an order, to its picks or to its containers."""
    if order.released:
        _recount_parts(state, order)
    stage = state.stage(order, now)
    if stage == "accepted" or stage == "released":
        if order.finished_at is not None:
            state.archive.set_ended(order, None)
        state.timers.set(order.id, _next_change(state, order, now))
    elif order.finished_at is None:
        state.archive.set_ended(order, now)
        state.timers.set(order.id, None)
        effects = state.store.effects
        effects.outcomes[stage] += 1
        ends = [pick.end for pick in state.store.picks_of(order) if pick.state == "done"]
        if ends and stage != "cancelled":
            effects.lead_seconds.append(to_seconds(max(0, max(ends) - order.accepted_at)))


def take_up(state: SiteState, order: OrderRecord, now: Ticks) -> None:
    """Open an order afresh, so that all that it lacks is looked for and waited for."""
    state.shortages.record(order, (), now)
    if order.finished_at is not None:
        state.archive.set_ended(order, None)
        order.accepted_at, order.arrival = now, state.store.count("orders")


def follow_clearing(
    state: SiteState, order: OrderRecord, container: ContainerRecord, now: Ticks
) -> None:
    """Say what became of the goods in a container that was taken off. Lost ones are picked anew."""
    picks = [pick for pick in state.store.picks_of(order) if pick.container_id == container.id]
    if not any(pick.picked > pick.removed for pick in picks):
        return
    name = f"Container {container.id}" + (
        f" (tote {container.tote_id})" if container.tote_id else ""
    )
    if container.lost:
        order.add_note(f"{name} was lost with its goods. They no longer count as picked.")
        take_up(state, order, now)
    elif any(pick.reserves_stock for pick in picks):
        order.add_note(f"{name} was taken off the belt. Join its goods with the order's next one.")


def _recount_parts(state: SiteState, order: OrderRecord) -> None:
    """An edit or a shortage can leave an order with more or fewer containers than announced."""
    parts = reservations.parts_of(state, order)
    draft = state.plan.drafts.get(order.id)
    # Until the rest is planned, its number of containers is only a lower bound.
    is_bound = bool(order.pending) and not (draft and draft.slots)
    for container in state.store.containers_of(order):
        is_outdated = container.parts < parts if is_bound else container.parts != parts
        if is_outdated and not (order.cancelled or container.withdrawn or container.lost):
            container.parts, container.route = parts, state.belt.stops(container)


def _next_change(state: SiteState, order: OrderRecord, now: Ticks) -> Ticks | None:
    """When time alone may change an open order."""
    if order.not_before is not None and order.not_before <= now:
        return now
    times = [order.not_before, None if order.due is None else order.due + 1]
    times += order.waits_until.values()
    times += map(state.given_up_at, state.store.picks_of(order))
    if order.shortfalls and state.belt.running:
        times += (container.exit_at for container in state.store.containers_of(order))
    return min((at for at in times if at is not None and at > now), default=None)
