"""An order is held by a message or by its status, and nothing more of it is released."""

import pytest

from tests.horizon.floor import cancel, count, order

ONE_AT_A_TIME = {
    "containers": {"max_lines": 1},
    "conveyor": {"loop_seconds": 60, "max_containers": 1},
}


def hold(order_id, **fields):
    return {"type": "hold", "order_id": order_id, **fields}


def resume(order_id, **fields):
    return {"type": "resume", "order_id": order_id, **fields}


def is_held(floor, order_id="1"):
    floor.work(200)
    return floor.statuses[order_id]["hold"] is not None and not floor.picked(order_id)


@pytest.mark.parametrize("hold_comes_first", [False, True])
def test_a_held_order_waits_while_others_go_on(floor, hold_comes_first):
    messages = [order("1", "A1", priority=3), hold("1", reason="Fraud <check>")]
    floor.accept(*(messages[::-1] if hold_comes_first else messages), order("2", "A1"))
    floor.work(7200)
    status = floor.statuses["1"]
    assert (status["state"], status["hold"]) == ("accepted", "Fraud <check>")
    assert (floor.containers("1"), floor.state("2")) == ([], "completed")
    floor.accept(resume("1"))
    assert (floor.outcome("1"), floor.statuses["1"]["hold"]) == (("completed", {"A": 1}), None)


def test_a_hold_lets_the_container_on_the_belt_finish_and_keeps_back_the_others(floor_with):
    floor = floor_with(**ONE_AT_A_TIME)
    floor.issue(order("1", "A1 B1 C1"))
    floor.wait(3)
    floor.accept(hold("1"))
    floor.work(600)
    assert (floor.state("1"), len(floor.containers("1"))) == ("released", 1)
    assert (len(floor.picked("1")), floor.unplanned("1")) == (1, [])
    floor.accept(resume("1"))
    assert floor.outcome("1") == ("completed", {"A": 1, "B": 1, "C": 1})


@pytest.mark.parametrize("go_on", [order("1", "A1"), order("1", "A1", status="paid")])
@pytest.mark.parametrize("status", ["on_hold", "unpaid"])
def test_a_status_holds_an_order_until_it_is_sent_as_open(floor, status, go_on):
    floor.accept(order("1", "A1"), order("1", "A1", status=status))
    assert is_held(floor)
    assert status in floor.statuses["1"]["hold"]
    floor.accept(go_on)
    assert floor.outcome("1") == ("completed", {"A": 1})


@pytest.mark.parametrize(
    "held",
    [
        order("1", "A1", version=1, status="on_hold"),
        order("1", "A2", version=1, status="on_hold"),
        {"order_id": "1", "status": "on_hold"},
    ],
    ids=["same version", "refused change", "no lines"],
)
def test_a_status_holds_an_order_whatever_else_its_message_says(floor, held):
    floor.accept(order("1", "A1", version=1), held)
    assert is_held(floor)


@pytest.mark.parametrize(
    "message", [order("1", "A1"), order("1", "A2", version=2), {"type": "rush", "order_id": "1"}]
)
def test_only_a_resume_ends_a_hold_message(floor, message):
    floor.accept(order("1", "A1"), hold("1"), message)
    assert is_held(floor)


def test_a_resume_ends_the_hold_of_a_status_too(floor):
    floor.accept(order("1", "A1", status="unpaid"), resume("1"))
    assert floor.outcome("1") == ("completed", {"A": 1})


def test_a_hold_that_its_resume_overtook_is_reported_and_holds_nothing(floor):
    floor.accept(order("1", "A1"), resume("1"), hold("1", occurred_at=floor.time(-2)))
    assert floor.outcome("1") == ("completed", {"A": 1})
    assert "A hold was ignored" in floor.statuses["1"]["notes"][-1]


@pytest.mark.parametrize(
    ("stop", "go"),
    [(hold("1"), resume("1")), (order("1", "A1", status="on_hold"), order("1", "A1"))],
    ids=["message", "status"],
)
@pytest.mark.parametrize("slow", ["stop", "go"])
def test_where_a_clock_is_slow_the_hold_wins(floor, stop, go, slow):
    first, second = (go, stop) if slow == "stop" else (stop, go)
    floor.accept(
        belt_stop := {"type": "conveyor_status", "running": False}, order("1", "A1"), first
    )
    floor.wait(20)
    floor.accept(second | {"occurred_at": floor.time(-300)}, belt_stop | {"running": True})
    assert is_held(floor)
    assert slow == "stop" or any("ignored" in note for note in floor.statuses["1"]["notes"])


def test_an_order_that_is_paid_after_its_cancel_is_rejected_with_the_cause(floor):
    floor.accept(order("1", "A1", status="on_hold"))
    floor.wait(60)
    floor.accept(order("1", "A1", status="cancelled"))
    floor.wait(60)
    rejection = floor.refuse(order("1", "A1", status="paid"))
    assert (rejection["reason"], floor.state("1")) == ("already_cancelled", "cancelled")


def test_a_held_order_can_be_cancelled(floor):
    floor.accept(order("1", "A1"), hold("1"), cancel("1"))
    assert floor.outcome("1") == ("cancelled", {})


def test_stock_that_comes_for_a_held_order_is_not_picked_until_it_is_resumed(floor_with):
    floor = floor_with(stock={"wait_seconds": 600})
    floor.accept(order("1", "A1 E2"))
    floor.work(100)
    floor.accept(hold("1"), count("B2-E", 2))
    floor.work(2000)
    assert (floor.state("1"), floor.picked("1")) == ("released", {"A": 1})
    floor.accept(resume("1"))
    assert floor.outcome("1") == ("completed", {"A": 1, "E": 2})


@pytest.mark.parametrize(("lines", "state"), [("A1", "completed"), ("A1 E1", "short")])
def test_a_hold_leaves_the_state_of_an_order_that_has_ended(floor, lines, state):
    floor.accept(order("1", lines))
    floor.work()
    floor.accept(hold("1", reason="Address"))
    assert (floor.state("1"), floor.statuses["1"]["hold"]) == (state, "Address")


def test_a_hold_is_rejected_once_its_order_is_archived_as_completed(floor):
    floor.accept(order("1", "A1"))
    floor.work()
    floor.wait(4000)
    assert floor.refuse(hold("1"))["reason"] == "already_released"


def test_a_line_that_was_held_is_picked_when_it_is_sent_as_open(floor):
    held = order("1", "A1 C2")
    held["lines"][1]["status"] = "on_hold"
    floor.accept(held)
    assert floor.outcome("1") == ("short", {"A": 1})
    floor.wait(7200)
    floor.accept(order("1", "A1 C2"))
    assert floor.outcome("1") == ("completed", {"A": 1, "C": 2})


def test_a_hold_is_no_repeat_of_the_open_order_with_the_same_key(floor):
    message = order("1", "A1", idempotency_key="k")
    floor.accept(message, message | {"status": "on_hold"})
    assert is_held(floor)
