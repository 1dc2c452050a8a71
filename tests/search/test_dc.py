"""A constant comes out times the right gain, and the evidence says what that is."""

import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import promises
import pytest
from commands import fixpole
from scipy import signal

from fixpole import PromiseError, parse_spec

READINGS = tomllib.loads(Path(__file__).with_name("readings.toml").read_text())
LOW = {"sample_rate": 1000, **READINGS["filter"]["reads_low"]}
NOTCH = {"sample_rate": 1000, "response": "notch", "center": 50, "bandwidth": 4}
TOO_TIGHT = LOW | {"passband": 100, "stopband": 150, "attenuation_db": 40, "order": 4}


@cache
def reading(name):
    return promises.from_spec(parse_spec(READINGS)[name], READINGS | READINGS["filter"][name])


def settled(built, constant, start=0):
    return built.simulate(np.full(built.memory(40) + 50, constant), prime=start)[-50:].astype(int)


def series(**parts):
    filters = parts | {"f": {"source": list(parts), "operation": "series"}}
    return promises.from_spec(parse_spec({"filter": filters})["f"], {})


@pytest.mark.parametrize("name", READINGS["filter"])
@pytest.mark.sampled(every=2)
def test_each_reading_keeps_every_promise(name):
    promises.check_promises(reading(name))
    assert reading(name).stored["dc"] == "exact"


@pytest.mark.parametrize(
    ("name", "constant", "right", "within"),
    [
        ("reads_low", 20000, 20000, 1),
        ("offset_leaks", 30000, 0, 1),
        ("offset_leaks", -32768, 0, 1),
        ("own_numbers", 30000, 30000 * 2632 / 2665.4, 1.5),
    ],
)
def test_a_constant_reads_right(name, constant, right, within):
    assert np.abs(settled(reading(name), constant) - right).max() <= within


def test_every_count_comes_back_from_above_and_from_below():
    built = reading("one_count_low")
    for start in (0, 1023):
        assert all((settled(built, count, start) == count).all() for count in range(1024))


@pytest.mark.parametrize(
    "keys",
    [
        {"response": "moving_average", "length": 10, "input_bits": 12, "snr_db": 40},
        {"response": "lowpass", "family": "window", "order": 20, "cutoff": 100, "input_bits": 14},
        LOW | {"input_bits": 24, "format": "q31", "target": "cortex-m4", "snr_db": 100},
        READINGS["filter"]["two_bits"] | {"input_bits": 3},
        READINGS["filter"]["two_bits"] | {"input_bits": 4, "input_unsigned": True},
    ],
)
def test_so_does_every_narrow_input_at_a_gain_of_one(keys):
    built = promises.build({"sample_rate": 1000} | keys)
    low, high = built.input_range
    for constant in {low, high, *np.random.default_rng(1).integers(low, high, 40).tolist()}:
        assert (settled(built, constant, high + low - constant) == constant).all()


@pytest.mark.parametrize(
    "keys",
    [
        LOW | {"family": "chebyshev1", "dc": "exact", "gain_db": -3},
        LOW | {"family": "equiripple", "stopband": 80, "dc": "exact", "gain_db": -1, "target": "cortex-m4"},
        LOW | {"family": "equiripple", "response": "highpass", "passband": 120, "dc": "exact"},
        LOW | {"method": "impulse", "stopband": 60},
        {"sample_rate": 1000, "taps": [0.11, 0.2, 0.37, 0.2, 0.11], "format": "q31"},
        # A gain at DC that is small, and not zero.
        NOTCH
        | {"response": "highpass", "family": "elliptic", "order": 4, "cutoff": 50, "ripple_db": 1}
        | {"attenuation_db": 30, "center": None, "bandwidth": None},
    ],
)
@pytest.mark.sampled(every=2)
def test_other_ways_to_give_a_filter(keys):
    built = promises.build(keys)
    assert built.stored["dc"] == "exact"
    promises.check_promises(built)


def test_a_mask_with_a_family_is_free_and_says_what_that_costs(tmp_path, capsys):
    (tmp_path / "f.toml").write_text(
        'sample_rate = 1000\n[filter.f]\nresponse = "lowpass"\nfamily = "elliptic"\n'
        "passband = 10\nstopband = 25\nripple_db = 1\nattenuation_db = 50\n"
    )
    result = fixpole(capsys, "build", tmp_path / "f.toml", "-o", tmp_path)
    for text in (result.out, (tmp_path / "f.h").read_text()):
        assert all(
            words in " ".join(text.split())
            for words in ("gain at DC is 0.9", "% low", "overshoot", "settling time")
        )


def test_the_default_falls_back_and_says_so_but_a_written_key_does_not(tmp_path, capsys):
    spec = "[filter.f]\n" + "".join(f"{key} = {value!r}\n" for key, value in TOO_TIGHT.items())
    (tmp_path / "f.toml").write_text(spec)
    for _ in ("searched", "kept"):
        result = fixpole(capsys, "build", tmp_path / "f.toml", "-o", tmp_path)
        assert (result.code, result.out.count("out of reach")) == (0, 1)
    (tmp_path / "f.toml").write_text(spec + 'dc = "exact"')
    result = fixpole(capsys, "build", tmp_path / "f.toml", "-o", tmp_path)
    assert (result.code, "set order = 5" in result.err) == (1, True)


def test_an_integrator_has_no_gain_at_dc_to_hold():
    keys = {"sample_rate": 1000, "b": [0.01], "a": [1, -1], "scaling": "peak"}
    stored = promises.build(keys).stored
    assert (stored["dc"], stored["reached"]["dc_gain"], stored["meets_spec"]) == ("free", None, True)
    with pytest.raises(PromiseError, match='set dc = "free"'):
        promises.build(keys | {"dc": "exact"})


def test_a_series_reads_right_and_each_part_keeps_its_mask():
    built = series(low=LOW | {"attenuation_db": 90}, hum=NOTCH)
    assert np.abs(settled(built, 20000) - 20000).max() <= 1
    w = np.linspace(0, np.pi, 40001)
    hum = np.abs(signal.freqz(*signal.iirnotch(50, 12.5, 1000), w)[1])
    whole, slack = np.abs(promises.response(built.stored["transfer"], w)), 10 ** (0.11 / 20)
    assert np.all((whole <= 10 ** (-90 / 20) * (hum * slack + 10 ** (-70 / 20)))[w >= 0.05 * np.pi])
    assert np.all((whole * slack >= 10 ** (-1 / 20) * hum)[w <= 0.02 * np.pi])


def test_a_part_by_impulse_invariance_is_corrected_for_its_aliasing():
    low = LOW | {"passband": 100, "stopband": 300, "attenuation_db": 15, "method": "impulse"}
    built = series(low=low, delay={"sample_rate": 1000, "taps": [0, 1]})
    assert np.abs(settled(built, 20000) - 20000).max() <= 1


def test_a_free_part_gives_a_series_its_own_gain():
    built = series(low=LOW | {"family": "elliptic"}, half={"sample_rate": 1000, "b": [0.25], "a": [1, -0.5]})
    assert np.abs(settled(built, 20000) - 10000 * 10 ** (-1 / 20)).max() <= built.settle_lsb


def test_a_series_whose_part_misses_its_mask_is_refused():
    with pytest.raises(PromiseError, match="misses its parts' masks"):
        series(low=LOW | {"family": "butterworth", "order": 2}, hum=NOTCH)
