"""A stock list that is read again, for a planner that keeps its own counts."""

import pytest

from opp_stream.domain.site import Site
from opp_stream.files.locations import LocationFile, read_locations
from opp_stream.horizon.planner import Planner
from tests.horizon.floor import Floor, count, order, site_file

GOOD, EXPIRED = "2999-01-01", "2001-01-01"


@pytest.fixture
def shelves(tmp_path):
    def read(*expiries):
        lots = "".join(f"B1-A,A,B1,{10 + n},{day}\n" for n, day in enumerate(expiries))
        (tmp_path / "stock.csv").write_text(f"Bin,SKU,Zone,Qty,Expiry Date\n{lots}B2-B,B,B2,9,\n")
        return read_locations(LocationFile(file="stock.csv"), tmp_path, ["B1", "B2"], print)

    return read


@pytest.fixture
def floor(shelves):
    floor = Floor(site_file("confirm", locations=shelves(GOOD, GOOD)))
    floor.accept(order("1", "A2 B1"))
    floor.work()
    return floor


def test_an_expired_lot_is_not_picked_from_a_used_location(floor, shelves):
    floor.issue(order("2", "A1"))
    site = Site(**floor.site | {"locations": shelves(EXPIRED, EXPIRED)})
    expired, kept = Planner(site, floor.planner.records).stock_remarks
    assert expired.startswith("'B1-A' has stock that is blocked or expired")
    assert "no effect at 'B2-B'" in kept
    floor.restart(locations=site.locations)
    floor.accept(order("3", "A1"))
    assert floor.outcome("2") == floor.outcome("3") == ("short", {})


def test_the_good_lot_beside_it_still_is(floor, shelves):
    floor.restart(locations=shelves(EXPIRED, GOOD))
    assert floor.left("A") == {"B1-A": 11}


def test_a_refill_outlasts_the_next_restart(floor, shelves):
    floor.restart(locations=shelves(EXPIRED, EXPIRED))
    floor.accept(count("B1-A", 30))
    floor.restart()
    assert floor.left("A") == {"B1-A": 30}
