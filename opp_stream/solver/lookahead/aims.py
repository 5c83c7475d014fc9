"""What the lookahead aims at, and the rules that its runs start from.

Times count in visits, a container's mean time with a picker at one stop, so that one set of
numbers serves fast and slow floors alike. They were fitted on generated floors.
"""

import numpy as np

from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import to_seconds
from opp_stream.solver.compiled.arrays import NEVER, NOBODY, QUEUE_STEPS, FloorTables, Table
from opp_stream.solver.floor_state import FloorState
from opp_stream.solver.lookahead.tables import SearchTables

RULES = {
    "slack": 0.5,
    "later_share": 0.4,
    "drain": 0.4,
    "work_left": 1.0,
    "crowd_ahead": 0.5,
    "room_here": 0.2,
    "walking": 3.0,
}
"""Where the search starts; `arrays.RULES` says what each means."""
RULE_STEPS = {
    "slack": 0.4,
    "later_share": 0.15,
    "drain": 0.15,
    "work_left": 0.6,
    "crowd_ahead": 0.6,
    "room_here": 0.3,
}
"""How far the search moves a rule in one try."""
PULL = {
    # A stop's worth, for each visit of its work:
    "any_work": 0.34,
    "pressed_work": 0.7,  # More, times the buffer's pressure.
    "queueing": 0.58,  # Less, for each visit that it would wait.
    "queue_after": 0.45,  # The share of that wait which is taken one step after its arrival.
    # Against a lap:
    "full_buffer": 0.38,
    "safe_places": 0.65,  # The share of a buffer's other places that may be taken at no cost.
    # For the container as a whole:
    "full_belt": 0.3,  # The least worth that gets the belt's last place.
    "large_order": 0.3,  # Against the logarithm of its work, for short lead times.
    "nearly_due": 5.3,
    "due_within": 10.0,  # The slack over which `nearly_due` falls to about a third.
    "trip_margin": 1.4,  # Its trip is taken to last this many times the forecast.
    "out_of_turn": 0.45,  # Against going at all, for one that is the depot's reach behind its turn.
    "in_turn_first": 4.0,  # The same, against going before another.
}
"""The weights of `compiled.pull`."""
_PULL_ON_A_SHORT_BELT = {"any_work": 0.9, "queueing": 1.5, "large_order": 0.0, "nearly_due": 2.0}
"""Where there are too few containers to keep the pickers busy, none should stand in a queue."""
_RULES_FADING = 0.98
"""What is left after a second of the search's changes to the rules."""
_PLACES_PER_PICKER = 4
_WORTH_HANDING_OVER = 0.12
"""How much sooner a colleague must be done with a pick to be given it."""

# The costs and limits of `tables.AIMS`.
_HORIZON = 10
_LONG_LEAD = 1.45
"""Times the lead that the open orders can expect."""
_LEAST_LONG_LEAD = 12
_PATIENCE = 5
"""In long leads: when an order without a due time is pulled as if it were due."""
_LAP = 3
_HAND_OVER = 0.05
_LATE_ORDER = 30
_LATE_WIDTH = 2
_LATE_SPREAD = 0.1
_LATENESS = 1.0
_WORK_LEFT_UNDONE = 0.3
_MAKESPAN = 4.0
"""For each open order, if they came as one batch."""
_ACCEPT_STANDARD_ERRORS = 0.8

_DUE_URGENCY, _DUE_WITHIN = 2.0, 6
"""How much pickers favour an order that has just time enough, and how that falls off."""


def set_aims(search: SearchTables, layout: Layout, state: FloorState) -> None:
    floor, aims, orders = search.floor, search.aims[0], search.orders
    picks, owner = floor.picks, search.choices["container"]
    stops = stops_by_container(search).sum()
    pace = floor.pickers["pace"].mean()
    visit = pace * (picks["work"].sum() / stops + floor.belt[0]["visit"])
    _set_rules(floor, state, visit)

    work = np.bincount(floor.containers["order"][owner], pace * picks["work"])
    trips = 2 * work + floor.belt[0]["exit"]
    waited, backlog = orders["waited"], work.sum() / len(floor.pickers)
    usual_lead = waited.mean() + trips.mean() / 2 + backlog / 2
    aims["visit"], aims["horizon"] = visit, _HORIZON * visit + floor.buffers["travel"].max()
    aims["long_lead"] = max(_LONG_LEAD * usual_lead, _LEAST_LONG_LEAD * visit)
    aims["makespan"] = len(orders) * _MAKESPAN * batch_share(waited, visit)
    aims["lap"], aims["hand_over"] = _LAP * visit, _HAND_OVER * visit
    aims["late"], aims["lateness"] = _LATE_ORDER * visit, _LATENESS
    aims["late_width"], aims["late_spread"] = _LATE_WIDTH * visit, _LATE_SPREAD
    aims["accept_errors"], aims["reorders"] = _ACCEPT_STANDARD_ERRORS, layout.pickers_choose
    aims["backlog"] = _WORK_LEFT_UNDONE
    if state.pressures:
        _set_pull(floor, [state.pressures.get(buffer, 0) for buffer in layout.travel], visit)
        dues = np.where(
            orders["due"] < NEVER, orders["due"], _PATIENCE * aims["long_lead"] - waited
        )
        floor.containers["due"] = dues[floor.containers["order"]]

    slack = (orders["due"] - trips) / visit
    urgency = np.log1p(((waited + trips) / aims["long_lead"]) ** 2)
    urgency += _DUE_URGENCY * np.exp(-np.abs(slack) / _DUE_WITHIN)
    floor.containers["urgency"] = urgency[floor.containers["order"]]


def stops_by_container(search: SearchTables) -> Table:
    buffers = len(search.floor.buffers)
    stops = np.unique(search.choices["container"] * buffers + search.floor.picks["buffer"])
    return np.bincount(stops // buffers)


def batch_share(waited: Table, visit: float) -> float:
    """Near 1 if the orders came together, with none since: then the last finish matters."""
    return float((waited.min() + visit) / (waited.max() + visit)) ** 2


def _set_pull(floor: FloorTables, pressures: list[float], visit: float) -> None:
    floor.belt["pulls"], floor.belt["held"] = (
        True,
        (floor.exits > _HORIZON * visit + floor.belt["exit"]).sum(),
    )
    floor.belt["reach"] = 8 + 4 * len(floor.buffers)
    floor.buffers["pressure"] = pressures
    longest_trip = floor.buffers["travel"].max() + _HORIZON * visit
    floor.pull["visit"], floor.pull["step"] = visit, max(visit, longest_trip / QUEUE_STEPS)

    belt, stops = floor.belt[0], floor.picks["work"].sum() / max(1, visit - floor.belt[0]["visit"])
    rides = belt["exit"] * len(floor.containers) / stops / visit
    room_to_queue = belt["capacity"] / len(floor.pickers) - 1 - rides
    shortness = float(np.clip(1 - room_to_queue, 0, 1))
    for name, weight in PULL.items():
        floor.pull[name] = weight + shortness * (_PULL_ON_A_SHORT_BELT.get(name, weight) - weight)


def _set_rules(floor: FloorTables, state: FloorState, visit: float) -> None:
    able = floor.crews != NOBODY
    posts = np.bincount(floor.crews[able], minlength=len(floor.pickers)).clip(1)
    hands = (able / posts[floor.crews]).sum(1)
    useful_places = _PLACES_PER_PICKER * hands.clip(1)
    floor.buffers["rate"] = hands / visit
    floor.buffers["hands"] = (able / (posts * floor.pickers["pace"])[floor.crews]).sum(1).clip(0.1)
    floor.buffers["room"] = np.minimum(floor.buffers["capacity"], useful_places)
    floor.belt["worth_handing_over"] = _WORTH_HANDING_OVER * visit
    floor.belt["reach"] = 8 + 3 * len(floor.buffers) // 2
    fading = _RULES_FADING ** to_seconds(state.memory_age)
    for name, usual in RULES.items():
        floor.rules[name] = usual + fading * (state.memory.rules.get(name, usual) - usual)
