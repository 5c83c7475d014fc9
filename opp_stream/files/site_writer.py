"""Write a site as a commented YAML file, to be edited into one's own."""

import json
import re
from collections.abc import Iterable

from opp_stream.domain.site import Site

_COMMENT_COLUMN = 29
_NEEDS_NO_QUOTES = re.compile(r"(?!(?i:null|true|false|yes|no|on|off|y|n)$)[A-Za-z][\w/-]*")

_TEMPLATE = """\
# One conveyor loop. Times are seconds, to 0.1 s. A limit left out or null is no limit.

site: {site} # goes into topic names: letters, digits, - and _
timezone: {timezone} # for times written without an offset, e.g. Europe/Warsaw

conveyor:
  loop_seconds: {loop_seconds} # one full lap
  exit_seconds: {exit_seconds} # from the depot to the exit
  max_containers: {max_containers} # between release and exit
  release_gap_seconds: {release_gap_seconds} # the least time between two releases{more_conveyor}

containers:
  max_lines: {max_lines} # picks in one container; a larger order takes several{more_containers}

# Pick stations: the ride from the depot and, as `capacity`, the containers each can hold.
buffers:{buffers}

# A picker may serve several buffers, and a buffer may have several pickers.
pickers:{pickers}

# A pick takes line_seconds + unit_seconds x quantity, unless its line has pick_seconds.
pick_time: {pick_time}

waves:
  window_seconds: {window_seconds} # a wave closes this long after its first order,
  max_orders: {max_orders} # or when it has this many
  solve_seconds: {solve_seconds} # time for the solver, each wave
  freeze_seconds: {freeze_seconds} # a container is fixed at most this long before its release\
{more_waves}

feedback: {feedback} # confirm: terminals report each pick; none: follow the clock

# Where each product lies. `quantity` is the opening stock; without it a location never runs out.
# This can also be the path of a CSV or xlsx file with these columns: `locations: stock.csv`.
locations:{locations}
"""

_LATER_SECTIONS = {
    "products": "The size of one unit, and what pickers see and scan.",
    "stock": "What a line does when its stock is missing.",
    "orders": "What the site's own status words mean.",
    "limits": "What is refused as too large.",
    "tracking": "When a container counts as stuck, and how long finished orders are kept.",
}


def site_text(site: Site) -> str:
    """The keys that a first site file needs, and any other that differs from its default."""
    fields = site.model_dump()
    changed = site.model_dump(exclude_defaults=True)
    fields |= fields["conveyor"] | fields["containers"] | fields["waves"]
    if site.pick_time:
        fields["pick_time"] = site.pick_time.model_dump(include={"line_seconds", "unit_seconds"})
        fields["pick_time"] |= changed["pick_time"]
    fields["buffers"] = changed["buffers"]
    values = {key: _flow(value) for key, value in fields.items()}
    values |= {key: _list(fields[key]) for key in ("buffers", "pickers", "locations")}
    for section in ("conveyor", "containers", "waves"):
        more = {k: v for k, v in changed.get(section, {}).items() if f"{{{k}}}" not in _TEMPLATE}
        values[f"more_{section}"] = _mapping(more)
    text = "".join(_filled(line, values) + "\n" for line in _TEMPLATE.splitlines())
    for section, comment in _LATER_SECTIONS.items():
        if value := changed.get(section):
            body = _mapping(value) if isinstance(value, dict) else _list(value)
            text += f"\n# {comment}\n{section}:{body}\n"
    return text


def _filled(line: str, values: dict[str, str]) -> str:
    setting, _, comment = (part.format_map(values) for part in line.partition(" # "))
    return f"{setting:<{_COMMENT_COLUMN - 1}} # {comment}" if comment else setting


def _list(items: Iterable[object]) -> str:
    return "".join(f"\n  - {_flow(item)}" for item in items) or " []"


def _mapping(values: dict[str, object]) -> str:
    return "".join(f"\n  {key}: {_flow(value)}" for key, value in values.items())


def _flow(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{_flow(key)}: {_flow(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value):
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False)
