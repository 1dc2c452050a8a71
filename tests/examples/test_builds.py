"""The CMake, Make and Arduino examples: built, run, and built again after an edit."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from toolchains import missing, require_program

from fixpole import Simulator, load_manifest


def pytest_generate_tests(metafunc):
    if "generator" in metafunc.fixturenames:
        more = ["Ninja"] if metafunc.config.getoption("exhaustive") else []
        metafunc.parametrize("generator", ["Unix Makefiles", *more])


def test_cmake_runs_on_qemu_and_recompiles_only_what_changed(example, generator):
    for program in (
        "cmake",
        "ninja" if generator == "Ninja" else "make",
        "arm-none-eabi-gcc",
        "qemu-system-arm",
    ):
        require_program(program)
    project = example("cmake")

    def build():
        said = project.run("cmake --build build --target run")
        readings = [int(text) for text in re.findall(r"reading ([+-]\d+)", said)]
        return "Generating" in said, set(re.findall(r"Building C object .*/(\w+)\.c", said)), readings

    project.run(f"cmake -S . -B build --toolchain cortex-m4.cmake -G '{generator}'")
    generated, compiled, readings = build()
    assert generated and compiled == {"main", "board", "hum", "smooth"}
    # Without the notch, the hum would put these readings some 2000 away.
    assert len(readings) == 25 and abs(readings[-1] - 10000) <= 10

    project.edit("filters.toml", "sample_rate", "# Only a comment.\nsample_rate")
    assert build() == (True, set(), readings)
    assert build() == (False, set(), readings)

    project.edit("filters.toml", "cutoff = 100", "cutoff = 60")
    generated, compiled, changed = build()
    assert generated and compiled == {"main", "smooth"} and changed != readings


@pytest.mark.exhaustive
def test_make_filters_stereo_and_recompiles_nothing_for_a_comment(example):
    require_program("make")
    require_program("cc")
    project = example("make")

    def error(cutoff):
        x = np.random.default_rng(0).integers(-8000, 8000, (5001, 2)) + np.array([9000, -4000])
        raw = subprocess.check_output([project.folder / "build" / "unbias"], input=x.astype("i2").tobytes())
        wanted = signal.lfilter(*signal.butter(1, cutoff, "highpass", fs=48000), x, axis=0)
        return np.abs(np.frombuffer(raw, "i2").reshape(-1, 2) - wanted).max()

    assert "warning" not in project.run("make -j2")
    # The coefficients may move the response by 0.1 dB.
    assert error(20) < 0.012 * 17000 < error(40)

    project.edit("filters.toml", "[filter", "# Only a comment.\n[filter")
    said = project.run("make")
    assert "fixpole build" in said and " -c " not in said
    assert "fixpole build" not in project.run("make")


def test_the_sketch_runs_on_a_simulated_uno(example):
    for program in ("make", "cc", "avr-g++"):
        require_program(program)
    for package, path in (("arduino-core-avr", "share/arduino"), ("libsimavr-dev", "include/simavr")):
        if not Path("/usr", path).exists():
            missing(f"{package} is not installed.")
    project = example("arduino")
    said = project.run("make run")
    assert "self-test passed" in said and not re.search(r"(steady\.h|smooth\.ino).*warning", said)

    raw, filtered = np.array(re.findall(r"^(\d+),(\d+)$", said, re.MULTILINE), int).T
    assert len(raw) > 45 and np.allclose(raw[[0, -1]], np.array([1, 3]) / 5 * 1023, atol=1)
    simulator = Simulator(load_manifest(project.folder / "build" / "steady.json").realization)
    simulator.prime(raw[0])
    assert np.array_equal(filtered, simulator.process(raw))
    assert np.allclose(filtered[[0, -1]], raw[[0, -1]], atol=1)
