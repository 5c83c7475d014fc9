"""Local search on a live plan. A change is kept if it does clearly better on the same futures.

Importing this compiles it: use `advise.KERNELS`.
"""

import math

from opp_stream.solver.compiled.arrays import NEVER, example_floor
from opp_stream.solver.compiled.floor import run
from opp_stream.solver.compiled.jit import compiled, inlined, kernel
from opp_stream.solver.compiled.routes import lay_route
from opp_stream.solver.lookahead import moves
from opp_stream.solver.lookahead.cost import cost_of
from opp_stream.solver.lookahead.tables import SearchTables, new_search

_EXAMPLE = new_search(example_floor(), orders=1)


@compiled
def _evaluate(search: SearchTables) -> float:
    total = 0.0
    for future in range(1, len(search.floor.work)):
        search.costs[0, future] = cost_of(search, future)
        total += search.costs[0, future]
    return total / (len(search.floor.work) - 1)


@compiled
def _gains(search: SearchTables) -> bool:
    """Whether the changed plan is better. Most are given up after two or four futures."""
    aims, costs = search.aims[0], search.costs
    futures = len(search.floor.work) - 1
    first = 2 * moves.below(aims, futures // 2)
    total = squares = 0.0
    for count in range(1, futures + 1):
        future = 1 + (first + count - 1) % futures
        costs[1, future] = cost_of(search, future)
        loss = costs[1, future] - costs[0, future]
        total, squares = total + loss, squares + loss**2
        if count % 2 == 0 and total >= (aims.visit if count == 2 and squares else 0):
            return False
    error = math.sqrt(max(0.0, squares - total**2 / futures))
    if total + aims.accept_errors * error > -futures:
        return False
    for future in range(1, futures + 1):
        costs[0, future] = costs[1, future]
    return True


@inlined
def _save(search: SearchTables, index: int) -> None:
    container = search.floor.containers[index]
    search.saved_container[0] = container
    for pick in range(container.first, container.first + container.picks):
        search.saved_picks[pick] = search.floor.picks[pick]
        search.saved_choices[pick] = search.choices[pick]


@inlined
def _restore(search: SearchTables, index: int) -> None:
    container = search.saved_container[0]
    search.floor.containers[index] = container
    for pick in range(container.first, container.first + container.picks):
        search.floor.picks[pick] = search.saved_picks[pick]
        search.choices[pick] = search.saved_choices[pick]


@compiled
def _try_a_change(search: SearchTables) -> bool:
    floor, aims = search.floor, search.aims[0]
    at_depot, movable = len(floor.sequence), len(search.movable)
    on_belt = len(floor.containers) - at_depot
    to_reorder = on_belt * aims.reorders
    draw = moves.uniform(aims) * (to_reorder + movable + 4 * min(at_depot, on_belt + 4))
    place = moved_to = 0
    if draw < movable:
        index = search.choices[search.movable[int(draw)]].container
    elif draw < movable + to_reorder:
        index = int(draw) - movable
    else:
        place = moved_to = moves.some_place(search)
        index = floor.sequence[place]
    container = floor.containers[index]
    _save(search, index)

    kind = moves.uniform(aims)
    if draw < movable:
        moves.change_picker(search, search.movable[int(draw)])
    elif draw < movable + to_reorder or (kind < 0.08 and aims.reorders):
        moves.change_urgency(search, container)
    elif kind > 0.4 or not moves.change_location(search, container):
        within_reach = place < floor.belt[0].reach
        if at_depot > 1 and (not within_reach or moves.uniform(aims) < 0.55):
            moved_to = moves.shift(search, place, moves.some_place(search))
        if moved_to == place or (moved_to < 3 and moves.uniform(aims) < 0.3):
            moves.change_release(search, container)
    lay_route(floor, index)
    if _gains(search):
        return True
    if moved_to != place:
        moves.shift(search, moved_to, place)
    _restore(search, index)
    lay_route(floor, index)
    return False


@kernel(_EXAMPLE)
def lay_routes(search: SearchTables) -> None:
    """After a change from outside, this is enough for `trace`."""
    for index in range(len(search.floor.containers)):
        lay_route(search.floor, index)


@kernel(_EXAMPLE)
def evaluate(search: SearchTables) -> float:
    """The plan's mean cost. Call this after any change from outside, before `improve`."""
    lay_routes(search)
    return _evaluate(search)


@kernel(_EXAMPLE, 0)
def improve(search: SearchTables, tries: int) -> None:
    aims = search.aims[0]
    for _ in range(tries):
        aims.fruitless = 0 if _try_a_change(search) else aims.fruitless + 1


@kernel(_EXAMPLE)
def keeps_new_rules(search: SearchTables) -> bool:
    """Whether the rules, which the caller has changed, do better. If not, change them back."""
    return _gains(search)


@kernel(_EXAMPLE, 0, 0)
def trace(search: SearchTables, future: int, until: int) -> None:
    """Leave a run in the floor's tables."""
    run(search.floor, future, min(until, NEVER))
