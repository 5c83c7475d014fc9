from dataclasses import replace
from statistics import stdev

import pytest

from opp_stream.simulation.comparison import Comparison, compare
from opp_stream.simulation.estimates import mean, relative_change
from opp_stream.simulation.shift import simulate
from tests.horizon.floor import moment
from tests.simulation.cases import QUICK, order, small_site

SHIFT = simulate(small_site(), [order("1", "A1")], "first-come")


def shifts(*leads, **figures):
    return [replace(SHIFT, mean_lead_seconds=lead, **figures) for lead in leads]


def verdict(planned, ruled, spare=()):
    return Comparison({"planner": planned, "first-come": ruled}, {"first-come": spare}).verdict()


@pytest.mark.parametrize(
    ("lead", "headline", "sentence"),
    [
        (80, "the planner beats first-come", "is 20% shorter (± 3%)."),
        (120, "the planner loses to first-come", "is 20% longer (± 3%)."),
        (97, "no clear difference", "is 3% shorter (± 3%), which may be luck."),
        (100.5, "no clear difference", "is the same, to within 1%."),
    ],
)
def test_one_shift_is_judged_against_the_spread_of_the_rules_shifts(lead, headline, sentence):
    lines = verdict(shifts(lead), shifts(100), shifts(96, 104, 97, 103, 100, 98, 102))
    assert headline in lines[0]
    assert lines[1] == f"The mean lead time {sentence}"
    assert ("--shifts" in lines[-1]) is ("luck" in sentence)


def test_several_shifts_are_judged_in_pairs():
    lines = verdict(shifts(97, 194, 291, 388, 97), shifts(100, 200, 300, 400, 100))
    assert lines[1] == "The mean lead time is 3% shorter (± 1%)."


def test_a_gain_does_not_hide_a_loss_or_unlike_work():
    planned = shifts(*[80] * 4, makespan_seconds=110, orders_short=2)
    lines = verdict(planned, shifts(*[100] * 4, makespan_seconds=100))
    assert "gains in one way and loses in another" in lines[0]
    assert "The makespan is 10% longer (± 0%)." in lines
    assert lines[-1].startswith("Orders short: 2, against 0")


def test_late_orders_are_held_against_the_rule_that_releases_by_due_time():
    belt = {"loop_seconds": 60, "exit_seconds": 40, "max_containers": 1}
    orders = [order(f"{due}", "A1", created_at=moment(0), due_at=moment(due)) for due in (500, 55)]
    comparison = compare(small_site(conveyor=belt, waves=QUICK), orders)
    assert comparison.mean("first-come", "late_orders") == 1
    assert comparison.baseline == "earliest-due"
    assert comparison.verdict()[1] == "Late orders: 0, against 0 when released by due time."


@pytest.mark.parametrize(
    ("late", "lead", "outcome"),
    [
        (90, 60, "the planner loses to release by due time"),
        (10, 120, "the planner beats release by due time"),
        (39, 120, "gains in one way and loses in another"),
    ],
)
def test_late_orders_decide_the_verdict_unless_they_are_nearly_as_many(late, lead, outcome):
    ruled = shifts(*[100] * 4, late_orders=40)
    by_policy = {"planner": shifts(*[lead] * 4, late_orders=late), "earliest-due": ruled}
    lines = Comparison(by_policy, {"earliest-due": ()}, "earliest-due").verdict()
    assert outcome in lines[0]
    assert lines[1] == f"Late orders: {late}, against 40 when released by due time."


def test_there_is_no_verdict_without_a_pick():
    assert compare(small_site(), [order("1", "X1")]).verdict()[0].startswith("No verdict")


def test_the_error_of_a_mean_is_the_usual_one():
    values = [3, 1, 4, 1, 5, 9]
    assert mean(values).error == pytest.approx(stdev(values) / 6**0.5)
    assert relative_change([90], [100]) == (-0.1, None, 1)
