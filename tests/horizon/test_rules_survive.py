"""With `feedback: none`, revised times still give each picker and container one pick at a time."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.horizon import strategies
from tests.horizon.floor import (
    Floor,
    belt,
    cancel,
    confirmation,
    count,
    order,
    presence,
    seconds,
)

events = st.lists(st.tuples(strategies.pauses, st.integers(0, 5), st.integers(0, 9)), max_size=10)


def disturb(floor, kind, number):
    site = floor.planner.site
    picker = site.pickers[number % len(site.pickers)].id
    location = site.locations[number % len(site.locations)].id
    choices = [
        cancel(f"O{number}"),
        presence(picker, False),
        presence(picker, True),
        count(location, number // 3),
        belt(number > 2),
    ]
    if kind < len(choices):
        floor.send(choices[kind])
    elif floor.view().gauges.conveyor_running:
        begun = [p for p in floor.open_picks() if seconds(p["start_at"]) <= seconds(floor.time())]
        for pick in begun[:1]:
            if floor.statuses[pick["order_id"]]["expected_at"]:
                floor.accept(confirmation(pick, 0))


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    strategies.sites(st.just("none"), st.just(0.1)),
    st.lists(strategies.lines, min_size=3, max_size=9),
    events,
)
def test_exceptions_never_double_book_a_picker_or_outrun_the_belt(site, lines, events):
    floor = Floor(site)
    orders = [order(f"O{number}", some) for number, some in enumerate(lines)]
    floor.accept(*orders)
    floor.wait(6)
    for pause, kind, number in events:
        floor.wait(pause)
        disturb(floor, kind, number)
    floor.accept(belt(True))
    floor.accept(*(presence(picker["id"], True) for picker in site["pickers"]))
    floor.work()
    faults = floor.broken_rules(orders)
    assert [fault for fault in faults if fault.startswith(("R2", "R4", "R5"))] == []
