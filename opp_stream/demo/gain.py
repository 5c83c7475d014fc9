"""The demo's orders under the planner and under the first-come rule, simulated beside the demo."""

import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from itertools import count
from multiprocessing.connection import Connection
from typing import Self

from opp_stream.demo.display import step
from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.monitor.text import counted, duration
from opp_stream.processes import die_with_parent
from opp_stream.simulation.conditions import Conditions

_COMPILING = "Compiling the search, once on this machine"
_FIGURES = {
    "mean_lead_seconds": "lead time, mean",
    "p95_lead_seconds": "lead time, 95th percentile",
    "makespan_seconds": "makespan",
}


class DemoGain:
    """A process of its own works it out, so that the live floor keeps its pace."""

    def __init__(self, site: Site, orders: Sequence[Order], conditions: Conditions) -> None:
        self.orders = orders
        self._lines: list[str] | None = None
        self._share_done = 0.0
        self._is_compiling = False
        context = multiprocessing.get_context("spawn")
        self._news, self._sender = context.Pipe(duplex=False)
        arguments = site, orders, conditions, self._sender
        self._process = context.Process(target=_work_out, args=arguments)

    def __enter__(self) -> Self:
        # The child inherits this, and so leaves Ctrl-C to the demo.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        self._sender.close()
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()
        self._news.close()

    def is_ready(self) -> bool:
        while self._lines is None and self._news.poll():
            self._receive()
        return self._lines is not None

    def wait(self) -> list[str]:
        """The figures and the verdict, as lines. Shows progress meanwhile."""
        while self._lines is None:
            compiling = self._is_compiling
            doing = _COMPILING if compiling else "Comparing with first-come"
            with step(f"{doing}; Ctrl-C skips it") as progress:
                while self._lines is None and compiling == self._is_compiling:
                    self._receive()
                    if self._share_done:
                        progress(self._share_done)
        return self._lines

    def _receive(self) -> None:
        try:
            news = self._news.recv()
        except EOFError:
            news = ["The comparison with first-come failed; its error is above."]
        if isinstance(news, list):
            self._lines = news
        elif news == _COMPILING:
            self._is_compiling = True
        else:
            self._is_compiling, self._share_done = False, news


def _work_out(
    site: Site, orders: Sequence[Order], conditions: Conditions, news: Connection
) -> None:
    from opp_stream.simulation.comparison import compare
    from opp_stream.solver.rolling import warm_up

    die_with_parent()
    if not warm_up(wait=False):
        news.send(_COMPILING)
        warm_up()
    picks, lines = count(1), sum(len(order.lines) for order in orders)
    comparison = compare(
        site, orders, conditions, lambda _: news.send(next(picks) / lines), baseline="first-come"
    )
    planner, rule = (comparison.shifts[policy][0] for policy in ("planner", "first-come"))
    heading = f"The first {counted(len(orders), 'order')}, simulated to their end under each policy"
    news.send([heading, *_table(planner, rule), "", *comparison.verdict()])


def _table(*shifts: object) -> Iterator[str]:
    yield f"  {'':<28}{'planner':>12}{'first-come':>14}"
    for field, name in _FIGURES.items():
        planner, rule = (duration(getattr(shift, field)) for shift in shifts)
        yield f"  {name:<28}{planner:>12}{rule:>14}"
