"""`opp-stream demo`: everything at once, with nothing to set up."""

from typing import Annotated

import typer

from opp_stream.cli.floor_options import (
    DepotAway,
    LaunchSeconds,
    LaunchSpread,
    Seed,
    stop_like_ctrl_c,
)
from opp_stream.cli.shared import UNUSABLE_INPUT, above_zero, fail
from opp_stream.demo.display import step
from opp_stream.simulation.conditions import Conditions


def demo(
    seconds: Annotated[
        float, typer.Option(metavar="N", callback=above_zero, help="How long to run.")
    ] = 40,
    speed: Annotated[
        float,
        typer.Option(metavar="N", max=100, callback=above_zero, help="How fast the clock runs."),
    ] = 20,
    seed: Seed = 0,
    *,
    launch_seconds: LaunchSeconds = 0,
    launch_spread: LaunchSpread = 0.3,
    depot_away: DepotAway = None,
) -> None:
    """Run a broker, the planner, an order feed and a simulated floor, and compare with first-come.

    You can play a picker in the browser. Ctrl-C ends it early.
    """
    with step("Loading the program"):
        from aiokafka.errors import KafkaError

        from opp_stream.demo.broker import EmbeddedBrokerError
        from opp_stream.demo.service import DemoError
        from opp_stream.demo.stage import run_demo
        from opp_stream.monitor import logs

    logs.configure(level="ERROR")
    stop_like_ctrl_c()
    conditions = Conditions(
        seed=seed,
        scanners=True,
        launch_seconds=launch_seconds,
        launch_spread=launch_spread,
        depot_away=tuple(depot_away or ()),
    )
    try:
        run_demo(seconds, speed, conditions)
    except EmbeddedBrokerError as error:
        fail(str(error), UNUSABLE_INPUT)
    except (DemoError, KafkaError) as error:
        fail(str(error))
