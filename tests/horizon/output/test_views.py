import pytest

from opp_stream.domain.ticks import to_instant
from tests.horizon.floor import (
    Floor,
    confirmation,
    count,
    moment,
    order,
    seen,
    sign_on,
    site_file,
    started,
)


def test_the_board_and_the_gauges_show_what_waits_and_why():
    floor = Floor(site_file("confirm", stock={"wait_seconds": 600}))
    floor.accept(count("B2-B", 0), order("waits", "B4"))
    floor.accept(order("held", "A1", not_before=moment(600)))
    (pick,) = floor.issue(order("short", "C5"))
    floor.accept(confirmation(pick, 1))
    view = floor.view()
    shelves = [(shelf.location, shelf.why, shelf.recount, shelf.wanted) for shelf in view.shelves]
    assert shelves == [("B2-B", "empty", False, 4), ("B3-C", "empty", True, 4)]
    gauges = view.gauges
    assert (gauges.awaiting_stock_orders, gauges.held_orders, gauges.plannable_orders) == (2, 1, 0)
    assert (gauges.empty_locations, gauges.recount_locations) == (2, 1)
    assert floor.planner.core.stock().keys() == {
        ("B1-A", "A"),
        ("B2-B", "B"),
        ("B2-E", "E"),
        ("B1-D", "D"),
        ("B3-D", "D"),
    }


def test_a_picker_who_signed_on_has_a_list_and_a_rate():
    floor = Floor(site_file("confirm", pickers=[{"id": "P2", "buffers": ["B2"]}]))
    assert floor.planner.core.picker_list("j.smith") is None
    floor.accept(sign_on("j.smith", "B1"), order("1", "A1 A1 A1 A1 A1 A1 A1 A1 A1 A1 A1 A1"))
    floor.work()
    own = floor.planner.core.picker_list("j.smith")
    assert [pick.state for pick in own.instructions] == ["done"] * 12
    assert own.picker.picks_per_hour == pytest.approx(360, rel=0.1)
    assert floor.planner.core.picker_list("P2").picker.picks_per_hour is None


def test_the_depot_sees_what_to_launch_until_there_is_word_of_it():
    floor = Floor(site_file("confirm", conveyor={"loop_seconds": 60, "max_containers": 1}))
    floor.accept(order("later", "B1 C1"))
    (pick,) = floor.issue(order("first", "A1", priority=1))
    floor.accept(seen("depot", container_id=pick["container_id"], tote_id="T1"))
    assert floor.planner.core.totes_in_use == ["T1"]
    assert [
        (row.order_id, row.route) for row in floor.planner.core.upcoming(to_instant(floor.now))
    ] == [("later", ("B2", "B3"))]
    floor.accept(confirmation(pick))
    floor.wait_for(floor.open_picks)
    assert [
        row.release.order_id for row in floor.planner.core.depot_list(to_instant(floor.now))
    ] == ["later"]
    floor.accept(started(floor.open_picks()[0]))
    assert [
        row.release.order_id for row in floor.planner.core.depot_list(to_instant(floor.now))
    ] == ["later"]
    floor.accept(confirmation(floor.open_picks()[0]))
    assert (
        floor.planner.core.depot_list(to_instant(floor.now)),
        floor.planner.core.totes_in_use,
    ) == ([], [])
