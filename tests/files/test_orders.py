import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from opp_stream.files.entries import message_json
from opp_stream.files.errors import InputError


def order(name, quantity=1, **fields):
    return {"order_id": name, "lines": [{"sku": "S1", "quantity": quantity}], **fields}


def jsonl(*values):
    return "".join(json.dumps(value) + "\n" for value in values)


TWO = [order("A1", "2"), order(7, 3.0, due_at=None)]
FORMS = {
    "lines": jsonl(*TWO),
    "blank lines": jsonl(*TWO).replace("\n", "\n \n"),
    "array": json.dumps(TWO),
    "indented array": json.dumps(TWO, indent=2),
    "indented objects": "".join(json.dumps(value, indent=2) for value in TWO),
    "wrapped": json.dumps({"count": 2, "orders": TWO}),
    "joined files": "\ufeff" + jsonl(TWO[0]) + "\ufeff" + jsonl(TWO[1]),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_json_is_recognised_whatever_the_file_is_called(read, content):
    assert read.lines(content, "export.txt") == [("A1", "S1", 2), ("7", "S1", 3)]
    assert read.remarks == []


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("", "o.jsonl"),
        ("", "o.csv"),
        ("\n", "o.json"),
        ("[]", "o.json"),
        ("order_id,sku,quantity", "o.csv"),
    ],
)
def test_a_file_of_no_orders_says_so(read, content, name):
    assert read.orders(content, name) == []
    assert read.remarks == [f"{name}: holds no orders"]


@pytest.mark.parametrize(
    ("second_line", "cause"),
    [
        ('{"order_id": "A2", "lines": [', "the JSON that starts here does not end"),
        ('{"order_id": "A2",}', "JSON allows no comma"),
        ("// note", "JSON allows no comments"),
        ('{"order_id": "A2", "order_id": "A3"}', "the key 'order_id' is given twice"),
        ('{"a":' * 100_000, "the JSON is nested too deeply"),
        ("9" * 5000, "a number has thousands of digits"),
        ("42", "an order is a JSON object (found 42)"),
        ('{"order_id": "A2"}', "order 'A2', Invalid lines"),
        (json.dumps(order("A2", 1.5)), "order 'A2', Invalid line 1, quantity"),
        (json.dumps(order("A2", type="invoice")), 'has the type "invoice"'),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_line_costs_only_itself(read, second_line, cause):
    content = jsonl(order("A1")) + second_line + "\n" + jsonl(order("A3"))
    assert read.picks(content, "o.jsonl") == "A1: S1 1; A3: S1 1"
    [remark] = read.remarks
    assert remark.startswith("o.jsonl, line 2: left out: ")
    assert cause in remark
    assert read.error(content, "o.jsonl", strict=True).startswith("o.jsonl, line 2: ")


def test_a_file_of_mostly_bad_lines_is_refused(read):
    assert "2 of 3 items cannot be used" in read.error(jsonl(order("A1"), 1, 2), "o.jsonl")


def test_a_fault_in_an_array_is_given_its_item(read):
    assert read.picks(json.dumps([order("A1"), order("A2", -1)])) == "A1: S1 1"
    assert "line 1, item 2" in read.said


def test_an_odd_line_keeps_its_number_and_is_sent_as_it_came(read):
    lines = [{"quantity": 1}, {"sku": "S1", "quantity": 2, "allow_split": False}]
    [taken] = read.orders(jsonl({"order_id": "A1", "lines": lines}))
    assert [line.quantity for line in taken.lines] == [0, 2]
    assert "a line is not picked (order 'A1', Invalid line 1, sku" in read.said
    assert json.loads(message_json(taken))["lines"] == lines


@pytest.mark.parametrize("gone", [{"status": "cancelled"}, {"status": "shipped"}, {"__deleted": 1}])
def test_an_order_that_says_it_is_gone_is_not_picked(read, gone):
    assert read.picks(jsonl(order("A1", **gone), order("A2"))) == "A2: S1 1"
    assert "line 1: left out" in read.said


def test_a_cancellation_of_a_line_or_an_old_version_leaves_the_rest(read):
    two_lines = {"order_id": "A1", "lines": [{"sku": "S1", "quantity": n} for n in (1, 2)]}
    content = jsonl(
        two_lines,
        {"type": "cancel", "order_id": "A1", "line": 1},
        {"type": "cancel", "order_id": "A2", "version": 1},
        order("A2", version=2),
    )
    assert read.picks(content) == "A1: S1 0, S1 2; A2: S1 1"


def test_a_rush_puts_its_order_first(read):
    held = order("A2", not_before="2026-03-14T08:00")
    _, rushed = read.orders(
        jsonl(order("A1", priority=4), held, {"type": "rush", "order_id": "A2"})
    )
    assert (rushed.priority, rushed.not_before) == (5, None)


def test_times_may_be_seconds_from_zero(read):
    content = jsonl(order("A1", created_at=0, due_at=20_000), order("A2", created_at=30))
    first, _ = read.orders(content)
    assert (first.due_at - first.created_at).total_seconds() == 20_000


def test_padding_placeholders_and_days_are_read_as_in_tables(read):
    line = {"sku": "\xa0S1\xa0", "quantity": 1}
    content = jsonl(
        {"order_id": "A1\xa0", "lines": [line], "due_at": "2026-03-14"},
        order("A2", due_at="0000-00-00"),
    )
    first, second = read.orders(content)
    assert (first.order_id, first.lines[0].sku) == ("A1", "S1")
    assert (str(first.due_at), second.due_at) == ("2026-03-14 23:59:59", None)


def test_an_array_that_is_cut_between_items_is_not_taken_for_whole(read):
    assert "is it cut off?" in read.error(json.dumps(TWO)[:-1])


def test_a_misspelt_field_is_pointed_out_once(read):
    read.orders(jsonl(*(order(name, dueAt="2026-03-14", customer="X") for name in "AB")), "o.jsonl")
    assert read.remarks == ["o.jsonl, line 1: the field 'dueAt' is ignored; did you mean 'due_at'?"]


def test_a_repeat_is_left_out(read):
    assert read.lines(jsonl(order("A1"), order("A1")), "o.jsonl") == [("A1", "S1", 1)]
    assert read.remarks == ["o.jsonl, line 2: left out: it repeats an order (order 'A1', line 1)"]


@pytest.mark.parametrize(
    ("first", "second", "quantity"),
    [
        ({}, {}, 2),
        ({"version": 1}, {"version": 2}, 2),
        ({"version": 2}, {"version": 1}, 1),
        ({"version": 1}, {"version": 1}, 1),
        ({"occurred_at": "2026-03-14T09:00:00Z"}, {"occurred_at": "2026-03-14T08:00:00"}, 1),
    ],
)
def test_the_newer_form_of_an_order_stands(read, first, second, quantity):
    content = jsonl(order("A1", 1, **first), order("A1", 2, **second))
    assert read.lines(content) == [("A1", "S1", quantity)]
    assert "gives way to" in read.remarks[0]


def test_a_cancellation_removes_its_order_even_from_above(read):
    content = jsonl({"type": "cancel", "order_id": "A1"}, order("A1"), order("A2"))
    assert read.lines(content, "o.jsonl") == [("A2", "S1", 1)]
    assert read.remarks == ["o.jsonl, line 2: left out: it is cancelled (order 'A1', by line 1)"]


def test_another_sites_orders_are_left_out_of_a_mixed_file(read):
    content = jsonl(order("A1", site="dc2"), order("A1", 2, site="dc1"), order("A2", 3))
    assert read.lines(content) == [("A1", "S1", 2), ("A2", "S1", 3)]
    assert "line 1: left out: it is for another site (order 'A1', 'dc2')" in read.remarks[0]


def test_one_sites_orders_can_be_tried_on_another(read):
    assert read.lines(jsonl(order("A1", site="dc2"))) == [("A1", "S1", 1)]
    assert "taking them for 'dc1'" in read.remarks[0]


def test_a_line_needs_a_time_from_itself_or_from_the_site(read):
    read.site_keys = {}
    assert "order 'A1' has no pick_seconds, and the site has no pick_time" in read.error(
        jsonl(order("A1"))
    )


SAMPLES = [
    jsonl(*TWO).encode(),
    b'order_id;sku;qty;date;time;due\nA1;"S1";2,0;14/03/2026;08:15;14 Mar 2026 9:00 +01:00\n',
]


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(SAMPLES), st.integers(0, 150), st.integers(0, 5), st.binary(max_size=4))
def test_a_damaged_file_gives_valid_orders_or_a_clear_error(read, sample, at, length, noise):
    try:
        quantities = [line[2] for line in read.lines(sample[:at] + noise + sample[at + length :])]
    except InputError as error:
        message = str(error)
    else:
        assert all(quantity >= 1 for quantity in quantities)
        return
    assert message.startswith(str(read.folder))


def test_held_orders_are_left_out_and_named(read):
    content = jsonl(
        order("A1", status="unpaid"),
        *(order(name) for name in ("A2", "A3", "A4")),
        *({"type": "hold", "order_id": name, "reason": "fraud check"} for name in ("A2", "A3")),
        {"type": "resume", "order_id": "A3"},
        {"order_id": "A4", "status": "on_hold"},
        order("A4", status="open"),
    )
    assert read.picks(content) == "A3: S1 1; A4: S1 1"
    assert "2 orders left out: it is on hold" in read.said
    assert "fraud check" in read.said


def test_a_cancel_may_name_a_lines_id_and_a_quantity(read):
    lines = [{"sku": "S1", "quantity": 5, "line_id": name} for name in "ab"]
    cancel = {"type": "cancel", "order_id": "A1", "quantity": 2}
    content = jsonl(order("A1", lines=lines), cancel | {"line_id": "b"}, cancel)
    assert read.picks(content) == "A1: S1 5, S1 3"
    assert "it names no single line" in read.said
