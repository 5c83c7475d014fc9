"""One run of `benchmarks.days`: a day simulated or planned, beside the rules."""

import math
import resource
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean, median

from opp_stream import LivePlanner, plan_orders
from opp_stream.domain.rules import broken_rules
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.days import DAYS
from opp_stream.simulation.generator import SHIFT_START
from opp_stream.simulation.shift import simulate
from opp_stream.solver.process import SolverProcess
from opp_stream.solver.rolling import warm_up

FORECAST_AT = SHIFT_START + timedelta(minutes=2)
FIGURES = (
    "late_orders",
    "late_seconds",
    "mean_lead_seconds",
    "makespan_seconds",
    "statuses_per_order",
    "laps",
)


@dataclass(frozen=True)
class Run:
    kind: str
    seed: int
    hours: float
    solve_seconds: float | None = None
    cp_sat: bool = True
    command: str = "simulate"

    def __str__(self):
        without = "" if self.cp_sat else ", without CP-SAT"
        return f"{self.command} {self.kind}, {self.hours:g} h, seed {self.seed}{without}"


class WatchedPlanner(LivePlanner):
    """Takes each confirmation's own CPU time, and keeps what it said two minutes in."""

    def __init__(self, site, solver):
        super().__init__(site, solver=self._timed(solver))
        self.solver_seconds = 0.0
        self.confirmation_seconds = []
        self.statuses, self.outlook = {}, None

    def step(self, at, messages=()):
        began = time.thread_time()
        published = super().step(at, messages)
        if [message["type"] for message in messages] == ["pick_confirmed"]:
            self.confirmation_seconds.append(time.thread_time() - began)
        for message in published if at <= FORECAST_AT else ():
            if message["type"] == "order_status":
                self.statuses[message["order_id"]] = message
            elif message["type"] == "outlook":
                self.outlook = message
        return published

    def _timed(self, solver):
        def solve(*request):
            began = time.perf_counter()
            schedule = solver(*request)
            self.solver_seconds += time.perf_counter() - began
            return schedule

        return solve


def measure(run, threads):
    site, orders = DAYS[run.kind].lasting(run.hours).generate(run.seed)
    measure_command = measure_plan if run.command == "plan" else measure_shift
    return {"orders": len(orders)} | measure_command(run, site, orders, threads)


def measure_shift(run, site, orders, threads):
    """As `opp-stream simulate` runs it, with the solver in a process of its own."""
    settings = {
        "cp_sat": run.cp_sat,
        "solve_seconds": run.solve_seconds or site.waves.solve_seconds,
    }
    site = site.model_copy(update={"waves": site.waves.model_copy(update=settings)})
    conditions, ends = Conditions(seed=run.seed), {}

    def note_end(pick):
        ends[pick.task.order_id] = SHIFT_START + timedelta(seconds=pick.end)

    with SolverProcess(threads) as solver:
        solver.wait_until_ready()
        cpu_before = time.process_time()
        planner, began = WatchedPlanner(site, solver), time.perf_counter()
        planned = simulate(site, orders, "planner", conditions, note_end, planner=planner)
        wall_seconds = time.perf_counter() - began
        cpu_seconds = time.process_time() - cpu_before
    both = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak_megabytes = sum(resource.getrusage(who).ru_maxrss for who in both) // 1024
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_seconds += children.ru_utime + children.ru_stime
    began = time.perf_counter()
    rule = simulate(site, orders, "earliest-due", conditions)
    rule_seconds = time.perf_counter() - began
    return {
        "planner": figures(planned),
        "rule": figures(rule),
        "first_come": figures(simulate(site, orders, "first-come", conditions)),
        "forecast": forecast(planner, orders, ends),
        "wall_seconds": round(wall_seconds, 1),
        "cpu_seconds": round(cpu_seconds, 1),
        "solver_seconds": round(planner.solver_seconds, 1),
        "rule_seconds": round(rule_seconds, 2),
        "peak_megabytes": peak_megabytes,
        "confirmation_ms": {
            "mean": round(1000 * fmean(planner.confirmation_seconds), 2),
            "median": round(1000 * median(planner.confirmation_seconds), 2),
        },
        "faults": planned.faults,
    }


def figures(shift):
    return {figure: getattr(shift, figure) for figure in FIGURES}


def forecast(planner, orders, ends):
    """Of the orders that were open two minutes in. One with no `expected_at` is wholly wrong."""
    is_open = [o for o in orders if o.created_at <= FORECAST_AT < ends.get(o.order_id, FORECAST_AT)]
    statuses = [planner.statuses.get(order.order_id, {}) for order in is_open]

    def error(order, status):
        if not status.get("expected_at"):
            return math.inf
        end = ends[order.order_id]
        return abs(datetime.fromisoformat(status["expected_at"]) - end) / (end - FORECAST_AT)

    outlook = planner.outlook
    return {
        "open_orders": len(is_open),
        "ended_late": sum(ends[o.order_id] > o.due_at for o in is_open if o.due_at),
        "flagged_late": sum(status.get("late", False) for status in statuses),
        "outlook_late": outlook and sum(cutoff["late_orders"] for cutoff in outlook["cutoffs"]),
        "median_error": median(map(error, is_open, statuses)) if is_open else 0,
    }


def measure_plan(run, site, orders, threads):
    """All of the day's orders at once, against the rule on a floor without noise."""
    orders = [order.model_copy(update={"created_at": SHIFT_START}) for order in orders]
    limit = {"time_limit": run.solve_seconds} if run.solve_seconds else {}
    warm_up()
    began = time.perf_counter()
    plan = plan_orders(site, orders, workers=threads, cp_sat=run.cp_sat, **limit)
    wall_seconds = time.perf_counter() - began
    due = {o.order_id: (o.due_at - SHIFT_START).total_seconds() for o in orders if o.due_at}
    late = {
        container.order_id
        for container in plan.containers
        if max(pick.end for pick in container.picks) > due.get(container.order_id, math.inf)
    }
    return {
        "planner": {
            "late_orders": len(late),
            "late_seconds": plan.lateness_seconds,
            "makespan_seconds": plan.makespan_seconds,
        },
        "rule": figures(simulate(site, orders, "earliest-due", Conditions(noise=0))),
        "wall_seconds": round(wall_seconds, 1),
        "faults": list(broken_rules(site, orders, plan)),
    }
