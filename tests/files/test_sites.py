import json

import pytest

from opp_stream.files.site_writer import site_text
from opp_stream.simulation.generator import generate_site

HEAD = """\
site: dc1
conveyor:
  loop_seconds: 110.5
buffers:
  - {id: B1, travel_seconds: 10.5}
pickers:
  - {id: P1, buffers: [B1]}
feedback: confirm
"""
SITE = HEAD + "locations:\n  - {id: L1, sku: S1, buffer: B1, quantity: 1500}\n"
TABLE = "id,sku,buffer,quantity\nL1,S1,B1,1500\n"


SAME_SITE = {
    "byte-order mark": SITE.encode("utf-8-sig"),
    "utf-16": SITE.replace("\n", "\r\n").encode("utf-16"),
    "code page": ("# Größe\n" + SITE).encode("cp1252"),
    "decimal commas": SITE.replace(".5", ",5"),
    "quoted numbers": SITE.replace("1500", '"1 500"').replace("110.5", "'110.5'"),
    "no-break spaces": SITE.replace(" ", "\xa0"),
    "keyword case": SITE.replace("confirm", "Confirm"),
    "nulls": SITE + "pick_time: null\nwaves:\ncontainers: {max_lines: ~}\n",
    "document marker": "---\n" + SITE,
}


@pytest.mark.parametrize("content", SAME_SITE.values(), ids=SAME_SITE)
def test_the_same_site_saved_another_way(files, content):
    site = files.read(content)
    assert site == files.read(SITE)
    assert (site.buffers[0].travel_seconds, site.locations[0].quantity) == (10.5, 1500)


@pytest.mark.parametrize("name", ["site.json", "site.yaml"])
def test_json_gives_the_same_site(files, name):
    site = files.read(SITE)
    assert files.read(json.dumps(site.model_dump(), indent="\t"), name) == site


@pytest.mark.parametrize(
    "code", ["00123", "1E5", "NO", "on", "null", "1.10", "0x1F", "1_000", "12:30", "2026-03-02"]
)
def test_codes_stay_text(files, code):
    site = files.read(SITE.replace("S1", code).replace("B1", code))
    assert site.locations[0].sku == site.pickers[0].buffers[0] == code


def test_anchors_and_merges_work(files):
    more = "  - &shelf {id: L2, sku: S2, buffer: B1}\n  - {<<: *shelf, id: L3}\n"
    assert [place.sku for place in files.read(SITE + more).locations] == ["S1", "S2", "S2"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "  loop_s",
            "  loops",
            "line 3: conveyor: unknown key 'loopseconds'; did you mean 'loop_s",
        ),
        ("feedback", "Feedback", "line 8: unknown key 'Feedback'; did you mean 'feedback'?"),
        ("feedback: confirm", "site: dc2", "line 8: the key 'site' is given twice"),
        ("confirm", "yes", "line 8: feedback should be 'none' or 'confirm' (found 'yes')"),
        ("110.5", "soon", "line 3: conveyor.loop_seconds should be a number (found 'soon')"),
        ("110.5", ".nan", "line 3: conveyor.loop_seconds should be a number"),
        ("110.5", "5", "line 3: conveyor.loop_seconds is 5, but buffer 'B1' is 10.5 s"),
        (", travel_seconds: 10.5", "", "line 5: buffers[1].travel_seconds is required"),
        ("[B1]", "[B2]", "line 7: picker 'P1' names the unknown buffer 'B2'"),
        ("[B1]", "B1", "line 7: pickers[1].buffers should be a list"),
        ("dc1", "dc 1", "line 1: site should have only letters, digits, - and _"),
        ("1500", "1,500", "line 10: locations[1].quantity: '1,500' may mean 1.5 or 1500"),
        ("1500", "1.000", "line 10: locations[1].quantity: '1.000' may mean 1 or 1000"),
        ("1500}", "1}\n  - {id: L1, sku: S2, buffer: B1}", "line 11: locations: the id 'L1' is"),
        ("  loop", "\tloop", "line 3: not valid YAML: YAML is indented with spaces"),
        ("10.5}", "10.5", "line 6: not valid YAML"),
        ("dc1", "dc\x001", "line 1: holds a control character"),
    ],
)
def test_a_fault_is_given_its_line_and_cause(files, old, new, message):
    assert files.error(SITE.replace(old, new)).startswith(f"site.yaml, {message}")


def test_a_fault_in_json_is_given_its_line_too(files):
    text = '{\n\t"site": "dc1",\n\t"conveyer": {}\n}'
    assert files.error(text, "site.json").startswith("site.json, line 3: unknown key 'conveyer'")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# nothing\n", "is empty"),
        (TABLE, "is not a site file"),
        (HEAD, "locations is required"),
        ("site: &a [*a]", "an alias contains itself"),
        ("%YAML 1.3\n---\n" + SITE, "not valid YAML"),
        (SITE + "---\n" + SITE, "another document"),
    ],
)
def test_what_is_no_site(files, content, cause):
    assert cause in files.error(content)


@pytest.mark.parametrize(
    "table", [TABLE, "Stock list\n\nBin;Item No;Station;On hand\nL1;S1;B1;1 500\n".encode("utf-16")]
)
def test_locations_may_be_a_table_beside_the_site_file(files, table):
    assert files.read(HEAD + "locations: stock.csv", table=table) == files.read(SITE)


def test_an_ambiguous_location_table_names_the_key_that_settles_it(files):
    table = "id;Thing;buffer;quantity\nL1;S1;B1;1.500\n"
    site = HEAD + "locations:\n  file: stock.csv\n"
    assert "columns: sku=HEADING}` in the site file" in files.error(site, table=table)
    site += "  columns: {sku: Thing}\n"
    assert "decimal: comma}`" in files.error(site, table=table)
    assert files.read(site + "  decimal: comma\n", table=table) == files.read(SITE)


def test_stock_under_an_unknown_heading_does_not_become_endless_in_silence(files):
    files.read(HEAD + "locations: stock.csv", table=TABLE.replace("quantity", "Balance"))
    assert "no location runs out; if one of 'Balance' is the stock" in files.remarks[0]


def test_an_empty_quantity_among_counted_ones_does_not_become_endless_in_silence(files):
    site = files.read(HEAD + "locations: stock.csv", table=TABLE + "L2,S2,B1,\nL3,S3,B1,\n")
    assert [place.quantity for place in site.locations] == [1500, None, None]
    (remark,) = files.remarks
    assert "2 rows: no quantity is given, so the location never runs out" in remark


def test_a_missing_location_table_is_named(files):
    assert files.error(HEAD + "locations: gone.csv").startswith("gone.csv: cannot be read")


def test_a_written_site_reads_back(files):
    site = generate_site(2, limits=True, stock=40, name="007")
    assert files.read(site_text(site)) == site


def test_keys_that_are_set_are_written(files):
    site = files.read(
        SITE + "containers: {max_litres: 40.125, max_kg: 12}\n"
        "pick_time: {line_seconds: 5, walk_seconds: 2}\n"
        "waves: {seed: 7, cp_sat: false, method: full}\n"
        "stock: {wait_seconds: 600, allow_split: true}\n"
        "tracking: {stuck_seconds: 60}\n"
        "products:\n  - {sku: S1, kg: 1.250, name: '12 pcs', barcodes: [04006381333931]}\n"
    )
    assert (site.products[0].kg, site.products[0].barcodes) == (1.25, ("04006381333931",))
    assert files.read(site_text(site)) == site
    assert "visit_seconds" not in site_text(site)


@pytest.mark.parametrize("form", ["[{}]", "{{<<: [{}]}}"])
def test_aliases_that_multiply_are_refused(files, form):
    levels = (f"l{n}: &l{n} " + form.format(", ".join([f"*l{n - 1}"] * 200)) for n in range(1, 5))
    error = files.error("\n".join(["l0: &l0 {a: b}", *levels]))
    assert error.endswith("its aliases stand for more than 200,000 values")
