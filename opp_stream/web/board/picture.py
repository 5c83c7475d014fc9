"""All that the board draws of one site."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from opp_stream.domain.layout import Layout
from opp_stream.domain.outputs import Outlook, WaveSummary
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks, to_seconds
from opp_stream.horizon.output.views import ContainerView, OrderRow, SiteView
from opp_stream.monitor.metrics import gap_ratio
from opp_stream.web.board import orders, trouble
from opp_stream.web.board.orders import Json, instant, seconds, still_to_come


def site_picture(
    site: Site, view: SiteView, rows: Sequence[OrderRow], outlook: Outlook | None, speed: float
) -> Json:
    layout, troubled = Layout.of(site), orders.in_trouble(rows)
    drawn = {each.order_id for each in view.containers} | {each.order_id for each in view.picks}
    return {
        "site": site.site,
        "timezone": site.timezone,
        "now": to_seconds(view.now),
        "speed": speed,
        "conveyor": {
            "loop_seconds": to_seconds(layout.loop),
            "exit_seconds": to_seconds(layout.exit),
            "max_containers": layout.max_containers,
            "stopped_at": seconds(view.stopped_at),
        },
        "buffers": [
            {"id": buffer, "travel_seconds": to_seconds(ticks), "capacity": layout.capacity[buffer]}
            for buffer, ticks in layout.travel.items()
        ],
        "gauges": asdict(view.gauges),
        "counts": {kind: len(found) for kind, found in troubled.items()},
        "pickers": [asdict(picker) for picker in view.pickers],
        "containers": list(_containers(view.containers, layout)),
        "picks": orders.picks(view.picks),
        "marks": {
            kind: list(drawn.intersection(row.status.order_id for row in troubled[kind]))
            for kind in ("late", "stuck")
        },
        "outlook": outlook and _outlook(outlook, view.now),
        **orders.attention(troubled, view.now),
        "unpickable": trouble.unpickable(troubled),
        "stock": trouble.stock(view.shelves),
        "waves": [_wave(wave) for wave in view.waves],
    }


def _outlook(outlook: Outlook, now: Ticks) -> Json:
    cutoffs = [
        cutoff.model_dump()
        | {
            "due_at": instant(cutoff.due_at),
            "first_due_at": instant(cutoff.first_due_at),
            "expected_at": still_to_come(cutoff.expected_at, now),
        }
        for cutoff in outlook.cutoffs
    ]
    return {
        "orders": outlook.orders,
        "late_orders": outlook.late_orders,
        "expected_at": still_to_come(outlook.expected_at, now),
        "cutoffs": cutoffs,
        "buffers": [
            load.model_dump() | {"clear_at": still_to_come(load.clear_at, now)}
            for load in outlook.buffers
        ],
    }


def _containers(containers: Sequence[ContainerView], layout: Layout) -> Iterator[Json]:
    """Positions are estimates, which can overfill a buffer. The excess queues on the belt."""
    arrived: Counter[str] = Counter()
    for container in sorted(containers, key=lambda each: not each.stuck):
        buffer, queued = container.buffer, 0
        if buffer is not None and (places := layout.capacity.get(buffer)):
            arrived[buffer] += 1
            queued = max(0, arrived[buffer] - places)
        yield {
            "container_id": container.container_id,
            "order_id": container.order_id,
            "buffer": None if queued else buffer,
            "queued": queued,
            "queued_for": buffer if queued else None,
            "position": seconds(container.position),
            "stuck": container.stuck,
        }


def _wave(wave: WaveSummary) -> Json:
    return wave.model_dump(exclude={"type", "site"}) | {
        "closed_at": wave.closed_at.timestamp(),
        "gap": gap_ratio(wave.makespan_seconds, wave.lower_bound_seconds),
    }
