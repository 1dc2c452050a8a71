"""Static analysers find nothing in generated C, but for the departures from MISRA that the manual lists."""

import re
import subprocess
from pathlib import Path

import pytest
from golden_files import kind
from sample_filters import KEYS, manifest
from toolchains import require_program

from fixpole import write_filter

# Coefficient and value are both int32_t, as in the instructions that the small functions stand for.
TIDY = "clang-analyzer-*,bugprone-*,cert-*,-bugprone-easily-swappable-parameters"
CPPCHECK = ("cppcheck", "--quiet", "--std=c99", "--template={file}:{line}: {id}: {message}")
OPTIMISING = "-D__OPTIMIZE__"  # Without it, the unrolled code is left out.
# An unknown compiler takes the plain C, and GCC the hints and the instructions.
GCC_ON_M4 = ("-D__GNUC__", OPTIMISING, "-D__thumb2__", "-D__ARM_FEATURE_DSP", "-D__ARM_FEATURE_UNALIGNED")
FAULT = "int fault(void) { int *nowhere = 0; return *nowhere; }\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Every filter as NAME.c, and two that stand alone in a header."""
    folder = tmp_path_factory.mktemp("analysed")
    for name in KEYS:
        write_filter(manifest(name), folder)
    for name in ("oversampled", "resampled", "microphone"):
        write_filter(kind(name), folder)
    for name in ("x", "line"):
        write_filter(manifest(name), folder / "alone", header_only=True, self_test=True)
        user = f'#include "alone/{name}.h"\nint main(void) {{ return {name}_self_test(); }}\n'
        (folder / f"uses_{name}.c").write_text(user)
    return folder


def findings(folder, *command, flags=()):
    require_program(command[0])
    names = sorted(path.name for path in folder.glob("*.c"))
    done = subprocess.run([*command, *names, *flags], cwd=folder, capture_output=True, text=True)
    said = (done.stdout + done.stderr).splitlines()
    found = [line for line in said if re.match(r"\S+:\d+:", line) and "note:" not in line]
    assert found or done.returncode == 0, said
    return found


def cppcheck(folder):
    enabled = "--enable=warning,style,performance,portability"
    on_m4 = findings(folder, *CPPCHECK, enabled, "--platform=unix32", *GCC_ON_M4)
    return on_m4 + findings(folder, *CPPCHECK, enabled, "--platform=avr8", "-U__GNUC__")


def clang_tidy(folder):
    # The default of 225000 nodes is all spent on unrolling the self-test's loops.
    effort = ("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=20000")
    command = "clang-tidy", "--quiet", f"--checks={TIDY}", "--header-filter=.*"
    return findings(folder, *command, flags=("--", "-std=c99", OPTIMISING, *effort))


def gcc_analyzer(folder):
    return findings(folder, "gcc", "-std=c99", OPTIMISING, "-fanalyzer", "-S")


@pytest.mark.parametrize(
    "analyser", [cppcheck, clang_tidy, pytest.param(gcc_analyzer, marks=pytest.mark.exhaustive)]
)
def test_it_finds_a_planted_fault_and_nothing_in_generated_code(folder, tmp_path, analyser):
    (tmp_path / "fault.c").write_text(FAULT)
    assert analyser(tmp_path)
    assert analyser(folder) == []


def test_the_manual_lists_every_departure_from_misra(tmp_path):
    for name in ("gain", "x", "in", "table", "h", "s"):  # One of each kernel: the addon is slow.
        write_filter(manifest(name), tmp_path, self_test=name == "x")
    write_filter(kind("doubled"), tmp_path, self_test=True)
    write_filter(kind("oversampled"), tmp_path)
    manual = (Path(__file__).parents[2] / "docs" / "c-interface.md").read_text()
    rows = re.findall(r"^\| ([\d., ]+) \|", manual, re.MULTILINE)
    found = findings(tmp_path, *CPPCHECK, "--addon=misra", "--platform=unix32", *GCC_ON_M4)
    rules = set(re.findall(r"misra-c2012-([\d.]+)", "\n".join(found)))
    assert "10.1" in rules
    assert rules <= set(", ".join(rows).split(", "))
