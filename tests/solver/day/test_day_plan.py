"""The day plan, on backlogs small enough to work out by hand, and on generated days."""

from dataclasses import replace
from datetime import timedelta

import pytest

from opp_stream import plan_orders
from opp_stream.domain.layout import Layout
from opp_stream.domain.rules import broken_rules
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.days import DAYS
from opp_stream.simulation.generator import SHIFT_START
from opp_stream.simulation.shift import simulate
from opp_stream.solver.day.planning import GRACE, plan_day
from opp_stream.solver.day_plan import Arrivals, DayOrder, DayRequest, Staffing

MINUTE = 600
LAYOUT = Layout(
    travel={"A": 50, "B": 100},
    capacity=dict.fromkeys("AB"),
    pickers={"PA": ("A",), "PB": ("B",)},
    loop=300,
    exit=150,
)


def orders(prefix, count, buffers, minutes=1.0, due=None, priority=0):
    """Each has a line for each word of `buffers`; `AB` is a line that either can serve."""
    words = enumerate(buffers.split(), 1)
    lines = tuple((number, int(minutes * MINUTE), tuple(word)) for number, word in words)
    due = due and due * MINUTE
    return [DayOrder(f"{prefix}{n}", lines, 1, priority, due) for n in range(count)]


def plan(backlog, use_model=True, layout=LAYOUT, **fields):
    request = DayRequest(0, backlog, **{"staffing": [Staffing(0, layout.pickers)]} | fields)
    return plan_day(layout, request, use_model=use_model)


def turns(day, prefix):
    return [turn for turn, name in enumerate(day.finishes) if name.startswith(prefix)]


def test_short_orders_go_first_where_nothing_is_due():
    day = plan(orders("long", 10, "A", 3) + orders("short", 10, "A"))
    assert max(turns(day, "short")) < min(turns(day, "long"))
    assert max(day.finishes.values()) == pytest.approx(40 * MINUTE, rel=0.05)


def test_a_tight_truck_goes_before_shorter_orders_and_idle_zones_work_ahead():
    first = orders("first", 18, "A", 3, due=60)
    day = plan(orders("later", 30, "A", due=180) + orders("aside", 30, "B", due=180) + first)
    assert max(turns(day, "first")) < min(turns(day, "later"))
    assert max(turns(day, "aside")) < max(turns(day, "first"))
    assert not day.deferred
    assert day.pressures["A"] > 0.5 > day.pressures["B"]


def test_time_to_spare_is_kept_for_the_orders_that_keep_coming():
    backlog = orders("first", 10, "A", 3, due=90) + orders("later", 30, "A", due=240)
    quiet, busy = plan(backlog), plan(backlog, arrivals=Arrivals(1.2, 20 * MINUTE))
    assert min(turns(quiet, "later")) == min(turns(busy, "first")) == 0


@pytest.mark.parametrize("use_model", [True, False])
def test_a_truck_that_cannot_be_made_loses_its_fewest_orders(use_model):
    large, small = orders("large", 4, "A", 6, due=60), orders("small", 43, "A", due=60)
    day = plan(large + small + orders("next", 100, "A", due=300), use_model)
    assert len(day.deferred) == 2
    assert all(name.startswith("large") for name in day.deferred)
    assert {name for name, end in day.finishes.items() if end > 60 * MINUTE} >= set(day.deferred)
    assert all(day.finishes[name] < 60 * MINUTE + GRACE for name in day.deferred)


def test_an_order_that_has_missed_its_truck_is_not_left_to_the_end_of_the_day():
    day = plan(orders("other", 200, "A", due=400) + orders("missed", 1, "A", 5, due=-10))
    assert list(day.deferred) == ["missed0"]
    assert turns(day, "missed") == [0]


@pytest.mark.parametrize("use_model", [True, False])
def test_lines_are_picked_where_their_own_truck_has_room(use_model):
    backlog = orders("a", 50, "A", due=60) + orders("b", 200, "B", due=400)
    day = plan(backlog + orders("either", 30, "AB", due=60), use_model)
    assert not day.deferred
    assert list(day.buffers.values()).count("B") >= 23


def test_priority_is_strict():
    day = plan(orders("due", 20, "A", due=25) + orders("rush", 10, "A", 2, priority=1))
    assert max(turns(day, "rush")) < min(turns(day, "due"))
    assert len(day.deferred) >= 15


def test_pickers_count_by_period():
    backlog, both = orders("a", 85, "A", due=60), {"PA": ("A",), "PB": ("A",)}
    helped = [Staffing(0, LAYOUT.pickers), Staffing(30 * MINUTE, both)]
    assert len(plan(backlog).deferred) > 20
    assert not plan(backlog, staffing=helped).deferred
    on_a_break = [Staffing(0, {}), Staffing(20 * MINUTE, LAYOUT.pickers)]
    assert min(plan(backlog, staffing=on_a_break).finishes.values()) > 20 * MINUTE


def test_a_short_belt_limits_the_day():
    day = plan(
        orders("a", 50, "A") + orders("b", 50, "B"), layout=replace(LAYOUT, max_containers=1)
    )
    assert max(day.finishes.values()) > 125 * MINUTE


def test_orders_that_need_an_absent_picker_are_set_aside():
    backlog = orders("both", 1, "A B") + orders("either", 1, "BA")
    day = plan(backlog, staffing=[Staffing(0, {"PA": ("A",)})])
    assert (day.waiting, list(day.finishes)) == ({"both0": ("B",)}, ["either0"])


def test_first_come_is_only_forecast():
    day = plan(orders("long", 1, "A", 9) + orders("short", 1, "A", due=5), first_come=True)
    assert list(day.finishes) == ["long0", "short0"]
    assert day.finishes["short0"] > 10 * MINUTE
    assert not day.deferred


def with_method(site, **waves):
    return site.model_copy(update={"waves": site.waves.model_copy(update=waves)})


@pytest.mark.long
def test_a_day_with_too_much_work_has_half_the_rules_late_orders():
    site, day = DAYS["too-much"].lasting(0.75).generate(3)
    site = with_method(site, max_iterations=16, solve_seconds=0.1)
    planned, rule = (
        simulate(site, day, by, Conditions(seed=3)) for by in ("planner", "earliest-due")
    )
    assert planned.late_orders <= 0.6 * rule.late_orders
    assert planned.mean_lead_seconds < rule.mean_lead_seconds
    assert planned.statuses_per_order <= 8
    assert planned.faults == ()


@pytest.mark.parametrize("kind", ["morning", "two-spare", "overlapping"])
def test_a_plan_of_a_day_keeps_to_its_lanes_and_marks_no_more_late_orders_than_the_rule(kind):
    site, day = DAYS[kind].lasting(1.5).generate(2)
    day = [order.model_copy(update={"created_at": SHIFT_START}) for order in day]
    made = plan_orders(site, day, max_iterations=300)
    assert list(broken_rules(site, day, made)) == []
    ends = {c.order_id: SHIFT_START + timedelta(seconds=c.picks[-1].end) for c in made.containers}
    late = {order.order_id for order in day if ends[order.order_id] > order.due_at}
    assert {order.order_id for order in made.late_orders} == late
    assert len(late) <= simulate(site, day, "earliest-due", Conditions(noise=0)).late_orders


@pytest.mark.parametrize("method", ["auto", "first-come", "pickers", "full"])
@pytest.mark.parametrize("kind", ["two-spare", "two-zones-each", "long-orders"])
def test_every_method_keeps_to_lanes(kind, method):
    site, day = DAYS[kind].lasting(1).generate(1)
    made = plan_orders(site, day[:12], method=method, max_iterations=50)
    assert list(broken_rules(site, day[:12], made)) == []


def test_check_finds_a_container_that_is_picked_from_the_back_of_a_lane():
    site, day = DAYS["morning"].lasting(0.3).generate(1)
    free = [buffer.model_copy(update={"lane": False}) for buffer in site.buffers]
    made = plan_orders(site.model_copy(update={"buffers": tuple(free)}), day, max_iterations=50)
    faults = list(broken_rules(site, day, made))
    assert faults
    assert all("out of reach" in fault for fault in faults)
