"""Site files, in YAML or JSON."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from opp_stream.decoding.numbers import AmbiguousNumberError, parse_number
from opp_stream.domain.site import Site, suggestion
from opp_stream.files.errors import InputError, InputFile, Report, explain, key_path, quoted
from opp_stream.files.formats.json_values import json_value
from opp_stream.files.formats.text import decode, read_bytes
from opp_stream.files.formats.yaml_values import Document
from opp_stream.files.locations import stock_list
from opp_stream.files.options import TableFile
from opp_stream.files.products import product_list

_log = logging.getLogger(__name__)

_Model = TypeVar("_Model", bound=BaseModel)
_Steps: TypeAlias = tuple[str | int, ...]

_CODES = {"site", "id", "sku", "buffer", "buffers", "name", "barcodes"}
_CODES |= {"file", "sheet", "columns", "encoding", "tote_pattern"}
_KEYWORDS = {"feedback", "method", "decimal", "date_order", "launch", "unknown_status"}
_TABLES = ("products", "locations")
_NULLS = {"null", "Null", "NULL", "~"}
_DEEPEST = 4


def read_site(
    path: Path | str,
    report: Report = _log.warning,
    *,
    inform: Report = _log.info,
    strict: bool = False,
) -> Site:
    """Read a site and the tables that it may name. Raises InputError.

    With `strict`, a table is refused if one of its rows cannot be used.
    """
    source = InputFile(Path(path), report, option_form="", inform=inform)
    return _SiteFile(decode(read_bytes(source), source), source, strict).site()


class _SiteFile:
    def __init__(self, text: str, source: InputFile, strict: bool) -> None:
        self.strict = strict
        self.text = text
        self.source = source
        self.document: Document | None = None

    def site(self) -> Site:
        data = self._parsed()
        if not data:
            raise self.source.error("is empty")
        if not isinstance(data, dict):
            raise self.source.error("is not a site file, which has keys like site and conveyor")
        data = self._typed(data, ())
        files = {key: self._table_file(key, data[key]) for key in _TABLES if _names_file(data, key)}
        if "products" in files:
            data["products"] = product_list(files["products"], self.source)
        if "locations" in files:
            site = self._validated(Site, data | {"locations": []})
            data["locations"] = stock_list(
                files["locations"],
                self.source,
                [buffer.id for buffer in site.buffers],
                {product.sku: product.units_per_case for product in site.products},
                datetime.now(site.zone).date(),
            )
        return self._validated(Site, data)

    def _parsed(self) -> Any:
        if self.source.path.suffix.lower() == ".json":
            return json_value(self.text, self.source)
        if self.text.lstrip().startswith("{"):
            with suppress(InputError):  # then it may still be YAML
                return json_value(self.text, self.source)
        self.document = Document(self.text, self.source)
        return self.document.data

    def _typed(self, value: Any, steps: _Steps) -> Any:
        """Codes stay as typed; other text becomes the null, keyword or number that it spells."""
        if len(steps) > _DEEPEST:
            return value
        if isinstance(value, dict):
            return {key: self._typed(item, (*steps, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self._typed(item, (*steps, n)) for n, item in enumerate(value)]
        if not isinstance(value, str) or "columns" in steps or "statuses" in steps:
            return value
        key = next(step for step in reversed(steps) if isinstance(step, str))
        if key in _CODES:
            return value or None
        value = value.strip()
        if not value or value in _NULLS:
            return None
        if key in _KEYWORDS:
            return unicodedata.normalize("NFKC", value).lower()
        return value if key in ("timezone", *_TABLES) else self._number(value, key, steps)

    def _number(self, text: str, key: str, steps: _Steps) -> str | float:
        fractional = key.endswith(("_seconds", "_days", "litres", "kg")) and "," not in text
        try:
            return parse_number(text, "point" if fractional else None)
        except AmbiguousNumberError as doubt:
            cause = f"{key_path(steps)}: {quoted(text)} {doubt}; write the one that you mean"
            raise self._error(cause, steps) from None
        except ValueError:
            return text

    def _table_file(self, section: str, written: str | dict[str, Any]) -> TableFile:
        data = {"file": written} if isinstance(written, str) else written
        for key in sorted(data.keys() - TableFile.model_fields.keys()):
            hint = suggestion(key, TableFile.model_fields) or "; a list starts each item with -"
            raise self._error(f"{section}: unknown key {quoted(key)}{hint}", (section, key))
        strict = {"strict": True} if self.strict else {}
        return self._validated(TableFile, data | strict, (section,))

    def _validated(self, model: type[_Model], data: dict[str, Any], at: _Steps = ()) -> _Model:
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            error = failure.errors()[0]
            steps = (*at, *error["loc"])
            cause = explain(error, key_path(steps))
            raise self._error(cause, (*steps, *_culprit(error, data))) from None

    def _error(self, cause: str, steps: Sequence[str | int]) -> InputError:
        # JSON is YAML too. It is parsed as such only now, because that is far slower.
        with suppress(InputError):
            self.document = self.document or Document(self.text.replace("\t", " "), self.source)
        return self.source.error(cause, self.document.place(steps) if self.document else None)


def _names_file(data: dict[str, Any], key: str) -> bool:
    return isinstance(data.get(key), str | dict)


def _culprit(error: ErrorDetails, data: dict[str, Any]) -> _Steps:
    """What an error about a whole section points to, as far as its message tells."""
    message = error["msg"].removeprefix("Value error, ")
    if key := re.match(r"unknown key '(.*?)'", message):
        return (key[1],)
    if error["loc"]:
        return ()
    if item := re.match(r"(buffer|picker|location)(?:s: the id|s:|) '(.*?)'", message):
        section = item[1] + "s"
        ids = [str(entry.get("id")) if type(entry) is dict else None for entry in data[section]]
        found = [n for n, name in enumerate(ids) if name == item[2]]
        return (section, *found[-1:])
    return tuple(message.partition(" ")[0].split("."))
