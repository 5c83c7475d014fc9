"""The second stage: drives one site's planner with its messages, its timers and the solver."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import assert_never

from aiokafka import ConsumerRecord, TopicPartition

from opp_stream.domain.inputs import Input, Order, OrderEvent, PickerDefined, Refusal
from opp_stream.domain.outputs import (
    OrderStatus,
    Outlook,
    Output,
    PickInstruction,
    Release,
    StockAlert,
    WaveSummary,
)
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import Ticks
from opp_stream.horizon.effects import Effects, Tombstone, WaveRequest
from opp_stream.horizon.planner import Planner
from opp_stream.monitor.metrics import Metrics
from opp_stream.solver.wave import Schedule
from opp_stream.stream.kafka.topic_specs import table
from opp_stream.stream.kafka.watch import ClusterWatch
from opp_stream.stream.settings import Settings
from opp_stream.stream.solver_pool import SolverPool, longest_seconds
from opp_stream.stream.stages.outbox import HELD_PREFIX, Outbox
from opp_stream.stream.stages.received import RESULT_HEADER, Received
from opp_stream.stream.stages.results import RESULT_PREFIX, Results
from opp_stream.stream.stages.waiting import WAITING_PREFIX, WaitingOrders
from opp_stream.stream.stages.wave_log import WAVE_PREFIX, WaveLog
from opp_stream.stream.topics import Topics
from opp_stream.stream.transactions.changelog import Write
from opp_stream.stream.transactions.inbox import Inbox
from opp_stream.stream.transactions.step import TaskStep

log = logging.getLogger(__name__)

_STEP_SECONDS = 0.08
OWN_RECORDS = (HELD_PREFIX, RESULT_PREFIX, WAITING_PREFIX, WAVE_PREFIX)
"""How the keys start of those records in a site's state that are not the planner's."""


def site_task(site_id: str) -> str:
    return f"site.{site_id}"


@dataclass(frozen=True, slots=True)
class _RunningSolve:
    request: WaveRequest
    answer: asyncio.Task[Schedule]
    started: float
    overdue_at: float


class SiteStage:
    def __init__(
        self,
        site: Site,
        settings: Settings,
        solvers: SolverPool,
        metrics: Metrics,
        cluster: ClusterWatch,
    ) -> None:
        self._topics = settings.topics
        self._orders = TopicPartition(self._topics.site_orders(site.site), 0)
        self._events = TopicPartition(self._topics.site_events(site.site), 0)
        self.name = site_task(site.site)
        self.state_topic = self._topics.site_state(site.site)
        self.partitions: Sequence[TopicPartition] = [self._events, self._orders]
        self.planner: Planner | None = None
        self.results = Results({})
        self._site = site
        self._clock = settings.clock
        self._max_backlog = settings.max_backlog
        self._solvers = solvers
        self._metrics = metrics
        self._cluster = cluster
        self._outbox = Outbox({})
        self._waves = WaveLog({})
        self._waiting = WaitingOrders(self._orders.topic, {})
        self._new_topics: set[str] = set()
        self._commit: asyncio.Future[bool] | None = None
        """Of the step under way."""
        self._solve: _RunningSolve | None = None
        self._latest: Ticks = 0

    async def load(self, records: Mapping[str, bytes], wake: Callable[[], None]) -> None:
        self._wake = wake
        self._outbox = Outbox(records)
        self._waiting = WaitingOrders(self._orders.topic, records)
        self.results = Results(records)
        self._waves = WaveLog(records)
        state = {key: value for key, value in records.items() if not key.startswith(OWN_RECORDS)}
        self.planner = await asyncio.to_thread(Planner, self._site, state, self._clock.speed)
        self.planner.recall_waves(self._waves.latest)
        open_orders = self.planner.gauges(self._now()).open_orders
        log.info("serving the site %s, with %d orders open", self._site.site, open_orders)
        for remark in self.planner.stock_remarks:
            log.info("stock of the site %s: %s", self._site.site, remark)

    def unload(self) -> None:
        if self._solve:
            self._solve.answer.cancel()
        self.planner = self._solve = None
        self._settle(False)

    @property
    def solve_overdue_since(self) -> float | None:
        """When the solve under way should have ended, by `time.monotonic`. No wave can close."""
        solve = self._solve
        if solve is None or solve.answer.done():
            return None
        return solve.overdue_at

    async def committed(self) -> bool:
        """Whether the planner's memory, as it is now, reaches Kafka."""
        return await asyncio.shield(self._commit) if self._commit else self.planner is not None

    def idle_seconds(self, inboxes: Mapping[TopicPartition, Inbox]) -> float:
        assert self.planner is not None
        if inboxes[self._events] or (inboxes[self._orders] and self._has_room()):
            return 0
        wake_at = self.planner.wake_at
        return math.inf if wake_at is None else self._clock.seconds_until(wake_at) + 0.001

    async def fill(self, step: TaskStep) -> None:
        planner = self.planner
        assert planner is not None
        self._commit = asyncio.get_running_loop().create_future()
        step.after_commit.append(partial(self._settle, True))
        for record in step.take(self._orders, _STEP_SECONDS, self._has_room):
            for received in self._with_followers(Received.forwarded(record), step):
                self._handle(planner, received, record, step)
        for record in step.take(self._events, _STEP_SECONDS):
            self._handle(planner, Received.forwarded(record), record, step)
        self._accept_answer(planner, step)
        planner.advance(self._now())
        self._start_solve(planner)

        effects = planner.drain()
        writes = list(_writes(effects, self._site.site, self._topics))
        await self._provide_topics(writes)
        self._outbox.send(writes, self._cluster.awaited, step)
        step.records |= effects.records | self._waves.add(effects.messages)
        step.after_commit.append(partial(self._metrics.committed, self._site.site, effects))

    async def _provide_topics(self, writes: Sequence[Write]) -> None:
        """A picker who is not in the site file has no topic until now."""
        used = {write.topic for write in writes} | self._outbox.topics | self._new_topics
        await self._cluster.provide(map(table, used))
        self._new_topics.clear()

    def _settle(self, is_committed: bool) -> None:
        if self._commit:
            self._commit.set_result(is_committed)
        self._commit = None

    def _now(self) -> Ticks:
        self._latest = max(self._latest, self._clock.now())
        return self._latest

    def _has_room(self) -> bool:
        return self.planner is not None and self.planner.backlog < self._max_backlog

    def _with_followers(self, order: Received, step: TaskStep) -> list[Received]:
        """An order that has waited, and the messages about it that came meanwhile."""
        with suppress(Refusal):  # `_handle` reports it.
            message = order.decode(self._topics, self._site)
            if isinstance(message, Order | OrderEvent):
                return self._waiting.take(message.order_id, order, step)
        return [order]

    def _handle(
        self, planner: Planner, received: Received, record: ConsumerRecord, step: TaskStep
    ) -> None:
        refused = None
        try:
            step.refuse_if_poison(record)
            message = received.decode(self._topics, self._site)
            has_waited = record.topic == self._orders.topic
            if not has_waited and self._set_aside(planner, message, received, step):
                return
            planner.handle(message, self._now(), self._clock.at(received.timestamp_ms / 1000))
            if isinstance(message, PickerDefined):  # A terminal looks for it before any pick.
                self._new_topics.add(self._topics.picks(self._site.site, message.picker))
        except Refusal as refusal:
            refused = received.rejection(refusal, self._site.site)
            step.rejections.append(refused)
        if result_id := received.headers.get(RESULT_HEADER):
            step.records |= self.results.add(result_id, refused)

    def _set_aside(
        self, planner: Planner, message: Input, received: Received, step: TaskStep
    ) -> bool:
        """Whether the message has to wait: a new order for room, and others for their order."""
        is_full = self._waiting or step.inboxes[self._orders] or not self._has_room()
        if not is_full or not isinstance(message, Order | OrderEvent):
            return False
        order_id, is_order = message.order_id, isinstance(message, Order)
        if planner.has_order(order_id):
            return False
        if order_id in self._waiting:
            self._waiting.add_follower(order_id, received, step, is_order=is_order)
        elif is_order:
            self._waiting.add_order(order_id, received, step)
        return order_id in self._waiting

    def _start_solve(self, planner: Planner) -> None:
        if self._solve is None and (request := planner.take_request()):
            answer = asyncio.create_task(self._solvers.solve(request, self._site.site))
            answer.add_done_callback(lambda _: self._wake())
            now = time.monotonic()
            self._solve = _RunningSolve(request, answer, now, now + longest_seconds(request))

    def _accept_answer(self, planner: Planner, step: TaskStep) -> None:
        solve, site_id = self._solve, self._site.site
        if solve is None or not solve.answer.done():
            return
        self._solve = None
        schedule = solve.answer.result()
        planner.accept(solve.request, schedule, self._now())
        if not solve.request.wave.is_lookahead:
            step.after_commit += [
                lambda: self._metrics.solved(site_id, schedule.step_seconds),
                lambda: self._metrics.published(site_id, time.monotonic() - solve.started),
            ]


def _writes(effects: Effects, site: str, topics: Topics) -> Iterator[Write]:
    for message in effects.messages:
        yield Write(*_address(message, topics), message.model_dump_json().encode())
    for tombstone in effects.tombstones:
        yield Write(*_tombstone_address(tombstone, site, topics), None)


def _address(message: Output, topics: Topics) -> tuple[str, str]:
    """A message's topic and key."""
    match message:
        case PickInstruction():
            return topics.picks(message.site, message.picker), message.instruction_id
        case Release():
            return topics.releases(message.site), message.container_id
        case OrderStatus():
            return topics.status, f"{message.site}/{message.order_id}"
        case StockAlert():
            return topics.stock, f"{message.site}/{message.location}"
        case Outlook():
            return topics.outlook, message.site
        case WaveSummary():
            return topics.waves, message.site
    assert_never(message)


def _tombstone_address(tombstone: Tombstone, site: str, topics: Topics) -> tuple[str, str]:
    match tombstone.type:
        case "pick":
            assert tombstone.picker is not None
            return topics.picks(site, tombstone.picker), tombstone.id
        case "release":
            return topics.releases(site), tombstone.id
        case "order_status":
            return topics.status, f"{site}/{tombstone.id}"
