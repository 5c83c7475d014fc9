"""Works out where an order stands from its account. Nothing here changes anything."""

from collections import Counter
from collections.abc import Iterator

from opp_stream.domain.outputs import AwaitedUnits, OrderStatus, PickedUnits
from opp_stream.domain.plan import Unplanned
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_datetime, to_instant
from opp_stream.horizon.state.account import LineAccount, accounts_of
from opp_stream.horizon.state.obstacles import shortfall
from opp_stream.horizon.state.records import LineKey, OrderRecord, PickedRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState

_EXPECTED_SLACK = 30 * TICKS_PER_SECOND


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
            expected = _expected(state, order, open_picks)
    elif stage != "cancelled":
        expected = max((pick.end for pick in picks if pick.state == "done"), default=None)
    late = order.due is not None and _ends_after(state, order, is_open, expected, now) > order.due

    is_given_up = order.ship_complete and stage == "short"
    return OrderStatus(
        site=state.site.site,
        order_id=order.id,
        revision=order.revision + (order.status is None),
        state=stage,
        expected_at=None if expected is None else to_datetime(expected),
        late=late,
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
    """The orders on the belt whose end a new forecast has moved enough to matter."""
    for order_id, end in state.eta.take_ends().items():
        order = state.store.orders[order_id]
        if order.status and not order.status.awaited and order not in state.backlog:
            late = order.due is not None and end > order.due
            if late != order.status.late or has_slipped(end, order.status, now):
                yield order


def needs_revision(status: OrderStatus, shown: OrderStatus | None, now: Ticks) -> bool:
    """Whether a status differs from the published one by more than a small slip in time."""
    if shown is None:
        return True
    if status.expected_at is None or shown.expected_at is None:
        return status != shown
    if status.model_copy(update={"expected_at": shown.expected_at}) != shown:
        return True
    return has_slipped(to_instant(status.expected_at), shown, now)


def draft_needs_revision(state: SiteState, order: OrderRecord, now: Ticks) -> bool:
    """A quick look that spares most of a large wave's orders the work of a whole status."""
    draft, shown = state.plan.drafts[order.id], order.status
    if shown is None or shown.waiting_for or order.released or not draft.slots:
        return True
    end = state.plan.end(draft.slots)
    return (order.due is not None and end > order.due) != shown.late or has_slipped(end, shown, now)


def has_slipped(expected: Ticks, shown: OrderStatus, now: Ticks) -> bool:
    """Every wave moves far-off orders a little, and nobody needs to hear of that."""
    if shown.expected_at is None:
        return True
    slip = abs(expected - to_instant(shown.expected_at))
    return slip > max(_EXPECTED_SLACK, (expected - now) // 4)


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


def _expected(state: SiteState, order: OrderRecord, open_picks: list[PickRecord]) -> Ticks | None:
    ends = [state.eta.end_of(pick) for pick in open_picks]
    if order in state.backlog:
        draft = state.plan.drafts.get(order.id)
        if draft is None:
            # Between two plans the last time stands.
            shown = order.status
            if shown and shown.expected_at and shown.state in ("accepted", "released"):
                return to_instant(shown.expected_at)
            return None
        ends.append(state.plan.end(draft.slots))
    return max(ends)


def _ends_after(
    state: SiteState, order: OrderRecord, is_open: bool, expected: Ticks | None, now: Ticks
) -> Ticks:
    if not is_open:
        return expected or 0
    if expected is None and order.id in state.backlog.waved and order.id not in state.plan.drafts:
        return max(now, state.backlog.planned_until)
    if expected is not None and order not in state.backlog and expected <= now:
        has_work = any(pick.state == "open" for pick in state.store.picks_of(order))
        return now if has_work else expected
    return max(now, expected or order.not_before or 0)
