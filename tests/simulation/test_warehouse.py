from statistics import fmean, stdev

import pytest
import simpy

from opp_stream.domain.inputs import ContainerSeen, ConveyorStatus, PickerStatus, StockChanged
from opp_stream.simulation.belt import Task
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.warehouse import Warehouse
from tests.simulation.cases import small_site


class Watched(Warehouse):
    def __init__(self, capacity=None, site=(), lane=False, **conditions):
        buffers = [
            {"id": f"B{n}", "travel_seconds": 10 * n, "capacity": capacity, "lane": lane}
            for n in (1, 2, 3)
        ]
        site = small_site(buffers=buffers, **dict(site))
        super().__init__(simpy.Environment(), site, Conditions(noise=0, **conditions))
        self.picks, self.events = [], []
        self.on_pick = self.picks.append
        self.report = lambda event: self.events.append((self.env.now, event))

    def send(self, name, at, *skus, rank=0):
        buffers = [f"B{' ABC'.index(sku)}" for sku in skus]
        self.belt.launch(name, at, buffers)
        for line, (sku, buffer) in enumerate(zip(skus, buffers, strict=True), 1):
            task = Task(f"{name}{sku}", name, name, line, sku, 5, f"{buffer}-{sku}", buffer, 10)
            self.belt.assign(task._replace(rank=rank))

    def starts(self):
        self.env.run(until=1000)
        return {pick.task.id: pick.start for pick in self.picks}

    def times_of(self, kind):
        return [at for at, event in self.events if isinstance(event, kind)]


def test_a_container_rides_stops_and_leaves():
    floor = Watched()
    floor.send("x", 5, "A", "C")
    assert floor.starts() == {"xA": 15, "xC": 45}
    assert floor.times_of(ContainerSeen) == [5, 15, 45, 65]
    assert (floor.belt.laps, floor.belt.idle) == (0, True)


def test_a_container_that_finds_a_buffer_full_goes_on_and_comes_round():
    floor = Watched(capacity=1)
    floor.send("x", 0, "A")
    floor.send("y", 1, "A", "B")
    assert floor.starts() == {"xA": 10, "yB": 21, "yA": 81}
    assert floor.belt.laps == 1


def test_the_picker_takes_the_first_on_the_list_whose_container_is_there():
    floor = Watched()
    for name, at, rank in [("x", 0, 9), ("y", 1, 5), ("z", 2, 4), ("far", 50, 0)]:
        floor.send(name, at, "A", rank=rank)
    assert floor.starts() == {"xA": 10, "zA": 20, "yA": 30, "farA": 60}


def test_in_a_lane_only_the_front_container_can_be_reached():
    floor = Watched(lane=True)
    for name, at, rank in [("x", 0, 9), ("y", 1, 5), ("z", 2, 4)]:
        floor.send(name, at, "A", rank=rank)
    assert floor.starts() == {"xA": 10, "yA": 20, "zA": 30}


def test_each_picker_at_a_lane_brings_one_more_container_within_reach():
    floor = Watched(lane=True)
    for name, at, rank in [("x", 0, 9), ("y", 1, 5), ("z", 2, 4)]:
        floor.send(name, at, "A", rank=rank)
    floor.env.run(until=15)
    floor.move("P2", ["B1"])
    assert floor.starts() == {"xA": 10, "yA": 15, "zA": 20}


def test_a_container_with_nothing_to_pick_cannot_leave_from_the_middle_of_a_lane():
    floor = Watched(lane=True)
    floor.send("x", 0, "A")
    floor.send("y", 1, "A", "B")
    floor.env.run(until=12)
    floor.belt.retract("y", "yA")
    assert floor.starts() == {"xA": 10, "yB": 30}


def test_a_person_at_the_depot_launches_one_at_a_time_and_nothing_while_away():
    floor = Watched(launch_seconds=6, launch_spread=0, depot_away=((10, 100), (90, 200)))
    for name, at in [("x", 0), ("y", 0), ("z", 0), ("later", 300)]:
        floor.send(name, at, "A")
    floor.starts()
    launches = [at for at, event in floor.events if getattr(event, "at", None) == "depot"]
    assert launches == [6, 12, 206, 300]


def test_a_container_that_is_withdrawn_in_the_depot_workers_hands_stays():
    floor = Watched(launch_seconds=6, launch_spread=0)
    floor.send("x", 0, "A")
    floor.env.run(until=3)
    floor.belt.keep_at_depot("x")
    assert (floor.starts(), floor.belt.most_aboard) == ({}, 0)


def test_a_picker_skips_a_pick_whose_container_is_said_not_to_have_left():
    floor = Watched()
    floor.send("x", 0, "A")
    task = floor.belt.containers["x"].tasks["xA"]
    floor.belt.assign(task._replace(launched=False))
    floor.env.run(until=50)
    floor.belt.assign(task)
    assert floor.starts() == {"xA": 50}


def test_a_container_kept_at_the_depot_never_starts():
    floor = Watched()
    floor.send("x", 5, "A")
    floor.belt.keep_at_depot("x")
    assert (floor.starts(), floor.belt.most_aboard) == ({}, 0)


def test_a_short_pick_leaves_the_shelf_empty_until_it_is_refilled():
    floor = Watched(short_rate=1)
    floor.send("x", 0, "A")
    floor.send("y", 100, "A")
    floor.starts()
    assert floor.picks[0].quantity < 5
    assert floor.picks[1].quantity == 0
    assert floor.times_of(StockChanged) == [620]


def test_nothing_is_picked_during_a_break():
    floor = Watched(break_seconds=300)
    begins = floor.conditions.seconds_to_break("P1", 0)
    floor.send("x", begins, "A")
    floor.env.run(until=begins + 400)
    assert floor.picks[0].start == pytest.approx(begins + 300)
    assert begins in floor.times_of(PickerStatus)


def test_a_stop_is_paid_once_and_a_walk_for_each_buffer_passed():
    times = {"line_seconds": 10, "visit_seconds": 3, "walk_seconds": 2}
    pickers = [{"id": "P", "buffers": ["B1", "B2", "B3"]}]
    floor = Watched(site={"pick_time": times, "pickers": pickers})
    floor.send("x", 0, "A", "C")
    floor.belt.assign(Task("again", "x", "x", 3, "A", 1, "B1-A", "B1", 10))
    floor.starts()
    assert [pick.end - pick.start for pick in floor.picks] == [13, 10, 17]


def test_a_stopped_belt_delays_a_container_by_as_long_as_it_stands():
    floor = Watched(belt_stop_seconds=90)
    stops_at = floor.conditions.seconds_to_break("the belt", 0)
    floor.send("x", stops_at - 5, "A")
    floor.env.run(until=stops_at + 200)
    assert floor.picks[0].start == pytest.approx(stops_at + 95)
    assert floor.times_of(ConveyorStatus) == pytest.approx([stops_at, stops_at + 90])


def test_a_shelf_that_runs_low_is_replenished_to_its_opening_stock():
    floor = Watched(replenish=True)
    for number in range(16):
        floor.send(f"x{number}", 0, "A")
    floor.starts()
    assert floor.times_of(StockChanged) == [floor.picks[15].end + 600]
    assert floor.shelves.units["B1-A", "A"] == 100


def test_an_excused_pickers_work_waits_until_someone_is_moved_there():
    floor = Watched()
    floor.excuse("P1", away=True)
    floor.send("x", 0, "A")
    floor.env.run(until=100)
    floor.move("P3", ["B1"])
    assert floor.starts() == {"xA": 100}
    assert floor.picks[0].picker == "P3"


@pytest.mark.parametrize("noise", [0.3, 0.6])
def test_pick_times_have_the_mean_and_spread_asked_for(noise):
    draws = [Conditions(noise).slowness("order", line) for line in range(5000)]
    assert fmean(draws) == pytest.approx(1, abs=0.03)
    assert stdev(draws) == pytest.approx(noise, rel=0.08)
