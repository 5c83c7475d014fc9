"""Times in cells, where a small number is no time, and a word may stand for "no date"."""

import re
from datetime import date, datetime, time

from opp_stream.decoding.vocabulary.words import meaning
from opp_stream.domain.times import AmbiguousDateError, DateOrder, read_time

_NUMBER = re.compile(r"\d+([.,]\d+)?")
_TIME_NUMBERS = ((0, 1e-9), (36_526, 73_051), (2_958_465, 2_958_466), (17_530_101, 1e19))
_NOT_A_DATE = "is not a date and time; write it like 2026-03-02 08:15"


def parse_time(text: str, order: DateOrder | None) -> datetime | date | None:
    """As `read_time`. Raises ValueError with a clause that follows the quoted text."""
    if meaning("nothing", text):
        return None
    try:
        if _NUMBER.fullmatch(text) and text.lstrip("0") != "10101":
            text = text.replace(",", ".")
            if not any(low <= float(text) < high for low, high in _TIME_NUMBERS):
                raise ValueError(_NOT_A_DATE)
        return read_time(text, order)
    except ValueError as fault:
        if isinstance(fault, AmbiguousDateError) or re.search("zone|in the order", str(fault)):
            raise
        raise ValueError(_NOT_A_DATE) from None


def parse_moment(text: str, order: DateOrder | None) -> datetime:
    """As `parse_time`, where there must be a date. A date alone is the start of its day."""
    if (moment := parse_time(text, order)) is None:
        raise ValueError(_NOT_A_DATE)
    return at_time(moment, time.min)


def at_time(moment: datetime | date, time_of_day: time) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time_of_day)
