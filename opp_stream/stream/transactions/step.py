"""What a stream task and its stage say to each other in one step."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

from aiokafka import ConsumerRecord, TopicPartition

from opp_stream.domain.inputs import Refusal
from opp_stream.domain.outputs import Rejection
from opp_stream.stream.transactions.changelog import Write
from opp_stream.stream.transactions.inbox import Inbox

Place: TypeAlias = tuple[str, int]
"""A record's topic and offset, which identify it within a task."""


def place_of(record: ConsumerRecord) -> Place:
    return record.topic, record.offset


@dataclass(slots=True)
class TaskStep:
    """Hands records to a stage, and collects what is to be committed with them."""

    inboxes: Mapping[TopicPartition, Inbox]
    max_records: int
    poison: Set[Place] = frozenset()

    taken: list[Place] = field(default_factory=list)
    handling: Place | None = None
    """The record that the stage has been given and has not finished with."""
    writes: list[Write] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    records: dict[str, bytes | None] = field(default_factory=dict)
    after_commit: list[Callable[[], None]] = field(default_factory=list)

    def take(
        self, partition: TopicPartition, seconds: float, wanted: Callable[[], bool] = lambda: True
    ) -> Iterator[ConsumerRecord]:
        """Waiting records, for about `seconds`, so that other tasks and HTTP get their turn."""
        inbox, deadline = self.inboxes[partition], time.monotonic() + seconds
        while inbox and wanted() and len(self.taken) < self.max_records:
            record = inbox.take()
            self.handling = place_of(record)
            self.taken.append(self.handling)
            yield record
            self.handling = None
            if time.monotonic() > deadline:
                break

    def refuse_if_poison(self, record: ConsumerRecord) -> None:
        if place_of(record) in self.poison:
            detail = "The service failed on this message; the worker's log has the cause."
            raise Refusal("internal_error", detail)

    @property
    def is_empty(self) -> bool:
        return not (self.taken or self.writes or self.records)


class Stage(Protocol):
    """The work of a stream task. It writes nothing itself, so it can be dropped at any moment."""

    name: str
    """The same on every worker and in every release: it is in the transactional id."""
    state_topic: str
    partitions: Sequence[TopicPartition]

    async def load(self, records: Mapping[str, bytes], wake: Callable[[], None]) -> None:
        """Start from stored state. Calling `wake` asks for a step."""

    async def fill(self, step: TaskStep) -> None:
        """Do one step's work."""

    def idle_seconds(self, inboxes: Mapping[TopicPartition, Inbox]) -> float:
        """Wall time until the next step, unless a record or `wake` comes first."""

    def unload(self) -> None:
        """Forget everything."""
