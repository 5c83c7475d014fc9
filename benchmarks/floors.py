"""The planner against the first-come rule on many kinds of floor, live and in one wave.

Run it from the repository's root: python -m benchmarks.floors
It prints Markdown tables. Every ± is a standard error over the seeds.
"""

import json
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import floors_tables
from opp_stream import plan_orders
from opp_stream.domain.rules import broken_rules
from opp_stream.simulation.conditions import ROUGH, Conditions, TimeAway
from opp_stream.simulation.floors import FLOORS, GROUPS, SCENARIOS
from opp_stream.simulation.shift import simulate
from opp_stream.simulation.site_changes import edited
from opp_stream.solver.rolling import solve_rolling, warm_up

WAVE_SECONDS = 2
HUGE_WAVES = {10_000: 2, 50_000: 5}
"""The time limit for each number of orders."""
HUGE_FLOORS = ("paper-1", "large")
DEPOT_WORKER = {"launch_seconds": 6, "depot_away": (TimeAway(5 * 60, 25 * 60),)}
"""In the scenario `depot`, which is `at-once` with scanned launches."""
LIVE_SCENARIOS = SCENARIOS | {"depot": SCENARIOS["at-once"]}
ALL_SCENARIOS = (*LIVE_SCENARIOS, "wave", "huge", "cp-sat-off")
"""`cp-sat-off` runs the others again, except `huge`, with CP-SAT left out."""


@dataclass(frozen=True)
class Setup:
    conditions: Conditions
    waves: dict
    """Settings of the site's `waves`."""
    threads: int | None

    def site(self, floor, seed):
        site = FLOORS[floor].site(seed)
        return site.model_copy(update={"waves": site.waves.model_copy(update=self.waves)})

    def solve(self, wave, method, time_limit):
        return solve_rolling(wave, method, time_limit, self.threads)


def figures(shift):
    return asdict(replace(shift, trucks=(), zones=(), late=()))


def run_shift(setup, floor, scenario, seed):
    site, orders = setup.site(floor, seed), FLOORS[floor].orders(LIVE_SCENARIOS[scenario], seed)
    conditions = replace(setup.conditions, seed=seed)
    if scenario == "depot":
        conditions = replace(conditions, **DEPOT_WORKER)
        site = edited(site, feedback="confirm", conveyor=dict(site.conveyor, launch="scan"))
    began = time.process_time()
    planned = simulate(site, orders, "planner", conditions, solver=setup.solve)
    cpu_seconds = time.process_time() - began
    rival = "earliest-due" if LIVE_SCENARIOS[scenario].due else "first-come"
    return {
        "floor": floor,
        "scenario": scenario,
        "seed": seed,
        "planner": figures(planned),
        "rule": figures(simulate(site, orders, rival, conditions)),
        "cpu_seconds": round(cpu_seconds, 2),
    }


def run_wave(setup, floor, scenario, seed, size, time_limit):
    site, orders = setup.site(floor, seed), FLOORS[floor].wave(size, seed)
    began = time.perf_counter()
    plan = plan_orders(site, orders, time_limit=time_limit, workers=setup.threads)
    row = {
        "floor": floor,
        "scenario": scenario,
        "seed": seed,
        "orders": size,
        "time_limit": time_limit,
        "wall_seconds": round(time.perf_counter() - began, 3),
        "peak_megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        "makespan_seconds": plan.makespan_seconds,
        "lower_bound_seconds": plan.lower_bound_seconds,
        "broken_rules": list(broken_rules(site, orders, plan)),
    }
    if scenario == "wave":
        rule = simulate(site, orders, "first-come", Conditions(noise=0))
        row["rule_makespan_seconds"] = rule.makespan_seconds
    return row


def run_all(jobs, processes, **pool_options):
    """Yield each job's row in turn. A job is a function and its arguments."""
    pool = ProcessPoolExecutor(processes, get_context("spawn"), warm_up, **pool_options)
    try:
        for number, future in enumerate([pool.submit(*job) for job in jobs], 1):
            row = future.result()
            print(f"{number}/{len(jobs)}: {label(row)}", file=sys.stderr)
            yield row
    finally:
        pool.shutdown(cancel_futures=True)


def measure(setup, floors, scenarios, seeds, wave_orders, processes):
    live = [name for name in scenarios if name in LIVE_SCENARIOS]
    jobs = [(run_shift, setup, f, name, seed) for name in live for f in floors for seed in seeds]
    if "wave" in scenarios:
        wave = wave_orders, WAVE_SECONDS
        jobs += [(run_wave, setup, f, "wave", seed, *wave) for f in floors for seed in seeds]
    yield from run_all(jobs, processes)
    if "cp-sat-off" in scenarios:
        without = replace(setup, waves=setup.waves | {"cp_sat": False})
        again = [(run, without, *arguments) for run, _, *arguments in jobs]
        yield from (row | {"cp_sat_off": True} for row in run_all(again, processes))
    if "huge" in scenarios:
        some = [floor for floor in floors if floor in HUGE_FLOORS] or floors[:1]
        jobs = [
            (run_wave, setup, f, "huge", seeds[0], *w) for f in some for w in HUGE_WAVES.items()
        ]
        # Each alone in a new process, so that its time and peak memory are its own.
        yield from run_all(jobs, 1, max_tasks_per_child=1)


def faults_in(row):
    faults = row["planner"]["faults"] if "planner" in row else row["broken_rules"]
    return [f"{label(row)}: {fault}" for fault in faults]


def label(row):
    return f"{row['floor']}, {row['scenario']}, seed {row['seed']}"


def chosen(text, known, option):
    names = [name.strip() for name in text.split(",")]
    if unknown := [name for name in names if name not in known]:
        raise typer.BadParameter(f"no {unknown[0]!r}; known: {', '.join(known)}", param_hint=option)
    return list(dict.fromkeys(names))


def main(
    floors: Annotated[
        str, typer.Option(help=f"Floors or groups ({', '.join(GROUPS)}), with commas.")
    ] = "standard",
    scenarios: Annotated[str, typer.Option(help="With commas.")] = ",".join(ALL_SCENARIOS),
    seeds: Annotated[int, typer.Option(min=1, help="Shifts for each floor and scenario.")] = 4,
    first_seed: int = 100,
    processes: Annotated[int, typer.Option(min=1, help="Shifts simulated at a time.")] = 1,
    threads: Annotated[int | None, typer.Option(min=1, help="The solver's, in each.")] = None,
    rough: Annotated[
        bool, typer.Option("--rough", help="A depot up to 4 s late, 2 s of lag, own paces.")
    ] = False,
    lag_seconds: Annotated[
        float | None, typer.Option(min=0, help="Of messages, each way; overrides --rough.")
    ] = None,
    pick_started: Annotated[bool, typer.Option(help="Terminals send pick_started.")] = False,
    scanners: Annotated[bool, typer.Option(help="Scanners report containers.")] = False,
    noise: Annotated[float, typer.Option(min=0, help="CV of the pick times.")] = 0.3,
    short_rate: Annotated[float, typer.Option(min=0, max=1, help="Share of short picks.")] = 0,
    break_minutes: Annotated[float, typer.Option(min=0, help="Each picker's, hourly.")] = 0,
    solve_seconds: Annotated[float, typer.Option(min=0.001, help="For a live wave.")] = 0.1,
    cp_sat: Annotated[bool, typer.Option(help="The site's waves.cp_sat.")] = True,
    max_iterations: Annotated[int | None, typer.Option(min=1, help="waves.max_iterations.")] = None,
    wave_orders: Annotated[int, typer.Option(min=1, help="In the scenario `wave`.")] = 300,
    rows: Annotated[
        Path | None, typer.Option("--json", help="Write each run's figures here, a line each.")
    ] = None,
):
    names = [
        floor.name
        for name in chosen(floors, [*GROUPS, *FLOORS], "--floors")
        for floor in GROUPS.get(name) or [FLOORS[name]]
    ]
    preset = ROUGH if rough else Conditions()
    conditions = replace(
        preset,
        lag_seconds=preset.lag_seconds if lag_seconds is None else lag_seconds,
        noise=noise,
        pick_started=pick_started,
        scanners=scanners,
        short_rate=short_rate,
        break_seconds=60 * break_minutes,
    )
    waves = {"solve_seconds": solve_seconds, "cp_sat": cp_sat, "max_iterations": max_iterations}
    runs = measure(
        Setup(conditions, waves, threads),
        list(dict.fromkeys(names)),
        chosen(scenarios, ALL_SCENARIOS, "--scenarios"),
        range(first_seed, first_seed + seeds),
        wave_orders,
        processes,
    )
    measured = []
    with open(rows or os.devnull, "w", encoding="utf-8") as file:
        for row in runs:
            measured.append(row)
            print(json.dumps(row), file=file, flush=True)
    print(floors_tables.report(measured))
    if faults := [fault for row in measured for fault in faults_in(row)]:
        sys.exit("\n".join(faults[:20]))


if __name__ == "__main__":
    typer.run(main)
