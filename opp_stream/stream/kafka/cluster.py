"""The connections of one client to a cluster in which brokers hang, die and move.

aiokafka asks one broker after another and waits out each that hangs, never goes back to the
bootstrap addresses, and has brokers create any topic that it asks about. This client does not.
"""

import asyncio
import random
import time
from collections.abc import Callable, Collection, Coroutine, Iterable
from functools import partial
from typing import Any, Self, TypeAlias

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.errors import (
    KafkaConnectionError,
    KafkaError,
    MetadataEmptyBrokerList,
    RequestTimedOutError,
    for_code,
)
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import EndTxnRequest

from opp_stream.stream.kafka.connection import CONNECT_SECONDS, Connection
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS, describe, is_permanent
from opp_stream.stream.settings import Settings

__all__ = ["CONNECTION_ERRORS", "ClusterClient", "describe", "why_unreachable"]

_NEXT_BROKER_SECONDS = 0.5
_SILENCE_SECONDS = 1
_REFRESH_PAUSE_SECONDS = 0.1

_Key: TypeAlias = tuple[int, int]
"""A broker's id, and which of the connections to it."""
_Attempt: TypeAlias = Callable[[], Coroutine[Any, Any, Any]]


class ClusterClient(AIOKafkaClient):  # type: ignore[misc]
    _conns: dict[_Key, Connection]
    _connecting: dict[_Key, asyncio.Task[Connection | None]]
    _sync_task: asyncio.Task[None] | None
    _watchdog: asyncio.Task[None] | None = None
    _last_refresh: tuple[float, set[str]] = (0, set())
    _is_closed = False
    last_refusal: str | None = None
    """Why the latest write failed. aiokafka retries many failures without logging them."""

    @classmethod
    def adopt(cls, client: Any) -> Self:
        """Make one of aiokafka's clients this kind. Its users have no option for that."""
        client.__class__ = cls
        client._connecting = {}
        assert isinstance(client, cls)
        return client

    async def bootstrap(self) -> None:
        self.cluster.update_metadata(await self.metadata([]))
        if self._sync_task is None:
            self._sync_task = asyncio.create_task(self._md_synchronizer())
            self._watchdog = asyncio.create_task(self._watch_for_hung_brokers())

    async def metadata(self, topics: Iterable[str] | None) -> Any:
        """The first answer of any known broker or bootstrap address. None asks for all topics."""
        request = metadata_request(topics)
        nodes = [broker.nodeId for broker in self.cluster.brokers()]
        random.shuffle(nodes)
        attempts = [partial(self._ask_broker, node, request) for node in nodes]
        attempts += [
            partial(self._ask_address, host, port, request) for host, port, _ in self.hosts
        ]
        return await _first_answer(attempts)

    async def send(
        self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT
    ) -> Any:
        try:
            response = await super().send(node_id, request, group=group)
        except (KafkaConnectionError, RequestTimedOutError) as error:
            if isinstance(request, EndTxnRequest) and not self._is_closed:
                # aiokafka would ask again and go on. If the first request then arrived, it would
                # commit half of the next transaction (KIP-890). A new producer fences it.
                raise ConnectionError("the commit of a transaction got no answer") from error
            raise
        if isinstance(request, ProduceRequest):
            codes = [code for _, partitions in response.topics for _, code, *_ in partitions]
            self.last_refusal = describe(for_code(max(codes))()) if any(codes) else None
        return response

    def force_metadata_update(self) -> Any:
        if not self._is_closed:
            return super().force_metadata_update()
        cancelled = self._loop.create_future()
        cancelled.cancel()  # This ends aiokafka's retry loops, which would outlive the client.
        return cancelled

    async def close(self) -> None:
        self._is_closed = True
        tasks = [t for t in (self._watchdog, self._sync_task, *self._connecting.values()) if t]
        for pending in filter(None, [*tasks, self._md_update_fut]):
            pending.cancel()
        for connection in self._conns.values():
            connection.close(CloseReason.SHUTDOWN)
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _metadata_update(self, cluster_metadata: Any, topics: set[str] | None) -> bool:
        # While a partition has no leader, aiokafka asks again without a pause.
        asked_at, asked_for = self._last_refresh
        if asked_for == set(topics or ()):
            await asyncio.sleep(asked_at + _REFRESH_PAUSE_SECONDS - time.monotonic())
        self._last_refresh = time.monotonic(), set(topics or ())
        try:
            cluster_metadata.update_metadata(await self.metadata(topics or None))
        except KafkaError:
            return False
        return True

    async def _ask_broker(self, node_id: int, request: MetadataRequest) -> Any:
        async with asyncio.timeout(CONNECT_SECONDS):
            return _with_brokers(await self.send(node_id, request))

    async def _ask_address(self, host: str, port: int, request: MetadataRequest) -> Any:
        connection = await self._open(host, port)
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                return _with_brokers(await connection.send(request))
        finally:
            connection.close()

    async def _get_conn(
        self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> Connection | None:
        """aiokafka opens one connection at a time, so a hung broker would hold up all others."""
        key = node_id, group
        if (connection := self._conns.get(key)) is not None:
            if connection.is_usable:
                return connection
            connection.close(CloseReason.IDLE_DROP)
        if self._is_closed:
            return None
        if key not in self._connecting:
            self._connecting[key] = asyncio.create_task(self._connect(key))
            self._connecting[key].add_done_callback(lambda _: self._connecting.pop(key))
        attempt = self._connecting[key]
        await asyncio.wait([attempt])
        return None if attempt.cancelled() else attempt.result()

    async def _connect(self, key: _Key) -> Connection | None:
        if broker := self.cluster.broker_metadata(key[0]):
            try:
                self._conns[key] = await self._open(
                    broker.host, broker.port, on_close=self._on_connection_closed
                )
                return self._conns[key]
            except (*CONNECTION_ERRORS, ValueError):
                pass
        self.force_metadata_update()
        return None

    async def _open(self, host: str, port: int, **options: Any) -> Connection:
        connection = Connection(
            host,
            port,
            client_id=self._client_id,
            request_timeout_ms=self._request_timeout_ms,
            max_idle_ms=self._connections_max_idle_ms,
            security_protocol=self._security_protocol,
            ssl_context=self._ssl_context,
            sasl_mechanism=self._sasl_mechanism,
            sasl_plain_username=self._sasl_plain_username,
            sasl_plain_password=self._sasl_plain_password,
            sasl_oauth_token_provider=self._sasl_oauth_token_provider,
            **options,
        )
        await connection.open()
        return connection

    async def _watch_for_hung_brokers(self) -> None:
        """Stop waiting for a broker as soon as the cluster no longer lists it."""
        while True:
            earlier_attempts = set(self._connecting.values())
            await asyncio.sleep(_SILENCE_SECONDS)
            if self._silent() or earlier_attempts & set(self._connecting.values()):
                await self.force_metadata_update()
                self._close_hung_connections()

    def _silent(self) -> dict[_Key, Connection]:
        return {key: c for key, c in self._conns.items() if c.silent_seconds > _SILENCE_SECONDS}

    def _close_hung_connections(self) -> None:
        addresses = {b.nodeId: (b.host, b.port) for b in self.cluster.brokers()}
        for (node_id, _), connection in self._silent().items():
            is_overdue = connection.silent_seconds > self._request_timeout_ms / 1000
            if is_overdue or addresses.get(node_id) != (connection.host, connection.port):
                connection.close(CloseReason.CONNECTION_TIMEOUT)
        for (node_id, _), attempt in self._connecting.items():
            if node_id not in addresses:
                attempt.cancel()


def metadata_request(topics: Iterable[str] | None) -> MetadataRequest:
    names = None if topics is None else list(topics)
    return MetadataRequest(names, allow_auto_topic_creation=False)


async def why_unreachable(settings: Settings) -> str | None:
    """None if any broker lets a new client in."""
    client = ClusterClient.adopt(AIOKafkaClient(**settings.client_options()))
    try:
        await client.metadata([])
    except KafkaError as error:
        return explain_unreachable(error, settings)
    finally:
        await client.close()
    return None


def explain_unreachable(error: BaseException, settings: Settings) -> str:
    """A broker that expects another security protocol just hangs up, so name ours."""
    if isinstance(error.__cause__ or error, ConnectionRefusedError | TimeoutError):
        return describe(error)
    return f"{describe(error)}; the security protocol is {settings.security_protocol}"


def _with_brokers(metadata: Any) -> Any:
    if not metadata.brokers:
        raise MetadataEmptyBrokerList("the broker is still starting")
    return metadata


async def _first_answer(attempts: Collection[_Attempt]) -> Any:
    """Start each attempt when the one before has failed or is slow, and take the first result."""
    waiting, started = list(attempts), []
    failures: list[BaseException] = []
    running: set[asyncio.Task[Any]] = set()
    try:
        while waiting or running:
            if waiting:
                started.append(asyncio.create_task(waiting.pop(0)()))
                running.add(started[-1])
            done, running = await asyncio.wait(
                running,
                timeout=_NEXT_BROKER_SECONDS if waiting else None,
                return_when=asyncio.FIRST_COMPLETED,
            )
            for task in done:
                try:
                    return task.result()
                except (*CONNECTION_ERRORS, ValueError) as error:  # SCRAM raises ValueError.
                    failures.append(error)
    finally:
        for task in started:
            task.cancel()
        await asyncio.gather(*started, return_exceptions=True)
    cause = next(filter(is_permanent, failures), failures[-1])
    raise KafkaError("no broker answers") from cause
