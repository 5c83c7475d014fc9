"""What `simulate`, `floor` and `demo` share: how far the floor strays, and how they stop."""

import math
import signal
from typing import Annotated, Any

import typer

from opp_stream.simulation.conditions import TimeAway

_MINUTES_A_WEEK = 7 * 24 * 60


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def _option(text: str, metavar: str, most: float) -> Any:
    panel = "The floor"
    return typer.Option(
        help=text, metavar=metavar, min=0, max=most, callback=_a_number, rich_help_panel=panel
    )


def _time_away(text: str) -> TimeAway:
    try:
        leaves, returns = (60 * float(minutes) for minutes in text.split("-"))
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not two minutes of the shift, such as 30-50"
        ) from None
    if not leaves < returns <= 60 * _MINUTES_A_WEEK:
        raise typer.BadParameter(f"{text!r} must end after it begins, and within a week")
    return TimeAway(leaves, returns)


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel="The floor")


Noise = Annotated[float, _option("Spread of the pick times: deviation ÷ mean.", "CV", 3)]
ShortRate = Annotated[float, _option("Share of lines that find a shelf short.", "SHARE", 1)]
BreakMinutes = Annotated[float, _option("Each picker's break, about hourly.", "MINUTES", 60)]
Seed = Annotated[
    int,
    typer.Option(metavar="N", min=0, help="The floor's random seed.", rich_help_panel="The floor"),
]
LaunchSeconds = Annotated[
    float, _option("What a person at the depot needs for one container.", "SECONDS", 600)
]
LaunchSpread = Annotated[float, _option("Spread of that time: deviation ÷ mean.", "CV", 3)]
DepotAway = Annotated[
    list[TimeAway] | None,
    typer.Option(
        metavar="FROM-TO",
        parser=_time_away,
        help="Minutes of the shift in which nobody is at the depot: 30-50. Can be repeated.",
        rich_help_panel="The floor",
    ),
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
