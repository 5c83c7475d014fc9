"""Tell from a table's headings which system wrote it, and what is peculiar to that system."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from opp_stream.decoding.vocabulary.words import by_word, listed, load, meaning, plain

_PREFIX = re.compile(r"([^/:]+)([/:])(.+)")


@dataclass(frozen=True, eq=False)
class System:
    """systems.toml explains the fields. Without a name, this is any other system."""

    name: str = ""
    known_by: Sequence[frozenset[str]] = ()
    line_prefixes: frozenset[tuple[str, str]] = frozenset()
    headings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    order_names: str = ""
    inbound_ids: str = ""
    continues: bool = False
    summary_rows: bool = False
    three_decimals: bool = False
    reason_codes: Sequence[str] = ()
    most_urgent: str | None = None
    reserves: bool = False

    def meaning(self, section: str, text: object) -> str | None:
        return self.words.get(section, {}).get(plain(str(text))) or meaning(section, text)

    def line_heading(self, heading: str) -> str | None:
        """`Quantity` for `Order Lines/Quantity`, and None for a heading with no such prefix."""
        parts = _PREFIX.fullmatch(heading)
        return parts[3] if parts and (plain(parts[1]), parts[2]) in self.line_prefixes else None


ANY_SYSTEM = System()


def system_of(headings: Sequence[str]) -> System:
    present = set(map(plain, headings))
    for system in _systems():
        if any(map(present.issuperset, system.known_by)) or any(map(system.line_heading, headings)):
            return system
    return ANY_SYSTEM


@cache
def _systems() -> list[System]:
    blocks = load("systems")
    return [_system(**{"name": key} | _with_base(keys, blocks)) for key, keys in blocks.items()]


def _with_base(keys: dict[str, Any], blocks: dict[str, Any]) -> dict[str, Any]:
    if "like" not in keys:
        return keys
    base = blocks[keys["like"]]
    own = {"name": keys["like"], "known_by": keys["known_by"]}
    return dict(base) | own | {"orders": base["orders"] | keys["orders"]}


def _system(name: str, known_by: str, line_prefixes: str = "", **keys: Any) -> System:
    return System(
        name,
        [frozenset(map(plain, signs.split("+"))) for signs in listed(known_by)],
        frozenset((plain(prefix), prefix[-1]) for prefix in listed(line_prefixes)),
        {kind: keys.pop(kind, {}) for kind in ("orders", "locations", "products")},
        {section: by_word(words) for section, words in keys.pop("words", {}).items()},
        **keys,
    )
