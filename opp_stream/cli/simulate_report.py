"""What `opp-stream simulate` prints."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from rich.table import Column, Table

from opp_stream.cli.simulate_day import DaySummary
from opp_stream.domain.site import Site
from opp_stream.monitor.console import stdout
from opp_stream.monitor.text import counted, duration, printable
from opp_stream.simulation.advice import Advice
from opp_stream.simulation.comparison import count_text
from opp_stream.simulation.conditions import Policy
from opp_stream.simulation.estimates import Estimate
from opp_stream.simulation.shift import Shift

_ROWS = {
    "orders_completed": "orders completed",
    "orders_short": "orders short",
    "orders_cancelled": "orders cancelled",
    "makespan_seconds": "makespan",
    "mean_lead_seconds": "lead time, mean",
    "p95_lead_seconds": "lead time, p95",
    "max_lead_seconds": "lead time, longest",
    "late_orders": "late orders",
    "late_seconds": "time late, in all",
    "laps": "laps",
}
_HOURS_A_TABLE, _MOST_HOURS = 9, 27
_MOST_LATE_ORDERS = 20


def print_lines(lines: Iterable[str]) -> None:
    stdout.out("", *map(printable, lines), sep="\n")


def print_figures(heading: str, shifts: Mapping[Policy, Sequence[Shift]]) -> None:
    """The first policy's figures are also divided by the second's."""
    table = _table("", *shifts)
    table.columns[0].no_wrap = True
    if len(shifts) > 1:
        table.add_column(" / ".join(list(shifts)[:2]), justify="right")
    for figure, name in _ROWS.items():
        means = [_mean(run, figure) for run in shifts.values()]
        cells = [duration(m) if figure.endswith("seconds") else count_text(m) for m in means]
        if len(means) > 1 and means[1] and not figure.startswith("orders"):
            cells.append(f"{means[0] / means[1]:.2f}")
        if figure not in ("orders_cancelled", "late_seconds") or any(means):
            table.add_row(name, *cells)
    for picker in next(iter(shifts.values()))[0].picker_busy_share:
        shares = [fmean(s.picker_busy_share[picker] for s in run) for run in shifts.values()]
        table.add_row(printable(f"{picker} busy"), *(f"{share:.0%}" for share in shares))
    stdout.out(printable(heading), end="\n\n")
    stdout.print(table)


def print_day(day: DaySummary) -> None:
    """The shift by truck, by zone and hour, and by late order."""
    if day.trucks:
        table = _table("due", "orders", *day.shifts, "last pick")
        for label, results in day.trucks.items():
            late = [count_text(results[p].late_orders) if p in results else "" for p in day.shifts]
            first = results.get(day.policy) or next(iter(results.values()))
            table.add_row(label, count_text(first.orders), *late, first.margin)
        _print_table(f"Late orders by truck. The last pick is that under {day.policy}.", table)
    shown = day.hours[:_MOST_HOURS]
    size = math.ceil(len(shown) / math.ceil(len(shown) / _HOURS_A_TABLE)) if shown else 1
    for hours in (shown[n : n + size] for n in range(0, len(shown), size)):
        table = _table("zone", *(day.hour_label(hour).split()[-1] for hour in hours))
        for buffer, shares in day.busy_shares.items():
            table.add_row(printable(buffer), *(f"{shares[hour]:.0%}" for hour in hours))
        since = day.hour_label(hours[0])
        _print_table(f"Pickers busy under {day.policy}, by zone and hour, from {since}.", table)
    if len(day.hours) > len(shown):
        print_lines([f"--json and --chart have all {len(day.hours)} hours."])
    for heading in day.late_order_notes():
        _print_late_orders(heading, day)


def _print_late_orders(heading: str, day: DaySummary) -> None:
    late = day.shifts[day.policy][0].late
    table = _table("order", "due", "late by", "last pick at")
    for order in late[:_MOST_LATE_ORDERS]:
        cells = order.order_id, day.clock(order.due_at), duration(order.late_seconds), order.buffer
        table.add_row(*map(printable, cells))
    _print_table(heading, table)
    if len(late) > _MOST_LATE_ORDERS:
        stdout.out(f"and {len(late) - _MOST_LATE_ORDERS:,} more, which --json lists")


def _print_table(heading: str, table: Table) -> None:
    print_lines([heading])
    stdout.print(table)


def print_audit(shifts: Sequence[Shift]) -> None:
    faults = sum(len(shift.faults) for shift in shifts)
    clean = "no unit was lost or issued twice, the stock adds up, and every order ended"
    withdrawn = counted(sum(shift.withdrawn_in_hand for shift in shifts), "pick")
    print_lines(
        [
            f"Audit: {counted(faults, 'fault') if faults else clean}.",
            f"{_mean(shifts, 'instructions_per_line'):.2f} instructions a line; "
            f"{withdrawn} taken from a picker who had begun.",
        ]
    )


def print_advice(heading: str, advice: Advice, site: Site) -> None:
    stdout.out(printable(heading), end="\n\n")
    if not advice.gains:
        stdout.out("No advice: nothing in these orders can be picked on this site.")
        return
    has_due_times = any(order.due_at for order in advice.orders)
    table = _table("", "mean lead time", "makespan", *(["late orders"] if has_due_times else []))
    now = [duration(_mean(advice.baseline, f)) for f in ("mean_lead_seconds", "makespan_seconds")]
    rows = [("the site as it is", now, _mean(advice.baseline, "late_orders"))]
    rows += [
        (gain.description, [_change(gain.mean_lead), _change(gain.makespan)], gain.late_orders)
        for gain in advice.gains
    ]
    for name, cells, late in rows:
        table.add_row(printable(name), *cells, *([count_text(late)] if has_due_times else []))
    stdout.print(table)
    print_lines([*_caveats(advice, site), _recommendation(advice)])


def advice_fields(advice: Advice) -> dict[str, Any]:
    def fields(change: Estimate) -> dict[str, float | None]:
        return {"change": round(change.value, 4), "error": change.error and round(change.error, 4)}

    figures = "mean_lead_seconds", "makespan_seconds", "late_orders"
    return {
        "policy": advice.baseline[0].policy,
        "orders": len(advice.orders),
        "shifts": len(advice.baseline),
        **{figure: round(_mean(advice.baseline, figure), 1) for figure in figures},
        "ranked_by": "makespan" if advice.by_makespan else "mean_lead",
        "advice": [
            {
                "kind": gain.kind,
                "description": gain.description,
                "mean_lead": fields(gain.mean_lead),
                "makespan": fields(gain.makespan),
                "late_orders": round(gain.late_orders, 1),
            }
            for gain in advice.gains
        ],
    }


def _caveats(advice: Advice, site: Site) -> Iterator[str]:
    policy = advice.baseline[0].policy
    yield f"Each row is one change alone, over all of the orders, under the policy {policy}."
    if policy != "planner":
        yield "--policy planner measures the same under the planner, which takes far longer."
    yield "± is the standard error; --shifts makes it smaller."
    walks_are_free = not (site.pick_time and site.pick_time.walk_seconds)
    if walks_are_free and any(gain.kind == "next_buffer" for gain in advice.gains):
        yield "The site has no pick_time.walk_seconds, so walking to the next buffer is free."


def _recommendation(advice: Advice) -> str:
    best, figure = advice.gains[0], "makespan" if advice.by_makespan else "mean lead time"
    gain = advice.aim(best)
    if gain.value > -0.01:
        return f"Advice: none of these changes shortens the {figure} by as much as 1%."
    doubt = "" if gain.differs_from(0) else ", which may be luck"
    error = "" if gain.error is None else f" (± {gain.error:.0%})"
    return f"Advice: {best.description}. The {figure} is {-gain.value:.0%} shorter{error}{doubt}."


def _change(change: Estimate) -> str:
    return f"{change.value:+.1%}" + ("" if change.error is None else f" ± {change.error:.1%}")


def _mean(shifts: Sequence[Shift], figure: str) -> float:
    return fmean(getattr(shift, figure) for shift in shifts)


def _table(label: str, *headings: str) -> Table:
    table = Table(Column(label, overflow="fold"), box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table
