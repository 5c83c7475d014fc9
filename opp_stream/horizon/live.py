"""The service's planner as a library: no Kafka, and a clock that the caller moves."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from pydantic_core import to_json

from opp_stream.decoding.dead_letters import dead_letter
from opp_stream.decoding.messages import FLOOR_KINDS, decode, kinds_for
from opp_stream.decoding.records import unpack
from opp_stream.domain.inputs import Order, Refusal
from opp_stream.domain.outputs import Output, Rejection
from opp_stream.domain.site import Method, Site, suggestion
from opp_stream.domain.ticks import TICKS_PER_SECOND, Ticks, to_datetime, to_instant, to_ticks
from opp_stream.horizon.effects import WaveRequest
from opp_stream.horizon.planner import Planner
from opp_stream.solver.rolling import seconds_for, solve_rolling, warm_up
from opp_stream.solver.wave import Schedule, Wave

Message: TypeAlias = Mapping[str, Any] | Order | bytes
Solver: TypeAlias = Callable[[Wave, Method, float], Schedule]


class _Answer(NamedTuple):
    arrives_at: Ticks
    request: WaveRequest
    schedule: Schedule


class LivePlanner:
    """One site's planner in virtual time: messages in, the messages to publish out."""

    def __init__(
        self,
        site: Site | Mapping[str, Any],
        records: Mapping[str, bytes] | None = None,
        *,
        solver: Solver = solve_rolling,
    ) -> None:
        """`records` are those of an earlier planner, to go on from as after a restart."""
        self.site = Site.model_validate(site)
        self._records = dict(records or {})
        self._planner = Planner(self.site, self._records)
        stopped_at = json.loads(self._records.get("site", b"{}")).get("virtual_time")
        self._resume_at = datetime.fromisoformat(stopped_at) if stopped_at else None
        self._solver = solver
        if solver is solve_rolling and self.site.feedback == "confirm":
            warm_up()  # Virtual time has no deadline, so a first run can wait for the compiler.
        self._answer: _Answer | None = None
        self._at: datetime | None = None
        self._offsets: Counter[str] = Counter()

    @property
    def core(self) -> Planner:
        """The planner inside, for reading its views. Only `step` may change it."""
        return self._planner

    @property
    def records(self) -> dict[str, bytes]:
        """The state that the service would have stored in Kafka by now."""
        records = dict(self._records)
        if self._at and "site" in records:
            # Unlike the service, a restored LivePlanner has no clock to read the time from.
            time = {"virtual_time": self._at.astimezone(UTC)}
            records["site"] = to_json(json.loads(records["site"]) | time)
        return records

    @property
    def wake_at(self) -> datetime | None:
        """When to call `step` again if no message comes; None if nothing is waiting."""
        if self._at is None:
            return self._resume_at
        instant = self._next_timer()
        return None if instant is None else to_datetime(instant)

    def step(self, at: datetime, messages: Iterable[Message | None] = ()) -> list[dict[str, Any]]:
        """Move the clock to `at`, take the messages, and return all that is published.

        Timers that were due before `at` run first, each at its own time.

        Raises:
            ValueError: `at` has no time zone, or is before that of the last step.
            TypeError: `messages` is not a list of JSON values. Nothing has been taken.
        """
        self._check_time(at)
        values = _as_values(messages)
        now, published = to_instant(at), list[Output | Rejection]()
        while (timer := self._next_timer()) is not None and timer < now:
            published += self._advance(timer)
        self._at = at
        # The fraction of a tick orders messages that come within one.
        recorded_at = at.timestamp() * TICKS_PER_SECOND
        for value in chain.from_iterable(map(unpack, values)):
            published += self._take(value, now, recorded_at)
        published += self._advance(now)
        return [message.model_dump(mode="json") for message in published]

    def _check_time(self, at: datetime) -> None:
        if not isinstance(at, datetime) or at.utcoffset() is None:
            raise ValueError(f"at must be a datetime with a time zone, not {at!r}")
        # By timestamp: two times of one zone compare by their wall clocks, which summer time bends.
        if self._at is not None and at.timestamp() < self._at.timestamp():
            raise ValueError(f"time cannot go back: {at} is before the last step, at {self._at}")

    def _next_timer(self) -> Ticks | None:
        if self._at is None:
            return None
        timers = self._planner.wake_at, self._answer.arrives_at if self._answer else None
        return min((timer for timer in timers if timer is not None), default=None)

    def _take(self, value: bytes, now: Ticks, recorded_at: float) -> list[Rejection]:
        kinds, site = kinds_for(value), self.site.site
        topic = "opp.floor" if kinds is FLOOR_KINDS else "opp.orders"
        self._offsets[topic] += 1
        try:
            message = decode(value, {}, kinds, self.site)
            if message.site not in (None, site):
                hint = suggestion(message.site, [site]) or f"; served: {site}."
                raise Refusal("unknown_site", f"The site {message.site!r} is unknown{hint}")
            self._planner.handle(message, now, recorded_at)
        except Refusal as refusal:
            return [dead_letter(refusal, value, topic, 0, self._offsets[topic] - 1, site)]
        return []

    def _advance(self, now: Ticks) -> list[Output]:
        planner = self._planner
        if self._answer and self._answer.arrives_at <= now:
            (_, request, schedule), self._answer = self._answer, None
            planner.accept(request, schedule, now)
        planner.advance(now)
        if wave := planner.take_request():
            self._solve(wave, now)
        effects = planner.drain()
        for key, value in effects.records.items():
            if value is None:
                self._records.pop(key, None)
            else:
                self._records[key] = value
        return effects.messages

    def _solve(self, request: WaveRequest, now: Ticks) -> None:
        schedule = self._solver(request.wave, request.method, request.time_limit)
        if self.site.waves.max_iterations is None:
            delay = min(_whole_ticks(request.time_limit), to_ticks(schedule.solve_seconds))
        else:  # No wall time may shape the run.
            delay = _whole_ticks(seconds_for(request.wave, request.time_limit))
        if delay:
            self._answer = _Answer(now + delay, request, schedule)
        else:
            self._planner.accept(request, schedule, now)


def _whole_ticks(seconds: float) -> Ticks:
    return math.floor(round(seconds * TICKS_PER_SECOND, 6))


def _as_values(messages: Iterable[Message | None]) -> list[bytes]:
    """As on a topic, where None is a tombstone and is skipped."""
    if isinstance(messages, Mapping | str | bytes):
        raise TypeError("messages must be a list of messages; put a single one in a list")
    try:
        return [_as_value(message) for message in messages if message is not None]
    except (TypeError, ValueError) as error:
        raise TypeError(f"a message cannot be written as JSON: {error}") from None


def _as_value(message: Message) -> bytes:
    if isinstance(message, bytes):
        return message
    try:
        return to_json(
            message.as_message() if isinstance(message, Order) else message, fallback=dict
        )
    except ValueError:  # Too deep, or not Unicode: JSON all the same, for decoding to reject.
        return json.dumps(message).encode()
