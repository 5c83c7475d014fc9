from itertools import islice

import pytest

from tests.horizon.floor import (
    Floor,
    cancel,
    confirmation,
    count,
    moment,
    order,
    seconds,
    site_file,
)

ONE_AT_A_TIME = {"loop_seconds": 60, "exit_seconds": 40, "max_containers": 1}


def test_a_wave_closes_on_its_timer_without_a_further_message():
    floor = Floor(site_file("none"))
    floor.accept(order("1", "A1"))
    floor.wait(1)
    floor.accept(order("2", "B1"))
    floor.wait(10)
    assert [(seconds(wave["closed_at"]), wave["orders"]) for wave in floor.published("wave")] == [
        (2, 2)
    ]


def test_orders_beyond_max_orders_go_into_the_next_wave():
    floor = Floor(site_file("none", waves={"max_orders": 2}))
    floor.accept(*(order(f"{n}", "A1") for n in range(5)))
    floor.wait(6)
    closes = [(seconds(wave["closed_at"]), wave["orders"]) for wave in floor.published("wave")]
    assert closes == [(0, 2), (0.1, 2), (2, 1)]


def test_with_feedback_a_wave_closes_early_for_idle_pickers():
    floor = Floor(site_file("confirm"))
    floor.issue(order("1", "A1"))
    assert seconds(floor.published("wave")[0]["closed_at"]) == 0


def test_an_open_wave_survives_a_restart():
    floor = Floor(site_file("none"))
    floor.accept(order("1", "A1"))
    floor.restart(down_seconds=1)
    floor.wait(10)
    assert [(seconds(wave["closed_at"]), wave["orders"]) for wave in floor.published("wave")] == [
        (2, 1)
    ]


def test_nothing_is_released_into_the_past_after_an_outage():
    floor = Floor(site_file("none", conveyor=ONE_AT_A_TIME))
    floor.accept(order("1", "A1"), order("2", "A1"), order("3", "A1"))
    floor.wait(6)
    floor.restart(down_seconds=1000)
    floor.work()
    assert [seconds(r["release_at"]) > 1006 for r in floor.releases.values()] == [False, True, True]


def test_the_belt_never_runs_dry_under_a_backlog_beyond_the_horizon():
    floor = Floor(site_file("none", conveyor=ONE_AT_A_TIME, waves={"horizon_orders": 2}))
    floor.accept(*(order(f"{n}", "A1") for n in range(8)))
    floor.work()
    releases = [seconds(release["release_at"]) for release in floor.releases.values()]
    assert releases == [releases[0] + 50 * n for n in range(8)]


def test_containers_keep_freezing_during_a_solve_that_outlasts_the_notice():
    site = site_file("none", conveyor=ONE_AT_A_TIME, waves={"solve_seconds": 100})
    floor, orders = Floor(site), [order(f"{n}", "A1") for n in range(6)]
    floor.accept(*orders[:5])
    floor.wait(110)
    floor.accept(orders[5])
    floor.work()
    releases = [seconds(release["release_at"]) for release in floor.releases.values()]
    assert releases == [releases[0] + 50 * n for n in range(6)]
    assert floor.broken_rules(orders) == []


def test_a_new_pick_fills_a_gap_before_a_frozen_one():
    floor = Floor(site_file("none", waves={"window_seconds": 0}))
    *_, frozen = floor.issue(order("long", "A1 A1 A1 A1 C1"))
    floor.issue(order("short", "C1"))
    assert seconds(floor.open_picks("short")[0]["end_at"]) <= seconds(frozen["start_at"])


def test_a_rush_order_overtakes_all_that_is_not_frozen():
    for feedback in ("none", "confirm"):
        floor = Floor(site_file(feedback, conveyor=ONE_AT_A_TIME))
        floor.accept(*(order(f"{n}", "A1") for n in range(4)))
        floor.wait(8)
        floor.accept(order("rush", "A1 B1 C1", priority=1))
        floor.work()
        assert [release["order_id"] for release in floor.releases.values()][1] == "rush"


def test_an_order_is_flagged_late_as_soon_as_a_plan_shows_it():
    floor = Floor(site_file("none", conveyor=ONE_AT_A_TIME))
    floor.accept(*(order(f"{n}", "A1", due_at=moment(100)) for n in range(3)))
    floor.wait(2.1)
    assert sorted(status["late"] for status in floor.statuses.values()) == [False, False, True]


def test_an_order_beyond_the_horizon_is_flagged_late_too():
    floor = Floor(site_file("none", conveyor=ONE_AT_A_TIME, waves={"horizon_orders": 4}))
    floor.accept(*(order(f"{n}", "A1", due_at=moment(100)) for n in range(6)))
    floor.wait(2.1)
    assert floor.statuses["5"]["late"]


def test_an_order_cancelled_during_its_solve_is_never_released():
    floor = Floor(site_file("none", waves={"solve_seconds": 1}))
    floor.accept(order("1", "A1"), order("2", "A1"))
    floor.wait(2.5)
    floor.accept(cancel("1"))
    floor.work()
    assert [release["order_id"] for release in floor.releases.values()] == ["2"]


def test_stock_that_arrives_during_a_solve_is_not_given_up():
    floor = Floor(site_file("none", waves={"solve_seconds": 1}))
    floor.accept(order("1", "A150"))
    floor.wait(2.5)
    floor.accept(count("B1-A", 150))
    floor.work()
    assert floor.state("1") == "completed"


def test_stock_is_counted_across_waves():
    floor = Floor(site_file("none"))
    floor.issue(order("1", "A70"))
    floor.issue(order("2", "A70"))
    floor.work()
    (rest,) = floor.statuses["2"]["unplanned"]
    assert (floor.state("2"), rest["quantity"], rest["reason"]) == (
        "short",
        40,
        "insufficient_stock",
    )


@pytest.mark.parametrize("feedback", ["none", "confirm"])
@pytest.mark.parametrize("horizon", [4, 1000])
def test_a_large_order_without_a_due_time_does_not_starve(feedback, horizon):
    conveyor = ONE_AT_A_TIME | {"max_containers": 5}
    floor = Floor(site_file(feedback, conveyor=conveyor, waves={"horizon_orders": horizon}))
    stream = (order(f"{n}", "A1", due_at=moment(300 + 10 * n)) for n in range(90))
    floor.accept(*islice(stream, 12), order("large", "A1 A1 A1 B1 B1 C1 C1"))
    for small in stream:
        floor.accept(small)
        floor.wait(10)
        if floor.containers("large"):
            break
        for pick in floor.open_picks()[:1]:
            floor.accept(confirmation(pick))
    assert floor.containers("large")
