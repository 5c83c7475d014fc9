import pytest

from opp_stream.domain.inputs import Cancel, ConveyorStatus, PickerStatus, Refusal, StockChanged
from tests.horizon.rig import Rig, moment, order, seconds, small_site

pytestmark = pytest.mark.parametrize("feedback", ["none", "confirm"])

TWO_AT_B1 = [
    {"id": "P1", "buffers": ["B1"]},
    {"id": "P2", "buffers": ["B2"]},
    {"id": "P3", "buffers": ["B3"]},
    {"id": "P4", "buffers": ["B1"]},
]


def under_way(site, *orders):
    rig = Rig(site)
    picks = rig.frozen(*orders)
    rig.wait(15)
    return rig, picks


def shortfalls(rig, order_id):
    return [(rest.quantity, rest.reason) for rest in rig.statuses[order_id].unplanned]


@pytest.mark.parametrize(("found", "allow_split"), [(0, False), (2, True)])
def test_the_rest_of_a_short_pick_comes_from_elsewhere(feedback, found, allow_split):
    rig, (pick,) = under_way(small_site(feedback), order("1", ("AC", 5, allow_split)))
    rig.confirm(pick, found)
    (rest,) = rig.open_picks()
    assert (rest.quantity, rest.replaces) == (5 - found, pick.instruction_id)
    assert rest.location != pick.location
    assert rig.release_of("1").route == (rest.buffer,)
    rig.work_to_the_end()
    assert rig.state("1") == "completed"


def test_lots_do_not_mix_after_a_short_pick(feedback):
    rig, (pick,) = under_way(small_site(feedback), order("1", ("AC", 5)))
    rig.confirm(pick, 2)
    rig.work_to_the_end()
    assert (rig.state("1"), shortfalls(rig, "1")) == ("short", [(3, "insufficient_stock")])


def test_a_location_behind_the_container_costs_a_lap(feedback):
    rig = Rig(small_site(feedback))
    rig.send(StockChanged(location="B1-AC", quantity=0))
    (pick,) = rig.frozen(order("1", "AC"))
    rig.send(StockChanged(location="B1-AC", quantity=9))
    rig.wait(35)
    rig.confirm(pick, 0)
    left = seconds(rig.picks[pick.instruction_id].end_at)
    assert seconds(rig.open_picks()[0].start_at) == left + 40


def test_others_who_counted_on_an_empty_location_are_sent_elsewhere(feedback):
    rig = Rig(small_site(feedback))
    rig.send(StockChanged(location="B3-AC", quantity=0))
    first, second = rig.frozen(order("1", "AC"), order("2", "AC"))
    rig.send(StockChanged(location="B3-AC", quantity=9))
    rig.confirm(first, 0)
    assert rig.picks[second.instruction_id].state == "withdrawn"
    assert [pick.location for pick in rig.open_picks()] == ["B3-AC", "B3-AC"]


def test_a_low_count_takes_the_stock_from_the_least_urgent(feedback):
    rig = Rig(small_site(feedback))
    rig.frozen(order("usual", ("C", 4)))
    rig.frozen(order("urgent", ("C", 4), priority=1))
    rig.send(StockChanged(location="B3-C", quantity=5))
    assert {p.order_id: p.quantity for p in rig.open_picks()} == {"urgent": 4, "usual": 1}


def test_a_count_includes_the_picks_before_it_and_no_others(feedback):
    rig = Rig(small_site(feedback))
    rig.send(order("1", ("A", 4)))
    rig.work_to_the_end()
    rig.send(StockChanged(location="B1-A", quantity=10, occurred_at=moment(1)))
    with pytest.raises(Refusal, match="later time"):
        rig.send(StockChanged(location="B1-A", quantity=77, occurred_at=moment(0)))
    rig.frozen(order("2", ("A", 10)))
    assert shortfalls(rig, "2") == [(4, "insufficient_stock")]


def test_a_colleague_takes_over_from_a_picker_who_leaves(feedback):
    rig = Rig(small_site(feedback, pickers=TWO_AT_B1))
    (old,) = rig.frozen(order("1", "A"))
    rig.send(PickerStatus(picker=old.picker, available=False))
    (new,) = rig.open_picks()
    assert {old.picker, new.picker} == {"P1", "P4"}
    assert (new.replaces, new.location) == (old.instruction_id, old.location)


def test_confirming_a_withdrawn_instruction_withdraws_its_replacement(feedback):
    rig, (old,) = under_way(small_site(feedback, pickers=TWO_AT_B1), order("1", ("A", 60)))
    rig.send(PickerStatus(picker=old.picker, available=False))
    rig.confirm(old)
    assert [pick.state for pick in rig.picks.values()] == ["done", "withdrawn"]
    assert rig.state("1") == "completed"
    rig.frozen(order("2", ("A", 60)))
    assert shortfalls(rig, "2") == [(20, "insufficient_stock")]


def test_work_moves_to_another_location_when_its_buffer_is_left_empty(feedback):
    rig = Rig(small_site(feedback))
    (old,) = rig.frozen(order("1", "AC"))
    rig.send(PickerStatus(picker=old.picker, available=True, buffers=["B2"]))
    assert {old.buffer, rig.open_picks()[0].buffer} == {"B1", "B3"}


def test_orders_wait_visibly_for_a_picker_on_a_break(feedback):
    rig = Rig(small_site(feedback))
    rig.frozen(order("frozen", "B", "C"))
    rig.send(PickerStatus(picker="P2", available=False), order("new", "B"))
    rig.wait(2000)
    waiting = [(s.state, s.waiting_for, s.stuck, s.expected_at) for s in rig.statuses.values()]
    assert waiting == [("released", ("B2",), False, None), ("accepted", ("B2",), False, None)]
    rig.send(PickerStatus(picker="P2", available=True))
    assert min(seconds(pick.start_at) for pick in rig.open_picks()) >= 2000
    rig.work_to_the_end()
    assert rig.outcomes["completed"] == 2


def test_picks_wait_while_their_picker_is_at_another_buffer(feedback):
    rig = Rig(small_site(feedback))
    rig.frozen(order("1", "A", "B"))
    rig.send(PickerStatus(picker="P1", available=True, buffers=["B3"]))
    rig.wait(200)
    rig.send(PickerStatus(picker="P1", available=True, buffers=["B1"]))
    assert [seconds(pick.start_at) >= 200 for pick in rig.open_picks()] == [True, True]


@pytest.mark.parametrize(
    "exception",
    [
        Cancel(order_id="1"),
        PickerStatus(picker="P1", available=False),
        StockChanged(location="B1-AC", quantity=0),
    ],
    ids=lambda event: event.type,
)
def test_units_confirmed_ahead_of_the_plan_stay_picked(feedback, exception):
    rig = Rig(small_site(feedback))
    rig.send(StockChanged(location="B3-AC", quantity=0))
    early, _ = rig.frozen(order("1", ("AC", 5), "C"))
    rig.send(StockChanged(location="B3-AC", quantity=9))
    rig.confirm(early)
    rig.wait(1)
    rig.send(exception)
    rig.wait(30)
    picks = [pick for pick in rig.picks.values() if pick.sku == "AC"]
    assert [(pick.state, pick.picked_quantity) for pick in picks] == [("done", 5)]


def test_an_older_picker_status_changes_nothing(feedback):
    rig = Rig(small_site(feedback))
    rig.send(PickerStatus(picker="P1", available=True, occurred_at=moment(0)))
    with pytest.raises(Refusal, match="later time"):
        rig.send(PickerStatus(picker="P1", available=False, occurred_at=moment(-0.1)))
    assert rig.frozen(order("1", "A"))[0].picker == "P1"


def test_a_stop_of_the_conveyor_holds_everything_for_its_length(feedback):
    rig = Rig(small_site(feedback))
    (pick,) = rig.frozen(order("1", "C"))
    rig.wait(5)
    rig.send(ConveyorStatus(running=False), order("2", "A"))
    rig.wait(600)
    assert (rig.open_picks(), rig.release_of("2")) == ([pick], None)
    assert rig.statuses["1"].expected_at is None
    rig.send(ConveyorStatus(running=True))
    assert seconds(rig.open_picks("1")[0].start_at) == pytest.approx(seconds(pick.start_at) + 600)
    rig.work_to_the_end()
    assert rig.outcomes["completed"] == 2


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (PickerStatus(picker="P9", available=False), "unknown_reference"),
        (PickerStatus(picker="P1", available=True, buffers=["B9"]), "unknown_reference"),
        (StockChanged(location="nowhere", quantity=1), "unknown_reference"),
    ],
)
def test_an_event_that_makes_no_sense_is_refused(feedback, event, reason):
    with pytest.raises(Refusal) as raised:
        Rig(small_site(feedback)).send(event)
    assert raised.value.reason == reason
