"""What the lookahead advises on small floors where the right decision is plain."""

from dataclasses import replace

import pytest

from opp_stream.solver import rolling
from opp_stream.solver.floor_state import (
    FloorState,
    Memory,
    OnTheBelt,
    OpenOrder,
    OpenPick,
    PickerChoice,
)
from opp_stream.solver.lookahead import advise
from opp_stream.solver.offline import wave_of
from opp_stream.solver.solve import solve_wave
from tests.solver.cases import START, line, order, site_of

TWO_SHELVES = {"a@A": None, "x@A": None, "x@B": None}


@pytest.fixture(autouse=True)
def _compiled():
    assert rolling.warm_up()


def riding(name, buffer, seconds, *, picker=None, arrives=None, choice=PickerChoice.MADE):
    """Without `arrives` it is in hand."""
    in_hand_for = 1 if arrives is None else None
    pick = OpenPick(name, 1, buffer, picker or f"P{buffer}", 10 * seconds, choice, in_hand_for)
    return OnTheBelt(name, [pick], arrives)


def solved(site, orders, *containers, workers=2, tries=400, **floor):
    wave = wave_of(site, orders, START)
    waiting = {
        each.order_id: OpenOrder(
            0,
            demand.due,
            {n: x.pick_seconds for n, x in enumerate(each.lines, 1) if x.pick_seconds},
        )
        for each, demand in zip(orders, wave.demands, strict=True)
    }
    on_the_belt = {container.order_id: OpenOrder(0, None, {}) for container in containers}
    state = FloorState(waiting | on_the_belt, containers, **floor)
    wave = replace(wave, floor=state, max_iterations=tries, flow_weight=2)
    if state.between_waves:
        wave = replace(wave, previous=solve_wave(wave, "first-come", 30).trips)
    return rolling.solve_rolling(wave, "auto", 30, workers)


def test_a_container_goes_at_once_to_an_empty_floor():
    assert solved(site_of(), [order("1", "a")]).trips[0].release == 0


def test_a_container_is_held_until_its_buffer_is_likely_to_have_room():
    [trip] = solved(site_of(capacity=1), [order("1", "a")], riding("busy", "A", 40)).trips
    assert 300 <= trip.release <= 800


def test_a_line_is_picked_where_no_queue_is():
    [trip] = solved(site_of(TWO_SHELVES), [order("1", "x")], riding("busy", "A", 200)).trips
    assert trip.picks[0].location == "x@B"


def test_a_line_never_moves_to_a_shelf_that_another_line_needs():
    site = site_of({"x@A": 5, "x@B": 5})
    orders = [order("1", line("x", 5)), order("2", line("x", 5))]
    trips = solved(site, orders, riding("busy", "A", 200)).trips
    assert {trip.picks[0].location for trip in trips} == {"x@A", "x@B"}


def test_a_line_leaves_a_silent_buffer_if_it_can_and_otherwise_stays_planned():
    site = site_of({"a@A": None, "x@A": None, "x@C": None})
    orders = [order("stuck", "a"), order("free", "x")]
    trips = solved(site, orders, riding("busy", "C", 500), silent_buffers=frozenset("A")).trips
    assert {trip.order_id: trip.picks[0].location for trip in trips} == {
        "stuck": "a@A",
        "free": "x@C",
    }


def test_priority_is_kept_though_the_short_order_would_gain():
    orders = [order("short", "a"), order("rush", line("a", seconds=300), priority=1)]
    trips = solved(site_of(max_containers=1), orders).trips
    assert [trip.order_id for trip in trips] == ["rush", "short"]


@pytest.mark.parametrize(("due", "first"), [(None, "short"), (150, "long")])
def test_the_short_order_goes_first_unless_the_other_would_be_late(due, first):
    orders = [order("long", line("a", seconds=60), due=due), order("short", line("c", seconds=30))]
    assert solved(site_of(max_containers=1, exit_seconds=60), orders).trips[0].order_id == first


@pytest.mark.parametrize("choice", PickerChoice)
def test_a_pick_goes_to_an_idle_colleague_only_when_that_is_to_be_settled_now(choice):
    site = site_of(pickers={"P1": "ABC", "P2": "A"})
    busy = riding("busy", "A", 100, picker="P1")
    coming = riding("coming", "A", 20, picker="P1", arrives=60, choice=choice)
    advice = solved(site, [], busy, coming).advice
    assert advice.hand_overs == ({"coming": "P2"} if choice is PickerChoice.NOW else {})


def test_every_pick_that_would_queue_is_handed_over_however_short_the_search():
    site = site_of(pickers={"P1": "ABC"} | {f"P{n}": "A" for n in range(2, 10)})
    coming = [
        riding(f"{n}", "A", 20, picker="P1", arrives=60 + n, choice=PickerChoice.NOW)
        for n in range(8)
    ]
    advice = solved(site, [], riding("busy", "A", 100, picker="P1"), *coming, tries=1).advice
    assert sorted(advice.hand_overs.values()) == [f"P{n}" for n in range(2, 10)]


def test_a_pick_stays_with_its_picker_if_a_colleague_would_be_no_sooner():
    site = site_of(pickers={"P1": "ABC", "P2": "A"})
    coming = riding("coming", "A", 20, picker="P2", arrives=60, choice=PickerChoice.NOW)
    assert solved(site, [], coming).advice.hand_overs == {}


@pytest.mark.parametrize(("queue", "moves"), [(270, False), (150, True)])
def test_a_hand_over_is_not_spent_on_a_queue_that_is_nearly_as_long(queue, moves, monkeypatch):
    monkeypatch.setattr(advise, "_search", lambda *_: None)
    site = site_of(pickers={"P1": "ABC", "P2": "A"})
    busy = [
        riding(f"{picker}-{n}", "A", 30, picker=picker, arrives=n)
        for picker, seconds in {"P1": 300, "P2": queue}.items()
        for n in range(seconds // 30)
    ]
    coming = riding("coming", "A", 30, picker="P1", arrives=60, choice=PickerChoice.NOW)
    assert bool(solved(site, [], *busy, coming).advice.hand_overs) is moves


def test_the_long_orders_of_a_batch_are_not_left_for_last_however_short_the_search():
    short = [order(f"{sku}{n}", sku) for n in range(30) for sku in "abc"]
    long = [order(f"long{n}", *(line(sku, seconds=60) for sku in "abc")) for n in range(2)]
    memory = Memory(sequence=[(each.order_id, 1) for each in short + long])
    floor = {"tries": 1, "memory": memory, "between_waves": True}
    trips = solved(site_of(max_containers=9), short + long, **floor).trips
    assert {"long0", "long1"} <= {trip.order_id for trip in trips[:30]}


@pytest.mark.parametrize("workers", [2, 8])
def test_an_iteration_limit_makes_the_advice_repeat(workers):
    site = site_of(TWO_SHELVES, capacity=1)
    orders = [order(f"{n}", line("x", seconds=5 + n), "a") for n in range(8)]
    first, second = (solved(site, orders, workers=workers) for _ in range(2))
    assert (first.trips, first.advice) == (second.trips, second.advice)


def test_a_lookahead_that_fails_leaves_the_waves_plan(monkeypatch, caplog):
    monkeypatch.setattr(rolling, "look_ahead", lambda *_: 1 / 0)
    schedule = solved(site_of(), [order("1", "a")])
    assert ([trip.order_id for trip in schedule.trips], schedule.advice) == (["1"], None)
    assert "the lookahead failed" in caplog.text
