"""What a picker is told. web/static/picker-wording.js and station-links.js are its twins."""

import base64
import json
import re

from opp_stream.domain.outputs import PickInstruction
from opp_stream.terminal.codes import is_tote_of
from opp_stream.terminal.pick_list import PickList, is_same_stop, wanted

_TOKEN = re.compile(r"(?:#token=|^(?=Wy))([\w-]*)(\.[\w-]{40,})?", re.IGNORECASE | re.ASCII)


def tote_of(pick: PickInstruction) -> str:
    return pick.tote_id or pick.container_id


def goods_of(pick: PickInstruction, quantity: int | None = None) -> str:
    return f"{wanted(pick) if quantity is None else quantity} x {pick.sku}"


def units_of(pick: PickInstruction, quantity: int) -> str:
    """Such as `3 of 4 S001`."""
    asked = pick.quantity if quantity > wanted(pick) else wanted(pick)
    return f"{quantity} of {asked} {pick.sku}"


def cause_of(pick: PickInstruction) -> str:
    """Why a pick is void."""
    goods = goods_of(pick, pick.quantity)
    if pick.handed_to:
        return f"{goods} of order {pick.order_id} has gone to {pick.handed_to}."
    causes = {
        "cancelled": f"{goods} of order {pick.order_id} is cancelled.",
        "changed": f"{goods} is withdrawn: order {pick.order_id} has changed.",
        "held": f"{goods} is withdrawn: order {pick.order_id} is on hold.",
        "picker_changed": f"{goods} has gone to another picker.",
        "no_stock": f"{goods} is withdrawn: {pick.location} has too few.",
        "picked": f"{goods} is withdrawn: order {pick.order_id} has its units.",
        "cleared": f"{goods} is withdrawn: {tote_of(pick)} is off the belt.",
    }
    cause = "cancelled" if pick.state == "open" else pick.cause
    return causes.get(cause or "", f"{goods} is withdrawn.")


def put_back(pick: PickInstruction) -> str:
    return f"Return what you hold to {pick.location}."


def withdrawal(pick: PickInstruction) -> str:
    return f"{cause_of(pick)} {put_back(pick)}"


def gone(pick: PickInstruction) -> str:
    """A container at the depot is nothing to leave, and the pick's replacement may be shown."""
    return f"{cause_of(pick)} Leave it." if pick.launched else cause_of(pick)


def change_of(pick: PickInstruction) -> str:
    rest = f" Return the rest to {pick.location}." if wanted(pick) < pick.quantity else ""
    return f"Order {pick.order_id} has changed: take {goods_of(pick)}.{rest}"


def next_step(pick: PickInstruction, own: PickList, colleagues: PickList) -> str:
    """A picker with several buffers may have found the tote at one where it is a colleague's."""
    step = f"{tote_of(pick)} at {pick.buffer}: take {goods_of(pick)} from {pick.location}."
    for stop in colleagues.to_do():
        is_elsewhere = stop.container_id == pick.container_id and stop.buffer != pick.buffer
        if is_elsewhere and own.serves(stop.buffer):
            return f"{step} At {stop.buffer}, leave it for {stop.picker}."
    return step


def for_the_pick_before(name: str) -> str:
    return f"{name} was for the pick before. Nothing was booked."


def not_launched(pick: PickInstruction) -> str:
    return f"{tote_of(pick)} has not left the depot."


def now_to_pick(pick: PickInstruction) -> str:
    return f"{tote_of(pick)} is now for you to pick. Scan it when it is in front of you."


def surplus(pick: PickInstruction) -> str:
    wants = f"only {wanted(pick)}" if wanted(pick) else "none"
    return (
        f"Booked {units_of(pick, pick.picked_quantity or 0)}, but order {pick.order_id} wants "
        f"{wants}. Leave the goods in {tote_of(pick)}: they are put back from the exit."
    )


def tote_advice(pick: PickInstruction, own: PickList, colleagues: PickList) -> str:
    """What to do with the tote of a pick that is finished."""
    if pick.cause == "cleared":
        return ""
    if own.next_at_stop(pick):
        return f"Keep {tote_of(pick)} for its next pick."
    if other := next((each for each in colleagues.to_do() if is_same_stop(each, pick)), None):
        return f"Leave {tote_of(pick)} for {other.picker}."
    return f"Send {tote_of(pick)} on."


def other_tote(code: str, name: str, own: PickList, colleagues: PickList) -> str | None:
    """Whose a tote is that has no pick on the list, and what to do with it; None if unknown."""
    stops = [pick for pick in colleagues.to_do() if is_tote_of(code, pick)]
    closed = next((pick for pick in own.closed() if is_tote_of(code, pick)), None)
    is_finished = any(is_tote_of(code, pick) for pick in colleagues.closed())
    if near := next((stop for stop in stops if own.serves(stop.buffer)), None):
        return f"{name} is for {near.picker} (order {near.order_id}). Leave it at {near.buffer}."
    if stops:
        return f"{name} is for {stops[0].picker} at {stops[0].buffer}. Send it there."
    if closed and closed.handed_to and not is_finished:
        return f"{cause_of(closed)} Leave it."
    if closed and closed.state == "withdrawn" and not closed.handed_to:
        return f"{cause_of(closed)} {tote_advice(closed, own, colleagues)}"
    return f"{name} has no more picks for you. Send it on." if closed or is_finished else None


def rejection(pick: PickInstruction, cause: str) -> str:
    return (
        f"NOT BOOKED: {goods_of(pick)}. {cause} The goods in {tote_of(pick)} are not counted. "
        "Report them again, or tell a supervisor."
    )


def sign_in_link_notice(code: str) -> str | None:
    """A sentence on whose link the code is, without its token; None if it is no such link."""
    found = _TOKEN.search(code)
    if not found or not (found[2] or found[0].startswith("#")):
        return None
    try:
        role, _, picker, *_ = json.loads(base64.urlsafe_b64decode(found[1] + "=="))
    except (ValueError, TypeError):
        return "That is a sign-in link. Nothing was booked."
    return f"That is the sign-in link of {picker or f'the {role}'}. Nothing was booked."
