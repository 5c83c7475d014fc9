"""JSON as one value, an array of values or a value a line, each with the line it starts on."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from opp_stream.files.errors import InputError, Source, quoted

_SPACE = re.compile(r"\s*")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise KeyError(key)
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)


def json_value(text: str, source: Source) -> Any:
    """The one value that makes up a file."""
    scanner = _Scanner(text, source)
    if not scanner.peek():
        raise source.error("is empty")
    value = scanner.value()
    if scanner.peek():
        raise scanner.error("more follows the end of the JSON value")
    return value


def json_items(text: str, source: Source) -> Iterator[tuple[str, Any]]:
    """The place and value of each item, whether or not brackets and commas surround them."""
    scanner = _Scanner(text, source)
    while scanner.peek():
        if not scanner.take("["):
            yield scanner.place(), scanner.value()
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
    def __init__(self, text: str, source: Source) -> None:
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
        except KeyError as error:
            raise self.error(f"the key {quoted(error.args[0])} is given twice") from None
        except RecursionError:
            raise self.error("the JSON is nested too deeply") from None
        except ValueError:
            raise self.error("a number has thousands of digits") from None
        self._move_to(end)
        return value

    def _move_to(self, position: int) -> None:
        self.line += self.text.count("\n", self.position, position)
        self.position = position

    def _malformed(self, error: json.JSONDecodeError) -> InputError:
        before, rest = self.text[: error.pos].rstrip(), self.text[error.pos :].rstrip()
        if not rest or error.msg.startswith("Unterminated"):
            return self.error("the JSON that starts here does not end; is the file cut off?")
        if rest.startswith(("//", "/*", "#")):
            cause = "JSON allows no comments"
        elif before.endswith(",") and rest.startswith(("]", "}")):
            cause = "JSON allows no comma after the last item"
        else:
            found = quoted(rest[:20].partition("\n")[0])
            cause = f"{error.msg.removesuffix(' at').lower()} at {found}"
        if error.lineno > self.line:
            cause += f", in the value that starts on line {self.line}"
        place = f"line {error.lineno}, column {error.colno}"
        return self.source.error(f"not valid JSON: {cause}", place)
