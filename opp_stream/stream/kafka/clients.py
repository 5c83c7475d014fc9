"""The consumer and the producer that all of opp-stream uses: aiokafka's, with its bugs fixed."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.errors import KafkaError
from aiokafka.producer.message_accumulator import MessageBatch
from aiokafka.record.control_record import ABORT_MARKER, ControlRecord

from opp_stream.stream.kafka.cluster import ClusterClient
from opp_stream.stream.settings import Settings

_EMPTY_FETCH_SECONDS = 0.04
# A broker may wait 30 s for another that hangs; a repeated request goes round that one.
_PRODUCE_SECONDS = 10
_FETCH_SECONDS = 40
_RECORD_OVERHEAD_BYTES = 400
"""At most: a record's framing, a batch's header and a topic's name."""


def _contains_abort_marker(_: PartitionRecords, batch: Any) -> bool:
    """Compaction can leave a control batch empty. aiokafka raises there; Java reads on."""
    record = next(batch, None)
    return record is not None and bool(ControlRecord.parse(record.key) == ABORT_MARKER)


def _fail_batch(
    batch: MessageBatch, exception: Exception, fail: Callable[..., None] = MessageBatch.failure
) -> None:
    """aiokafka also puts the error into a future that nobody reads, which asyncio would log."""
    fail(batch, exception)
    _mark_as_read(batch._drain_waiter)


PartitionRecords._contains_abort_marker = _contains_abort_marker
MessageBatch.failure = _fail_batch


class Reader(AIOKafkaConsumer):  # type: ignore[misc]
    """A consumer of committed records, from the earliest, that commits no offsets itself."""

    def __init__(self, settings: Settings, *topics: str, **options: Any) -> None:
        defaults = {
            "client_id": "opp-stream",
            "isolation_level": "read_committed",
            "auto_offset_reset": "earliest",
            "enable_auto_commit": False,
            "request_timeout_ms": settings.request_timeout_ms(_FETCH_SECONDS),
        }
        super().__init__(*topics, **settings.client_options() | defaults | options)
        self.client = ClusterClient.adopt(self._client)

    async def start(self) -> None:
        await super().start()
        self._fetcher._proc_fetch_request = _paced(self._fetcher._proc_fetch_request)


class Producer(AIOKafkaProducer):  # type: ignore[misc]
    """An idempotent producer that waits for all replicas. After any error, use a new one."""

    client: ClusterClient

    def __init__(self, settings: Settings, **options: Any) -> None:
        defaults = {
            "client_id": "opp-stream",
            "enable_idempotence": True,
            "max_request_size": settings.max_request_bytes,
            "request_timeout_ms": settings.request_timeout_ms(_PRODUCE_SECONDS),
        }
        super().__init__(**settings.client_options() | defaults | options)
        ClusterClient.adopt(self.client)
        self._unflushed_bytes = 0

    async def enqueue(
        self,
        topic: str,
        value: bytes | None,
        key: str | None = None,
        partition: int | None = None,
        timestamp_ms: int | None = None,
        headers: Sequence[tuple[str, bytes]] = (),
    ) -> asyncio.Future[Any]:
        """Like `send`, which holds only single records to the limit for a request."""
        key_bytes = None if key is None else key.encode(errors="replace")
        size = _RECORD_OVERHEAD_BYTES + len(key_bytes or b"") + len(value or b"")
        size += sum(len(name) + len(text) for name, text in headers)
        if self._unflushed_bytes + size > self._max_request_size:
            await self.flush()
            self._unflushed_bytes = 0
        self._unflushed_bytes += size
        receipt: asyncio.Future[Any] = await self.send(
            topic, value, key_bytes, partition, timestamp_ms, list(headers)
        )
        # The caller stops at the first failure, and asyncio would log each of the others.
        receipt.add_done_callback(_mark_as_read)
        return receipt

    async def abandon(self) -> None:
        """Close without sending what is left. `stop` would wait for a broker that is away."""
        self._closed = True
        sender = self._sender.sender_task
        if sender:
            sender.cancel()
        await self.client.close()
        if sender:
            await asyncio.wait([sender], timeout=1)
            sender.cancel()  # Cancelled once, it still waits for the requests under way.
        # aiokafka puts a fatal error here too, and asyncio would log that nobody has read it.
        if self._txn_manager and (ending := self._txn_manager._transaction_waiter):
            ending.add_done_callback(_mark_as_read)


def is_from_failed_producer(error: BaseException | None) -> bool:
    """aiokafka also raises KeyError for the batches that it has just given up itself."""
    if isinstance(error, KeyError):
        return any(isinstance(key, MessageBatch) for key in error.args)
    return isinstance(error, KafkaError | ConnectionError)


def _mark_as_read(future: asyncio.Future[Any]) -> None:
    if not future.cancelled():
        future.exception()


def _paced(fetch: Callable[..., Awaitable[bool]]) -> Callable[..., Awaitable[bool]]:
    """The embedded broker answers an empty fetch at once, which would make a reader spin."""

    async def paced_fetch(*arguments: Any) -> bool:
        started = time.monotonic()
        if await fetch(*arguments):
            return True
        with suppress(asyncio.CancelledError):  # aiokafka expects a cancelled fetch to return.
            await asyncio.sleep(started + _EMPTY_FETCH_SECONDS - time.monotonic())
        return False

    return paced_fetch
