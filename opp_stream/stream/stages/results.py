"""What became of the messages that came through the HTTP API, for their senders to ask."""

import json
import time
from collections.abc import Mapping

from opp_stream.domain.outputs import Rejection
from opp_stream.web.gateway import Result

RESULT_PREFIX = "result/"
KEPT = 50_000
_KEPT_SECONDS = 24 * 3600


class Results:
    """They are part of the site's state, so each is committed with its message's effects."""

    def __init__(self, records: Mapping[str, bytes]) -> None:
        stored = {
            name.removeprefix(RESULT_PREFIX): Result(*json.loads(value))
            for name, value in records.items()
            if name.startswith(RESULT_PREFIX)
        }
        self._oldest_first = dict(sorted(stored.items(), key=lambda item: item[1].at))

    def get(self, result_id: str) -> Result | None:
        return self._oldest_first.get(result_id)

    def add(self, result_id: str, refusal: Rejection | None) -> dict[str, bytes | None]:
        """Note that a message was taken or refused. Returns the records to store and delete."""
        now, results = round(time.time(), 3), self._oldest_first
        result = Result(now) if refusal is None else Result(now, refusal.reason, refusal.detail)
        results.pop(result_id, None)
        results[result_id] = result
        records: dict[str, bytes | None] = {RESULT_PREFIX + result_id: json.dumps(result).encode()}
        while len(results) > KEPT or next(iter(results.values())).at < now - _KEPT_SECONDS:
            oldest = next(iter(results))
            del results[oldest]
            records[RESULT_PREFIX + oldest] = None
        return records
