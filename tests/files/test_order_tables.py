from datetime import datetime

import pytest

HEAD = "order_id;sku;quantity"
END_OF_14TH = datetime(2026, 3, 14, 23, 59, 59)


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
        "ship_complete": False,
        "attributes": {},
    }


def test_rows_of_one_order_may_stand_apart(read):
    lines = read.lines(f"{HEAD}\nA1;S1;1\nA2;S1;2\nA1;S1;3\n")
    assert lines == [("A1", "S1", 1), ("A1", "S1", 3), ("A2", "S1", 2)]


def test_a_return_is_reported_and_takes_no_line_number(read):
    assert read.lines(f"{HEAD}\nA1;S1;-4\nA1;S2;1\nC2;;0\n") == [("A1", "S2", 1)]
    assert [remark.split(": ")[0] for remark in read.remarks] == [
        "orders.csv, row 2",
        "orders.csv, row 4",
    ]


def test_rows_that_disagree_give_the_more_urgent_order(read):
    [order] = read.orders(f"{HEAD};due;priority\nA1;S1;1;2026-03-15;2\nA1;S2;1;2026-03-14;1\n")
    assert (order.due_at, order.priority) == (END_OF_14TH, 2)
    assert len(read.remarks) == 2


def test_order_fields_may_stand_on_one_row_only(read):
    [order] = read.orders(f"{HEAD};due;priority\nA1;S1;1\nA1;S2;1;2026-03-14;1\nA1;S3;1;NULL;\n")
    assert (order.due_at, order.priority, read.remarks) == (END_OF_14TH, 1, [])


@pytest.mark.parametrize(
    "clock", ["18:15", "6:15 PM", "18.15", "181500", "1815", "2026-03-14 18:15"]
)
def test_date_and_time_may_have_a_column_each(read, clock):
    [order] = read.orders(f"{HEAD};Date;Time\nA1;S1;1;14/03/2026;{clock}\n")
    assert order.created_at == datetime(2026, 3, 14, 18, 15)


def test_a_time_without_colons_is_not_taken_for_a_serial_date(read):
    [order] = read.orders(f"{HEAD};Date;Time\nA1;S1;1;14/03/2026;71500\n")
    assert order.created_at is None
    assert "is not a time of day" in read.said


def test_an_ambiguous_date_names_the_option_that_settles_it(read):
    content = f"{HEAD};Created\nA1;S1;1;03/04/2026\n"
    assert read.error(content) == (
        "orders.csv, row 2, column 'Created': '03/04/2026' may mean 3 April 2026 (dmy) or "
        "4 March 2026 (mdy); say which with --date-order dmy|mdy|ymd"
    )
    assert read.orders(content, date_order="mdy")[0].created_at == datetime(2026, 3, 4)


def test_an_ambiguous_date_under_a_less_sure_heading_costs_only_itself(read):
    [order] = read.orders(f"{HEAD};Delivery Date\nA1;S1;1;03/04/2026\n")
    assert order.due_at is None
    assert "may have the day or the month first; say which with --date-order" in read.said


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
    ("row", "cause"),
    [
        ("A2;S1;2,5", "the quantity is not a whole number"),
        ("A2;S1;0,5", "the quantity is not a whole number"),
        ("A2;S1;", "the quantity is empty"),
        ("A2;S1;two", "'quantity' is not a number"),
        (";S1;1", "'order_id' is empty"),
        ("N/A;S1;1", "'order_id' is empty"),
        ("A2;;1", "'sku' is empty"),
        ("A2;#N/A;1", "'sku' holds a spreadsheet error"),
        ("A2;4,00638E+12;1", "'sku' is a code that a spreadsheet has rounded"),
        ("A2;" + "S" * 201 + ";1", "'sku' is longer than 200 characters"),
        ("A2;S1;99999999999", "the quantity is above 1,000,000,000"),
        ("A2;S1;1;maybe", "'split' is neither yes nor no"),
        ("A2;S1;1;;soon", "'not before' is not a date"),
    ],
)
def test_a_bad_row_costs_one_row_unless_the_reading_is_strict(read, row, cause):
    content = f"{HEAD};split;not before\nA1;S1;1\n{row}\nA3;S1;3\n"
    assert read.picks(content) == "A1: S1 1; A3: S1 3"
    [remark] = read.remarks
    assert remark.startswith(f"orders.csv, row 3: left out: {cause}")
    assert read.error(content, strict=True).startswith(f"orders.csv, row 3: {cause}")


def test_a_file_of_mostly_bad_rows_is_refused(read):
    assert read.error(f"{HEAD}\nA1;S1;1\nA2;S1;x\nA3;S1;y\n") == (
        "orders.csv, row 3: 'quantity' is not a number (order 'A2', 'x'); "
        "2 of 3 rows cannot be used"
    )


@pytest.mark.parametrize("cells", ["soon;1", "2026-03-14;maybe", "31.02.2026;-1"])
def test_a_bad_due_date_or_priority_costs_only_itself(read, cells):
    content = f"{HEAD};due;priority\nA1;S1;1;2026-03-14;1\nA2;S1;2;{cells}\n"
    assert read.picks(content) == "A1: S1 1; A2: S1 2"
    assert "row 3: a value is ignored" in read.said
    assert "row 3" in read.error(content, strict=True)


def test_a_column_that_means_something_else_can_be_ignored(read):
    [order] = read.orders(f"{HEAD};priority\nA1;S1;1;7\n", columns="priority=")
    assert (order.priority, read.remarks) == (0, [])


def test_a_code_that_a_spreadsheet_has_rounded_is_pointed_out(read):
    assert read.lines(f"{HEAD}\n1.23457E+12;S1;1\n") == [("1.23457E+12", "S1", 1)]
    assert "a spreadsheet has rounded" in read.remarks[0]


def test_an_order_past_the_line_limit_is_left_out(read):
    assert read.picks(HEAD + "\nA1;S1;1" * 5001 + "\nA2;S1;1") == "A2: S1 1"
    assert "has 5,001 lines, and the limit is 5,000" in read.said


@pytest.mark.parametrize(
    "mark",
    [
        *(
            "N/A",
            "-",
            "0",
            "00000000",
            "00.00.0000",
            "0000-00-00 00:00",
            "9999-12-31",
            "31.12.9999",
        ),
        *("1900-01-01", "1753-01-01 00:00:00.000", "01/01/0001", "0001-01-01T00:00:00Z", "False"),
        *("1970-01-01 00:00:00", "1899-12-30", "1/1/1753", "99991231", "\\N", "TBD"),
    ],
)
def test_a_mark_for_no_date_gives_no_due_time(read, mark):
    content = f"order_id,sku,qty,due,due time\nA,S1,1,{mark},00:00\nB,S1,1,2026-03-02,10:00\n"
    unset, due = (order.due_at for order in read.orders(content))
    assert (unset, read.remarks) == (None, [])
    assert (due.day, due.hour) == (2, 10)


@pytest.mark.parametrize(
    "day", ["2026-03-14", "14.03.2026", "20260314", "46095", "Mar-14-26", "14 marca 2026"]
)
def test_a_due_date_without_a_time_is_the_end_of_that_day(read, day):
    [order] = read.orders(f"{HEAD};Created;Due\nA1;S1;1;{day};{day}\n")
    assert (order.created_at, order.due_at) == (datetime(2026, 3, 14), END_OF_14TH)


def test_midnight_stays_midnight_unless_the_order_would_be_late_on_arrival(read):
    content = f"{HEAD};Created;Due\nA1;S1;1;2026-03-%d 08:00;2026-03-14 00:00:00\n"
    assert read.orders(content % 13)[0].due_at == datetime(2026, 3, 14)
    assert read.orders(content % 14)[0].due_at == END_OF_14TH
    assert "every time in 'Due' is 00:00" in read.said


def test_the_language_of_the_headings_settles_a_date_and_says_so(read):
    [order] = read.orders("Commande;Code article;Quantité;Date limite\nA1;S1;1;03/04/2026\n")
    assert order.due_at.month == 4
    assert "--date-order" in read.said


@pytest.mark.parametrize(
    ("content", "quantity"),
    [
        ("Auftrag;Artikel;Menge\nA1;S1;4,000\n", 4),
        ("Auftrag;Artikel;Menge\nA1;S1;4.000\nA1;S1;2\n", 4000),
        ("Order;SKU;Qty;Price\nA1;S1;4.000;12,50\n", 4000),
        ("Sales Document,Material,Order Quantity\nA1,S1,4.000\n", 4),
    ],
)
def test_a_decimal_mark_that_is_inferred_is_reported(read, content, quantity):
    assert read.lines(content)[0][2] == quantity
    assert "is ambiguous" in read.said
    assert "--decimal" in read.said


@pytest.mark.parametrize(
    ("ranked", "options"),
    [
        (["Low", "", "High", "Urgent", "Critical"], {}),
        (["niedrig", "normal", "hoch"], {}),
        (["3 - Low", "2 - Medium", "1 - High"], {}),
        (["P3", "P2", "P1"], {}),
        (["1", "2", "3"], {}),
        (["", "3", "2", "1"], {"most_urgent": "lowest"}),
    ],
)
def test_priorities_rise_in_this_order(read, ranked, options):
    rows = "".join(f"{n};S1;1;{word}\n" for n, word in enumerate(ranked))
    priorities = [order.priority for order in read.orders(f"{HEAD};Priority\n{rows}", **options)]
    assert priorities == sorted(set(priorities))


def test_holds_and_chosen_locations_reach_the_order(read):
    [order] = read.orders(
        f"{HEAD};Not before;Ship complete;From bin\nA1;S1;1;2026-03-14;yes;S1\nA1;S1;2;;;\n"
    )
    assert (order.not_before, order.ship_complete) == (datetime(2026, 3, 14), True)
    assert [line.from_location for line in order.lines] == ["S1", None]


def test_an_order_that_ships_complete_is_not_picked_without_its_bad_row(read):
    content = f"{HEAD};Ship complete\nA1;S1;1;yes\nA1;S1;x;yes\nA2;S1;1;no\n"
    assert read.picks(content) == "A2: S1 1"


def test_a_later_version_with_nothing_to_pick_still_counts(read):
    content = f"{HEAD};Version;Status\nA1;S1;1;1;open\nA1;S1;1;2;cancelled\nA2;S1;1;1;open\n"
    assert read.picks(content) == "A2: S1 1"


@pytest.mark.parametrize(
    "name", ["<b>Zoë Roy</b>&nbsp;", "Zoë Roy\nFlat 2", "\x1b[32mZoë Roy\x1b[0m"]
)
def test_markup_or_an_address_line_makes_no_second_customer(shop, name):
    table = f'Order,Customer,SKU,Qty\n1,"{name}",A,1\n1,Zoë Roy,B,2\n'
    assert shop.picks(table) == "1: A 1, B 2"


def test_two_branches_of_one_firm_are_two_customers(shop):
    table = 'Order,Customer,SKU,Qty\n1,"Acme\nLeeds",A,1\n1,"Acme\nYork",B,2\n1,Acme,C,1\n'
    assert "two customers" in shop.error(table)
