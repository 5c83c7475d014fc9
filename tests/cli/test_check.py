import json
from pathlib import Path

import pytest


@pytest.fixture
def foreign():
    """Another tool's plan: a numeric id, times off the grid, and fields of its own."""
    goods = {"line": 1, "sku": "S000", "quantity": 1, "location": "B1-000", "buffer": "B1"}
    pick = goods | {"picker": "P1", "start": 10.333, "end": 37.333}
    return {
        "makespan_seconds": 37.333,
        "lower_bound_seconds": 0,
        "optimal": False,
        "method": 7,
        "bottleneck": "unknown",
        "containers": [{"container_id": 1, "order_id": 17, "release": 1 / 7, "picks": [pick]}],
        "unplanned": [{"order_id": 17, "line": 2, "quantity": 1, "reason": "unknown_sku"}],
    }


@pytest.fixture
def check(example):
    Path("orders.csv").write_text("order_id,sku,quantity\n17,S000,1\n17,POST,1\n")

    def run(plan):
        Path("plan.json").write_text(plan if isinstance(plan, str) else json.dumps(plan))
        return example("check site.yaml orders.csv plan.json")

    return run


def test_another_tools_plan_is_taken(check, foreign):
    assert check(foreign).exit_code == 0


def test_each_breach_is_a_line_and_the_exit_code_is_1(check, foreign):
    foreign["containers"][0]["release"] = 5
    foreign["unplanned"][0]["reason"] = "too_heavy"
    result = check(foreign)
    assert result.exit_code == 1
    assert [line[:2] for line in result.stdout.splitlines()] == ["R1", "R5"]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:50], "cut off"),
        (lambda text: text.replace("10.333", "NaN"), "containers[1].picks[1].start should be a"),
        (lambda text: text.replace('"optimal"', '"best"'), "optimal is required"),
        (lambda text: "", "is empty"),
    ],
)
def test_what_is_no_plan_is_unusable_input(check, foreign, spoil, cause):
    result = check(spoil(json.dumps(foreign)))
    assert result.exit_code == 2
    assert cause in result.stderr
