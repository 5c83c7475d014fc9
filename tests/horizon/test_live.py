"""LivePlanner's own contract. What the planner does with each message is tested elsewhere."""

import base64
import json
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from opp_stream import LivePlanner, Order, Site
from opp_stream.solver.rolling import solve_rolling, warm_up
from opp_stream.solver.solve import construct_wave
from tests.compat.shift import START, Shift, order, site_file
from tests.decoding.samples import TOOLS, cloud_event, connect
from tests.schemas.contract import faults

MODES = pytest.mark.parametrize("feedback", ["none", "confirm"])


def site(feedback="none", **waves):
    waves = {"window_seconds": 2, "solve_seconds": 0.1} | waves
    return Site.model_validate(site_file(feedback) | {"waves": waves})


def after(seconds):
    return START + timedelta(seconds=seconds)


def run(planner, until):
    published = []
    while planner.wake_at and planner.wake_at <= until:
        published += planner.step(planner.wake_at)
    return published


def of_type(published, kind):
    return [message for message in published if message["type"] == kind]


def outcome(*messages, feedback="none"):
    """The units issued of each product, and the last state of each order."""
    planner = LivePlanner(site(feedback))
    published = planner.step(START, messages) + run(planner, after(100))
    picks = {pick["instruction_id"]: pick for pick in of_type(published, "pick")}
    return (
        {pick["sku"]: pick["quantity"] for pick in picks.values() if pick["state"] != "withdrawn"},
        {status["order_id"]: status["state"] for status in of_type(published, "order_status")},
    )


def test_an_order_is_picked_by_following_wake_at_until_nothing_is_left():
    planner = LivePlanner(site())
    assert (planner.wake_at, planner.step(START), planner.wake_at) == (None, [], None)
    published = planner.step(START, [order("1", "A2 C1")]) + run(planner, after(30 * 86_400))
    states = [status["state"] for status in of_type(published, "order_status")]
    assert list(dict.fromkeys(states)) == ["accepted", "released", "completed"]
    assert planner.wake_at is None


@MODES
def test_all_that_it_returns_is_json_that_fits_the_schemas(feedback):
    planner = LivePlanner(site(feedback))
    published = planner.step(START, [order("1", "A2 X1"), {}]) + run(planner, after(60))
    assert json.loads(json.dumps(published)) == published
    assert {m["type"] for m in published} >= {"order_status", "wave", "release", "pick", "rejected"}
    assert [fault for m in published for fault in faults(m["type"], m)] == []


@MODES
def test_wake_at_is_always_after_the_last_step(feedback):
    planner, at = LivePlanner(site(feedback)), START
    for number in range(40):
        planner.step(at, [order(str(number), "A1 C1")] if number % 4 == 0 else [])
        assert planner.wake_at > at
        at = min(planner.wake_at, at + timedelta(seconds=1.234567))


@MODES
def test_a_late_step_returns_what_punctual_steps_would_have(feedback):
    punctual, late = (LivePlanner(site(feedback, max_iterations=20)) for _ in range(2))
    for planner in punctual, late:
        planner.step(START, [order("1", "A2 C1"), order("2", "B1 D1")])
    expected = of_type(run(punctual, after(90)), "pick")
    assert expected
    assert of_type(late.step(after(90)), "pick") == expected


@pytest.mark.parametrize("solve_seconds", [0.05, 0.1, 0.25, 3])
def test_an_answer_arrives_within_solve_seconds_however_long_it_took(solve_seconds):
    def slow(wave, method, time_limit):
        return replace(construct_wave(wave), solve_seconds=60)

    planner = LivePlanner(site(solve_seconds=solve_seconds), solver=slow)
    planner.step(START, [order("1", "A1")])
    (wave,) = of_type(planner.step(after(2 + solve_seconds)), "wave")
    assert datetime.fromisoformat(wave["closed_at"]) == after(2)


def test_in_a_repeatable_run_a_lookahead_answers_as_soon_as_the_services_does():
    is_lookahead = []

    def noting(wave, method, time_limit):
        is_lookahead.append(wave.floor.between_waves)
        return solve_rolling(wave, method, time_limit)

    assert warm_up()
    planner = LivePlanner(site("confirm", solve_seconds=5, max_iterations=20), solver=noting)
    at = START
    planner.step(at, [order("1", "A2 C1"), order("2", "B1 D1")])
    while not any(is_lookahead):
        at = planner.wake_at
        assert at < after(120)
        planner.step(at)
    assert planner.wake_at == at + timedelta(seconds=0.2)


@pytest.mark.parametrize(
    "at", [datetime(2026, 3, 2, 9), after(-1), 1772452800, "2026-03-02T09:00Z"]
)
def test_a_time_that_is_naive_or_goes_back_is_refused_and_nothing_is_taken(at):
    planner = LivePlanner(site())
    planner.step(START)
    with pytest.raises(ValueError, match=r"time zone|cannot go back"):
        planner.step(at, [order("1", "A1")])
    assert planner.step(after(60)) == []


def test_the_repeated_hour_of_autumn_does_not_go_back():
    planner, warsaw = LivePlanner(site()), ZoneInfo("Europe/Warsaw")
    planner.step(datetime(2026, 10, 25, 2, 59, 59, tzinfo=warsaw), [order("1", "A1")])
    published = planner.step(datetime(2026, 10, 25, 2, 0, 30, tzinfo=warsaw, fold=1))
    assert of_type(published, "wave")[0]["closed_at"] == "2026-10-25T01:00:01Z"


@pytest.mark.parametrize("messages", [order("1", "A1"), "{}", [order("1", "A1"), {"x": object()}]])
def test_what_is_no_list_of_json_values_is_refused_and_nothing_is_taken(messages):
    planner = LivePlanner(site())
    with pytest.raises(TypeError):
        planner.step(START, messages)
    assert planner.step(after(60)) == []


@pytest.mark.parametrize(
    ("message", "reason", "topic"),
    [
        ({"order_id": "2"}, "invalid", "opp.orders"),
        ([1, 2], "malformed", "opp.orders"),
        (order("\ud800", "A1"), "malformed", "opp.orders"),
        (order("2", "A1", site="dc2"), "unknown_site", "opp.orders"),
        ({"type": "stock_changed", "location": "B1-A"}, "invalid", "opp.floor"),
        (
            {"type": "stock_changed", "location": "?!", "quantity": 1},
            "unknown_reference",
            "opp.floor",
        ),
    ],
)
def test_a_bad_message_is_rejected_and_the_next_is_taken(message, reason, topic):
    published = LivePlanner(site()).step(START, [message, order("1", "A1")])
    (rejected,) = of_type(published, "rejected")
    assert (rejected["reason"], rejected["topic"]) == (reason, topic)
    assert json.loads(base64.b64decode(rejected["value_base64"])) == message
    assert [status["order_id"] for status in of_type(published, "order_status")] == ["1"]


def test_a_message_may_be_bytes_or_an_order_or_hold_datetimes():
    messages = (
        json.dumps(order("1", "A1")).encode("utf-16"),
        Order.model_validate(order("2", "B2")),
        order("3", "C3", due_at=datetime(2026, 3, 3, tzinfo=UTC)),
        None,
    )
    assert outcome(*messages) == ({"A": 1, "B": 2, "C": 3}, dict.fromkeys("123", "completed"))


@pytest.mark.parametrize("tool", TOOLS)
def test_a_captured_row_is_picked_unless_it_is_deleted(tool):
    kept, gone = order(" 1 ", "A2"), order("2", "B1")
    messages = TOOLS[tool](kept), TOOLS[tool](gone), TOOLS[tool](gone, deleted=True)
    assert outcome(*messages) == ({"A": 2}, {"1": "completed", "2": "cancelled"})


def test_a_floor_event_in_an_envelope_reaches_the_floor():
    count = cloud_event("com.wms.stock-changed", {"location": "B2-E", "quantity": 9})
    assert outcome(count, connect(order("1", "E9"))) == ({"E": 9}, {"1": "completed"})


@MODES
def test_a_restored_planner_wakes_at_once_and_goes_on(feedback):
    first = LivePlanner(site(feedback))
    first.step(START, [order("1", "A2")])
    second = LivePlanner(site(feedback), LivePlanner(site(feedback), first.records).records)
    assert second.wake_at == START
    picks = of_type(run(second, after(60)), "pick")
    assert len({pick["instruction_id"] for pick in picks}) == 1


def test_it_loads_no_kafka_client():
    program = "import sys; from opp_stream import LivePlanner; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"faust", "aiokafka", "aiohttp"}.isdisjoint(loaded)


@MODES
@pytest.mark.parametrize(
    ("message", "state", "to_put_back"),
    [
        ({"type": "cancel", "order_id": "1", "if_unfinished": True}, "cancelled", ["A"]),
        (order("1", "A2 C1", status="shipped"), "completed", []),
    ],
)
def test_goods_go_back_after_a_cancel_but_not_after_shipping(feedback, message, state, to_put_back):
    shift = Shift(site_file(feedback))
    shift.send(order("1", "A2 C1"))
    shift.work(until=lambda: shift.all("pick", state="done"))
    shift.send(message)
    shift.work(60)
    (status,) = shift.all("order_status")
    assert (status["state"], [units["sku"] for units in status["picked"]]) == (state, to_put_back)
