"""The `opp-stream` entry point."""

import typer

app = typer.Typer(
    help="Plan order picking on a conveyor loop.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    app()
