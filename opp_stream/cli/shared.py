"""What all commands share: how they fail, and how they read files."""

import functools
import inspect
import math
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from pydantic import ValidationError

from opp_stream.decoding.numbers import DecimalMark
from opp_stream.domain.fields import YEARS
from opp_stream.domain.inputs import Order
from opp_stream.domain.site import Site
from opp_stream.domain.times import DateOrder
from opp_stream.files.errors import InputError, explain
from opp_stream.files.options import MostUrgent, OrderFileOptions
from opp_stream.files.orders import read_orders
from opp_stream.files.sites import read_site
from opp_stream.files.tables.dates import parse_moment
from opp_stream.monitor.console import note

FAILED = 1
UNUSABLE_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file: YAML or JSON.")]
OrderFile = Annotated[
    Path, typer.Argument(metavar="ORDERS", help="The orders: JSON Lines, JSON, CSV or xlsx.")
]


def fail(text: str, code: int = FAILED) -> NoReturn:
    note(f"error: {text}")
    raise typer.Exit(code)


def above_zero(value: float | None) -> float | None:
    """A callback for an option whose value is a duration or a rate."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("must be a number above 0")
    return value


def start_time(text: str) -> datetime:
    """A parser for `--start`."""
    try:
        moment = datetime.now().astimezone() if text == "now" else parse_moment(text, None)
    except ValueError as fault:
        raise typer.BadParameter(f"{text!r} {fault}") from None
    if moment.year not in YEARS:
        raise typer.BadParameter(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    return moment


def load_site(path: Path, *, strict: bool = False) -> Site:
    with within_memory(path):
        return read_site(path, note, inform=note, strict=strict)


def load_orders(path: Path, site: Site, options: OrderFileOptions) -> list[Order]:
    with within_memory(path):
        return read_orders(path, site, options, note, inform=note)


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees what was read
        raise InputError("is too large for the memory that is free; split it", path) from None


@contextmanager
def clean_exit() -> Iterator[None]:
    """Turn bad input, Ctrl-C and a closed pipe into their exit codes, with no traceback."""
    try:
        try:
            yield
        except InputError as error:
            fail(str(error), UNUSABLE_INPUT)
        except KeyboardInterrupt:
            note("interrupted")
            raise typer.Exit(INTERRUPTED) from None
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes both streams again as it exits, and would complain.
        for stream in (sys.stdout, sys.stderr):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise typer.Exit(PIPE_CLOSED) from None


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading the orders")


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel="Reading the orders")


def _order_file_options(
    columns: Annotated[
        str,
        _option("Headings that are not recognised: order_id=Ref,sku=Part.", "FIELD=HEADING,..."),
    ] = "",
    date_order: Annotated[DateOrder | None, _option("How to read 03/04/2026.")] = None,
    decimal: Annotated[DecimalMark | None, _option("The decimal mark, for 1,000.")] = None,
    encoding: Annotated[str | None, _option("The code page, such as cp1250.", "NAME")] = None,
    sheet: Annotated[str | None, _option("The workbook's sheet.", "NAME")] = None,
    statuses: Annotated[
        str, _option("What to do with a status: 'On hold=pick,Z9=skip'.", "WORD=pick|hold|skip,...")
    ] = "",
    units: Annotated[str, _option("The pieces in a unit: BOX=1,TRAY=6.", "UNIT=N,...")] = "",
    most_urgent: Annotated[
        MostUrgent | None, _option("Which priority number goes first; lowest if 1 is the top.")
    ] = None,
    fill_down: Annotated[
        bool, _flag("--fill-down", "A row without an order number continues the one above.")
    ] = False,
    strict: Annotated[bool, _flag("--strict", "Refuse a file that has a bad row.")] = False,
    all_rows: Annotated[
        bool, _flag("--all-rows", "Report every row that is left out, not a few a cause.")
    ] = False,
) -> OrderFileOptions:
    try:
        return OrderFileOptions.model_validate(locals())
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(explain(error, f"--{error['loc'][0]}")) from None


def reads_orders(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the order-file flags, gathered in its keyword parameter `options`."""
    flags = inspect.signature(_order_file_options).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *flags.values())]

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        options = _order_file_options(**{name: arguments.pop(name) for name in flags})
        command(**arguments, options=options)

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_flags


@contextmanager
def drawing(path: Path) -> Iterator[None]:
    """Name the file in any error of checking or writing a chart."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error), path) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
