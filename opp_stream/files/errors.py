"""The error that every reader raises, and the wording of its causes."""

import logging
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from pydantic_core import ErrorDetails

_log = logging.getLogger(__name__)

_LONGEST_QUOTE = 60

_PLAINER = {
    "missing": "is required",
    "model_type": "should be a set of keys and values",
    "tuple_type": "should be a list",
    "string_type": "should be text",
    "int_from_float": "should be a whole number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "bool_parsing": "should be true or false",
    "string_pattern_mismatch": "should have only letters, digits, - and _",
    "too_short": "should not be empty",
    "string_too_short": "should not be empty",
}


class InputError(Exception):
    """Input that cannot be used. The message names the file, the place in it and the cause."""

    def __init__(self, cause: str, path: Path | None = None, place: str | None = None) -> None:
        super().__init__(_located(cause, path, place))


Report: TypeAlias = Callable[[str], None]
"""Takes one line about something that a reader left out or had to assume."""


@dataclass(frozen=True, slots=True)
class InputFile:
    """A file being read, and where remarks on it go."""

    path: Path
    report: Report
    option_form: str = "--{name} {value}"
    """How whoever chose this file writes an option for it."""
    inform: Report = _log.info
    """Takes what was understood, which is no cause for concern."""

    def error(self, cause: str, place: str | None = None) -> InputError:
        return InputError(cause, self.path, place)

    def remark(self, text: str, place: str | None = None) -> None:
        self.report(_located(text, self.path, place))

    def state(self, text: str) -> None:
        self.inform(_located(text, self.path, None))

    def option(self, name: str, value: str) -> str:
        """Ready to be pasted into a command line or a site file."""
        if not self.option_form.startswith("--"):
            return self.option_form.format(name=name.replace("-", "_"), value=value)
        plain = not set(value) & set(" '\"()#&;$`<>*?")
        return self.option_form.format(name=name, value=value if plain else shlex.quote(value))


def _located(text: str, path: Path | None, place: str | None) -> str:
    where = ", ".join(str(part) for part in (path, place) if part)
    return f"{where}: {text}" if where else text


def quoted(value: object) -> str:
    """A user's value as it goes into a message: short, with control characters spelled out."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def key_path(steps: Sequence[object]) -> str:
    """`lines[2].sku`, with items counted from 1 as order lines are."""
    parts = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
    return "".join(parts).removeprefix(".")


def explain(error: ErrorDetails, field: str | None = None) -> str:
    """One of pydantic's findings as a clause that names the field and the value."""
    field = key_path(error["loc"]) if field is None else field
    if error["type"] == "value_error":
        cause = error["msg"].removeprefix("Value error, ")
        return f"{field}: {cause}" if field else cause
    if error["type"] == "too_long":
        cause = "has {actual_length} items, and the limit is {max_length}".format(**error["ctx"])
    else:
        cause = _PLAINER.get(error["type"], error["msg"])
        cause = cause.removeprefix("Input ").removeprefix("String ")
    if isinstance(error["input"], str | int | float) and error["input"] != "":
        cause += f" (found {quoted(error['input'])})"
    return f"{field} {cause}".lstrip()
