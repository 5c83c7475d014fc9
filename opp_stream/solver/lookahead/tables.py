"""What the search works on besides the floor: the aims, and the choices that are open."""

from typing import NamedTuple

import numpy as np

from opp_stream.solver.compiled.arrays import CONTAINER, PICK, FloorTables, Table, table_type

AIMS = table_type(
    "horizon"  # A run stops here, and the rest is estimated.
    " random"  # The state of the search's random numbers.
    " reorders"  # Whether any picker has a choice of what to take next.
    " fruitless",  # Tries since the last one that was kept.
    "visit"  # The mean leg, in ticks.
    " long_lead"  # From here on, a tick of an order's lead time counts double.
    " makespan lap late lateness backlog hand_over"  # What each costs.
    " late_width late_spread"  # How unsure a finish is: in ticks, and as a share of the time left.
    " accept_errors",  # A change is kept if it gains so many standard errors.
)
ORDER = table_type("", "waited due finish")
CHOICE = table_type(
    # At the depot, a pick's locations: `options` rows of `buffers` from `first`.
    "container first options chosen"
)


class SearchTables(NamedTuple):
    floor: FloorTables
    aims: Table
    """One row."""
    orders: Table
    choices: Table
    """A row for each pick."""
    buffers: Table
    """The buffer of each location on offer."""
    movable: Table
    """The picks on the belt that may change hands."""
    costs: Table
    """[2, future]: those of the plan, and of the change being tried."""
    clocks: Table
    """By picker."""
    saved_container: Table
    saved_picks: Table
    saved_choices: Table


def new_search(
    floor: FloorTables, *, orders: int, options: int = 0, movable: int = 0
) -> SearchTables:
    return SearchTables(
        floor=floor,
        aims=np.zeros(1, AIMS),
        orders=np.zeros(orders, ORDER),
        choices=np.zeros(len(floor.picks), CHOICE),
        buffers=np.zeros(options, np.int64),
        movable=np.zeros(movable, np.int64),
        costs=np.zeros((2, len(floor.work))),
        clocks=np.zeros(len(floor.pickers)),
        saved_container=np.zeros(1, CONTAINER),
        saved_picks=np.zeros(len(floor.picks), PICK),
        saved_choices=np.zeros(len(floor.picks), CHOICE),
    )
