"""For each rule and aim, a wave whose best plan it changes."""

import pytest

from tests.solver.cases import METHODS, line, order, planned, site_of


def optimum(site, orders):
    plan = planned(site, orders)
    assert plan.optimal
    return plan.makespan_seconds


def releases(plan):
    return {container.order_id: container.release for container in plan.containers}


def test_a_container_rides_to_its_buffer():
    assert optimum(site_of(), [order("1", "c")]) == 30 + 10


def test_a_container_is_in_one_pick_at_a_time():
    assert optimum(site_of(pickers={"P": "A", "Q": "A"}), [order("1", "a", "a")]) == 10 + 20


def test_a_picker_does_one_pick_at_a_time_over_all_their_buffers():
    orders = [order("1", line("a", seconds=50)), order("2", line("b", seconds=50))]
    assert optimum(site_of(), orders) == 20 + 50
    assert optimum(site_of(pickers={"P": "AB"}), orders) == 10 + 100


def test_stock_is_counted_over_all_orders():
    orders = [order("1", "a"), order("2", "a")]
    assert optimum(site_of({"a@A": 2, "a@C": 2}), orders) == 10 + 20
    assert optimum(site_of({"a@A": 1, "a@C": 2}), orders) == 30 + 10


def test_a_full_buffer_keeps_a_second_picker_idle():
    orders, pickers = [order("1", "a"), order("2", "a")], {"P": "A", "Q": "A"}
    assert optimum(site_of(pickers=pickers, capacity=2), orders) == 20
    assert optimum(site_of(pickers=pickers, capacity=1), orders) == 30


def test_a_full_belt_holds_a_container_until_another_has_left():
    orders = [order("1", "a"), order("2", "b")]
    assert optimum(site_of(max_containers=1), orders) == (30 + 10) + (10 + 10)


def test_releases_keep_their_distance():
    orders = [order("1", "a"), order("2", "b")]
    assert optimum(site_of(release_gap_seconds=25), orders) == 25 + 10 + 10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("picks", "containers"), [(4, 1), (5, 2), (12, 3), (13, 4)])
def test_a_long_order_goes_in_the_fewest_containers(method, picks, containers):
    orders = [order("1", *("abc" * 5)[:picks])]
    plan = planned(site_of(max_lines=4), orders, time_limit=0.1, method=method)
    assert len(plan.containers) == containers


def test_containers_are_packed_to_make_few_stops():
    plan = planned(site_of(max_lines=3), [order("1", *"abcabcabc")], time_limit=0)
    assert [len({pick.buffer for pick in c.picks}) for c in plan.containers] == [1, 1, 1]


@pytest.mark.parametrize(("loop", "makespan", "laps"), [(30, 240, 1), (200, 320, 0)])
def test_a_lap_is_taken_only_where_it_pays(loop, makespan, laps):
    lines = line("a", seconds=100), line("b", seconds=100)
    plan = planned(site_of(loop_seconds=loop), [order("1", *lines), order("2", *lines)])
    assert (plan.makespan_seconds, plan.laps, plan.optimal) == (makespan, laps, True)


@pytest.mark.parametrize("method", METHODS)
def test_higher_priority_is_released_first_even_if_that_takes_longer(method):
    orders = [order("far", "c"), order("rush", "a", priority=1)]
    plan = planned(site_of(release_gap_seconds=15), orders, method=method)
    assert releases(plan) == {"rush": 0, "far": 15}
    assert (plan.makespan_seconds, plan.lower_bound_seconds) == (55, 40)


def test_lateness_counts_before_makespan():
    orders = [order("far", "c"), order("due", "a", due=20)]
    plan = planned(site_of(release_gap_seconds=15), orders)
    assert (plan.lateness_seconds, plan.makespan_seconds, plan.optimal) == (0, 55, False)


def test_when_not_all_can_be_on_time_total_lateness_is_least():
    orders = [order("long", line("a", seconds=90), due=10), order("short", "a", due=20)]
    assert planned(site_of(), orders).lateness_seconds == 100


def test_a_container_does_not_leave_the_depot_just_to_queue():
    assert sorted(releases(planned(site_of(), [order(n, "a") for n in "123"])).values()) == [
        0,
        10,
        20,
    ]


@pytest.mark.parametrize(
    ("site", "orders", "kind", "ids"),
    [
        (site_of(), [order(n, "b") for n in "123"], "picker", ("PB",)),
        (site_of(), [order("1", "a", "b", "c")], "order", ("1",)),
        (site_of(max_containers=1), [order(n, n) for n in "abc"], "conveyor", ()),
        (site_of(release_gap_seconds=60), [order(n, n) for n in "abc"], "conveyor", ()),
        (
            site_of(pickers={"P": "A", "Q": "A"}, capacity=1),
            [order(n, "a") for n in "123"],
            "buffer",
            ("A",),
        ),
    ],
)
def test_the_plan_names_what_limits_it_and_is_proven_without_a_search(site, orders, kind, ids):
    plan = planned(site, orders, time_limit=0)
    assert (plan.bottleneck.kind, plan.bottleneck.ids) == (kind, ids)
    assert plan.lower_bound_seconds == optimum(site, orders)


def test_the_bound_counts_work_that_must_come_before_and_after():
    lines = "a", line("b", seconds=30), "c"
    plan = planned(site_of(), [order("1", *lines), order("2", *lines)], time_limit=0)
    assert plan.lower_bound_seconds == 30 + 10 + 2 * 30 + 10
