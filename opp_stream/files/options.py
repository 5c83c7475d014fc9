"""What a user can say about a table where the file itself leaves it open."""

from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, field_validator

from opp_stream.domain.fields import Code

DecimalMark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]


class TableOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    columns: dict[str, str] | str = {}
    """Each field's heading, also as `field=Heading,field=Heading`. An empty one drops the field."""
    encoding: str | None = None
    """The code page, such as cp1250, of a file that is not Unicode."""
    decimal: DecimalMark | None = None
    """The decimal mark, which settles 1,000 and 1.000."""
    sheet: Code | None = None
    """The sheet of a workbook."""

    @property
    def headings(self) -> dict[str, str]:
        return _pairs(self.columns) if isinstance(self.columns, str) else self.columns

    @field_validator("columns")
    @classmethod
    def _well_formed(cls, columns: Any) -> Any:
        return _pairs(columns) if isinstance(columns, str) else columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "text".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is unknown; use one like cp1252 or utf-16") from None
        return name


class OrderFileOptions(TableOptions):
    date_order: DateOrder | None = None
    """The order of day, month and year, which settles 03/04/2026."""


def _pairs(text: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for part in text.split(",") if text.strip() else ():
        field, equals, heading = part.partition("=")
        if equals and field.strip() in pairs:
            raise ValueError(f"{field.strip()} is given twice")
        if equals:
            pairs[field.strip()] = heading
        elif pairs:
            pairs[list(pairs)[-1]] += "," + part  # a heading may hold a comma
        else:
            raise ValueError("write field=Heading, as in order_id=InvoiceNo,sku=StockCode")
    return pairs
