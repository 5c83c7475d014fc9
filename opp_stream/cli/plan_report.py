"""A plan as text for people: a summary, the releases, and each picker's list."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.cells import cell_len

from opp_stream.domain.plan import Plan, PlannedContainer, PlannedPick, Unplanned
from opp_stream.domain.site import Site
from opp_stream.monitor.text import counted, duration, printable

_REASONS = {
    "unknown_sku": "no location holds this product",
    "insufficient_stock": "not enough in stock",
    "no_picker": "no picker serves its buffer",
    "too_large": "one unit fits no container",
    "invalid_line": "the line cannot be picked as written",
    "unknown_location": "its from_location does not hold this product",
    "ship_complete": "the order ships complete, and another line cannot be filled",
}


def unplanned_line(rest: Unplanned) -> str:
    return (
        f"unplanned: order {rest.order_id} line {rest.line}, {rest.quantity} x {rest.sku}: "
        f"{rest.reason} ({rest.detail or _REASONS[rest.reason]})"
    )


def plan_report(site: Site, plan: Plan) -> Iterator[str]:
    yield from _aligned(list(_summary(site, plan)))
    if not plan.containers:
        return
    yield "\nReleases"
    releases = sorted(plan.containers, key=lambda container: container.release)
    late = {order.order_id: f"{duration(order.late_seconds)} late" for order in plan.late_orders}
    rows = [(*_release_row(container), late.get(container.order_id, "")) for container in releases]
    yield from _aligned([("  at", "container", "order", "route", ""), *rows])
    work = defaultdict(list)
    for container in plan.containers:
        for pick in container.picks:
            work[pick.picker].append((pick, container))
    for picker in site.pickers:
        yield from _picker_list(picker.id, work[picker.id], plan.makespan_seconds)


def _summary(site: Site, plan: Plan) -> Iterator[tuple[str, str]]:
    picks = [pick for container in plan.containers for pick in container.picks]
    counts = {
        "order": len({container.order_id for container in plan.containers}),
        "container": len(plan.containers),
        "pick": len(picks),
        "unit": sum(pick.quantity for pick in picks),
        "lap": plan.laps,
    }
    yield "Site", site.site
    yield "Planned", ", ".join(counted(number, noun) for noun, number in counts.items())
    if plan.unplanned:
        units = counted(sum(rest.quantity for rest in plan.unplanned), "unit")
        yield "Unplanned", f"{counted(len(plan.unplanned), 'line')}, {units}"
    yield "Makespan", f"{duration(plan.makespan_seconds)}, {_quality(plan)}"
    if plan.lateness_seconds:
        late = counted(len(plan.late_orders), "late order")
        yield "Lateness", f"{duration(plan.lateness_seconds)} over all orders; {late}"
    if plan.bottleneck:
        yield "Limited by", plan.bottleneck.detail
    yield "Solved in", f"{plan.solve_seconds:.2f} s ({plan.method})"


def _quality(plan: Plan) -> str:
    if plan.optimal:
        return "proven optimal"
    bound = plan.lower_bound_seconds
    gap = f"{plan.makespan_seconds / bound - 1:.2%} " if bound else ""
    return f"{gap}above the lower bound of {duration(bound)}"


def _release_row(container: PlannedContainer) -> tuple[str, ...]:
    route = " ".join(buffer for buffer, _ in groupby(pick.buffer for pick in container.picks))
    return f"  {_clock(container.release)}", container.container_id, container.order_id, route


def _picker_list(
    picker: str, work: list[tuple[PlannedPick, PlannedContainer]], makespan: float
) -> Iterator[str]:
    if not work:
        yield f"\nPicker {picker}: no picks"
        return
    busy = sum(pick.end - pick.start for pick, _ in work) / makespan
    yield f"\nPicker {picker}: {counted(len(work), 'pick')}, busy {busy:.0%}"
    rows = [("  start", "end", "buffer", "location", "product", "units", "container", "line")]
    for pick, container in sorted(work, key=lambda job: job[0].start):
        times = f"  {_clock(pick.start)}", _clock(pick.end)
        goods = pick.buffer, pick.location, pick.sku, str(pick.quantity)
        rows.append((*times, *goods, container.container_id, str(pick.line)))
    yield from _aligned(rows)


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Columns that never wrap or cut an id. Rich's tables take a minute for a large plan."""
    shown = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*shown, strict=True)]
    for row in shown:
        cells = zip(row, widths, strict=True)
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in cells).rstrip()
