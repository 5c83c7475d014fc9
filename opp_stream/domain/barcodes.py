"""Whether what a scanner sent is a given code, by GS1's syntax.

web/static/station-codes.js follows the same rules, and both are tested on the same cases.
"""

import re
from collections.abc import Iterable

GROUP_SEPARATOR = "\x1d"
"""Ends a field of variable length in a GS1 barcode."""

_FRAME = re.compile(r"\A[\x00-\x20]+|[\x00-\x20]+\Z")
_AIM_PREFIX = re.compile(r"\A\][A-Za-z][0-9A-Za-z]")
# The fields whose length GS1 has fixed need no separator after them.
_FIXED = r"00\d{18}|0[1-3]\d{14}|04\d{16}|1[1-9]\d{6}|20\d\d|3[1-6]\d{8}|41\d{14}"
_RUN_OF_FIXED = re.compile(rf"(?:\A|\x1d)((?:{_FIXED})+)", re.ASCII)
_FIXED_FIELD = re.compile(_FIXED, re.ASCII)
_BRACKETED_KEY = re.compile(r"\((?:01\) ?(\d{14})|00\) ?(\d{18}))", re.ASCII)
_LINKED_KEY = re.compile(
    r"\Ahttps?://\S+?/(?:(?:01|gtin)/(\d{8,14})|(?:00|sscc)/(\d{18}))(?:[/?#]|\Z)",
    re.ASCII | re.IGNORECASE,
)
_GTIN = re.compile(r"\d{8,14}", re.ASCII)
_UPC_E = re.compile(r"([01]?)(\d{6})(\d)", re.ASCII)


def bare(scan: str) -> str:
    """The code without what scanners put round it: control characters and an AIM prefix."""
    return _FRAME.sub("", _AIM_PREFIX.sub("", _FRAME.sub("", scan)))


def matches(scan: str, codes: Iterable[str]) -> bool:
    """Whether the scan reads as one of the codes."""
    code = bare(scan)
    readings = {scan, code, code.swapcase(), *_gs1_keys(code)}  # Caps Lock turns letters over.
    forms = {form for reading in readings for form in _forms(reading)}
    return any(not forms.isdisjoint(_forms(each)) for each in codes)


def _gs1_keys(code: str) -> list[str]:
    """The GTINs and SSCCs in a GS1 barcode or a Digital Link."""
    fields = (field for run in _RUN_OF_FIXED.findall(code) for field in _FIXED_FIELD.findall(run))
    keys = [field[2:] for field in fields if field[:2] in ("00", "01")]
    found = _BRACKETED_KEY.findall(code) + _LINKED_KEY.findall(code)
    return keys + [gtin or sscc for gtin, sscc in found]


def _forms(code: str) -> list[str]:
    """The code, and the 14 digits of each GTIN that it may be. Zeros in front may be lost."""
    numbers = [code] if _GTIN.fullmatch(code) else []
    if short := _UPC_E.fullmatch(code):
        numbers.append(short[1] + _expanded(short[2]) + short[3])
    return [code, *filter(_checks, (number.zfill(14) for number in numbers))]


def _expanded(digits: str) -> str:
    """The ten digits of a UPC-A for the six of its UPC-E, whose last says where zeros go."""
    if digits[5] <= "2":
        return f"{digits[:2]}{digits[5]}0000{digits[2:5]}"
    if digits[5] <= "4":
        return f"{digits[: int(digits[5])]}00000{digits[int(digits[5]) : 5]}"
    return f"{digits[:5]}0000{digits[5]}"


def _checks(gtin: str) -> bool:
    return sum(int(digit) * (1 if place % 2 else 3) for place, digit in enumerate(gtin)) % 10 == 0
