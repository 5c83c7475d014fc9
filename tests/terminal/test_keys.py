"""The terminal's keys, which a picker may press without a look at the screen."""

import pytest

from tests.terminal.picker import Picker


@pytest.fixture
def picker():
    picker = Picker()
    picker.receives("a", start=10)
    picker.receives("b", start=40)
    return picker


def test_enter_confirms_each_pick_in_turn_and_then_nothing(picker):
    picker.presses("enter", "c", "enter")
    assert picker.reports == [("a", 12), ("b", 12)]


def test_arrows_choose_the_pick_whose_container_is_there(picker):
    picker.presses("up", "down", "down", "enter")
    assert picker.reports == [("b", 12)]


def test_an_earlier_pick_does_not_take_the_place_of_the_one_shown(picker):
    picker.receives("earlier", start=0)
    picker.presses("enter", "enter")
    assert picker.reports == [("a", 12), ("earlier", 12)]


def test_a_key_meant_for_a_pick_finished_elsewhere_confirms_no_other(picker):
    picker.receives("a", revision=2, state="done")
    picker.presses("enter", after=0.5)
    assert picker.reports == []
    picker.presses("enter")
    assert picker.reports == [("b", 12)]


def test_a_pick_that_was_never_drawn_is_not_confirmed(picker):
    picker.keys.press("down", picker.now)
    picker.keys.press("enter", picker.now)
    assert picker.reports == []


def test_a_held_key_confirms_one_pick(picker):
    picker.presses(*["enter"] * 100, after=0.03)
    assert picker.reports == [("a", 12)]


@pytest.mark.parametrize(
    ("keys", "reports"),
    [
        (["enter", "c", "down", "enter"], []),
        (["y"], [("a", 12)]),
        (["s", "5", "enter"], [("a", 5)]),
        (["n", "enter"], [("b", 12)]),
    ],
)
def test_a_withdrawn_pick_stays_until_the_picker_says_what_became_of_it(picker, keys, reports):
    picker.receives("a", revision=2, state="withdrawn")
    picker.presses(*keys)
    assert picker.reports == reports


@pytest.mark.parametrize(
    ("keys", "reports"),
    [
        (["0", "enter"], [("a", 0)]),
        (["1", "9", "backspace", "1", "enter"], [("a", 11)]),
        (["enter"], []),
        (["1", "3", "enter"], []),
        (["-", "²", "b", "enter"], []),
        (["3", "escape", "enter"], [("a", 12)]),
    ],
)
def test_a_short_pick_takes_a_number_up_to_the_quantity(picker, keys, reports):
    picker.presses("s", *keys)
    assert picker.reports == reports


def test_break_and_return_work_with_an_empty_list():
    picker = Picker()
    picker.presses("b", "r")
    assert picker.reports == [False, True]


def test_a_key_pressed_before_a_pick_came_does_not_confirm_it():
    picker = Picker()
    picker.types("c", then_wait=0.1)
    picker.receives("a")
    picker.waits(5)
    assert picker.reports == []


def test_a_pick_is_started_by_turning_to_it_and_not_by_looking_at_it(picker):
    picker.presses("down", "up", "enter")
    assert picker.started == []
    picker.presses(" ", " ", "s")
    assert picker.started == ["b"]


def test_the_last_confirmation_is_corrected_up_and_down(picker):
    picker.presses("u", "s", "1", "enter")
    picker.presses("u", "1", "3", "enter")
    picker.receives("a", revision=2, state="done", picked_quantity=1)
    picker.presses("u", "9", "9", "enter", "0", "enter", "enter")
    assert picker.reports == [("a", 1), ("a", 13), ("a", 0), ("b", 12)]


def test_after_a_restart_the_last_pick_done_can_be_corrected():
    picker = Picker()
    picker.receives("a", revision=2, state="done", picked_quantity=1)
    picker.presses("u")
    assert picker.desk.prompt.reported == 1
    picker.presses("4", "enter")
    assert picker.reports == [("a", 4)]


def hand_over(picker):
    picker.receives("a", revision=2, state="withdrawn", handed_to="P2", location="A-1")


@pytest.mark.parametrize(
    ("keys", "after", "reports"),
    [
        (["enter"], 20, []),
        (["enter", "enter"], 20, [("b", 12)]),
        (["enter", "y", "y"], 5, [("a", 12)]),
        (["down", "enter"], 5, [("b", 12)]),
        (["enter"], 90, [("b", 12)]),
    ],
)
def test_a_key_that_may_be_meant_for_a_pick_handed_over_books_no_other(
    picker, keys, after, reports
):
    hand_over(picker)
    picker.presses(*keys, after=after)
    assert picker.reports == reports


def test_a_container_that_is_now_expected_first_is_pointed_out(picker):
    assert picker.desk.sooner is None
    picker.receives("b", revision=2, start=0)
    assert (picker.desk.chosen.instruction_id, picker.desk.sooner.instruction_id) == ("a", "b")


def test_down_goes_from_the_last_confirmation_to_the_one_before(picker):
    picker.presses("s", "0", "enter", "enter", "u", "down", "down", "4", "enter")
    assert picker.reports == [("a", 0), ("b", 12), ("a", 4)]


def test_the_first_enter_after_an_order_was_lowered_only_warns(picker):
    picker.receives("a", revision=2, wanted_quantity=2)
    picker.presses("enter")
    assert (picker.reports, picker.bells) == ([], 2)
    picker.presses("enter")
    assert picker.reports == [("a", 2)]


@pytest.mark.parametrize("change", [{"state": "done"}, {"state": "withdrawn"}])
def test_a_number_that_is_typed_as_its_pick_goes_confirms_nothing(picker, change):
    picker.presses("s", "3")
    picker.receives("a", revision=2, **change)
    picker.presses("enter", after=0.5)
    assert picker.reports == []
