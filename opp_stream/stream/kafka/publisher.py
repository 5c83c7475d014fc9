"""How terminals, `send` and the HTTP API put messages on the input topics."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeGuard

from aiokafka import TopicPartition, errors

from opp_stream.stream.kafka.clients import Producer
from opp_stream.stream.kafka.cluster import explain_unreachable
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS, RECORD_ERRORS, describe, is_permanent
from opp_stream.stream.oauth import TokenError
from opp_stream.stream.settings import Settings

log = logging.getLogger(__name__)

_NO_TIMESTAMP = -1


class OutgoingRecord(NamedTuple):
    topic: str
    value: bytes | None
    """None deletes the key from a compacted topic."""
    key: str | None = None
    made_at: float | None = None
    """This machine's `time.time()` when the event happened, if that was before the sending."""
    headers: Sequence[tuple[str, bytes]] = ()


class PublishError(Exception):
    """Not all was acknowledged, though some may be stored. The message says why, for people."""


class KafkaUnavailable(PublishError):
    """Kafka is away or slow. Try again."""


class Refused(PublishError):
    """Trying again will not help: a login, a certificate, an ACL or the message is wrong."""


class MessageRefused(Refused):
    """Kafka refuses a message itself, mostly for its size. It may take others."""


class Publisher:
    """Connects at the first message, and again after any failure. Tasks may share one."""

    def __init__(self, settings: Settings, client_id: str = "opp-stream") -> None:
        self.clock_is_wrong = False
        """Kafka has refused this machine's time. The worker now dates the messages on arrival."""
        self.ends: dict[TopicPartition, int] = {}
        """The offset after the last message that was sent to each partition."""
        self._settings = settings
        self._client_id = client_id
        self._producer: Producer | None = None
        self._last_refusal: str | None = None
        self._turn = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def publish(self, *messages: OutgoingRecord, seconds: float = 15) -> None:
        """Return when all replicas have the messages, in order for each key.

        Raises Refused, or KafkaUnavailable after at most `seconds`. Nothing is retried after that.
        """
        try:
            async with asyncio.timeout(seconds), self._turn:
                unsent = list(messages)
                while unsent:
                    await self._send_or_disconnect(unsent)
        except TimeoutError:
            cause = self._last_refusal or "it has stopped answering"
            raise KafkaUnavailable(
                f"Kafka at {self._settings.brokers} takes nothing: {cause}"
            ) from None

    async def close(self) -> None:
        """Does not wait for the broker."""
        producer, self._producer = self._producer, None
        if producer:
            self._last_refusal = producer.client.last_refusal
            await producer.abandon()

    async def _send_or_disconnect(self, unsent: list[OutgoingRecord]) -> None:
        """Send the messages, and leave in the list those that have to be sent again."""
        try:
            producer = await self._connected()
            await self._find_topics(producer, {message.topic for message in unsent})
            receipts = [await self._enqueue(producer, message) for message in unsent]
            results = await asyncio.gather(*receipts, return_exceptions=True)
            unsent[:] = [m for m, r in zip(unsent, results, strict=True) if _is_failure(r)]
            places = (r for r in results if not isinstance(r, BaseException))
            self.ends |= {place.topic_partition: place.offset + 1 for place in places}
            for failure in filter(_is_failure, results):
                raise failure
        except BaseException as error:
            await self.close()
            if isinstance(error, errors.InvalidTimestampError) and not self.clock_is_wrong:
                log.warning("Kafka refuses this machine's time, so messages go without it")
                self.clock_is_wrong = True
            elif isinstance(error, CONNECTION_ERRORS):
                raise _failure(
                    f"Kafka refuses {unsent[0].topic}", describe(error), error
                ) from error
            else:
                raise

    async def _connected(self) -> Producer:
        if self._producer is None:
            self._producer = Producer(self._settings, client_id=self._client_id)
            try:
                await self._producer.start()
            except CONNECTION_ERRORS as error:
                has_no_token = isinstance(error.__cause__ or error, TokenError)
                failed_to = "log in to" if has_no_token else "reach"
                what = f"cannot {failed_to} Kafka at {self._settings.brokers}"
                raise _failure(what, explain_unreachable(error, self._settings), error) from error
        return self._producer

    async def _find_topics(self, producer: Producer, topics: set[str]) -> None:
        """The producer would look for a missing topic until the time is up, and not say so."""
        if unknown := topics - producer.client.cluster.topics():
            for code, topic, *_ in (await producer.client.metadata(unknown)).topics:
                if code == errors.UnknownTopicOrPartitionError.errno:
                    raise KafkaUnavailable(
                        f"the topic {topic} does not exist; `opp-stream run` creates it"
                    )

    async def _enqueue(self, producer: Producer, message: OutgoingRecord) -> asyncio.Future[Any]:
        topic, value, key, made_at, headers = message
        timestamp_ms = None if made_at is None else int(made_at * 1000)
        if self.clock_is_wrong:
            timestamp_ms = _NO_TIMESTAMP
        return await producer.enqueue(topic, value, key, None, timestamp_ms, headers)


def _is_failure(result: object) -> TypeGuard[BaseException]:
    return isinstance(result, BaseException)


def _failure(what: str, cause: str, error: BaseException) -> PublishError:
    if isinstance(error, RECORD_ERRORS):
        return MessageRefused(f"{what}: {cause}")
    return (Refused if is_permanent(error) else KafkaUnavailable)(f"{what}: {cause}")
