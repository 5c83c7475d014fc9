"""The tables that describe a wave to the dispatcher, and those that hold a plan in the making.

Times are ticks in the belt's moving frame, a time less its buffer's travel time, unless they say
"real". There a container reaches its next buffer at the moment it leaves the last.
"""

from typing import NamedTuple

import numpy as np

from opp_stream.solver.compiled.arrays import Table, table_type

NEVER = 2**60
"""Later than any plan ends, however absurd a quantity or a date in it."""

SITE = table_type(
    "exit release_gap walk"
    " reach"  # How many containers each buffer has on offer at the depot.
    " ranked"  # Whether there are several priorities.
    " timed",  # Whether there are due times.
    "unit",  # A mean stop's ticks. The rule measures time in these.
)
BUFFER = table_type(
    "travel lane first_place end_place first_post end_post"
    " end_container",  # Containers are sorted by their first buffer; here this one's end.
    "rate"  # The pickers' worth of time that it gets.
    " finish pressure",  # Estimates: when its pickers will be done, and how much that matters.
)
POST = table_type("picker", "share")
"""A picker at a buffer, with the share of its work that step 1 gave them."""
PICKER = table_type(
    "first_buffer end_buffer"  # Their rows of `served`.
    " nearest farthest",  # The travel times of those.
    "finish",
)
SERVED = table_type("buffer first_frozen end_frozen")
"""One of a picker's buffers, with the spans in which frozen work keeps them from it."""
SPAN = table_type("start end")
"""Real times."""
CONTAINER = table_type(
    "first_stop rank not_before"
    " due"  # Real time.
    " release",  # A result.
    "turn"  # About when it should go.
    " weight",  # What its finishing time counts; 1 on average.
)
STOP = table_type(
    "container buffer work"
    " next"  # The next stop's buffer, or NOBODY.
    " stops_after work_after"
    " last_travel"  # That of the container's last buffer.
    " only"  # The picker who must take it, or NOBODY.
    " start picker"  # Results.
)


class Shop(NamedTuple):
    site: Table
    """One row."""
    buffers: Table
    posts: Table
    pickers: Table
    served: Table
    frozen: Table
    containers: Table
    stops: Table
    ranks: Table
    """How many containers have each priority, from the highest down."""


TOTALS = table_type(
    "clock stops_left random lateness makespan"
    " depot"  # When it is free.
    " belt_first belt_free"  # The ring `PartialPlan.belt`: where it starts, and how long it is.
    " rank left_in_rank"
    " transfers_left"  # Rides from one stop to another that are still to be planned.
    " depth_left",  # The same, each weighted by the stops after it.
    "flow"  # The finishing times, each by its weight.
    " horizon",  # An estimate of the makespan.
)
AGENDA = table_type(
    "free"  # Real time.
    " at"  # The buffer of the last pick, or NOBODY.
    " decides",  # When the picker next looks for work.
    "work_left",
)
QUEUE = table_type(
    "next_container"  # The next to come on offer.
    " offers"
    " held held_work"  # Containers that have a place here and no picker yet.
    " coming_work"  # Of released containers that have another stop first.
    " served_until"
    " next_entry next_start"  # In a lane, the soonest for the next container to be served.
    " room"  # From when a place is free; NEVER while all are held.
)
PLACE = table_type(
    "free"  # When the last container with a known time leaves.
    " stop arrival"  # Who holds it after that, or NOBODY, and from when.
)


class PartialPlan(NamedTuple):
    totals: Table
    """One row."""
    agendas: Table
    """By picker."""
    queues: Table
    """By buffer."""
    places: Table
    offers: Table
    """`reach` containers a buffer."""
    belt: Table
    """When its free places came free, soonest first. Empty: it has no limit."""


class Style(NamedTuple):
    """The weights of the rule. No one style suits every floor, so the search varies them."""

    # When a picker chooses a stop:
    idling: float = 26.0
    """Against standing idle or walking first."""
    waiting: float = 0.44
    """For a container that is already on the belt."""
    crowded_here: float = 1.6
    """More so, the fuller this buffer is."""
    waited: float = 0.037
    """More so, the longer it has stood."""
    brevity: float = 0.18
    """Against a long stop."""
    helping: float = 1.5
    """For a buffer whose pickers are further behind than this one."""
    feeding: float = 0.43
    """For a container whose next buffer is about to run dry."""
    crowded_there: float = 0.43
    """Against one whose next buffer is nearly full."""
    early_claim: float = 1.5
    """Against taking that buffer's last place long before it is needed."""
    supply: float = 0.042
    """For a new container whose buffers have less work on its way than they need."""
    supply_later: float = 0.039
    """The same, for one that is already on the belt."""
    backlog: float = 3.0
    """The work that a bottleneck should have on its way."""
    oversupply: float = 1.1
    """Beyond this much too much, more makes no difference."""
    delay: float = 2.0
    """The expected wait at a stop."""
    fading: float = 0.14
    """How much less each later stop counts."""
    many_stops: float = 0.1
    """For sending those with many stops while there is choice; short ones fill gaps later."""
    crowded_belt: float = 0.3
    """Against a release, the fuller the belt is."""
    turn: float = 0.63
    """For a container whose turn has come."""
    tail: float = 0.57
    """For one whose trip would otherwise end after all the rest."""
    urgency: float = 2.0
    """For one that is about to be late."""
    margin: float = 4.0
    """Less slack than this is about to be late."""
    triage: float = 0.2
    """Less so, the more work it has left."""
    flow: float = 1.0
    """For one with little work left, where finishing times count."""
    softness: float = 0.06
    """Pickers within this share of the remaining time of the busiest count as bottlenecks."""
    deferral_weight: float = 0.43
    """How long a poor choice is put off, in case a better one turns up."""
    accept_threshold: float = 1.0
    """A choice with this much merit is not poor."""
    foresight: float = 0.25
    """How long before its start a good choice may be made."""
    noise: float = 0.05

    # When the beam search compares plans in the making:
    exploring: float = 1.0
    """Its `noise`."""
    spread: float = 0.3
    """Its `softness`."""
    transfer: float = 0.05
    """The cost of each ride between stops that is left for later."""
    depth: float = 0.01
    """More for those early in a long route."""
    uneven: float = 0.02
    """The cost of buffers with more or less work on its way than `reserve`."""
    reserve: float = 2.0
    risk: float = 0.5
    """The cost of lateness that is only expected, beside that which has happened."""
    caution: float = 1.0
    """The wait at a stop that is expected for that."""


def blank_shop() -> Shop:
    """Gives a kernel the types of its argument."""
    types = SITE, BUFFER, POST, PICKER, SERVED, SPAN, CONTAINER, STOP, np.int64
    return Shop(*(np.zeros(0, each) for each in types))


def blank_state(
    pickers: int, buffers: int, places: int, offers: int, belt: int
) -> tuple[Table, PartialPlan]:
    """One row of numbers, which is quick to copy, and the tables that lie in it."""
    types = [np.dtype(each) for each in (TOTALS, AGENDA, QUEUE, PLACE, np.int64, np.int64)]
    counts = 1, pickers, buffers, places, offers, belt
    ends = np.cumsum(
        [count * each.itemsize // 8 for count, each in zip(counts, types, strict=True)]
    )
    row = np.zeros(ends[-1], np.int64)
    return row, PartialPlan(*map(np.ndarray.view, np.split(row, ends[:-1]), types))
