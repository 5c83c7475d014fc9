"""Whole shifts on the simulated floor. An iteration limit makes each the same every time."""

from dataclasses import replace
from itertools import cycle

import pytest

from opp_stream.simulation.conditions import ROUGH, Conditions
from opp_stream.simulation.floors import FLOORS, Scenario
from opp_stream.simulation.shift import simulate
from opp_stream.solver.rolling import solve_rolling, warm_up
from tests.horizon.floor import Floor, order, site_file


@pytest.fixture(autouse=True)
def _compiled():
    assert warm_up()


def shift(floor, scenario, conditions, policy="planner", **options):
    site = FLOORS[floor].site()
    waves = site.waves.model_copy(update={"max_iterations": 64, "cp_sat": False})
    site = site.model_copy(update={"waves": waves})
    result = simulate(site, FLOORS[floor].orders(scenario), policy, conditions, **options)
    assert (result.orders_completed, list(result.faults)) == (scenario.orders, [])
    return result


@pytest.mark.parametrize("floor", ["one-place", "roaming"])
def test_a_batch_has_shorter_leads_than_under_first_come(floor):
    planned, rule = (shift(floor, Scenario(60), Conditions(), p) for p in ("planner", "first-come"))
    assert planned.mean_lead_seconds < 0.95 * rule.mean_lead_seconds


def test_a_steady_stream_of_orders_makes_fewer_laps_than_under_first_come():
    steady = Scenario(60, load=0.85)
    planned, rule = (shift("paper-2", steady, Conditions(), p) for p in ("planner", "first-come"))
    assert planned.laps < 0.65 * rule.laps


@pytest.mark.parametrize("pick_started", [False, True])
@pytest.mark.parametrize("floor", ["neighbours", "walking"])
def test_picks_change_hands_but_never_once_begun_though_messages_are_late(floor, pick_started):
    conditions = replace(ROUGH, pick_started=pick_started, noise=0.6)
    planned = shift(floor, Scenario(40, load=0.9), conditions)
    assert 1 < planned.instructions_per_line <= 1.5
    assert planned.withdrawn_in_hand == 0
    assert planned.revisions_per_pick <= 1


def test_advice_that_comes_and_goes_costs_no_order_and_overfills_no_belt():
    advised = cycle([True] * 5 + [False] * 2)

    def unreliable(wave, method, time_limit):
        schedule = solve_rolling(wave, method, time_limit)
        return schedule if next(advised) else replace(schedule, advice=None)

    planned = shift("tight-belt", Scenario(30), Conditions(), solver=unreliable)
    assert planned.held_at_depot == 0


def test_a_long_time_limit_does_not_put_releases_off_for_ever():
    floor = Floor(site_file("confirm", waves={"solve_seconds": 30, "max_iterations": None}))
    floor.accept(order("1", "A1"))
    floor.wait(31)
    assert floor.releases


def test_a_look_that_fails_is_tried_again():
    looks = []

    def failing_between_waves(wave, method, time_limit):
        schedule = solve_rolling(wave, method, time_limit)
        looks.append(wave.floor.between_waves)
        return replace(schedule, advice=None) if looks[-1] else schedule

    floor = Floor(site_file("confirm"), solver=failing_between_waves)
    floor.accept(order("1", "A1 C1"), order("2", "A1 C1"))
    floor.wait(60)
    assert sum(looks) > 2
