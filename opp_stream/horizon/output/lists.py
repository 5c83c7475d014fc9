"""The lists that stations and the board read: a picker's, the depot's, and all orders."""

from collections.abc import Iterator
from itertools import groupby

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.output.publisher import instruction_of, release_of
from opp_stream.horizon.output.view_builder import picker_view
from opp_stream.horizon.output.views import DepotRow, OrderRow, PickerListView, StopRow, UpcomingRow
from opp_stream.horizon.state.records import ContainerRecord
from opp_stream.horizon.state.site_state import SiteState

_UPCOMING = 5
_RECENT = 20
"""Finished picks, or withdrawn containers, that a list keeps."""


def order_rows(state: SiteState) -> Iterator[OrderRow]:
    for order in state.store.orders.values():
        if order.status:
            yield OrderRow(order.status, len(order.lines), order.priority, order.due)


def picker_list(state: SiteState, picker: str, now: Ticks) -> PickerListView | None:
    """A picker's open and latest picks, and the stops of colleagues; None for an unknown one."""
    if picker not in state.crew.roster:
        return None
    own = state.store.picks_by[picker].values()
    to_do = [pick for pick in own if pick.state == "open"]
    done = sorted((p for p in own if p.state == "done"), key=lambda p: p.picked_at or p.end)
    withdrawn = [pick for pick in own if pick.state == "withdrawn"]
    picks = [*to_do, *done[-_RECENT:], *withdrawn[-_RECENT:]]
    return PickerListView(
        picker_view(state, picker, now),
        instructions=[instruction_of(state, pick) for pick in picks],
        confirmed=[pick.id for pick in to_do if pick.confirmed],
        other_stops=[stop for stop in _stops(state) if stop.picker != picker],
    )


def depot_list(state: SiteState) -> list[DepotRow]:
    """The containers that nobody has seen leave, and the latest that must not."""
    riding, known = state.belt.riding.values(), state.store.containers.values()
    waiting = [c for c in riding if _is_unseen(c) and state.store.open_picks(c)]
    needless = [c for c in known if c.withdrawn or _is_needless(state, c)]
    rows = [DepotRow(release_of(state, c), c.tote_id) for c in waiting]
    for container in needless[-_RECENT:]:
        release = release_of(state, container).model_copy(update={"state": "withdrawn"})
        rows.append(DepotRow(release, container.tote_id))
    return rows


def launched(state: SiteState) -> list[DepotRow]:
    """The latest containers on the belt that are known to have left, oldest first."""
    left = (c for c in state.belt.riding.values() if c.launched and not c.withdrawn)
    return [
        DepotRow(release_of(state, c), c.tote_id, can_undo=not state.belt.is_past_depot(c))
        for c in sorted(left, key=lambda c: c.release)[-_RECENT:]
    ]


def upcoming(state: SiteState, now: Ticks) -> list[UpcomingRow]:
    return [
        UpcomingRow(
            slot.trip.order_id,
            max(now, state.plan.release(slot)) if state.belt.running else None,
            tuple(buffer for buffer, _ in groupby(pick.buffer for pick in slot.trip.picks)),
        )
        for slot in state.plan.slots[:_UPCOMING]
    ]


def totes_in_use(state: SiteState) -> list[str]:
    riding = state.belt.riding.values()
    return [c.tote_id for c in riding if c.tote_id and state.belt.is_being_filled(c)]


def _stops(state: SiteState) -> Iterator[StopRow]:
    for container in state.belt.riding.values():
        stops = dict.fromkeys((p.buffer, p.picker) for p in state.store.open_picks(container))
        about = container.id, container.tote_id, container.order_id
        yield from [StopRow(*about, *stop) for stop in stops] or [StopRow(*about, None, None)]


def _is_unseen(container: ContainerRecord) -> bool:
    return not (container.launched or container.heard_at)


def _is_needless(state: SiteState, container: ContainerRecord) -> bool:
    """A person may launch it long after its time, when the plan takes it to be on the belt."""
    if not _is_unseen(container) and container.id in state.belt.riding:
        return False
    return all(pick.state == "withdrawn" for pick in state.store.picks_in[container.id])
