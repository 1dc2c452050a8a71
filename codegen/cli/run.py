"""`fixpole run`: a recording through the bit-exact simulator."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from ..errors import InputError
from .arguments import Overwrite, refuse_spec
from .progress import progress
from .results import say

if TYPE_CHECKING:
    from ..files.recordings.cells import Notation
    from ..graph import Realization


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
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Give a setting a value in its key's own unit; or with KEY=A..B, sweep it as it runs.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Filter a recording, to the same bits as the generated C.

    Each channel has its own state. Integers in .npy and CSV are raw samples; fractions and WAV
    samples are in units of full scale. In a table, times and text are copied, and the rest is filtered.

    \b
    Examples:
      fixpole run generated/antialias.json speech.wav filtered.wav
      fixpole run generated/rotor.json gyro.csv quiet.csv --set center=80..600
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
            settings=_settings(settings or (), loaded.realization),
            overwrite=overwrite,
            advance=advance,
        )
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    say(f"{destination}: {result.summary}")


def _settings(texts: Sequence[str], graph: "Realization") -> dict[str, tuple[float, float]]:
    from ..simulate.stream import setting_named
    from ..spec.ranges import key_unit
    from ..spec.typed import read_name, read_quantity

    found, names = dict[str, tuple[float, float]](), [each.name for each in graph.settings]
    for text in texts:
        typed, equals, value = text.partition("=")
        key = typed if typed in names else read_name(typed, names) or typed
        unit = key_unit(setting_named(graph, key)[1].key).strip() if equals else ""
        try:
            ends = [read_quantity(each, unit) for each in value.split("..")]
        except InputError as error:
            raise InputError(f"--set {text!r}: its value {error}") from None
        if ends[0] is None or ends[-1] is None or len(ends) > 2 or "..." in value:
            raise InputError(f"--set {text!r} cannot be read.\nWrite KEY=VALUE, or KEY=A..B for a sweep.")
        if key in found:
            raise InputError(f"--set gives {key} twice.\nRemove one.")
        found[key] = ends[0], ends[-1]
    return found


def _full_scale(text: str) -> float:
    try:
        return float(re.sub(r"(?i)\s*(v|volts?)\s*$", "", text))
    except ValueError:
        raise InputError(
            f"--full-scale is {text!r}. Give a number in the table's own unit, such as 5 or 3.3."
        ) from None
