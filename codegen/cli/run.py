"""`fixpole run`: a recording through the bit-exact simulator."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from ..errors import InputError
from .arguments import Overwrite, refuse_spec
from .progress import progress
from .results import say

if TYPE_CHECKING:
    from ..files.recordings.cells import Notation


def command(
    manifest: Annotated[
        Path, typer.Argument(metavar="MANIFEST", help="A NAME.json that `fixpole build` wrote.")
    ],
    source: Annotated[Path, typer.Argument(metavar="IN", help="The recording: WAV, .npy, CSV or .pdm.")],
    destination: Annotated[Path, typer.Argument(metavar="OUT", help="The result: .wav, .npy or .csv.")],
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A column of a CSV file to filter, by name or counted from 1. Repeat it for more.",
        ),
    ] = None,
    full_scale: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE",
            help="The value in a table that stands for full scale, such as 5 for volts. OUT keeps the unit.",
        ),
    ] = None,
    numbers: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="How a table writes numbers, where that is in doubt: point, comma, hex or signed-hex.",
        ),
    ] = None,
    prime: Annotated[
        bool, typer.Option("--prime", help="Start as if the first sample had always been the input.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Filter a recording, to the same bits as the generated C.

    Each channel has its own state. Integers in .npy and CSV are raw samples; fractions and WAV
    samples are in units of full scale. In a table, times and text are copied, and the rest is filtered.

    \b
    Example:
      fixpole run generated/antialias.json speech.wav filtered.wav
    """
    refuse_spec(manifest, "a manifest", "generated/NAME.json")

    from ..manifest import load_manifest
    from ..run import run_file

    loaded = load_manifest(manifest)
    with progress(source.name, total=1) as advance:
        result = run_file(
            loaded,
            source,
            destination,
            columns=column or (),
            full_scale=None if full_scale is None else _full_scale(full_scale),
            numbers=cast("Notation", re.sub("[ _]", "-", numbers.lower())) if numbers is not None else None,
            prime=prime,
            overwrite=overwrite,
            advance=advance,
        )
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    say(f"{destination}: {result.summary}")


def _full_scale(text: str) -> float:
    try:
        return float(re.sub(r"(?i)\s*(v|volts?)\s*$", "", text))
    except ValueError:
        raise InputError(
            f"--full-scale is {text!r}. Give a number in the table's own unit, such as 5 or 3.3."
        ) from None
