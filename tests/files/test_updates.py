"""A shop sends its export again and again, and the service follows it."""

import pytest

from tests.files.shop import Shop

STATUS = "Order,SKU,Qty,Status\n"
SHIPPED = "Order,Line,SKU,Qty Ordered,Qty Shipped\n"


@pytest.fixture(params=["with the site file", "without it"])
def shop(request, tmp_path):
    words = {"statuses": {"Z9": "hold", "Z8": "skip", "done": "pick"}}
    site = {"orders": words, "products": [{"sku": "A", "units_per_case": 12}]}
    return Shop(tmp_path, has_site_file=request.param == "with the site file", **site)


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
def test_an_order_that_is_now_cancelled_is_stopped(shop, later):
    shop.export(f"{STATUS}1,A,2,Open\n2,B,1,Open\n", later, later)
    assert shop.state("1") == "cancelled"
    assert (shop.wanted(), shop.rejected) == ([("2", "B", 1)], [])


def test_an_order_that_is_open_again_after_its_cancel_is_reported(shop):
    shop.export(*(f"{STATUS}1,A,2,{word}\n" for word in ("Open", "Cancelled", "Open")))
    assert "only a higher version" in shop.statuses["1"]["notes"][-1]


def test_a_cancellation_after_the_last_pick_changes_nothing(shop):
    shop.export(f"{STATUS}1,A,2,Open\n")
    shop.work()
    shop.export(f"{STATUS}1,A,2,Cancelled\n")
    assert (shop.state("1"), shop.rejected) == ("completed", [])


@pytest.mark.parametrize(
    "rows",
    [
        "1,A,2,On hold\n",
        "1,A,2,Failed\n",
        "1,A,2,wc-failed\n",
        "1,A,2,Z9\n",
        "1,A,2,Partially shipped\n",
        "1,A,?,Unpaid\n",
        "1,A,2,On hold\n1,B,1,Cancelled\n",
    ],
)
def test_a_waiting_order_is_held_until_it_is_listed_as_open(shop, rows):
    shop.export(f"{STATUS}1,A,2,Open\n", pause=0)
    shop.export(STATUS + rows, STATUS + rows)
    assert "Status is" in shop.statuses["1"]["hold"]
    assert shop.wanted() == []
    shop.export(f"{STATUS}1,A,2,Open\n")
    assert (shop.wanted(), shop.rejected) == ([("1", "A", 2)], [])


def test_a_held_row_is_reported_and_picked_when_it_is_open(shop):
    shop.export(f"{STATUS}1,A,2,Z9\n1,B,1,Open\n")
    assert shop.wanted() == [("1", "B", 1)]
    assert shop.unplanned("1") == [(1, 2, "invalid_line")]
    shop.export(f"{STATUS}1,A,2,Open\n1,B,1,Open\n")
    assert shop.outcome("1") == ("completed", {"A": 2, "B": 1})


def test_a_held_row_is_picked_even_when_the_rest_has_left(shop):
    shop.export(f"{STATUS}1,A,2,On hold\n1,B,1,Open\n")
    shop.work(600)
    shop.export(f"{STATUS}1,A,2,Open\n1,B,1,Open\n")
    assert shop.outcome("1") == ("completed", {"A": 2, "B": 1})


def test_a_row_with_a_fault_cancels_nothing(shop):
    shop.export(f"{STATUS}1,A,2,Open\n", f"{STATUS}1,A,1.5,Open\n1,B,1,Cancelled\n")
    assert shop.wanted() == [("1", "A", 2)]


@pytest.mark.parametrize(
    "later",
    [f"{STATUS}1,A,2,Shipped\n", f"{STATUS}1,A,2,Z8\n", f"{SHIPPED}1,1,A,2,2\n"],
)
def test_nothing_more_is_picked_of_a_shipped_order(shop, later):
    shop.export(f"{STATUS}1,A,2,Open\n", later, later)
    assert (shop.wanted(), shop.rejected) == ([], [])
    assert shop.statuses["1"]["notes"][0].startswith("Not to be picked")


def test_the_sites_words_and_cases_apply(shop):
    shop.export("Order,SKU,Qty,UOM,Status\n1,A,2,CASE,Done\n2,B,1,EA,Z7\n")
    assert shop.wanted() == [("1", "A", 24), ("2", "B", 1)]
    assert "Z7" in shop.statuses["2"]["notes"][0]


def test_changed_and_cancelled_rows_change_their_picks(shop):
    shop.export(f"{STATUS}1,A,2,Open\n1,C,5,Open\n", f"{STATUS}1,A,2,Cancelled\n1,C,7,Open\n")
    assert shop.outcome("1") == ("completed", {"C": 7})


def test_a_shipped_line_is_neither_picked_again_nor_put_back(shop):
    shop.export(f"{STATUS}1,A,2,Open\n1,C,1,Open\n")
    shop.confirm(next(pick for pick in shop.open_picks() if pick["sku"] == "A"))
    shop.export(f"{STATUS}1,A,2,Shipped\n1,C,1,Open\n2,A,1,Shipped\n2,B,1,Open\n")
    assert shop.wanted() == [("1", "C", 1), ("2", "B", 1)]
    shop.work()
    assert [(shop.state(name), shop.put_back(name)) for name in "12"] == [("completed", [])] * 2


@pytest.mark.parametrize(
    "form",
    [
        SHIPPED + "1,10,E,10,{shipped}\n",
        "Order,SKU,Qty,Outstanding Qty\n1,E,10,{left}\n",
        "Order,SKU,Open Qty,Qty Shipped,Version\n1,E,{left},{shipped},3\n",
    ],
)
def test_a_back_order_is_picked_once_its_first_part_has_shipped(shop, form):
    shop.accept({"type": "stock_changed", "location": "B2-E", "quantity": 4})
    shop.export(form.format(shipped=0, left=10))
    assert shop.outcome("1") == ("short", {"E": 4})
    shop.wait(600)
    shop.accept({"type": "stock_changed", "location": "B2-E", "quantity": 50})
    shop.export(*[form.format(shipped=4, left=6)] * 2)
    assert shop.outcome("1") == ("completed", {"E": 10})
    shop.export(form.format(shipped=4, left=6), form.format(shipped=10, left=0))
    assert (shop.outcome("1"), shop.put_back("1")) == (("completed", {"E": 10}), [])
    assert shop.rejected == []


def test_line_numbers_and_the_carrier_come_back(shop):
    shop.export("Order,Line No,SKU,Qty,Carrier\n1,000010,A,1,DHL\n1,20,A,2,DHL\n")
    assert {(p["line_id"], p["quantity"]) for p in shop.open_picks()} == {("10", 1), ("20", 2)}
    assert shop.statuses["1"]["attributes"] == {"carrier": "DHL"}
