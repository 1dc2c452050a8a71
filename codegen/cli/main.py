"""The `fixpole` command: its subcommands, and the exit code for each kind of failure."""

import gc
import os
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from ..errors import FixpoleError

COMMANDS = ("init", "design", "study", "build", "run", "verify", "export", "targets", "schema")

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fixpole {version('fixpole')}")
        raise typer.Exit


@app.callback()
def _top(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Turn a filter spec into the cheapest fixed-point C that meets it, with the evidence.

    \b
    Example:
      fixpole init
      fixpole build filters.toml -o generated
      fixpole verify generated

    Exit codes: 0 done, 1 a promise or check fails, 2 bad input, 3 a compiler or emulator is missing.
    """


for _name in COMMANDS:
    _module = import_module(f".{_name}", __package__)
    app.command(_name, cls=getattr(_module, "Command", None))(_module.command)


def main() -> None:
    # The matrices here are small, so BLAS threads only spin; and one thread sums in one order everywhere.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A search makes millions of small objects. By default, the collector would take a tenth of its time.
    gc.set_threshold(50_000)
    try:
        app(prog_name="fixpole")
    except FixpoleError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
