"""The solver against its targets, beside PyJobShop and the two published variants.

    python benchmarks/solver.py DATA                      # everything: about 10 minutes
    python benchmarks/solver.py DATA --only paper --every 4 --methods auto pyjobshop
    python benchmarks/solver.py --only large limits scale  # these need no data

DATA is a folder with bench/paper.csv, bench/paper/, bench/taillard.csv, bench/taillard/,
bench/layout*.json, orders/retail-site.json and orders/retail-2011-11-14.csv. PyJobShop comes with
the extra `bench`. Every plan is checked against the rules. Prints Markdown; exits 1 if a plan
breaks a rule.
"""

import argparse
import os
import platform
import resource
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import solver_instances as instances
from solver_instances import Instance

from opp_stream import Plan, plan_orders
from opp_stream.domain.rules import broken_rules
from opp_stream.solver.solve import load_optimiser

METHODS = ["auto", "pickers", "buffers", "first-come", "pyjobshop"]
SUITES = ["paper", "large", "limits", "scale", "taillard", "retail"]
NEED_DATA = {"paper", "taillard", "retail"}
LAYOUTS, SIZES = (1, 2, 3), (50, 200, 1000)
PYJOBSHOP_MOST_ORDERS = 50
"""Its set-up matrix has machines x tasks x tasks entries: gigabytes from 200 orders on."""


class Result(NamedTuple):
    makespan: float
    bound: float
    seconds: float
    megabytes: float = 0


class Row(NamedTuple):
    work: str
    cells: dict[str, str]
    target: str = ""
    met: bool | None = None


Results = dict[str, list[Result]]


def checked(instance: Instance, plan: Plan) -> Result:
    faults = list(broken_rules(instance.site, instance.orders, plan))
    if (
        instance.optimum
        and not plan.lower_bound_seconds <= instance.optimum <= plan.makespan_seconds
    ):
        faults.append(f"the known optimum {instance.optimum} is not between bound and makespan")
    if faults:
        sys.exit(f"a plan by {plan.method or 'PyJobShop'} is invalid: {faults[0]}")
    return Result(plan.makespan_seconds, plan.lower_bound_seconds, plan.solve_seconds)


def solve(instance: Instance, method: str, limit: float, workers: int) -> Result | None:
    site, orders, _ = instance
    if method != "pyjobshop":
        return checked(
            instance, plan_orders(site, orders, method=method, time_limit=limit, workers=workers)
        )
    if site.conveyor.max_containers or len(orders) > PYJOBSHOP_MOST_ORDERS:
        return None
    from solver_pyjobshop import plan_with_pyjobshop

    plan = plan_with_pyjobshop(site, orders, limit, workers)
    return plan and checked(instance, plan)


def solve_alone(instance: Instance, limit: float, workers: int) -> tuple[Result, float]:
    """In a process of its own: the result with peak memory, and how much of that solving added."""
    load_optimiser()
    before = peak_megabytes()
    plan = plan_orders(instance.site, instance.orders, time_limit=limit, workers=workers)
    peak = peak_megabytes()
    return checked(instance, plan)._replace(megabytes=peak), peak - before


def peak_megabytes() -> float:
    """On Linux `ru_maxrss` starts from the parent's peak, so the process's own is read instead."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def mean_gap(results: Sequence[Result], references: Sequence[float]) -> float:
    return fmean(100 * (r.makespan / best - 1) for r, best in zip(results, references, strict=True))


def cells(results: Results, describe: Callable[[list[Result]], str]) -> dict[str, str]:
    return {method: describe(found) for method, found in results.items()}


def gap_row(work: str, results: Results, references: Sequence[float], most: float | None) -> Row:
    gaps = cells(results, lambda found: f"{mean_gap(found, references):.2f}%")
    if most is None:
        return Row(work, gaps)
    return Row(work, gaps, f"≤ {most:g}%", mean_gap(results["auto"], references) <= most)


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.data = options, options.data
        self.overruns: list[float] = []
        """By how much each solve by `auto` ran past its limit, as a share of what is allowed."""
        self._plain_bounds: dict[tuple[int, int, int], float] = {}

    def run(self, work: Iterable[Instance], limit: float) -> Results:
        """The methods take turns on each instance. One that fails on any is left out."""
        found: dict[str, list] = {method: [] for method in self.options.methods}
        for instance in work:
            for method, results in found.items():
                results.append(solve(instance, method, limit, self.options.workers))
            self.note_time(found["auto"][-1], limit)
        return {method: results for method, results in found.items() if all(results)}

    def note_time(self, result: Result, limit: float) -> None:
        self.overruns.append((result.seconds - limit) / (0.1 * limit + 0.25))

    def paper(self) -> Iterator[Row]:
        work = list(instances.paper(self.data))[:: self.options.every]
        results, optima = self.run(work, 5), [instance.optimum for instance in work]

        def proven(found: list[Result]) -> int:
            return sum(r.bound == r.makespan == best for r, best in zip(found, optima, strict=True))

        name, count = f"{len(work)} published-design instances, 5 s", len(work)
        counts = cells(results, lambda found: str(proven(found)))
        yield Row(f"{name}: proven optimal", counts, "all", proven(results["auto"]) == count)
        yield gap_row("… above the optimum", results, optima, None)
        middle = {method: median(r.seconds for r in found) for method, found in results.items()}
        times = {method: f"{seconds:.3f} s" for method, seconds in middle.items()}
        yield Row("… median time", times, "≤ 0.15 s", middle["auto"] <= 0.15)
        total = {method: sum(r.seconds for r in found) for method, found in results.items()}
        met = total["auto"] <= total["pyjobshop"] / 8 if "pyjobshop" in total else None
        times = {method: f"{seconds:.1f} s" for method, seconds in total.items()}
        yield Row("… time in all", times, "≤ 1/8 of PyJobShop", met)

    def large(self) -> Iterator[Row]:
        return self._sizes("no limits, 2 s: above the bound", 0.7, limits=False)

    def limits(self) -> Iterator[Row]:
        return self._sizes("with limits, 2 s: above the bound without", 4, limits=True)

    def _sizes(self, name: str, most: float, *, limits: bool) -> Iterator[Row]:
        every: Results = {method: [] for method in self.options.methods if method != "pyjobshop"}
        all_bounds = []
        for size in SIZES:
            keys = [(layout, size, seed) for layout in LAYOUTS for seed in self.options.seeds]
            results = self.run((instances.generated(self.data, *k, limits=limits) for k in keys), 2)
            if not limits:
                self._plain_bounds.update(
                    zip(keys, (r.bound for r in results["auto"]), strict=True)
                )
            bounds = [self._plain_bound(key) for key in keys]
            yield gap_row(f"{size:,} orders, {name}", results, bounds, None)
            all_bounds += bounds
            for method, found in every.items():
                found += results[method]
        yield gap_row("… mean of the three sizes and layouts", every, all_bounds, most)

    def _plain_bound(self, key: tuple[int, int, int]) -> float:
        if key not in self._plain_bounds:
            site, orders, _ = instances.generated(self.data, *key, limits=False)
            self._plain_bounds[key] = plan_orders(site, orders, time_limit=2).lower_bound_seconds
        return self._plain_bounds[key]

    def scale(self) -> Iterator[Row]:
        seed = self.options.seeds[0]
        work = [instances.generated(self.data, n, 10_000, seed, limits=True) for n in LAYOUTS]
        results = [self._in_a_process(instance, 10)[0] for instance in work]
        for result in results:
            self.note_time(result, 10)
        gap = max(mean_gap([result], [result.bound]) for result in results)
        name = "10,000 orders with limits, 10 s: above the bound, worst layout"
        yield Row(name, {"auto": f"{gap:.2f}%"}, "≤ 5%", gap <= 5)
        peak = max(result.megabytes for result in results)
        yield Row("… peak memory", {"auto": f"{peak:.0f} MB"}, "≤ 1 GB", peak <= 1000)
        small, small_memory = self._in_a_process(work[0]._replace(orders=work[0].orders[:1000]), 0)
        big, big_memory = self._in_a_process(work[0], 0)
        for what, unit, few, many in (
            ("time", "s", small.seconds, big.seconds),
            ("memory", "MB", small_memory, big_memory),
        ):
            growth = {"auto": f"{few:.2f} → {many:.2f} {unit}"}
            name = f"… constructive plan's {what}, 1,000 → 10,000 orders"
            yield Row(name, growth, "about linear (≤ 15-fold)", many <= 15 * few)

    def _in_a_process(self, instance: Instance, limit: float) -> tuple[Result, float]:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(solve_alone, instance, limit, self.options.workers).result()

    def taillard(self) -> Iterator[Row]:
        work = list(instances.taillard(self.data))[:: self.options.every]
        results, optima = self.run(work, 5), [instance.optimum for instance in work]
        row = gap_row(f"{len(work)} open shops, 5 s: above the optimum", results, optima, 0.2)
        if "pyjobshop" in results:
            ahead = mean_gap(results["auto"], optima) <= mean_gap(results["pyjobshop"], optima)
            row = row._replace(target=f"{row.target} and ≤ PyJobShop", met=row.met and ahead)
        yield row
        yield Row("… time in all", cells(results, lambda f: f"{sum(r.seconds for r in f):.0f} s"))

    def retail(self) -> Iterator[Row]:
        results = self.run([instances.retail(self.data)], 10)
        name = "The retail day as one wave, 10 s: above the bound"
        yield gap_row(name, results, [results["auto"][0].bound], 5)

    def overrun(self) -> Row:
        worst = max(0, *self.overruns)
        name = "Worst overrun of a time limit, as a share of 10% + 0.25 s"
        return Row(name, {"auto": f"{worst:.0%}"}, "≤ 100%", worst <= 1)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", type=Path, help="the folder of outside instances")
    parser.add_argument("--only", nargs="+", choices=SUITES, help="default: all that can be run")
    parser.add_argument("--methods", nargs="+", choices=[*METHODS, "full"], default=METHODS)
    parser.add_argument("--every", type=int, default=1, help="take every n-th listed instance")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2], help="of generated waves")
    parser.add_argument("--workers", type=int, default=2, help="CP-SAT's threads")
    options = parser.parse_args()
    if options.data and not (options.data / "bench").is_dir():
        parser.error(f"{options.data} has no folder bench")
    options.only = options.only or [s for s in SUITES if options.data or s not in NEED_DATA]
    if not options.data and (missing := NEED_DATA.intersection(options.only)):
        parser.error(f"{', '.join(sorted(missing))}: give the data folder")
    options.methods = list(dict.fromkeys(["auto", *options.methods]))
    if "pyjobshop" in options.methods and not find_spec("pyjobshop"):
        print("PyJobShop is left out; it comes with opp-stream[bench]", file=sys.stderr)
        options.methods.remove("pyjobshop")
    return options


def print_row(row: Row, methods: Sequence[str]) -> None:
    verdict = {True: "met", False: "**missed**", None: ""}[row.met]
    figures = [row.cells.get(method, "-") for method in methods]
    print("|", " | ".join([row.work, *figures, row.target, verdict]), "|", flush=True)


def main() -> None:
    options = read_options()
    methods, benchmark = options.methods, Benchmark(options)
    rival = f", PyJobShop {version('pyjobshop')}" if "pyjobshop" in methods else ""
    print(
        f"{os.cpu_count()} cores ({platform.machine()}), {options.workers} CP-SAT workers, "
        f"Python {platform.python_version()}, OR-Tools {version('ortools')}{rival}. "
        "A dash: not run, or no plan in time.\n"
    )
    heads = ["PyJobShop" if method == "pyjobshop" else f"`{method}`" for method in methods]
    print("|", " | ".join(["Work", *heads, "Target for `auto`", "Result"]), "|")
    print("|---" * (len(methods) + 3) + "|")
    for suite in options.only:
        for row in getattr(benchmark, suite)():
            print_row(row, methods)
    print_row(benchmark.overrun(), methods)


if __name__ == "__main__":
    main()
