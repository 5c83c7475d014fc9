"""Works out where an order stands from its account. Nothing here changes anything."""

from collections import Counter
from collections.abc import Iterator

from opp_stream.domain.outputs import AwaitedUnits, OrderStatus, PickedUnits
from opp_stream.domain.plan import Unplanned
from opp_stream.domain.ticks import Ticks, to_datetime
from opp_stream.horizon.output.expected import expected_end, is_news, shown_end
from opp_stream.horizon.state.account import LineAccount, accounts_of
from opp_stream.horizon.state.obstacles import shortfall
from opp_stream.horizon.state.records import LineKey, OrderRecord, PickedRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState


def status_of(state: SiteState, order: OrderRecord, now: Ticks) -> OrderStatus:
    """With the revision that was last published, or the first one."""
    is_new = order.status is None and order in state.backlog.fresh
    if is_new and not (order.released or order.shortfalls):
        return _first_status(state, order, now)
    picks = state.store.picks_of(order)
    open_picks = [pick for pick in picks if pick.state == "open"]
    stage = state.stage(order, now)
    is_open = stage in ("accepted", "released")
    stuck = any(container.stuck for container in state.store.containers_of(order))
    waiting_for = _waiting_for(state, order, open_picks)
    awaited = _awaited(order, now) if is_open else ()
    held_until = order.not_before if is_open else None

    expected: Ticks | None = None
    if is_open and (awaited or order.is_held):
        expected = None
    elif is_open and (open_picks or order in state.backlog):
        if state.belt.running and not stuck and not waiting_for:
            expected = expected_end(state, order, open_picks, now)
    elif stage != "cancelled":
        expected = max((pick.end for pick in picks if pick.state == "done"), default=None)
    ends = max(now, expected or order.not_before or 0) if is_open else expected or 0

    is_given_up = order.ship_complete and stage == "short"
    return OrderStatus(
        site=state.site.site,
        order_id=order.id,
        revision=order.revision + (order.status is None),
        state=stage,
        expected_at=None if expected is None else to_datetime(expected),
        late=order.due is not None and ends > order.due,
        unplanned=_unplanned(
            order, awaited, accounts_of(state.store, order) if is_given_up else []
        ),
        stuck=stuck,
        waiting_for=waiting_for,
        picked=_to_put_back(state, order, now) if _may_have_surplus(order, picks) else (),
        awaited=awaited,
        not_before=None if held_until is None else to_datetime(held_until),
        notes=order.notes,
        hold=None if order.cancelled else order.hold or order.status_hold,
        attributes=dict(order.attributes),
    )


def _first_status(state: SiteState, order: OrderRecord, now: Ticks) -> OrderStatus:
    """Of an order that has just come. This one sets the pace of the intake."""
    return OrderStatus(
        site=state.site.site,
        order_id=order.id,
        revision=order.revision + 1,
        state="accepted",
        late=order.due is not None and order.due < now,
        notes=order.notes,
        attributes=dict(order.attributes),
    )


def slipped(state: SiteState, now: Ticks) -> Iterator[OrderRecord]:
    """The orders whose published end has passed, or that a new forecast has moved enough."""
    yield from filter(None, map(state.store.orders.get, state.expiries.take_due(now)))
    for order_id, end in state.eta.take_ends().items():
        order = state.store.orders[order_id]
        is_on_the_belt = order.status and not order.status.awaited and order not in state.backlog
        if is_on_the_belt and is_news(order, end, now):
            yield order


def needs_revision(order: OrderRecord, status: OrderStatus, now: Ticks) -> bool:
    """Whether a status differs from the published one by more than a small slip in time."""
    shown, end = order.status, shown_end(status)
    if shown is None or end is None:
        return status != shown
    others = status.model_copy(update={"expected_at": shown.expected_at})
    return others != shown or is_news(order, end, now)


def _may_have_surplus(order: OrderRecord, picks: list[PickRecord]) -> bool:
    """A quick look that spares a long order the work of its account after every pick."""
    if order.cancellations or order.cancelled or order.ship_complete or order.picked_before:
        return True
    picked: Counter[LineKey] = Counter()
    for pick in picks:
        if pick.picked:
            picked[pick.key] += pick.picked
    wanted = {line.key: line.quantity for line in order.lines} if picked else {}
    return any(units > wanted.get(key, 0) for key, units in picked.items())


def _awaited(order: OrderRecord, now: Ticks) -> tuple[AwaitedUnits, ...]:
    awaited = []
    for short in (s for s in order.shortfalls if s.reason == "insufficient_stock"):
        until = order.waits_until.get(short.line, 0)
        if until > now or order.pending is None:
            shown = to_datetime(until) if until > now else None
            awaited.append(AwaitedUnits(**short.model_dump(), until=shown))
    return tuple(awaited)


def _unplanned(
    order: OrderRecord, awaited: tuple[AwaitedUnits, ...], given_up: list[LineAccount]
) -> tuple[Unplanned, ...]:
    """`given_up` are lines whose picked units will not ship either."""
    waiting = {units.line for units in awaited}
    is_decided = not awaited and order.pending is not None
    unplanned = [
        short
        for short in order.shortfalls
        if short.line not in waiting
        and (is_decided or short.reason != "ship_complete")
        and (order.pending is not None or short.reason != "no_picker")
    ]
    for account in given_up:
        if kept := min(account.wanted, account.picked_units):
            unplanned.append(shortfall(order, account.line, kept, "ship_complete"))
    return tuple(sorted(unplanned, key=lambda short: short.line))


def _to_put_back(state: SiteState, order: OrderRecord, now: Ticks) -> tuple[PickedUnits, ...]:
    units: Counter[PickedRecord] = Counter()
    for entry in state.to_put_back(order, now):
        units[entry._replace(quantity=0, pick_id=None)] += entry.quantity
    return tuple(
        PickedUnits(**entry._replace(quantity=quantity)._asdict())
        for entry, quantity in units.items()
    )


def _waiting_for(state: SiteState, order: OrderRecord, picks: list[PickRecord]) -> tuple[str, ...]:
    buffers = {pick.buffer for pick in picks if not state.crew.serves(pick.picker, pick.buffer)}
    if draft := state.plan.drafts.get(order.id):
        buffers.update(draft.waiting_for)
    return tuple(sorted(buffers))
