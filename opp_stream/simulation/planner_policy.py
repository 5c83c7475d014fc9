"""Runs a simulated floor with the service's own planner, through its messages."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import Protocol

from opp_stream.domain.inputs import Input, Order
from opp_stream.domain.outputs import PickInstruction, Release
from opp_stream.domain.ticks import Ticks, to_datetime, to_instant, to_seconds, to_ticks
from opp_stream.simulation.audit import Audit, LineKey, Message, booked_stock, stock_faults
from opp_stream.simulation.belt import Process
from opp_stream.simulation.devices import Devices
from opp_stream.simulation.order_changes import OrderMessage
from opp_stream.simulation.supervisor import Supervisor
from opp_stream.simulation.warehouse import Picked, Warehouse


class PlannerLike(Protocol):
    """A `LivePlanner`, or something in its place, such as the service behind Kafka."""

    @property
    def records(self) -> Mapping[str, bytes]: ...

    @property
    def wake_at(self) -> datetime | None: ...

    def step(self, at: datetime, messages: Iterable[Message] = ()) -> list[Message]: ...


class PlannerPolicy:
    """The network between a floor and a planner. Only messages cross it."""

    def __init__(self, floor: Warehouse, start: datetime, planner: PlannerLike) -> None:
        self._floor = floor
        self._env = floor.env
        self._start = to_instant(start)
        self._planner = planner
        self.devices = Devices(floor, self._start, lambda event: self._send([event]))
        self.supervisor = Supervisor(floor, lambda message: self._send([message]))
        self.audit = Audit(floor.site)
        self._in_flight = 0
        self._alarm: Ticks | None = None

    @property
    def busy(self) -> bool:
        unsent = self.devices.unsent or self.supervisor.busy
        return bool(self.audit.open_orders or self._in_flight or unsent)

    @property
    def orders(self) -> Mapping[str, Order]:
        return self.audit.orders

    @property
    def withdrawn_in_hand(self) -> int:
        """An edit, a cancellation or a hold is a good reason, so such orders do not count."""
        return sum(not self.audit.is_changed(o) for o in self.devices.withdrawn_in_hand)

    def take(self, messages: Sequence[OrderMessage]) -> None:
        for message in messages:
            self.audit.sent(message)
            if isinstance(message, Order):
                self.devices.note_pick_times(message)
        # An order file may name another site and time; this floor and its clock stand in.
        self._send([m.model_copy(update={"site": None, "occurred_at": None}) for m in messages])

    def faults(self, picks: Collection[Picked], units: Counter[LineKey]) -> Iterator[str]:
        """`units` are those in the orders' containers at the end."""
        booked = booked_stock(self._floor.site, self._planner.records)
        self._deliver(self._planner.step(self._now))  # What a service had yet to deliver.
        yield from self.audit.faults(picks, units, self.devices.mistyped)
        yield from stock_faults(booked, self._floor.shelves.units)

    @property
    def _now(self) -> datetime:
        """Rounded up: the planner hears of nothing before it has happened."""
        return to_datetime(self._start + to_ticks(self._env.now))

    def _send(self, messages: Sequence[Input]) -> None:
        self._after_lag(self._step, [message.as_message() for message in messages])

    def _after_lag(self, receive: Callable[[list[Message]], None], batch: list[Message]) -> None:
        def arrive(_: object) -> None:
            self._in_flight -= 1
            receive(batch)

        if lag := self._floor.conditions.lag_seconds:
            self._in_flight += 1
            self._env.timeout(lag).callbacks.append(arrive)
        else:
            receive(batch)

    def _step(self, messages: list[Message]) -> None:
        if published := self._planner.step(self._now, messages):
            self._after_lag(self._deliver, published)
        if wake_at := self._planner.wake_at:
            instant = to_instant(wake_at)
            if self._alarm is None or instant < self._alarm:
                self._alarm = instant
                self._env.process(self._wake(instant))

    def _deliver(self, published: list[Message]) -> None:
        for message in published:
            self.audit.published(message)
            if message["type"] == "pick":
                self.devices.show(PickInstruction.model_validate(message))
            elif message["type"] == "release":
                self.devices.show(Release.model_validate(message))
            elif message["type"] == "order_status":
                self.supervisor.see(message)

    def _wake(self, at: Ticks) -> Process:
        yield self._env.timeout(max(0, to_seconds(at - self._start) - self._env.now))
        if self._alarm == at:
            self._alarm = None
            self._step([])
