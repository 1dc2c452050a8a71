"""A filter's C files as they lie in a folder, edited or not."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..clocks import samples_given
from ..errors import InputError
from ..files.text import read_bytes
from .tape import Api, Interface

_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_INTEGER = re.compile(r"(?<![\w.])(0x[0-9a-f]+|0[0-7]*|[1-9][0-9]{0,19})[ul]*(?![\w.])", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    name: str
    header: Path
    c_file: Path | None
    """None where all the code is in the header."""
    interface: Interface
    functions: frozenset[Api]
    """Those that the header declares."""
    literals: tuple[int, ...]
    setters: tuple[str, ...] = ()
    """The names of their settings, in the header's order."""


def read_source(folder: Path, name: str) -> Source:
    header, c_file = (folder.absolute() / f"{name}{suffix}" for suffix in (".h", ".c"))
    if not header.is_file():
        raise InputError(f"{folder / header.name}: no such file. Write the C again with `fixpole build`.")
    declared = _code(header)
    has_c_file = c_file.is_file()
    numbers = _INTEGER.findall(f"{declared}\n{_code(c_file) if has_c_file else ''}".lower())
    return Source(
        name,
        header,
        c_file if has_c_file else None,
        _interface(declared, name),
        frozenset(f for f in Api if re.search(rf"\b{name}_{f.name.lower()}\s*\(", declared)),
        tuple(sorted({int(text, 16 if "x" in text else 8 if text[0] == "0" else 10) for text in numbers})),
        tuple(dict.fromkeys(re.findall(rf"\b{name}_set_(\w+)\s*\([^)]*\)\s*;", declared))),
    )


def _interface(declared: str, name: str) -> Interface:
    types = re.search(rf"\b{name}_process\s*\([^)]*?\bu?int(8|16|32)_t[^)]*?\bint(16|32)_t", declared)
    channels = re.search(rf"#\s*define\s+{name.upper()}_CHANNELS\s+([1-9][0-9]?)u?\b", declared)
    most = re.search(rf"#\s*define\s+{name.upper()}_MAX_OUTPUT\b.*", declared)
    source, sink = map(int, types.groups()) if types else (16, 16)
    steps = re.findall(r"([*/]) ([1-9][0-9]{0,5})UL", most[0]) if most else []
    growth = samples_given([(int(n), 1) if sign == "*" else (1, int(n)) for sign, n in steps], 1)
    return Interface(source, sink, int(channels[1]) if channels else 1, bool(most), growth)


def _code(path: Path) -> str:
    return _COMMENT.sub(" ", read_bytes(path).decode("latin-1"))
