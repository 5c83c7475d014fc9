"""A terminal that confirms nothing holds up only the orders that need its buffer."""

import pytest

from tests.horizon.floor import Floor, confirmation, order, site_file


def work_without(floor, silent, seconds, by="buffer"):
    for _ in range(seconds // 5):
        floor.wait(5)
        picks = (pick for pick in floor.open_picks() if pick[by] != silent)
        if due := [pick for pick in picks if floor.ends(pick) <= floor.now]:
            floor.accept(*map(confirmation, due))


@pytest.mark.parametrize(("capacity", "places"), [(None, 10), (3, 10), (None, 3)])
def test_the_others_go_on_though_the_silent_buffers_orders_would_fill_the_horizon(capacity, places):
    site = site_file("confirm")
    site["conveyor"] |= {"max_containers": places}
    site["waves"] |= {"horizon_orders": 10}
    site["buffers"] = [buffer | {"capacity": capacity} for buffer in site["buffers"]]
    floor = Floor(site)
    blocked, others = [f"blocked {n}" for n in range(60)], [f"other {n}" for n in range(30)]
    floor.accept(*(order(name, "A1") for name in blocked))
    floor.accept(*(order(name, "BCD"[n % 3] + "1") for n, name in enumerate(others)))
    work_without(floor, "B1", 2400)
    assert {floor.state(name) for name in others} == {"completed"}
    assert floor.planner.core.gauges(0).silent_buffers == ("B1",)
    assert floor.statuses[blocked[-1]]["waiting_for"] == ["B1"]
    floor.work()
    assert {floor.state(name) for name in blocked} == {"completed"}


def test_a_silent_pickers_colleague_gets_the_new_work():
    pickers = [{"id": name, "buffers": ["B1"]} for name in ("P1", "P4")]
    floor = Floor(site_file("confirm", pickers=pickers))
    for number in range(40):
        floor.accept(order(str(number), "A1"), order(f"{number} too", "A1"))
        work_without(floor, "P1", 30, by="picker")
    work_without(floor, "P1", 60, by="picker")
    assert floor.planner.core.gauges(0).silent_buffers == ("B1",)
    assert len(floor.open_picks()) <= 8
    assert {floor.state(str(number)) for number in range(20, 40)} == {"completed"}
