"""What a user can say about a table where the file itself leaves it open."""

from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from opp_stream.decoding.numbers import DecimalMark
from opp_stream.domain.fields import Code, PositiveCount
from opp_stream.domain.times import DateOrder

MostUrgent: TypeAlias = Literal["highest", "lowest"]

_COLUMNS_FORM = "field=Heading, as in order_id=InvoiceNo,sku=StockCode"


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
    date_order: DateOrder | None = None
    """The order of day, month and year, which settles 03/04/2026."""
    statuses: dict[str, Literal["pick", "hold", "skip"]] = {}
    """Whether rows with a status are picked, also as `On hold=pick,Z9=skip`."""
    units: dict[str, PositiveCount] = {}
    """The pieces in a unit of measure, also as `BOX=1,TRAY=6`."""
    strict: bool = False
    """Refuse the file if one of its rows cannot be used."""

    @property
    def headings(self) -> dict[str, str]:
        return _pairs(self.columns) if isinstance(self.columns, str) else self.columns

    @field_validator("columns")
    @classmethod
    def _well_formed(cls, columns: Any) -> Any:
        return _pairs(columns) if isinstance(columns, str) else columns

    @field_validator("statuses", "units", mode="before")
    @classmethod
    def _from_text(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        example = (
            "WORD=pick, WORD=hold or WORD=skip" if info.field_name == "statuses" else "UNIT=PIECES"
        )
        return {word: meant.strip() for word, meant in _pairs(value, example).items()}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "text".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is unknown; use one like cp1252 or utf-16") from None
        return name


class OrderFileOptions(TableOptions):
    most_urgent: MostUrgent | None = None
    """Which priority number goes first."""
    fill_down: bool = False
    """A row without an order number continues the order above it."""
    all_rows: bool = False
    """Report every row that is left out, and not just a few for each cause."""


class TableFile(TableOptions):
    """A CSV or xlsx table that a site file names, and how to read it."""

    file: str
    """Relative to the site file."""


def _pairs(text: str, form: str = _COLUMNS_FORM) -> dict[str, str]:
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
            raise ValueError(f"write {form}")
    return pairs
