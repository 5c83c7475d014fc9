"""Look up a word in the vocabulary files, however it is spelt."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from opp_stream.domain.fields import PADDING

_LONGEST_PHRASE = 120
_HARMLESS_UNIT = re.compile(r"\s*[(\[](pcs?|ea|each|units?|s|secs?|seconds|szt|stk)\.?[)\]]$")
_NUMBER_WORD = re.compile(r"^(number|numero|numer|num|nr)(?=[a-z]|$)|(number|nummer|num|nbr|nr)$")
_ODATA_ESCAPE = re.compile(r"_x00[0-9A-Fa-f]{2}_")  # as in Blanket_x0020_Order
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_FLAG_NUMBER = re.compile(r"(?:0+|(-?1))(?:[.,]0+)?")
_SMALL_WORDS = {"of", "the", "de", "del", "des", "du", "la", "d", "l"}
_SIGNS = str.maketrans({"#": " no ", "°": "o", "ł": "l"})
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_ALSO = (("qty", "quantity"), ("qté", "quantité"), ("cancelled", "canceled"))


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case and without accents, the same for `OrderCancelled` and `order.cancelled`."""
    text = _CAMEL_HUMP.sub(" ", _ODATA_ESCAPE.sub(" ", text))
    text = unicodedata.normalize("NFKD", text).casefold().translate(_SIGNS)
    return tuple(re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c))))


@lru_cache(maxsize=16_384)
def plain(text: str) -> str:
    """What all spellings of a heading or a word have in common; `Order #` is `orderno`."""
    words = words_of(re.sub(r"\(\s*-", " less ", _HARMLESS_UNIT.sub("", text.casefold())))
    # In `Volume (l)` the last word is a unit, not a French article.
    kept = [word for word in words[:-1] if word not in _SMALL_WORDS]
    return _NUMBER_WORD.sub("no", "".join([*kept, *words[-1:]]))


@cache
def load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"{name}.toml").read_text(encoding="utf-8"))


def listed(value: str | Mapping[str, str]) -> list[str]:
    """The items of a list with commas, or of a table of such lists."""
    text = value if isinstance(value, str) else ",".join(value.values())
    return [" ".join(item.split()) for item in text.split(",") if item.strip()]


def spellings(item: str) -> Iterator[str]:
    """The plain forms that an item of the vocabulary stands for."""
    item = item.casefold()
    forms = [item, item.translate(_UMLAUTS), *(item.replace(*pair) for pair in _ALSO)]
    return map(plain, dict.fromkeys(forms))


def by_word(section: Mapping[str, Any]) -> dict[str, str]:
    return {
        form: meaning
        for meaning, items in section.items()
        for item in listed(items)
        for form in spellings(item)
        if form
    }


@cache
def _meanings(section: str) -> dict[str, str]:
    return by_word(load("words")[section])


def meaning(section: str, text: object) -> str | None:
    """What a section of words.toml lists this under: `cancelled` for the status `Storniert`."""
    return _meanings(section).get(plain(str(text)[:_LONGEST_PHRASE]))


def flag(value: Any) -> bool | None:
    """True or false as people and databases write them, or None if it is neither."""
    if not isinstance(value, str | int | float):
        return None
    if is_blank(value) or value == "-":
        return False
    if number := _FLAG_NUMBER.fullmatch(str(value).strip(PADDING)):
        return number[1] is not None
    return {"yes": True, "no": False}.get(meaning("flag", value) or "")


def is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip(PADDING))


def is_null(value: Any) -> bool:
    """Whether it is how a database or a person writes "nothing"."""
    return value in ("-", "--", "\\N") or meaning("nothing", value) == "null"


@cache
def stems(name: str) -> tuple[str, ...]:
    return tuple(map(plain, listed(load("words")["stem"][name])))


@cache
def pattern(name: str) -> re.Pattern[str]:
    return re.compile(load("words")["pattern"][name], re.IGNORECASE)
