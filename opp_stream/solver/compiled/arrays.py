"""The tables that describe a floor and a plan for it, and hold the state of one run.

Times are ticks from now. Buffers are numbered in belt order. In each table the first fields are
given, and those after the comment belong to a run.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from opp_stream.domain.layout import Layout
from opp_stream.domain.ticks import TICKS_PER_SECOND

Table: TypeAlias = Any
"""A numpy array. Compiled code reads the fields of its rows as attributes."""
Row: TypeAlias = Any

NOBODY = -1
NEVER = 2**38
UNLIMITED = 2**30

# Where a container is when a run starts.
AT_DEPOT, RIDING, QUEUEING, IN_HAND = range(4)


def table_type(whole: str, real: str = "") -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in whole.split()]
    return np.dtype(fields + [(name, np.float64) for name in real.split()], align=True)


BELT = table_type(
    "lap capacity release_gap visit walk exit"
    " depot_opens"  # The first release is no earlier.
    " pulls"  # Whether releases go by `pull`, and not by `rules`.
    " held"  # Containers that keep their place on the belt until further notice.
    " reach"  # How many containers at the head of the sequence may go out of turn.
    " worth_handing_over"  # For each pick: another picker must be done this much sooner.
    # A run:
    " run now events aboard next_release alarm head laps entries",
    "work_by_time",  # Each leg's work times its end, summed.
)
BUFFER = table_type(
    "travel capacity"
    " front"  # In a lane, how many containers can be reached. Otherwise UNLIMITED.
    # A run: containers in it, those for which it is the next stop, and a later one.
    " inside next later",
    "room"  # Places that are worth filling.
    " rate"  # Containers that its pickers get through in a tick.
    " hands"  # The pickers' worth of time that it gets.
    " pressure"  # The day plan's.
    " clears",  # A run: when those in it are expected to be done.
)
PICKER = table_type(
    "starts_at"  # The buffer where they stand, or NOBODY.
    # A run:
    " place leg busy_until first_waiting",
    "pace queued expected_free",
)
CONTAINER = table_type(
    "first picks"  # Its rows of `picks`, `route` and `legs`.
    " legs order priority"
    " start"  # AT_DEPOT, RIDING, QUEUEING or IN_HAND.
    " origin"  # The first buffer that it can still stop at without a lap.
    " not_before"  # At the depot, its earliest release. Riding, when it meets its next stop.
    # A run:
    " leg legs_left new_stop released ready"
    " entry",  # Rises with the time at which it entered its buffer; 0 while it rides.
    "allowance"  # How much fuller than usual its buffers may be when it is released.
    " urgency"  # Pickers take the higher first.
    " due"
    " leaves",  # A run: when it is expected to leave the buffer that it is in.
)
PICK = table_type(
    "buffer picker"  # NOBODY: whoever has least to do when the container comes.
    " holder"  # Who has its instruction. NOBODY at the depot.
    " in_hand",
    "work urgency",
)
LEG = table_type(
    # A container's picks at one buffer for one picker: `picks` rows of `route` from `first`.
    "container buffer picker holder first picks"
    " lead"  # From the release to this buffer, if the container never waits.
    # A run:
    " done_in_run taken_by next_waiting start end",
    "work urgency log_work_left",
)
RULES = table_type(
    "",
    # A container is released when its buffers will not be too crowded:
    "slack"  # Containers beyond a buffer's room.
    " later_share"  # How much one counts that has another stop first.
    " drain"  # The share of those that the pickers could finish meanwhile.
    # What counts against a waiting container when a picker chooses the next:
    " work_left"
    " crowd_ahead"
    " room_here"
    " walking",
)
PULL = table_type(
    "",
    "visit step"  # Ticks of the mean leg, and of a step of `queues`.
    " any_work pressed_work queueing queue_after full_buffer safe_places full_belt"
    " large_order nearly_due due_within trip_margin out_of_turn in_turn_first",
)
QUEUE_STEPS = 24


class FloorTables(NamedTuple):
    belt: Table
    """One row."""
    rules: Table
    """One row."""
    pull: Table
    """One row."""
    buffers: Table
    pickers: Table
    containers: Table
    picks: Table
    legs: Table
    crews: Table
    """[buffer, n]: its pickers, and then NOBODY."""
    route: Table
    """Each container's picks in the order in which it meets them."""
    sequence: Table
    """The containers at the depot, in the order in which they are offered for release."""
    exits: Table
    """When each container that needs no more picks leaves the belt."""
    work: Table
    """[future, pick]: ticks at a pace of 1."""
    queues: Table
    """[buffer, step of time]: the wait that a container can expect."""
    coming: Table
    """[buffer, step of time]: work that arrives then. All 0 between forecasts."""
    depot: Table
    heap: Table


def new_floor(
    layout: Layout, *, containers: int, at_depot: int, picks: int, futures: int, exits: int = 0
) -> FloorTables:
    """A floor with the layout's belt, buffers and pickers, and blank tables for the rest."""
    names = list(layout.pickers)
    floor = FloorTables(
        belt=np.zeros(1, BELT),
        rules=np.zeros(1, RULES),
        pull=np.zeros(1, PULL),
        buffers=np.zeros(len(layout.travel), BUFFER),
        pickers=np.zeros(len(names), PICKER),
        containers=np.zeros(containers, CONTAINER),
        picks=np.zeros(picks, PICK),
        legs=np.zeros(picks, LEG),
        crews=np.full((len(layout.travel), len(names) + 1), NOBODY, np.int64),
        route=np.arange(picks, dtype=np.int64),
        sequence=np.arange(containers - at_depot, containers, dtype=np.int64),
        exits=np.zeros(exits, np.int64),
        work=np.zeros((futures, picks)),
        queues=np.zeros((len(layout.travel), QUEUE_STEPS)),
        coming=np.zeros((len(layout.travel), QUEUE_STEPS)),
        depot=np.zeros(at_depot, np.int64),
        heap=np.zeros(3 * containers + len(names) + exits + 8, np.int64),
    )
    belt = floor.belt[0]
    # Where nothing travels, a container that finds no room tries again each second.
    belt["lap"], belt["exit"] = layout.loop or TICKS_PER_SECOND, layout.exit
    belt["capacity"], belt["release_gap"] = layout.max_containers or UNLIMITED, layout.release_gap
    belt["visit"], belt["walk"] = layout.visit, layout.walk
    floor.buffers["travel"] = list(layout.travel.values())
    floor.buffers["capacity"] = [layout.capacity[name] or UNLIMITED for name in layout.travel]
    floor.buffers["hands"] = 1
    floor.picks["holder"] = NOBODY
    floor.pickers["starts_at"], floor.pickers["pace"] = NOBODY, 1
    for index, buffer in enumerate(layout.travel):
        crew = [n for n, name in enumerate(names) if buffer in layout.pickers[name]]
        floor.buffers["front"][index] = max(1, len(crew)) if buffer in layout.lanes else UNLIMITED
        # Of two idle pickers, the one with fewer buffers is less needed elsewhere.
        floor.crews[index, : len(crew)] = sorted(crew, key=lambda n: len(layout.pickers[names[n]]))
    return floor


def example_floor() -> FloorTables:
    """Gives a kernel the types of its argument."""
    layout = Layout(travel={"": 0}, capacity={"": 1}, pickers={"": ("",)}, loop=0, exit=0)
    return new_floor(layout, containers=1, at_depot=1, picks=1, futures=1)
