import json
import os
import re
import signal
from datetime import datetime
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from opp_stream.cli.main import app
from opp_stream.simulation.floors import FLOORS, Scenario
from opp_stream.simulation.planner_policy import PlannerPolicy
from opp_stream.solver.process import SolverProcess
from tests.horizon.floor import moment
from tests.simulation.cases import QUICK, order, small_site


@pytest.fixture
def simulate(tmp_path):
    def run(*options, site=None, orders=None):
        files = tmp_path / "site.json", tmp_path / "orders.jsonl"
        files[0].write_text((site or small_site(waves=QUICK)).model_dump_json())
        messages = [o.as_message() for o in orders or [order("1", "A1 C1")]]
        files[1].write_text("\n".join(map(json.dumps, messages)))
        return CliRunner().invoke(app, ["simulate", *map(str, files), *options])

    return run


def test_json_has_a_line_for_each_shift(simulate):
    lines = simulate("--policy", "first-come", "--json", "--noise", "0", "--shifts", "2").stdout
    figures = [json.loads(line) for line in lines.splitlines()]
    assert [(f["orders_completed"], f["p95_lead_seconds"]) for f in figures] == [(1, 50)] * 2


def test_a_person_at_the_depot_delays_the_rule_too(simulate):
    person = "--launch-seconds 6 --launch-spread 0 --depot-away 0-10 --depot-away 10-20"
    result = simulate("--policy", "first-come", "--json", "--noise", "0", *person.split())
    assert json.loads(result.stdout)["makespan_seconds"] == 1200 + 6 + 50
    assert "conveyor.launch: scan" in result.stderr


def missed_truck():
    """One picker takes 10 s an order: four of eight make the first truck, and all the second."""
    dues = [55] * 8 + [3600] * 2
    return [
        order(f"[b]{n}<", "A1", created_at=moment(0), due_at=moment(due))
        for n, due in enumerate(dues)
    ]


def test_json_has_the_trucks_the_zones_and_every_late_order(simulate):
    result = simulate("--policy", "earliest-due", "--noise", "0", "--json", orders=missed_truck())
    shift = json.loads(result.stdout)
    trucks = [(t["orders"], t["late_orders"], t["late_seconds"]) for t in shift["trucks"]]
    assert trucks == [(8, 4, 35), (2, 0, -3490)]
    assert datetime.fromisoformat(shift["trucks"][0]["due_at"]) == moment(55)
    assert [(o["order_id"], o["late_seconds"]) for o in shift["late"]] == [
        (f"[b]{n}<", 10 * n - 35) for n in (7, 6, 5, 4)
    ]
    assert [(z["buffer"], z["work_seconds"]) for z in shift["zones"]] == [
        ("B1", 100),
        ("B2", 0),
        ("B3", 0),
    ]


def test_the_text_and_the_chart_name_the_truck_that_is_missed(simulate, tmp_path):
    options = "--policy", "earliest-due", "--noise", "0", "--chart", str(tmp_path / "day.svg")
    text = simulate(*options, orders=missed_truck()).stdout
    assert re.search(r":55 +8 +4 +35 s late", text)
    assert re.search(r"\[b\]7< +\S+ +35 s +B1", text)
    assert re.search(r"B1 +91%", text)
    chart = list(ElementTree.parse(tmp_path / "day.svg").getroot().itertext())
    assert {"4 of 8 late; last pick 35 s late", "91%"} <= set(chart)


def test_a_chart_that_cannot_be_written_is_refused_before_the_shift(simulate):
    result = simulate("--chart", "day.pdf")
    assert (result.exit_code, result.stdout) == (2, "")
    assert ".svg, .html or .png" in result.stderr


def test_a_loss_is_called_a_loss_and_a_first_run_says_that_it_compiles(simulate, monkeypatch):
    ready = SolverProcess.wait_until_ready
    monkeypatch.setattr(
        SolverProcess, "wait_until_ready", lambda self, wait=True: wait and ready(self)
    )
    # Messages that lag cost the planner time, and the rule has none.
    result = simulate("--noise", "0", "--rough", "--shifts", "4")
    assert "planner / first-come" in result.stdout
    assert "Verdict: the planner loses to first-come" in result.stdout
    assert "compiling" in result.stderr


def test_a_crash_of_the_solver_costs_a_warning_and_no_order(simulate, monkeypatch):
    solve, killed = SolverProcess.__call__, []

    def crash_once(self, *arguments):
        if not killed:
            self.wait_until_ready()
            killed.append(self.pid)
            os.kill(self.pid, signal.SIGSEGV)
        return solve(self, *arguments)

    monkeypatch.setattr(SolverProcess, "__call__", crash_once)
    result = simulate("--json", orders=[order(f"{n}", "A1 C1") for n in range(3)])
    figures = json.loads(result.stdout)
    assert (result.exit_code, figures["orders_completed"], figures["faults"]) == (0, 3, [])
    assert "warning: the solver crashed (Segmentation fault)" in result.stderr


def test_a_seed_and_an_iteration_limit_repeat_a_run_with_any_number_of_workers(simulate):
    floor = FLOORS["neighbours"]
    inputs = {"site": floor.site(), "orders": floor.orders(Scenario(12))}
    first, second = (
        simulate("--json", "--max-iterations", "50", "--workers", workers, **inputs).stdout
        for workers in ("2", "8")
    )
    assert json.loads(first)["orders_completed"] == 12
    assert first == second


def test_a_messy_shift_with_a_fault_fails_and_names_it(simulate, monkeypatch):
    monkeypatch.setattr(PlannerPolicy, "faults", lambda *_: ["order 1 never ended"])
    result = simulate("--messy")
    assert result.exit_code == 1
    assert "Audit: 1 fault." in result.stdout
    assert "audit: order 1 never ended" in result.stderr


@pytest.mark.long
def test_advice_finds_the_overloaded_buffer_under_the_planner(simulate):
    orders = [order(f"{n}", "B1") for n in range(8)]
    result = simulate("--advise", "--json", "--shifts", "2", "--workers", "1", orders=orders)
    advice = json.loads(result.stdout)
    assert (advice["policy"], advice["ranked_by"]) == ("planner", "makespan")
    gains = {gain["kind"]: gain for gain in advice["advice"]}
    assert gains["picker"]["description"] == "another picker at buffer B2"
    assert gains["picker"]["makespan"]["change"] < -0.2
    assert gains["next_buffer"]["description"].endswith("also serves buffer B2")


def test_advice_on_many_lines_says_that_a_rule_measured_it_and_ends_with_the_best_change(simulate):
    site = small_site(conveyor={"loop_seconds": 60, "exit_seconds": 40, "max_containers": 1})
    orders = [order(f"{n}", "ABC"[n % 3] + "1") for n in range(30)]
    options = "--advise --advise-lines 12 --workers 1"
    lines = simulate(*options.split(), site=site, orders=orders).stdout.splitlines()
    assert any("all of the orders, under the policy first-come" in line for line in lines)
    assert lines[-1].startswith("Advice: 2 containers on the belt, not 1. The makespan is ")


@pytest.mark.parametrize(
    "option",
    [
        "--noise=nan",
        "--workers=0",
        "--shifts=0",
        "--max-iterations=0",
        "--start=soon",
        "--seed=-1",
        "--launch-seconds=-1",
        "--depot-away=30",
        "--depot-away=50-30",
        "--depot-away=1-inf",
    ],
)
def test_a_bad_option_is_named(simulate, option):
    result = simulate(option)
    assert result.exit_code == 2
    assert option.partition("=")[0] in result.stderr
