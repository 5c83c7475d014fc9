"""Logs: one line an event on standard error, as text or JSON, and quiet when all is well."""

import json
import logging
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from opp_stream.monitor.text import printable

OWN_LOGGER = "opp_stream"
MAX_MESSAGE_LENGTH = 2000
REPEAT_WINDOW_SECONDS = 60
OWN_REPEATS = 20
"""Warnings of one kind that the service may log in a window. A library may log one."""

# The Kafka clients log every retry as an error. What they cannot mend they raise, and the
# service reports that in its own words.
_RETRYING_LOGGERS = ("aiokafka", "faust.transport")
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "suppressed"}


def configure(json: bool = False, level: int | str = "INFO") -> None:
    """Send all logs to standard error. Libraries show only their errors, except at DEBUG."""
    own = logging.getLogger(OWN_LOGGER)
    own.setLevel(level.upper() if isinstance(level, str) else level)
    debug = own.level <= logging.DEBUG

    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(JsonFormatter() if json else LineFormatter(tracebacks=debug))
    if not debug:
        handler.addFilter(RepeatFilter())
    library_level = logging.INFO if debug else max(logging.ERROR, own.level)
    logging.basicConfig(handlers=[handler], level=library_level, force=True)
    for name in _RETRYING_LOGGERS:
        logging.getLogger(name).setLevel(logging.NOTSET if debug else logging.CRITICAL)
    logging.captureWarnings(True)


@dataclass(slots=True)
class _Window:
    opened: float
    seen: int = 0


class RepeatFilter(logging.Filter):
    """Thins out a storm of warnings from one line of code, and then says how many it left out."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._windows: dict[tuple[str, str, int], _Window] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        allowed = OWN_REPEATS if record.name.partition(".")[0] == OWN_LOGGER else 1
        now = self._clock()
        origin = (record.name, record.pathname, record.lineno)
        window = self._windows.setdefault(origin, _Window(now))
        if now - window.opened >= REPEAT_WINDOW_SECONDS:
            record.suppressed = max(0, window.seen - allowed)
            window.opened, window.seen = now, 0
        window.seen += 1
        return window.seen <= allowed


class LineFormatter(logging.Formatter):
    def __init__(self, tracebacks: bool = False) -> None:
        super().__init__()
        self._tracebacks = tracebacks

    def format(self, record: logging.LogRecord) -> str:
        parts = [_timestamp(record), f"{record.levelname:<7}"]
        if record.name.partition(".")[0] != OWN_LOGGER:
            parts.append(f"{record.name}:")
        parts.append(_message(record))
        parts += [f"{name}={value}" for name, value in _extras(record).items()]
        error = _error(record)
        if error:
            parts.append(f"[{_summary(error)}]")
        if suppressed := getattr(record, "suppressed", 0):
            parts.append(f"({suppressed} more like this were left out)")
        lines = [" ".join(parts)]
        if error and self._tracebacks:
            lines += [f"    {line}" for line in _traceback(error).splitlines()]
        return "\n".join(map(printable, lines))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        event = _extras(record) | {
            "time": _timestamp(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _message(record),
        }
        if error := _error(record):
            event |= {"error": _summary(error), "traceback": _traceback(error)}
        if suppressed := getattr(record, "suppressed", 0):
            event["suppressed"] = suppressed
        return json.dumps(event, default=str)


def _timestamp(record: logging.LogRecord) -> str:
    moment = datetime.fromtimestamp(record.created, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _message(record: logging.LogRecord) -> str:
    return _shortened(record.getMessage().strip())


def _shortened(text: str) -> str:
    return text if len(text) <= MAX_MESSAGE_LENGTH else text[:MAX_MESSAGE_LENGTH] + "..."


def _extras(record: logging.LogRecord) -> dict[str, object]:
    """What the service passed as `extra`. A library's extras may hold anything, secrets too."""
    if record.name.partition(".")[0] != OWN_LOGGER:
        return {}
    return {name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS}


def _error(record: logging.LogRecord) -> BaseException | None:
    return record.exc_info[1] if record.exc_info else None


def _summary(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}: {_shortened(str(error))}"


def _traceback(error: BaseException) -> str:
    return "".join(traceback.format_exception(error))
