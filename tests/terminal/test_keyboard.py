"""Scanners and fingers on one keyboard, on a clock that the test moves."""

from itertools import product

import pytest

from tests.terminal.picker import Picker
from tests.terminal.scans import EAN

CODES = ["B1-003", "bqrs", "q", "b", "c", "s", "S3", "jk", "7", "12", EAN, "b 1", "u0y"]
FRAMES = ["{}\r", "{}\n", "{}\r\n", "{}\t", "{}\t\r", "{}\r\r", "\x02{}\x03", "\x02{}\r\x03"]
FRAMES += ["]C0{}\r"]
GAPS = [0, 0.005, 0.04, 0.12, 0.3]


def at_work(**fields):
    picker = Picker()
    picker.receives("first", **{"start": 10, "location": "L-1"} | fields)
    picker.receives("second", start=40, location="L-2", tote_id="T-2")
    picker.waits(5)
    return picker


@pytest.mark.parametrize("code", CODES)
def test_the_right_code_confirms_one_pick_however_it_is_sent(code):
    for frame, gap in product(FRAMES, GAPS):
        picker = at_work(barcodes=["other", code])
        picker.types(frame.format(code), gap)
        assert (picker.reports, picker.bells) == ([("first", 12)], 0), (frame, gap)


@pytest.mark.parametrize("code", CODES)
def test_a_wrong_code_is_refused_and_is_no_key_however_it_is_sent(code):
    for frame, gap in product(FRAMES, GAPS):
        picker = at_work()
        picker.types(frame.format(code), gap)
        assert (picker.reports, picker.started, picker.bells) == ([], [], 1), (frame, gap)
        assert (picker.desk.chosen.instruction_id, picker.desk.prompt) == ("first", None)


@pytest.mark.parametrize("code", CODES)
def test_a_code_without_a_suffix_waits_for_enter(code):
    picker = at_work(location=code)
    picker.types(code)
    assert (picker.reports, picker.started) == ([], ["first"])
    picker.types("\r")
    assert picker.reports == [("first", 12)]


@pytest.mark.parametrize("code", ["bq", "S003", "7", "T-2"])
def test_the_enter_after_a_wrong_code_or_a_tote_confirms_nothing(code):
    picker = at_work()
    picker.types(code)
    picker.types("\r")
    assert picker.reports == []
    picker.types("\r")
    assert len(picker.reports) == 1


@pytest.mark.parametrize(("code", "reports"), [("L-1", [("first", 12)]), ("wrong", [])])
def test_an_enter_out_of_habit_after_the_scanners_own_books_nothing(code, reports):
    picker = at_work()
    picker.types(f"{code}\r", then_wait=0.6)
    picker.types("\r")
    assert picker.reports == reports


@pytest.mark.parametrize(
    "scan",
    [
        "\rwrong\r",
        "line one\rq",
        "line one\r\nc\r\nb",
        "[)>\x1e06\x1dPc\x1e\x04",
        "ab\x03cd\x1b\x7f\r",
        [*"wrong", "down", "\r"],
        [*"wrong\r", "down"],
    ],
)
def test_prefixes_further_lines_and_control_characters_belong_to_the_scan(scan):
    picker = at_work()
    picker.types(scan)
    assert (picker.reports, picker.desk.chosen.instruction_id) == ([], "first")
    assert picker.bells


@pytest.mark.parametrize("split", [1, 3, 6])
def test_a_radio_that_stalls_does_not_cut_a_code_in_two(split):
    picker = at_work(location="b1-003")
    picker.types("b1-003"[:split], then_wait=1.2)
    picker.types("b1-003\r"[split:])
    assert picker.reports == [("first", 12)]


def test_a_key_that_begins_a_code_is_still_a_key():
    picker = at_work(location="b1-003")
    picker.types("br", gap=0.5)
    assert picker.reports == [False, True]


@pytest.mark.parametrize(
    ("text", "reports"), [("q", []), ("b\nc\n", []), ("L-1", []), ("L-1\r\n", [("first", 12)])]
)
def test_a_paste_is_a_scan(text, reports):
    picker = at_work()
    picker.keyboard.paste(text)
    assert picker.reports == reports


@pytest.mark.parametrize(
    ("keys", "gap", "reports"),
    [
        ("\r", 0, [("first", 12)]),
        ("\r\n", 0, [("first", 12)]),
        ("\r" * 50, 0.03, [("first", 12)]),
        ("C", 0, [("first", 12)]),
        ("j\r", 0.5, [("second", 12)]),
        (["down", "\r"], 0.1, [("second", 12)]),
        ("s3\r", 0.15, [("first", 3)]),
        ("s10\r", 0.15, [("first", 10)]),
        ("s19\x7f1\r", 0.5, [("first", 11)]),
        ("s3\x1b\r", 0.5, [("first", 12)]),
        ("brq", 0.5, [False, True, "quit"]),
        ("\x03", 0, ["quit"]),
        ("L-1\r", 0.8, [("first", 12)]),
    ],
)
def test_a_person_keeps_their_keys(keys, gap, reports):
    picker = at_work()
    picker.types(keys, gap)
    assert (picker.reports, picker.bells) == (reports, 0)


@pytest.mark.parametrize(
    ("keys", "gap", "reports"),
    [
        ("7\r", 0, []),  # the pick's location
        ("7\r", 0.2, [("first", 7)]),
        ("007\r", 0, []),
        (f"{EAN}\r", 0, []),
        ("S1\r", 0, []),
        ("5\r", 0, [("first", 5)]),
    ],
)
def test_a_scan_is_no_quantity(keys, gap, reports):
    picker = at_work(location="7")
    picker.types("s")
    picker.types(keys, gap)
    assert picker.reports == reports


@pytest.mark.parametrize("code", ["B2-007", "x9bq", "L-3c", "4bc"])
def test_a_wrong_code_typed_with_one_finger_is_no_keys(code):
    picker = at_work(location="B1-003")
    picker.types(f"{code}\r", gap=0.9)
    assert (picker.reports, picker.bells) == ([], 1)
    assert f"WRONG CODE: {code}." in picker.desk.feedback.text
