"""Messages whose topic does not exist yet. They wait in the site's state, so the site goes on."""

from collections.abc import Container, Iterable, Mapping

from opp_stream.stream.transactions.changelog import Write
from opp_stream.stream.transactions.step import TaskStep

HELD_PREFIX = "held/"


class Outbox:
    """Holds the latest message for each key, as the compacted topic itself would."""

    def __init__(self, records: Mapping[str, bytes]) -> None:
        self._held: dict[str, dict[str, bytes]] = {}
        for name, value in records.items():
            if name.startswith(HELD_PREFIX):
                topic, _, key = name.removeprefix(HELD_PREFIX).partition("/")
                self._held.setdefault(topic, {})[key] = value

    @property
    def topics(self) -> set[str]:
        return set(self._held)

    def send(self, writes: Iterable[Write], missing: Container[str], step: TaskStep) -> None:
        """Add to the step what waited for a topic that has come, and then the new messages."""
        for topic in [topic for topic in self._held if topic not in missing]:
            for key, value in self._held.pop(topic).items():
                step.writes.append(Write(topic, key, value))
                step.records[_record_name(topic, key)] = None
        for write in writes:
            if write.topic in missing and write.key is not None:
                self._hold(write.topic, write.key, write.value)
                step.records[_record_name(write.topic, write.key)] = write.value
            else:
                step.writes.append(write)

    def _hold(self, topic: str, key: str, value: bytes | None) -> None:
        held = self._held.setdefault(topic, {})
        if value is None:
            held.pop(key, None)
        else:
            held[key] = value


def _record_name(topic: str, key: str) -> str:
    return f"{HELD_PREFIX}{topic}/{key}"
