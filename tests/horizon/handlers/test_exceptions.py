import pytest

from tests.horizon.floor import (
    Floor,
    belt,
    cancel,
    confirmation,
    count,
    moment,
    order,
    presence,
    seconds,
    site_file,
)

pytestmark = pytest.mark.parametrize("feedback", ["none", "confirm"])

TWO_AT_B1 = [
    {"id": "P1", "buffers": ["B1"]},
    {"id": "P2", "buffers": ["B2"]},
    {"id": "P3", "buffers": ["B3"]},
    {"id": "P4", "buffers": ["B1"]},
]


def under_way(site, *orders):
    floor = Floor(site)
    picks = floor.issue(*orders)
    floor.wait(15)
    return floor, picks


def shortfalls(floor, order_id):
    return [(rest["quantity"], rest["reason"]) for rest in floor.statuses[order_id]["unplanned"]]


@pytest.mark.parametrize(("found", "line"), [(0, "D5"), (2, "D5+")])
def test_the_rest_of_a_short_pick_comes_from_elsewhere(feedback, found, line):
    floor, (pick,) = under_way(site_file(feedback), order("1", line))
    floor.accept(confirmation(pick, found))
    (rest,) = floor.open_picks()
    assert (rest["quantity"], rest["replaces"]) == (5 - found, pick["instruction_id"])
    assert rest["location"] != pick["location"]
    assert floor.release_of("1")["route"] == [rest["buffer"]]
    floor.work()
    assert floor.state("1") == "completed"


def test_lots_do_not_mix_after_a_short_pick(feedback):
    floor, (pick,) = under_way(site_file(feedback), order("1", "D5"))
    floor.accept(confirmation(pick, 2))
    floor.work()
    assert (floor.state("1"), shortfalls(floor, "1")) == ("short", [(3, "insufficient_stock")])


def test_a_location_behind_the_container_costs_a_lap(feedback):
    floor = Floor(site_file(feedback))
    floor.accept(count("B1-D", 0))
    (pick,) = floor.issue(order("1", "D1"))
    floor.accept(count("B1-D", 9))
    floor.wait(35)
    floor.accept(confirmation(pick, 0))
    left = seconds(floor.picks[pick["instruction_id"]]["end_at"])
    assert seconds(floor.open_picks()[0]["start_at"]) == left + 40


def test_others_who_counted_on_an_empty_location_are_sent_elsewhere(feedback):
    floor = Floor(site_file(feedback))
    floor.accept(count("B3-D", 0))
    first, second = floor.issue(order("1", "D1"), order("2", "D1"))
    floor.accept(count("B3-D", 9))
    floor.accept(confirmation(first, 0))
    assert floor.picks[second["instruction_id"]]["state"] == "withdrawn"
    assert [pick["location"] for pick in floor.open_picks()] == ["B3-D", "B3-D"]


def test_a_low_count_takes_the_stock_from_the_least_urgent(feedback):
    floor = Floor(site_file(feedback))
    floor.issue(order("usual", "C4"))
    floor.issue(order("urgent", "C4", priority=1))
    floor.accept(count("B3-C", 5))
    assert {p["order_id"]: p["quantity"] for p in floor.open_picks()} == {"urgent": 4, "usual": 1}


def test_a_count_includes_the_picks_before_it_and_no_others(feedback):
    floor = Floor(site_file(feedback))
    floor.accept(order("1", "A4"))
    floor.work()
    floor.accept(count("B1-A", 10, occurred_at=moment(1)))
    assert "later time" in floor.refuse(count("B1-A", 77, occurred_at=moment(0)))["detail"]
    floor.issue(order("2", "A10"))
    assert shortfalls(floor, "2") == [(4, "insufficient_stock")]


def test_a_colleague_takes_over_from_a_picker_who_leaves(feedback):
    floor = Floor(site_file(feedback, pickers=TWO_AT_B1))
    (old,) = floor.issue(order("1", "A1"))
    floor.accept(presence(old["picker"], False))
    (new,) = floor.open_picks()
    assert {old["picker"], new["picker"]} == {"P1", "P4"}
    assert (new["replaces"], new["location"]) == (old["instruction_id"], old["location"])


def test_confirming_a_withdrawn_instruction_withdraws_its_replacement(feedback):
    floor, (old,) = under_way(site_file(feedback, pickers=TWO_AT_B1), order("1", "A60"))
    floor.accept(presence(old["picker"], False))
    floor.accept(confirmation(old))
    assert [pick["state"] for pick in floor.picks.values()] == ["done", "withdrawn"]
    assert floor.state("1") == "completed"
    floor.issue(order("2", "A60"))
    assert shortfalls(floor, "2") == [(20, "insufficient_stock")]


def test_work_moves_to_another_location_when_its_buffer_is_left_empty(feedback):
    floor = Floor(site_file(feedback))
    (old,) = floor.issue(order("1", "D1"))
    floor.accept(presence(old["picker"], True, buffers=["B2"]))
    assert {old["buffer"], floor.open_picks()[0]["buffer"]} == {"B1", "B3"}


def test_orders_wait_visibly_for_a_picker_on_a_break(feedback, effects):
    floor = Floor(site_file(feedback))
    floor.issue(order("frozen", "B1 C1"))
    floor.accept(presence("P2", False), order("new", "B1"))
    floor.wait(2000)
    waiting = [
        (s["state"], s["waiting_for"], s["stuck"], s["expected_at"])
        for s in floor.statuses.values()
    ]
    assert waiting == [("released", ["B2"], False, None), ("accepted", ["B2"], False, None)]
    floor.accept(presence("P2", True))
    assert min(seconds(pick["start_at"]) for pick in floor.open_picks()) >= 2000
    floor.work()
    assert effects.outcomes["completed"] == 2


def test_picks_wait_while_their_picker_is_at_another_buffer(feedback):
    floor = Floor(site_file(feedback))
    floor.issue(order("1", "A1 B1"))
    floor.accept(presence("P1", True, buffers=["B3"]))
    floor.wait(200)
    floor.accept(presence("P1", True, buffers=["B1"]))
    assert [seconds(pick["start_at"]) >= 200 for pick in floor.open_picks()] == [True, True]


@pytest.mark.parametrize(
    "exception",
    [
        cancel("1"),
        presence("P1", False),
        count("B1-D", 0),
    ],
    ids=lambda event: event["type"],
)
def test_units_confirmed_ahead_of_the_plan_stay_picked(feedback, exception):
    floor = Floor(site_file(feedback))
    floor.accept(count("B3-D", 0))
    early, _ = floor.issue(order("1", "D5 C1"))
    floor.accept(count("B3-D", 9))
    floor.accept(confirmation(early))
    floor.wait(1)
    floor.accept(exception)
    floor.wait(30)
    picks = [pick for pick in floor.picks.values() if pick["sku"] == "D"]
    assert [(pick["state"], pick["picked_quantity"]) for pick in picks] == [("done", 5)]


def test_an_older_picker_status_changes_nothing(feedback):
    floor = Floor(site_file(feedback))
    floor.accept(presence("P1", True, occurred_at=moment(0)))
    assert "later time" in floor.refuse(presence("P1", False, occurred_at=moment(-0.1)))["detail"]
    assert floor.issue(order("1", "A1"))[0]["picker"] == "P1"


def test_a_stop_of_the_conveyor_holds_everything_for_its_length(feedback, effects):
    floor = Floor(site_file(feedback))
    (pick,) = floor.issue(order("1", "C1"))
    floor.wait(5)
    floor.accept(belt(False), order("2", "A1"))
    floor.wait(600)
    assert (floor.open_picks(), floor.release_of("2")) == ([pick], None)
    assert floor.statuses["1"]["expected_at"] is None
    floor.accept(belt(True))
    assert seconds(floor.open_picks("1")[0]["start_at"]) == pytest.approx(
        seconds(pick["start_at"]) + 600
    )
    floor.work()
    assert effects.outcomes["completed"] == 2


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (presence("P9", False), "unknown_reference"),
        (presence("P1", True, buffers=["B9"]), "unknown_reference"),
        (count("nowhere", 1), "unknown_reference"),
    ],
)
def test_an_event_that_makes_no_sense_is_refused(feedback, event, reason):
    assert Floor(site_file(feedback)).refuse(event)["reason"] == reason


def test_the_rest_of_a_short_pick_from_the_next_bin_pays_for_no_second_visit(feedback):
    site = site_file(feedback, {"B1-A": 1}, pick_time={"line_seconds": 10, "visit_seconds": 2})
    site["locations"].append({"id": "next bin", "sku": "A", "buffer": "B1"})
    floor = Floor(site)
    (pick,) = floor.issue(order("1", "A1"))
    floor.confirm(pick, 0)
    (rest,) = floor.open_picks()
    assert seconds(rest["end_at"]) - seconds(rest["start_at"]) == pytest.approx(10, abs=0.5)


def test_a_colleague_who_takes_over_during_a_stop_pays_for_no_second_visit(feedback):
    pick_time = {"line_seconds": 10, "visit_seconds": 2}
    floor = Floor(site_file(feedback, pickers=TWO_AT_B1, pick_time=pick_time))
    first, second = floor.issue(order("1", "A1 A1"))
    floor.confirm(first)
    floor.wait(3)
    floor.accept(presence(second["picker"], False))
    (new,) = floor.open_picks()
    assert seconds(new["end_at"]) - seconds(new["start_at"]) == pytest.approx(10, abs=0.5)
