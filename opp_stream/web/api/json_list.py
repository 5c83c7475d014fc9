"""The messages of a JSON array, found one at a time.

A few gzipped kilobytes can stand for millions of values, so no more than one message's worth of
the body is parsed at once, and nothing after the last message that a call may have.
"""

import json
import re
from collections.abc import Iterator

from opp_stream.decoding.messages import MAX_MESSAGE_BYTES
from opp_stream.web.api.errors import ApiError

_OPENING = re.compile(r"\s*\[\s*")
_SEPARATOR = re.compile(r"\s*,\s*")
_CLOSING = re.compile(r"\s*\]\s*")
_WINDOWS = 2**10, 2**13, 2**16, MAX_MESSAGE_BYTES
"""In characters. A message is sought in each in turn."""
_LONGEST_TOKEN = len("-Infinity")
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, object_pairs_hook=len)
"""It only has to find where a message ends, so it keeps as little as it can."""


def list_items(body: bytes) -> Iterator[bytes] | None:
    """The text of each item in UTF-8, or None if the body is no array. Raises ApiError."""
    encoding = json.detect_encoding(body)
    if not (opening := _OPENING.match(body.decode(encoding, errors="replace"))):
        return None
    try:
        return _items(body.decode(encoding), opening.end())
    except UnicodeDecodeError as error:
        raise _malformed(str(error)) from None


def _items(text: str, start: int) -> Iterator[bytes]:
    if _CLOSING.fullmatch(text, start):
        return
    while True:
        end = _end_of_item(text, start)
        yield text[start:end].encode()
        if separator := _SEPARATOR.match(text, end):
            start = separator.end()
        elif _CLOSING.fullmatch(text, end):
            return
        else:
            raise _malformed(f"expecting a comma or the list's end at character {end + 1:,}")


def _end_of_item(text: str, start: int) -> int:
    for size in _WINDOWS:
        try:
            return start + _DECODER.raw_decode(text[start : start + size])[1]
        except RecursionError:
            raise _malformed("it is nested too deeply") from None
        except json.JSONDecodeError as error:
            is_at_the_end = error.pos >= size - _LONGEST_TOKEN or "Unterminated" in error.msg
            if not is_at_the_end or start + size >= len(text):
                cause = error.msg.lower().removesuffix(" at")
                raise _malformed(f"{cause} at character {start + error.pos + 1:,}") from None
    detail = f"A message of the list is larger than the limit of {MAX_MESSAGE_BYTES:,} bytes."
    raise ApiError("too_large", detail)


def _malformed(cause: str) -> ApiError:
    return ApiError("malformed", f"The list is not JSON: {cause}.")
