import asyncio
import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace

import pytest

from opp_stream.domain.layout import Layout
from opp_stream.horizon.effects import WaveRequest
from opp_stream.solver.floor_state import FloorState
from opp_stream.solver.wave import Demand, Line, Source, Wave
from opp_stream.stream import solver_pool
from opp_stream.stream.solver_pool import SolverPool
from tests.kafka.worker import children_of
from tests.stream.shop import make_site

WAVE = Wave(
    layout=Layout.of(make_site()),
    demands=[Demand(name, (Line(1, "bolt", 1),)) for name in "AB"],
    sources={"bolt": [Source("L1", "B1", None)]},
)
PATIENT = WaveRequest("W1", 0, WAVE, "auto", time_limit=30)


@pytest.fixture
async def solvers():
    solvers = SolverPool(processes=1)
    running = asyncio.create_task(solvers.run())
    await solvers.solve(PATIENT, "dc1")
    yield solvers
    running.cancel()
    with suppress(asyncio.CancelledError):
        await running
    assert not children_of(os.getpid(), "solver_process")


def planned(schedule):
    return sorted(trip.order_id for trip in schedule.trips)


@pytest.mark.parametrize("fate", [signal.SIGSTOP, signal.SIGKILL], ids=["hangs", "dies"])
async def test_a_solver_that_hangs_or_dies_costs_one_wave_its_optimisation(solvers, fate):
    [process] = children_of(os.getpid(), "solver_process")
    answer = asyncio.create_task(solvers.solve(replace(PATIENT, time_limit=0.1), "dc1"))
    os.kill(process, fate)
    hit, following = await answer, await solvers.solve(PATIENT, "dc1")
    assert (hit.fallback, following.fallback) == (True, False)
    assert planned(hit) == planned(following) == ["A", "B"]


async def test_an_order_that_breaks_the_solver_waits_and_the_others_go_ahead(solvers):
    broken = Demand("X", (Line(1, "bolt", 1, pick_seconds=float("nan")),))
    wave = replace(WAVE, demands=[broken, *WAVE.demands])
    schedule = await solvers.solve(replace(PATIENT, wave=wave), "dc1")
    assert (planned(schedule), schedule.fallback) == (["A", "B"], True)


async def test_a_site_that_always_has_a_wave_does_not_starve_another(solvers):
    turns = []

    async def solve(site, waves):
        for _ in range(waves):
            await solvers.solve(PATIENT, site)
            turns.append(site)

    await asyncio.gather(solve("busy", 3), solve("quiet", 1))
    assert turns == ["busy", "quiet", "busy", "busy"]


@pytest.mark.parametrize("fate", [signal.SIGSTOP, signal.SIGKILL], ids=["hangs", "dies"])
async def test_a_failed_lookahead_gives_no_plan_and_is_no_wave(solvers, fate, caplog):
    between = replace(WAVE, floor=FloorState({}, between_waves=True))
    [process] = children_of(os.getpid(), "solver_process")
    os.kill(process, fate)
    schedule = await solvers.solve(WaveRequest("lookahead", 0, between, "auto", 3600), "dc1")
    assert (planned(schedule), schedule.advice, schedule.fallback) == ([], None, False)
    assert solvers.lookaheads == {("dc1", "failed"): 1}
    assert "is not optimised" not in caplog.text


async def test_a_wave_does_not_wait_long_for_a_solver_that_is_slow_to_start(monkeypatch):
    monkeypatch.setattr("opp_stream.solver.process.COMMAND", (sys.executable, "-c", "input()"))
    monkeypatch.setattr(solver_pool, "_AWAIT_START_SECONDS", 0.1)
    solvers = SolverPool(processes=1)
    running = asyncio.create_task(solvers.run())
    schedule = await asyncio.wait_for(solvers.solve(replace(PATIENT, time_limit=0.1), "dc1"), 60)
    running.cancel()
    await asyncio.wait([running])
    assert (planned(schedule), schedule.fallback) == (["A", "B"], True)


async def test_a_solver_that_hangs_cannot_block_a_wave_larger_than_its_pipe(solvers, monkeypatch):
    monkeypatch.setattr(solver_pool, "GRACE_SECONDS_A_PICK", 0)
    monkeypatch.setattr(solver_pool, "_FALLBACK_SECONDS", 0)
    demands = [Demand(f"{n:0100}", (Line(1, "bolt", 1),)) for n in range(3000)]
    [process] = children_of(os.getpid(), "solver_process")
    os.kill(process, signal.SIGSTOP)
    request = replace(PATIENT, wave=replace(WAVE, demands=demands), time_limit=0.1)
    schedule = await solvers.solve(request, "dc1")
    assert (len(schedule.trips), len(schedule.postponed), schedule.fallback) == (1000, 2000, True)
