from datetime import datetime

import pytest

from tests.horizon.floor import (
    Floor,
    cancel,
    confirmation,
    moment,
    order,
    site_file,
)

both_modes = pytest.mark.parametrize("feedback", ["none", "confirm"])


def picked_skus(floor):
    floor.work()
    return [pick["sku"] for pick in floor.picks.values()]


def test_an_order_sent_again_is_ignored_at_every_stage(effects):
    floor = Floor(site_file("none"))
    for pause in (0, 1, 6, 100, 4000):
        floor.wait(pause)
        floor.accept(order("1", "A1"))
    assert len(floor.picks) == 1
    assert effects.outcomes == {"accepted": 1, "duplicate": 4, "completed": 1}


@pytest.mark.parametrize("arrival", [(1, 2, 3), (3, 1, 2), (2, 3, 1)])
def test_the_highest_version_stands_whatever_the_order_of_arrival(arrival):
    floor = Floor(site_file("none"))
    floor.accept(*(order("1", " ABC"[version] + "1", version=version) for version in arrival))
    assert picked_skus(floor) == ["C"]


def test_without_versions_the_newest_stands():
    floor = Floor(site_file("none"))
    sendings = [("A", -9), ("A", -1), ("B", -5)]
    floor.accept(*(order("1", f"{sku}1", occurred_at=moment(at)) for sku, at in sendings))
    assert picked_skus(floor) == ["A"]


def test_a_change_without_a_new_version_is_refused():
    floor = Floor(site_file("none"))
    floor.accept(order("1", "A1", version=1))
    assert floor.refuse(order("1", "B1", version=1))["reason"] == "version_conflict"


def test_an_order_of_which_nothing_could_be_picked_can_be_corrected():
    floor = Floor(site_file("none"))
    floor.accept(order("1", "X1", version=1))
    assert floor.state("1") == "short"
    floor.accept(order("1", "A1", version=2))
    assert picked_skus(floor) == ["A"]


def test_an_unknown_product_is_reported_at_once_and_the_rest_goes_ahead():
    floor = Floor(site_file("none"))
    floor.accept(
        {"order_id": "1", "lines": [{"sku": sku, "quantity": 1} for sku in ("POST", " a ")]}
    )
    assert [(rest["line"], rest["reason"]) for rest in floor.statuses["1"]["unplanned"]] == [
        (1, "unknown_sku")
    ]
    assert picked_skus(floor) == ["A"]
    assert floor.state("1") == "short"


def test_a_line_that_cannot_be_timed_is_refused():
    assert Floor(site_file("none", pick_time=None)).refuse(order("1", "A1"))["reason"] == "invalid"


def test_a_due_time_without_an_offset_is_in_the_sites_zone():
    due = datetime.fromisoformat("2026-03-02T08:30:00")
    floors = {zone: Floor(site_file("none", timezone=zone)) for zone in ("UTC", "Europe/Warsaw")}
    for floor in floors.values():
        floor.accept(order("1", "A1", due_at=due))
    assert [floor.statuses["1"]["late"] for floor in floors.values()] == [False, True]


def test_a_cancellation_may_overtake_its_order():
    floor = Floor(site_file("none"))
    floor.accept(cancel("1"))
    floor.restart(down_seconds=86_400)
    floor.accept(order("1", "A1"))
    floor.wait(100)
    assert (floor.state("1"), floor.releases) == ("cancelled", {})


def test_a_cancelled_container_that_is_still_at_the_depot_stays_there():
    floor = Floor(site_file("none"))
    floor.accept(order("1", "A100"))
    floor.wait(2.1)
    floor.accept(cancel("1"))
    assert (floor.release_of("1")["state"], floor.open_picks()) == ("withdrawn", [])
    floor.issue(order("2", "A100"))
    assert floor.statuses["2"]["unplanned"] == []


@both_modes
def test_a_cancelled_container_goes_to_the_exit_and_what_it_holds_is_reported(feedback):
    floor = Floor(site_file(feedback))
    first, second = floor.issue(order("1", "A3 C1"))
    floor.wait(25)
    floor.accept(confirmation(first))
    floor.accept(cancel("1"))
    release, status = floor.release_of("1"), floor.statuses["1"]
    assert (release["state"], release["route"]) == ("open", [])
    assert floor.picks[second["instruction_id"]]["state"] == "withdrawn"
    assert (status["state"], [(p["sku"], p["quantity"]) for p in status["picked"]]) == (
        "cancelled",
        [("A", 3)],
    )


@both_modes
def test_an_order_that_has_left_the_belt_cannot_be_cancelled(feedback):
    floor = Floor(site_file(feedback))
    floor.accept(order("1", "A1"))
    floor.work()
    floor.wait(30)
    assert floor.refuse(cancel("1"))["reason"] == "already_released"
    assert floor.state("1") == "completed"


def test_a_finished_order_leaves_tombstones_and_is_forgotten_in_time(effects):
    floor = Floor(site_file("none"))
    floor.accept(order("1", "A1"))
    floor.wait(4000)
    assert sorted(tombstone.type for tombstone in effects.tombstones) == [
        "order_status",
        "pick",
        "release",
    ]
    assert sorted(floor.planner.records) == ["done/1", "location/B1-A", "site"]
    floor.wait(7 * 86_400)
    assert sorted(floor.planner.records) == ["location/B1-A", "site"]
    assert floor.planner.wake_at is None
