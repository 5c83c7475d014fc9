"""Dates and times as people and spreadsheets write them. One without an offset stays without."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import get_args

from dateutil import parser

from opp_stream.files.options import DateOrder

_NUMERIC_DATE = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)[.,]?(.*)")
_EAST_ASIAN_DATE = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]")
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT) ?(?=[+-]\d)")
_DOTTED_TIME = re.compile(r"(?<=[ T])(\d{1,2})[.h](\d\d)(?:\.(\d\d))?$")
_COMPACT = re.compile(r"(20\d{6})(\d{4}|\d{6})?")
_NUMBER = re.compile(r"\d+([.,]\d+)?")

_SERIAL_EPOCH = datetime(1899, 12, 30)
_SERIAL_DAYS = (25_569, 80_000)
_EPOCH_SECONDS = (1e8, 2e10)
_EPOCH_MILLISECONDS = (1e11, 2e13)

_NOT_A_DATE = "is not a date and time; write it like 2026-03-02 08:15"


class AmbiguousDateError(ValueError):
    pass


def date_order_of(texts: Iterable[str]) -> DateOrder | None:
    """The only order that makes sense of all these dates, if there is one."""
    fitting: set[DateOrder] = set(get_args(DateOrder))
    for text in texts:
        if (parts := _NUMERIC_DATE.search(text)) and len(parts[1]) <= 2:
            # What is no date in any order gets its own error, and settles nothing.
            fitting.intersection_update(_days(parts, _usual_orders(parts)) or fitting)
    return fitting.pop() if len(fitting) == 1 else None


@lru_cache(maxsize=1024)  # the rows of an order share their times
def parse_moment(text: str, order: DateOrder | None) -> datetime:
    """Raises ValueError with a clause that follows the quoted text."""
    text = _EAST_ASIAN_DATE.sub(r"\1-\2-\3 ", unicodedata.normalize("NFKC", text)).strip()
    if _NUMBER.fullmatch(text):
        return _from_number(text)
    if parts := _NUMERIC_DATE.search(text):
        text = f"{text[: parts.start()]}{_day(parts, order)}{parts[5]}"
        text = _DOTTED_TIME.sub(lambda time: ":".join(filter(None, time.groups())), text)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    return _from_words(text)


def _usual_orders(parts: re.Match[str]) -> tuple[DateOrder, ...]:
    """A short year comes first only between hyphens, as in 26-03-02."""
    return ("dmy", "mdy", "ymd") if parts[2] == "-" else ("dmy", "mdy")


def _days(parts: re.Match[str], orders: Iterable[DateOrder]) -> dict[DateOrder, date]:
    days = {}
    for order in orders:
        field = dict(zip(order, parts.group(1, 3, 4), strict=True))
        year = int(field["y"]) + (2000 if len(field["y"]) == 2 else 0)
        with suppress(ValueError):
            days[order] = date(year, int(field["m"]), int(field["d"]))
    return days


def _day(parts: re.Match[str], order: DateOrder | None) -> date:
    orders: tuple[DateOrder, ...]
    if len(parts[1]) == 4:
        orders = ("ymd",)
    elif order:
        orders = (order,)
    elif parts[2] == ".":  # nobody puts the month first between dots
        orders = ("dmy",)
    else:
        orders = _usual_orders(parts)
    days = _days(parts, orders)
    if not days:
        raise ValueError("is not a date" + (f" in the order {order}" if orders == (order,) else ""))
    if len(set(days.values())) > 1:
        readings = (f"{day.day} {day:%B %Y} ({name})" for name, day in days.items())
        raise AmbiguousDateError("may mean " + " or ".join(readings))
    return next(iter(days.values()))


def _from_number(text: str) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(f"{compact[1]}T{compact[2] or '00'}")
        raise ValueError(_NOT_A_DATE)
    number = float(text.replace(",", "."))
    if _SERIAL_DAYS[0] <= number < _SERIAL_DAYS[1]:
        return _SERIAL_EPOCH + timedelta(seconds=round(number * 86_400))
    for (low, high), per_second in ((_EPOCH_SECONDS, 1), (_EPOCH_MILLISECONDS, 1000)):
        if low <= number < high:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError(_NOT_A_DATE)


def _from_words(text: str) -> datetime:
    # dateutil reads GMT+2 the POSIX way, as two hours west; people mean east.
    text = _NAMED_OFFSET.sub("", text)
    day_first = not _ISO_DAY.search(text)  # in 02-Mar-26, the day comes before the year
    try:
        # It also fills in what is missing, which two different defaults bring to light.
        first, second = (
            parser.parse(text, default=default, tzinfos=_offset_only, dayfirst=day_first)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
        )
        complete = first == second
    except LookupError as error:
        raise ValueError(f"has the zone {error.args[0]}; write an offset like +01:00") from None
    except (ValueError, ArithmeticError):
        raise ValueError(_NOT_A_DATE) from None
    if not complete or not (_ISO_DAY.search(text) or _MONTH_NAME.search(text)):
        raise ValueError(_NOT_A_DATE)
    return first


def _offset_only(name: str | None, offset: int | None) -> int | None:
    """Abbreviations such as CST stand for several zones."""
    if offset and abs(offset) >= 86_400:
        raise ValueError(offset)
    if name and offset is None:
        raise LookupError(name)
    return offset
