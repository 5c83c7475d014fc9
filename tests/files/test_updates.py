"""A shop sends its export again and again, and the service follows it."""

import pytest

from opp_stream.files.errors import Source
from opp_stream.files.orders import read_entries
from tests.horizon.floor import (
    Floor,
    confirmation,
    site_file,
)

STATUS = "Order,SKU,Qty,Status\n"


@pytest.fixture
def floor():
    return Floor(site_file("confirm"))


@pytest.fixture
def send(floor, tmp_path):
    def send(table):
        path, remarks = tmp_path / "orders.csv", []
        path.write_text(table)
        for entry in read_entries(Source(path, remarks.append), as_update=True):
            floor.accept(entry.json().encode())
        floor.wait(30)
        return "\n".join(remarks)

    return send


def wanted(floor):
    return sorted((pick["order_id"], pick["sku"], pick["quantity"]) for pick in floor.open_picks())


@pytest.mark.parametrize(
    "later",
    [
        f"{STATUS}1,A,2,Cancelled\n2,B,1,Open\n",
        f"{STATUS}1,A,2,Refunded\n2,B,1,Open\n",
        f"{STATUS}1,A,2,Open\n1,A,-2,Open\n2,B,1,Open\n",
        "Order,SKU,Qty,Cancelled at\n1,A,2,2026-03-16\n1,,,\n2,B,1,\n",
        "Order,SKU,Qty Ordered,Qty Canceled\n1,A,2,2\n2,B,1,0\n",
        "Order Number,SKU,Quantity (- Refund)\n1,A,0\n2,B,1\n",
    ],
)
def test_an_order_that_is_now_cancelled_is_stopped(floor, send, later):
    send(f"{STATUS}1,A,2,Open\n2,B,1,Open\n")
    send(later)
    send(later)
    assert floor.state("1") == "cancelled"
    assert wanted(floor) == [("2", "B", 1)]


def test_a_cancellation_after_the_last_pick_changes_nothing(floor, send):
    send(f"{STATUS}1,A,2,Open\n")
    floor.work()
    send(f"{STATUS}1,A,2,Cancelled\n")
    assert floor.state("1") == "completed"


@pytest.mark.parametrize(
    "rows",
    [
        "1,A,2,On hold\n",
        "1,A,2,Failed\n",
        "1,A,2,wc-failed\n",
        "1,A,2,On hold\n1,B,1,Cancelled\n",
        "1,A,1.5,Open\n1,B,1,Cancelled\n",
    ],
)
def test_an_order_that_may_still_be_wanted_is_not_cancelled(floor, send, rows):
    send(STATUS + rows)
    send(f"{STATUS}1,A,2,Open\n")
    assert wanted(floor) == [("1", "A", 2)]


def test_changed_and_cancelled_rows_change_their_picks(floor, send):
    send(f"{STATUS}1,A,2,Open\n1,C,5,Open\n")
    send(f"{STATUS}1,A,2,Cancelled\n1,C,7,Open\n")
    assert sum(pick["quantity"] for pick in floor.open_picks()) == 7
    assert {pick["sku"] for pick in floor.open_picks()} == {"C"}


def test_a_shipped_line_is_neither_picked_again_nor_put_back(floor, send):
    send(f"{STATUS}1,A,2,Open\n1,C,1,Open\n")
    floor.accept(confirmation(next(pick for pick in floor.open_picks() if pick["sku"] == "A")))
    send(f"{STATUS}1,A,2,Shipped\n1,C,1,Open\n2,A,1,Shipped\n2,B,1,Open\n")
    assert wanted(floor) == [("1", "C", 1), ("2", "B", 1)]
    floor.work()
    assert [(floor.state(n), len(floor.statuses[n]["picked"])) for n in "12"] == [
        ("completed", 0)
    ] * 2


def test_a_partly_shipped_row_is_sent_with_what_is_left(floor, send):
    send("Order,SKU,Qty Ordered,Qty Shipped\n1,A,5,3\n")
    assert wanted(floor) == [("1", "A", 2)]
