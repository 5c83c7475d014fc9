"""A stream task: input partitions that one worker at a time turns into transactions.

Each partition of the input topics has a task, and so has each site.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from opp_stream.domain.outputs import Rejection
from opp_stream.horizon.effects import StateError
from opp_stream.monitor.metrics import Metrics
from opp_stream.stream.kafka.errors import (
    CONNECTION_ERRORS,
    TOO_LARGE,
    LogChanged,
    describe,
    is_permanent,
)
from opp_stream.stream.settings import Settings
from opp_stream.stream.transactions.changelog import Write
from opp_stream.stream.transactions.checkpoint import Checkpoint
from opp_stream.stream.transactions.inbox import Inbox
from opp_stream.stream.transactions.poison import PoisonRecords
from opp_stream.stream.transactions.step import Stage, TaskStep

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.2
_MAX_RETRY_SECONDS = 10
_FAILURE_MEMORY_SECONDS = 20
_FINISH_SECONDS = 3
# The wall clock can be set, and asyncio's timers would not notice.
_MAX_IDLE_SECONDS = 5


class StreamTask:
    def __init__(
        self,
        stage: Stage,
        settings: Settings,
        metrics: Metrics,
        holds: Callable[[Sequence[TopicPartition]], Awaitable[bool]],
    ) -> None:
        """`holds` asks the group's coordinator whether these partitions are still ours."""
        self.stage = stage
        self.inboxes: dict[TopicPartition, Inbox] = {}
        """Empty unless the task is being served."""
        self.is_serving = False
        self.busy_since: float | None = time.monotonic()
        """When the load or the step under way began."""
        self.failure: str | None = None
        """What ended the last attempt to serve."""
        self._settings = settings
        self._metrics = metrics
        self._holds = holds
        self._poison = PoisonRecords()
        self._wake = asyncio.Event()
        self._stepping = asyncio.Lock()
        self._failures: list[float] = []
        """The first and the latest of a run of failures."""
        self.running = asyncio.create_task(self._run(), name=stage.name)
        """Ends only when cancelled, or with a StateError."""

    @property
    def stalled_since(self) -> float | None:
        """When the load or step under way began, or a run of failures; None while idle."""
        if self._is_failing() and self._failures[-1] - self._failures[0] > _MAX_RETRY_SECONDS:
            return self._failures[0]
        return self.busy_since

    async def stop(self) -> None:
        """Finish the step under way, if the broker allows, and drop the state."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stepping.acquire(), _FINISH_SECONDS)
        while not self.running.done():  # aiokafka swallows a cancellation here and there.
            self.running.cancel()
            await asyncio.wait([self.running], timeout=_FINISH_SECONDS)

    async def _run(self) -> NoReturn:
        while True:
            try:
                await self._serve()
            except StateError as error:
                raise StateError(f"{self.stage.name} cannot be loaded: {error}") from error
            except CONNECTION_ERRORS as error:
                self.failure = describe(error)
                if is_permanent(error):
                    log.error("Kafka refuses %s: %s", self.stage.name, self.failure)
                else:
                    log.warning("%s starts again from Kafka: %s", self.stage.name, self.failure)
            except Exception as error:
                self.failure = type(error).__name__
                log.exception("%s failed, and starts again from Kafka", self.stage.name)
            await self._back_off()

    async def _back_off(self) -> None:
        """The longer the task has kept failing, the longer it waits."""
        now = time.monotonic()
        first = self._failures[0] if self._is_failing() else now
        self._failures = [first, now]
        await asyncio.sleep(min(_MAX_RETRY_SECONDS, _RETRY_SECONDS + (now - first) / 4))

    def _is_failing(self) -> bool:
        return (
            bool(self._failures) and time.monotonic() - self._failures[-1] < _FAILURE_MEMORY_SECONDS
        )

    async def _serve(self) -> NoReturn:
        # A worker that was stopped and has lost the task must not fence its rightful owner.
        await self._wait_until_held()
        checkpoint = Checkpoint(self._settings, self.stage.name, self.stage.state_topic)
        try:
            await self._restore(checkpoint)
            # A first step without input: if that fails, no message is the cause.
            await self._step(checkpoint, max_records=0)
            self.is_serving, self.failure = True, None
            while True:
                await self._wait_for_work(checkpoint)
                await self._step(checkpoint, self._poison.max_records)
        finally:
            self.is_serving = False
            self.inboxes = {}
            self.stage.unload()
            await checkpoint.close()

    async def _wait_until_held(self) -> None:
        while not await self._holds(self.stage.partitions):  # noqa: ASYNC110
            await asyncio.sleep(_RETRY_SECONDS)

    async def _restore(self, checkpoint: Checkpoint) -> None:
        records, positions = await checkpoint.open(self.stage.partitions)
        await self.stage.load(records, self._wake.set)
        await self._wait_until_held()
        self.inboxes = {
            partition: Inbox(partition, positions[partition], self._wake.set)
            for partition in self.stage.partitions
        }

    async def _wait_for_work(self, checkpoint: Checkpoint) -> None:
        self.busy_since = None
        timers = (
            self.stage.idle_seconds(self.inboxes),
            checkpoint.seconds_until_report(self._offsets()),
        )
        with suppress(TimeoutError):
            async with asyncio.timeout(min(*timers, _MAX_IDLE_SECONDS)):
                await asyncio.sleep(0)
                await self._wake.wait()
        self.busy_since = time.monotonic()

    async def _step(self, checkpoint: Checkpoint, max_records: int) -> None:
        async with self._stepping:
            self._wake.clear()
            for inbox in self.inboxes.values():
                if inbox.log_changed:
                    raise LogChanged(inbox.partition)
            step = TaskStep(self.inboxes, max_records, self._poison.found)
            try:
                await self.stage.fill(step)
                offsets = self._offsets()
                if not step.is_empty or checkpoint.seconds_until_report(offsets) == 0:
                    writes = [*step.writes, *map(self._as_write, step.rejections)]
                    positions = {p: inbox.position() for p, inbox in self.inboxes.items()}
                    await checkpoint.commit(writes, step.records, positions)
            except Exception as error:
                if _may_be_the_messages_fault(error):
                    self._poison.failed(step)
                raise
            self._report(step)

    def _offsets(self) -> dict[TopicPartition, int]:
        return {partition: inbox.offset for partition, inbox in self.inboxes.items()}

    def _as_write(self, rejection: Rejection) -> Write:
        return Write(self._settings.topics.rejected, None, rejection.model_dump_json().encode())

    def _report(self, step: TaskStep) -> None:
        self._poison.committed(step)
        for report in step.after_commit:
            report()
        for rejection in step.rejections:
            self._metrics.rejected(rejection.reason)
            source = rejection.model_dump(include={"topic", "partition", "offset"})
            log.warning("rejected as %s: %s", rejection.reason, rejection.detail, extra=source)


def _may_be_the_messages_fault(error: Exception) -> bool:
    return isinstance(error, TOO_LARGE) or not isinstance(error, KafkaError | OSError)
