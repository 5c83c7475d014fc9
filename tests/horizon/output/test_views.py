import pytest

from opp_stream.domain.inputs import ContainerSeen, PickerDefined, PickStarted, StockChanged
from tests.horizon.rig import Rig, moment, order, small_site


def test_the_board_and_the_gauges_show_what_waits_and_why():
    rig = Rig(small_site("confirm", stock={"wait_seconds": 600}))
    rig.send(StockChanged(location="B2-B", quantity=0), order("waits", ("B", 4)))
    rig.send(order("held", "A", not_before=moment(600)))
    (pick,) = rig.frozen(order("short", ("C", 5)))
    rig.confirm(pick, 1)
    view = rig.planner.view(rig.now)
    shelves = [(shelf.location, shelf.why, shelf.recount, shelf.wanted) for shelf in view.shelves]
    assert shelves == [("B2-B", "empty", False, 4), ("B3-C", "empty", True, 4)]
    gauges = view.gauges
    assert (gauges.awaiting_stock_orders, gauges.held_orders, gauges.plannable_orders) == (2, 1, 0)
    assert (gauges.empty_locations, gauges.recount_locations) == (2, 1)
    assert rig.planner.stock().keys() == {
        ("B1-A", "A"),
        ("B2-B", "B"),
        ("B1-AC", "AC"),
        ("B3-AC", "AC"),
    }


def test_a_picker_who_signed_on_has_a_list_and_a_rate():
    rig = Rig(small_site("confirm", pickers=[{"id": "P2", "buffers": ["B2"]}]))
    assert rig.planner.picker_list("j.smith") is None
    rig.send(PickerDefined(picker="j.smith", buffers=["B1"]), order("1", *"A" * 12))
    rig.work_to_the_end()
    own = rig.planner.picker_list("j.smith")
    assert [pick.state for pick in own.instructions] == ["done"] * 12
    assert own.picker.picks_per_hour == pytest.approx(360, rel=0.1)
    assert rig.planner.picker_list("P2").picker.picks_per_hour is None


def test_the_depot_sees_what_to_launch_until_there_is_word_of_it():
    rig = Rig(small_site("confirm", conveyor={"loop_seconds": 60, "max_containers": 1}))
    rig.send(order("later", "B", "C"))
    (pick,) = rig.frozen(order("first", "A", priority=1))
    rig.send(ContainerSeen(at="depot", container_id=pick.container_id, tote_id="T1"))
    assert rig.planner.totes_in_use == ["T1"]
    assert [(row.order_id, row.route) for row in rig.planner.upcoming(rig.now)] == [
        ("later", ("B2", "B3"))
    ]
    rig.confirm(pick)
    rig.wait_for(rig.open_picks)
    assert [row.release.order_id for row in rig.planner.depot_list(rig.now)] == ["later"]
    rig.send(PickStarted(instruction_id=rig.open_picks()[0].instruction_id))
    assert [row.release.order_id for row in rig.planner.depot_list(rig.now)] == ["later"]
    rig.confirm(rig.open_picks()[0])
    assert (rig.planner.depot_list(rig.now), rig.planner.totes_in_use) == ([], [])
