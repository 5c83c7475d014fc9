"""A line keeps its identity through edits, and cancels follow it in whatever order they come."""

import pytest

from tests.horizon.floor import belt, cancel, confirmation, order, started


def with_ids(message, ids):
    lines = zip(message["lines"], ids, strict=True)
    return message | {"lines": [line | {"line_id": name} for line, name in lines]}


def sent_in_turn(floor, *messages, pause=1):
    """Stamps the messages a second apart, and gives them for sending in any order."""
    stamped = [m | {"occurred_at": floor.time(n * pause)} for n, m in enumerate(messages)]
    floor.accept(belt(False))
    floor.wait(len(messages) * pause)
    return stamped


def deliver(floor, messages, pause):
    for message in messages:
        floor.send(message)
        floor.wait(pause)
    floor.accept(belt(True))


def test_ids_and_attributes_come_back(floor):
    message = with_ids(order("1", "A2 E1 B1", attributes={"carrier": "DHL"}), "xyz")
    first, _ = floor.issue(message)
    floor.confirm(first, 3)
    floor.work()
    status = floor.statuses["1"]
    assert {pick["sku"]: pick["line_id"] for pick in floor.picks.values()} == {"A": "x", "B": "z"}
    assert [entry["line_id"] for entry in status["picked"] + status["unplanned"]] == ["x", "y"]
    assert status["attributes"] == {"carrier": "DHL"}


def test_new_attributes_need_no_new_version(floor):
    floor.accept(order("1", "A1", version=1), order("1", "A1", version=1, attributes={"door": "4"}))
    assert floor.statuses["1"]["attributes"] == {"door": "4"}


@pytest.mark.parametrize("lines", ["A1 A5", "A2 A4", "A6", "A3 A2 A1"])
def test_picked_units_follow_their_product(floor, lines):
    five = next(pick for pick in floor.issue(order("1", "A5 A1 C1")) if pick["quantity"] == 5)
    floor.accept(confirmation(five), order("1", f"{lines} C1", version=2))
    assert (floor.outcome("1"), floor.put_back("1")) == (("completed", {"A": 6, "C": 1}), [])


def test_picked_units_follow_their_id(floor):
    picks = floor.issue(with_ids(order("1", "A5 A1 C1"), "xyz"))
    floor.accept(confirmation(next(pick for pick in picks if pick["line_id"] == "x")))
    floor.accept(with_ids(order("1", "C1 A5 A7", version=2), "zyx"))
    floor.work()
    assert floor.picked("1", by="line_id") == {"x": 7, "y": 5, "z": 1}
    assert floor.picked("1", by="line") == {3: 7, 2: 5, 1: 1}


@pytest.mark.parametrize("ids", ["12", "xy"])
def test_picked_units_follow_their_product_where_ids_are_given_out_anew(floor, ids):
    _, second, _ = floor.issue(with_ids(order("1", "A1 B5 C1"), "123"))
    floor.accept(confirmation(second), with_ids(order("1", "B5 C1"), ids))
    assert (floor.outcome("1")[1]["B"], dict(floor.put_back("1")).get("B")) == (5, None)


@pytest.mark.parametrize("named", [{"line": 1}, {"line_id": "x"}])
@pytest.mark.parametrize("when", ["before the order", "before release", "after release"])
def test_a_cancel_may_take_some_units_off_a_line(floor, named, when):
    message = with_ids(order("1", "C3 A1"), "xy")
    steps = [message, cancel("1", quantity=1, occurred_at=floor.time(), **named)]
    if when == "after release":
        floor.issue(steps.pop(0))
    floor.accept(*(steps[::-1] if when == "before the order" else steps), steps[-1], message)
    assert floor.outcome("1") == ("completed", {"C": 2, "A": 1})


def test_a_second_cancel_of_some_units_needs_a_time_or_a_key_of_its_own(floor):
    unit = cancel("1", line=1, quantity=1)
    floor.accept(order("1", "A5"), unit, unit)
    assert "taken as a repeat" in floor.statuses["1"]["notes"][0]
    floor.accept(unit | {"idempotency_key": "k"}, unit | {"occurred_at": floor.time()})
    assert floor.outcome("1") == ("completed", {"A": 2})


def test_a_quantity_without_a_line_cancels_nothing_of_an_order_with_several(floor):
    floor.accept(order("1", "A3 C1"), order("2", "A3"), cancel("2", quantity=1))
    assert floor.refuse(cancel("1", quantity=1))["reason"] == "invalid"
    assert floor.refuse(cancel("1", line_id="x"))["reason"] == "unknown_reference"
    assert [floor.outcome(name)[1] for name in "12"] == [{"A": 3, "C": 1}, {"A": 2}]


HISTORIES = {
    "a line is cancelled and left out": (
        [order("1", "A1 B1 C1"), cancel("1", line=1), order("1", "B1 C1")],
        {"B": 1, "C": 1},
    ),
    "a cancelled line moves": (
        [order("1", "A1 B1 C1"), cancel("1", line=2), order("1", "B1 C1")],
        {"C": 1},
    ),
    "an edit without a version revives nothing": (
        [order("1", "A1 B1"), cancel("1", line=2), order("1", "A1 B1", priority=1)],
        {"A": 1},
    ),
    "a higher version revives a line": (
        [order("1", "A1 B1"), cancel("1", line=2), order("1", "A1 B1", version=2)],
        {"A": 1, "B": 1},
    ),
    "a higher version revives the order": (
        [order("1", "A1", version=1), cancel("1"), order("1", "A2", version=2)],
        {"A": 2},
    ),
    "the order takes in a cancel of some units": (
        [order("1", "A3"), cancel("1", line=1, quantity=1), order("1", "A2")],
        {"A": 2},
    ),
    "a cancel follows an edit": (
        [order("1", "A1 B1"), order("1", "B1 C1 A1"), cancel("1", line=2)],
        {"A": 1, "B": 1},
    ),
    "the sender numbers its ids anew": (
        [
            with_ids(order("1", "A1 B1 C1"), "123"),
            cancel("1", line_id="2"),
            with_ids(order("1", "B1 C1"), "12"),
        ],
        {"C": 1},
    ),
    "a cancel by id": (
        [
            with_ids(order("1", "A1 A2"), "xy"),
            cancel("1", line_id="x"),
            with_ids(order("1", "A2 A1 B1"), "yxz"),
        ],
        {"A": 2, "B": 1},
    ),
}


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("arrival", [(0, 1, 2), (0, 2, 1), (0, 1, 2, 1), (0, 1, 2, 0)])
@pytest.mark.parametrize("pause", [0, 600])
def test_a_history_gives_the_same_picks_in_any_order(floor, history, arrival, pause):
    messages, picked = HISTORIES[history]
    messages = sent_in_turn(floor, *messages)
    deliver(floor, [messages[n] for n in arrival], pause)
    assert floor.outcome("1") == ("completed", picked)


def test_a_line_that_stays_cancelled_is_noted(floor):
    floor.accept(order("1", "A1 B1"), cancel("1", line=2), order("1", "A1 B1", priority=1))
    assert "Line 2 had been cancelled" in floor.statuses["1"]["notes"][0]


def test_a_cancel_from_a_slow_clock_counts_after_a_new_version(floor):
    deliver(floor, sent_in_turn(floor, order("1", "C1"), order("1", "C2", version=2)), 5)
    floor.accept(cancel("1", occurred_at=floor.time(-300)))
    assert floor.outcome("1") == ("cancelled", {})


@pytest.mark.parametrize(
    "loser", [order("1", "B1", version=2), cancel("1", version=2)], ids=["version", "cancel"]
)
def test_a_message_for_an_older_version_leaves_a_note(floor, loser):
    floor.accept(order("1", "A1", version=3), loser)
    assert floor.outcome("1") == ("completed", {"A": 1})
    assert "ignored" in floor.statuses["1"]["notes"][0]
    floor.wait(4000)
    assert floor.refuse(loser)["reason"] == "overtaken"


def test_a_pick_that_is_in_hand_says_how_much_is_still_wanted(floor_with):
    floor = floor_with(feedback="confirm")
    (pick,) = floor.issue(order("1", "A5"))
    floor.reach(pick)
    floor.accept(started(pick), order("1", "A2", version=2))
    assert [(p["quantity"], p["wanted_quantity"]) for p in floor.open_picks()] == [(5, 2)]
    floor.accept(confirmation(pick, 2))
    assert (floor.state("1"), floor.put_back("1"), floor.alerts) == ("completed", [], {})
    assert floor.picks[pick["instruction_id"]]["wanted_quantity"] == 2


def test_an_order_that_needs_too_many_containers_is_refused(floor_with):
    floor = floor_with(containers={"max_litres": 1}, products=[{"sku": "A", "litres": 1}])
    rejection = floor.refuse(order("1", "A9999 " * 100))
    assert (rejection["reason"], "1,000" in rejection["detail"]) == ("too_large", True)
