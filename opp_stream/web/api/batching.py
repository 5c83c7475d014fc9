"""Lets calls that come together share one round trip to Kafka. In turn, a burst would time out."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from opp_stream.web.gateway import Gateway, Outgoing, Unavailable

log = logging.getLogger(__name__)

_ORDERING_SECONDS = 10
_SMALL_BYTES = 16 * 2**10
"""A larger call goes alone: the broker may refuse it for its size, which must not fail others."""
_MAX_CALLS = 500


class _Call(NamedTuple):
    messages: Sequence[Outgoing]
    is_small: bool
    failure: asyncio.Future[Exception | None]


class BatchingSender:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._waiting: deque[_Call] = deque()
        self._sending: asyncio.Task[None] | None = None

    async def send(self, messages: Sequence[Outgoing]) -> None:
        """As `Gateway.send`, but a list that mixes the two input topics keeps its order too.

        Kafka keeps none between topics, so the list goes in parts, each once the last is routed.
        """
        deadline, sent = time.monotonic() + _ORDERING_SECONDS, 0
        parts = [list(part) for _, part in groupby(messages, lambda message: message.from_floor)]
        for part in parts[:-1]:
            await self._send_in_turn(part)
            sent += len(part)
            seconds = deadline - time.monotonic()
            if not await self._gateway.routed(from_floor=part[0].from_floor, seconds=seconds):
                log.warning(
                    "a list of orders and floor events is sent on without keeping its order"
                )
                break
        await self._send_in_turn(messages[sent:])

    async def _send_in_turn(self, messages: Sequence[Outgoing]) -> None:
        """Calls are stored in the order in which they came."""
        is_small = sum(len(message.value) for message in messages) <= _SMALL_BYTES
        call = _Call(messages, is_small, asyncio.get_running_loop().create_future())
        self._waiting.append(call)
        if self._sending is None or self._sending.done():
            self._sending = asyncio.create_task(self._send_all())
        if failure := await asyncio.shield(call.failure):
            raise failure

    async def _send_all(self) -> None:
        while self._waiting:
            batch, failure = self._next_batch(), None
            try:
                await self._gateway.send([each for call in batch for each in call.messages])
            except Exception as error:  # Each caller raises it.
                failure = error
            if isinstance(failure, Unavailable):  # Those behind have waited long enough too.
                batch += self._waiting
                self._waiting.clear()
            for call in batch:
                call.failure.set_result(failure)

    def _next_batch(self) -> list[_Call]:
        waiting = self._waiting
        batch = [waiting.popleft()]
        while batch[0].is_small and waiting and waiting[0].is_small and len(batch) < _MAX_CALLS:
            batch.append(waiting.popleft())
        return batch
