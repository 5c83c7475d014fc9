"""The gauges, which are read at each scrape from the sites that the worker owns at that moment.

So a site that has moved is reported by its new owner alone. Label values come from the site files,
but for the id of a picker who has signed on with a message, and their number is capped.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from opp_stream.domain.site import Site
from opp_stream.domain.ticks import to_datetime
from opp_stream.horizon.output.views import Gauges
from opp_stream.monitor.worker import Worker

_MOST_SIGNED_ON = 200

_SITE_GAUGES: Mapping[str, tuple[str, Callable[[Gauges], float]]] = {
    "opp_backlog_orders": ("Accepted orders not yet wholly frozen.", lambda g: g.backlog),
    "opp_open_orders": ("Accepted orders not yet finished.", lambda g: g.open_orders),
    "opp_frozen_containers": ("Published containers under way.", lambda g: g.frozen_containers),
    "opp_late_orders": ("Open orders that will miss their due time.", lambda g: g.late_orders),
    "opp_stuck_orders": ("Orders with a confirmation long overdue.", lambda g: g.stuck_orders),
    "opp_waiting_orders": ("Orders held up by an absent picker.", lambda g: g.waiting_orders),
    "opp_plannable_orders": ("Backlog orders that wait for nothing.", lambda g: g.plannable_orders),
    "opp_awaiting_stock_orders": ("Orders that wait for stock.", lambda g: g.awaiting_stock_orders),
    "opp_held_orders": ("Orders held back by not_before.", lambda g: g.held_orders),
    "opp_on_hold_orders": ("Orders on hold until resumed.", lambda g: g.on_hold_orders),
    "opp_depot_away": ("1 while nobody launches the ready containers.", lambda g: g.depot_away),
    "opp_empty_locations": ("Locations announced as empty.", lambda g: g.empty_locations),
    "opp_low_locations": ("Locations announced as low.", lambda g: g.low_locations),
    "opp_recount_locations": ("Locations whose count is in doubt.", lambda g: g.recount_locations),
    "opp_conveyor_running": ("1 unless the belt is stopped.", lambda g: g.conveyor_running),
}


class WorkerGauges(Collector):
    def __init__(self, worker: Worker) -> None:
        self._worker = worker

    def collect(self) -> Iterator[Metric]:
        worker, now = self._worker, self._worker.now()
        owned = {
            site_id: planner.gauges(now)
            for site_id in worker.sites
            if (planner := worker.planner(site_id)) is not None
        }
        for name, (text, read) in _SITE_GAUGES.items():
            yield _gauge(name, text, ["site"], {(site,): read(g) for site, g in owned.items()})
        yield _gauge(
            "opp_picker_load_seconds",
            "Picking still to do, frozen and tentative.",
            ["site", "picker"],
            {
                (site_id, picker): gauges.picker_load_seconds.get(picker, 0)
                for site_id, gauges in owned.items()
                for picker in _pickers(worker.sites[site_id], gauges)
            },
        )
        yield _gauge(
            "opp_silent_buffer",
            "1 while containers get stuck in the buffer and nothing is confirmed there.",
            ["site", "buffer"],
            {
                (site_id, buffer.id): buffer.id in gauges.silent_buffers
                for site_id, gauges in owned.items()
                for buffer in worker.sites[site_id].buffers
            },
        )
        yield from _outlook_gauges(worker)
        yield _gauge(
            "opp_site_owned",
            "1 if this worker serves the site.",
            ["site"],
            {(site_id,): site_id in owned for site_id in worker.sites},
        )
        yield _gauge(
            "opp_consumer_lag_records",
            "Records in Kafka that this worker has yet to handle.",
            ["topic", "partition"],
            {(topic, str(partition)): lag for (topic, partition), lag in worker.lag().items()},
        )
        yield GaugeMetricFamily("opp_ready", "1 if ready.", worker.why_not_ready() is None)
        yield GaugeMetricFamily("opp_healthy", "1 if healthy.", worker.why_unhealthy() is None)


def _outlook_gauges(worker: Worker) -> Iterator[Metric]:
    def family(name: str, text: str, *labels: str) -> GaugeMetricFamily:
        return GaugeMetricFamily(name, text, labels=["site", *labels])

    cutoffs = family("opp_cutoffs", "Due times ahead that have open orders.")
    at_risk = family("opp_cutoffs_at_risk", "Due times ahead that some order will miss.")
    slack = family("opp_cutoff_slack_seconds", "The least time to spare of a due time ahead.")
    left = family("opp_outlook_seconds", "Until the last open order is expected to end.")
    orders = family(
        "opp_at_risk_orders",
        "Orders that will miss a due time ahead, by what holds it up.",
        "buffer",
    )
    work = family("opp_buffer_work_seconds", "Picking left for all open orders.", "buffer")
    now = to_datetime(worker.now())
    for site_id, site in worker.sites.items():
        if (planner := worker.planner(site_id)) is None:
            continue
        outlook = planner.outlook()
        ahead = [each for each in outlook.cutoffs if each.due_at > now] if outlook else []
        cutoffs.add_metric([site_id], len(ahead))
        at_risk.add_metric([site_id], sum(each.late_orders > 0 for each in ahead))
        if spare := [each.due_at - each.expected_at for each in ahead if each.expected_at]:
            slack.add_metric([site_id], min(spare).total_seconds())
        end = (outlook and outlook.expected_at) or now
        left.add_metric([site_id], max(0, (end - now).total_seconds()))
        loads = {load.buffer: load.work_seconds for load in outlook.buffers} if outlook else {}
        for buffer in (each.id for each in site.buffers):
            late = sum(each.late_orders for each in ahead if each.buffer == buffer)
            orders.add_metric([site_id, buffer], late)
            work.add_metric([site_id, buffer], loads.get(buffer, 0))
    yield from (cutoffs, at_risk, slack, left, orders, work)


def _pickers(site: Site, gauges: Gauges) -> list[str]:
    listed = dict.fromkeys(picker.id for picker in site.pickers)
    signed_on = [picker for picker in gauges.picker_load_seconds if picker not in listed]
    return [*listed, *signed_on[:_MOST_SIGNED_ON]]


def _gauge(
    name: str, text: str, labels: Sequence[str], values: Mapping[tuple[str, ...], float]
) -> Metric:
    family = GaugeMetricFamily(name, text, labels=labels)
    for label_values, value in values.items():
        family.add_metric(label_values, float(value))
    return family
