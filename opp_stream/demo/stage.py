"""Starts the demo's broker and service, runs the floor against them, and clears all away."""

import asyncio
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import datetime, timedelta
from itertools import chain, islice

from opp_stream.demo.broker import embedded_broker
from opp_stream.demo.display import EventLog, step
from opp_stream.demo.gain import DemoGain
from opp_stream.demo.live_floor import LiveFloor
from opp_stream.demo.report import DemoReport
from opp_stream.demo.service import DemoError, Service, running_service
from opp_stream.demo.short_links import short_links
from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import to_datetime
from opp_stream.files.sites import read_site
from opp_stream.monitor.console import note, stdout
from opp_stream.processes import free_port, is_listening
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.generator import example_site_path, order_feed
from opp_stream.stream.settings import Settings
from opp_stream.web.access import Tokens

_BOARD_PORT = 6066
_LINKS_PORT = 6067
_LOAD = 0.85
_BACKLOG = 24
_MOST_COMPARED = 100
_SOLVE_SECONDS = 0.1
"""Wall time, in which the sped-up floor moves on."""
_FIRST_WAVE_SECONDS = 15


def run_demo(seconds: float, speed: float, conditions: Conditions) -> None:
    # The user's own settings are for their own broker, and must not reach this one.
    for name in [name for name in os.environ if name.upper().startswith("OPP_")]:
        del os.environ[name]
    site = _example_site(conditions)
    api_token = secrets.token_urlsafe()

    with ExitStack() as comparisons:
        with ExitStack() as servers:
            with step("Starting the broker and the planner"):
                brokers = servers.enter_context(embedded_broker())
                http = f"127.0.0.1:{_port(_BOARD_PORT)}"
                settings = Settings.load(brokers=brokers, http=http, speed=speed)
                service = servers.enter_context(running_service(site, settings, api_token))
                service.wait_until_ready()
            start = to_datetime(settings.clock.now())
            # The floor's luck follows the ids, so the same seed needs the same ids.
            feed = order_feed(site, start, _LOAD, conditions.seed, _BACKLOG, run="DEMO")
            first = list(islice(feed, _MOST_COMPARED))
            expected = _created_by(start + timedelta(seconds=seconds * speed), first)
            gain = comparisons.enter_context(DemoGain(site, expected, conditions))
            show = _Show(site, settings, conditions, Tokens(api_token))
            show.run(chain(first, feed), service, seconds)

        sent = max(_BACKLOG, show.floor.orders_sent)
        if show.was_interrupted and sent < len(expected) and not gain.is_ready():
            comparisons.close()
            gain = comparisons.enter_context(DemoGain(site, expected[:sent], conditions))
        stdout.out("\n" + "\n".join(gain.wait()))


def _example_site(conditions: Conditions) -> Site:
    """A person at the depot scans each container that they launch."""
    example = read_site(example_site_path(), note)
    waves = example.waves.model_copy(update={"solve_seconds": _SOLVE_SECONDS})
    launch = "scan" if conditions.launch_seconds or conditions.depot_away else "timed"
    conveyor = example.conveyor.model_copy(update={"launch": launch})
    return example.model_copy(update={"waves": waves, "conveyor": conveyor})


def _port(usual: int) -> int:
    return free_port() if is_listening(usual) else usual


def _created_by(end: datetime, orders: list[Order]) -> list[Order]:
    return [order for order in orders if order.created_at and order.created_at <= end]


class _Show:
    """The live part: the floor, its events on the screen, and the pages that the user may open."""

    def __init__(
        self, site: Site, settings: Settings, conditions: Conditions, tokens: Tokens
    ) -> None:
        self.floor = LiveFloor(settings, site, conditions)
        self.was_interrupted = False
        self._picker = site.pickers[0].id
        self._links_port = _port(_LINKS_PORT)
        board, short = f"http://{settings.http}", f"http://127.0.0.1:{self._links_port}"
        self._links = {
            "picker": board + tokens.link("picker", site.site, self._picker),
            "depot": board + tokens.link("depot", site.site),
            "supervisor": board + tokens.link("supervisor", site.site),
        }
        self._log = EventLog(
            [
                f"Live board: {board}/",
                f"Play picker {self._picker}: {short}/picker",
                f"Also {short}/depot and {short}/supervisor",
                f"Kafka is at {settings.brokers}, "
                f"and the clock runs {settings.speed:g} times as fast.\n",
            ]
        )
        self._report = DemoReport(settings.clock, self._log.add)

    def run(self, orders: Iterator[Order], service: Service, seconds: float) -> None:
        began = time.monotonic()
        try:
            with self._log.shown():
                asyncio.run(self._play(orders, service, began + seconds))
        except KeyboardInterrupt:
            self.was_interrupted = True
        stdout.out("\n" + "\n".join(self._report.summary(self.floor.orders_sent)))
        if not self._report.waves and time.monotonic() > began + _FIRST_WAVE_SECONDS:
            raise DemoError("the planner solved no wave; its log is above")

    async def _play(self, orders: Iterator[Order], service: Service, deadline: float) -> None:
        async with short_links(self._links_port, self._links, self._on_visit):
            running = asyncio.create_task(self.floor.run(orders, self._report.show))
            try:
                while not running.done() and (status := self._status(deadline)):
                    service.check_alive()
                    self._log.set_status(status)
                    await asyncio.wait([running], timeout=0.25)
            finally:
                running.cancel()
                with suppress(asyncio.CancelledError):
                    await running

    def _on_visit(self, page: str) -> None:
        if page == "picker":
            self.floor.leave_to_person(self._picker)

    def _status(self, deadline: float) -> str | None:
        """None when the time is up. It is not while the user is picking."""
        orders = f"{self._report.completed} of {self.floor.orders_sent} orders done"
        if self.floor.has_person:
            return f"{orders}. You are {self._picker}; it runs while you pick. Ctrl-C ends it."
        left = deadline - time.monotonic()
        return f"{orders}, {left:.0f} s to go. Ctrl-C ends it." if left > 0 else None
