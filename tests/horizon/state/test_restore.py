import json
from pathlib import Path

import pytest

from opp_stream.domain.inputs import PickerStatus
from opp_stream.horizon.effects import StateError
from opp_stream.horizon.planner import Planner
from opp_stream.horizon.state.formats import FORMAT, decode, encode
from opp_stream.horizon.state.restore import restore
from tests.horizon.rig import START, Rig, order, small_site

SAMPLES = sorted(Path(__file__).parent.glob("state-format-*.json"))
MIGRATED = ("reported_at", "moved_at", "conveyor_reported_at", "shortfalls", "halts", "lags")


def edited(site, **changes):
    return site.model_validate(site.model_dump() | changes)


def without(site, kind, name):
    return edited(site, **{kind: [item for item in site.model_dump()[kind] if item["id"] != name]})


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
def test_state_stored_by_any_release_opens_whole_and_its_shift_ends(path):
    sample = json.loads(path.read_text())
    site = small_site().model_validate(sample["site"])
    planner, now = Planner(site, stored(sample)), sample["now"]
    planner.advance(now)
    assert {name: planner.find(name).status.state for name in sample["states"]} == sample["states"]
    picks = restore(site, stored(sample)).store.picks.values()
    for key, value in stored(sample).items():
        kept = json.loads(encode(decode(key, value)))["record"]
        assert holds(in_format_2_terms(kept, picks), sample["records"][key]["record"]), key

    rig = Rig(site)
    rig.records, rig.now = stored(sample), now
    rig.resume(sample["messages"])
    rig.send(order("archived", "A"))
    rig.work_to_the_end()
    assert rig.outcomes["duplicate"] == 1
    assert {name: rig.state(name) for name in sample["ends"]} == sample["ends"]


def test_a_newer_format_is_refused():
    with pytest.raises(StateError, match="run the newer release"):
        Planner(small_site(), {"site": b'{"format": 99, "record": {"id": "dc1"}}'})


@pytest.mark.parametrize("value", [b"", b"[]", b'{"format": 1, "record": {}}'])
def test_a_damaged_record_is_named(value):
    with pytest.raises(StateError, match="'order/7' cannot be read"):
        Planner(small_site(), {"order/7": value})


@pytest.mark.parametrize("feedback", ["none", "confirm"])
def test_a_restart_publishes_nothing_again(feedback):
    rig = Rig(small_site(feedback))
    rig.frozen(order("1", "A", "C"), order("2", "B"))
    published = len(rig.log)
    rig.restart()
    assert len(rig.log) == published


def test_stock_in_the_site_file_is_opening_stock_and_no_reset():
    rig = Rig(small_site())
    rig.frozen(order("1", ("A", 90)))
    rig.work_to_the_end()
    shelves = [place | {"quantity": 500} for place in rig.site.model_dump()["locations"]]
    rig.restart(edited(rig.site, locations=shelves))
    assert [pick.quantity for pick in rig.frozen(order("2", ("A", 200), ("B", 200)))] == [10, 200]


@pytest.mark.parametrize(
    ("kind", "name", "conflict"),
    [("locations", "B1-A", "location 'B1-A' is gone"), ("pickers", "P1", "picker 'P1' is gone")],
)
def test_a_site_file_without_room_for_open_work_is_refused(kind, name, conflict):
    rig = Rig(small_site())
    rig.frozen(order("1", "A"))
    with pytest.raises(StateError, match=conflict):
        Planner(without(rig.site, kind, name), rig.records)
    rig.work_to_the_end()
    rig.restart(without(rig.site, kind, name))
    assert rig.frozen(order("2", "B"))


def test_the_work_of_a_picker_who_is_gone_goes_to_their_successor():
    rig = Rig(small_site())
    (old,) = rig.frozen(order("1", "A"))
    crew = [{"id": "Ann", "buffers": ["B1", "B2", "B3"]}]
    rig.restart(edited(rig.site, pickers=crew))
    assert [(p.picker, p.replaces) for p in rig.open_picks()] == [("Ann", old.instruction_id)]


def test_stock_reserved_at_a_buffer_that_a_picker_moved_to_is_no_conflict():
    rig = Rig(without(small_site(containers={"max_lines": 1}), "pickers", "P2"))
    rig.send(PickerStatus(picker="P3", available=True, buffers=["B2"]))
    rig.frozen(order("1", *"BBBB"))
    rig.restart()
    rig.work_to_the_end()
    assert rig.state("1") == "completed"


@pytest.mark.parametrize(("before", "after"), [("confirm", "none"), ("none", "confirm")])
def test_work_in_progress_ends_after_a_change_of_feedback(before, after):
    rig = Rig(small_site(before))
    first, _ = rig.frozen(order("1", "A", "C"))
    rig.confirm(first)
    rig.wait(1000 if before == "confirm" else 1)
    rig.restart(edited(rig.site, feedback=after))
    rig.work_to_the_end()
    assert (rig.state("1"), rig.statuses["1"].stuck) == ("completed", False)


def test_a_slower_belt_moves_the_times_of_frozen_work():
    rig = Rig(small_site())
    (old,) = rig.frozen(order("1", "C"))
    rig.wait(5)
    buffers = [{"id": f"B{n}", "travel_seconds": 13 * n} for n in (1, 2, 3)]
    rig.restart(edited(rig.site, buffers=buffers))
    assert (rig.open_picks()[0].start_at - old.start_at).total_seconds() == 9


def test_an_order_whose_product_has_left_the_site_ends_short():
    rig = Rig(small_site())
    rig.send(order("1", "B"))
    rig.restart(without(rig.site, "locations", "B2-B"))
    assert [rest.reason for rest in rig.statuses["1"].unplanned] == ["unknown_sku"]
    assert rig.state("1") == "short"


def test_a_site_started_afresh_repeats_no_id():
    first, second = Rig(small_site()), Rig(small_site())
    second.now = START + 100
    picks = [rig.frozen(order("1", "A"))[0] for rig in (first, second)]
    for name in ("instruction_id", "container_id", "wave_id"):
        assert getattr(picks[0], name) != getattr(picks[1], name)
