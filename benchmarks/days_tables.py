"""The tables of `benchmarks.days`, from its rows."""

from collections import defaultdict
from statistics import fmean, geometric_mean

from benchmarks.floors_tables import table, totals
from opp_stream.simulation.days import DAY_GROUPS


def by_kind(rows):
    kinds = defaultdict(list)
    for row in rows:
        kinds[row["run"]["kind"]].append(row)
    return kinds


def with_totals(rows):
    """Each kind's rows; then each group's, if there are several, and all of them."""
    kinds = by_kind(rows)
    groups = {
        f"**{name}**": some
        for name, days in DAY_GROUPS.items()
        if (some := [row for day in days for row in kinds.get(day.name, ())])
    }
    return kinds | (groups if len(groups) > 1 else {}) | {"**all**": rows}


def ratio(ours, theirs):
    return f"{ours / theirs:.2f}" if theirs else "above" if ours else "equal"


def late_cells(rows):
    orders, hours = totals(rows, "late_orders"), [s / 3600 for s in totals(rows, "late_seconds")]
    return [
        f"{sum(row['orders'] for row in rows):,}",
        f"{orders[0]:,} / {orders[1]:,}",
        ratio(*orders),
        f"{hours[0]:,.1f} / {hours[1]:,.1f}",
        ratio(*hours),
    ]


LATE_HEADINGS = ("Day", "Orders", "Late: planner / rule", "÷", "Hours late: planner / rule", "÷")


def against_rule(rows, figure):
    """The geometric mean over the kinds of day."""
    sums = [totals(some, figure) for some in by_kind(rows).values()]
    return f"{geometric_mean(ours / theirs for ours, theirs in sums):.2f}"


def days_report(rows):
    lines = [
        [
            label,
            *late_cells(some),
            against_rule(some, "mean_lead_seconds"),
            f"{fmean(row['planner']['statuses_per_order'] for row in some):.1f}",
            f"{fmean(row['wall_seconds'] for row in some):.0f} s",
        ]
        for label, some in with_totals(rows).items()
    ]
    return (
        "The planner against release by due time, summed over the seeds. Targets: late orders "
        "≤ 0.5 in all and ≤ 1.0 on each kind, mean lead ≤ 0.85, statuses ≤ 8.\n\n"
    ) + table([*LATE_HEADINGS, "Mean lead ÷", "Statuses an order", "Time a day"], lines)


def plan_report(rows):
    lines = [
        [
            label,
            *late_cells(some),
            against_rule(some, "makespan_seconds"),
            f"{max(row['wall_seconds'] for row in some):.1f} s",
        ]
        for label, some in with_totals(rows).items()
    ]
    return (
        "`plan` of all of a day's orders at once, against release by due time without noise. "
        "Target: no more late orders.\n\n"
    ) + table([*LATE_HEADINGS, "Makespan ÷", "Slowest"], lines)


def forecast_report(rows):
    def line(run, forecast):
        late, flagged, outlook = (forecast[f"{k}_late"] for k in ("ended", "flagged", "outlook"))
        of_late = f"{(flagged - late) / late:+.0%} of the late, " if late else ""
        return [
            f"{run['kind']}, seed {run['seed']}",
            f"{forecast['open_orders']:,}",
            late,
            flagged,
            f"{of_late}{(flagged - late) / max(1, forecast['open_orders']):+.1%} of all",
            "none" if outlook is None else outlook,
            f"{forecast['median_error']:.0%}",
        ]

    headings = "Day", "Open", "Ended late", "Flagged late", "Off by", "In the outlook"
    return (
        "The forecast two minutes in. Targets: late orders within 20%, or 2% of all; "
        "`expected_at` within 25% of the time to go.\n\n"
    ) + table(
        [*headings, "Median error of `expected_at`"],
        [line(row["run"], row["forecast"]) for row in rows],
    )


def speed_report(rows):
    lines = [
        [
            f"{row['run']['kind']}, {row['run']['hours']:g} h",
            f"{row['orders']:,}",
            f"{row['wall_seconds']:.0f} s",
            f"{row['cpu_seconds']:.0f} s",
            f"{1000 * row['cpu_seconds'] / row['orders']:.0f} ms",
            f"{row['wall_seconds'] / row['rule_seconds']:.0f}",
            f"{row['peak_megabytes']:,} MB",
            f"{row['planner']['late_orders']} / {row['rule']['late_orders']}",
        ]
        for row in sorted(rows, key=lambda row: (row["run"]["kind"], row["run"]["hours"]))
    ]
    headings = "Day", "Orders", "Took", "CPU", "CPU an order", "÷ the rule's time"
    return (
        "`simulate` under the planner; memory is both processes' peaks, added. Targets for 12 "
        "hours: ≤ 300 s or 60 times the rule's time, ≤ 1 GB, and a steady time an order.\n\n"
    ) + table([*headings, "Memory", "Late: planner / rule"], lines)


def large_report(rows):
    lines = [
        [
            row["run"]["kind"],
            f"{row['orders']:,}",
            f"{row['confirmation_ms']['mean']:.1f} ms",
            f"{row['confirmation_ms']['median']:.1f} ms",
            f"{row['planner']['makespan_seconds'] / row['first_come']['makespan_seconds']:.3f}",
            f"{row['wall_seconds']:.0f} s",
        ]
        for row in rows
    ]
    headings = "Day", "Orders", "A confirmation: mean", "Median", "Makespan ÷ first-come's", "Took"
    return (
        "A large site. A confirmation's time is the planner's, without the solver's. "
        "Targets: ≤ 3 ms, and a makespan ≤ 0.97.\n\n"
    ) + table(headings, lines)


def cp_sat_report(rows):
    def day_of(row):
        return row["run"]["kind"], row["run"]["seed"]

    without = {day_of(row): row["planner"] for row in rows if not row["run"]["cp_sat"]}
    pairs = [
        row | {"rule": without[day_of(row)]}
        for row in rows
        if row["run"]["cp_sat"] and day_of(row) in without
    ]
    lines = [
        [label, *late_cells(some), against_rule(some, "mean_lead_seconds")]
        for label, some in with_totals(pairs).items()
        if some
    ]
    headings = [heading.replace("planner / rule", "with / without") for heading in LATE_HEADINGS]
    return "With CP-SAT against without, on the same days.\n\n" + table(
        [*headings, "Mean lead ÷"], lines
    )


REPORTS = {
    "days": days_report,
    "plan": plan_report,
    "forecast": forecast_report,
    "speed": speed_report,
    "large": large_report,
    "cp-sat-off": cp_sat_report,
}
