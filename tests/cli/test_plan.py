import json
from pathlib import Path
from typing import get_args

import pytest

from opp_stream.domain.site import Method

PLAN = "plan site.yaml orders.jsonl"


def write_order(name="A1", skus=("S000",), **fields):
    lines = [{"sku": sku, "quantity": 1, "pick_seconds": 20} for sku in skus]
    Path("orders.jsonl").write_text(json.dumps({"order_id": name, "lines": lines, **fields}))


@pytest.mark.parametrize("method", get_args(Method))
def test_every_method_gives_a_plan_that_check_accepts(example, method):
    Path("plan.json").write_text(example(f"{PLAN} --json --method {method}").stdout)
    checked = example("check site.yaml orders.jsonl plan.json")
    assert (checked.exit_code, checked.stdout) == (0, "the plan obeys every rule\n")


def test_the_report_has_a_summary_and_each_pickers_list(example):
    write_order()
    rows = [" ".join(row.split()) for row in example(PLAN).stdout.splitlines()]
    assert "Makespan 30 s, proven optimal" in rows
    assert "0:00:10.0 0:00:30.0 B1 B1-000 S000 1 A1 1" in rows
    assert "Picker P1: 1 pick, busy 67%" in rows
    assert "Picker P6: no picks" in rows


def test_rows_left_out_and_unplanned_lines_go_to_standard_error(example):
    Path("day.csv").write_text("InvoiceNo,StockCode,Qty\n1,s000,2\n1,POST,1\nC2,S000,-1\n")
    result = example("plan site.yaml day.csv --json")
    assert json.loads(result.stdout)["containers"][0]["picks"][0]["location"] == "B1-000"
    assert result.stderr.splitlines() == [
        "day.csv: columns taken: order_id 'InvoiceNo', sku 'StockCode', quantity 'Qty'",
        "day.csv: 1 order with 2 lines to pick; 1 left out",
        "day.csv, row 4: left out: a return or a correction (order 'C2', -1 of 'S000')",
        "unplanned: order 1 line 2, 1 x POST: unknown_sku (no location holds this product)",
    ]


def test_the_order_file_options_reach_the_reader(example):
    Path("day.csv").write_text("Ref;sku;qty;due\n1;S000;1,000;03/04/2026\n")
    options = "--columns order_id=Ref --decimal point --date-order dmy --encoding cp1250"
    plan = json.loads(example(f"plan site.yaml day.csv --json {options}").stdout)
    assert plan["containers"][0]["picks"][0]["quantity"] == 1000


def test_start_is_time_zero_for_due_times_in_the_sites_zone(example):
    site = Path("site.yaml")
    site.write_text(site.read_text().replace("UTC", "Europe/Warsaw"))
    write_order(due_at="2026-03-02T07:00:10Z")
    plan = json.loads(example(f"{PLAN} --json --start", "2026-03-02 08:00").stdout)
    assert plan["lateness_seconds"] == 20


def test_ids_cannot_steer_the_terminal(example):
    write_order("[bold]:smile:\n\x1b[2J", ["S000", "S\x1b]0;x\x07[/]"])
    result = example(PLAN)
    assert r"[bold]:smile:\n\x1b[2J" in result.stdout
    assert r"\x1b]0;x\x07[/]" in result.stderr
    assert "\x1b" not in result.stdout + result.stderr


def test_no_orders_make_an_empty_plan(example):
    Path("orders.jsonl").write_text("")
    assert json.loads(example(f"{PLAN} --json").stdout)["containers"] == []
    assert "0 orders" in example(PLAN).stdout


def test_gantt_draws_the_plan(example):
    example(f"{PLAN} --gantt plan.svg")
    assert "O00001" in Path("plan.svg").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plan nowhere.yaml orders.jsonl", "error: nowhere.yaml: cannot be read"),
        ("plan orders.jsonl site.yaml", "error: orders.jsonl"),
        (f"{PLAN} --gantt plan.doc", "must end in .svg"),
        (f"{PLAN} --time-limit nan", "above 0"),
        (f"{PLAN} --start 03/04/2026", "may have the day"),
        (f"{PLAN} --columns sku", "error: --columns: write field=Heading"),
        (f"{PLAN} --encoding klingon", "error: --encoding: 'klingon' is unknown"),
    ],
)
def test_unusable_input_gives_its_cause_and_exit_code_2(example, line, cause):
    result = example(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_a_seed_and_an_iteration_limit_repeat_the_plan(cli):
    cli("generate --orders 10")
    options = "--json --seed 3 --max-iterations 50 --workers"
    first, second = (json.loads(cli(f"{PLAN} {options} {n}").stdout) for n in (1, 8))
    assert first["containers"] == second["containers"]


def test_check_counts_a_hold_from_the_plans_own_start(example):
    write_order(not_before="2026-03-02T08:01:00Z")
    Path("plan.json").write_text(example(f"{PLAN} --json --start 2026-03-02T08:00:00Z").stdout)
    assert json.loads(Path("plan.json").read_text())["containers"][0]["release"] == 60
    check = "check site.yaml orders.jsonl plan.json"
    assert example(check).exit_code == 0
    assert "held until 120 s" in example(f"{check} --start 2026-03-02T07:59:00Z").stdout
