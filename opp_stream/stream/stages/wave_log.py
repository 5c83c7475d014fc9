"""A site's latest waves, kept with its state so that the board still has them after a restart."""

from collections import deque
from collections.abc import Iterable, Mapping

from opp_stream.domain.outputs import Output, WaveSummary

WAVE_PREFIX = "wave/"
KEPT = 50


class WaveLog:
    def __init__(self, records: Mapping[str, bytes]) -> None:
        stored = (value for name, value in records.items() if name.startswith(WAVE_PREFIX))
        waves = map(WaveSummary.model_validate_json, stored)
        self.latest = deque(sorted(waves, key=lambda wave: wave.closed_at))
        """Oldest first."""

    def add(self, messages: Iterable[Output]) -> dict[str, bytes | None]:
        """Note the waves among a step's messages. Returns the records to store and delete."""
        records: dict[str, bytes | None] = {}
        for wave in (each for each in messages if isinstance(each, WaveSummary)):
            self.latest.append(wave)
            records[WAVE_PREFIX + wave.wave_id] = wave.model_dump_json().encode()
        while len(self.latest) > KEPT:
            records[WAVE_PREFIX + self.latest.popleft().wave_id] = None
        return records
