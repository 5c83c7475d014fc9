"""The outlook, and the one time at which each open order is expected to end."""

from itertools import pairwise

import pytest

from tests.horizon.floor import Floor, moment, order, presence, seconds, site_file


@pytest.fixture(params=["none", "confirm"])
def busy_floor(request):
    """B1 has ten minutes of work for a truck that leaves in eight, and a wave holds five orders."""
    floor = Floor(site_file(request.param, waves={"horizon_orders": 5}))
    trucks = {"A1": (60, 480), "B1": (20, 1800)}
    floor.accept(
        *(
            order(f"{lines} {n}", lines, due_at=moment(due).isoformat())
            for lines, (count, due) in trucks.items()
            for n in range(count)
        )
    )
    floor.wait(15)
    return floor


def test_it_covers_every_open_order_whatever_the_horizon(busy_floor):
    outlook = busy_floor.published("outlook")[-1]
    first, second = outlook["cutoffs"]
    assert (outlook["orders"], first["orders"], second["orders"]) == (80, 60, 20)
    assert (seconds(first["due_at"]), first["buffer"], second["late_orders"]) == (480, "B1", 0)
    assert 12 <= first["late_orders"] <= 17
    assert first["late_orders"] == sum(status["late"] for status in busy_floor.statuses.values())
    assert all(status["expected_at"] for status in busy_floor.statuses.values())
    work = {load["buffer"]: load["work_seconds"] for load in outlook["buffers"]}
    assert work == {"B1": 600, "B2": 200, "B3": 0}
    assert busy_floor.planner.core.outlook().model_dump(mode="json") == outlook


def test_one_comes_every_minute_and_a_last_one_when_nothing_is_open(busy_floor):
    busy_floor.work()
    busy_floor.wait(600)
    outlooks = busy_floor.published("outlook")
    assert all(seconds(b["as_of"]) - seconds(a["as_of"]) <= 60 for a, b in pairwise(outlooks))
    assert [outlook["revision"] for outlook in outlooks] == list(range(1, len(outlooks) + 1))
    assert [outlook["orders"] for outlook in outlooks].index(0) == len(outlooks) - 1
    assert len(busy_floor.published("order_status")) <= 8 * 80


def test_no_expected_time_is_left_in_the_past_while_nothing_is_confirmed():
    floor = Floor(site_file("confirm", waves={"horizon_orders": 3}))
    floor.accept(*(order(str(n), "A1", due_at=moment(200).isoformat()) for n in range(10)))
    for _ in range(40):
        floor.wait(7)
        for status in floor.statuses.values():
            end = seconds(status["expected_at"])
            assert moment(end) >= floor.now
            assert status["late"] == (end > 200)
    assert len(floor.published("order_status")) <= 10 * 10


def test_due_times_are_grouped_where_each_order_has_its_own():
    floor = Floor(site_file("confirm", {"B1-A": None}))
    dues = [*range(3600, 3600 + 60 * 100, 60), *[5000] * 20]
    floor.accept(*(order(str(n), "A1", due_at=moment(t).isoformat()) for n, t in enumerate(dues)))
    floor.wait(15)
    cutoffs = floor.published("outlook")[-1]["cutoffs"]
    assert len(cutoffs) <= 48
    assert sum(cutoff["orders"] for cutoff in cutoffs) == 120
    (truck,) = (cutoff for cutoff in cutoffs if seconds(cutoff["due_at"]) == 5000)
    assert (truck["orders"], truck["first_due_at"]) == (20, None)


def test_orders_that_wait_for_a_picker_are_blocked_and_hold_up_no_other(busy_floor):
    busy_floor.accept(presence("P1", False))
    busy_floor.wait(70)
    outlook = busy_floor.published("outlook")[-1]
    first = outlook["cutoffs"][0]
    assert first["blocked_orders"] == first["orders"] > 50
    assert (outlook["buffers"][0]["pickers"], outlook["buffers"][0]["clear_at"]) == (0, None)
    assert all(busy_floor.statuses[f"B1 {n}"]["expected_at"] for n in range(20))


def test_scarce_stock_goes_by_due_time_though_the_day_plan_starts_with_another_order():
    floor = Floor(site_file("confirm", {"B1-A": None, "B2-E": 1}, waves={"horizon_orders": 100}))
    floor.accept(
        *(order(str(n), "A1", due_at=moment(9000).isoformat()) for n in range(60)),
        order("sooner", "A1 B1 C1 E1", due_at=moment(8000).isoformat()),
        order("later", "E1", due_at=moment(9000).isoformat()),
    )
    floor.wait(15)
    assert floor.state("later") == "short"
    floor.work()
    assert floor.state("sooner") == "completed"
