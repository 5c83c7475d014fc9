import json
from datetime import UTC, datetime

import pytest

from opp_stream.decoding.messages import FLOOR_KINDS, kinds_for
from opp_stream.decoding.records import unpack
from opp_stream.domain.inputs import Cancel, Order, Refusal
from tests.decoding.samples import (
    LINES,
    ORDER,
    TOOLS,
    canal,
    connect,
    debezium,
    dms,
    golden_gate,
    maxwell,
    read,
)

DECIMAL = "org.apache.kafka.connect.data.Decimal"


def unpacked(value, key=None):
    value, key = (json.dumps(v).encode() if isinstance(v, dict) else v for v in (value, key))
    return [read(json.loads(part)) for part in unpack(value, key)]


@pytest.mark.parametrize("tool", TOOLS)
def test_a_row_is_an_order(tool):
    order = read(TOOLS[tool](ORDER | {"due_at": 20516, "version": 3}))
    assert (type(order), order.order_id, order.version) == (Order, "1001", 3)
    assert order.as_message()["lines"] == LINES
    assert order.due_at == datetime(2026, 3, 4, 23, 59, 59)


@pytest.mark.parametrize("row", [ORDER, {"order_id": 1001}, {"order_id": "1001", "lines": ""}])
@pytest.mark.parametrize("tool", TOOLS)
def test_a_deleted_row_cancels_its_order(tool, row):
    cancel = read(TOOLS[tool](row, deleted=True))
    assert (type(cancel), cancel.order_id, cancel.line) == (Cancel, "1001", None)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_row_may_be_a_floor_event(tool):
    event = TOOLS[tool]({"type": "stock_changed", "location": "B1-A ", "quantity": "-3"})
    assert kinds_for(json.dumps(event).encode()) is FLOOR_KINDS
    count = read(event, FLOOR_KINDS)
    assert (count.location, count.quantity) == ("B1-A", 0)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_deleted_location_is_retired_and_a_deleted_count_is_not_booked(tool):
    row = {"location": "B1-A", "sku": "A", "buffer": "B1", "quantity": 4}
    assert read(TOOLS[tool](row | {"type": "location_defined"}, deleted=True), FLOOR_KINDS).retired
    with pytest.raises(Refusal, match="deleted"):
        read(TOOLS[tool](row | {"type": "stock_changed"}, deleted=True), FLOOR_KINDS)


@pytest.mark.parametrize("tool", [debezium, maxwell, canal, dms])
def test_the_time_of_the_change_orders_a_replay(tool):
    assert read(tool(ORDER)).occurred_at == datetime(2026, 3, 2, 12, tzinfo=UTC)


def test_a_deleted_row_keeps_its_version_unless_it_was_zeroed():
    deletes = (debezium(ORDER | {"version": version}, deleted=True) for version in (3, 0))
    assert [read(delete).version for delete in deletes] == [3, None]


def test_the_deleted_row_of_a_line_never_cancels_the_whole_order():
    assert read(debezium({"order_id": "1001", "line": 2}, deleted=True)).line == 2
    with pytest.raises(Refusal, match="which line"):
        read(debezium({"order_id": "1001", "sku": "A"}, deleted=True))


def test_an_outbox_row_is_taken_and_its_removal_takes_nothing_back():
    row = {"id": 7, "order_id": "1001", "type": "OrderCreated", "payload": json.dumps(ORDER)}
    assert type(read(debezium(row))) is Order
    with pytest.raises(Refusal, match="holds an event"):
        read(debezium(row, deleted=True))


def test_an_update_takes_what_it_leaves_out_from_the_old_row():
    old = debezium(ORDER)["after"]
    new = old | {"priority": 2, "lines": "__debezium_unavailable_value"}
    compressed = {"op_type": "U", "before": golden_gate(ORDER)["after"], "after": {"PRIORITY": 2}}
    for event in {"op": "u", "before": old, "after": new}, compressed:
        assert read(event).as_message() == ORDER | {"type": "order", "priority": 2}


def test_a_schema_explains_decimals_and_dates():
    quantity = {"field": "quantity", "name": DECIMAL, "parameters": {"scale": "3"}}
    lines = [{"sku": "A", "quantity": "B9A="}, {"sku": "B", "quantity": "Bdw="}]  # 2.000 and 1.500
    order = read(
        connect(
            {"order_id": "A+k=", "lines": lines, "due_at": 20514, "not_before": 1772452800 * 10**6},
            {"field": "order_id", "name": DECIMAL, "parameters": {"scale": "0"}},
            {"field": "lines", "type": "array", "items": {"type": "struct", "fields": [quantity]}},
            {"field": "due_at", "name": "io.debezium.time.Date"},
            {"field": "not_before", "name": "io.debezium.time.MicroTimestamp"},
        )
    )
    assert (order.order_id, order.lines[0].quantity) == ("1001", 2)
    assert "(got 1.5)" in order.lines[1].detail
    assert order.due_at == datetime(2026, 3, 2, 23, 59, 59)
    assert order.not_before == datetime(2026, 3, 2, 12), "a wall clock, for the site to place"


@pytest.mark.parametrize("two", [{"scale": 1, "value": "FA=="}, {"int": 2}, {"$numberLong": "2"}])
def test_a_value_may_carry_its_type(two):
    event = {"op": "c", "after": {"order_id": "1", "lines": [{"sku": "A", "quantity": two}]}}
    assert read(event).lines[0].quantity == 2


def test_each_row_of_a_batch_is_a_message():
    batch = canal({}, deleted=True) | {"data": [{"order_id": "1"}, {"order_id": "2"}]}
    assert [(type(m), m.order_id) for m in unpacked(batch)] == [(Cancel, "1"), (Cancel, "2")]


@pytest.mark.parametrize(
    "record",
    [
        {"ts_ms": 1772452800000},
        {"resolved": "1772452800000000000.0000000000"},
        connect({"ts_ms": 1772452800000}),
        {"status": "END", "id": "571:53195832", "event_count": 2},
        {"source": {}, "ts_ms": 1, "databaseName": "shop", "ddl": "ALTER TABLE orders ADD x INT"},
        {"database": "shop", "table": "orders", "type": "bootstrap-start", "data": {}},
        {"database": "shop", "table": "orders", "type": "ALTER", "isDdl": True, "data": None},
        {"metadata": {"record-type": "control", "operation": "create-table"}},
        {"schema": None, "payload": None},
    ],
)
def test_housekeeping_is_skipped(record):
    assert unpacked(record) == []


@pytest.mark.parametrize(
    "record",
    [
        {"op": "t", "source": {}, "ts_ms": 1},
        {"table": "SHOP.ORDERS", "op_type": "T"},
        {"database": "shop", "table": "orders", "type": "TRUNCATE", "isDdl": True, "data": None},
        {"metadata": {"record-type": "control", "operation": "truncate-table"}},
    ],
)
def test_a_truncated_table_is_reported(record):
    with pytest.raises(Refusal, match="truncated"):
        unpacked(record)


@pytest.mark.parametrize("key", [{"order_id": 1001}, connect({"ORDER_ID": "1001", "site": "dc1"})])
def test_the_tombstone_of_a_row_cancels_its_order(key):
    (cancel,) = unpacked(None, key)
    assert (type(cancel), cancel.order_id, cancel.if_unfinished) == (Cancel, "1001", True)


@pytest.mark.parametrize("key", [None, b"1001", b"\xff", {"id": 7}])
def test_a_tombstone_that_names_no_order_is_only_a_marker(key):
    assert unpacked(None, key) == []


@pytest.mark.parametrize(
    ("rows", "table"), [(10_001, "orders"), (9000, "x" * 500_000)], ids=["rows", "name"]
)
def test_a_small_batch_does_not_unpack_into_a_huge_one(rows, table):
    batch = json.dumps({"table": table, "type": "INSERT", "data": [{}] * rows}).encode()
    assert unpack(batch) == [batch]


def test_the_tombstone_of_a_part_cancels_that_part_or_is_reported():
    assert unpacked(None, {"order_id": 1, "line": 2})[0].line == 2
    with pytest.raises(Refusal, match="may name a part"):
        unpacked(None, {"order_id": 1, "seq": 2})
