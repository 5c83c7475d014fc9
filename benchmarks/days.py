"""The planner on whole days: trucks made, forecasts, and what a day costs to simulate.

Run it from the repository's root: python -m benchmarks.days
It prints Markdown tables. With --json it keeps each run as it ends, and a second call with the
same file and settings runs only what is missing.
"""

import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import days_tables
from benchmarks.days_runs import Run, measure
from benchmarks.floors import chosen
from opp_stream.simulation.days import DAY_GROUPS, DAYS

SECTIONS = ("days", "plan", "forecast", "speed", "large", "cp-sat-off")
GROWTH = (0.25, 0.5, 1)
"""The shares of three-trucks' length that `speed` simulates."""


def runs_of(section, kinds, seeds, length, solve_seconds):
    """`kinds` is None for the section's own."""

    def runs(names, seeds=seeds, shares=(1,), **settings):
        return [
            Run(name, seed, DAYS[name].hours * length * share, solve_seconds, **settings)
            for seed in seeds
            for name in kinds or names
            for share in shares
        ]

    ordinary = [day.name for group in ("tuning", "held-back") for day in DAY_GROUPS[group]]
    return {
        "days": runs(ordinary),
        "plan": runs([*ordinary, "three-trucks"], command="plan"),
        "forecast": runs(["too-much"]),
        "speed": runs(["three-trucks"], seeds[:1], GROWTH),
        "large": runs(["fifty-zones"], seeds[:1]),
        "cp-sat-off": runs(ordinary) + runs(ordinary, cp_sat=False),
    }[section]


def read_rows(path):
    lines = path.read_text(encoding="utf-8").splitlines() if path and path.exists() else []
    return {Run(**row["run"]): row for row in map(json.loads, lines)}


def measure_all(runs, processes, threads):
    """Yield each run with its row. Each has a new process, so that its peak memory is its own."""
    pool = ProcessPoolExecutor(processes, get_context("spawn"), max_tasks_per_child=1)
    try:
        futures = {pool.submit(measure, run, threads): run for run in runs}
        for future in as_completed(futures):
            yield futures[future], {"run": asdict(futures[future])} | future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def main(
    sections: Annotated[str, typer.Option(help="With commas.")] = ",".join(SECTIONS),
    kinds: Annotated[
        str | None,
        typer.Option(help=f"Kinds of day or groups ({', '.join(DAY_GROUPS)}), with commas."),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Days of each kind.")] = 1,
    first_seed: Annotated[int, typer.Option(min=0)] = 100,
    length: Annotated[float, typer.Option(min=0.01, help="Times each kind's own hours.")] = 1,
    solve_seconds: Annotated[
        float | None, typer.Option(min=0.001, help="For a wave, or a plan. Default: the product's.")
    ] = None,
    processes: Annotated[int, typer.Option(min=1, help="Days simulated at a time.")] = 1,
    threads: Annotated[int | None, typer.Option(min=1, help="The solver's, in each.")] = None,
    path: Annotated[
        Path | None, typer.Option("--json", help="Add each run here; skip those that it holds.")
    ] = None,
    only_tables: Annotated[
        bool, typer.Option("--only-tables", help="Run nothing; print what --json holds.")
    ] = False,
):
    names = kinds and [
        day.name
        for name in chosen(kinds, [*DAY_GROUPS, *DAYS], "--kinds")
        for day in DAY_GROUPS.get(name) or [DAYS[name]]
    ]
    all_seeds = range(first_seed, first_seed + seeds)
    wanted = {
        section: list(dict.fromkeys(runs_of(section, names, all_seeds, length, solve_seconds)))
        for section in chosen(sections, SECTIONS, "--sections")
    }
    rows, faults = read_rows(path), {}
    with open(path or os.devnull, "a", encoding="utf-8") as file:
        for section, runs in wanted.items():
            missing = [] if only_tables else [run for run in runs if run not in rows]
            for number, (run, row) in enumerate(measure_all(missing, processes, threads), 1):
                rows[run] = row
                print(json.dumps(row), file=file, flush=True)
                print(f"{section} {number}/{len(missing)}: {summary(run, row)}", file=sys.stderr)
            if done := [run for run in runs if run in rows]:
                tables = days_tables.REPORTS[section]([rows[run] for run in done])
                print(tables, end="\n\n", flush=True)
            faults |= {f"{run}: {fault}": None for run in done for fault in rows[run]["faults"]}
    if faults:
        sys.exit("\n".join(list(faults)[:20]))


def summary(run, row):
    late = f"{row['planner']['late_orders']} late against {row['rule']['late_orders']}"
    return f"{run}: {late}, in {row['wall_seconds']:.0f} s"


if __name__ == "__main__":
    typer.run(main)
