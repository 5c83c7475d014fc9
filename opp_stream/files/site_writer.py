"""Write a site as a commented YAML file, to be edited into one's own."""

import json
import re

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
  release_gap_seconds: {release_gap_seconds} # the least time between two releases

containers:
  max_lines: {max_lines} # picks in one container; a larger order takes several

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
  freeze_seconds: {freeze_seconds} # a container is fixed at most this long before its release

feedback: {feedback} # confirm: terminals report each pick; none: follow the clock

# Where each product lies. `quantity` is the opening stock; without it a location never runs out.
# This can also be the path of a CSV or xlsx file with these columns: `locations: stock.csv`.
locations:{locations}
"""


def site_text(site: Site) -> str:
    """The keys that a first site file needs. Tuning keys are left to their defaults."""
    fields = site.model_dump()
    fields |= fields["conveyor"] | fields["containers"] | fields["waves"]
    values = {key: _flow(value) for key, value in fields.items()}
    for key in ("buffers", "pickers", "locations"):
        values[key] = "".join(f"\n  - {_flow(item)}" for item in fields[key]) or " []"
    return "".join(_filled(line, values) + "\n" for line in _TEMPLATE.splitlines())


def _filled(line: str, values: dict[str, str]) -> str:
    setting, _, comment = line.partition(" # ")
    setting = setting.format_map(values)
    return f"{setting:<{_COMMENT_COLUMN - 1}} # {comment}" if comment else setting


def _flow(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{key}: {_flow(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value):
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False)
