"""With `feedback: none`, all that is published, over all waves together, obeys the rules."""

from hypothesis import given, settings
from hypothesis import strategies as st

from opp_stream.domain.outputs import PickInstruction, Release
from opp_stream.domain.rules import broken_rules
from opp_stream.domain.ticks import to_instant, to_ticks
from tests.horizon import strategies
from tests.horizon.rig import Rig, order

arrivals = st.lists(
    st.tuples(strategies.pauses, strategies.lines, strategies.priorities, st.integers(0, 7)),
    min_size=1,
    max_size=14,
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(strategies.sites(st.just("none")), arrivals, st.sampled_from([0.1, 1, 7]))
def test_published_work_obeys_the_rules_and_never_changes(site, arrivals, solve_seconds):
    rig, orders = Rig(site, solve_seconds=solve_seconds), []
    for pause, lines, priority, luck in arrivals:
        rig.wait(pause)
        if luck == 0:
            rig.restart(down_seconds=pause)
        orders.append(order(f"O{len(orders)}", *lines, priority=priority))
        rig.send(orders[-1])
    rig.work_to_the_end()

    assert list(broken_rules(site, orders, rig.published_plan())) == []
    first = {}
    for at, message in rig.log:
        if isinstance(message, Release):
            assert message.revision == 1
            assert 0 <= to_instant(message.release_at) - at <= to_ticks(site.waves.freeze_seconds)
            parts = [r.part for r in rig.releases.values() if r.order_id == message.order_id]
            assert parts == list(range(1, message.parts + 1))
        elif isinstance(message, PickInstruction):
            fixed = message.model_dump(exclude={"revision", "state", "picked_quantity"})
            assert first.setdefault(message.instruction_id, fixed) == fixed
            assert message.state == ("open", "done")[message.revision - 1]
