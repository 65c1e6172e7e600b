"""The table of commands."""

from typing import Annotated

import typer

from ..version import VERSION
from . import catalogues, many, single

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fvsolver {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
def fvsolver(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Conjugate heat transfer in heat sinks with boiling channels.

    Exit status: 0 solved, 2 bad input, 3 no solution found.
    """


for command in (
    single.new,
    single.check,
    single.run,
    single.plot,
    many.limit,
    many.validate,
    catalogues.models,
    catalogues.fluids,
):
    app.command()(command)
