from collections import Counter
from dataclasses import replace

import pytest

from opp_stream.simulation.conditions import MESSY, Conditions
from opp_stream.simulation.messy import messy_orders, messy_site
from opp_stream.simulation.order_changes import changed, later_change
from opp_stream.simulation.shift import simulate
from tests.horizon.floor import moment
from tests.simulation.cases import EXACT, order, shift_and_picks, small_site

ONE_AT_A_TIME = {"loop_seconds": 60, "exit_seconds": 40, "max_containers": 1}


def test_orders_are_released_as_they_came_when_the_belt_has_room():
    orders = [order("long", "A1 B1 C1"), order("short", "A1")]
    shift, picks = shift_and_picks(small_site(conveyor=ONE_AT_A_TIME), orders)
    assert [pick.start for pick in picks] == [10, 30, 50, 80]
    assert (shift.makespan_seconds, shift.mean_lead_seconds) == (90, 75)


def test_a_higher_priority_goes_first():
    orders = [order("usual", "A1"), order("urgent", "A1", priority=1)]
    _, picks = shift_and_picks(small_site(conveyor=ONE_AT_A_TIME), orders)
    assert [pick.task.order_id for pick in picks] == ["urgent", "usual"]


def test_the_location_whose_picker_has_less_to_do_is_taken():
    orders = [order("1", "A1"), order("2", "D1"), order("3", "C1 C1"), order("4", "D1")]
    _, picks = shift_and_picks(small_site(), orders)
    chosen = {pick.task.order_id: pick.task.buffer for pick in picks if pick.task.sku == "D"}
    assert chosen == {"2": "B3", "4": "B1"}


def test_the_rule_can_release_by_due_time():
    site = small_site(conveyor=ONE_AT_A_TIME)
    orders = [order(f"{due}", "A1", created_at=moment(0), due_at=moment(due)) for due in (500, 30)]
    assert simulate(site, orders, "first-come", EXACT).late_orders == 1
    assert simulate(site, orders, "earliest-due", EXACT).late_orders == 0


def test_a_line_comes_from_the_location_that_the_wms_chose():
    orders = [order("busy", "C1 C1"), order("1", "D1@B3-D")]
    _, picks = shift_and_picks(small_site(), orders)
    assert [pick.task.location for pick in picks if pick.task.sku == "D"] == ["B3-D"]


def test_a_held_order_lets_others_pass_and_its_lead_time_starts_with_its_release():
    orders = [
        order("held", "A1", created_at=moment(0), not_before=moment(500)),
        order("free", "A1"),
    ]
    shift, picks = shift_and_picks(small_site(), orders)
    assert {pick.task.order_id: pick.start for pick in picks} == {"free": 10, "held": 510}
    assert shift.max_lead_seconds == 20


@pytest.mark.parametrize("lacking", ["B101", "X1"])
def test_an_order_that_cannot_ship_complete_leaves_its_stock_to_others(lacking):
    orders = [order("whole", f"A100 {lacking}", ship_complete=True), order("next", "A100")]
    shift, picks = shift_and_picks(small_site(), orders)
    assert [(pick.task.order_id, pick.quantity) for pick in picks] == [("next", 100)]
    assert (shift.orders_completed, shift.orders_short) == (1, 1)


@pytest.mark.parametrize(("allow_split", "units"), [(False, [100]), (True, [100, 50])])
def test_the_site_says_whether_a_line_may_be_split(allow_split, units):
    site = small_site(stock={"allow_split": allow_split})
    _, picks = shift_and_picks(site, [order("1", "D150")])
    assert [pick.quantity for pick in picks] == units


def test_a_line_is_divided_over_containers_by_size_and_a_unit_that_fits_none_is_left():
    products = [{"sku": "A", "litres": 4}, {"sku": "B", "kg": 6}]
    site = small_site(containers={"max_litres": 10, "max_kg": 5}, products=products)
    shift, picks = shift_and_picks(site, [order("1", "A5 B1")])
    assert sorted((pick.task.sku, pick.quantity) for pick in picks) == [("A", n) for n in (1, 2, 2)]
    assert (shift.containers, shift.orders_short) == (3, 1)


@pytest.mark.parametrize(("wait_seconds", "completed"), [(0, 0), (300, 0), (900, 1)])
def test_a_line_waits_for_a_refill_as_long_as_the_site_says(wait_seconds, completed):
    site = small_site(stock={"wait_seconds": wait_seconds})
    empty_bins = replace(EXACT, short_rate=1, refill_seconds=600)
    assert (
        simulate(site, [order("1", "A1")], "first-come", empty_bins).orders_completed == completed
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_messy_shift_follows_its_edits_and_repeats_exactly(seed):
    site, orders = messy_site(seed), messy_orders(120, seed)
    conditions = replace(MESSY, seed=seed, loss_rate=0)
    shift, picks = shift_and_picks(site, orders, conditions=conditions)
    most, picked = Counter(), Counter()
    for first in orders:
        later = later_change(first, site, conditions)
        for version in (first, changed(first, later[1]) if later else first):
            most |= {(first.order_id, n): line.quantity for n, line in enumerate(version.lines, 1)}
    for pick in picks:
        picked[pick.task.order_id, pick.task.line] += pick.quantity
    assert picked <= most
    assert shift.orders_completed > 100
    assert shift.orders_cancelled > 0
    assert shift == simulate(site, orders, "first-come", conditions)
    assert shift != simulate(site, orders, "first-come", Conditions(seed=seed))
