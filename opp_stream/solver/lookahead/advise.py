"""The lookahead: from a plan and the floor as it stands, to a better plan and advice."""

from collections.abc import Sequence

import numpy as np

from opp_stream.domain.ticks import Ticks
from opp_stream.solver.budget import Budget
from opp_stream.solver.compiled.arrays import NEVER
from opp_stream.solver.compiled.loader import Kernels
from opp_stream.solver.floor_state import FloorAdvice, FloorState
from opp_stream.solver.lookahead.aims import RULE_STEPS, set_aims
from opp_stream.solver.lookahead.futures import sample_futures
from opp_stream.solver.lookahead.locations import LocationOptions
from opp_stream.solver.lookahead.scenario import LookaheadScenario
from opp_stream.solver.wave import Trip, Wave

KERNELS = Kernels("opp_stream.solver.lookahead.kernels")

_FEWEST_FUTURES, _MOST_FUTURES = 8, 64
_PICKS_IN_ALL_FUTURES = 5000
"""A small floor gets more futures, as each is quick."""
_TRIES_BETWEEN_LOOKS_AT_THE_CLOCK = 16
_PATIENCE, _MOST_TRIES = 8, 32
"""For each choice that is open: fruitless tries in a row, and tries in all."""


def look_ahead(
    wave: Wave, state: FloorState, planned: Sequence[Trip], budget: Budget
) -> tuple[list[Trip], FloorAdvice]:
    """The planned trips with better locations and releases. `KERNELS` must be ready."""
    from opp_stream.solver.lookahead.start import set_start

    began = budget.spent
    locations = LocationOptions(wave, state)
    trips, held = _able_to_go(wave, locations, planned)
    if not trips and not state.containers:
        return held, FloorAdvice({}, {}, state.memory)
    picks = sum(len(t.picks) for t in trips) + sum(len(c.picks) for c in state.containers)
    futures = 2 * (min(_MOST_FUTURES, max(_FEWEST_FUTURES, _PICKS_IN_ALL_FUTURES // picks)) // 2)
    scenario = LookaheadScenario(wave, state, trips, locations, futures)
    rng = np.random.default_rng([wave.seed, picks, *(o.waited for o in state.orders.values())])
    sample_futures(scenario.floor, scenario.in_hand_for, state.spread, rng)
    set_aims(scenario.search, wave.layout, state)
    scenario.search.aims["random"] = rng.integers(2**62)

    set_start(scenario, wave, state)
    # Reading the result back takes about as long as all this did.
    budget.keep_back(budget.spent - began)
    if not state.pressures:
        _search(scenario, budget, wave.max_iterations, rng)
    releases = _releases(scenario)
    return scenario.read_trips(releases) + held, scenario.read_advice()


def _able_to_go(
    wave: Wave, locations: LocationOptions, planned: Sequence[Trip]
) -> tuple[list[Trip], list[Trip]]:
    """The trips that may leave now, and those that keep the times of the wave's plan."""
    not_yet = {demand.order_id for demand in wave.demands if demand.not_before > wave.earliest}
    able, held = list[Trip](), list[Trip]()
    for trip in planned:
        if trip.order_id not in not_yet and (steered := locations.at_open_buffers(trip)):
            able.append(steered)
        else:
            held.append(trip)
    return able, held


def _search(
    scenario: LookaheadScenario, budget: Budget, most_tries: int | None, rng: np.random.Generator
) -> None:
    from opp_stream.solver.lookahead.kernels import improve, keeps_new_rules

    search, floor = scenario.search, scenario.floor
    reorders = search.aims[0]["reorders"]
    choices = reorders * len(floor.containers) + 3 * len(floor.sequence) + len(search.movable)
    tries = 0
    while (tries < most_tries if most_tries else budget.left) and (
        search.aims[0]["fruitless"] < _PATIENCE * choices and tries < _MOST_TRIES * choices
    ):
        name = list(RULE_STEPS)[rng.integers(len(RULE_STEPS))]
        before = floor.rules[0][name]
        floor.rules[name] = before + RULE_STEPS[name] * rng.standard_normal()
        if not keeps_new_rules(search):
            floor.rules[name] = before
        improve(search, _TRIES_BETWEEN_LOOKS_AT_THE_CLOCK)
        tries += _TRIES_BETWEEN_LOOKS_AT_THE_CLOCK


def _releases(scenario: LookaheadScenario) -> list[Ticks]:
    """Each trip's median release. Leaves the run with the mean pick times in the tables."""
    from opp_stream.solver.lookahead.kernels import trace

    search, floor = scenario.search, scenario.floor
    released = floor.containers["released"][len(floor.containers) - len(floor.sequence) :]
    if floor.belt[0]["pulls"]:
        trace(search, 0, NEVER)
        return list(released.tolist())
    seen = []
    for future in range(1, len(floor.work) if len(released) else 0):
        trace(search, future, int(search.aims[0]["horizon"]) // 4)
        seen.append(released.copy())
    trace(search, 0, NEVER)
    if not seen:
        return []
    medians = np.sort(seen, axis=0)[len(seen) // 2]
    soon = search.aims[0]["horizon"] // 4
    return list(np.where(medians < NEVER, medians, np.maximum(released, soon)).tolist())
