"""The compiled floor, against runs worked out by hand and against the separate simulator."""

from dataclasses import replace

import pytest

from opp_stream.domain.layout import Layout
from opp_stream.simulation.conditions import Conditions
from opp_stream.simulation.shift import simulate
from opp_stream.solver.compiled.arrays import NEVER, NOBODY, UNLIMITED, new_floor
from opp_stream.solver.lookahead.advise import KERNELS
from opp_stream.solver.lookahead.tables import new_search
from tests.solver.cases import line, order, site_of

LAYOUT = Layout(
    travel={"A": 100, "B": 200, "C": 300},
    capacity=dict.fromkeys("ABC"),
    pickers={"PA": ("A",), "PB": ("B",), "PC": ("C",)},
    loop=1000,
    exit=400,
)


def run(layout, *containers, short_first=False):
    """Release containers as soon as the belt allows. Each is a dict of buffer to ticks of work."""
    assert KERNELS.load(wait=True)
    from opp_stream.solver.lookahead.kernels import evaluate, trace

    picks = [pick for container in containers for pick in container.items()]
    count = len(containers)
    floor = new_floor(layout, containers=count, at_depot=count, picks=len(picks), futures=2)
    floor.containers["picks"] = sizes = [len(container) for container in containers]
    floor.containers["first"] = [sum(sizes[:n]) for n in range(count)]
    floor.picks["buffer"] = [list(layout.travel).index(buffer) for buffer, _ in picks]
    floor.picks["picker"] = NOBODY
    floor.picks["work"] = floor.work[:] = [work for _, work in picks]
    floor.buffers["room"], floor.belt["reach"] = UNLIMITED, 1
    floor.rules["work_left"] = short_first
    search = new_search(floor, orders=1)
    evaluate(search)
    trace(search, 0, NEVER)
    return floor


def finishes(floor):
    return floor.containers["ready"].tolist()


def test_a_container_meets_its_buffers_in_belt_order():
    assert finishes(run(LAYOUT, {"C": 50, "A": 70})) == [100 + 70 + 200 + 50]


def test_a_picker_takes_one_container_at_a_time():
    assert finishes(run(LAYOUT, {"A": 50}, {"A": 50}, {"B": 50})) == [150, 200, 250]


def test_a_full_buffer_costs_a_lap_and_the_container_does_its_other_stops_meanwhile():
    floor = run(replace(LAYOUT, capacity=dict.fromkeys("ABC", 1)), {"A": 50}, {"A": 50, "B": 30})
    assert finishes(floor) == [150, 100 + 30 + 1000 + 50]
    assert floor.belt[0]["laps"] == 1


def test_releases_keep_their_gap_and_wait_for_an_exit():
    floor = run(replace(LAYOUT, max_containers=2, release_gap=20), *[{"A": 50}] * 3)
    assert floor.containers["released"].tolist() == [0, 20, 450]


def test_a_stop_and_a_walk_cost_time():
    layout = replace(LAYOUT, pickers={"P": ("A", "B", "C")}, visit=7, walk=11)
    assert finishes(run(layout, {"A": 50, "C": 50})) == [100 + 57 + 200 + 2 * 11 + 57]


def test_a_shared_buffer_goes_to_the_picker_who_is_done_first():
    layout = replace(LAYOUT, pickers={"P1": ("A",), "P2": ("A",), "PB": ("B", "C")}, release_gap=10)
    assert finishes(run(layout, {"A": 300}, {"A": 50}, {"A": 50})) == [400, 160, 210]


def test_a_lane_is_served_as_it_was_entered():
    layout, containers = replace(LAYOUT, release_gap=10), [{"A": 100}, {"A": 300}, {"A": 50}]
    assert finishes(run(layout, *containers, short_first=True)) == [200, 550, 250]
    in_a_lane = run(replace(layout, lanes=frozenset("A")), *containers, short_first=True)
    assert finishes(in_a_lane) == [200, 500, 550]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("capacity", [1, 2, None])
def test_it_agrees_with_the_simulator_on_first_come(seed, capacity):
    rng = Conditions(seed=seed).rng()
    baskets = [
        {buffer: rng.randrange(50, 600) for buffer in rng.sample("ABC", rng.randint(1, 3))}
        for _ in range(12)
    ]
    site = site_of(capacity=capacity, exit_seconds=40, max_containers=6, release_gap_seconds=1.3)
    orders = [
        order(f"{n}", *(line(at.lower(), seconds=ticks / 10) for at, ticks in basket.items()))
        for n, basket in enumerate(baskets)
    ]
    shift = simulate(site, orders, "first-come", Conditions(noise=0))
    floor = run(Layout.of(site), *baskets)
    assert max(finishes(floor)) / 10 == shift.makespan_seconds
    assert sum(finishes(floor)) / 120 == pytest.approx(shift.mean_lead_seconds, abs=0.06)
    assert floor.belt[0]["laps"] == shift.laps
