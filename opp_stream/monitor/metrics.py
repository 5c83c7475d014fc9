"""The service's Prometheus metrics. The gauges are in `gauges`.

Counters and histograms record what this process did. They start at zero for every configured
site, so that they add up over workers. Label values come from the site files or the lists here.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

from opp_stream.domain.outputs import PickInstruction, PickState, WaveSummary
from opp_stream.horizon.effects import Effects, Outcome
from opp_stream.monitor.gauges import WorkerGauges
from opp_stream.monitor.worker import Worker

STEPS = ("construct", "step1", "step2", "improve", "lookahead", "other")
REASONS = (
    "malformed",
    "invalid",
    "too_large",
    "unknown_site",
    "unknown_reference",
    "already_released",
    "already_cancelled",
    "version_conflict",
    "tote_in_use",
    "overtaken",
    "internal_error",
    "other",
)

_FLOOR_SECONDS = (15, 30, 60, 90, 120, 180, 240, 300, 450, 600, 900, 1200, 1800, 3600, 7200, 28800)
# Solves cluster at their time limit, so there is an edge just past each usual limit.
_WALL_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.8, 1, 1.1, 1.3, 2, 2.3, 5, 5.5, 11, 30)
_RATIOS = (0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1, 2)


def gap_ratio(makespan: float, lower_bound: float) -> float:
    """How far a makespan is above its lower bound, as a share of the bound."""
    return max(0.0, makespan / lower_bound - 1) if lower_bound > 0 else 0.0


class Metrics:
    """The metrics of one worker, in a registry of their own."""

    def __init__(self, site_ids: Iterable[str]) -> None:
        self.registry = CollectorRegistry()
        self._site_ids = tuple(site_ids)
        ProcessCollector(registry=self.registry)

        self._makespan = self._histogram(
            "opp_wave_makespan_seconds",
            "From a wave's close to its last planned pick, frozen work included.",
            _FLOOR_SECONDS,
        )
        self._gap = self._histogram(
            "opp_wave_gap_ratio", "A wave's makespan over its lower bound, less 1.", _RATIOS
        )
        self._solve = self._histogram(
            "opp_solve_seconds", "Wall time to solve a wave.", _WALL_SECONDS
        )
        self._step = self._histogram(
            "opp_solve_step_seconds", "Wall time by step of a solve.", _WALL_SECONDS, step=STEPS
        )
        self._publish = self._histogram(
            "opp_wave_publish_seconds",
            "Wall time from a wave's close to the commit of its results.",
            _WALL_SECONDS,
        )
        self._lead = self._histogram(
            "opp_order_lead_seconds", "From an order's arrival to its last pick.", _FLOOR_SECONDS
        )
        self._fallbacks = self._counter(
            "opp_solver_fallbacks_total", "Waves left with the constructive plan by a failed solve."
        )
        self._orders = self._counter(
            "opp_orders_total", "Orders by what became of them.", outcome=get_args(Outcome)
        )
        self._instructions = self._counter(
            "opp_instructions_total",
            "Pick instructions published; `revised` is a later revision of an open one.",
            state=(*get_args(PickState), "revised"),
        )
        self._rejected = Counter(
            "opp_rejected_total", "Messages rejected.", ["reason"], registry=self.registry
        )
        for reason in REASONS:
            self._rejected.labels(reason)

    def watch(self, worker: Worker) -> None:
        """Report the worker's gauges from now on. Call it once."""
        self.registry.register(WorkerGauges(worker))

    def committed(self, site_id: str, effects: Effects) -> None:
        """Count one step of a planner, after its transaction has been committed."""
        for outcome, count in effects.outcomes.items():
            self._orders.labels(site_id, outcome).inc(count)
        for seconds in effects.lead_seconds:
            self._lead.labels(site_id).observe(seconds)
        for message in effects.messages:
            if isinstance(message, WaveSummary):
                self._count_wave(site_id, message)
            elif isinstance(message, PickInstruction):
                revised = message.state == "open" and message.revision > 1
                self._instructions.labels(site_id, "revised" if revised else message.state).inc()

    def solved(self, site_id: str, step_seconds: Mapping[str, float]) -> None:
        for step, seconds in step_seconds.items():
            self._step.labels(site_id, step if step in STEPS else "other").observe(seconds)

    def published(self, site_id: str, wall_seconds: float) -> None:
        """A wave's results were committed this long after its close."""
        self._publish.labels(site_id).observe(wall_seconds)

    def rejected(self, reason: str) -> None:
        self._rejected.labels(reason if reason in REASONS else "other").inc()

    def _count_wave(self, site_id: str, wave: WaveSummary) -> None:
        gap = gap_ratio(wave.makespan_seconds, wave.lower_bound_seconds)
        self._makespan.labels(site_id).observe(wave.makespan_seconds)
        self._gap.labels(site_id).observe(gap)
        self._solve.labels(site_id).observe(wave.solve_seconds)
        self._fallbacks.labels(site_id).inc(wave.fallback)

    def _histogram(
        self, name: str, text: str, buckets: Sequence[float], **label: Sequence[str]
    ) -> Histogram:
        histogram = Histogram(name, text, ["site", *label], buckets=buckets, registry=self.registry)
        self._start_at_zero(histogram, label)
        return histogram

    def _counter(self, name: str, text: str, **label: Sequence[str]) -> Counter:
        counter = Counter(name, text, ["site", *label], registry=self.registry)
        self._start_at_zero(counter, label)
        return counter

    def _start_at_zero(
        self, metric: Counter | Histogram, labels: Mapping[str, Sequence[str]]
    ) -> None:
        # Prometheus cannot see the first increase of a series that appears with it.
        for values in product(self._site_ids, *labels.values()):
            metric.labels(*values)
