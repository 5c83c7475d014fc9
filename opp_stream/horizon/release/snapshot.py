"""Describes the floor as it stands, for the lookahead."""

from collections.abc import Container, Iterable
from itertools import takewhile

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.release.hand_over import HandOvers
from opp_stream.horizon.state.forecast import HOLD
from opp_stream.horizon.state.records import ContainerRecord, OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.solver.floor_state import FloorState, OnTheBelt, OpenOrder, OpenPick


def snapshot(
    state: SiteState, hand_overs: HandOvers, waiting: Iterable[str], now: Ticks
) -> FloorState:
    """`waiting` names the wave's orders."""
    layout, store = state.crew.layout, state.store
    state.eta.current(now)
    containers, exits, departures = [], [], state.depot.departures(now)
    silent = state.belt.silent_pickers()
    for container in sorted(state.belt.riding.values(), key=lambda container: container.since):
        if container.exit_at is not None:
            exits += [container.exit_at - now] if container.exit_at > now else []
        elif on_its_way := _on_its_way(
            state, hand_overs, container, departures.get(container, container.since), silent, now
        ):
            containers.append(on_its_way)
        else:
            exits.append(HOLD)
    if layout.max_containers:
        # Stuck and held ones must leave the room that the real belt is taken to have.
        places = layout.max_containers
        gone = max(state.belt.written_off(places), exits.count(HOLD) - (places - 1))
        exits = sorted(exits)[: len(exits) - gone]
    order_ids = [*waiting, *(container.order_id for container in containers)]
    depot_busy_until = [leaves_at + state.depot.gap for leaves_at in departures.values()]
    return FloorState(
        orders={name: _open_order(state, store.orders[name], now) for name in order_ids},
        containers=containers,
        exits=exits,
        depot_opens=max([state.depot.gap_ends_at(now), *depot_busy_until]) - now,
        paces={picker: state.activity.pace_of(picker) for picker in layout.pickers},
        places=dict(state.activity.places),
        spread=state.activity.spread,
        pressures=state.plan.day.pressures,
        silent_buffers=state.unattended_buffers(),
    )


def _open_order(state: SiteState, order: OrderRecord, now: Ticks) -> OpenOrder:
    own = {line.line: line.pick_seconds for line in order.lines if line.pick_seconds is not None}
    due = state.plan.target(order.id, order.due)
    return OpenOrder(now - order.accepted_at, None if due is None else due - now, own)


def _on_its_way(
    state: SiteState,
    hand_overs: HandOvers,
    container: ContainerRecord,
    since: Ticks,
    silent: Container[str],
    now: Ticks,
) -> OnTheBelt | None:
    """The container with its picks up to the first that waits for an absent or silent picker."""

    def is_attended(pick: PickRecord) -> bool:
        return state.crew.serves(pick.picker, pick.buffer) and pick.picker not in silent

    picks = list(takewhile(is_attended, state.belt.ahead(container)))
    if container.stuck or not picks:
        return None
    times, arrives, in_hand_for = state.eta.latest.times, None, None
    if container.move != "entered" or container.buffer != picks[0].buffer:
        ride = state.belt.loop.ride(container.buffer, container.move, picks[0].buffer)
        arrives = since + ride - now
    elif picks[0].id in times and times[picks[0].id][0] <= now:
        in_hand_for = now - times[picks[0].id][0]
    choices = hand_overs.choices(container, now)
    shown = [
        OpenPick(p.id, p.line, p.buffer, p.picker, p.standard, choices[p.buffer]) for p in picks
    ]
    shown[0] = shown[0]._replace(in_hand_for=in_hand_for)
    return OnTheBelt(container.order_id, shown, arrives)
