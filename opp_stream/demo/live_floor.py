"""The simulated floor and an order feed as clients of the service, over Kafka."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Annotated, TypeAlias

import simpy
from aiokafka import ConsumerRecord, TopicPartition
from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import to_json

from opp_stream.decoding.messages import FLOOR_KINDS, decode
from opp_stream.domain.inputs import (
    ContainerSeen,
    FloorEvent,
    Input,
    Order,
    PickConfirmed,
    PickerStatus,
    PickStarted,
    Refusal,
)
from opp_stream.domain.outputs import Output, PickInstruction, Release
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import to_seconds
from opp_stream.simulation.belt import Process
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.devices import Devices
from opp_stream.simulation.warehouse import Warehouse
from opp_stream.stream.kafka.clients import Producer, Reader
from opp_stream.stream.settings import Settings

Listener: TypeAlias = Callable[[Output], None]

_MESSAGES: TypeAdapter[Output] = TypeAdapter(Annotated[Output, Field(discriminator="type")])
_POLL_MS = 25
_OWN_HEADER = ("source", b"simulated-floor")
_PERSON_SECONDS = 20
"""Real seconds for which a simulated picker stands back after a person has acted in their name."""


class TopicsMissing(Exception):
    """The service has not created this site's topics."""


class LiveFloor:
    """Sends each order at its `created_at`, launches containers, and confirms their picks."""

    def __init__(self, settings: Settings, site: Site, conditions: Conditions) -> None:
        self._settings = settings
        self._site = site
        self._start = settings.clock.now()
        self._env = simpy.Environment()
        self._floor = Warehouse(self._env, site, conditions)
        self._devices = Devices(self._floor, self._start, self._report)
        self._outbox: list[tuple[str, Input]] = []
        self._person_until = 0.0
        self.orders_sent = 0

    @property
    def has_person(self) -> bool:
        return time.monotonic() < self._person_until

    def leave_to_person(self, picker: str) -> None:
        self._person_until = time.monotonic() + _PERSON_SECONDS
        self._floor.relieve(picker, _PERSON_SECONDS * self._settings.speed)

    async def run(self, orders: Iterator[Order], listen: Listener = lambda _: None) -> None:
        """Run until cancelled. Raises KafkaError or TopicsMissing if it cannot go on."""
        reader = Reader(self._settings)
        producer = Producer(self._settings)
        try:
            await reader.start()
            await producer.start()
            await self._take_up_open_work(reader)
            self._env.process(self._feed(orders))
            while True:
                messages = await self._read(reader)
                self._advance()
                for message in sorted(messages, key=lambda message: message.type != "wave"):
                    if isinstance(message, PickInstruction | Release):
                        self._devices.show(message)
                    listen(message)
                await self._send(producer)
        finally:
            await producer.abandon()
            # Without a broker, the reader's stop waits for its requests to time out.
            await asyncio.wait([asyncio.create_task(reader.stop())], timeout=3)

    async def _take_up_open_work(self, reader: Reader) -> None:
        """Containers that an earlier floor left unfinished start again from the depot."""
        topics, site = self._settings.topics, self._site.site
        own = [topics.releases(site), *(topics.picks(site, p.id) for p in self._site.pickers)]
        metadata = await reader.client.fetch_all_metadata()
        partitions = {}
        from_now = [topics.status, topics.waves, topics.floor]
        for topic in (*own, *from_now):
            if not (numbers := metadata.partitions_for_topic(topic)):
                raise TopicsMissing(f"there is no topic {topic}; is the service running?")
            partitions[topic] = [TopicPartition(topic, number) for number in numbers]
        reader.assign([partition for some in partitions.values() for partition in some])
        await reader.seek_to_end(*(each for topic in from_now for each in partitions[topic]))

        releases: dict[str, Release] = {}
        picks: dict[str, PickInstruction] = {}
        for partition, end in (await reader.end_offsets([partitions[t][0] for t in own])).items():
            while await reader.position(partition) < end:
                for message in await self._read(reader):
                    if isinstance(message, Release):
                        releases[message.container_id] = message
                    elif isinstance(message, PickInstruction):
                        picks[message.instruction_id] = message
        self._advance()
        for pick in picks.values():
            if pick.state == "open":
                self._devices.show(pick)
                if release := releases.pop(pick.container_id, None):
                    self._devices.show(release)

    async def _read(self, reader: Reader) -> list[Output]:
        messages = []
        for records in (await reader.getmany(timeout_ms=_POLL_MS)).values():
            for record in records:
                # A tombstone, a type from a later release, or someone else's bad input.
                with suppress(ValidationError, Refusal):
                    if record.topic != self._settings.topics.floor:
                        messages.append(_MESSAGES.validate_json(record.value or b""))
                    elif _OWN_HEADER not in record.headers:
                        self._follow_person(record)
        return [message for message in messages if message.site == self._site.site]

    def _follow_person(self, record: ConsumerRecord) -> None:
        """Make room for someone at a terminal, and do as a supervisor says."""
        event = decode(record.value or b"", {}, FLOOR_KINDS)
        if event.site not in (None, self._site.site):
            return
        simulated = {picker.id for picker in self._site.pickers}
        if isinstance(event, PickStarted | PickConfirmed):
            picker = self._devices.picker_of(event.instruction_id)
            if picker is not None and picker in simulated:
                self.leave_to_person(picker)
        elif isinstance(event, ContainerSeen) and event.at == "depot" and event.container_id:
            if self._site.conveyor.launch == "scan":
                self._floor.belt.put_on(event.container_id)
        elif isinstance(event, PickerStatus) and event.picker in simulated:
            if event.available is not None:
                self._floor.excuse(event.picker, away=not event.available)
            if event.buffers and set(event.buffers) <= {each.id for each in self._site.buffers}:
                self._floor.move(event.picker, event.buffers)

    async def _send(self, producer: Producer) -> None:
        outbox, self._outbox = self._outbox, []
        sent = []
        for topic, message in outbox:
            addressed = message.model_copy(update={"site": self._site.site})
            value = to_json(addressed.as_message())
            key = self._site.site.encode()
            sent.append(await producer.send(topic, value, key=key, headers=[_OWN_HEADER]))
        await asyncio.gather(*sent)

    def _advance(self) -> None:
        until = to_seconds(self._settings.clock.now() - self._start)
        if until > self._env.now:
            self._env.run(until=until)

    def _feed(self, orders: Iterator[Order]) -> Process:
        for order in orders:
            at = self._devices.seconds_at(order.created_at) if order.created_at else 0
            yield self._env.timeout(max(0, at - self._env.now))
            self._outbox.append((self._settings.topics.orders, order))
            self.orders_sent += 1

    def _report(self, event: FloorEvent) -> None:
        self._outbox.append((self._settings.topics.floor, event))
