"""The `opp-stream` entry point."""

import io
import sys
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Annotated

import typer

from opp_stream.cli.shared import clean_exit

_COMMANDS = {
    "Try it": ("demo", "generate", "broker", "floor"),
    "Plan from files": ("plan", "check", "simulate"),
    "Run on Kafka": ("run", "topics", "send", "terminal"),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"opp-stream {version('opp-stream')}")
        raise typer.Exit


@app.callback()
def _program(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan order picking on a conveyor loop."""


for _panel, _names in _COMMANDS.items():
    for _name in _names:
        if find_spec(f"opp_stream.cli.{_name}"):
            _command = getattr(import_module(f"opp_stream.cli.{_name}"), _name)
            app.command(rich_help_panel=_panel)(clean_exit()(_command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an id the terminal cannot show
    app(prog_name="opp-stream")
