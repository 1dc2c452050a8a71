"""Each target's compilers and emulator: what targets/NAME/toolchain.toml asks for, and what is installed."""

import shutil
import subprocess
import sys
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from ..cores import core_folders
from ..errors import InputError, MissingToolError, PromiseError
from ..spec.options import TARGETS

HOST = "generic"
WARNINGS = ("-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror")


class CompileError(PromiseError):
    """The C does not compile without a warning, or does not link."""


@dataclass(frozen=True)
class Toolchain:
    target: str
    compiler: str
    packages: str
    """Debian's names for what this target needs."""
    emulator: str
    other_names: Sequence[str] = ()
    flags: Sequence[str] = ()
    zig_flags: Sequence[str] = ()
    instruction_set: str = ""
    cpu: str = ""
    levels: Sequence[str] = ("-O2", "-Os", "-O0")
    """On an emulator, only the first gets the longest vectors."""
    longest_block: int = 1031
    longest_signal: int = 1 << 20
    unaligned_access: bool = True
    """Whether a load or store of one register may be unaligned. One of several registers never may."""
    cycles: Mapping[str, float] = field(default_factory=dict)
    """By kind of instruction, where that is not 1. `multiple` and `taken_branch` are extra cycles."""

    def longest_call(self, channels: int, growth: int = 1) -> int:
        """In frames. An AVR's RAM holds `longest_block` samples, however they are shared out."""
        return max(self.longest_block // channels // growth, 1 if self.emulator == "simavr" else 130)


@dataclass(frozen=True)
class Compiler:
    name: str
    command: tuple[str, ...]
    libraries: tuple[str, ...] = ()

    def run(self, arguments: Sequence[str | Path], scratch: Path) -> None:
        done = subprocess.run(
            [*self.command, *arguments], cwd=scratch, capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            raise CompileError(f"{self.name} rejects the C:\n{done.stderr.strip()}")

    def link(self, inputs: Sequence[str | Path], program: Path) -> Path:
        self.run([*inputs, *self.libraries, "-o", program], program.parent)
        return program


@cache
def load_toolchain(target: str) -> Toolchain:
    target = HOST if target == "host" else target
    if target not in TARGETS:
        raise InputError(f"There is no target {target!r}. Choose from {', '.join(TARGETS)}.")
    path = core_folders()[target] / "toolchain.toml"
    try:
        return Toolchain(target, **tomllib.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}.\nSee 'Adding a core' in the manual.") from None


def installed_compilers(toolchain: Toolchain) -> list[Compiler]:
    """Every compiler for the host; for a core, its GCC or else zig."""
    names = [name for name in (toolchain.compiler, *toolchain.other_names) if shutil.which(name)]
    if toolchain.target == HOST:
        return [Compiler(name, (name,)) for name in names or filter(shutil.which, ["cc"])]
    bare = ("-ffreestanding", "-ffunction-sections", "-fdata-sections")
    layout: tuple[str, ...] = ("-Wl,--gc-sections",)
    # simavr starts at the reset vector, so that target keeps its start-up code.
    no_libc = "-nodefaultlibs"
    if toolchain.emulator == "unicorn":
        layout, no_libc = (*layout, "-T", str(files("fixpole.targets") / "unicorn.ld")), "-nostdlib"
    if names:
        return [Compiler(names[0], (names[0], *toolchain.flags, *bare), (*layout, no_libc, "-lgcc"))]
    if toolchain.zig_flags and find_spec("ziglang"):
        # Left alone, zig adds its own sanitizer at -O0, a frame pointer and unwind tables.
        plain = (
            "-fno-sanitize=undefined",
            "-fomit-frame-pointer",
            "-fno-unwind-tables",
            "-fno-asynchronous-unwind-tables",
        )
        command = (sys.executable, "-m", "ziglang", "cc", *toolchain.zig_flags, *bare, *plain)
        return [Compiler("zig", command, layout)]
    return []


def has_emulator(toolchain: Toolchain) -> bool:
    if toolchain.emulator == "unicorn":
        return find_spec("unicorn") is not None
    return toolchain.emulator == "native" or shutil.which(toolchain.emulator) is not None


def install_advice(toolchain: Toolchain) -> str:
    advice = f"sudo apt install {toolchain.packages}"
    return f"{advice} (or, without root: pip install ziglang)" if toolchain.zig_flags else advice


def require_compilers(toolchain: Toolchain) -> list[Compiler]:
    """As `installed_compilers`, but code must be able to run: there is at least one, and the emulator."""
    compilers = installed_compilers(toolchain)
    if compilers and has_emulator(toolchain):
        return compilers
    missing = toolchain.emulator if compilers else toolchain.compiler
    advice = "pip install unicorn" if missing == "unicorn" else install_advice(toolchain)
    raise MissingToolError(
        f"Target {toolchain.target} needs {missing}, which is not installed.\nRun: {advice}"
    )
