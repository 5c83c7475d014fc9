import pytest

from opp_stream.simulation.advice import advise
from opp_stream.simulation.site_changes import candidates
from tests.horizon.floor import moment
from tests.simulation.cases import order, shift_and_picks, small_site

BELT = {"loop_seconds": 60, "exit_seconds": 40}


def changes_for(site, orders):
    found = candidates(site, orders, shift_and_picks(site, orders)[1])
    return {change.description: change.site for change in found}


def test_each_change_is_made_as_it_is_described():
    buffers = [{"id": f"B{n}", "travel_seconds": 10 * n, "capacity": 2} for n in (1, 2, 3)]
    site = small_site(buffers=buffers, conveyor=BELT | {"max_containers": 8})
    changes = changes_for(site, [order("1", "A1")])
    assert changes.pop("picker P2 also serves buffer B1").pickers[1].buffers == ("B2", "B1")
    assert changes.pop("another picker at buffer B1").pickers[3].buffers == ("B1",)
    assert {b.capacity for b in changes.pop("one more place in every buffer").buffers} == {3}
    assert changes.pop("10 containers on the belt, not 8").conveyor.max_containers == 10
    for buffer in ("B2", "B3"):
        places = changes.pop(f"a second location for A, at buffer {buffer}").locations_by_sku["A"]
        assert [place.buffer for place in places] == ["B1", buffer]
    assert changes == {}


def test_no_limit_is_raised_that_the_site_lacks_and_no_stock_is_added_to_a_short_product():
    changes = changes_for(small_site(), [order("1", "A150")])
    assert set(changes) == {"picker P2 also serves buffer B1", "another picker at buffer B1"}


def test_a_belt_with_too_few_containers_gains_most_from_more():
    site = small_site(conveyor=BELT | {"max_containers": 1})
    advice = advise(site, [order(f"{n}", "ABC"[n % 3] + "1") for n in range(30)], "first-come")
    best, *others = advice.gains
    assert (best.kind, advice.by_makespan) == ("containers", True)
    assert best.makespan.value == pytest.approx(-0.5, abs=0.03)
    assert 0 < best.makespan.error < 0.02
    assert [gain.makespan.value for gain in others] == pytest.approx([0, 0, 0], abs=0.01)


def test_an_opening_backlog_counts_as_much_as_the_rest_of_the_day():
    backlog = [order(f"early{n}", "B1", created_at=moment(0)) for n in range(40)]
    later = [order(f"{n}", "A1", created_at=moment(1000 + 12 * n)) for n in range(40)]
    advice = advise(small_site(), backlog + later, "first-come")
    picker = next(gain for gain in advice.gains if gain.kind == "picker")
    assert picker.description == "another picker at buffer B2"
    assert picker.mean_lead.value < -0.3


def test_there_is_no_advice_without_orders():
    assert advise(small_site(), [], "first-come").gains == []
