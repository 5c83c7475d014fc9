"""What `simulate`, `floor` and `demo` share: how far the floor strays, and a feed of orders."""

import math
import signal
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import Annotated, Any

import typer

from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.floor.generate import DueTimes, OrderMix, endless_orders, generate_orders


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def _option(text: str, metavar: str, most: float) -> Any:
    panel = "The floor"
    return typer.Option(
        help=text, metavar=metavar, min=0, max=most, callback=_a_number, rich_help_panel=panel
    )


Noise = Annotated[float, _option("Spread of the pick times: deviation ÷ mean.", "CV", 3)]
ShortRate = Annotated[float, _option("Share of lines that find a shelf short.", "SHARE", 1)]
BreakMinutes = Annotated[float, _option("Each picker's break, about hourly.", "MINUTES", 60)]
Seed = Annotated[
    int, typer.Option(metavar="N", help="Sets the floor's luck.", rich_help_panel="The floor")
]
Scanners = Annotated[
    bool,
    typer.Option("--scanners", help="Report containers as they pass.", rich_help_panel="The floor"),
]


def order_feed(
    site: Site, start: datetime, load: float, seed: int, backlog: int
) -> Iterator[Order]:
    """`backlog` orders at once, then Poisson arrivals. The ids differ from start to start."""
    run = f"{int(start.timestamp()) % 16**6:06X}"
    due = DueTimes()
    waiting = OrderMix(due=due, pick_seconds=False, start=start, id_prefix=f"{run}-A")
    coming = OrderMix(load=load, due=due, pick_seconds=False, start=start, id_prefix=f"{run}-B")
    return chain(
        generate_orders(site, backlog, waiting, seed=seed + 1),
        endless_orders(site, coming, seed=seed),
    )


def stop_like_ctrl_c() -> None:
    """Have SIGTERM and SIGHUP end a command by the same tidy path as Ctrl-C."""
    # A shell starts a background job with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
