"""`opp-stream simulate`: a shift on a simulated floor, under the planner and under the rule."""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.progress import Progress

from opp_stream.cli import floor_options
from opp_stream.cli.shared import (
    OrderFile,
    SiteFile,
    above_zero,
    drawing,
    fail,
    load_orders,
    load_site,
    reads_orders,
    start_time,
)
from opp_stream.domain.fields import MAX_SECONDS
from opp_stream.domain.inputs import Order
from opp_stream.domain.shortfalls import over_container_limit
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import in_zone
from opp_stream.files.errors import InputError
from opp_stream.files.options import OrderFileOptions
from opp_stream.monitor.chart_files import check_path
from opp_stream.monitor.console import note, solver_warnings_shown, stderr
from opp_stream.monitor.text import counted, duration
from opp_stream.processes import usable_cores
from opp_stream.simulation.conditions import MESSY, ROUGH, Conditions, Policy

if TYPE_CHECKING:
    from opp_stream.cli.simulate_day import DaySummary
    from opp_stream.simulation.shift import Shift
    from opp_stream.solver.process import SolverProcess

_QUICK_SEARCH = {"solve_seconds": 0.01, "cp_sat": False}
"""For `--advise`, which runs many shifts."""
_MOST_POOL_PROCESSES = 8
_SECONDS_BETWEEN_NOTES = 15
_FAULTS_SHOWN = 20


def _search_option(text: str, metavar: str, **limits: Any) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The search", **limits)


@reads_orders
def simulate(
    site_file: SiteFile,
    order_file: OrderFile,
    policy: Annotated[
        Policy | None,
        typer.Option(help="Run one policy. Default: all side by side; with --json, the planner."),
    ] = None,
    noise: floor_options.Noise = 0.3,
    seed: floor_options.Seed = 0,
    short_rate: floor_options.ShortRate = 0,
    break_minutes: floor_options.BreakMinutes = 0,
    scanners: floor_options.Scanners = False,
    solve_seconds: Annotated[
        float | None,
        _search_option(
            "Time for each wave. Default: the site's waves.solve_seconds.",
            "SECONDS",
            max=MAX_SECONDS,
            callback=above_zero,
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    *,
    pick_started: floor_options.PickStarted = False,
    rough: floor_options.Rough = False,
    messy: floor_options.Messy = False,
    launch_seconds: floor_options.LaunchSeconds = 0,
    launch_spread: floor_options.LaunchSpread = 0.3,
    depot_away: floor_options.DepotAway = None,
    shifts: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1000, help="Run N shifts, each with other luck."),
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            metavar="TIME",
            parser=start_time,
            help="When the shift begins. Default: the earliest created_at, else now.",
        ),
    ] = None,
    chart: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the trucks and zones: .svg, .html or .png."),
    ] = None,
    advise: Annotated[
        bool, typer.Option("--advise", help="Say which one change to the site would gain most.")
    ] = False,
    advise_lines: Annotated[
        int,
        typer.Option(metavar="N", min=1, help="With more order lines, --advise uses a rule."),
    ] = 1000,
    max_iterations: Annotated[
        int | None,
        _search_option("End each search after this much work, so that a run repeats.", "N", min=1),
    ] = None,
    workers: Annotated[
        int | None,
        _search_option(
            "The solver's threads; with --advise, shifts at a time. Default: by the cores.",
            "N",
            min=1,
            max=256,
        ),
    ] = None,
    options: OrderFileOptions,
) -> None:
    """Simulate a shift. Orders arrive at their created_at, else at once."""
    if chart:
        with drawing(chart):
            check_path(chart)
        if advise:
            raise InputError("--advise draws no chart; run the two apart")
    site = load_site(site_file, strict=options.strict)
    orders = _within_limits(site, load_orders(order_file, site, options))
    given = {"solve_seconds": solve_seconds, "max_iterations": max_iterations}
    search = {name: value for name, value in given.items() if value}
    waves = site.waves.model_copy(update=search or (_QUICK_SEARCH if advise else {}))
    base = MESSY if messy else ROUGH if rough else Conditions()
    conditions = replace(
        base,
        noise=noise,
        seed=seed,
        short_rate=short_rate or base.short_rate,
        break_seconds=60 * break_minutes or base.break_seconds,
        scanners=scanners,
        pick_started=pick_started,
        launch_seconds=launch_seconds,
        launch_spread=launch_spread,
        depot_away=tuple(depot_away or ()),
    )
    if (launch_seconds or depot_away) and site.conveyor.launch != "scan":
        note("the planner takes each container to leave on time; set conveyor.launch: scan")
    from opp_stream.simulation.shift import start_of

    start = in_zone(start, site.zone) if start else start_of(site, orders)
    run = _Run(site.model_copy(update={"waves": waves}), orders, conditions, start, as_json, chart)
    if advise:
        run.advise(policy, shifts, advise_lines, workers)
        return
    with solver_warnings_shown():
        if policy or as_json:
            audited = run.one_policy(policy or "planner", shifts or 1, workers)
        else:
            audited = run.all_policies(shifts or 1, workers, show_audit=messy)
    faults = [fault for shift in audited for fault in shift.faults]
    for fault in faults[:_FAULTS_SHOWN]:
        note(f"audit: {fault}")
    if faults and messy:
        fail(f"the audit found {counted(len(faults), 'fault')}")


@dataclass(frozen=True)
class _Run:
    """Its methods import the simulator and the solver, so that `--help` need not."""

    site: Site
    orders: Sequence[Order]
    conditions: Conditions
    start: datetime
    as_json: bool
    chart: Path | None

    def one_policy(self, policy: Policy, shifts: int, workers: int | None) -> Sequence["Shift"]:
        from opp_stream.cli import simulate_report as report
        from opp_stream.simulation.shift import simulate
        from opp_stream.solver.process import SolverProcess

        solver, conditions = SolverProcess(workers), self.conditions
        lucks = [replace(conditions, seed=conditions.seed + number) for number in range(shifts)]
        with ExitStack() as stack:
            if policy == "planner":
                _wait_for_compiler(stack.enter_context(solver))
            on_pick = stack.enter_context(self._pick_counter(shifts))
            run = partial(simulate, self.site, self.orders, policy, solver=solver, start=self.start)
            done = [run(luck, on_pick) for luck in lucks]
        if self.as_json:
            print(*(json.dumps(asdict(s), default=datetime.isoformat) for s in done), sep="\n")
        else:
            report.print_figures(self._heading(shifts), {policy: done})
            report.print_day(self._day({policy: done}))
        self._draw({policy: done})
        return done

    def all_policies(self, shifts: int, workers: int | None, show_audit: bool) -> Sequence["Shift"]:
        from opp_stream.cli import simulate_report as report
        from opp_stream.simulation.comparison import compare
        from opp_stream.solver.process import SolverProcess

        with SolverProcess(workers) as solver:
            _wait_for_compiler(solver)
            with self._pick_counter(shifts) as on_pick:
                inputs = self.site, self.orders, self.conditions, on_pick
                comparison = compare(*inputs, shifts=shifts, solver=solver, start=self.start)
        report.print_figures(self._heading(shifts), comparison.shifts)
        report.print_day(self._day(comparison.shifts))
        if show_audit:
            report.print_audit(comparison.shifts["planner"])
        report.print_lines(comparison.verdict())
        self._draw(comparison.shifts)
        return comparison.shifts["planner"]

    def advise(
        self, policy: Policy | None, shifts: int | None, lines: int, workers: int | None
    ) -> None:
        from opp_stream.cli import simulate_report as report
        from opp_stream.simulation.advice import advise, measuring_policy
        from opp_stream.solver.process import SolverProcess

        policy = policy or measuring_policy(self.orders, lines)
        if policy == "planner":
            with SolverProcess(workers=1) as solver:
                _wait_for_compiler(solver)
        with _progress() as show:
            advice = advise(
                *(self.site, self.orders, policy, self.conditions, show),
                shifts=shifts,
                processes=workers or min(usable_cores(), _MOST_POOL_PROCESSES),
                start=self.start,
            )
        if self.as_json:
            print(json.dumps(report.advice_fields(advice)))
        else:
            heading = self._heading(len(advice.baseline))
            report.print_advice(heading, advice, self.site)

    def _day(self, shifts: Mapping[Policy, Sequence["Shift"]]) -> "DaySummary":
        from opp_stream.cli.simulate_day import DaySummary

        return DaySummary(self.site, self.start, shifts)

    def _draw(self, shifts: Mapping[Policy, Sequence["Shift"]]) -> None:
        from opp_stream.cli.simulate_chart import draw_day

        if self.chart:
            day = self._day(shifts)
            with drawing(self.chart):
                draw_day(self._heading(len(shifts[day.policy])), day, self.chart)

    def _heading(self, shifts: int) -> str:
        noise, seed = self.conditions.noise, self.conditions.seed
        luck = f"seed {seed}" if shifts == 1 else f"mean of seeds {seed} to {seed + shifts - 1}"
        return f"{counted(len(self.orders), 'order')} at {self.site.site}, noise {noise:g}, {luck}"

    @contextmanager
    def _pick_counter(self, shifts: int) -> Iterator[Callable[[object], None]]:
        picks, lines = count(1), shifts * sum(len(order.lines) for order in self.orders)
        with _progress() as show:
            show("simulating", 0, lines)
            yield lambda _: show("simulating", min(next(picks), lines), lines)


def _within_limits(site: Site, orders: Sequence[Order]) -> list[Order]:
    """The planner would refuse the others, so no policy gets them."""
    kept = []
    for order in orders:
        if cause := over_container_limit(site, order):
            note(f"order {order.order_id!r} is left out. {cause}")
        else:
            kept.append(order)
    if orders and not kept:
        fail("no order is left to simulate")
    return kept


def _wait_for_compiler(solver: "SolverProcess") -> None:
    """Virtual time has no deadline, so no shift is simulated without the lookahead."""
    if not solver.wait_until_ready(wait=False):
        note("compiling the planner's search: up to a minute, on the first run only")
    solver.wait_until_ready()


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal. Elsewhere, such as in a log, a line now and then."""
    began = noted = time.monotonic()
    with Progress(console=stderr, transient=True, disable=not stderr.is_terminal) as bar:
        task = bar.add_task("starting", total=None)

        def show(stage: str, done: int, total: int) -> None:
            nonlocal noted
            if done:
                bar.update(task, completed=done)
            else:
                bar.reset(task, description=stage, total=total)
            if bar.disable and done and time.monotonic() > noted + _SECONDS_BETWEEN_NOTES:
                noted = time.monotonic()
                note(f"{stage}: {done / total:.0%} after {duration(round(noted - began))}")

        yield show
