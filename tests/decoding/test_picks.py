"""From messages as other systems write them to what is picked."""

import pytest

from opp_stream.decoding.messages import ORDER_KINDS, decode_fields
from opp_stream.domain.inputs import UNAVAILABLE
from tests.decoding.samples import debezium, flattened
from tests.horizon.floor import START, Floor, cancel, confirmation, count, order, site_file

EAN = "4006381333931"


@pytest.fixture
def floor():
    products = [{"sku": "A", "units_per_case": 12, "barcodes": [EAN, "042100005264"]}]
    site = site_file("confirm", products=products, orders={"statuses": {7: "hold"}})
    return Floor(site | {"timezone": "America/New_York"})


def two_lines(**fields):
    lines = [{"sku": "A", "quantity": 3, "id": 71}, {"sku": "C", "quantity": 1, "id": 72}]
    return {"order_id": "1", "lines": lines, **fields}


@pytest.mark.parametrize(
    ("part", "picked"),
    [
        ({"line": 1, "quantity": 1}, {"A": 2, "C": 1}),
        ({"line_id": 71}, {"C": 1}),
        ({"line_item_id": "72"}, {"A": 3}),
        ({"items": [{"line_id": 71, "qty": 2}]}, {"A": 1, "C": 1}),
        ({"lines": two_lines()["lines"]}, {}),
    ],
)
def test_a_cancel_takes_off_what_it_names(floor, part, picked):
    floor.accept(two_lines(), cancel("1", **part))
    assert floor.outcome("1")[1] == picked


@pytest.mark.parametrize(
    "part", [{"quantity": 1}, {"lines": [{"sku": "A", "quantity": 3}]}, {"items": [71, 72]}]
)
def test_a_cancel_of_an_unclear_part_is_rejected(floor, part):
    floor.accept(two_lines())
    floor.refuse(cancel("1", **part))
    assert floor.outcome("1") == ("completed", {"A": 3, "C": 1})


@pytest.mark.parametrize("status", ["unpaid", "pending_payment", "gesperrt", "on_hold", 7])
@pytest.mark.parametrize("again", [two_lines(), {"order_id": "1"}], ids=["whole", "status"])
def test_a_status_holds_an_order_until_it_is_sent_as_open(floor, status, again):
    floor.accept(two_lines(), again | {"status": status})
    floor.wait(300)
    assert floor.picks == {}
    assert str(status) in floor.statuses["1"]["hold"]
    floor.accept(again | {"status": "paid"})
    assert floor.outcome("1") == ("completed", {"A": 3, "C": 1})


@pytest.mark.parametrize("said", [{"status": "erledigt"}, {"state": "done"}])
def test_a_new_order_that_is_called_finished_gets_a_status_that_says_so(floor, said):
    floor.accept(two_lines(**said))
    floor.wait(300)
    assert floor.picks == {}
    assert next(iter(said.values())) in floor.statuses["1"]["notes"][0]


@pytest.mark.parametrize(
    ("fields", "units"),
    [
        *(({name: 4}, 6) for name in ("qty_shipped", "qty_refunded", "shipped")),
        ({"fulfillable_quantity": 6}, 6),
        ({"quantity": 2, "uom": "case"}, 24),
    ],
)
def test_what_is_left_of_a_line_is_picked(floor, fields, units):
    floor.accept({"order_id": "1", "lines": [{"sku": "A", "quantity": 10} | fields]})
    assert floor.outcome("1") == ("completed", {"A": units})


def test_an_order_object_keeps_its_hold_and_its_notes(floor):
    read = decode_fields(two_lines(status="draft", due_at="soon"), ORDER_KINDS)
    floor.accept(read)
    assert floor.statuses["1"]["hold"] == read.hold_reason
    assert floor.statuses["1"]["notes"] == list(read.ignored_values)


def test_a_purged_outbox_row_leaves_its_order(floor):
    row = {"id": 7, "type": "OrderCreated", "payload": order("1", "A2")}
    floor.accept(flattened(row))
    floor.refuse(flattened(row, deleted=True))
    assert floor.outcome("1") == ("completed", {"A": 2})


def test_a_delete_with_a_default_version_cancels(floor):
    floor.accept(flattened(order("1", "A2", version=3)))
    floor.accept(flattened({"order_id": "1", "version": 1, "lines": None}, deleted=True))
    assert floor.outcome("1") == ("cancelled", {})


def test_an_update_without_its_lines_holds_the_order_back_by_the_sites_clock(floor):
    nine_on_the_wall = (int(START.timestamp()) + 3600) * 10**6
    update = {"order_id": "1", "lines": UNAVAILABLE, "not_before": nine_on_the_wall}
    floor.accept(debezium(order("1", "A2")), debezium(update) | {"op": "u"})
    floor.wait(6 * 3600 - 60)
    assert floor.picks == {}
    assert floor.outcome("1") == ("completed", {"A": 2})


@pytest.mark.parametrize(
    "scan",
    [f"]E0{EAN}", f"]C1010{EAN}10LOT\x1d21S", f"HTTPS://ID.GS1.ORG/01/0{EAN}", "04252614", "]C0A"],
)
def test_a_raw_scan_is_booked_for_its_product_only(floor, scan):
    own, other = sorted(floor.issue(order("1", "A2 B1")), key=lambda pick: pick["sku"])
    floor.refuse(confirmation(other, sku=scan))
    floor.confirm(own, sku=scan)
    floor.accept(count("B1-A", 5, sku=scan))
    floor.refuse(count("B2-B", 5, sku=scan))
    assert (floor.picked("1"), floor.left("A")) == ({"A": 2}, {"B1-A": 5})
