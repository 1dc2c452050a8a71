"""Full scale maps to full scale, and the promises are in LSB of the output."""

import wave

import numpy as np
import promises
import pytest
from commands import fixpole
from compiled import check_same_bits, check_verifies

from fixpole import InputError, Simulator, build_filter, parse_spec, run_file

AVERAGE = {"sample_rate": 1000, "response": "moving_average", "length": 8}
POLE = {"sample_rate": 1000, "response": "one_pole", "pole": 0.9}
TAPS = {"sample_rate": 1000, "response": "lowpass", "family": "window", "order": 34, "cutoff": 100}
WIDER, NARROWER = {"output_format": "q31"}, {"format": "q31", "output_format": "q15"}


@pytest.mark.parametrize(
    ("keys", "core"),
    [
        (POLE | WIDER | {"input_bits": 12, "input_unsigned": True}, "cortex-m0plus"),
        (POLE | NARROWER, "avr"),
        (TAPS | WIDER, "cortex-m4"),
        (TAPS | NARROWER, "rv32imc"),
    ],
)
def test_the_promises_and_the_bits_hold(keys, core, tmp_path):
    built = promises.build(keys | {"target": core})
    promises.check_promises(built)
    check_same_bits(built, tmp_path, core)


def test_a_wider_output_keeps_what_averaging_gains(tmp_path):
    built = promises.build(AVERAGE | WIDER | {"target": "cortex-m3"})
    x = np.random.default_rng(0).integers(-32768, 32768, 200)
    assert built.simulate(x).tolist() == (np.convolve(x, np.ones(8, int))[:200] << 13).tolist()
    check_verifies(built, tmp_path, "cortex-m3")
    assert "int32_t f_step(f_state *s, int16_t x)" in (tmp_path / "f.h").read_text()


def test_run_writes_the_output_s_own_type(tmp_path):
    manifest = promises.build(AVERAGE | WIDER).manifest
    np.save(tmp_path / "raw.npy", np.full(20, 1000, np.int16))
    np.save(tmp_path / "real.npy", np.full(20, 0.25))
    for source, result in (("raw.npy", "a.npy"), ("real.npy", "b.npy"), ("raw.npy", "c.wav")):
        run_file(manifest, tmp_path / source, tmp_path / result)
    assert np.load(tmp_path / "a.npy")[-1] == 1000 << 16
    assert np.load(tmp_path / "b.npy")[-1] == 0.25
    with wave.open(str(tmp_path / "c.wav")) as sound:
        assert sound.getsampwidth() == 4


def test_the_format_s_own_name_changes_nothing():
    assert promises.build(AVERAGE | {"output_format": "q15"}).stored == promises.build(AVERAGE).stored


@pytest.mark.parametrize(
    ("keys", "words"), [(WIDER | {"zero_phase": True}, "in place"), (NARROWER | {"input_bits": 12}, "top 16")]
)
def test_what_has_no_meaning_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        parse_spec({"filter": {"f": POLE | keys}})


def test_cmsis_has_no_kernel_for_it(tmp_path, capsys):
    (tmp_path / "f.toml").write_text('[filter.f]\nsample_rate = 1\ntaps = [0.5, 0.5]\noutput_format = "q31"')
    result = fixpole(capsys, "export", tmp_path / "f.toml", "-o", tmp_path)
    assert (result.code, "output_format" in result.err) == (2, True)


def test_coarse_taps_of_a_high_gain_reach_a_long_output():
    """Their sum is longer than 32 bits, and yet has fewer fraction bits than the output."""
    taps = [2049 / 4096, -1.75, 1.875] * 12
    spec = parse_spec(
        {"filter": {"f": {"sample_rate": 1, "taps": taps, "tolerance_db": 0, "output_format": "q31"}}}
    )
    x = np.random.default_rng(0).integers(-900, 900, 200)
    y = Simulator(build_filter(spec["f"]).realization).process(x)
    np.testing.assert_array_equal(y, np.convolve(x, taps)[:200] * 65536)
