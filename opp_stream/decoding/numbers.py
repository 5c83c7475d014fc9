"""Numbers as people write them: 12.5, 12,5, 1 234, 1.234,5, 12 pcs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

from opp_stream.decoding.column_types import untagged

DecimalMark: TypeAlias = Literal["point", "comma"]

_UNIT = re.compile(
    r"(?<=\d)\s*(pcs?|pieces?|ea|each|units?|items?|x|szt|stk|s|secs?|seconds?)\.?$", re.IGNORECASE
)
_NEGATIVE = re.compile(r"-(.+)|(.+)-|\((.+)\)")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+"
    return re.compile(rf"\+?(?=[{decimal}]?\d)({whole}|)(?:[{decimal}](\d*))?([eE][-+]?\d+)?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _grammar(".", ","),
    "comma": _grammar(",", "."),
}


class AmbiguousNumberError(ValueError):
    pass


def _readings(text: str) -> dict[DecimalMark, float]:
    """The value under each decimal mark that makes sense of the text."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    text = _UNIT.sub("", text.strip())
    sign = 1
    if negative := _NEGATIVE.fullmatch(text):
        sign, text = -1, next(filter(None, negative.groups())).strip()
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        if parts := grammar.fullmatch(text):
            whole = "".join(filter(str.isdigit, parts[1]))
            readings[mark] = sign * float(f"{whole or 0}.{parts[2] or 0}{parts[3] or ''}")
    return readings


def decimal_mark_of(texts: Iterable[str]) -> DecimalMark | None:
    """The mark that some of these numbers need and none contradicts."""
    marked = (_readings(text) for text in texts if not text.isdigit())
    needed = {mark for readings in marked if len(readings) == 1 for mark in readings}
    return needed.pop() if len(needed) == 1 else None


def parse_number(text: str, mark: DecimalMark | None) -> int | float:
    """Raises ValueError with a clause that follows the quoted text."""
    if text.isdecimal() and len(text) < 20:
        return int(text)
    readings = _readings(text)
    if not readings or not all(map(math.isfinite, readings.values())):
        raise ValueError("is not a number")
    if mark and mark not in readings:
        raise ValueError(f"is not a number with a decimal {mark}")
    values = {readings[mark]} if mark else set(readings.values())
    if len(values) > 1:
        raise AmbiguousNumberError("may mean {:g} or {:g}".format(*sorted(values)))
    value = values.pop()
    return int(value) if value.is_integer() else value


def number_in(value: Any) -> float | None:
    """A message's number, or None. JSON's own decimal mark is the point."""
    value = untagged(value) if isinstance(value, dict) else value
    if type(value) not in (int, float, str) or len(text := str(value)) > 60:
        return None
    try:
        return parse_number(text, None if "," in text else "point")
    except ValueError:
        return None


def is_ambiguous(text: str) -> bool:
    """Whether the value hangs on the decimal mark, as that of 1,000 does."""
    return not text.isdecimal() and len(set(_readings(text).values())) > 1
