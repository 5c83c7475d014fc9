"""No device's clock may stop a site, lock a picker out, or keep a picker at an empty bin."""

from datetime import UTC, datetime

import pytest

from tests.horizon.floor import (
    belt,
    cancel,
    confirmation,
    count,
    location,
    order,
    presence,
    seen,
)

YEAR = 365 * 86_400
SWITCHES = [belt, lambda on, **fields: presence("P1", on, **fields)]
each_switch = pytest.mark.parametrize("switch", SWITCHES, ids=["belt", "picker"])


@each_switch
@pytest.mark.parametrize(
    ("off", "on"), [(20, 0), (3600, 0), (YEAR, 0), (0, -30), (0, -3600), (0, YEAR), (40, 20)]
)
def test_work_goes_on_again_whichever_clock_is_wrong(floor, switch, off, on):
    floor.accept(switch(False, occurred_at=floor.time(off)), order("1", "A1"))
    floor.wait(10)
    assert floor.picks == {}
    floor.accept(switch(True, occurred_at=floor.time(on)))
    assert floor.outcome("1") == ("completed", {"A": 1})


@each_switch
@pytest.mark.parametrize("skew", [0, 120, -120])
@pytest.mark.parametrize("last", [True, False])
def test_a_message_that_was_overtaken_changes_nothing_and_is_reported(floor, switch, skew, last):
    floor.accept(switch(last, occurred_at=floor.time(skew)))
    floor.wait(1)
    assert floor.refuse(switch(not last, occurred_at=floor.time(skew - 5)))["reason"] == "overtaken"
    floor.accept(order("1", "A1"))
    floor.wait(30)
    assert bool(floor.picks) == last


@each_switch
def test_a_replay_is_not_taken_for_a_slow_clock(floor, switch):
    start = switch(True, occurred_at=floor.time())
    floor.accept(start)
    floor.wait(100)
    floor.accept(switch(False))
    floor.wait(100)
    floor.accept(start, order("1", "A1"))
    floor.wait(30)
    assert floor.picks == {}


@each_switch
def test_a_clock_that_starts_from_zero_at_each_boot_locks_nobody_out(floor, switch):
    for _ in range(3):
        floor.accept(switch(False))
        floor.wait(60)
        floor.accept(switch(True, occurred_at="2000-01-01T00:00:00Z"))
    floor.accept(order("1", "A1"))
    assert floor.outcome("1") == ("completed", {"A": 1})


@each_switch
def test_local_times_keep_their_order_when_summer_time_ends(floor_with, switch):
    floor = floor_with(now=datetime(2026, 10, 25, 0, 50, tzinfo=UTC), timezone="Europe/Warsaw")
    floor.accept(switch(True, occurred_at="2026-10-25T02:50:00"))
    floor.wait(900)
    floor.accept(switch(False, occurred_at="2026-10-25T02:05:00"), order("1", "A1"))
    floor.wait(60)
    assert floor.picks == {}
    floor.accept(switch(True, occurred_at="2026-10-25T02:06:00"))
    assert floor.outcome("1") == ("completed", {"A": 1})


@pytest.mark.parametrize("skew", [-120, -3600, 120])
def test_a_terminal_with_a_wrong_clock_empties_a_bin_that_was_just_counted(floor, skew):
    floor.accept(count("B1-D", 100), count("B3-D", 100))
    (pick,) = floor.issue(order("1", "D5"))
    floor.reach(pick)
    floor.accept(confirmation(pick, 0, occurred_at=floor.time(skew)))
    assert {pick["location"], floor.open_picks()[0]["location"]} == {"B1-D", "B3-D"}


def test_a_short_pick_that_a_refill_overtook_does_not_empty_the_shelf(floor):
    (pick,) = floor.issue(order("1", "A5"))
    floor.reach(pick)
    floor.accept(count("B1-A", 3), confirmation(pick, 0, occurred_at=floor.time(-1)))
    assert floor.outcome("1") == ("short", {"A": 3})


@pytest.mark.parametrize(("counter", "terminal"), [(3600, 0), (0, -120), (0, 3600)])
def test_picks_after_a_count_are_taken_off_it(floor, counter, terminal):
    floor.accept(count("B1-A", 10, occurred_at=floor.time(counter)))
    (pick,) = floor.issue(order("1", "A4"))
    floor.reach(pick)
    floor.accept(confirmation(pick, occurred_at=floor.time(terminal)))
    assert floor.left("A") == {"B1-A": 6}


def test_a_count_from_a_fast_clock_does_not_silence_the_next(floor):
    floor.accept(count("B1-A", 50, occurred_at=floor.time(3600)))
    floor.wait(5)
    floor.accept(count("B1-A", 7))
    assert floor.left("A") == {"B1-A": 7}


@pytest.mark.parametrize(("terminal", "counter"), [(0, -120), (120, 0), (-120, -120)])
def test_a_refill_counts_after_a_short_pick_whichever_clock_is_wrong(floor, terminal, counter):
    floor.accept(count("B1-A", 100))
    (pick,) = floor.issue(order("1", "A5"))
    floor.reach(pick)
    floor.accept(confirmation(pick, 2, occurred_at=floor.time(terminal)))
    floor.wait(5)
    floor.accept(count("B1-A", 50, occurred_at=floor.time(counter)))
    assert floor.outcome("1") == ("completed", {"A": 5})
    assert floor.left("A") == {"B1-A": 47}


def test_a_slow_counter_does_not_take_a_pick_off_twice(floor_with):
    floor = floor_with({"B1-A": 5})
    floor.accept(order("1", "A3"))
    floor.work()
    floor.accept(count("B1-A", 2, occurred_at=floor.time(-120)))
    assert floor.left("A") == {"B1-A": 2}


def test_an_old_count_that_is_replayed_refills_no_bin(floor):
    old = count("B1-A", 100, occurred_at=floor.time())
    floor.accept(old)
    (pick,) = floor.issue(order("1", "A5"))
    floor.confirm(pick, 0)
    floor.wait(5)
    floor.accept(old)
    assert (floor.outcome("1"), len(floor.picks)) == (("short", {}), 1)


def test_an_order_from_a_fast_clock_can_still_be_changed(floor):
    floor.accept(order("1", "A1", occurred_at=floor.time(3600)))
    floor.wait(1)
    floor.accept(order("1", "B1"))
    assert floor.outcome("1") == ("completed", {"B": 1})


def test_a_slow_scanner_makes_no_container_stuck(floor_with):
    floor = floor_with(feedback="confirm", tracking={"stuck_seconds": 30})
    (pick,) = floor.issue(order("1", "C1"))
    floor.wait(1)
    floor.accept(seen("depot", container_id=pick["container_id"], occurred_at=floor.time(-3600)))
    floor.work()
    assert not any(message.get("stuck") for message in floor.log)


@each_switch
@pytest.mark.parametrize("lag", [25, 300, YEAR])
def test_a_stop_from_a_slow_clock_takes_effect(floor, switch, lag):
    floor.accept(switch(True))
    floor.wait(20)
    floor.accept(switch(False, occurred_at=floor.time(-lag)), order("1", "A1"))
    floor.wait(30)
    assert floor.picks == {}
    floor.accept(switch(True, occurred_at=floor.time(-lag)))
    assert floor.outcome("1") == ("completed", {"A": 1})


@each_switch
def test_a_restart_that_a_stop_may_have_overtaken_counts_when_it_is_sent_again(floor, switch):
    floor.accept(switch(False), order("1", "A1"))
    floor.wait(2)
    assert floor.refuse(switch(True, occurred_at=floor.time(-20)))["reason"] == "overtaken"
    floor.wait(5)
    assert floor.picks == {}
    floor.accept(switch(True, occurred_at=floor.time(-20)))
    assert floor.outcome("1") == ("completed", {"A": 1})


@each_switch
@pytest.mark.parametrize("last", [True, False])
def test_of_two_messages_with_one_time_the_later_arrival_wins(floor, switch, last):
    time = floor.time()
    floor.accept(switch(not last, occurred_at=time), switch(last, occurred_at=time))
    floor.accept(order("1", "A1"))
    floor.wait(30)
    assert bool(floor.picks) == last


@each_switch
@pytest.mark.parametrize("last", [True, False])
def test_the_messages_of_a_slow_clock_keep_their_order(floor, switch, last):
    floor.accept(switch(not last, occurred_at=floor.time(-120)))
    floor.wait(20)
    floor.accept(switch(last, occurred_at=floor.time(-120)))
    floor.wait(1)
    assert floor.refuse(switch(not last, occurred_at=floor.time(-122)))["reason"] == "overtaken"
    floor.accept(order("1", "A1"))
    floor.wait(30)
    assert bool(floor.picks) == last


def test_a_break_from_a_slow_terminal_takes_effect(floor):
    floor.accept(presence("P1", True))
    (pick,) = floor.issue(order("1", "A1"))
    floor.reach(pick)
    floor.accept(confirmation(pick, occurred_at=floor.time(-3600)))
    floor.wait(10)
    floor.accept(presence("P1", False, occurred_at=floor.time(-3600)), order("2", "D1"))
    floor.work()
    assert floor.picked("2", by="picker") == {"P3": 1}


def test_a_slow_counters_recount_settles_the_shelf(floor):
    floor.accept(count("B2-E", 1))
    for _ in range(2):
        floor.wait(30)
        floor.accept(count("B2-E", 90, occurred_at=floor.time(-3600)))
    assert floor.left("E") == {"B2-E": 90}


def test_a_slow_counter_can_retire_a_location(floor):
    floor.accept(location("B1-D", sku="D", buffer="B1"))
    floor.accept(count("B1-A", 9, occurred_at=floor.time(-120)))
    floor.wait(30)
    floor.accept(location("B1-D", retired=True, occurred_at=floor.time(-120)))
    assert floor.left("D") == {"B3-D": 100}


def test_an_edit_from_a_slow_clock_is_reported_and_counts_with_a_version(floor):
    floor.accept(order("1", "C5"))
    floor.wait(5)
    floor.accept(order("1", "C2", occurred_at=floor.time(-120)))
    assert "A change was ignored" in floor.statuses["1"]["notes"][0]
    floor.accept(order("1", "C2", version=2, occurred_at=floor.time(-120)))
    assert floor.outcome("1") == ("completed", {"C": 2})
    assert floor.statuses["1"]["notes"] == []


@pytest.mark.parametrize(("delay", "left"), [(600, 4), (7200, 10)])
def test_a_count_that_comes_long_after_later_picks_flags_a_recount(floor, delay, left):
    counted = count("B1-A", 10, occurred_at=floor.time())
    floor.accept(order("1", "A6"))
    floor.work()
    floor.wait(delay)
    floor.accept(counted)
    assert (floor.alerts["B1-A"]["recount"], floor.alerts["B1-A"]["on_shelf"]) == (True, left)


def test_a_replay_of_an_order_as_it_was_is_ignored_in_silence(floor):
    first = order("1", "C5", occurred_at=floor.time())
    for message in (first, order("1", "C2"), first):
        floor.accept(message)
        floor.wait(5)
    assert floor.outcome("1") == ("completed", {"C": 2})
    assert floor.statuses["1"]["notes"] == []


def test_a_version_from_a_feed_that_is_always_late_does_not_undo_a_cancel(floor):
    floor.accept(order("1", "C5", occurred_at=floor.time(-30)))
    floor.wait(5)
    floor.accept(cancel("1"))
    floor.wait(10)
    floor.send(order("1", "C2", version=2, occurred_at=floor.time(-30)))
    assert floor.outcome("1") == ("cancelled", {})
