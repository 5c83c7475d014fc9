import json
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from opp_stream import LivePlanner
from opp_stream.domain.outputs import Output
from opp_stream.domain.ticks import to_datetime
from opp_stream.horizon.effects import StateError
from opp_stream.horizon.state.formats import FORMAT, decode, encode
from opp_stream.horizon.state.restore import restore
from tests.horizon.floor import (
    WAVES,
    Floor,
    confirmation,
    moment,
    order,
    presence,
    seconds,
    site_file,
)

SAMPLES = sorted(Path(__file__).parent.glob("state-format-*.json"))
MIGRATED = ("reported_at", "moved_at", "conveyor_reported_at", "shortfalls", "halts", "lags")


def without(site, kind, name):
    """The change to a site file that leaves one item out."""
    return {kind: [item for item in site[kind] if item["id"] != name]}


def stored(sample):
    return {key: json.dumps(value).encode() for key, value in sample["records"].items()}


def holds(new, old):
    """Whether all that was stored is still there, beside any fields that were added since."""
    if isinstance(old, dict):
        return all(holds(new[name], value) for name, value in old.items() if name not in MIGRATED)
    if isinstance(old, list):
        return len(new) >= len(old) and all(map(holds, new, old))
    return new == old


def in_format_2_terms(record, picks):
    """Format 3 nests an edition's times and a remembered order, and lists no containers."""
    order = record.get("order") or {"released": True, "cancelled": False, "cancellations": []}
    if edition := record.get("edition"):
        edition = [*edition[:2], *edition[2][:2], *edition[3:5]]
    own = (pick.container_id for pick in picks if pick.order_id == record["id"])
    moved = {"picked": order.get("picked_before"), "containers": list(dict.fromkeys(own))}
    return order | moved | record | {"edition": edition}


def test_there_is_a_sample_of_every_earlier_format():
    assert [path.stem for path in SAMPLES] == [f"state-format-{n}" for n in range(1, FORMAT)]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_state_stored_by_any_release_opens_whole_and_its_shift_ends(path, effects):
    sample = json.loads(path.read_text())
    site, now = sample["site"] | {"waves": WAVES}, to_datetime(sample["now"])
    floor = Floor(site, now=now, records=stored(sample))
    for message in TypeAdapter(list[Output]).validate_python(sample["messages"]):
        floor.remember(message.model_dump(mode="json"))
    floor.send()
    assert {
        name: floor.planner.core.find(name).status.state for name in sample["states"]
    } == sample["states"]
    picks = restore(floor.planner.site, stored(sample)).store.picks.values()
    for key, value in stored(sample).items():
        kept = json.loads(encode(decode(key, value)))["record"]
        assert holds(in_format_2_terms(kept, picks), sample["records"][key]["record"]), key

    floor.accept(order("archived", "A1"))
    floor.work()
    assert effects.outcomes["duplicate"] == 1
    assert {name: floor.state(name) for name in sample["ends"]} == sample["ends"]


def test_a_newer_format_is_refused():
    with pytest.raises(StateError, match="run the newer release"):
        LivePlanner(site_file("none"), {"site": b'{"format": 99, "record": {"id": "dc1"}}'})


@pytest.mark.parametrize("value", [b"", b"[]", b'{"format": 1, "record": {}}'])
def test_a_damaged_record_is_named(value):
    with pytest.raises(StateError, match="'order/7' cannot be read"):
        LivePlanner(site_file("none"), {"order/7": value})


@pytest.mark.parametrize("feedback", ["none", "confirm"])
def test_a_restart_publishes_nothing_again(feedback):
    floor = Floor(site_file(feedback))
    floor.issue(order("1", "A1 C1"), order("2", "B1"))
    published = len(floor.log)
    floor.restart()
    assert len(floor.log) == published


def test_stock_in_the_site_file_is_opening_stock_and_no_reset():
    floor = Floor(site_file("none"))
    floor.issue(order("1", "A90"))
    floor.work()
    shelves = [place | {"quantity": 500} for place in floor.site["locations"]]
    floor.restart(locations=shelves)
    assert [pick["quantity"] for pick in floor.issue(order("2", "A200 B200"))] == [10, 200]


@pytest.mark.parametrize(
    ("kind", "name", "conflict"),
    [("locations", "B1-A", "location 'B1-A' is gone"), ("pickers", "P1", "picker 'P1' is gone")],
)
def test_a_site_file_without_room_for_open_work_is_refused(kind, name, conflict):
    floor = Floor(site_file("none"))
    floor.issue(order("1", "A1"))
    with pytest.raises(StateError, match=conflict):
        LivePlanner(floor.site | without(floor.site, kind, name), floor.planner.records)
    floor.work()
    floor.restart(**without(floor.site, kind, name))
    assert floor.issue(order("2", "B1"))


def test_the_work_of_a_picker_who_is_gone_goes_to_their_successor():
    floor = Floor(site_file("none"))
    (old,) = floor.issue(order("1", "A1"))
    crew = [{"id": "Ann", "buffers": ["B1", "B2", "B3"]}]
    floor.restart(pickers=crew)
    assert [(p["picker"], p["replaces"]) for p in floor.open_picks()] == [
        ("Ann", old["instruction_id"])
    ]


def test_stock_reserved_at_a_buffer_that_a_picker_moved_to_is_no_conflict():
    site = site_file("none", containers={"max_lines": 1})
    floor = Floor(site | without(site, "pickers", "P2"))
    floor.accept(presence("P3", True, buffers=["B2"]))
    floor.issue(order("1", "B1 B1 B1 B1"))
    floor.restart()
    floor.work()
    assert floor.state("1") == "completed"


@pytest.mark.parametrize(("before", "after"), [("confirm", "none"), ("none", "confirm")])
def test_work_in_progress_ends_after_a_change_of_feedback(before, after):
    floor = Floor(site_file(before))
    first, _ = floor.issue(order("1", "A1 C1"))
    floor.accept(confirmation(first))
    floor.wait(1000 if before == "confirm" else 1)
    floor.restart(feedback=after)
    floor.work()
    assert (floor.state("1"), floor.statuses["1"]["stuck"]) == ("completed", False)


def test_a_slower_belt_moves_the_times_of_frozen_work():
    floor = Floor(site_file("none"))
    (old,) = floor.issue(order("1", "C1"))
    floor.wait(5)
    buffers = [{"id": f"B{n}", "travel_seconds": 13 * n} for n in (1, 2, 3)]
    floor.restart(buffers=buffers)
    assert seconds(floor.open_picks()[0]["start_at"]) - seconds(old["start_at"]) == pytest.approx(9)


def test_an_order_whose_product_has_left_the_site_ends_short():
    floor = Floor(site_file("none"))
    floor.accept(order("1", "B1"))
    floor.restart(**without(floor.site, "locations", "B2-B"))
    assert [rest["reason"] for rest in floor.statuses["1"]["unplanned"]] == ["unknown_sku"]
    assert floor.state("1") == "short"


def test_a_site_started_afresh_repeats_no_id():
    first, second = Floor(site_file("none")), Floor(site_file("none"), now=moment(10))
    picks = [floor.issue(order("1", "A1"))[0] for floor in (first, second)]
    for name in ("instruction_id", "container_id", "wave_id"):
        assert picks[0][name] != picks[1][name]
