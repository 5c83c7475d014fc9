"""With `feedback: none`, revised times still give each picker and container one pick at a time."""

from contextlib import suppress

from hypothesis import given, settings
from hypothesis import strategies as st

from opp_stream.domain.inputs import Cancel, ConveyorStatus, PickerStatus, Refusal, StockChanged
from opp_stream.domain.rules import broken_rules
from opp_stream.domain.ticks import to_instant
from tests.horizon import strategies
from tests.horizon.rig import Rig, order

events = st.lists(st.tuples(strategies.pauses, st.integers(0, 5), st.integers(0, 9)), max_size=10)


def disturb(rig, kind, number):
    site = rig.site
    picker = site.pickers[number % len(site.pickers)].id
    location = site.locations[number % len(site.locations)].id
    choices = [
        Cancel(order_id=f"O{number}"),
        PickerStatus(picker=picker, available=False),
        PickerStatus(picker=picker, available=True),
        StockChanged(location=location, quantity=number // 3),
        ConveyorStatus(running=number > 2),
    ]
    if kind < len(choices):
        with suppress(Refusal):
            rig.send(choices[kind])
    elif rig.planner.gauges(rig.now).conveyor_running:
        begun = [pick for pick in rig.open_picks() if to_instant(pick.start_at) <= rig.now]
        for pick in begun[:1]:
            if rig.statuses[pick.order_id].expected_at:
                rig.confirm(pick, 0)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    strategies.sites(st.just("none")), st.lists(strategies.lines, min_size=3, max_size=9), events
)
def test_exceptions_never_double_book_a_picker_or_outrun_the_belt(site, lines, events):
    rig = Rig(site)
    orders = [order(f"O{number}", *some) for number, some in enumerate(lines)]
    rig.send(*orders)
    rig.wait(6)
    for pause, kind, number in events:
        rig.wait(pause)
        disturb(rig, kind, number)
    rig.send(ConveyorStatus(running=True))
    rig.send(*(PickerStatus(picker=picker.id, available=True) for picker in site.pickers))
    rig.work_to_the_end()
    faults = broken_rules(site, orders, rig.published_plan())
    assert [fault for fault in faults if fault.startswith(("R2", "R4", "R5"))] == []
