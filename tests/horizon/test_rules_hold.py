"""With `feedback: none`, all that is published, over all waves together, obeys the rules."""

from datetime import datetime

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.horizon import strategies
from tests.horizon.floor import (
    Floor,
    order,
)

arrivals = st.lists(
    st.tuples(strategies.pauses, strategies.lines, strategies.priorities, st.integers(0, 7)),
    min_size=1,
    max_size=14,
)


class TimedFloor(Floor):
    """Steps at every timer, so that it knows when each release was published."""

    def __init__(self, site):
        super().__init__(site)
        self.published_at, self.stepped = {}, None

    def _step(self, messages):
        """A planner that has just been restarted was not there for the timers before now."""
        end = self.now
        while self.planner is self.stepped and (timer := self.planner.wake_at) and timer < end:
            self._step_at(timer, ())
        self._step_at(end, messages)

    def _step_at(self, time, messages):
        self.now, self.stepped = time, self.planner
        super()._step(messages)
        self.published_at = dict.fromkeys(self.releases, time) | self.published_at


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(strategies.sites(st.just("none"), st.sampled_from([0.1, 1, 7])), arrivals)
def test_published_work_obeys_the_rules_and_never_changes(site, arrivals):
    floor, orders = TimedFloor(site), []
    for pause, lines, priority, luck in arrivals:
        floor.wait(pause)
        if luck == 0:
            floor.restart(down_seconds=pause)
        orders.append(order(f"O{len(orders)}", lines, priority=priority))
        floor.accept(orders[-1])
    floor.work()

    assert floor.broken_rules(orders) == []
    for release in floor.published("release"):
        assert release["revision"] == 1
        published_at = floor.published_at[release["container_id"]]
        notice = datetime.fromisoformat(release["release_at"]) - published_at
        assert 0 <= notice.total_seconds() <= site["waves"]["freeze_seconds"]
        parts = [part["part"] for part in floor.containers(release["order_id"])]
        assert parts == list(range(1, release["parts"] + 1))
    first = {}
    for pick in floor.published("pick"):
        fixed = pick | dict.fromkeys(["revision", "state", "picked_quantity"])
        assert first.setdefault(pick["instruction_id"], fixed) == fixed
        assert pick["state"] == ("open", "done")[pick["revision"] - 1]
