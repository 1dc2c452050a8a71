"""The FIR kernels' C, run on the cores and held against convolution in Python's integers."""

import subprocess
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from promises import build
from scipy import signal
from toolchains import require, require_program

from fixpole.emit.render import write_filter
from fixpole.verify.measure import measure
from fixpole.verify.runner import run_compiled
from fixpole.verify.toolchain import WARNINGS

MASK = {"response": "lowpass", "family": "equiripple", "ripple_db": 0.2, "snr_db": 86}
LOUD = (np.random.default_rng(2).integers(-30000, 30000, 13) / 2**15).tolist()
FILTERS = {
    "lowpass": MASK | {"passband": 4000, "stopband": 6000, "attenuation_db": 60},
    "half_band": MASK | {"passband": 9600, "stopband": 14400, "attenuation_db": 40},
    "hilbert": {"response": "hilbert", "order": 30},
    "lopsided": {"taps": [0, 0, *(np.random.default_rng(1).uniform(-0.12, 0.12, 21)).tolist()]},
    "fine": {"taps": signal.firwin(45, 0.3).tolist(), "floor_db": 110, "tolerance_db": 0.001},
    "loud": {"taps": [*LOUD, *LOUD[::-1]], "floor_db": 130, "tolerance_db": 1e-5},
    "long": {"taps": signal.firwin(302, 0.2).tolist()},
    "q31": {"taps": signal.firwin(33, 0.3).tolist(), "format": "q31"},
    "q31_exact": {"taps": signal.firwin(33, 0.3).tolist(), "format": "q31", "snr_db": 192},
    "adc": {"taps": signal.firwin(25, 0.3).tolist(), "input_bits": 12, "input_unsigned": True},
    "average": {"response": "moving_average", "length": 50},
    "averages": {"response": "moving_average", "length": 60, "stages": 3, "max_ram": 400},
    "echo": {"taps": [0.625, *[0] * 99, -0.25]},
}
# What CMSIS-DSP 1.17.1 needs for the first two: instructions a sample in blocks and singly, and flash.
PEER = {
    ("lowpass", "cortex-m0plus"): (513.2, 873, 428),
    ("lowpass", "cortex-m3"): (321.2, 525, 352),
    ("lowpass", "cortex-m4"): (98.8, 527, 784),
    ("lowpass", "rv32imc"): (384.4, 692, 1294),
    ("half_band", "cortex-m0plus"): (187.8, 354, 272),
    ("half_band", "cortex-m3"): (112.4, 203, 260),
    ("half_band", "cortex-m4"): (39.6, 205, 692),
    ("half_band", "rv32imc"): (139.2, 274, 1202),
}
LEAD_IN_BLOCKS = {"cortex-m0plus": 3, "cortex-m3": 3, "cortex-m4": 1.6, "rv32imc": 2.5}


@cache
def built_for(name, target, optimize="speed"):
    return build(FILTERS[name] | {"sample_rate": 48000, "target": target, "optimize": optimize})


def convolved(built, x, primed):
    """The exact output, rounded to nearest and saturated."""
    taps = [Fraction(tap) for tap in built.stored["transfer"][0][0]["b"]]
    scale = max(tap.denominator for tap in taps)
    history = np.clip([primed] * (len(taps) - 1) + list(x), *built.input_range).astype(object)
    sums = np.convolve(history, np.array([int(tap * scale) for tap in taps], object), "valid")
    limit = 2**15 if built.stored["format"] == "q15" else 2**31
    return np.clip((2 * sums + scale) // (2 * scale), -limit, limit - 1).astype(np.int64)


@pytest.mark.parametrize(
    ("name", "target", "level", "arithmetic"),
    [
        ("lowpass", "cortex-m0plus", "-O2", "mul_over"),
        ("lowpass", "cortex-m4", "-O2", "smladx"),
        ("lowpass", "rv32imc", "-O2", "mac"),
        ("lowpass", "avr", "-O2", "fold_sum"),
        ("half_band", "cortex-m0plus", "-O0", "mul"),
        ("half_band", "cortex-m3", "-Os", "mac"),
        ("hilbert", "cortex-m0plus", "-Os", "fold_difference"),
        ("hilbert", "avr", "-Os", "fold_difference"),
        ("lopsided", "cortex-m33", "-O0", "smlad"),
        ("lopsided", "generic", "-O2", "mac"),
        ("fine", "cortex-m0plus", "-O2", "mul"),
        ("fine", "avr", "-O0", "mac24"),
        ("loud", "cortex-m7", "-O2", "smlaldx"),
        ("long", "cortex-m4", "-O2", "smlad"),
        ("long", "cortex-m0plus", "-O2", "mul_over"),
        ("q31", "cortex-m0plus", "-O2", "mul"),
        ("q31", "cortex-m3", "-O2", "mac64"),
        ("q31", "rv32imc", "-O2", "mac_high32"),
        ("q31", "avr", "-O2", "mac24"),
        ("q31_exact", "cortex-m0plus", "-O2", "mac64"),
        ("adc", "cortex-m4", "-O2", "smlad"),
        ("average", "cortex-m4", "-O2", "average"),
        ("averages", "avr", "-O2", "average"),
        ("echo", "cortex-m0plus", "-O2", "convolve"),
    ],
)
@pytest.mark.sampled(every=2)
def test_the_code_convolves(tmp_path, name, target, level, arithmetic):
    require(target)
    built = built_for(name, target)
    write_filter(built.manifest, tmp_path)
    assert f"f_{arithmetic}(" in (tmp_path / "f.c").read_text()
    limit, taps = 2 ** (built.manifest.realization.sample_bits - 1), built.stored["transfer"][0][0]["b"]
    worst = np.where(np.array(taps[::-1]) > 0, limit - 1, -limit)
    x = np.r_[np.random.default_rng(0).integers(-limit, limit, 150), worst, -1 - worst, [0] * len(taps)]
    # Blocks of 29 leave every size of pass some over, so passes start at every place in the line.
    y = run_compiled(tmp_path, "f", x, target, block=29, prime=-1234, level=level)
    assert np.array_equal(y, built.simulate(x, prime=-1234))
    inexact = built.stored["error_bound_lsb"] > 0.51
    assert np.abs(y - convolved(built, x, -1234)).max() <= inexact * (built.stored["error_bound_lsb"] + 0.5)
    assert y[-1] == 0


@pytest.mark.parametrize(("name", "target"), [("half_band", "cortex-m4"), ("q31", "cortex-m0plus")])
def test_the_stand_ins_give_the_same_bits_on_the_host_and_compile_as_cpp(tmp_path, name, target):
    require("generic")
    require_program("g++")
    built = built_for(name, target)
    write_filter(built.manifest, tmp_path, header_only=True)
    limit = 2 ** (built.manifest.realization.sample_bits - 1)
    x = np.random.default_rng(0).integers(-limit, limit, 500)
    assert np.array_equal(run_compiled(tmp_path, "f", x, block=29), built.simulate(x))
    (tmp_path / "use.cpp").write_text('#include "f.h"\n')
    subprocess.run(["g++", *WARNINGS[1:], "-fsyntax-only", "use.cpp"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("name", "target"), PEER)
def test_it_is_well_ahead_of_cmsis_and_the_model_is_near(tmp_path, name, target):
    require(target)
    manifest = built_for(name, target).manifest
    write_filter(manifest, tmp_path)
    found, (block, single, _) = measure(tmp_path / "f.c", "f", target), PEER[name, target]
    assert block / found.block_instructions >= LEAD_IN_BLOCKS[target]
    assert single / found.single_instructions >= 3
    assert found.flash_bytes <= 3072 and not found.library_calls
    assert manifest.cost.instructions == pytest.approx(found.block_instructions, rel=0.15)
    assert found.block_flash_bytes <= manifest.cost.flash_bytes <= 1.6 * found.block_flash_bytes
    assert manifest.cost.state_bytes == found.state_bytes


@pytest.mark.parametrize("name", ["lowpass", "half_band"])
def test_code_for_size_is_smaller_than_cmsis(tmp_path, name):
    require("cortex-m0plus")
    built = built_for(name, "cortex-m0plus", "size")
    write_filter(built.manifest, tmp_path)
    assert (
        measure(tmp_path / "f.c", "f", "cortex-m0plus").flash_bytes <= 0.75 * PEER[name, "cortex-m0plus"][2]
    )
    x = np.random.default_rng(0).integers(-32768, 32768, 300)
    assert np.array_equal(run_compiled(tmp_path, "f", x, "cortex-m0plus"), convolved(built, x, 0))


def test_a_moving_average_costs_the_same_at_any_length():
    short, long = (
        build({"sample_rate": 1, "response": "moving_average", "length": length}).manifest.cost
        for length in (100, 900)
    )
    assert long.instructions <= short.instructions + 2 < 30
    assert long.state_bytes <= 2 * 900 + 8
