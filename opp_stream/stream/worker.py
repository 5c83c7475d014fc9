"""A worker: the stream tasks that the group has given this process, and how they are doing."""

import asyncio
import logging
import socket
import time
from collections.abc import Mapping, Sequence, Set
from functools import partial

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.planner import Planner
from opp_stream.monitor.metrics import Metrics
from opp_stream.processes import usable_cores
from opp_stream.stream.gateway import KafkaGateway
from opp_stream.stream.kafka.app import App
from opp_stream.stream.kafka.assignor import SiteAssignor
from opp_stream.stream.kafka.batch import Batch, Cursor
from opp_stream.stream.kafka.errors import describe
from opp_stream.stream.kafka.topic_specs import required_topics
from opp_stream.stream.kafka.watch import ClusterWatch
from opp_stream.stream.service_metrics import ServiceMetrics
from opp_stream.stream.settings import Settings, split_address
from opp_stream.stream.solver_pool import SolverPool
from opp_stream.stream.stages.directory import SiteDirectory
from opp_stream.stream.stages.routing import Router
from opp_stream.stream.stages.site import SiteStage, site_task
from opp_stream.stream.transactions.inbox import Inbox
from opp_stream.stream.transactions.step import Stage
from opp_stream.stream.transactions.task import StreamTask

log = logging.getLogger(__name__)

_UNREADY_SECONDS = 8
"""A step or a fetch that takes this long is not just slow."""


class ServiceWorker:
    """The host of the Faust app, and what the web pages and metrics look at."""

    def __init__(self, sites: Sequence[Site], settings: Settings) -> None:
        self.sites = {site.site: site for site in sites}
        self.speed = settings.speed
        self.solvers = SolverPool(settings.solver_processes or min(len(sites), usable_cores()))
        self.refusal: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        """Gets the StateError of a task that cannot be loaded, or an UnsafeTopic."""
        self._settings = settings
        self._cluster = ClusterWatch(settings, required_topics(settings, sites))
        self.metrics = Metrics(self.sites)
        self.metrics.registry.register(ServiceMetrics(self._cluster, self.solvers, self.sites))
        self._assignor = SiteAssignor(settings.topics, self.sites, _advertised_url(settings))
        self._directory = partial(SiteDirectory, settings.topics, self._assignor, self._cluster)
        self._site_stages = {
            site.site: SiteStage(site, settings, self.solvers, self.metrics, self._cluster)
            for site in sites
        }
        self.gateway = KafkaGateway(settings, self._cluster, self._directory, self._site_stages)
        self._inputs = [settings.topics.orders, settings.topics.floor]
        internal = [p.topic for stage in self._site_stages.values() for p in stage.partitions]
        self.app = App(self, settings, self._assignor, [*self._inputs, *internal])

        self._tasks: dict[str, StreamTask] = {}
        self._watching: asyncio.Task[object] | None = None
        self._generation = -1
        self._joined = self._stopping = False
        self._fetch_error: str | None = None
        self._fetched_at = time.monotonic()

    async def prepare(self) -> None:
        """Start watching the cluster, and wait for the broker and the topics."""
        self._watching = asyncio.create_task(
            self._cluster.run(lambda: [inbox.partition for inbox in self._inboxes()])
        )
        self._watching.add_done_callback(self._ended)
        await self._cluster.is_prepared.wait()

    async def stop_tasks(self) -> None:
        self._stopping = True
        await asyncio.gather(*(task.stop() for task in self._tasks.values()))
        if self._watching:
            self._watching.cancel()
            await asyncio.wait([self._watching])

    # What the Faust app calls.

    def cursors(self) -> Mapping[TopicPartition, Cursor]:
        return {inbox.partition: inbox.cursor for inbox in self._inboxes() if inbox.has_room}

    def deliver(self, batch: Batch) -> None:
        for inbox in self._inboxes():
            if inbox.partition == batch.partition:
                inbox.put(batch)

    def fetched(self, error: KafkaError | None) -> None:
        problem = None if error is None else f"cannot read from Kafka: {describe(error)}"
        if problem and problem != self._fetch_error:
            log.warning("%s", problem)
        self._fetch_error = problem
        if error is None:
            self._fetched_at = time.monotonic()

    def revoked(self) -> None:
        """Tasks work on: most come back in a moment, and fencing makes the rest harmless."""
        self._joined = False

    async def assigned(self, partitions: Set[TopicPartition], generation: int) -> None:
        stages = {stage.name: stage for stage in self._stages(partitions)}
        # If a generation went by without us, any task may have had another owner meanwhile.
        kept = stages.keys() if generation == self._generation + 1 else set()
        self._generation = generation
        self._assignor.joined(generation)
        await asyncio.gather(*(self._give_up(name) for name in self._tasks.keys() - kept))
        if self._stopping:
            return
        for name in stages.keys() - self._tasks.keys():
            task = StreamTask(stages[name], self._settings, self.metrics, self.app.holds)
            task.running.add_done_callback(self._ended)
            self._tasks[name] = task
        self._joined = True

    # What the web pages and metrics call.

    def now(self) -> Ticks:
        return self._settings.clock.now()

    def planner(self, site_id: str) -> Planner | None:
        stage = self._site_stages.get(site_id)
        return stage.planner if stage else None

    def owner_url(self, site_id: str) -> str | None:
        is_ours = site_task(site_id) in self._tasks
        return None if is_ours else self._assignor.owner_urls.get(site_id)

    def lag(self) -> Mapping[tuple[str, int], int]:
        """A partition whose end nobody has heard of lately is left out, rather than given 0."""
        lags = {}
        for inbox in self._inboxes():
            ends = [self._cluster.ends.get(inbox.partition)]
            answer = self.app.answers.get(inbox.partition)
            if answer and time.monotonic() - answer.at < _UNREADY_SECONDS:
                ends.append(answer.end)
            if known := [end for end in ends if end is not None]:
                lags[inbox.partition] = max(0, max(known) - inbox.offset)
        return lags

    def why_unhealthy(self) -> str | None:
        if self._cluster.waiting_for or self._cluster.outage:
            return None  # A restart would not mend Kafka.
        limit = self._settings.stall_seconds
        if time.monotonic() - self._cluster.healthy_since <= limit:
            return None
        since = {name: task.stalled_since for name, task in self._tasks.items()}
        since |= {"the consumer": self._fetched_at} | self._reading() | self._solving()
        return _first_stalled(since, limit)

    def why_not_ready(self) -> str | None:
        if self._stopping:
            return "stopping"
        if problem := self._cluster.waiting_for or self._fetch_error:
            return problem
        if problem := self._why_not_serving():
            return f"{problem}: {self._cluster.outage}" if self._cluster.outage else problem
        return None if self.solvers.is_warm else "starting the solver"

    def _why_not_serving(self) -> str | None:
        if not self._joined:
            return "joining the consumer group"
        if loading := sorted(name for name, task in self._tasks.items() if not task.is_serving):
            failure = next(filter(None, (self._tasks[name].failure for name in loading)), None)
            return f"loading {', '.join(loading)}" + (f", after {failure}" if failure else "")
        steps = {name: task.busy_since for name, task in self._tasks.items()}
        return _first_stalled(steps | self._reading() | self._solving(), _UNREADY_SECONDS)

    def _reading(self) -> dict[str, float | None]:
        """When the consumer that feeds the tasks last heard of each partition, and of the group."""
        partitions = {f"reading {p.topic}:{p.partition}": a.at for p, a in self.app.answers.items()}
        return {**partitions, "the group membership": self.app.coordinator_seen_at}

    def _solving(self) -> dict[str, float | None]:
        stages = self._site_stages.items()
        return {f"planning a wave of {site}": stage.solve_overdue_since for site, stage in stages}

    def _inboxes(self) -> list[Inbox]:
        return [inbox for task in self._tasks.values() for inbox in task.inboxes.values()]

    def _stages(self, partitions: Set[TopicPartition]) -> list[Stage]:
        stages: list[Stage] = [
            Router(partition, self._settings.topics, self._directory)
            for partition in partitions
            if partition.topic in self._inputs
        ]
        return stages + [s for s in self._site_stages.values() if s.partitions[0] in partitions]

    async def _give_up(self, name: str) -> None:
        await self._tasks[name].stop()
        if isinstance(self._tasks.pop(name).stage, SiteStage):
            log.info("gave up %s in a rebalance", name)

    def _ended(self, running: asyncio.Task[object]) -> None:
        error = None if running.cancelled() else running.exception()
        if error and not self.refusal.done():
            self.refusal.set_result(error)


def _first_stalled(since: Mapping[str, float | None], limit: float) -> str | None:
    for name, moment in since.items():
        if moment is not None and time.monotonic() - moment > limit:
            return f"{name} has made no progress for {limit:g} s"
    return None


def _advertised_url(settings: Settings) -> str:
    host, port = split_address(settings.http)
    address = f"{socket.gethostname()}:{port}" if host in ("0.0.0.0", "::") else settings.http
    return settings.advertised_url or f"http://{address}"
