"""A pick changes hands only while its container cannot have reached the buffer."""

from dataclasses import replace
from functools import partial

import pytest

from opp_stream.horizon.planner import Planner
from opp_stream.solver.floor_state import FloorAdvice, Memory
from opp_stream.solver.solve import construct_wave
from tests.horizon.floor import (
    Floor,
    confirmation,
    order,
    site_file,
    started,
)

PICKERS = [{"id": "P1", "buffers": ["B1", "B2"]}] + [
    {"id": name, "buffers": ["B3"]} for name in ("P3", "P4")
]


def changes_hands(after_seconds, *, is_begun=False):
    """Advise a hand-over at B3 so long after the container has left B1, which is 20 s away."""
    hand_overs = {}

    def solve(wave, method, time_limit):
        schedule = construct_wave(replace(wave, earliest=0))
        return replace(schedule, advice=FloorAdvice({}, dict(hand_overs), Memory()))

    floor = Floor(site_file("confirm", pickers=PICKERS), solver=solve)
    floor.issue(order("earns hand-overs", "B1 D1 B1"))
    floor.work()
    first, last = floor.issue(order("1", "A1 C1"))
    floor.wait(30)
    floor.accept(confirmation(first))
    floor.wait(after_seconds)
    if is_begun:
        floor.accept(started(last))
    hand_overs[last["instruction_id"]] = "P4" if last["picker"] == "P3" else "P3"
    floor.accept(order("closes a wave", "A1"))
    floor.wait(1)
    [holder] = floor.open_picks("1")
    assert (holder["container_id"], holder["location"]) == (last["container_id"], last["location"])
    return holder["picker"] != last["picker"]


@pytest.mark.parametrize(("after_seconds", "moves"), [(1, True), (14, True), (15, False)])
def test_there_must_be_time_for_a_late_confirmation_and_a_late_withdrawal(after_seconds, moves):
    assert changes_hands(after_seconds) == moves


def test_a_fast_clock_leaves_less_time(monkeypatch):
    monkeypatch.setattr("opp_stream.horizon.live.Planner", partial(Planner, speed=10))
    assert changes_hands(7)
    assert not changes_hands(9)


def test_a_pick_that_is_begun_stays_wherever_its_container_is_thought_to_be():
    assert not changes_hands(1, is_begun=True)
