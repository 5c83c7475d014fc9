"""JSON as one value, an array of values or a value a line, each with the line it starts on."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from opp_stream.files.errors import InputError, InputFile, quoted

_SPACE = re.compile(r"\s*")
_NEXT_ITEM = re.compile(r"\s*\Z|\s*\n\{")
_CUT_OFF = "the JSON that starts here does not end; is the file cut off?"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise KeyError(key)
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


class Malformed(NamedTuple):
    cause: str


def json_value(text: str, source: InputFile) -> Any:
    """The one value that makes up a file."""
    scanner = _Scanner(text, source)
    if not scanner.peek():
        raise source.error("is empty")
    value = scanner.value()
    if scanner.peek():
        raise scanner.error("more follows the end of the JSON value")
    return value


def json_items(text: str, source: InputFile) -> Iterator[tuple[str, Any]]:
    """The place and value of each item, whether or not brackets and commas surround them.

    Outside an array, a line that is not JSON gives a `Malformed`, and the next is read.
    """
    scanner = _Scanner(text, source)
    while scanner.peek():
        if not scanner.take("["):
            yield scanner.place(), scanner.line_value()
            scanner.take(",")
            continue
        number = 0
        while not scanner.take("]"):
            if not scanner.peek():
                raise scanner.error("the file ends before the array does; is it cut off?")
            number += 1
            yield f"{scanner.place()}, item {number}", scanner.value()
            scanner.take(",")


class _Scanner:
    def __init__(self, text: str, source: InputFile) -> None:
        self.text = text
        self.source = source
        self.position = 0
        self.line = 1

    def place(self) -> str:
        return f"line {self.line}"

    def error(self, cause: str) -> InputError:
        return self.source.error(cause, self.place())

    def peek(self) -> str:
        """The next character that is not white space, or nothing at the end."""
        if space := _SPACE.match(self.text, self.position):
            self._move_to(space.end())
        return self.text[self.position : self.position + 1]

    def take(self, character: str) -> bool:
        found = self.peek() == character
        self.position += found
        return found

    def value(self) -> Any:
        try:
            value, end = _DECODER.raw_decode(self.text, self.position)
        except json.JSONDecodeError as error:
            raise self._malformed(error) from None
        except (KeyError, RecursionError, ValueError) as error:
            raise self.error(_cause(error)) from None
        self._move_to(end)
        return value

    def line_value(self) -> Any:
        """As `value`, but one that has a line to itself spoils only that line."""
        start = self.position
        if start and self.text[start - 1] != "\n":
            return self.value()
        end = self.text.find("\n", start)
        end = len(self.text) if end < 0 else end
        if not _NEXT_ITEM.match(self.text, end):
            return self.value()
        try:
            value, length = _DECODER.raw_decode(self.text[start:end])
        except (KeyError, RecursionError, ValueError) as error:
            if self.text[start:end].rstrip().endswith(("[", ",", ":")):
                with suppress(InputError):  # it may go on in the next line
                    return self.value()
            value, length = Malformed(_cause(error)), end - start
        self.position += length
        return value

    def _move_to(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def _malformed(self, error: json.JSONDecodeError) -> InputError:
        cause = _cause(error)
        if cause == _CUT_OFF:
            return self.error(cause)
        if error.lineno > self.line:
            cause += f", in the value that starts on line {self.line}"
        return self.source.error(cause, f"line {error.lineno}, column {error.colno}")


def _cause(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"the key {quoted(error.args[0])} is given twice"
    if isinstance(error, RecursionError):
        return "the JSON is nested too deeply"
    if not isinstance(error, json.JSONDecodeError):
        return "a number has thousands of digits"
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].rstrip()
    if not rest or error.msg.startswith("Unterminated"):
        return _CUT_OFF
    if rest.startswith(("//", "/*", "#")):
        return "not valid JSON: JSON allows no comments"
    if before.endswith(",") and rest.startswith(("]", "}")):
        return "not valid JSON: JSON allows no comma after the last item"
    found = quoted(rest[:20].partition("\n")[0])
    return f"not valid JSON: {error.msg.removesuffix(' at').lower()} at {found}"
