"""Finding the table in a CSV file, and saying what of the file is not in it."""

import pytest

CLEAN = "order_id,sku,quantity\nA1,00123,2\nA2,1E5,3\n"
LINES = [("A1", "00123", 2), ("A2", "1E5", 3)]

SAME_TABLE = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "quotes": '"order_id","sku","quantity"\n"A1", "00123" ,"2"\n"A2","1E5","3"',
    "each row in quotes": '"order_id,sku,quantity"\n"A1,""00123"",2";\n\n"A2,1E5,3"\n',
    "an address": 'order_id,sku,quantity,to\nA1,00123,2,"Flat\n1, High St, Ely, UK"\nA2,1E5,3,\n',
    "text formulas": 'order_id,sku,quantity\nA1,="00123",2\nA2,"=""1E5""",3\n',
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "other columns": 'Note,quantity,sku,order_id\n"a, b;\nc",2,00123,A1\n12" pipe,3,1E5,A2\n',
    "an unnamed column": "order_id,sku,quantity,\nA1,00123,2,urgent\nA2,1E5,3,\n",
    "an index column": ",order_id,sku,quantity\n0,A1,00123,2\n1,A2,1E5,3\n",
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_the_same_table_saved_another_way(read, content):
    assert read.lines(content) == LINES
    assert read.remarks == []


@pytest.mark.parametrize(
    "headings",
    [
        "InvoiceNo,StockCode,Quantity",
        "Order Number,Item No.,Qty",
        "ORDER #,Product-Code,PCS",
        "orderId,SKU,Qty (pcs)",
        "Auftragsnummer,Artikel-Nr,Menge",
        "Nr zamówienia,Indeks,Ilość",
    ],
)
def test_usual_headings(read, headings):
    assert read.lines(CLEAN.replace("order_id,sku,quantity", headings)) == LINES


def test_every_row_that_is_not_data_is_reported_with_its_number(read):
    rows = ["Orders, March", "", "order_id;sku;quantity", "-;-;pcs", "A1;00123;2"]
    rows += ["order_id;sku;quantity", "A2;1E5;3", "---;---;---", "Total;;5", "Printed by WMS"]
    assert read.lines("\n".join(rows)) == LINES
    assert read.remarks == [
        "orders.csv, row 1: left out: it is above the headings",
        "orders.csv, row 4: left out: it gives units",
        "orders.csv, row 6: left out: it repeats the headings",
        "orders.csv, row 8: left out: it is a ruled line",
        "orders.csv, row 9: left out: it is a total",
        "orders.csv, row 10: left out: it has no product and no quantity",
    ]


@pytest.mark.parametrize("row", ["A2 Total,,3", ",Sum:,5", "Grand total,2,5"])
def test_a_total_is_no_order(read, row):
    assert read.lines(CLEAN + row) == LINES
    assert read.remarks == ["orders.csv, row 4: left out: it is a total"]


def test_a_product_called_total_is_still_picked(read):
    assert read.lines(CLEAN + "A3,Total,1\n")[-1] == ("A3", "Total", 1)


def test_pick_times_in_minutes_are_not_taken_for_seconds(read):
    content = "order_id,sku,quantity,pick time\n,,pcs,min\nA1,S1,1,2\n"
    assert read.error(content) == "orders.csv, row 2: pick times are in min, not seconds"


def test_an_unknown_heading_asks_for_the_option(read):
    assert read.error(CLEAN.replace("sku", "Thing")) == (
        "orders.csv, row 1: no column for sku among the headings 'order_id', 'Thing', 'quantity'; "
        "say which with --columns sku=HEADING"
    )


def test_the_option_names_a_heading_in_any_case(read):
    assert read.lines(CLEAN.replace("sku", '"Thing, ours"'), columns="sku=thing, ours") == LINES


def test_the_option_beats_a_usual_name(read):
    content = "order_id,sku,quantity,Packs\nA1,S1,12,1\n"
    assert read.lines(content, columns="quantity=Packs") == [("A1", "S1", 1)]


def test_the_option_must_name_a_field_and_a_heading_that_exist(read):
    assert "did you mean 'order_id'" in read.error(CLEAN, columns="orderid=sku")
    assert "no column for due_at (given as 'When')" in read.error(CLEAN, columns="due_at=When")


def test_two_equally_likely_columns_are_not_guessed_between(read):
    assert read.error("order_id,sku,Qty,PCS\nA1,S1,1,12\n") == (
        "orders.csv, row 1: quantity may be the column 'Qty' or 'PCS'; "
        "choose with --columns quantity=HEADING"
    )


def test_the_surer_of_two_columns_is_taken_and_the_choice_reported(read):
    assert read.lines("order_id,Item,Material,Qty\nA1,10,S1,1\n") == [("A1", "S1", 1)]
    assert "taking 'Material' as sku, not 'Item'" in read.remarks[0]


def test_an_amount_may_be_money_so_taking_it_is_reported(read):
    assert read.lines(CLEAN.replace("quantity", "Amount")) == LINES
    assert "taking 'Amount' as quantity; if it is money" in read.remarks[0]


@pytest.mark.parametrize(("heading", "field"), [("Priorty", "priority"), ("Due (UTC)", "due_at")])
def test_a_heading_that_nearly_fits_is_not_ignored_in_silence(read, heading, field):
    read.orders(f"order_id,sku,quantity,{heading}\nA1,S1,1,\n")
    assert f"--columns {field}={heading}" in read.remarks[0]


def test_a_delimiter_in_a_bare_value_is_caught(read):
    assert "row 4: has 4 values under 3 headings" in read.error(CLEAN + "A3,S1,1,000\n")


@pytest.mark.parametrize("rest", ["", "A2,S1,1,\n", 'A2,S1,1,a 3" nail\nA3,S1,1,\n'])
def test_an_open_quote_does_not_swallow_rows(read, rest):
    content = 'order_id,sku,quantity,note\nA1,S1,1,"fragile\n' + rest
    assert "row 2: a quote" in read.error(content)


@pytest.mark.parametrize(
    "rows",
    [
        'A1,"big,S1,1,\nA2,pan,S1,1,\nA3,pan 12",S1,1,\n',
        'A1,pan,S1,1,"big\n\nA2,pan,S1,1,12"',
        'A1,pan,S1,1,"\nA2,pan,S1,2,"\n',
    ],
)
def test_two_stray_quotes_do_not_swallow_the_rows_between_them(read, rows):
    assert "row 2: a quote" in read.error("order_id,name,sku,quantity,note\n" + rows)


def test_row_numbers_are_lines_of_the_file(read):
    content = 'sep=,\norder_id,sku,quantity,note\nA1,S1,1,"two\nlines"\n\nA2,S1,x,\n'
    assert read.error(content) == "orders.csv, row 6, column 'quantity': 'x' is not a number"
