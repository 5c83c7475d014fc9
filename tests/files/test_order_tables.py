from datetime import datetime

import pytest

HEAD = "order_id;sku;quantity"


def test_every_column_reaches_the_order(read):
    [order] = read.orders(
        f"{HEAD};Pick seconds;Allow split;Order date;Due date;Priority;Site;Version\n"
        "A1;S1;2,0;12,5;yes;14.03.2026 08:15;2026-03-14T10:00+01:00;3;dc1;7\n"
    )
    assert order.model_dump(mode="json", exclude_none=True) == {
        "type": "order",
        "site": "dc1",
        "order_id": "A1",
        "lines": [{"sku": "S1", "quantity": 2, "pick_seconds": 12.5, "allow_split": True}],
        "created_at": "2026-03-14T08:15:00",
        "due_at": "2026-03-14T10:00:00+01:00",
        "priority": 3,
        "version": 7,
    }


def test_rows_of_one_order_may_stand_apart(read):
    lines = read.lines(f"{HEAD}\nA1;S1;1\nA2;S1;2\nA1;S1;3\n")
    assert lines == [("A1", "S1", 1), ("A1", "S1", 3), ("A2", "S1", 2)]


def test_a_return_is_reported_and_takes_no_line_number(read):
    assert read.lines(f"{HEAD}\nA1;S1;-4\nA1;S2;1\nC2;;0\n") == [("A1", "S2", 1)]
    assert read.remarks == [
        "orders.csv, row 2: left out: quantity -4 is below 1 (order A1)",
        "orders.csv, row 4: left out: quantity 0 is below 1 (order C2)",
    ]


def test_rows_that_disagree_give_the_more_urgent_order(read):
    [order] = read.orders(f"{HEAD};due;priority\nA1;S1;1;2026-03-15;2\nA1;S2;1;2026-03-14;1\n")
    assert (order.due_at, order.priority) == (datetime(2026, 3, 14), 2)
    assert len(read.remarks) == 2


def test_order_fields_may_stand_on_one_row_only(read):
    [order] = read.orders(f"{HEAD};due;priority\nA1;S1;1\nA1;S2;1;2026-03-14;1\nA1;S3;1;NULL;\n")
    assert (order.due_at, order.priority, read.remarks) == (datetime(2026, 3, 14), 1, [])


@pytest.mark.parametrize(
    "clock", ["18:15", "6:15 PM", "18.15", "181500", "1815", "2026-03-14 18:15"]
)
def test_date_and_time_may_have_a_column_each(read, clock):
    [order] = read.orders(f"{HEAD};Date;Time\nA1;S1;1;14/03/2026;{clock}\n")
    assert order.created_at == datetime(2026, 3, 14, 18, 15)


def test_a_time_without_colons_is_not_taken_for_a_serial_date(read):
    assert "is not a time of day" in read.error(f"{HEAD};Date;Time\nA1;S1;1;14/03/2026;71500\n")


def test_an_ambiguous_date_names_the_option_that_settles_it(read):
    content = f"{HEAD};Created\nA1;S1;1;03/04/2026\n"
    assert read.error(content) == (
        "orders.csv, row 2, column 'Created': '03/04/2026' may mean 3 April 2026 (dmy) or "
        "4 March 2026 (mdy); say which with --date-order dmy|mdy|ymd"
    )
    assert read.orders(content, date_order="mdy")[0].created_at == datetime(2026, 3, 4)


def test_a_date_in_another_row_and_column_settles_the_order(read):
    orders = read.orders(f"{HEAD};Created;Due\nA1;S1;1;03/04/2026;\nA2;S1;1;;13/04/2026\n")
    assert orders[0].created_at == datetime(2026, 4, 3)


def test_an_ambiguous_number_names_the_option_that_settles_it(read):
    content = f"{HEAD}\nA1;S1;1,000\n"
    assert read.error(content) == (
        "orders.csv, row 2, column 'quantity': '1,000' may mean 1 or 1000; "
        "name the decimal mark with --decimal point or --decimal comma"
    )
    assert read.lines(content, decimal="point") == [("A1", "S1", 1000)]


def test_a_number_in_another_column_settles_the_mark(read):
    assert read.lines(f"{HEAD};pick_seconds\nA1;S1;1.000;2,5\n") == [("A1", "S1", 1000)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A1;S1;2,5", "column 'quantity': quantity should be a whole number (found 2.5)"),
        ("A1;S1;", "column 'quantity': is empty"),
        (";S1;1", "column 'order_id': is empty"),
        ("A1;;1", "column 'sku': is empty"),
        ("A1;#N/A;1", "column 'sku': holds the spreadsheet error #N/A"),
        ("A1;S1;99999999999", "column 'quantity': quantity should be less than"),
        ("A1;S1;1;-1", "column 'priority': priority should be greater than or equal to 0"),
        ("A1;S1;1;;maybe", "column 'split': 'maybe' is neither yes nor no"),
        ("A1;S1;1;;;1900-01-01", "column 'due': due_at: the year must be from 1970"),
    ],
)
def test_a_bad_cell_is_named(read, row, message):
    assert read.error(f"{HEAD};priority;split;due\n{row}\n").startswith(
        f"orders.csv, row 2, {message}"
    )


def test_a_column_that_means_something_else_can_be_ignored(read):
    content = f"{HEAD};priority\nA1;S1;1;high\n"
    assert "to ignore the column: --columns priority=" in read.error(content)
    assert read.orders(content, columns="priority=")[0].priority == 0


def test_a_code_that_a_spreadsheet_has_rounded_is_pointed_out(read):
    assert read.lines(f"{HEAD}\n1.23457E+12;S1;1\n") == [("1.23457E+12", "S1", 1)]
    assert "a spreadsheet has rounded" in read.remarks[0]


def test_an_order_past_the_line_limit_is_refused(read):
    assert "has 5,001 lines, and the limit is 5,000" in read.error(HEAD + "\nA1;S1;1" * 5001)


@pytest.mark.parametrize(
    "mark", ["N/A", "-", "00000000", "00.00.0000", "0000-00-00 00:00", "9999-12-31", "31.12.9999"]
)
def test_a_mark_for_no_date_gives_no_due_time(read, mark):
    content = f"order_id,sku,qty,due,due time\nA,S1,1,{mark},00:00\nB,S1,1,2026-03-02,10:00\n"
    unset, due = (order.due_at for order in read.orders(content))
    assert unset is None
    assert (due.day, due.hour) == (2, 10)
