"""The Kafka side of `send`: a message counts as sent only when the broker has acknowledged it."""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from rich.progress import BarColumn, MofNCompleteColumn, Progress

from opp_stream.cli.shared import fail
from opp_stream.decoding.messages import MAX_MESSAGE_BYTES
from opp_stream.domain.inputs import Order
from opp_stream.domain.ticks import to_instant, to_seconds
from opp_stream.files.entries import Entry
from opp_stream.files.errors import InputFile, quoted
from opp_stream.monitor.console import note, stderr
from opp_stream.monitor.text import counted
from opp_stream.stream.kafka.admin import MissingTopics, create_orders_topic
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS
from opp_stream.stream.kafka.publisher import (
    MessageRefused,
    OutgoingRecord,
    Publisher,
    PublishError,
)
from opp_stream.stream.settings import Settings

_ANSWER_SECONDS = 30
_BATCH_BYTES = 2**18
_OTHER_NOUNS = {"cancel": "cancellation", "rush": "rush request"}


class Parcel(NamedTuple):
    delay: float
    """Wall seconds from the first message."""
    entry: Entry
    value: bytes


def parcels_of(entries: Sequence[Entry], speed: float | None, source: InputFile) -> list[Parcel]:
    """The messages in the order of sending. Raises InputError before any is sent."""
    delays = _delays(entries, speed, source) if speed else [0.0] * len(entries)
    parcels = [
        Parcel(delay, entry, entry.json().encode())
        for delay, entry in zip(delays, entries, strict=True)
    ]
    for _, (place, message, _), value in parcels:
        if len(value) > MAX_MESSAGE_BYTES:
            raise source.error(
                f"order {quoted(message.order_id)} takes {len(value):,} bytes, and a message holds "
                f"{MAX_MESSAGE_BYTES:,}; split the order. Nothing was sent",
                place,
            )
    return sorted(parcels, key=lambda parcel: parcel.delay)


def _delays(entries: Sequence[Entry], speed: float, source: InputFile) -> list[float]:
    """A message without a time goes with the one above it."""
    instants = []
    for _, message, _ in entries:
        moment = message.occurred_at or (message.created_at if type(message) is Order else None)
        instants.append(to_instant(moment) if moment else None)
    first = latest = min((instant for instant in instants if instant is not None), default=0)
    if entries and not any(instants):
        source.remark("no order has a created_at, so --speed has nothing to pace")
    delays = []
    for instant in instants:
        latest = latest if instant is None else instant
        delays.append(to_seconds(latest - first) / speed)
    return delays


def deliver(parcels: Sequence[Parcel], settings: Settings, source: InputFile) -> None:
    """Send all and say how many arrived; exit 1 unless every one did."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL + 1)  # failures get one line here
    columns = "sending", BarColumn(), MofNCompleteColumn()
    bar = Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal)
    courier = _Courier(parcels, settings, source, bar)
    try:
        with bar:
            asyncio.run(courier.run())
    except PublishError as stop:
        fail(f"{stop}; {courier.tally()}")
    except KeyboardInterrupt:
        note(courier.tally())
        raise
    if courier.acknowledged < len(parcels):
        fail(courier.tally())
    kinds: Counter[str] = Counter(parcel.entry.message.type for parcel in parcels)
    orders = counted(kinds.pop("order", 0), "order")
    others = (counted(n, _OTHER_NOUNS.get(kind, f"{kind} message")) for kind, n in kinds.items())
    sent = " and ".join([orders, *others])
    print(f"sent {sent} to {settings.topics.orders}")


class _Courier:
    def __init__(
        self, parcels: Sequence[Parcel], settings: Settings, source: InputFile, bar: Progress
    ) -> None:
        self.parcels = parcels
        self.settings = settings
        self.source = source
        self.acknowledged = 0
        self._advance = partial(bar.advance, bar.add_task("", total=len(parcels)))

    def tally(self) -> str:
        if not self.acknowledged:
            return "the broker has acknowledged nothing"
        return (
            f"the broker has acknowledged {self.acknowledged:,} of {len(self.parcels):,} messages "
            "(sending the file again is safe: repeats are ignored)"
        )

    async def run(self) -> None:
        with suppress(MissingTopics, *CONNECTION_ERRORS):  # The publisher will name the cause.
            await asyncio.wait_for(create_orders_topic(self.settings), _ANSWER_SECONDS)
        loop, waiting = asyncio.get_running_loop(), deque(self.parcels)
        async with Publisher(self.settings, "opp-stream-send") as publisher:
            began = loop.time()
            while waiting:
                await asyncio.sleep(began + waiting[0].delay - loop.time())
                due, size = [waiting.popleft()], 0
                while waiting and size < _BATCH_BYTES and began + waiting[0].delay <= loop.time():
                    due.append(waiting.popleft())
                    size += len(due[-1].value)
                await self._send(publisher, due)

    async def _send(self, publisher: Publisher, parcels: Sequence[Parcel]) -> None:
        topic = self.settings.topics.orders
        messages = [OutgoingRecord(topic, p.value, p.entry.message.order_id) for p in parcels]
        try:
            await publisher.publish(*messages, seconds=_ANSWER_SECONDS)
            self.acknowledged += len(parcels)
        except MessageRefused as refusal:
            if len(parcels) > 1:  # Halve them until the one is found. Repeats are ignored.
                await self._send(publisher, parcels[: len(parcels) // 2])
                await self._send(publisher, parcels[len(parcels) // 2 :])
                return
            place, message, _ = parcels[0].entry
            cause = type(refusal.__cause__).__name__
            self.source.remark(f"order {quoted(message.order_id)} was not sent: {cause}", place)
        self._advance(len(parcels))
