"""Builds a wave for the solver: the orders within the horizon, and what they must avoid."""

import heapq
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean
from typing import TypeAlias

from opp_stream.domain.packing import least_containers
from opp_stream.domain.shortfalls import item_of
from opp_stream.domain.ticks import Ticks, to_seconds
from opp_stream.horizon.release.closed_loop import ClosedLoop
from opp_stream.horizon.release.open_loop import OpenLoop
from opp_stream.horizon.state.account import to_plan
from opp_stream.horizon.state.records import LineRecord, OrderRecord
from opp_stream.horizon.state.site_state import SiteState
from opp_stream.solver.wave import Commitments, Demand, Line, Source, Span, Wave

Mode: TypeAlias = OpenLoop | ClosedLoop

_PACE_WORTH_PLANNING = 0.15
"""A pace this far from the standard is more than noise, and goes into the plan."""
_STARVED_AFTER_BACKLOGS = 3
_SMALL_BACKLOG = 10
"""An order is starving once three backlogs' worth of orders, or 30, have come after it."""
_LARGE_ORDER_CONTAINERS = 50
_LARGE_CONTAINERS_A_WAVE = 1000


def build_wave(
    state: SiteState,
    mode: Mode,
    new: list[OrderRecord],
    fixed: set[str],
    now: Ticks,
    earliest: Ticks,
) -> Wave:
    """`fixed` names the orders that keep their place in the old plan."""
    orders = [order for order in state.backlog.waved.values() if order.id not in fixed] + new
    starving = _starving(state, orders)
    chosen = heapq.nsmallest(
        state.site.waves.horizon_orders + state.plan.waiting,
        orders,
        key=lambda order: (order is not starving, order.urgency),
    )
    demands, paces = [], _paces(state)
    for order in sorted(_with_few_large_orders(state, chosen), key=lambda order: order.arrival):
        due = None if order.due is None else order.due - mode.due_margin - now
        demands.append(
            Demand(
                order_id=order.id,
                lines=tuple(_line(state, allocation, paces) for allocation in to_plan(order)),
                priority=order.priority,
                due=min(due or 0, 0) if order is starving else due,
                weight=mode.weight(now - order.accepted_at),
                ship_complete=order.ship_complete,
            )
        )
    skus = {line.sku for demand in demands for line in demand.lines}
    return Wave(
        layout=state.plannable_layout(),
        demands=demands,
        sources={sku: _sources(state, sku) for sku in skus if state.locations.of(sku)},
        frozen=_commitments(state, mode, now),
        earliest=earliest,
        paused_buffers=state.unattended_buffers(),
        previous=[state.plan.trip(slot, since=now) for slot in state.plan.slots if not slot.fixed],
        flow_weight=mode.flow_weight,
        allow_laps=mode.allows_laps,
        seed=state.site.waves.seed,
        max_iterations=state.site.waves.max_iterations,
        cp_sat=state.site.waves.cp_sat,
    )


def _with_few_large_orders(
    state: SiteState, by_urgency: list[OrderRecord]
) -> Iterator[OrderRecord]:
    """Planning time grows with containers, so large orders queue once a wave has enough of them."""
    room = max(_LARGE_CONTAINERS_A_WAVE, state.site.waves.horizon_orders)
    for order in by_urgency:
        containers = _containers_if_large(state, order)
        if room > 0 or not containers:
            room -= containers
            yield order


def _containers_if_large(state: SiteState, order: OrderRecord) -> int:
    """0 for a small order, and for one that waits for a picker and so gets no containers."""
    lines, draft = list(to_plan(order)), state.plan.drafts.get(order.id)
    if sum(n.quantity for n in lines) <= _LARGE_ORDER_CONTAINERS or (draft and draft.waiting_for):
        return 0
    items = [item_of(state.site, line.sku, line.quantity) for line in lines]
    containers = least_containers(state.crew.layout, items)
    return containers if containers > _LARGE_ORDER_CONTAINERS else 0


def _starving(state: SiteState, orders: list[OrderRecord]) -> OrderRecord | None:
    """The oldest order of the highest priority, if newcomers keep going first. It is due now."""
    drafts = state.plan.drafts
    able = (o for o in orders if o.id not in drafts or not drafts[o.id].waiting_for)
    oldest = min(able, key=lambda order: (-order.priority, order.arrival), default=None)
    patience = _STARVED_AFTER_BACKLOGS * max(len(state.backlog), _SMALL_BACKLOG)
    if oldest and state.store.site_record.counters["orders"] - oldest.arrival > patience:
        return oldest
    return None


def _paces(state: SiteState) -> dict[str, float]:
    """By buffer; empty if none is worth planning with."""
    paces = {buffer: state.activity.pace_at(buffer) for buffer in state.belt.loop.buffers}
    return paces if any(abs(pace - 1) > _PACE_WORTH_PLANNING for pace in paces.values()) else {}


def _line(state: SiteState, wanted: LineRecord, paces: Mapping[str, float]) -> Line:
    sku, quantity = wanted.sku, wanted.quantity
    seconds, chosen = wanted.pick_seconds, wanted.from_location
    if paces and (places := state.locations.of(sku)):
        pace = fmean([paces[place.buffer] for place in places])
        if abs(pace - 1) > _PACE_WORTH_PLANNING:
            seconds = pace * to_seconds(state.crew.layout.pick_ticks(quantity, seconds))
    if chosen and (place := state.locations.in_use(chosen, sku)):
        chosen = place.id
    product = state.site.products_by_sku.get(sku)
    litres, kg = (product.litres, product.kg) if product else (0, 0)
    return Line(
        wanted.line, sku, quantity, seconds, wanted.allow_split, wanted.location, chosen, litres, kg
    )


def _sources(state: SiteState, sku: str) -> list[Source]:
    sources = []
    for place in state.locations.of(sku):
        units = state.inventory.available(place.id)
        available = None if units == float("inf") else max(0, int(units))
        sources.append(Source(place.id, place.buffer, available))
    return sources


def _commitments(state: SiteState, mode: Mode, now: Ticks) -> Commitments:
    taken = mode.taken(now)
    for slot in state.plan.slots:
        if slot.fixed:
            taken.add(state.plan.trip(slot), state.crew.layout)

    def from_now(spans: Iterable[Span]) -> list[Span]:
        return [(start - now, end - now) for start, end in spans]

    return Commitments(
        picks={picker: from_now(spans) for picker, spans in taken.busy.items()},
        stays={buffer: from_now(spans) for buffer, spans in taken.stays.items()},
        rides=from_now(taken.rides.values()),
        picked_at=dict(taken.busy_at),
    )
