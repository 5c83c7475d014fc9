"""A picker leaves, returns, moves or signs on."""

from opp_stream.domain.inputs import PickerDefined, PickerStatus, Refusal
from opp_stream.horizon.handlers.traces import check_known, overtaken, takes_effect
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import PickerRecord
from opp_stream.horizon.state.site_state import SiteState


def report(state: SiteState, status: PickerStatus, timing: Timing) -> None:
    """Being at work and being somewhere are two subjects, so an older move counts after a break."""
    check_known("picker", [status.picker], state.crew.roster)
    check_known("buffer", status.buffers or (), state.crew.in_file.travel)
    record = state.store.pickers.get(status.picker) or PickerRecord(id=status.picker)
    presence = None if status.available is None else timing.against(record.reported)
    move = None if status.buffers is None else timing.against(record.moved)
    if Recency.OLDER in (presence, move) and not (_counts(presence) or _counts(move)):
        raise overtaken(f"the picker {record.id!r}")
    if _counts(presence):
        record.available, record.reported = (
            bool(status.available),
            timing.following(record.reported),
        )
    if _counts(move):
        record.buffers = tuple(dict.fromkeys(status.buffers or ()))
        record.moved = timing.following(record.moved)
    state.store.add(record)
    if status.nothing_in_hand and (_counts(presence) or _counts(move)):
        for pick in state.store.picks_by[record.id].values():
            pick.started_at = None if pick.state == "open" else pick.started_at


def define(state: SiteState, message: PickerDefined, timing: Timing) -> None:
    crew, most = state.crew, state.site.limits.added_pickers
    check_known("buffer", message.buffers, crew.in_file.travel)
    if message.picker not in crew.roster and len(crew.roster) - len(crew.in_file.pickers) >= most:
        detail = (
            f"{most:,} pickers have been added already, which is the limit (limits.added_pickers). "
            "Raise it, or list this picker in the site file."
        )
        raise Refusal("too_large", detail)
    record = state.store.pickers.get(message.picker) or PickerRecord(id=message.picker)
    if not takes_effect(timing, record.defined, f"the picker {record.id!r}"):
        return
    record.usual_buffers = tuple(dict.fromkeys(message.buffers))
    record.defined, record.in_file = (
        timing.following(record.defined),
        crew.in_file.pickers.get(record.id),
    )
    if _counts(timing.against(record.moved)):
        record.buffers, record.moved = None, timing.following(record.moved)
    if record.in_file is None and _counts(timing.against(record.reported)):
        record.available, record.reported = True, timing.following(record.reported)
    state.store.add(record)


def _counts(recency: Recency | None) -> bool:
    return recency in (Recency.NEWER, Recency.UNCLEAR)
