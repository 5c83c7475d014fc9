"""`opp-stream floor`: a simulated floor and an order feed for a running service."""

from typing import Annotated

import typer

from opp_stream.cli.floor_options import (
    BreakMinutes,
    DepotAway,
    LaunchSeconds,
    LaunchSpread,
    Noise,
    Scanners,
    Seed,
    ShortRate,
    stop_like_ctrl_c,
)
from opp_stream.cli.service_options import TopicPrefix, load_settings, setting
from opp_stream.cli.shared import SiteFile, above_zero, fail, load_site
from opp_stream.domain.ticks import to_datetime
from opp_stream.files.errors import InputError
from opp_stream.monitor.console import note
from opp_stream.monitor.text import counted
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.generator import order_feed


def floor(
    site_file: SiteFile,
    brokers: Annotated[str | None, setting("Kafka.", "HOST:PORT", "127.0.0.1:9092")] = None,
    topic_prefix: TopicPrefix = None,
    load: Annotated[
        float,
        typer.Option(metavar="SHARE", callback=above_zero, help="Picking work ÷ picker time."),
    ] = 0.8,
    noise: Noise = 0.3,
    seed: Seed = 0,
    short_rate: ShortRate = 0,
    break_minutes: BreakMinutes = 0,
    scanners: Scanners = False,
    *,
    launch_seconds: LaunchSeconds = 0,
    launch_spread: LaunchSpread = 0.3,
    depot_away: DepotAway = None,
) -> None:
    """Send made-up orders and confirm their picks, until stopped. Never for a real site."""
    import asyncio

    from aiokafka.errors import KafkaError

    from opp_stream.demo.live_floor import LiveFloor, TopicsMissing
    from opp_stream.monitor import logs
    from opp_stream.stream.kafka.cluster import describe, why_unreachable

    settings = load_settings(brokers=brokers, topic_prefix=topic_prefix)
    site = load_site(site_file)
    if site.pick_time is None or not site.locations:
        raise InputError("needs pick_time and locations, to make up orders", site_file)
    logs.configure(settings.log_json, settings.log_level)
    conditions = Conditions(
        noise,
        seed,
        short_rate=short_rate,
        break_seconds=60 * break_minutes,
        scanners=scanners,
        launch_seconds=launch_seconds,
        launch_spread=launch_spread,
        depot_away=tuple(depot_away or ()),
    )
    live = LiveFloor(settings, site, conditions)
    orders = order_feed(
        site, to_datetime(settings.clock.now()), load, seed, backlog=len(site.pickers)
    )
    stop_like_ctrl_c()
    note(f"simulating the floor of {site.site} at {load:.0%} load")
    try:
        asyncio.run(live.run(orders))
    except KeyboardInterrupt:
        note(f"stopped after {counted(live.orders_sent, 'order')}")
    except TopicsMissing as error:
        fail(str(error))
    except KafkaError as error:
        cause = asyncio.run(why_unreachable(settings)) or describe(error)
        fail(f"cannot use Kafka at {settings.brokers}: {cause}")
