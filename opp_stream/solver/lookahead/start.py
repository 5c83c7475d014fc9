"""The plan that the search starts from: changes that it would not find one small step at a time.

Importing this compiles the kernels: use `advise.KERNELS` first.
"""

from collections.abc import Sequence

import numpy as np

from opp_stream.solver.compiled.arrays import NOBODY, Table
from opp_stream.solver.floor_state import FloorState, LineKey
from opp_stream.solver.lookahead.aims import batch_share, stops_by_container
from opp_stream.solver.lookahead.kernels import evaluate, lay_routes, trace
from opp_stream.solver.lookahead.scenario import LookaheadScenario
from opp_stream.solver.lookahead.tables import SearchTables
from opp_stream.solver.wave import Trip, Wave

_TRIP_IN_A_CROWD = 2.0
"""How much longer a trip may take than its work and a visit's wait at each stop."""


def set_start(scenario: LookaheadScenario, wave: Wave, state: FloorState) -> None:
    """Leaves the plan evaluated."""
    _hand_to_soonest_done(scenario)
    if state.pressures:
        turns = {demand.order_id: demand.turn or 0 for demand in wave.demands}
        scenario.adopt(scenario.trips, sorted(scenario.keys, key=lambda key: turns[key[0]]))
        lay_routes(scenario.search)
    else:
        _choose_plan(scenario, wave, state)
        _try_long_trips_sooner(scenario.search)


def _hand_to_soonest_done(scenario: LookaheadScenario) -> None:
    """Start each picker's choice from the rule, which knows more now than it did at the release.

    The gain from one hand-over is too small for the search to tell from noise.
    """
    search, floor, movable = scenario.search, scenario.floor, scenario.search.movable
    if not len(movable):
        return
    containers = floor.containers[search.choices["container"][movable]]
    floor.picks["picker"][movable] = NOBODY
    lay_routes(search)
    floor.legs["taken_by"] = NOBODY
    trace(search, 0, int(containers["not_before"].max()))
    soonest = floor.legs["taken_by"][containers["first"]]
    rides_past = soonest == NOBODY
    floor.picks["picker"][movable] = np.where(rides_past, floor.picks["holder"][movable], soonest)


def _choose_plan(scenario: LookaheadScenario, wave: Wave, state: FloorState) -> None:
    """The wave's plan, the last search's with the new orders put in, or a mix of the two."""

    def start_from(locations: Sequence[Trip], sequence: Sequence[LineKey]) -> float:
        scenario.adopt(locations, sequence)
        return evaluate(scenario.search)

    best = wave.previous, state.memory.sequence
    if not state.between_waves:
        starts = best, (scenario.trips, state.memory.sequence), (scenario.trips, scenario.keys)
        best = min(starts, key=lambda start: start_from(*start))
    start_from(*best)


def _try_long_trips_sooner(search: SearchTables) -> None:
    """All at once, since moving one alone does not change the last finish."""
    sequence = search.floor.sequence
    before, sooner = sequence.copy(), _long_trips_in_time(search)
    if np.array_equal(before, sooner):
        return
    cost = search.costs[0, 1:].mean()
    sequence[:] = sooner
    if evaluate(search) > cost:
        sequence[:] = before
        evaluate(search)


def _long_trips_in_time(search: SearchTables) -> Table:
    """The sequence, with each container early enough to be done when the pickers could be.

    Short orders first leaves the longest for last, to ride a loop of idle pickers.
    """
    floor, visit, owner = search.floor, search.aims[0]["visit"], search.choices["container"]
    sequence, stops = floor.sequence, stops_by_container(search)
    work = np.bincount(owner, floor.picks["work"]) + stops * floor.belt[0]["visit"]
    work *= floor.pickers["pace"].mean()
    trips = _TRIP_IN_A_CROWD * batch_share(search.orders["waited"], visit) * (work + stops * visit)
    latest = work.sum() / len(floor.pickers) - trips[sequence]
    turns = (work[sequence].cumsum() - work[sequence]) / len(floor.pickers)
    priorities = floor.containers["priority"][sequence]
    return sequence[np.lexsort((np.minimum(turns, latest), -priorities))]
