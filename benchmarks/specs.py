"""The benchmark's filters, taken through fixpole's command line as a user would."""

import json
import subprocess
import sys
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

FIXPOLE = (sys.executable, "-m", "fixpole")

Keys = Mapping[str, Any]
Filters = Mapping[str, Keys]


def load(stem: str) -> Filters:
    filters: Filters = tomllib.loads(Path(__file__).with_name(f"{stem}.toml").read_text())["filter"]
    return filters


def write_spec(filters: Filters, folder: Path, **defaults: object) -> Path:
    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())

    folder.mkdir(parents=True, exist_ok=True)
    spec = folder / "filters.toml"
    spec.write_text(
        lines(defaults) + "".join(f"[filter.{name}]\n{lines(keys)}" for name, keys in filters.items())
    )
    return spec


def build(filters: Filters, folder: Path, **defaults: object) -> dict[str, str]:
    """Build into `folder`, and give the error of each filter that does not build."""
    command = [*FIXPOLE, "build", str(write_spec(filters, folder, **defaults)), "-o", str(folder), "--update"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode == 0:
        return {}
    if len(filters) == 1:
        return dict.fromkeys(filters, done.stderr.strip())
    # One failure keeps the whole spec from being written.
    alone = (build({name: keys}, folder, **defaults) for name, keys in filters.items())
    return {name: error for errors in alone for name, error in errors.items()}


def textbook_designs(filters: Filters, folder: Path) -> dict[str, list[dict[str, list[float]]]]:
    """The factors of each filter's floating-point design."""
    command = [*FIXPOLE, "design", str(write_spec(filters, folder)), "--json"]
    designs = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return {name: [f for branch in design["transfer"] for f in branch] for name, design in designs.items()}


def kernel_size(factors: list[dict[str, list[float]]]) -> int:
    """Biquads, or the taps of an FIR filter."""
    poles = sum(len(factor["a"]) - 1 for factor in factors)
    return (poles + 1) // 2 or 1 + sum(len(factor["b"]) - 1 for factor in factors)
