"""Times as other systems write them, and their placeholders for "no date"."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, Literal, TypeAlias, get_args
from zoneinfo import ZoneInfo

YEARS = range(1970, 3000)
"""Outside these a date is a placeholder, such as 0001-01-01, 1900-01-01 or 9999-12-31."""

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

END_OF_DAY = time(23, 59, 59)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86_400

# The years from 2000 on lie far apart in each of these units, so a number's size tells its unit.
_EPOCH_DAYS = range(10_957, 36_526)
_SPREADSHEET_DAYS = range(36_526, 73_051)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_DOTNET_TICKS = range(630 * 10**15, 660 * 10**15)
_UNITS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_MOST_SECONDS = 2 * 10**10

_YEAR_9999 = range(253_370_678_400, 253_402_387_200)
_LAST_DAYS = (2_932_896, 2_958_465)  # 9999-12-31 in days since 1970, and in a spreadsheet
_LARGEST_INTEGER = 9.2e18  # PostgreSQL's `infinity` and Java's Long.MAX_VALUE

_NO_DATE = re.compile(
    r"[-0 ./:TZ+?_\u2013\u2014]*|0+[./-]0+[./-]0+([ T].*)?|0?0010101|[+-]?infinity"
    r"|null|none|nil|nat|n/?a|undefined|never|\\N|0?[01].0?[01].(0001|1753|1900)([ T].*)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"-?\d{1,20}(\.\d{1,9})?", re.ASCII)
_COMPACT = re.compile(r"((?:0001|1753|1899|19\d\d|2\d{3}|9999)[01]\d[0-3]\d)(\d{4}|\d{6}|\d{9})?")
_MICROSOFT = re.compile(r"\\?/Date\((-?\d{1,20})(?:[+-]\d{4})?\)\\?/")
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:\d\d)?")
_REGION = re.compile(r"\s*\[?((?<![A-Za-z])[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+)\]?$")
_NUMERIC_DAY = re.compile(r"(?<![\d:+-])(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)[-:.,T ]*")
_EAST_ASIAN_DAY = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월] ?(\d{1,2}) ?[日일]")
_DOTTED_TIME = re.compile(r"(?<= )(\d\d?)(?:\.(\d\d)\.(\d\d)|[.h](\d\d)$)")
_FILLER = re.compile(r"(?<= )(de|del|um|Uhr|à|a las|r|godz|le)\.?(?= |$)")
_COMMENT = re.compile(r" ?\(.*\)$|\[UTC\]$|(?<=[+-]\d{4}) [A-Z+-].*|(?:UTC|GMT) ?(?=[+-]\d)")
_WORD = re.compile(r"([^\W\d_]{3,})\.?")
# How the months' names start in English, German, French, Spanish and Polish.
_MONTHS = {
    "Jan": "jan|jän|ene|sty",
    "Feb": "feb|f[ée]v|lut",
    "Mar": "mar(?!di|tes)|m[äa]e?rz|mär|mrz",
    "Apr": "a[pvb]r|kwi",
    "May": "ma[yij]",
    "Jun": "jui?n|cze",
    "Jul": "jui?l|lip",
    "Aug": "aug|ao[ûu]|ago|sie",
    "Sep": "sep|wrz",
    "Oct": "o[ck]t|pa[źz]",
    "Nov": "nov|lis",
    "Dec": "de[cz]|déc|dic|gru",
}

# CST and IST are left out: each stands for several zones.
_ZONE_NAMES = (
    "WET+0 WEST+1 BST+1 CET+1 CEST+2 MEZ+1 MESZ+2 EET+2 EEST+3 MSK+3 SGT+8 HKT+8 AWST+8 JST+9"
    " KST+9 AEST+10 AEDT+11 NZST+12 NZDT+13 EST-5 EDT-4 CDT-5 MST-7 MDT-6 PST-8 PDT-7"
)
_ZONE_HOURS = {name: int(hours) for name, hours in re.findall(r"([A-Z]+)(\S+)", _ZONE_NAMES)}

_NOT_A_TIME = "is not a date and time; write it like 2026-03-02T08:15:00Z"


class AmbiguousDateError(ValueError):
    def __init__(self, days: dict[DateOrder, date]) -> None:
        super().__init__("may have the day or the month first; write it like 2026-03-02")
        self.days = days


def date_order_of(texts: Iterable[str]) -> DateOrder | None:
    """The only order that makes sense of all these dates, if there is one."""
    fitting: set[DateOrder] = set(get_args(DateOrder))
    for parts in filter(None, map(_NUMERIC_DAY.search, texts)):
        # What is no date in any order gets its own error, and settles nothing.
        if len(parts[1]) <= 2:
            days = _days(parts, _usual_orders(parts))
            fitting &= {order for order, day in days.items() if day.year in YEARS} or fitting
    return fitting.pop() if len(fitting) == 1 else None


def read_time(value: Any, order: DateOrder | None = None) -> datetime | date | None:
    """A date where no time of day is given, and None for "no date". Raises ValueError.

    A time without an offset stays without, for the site to place in its zone.
    """
    if isinstance(value, date):
        return value if value.year in YEARS else None
    try:
        moment = _read(value, order)
    except (ArithmeticError, TypeError):
        raise ValueError(_NOT_A_TIME) from None
    return None if moment is None or _is_placeholder(moment) else moment


def _read(value: Any, order: DateOrder | None = None) -> datetime | date | None:
    match value:
        case str() if len(value) <= 100:
            return _from_text(unicodedata.normalize("NFKC", value).strip(), order)
        case int() | float() if not isinstance(value, bool) and value == value:
            return _from_number(value)
        case [int(year), int(month), int(day)]:  # as Jackson writes a LocalDate
            return date(year, month, day)
        case [int(year), int(month), int(day), int(hour), int(minute), *rest]:
            return datetime(year, month, day, hour, minute, *rest[:1])
        case {"seconds": seconds} | {"_seconds": seconds} | {"epochSecond": seconds}:
            return _read(seconds)
        case {"$date": inner} | {"$numberLong": inner}:
            return _read(inner)
    raise ValueError(_NOT_A_TIME)


def _is_placeholder(moment: datetime | date) -> bool:
    """Whether it is out of range, or is time zero as some zone's clock shows it."""
    if moment.year != 1970 or (moment.month, moment.day) != (1, 1):
        return moment.year not in YEARS
    if not isinstance(moment, datetime):
        return True
    if moment.tzinfo is None:
        return moment.minute == 0 and moment.second <= 1
    return moment.timestamp() <= 1 or moment.time() == time.min


def _from_number(number: float) -> datetime | date | None:
    if number <= 0 or number >= _LARGEST_INTEGER or number in _LAST_DAYS:
        return None
    whole = int(number)
    if whole in _EPOCH_DAYS:
        return _EPOCH.date() + timedelta(days=whole)
    if whole in _SPREADSHEET_DAYS:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(number * _DAY))
        return moment.date() if whole == number else moment
    if compact := _COMPACT.fullmatch(str(whole)):
        with suppress(ValueError):
            day = date.fromisoformat(compact[1])
            return datetime.combine(day, time.fromisoformat(compact[2][:6])) if compact[2] else day
    if whole in _DOTNET_TICKS:
        return datetime.min + timedelta(microseconds=whole // 10)
    if any(whole // units in _YEAR_9999 for units in _UNITS_PER_SECOND):
        return None
    units = next(units for units in _UNITS_PER_SECOND if number / units <= _MOST_SECONDS)
    return _EPOCH + timedelta(seconds=number / units)


def _from_text(text: str, order: DateOrder | None) -> datetime | date | None:
    if day := _ISO_DAY.fullmatch(text):
        return None if day[1].startswith("0000") else date.fromisoformat(day[1])
    if _NUMBER.fullmatch(text):
        if text.startswith(("00010101", "0010101")):
            return None
        return _from_number(float(text) if "." in text else int(text))
    with suppress(ValueError):
        if text[8:9] == "T" or (text[10:11] in ("T", " ") and text[13:14] != "."):
            return datetime.fromisoformat(text)
    if _NO_DATE.fullmatch(text):
        return None
    if milliseconds := _MICROSOFT.fullmatch(text):
        seconds = int(milliseconds[1]) / 1000
        return _EPOCH + timedelta(seconds=seconds) if 0 < seconds < _MOST_SECONDS else None
    if region := _REGION.search(text):
        return _in_region(_from_words(text[: region.start()], order), region[1])
    return _from_words(text, order)


def _in_region(moment: datetime | date, region: str) -> datetime | date:
    if not isinstance(moment, datetime) or moment.tzinfo:
        return moment
    try:
        return moment.replace(tzinfo=ZoneInfo(region))
    except (LookupError, OSError):
        raise ValueError(f"has the unknown zone {region}") from None


def _from_words(text: str, order: DateOrder | None) -> datetime | date:
    from dateutil import parser  # Rarely needed, and every command imports this module.

    text = _FILLER.sub("", _EAST_ASIAN_DAY.sub(r"\1-\2-\3 ", _COMMENT.sub("", text))).strip()
    text = _WORD.sub(_in_english, text)
    if numeric := None if _MONTHS.keys() & set(_WORD.findall(text)) else _NUMERIC_DAY.search(text):
        text = f"{_numeric_day(numeric, order)} {text[numeric.end() :]}"
    elif _MONTHS.keys().isdisjoint(_WORD.findall(text)):
        raise ValueError(_NOT_A_TIME)
    text = _DOTTED_TIME.sub(lambda clock: ":".join(filter(None, clock.groups())), text)
    text, ends_the_day = re.subn(r"(?<= )24:00", "00:00", text)
    try:
        # dateutil fills in what is missing, which two different defaults bring to light.
        first, second = (
            parser.parse(text, default=default, tzinfos=_zone, dayfirst=not numeric)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 2, 1))
        )
    except LookupError as error:
        raise ValueError(f"has the zone {error.args[0]}; write an offset like +01:00") from None
    except ValueError:
        raise ValueError(_NOT_A_TIME) from None
    if first.date() != second.date():
        raise ValueError(_NOT_A_TIME)
    return first + timedelta(days=ends_the_day) if first.hour == second.hour else first.date()


def _in_english(word: re.Match[str]) -> str:
    months = (name for name, start in _MONTHS.items() if re.match(start, word[1], re.IGNORECASE))
    return next(months, word[0])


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


def _numeric_day(parts: re.Match[str], order: DateOrder | None) -> date:
    if len(parts[1]) == 4:
        order = "ymd"
    elif parts[2] == "." and not order:  # Nobody puts the month first between dots.
        order = "dmy"
    if len(parts[4]) == 4 and int(parts[4]) not in YEARS:
        return date.max  # a placeholder, in whatever order
    if not (days := _days(parts, (order,) if order else _usual_orders(parts))):
        raise ValueError("is not a date" + (f" in the order {order}" if order else ""))
    if len(set(days.values())) > 1:
        raise AmbiguousDateError(days)
    return next(iter(days.values()))


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    if offset is not None:
        return timezone(timedelta(seconds=offset))
    return timezone(timedelta(hours=_ZONE_HOURS[name])) if name else None
