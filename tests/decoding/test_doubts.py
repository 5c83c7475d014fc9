"""What could hold an order, narrow a cancel or lower a quantity is acted on or reported."""

import json

import pytest

from opp_stream.domain.inputs import UNAVAILABLE, Refusal
from opp_stream.domain.site import Site
from opp_stream.files.errors import InputFile
from opp_stream.files.orders import read_entries, read_orders
from tests.decoding.samples import LINES, ORDER, cloud_event, debezium, flattened
from tests.decoding.test_readings import CANCEL, SITE, line, read
from tests.horizon.floor import Floor, cancel, order, site_file

WHOLE = {"line": None, "line_id": None, "quantity": None}


@pytest.fixture
def floor():
    return Floor(site_file("confirm"))


@pytest.fixture
def exported(tmp_path):
    """The messages that `send` makes of a table."""

    def messages(text):
        (path := tmp_path / "orders.csv").write_text(text)
        entries = read_entries(InputFile(path, lambda _: None), as_update=True)
        return [json.loads(entry.json()) for entry in entries]

    return messages


def numbered(*ids):
    lines = [{"sku": sku, "quantity": 1} | named for sku, named in zip("AB", ids, strict=True)]
    return {"order_id": "1", "lines": lines}


@pytest.mark.parametrize(
    ("name", "value", "holds"),
    [
        *(("payment_status", word, True) for word in ("unpaid", "awaiting_payment", "impayé")),
        *(("payment_status", word, False) for word in ("pending", "authorized", "paid")),
        *(("paid", False, True), ("is_paid", 0, True), ("paid", True, False)),
    ],
)
def test_an_unpaid_order_is_held(exported, name, value, holds):
    (row,) = exported(f"Order,SKU,Qty,{name}\n1,A,2,{value}\n")
    for message in row, ORDER | {name: value}:
        assert bool(read(message).hold_reason) is holds


@pytest.mark.parametrize("said", [{"payment_status": "unpaid"}, {"paid": False}])
def test_a_site_may_pick_unpaid_orders(said):
    floor = Floor(site_file("confirm", orders={"statuses": {"unpaid": "pick"}}))
    floor.accept(order("1", "A1", **said))
    assert floor.outcome("1") == ("completed", {"A": 1})


@pytest.mark.parametrize("rest", [{}, {"lines": UNAVAILABLE}], ids=["status", "update"])
@pytest.mark.parametrize(
    ("held", "other", "free"),
    [
        ({"status": "on_hold"}, {"financial_status": "paid"}, {"order_status": "open"}),
        ({"financial_status": "failed"}, {"fulfillment_status": "unfulfilled"}, {"paid": True}),
        ({"on_hold": True}, {"status": "open"}, {"on_hold": False}),
    ],
)
def test_only_the_status_that_holds_an_order_lets_it_go(floor, held, other, free, rest):
    floor.accept(order("1", "A1", **held), {"order_id": "1"} | other | rest)
    floor.accept({"order_id": "1", "lines": UNAVAILABLE, "priority": 0})
    floor.work(200)
    assert floor.picks == {}
    assert "did not end the hold" in floor.statuses["1"]["notes"][-1]
    floor.restart()
    floor.accept({"order_id": "1"} | free | rest)
    assert floor.outcome("1") == ("completed", {"A": 1})


def test_two_statuses_that_hold_must_both_let_go(floor, tmp_path):
    changes = [{"status": "on_hold"}, {"payment_status": "failed"}, {"payment_status": "paid"}]
    messages = [order("1", "A1"), *({"order_id": "1"} | change for change in changes)]
    floor.accept(*messages)
    floor.work(200)
    assert (floor.picks, floor.statuses["1"]["hold"]) == ({}, 'status is "on_hold"')
    (path := tmp_path / "orders.jsonl").write_text("\n".join(map(json.dumps, messages)))
    assert read_orders(path, Site(**SITE)) == []


@pytest.mark.parametrize(
    "fields",
    [
        *({name: 7} for name in ("variant_id", "shipment_id", "move_id", "instruction_id")),
        *({"scope": "line"}, {"scope": "eu"}, {"backorder_only": True}, {"cancel_type": "partial"}),
        *({"line_id": ""}, {"items": []}, {"fulfillment_order_id": 3}, {"targets": [1, 2]}),
        *({"line": 1, "amount": 1}, {"line": 1, "remaining": 0}, {"line": 1, "shipment_id": 4}),
        *({"fulfillment": {"id": 3}}, {"cancellation": {"variant_id": 3}}, {"ids": ["a"]}),
    ],
    ids=str,
)
def test_a_field_that_could_narrow_a_cancel_rejects_it(fields):
    event = cloud_event("order.cancelled", {"order_id": "1001"} | fields)
    for message in CANCEL | fields, event:
        with pytest.raises(Refusal, match=[*fields][-1]):
            read(message)


@pytest.mark.parametrize(
    "fields",
    [
        {"reason": "item out of stock", "reason_code": 4, "cancelled_by": "ann", "note": "partial"},
        {"id": 7, "order_number": "A-1", "customer_id": 3, "correlationId": "c", "tags": ["a"]},
        {"customer": {"id": 3, "loyalty_no": 9}, "requested_at": "2026-03-02", "line_id": None},
        {"scope": "order", "backorder_only": False, "refund_amount": 9.5, "restock": True},
        {"lines": LINES, "shipment_id": 3, "amount": 20},
        {"colour": "red", "attempt": 2, "shipment_date": "2026-03-02", "extra": {"a": 1}},
    ],
    ids=str,
)
def test_a_harmless_field_leaves_a_cancel_whole(fields):
    assert read(CANCEL | fields).model_dump(include=set(WHOLE)) == WHOLE


def test_a_field_that_is_not_understood_is_named_on_the_order(floor):
    floor.accept(order("1", "A1"), cancel("1", colour="red", reason="late", user_id=3))
    assert floor.outcome("1") == ("cancelled", {})
    assert floor.statuses["1"]["notes"] == ['A cancel was taken, and its "colour" had no effect.']


@pytest.mark.parametrize(
    "part", [{"line": 1, "sku": "B"}, {"line": 2, "line_id": "x"}, {"line_id": "x", "sku": "B"}]
)
def test_a_cancel_that_contradicts_itself_is_rejected(floor, part):
    floor.accept(numbered({"line_id": "x"}, {"line_id": "y"}))
    floor.refuse(cancel("1", **part))
    floor.accept(cancel("1", line=1, line_id="x", sku="a", variant_id=7))
    assert floor.outcome("1") == ("completed", {"B": 1})


@pytest.mark.parametrize(
    ("ids", "number", "left"),
    [
        (({"line_id": 2}, {"line_id": 3}), 2, "B"),
        (({"line_no": "000010"}, {"line_no": "000020"}), 20, "A"),
        (({"id": 71}, {"id": 72}), 2, "A"),
        (({}, {}), 2, "A"),
        (({"line_no": 2}, {"line_no": 3}), 1, "AB"),
    ],
)
def test_line_no_is_the_senders_number_of_a_line(floor, ids, number, left):
    floor.accept(numbered(*ids))
    (floor.refuse if left == "AB" else floor.accept)(cancel("1", line_no=number))
    assert floor.outcome("1")[1] == dict.fromkeys(left, 1)


def test_a_deleted_row_with_an_id_of_its_own_is_an_order_only_in_the_orders_table():
    row = {"id": 7, "order_id": "1001"}

    def deleted(table, row=row):
        return read(debezium(row, deleted=True) | {"source": {"table": table}})

    assert (deleted("shop.order_lines").line_id, deleted("sales_orders").line_id) == ("7", None)
    assert read(flattened(row, deleted=True) | {"__table": "OrderItems"}).line_id == "7"
    for other in ("payments", row), (None, row), ("order_lines", {"order_id": "1001"}):
        with pytest.raises(Refusal, match="may name a part"):
            deleted(*other)


@pytest.mark.parametrize(
    ("counts", "left", "shipped"),
    [
        ({}, 10, None),
        ({"qty_shipped": 0}, 10, 0),
        ({"open_qty": 10}, 10, 0),
        ({"qty_cancelled": 4}, 6, None),
        ({"qty_shipped": 4, "qty_returned": 4}, 6, 4),
        ({"open_qty": 6, "qty_returned": 4}, 6, 4),
        ({"Qty. to Ship": 6}, 6, None),
        ({"Qty. to Ship": 3, "qty_shipped": 4}, 3, 4),
        ({"fulfillable_quantity": 0, "status": "on_hold"}, 10, None),
        ({"qty_on_hold": 0}, 10, None),
        ({"unitOfMeasureCode": "BOX"}, 120, None),
    ],
    ids=str,
)
def test_units_are_shipped_only_where_the_sender_says_so(exported, counts, left, shipped):
    fields = {"sku": "A", "quantity": 10} | counts
    headings = ",".join(fields).replace("unitOfMeasureCode", "Unit of Measure Code")
    (row,) = exported(f"Order,{headings}\n1,{','.join(map(str, fields.values()))}\n")
    for message in row, ORDER | {"lines": [fields]}:
        taken = read(message)
        for (each,) in taken.lines, read(taken.as_message()).lines:
            said = each.units_shipped if "units_shipped" in each.model_fields_set else None
            assert (each.quantity, said) == (left, shipped)


def test_nothing_is_open_of_a_held_order_though_nothing_was_shipped(floor):
    def shopify(status, still_open):
        lines = [{"sku": "A", "quantity": 3, "fulfillable_quantity": still_open}]
        return {"order_id": "1", "status": status, "lines": lines}

    floor.accept(shopify("on_hold", 0), shopify("open", 3))
    assert floor.outcome("1") == ("completed", {"A": 3})


@pytest.mark.parametrize(("heading", "now", "later"), [("Qty. to Ship", 0, 3), ("Qty Held", 1, 0)])
def test_a_line_that_is_not_to_ship_yet_is_picked_later(floor, exported, heading, now, later):
    table = f"Document No.,No.,Quantity,{heading}\n1,B,3,"
    floor.accept(*exported(f"{table}{now}\n"))
    floor.work(200)
    assert floor.picks == {}
    floor.accept(*exported(f"{table}{later}\n"))
    assert floor.outcome("1") == ("completed", {"B": 3})


@pytest.mark.parametrize(
    ("parent", "child", "picked"),
    [
        (("A", 2, "configurable", 0), ("A", 2), {"A": 2}),
        (("A", 3, "configurable", 1), ("A", 1), {"A": 2}),
        (("KIT", 2, "bundle", 1), ("B", 4), {"B": 2}),
        (("A", 2, "bundle", 0), ("PART", 4), {"A": 2}),
        (("A", 2, "simple", 0), ("B", 1), {"A": 2, "B": 1}),
        (("A", 2, "configurable", 2), ("A", 2), {}),
    ],
)
def test_a_parent_and_its_child_are_picked_once(floor, parent, child, picked):
    first = dict(zip(("sku", "quantity", "product_type", "qty_shipped"), parent, strict=True))
    second = dict(zip(("sku", "quantity"), child, strict=True)) | {"product_type": "simple"}
    lines = [first | {"item_id": 1}, second | {"item_id": 2, "parent_item_id": 1}]
    floor.accept({"order_id": "1", "lines": lines})
    assert floor.outcome("1")[1] == picked


def test_a_line_is_read_as_its_row_would_be():
    assert line(ABGRU="00").quantity == 0
    assert line(quantities={"ordered": 10, "shipped": 4}).quantity == 6


@pytest.mark.parametrize(
    ("fields", "is_noted"),
    [
        *(({name: 6}, True) for name in ("confirmed_quantity", "backordered", "allocated_qty")),
        *(({"qty_backordered": 10}, True), ({"backordered": True}, True)),
        ({"packagingUnit": "crate"}, True),
        *(({name: 10}, False) for name in ("confirmed_quantity", "qty_invoiced")),
        ({"qty_backordered": 0, "unit_price": 2, "weight_unit": "kg"}, False),
    ],
    ids=str,
)
def test_another_count_or_unit_gets_a_note(fields, is_noted):
    taken = read(ORDER | {"lines": [{"sku": "A", "quantity": 10} | fields]})
    assert taken.lines[0].quantity == 10
    assert [next(iter(fields)) in note for note in taken.ignored_values] == [True] * is_noted


def test_express_is_urgent_in_a_table_and_high_in_a_message(exported):
    (row,) = exported("Order,SKU,Qty,Priority\n1,A,1,Express\n")
    assert (row["priority"], read(ORDER | {"priority": "express"}).priority) == (2, 1)
