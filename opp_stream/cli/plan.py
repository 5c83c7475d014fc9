"""`opp-stream plan`: one wave from files, with no Kafka."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from opp_stream.cli.plan_report import plan_report, unplanned_line
from opp_stream.cli.shared import (
    OrderFile,
    SiteFile,
    above_zero,
    drawing,
    load_orders,
    load_site,
    reads_orders,
    start_time,
)
from opp_stream.domain.site import Method
from opp_stream.files.options import OrderFileOptions
from opp_stream.monitor.chart_files import check_path
from opp_stream.monitor.console import note, solver_warnings_shown, stderr
from opp_stream.monitor.gantt import draw_plan
from opp_stream.monitor.text import counted

if TYPE_CHECKING:
    from opp_stream.solver.process import SolverProcess

_LINES_A_SECOND = 22_000


@reads_orders
def plan(
    site_file: SiteFile,
    order_file: OrderFile,
    method: Annotated[Method, typer.Option(help="How to solve the wave.")] = "auto",
    time_limit: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", callback=above_zero, help="Stop then, or sooner at a proven optimum."
        ),
    ] = 5,
    start: Annotated[
        datetime | None,
        typer.Option(
            metavar="TIME",
            parser=start_time,
            help="Time 0, for due times. Default: the earliest created_at, else now.",
        ),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=256, help="Threads. Default: one a core, up to 8."),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="For random choices. Default: the site's waves.seed."
        ),
    ] = None,
    max_iterations: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Stop after this much work (about 1 ms each) and not by the clock, "
            "so that the plan repeats.",
        ),
    ] = None,
    no_cp_sat: Annotated[
        bool, typer.Option("--no-cp-sat", help="Leave CP-SAT out of the method auto.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON.")] = False,
    gantt: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the plan: .svg, .html or .png.")
    ] = None,
    *,
    options: OrderFileOptions,
) -> None:
    """Plan a file of orders as one wave."""
    if gantt:
        with drawing(gantt):
            check_path(gantt)
    from opp_stream.solver.offline import plan_orders
    from opp_stream.solver.process import SolverProcess

    # The child loads its libraries while the files are read.
    with SolverProcess(workers, offline=True) as child, solver_warnings_shown():
        with _progress("reading"):
            site = load_site(site_file, strict=options.strict)
            orders = load_orders(order_file, site, options)
        max_iterations = max_iterations or site.waves.max_iterations
        lines = sum(len(order.lines) for order in orders)
        limit = f"{max_iterations:,} iterations" if max_iterations else f"{time_limit:g} s"
        # A wave that leaves no time to copy it to the child leaves none for CP-SAT either.
        is_huge = method == "auto" and not max_iterations and lines > _LINES_A_SECOND * time_limit
        with _progress(f"planning {counted(len(orders), 'order')} for up to {limit}"):
            in_child = method != "first-come" and not is_huge
            if in_child or is_huge:
                _load_the_search(child if in_child else None, lines, max_iterations)
            result = plan_orders(
                site,
                orders,
                method=method,
                time_limit=time_limit,
                start=start,
                workers=workers,
                seed=seed,
                max_iterations=max_iterations,
                cp_sat=False if no_cp_sat or is_huge else None,
                solver=child if in_child else None,
            )
    for rest in result.unplanned:
        note(unplanned_line(rest))
    try:
        if gantt:
            with drawing(gantt):
                draw_plan(site, result, gantt)
    finally:  # a chart that cannot be written must not cost the plan
        if as_json:
            print(json.dumps(result.model_dump(mode="json")))
        else:
            print("\n".join(plan_report(site, result)))


def _load_the_search(child: "SolverProcess | None", lines: int, max_iterations: int | None) -> None:
    from opp_stream.solver.offline import waits_for_compiler
    from opp_stream.solver.solve import load_optimiser

    load = child.wait_until_ready if child else load_optimiser
    if load(lines, wait=False):
        return
    if waits_for_compiler(lines, max_iterations):
        note("compiling the search: about 10 s, on the first run only")
        load(lines, wait=True)
    else:
        note("the search is being compiled in the background, so this first plan is less good")


@contextmanager
def _progress(doing: str) -> Iterator[None]:
    columns = SpinnerColumn("line"), TextColumn(doing), TimeElapsedColumn()
    with Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal) as bar:
        bar.add_task(doing, total=None)
        yield
