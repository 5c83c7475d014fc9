import pytest
from pydantic import ValidationError

from opp_stream import Order, OrderLine
from opp_stream.decoding.messages import FLOOR_KINDS
from opp_stream.domain.inputs import DroppedLine, FinishedLine, InvalidLine, Refusal
from tests.decoding.samples import LINES, ORDER, cloud_event, read

GOOD = {"sku": "B", "quantity": 3}


def first_of_two(line):
    order = read(ORDER | {"lines": [line, GOOD]})
    assert order.lines[1] == OrderLine(**GOOD)
    assert read(order.as_message()) == order, "it can be sent on as it is"
    return order.lines[0]


@pytest.mark.parametrize(
    ("line", "cause", "ordered"),
    [
        ({"name": "Tip", "quantity": 1}, "line 1, sku: field required", 1),
        ({"sku": " ", "quantity": 2}, "line 1, sku: must not be blank", 2),
        ({"sku": "A"}, "line 1, quantity: field required", 0),
        ({"sku": "A", "quantity": 1.5}, "(got 1.5)", 0),
        ({"sku": "A", "quantity": -1}, "(got -1)", 0),
        ({"sku": "A", "quantity": False}, "not true or false", 0),
        ({"sku": "A", "quantity": 10**400}, "quantity", 0),
        ({"sku": "A", "quantity": 2, "pick_seconds": "slow"}, "pick_seconds", 2),
        ({"sku": "A", "quantity": 2, "from_location": ["x"]}, "from_location", 2),
        (None, "must be a JSON object", 0),
        ("A", "must be a JSON object", 0),
    ],
)
def test_an_odd_line_keeps_its_number_and_its_reason(line, cause, ordered):
    read_line = first_of_two(line)
    assert (type(read_line), read_line.quantity, read_line.ordered) == (InvalidLine, 0, ordered)
    assert cause in read_line.detail
    with pytest.raises(ValidationError):
        Order(order_id="1", lines=[line, GOOD])


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"quantity": 0}, DroppedLine),
        ({"quantity": "0.000", "sku": None}, DroppedLine),
        ({"status": "cancelled"}, DroppedLine),
        ({"is_deleted": "Y"}, DroppedLine),
        ({"cancelled_at": "2026-03-02"}, DroppedLine),
        ({"fulfillment_status": "fulfilled"}, FinishedLine),
        ({"status": "on hold"}, InvalidLine),
        ({"status": "open", "deleted": False}, OrderLine),
    ],
)
def test_a_line_may_be_gone(change, kind):
    assert type(first_of_two({"sku": "A", "quantity": 2} | change)) is kind


@pytest.mark.parametrize(("given", "splits"), [(None, True), ("", True), ("N", False), (0, False)])
def test_a_line_that_says_nothing_of_splitting_follows_the_site(given, splits):
    line = first_of_two(GOOD | {"allow_split": given})
    assert (line.allow_split, line.may_split(True), line.may_split(False)) == (False, splits, False)


@pytest.mark.parametrize(
    ("name", "value"),
    [("due_at", "ASAP"), ("created_at", {}), ("priority", -1), ("priority", 1.5), ("version", "b")],
)
def test_an_odd_optional_value_is_left_out_with_a_remark(name, value):
    order = read(ORDER | {name: value})
    assert order.model_fields_set == {*ORDER, "type", "ignored_values"}
    assert read(order.as_message()) == order
    (remark,) = order.ignored_values
    assert remark.startswith(f"Invalid {name}: ")


@pytest.mark.parametrize(
    ("name", "written", "value"),
    [
        ("priority", "High", 1),
        ("priority", "URGENT", 2),
        ("version", "v7", 7),
        *(("ship_complete", written, True) for written in ("X", "Y ", "true", 1)),
    ],
)
def test_a_value_may_be_in_its_systems_terms(name, written, value):
    assert getattr(read(ORDER | {name: written}), name) == value


def test_an_order_knows_its_sender_and_a_message_its_idempotency_key():
    assert read(cloud_event("order.created", ORDER)).event_source == "/shop"
    order = read(ORDER, ce_source="/erp", idempotency_key="k1")
    assert (order.event_source, order.idempotency_key) == ("/erp", "k1")


def test_a_wrong_clock_does_not_cost_a_confirmation():
    confirmed = {"type": "pick_confirmed", "instruction_id": "i1", "quantity": 1}
    assert read(confirmed | {"occurred_at": "--:61"}, FLOOR_KINDS).as_message() == confirmed


@pytest.mark.parametrize(
    "scan",
    [
        "NOREAD",
        "NoRead",
        "NO_READ",
        "no read\r\n",
        "\x02NR\x03",
        "<NOREAD>",
        "????",
        "\x18",
        "",
        "ERROR",
        "MULTIREAD",
        "0000000000",
    ],
)
def test_a_no_read_is_no_barcode(scan):
    seen = {"type": "container_seen", "at": "depot", "tote_id": scan}
    assert read(seen | {"container_id": "c1"}, FLOOR_KINDS).tote_id is None
    with pytest.raises(Refusal, match="no-read"):
        read(seen, FLOOR_KINDS)


@pytest.mark.parametrize("scan", ["NR1", "0", "000042", "NORD", "T-?"])
def test_a_barcode_may_look_a_little_like_one(scan):
    seen = {"type": "container_seen", "at": "depot", "tote_id": scan}
    assert read(seen, FLOOR_KINDS).tote_id == scan


@pytest.mark.parametrize("written", ["B1,B2", "{B1, B2}", '["B1", "B2"]'])
def test_buffers_may_come_as_text(written):
    message = {"type": "picker_defined", "picker": "P9", "buffers": written}
    assert read(message, FLOOR_KINDS).buffers == ("B1", "B2")


@pytest.mark.parametrize("written", [-3, "5-", -0.5, "-2,000"])
def test_any_count_below_zero_is_an_empty_shelf(written):
    message = {"type": "stock_changed", "location": "B1-A", "quantity": written}
    assert read(message, FLOOR_KINDS).quantity == 0


@pytest.mark.parametrize("lines", [LINES[0], {"line": LINES}, {"line": LINES[0]}])
def test_lines_may_come_as_xml_converters_write_them(lines):
    assert read(ORDER | {"lines": lines}).as_message()["lines"] == LINES
