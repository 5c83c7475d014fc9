from datetime import date, timedelta

import pytest

from opp_stream import plan_orders
from opp_stream.domain.rules import broken_rules
from opp_stream.files.locations import LocationFile, read_locations
from opp_stream.files.orders import read_orders
from tests.horizon.floor import Floor, count

HEAD = """\
site: dc1
conveyor: {loop_seconds: 60}
pick_time: {line_seconds: 10}
buffers: [{id: B1, travel_seconds: 10}, {id: B2, travel_seconds: 20}]
pickers: [{id: P1, buffers: [B1, B2]}]
"""
SITE = HEAD + "products: [{sku: A, units_per_case: 12}]\nlocations: stock.csv\n"
USUAL = "Location,SKU,Zone,Qty"


def stock(files, table, site=SITE):
    places = files.read(site, table=table).locations
    return "; ".join(f"{p.id} {p.sku} {p.buffer} {p.quantity}" for p in places)


LISTS = {
    "lots": (f"{USUAL},Lot\nL1,A,B1,4,x\nL2,B,B2,1,y\nL1,A,B1,6,z\n", "L1 A B1 10; L2 B B2 1"),
    "two products": (f"{USUAL}\nL1,A,B1,4\nL1,B,B1,6\n", "L1/A A B1 4; L1/B B B1 6"),
    "two products, the other way round": (
        f"{USUAL}\nL1,B,B1,6\nL1,A,B1,4\n",
        "L1/B B B1 6; L1/A A B1 4",
    ),
    "SAP, by bin": (
        "Typ;Lagerplatz;Material;B;Verfügbarer Bestand\n001;B1-01;A;;10\n001;B1-01;A;S;3\n"
        "001;B1-02;<< leer >>;;0\n916;80001;A;;5-\n",
        "B1-01 A B1 10",
    ),
    "SAP EWM": (
        "Storage Type,Storage Bin,Product,Quantity,Stock Type\n0050,B1-01,A,10,F2\n"
        "0050,B1-01,A,3,B6\n0050,B1-01,A,4,Q4\n",
        "B1-01 A B1 10",
    ),
    "Business Central, whose zones are not the buffers": (
        "Zonencode;Lagerplatzcode;Artikelnr.;Lagerplatzsperre;Menge\nKOMM;B1-01;A;Eingehend;10\n"
        "KOMM;B2-01;B;Alle;2\n",
        "B1-01 A B1 10; B2-01 B B2 0",
    ),
    "an id that is taken": (
        f"{USUAL}\nL1,A,B1,4\nL1,B,B1,6\nL1/B,C,B1,1\n",
        "L1/A A B1 4; L1/B/B B B1 6; L1/B C B1 1",
    ),
    "negative": (f"{USUAL}\nL1,A,B1,-2\nL2,B,B1,5\nL2,B,B1,2-\n", "L1 A B1 0; L2 B B1 3"),
    "a part of a unit": (f"{USUAL}\nL1,A,B1,2.5\n", "L1 A B1 2"),
    "other zones": (f"{USUAL}\nR1,A,BULK,500\nR2,A,,7\nR3,A,GI,1\nL1,A,b1,4\n", "L1 A B1 4"),
    "an empty bin": (f"{USUAL}\nL1,A,B1,4\nL2,,B1,\nL3,,B1,0\n", "L1 A B1 4"),
    "a status": (
        f"{USUAL},Status\nL1,A,B1,4,Available\nL1,A,B1,9,QC Hold\nL2,B,B1,9,Damaged - water\n",
        "L1 A B1 4; L2 B B1 0",
    ),
    "a flag": (f"{USUAL},Blocked\nL1,A,B1,4,no\nL1,A,B1,9,X\n", "L1 A B1 4"),
    "a blocked quantity": (f"{USUAL},Blocked\nL1,A,B1,10,3\n", "L1 A B1 7"),
    "expiry": (
        f"{USUAL},Expiry\nL1,A,B1,1,2999-01-31\nL1,A,B1,2,\nL1,A,B1,4,03/04/2999\n"
        "L1,A,B1,8,03/04/2020\nL1,A,B1,16,01/2020\nL1,A,B1,32,00.00.0000\n",
        "L1 A B1 39",
    ),
    "cases": (f"{USUAL},UOM\nL1,A,B1,2,CS\nL1,A,B1,3,EA\n", "L1 A B1 27"),
    "available": ("Bin,SKU,Zone,On hand,Blocked,Available\nL1,A,B1,10,3,7\n", "L1 A B1 7"),
    "a zone under any heading": ("Bin,SKU,Zone,Loop,Qty\nL1,A,PICK,B2,3\n", "L1 A B2 3"),
    "Odoo": (
        "Location,Product,Lot/Serial Number,Quantity,Reserved Quantity,Available Quantity\n"
        "WH/Stock/B1/07,[A] Mug,x,10.0,4.0,6.0\nWH/Input,[A] Mug,y,50.0,0.0,50.0\n",
        "WH/Stock/B1/07 A B1 10",
    ),
    "Business Central": (
        "Location Code,Zone Code,Bin Code,Item No.,Quantity,Unit of Measure Code,"
        "Qty. per Unit of Measure,Block Movement\n"
        "MAIN,B1,L1,B,2,BOX,6,\nMAIN,B1,L2,C,5,PCS,1,Outbound\nMAIN,B2,L3,C,5,PCS,1,Inbound\n",
        "L1 B B1 12; L2 C B1 0; L3 C B2 5",
    ),
    "SAP": (
        "Lagertyp;Lagerplatz;Material;Charge;Bestandsqualifikation;Verfügbarer Bestand;BME;MHD\n"
        "B1;L1;A;x;;4,000;ST;31.12.2999\nB1;L1;A;y;S;9,000;ST;31.12.2999\n"
        "B1;L1;A;z;;9,000;ST;31.12.2020\n902;WE-ZONE;A;w;;500,000;ST;31.12.2999\n",
        "L1 A B1 4",
    ),
}


@pytest.mark.parametrize(("table", "locations"), LISTS.values(), ids=LISTS)
def test_a_stock_list_gives_what_can_be_picked(files, table, locations):
    assert stock(files, table) == locations


@pytest.mark.parametrize(
    ("row", "remark"),
    [
        ("L1,A,B1,1,", "added to the same product's stock"),
        ("L2,B,B1,-1,", "a negative balance is taken as 0"),
        ("L2,B,B7,1,", "left out: its zone is none of the site's buffers ('B7'"),
        ("L2,B,B1,1,Blocked", "left out: the stock is blocked"),
        ("L2,B,B1,1,Z9", "counted, though its status is not understood"),
    ],
)
def test_each_such_row_gets_a_remark(files, row, remark):
    files.read(SITE, table=f"{USUAL},Status\nL1,A,B1,4,\n{row}\n", strict=True)
    assert f"stock.csv, row 3: {remark}" in files.said


@pytest.mark.parametrize("row", ["L2,,B1,5", "L1,A,B1,x", "L1,A,B1,n/a", ",B,B1,5", "L1,B,B2,5"])
def test_a_bad_row_costs_one_row_unless_the_reading_is_strict(files, row):
    table = f"{USUAL}\nL1,A,B1,4\n{row}\n"
    assert stock(files, table) == "L1 A B1 4"
    assert "row 3: left out" in files.said
    assert files.error(SITE, table=table, strict=True).startswith("stock.csv, row 3: ")


def test_stock_is_good_through_its_last_day(files):
    today = date.today()
    rows = [f"L1,A,B1,{n},{today + timedelta(days)}" for n, days in ((1, 1), (2, -2))]
    assert stock(files, "\n".join([f"{USUAL},Expiry", *rows])) == "L1 A B1 1"


def test_a_stock_column_that_the_site_file_names_is_taken_as_it_stands(files):
    site = HEAD + "locations: {file: stock.csv, columns: {quantity: Free}}"
    table = "Bin,SKU,Zone,Free,Available,Blocked Qty\nL1,A,B1,7,5,3\n"
    assert stock(files, table, site) == "L1 A B1 7"


def test_the_site_file_settles_a_status(files):
    site = HEAD + "locations: {file: stock.csv, statuses: {Z9: skip, Returned: pick}}"
    assert stock(files, f"{USUAL},Status\nL1,A,B1,4,Z9\nL1,A,B1,1,Returned\n", site) == "L1 A B1 1"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (f"{USUAL}\n", "has headings, but no locations"),
        (f"{USUAL}\nR1,A,BULK,5\n", "has no location at the buffers B1, B2"),
        ("Location,SKU,Qty\nL1,A,5\n", "no column for buffer"),
    ],
)
def test_a_list_that_gives_no_location_is_refused(files, table, cause):
    assert cause in files.error(SITE, table=table)


def test_a_shared_bin_is_planned_and_the_plan_obeys_the_rules(files):
    site = files.read(SITE, table=f"{USUAL}\nL1,A,B1,4\nL1,00123,B1,6\nL2,00123,B2,6\n")
    path = files.folder / "orders.csv"
    path.write_text("Order,SKU,Qty,From bin\n1,A,4,L1\n1,000000000000000123,6,L1\n")
    orders = read_orders(path, site)
    plan = plan_orders(site, orders, method="first-come")
    picks = {(pick.location, pick.quantity) for pick in plan.containers[0].picks}
    assert picks == {("L1/A", 4), ("L1/00123", 6)}
    assert "so it gets its own id: row 2 ('L1/A'), row 3 ('L1/00123')" in files.said
    assert list(broken_rules(site, orders, plan)) == []


def test_a_list_can_be_read_without_its_site(tmp_path):
    (tmp_path / "stock.csv").write_text(f"{USUAL}\nL1,A,B1,4\n")
    [place] = read_locations(LocationFile(file="stock.csv"), tmp_path, ["B1"], print)
    assert (place.id, place.quantity) == ("L1", 4)


def test_a_count_and_a_json_order_may_name_a_shared_bin(files):
    site = files.read(SITE, table=f"{USUAL}\nL1,A,B1,0\nL1,B,B1,0\nL2,A,B2,9\n")
    path = files.folder / "orders.jsonl"
    path.write_text(
        '{"order_id": 1, "lines": [{"sku": "A", "quantity": 2, "from_location": "L1"}]}'
    )
    assert read_orders(path, site)[0].lines[0].from_location == "L1/A"
    floor = Floor(site)
    floor.accept(count("L1", 5, sku="A"), path.read_bytes())
    floor.wait_for(lambda: floor.picks)
    assert [(pick["location"], pick["quantity"]) for pick in floor.picks.values()] == [("L1/A", 2)]
