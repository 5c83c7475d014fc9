"""One shift on a simulated floor, in virtual time, under one policy."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter
from statistics import fmean

import simpy

from opp_stream.domain.inputs import InvalidLine, Order
from opp_stream.domain.site import Site
from opp_stream.domain.ticks import in_zone
from opp_stream.horizon.live import LivePlanner, Solver
from opp_stream.simulation.audit import LineKey, units_by_line
from opp_stream.simulation.belt import Process
from opp_stream.simulation.breakdown import (
    DueOrder,
    MissedOrder,
    Truck,
    ZoneHour,
    late_orders,
    trucks,
    zone_hours,
)
from opp_stream.simulation.conditions import Conditions, Policy
from opp_stream.simulation.first_come import FirstComePolicy
from opp_stream.simulation.order_changes import OrderMessage, later_messages
from opp_stream.simulation.planner_policy import PlannerLike, PlannerPolicy
from opp_stream.simulation.warehouse import Picked, Warehouse
from opp_stream.solver.rolling import solve_rolling

_STANDSTILL_SECONDS = 86_400
"""A shift in which no pick is begun for this long, with nothing to wait for, will never end."""


@dataclass(frozen=True, slots=True)
class Shift:
    """What a shift came to. A lead time runs from when an order may be picked to its last pick."""

    policy: Policy
    orders_completed: int
    orders_short: int
    """Those that ended with units missing, or with a line that cannot be read."""
    makespan_seconds: float
    mean_lead_seconds: float
    p95_lead_seconds: float
    max_lead_seconds: float
    late_orders: int
    laps: int
    most_containers: int
    """On the belt at one time."""
    revisions_per_pick: float
    """Of an instruction between its opening and its end, on average."""
    picker_busy_share: dict[str, float]
    orders_cancelled: int
    containers: int
    """Those that had a pick."""
    instructions_per_line: float
    """Pick instructions ÷ order lines that had a pick."""
    held_at_depot: int
    """Containers whose time came while the belt was full."""
    put_back: int
    """Containers that left the belt with a pick open, and were carried back to the depot."""
    withdrawn_in_hand: int = 0
    """Picks that were withdrawn from a picker who had begun them, though the order stood."""
    faults: tuple[str, ...] = ()
    """What the audit of the planner's messages found, a sentence each."""
    late_seconds: float = 0.0
    """Summed over the late orders: how far the last pick ended past `due_at`."""
    statuses_per_order: float = 0.0
    """`order_status` messages ÷ orders."""
    orders_stuck: int = 0
    """Those that the planner ever flagged as stuck."""
    containers_lost: int = 0
    trucks: tuple[Truck, ...] = ()
    zones: tuple[ZoneHour, ...] = ()
    late: tuple[MissedOrder, ...] = ()


def simulate(
    site: Site,
    orders: Sequence[Order],
    policy: Policy = "planner",
    conditions: Conditions | None = None,
    progress: Callable[[Picked], None] = lambda _: None,
    *,
    solver: Solver = solve_rolling,
    start: datetime | None = None,
    planner: PlannerLike | None = None,
) -> Shift:
    """Orders arrive at `created_at`, else at `start`. Their ids must differ.

    `planner` takes the place of a new `LivePlanner` with this `solver`.
    """
    site = site.model_copy(update={"feedback": "confirm"})
    planner = (planner or LivePlanner(site, solver=solver)) if policy == "planner" else None
    start = in_zone(start, site.zone).astimezone(UTC) if start else start_of(site, orders)
    conditions = conditions or Conditions()
    return _Simulation(site, orders, policy, conditions, progress, planner, start).run()


def start_of(site: Site, orders: Sequence[Order]) -> datetime:
    """The earliest `created_at`, else now."""
    created = [in_zone(o.created_at, site.zone).astimezone(UTC) for o in orders if o.created_at]
    return min(created, default=datetime.now(UTC).replace(microsecond=0))


def seconds_after(start: datetime, moment: datetime | None, site: Site) -> float:
    """0 for no moment."""
    return (in_zone(moment, site.zone).astimezone(UTC) - start).total_seconds() if moment else 0.0


class _Simulation:
    def __init__(
        self,
        site: Site,
        orders: Sequence[Order],
        policy: Policy,
        conditions: Conditions,
        progress: Callable[[Picked], None],
        planner: PlannerLike | None,
        start: datetime,
    ) -> None:
        self._site = site
        self._orders = orders
        self._name = policy
        self._progress = progress
        self._start = start
        self._picks: list[Picked] = []
        self._env = simpy.Environment()
        self._floor = Warehouse(self._env, site, conditions)
        self._floor.on_pick = self._note
        self._policy = (
            PlannerPolicy(self._floor, self._start, planner)
            if planner
            else FirstComePolicy(self._floor, self._seconds, by_due_time=policy == "earliest-due")
        )

    def run(self) -> Shift:
        env, belt = self._env, self._floor.belt
        env.run(until=env.process(self._feed()))
        last_order = max([env.now, *map(self._ready_at, self._orders)])
        patience = _STANDSTILL_SECONDS + self._site.stock.wait_seconds
        while (self._policy.busy or not belt.idle) and env.peek() < math.inf:
            quiet = env.peek() - max(last_order, self._picks[-1].end if self._picks else 0)
            if quiet > patience and not any(c.in_hand for c in belt.containers.values()):
                break
            env.step()
        return self._summary()

    def _seconds(self, moment: datetime | None) -> float:
        return seconds_after(self._start, moment, self._site)

    def _arrival(self, order: Order) -> float:
        return max(0, self._seconds(order.created_at))

    def _ready_at(self, order: Order) -> float:
        return max(self._arrival(order), self._seconds(order.not_before))

    def _feed(self) -> Process:
        timeline: list[tuple[float, OrderMessage]] = []
        for order in self._orders:
            timeline.append((self._arrival(order), order))
            for delay, message in later_messages(order, self._site, self._floor.conditions):
                timeline.append((self._arrival(order) + delay, message))
        for at, together in groupby(sorted(timeline, key=itemgetter(0)), key=itemgetter(0)):
            yield self._env.timeout(max(0, at - self._env.now))
            self._policy.take([message for _, message in together])

    def _note(self, pick: Picked) -> None:
        self._picks.append(pick)
        self._progress(pick)

    def _due_orders(self, orders: Iterable[Order], units: Counter[LineKey]) -> Iterator[DueOrder]:
        last_picks = {pick.task.order_id: pick for pick in self._picks}
        for order in orders:
            if order.due_at and (outcome := _outcome(order, units)) != "cancelled":
                due_at, last = (
                    in_zone(order.due_at, self._site.zone),
                    last_picks.get(order.order_id),
                )
                yield DueOrder(
                    order.order_id, due_at, self._seconds(due_at), last, outcome == "short"
                )

    def _summary(self) -> Shift:
        belt, policy = self._floor.belt, self._policy
        units = units_by_line(p for p in self._picks if p.task.container_id not in belt.lost)
        if isinstance(policy, PlannerPolicy):
            units.subtract(policy.supervisor.put_back)
        ends = {pick.task.order_id: pick.end for pick in self._picks}
        makespan = max(ends.values()) - min(map(self._arrival, self._orders)) if ends else 0.0
        lines = max(1, len(units))
        busy = dict.fromkeys((picker.id for picker in self._site.pickers), 0.0)
        for pick in self._picks:
            busy[pick.picker] += pick.end - pick.start
        orders = policy.orders.values()
        outcomes = Counter(_outcome(order, units) for order in orders)
        picked = [o for o in orders if o.order_id in ends and _outcome(o, units) != "cancelled"]
        leads = sorted(ends[order.order_id] - self._ready_at(order) for order in picked) or [0.0]
        due = list(self._due_orders(orders, units))
        late = late_orders(due)
        shift = Shift(
            policy=self._name,
            orders_completed=outcomes["completed"],
            orders_short=outcomes["short"],
            orders_cancelled=outcomes["cancelled"],
            makespan_seconds=round(makespan, 1),
            mean_lead_seconds=round(fmean(leads), 1),
            p95_lead_seconds=round(leads[math.ceil(0.95 * len(leads)) - 1], 1),
            max_lead_seconds=round(leads[-1], 1),
            late_orders=len(late),
            late_seconds=round(sum(order.late_seconds for order in late), 1),
            trucks=trucks(due),
            zones=zone_hours(self._site, self._picks),
            late=late,
            laps=belt.laps,
            most_containers=belt.most_aboard,
            containers=len({pick.task.container_id for pick in self._picks}),
            revisions_per_pick=0.0,
            instructions_per_line=round(len(self._picks) / lines, 3),
            held_at_depot=belt.held_at_depot,
            put_back=belt.put_back,
            containers_lost=len(belt.lost),
            picker_busy_share={p: round(work / (makespan or 1), 3) for p, work in busy.items()},
        )
        if isinstance(policy, FirstComePolicy):
            return shift
        return replace(
            shift,
            revisions_per_pick=round(policy.audit.revisions / max(1, policy.audit.instructions), 3),
            instructions_per_line=round(policy.audit.instructions / lines, 3),
            statuses_per_order=round(policy.audit.statuses / max(1, len(orders)), 2),
            orders_stuck=len(policy.audit.flagged_stuck),
            withdrawn_in_hand=policy.withdrawn_in_hand,
            faults=tuple(policy.faults(self._picks, units)),
        )


def _outcome(order: Order, units: Counter[LineKey]) -> str:
    for number, line in enumerate(order.lines, 1):
        if isinstance(line, InvalidLine) or units[order.order_id, number] < line.quantity:
            return "short"
    return "completed" if any(line.quantity for line in order.lines) else "cancelled"
