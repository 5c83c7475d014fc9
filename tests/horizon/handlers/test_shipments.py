"""Units leave an order's account when they are shipped, put back or lost."""

import pytest

from tests.horizon.floor import cancel, count, location, order, sign_on

each_pause = pytest.mark.parametrize("pause", [100, 7200], ids=["recent", "archived"])


def shipped(units, ordered=10, **fields):
    lines = [{"sku": "E", "quantity": ordered, "qty_shipped": units}]
    return {"order_id": "1", "lines": lines, **fields}


def put_back(**fields):
    return {"type": "put_back", "order_id": "1", **fields}


RETRY = {"type": "retry", "order_id": "1"}


@each_pause
@pytest.mark.parametrize("version", [None, 1, 2])
def test_what_is_left_after_a_shipment_is_picked_once(floor, pause, version):
    floor.accept(count("B2-E", 4), shipped(0, version=version and 1))
    assert floor.outcome("1") == ("short", {"E": 4})
    floor.wait(pause)
    floor.accept(count("B2-E", 50))
    for _ in range(3):
        floor.accept(shipped(4, version=version))
        assert (floor.outcome("1"), floor.put_back("1")) == (("completed", {"E": 10}), [])
        floor.wait(pause)


def test_units_that_were_shipped_before_the_order_came_are_not_picked(floor):
    floor.accept(count("B2-E", 50))
    for units in (4, 4, 7, 7):
        floor.accept(shipped(units))
        assert (floor.outcome("1"), floor.put_back("1")) == (("completed", {"E": 6}), [])


def test_shipped_units_are_not_to_be_put_back_when_the_rest_is_cancelled(floor_with):
    floor = floor_with(stock={"wait_seconds": 9000})
    floor.accept(count("B2-E", 5), shipped(0))
    floor.work(200)
    floor.accept(shipped(4), cancel("1"))
    assert floor.put_back("1") == [("E", 1)]


def test_a_sending_that_forgets_a_shipment_gets_nothing_picked_twice(floor_with):
    floor = floor_with(stock={"wait_seconds": 9000})
    floor.accept(count("B2-E", 4), shipped(0))
    floor.work(200)
    floor.accept(shipped(4), shipped(0), count("B2-E", 50))
    assert floor.outcome("1") == ("completed", {"E": 10})


@pytest.mark.parametrize("changed", [False, True])
def test_an_order_is_remembered_for_as_long_as_it_is_sent(floor, changed):
    floor.accept(order("1", "A1"))
    for _ in range(20):
        floor.work()
        floor.wait(86_400)
        floor.send(order("1", "A1", priority=int(changed)))
    assert floor.outcome("1") == ("completed", {"A": 1})


def test_a_new_order_that_is_called_finished_gets_a_status_that_says_so(floor):
    floor.accept(order("1", "A1", state="done"), order("1", "A1", state="done"))
    assert floor.outcome("1") == ("cancelled", {})
    assert ("done" in floor.statuses["1"]["notes"][0], len(floor.log)) == (True, 1)


@each_pause
def test_units_that_were_put_back_are_picked_again_for_a_new_version(floor, pause):
    first, _ = floor.issue(order("1", "A5 C1"))
    floor.confirm(first)
    floor.accept(cancel("1"))
    floor.wait(pause)
    assert floor.statuses["1"]["picked"][0]["location"] == "B1-A"
    floor.accept(put_back())
    assert (floor.state("1"), floor.put_back("1")) == ("cancelled", [])
    assert floor.refuse(put_back())["reason"] == "invalid"
    floor.accept(order("1", "A5 C1", version=2))
    assert floor.outcome("1") == ("completed", {"A": 10, "C": 1})
    assert floor.left("A") == {"B1-A": 95}


def test_a_put_back_may_name_a_line_and_leaves_what_is_wanted(floor):
    for pick in floor.issue(order("1", "A5 B1")):
        floor.confirm(pick, pick["quantity"] + 2)
    floor.accept(put_back(line=1))
    assert (floor.state("1"), floor.put_back("1")) == ("completed", [("B", 2)])
    assert (floor.left("A"), floor.left("B")) == ({"B1-A": 95}, {"B2-B": 97})


def test_units_that_are_put_back_serve_an_order_that_waits_for_them(floor_with):
    floor = floor_with({"B1-A": 5}, stock={"wait_seconds": 600})
    first, _ = floor.issue(order("1", "A5 C1"))
    floor.confirm(first)
    floor.accept(cancel("1"), order("2", "A5"))
    floor.work(30)
    floor.accept(put_back())
    assert floor.outcome("2") == ("completed", {"A": 5})


def test_a_put_back_to_a_location_that_is_gone_is_noted(floor):
    first, _ = floor.issue(order("1", "A5 C1"))
    floor.confirm(first)
    floor.accept(cancel("1"), location("B1-A", retired=True), put_back())
    assert (floor.put_back("1"), "'B1-A'" in floor.statuses["1"]["notes"][0]) == ([], True)


def test_a_ship_complete_order_that_was_put_back_is_retried_whole(floor):
    first, second = floor.issue(order("1", "A1 B5", ship_complete=True))
    floor.confirm(first)
    floor.confirm(second, 2)
    floor.work()
    floor.wait(100)
    floor.accept(put_back())
    assert floor.unplanned("1") == [(1, 1, "ship_complete"), (2, 5, "insufficient_stock")]
    floor.accept(count("B2-B", 9), RETRY)
    assert (floor.outcome("1"), floor.put_back("1")) == (("completed", {"A": 2, "B": 7}), [])


@each_pause
@pytest.mark.parametrize("lines", ["A1 E5", "E5"])
def test_a_retry_picks_what_a_short_order_lacks(floor, pause, lines):
    floor.accept(order("1", lines))
    state, before = floor.outcome("1")
    floor.wait(pause)
    floor.accept(RETRY)
    assert floor.outcome("1") == ("short", before) == (state, before)
    assert "found none" in floor.statuses["1"]["notes"][0]
    floor.accept(count("B2-E", 30), RETRY)
    assert floor.outcome("1") == ("completed", before | {"E": 5})
    assert floor.refuse(RETRY)["reason"] == "already_released"


@pytest.mark.parametrize("stop", [cancel("1"), order("1", "E5", status="shipped")])
def test_a_retry_brings_no_stopped_order_back(floor, stop):
    assert floor.refuse(RETRY)["reason"] == "unknown_reference"
    floor.accept(order("1", "E5"))
    floor.work()
    floor.accept(stop, count("B2-E", 30))
    assert floor.refuse(RETRY)["reason"] == "already_cancelled"


@pytest.mark.parametrize(
    ("lost", "picked", "note"), [(False, 5, "Join its goods"), (True, 10, "lost with its goods")]
)
def test_the_goods_of_a_cleared_container_count_unless_they_are_lost(floor, lost, picked, note):
    first, second = floor.issue(order("1", "A5 C1"))
    floor.confirm(first)
    floor.accept({"type": "container_cleared", "container_id": first["container_id"], "lost": lost})
    assert floor.picks[second["instruction_id"]]["cause"] == "cleared"
    assert (floor.outcome("1"), floor.put_back("1")) == (("completed", {"A": picked, "C": 1}), [])
    assert note in floor.statuses["1"]["notes"][0]
    assert floor.containers("1")[-1]["parts"] == (1 if lost else 2)
    assert floor.left("A") == {"B1-A": 100 - picked}


def test_a_completed_order_whose_container_is_lost_is_picked_again(floor):
    (pick,) = floor.issue(order("1", "A5"))
    floor.work()
    floor.wait(300)
    floor.accept({"type": "container_cleared", "container_id": pick["container_id"], "lost": True})
    assert floor.outcome("1") == ("completed", {"A": 10})


def test_only_so_many_pickers_can_be_added(floor_with):
    floor = floor_with(limits={"added_pickers": 2})
    floor.accept(sign_on("a", "B1"), sign_on("b", "B1"), sign_on("a", "B2"), sign_on("P1", "B2"))
    assert floor.refuse(sign_on("c", "B1"))["reason"] == "too_large"


@each_pause
@pytest.mark.parametrize(
    ("late", "is_retried"),
    [
        (cancel("1"), False),
        (cancel("1", line=2), False),
        (order("1", "A1 E5", status="cancelled"), False),
        (order("1", "A1 E1"), False),
        (order("1", "E5"), True),
        (cancel("1", line=1), True),
    ],
)
def test_a_retry_picks_nothing_that_was_cancelled_too_late(floor, pause, late, is_retried):
    floor.accept(order("1", "A1 E5"))
    floor.work()
    floor.wait(pause)
    floor.send(late, count("B2-E", 30))
    assert (floor.send(RETRY) == []) == is_retried
    assert floor.outcome("1")[1].get("E") == (5 if is_retried else None)


@each_pause
def test_a_back_order_is_picked_when_it_is_listed_after_the_refill(floor, pause):
    floor.accept(count("B2-E", 4), shipped(0))
    for message in (shipped(4), shipped(4), count("B2-E", 50)):
        assert floor.outcome("1") == ("short", {"E": 4})
        floor.wait(pause)
        floor.accept(message)
    floor.accept(shipped(4))
    assert floor.outcome("1") == ("completed", {"E": 10})


@each_pause
def test_units_whose_shipment_is_taken_back_are_picked(floor, pause):
    floor.accept(count("B2-E", 50), shipped(4))
    floor.work()
    floor.wait(pause)
    floor.accept({"order_id": "1", "lines": [{"sku": "E", "quantity": 10}]})
    assert floor.outcome("1") == ("completed", {"E": 6})
    floor.accept(shipped(1))
    assert floor.outcome("1") == ("completed", {"E": 9})


@each_pause
def test_lines_in_another_order_are_no_change(floor, pause):
    floor.accept(order("1", "A1 B2", version=1), order("1", "B2 A1", version=1))
    floor.work()
    floor.wait(pause)
    floor.accept(order("1", "A1 B2", version=1))
    assert floor.outcome("1") == ("completed", {"A": 1, "B": 2})
