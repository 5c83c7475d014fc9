"""A plan as a Gantt chart in an SVG, HTML or PNG file.

A short plan gets a lane for each picker and for each container. A long one gets an overview,
and then the pickers' lanes in stretches, one below the other like the lines of a score.
"""

import math
import os
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from opp_stream.domain.plan import Plan, PlannedContainer, PlannedPick
from opp_stream.domain.site import Site
from opp_stream.monitor.chart_files import write_chart
from opp_stream.monitor.svg import INK, Canvas, fitted
from opp_stream.monitor.text import duration

WIDTH = 1400
PICKS_PER_STRETCH = 40
MAX_STRETCHES = 24
MAX_CONTAINER_LANES = 40

_MARGIN, _LEFT, _RIGHT = 28, 140, WIDTH - 96
_LANE, _BAR, _LABEL_SIZE = 26, 20, 10.5
_GRID, _RIDE, _BUSY = "#e2e5eb", "#b6bdca", "#2f66d0"
_ORDER_COLOURS = (
    *("#9dbcf5", "#f7c08a", "#9bd7b0", "#f3a6ae", "#c7b3f0", "#f0dc86"),
    *("#8fd6de", "#eeb1dc", "#c5d98d", "#d8b9a0", "#b5c0d4"),
)
_ROUND_SECONDS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)


def draw_plan(site: Site, plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write the chart in the format that the file's extension names."""
    chart = _Chart(site, plan)
    write_chart(chart.draw(), chart.title, path)


class _Job(NamedTuple):
    container: PlannedContainer
    pick: PlannedPick


class _Run(NamedTuple):
    """Picks without a pause between them, which share one label."""

    label: str
    start: float
    end: float


class _Axis(NamedTuple):
    start: float
    end: float

    def x(self, seconds: float) -> float:
        share = (seconds - self.start) / (self.end - self.start)
        return _LEFT + min(1.0, max(0.0, share)) * (_RIGHT - _LEFT)

    def marks(self) -> list[float]:
        step = _round_up((self.end - self.start) / 14)
        first, last = math.ceil(self.start / step), math.floor(self.end / step)
        return [index * step for index in range(first, last + 1)]


class _Chart:
    def __init__(self, site: Site, plan: Plan) -> None:
        self._plan = plan
        self._containers = sorted(plan.containers, key=lambda container: container.release)
        self._jobs: dict[str, list[_Job]] = {picker.id: [] for picker in site.pickers}
        self._colours: dict[str, str] = {}
        for container in self._containers:
            colour = _ORDER_COLOURS[len(self._colours) % len(_ORDER_COLOURS)]
            self._colours.setdefault(container.order_id, colour)
            for pick in container.picks:
                self._jobs[pick.picker].append(_Job(container, pick))
        self._whole = _Axis(0, plan.makespan_seconds or 1)
        self.title = f"Plan for {site.site}"
        self._canvas = Canvas(self.title)
        self._y = 0

    def draw(self) -> str:
        self._heading()
        stretches = self._stretches()
        if len(stretches) == 1:
            self._section("By picker", "a colour for each order")
            self._picker_lanes(self._whole)
        else:
            self._section("Overview", "when each picker is busy")
            self._overview()
            self._section("By picker", "a colour for each order; time runs on from row to row")
            for axis in stretches:
                self._picker_lanes(axis)
        if 0 < len(self._containers) <= MAX_CONTAINER_LANES:
            self._section("By container", "from its release; a line is time on the belt or waiting")
            self._container_lanes()
        return self._canvas.markup(WIDTH, self._y + _MARGIN)

    def _stretches(self) -> list[_Axis]:
        most_picks = max(map(len, self._jobs.values()))
        wanted = min(MAX_STRETCHES, math.ceil(most_picks / PICKS_PER_STRETCH))
        length = _round_up(self._whole.end / max(1, wanted))
        if length >= self._whole.end:
            return [self._whole]
        count = math.ceil(self._whole.end / length)
        return [_Axis(index * length, (index + 1) * length) for index in range(count)]

    def _heading(self) -> None:
        self._canvas.text(_MARGIN, 42, self.title, 20, fill=INK, font_weight=600)
        self._y = 48
        for sentence in _summary(self._plan):
            for line in textwrap.wrap(sentence, 170, max_lines=3):
                self._y += 20
                self._canvas.text(_MARGIN, self._y, line, 13)

    def _section(self, name: str, note: str) -> None:
        self._y += 40
        self._canvas.text(_MARGIN, self._y, name, 14, fill=INK, font_weight=600)
        self._canvas.text(WIDTH - _MARGIN, self._y, note, text_anchor="end")

    def _lanes(self, axis: _Axis, names: Sequence[str]) -> Iterator[int]:
        """Draw an axis and the lanes' names, and yield the top of each lane's bars."""
        top = self._y + 32
        self._y = top + _LANE * len(names)
        for seconds in axis.marks():
            x = axis.x(seconds)
            self._canvas.line(x, top - 3, x, self._y, stroke=_GRID)
            self._canvas.text(x, top - 8, duration(seconds), 11, text_anchor="middle")
        if axis.start < self._plan.makespan_seconds <= axis.end:
            x = axis.x(self._plan.makespan_seconds)
            self._canvas.line(x, top - 3, x, self._y, stroke=INK, stroke_width=1.5)
        for row, name in enumerate(names):
            y = top + row * _LANE + (_LANE - _BAR) // 2
            self._canvas.text(_MARGIN, y + 14, fitted(name, _LEFT - _MARGIN - 8), fill=INK)
            yield y

    def _picker_lanes(self, axis: _Axis) -> None:
        for y, jobs in zip(self._lanes(axis, [*self._jobs]), self._jobs.values(), strict=True):
            shown = [j for j in jobs if j.pick.end > axis.start and j.pick.start < axis.end]
            self._bars(axis, y, shown, lambda job: job.container.order_id)
            if axis is self._whole:
                self._busy_share(y, jobs)

    def _overview(self) -> None:
        axis = self._whole
        for y, jobs in zip(self._lanes(axis, [*self._jobs]), self._jobs.values(), strict=True):
            # Shading each slice by its busy share shows gaps that are thinner than a pixel.
            slice_width = 4
            for index, share in _busy_by_slice(jobs, axis, slice_width).items():
                style = {"fill": _BUSY, "fill_opacity": share, "shape_rendering": "crispEdges"}
                self._canvas.box(_LEFT + index * slice_width, y, slice_width, _BAR, "", **style)
            self._busy_share(y, jobs)

    def _container_lanes(self) -> None:
        axis = self._whole
        names = [container.container_id for container in self._containers]
        for y, container in zip(self._lanes(axis, names), self._containers, strict=True):
            released = axis.x(container.release)
            finished = max((axis.x(pick.end) for pick in container.picks), default=released)
            self._canvas.line(released, y + _BAR / 2, finished, y + _BAR / 2, stroke=_RIDE)
            self._canvas.line(released, y + 5, released, y + _BAR - 5, stroke=INK, stroke_width=2)
            jobs = [_Job(container, pick) for pick in container.picks]
            self._bars(axis, y, jobs, lambda job: job.pick.buffer)

    def _bars(self, axis: _Axis, y: int, jobs: list[_Job], label: Callable[[_Job], str]) -> None:
        runs: list[_Run] = []
        for job in sorted(jobs, key=lambda job: job.pick.start):
            self._bar(axis, y, job)
            run = _Run(label(job), job.pick.start, job.pick.end)
            if runs and (runs[-1].label, runs[-1].end) == (run.label, run.start):
                run = run._replace(start=runs.pop().start)
            runs.append(run)
        for run in runs:
            self._label(axis, y, run)

    def _bar(self, axis: _Axis, y: int, job: _Job) -> None:
        container, pick = job
        left = axis.x(pick.start)
        span = axis.x(pick.end) - left
        width = span - min(1.0, span / 4)
        tip = (
            f"Order {container.order_id}, line {pick.line}: {pick.quantity} of {pick.sku} "
            f"from {pick.location} at {pick.buffer} by {pick.picker}, "
            f"{pick.start:.1f} to {pick.end:.1f} s"
        )
        colour = self._colours[container.order_id]
        self._canvas.box(left, y, width, _BAR, tip, fill=colour, rx=min(3.0, width / 4))

    def _label(self, axis: _Axis, y: int, run: _Run) -> None:
        left, right = axis.x(run.start), axis.x(run.end)
        if text := fitted(run.label, right - left - 3, _LABEL_SIZE):
            style = {"fill": INK, "text_anchor": "middle", "pointer_events": "none"}
            self._canvas.text((left + right) / 2, y + 14, text, _LABEL_SIZE, **style)

    def _busy_share(self, y: int, jobs: Sequence[_Job]) -> None:
        share = sum(job.pick.end - job.pick.start for job in jobs) / self._whole.end
        self._canvas.text(WIDTH - _MARGIN, y + 14, f"{share:.0%} busy", 11, text_anchor="end")


def _busy_by_slice(jobs: Sequence[_Job], axis: _Axis, width: int) -> dict[int, float]:
    shares: dict[int, float] = {}
    for _, pick in jobs:
        start, end = ((axis.x(seconds) - _LEFT) / width for seconds in (pick.start, pick.end))
        for index in range(int(start), math.ceil(end)):
            shares[index] = shares.get(index, 0) + min(end, index + 1) - max(start, index)
    return shares


def _round_up(seconds: float) -> float:
    whole_hours = 3600 * math.ceil(seconds / 3600)
    return next((step for step in _ROUND_SECONDS if step >= seconds), whole_hours)


def _summary(plan: Plan) -> Iterator[str]:
    counts = {
        "order": len({container.order_id for container in plan.containers}),
        "container": len(plan.containers),
        "pick": sum(len(container.picks) for container in plan.containers),
        "lap": plan.laps,
        "unplanned line": len(plan.unplanned),
    }
    bound = "optimal" if plan.optimal else f"lower bound {duration(plan.lower_bound_seconds)}"
    facts = [f"Makespan {duration(plan.makespan_seconds)} ({bound})"]
    facts += [f"{n:,} {noun}{'s' if n > 1 else ''}" for noun, n in counts.items() if n]
    yield " · ".join(facts) if plan.containers else "Nothing to pick."
    if plan.bottleneck:
        yield f"What limits it: {plan.bottleneck.detail}"
