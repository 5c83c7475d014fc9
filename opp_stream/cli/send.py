"""`opp-stream send`: publish a file of orders."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from opp_stream.cli.service_options import TopicPrefix, load_settings, setting
from opp_stream.cli.shared import OrderFile, above_zero, load_site, reads_orders, within_memory
from opp_stream.files.errors import InputError, InputFile
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.orders import addressed_to, read_entries
from opp_stream.monitor.console import note


@reads_orders
def send(
    order_file: OrderFile,
    brokers: Annotated[
        str | None, setting("Kafka, comma-separated.", "HOST:PORT", "127.0.0.1:9092")
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="ID", help="The site; needed where several are served.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            callback=above_zero,
            help="Pace the orders by created_at, N times faster than life. Default: all at once.",
        ),
    ] = None,
    topic_prefix: TopicPrefix = None,
    site_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The site file, to read product codes, cases and statuses as plan does.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the messages as JSON Lines, and send nothing.")
    ] = False,
    *,
    options: OrderFileOptions,
) -> None:
    """Publish a file of orders, and wait until the broker has every one."""
    from opp_stream.cli.send_delivery import deliver, parcels_of

    settings = None if dry_run else load_settings(brokers=brokers, topic_prefix=topic_prefix)
    if site is not None and not site.strip():
        raise InputError("--site is empty")
    described = load_site(site_file, strict=options.strict) if site_file else None
    source = InputFile(order_file, note, inform=note)
    with within_memory(order_file):
        entries = read_entries(source, options, described, as_update=True)
    if site := site or (described.site if described else None):
        entries = addressed_to(site, entries, source)
    parcels = parcels_of(entries, speed, source)
    if settings:
        deliver(parcels, settings, source)
    else:
        sys.stdout.buffer.writelines(parcel.value + b"\n" for parcel in parcels)
