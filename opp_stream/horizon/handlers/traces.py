"""How a message that is not acted on leaves a trace."""

from collections.abc import Collection, Iterable

from opp_stream.domain.inputs import Refusal
from opp_stream.domain.site import suggestion
from opp_stream.horizon.state.archive import is_summary
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import OrderRecord


def report_overtaken(order: OrderRecord, sentence: str) -> None:
    """As a note on the order or, where it has no status to show one, as a rejection."""
    if order.edition is None or is_summary(order):
        raise Refusal("overtaken", sentence)
    order.add_note(sentence)


def takes_effect(timing: Timing, last: Timing | None, subject: str) -> bool:
    """For a report of how the floor stands, which counts unless it is surely the older one.

    False for a replay. Raises Refusal for one that was overtaken.
    """
    recency = timing.against(last)
    if recency is Recency.OLDER:
        raise overtaken(subject)
    return recency is not Recency.REPLAY


def overtaken(subject: str) -> Refusal:
    return Refusal(
        "overtaken",
        f"A message with a later time stands for {subject}. "
        "If this one is the newer, check its sender's clock and send it again.",
    )


def check_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            detail = f"The site has no {kind} {name!r}{suggestion(name, known) or '.'}"
            raise Refusal("unknown_reference", detail)
