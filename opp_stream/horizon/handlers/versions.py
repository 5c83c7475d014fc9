"""Tells a new version of an order from a repeat, an older one, and another shop's order."""

from collections.abc import Sequence
from hashlib import blake2b

from opp_stream.domain.inputs import Cancel, Order, OrderLine, Refusal
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import to_instant
from opp_stream.horizon.state.recency import Recency, Timing
from opp_stream.horizon.state.records import OrderVersion


def version_of(
    site: Site, message: Order, timing: Timing, old: OrderVersion | None
) -> OrderVersion:
    """Raises Refusal where the message cannot be a version of the same order as `old`."""
    created_at = to_instant(message.created_at, site.zone) if message.created_at else None
    fingerprint = _fingerprint(site, message, sorted(message.lines, key=_sort_key))
    if old and old.fingerprint != fingerprint:  # Earlier formats took the lines as they came.
        is_same = old.fingerprint == _fingerprint(site, message, message.lines)
        fingerprint = old.fingerprint if is_same else fingerprint
    new = OrderVersion(fingerprint, message.version, timing, message.event_source, created_at)
    if old is None:
        return new._replace(first_sent=timing.at)
    if _is_another_order(new, old):
        raise _id_clash(message.order_id, old, new.source)
    return new._replace(
        timing=timing.following(old.timing),
        source=old.source or new.source,
        first_sent=old.first_sent,
    )


def recency_of(new: OrderVersion, old: OrderVersion | None) -> Recency:
    """Version numbers decide where they differ, and else the times."""
    if old is None or has_higher_number(new, old):
        return Recency.NEWER
    if new.version is not None and old.version is not None and new.version != old.version:
        return Recency.NEWER if new.version > old.version else Recency.OLDER
    return new.timing.against(old.timing)


def has_higher_number(new: OrderVersion, old: OrderVersion | None) -> bool:
    """An order that came without a version counts as version 1."""
    before = 1 if old is None or old.version is None else old.version
    return new.version is not None and new.version > before


def check_same_order(site: Site, message: Cancel, old: OrderVersion) -> None:
    """Raises Refusal where what is gone is another source's order with the same id."""
    if None in (message.event_source, old.source, old.created_at) or message.created_at is None:
        return
    is_same_time = to_instant(message.created_at, site.zone) == old.created_at
    if message.event_source != old.source and not is_same_time:
        raise _id_clash(message.order_id, old, message.event_source)


def _sort_key(line: OrderLine) -> tuple[str, int, str]:
    return line.sku, line.quantity + line.units_shipped, line.from_location or ""


def _fingerprint(site: Site, message: Order, lines: Sequence[OrderLine]) -> str:
    """Of what was ordered. A resend may well have a new created_at, status or shipped units."""
    due = message.due_at and to_instant(message.due_at, site.zone)
    ordered = [(o.sku, o.quantity + o.units_shipped, o.pick_seconds, o.allow_split) for o in lines]
    content = repr((due, message.priority, ordered))
    # Added only where given, so that the fingerprints of stored orders stay as they are.
    chosen = [line.from_location for line in lines]
    if message.not_before or message.ship_complete or any(chosen):
        held = message.not_before and to_instant(message.not_before, site.zone)
        content += repr((held, message.ship_complete, chosen))
    if site.stock.allow_split and not all(line.may_split(True) for line in lines):
        content += repr([line.may_split(True) for line in lines])
    return blake2b(content.encode("utf-8", "replace"), digest_size=12).hexdigest()


def _id_clash(order_id: str, old: OrderVersion, source: str | None) -> Refusal:
    return Refusal(
        "version_conflict",
        f"Order {order_id!r} came from {old.source!r}, and this one from {source!r} is another "
        "order with the same id; give each source's ids a prefix.",
    )


def _is_another_order(new: OrderVersion, old: OrderVersion) -> bool:
    if None in (new.source, old.source) or new.source == old.source:
        return False
    if new.created_at is not None and old.created_at is not None:
        return new.created_at != old.created_at
    return new.version is None and new.fingerprint != old.fingerprint
