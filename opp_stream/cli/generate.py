"""`opp-stream generate`: a site file to start from, and orders to try it with."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Annotated, Literal

import typer

from opp_stream.cli.shared import above_zero, load_site, start_time
from opp_stream.domain.site import suggestion
from opp_stream.domain.ticks import in_zone
from opp_stream.files.entries import message_json
from opp_stream.files.errors import InputError
from opp_stream.files.site_writer import site_text
from opp_stream.monitor.console import note
from opp_stream.monitor.text import counted
from opp_stream.simulation.days import DAYS, Day
from opp_stream.simulation.generator import (
    EXAMPLE_STOCK_WAIT_SECONDS,
    SHIFT_START,
    DueTimes,
    OrderMix,
    endless_orders,
    generate_site,
)

_NOT_FOR_DAYS = ("layout", "limits", "site", "orders", "per_hour", "load", "due", "pick_seconds")


def generate(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where site.yaml and orders.jsonl go.")
    ] = Path(),
    layout: Annotated[
        int,
        typer.Option(
            min=1, max=3, metavar="N", help="1: six pickers, one a buffer. 2: four. 3: eight."
        ),
    ] = 1,
    limits: Annotated[bool, typer.Option(help="Limit the room in buffers and on the belt.")] = True,
    feedback: Annotated[
        Literal["none", "confirm"], typer.Option(help="Whether terminals confirm each pick.")
    ] = "none",
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write only orders, for this site file.")
    ] = None,
    orders: Annotated[int, typer.Option(min=0, metavar="N", help="How many orders.")] = 100,
    per_hour: Annotated[
        float | None,
        typer.Option(
            metavar="N", callback=above_zero, help="Poisson arrivals at this rate, not all at once."
        ),
    ] = None,
    load: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            callback=above_zero,
            help="The rate as picking work / picker time: 0.8.",
        ),
    ] = None,
    due: Annotated[
        bool, typer.Option("--due", help="A fifth are due in 8 minutes, the rest in 40.")
    ] = False,
    pick_seconds: Annotated[
        bool, typer.Option(help="Give each line its own time, not the site's pick_time.")
    ] = True,
    start: Annotated[
        datetime | None,
        typer.Option(metavar="TIME", parser=start_time, help="The first arrival: a time, or now."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same files.")] = 0,
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")] = False,
    *,
    day: Annotated[
        str | None,
        typer.Option(metavar="KIND", help=f"A whole day with trucks: {', '.join(DAYS)}."),
    ] = None,
    hours: Annotated[
        float | None,
        typer.Option(metavar="N", min=0.1, max=168, callback=above_zero, help="The day's length."),
    ] = None,
    context: typer.Context,
) -> None:
    """Write a commented site file and orders: of the published design, or a whole day."""
    site_path, orders_path = folder / "site.yaml", folder / "orders.jsonl"
    for path in [orders_path] if site else [site_path, orders_path]:
        if not force and (path.exists() or path.is_symlink()):
            raise InputError("already exists; name another folder, or add --force", path)
    if day is not None:
        kind = _kind_of_day(day, context)
        warehouse, days_orders = kind.lasting(hours or kind.hours).generate(
            seed, in_zone(start, UTC) if start else SHIFT_START
        )
        _write(site_path, [site_text(warehouse)], f"site {warehouse.site}")
        lines = [message_json(order) + "\n" for order in days_orders]
        _write(orders_path, lines, counted(len(lines), "order"))
        return
    if hours:
        raise InputError("--hours is the length of a --day, and none is given")
    if site:
        warehouse = load_site(site)
    else:
        warehouse = generate_site(
            layout,
            limits=limits,
            seed=seed,
            feedback=feedback,
            name="demo",
            stock_wait_seconds=EXAMPLE_STOCK_WAIT_SECONDS,
        )
    try:
        mix = OrderMix(
            per_hour=per_hour,
            load=load,
            due=DueTimes() if due else None,
            pick_seconds=pick_seconds,
            start=start or SHIFT_START,
        )
        drawn = islice(endless_orders(warehouse, mix, seed=seed), orders)
        lines = [message_json(order) + "\n" for order in drawn]
    except ValueError as error:
        raise InputError(str(error)) from None
    if not site:
        _write(site_path, [site_text(warehouse)], f"site {warehouse.site}, layout {layout}")
    _write(orders_path, lines, counted(orders, "order"))


def _kind_of_day(name: str, context: typer.Context) -> Day:
    if name not in DAYS:
        hint = suggestion(name, DAYS) or f"; known: {', '.join(DAYS)}"
        raise InputError(f"there is no kind of day {name!r}{hint}")
    for option in context.command.params:
        if option.name in _NOT_FOR_DAYS and context.params[option.name] != option.default:
            raise InputError(f"a --day has its own site and orders, so leave out {option.opts[0]}")
    return DAYS[name]


def _write(path: Path, lines: Iterable[str], content: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding="utf-8") as file:
            file.writelines(lines)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    note(f"wrote {path}: {content}")
