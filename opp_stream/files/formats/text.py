"""From a path to text, in whatever encoding it was saved."""

import codecs
import os
import re
from collections.abc import Collection
from contextlib import suppress

from opp_stream.files.errors import InputFile, quoted

MAX_FILE_BYTES = 10**9

_PIPE_BYTES = 2**20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "cp949", "gb18030", "big5hkscs"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or workbook",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as plain xlsx",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"PAR1\x15": "a Parquet file",
}
_SAMPLE_BYTES = 100_000
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\x00-\x7f\xa0À-ÿ£€°®™©µ²§«»\u2013-\u2026]|£[^\W\d]")
_FOREIGN_WORD = re.compile(r"[!#-+\--9A-z]*[^\x00-\x7f][^\x00-\x20\",:;]*")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_FOREIGN_LETTER = re.compile("[^\x00-\x7f\udc80-\udcff]")
_UTF8_BY_ACCIDENT = re.compile(
    f"{_STRAY_BYTE.pattern}{_FOREIGN_LETTER.pattern}|{_FOREIGN_LETTER.pattern}{_STRAY_BYTE.pattern}"
    f"|{_STRAY_BYTE.pattern}{{3}}"
)
_CODE_FENCE = re.compile(r"\A(\s*)```\w*[ \t]*(\n.*\n)```\s*\Z", re.DOTALL)


def read_bytes(source: InputFile) -> bytes:
    """Raises InputError for a file past MAX_FILE_BYTES, without reading it if its size is known."""
    try:
        with source.path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size, source)
            parts = [file.read(size)]
            while part := file.read(_PIPE_BYTES):  # a pipe has no size
                parts.append(part)
                size += len(part)
                check_size(size, source, "has at least")
            return b"".join(parts)
    except OSError as error:
        raise source.error(f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise source.error("is not a usable file name") from None


def check_size(size: int, source: InputFile, verb: str = "has") -> None:
    if size > MAX_FILE_BYTES:
        limit = f"the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB"
        raise source.error(f"is too large: it {verb} {size / 1e6:,.0f} MB, and {limit}; split it")


def decode(
    data: bytes, source: InputFile, encoding: str | None = None, expected: Collection[str] = ()
) -> str:
    """Text with `\\n` line ends. A code page that had to be guessed is reported.

    `expected` holds words that the file is likely to contain, which tell code pages apart.
    """
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise source.error(f"is not text: it is {kind}")
    if encoding := _marked_encoding(data) or encoding:
        text = _decode_as(data, encoding, source)
    else:
        text = _decode_unmarked(data, source, expected)
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x00\x1a")
    # Files joined end to end keep their byte-order marks.
    text = text.lstrip("\ufeff").replace("\n\ufeff", "\n")
    return _CODE_FENCE.sub(r"\1\2", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    even, odd = data[:200:2], data[1:200:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4 > others.count(0):
            return encoding
    return None


def _decode_as(data: bytes, encoding: str, source: InputFile) -> str:
    try:
        return data.decode("utf-8" if data.startswith(codecs.BOM_UTF8) else encoding)
    except UnicodeError as error:
        good = data[: getattr(error, "start", 0)].decode(encoding, "ignore")
        cause = f"is not valid {encoding}: the file is cut off, or in another encoding"
        raise source.error(cause, _line_at(good, len(good))) from None


def _decode_unmarked(data: bytes, source: InputFile, expected: Collection[str]) -> str:
    with suppress(UnicodeError):
        return data.decode()
    text = data.decode(errors="surrogateescape")
    if _FOREIGN_LETTER.search(text) and not _UTF8_BY_ACCIDENT.search(text):
        first_stray = len(_STRAY_BYTE.split(text, 1)[0])
        start = text.rfind("\n", 0, first_stray) + 1
        encoding, text = "UTF-8 with stray cp1252 bytes", _STRAY_BYTE.sub(_as_western, text)
    else:
        encoding, text = _likeliest_code_page(data, source, expected)
        start = 0
    if word := _FOREIGN_WORD.search(text, start):
        source.remark(
            f"read as {encoding}, which gives {quoted(word[0])}; if that is wrong, {_cure(source)}",
            _line_at(text, word.start()),
        )
    return text


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _likeliest_code_page(
    data: bytes, source: InputFile, expected: Collection[str]
) -> tuple[str, str]:
    readings = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            readings[page] = data.decode(page)
    if not readings:
        raise source.error(f"is not text in any usual encoding; if it is text, {_cure(source)}")
    telling = [word.casefold() for word in expected if not word.isascii()][:1000]
    samples = {page: text[:_SAMPLE_BYTES].casefold() for page, text in readings.items()}
    hits = {page: sum(word in sample for word in telling) for page, sample in samples.items()}
    best = [page for page in readings if hits[page] == max(hits.values())]
    page = best[0]
    if len(best) > 1 and (page != "cp1252" or _NOT_WESTERN.search(readings[page])):
        page = _detected(data, best)
    return page, readings[page]


def _detected(data: bytes, pages: list[str]) -> str:
    import chardet  # slow to load, and seldom needed

    words = b" ".join(word for word in re.split(rb'[\s,;"]', data) if not word.isascii())
    name = chardet.detect(
        words, include_encodings=pages, compat_names=False, no_match_encoding=pages[0]
    )["encoding"]
    return name if name in pages else pages[0]


def _cure(source: InputFile) -> str:
    if not source.option_form:
        return "save the file as UTF-8"
    return f"name the code page with {source.option('encoding', 'NAME')}"


def _line_at(text: str, position: int) -> str:
    return "line " + str(text.count("\n", 0, position) + 1)
