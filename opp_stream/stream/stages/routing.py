"""The first stage: validates one input partition, and passes each message on to its site.

All of a site's messages go to one topic, so those of a partition keep their order.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from aiokafka import ConsumerRecord, TopicPartition

from opp_stream.domain.inputs import Refusal
from opp_stream.stream.stages.directory import SiteDirectory
from opp_stream.stream.stages.received import Received
from opp_stream.stream.topics import Topics
from opp_stream.stream.transactions.inbox import Inbox
from opp_stream.stream.transactions.step import TaskStep, place_of

_STEP_SECONDS = 0.025


class Router:
    def __init__(
        self, partition: TopicPartition, topics: Topics, directory: Callable[[], SiteDirectory]
    ) -> None:
        self.name = f"intake.{partition.topic.rpartition('.')[2]}.{partition.partition}"
        self.state_topic = topics.intake_state
        self.partitions: Sequence[TopicPartition] = [partition]
        self._topics = topics
        self._directory = directory
        self._timestamp_key = f"timestamp/{self.name}"
        self._latest_ms = 0

    async def load(self, records: Mapping[str, bytes], wake: Callable[[], None]) -> None:
        self._latest_ms = int(records.get(self._timestamp_key, 0))

    def unload(self) -> None:
        """`load` replaces all that a router knows."""

    def idle_seconds(self, inboxes: Mapping[TopicPartition, Inbox]) -> float:
        return 0 if any(inboxes.values()) else math.inf

    async def fill(self, step: TaskStep) -> None:
        sites = self._directory()
        for record in step.take(self.partitions[0], _STEP_SECONDS):
            for received in self._messages_in(record, step):
                try:
                    step.refuse_if_poison(record)
                    site = await sites.site_for(received.decode(self._topics).site)
                    topic = self._topics.site_events(site)
                    step.writes.append(self._in_time_order(received, step).forward(topic))
                except Refusal as refusal:
                    step.rejections.append(received.rejection(refusal, await sites.only_site()))

    def _messages_in(self, record: ConsumerRecord, step: TaskStep) -> list[Received]:
        if place_of(record) in step.poison:  # Unpacking may be what fails.
            return [Received.of(record)]
        return Received.messages_in(record, self._topics)

    def _in_time_order(self, received: Received, step: TaskStep) -> Received:
        """On the orders topic a timestamp never falls, even if a producer's clock is set back.

        On the floor topic it may: a terminal that was offline dates each report when it was made.
        """
        if received.topic != self._topics.orders:
            return received
        self._latest_ms = max(self._latest_ms, received.timestamp_ms)
        step.records[self._timestamp_key] = b"%d" % self._latest_ms
        return replace(received, timestamp_ms=self._latest_ms)
