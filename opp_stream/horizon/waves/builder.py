"""Builds a wave for the solver: the chosen orders, and what they must avoid."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import TypeAlias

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


def build_wave(
    state: SiteState,
    mode: Mode,
    orders: Sequence[OrderRecord],
    starving: OrderRecord | None,
    now: Ticks,
    earliest: Ticks,
) -> Wave:
    """`orders` are in the sequence in which they should go."""
    demands, paces, plan = [], _paces(state), state.plan
    for turn, order in sorted(enumerate(orders), key=lambda entry: entry[1].arrival):
        target = plan.target(order.id, order.due)
        due = None if target is None else target - mode.due_margin - now
        demands.append(
            Demand(
                order_id=order.id,
                lines=tuple(_line(state, order, wanted, paces) for wanted in to_plan(order)),
                priority=order.priority,
                due=min(due or 0, 0) if order is starving else due,
                weight=mode.weight(now - order.accepted_at),
                ship_complete=order.ship_complete,
                turn=turn if plan.turns else None,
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


def _paces(state: SiteState) -> dict[str, float]:
    """By buffer; empty if none is worth planning with."""
    paces = {buffer: state.activity.pace_at(buffer) for buffer in state.belt.loop.buffers}
    return paces if any(abs(pace - 1) > _PACE_WORTH_PLANNING for pace in paces.values()) else {}


def _line(
    state: SiteState, order: OrderRecord, wanted: LineRecord, paces: Mapping[str, float]
) -> Line:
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
    where = wanted.allow_split, wanted.location, chosen
    buffer = state.plan.day.buffers.get((order.id, wanted.line))
    return Line(wanted.line, sku, quantity, seconds, *where, litres, kg, buffer)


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
