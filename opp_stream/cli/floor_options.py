"""What `simulate`, `floor` and `demo` share: how far the floor strays, and how they stop."""

import math
import signal
from typing import Annotated, Any

import typer


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def _option(text: str, metavar: str, most: float) -> Any:
    panel = "The floor"
    return typer.Option(
        help=text, metavar=metavar, min=0, max=most, callback=_a_number, rich_help_panel=panel
    )


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel="The floor")


Noise = Annotated[float, _option("Spread of the pick times: deviation ÷ mean.", "CV", 3)]
ShortRate = Annotated[float, _option("Share of lines that find a shelf short.", "SHARE", 1)]
BreakMinutes = Annotated[float, _option("Each picker's break, about hourly.", "MINUTES", 60)]
Seed = Annotated[
    int,
    typer.Option(metavar="N", min=0, help="The floor's random seed.", rich_help_panel="The floor"),
]
Scanners = Annotated[bool, _flag("--scanners", "Report containers as they pass.")]
PickStarted = Annotated[bool, _flag("--pick-started", "Report each pick as it is begun.")]
Rough = Annotated[bool, _flag("--rough", "A late depot, slow messages, and unequal pickers.")]
Messy = Annotated[
    bool,
    _flag("--messy", "--rough, with empty bins, edits, breaks, belt stops, typos and bad clocks."),
]


def stop_like_ctrl_c() -> None:
    """Have SIGTERM and SIGHUP end a command by the same tidy path as Ctrl-C."""
    # A shell starts a background job with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: signal.raise_signal(signal.SIGINT))
