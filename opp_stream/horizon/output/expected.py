"""An open order's one expected end, and when a new one is worth publishing."""

from opp_stream.domain.outputs import OrderStatus
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_instant
from opp_stream.horizon.state.records import OrderRecord, PickRecord
from opp_stream.horizon.state.site_state import SiteState

_LEAST_SLIP = 120 * TICKS_PER_SECOND
_SLIP_SHARE = 0.4
"""Of the time to go. A smaller change is within what the forecast can tell."""
_MARGIN, _MARGIN_SHARE = 20 * TICKS_PER_SECOND, 0.05
"""Added where the floor keeps its own time, since each time that passes must be published anew."""
_MARGIN_ONCE_PASSED = 60 * TICKS_PER_SECOND


def expected_end(
    state: SiteState, order: OrderRecord, open_picks: list[PickRecord], now: Ticks
) -> Ticks | None:
    """From the belt's forecast for what is released, and the plans for the rest. Never past."""
    ends = [state.eta.end_of(pick) for pick in open_picks]
    shown = shown_end(order.status)
    if order in state.backlog:
        planned = planned_end(state, order)
        if planned is None and (shown is None or shown >= now):
            return shown  # Between two plans the last time stands.
        ends.append(planned or now)
    end = max(*ends, now)
    if end > now and state.belt.keeps_to_plan:
        return end
    has_passed = end == now or (shown is not None and shown < now)
    padded = (
        end + (_MARGIN_ONCE_PASSED if has_passed else _MARGIN) + int(_MARGIN_SHARE * (end - now))
    )
    return padded if order.due is None or end > order.due else min(padded, order.due)


def planned_end(state: SiteState, order: OrderRecord) -> Ticks | None:
    """Of what is not released. A wave sees less far than the day plan, unless it is carried out."""
    plan = state.plan
    draft, in_day_plan = plan.drafts.get(order.id), plan.day.finishes.get(order.id)
    if draft and draft.slots and (in_day_plan is None or state.belt.keeps_to_plan):
        return plan.end(draft.slots)
    return in_day_plan


def shown_end(status: OrderStatus | None) -> Ticks | None:
    """The time that was last published, if the order was open then."""
    if status and status.expected_at and status.state in ("accepted", "released"):
        return to_instant(status.expected_at)
    return None


def is_news(order: OrderRecord, end: Ticks, now: Ticks) -> bool:
    """Every plan moves an order's end a little, and nobody needs to hear of that."""
    shown = shown_end(order.status)
    if shown is None or shown < now:
        return True
    if order.due is not None and (end > order.due) != (shown > order.due):
        return True
    return abs(end - shown) > max(_LEAST_SLIP, _SLIP_SHARE * (max(end, shown) - now))
