from datetime import UTC, datetime

import pytest

from opp_stream.domain.times import AmbiguousDateError, date_order_of
from opp_stream.files.tables.dates import parse_moment


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T18:15:00",
        "2026-03-14 18:15",
        "2026/3/14 18:15",
        "14.03.2026 18:15",
        "14. 3. 2026 18.15",
        "14/03/2026, 18:15",
        "14/03/26 18:15",
        "14-03-2026 18h15",
        "3/14/2026 6:15 PM",
        "14 Mar 2026 18:15",
        "14-Mar-26 18:15",
        "March 14th, 2026 at 6:15pm",
        "Sat 14/03/2026 18:15",
        "2026年3月14日 18:15",
        "202603141815",
        "20260314T181500",
        "46095.760416667",
        "46095,760416667",
    ],
)
def test_a_time_without_an_offset_stays_without(text):
    assert parse_moment(text, None) == datetime(2026, 3, 14, 18, 15)


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-04T18:15:00Z",
        "2026-03-04 19:15:00 +0100",
        "2026-03-04 18:15:00 UTC",
        "2026-03-04 20:15 GMT+2",
        "04.03.2026 19:15 +01:00",
        "Wed, 04 Mar 2026 13:15:00 -0500",
        "1772648100",
        "1772648100000",
    ],
)
def test_a_time_with_an_offset_is_an_instant(text):
    assert parse_moment(text, None) == datetime(2026, 3, 4, 18, 15, tzinfo=UTC)


@pytest.mark.parametrize("text", ["03/04/2026", "3-4-2026 08:00", "26-03-14"])
def test_a_date_that_reads_two_ways_is_not_guessed(text):
    with pytest.raises(AmbiguousDateError):
        parse_moment(text, date_order_of([text]))


@pytest.mark.parametrize(("order", "month"), [("dmy", 4), ("mdy", 3)])
def test_the_order_settles_it(order, month):
    assert parse_moment("03/04/2026 1:00 PM", order) == datetime(2026, month, 7 - month, 13)


@pytest.mark.parametrize(
    ("others", "order"),
    [(["13/04/2026"], "dmy"), (["04/13/2026"], "mdy"), (["13/04/2026", "04/13/2026"], None)],
)
def test_other_dates_show_the_order(others, order):
    assert date_order_of(["03/04/2026", "2026-01-20", *others]) == order


@pytest.mark.parametrize(
    "text",
    ["08:15", "March 2026", "14 March", "Monday", "soon", "31/02/2026", "7", "3 4 2026 8:15 UTC"],
)
def test_nothing_is_filled_in(text):
    with pytest.raises(ValueError, match="is not a date"):
        parse_moment(text, None)


def test_an_impossible_offset_is_refused():
    with pytest.raises(ValueError, match="is not a date"):
        parse_moment("14 Mar 2026 08:15 +99:00", None)


def test_a_zones_abbreviation_is_not_dropped():
    with pytest.raises(ValueError, match="has the zone CST"):
        parse_moment("2026-03-14 08:15 CST", None)
