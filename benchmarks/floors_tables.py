"""The tables of `benchmarks.floors`, from its rows.

To print them again from files that its --json wrote: python -m benchmarks.floors_tables FILE...
"""

import json
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean, geometric_mean

from opp_stream.simulation.estimates import jackknife, mean

COLUMNS = {
    "At once: makespan": ("at-once", "makespan_seconds"),
    "At once: mean lead": ("at-once", "mean_lead_seconds"),
    "85% load: mean lead": ("steady", "mean_lead_seconds"),
    "85% load: p95 lead": ("steady", "p95_lead_seconds"),
    "85% load: laps": ("steady", "laps"),
    "95% load: late orders": ("due", "late_orders"),
    "A person at the depot: makespan": ("depot", "makespan_seconds"),
}


def by_scenario_and_floor(rows):
    runs = defaultdict(lambda: defaultdict(list))
    for row in sorted(rows, key=lambda row: row["seed"]):
        runs[row["scenario"]][row["floor"]].append(row)
    return runs


def report(all_rows):
    rows = [row for row in all_rows if not row.get("cp_sat_off")]
    rows_without = [row for row in all_rows if row.get("cp_sat_off")]
    runs, parts = by_scenario_and_floor(rows), []
    if live := [row for row in rows if "planner" in row]:
        parts += [
            "Planner ÷ first-come. Late orders are against the rule that releases by due time. "
            "Brackets hold the two counts, a shift.",
            ratio_table(runs, list(dict.fromkeys(row["floor"] for row in live))),
            conduct_table(live),
        ]
    if runs["wave"]:
        parts += ["One wave. First-come runs on a floor without noise.", wave_table(runs["wave"])]
    if runs["huge"]:
        parts.append(huge_table([row for row in rows if row["scenario"] == "huge"]))
    if rows_without:
        parts += [
            "What CP-SAT adds: geometric means over the floors, of the same shifts and waves.",
            cp_sat_table(runs, by_scenario_and_floor(rows_without)),
        ]
    return "\n\n".join(parts)


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def shown(estimate, form=".3f"):
    error = "" if estimate.error is None else f" ± {estimate.error:{form}}"
    return f"{estimate.value:{form}}{error}"


def totals(shifts, figure):
    return [sum(shift[side][figure] for shift in shifts) for side in ("planner", "rule")]


def mean_ratio(floors, figure):
    """The geometric mean, over the floors' lists of shifts, of planner's total ÷ rule's total."""

    def ratio(shifts):
        # A count of 0 is taken as a half, so that one floor cannot make the mean 0 or infinite.
        ours, theirs = (max(total, 0.5) for total in totals(shifts, figure))
        return ours / theirs

    return jackknife(
        lambda seeds: geometric_mean(ratio([shifts[n] for n in seeds]) for shifts in floors),
        min(map(len, floors)),
    )


def ratio_column(by_floor, floors, figure):
    ratios = {
        floor: mean_ratio([shifts], figure)
        for floor, shifts in by_floor.items()
        if any(totals(shifts, figure))
    }
    cells = [shown(ratios[floor]) if floor in ratios else "none" for floor in floors]
    if not ratios:
        return [*cells, "none", "none"]
    for number, floor in enumerate(floors):
        if floor in ratios and not figure.endswith("seconds"):
            ours, theirs = (n / len(by_floor[floor]) for n in totals(by_floor[floor], figure))
            cells[number] += f" ({ours:.1f} / {theirs:.1f})"
    worst = max(ratios, key=lambda floor: ratios[floor].value)
    overall = mean_ratio([by_floor[floor] for floor in ratios], figure)
    return [*cells, shown(overall), f"{ratios[worst].value:.3f} ({worst})"]


def ratio_table(runs, floors):
    columns = {
        heading: ratio_column(runs[scenario], floors, figure)
        for heading, (scenario, figure) in COLUMNS.items()
        if runs[scenario]
    }
    labels = [*floors, "**geometric mean**", "**worst**"]
    return table(["Floor", *columns], zip(labels, *columns.values(), strict=True))


def conduct_table(rows):
    shifts = [row["planner"] for row in rows]

    def spread(values):
        return f"mean {fmean(values):.2f}, most {max(values):.2f}"

    def total(figure):
        return sum(shift[figure] for shift in shifts)

    return table(
        [f"The planner's {len(shifts)} shifts", "Figure"],
        [
            ("Instructions a line", spread([s["instructions_per_line"] for s in shifts])),
            ("Revisions an instruction", spread([s["revisions_per_pick"] for s in shifts])),
            ("Picks withdrawn from a picker who had begun them", total("withdrawn_in_hand")),
            ("Releases that found the belt full", total("held_at_depot")),
            ("Orders short", total("orders_short")),
            ("Orders flagged as stuck", sum(s.get("orders_stuck", 0) for s in shifts)),
            ("Faults that the audit found", sum(len(s.get("faults", ())) for s in shifts)),
            ("CPU seconds a shift", spread([row["cpu_seconds"] for row in rows])),
        ],
    )


def gap(row):
    return row["makespan_seconds"] / row["lower_bound_seconds"] - 1


def against_rule(row):
    return row["makespan_seconds"] / row["rule_makespan_seconds"]


def wave_table(by_floor):
    def line(label, floors):
        """Averaged over the floors seed by seed, since one seed's floors have like orders."""
        seeds, plans = list(zip(*floors, strict=False)), [row for rows in floors for row in rows]
        return [
            label,
            shown(mean([fmean(map(gap, rows)) for rows in seeds]), ".1%"),
            shown(mean([fmean(map(against_rule, rows)) for rows in seeds])),
            f"{sum(against_rule(row) > 1 for row in plans)} of {len(plans)}",
            f"{max(row['wall_seconds'] for row in plans):.2f} s",
            sum(len(row["broken_rules"]) for row in plans),
        ]

    def worst(figure, form):
        value, floor = max((fmean(map(figure, rows)), floor) for floor, rows in by_floor.items())
        return f"{value:{form}} ({floor})"

    return table(
        ["Floor", "Above the bound", "÷ first-come", "Longer than it", "Slowest", "Broken rules"],
        [
            *(line(floor, [rows]) for floor, rows in by_floor.items()),
            line("**mean**", list(by_floor.values())),
            ["**worst**", worst(gap, ".1%"), worst(against_rule, ".3f"), "", "", ""],
        ],
    )


def as_shift(row):
    """A wave in the shape of a live shift, with its bound in the rule's place."""
    figures = {"planner": row["makespan_seconds"], "rule": row["lower_bound_seconds"]}
    return {side: {"makespan_seconds": seconds} for side, seconds in figures.items()}


def cp_sat_table(runs, runs_without):
    lines = []
    figures = {f"{heading} ÷ first-come's": column for heading, column in COLUMNS.items()}
    figures["One wave: makespan ÷ its bound"] = "wave", "makespan_seconds"
    for heading, (scenario, figure) in figures.items():
        shape = as_shift if scenario == "wave" else dict
        floors = [
            [(shape(on), shape(off)) for on, off in zip(runs[scenario][floor], rows, strict=False)]
            for floor, rows in runs_without[scenario].items()
        ]
        # As in the first table, a floor on which neither side has any is left out.
        floors = [pairs for pairs in floors if any(totals([on for on, _ in pairs], figure))]
        sides = (
            lambda on, _: on,
            lambda _, off: off,
            lambda on, off: {"planner": on["planner"], "rule": off["planner"]},
        )
        columns = [[[side(*pair) for pair in pairs] for pairs in floors] for side in sides]
        if floors:
            lines.append([heading, *(shown(mean_ratio(column, figure)) for column in columns)])
    return table(["Figure", "With CP-SAT", "Without", "With ÷ without"], lines)


def huge_table(rows):
    return table(
        ["Floor", "Orders", "Limit", "Took", "Peak memory", "Above the bound", "Broken rules"],
        [
            [
                row["floor"],
                f"{row['orders']:,}",
                f"{row['time_limit']} s",
                f"{row['wall_seconds']:.2f} s",
                f"{row['peak_megabytes']:,} MB",
                f"{gap(row):.1%}",
                len(row["broken_rules"]),
            ]
            for row in rows
        ],
    )


if __name__ == "__main__":
    lines = [line for name in sys.argv[1:] for line in Path(name).read_text().splitlines()]
    print(report([json.loads(line) for line in lines]))
