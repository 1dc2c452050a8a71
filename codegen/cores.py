"""Where the cores are. The command line needs their names before it loads anything heavy."""

import re
from functools import cache
from importlib import import_module
from pathlib import Path

PORTABLE = "generic"


@cache
def core_folders() -> dict[str, Path]:
    """Every folder of the package `fixpole.targets` that holds a core.toml; the portable core first."""
    roots = import_module("fixpole.targets").__path__
    found = {path.parent.name: path.parent for root in roots for path in Path(root).glob("*/core.toml")}

    def place(name: str) -> tuple[bool, str]:
        return name != PORTABLE, re.sub(r"\d+", lambda digits: digits[0].zfill(8), name)

    return {name: found[name] for name in sorted(found, key=place)}
