import json

from opp_stream import LivePlanner
from tests.horizon.floor import START, count, site_file


def test_a_receipt_of_format_2_still_stops_a_repeat():
    receipt = {"id": "6773a0317876ac376f9b312b", "forget_at": 17_725_248_000}
    records = {f"receipt/{receipt['id']}": json.dumps({"format": 2, "record": receipt}).encode()}
    site = site_file("none")
    site["locations"].append({"id": "L", "sku": "A", "buffer": "B1"})
    emptied = [count("L", 0, idempotency_key="k")]
    assert LivePlanner(site, records).step(START, emptied) == []
    assert [message["state"] for message in LivePlanner(site).step(START, emptied)] == ["empty"]
