"""With `launch: scan`, a container has left when it is scanned, and the depot sets the pace."""

from datetime import datetime

import pytest

from tests.horizon.floor import (
    Floor,
    cancel,
    confirmation,
    order,
    presence,
    seen,
    site_file,
    started,
)

SHARED_BUFFER = [{"id": name, "buffers": ["B1", "B2", "B3"]} for name in ("P1", "P2")]


@pytest.fixture(params=[False, True], ids=["running", "restarts"])
def depot_with(request):
    def make(launch="scan", places=6, **changes):
        belt = {"loop_seconds": 60, "exit_seconds": 40, "max_containers": places, "launch": launch}
        return Floor(site_file("confirm", conveyor=belt, **changes), restarts=request.param)

    return make


def waiting(floor):
    picks = (pick for pick in floor.open_picks() if not pick["launched"])
    return sorted({pick["container_id"] for pick in picks}, key=list(floor.releases).index)


def launch(floor, container_id, **fields):
    return floor.send(seen("depot", container_id=container_id, **fields))


def test_a_depot_that_is_away_gets_two_containers_and_no_order_is_stuck(depot_with):
    floor = depot_with()
    floor.accept(*(order(str(n), "A1 C1") for n in range(30)))
    floor.wait(1500)
    assert len(waiting(floor)) == len(floor.releases) == 2
    assert not any(message.get("stuck") for message in floor.log)
    assert floor.planner.core.gauges(int(floor.now.timestamp() * 10)).depot_away


def test_the_belt_keeps_its_limit_however_fast_the_depot_works(depot_with):
    floor = depot_with(places=3)
    floor.accept(*(order(str(n), "ABC"[n % 3] + "1") for n in range(12)))
    for _ in range(200):
        floor.wait(1)
        for container_id in waiting(floor):
            launch(floor, container_id)
    assert (len(floor.releases), waiting(floor)) == (3, [])


def test_a_picks_time_counts_from_its_launch(depot_with):
    floor = depot_with()
    (pick,) = floor.issue(order("1", "C1"))
    floor.wait(900)
    launch(floor, pick["container_id"], tote_id="T1")
    (pick,) = floor.open_picks()
    ride = datetime.fromisoformat(pick["start_at"]) - floor.now
    assert (pick["launched"], pick["tote_id"], ride.total_seconds()) == (True, "T1", 30)


def test_the_plan_keeps_to_the_depots_pace(depot_with):
    floor, gaps = depot_with(places=None, pick_time={"line_seconds": 1}), []
    solver = floor.solver
    floor.solver = lambda wave, *rest: gaps.append(wave.layout.release_gap) or solver(wave, *rest)
    floor.restart()
    floor.accept(*(order(str(n), "ABC"[n % 3] + "1") for n in range(14)))
    for _ in range(12):
        floor.wait_for(lambda: waiting(floor))
        floor.wait(7)
        launch(floor, name := waiting(floor)[0])
        floor.accept(*(confirmation(p) for p in floor.open_picks() if p["container_id"] == name))
    floor.accept(order("last", "A1"))
    floor.wait(5)
    assert (gaps[0], gaps[-1]) == (0, pytest.approx(70, abs=5))


@pytest.mark.parametrize("mode", ["scan", "timed"])
def test_a_start_takes_no_container_off_the_depots_list(depot_with, mode):
    floor = depot_with(mode)
    (pick,) = floor.issue(order("1", "A1"))
    floor.wait(20)
    floor.accept(started(pick))
    assert len(floor.planner.core.depot_list(0)) == 1
    assert launch(floor, pick["container_id"], tote_id="T1") == []
    assert floor.outcome("1") == ("completed", {"A": 1})


def test_a_confirmation_shows_that_a_container_has_left(depot_with):
    floor = depot_with()
    first, _ = floor.issue(order("1", "A1 C1"))
    floor.wait(30)
    floor.accept(confirmation(first))
    assert waiting(floor) == []


@pytest.mark.parametrize("stop", [cancel("1"), {"type": "hold", "order_id": "1"}])
def test_a_container_is_withdrawn_for_as_long_as_it_is_not_scanned(depot_with, stop):
    floor = depot_with()
    (pick,) = floor.issue(order("1", "A1"))
    floor.wait(600)
    floor.accept(started(pick), stop)
    assert floor.releases[pick["container_id"]]["state"] == "withdrawn"


def test_a_withdrawn_container_that_is_launched_anyway_takes_a_place(depot_with):
    floor = depot_with(places=1)
    (pick,) = floor.issue(order("1", "A1"))
    floor.accept(cancel("1"), seen("depot", container_id=pick["container_id"], tote_id="T1"))
    floor.restart()
    floor.accept(order("2", "A1"))
    floor.wait(55)
    assert floor.containers("2") == []
    floor.wait(10)
    assert floor.containers("2")


def test_a_launch_can_be_undone_until_the_container_is_seen_further_on(depot_with):
    floor = depot_with()
    first, _ = floor.issue(order("1", "A1 C1"))
    undo = {"type": "launch_undone", "container_id": first["container_id"]}
    launch(floor, first["container_id"], tote_id="wrong")
    floor.wait(15)
    floor.accept(undo)
    assert {(pick["launched"], pick["tote_id"]) for pick in floor.open_picks()} == {(False, None)}
    floor.wait(900)
    assert launch(floor, first["container_id"], tote_id="T1") == []
    floor.confirm(first)
    assert floor.refuse(undo)["reason"] == "already_released"
    assert not any(message.get("stuck") for message in floor.log)


@pytest.mark.parametrize(
    ("pattern", "code"),
    [
        (None, "A"),
        (None, "4006381333931"),
        (None, "B2-B"),
        (None, "https://dc.example/picker#token=secret"),
        (None, "another container"),
        (r"T\d{4}", "T12345"),
    ],
)
def test_what_is_no_tote_launches_nothing(depot_with, pattern, code):
    products = [{"sku": "A", "barcodes": ["4006381333931"]}]
    floor = depot_with(products=products, containers={"tote_pattern": pattern})
    own, other = (pick["container_id"] for pick in floor.issue(order("1", "A1"), order("2", "B1")))
    code = other if code == "another container" else code
    rejection = floor.refuse(seen("depot", container_id=own, tote_id=code))
    assert (rejection["reason"], "secret" in rejection["detail"]) == ("invalid", False)
    assert launch(floor, own, tote_id="T1234") == []


def test_containers_that_await_a_scan_leave_by_the_clock_once_the_site_stops_scanning(depot_with):
    floor = depot_with()
    floor.issue(order("1", "A1"))
    floor.restart(conveyor={"loop_seconds": 60})
    assert waiting(floor) == []


@pytest.mark.parametrize(("nothing_in_hand", "moves"), [(True, True), (False, False)])
def test_a_break_hands_a_started_pick_over_if_nothing_is_in_hand(
    depot_with, nothing_in_hand, moves
):
    floor = depot_with("timed", pickers=SHARED_BUFFER)
    (pick,) = floor.issue(order("1", "A1"))
    floor.wait(12)
    floor.accept(started(pick), presence(pick["picker"], False, nothing_in_hand=nothing_in_hand))
    (holder,) = floor.open_picks()
    old = floor.picks[pick["instruction_id"]]
    assert (old["handed_to"], old["cause"]) == (
        (holder["picker"], "picker_changed") if moves else (None, None)
    )


def test_a_move_ends_no_break(depot_with):
    floor = depot_with("timed")
    floor.accept(
        presence("P2", False), presence("P2", None, buffers=["B2", "B3"]), order("1", "B1")
    )
    floor.wait(60)
    assert floor.statuses["1"]["waiting_for"] == ["B2"]
