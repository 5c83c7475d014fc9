"""The lists that stations and the board read: a picker's, the depot's, and all orders."""

from collections.abc import Iterator
from itertools import groupby

from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.output.publisher import instruction_of, release_of
from opp_stream.horizon.output.view_builder import picker_view
from opp_stream.horizon.output.views import DepotRow, OrderRow, PickerListView, UpcomingRow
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
    if picker not in state.crew.roster:
        return None
    own = state.store.picks_by[picker].values()
    picks = [pick for pick in own if pick.state == "open"]
    picks += sorted((p for p in own if p.state == "done"), key=lambda p: p.end)[-_RECENT:]
    picks += [pick for pick in own if pick.state == "withdrawn"][-_RECENT:]
    instructions = [instruction_of(state, pick) for pick in picks]
    return PickerListView(picker_view(state, picker, now), instructions)


def depot_list(state: SiteState) -> list[DepotRow]:
    withdrawn = [container for container in state.store.containers.values() if container.withdrawn]
    unseen = [c for c in state.belt.riding.values() if _is_unseen(state, c)]
    return [DepotRow(release_of(state, c), c.tote_id) for c in unseen + withdrawn[-_RECENT:]]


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


def _is_unseen(state: SiteState, container: ContainerRecord) -> bool:
    return bool(state.store.open_picks(container)) and not container.heard_at
