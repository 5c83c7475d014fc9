import base64
import json

import pytest

from opp_stream.domain.inputs import Cancel, Order, Refusal
from tests.decoding.samples import ORDER, cloud_event, read


def outcome(message, **headers):
    try:
        taken = read(message, **headers)
    except Refusal:
        return "rejected"
    if isinstance(taken, Order):
        return "held" if taken.hold_reason else "picked"
    assert (type(taken), taken.order_id) == (Cancel, "1001")
    return "finished" if taken.if_unfinished else "cancelled"


def cases(table):
    return [(item, expected) for expected, items in table.items() for item in items]


STATUSES = {
    "cancelled": [
        *("cancelled", "CANCELED ", "wc-cancelled", "Cancelled by customer", "ORDER_DELETED"),
        *("void", "voided", "refunded", "rejected", "expired", "trash", "cancel_requested"),
        *("pending_cancellation", "Storniert", "annulée", "gelöscht", {"name": "Cancelled"}),
        *("Cancelled (no payment)", "cancelled_payment_failed", "duplicate", "Отменён", "已取消"),
        *(["cancelled"], {"id": 5, "title": "Cancelled"}),
    ],
    "finished": [
        *("shipped", "FULFILLED", "wc-completed", "delivered", "closed", "returned"),
        *("in_transit", "Shipped to customer", "Wysłane", "erledigt", "done"),
    ],
    "held": [
        *("on_hold", "on-hold", "draft", "failed", "checkout-draft", "On hold - credit", "unpaid"),
        *("pending_payment", "gesperrt", "customer_hold", "partially_shipped", "Shipped in part"),
    ],
    "picked": [
        *("open", "new", "paid", "processing", "pending", "picking", "released", "active", "CA"),
        *("unfulfilled", "not_shipped", "ready_to_ship", "to be picked", "cancellable"),
        *("not_cancelled", "cancellation_rejected", "partially_cancelled", "payment_completed"),
        *("canceled_reversal", "ready to be shipped"),
        *("", None, 3, True, ["x"]),
    ],
}


@pytest.mark.parametrize(("status", "expected"), cases(STATUSES), ids=str)
def test_a_status(status, expected):
    names = ("status", "state", "order_status", "orderStatus", "STATUS", "fulfillment_status")
    names += ("ORDERSTATUS", "new_status", "lifecycle_state", "STATUS_DESC")
    assert {outcome(ORDER | {name: status}) for name in names} == {expected}


FIELDS = {
    "cancelled": [
        *({"__deleted": "true"}, {"deleted": True}, {"is_deleted": 1}, {"isDeleted": "Y"}),
        *({"_fivetran_deleted": True}, {"DEL_FLAG": "X"}, {"cancelled": "t"}, {"cancel": True}),
        *({"is_void": True}, {"is_active": False}, {"deleted": "AQ=="}, {"__op": "d"}),
        *({"Op": "D"}, {"action": "delete"}, {"event": "order.cancelled"}, {"type": "delete"}),
        *({"cancelled_at": "2026-03-02T08:00:00Z"}, {"canceledAt": 1772452800}),
        *({"deleted_at": "yesterday"}, {"_ab_cdc_deleted_at": "2026-03-02"}),
        *({"cancellation_date": 20514}, {"financial_status": "refunded"}),
        *({"ISDELETED": 1}, {"deletedat": "2026-03-02"}, {"operation_type": "DELETE"}),
        *({"SYS_CHANGE_OPERATION": "D"}, {"row_kind": "-D"}, {"metadata": {"deleted": True}}),
        *({"ChangeEventHeader": {"changeType": "DELETE"}}, {"lines": [], "version": 2}),
        *({"cancelStatus": {"cancelState": "CANCELED"}}, {"orderPaymentStatus": "FULLY_REFUNDED"}),
        {"status": "shipped", "deleted": True},
        {"status": "cancelled", "lines": "?", "due_at": "?", "version": "?", "occurred_at": "?"},
    ],
    "finished": [{"shipped_at": "2026-03-02"}, {"fulfilled": True}, {"archived": "yes"}],
    "held": [
        *({"on_hold": True}, {"is_draft": 1}, {"delivery_block": "No credit"}),
        *({"payment_status": "failed"}, {"total_qty_shipped": 1}),
    ],
    "rejected": [
        {"refunded_at": "2026-03-02"},
        *({"cancel_reason": "customer"}, {"deleted_by": 7}, {"lines": [], "version": 1}),
    ],
    "picked": [
        *({"__deleted": "false"}, {"deleted": 0}, {"is_deleted": "N"}, {"cancelled": " "}),
        *({"cancelled_at": None}, {"cancelled_at": ""}, {"deleted_at": "0000-00-00 00:00:00"}),
        *({"deleted_at": 0}, {"deleted_at": "9999-12-31"}, {"shipped_at": "0001-01-01T00:00:00"}),
        *({"cancel_date": "2026-04-01"}, {"can_cancel": True}, {"cancel_url": "https://x.test"}),
        *({"cancellation": "allowed"}, {"active": True}, {"active": None}, {"__op": "u"}),
        *({"payment_status": "completed"}, {"financial_status": "partially_refunded"}),
        *({"previous_status": "cancelled"}, {"customer": {"deleted": True}}, {"note": "cancel"}),
        *({"cancel_status": "rejected"}, {"cancelStatus": {"cancelState": "NONE_REQUESTED"}}),
        *({"cancel_reason": None}, {"cancel_reason": "n/a"}, {"deleted_by": 0}, {"hold": False}),
        *({"attributes": {"active": False, "status": "expired"}}, {"type": "sales_order"}),
        *({"ship_date": "2026-03-03"}, {"event": "Spring fair"}, {"action": "create"}),
    ],
}


@pytest.mark.parametrize(("fields", "expected"), cases(FIELDS), ids=str)
def test_a_flag_or_a_date(fields, expected):
    assert outcome(ORDER | fields) == expected


EVENT_TYPES = {
    "cancelled": [
        *("order.deleted", "com.shop.order.voided.v2", "OrderRemoved", "orders/delete"),
        *("DeleteOrderCommand", "CancelSalesOrder", "order.cancelled_by_customer"),
        *("order.expired", "order.rejected", "com.shop.payment.order.cancelled"),
    ],
    "finished": ["order.shipped", "orders/fulfilled", "OrderClosed", "order.archived"],
    "rejected": [
        *("order.refunded", "order.partially_refunded", "refunds/create", "OrderReturned"),
        *("order.partially_shipped", "order.line.cancelled", "OrderItemRemoved"),
    ],
    "held": ["order.on_hold", "order.payment.failed"],
    "picked": [
        *("order.created", "orders/updated", "order.paid", "order.payment.completed"),
        *("checkout.completed", "com.closed.order.created", "order.ready_to_ship", "message"),
    ],
}


@pytest.mark.parametrize(("event_type", "expected"), cases(EVENT_TYPES))
def test_an_event_type(event_type, expected):
    assert outcome(cloud_event(event_type, ORDER)) == expected
    assert outcome(cloud_event(event_type, ORDER | {"type": "order"})) == expected
    assert outcome({"event": event_type, "payload": ORDER}) == expected
    assert outcome(ORDER, ce_type=event_type) == outcome(ORDER, eventType=event_type) == expected


@pytest.mark.parametrize(
    "event_type", ["order.cancellation_rejected", "order.hold.removed", "payment.voided"]
)
def test_the_datas_own_type_settles_an_unclear_event(event_type):
    assert outcome(cloud_event(event_type, ORDER)) == "rejected"
    assert outcome(cloud_event(event_type, ORDER | {"type": "order"})) == "picked"
    assert outcome(cloud_event(event_type, ORDER | {"type": "cancel"})) == "cancelled"


def test_a_refund_is_rejected_with_its_cause():
    with pytest.raises(Refusal, match=r'"order\.refunded".*part of the order'):
        read(cloud_event("order.refunded", ORDER))


@pytest.mark.parametrize("data", [None, {"reason": "duplicate"}])
def test_an_event_may_name_its_order_as_its_subject(data):
    assert outcome(cloud_event("order.deleted", data, subject="orders/1001")) == "cancelled"


IN_BASE64 = base64.b64encode(json.dumps(ORDER).encode()).decode()
WRAPPED = {
    "cancelled": [
        {"deleted": True, "order": ORDER},
        {"schema": {}, "payload": ORDER, "__deleted": "true"},
        {"payload": ORDER, "source_metadata": {"change_type": "DELETE"}},
        {"data": ORDER, "headers": {"operation": "DELETE"}},
        {"detail": {"payload": ORDER, "metadata": {"X-Shopify-Topic": "orders/cancelled"}}},
        {"Message": json.dumps(ORDER), "Subject": "OrderCancelled"},
        {"Message": json.dumps(ORDER), "MessageAttributes": {"event": {"Value": "order.deleted"}}},
        {"message": {"data": IN_BASE64, "attributes": {"eventType": "order.deleted"}}},
        {"event_type": "order_cancelled", "content": {"order": ORDER}},
        {"type": "order.canceled", "data": {"object": ORDER}},
        {"method": "DELETE", "body": ORDER},
    ],
    "finished": [
        {"status": "shipped", "order": ORDER},
        {"scope": "store/order/archived", "data": ORDER},
    ],
    "rejected": [{"topic": "refunds/create", "payload": ORDER}],
    "picked": [
        {"status": "completed", "payload": ORDER},
        {"payload": ORDER, "source_metadata": {"change_type": "INSERT", "is_deleted": False}},
        {"schema": {"type": "bytes"}, "payload": IN_BASE64},
        {"op": "c", "before": None, "after": {"shop.orders.Value": ORDER}},
        {"order_id": "1001", "op": "c", "after": ORDER},
    ],
}


@pytest.mark.parametrize(("message", "expected"), cases(WRAPPED))
def test_a_wrapper_may_say_that_its_order_is_gone(message, expected):
    assert outcome(message) == expected


@pytest.mark.parametrize("name", ["line", "Line", "line_number", "lineNo"])
def test_a_cancel_of_one_line_never_cancels_the_whole_order(name):
    cancel = {"type": "cancel", "order_id": "1001"}
    assert read(cancel | {name: "2"}).line == 2
    assert outcome(cancel | {"sku": "A"}) == outcome(cancel | {"lines": [2]}) == "rejected"


@pytest.mark.parametrize(
    ("edit", "left"),
    [
        ({"current_quantity": 0}, 0),
        ({"current_quantity": 2}, 2),
        ({"current_quantity": 80}, 5),
        ({"qty_canceled": "1.0000"}, 4),
        ({"cancelled_quantity": None}, 5),
    ],
)
def test_units_that_a_shop_took_off_a_line_are_not_picked(edit, left):
    (line,) = read(ORDER | {"lines": [{"sku": "A", "quantity": 5} | edit]}).lines
    assert line.quantity == left


@pytest.mark.parametrize("event_type", ["order.line.cancelled", "order.cancelled"])
@pytest.mark.parametrize("part", [{"line": 2}, {"container_id": "c-9"}])
def test_an_event_that_names_a_part_cancels_only_that(event_type, part):
    cancel = read(cloud_event(event_type, {"order_id": "1001"} | part))
    assert cancel.as_message().items() >= part.items()


def test_a_cancel_says_what_it_was_inferred_from():
    assert 'status is "void"' in read(ORDER | {"status": "void"}).inferred_from
