"""A series gives each part its own kind of block, and keeps the promises as a whole."""

import random
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import promises
import pytest
from compiled import check_same_bits, check_verifies
from random_specs import random_firmware, random_parts
from scipy import signal
from toolchains import require

from fixpole import write_filter
from fixpole.verify.measure import measure

PARTS = tomllib.loads((Path(__file__).parents[2] / "benchmarks/paths.toml").read_text())["filter"]
CORES = ("cortex-m4", "cortex-m0plus")


@cache
def built(core, *names):
    if len(names) == 1:
        return promises.build(PARTS[names[0]] | {"target": core})
    return promises.build({"target": core}, parts={name: PARTS[name] for name in names})


def instructions(filter, folder):
    require(filter.manifest.target)
    write_filter(filter.manifest, folder)
    return measure(folder / "f.c", "f", filter.manifest.target).block_instructions


@pytest.mark.parametrize("core", [pytest.param("cortex-m4", marks=pytest.mark.exhaustive), "cortex-m0plus"])
@pytest.mark.parametrize(
    ("names", "kinds"),
    [
        (("fir", "offset"), ["taps", "sections"]),
        (("hum", "average"), ["running_sum", "sections"]),
        (("offset", "hum", "fir"), ["taps", "sections"]),
    ],
    ids=["fir-offset", "hum-average", "three"],
)
def test_a_chain_costs_about_the_sum_of_its_parts(names, kinds, core, tmp_path):
    chain = built(core, *names)
    assert [block["kind"] for block in chain.stored["blocks"]] == kinds
    promises.check_promises(chain)
    check_same_bits(chain, tmp_path, core)
    assert instructions(chain, tmp_path) <= 1.1 * sum(instructions(built(core, n), tmp_path) for n in names)


def test_taps_that_touch_their_mask_keep_it_and_stay_short(tmp_path):
    chain, alone = built("cortex-m4", "mask_fir", "offset"), built("cortex-m4", "mask_fir")
    hertz = np.r_[np.linspace(200, 1000, 400), np.linspace(1400, 4000, 4000)]
    w = hertz * 2 * np.pi / 8000
    blocker = signal.freqz(*signal.butter(1, 20, "highpass", fs=8000), w)[1]
    gain_db = 20 * np.log10(np.abs(promises.response(chain.stored["transfer"], w) / blocker))
    # The blocker may move by its own tolerance, of 0.1 dB.
    assert gain_db[:400].min() >= -0.5 - 0.12 and gain_db[:400].max() <= 0.12
    assert gain_db[400:].max() <= -50 + 0.12
    assert instructions(chain, tmp_path) <= 1.2 * instructions(alone, tmp_path)


def test_nothing_saturates_between_parts(tmp_path):
    """The first part has a gain of 20 at DC, which the second takes away again."""
    parts = {"loud": {"sample_rate": 8000, "taps": [2, 5, 6, 5, 2]}, "offset": PARTS["offset"]}
    chain = promises.build({"target": "cortex-m3", "snr_db": 70}, parts=parts)
    x = np.linspace(0, 32767, 20000).astype(int)
    expected = promises.run(chain.stored["transfer"], x)
    assert 1000 < np.abs(expected).max() < 32767
    assert np.abs(chain.simulate(x) - expected).max() <= chain.stored["error_bound_lsb"]
    check_same_bits(chain, tmp_path, "cortex-m3")


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(60 if metafunc.config.getoption("exhaustive") else 1))


def test_a_random_chain_for_random_firmware(seed, tmp_path, request):
    source, core = random.Random(seed), (*CORES, "rv32imc", "avr", "cortex-m3")[seed % 5]
    keys = random_firmware(source, {"format": source.choice(["q15", "q15", "q31"]), "target": core})
    chain = promises.build(keys, parts=random_parts(source), force=True)
    if not chain.stored["meets_spec"]:
        assert chain.stored["cost"]["state_bytes"] > keys.get("max_ram", 1e9) or "max_flash" in keys
        assert all(each["kept"] for each in chain.stored["promises"])
    elif request.config.getoption("exhaustive"):
        promises.check_promises(chain)
        check_verifies(chain, tmp_path, "generic", core)
    else:
        promises.check_promises(chain)
    check_same_bits(chain, tmp_path, core)
