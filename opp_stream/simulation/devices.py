"""The depot's screen, the terminals and the scanners: where a simulated floor meets messages."""

from collections.abc import Callable
from datetime import datetime, timedelta

from opp_stream.domain.inputs import (
    ContainerSeen,
    FloorEvent,
    Order,
    PickConfirmed,
    PickerStatus,
    PickStarted,
)
from opp_stream.domain.outputs import PickInstruction, Release
from opp_stream.domain.ticks import Ticks, to_datetime, to_instant, to_seconds
from opp_stream.simulation.belt import Process, Task
from opp_stream.simulation.warehouse import Warehouse, standard_seconds

_AFTERTHOUGHT_SECONDS = (2, 20)
"""How soon a confirmation is corrected or repeated."""


class Devices:
    def __init__(self, floor: Warehouse, start: Ticks, send: Callable[[FloorEvent], None]) -> None:
        """`start` is the instant of the floor's time 0; `send` takes a message to the planner."""
        self._floor = floor
        self._start = start
        self._send = send
        self._pick_seconds: dict[tuple[str, int], float] = {}
        self._open: dict[str, PickInstruction] = {}
        self._begun: dict[str, PickInstruction] = {}
        """Until the planner calls them done."""
        self.withdrawn_in_hand: list[str] = []
        """The order of each pick that was withdrawn from a picker who had begun it."""
        self.unsent = 0
        """Corrections and repeats that are still to come."""
        self.mistyped: set[tuple[str, int]] = set()
        """The order lines that had a wrong confirmation."""
        floor.report = self._report

    def seconds_at(self, moment: datetime) -> float:
        return to_seconds(to_instant(moment) - self._start)

    def picker_of(self, instruction_id: str) -> str | None:
        pick = self._open.get(instruction_id) or self._begun.get(instruction_id)
        return pick.picker if pick else None

    def note_pick_times(self, order: Order) -> None:
        """An instruction does not say how long its line takes."""
        for number, line in enumerate(order.lines, 1):
            if line.pick_seconds is not None:
                self._pick_seconds[order.order_id, number] = line.pick_seconds

    def show(self, message: PickInstruction | Release) -> None:
        belt = self._floor.belt
        if isinstance(message, PickInstruction):
            self._show_pick(message)
        elif message.state == "open":
            delay = self._floor.conditions.depot_delay(message.order_id, message.part)
            at = self.seconds_at(message.release_at) + delay
            belt.launch(message.container_id, at, message.route)
        else:
            belt.keep_at_depot(message.container_id)

    def _show_pick(self, pick: PickInstruction) -> None:
        name, belt = pick.instruction_id, self._floor.belt
        if pick.state == "open":
            # A revision that crosses a confirmation on its way must not open the pick again.
            if name not in self._begun:
                self._open[name] = pick
                belt.assign(self._task(pick))
            return
        self._open.pop(name, None)
        in_hand = belt.retract(pick.container_id, name)
        if pick.state == "withdrawn" and name in self._begun:
            self.withdrawn_in_hand.append(pick.order_id)
        elif not in_hand:
            self._begun.pop(name, None)

    def _task(self, pick: PickInstruction) -> Task:
        site, own_seconds = self._floor.site, self._pick_seconds.get((pick.order_id, pick.line))
        return Task(
            id=pick.instruction_id,
            container_id=pick.container_id,
            order_id=pick.order_id,
            line=pick.line,
            sku=site.stocked_sku(pick.sku),
            quantity=pick.quantity,
            location=pick.location,
            buffer=pick.buffer,
            standard_seconds=standard_seconds(site, pick.quantity, own_seconds),
            picker=pick.picker,
            rank=self.seconds_at(pick.start_at),
            launched=pick.launched,
        )

    def _report(self, event: FloorEvent) -> None:
        match event:
            case PickStarted(instruction_id=name):
                self._begun[name] = self._open.pop(name)
                self._transmit(event, self._begun[name].picker)
            case PickConfirmed(instruction_id=name):
                self._confirm(event, self._begun[name])
            case PickerStatus(picker=device) | ContainerSeen(at=device):
                self._transmit(event, device)
            case _:
                self._transmit(event, event.type)

    def _confirm(self, right: PickConfirmed, pick: PickInstruction) -> None:
        conditions, line, first = self._floor.conditions, (pick.order_id, pick.line), right
        if conditions.typo_rate or conditions.repeat_rate:
            rng = conditions.rng("confirmation", *line)
            luck, delay = rng.random(), rng.uniform(*_AFTERTHOUGHT_SECONDS)
            if luck < conditions.typo_rate and line not in self.mistyped:
                self.mistyped.add(line)
                wrong = sorted({right.quantity // 10, right.quantity + 1} - {right.quantity})
                first = right.model_copy(update={"quantity": rng.choice(wrong)})
            if luck < conditions.typo_rate + conditions.repeat_rate:
                self.unsent += 1
                self._floor.env.process(self._transmit_later(right, pick.picker, delay))
        self._transmit(first, pick.picker)

    def _transmit_later(self, event: FloorEvent, device: str, seconds: float) -> Process:
        yield self._floor.env.timeout(seconds)
        self.unsent -= 1
        self._transmit(event, device)

    def _transmit(self, event: FloorEvent, device: str) -> None:
        conditions = self._floor.conditions
        is_launch = isinstance(event, ContainerSeen) and event.at == "depot"
        if not (
            conditions.reports(event) or (is_launch and self._floor.site.conveyor.launch == "scan")
        ):
            return
        if conditions.clock_skew_seconds:
            shown = timedelta(seconds=self._floor.env.now + conditions.clock_error(device))
            event = event.model_copy(update={"occurred_at": to_datetime(self._start) + shown})
        self._send(event)
