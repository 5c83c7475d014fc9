"""What a message's statuses, counts and keys make of it, by a site's own words."""

import json
from datetime import datetime

import pytest

from opp_stream.decoding.messages import ORDER_KINDS, decode, decode_for_routing
from opp_stream.domain.inputs import (
    UNAVAILABLE,
    Cancel,
    DroppedLine,
    FinishedLine,
    InvalidLine,
    OrderLine,
    Refusal,
)
from opp_stream.domain.site import Site
from tests.decoding.samples import LINES, ORDER, TOOLS, cloud_event, connect, debezium, flattened

SITE = {
    "site": "dc1",
    "conveyor": {"loop_seconds": 0},
    "buffers": [{"id": "B1", "travel_seconds": 0}],
    "pickers": [{"id": "P1", "buffers": ["B1"]}],
    "locations": [{"id": sku, "sku": sku, "buffer": "B1"} for sku in "AB"],
    "products": [{"sku": "A", "units_per_case": 12}],
}
WORDS = {"Credit Check": "hold", "30": "skip", "done": "pick", "completed": "skip"}
CANCEL = {"type": "cancel", "order_id": "1001"}


def read(message, unknown_status="pick", **headers):
    """Every message is also written out and read again, and must pass the routing."""
    site = Site(**SITE, orders={"statuses": WORDS, "unknown_status": unknown_status})
    value = json.dumps(message).encode()
    taken = decode(value, headers, ORDER_KINDS, site)
    assert decode_for_routing(value, headers, ORDER_KINDS).order_id == taken.order_id
    again = decode(json.dumps(taken.as_message()).encode(), {}, ORDER_KINDS, site)
    assert summary(again) == summary(taken)
    return taken


def summary(message):
    fields = dict(message) | {"event_source": None, "created_at": None}
    lines = [(type(line), dict(line)) for line in fields.pop("lines", ())]
    return fields, lines


def line(**fields):
    return read(ORDER | {"lines": [{"sku": "A", "quantity": 10} | fields, *LINES]}).lines[0]


@pytest.mark.parametrize("word", ["credit_check", "CREDIT  CHECK", {"name": "Credit check"}])
def test_the_sites_word_holds_an_order(word):
    order = read(ORDER | {"status": word})
    assert order.hold_reason.startswith("status is ")
    assert (order.lines[0].quantity, order.ignored_values) == (2, ())


@pytest.mark.parametrize("code", [30, "30", "030", 30.0, {"code": 30, "name": "Open"}])
def test_the_sites_code_skips_an_order(code):
    assert read(ORDER | {"status": code, "lines": "?"}).says_shipped


def test_the_sites_word_comes_before_the_usual_one_but_is_not_about_payments():
    order = read(ORDER | {"state": "done", "payment_status": "completed", "financial_status": 30})
    assert (order.type, order.hold_reason, order.ignored_values) == ("order", None, ())


@pytest.mark.parametrize("word", ["Z9", 7])
def test_an_unknown_status_gets_a_note_and_holds_if_the_site_says_so(word):
    picked, held = (read(ORDER | {"status": word}, action) for action in ("pick", "hold"))
    assert picked.ignored_values == held.ignored_values
    assert str(word) in picked.ignored_values[0]
    assert (picked.hold_reason, str(word) in held.hold_reason) == (None, True)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"status": "on_hold"}, "hold"),
        ({"status": "unpaid", "lines": []}, "hold"),
        ({"status": "unpaid", "lines": LINES, "not_before": "soon"}, "hold"),
        ({"status": "open"}, "resume"),
        ({"financial_status": "paid"}, "resume"),
    ],
)
def test_a_status_without_an_order_holds_or_resumes(fields, kind):
    taken = read({"order_id": "1001"} | fields)
    assert (taken.type, taken.by_status) == (kind, True)


@pytest.mark.parametrize(
    "fields",
    [
        {"status": "Z9"},
        {"status": "open", "items": LINES},
        {"status": "open", "line": 2},
        {"status": "open", "payment_status": "pending"},
        {"payment_status": "authorized"},
        {"order_type": "standard"},
    ],
)
def test_a_doubt_resumes_nothing(fields):
    with pytest.raises(Refusal):
        read({"order_id": "1001"} | fields)


@pytest.mark.parametrize(
    ("fields", "kind", "left", "shipped"),
    [
        ({"qty_shipped": 4}, OrderLine, 6, 4),
        ({"shipped": 4}, OrderLine, 6, 4),
        ({"quantityFulfilled": "4.000"}, OrderLine, 6, 4),
        ({"units_shipped": 4}, OrderLine, 6, 4),
        ({"Gelieferte Menge": "4,0"}, OrderLine, 6, 4),
        ({"fulfillable_quantity": 6}, OrderLine, 6, 4),
        ({"remaining_qty": 6, "qty_refunded": 1}, OrderLine, 6, 3),
        ({"current_quantity": 8, "fulfillable_quantity": 6}, OrderLine, 6, 2),
        ({"qty_refunded": 4}, OrderLine, 6, 0),
        ({"refunded": 4}, OrderLine, 6, 0),
        ({"quantity_returned": -4}, OrderLine, 6, 0),
        ({"cancelled": 4}, OrderLine, 6, 0),
        ({"refundable_quantity": 10, "qty_invoiced": 4, "shipped": False}, OrderLine, 10, 0),
        ({"qty_shipped": 4, "shipped_at": "2026-03-02", "status": "partial"}, OrderLine, 6, 4),
        ({"qty_shipped": 10}, FinishedLine, 0, 10),
        ({"shipped": True}, FinishedLine, 0, 10),
        ({"shipped": 1772452800}, FinishedLine, 0, 10),
        ({"status": "erledigt"}, FinishedLine, 0, 10),
        ({"qty_shipped": 4, "qty_canceled": 6}, DroppedLine, 0, 4),
        ({"qty_shipped": 4, "status": "cancelled"}, DroppedLine, 0, 4),
        ({"requires_shipping": False}, DroppedLine, 0, 0),
        ({"uom": "case"}, OrderLine, 120, 0),
        ({"unit": "Karton", "qty_shipped": 4}, OrderLine, 72, 48),
        ({"quantity": "1.5 cases"}, OrderLine, 18, 0),
        ({"sku": "B", "uom": "CS", "units_per_case": 6}, OrderLine, 60, 0),
        ({"sku": "B", "unit_of_measure": "dozen"}, OrderLine, 120, 0),
        ({"uom": "BOX", "base_uom": "box"}, OrderLine, 10, 0),
        ({"uom": "EA"}, OrderLine, 10, 0),
    ],
    ids=str,
)
def test_a_line_has_what_is_left_and_what_was_shipped(fields, kind, left, shipped):
    taken = line(**fields)
    assert (type(taken), taken.quantity, taken.units_shipped) == (kind, left, shipped)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"sku": "B", "uom": "case"}, "how many pieces"),
        ({"uom": "pallet"}, "how many pieces"),
        ({"uom": "ROLL", "base_uom": "M"}, "how many pieces"),
        ({"qty_shipped": "some"}, "no count"),
        ({"shipped": 1}, "a flag or a count"),
        ({"qty_on_hold": 3}, "may lower"),
        ({"status": "partially shipped"}, "nothing says what is left"),
        ({"status": "Credit check"}, "on hold"),
    ],
    ids=str,
)
def test_a_line_in_doubt_is_not_picked(fields, cause):
    taken = line(**fields)
    assert (type(taken), taken.ordered) == (InvalidLine, 10)
    assert cause in taken.detail


def test_an_order_whose_only_line_is_in_cases_or_held_is_taken():
    assert read(ORDER | {"lines": [LINES[0] | {"uom": "case"}]}).lines[0].quantity == 24
    held = read(ORDER | {"lines": [LINES[0] | {"on_hold": True}]})
    assert (held.lines[0].quantity, held.hold_reason) == (2, "in line 1, on_hold is true")


@pytest.mark.parametrize("name", ["line_id", "lineId", "line_item_id", "order_item_id", "id"])
def test_a_line_has_its_id_unless_another_has_the_same(name):
    assert line(**{name: 7}).line_id == "7"
    order = read(ORDER | {"lines": [LINES[0] | {name: 7}] * 2})
    assert [each.line_id for each in order.lines] == [None, None]
    assert "same id" in order.ignored_values[0]


def test_a_bad_attribute_costs_only_itself():
    order = read(ORDER | {"attributes": {"carrier": "DHL", "door": 7, "address": {}}})
    assert order.attributes == {"carrier": "DHL", "door": "7"}
    assert "attributes" in order.ignored_values[0]


def test_no_sender_sets_what_the_reading_finds():
    internal = {"hold_reason": "x", "keeps_lines": True, "ignored_values": ["x"], "by_status": True}
    assert read(ORDER | internal) == read(ORDER)
    assert not read({"type": "resume", "order_id": "1"} | internal).by_status
    assert read(CANCEL | {"inferred_from": "x", "listed": LINES}) == read(CANCEL)


@pytest.mark.parametrize(
    ("fields", "part"),
    [
        ({"line": 1, "quantity": 1}, {"line": 1, "quantity": 1}),
        ({"line_no": 1, "qty": 1, "sku": "A", "uom": "EA"}, {"line": 1, "quantity": 1}),
        ({"line_item_id": 7}, {"line_id": "7"}),
        ({"orderItemId": "a", "cancelled_quantity": 2}, {"line_id": "a", "quantity": 2}),
        ({"items": [{"id": 7, "quantity": 1}]}, {"line_id": "7", "quantity": 1}),
        ({"lines": [{"line": 2}]}, {"line": 2}),
        ({"line_item": {"id": 7}}, {"line_id": "7"}),
        ({"reason": "late", "total_price": 9, "item_count": 3, "lines": [], "line": None}, {}),
    ],
    ids=str,
)
def test_a_cancel_is_about_the_part_that_it_names(fields, part):
    event = cloud_event("order.cancelled", {"order_id": "1001"} | fields)
    for cancel in read(CANCEL | fields), read(event):
        named = cancel.model_dump(include={"line", "line_id", "quantity"}, exclude_none=True)
        assert named == part


@pytest.mark.parametrize(
    "fields",
    [
        {"items": [{"line_id": 1}, {"line_id": 2}]},
        {"items": LINES},
        {"lines": [{"sku": "A"}]},
        {"line_ids": [7]},
        {"position": 10},
        {"product_id": 71},
        {"skus": "A,B"},
        {"partial": True},
        {"details": {"line": 2}},
        {"line": 1, "quantity": 1, "uom": "case"},
        {"line": 1, "line_no": 2},
        {"line": 1, "quantity": 0},
    ],
    ids=str,
)
def test_a_cancel_that_may_be_about_a_part_is_not_widened(fields):
    for message in CANCEL | fields, {"event": "order.cancelled", "order_id": "1001"} | fields:
        with pytest.raises(Refusal):
            read(message)


def test_an_envelope_may_name_the_part():
    assert read({"type": "order.cancelled", "line": 2, "data": {"order_id": "1001"}}).line == 2
    with pytest.raises(Refusal, match="subject"):
        read(cloud_event("order.cancelled", {"order_id": "1001"}, subject="orders/1001/lines/2"))


@pytest.mark.parametrize(
    "fields", [{"type": "put_back", "quantity": 1}, {"type": "retry", "line": 1}]
)
def test_no_other_request_is_widened_either(fields):
    with pytest.raises(Refusal, match="has no"):
        read(CANCEL | fields)


@pytest.mark.parametrize("kind", ["hold", "resume", "retry", "put_back", "rush"])
def test_a_request_may_come_in_an_envelope(kind):
    data = {"order_id": "1001", "message": '{"text": "from the desk"}'}
    forms = [read(tool(data | {"type": kind})) for tool in TOOLS.values()]
    forms.append(read(cloud_event(f"com.shop.order.{kind}.v1", None, subject="1001")))
    forms.append(read({}, ce_type=kind, ce_subject="1001"))
    assert {(form.type, form.order_id) for form in forms} == {(kind, "1001")}
    assert not any(getattr(form, "by_status", False) for form in forms)


@pytest.mark.parametrize(
    "row",
    [
        {"id": 7, "type": "OrderCreated", "payload": json.dumps(ORDER)},
        {"id": 7, "aggregateid": "1001", "payload": json.dumps(ORDER)},
        ORDER | {"event_type": "OrderCreated"},
        {"type": "rush", "order_id": "1001"},
    ],
)
@pytest.mark.parametrize("tool", [flattened, debezium])
def test_a_purged_outbox_row_takes_nothing_back(tool, row):
    with pytest.raises(Refusal, match="holds an event"):
        read(tool(row, deleted=True))


@pytest.mark.parametrize("tool", [flattened, debezium])
def test_a_delete_has_neither_the_defaults_nor_the_time_of_its_row(tool):
    row = {"order_id": "1001", "version": 1, "lines": "[]", "status": "draft", "quantity": 0}
    cancel = read(tool(row | {"occurred_at": "2001-01-01T00:00:00Z"}, deleted=True))
    assert (type(cancel), cancel.version, cancel.quantity) == (Cancel, None, None)
    assert cancel.occurred_at is None or cancel.occurred_at.year == 2026


@pytest.mark.parametrize("tool", [flattened, debezium])
def test_an_update_may_leave_its_lines_out_and_count_a_wall_clock(tool):
    row = {"order_id": "1001", "lines": UNAVAILABLE, "not_before": 1772452800 * 10**6}
    order = read(tool(row))
    assert (order.keeps_lines, order.lines) == (True, ())
    assert order.not_before == datetime(2026, 3, 2, 12)


def test_connects_own_timestamp_is_an_instant():
    column = {"field": "not_before", "name": "org.apache.kafka.connect.data.Timestamp"}
    assert read(connect(ORDER | {"not_before": 1772452800000}, column)).not_before.tzinfo


@pytest.mark.parametrize(
    ("message", "headers"),
    [
        ({"reason": "late"}, {"ce_type": "order.cancelled", "ce_subject": "orders/1001"}),
        ({"type": "cancel"}, {"ce-subject": "1001"}),
        (ORDER, {"X-WC-Webhook-Topic": "order.deleted"}),
        (ORDER, {"x-wc-webhook-topic": "order.deleted"}),
    ],
)
def test_headers_may_name_the_order_and_its_end(message, headers):
    cancel = read(message, **headers)
    assert (type(cancel), cancel.order_id) == (Cancel, "1001")
