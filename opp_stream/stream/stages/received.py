"""An input as its producer wrote it, which it stays on its way through the internal topics."""

import json
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from aiokafka import ConsumerRecord

from opp_stream.decoding import messages
from opp_stream.decoding.dead_letters import dead_letter
from opp_stream.decoding.records import unpack
from opp_stream.domain.inputs import Input, Refusal
from opp_stream.domain.outputs import Rejection
from opp_stream.domain.site import Site
from opp_stream.stream.topics import Topics
from opp_stream.stream.transactions.changelog import Write

RESULT_HEADER = "opp-result"
"""From the HTTP API: the name under which to keep what becomes of the message."""

_MAX_HEADER_BYTES = 1000
_ORIGIN = "opp-origin"
_REPEAT_KEY = "idempotency_key"


@dataclass(frozen=True, slots=True)
class Received:
    value: bytes
    topic: str
    partition: int
    offset: int
    timestamp_ms: int
    headers: Mapping[str, str]

    @classmethod
    def of(cls, record: ConsumerRecord) -> Self:
        """From a record on an input topic."""
        headers = {
            name: value[:_MAX_HEADER_BYTES].decode(errors="replace")
            for name, value in record.headers
            if (messages.header_name(name) or name == RESULT_HEADER) and value
        }
        place = record.topic, record.partition, record.offset
        # A producer whose clock is ahead must not outrank every later event.
        now_ms = math.ceil(time.time() * 1000)
        timestamp_ms = record.timestamp if 0 < (record.timestamp or 0) < now_ms else now_ms
        return cls(record.value or b"", *place, timestamp_ms, headers)

    @classmethod
    def forwarded(cls, record: ConsumerRecord) -> Self:
        """From a record that `forward` wrote; any other stands for itself."""
        try:
            topic, partition, offset, timestamp_ms, headers, *_ = json.loads(
                dict(record.headers)[_ORIGIN]
            )
        except (KeyError, TypeError, ValueError):
            return cls.of(record)
        return cls(record.value, topic, partition, offset, timestamp_ms, headers)

    @classmethod
    def messages_in(cls, record: ConsumerRecord, topics: Topics) -> list[Self]:
        """One as a rule. A change-data-capture record may hold several rows, or none."""
        whole = cls.of(record)
        if record.value is None and "ce_subject" in map(messages.header_name, whole.headers):
            return [whole]  # A CloudEvent without data is no tombstone.
        # Only on the orders topic does the key of a tombstone name a deleted order.
        values = unpack(record.value, record.key if record.topic == topics.orders else None)
        if len(values) == 1:
            return [replace(whole, value=values[0])]
        return [whole._row(number, value) for number, value in enumerate(values)]

    def _row(self, number: int, value: bytes) -> Self:
        """The rows of one record are not repeats of each other."""
        headers = dict(self.headers)
        if _REPEAT_KEY in headers:
            headers[_REPEAT_KEY] += f"/{number}"
        return replace(self, value=value, headers=headers)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        """The reverse of `to_bytes`."""
        origin, _, value = stored.partition(b"\n")
        return cls(value, *json.loads(origin))

    @property
    def place(self) -> tuple[str, int, int]:
        return self.topic, self.partition, self.offset

    def to_bytes(self) -> bytes:
        """As the value of a record in a site's state."""
        return self._origin() + b"\n" + self.value

    def forward(self, topic: str) -> Write:
        """As a record of an internal topic."""
        # The timestamp is in the header: an old one on the record would shorten its retention.
        return Write(topic, None, self.value, 0, [(_ORIGIN, self._origin())])

    def _origin(self) -> bytes:
        return json.dumps([*self.place, self.timestamp_ms, self.headers]).encode()

    def decode(self, topics: Topics, site: Site | None = None) -> Input:
        """Without the site, the result serves only to route the message."""
        kinds = messages.FLOOR_KINDS if self.topic == topics.floor else messages.ORDER_KINDS
        if site is None:
            return messages.decode_for_routing(self.value, self.headers, kinds)
        return messages.decode(self.value, self.headers, kinds, site)

    def rejection(self, refusal: Refusal, site: str | None = None) -> Rejection:
        return dead_letter(refusal, self.value, *self.place, site)
