"""With `feedback: confirm`, times and releases follow what the floor reports."""

import pytest

from opp_stream.solver.rolling import solve_rolling
from tests.horizon.floor import (
    Floor,
    cancel,
    confirmation,
    construct,
    moment,
    order,
    seconds,
    seen,
    site_file,
    started,
)


def belt_for(containers, **options):
    conveyor = {"loop_seconds": 60, "exit_seconds": 40, "max_containers": containers}
    return Floor(site_file("confirm", conveyor=conveyor), **options)


def test_a_late_pick_moves_the_times_after_it_but_nothing_else():
    floor = belt_for(5)
    first, second = floor.issue(order("1", "A1 C1"))
    floor.wait(100)
    floor.accept(confirmation(first))
    (revised,) = floor.open_picks()
    assert seconds(revised["start_at"]) > 100
    times = dict.fromkeys(["revision", "start_at", "end_at"])
    assert revised | times == second | times


def test_a_small_slip_is_not_worth_a_revision():
    floor = belt_for(5)
    first, second = floor.issue(order("1", "A1 C1"))
    floor.wait(25)
    floor.accept(confirmation(first))
    assert floor.open_picks() == [second]


def test_the_next_container_waits_until_the_last_is_sure_to_be_out():
    floor = belt_for(1)
    floor.accept(order("1", "A1"), order("2", "A1"))
    floor.wait(200)
    (pick,) = floor.open_picks()
    floor.accept(confirmation(pick))
    floor.wait(100)
    assert [seconds(release["release_at"]) for release in floor.releases.values()][1:] == [230]


@pytest.mark.parametrize(("solver", "delay"), [(construct, 0), (solve_rolling, 5.1)])
def test_a_scan_at_the_exit_frees_the_place_at_once(solver, delay):
    """Without advice the next container goes there and then; with it, by the next look."""
    floor = belt_for(1, solver=solver)
    floor.accept(order("1", "A1"), order("2", "A1"))
    floor.wait(20)
    (pick,) = floor.open_picks()
    floor.accept(seen("exit", container_id=pick["container_id"]))
    floor.wait(delay)
    assert 20 <= seconds(floor.release_of("2")["release_at"]) <= 20 + delay


def test_the_forecast_learns_a_buffers_pace():
    floor = belt_for(5)
    for number in range(30):
        (pick,) = floor.issue(order(f"{number}", "A1"))
        floor.wait(30)
        floor.accept(confirmation(pick))
    floor.restart()
    slow, usual = floor.issue(order("next", "A1 B1"))
    assert seconds(slow["end_at"]) - seconds(slow["start_at"]) == pytest.approx(20, abs=1.5)
    assert seconds(usual["end_at"]) - seconds(usual["start_at"]) == pytest.approx(10)


def test_repeated_and_out_of_order_confirmations_book_each_pick_once():
    floor = belt_for(5)
    first, second = floor.issue(order("1", "A40 C1"))
    floor.wait(60)
    floor.accept(confirmation(second, occurred_at=moment(50)))
    floor.accept(confirmation(first, occurred_at=moment(20)))
    floor.accept(confirmation(first))
    assert (floor.state("1"), seconds(floor.statuses["1"]["expected_at"])) == ("completed", 50)
    assert floor.issue(order("2", "A99"))[0]["quantity"] == 60


def test_an_unknown_confirmation_is_refused():
    floor = belt_for(5)
    (pick,) = floor.issue(order("1", "A1"))
    assert "No instruction" in floor.refuse(confirmation({"instruction_id": "I0"}, 1))["detail"]
    assert floor.open_picks() == [pick]


@pytest.mark.parametrize("room", [1, 2, 5])
def test_a_container_that_is_never_confirmed_is_stuck_and_does_not_stall_the_site(room):
    floor = belt_for(room)
    (lost,) = floor.issue(order("lost", "A1"))
    floor.wait(300)
    assert not floor.statuses["lost"]["stuck"]
    floor.wait(40)
    assert floor.statuses["lost"]["stuck"]
    assert floor.view().gauges.stuck_orders == 1
    floor.issue(order("next", "A1"))
    floor.accept(confirmation(lost))
    assert (floor.state("lost"), floor.statuses["lost"]["stuck"]) == ("completed", False)


def test_a_stuck_container_keeps_its_place_on_the_belt():
    floor = belt_for(2)
    floor.issue(order("lost", "A1"))
    floor.wait(400)
    floor.accept(order("1", "B1"), order("2", "C1"))
    floor.wait(100)
    assert len(floor.releases) == 2


def test_a_tote_is_shown_to_pickers_and_stands_for_its_container():
    floor = belt_for(5)
    (pick,) = floor.issue(order("1", "C1"))
    floor.accept(seen("depot", container_id=pick["container_id"], tote_id="T7"))
    assert floor.open_picks()[0]["tote_id"] == "T7"
    floor.wait(2)
    floor.accept(seen("B3", tote_id="T7"))
    assert floor.view().containers[0].buffer == "B3"
    floor.accept(confirmation(pick))
    floor.accept(seen("exit", tote_id="T7"))
    floor.wait(1)
    assert "bound to no container" in floor.refuse(seen("depot", tote_id="T7"))["detail"]


def test_a_binding_that_was_overtaken_still_binds():
    floor = belt_for(5)
    (pick,) = floor.issue(order("1", "C1"))
    floor.wait(30)
    floor.accept(seen("B3", container_id=pick["container_id"]))
    floor.accept(
        seen("depot", container_id=pick["container_id"], tote_id="T7", occurred_at=moment(1))
    )
    assert floor.open_picks()[0]["tote_id"] == "T7"


def test_binding_a_tote_before_the_release_is_no_launch():
    conveyor = {"loop_seconds": 60, "release_gap_seconds": 8}
    floor = Floor(site_file("confirm", conveyor=conveyor))
    floor.issue(order("1", "A1"))
    floor.issue(order("2", "C1"))
    floor.accept(seen("depot", container_id=floor.release_of("2")["container_id"], tote_id="T"))
    floor.accept(cancel("2"))
    assert floor.release_of("2")["state"] == "withdrawn"


def test_a_terminal_with_a_slow_clock_cannot_finish_an_order_before_it_came():
    floor = belt_for(5)
    (pick,) = floor.issue(order("1", "A1"))
    floor.wait(20)
    floor.accept(confirmation(pick, occurred_at=moment(-3600)))
    assert seconds(floor.statuses["1"]["expected_at"]) >= 0


def test_a_silent_buffer_gets_no_more_containers_and_the_rest_of_the_site_goes_on():
    floor = belt_for(8)
    floor.accept(*(order(f"{n}", "A1") for n in range(60)))
    floor.wait(4000)
    assert len(floor.releases) <= 8
    assert floor.issue(order("elsewhere", "B1"))


def test_a_belt_full_of_stuck_containers_gets_one_more_try_and_no_more():
    floor = belt_for(2)
    floor.accept(*(order(f"{n}", "ABC"[n % 3] + "1") for n in range(30)))
    floor.wait(4000)
    assert len(floor.releases) == 3


def test_lost_confirmations_never_use_up_the_belt(effects):
    floor = belt_for(2)
    for number in range(5):
        floor.issue(order(f"lost {number}", "A1"))
        floor.wait(400)
        floor.issue(order(f"{number}", "A1"))
        floor.wait(20)
        floor.accept(confirmation(floor.open_picks(f"{number}")[0]))
    assert effects.outcomes["completed"] == 5


def test_the_lookahead_sees_the_room_that_the_belt_is_taken_to_have():
    states = []

    def noting(wave, method, time_limit):
        states.append(wave.floor)
        return solve_rolling(wave, method, time_limit)

    floor = belt_for(4, solver=noting)
    for number in range(3):
        floor.issue(order(f"lost {number}", "ABC"[number] + "1"))
        floor.wait(400)
    floor.accept(confirmation(floor.issue(order("done", "A1"))[-1]))
    floor.wait(100)
    states.clear()
    floor.issue(order("next", "A1"))
    assert len(states[0].exits) == 2


def test_a_begun_pick_shows_where_its_container_is():
    floor = belt_for(5)
    (pick,) = floor.issue(order("1", "C1"))
    floor.wait(5)
    floor.accept(started(pick))
    assert floor.view().containers[0].buffer == "B3"
