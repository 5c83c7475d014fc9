import json
import subprocess
import sys
from pathlib import Path

import pytest

from opp_stream.simulation.days import DAYS
from opp_stream.simulation.generator import SHIFT_START
from opp_stream.simulation.shift import simulate


@pytest.mark.parametrize("name", DAYS)
def test_every_kind_of_day_can_be_picked_and_has_the_load_that_it_says(name):
    day, picks = DAYS[name].lasting(0.1), []
    site, orders = day.generate(1)
    shift = simulate(site, orders, "earliest-due", progress=picks.append)
    assert shift.orders_completed == len(orders)
    stops = {(pick.task.order_id, pick.task.buffer) for pick in picks}
    work = sum(p.task.standard_seconds for p in picks) + len(stops) * site.pick_time.visit_seconds
    assert work / (360 * len(site.pickers)) == pytest.approx(day.load, rel=0.2)


def test_a_day_repeats_for_a_seed_and_its_orders_share_its_trucks():
    day = DAYS["morning"]
    _, orders = day.generate(2)
    assert orders == day.generate(2)[1] != day.generate(3)[1]
    assert {(order.due_at - SHIFT_START).seconds for order in orders} == {3600, 7200, 10_800}
    assert all(order.created_at < order.due_at for order in orders)
    waiting = sum(order.created_at == SHIFT_START for order in orders)
    assert waiting / len(orders) == pytest.approx(day.waiting, abs=0.05)


@pytest.mark.long
def test_the_benchmark_prints_every_section_and_does_not_repeat_a_run(tmp_path):
    options = "--kinds backlog --length 0.03 --solve-seconds 0.02 --json"
    command = [sys.executable, "-m", "benchmarks.days", *options.split(), tmp_path / "rows"]
    first, again = (
        subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.returncode == 0, first.stderr
    assert first.stdout.count("| Day |") == 6
    assert (again.stdout, again.stderr) == (first.stdout, "")
    rows = [json.loads(line) for line in (tmp_path / "rows").read_text().splitlines()]
    assert len(rows) == 5
