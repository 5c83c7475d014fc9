"""The Faust app: group membership, the agent that feeds the tasks, hooks and HTTP.

Faust's own offsets, transactions and tables stay unused, because each of them can lose or repeat
a record. Replacing its fetching needs its private API, which is why its version is pinned.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping, Sequence, Set
from contextlib import suppress
from typing import Any, Protocol, cast

import faust
import mode
from aiohttp import web
from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from faust.app.base import BootStrategy
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage, Message
from faust.web.drivers.aiohttp import Web
from mode.threads import WorkerThread

from opp_stream.stream.kafka.assignor import SiteAssignor
from opp_stream.stream.kafka.batch import Batch, Cursor
from opp_stream.stream.kafka.member import GroupMember, LeaderAnswer
from opp_stream.stream.settings import Settings, split_address

# What Faust logs in our subclasses belongs under its logger, not the service's.
_faust_log = logging.getLogger("faust.app")

_RETRY_SECONDS = 1
_LEAVE_SECONDS = 3


class Host(Protocol):
    """What the app tells and asks the worker that it runs for."""

    def cursors(self) -> Mapping[TopicPartition, Cursor]:
        """Where to fetch from, for each partition whose inbox has room."""

    def deliver(self, batch: Batch) -> None: ...

    def fetched(self, error: KafkaError | None) -> None:
        """After every fetch."""

    def revoked(self) -> None: ...

    async def assigned(self, partitions: Set[TopicPartition], generation: int) -> None: ...


class _BootStrategy(BootStrategy):
    enable_kafka_producer = False
    enable_web = False  # `WebServer` starts earlier, to answer while the broker is away.


class _NoTables(TableManager):
    logger = _faust_log

    async def on_start(self) -> None:
        """Faust would first wait a second for tables to be declared."""
        await self._update_channels()
        await self.recovery.start()
        # Not only once joined: a fetch is what raises the error of a join that is refused.
        await cast(App, self.app)._fetcher.maybe_start()


class App(faust.App):
    BootStrategy = _BootStrategy
    logger = _faust_log

    def __init__(
        self, host: Host, settings: Settings, assignor: SiteAssignor, topics: Sequence[str]
    ) -> None:
        super().__init__(
            settings.topics.group,
            loop=asyncio.get_running_loop(),
            broker="kafka://",  # Selects the driver. `GroupMember` has the addresses.
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            stream_recovery_delay=0,
            agent_supervisor=mode.CrashingSupervisor,
            TableManager=_NoTables,
        )
        self.host, self.settings, self.site_assignor = host, settings, assignor
        self.member: GroupMember | None = None
        self.delivered = asyncio.Event()
        self.transport.Consumer = _Consumer  # type: ignore[misc]

        @self.agent(self.topic(*topics, schema=_AsFetched(), acks=False))
        async def feed_inboxes(batches: faust.StreamT[Batch]) -> None:
            async for batch in batches:
                host.deliver(batch)
                self.delivered.set()

        async def on_revoked(*_: Any, **__: Any) -> None:
            host.revoked()

        async def on_assigned(*arguments: Any, **_: Any) -> None:
            _app, partitions = arguments
            assigned = {TopicPartition(*partition) for partition in partitions}
            await host.assigned(assigned, self.consumer_generation_id)

        self.on_partitions_revoked.connect(on_revoked)
        self.on_partitions_assigned.connect(on_assigned)

    async def on_first_start(self) -> None:
        """Faust would make folders for tables, and there are none."""

    async def run(self) -> BaseException | None:
        """Serve until stopped, and return the cause if that was a crash."""
        await self.start()
        await self.wait_until_stopped()
        return self._crash_reason

    async def holds(self, partitions: Sequence[TopicPartition]) -> bool:
        thread = self._thread
        return bool(await thread.call_thread(thread.member.holds, partitions))

    @property
    def answers(self) -> Mapping[TopicPartition, LeaderAnswer]:
        return self.member.answers if self.member else {}

    @property
    def coordinator_seen_at(self) -> float | None:
        return self.member.coordinator_seen_at if self.member else None

    @property
    def _thread(self) -> "_ConsumerThread":
        assert isinstance(self.consumer, _Consumer)
        return self.consumer._thread


class WebServer(Web):
    """Faust's web server with our pages, and none of its own."""

    logger = _faust_log

    def __init__(self, app: App, pages: web.Application) -> None:
        super().__init__(app)
        self.web_app = pages
        self._runner = web.AppRunner(pages, access_log=None, shutdown_timeout=1)
        self._address = split_address(app.settings.http)

    def init_server(self) -> None:
        """Faust would add /table, /router and its statistics here."""

    def _create_site(self) -> web.TCPSite:
        return web.TCPSite(self._runner, *self._address)


class _AsFetched(faust.Schema[bytes, Batch]):
    def loads_value(self, app: Any, message: Message, **_: Any) -> Any:
        return message.value


class _DaemonThread(WorkerThread):
    def start(self) -> None:
        self.daemon = True  # A broker that is away must not keep the process from ending.
        super().start()


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    app: App
    member: GroupMember
    logger = _faust_log
    Worker = _DaemonThread

    async def on_start(self) -> None:
        """Faust's consumer would read aborted records, and has no setting against it."""
        self._consumer = self.member = GroupMember(self.app.settings, self.app.site_assignor)
        self.app.member = self.member
        while not self.should_stop:
            with suppress(KafkaError):
                return await self.member.start()
            await self.sleep(_RETRY_SECONDS)
        return None

    async def on_thread_stop(self) -> None:
        with suppress(KafkaError, TimeoutError):
            await asyncio.wait_for(super().on_thread_stop(), _LEAVE_SECONDS)


class _Consumer(driver.Consumer):
    """Hands the agent whole batches: Faust's cost for each event is that of planning an order."""

    app: App
    logger = _faust_log
    _thread: _ConsumerThread

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    async def perform_seek(self) -> None:
        """The inboxes say where to read. Faust would skip records where nothing is committed."""

    async def verify_all_partitions_active(self) -> None:
        """Faust would take a partition that waits for a full backlog for a fault."""

    async def getmany(self, timeout: float) -> AsyncIterator[tuple[TP, Message]]:  # noqa: ASYNC109
        if not self.flow_active:
            await self.wait(self.can_resume_flow.wait(), timeout=timeout)
        generation = self.app.consumer_generation_id
        for batch in await self._poll():
            if not self.flow_active or generation != self.app.consumer_generation_id:
                return
            self.app.delivered.clear()
            yield TP(*batch.partition), _as_message(batch, generation)
            # The next fetch starts at the cursor, so let the agent move that first.
            with suppress(TimeoutError):
                await asyncio.wait_for(self.app.delivered.wait(), timeout)

    async def _poll(self) -> Sequence[Batch]:
        host, member = self.app.host, self._thread.member
        try:
            batches: Sequence[Batch] = await self._thread.call_thread(member.poll, host.cursors())
        except KafkaError as error:
            if member.has_failed:
                raise
            host.fetched(error)
            await self.sleep(_RETRY_SECONDS)
            return []
        host.fetched(None)
        return batches


def _as_message(batch: Batch, generation: int) -> ConsumerMessage:
    # Offset 0 throughout: Faust drops what lies before the last offset that it has seen, but
    # a task that starts again has to read that again.
    return ConsumerMessage(
        batch.partition.topic,
        batch.partition.partition,
        offset=0,
        timestamp=0,
        timestamp_type=0,
        headers=None,
        key=None,
        value=batch,  # type: ignore[arg-type]
        checksum=None,
        serialized_value_size=0,
        generation_id=generation,
    )
