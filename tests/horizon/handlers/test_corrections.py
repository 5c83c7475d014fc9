"""People correct themselves, scan the wrong thing, and send a message twice."""

import pytest

from tests.horizon.floor import cancel, confirmation, count, order, presence, seen, started

TWO_AT_B1 = [{"id": f"P{n}", "buffers": [f"B{b}"]} for n, b in [(1, 1), (2, 2), (3, 3), (4, 1)]]


@pytest.mark.parametrize("shelf", [100, None])
def test_a_correction_upwards_completes_the_order_and_restores_the_shelf(floor_with, shelf):
    floor = floor_with({"B1-A": shelf})
    (pick,) = floor.issue(order("1", "A12"))
    floor.confirm(pick, 1)
    floor.wait(3)
    floor.accept(confirmation(pick, 12))
    assert floor.outcome("1") == ("completed", {"A": 12})
    assert (floor.alerts["B1-A"]["state"], floor.alerts["B1-A"]["recount"]) == ("ok", False)
    assert floor.left("A") == {"B1-A": 88 if shelf else 9999}


def test_a_correction_withdraws_what_was_issued_to_make_up_for_the_mistake(floor):
    (pick,) = floor.issue(order("1", "D12+"))
    floor.confirm(pick, 1)
    assert [rest["quantity"] for rest in floor.open_picks()] == [11]
    floor.accept(confirmation(pick, 10))
    assert [rest["quantity"] for rest in floor.open_picks()] == [2]
    floor.accept(confirmation(pick, 12))
    assert (floor.open_picks(), floor.state("1")) == ([], "completed")


def test_a_correction_gives_other_orders_their_stock_back(floor):
    floor.issue(order("1", "A12"), order("2", "A12"))
    first = floor.open_picks()[0]
    floor.confirm(first, 1)
    floor.wait(3)
    floor.accept(confirmation(first, 12))
    assert [floor.outcome(name) for name in "12"] == [("completed", {"A": 12})] * 2


def test_a_correction_downwards_is_a_short_pick(floor):
    (pick,) = floor.issue(order("1", "D5+"))
    floor.confirm(pick)
    floor.wait(3)
    floor.accept(confirmation(pick, 3))
    assert floor.outcome("1") == ("completed", {"D": 5})
    assert floor.picked("1", by="location")[pick["location"]] == 3


def test_a_correction_after_a_count_leaves_the_count_alone(floor):
    (pick,) = floor.issue(order("1", "A12 C1"))[:1]
    floor.confirm(pick, 21)
    floor.accept(count("B1-A", 88))
    floor.accept(confirmation(pick, 12))
    assert floor.left("A") == {"B1-A": 88}


def test_a_plain_repeat_changes_nothing(floor):
    (pick,) = floor.issue(order("1", "A5"))
    floor.confirm(pick, 3)
    floor.accept(count("B1-A", 50))
    published = len(floor.log)
    floor.accept(confirmation(pick, 3))
    assert floor.log[published:] == []
    assert floor.left("A") == {"B1-A": 48}


@pytest.mark.parametrize("field", ["occurred_at", "idempotency_key"])
def test_a_first_confirmation_that_is_sent_again_does_not_undo_its_correction(floor, field):
    (pick,) = floor.issue(order("1", "A12"))
    floor.reach(pick)
    first = confirmation(pick, 1, **{field: floor.time()})
    floor.accept(first)
    floor.wait(3)
    floor.accept(confirmation(pick, 12))
    floor.wait(100)
    floor.accept(first)
    assert floor.outcome("1") == ("completed", {"A": 12})


def test_a_count_that_is_retried_does_not_undo_the_picks_since(floor):
    message = count("B1-A", 10, idempotency_key="k")
    floor.accept(message, order("1", "A4"))
    floor.work()
    floor.accept(message)
    assert floor.left("A") == {"B1-A": 6}


def test_an_over_pick_is_booked_and_its_surplus_listed(floor):
    (pick,) = floor.issue(order("1", "A5"))
    floor.confirm(pick, 6)
    assert (floor.outcome("1"), floor.put_back("1")) == (("completed", {"A": 6}), [("A", 1)])
    assert floor.left("A") == {"B1-A": 94}


def test_a_barcode_typed_as_the_quantity_can_be_corrected(floor):
    floor.issue(order("1", "A5"), order("2", "A5"))
    pick = floor.open_picks()[0]
    floor.confirm(pick, 59_012_341)
    assert floor.alerts["B1-A"]["recount"]
    floor.accept(confirmation(pick, 5))
    assert [floor.outcome(name) for name in "12"] == [("completed", {"A": 5})] * 2
    assert floor.left("A") == {"B1-A": 90}


@pytest.mark.parametrize("typed", [0, 555])
def test_a_typo_does_not_end_an_order_whose_container_is_still_at_the_depot(floor, typed):
    (pick,) = floor.issue(order("1", "A5"))
    floor.wait(13)
    floor.issue(order("2", "A5"))
    floor.accept(confirmation(pick, typed))
    floor.wait(3)
    floor.accept(confirmation(pick, 5))
    assert floor.outcome("2") == ("completed", {"A": 5})


@pytest.mark.parametrize(
    ("scanned", "reason"),
    [
        ({"sku": "B"}, "invalid"),
        ({"location": "B2-B"}, "invalid"),
        ({"location": "nowhere"}, "unknown_reference"),
    ],
)
def test_a_scan_of_the_wrong_goods_books_nothing(floor, scanned, reason):
    (pick,) = floor.issue(order("1", "A5"))
    assert floor.refuse(confirmation(pick, **scanned))["reason"] == reason
    assert floor.open_picks() == [pick]


@pytest.mark.parametrize("code", ["A", "a", "5901234123457", "05901234123457", "NOREAD"])
def test_a_product_is_known_by_its_code_or_a_barcode(floor_with, code):
    floor = floor_with(products=[{"sku": "A", "name": "Mug", "barcodes": ["5901234123457"]}])
    (pick,) = floor.issue(order("1", "A5"))
    assert (pick["name"], pick["barcodes"]) == ("Mug", ["5901234123457"])
    floor.confirm(pick, sku=code, location="b1-a")
    assert floor.outcome("1") == ("completed", {"A": 5})


@pytest.mark.parametrize("at_first", [True, False])
def test_the_bin_that_a_confirmation_names_is_debited(floor, at_first):
    (pick,) = floor.issue(order("1", "D5"))
    (other,) = {"B1-D", "B3-D"} - {pick["location"]}
    if not at_first:
        floor.confirm(pick)
        floor.wait(3)
    floor.confirm(pick, location=other)
    assert floor.picks[pick["instruction_id"]]["picked_location"] == other
    assert floor.left("D") == {pick["location"]: 100, other: 95}


def test_a_tote_belongs_to_one_container_at_a_time(floor):
    first, second = floor.issue(order("1", "C1"), order("2", "C1"))
    floor.accept(seen("depot", container_id=first["container_id"], tote_id="T1"))
    clash = seen("depot", container_id=second["container_id"], tote_id="T1")
    assert floor.refuse(clash)["reason"] == "tote_in_use"
    assert {p["order_id"]: p["tote_id"] for p in floor.open_picks()} == {"1": "T1", "2": None}
    floor.accept(seen("depot", container_id=first["container_id"], tote_id="T2"), clash)
    assert {p["order_id"]: p["tote_id"] for p in floor.open_picks()} == {"1": "T2", "2": "T1"}


def test_a_tote_comes_round_for_the_next_order(floor):
    for name in "12":
        (pick,) = floor.issue(order(name, "A1"))
        floor.accept(seen("depot", container_id=pick["container_id"], tote_id="T1"))
        assert floor.open_picks()[0]["tote_id"] == "T1"
        floor.work()


def test_a_no_read_is_no_tote(floor):
    (pick,) = floor.issue(order("1", "C1"))
    for code in ("T1", "NOREAD"):
        floor.accept(seen("depot", container_id=pick["container_id"], tote_id=code))
    assert floor.open_picks()[0]["tote_id"] == "T1"


def test_nothing_picked_for_a_cancelled_order_empties_no_shelf(floor):
    (pick,) = floor.issue(order("1", "A5"))
    floor.reach(pick)
    floor.accept(cancel("1"), confirmation(pick, 0))
    assert floor.left("A") == {"B1-A": 100}


@pytest.mark.parametrize("turn", [list, reversed])
def test_a_pick_in_hand_stays_with_a_picker_who_leaves_until_it_would_be_stuck(floor_with, turn):
    floor = floor_with(pickers=TWO_AT_B1, feedback="confirm")
    (pick,) = floor.issue(order("1", "A5"))
    floor.reach(pick)
    issued_last = pick["instruction_id"]
    for message in turn([started(pick), presence(pick["picker"], False)]):
        floor.accept(message)
        issued_last = max(issued_last, *(each["instruction_id"] for each in floor.open_picks()))
    floor.wait(290)
    assert [each["instruction_id"] for each in floor.open_picks()] == [pick["instruction_id"]]
    floor.wait(20)
    (taken_over,) = floor.open_picks()
    assert taken_over["replaces"] == issued_last
    assert (issued_last == pick["instruction_id"]) is (turn is list)
    assert taken_over["picker"] != pick["picker"]
    assert floor.outcome("1") == ("completed", {"A": 5})


def test_the_open_picks_of_a_cleared_container_get_a_new_one(floor):
    first, _ = floor.issue(order("1", "A2 C3"))
    floor.confirm(first)
    floor.accept({"type": "container_cleared", "container_id": first["container_id"]})
    assert floor.outcome("1") == ("completed", {"A": 2, "C": 3})
    assert sorted(floor.picked("1", by="container_id").values()) == [2, 3]
