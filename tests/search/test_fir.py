"""FIR filters from the spec to the manifest, with the promises checked from outside."""

import math

import numpy as np
import pytest
from promises import build, check_promises, check_response
from scipy import signal

from fixpole import PromiseError, Simulator

LOWPASS = {
    "sample_rate": 1000,
    "response": "lowpass",
    "family": "equiripple",
    "passband": 100,
    "stopband": 200,
    "ripple_db": 0.2,
    "attenuation_db": 50,
}
WINDOWED = {"sample_rate": 1000, "response": "lowpass", "family": "window", "order": 40, "cutoff": 70}


def taps_of(built):
    [[factor]] = built.stored["transfer"]
    assert factor["a"] == [1]
    return np.array(factor["b"])


def fit_words_of(bits, taps):
    step = 1 / max(tap.as_integer_ratio()[1] for tap in taps)
    return -(2 ** (bits - 1)) <= taps.min() / step and taps.max() / step < 2 ** (bits - 1)


def average(length, **keys):
    return {"sample_rate": 1000, "response": "moving_average", "length": length, **keys}


@pytest.mark.parametrize(
    "keys",
    [
        LOWPASS | {"target": "cortex-m0plus"},
        LOWPASS | {"target": "cortex-m4", "attenuation_db": 95},
        LOWPASS | {"target": "rv32imc", "format": "q31"},
        LOWPASS | {"target": "avr", "response": "highpass", "passband": 200, "stopband": 100},
        LOWPASS | {"target": "cortex-m3", "family": "window", "gain_db": 30},
        WINDOWED | {"target": "cortex-m0plus", "format": "q31"},
        WINDOWED | {"target": "cortex-m3", "format": "q31", "snr_db": 190},
        WINDOWED | {"target": "cortex-m4", "order": 499},
        WINDOWED | {"target": "cortex-m4", "input_bits": 12, "input_unsigned": True},
        {"sample_rate": 1000, "response": "hilbert", "order": 30},
        average(1000, format="q31", target="cortex-m0plus"),
        average(60, stages=3, target="avr"),
    ],
    ids=lambda keys: "-".join(str(keys[key]) for key in ("response", "format", "target") if key in keys),
)
@pytest.mark.sampled(every=2)
def test_the_promises_are_kept(keys):
    check_promises(build(keys))


@pytest.mark.parametrize(("target", "most"), [("cortex-m3", 2.2), ("rv32imc", 6)])
def test_a_long_q31_filter_is_proven_and_stays_cheap(target, most):
    built = build(WINDOWED | {"order": 160, "format": "q31", "target": target})
    assert {promise["method"] for promise in built.stored["promises"][2:4]} == {"proven"}
    assert built.manifest.cost.instructions < most * 161
    # Folding a Q31 sum drops one bit of each sample, and so halves the multiplies.
    assert built.manifest.cost.multiplies <= 81


def test_kodeks_mask_is_met_with_8_bits():
    ratios = {"gain_db": 1.022, "ripple_db": 1.022 / 0.978, "attenuation_db": 1.022 / 0.022}
    mask = {"response": "bandstop", "passband": [120, 420], "stopband": [200, 340]}
    levels = {key: 20 * math.log10(ratio) for key, ratio in ratios.items()}
    built = build(LOWPASS | mask | levels | {"order": 34, "coefficient_bits": 8})
    check_response(built)
    assert len(taps_of(built)) == 35 and fit_words_of(8, taps_of(built))


def test_a_pinned_word_is_paid_for_with_more_taps():
    keys = LOWPASS | {"attenuation_db": 46}
    free, pinned = build(keys), build(keys | {"coefficient_bits": 9})
    check_response(pinned)
    assert fit_words_of(9, taps_of(pinned)) and len(taps_of(pinned)) > len(taps_of(free))


def test_a_word_that_is_too_short_fails_but_can_be_forced():
    keys = LOWPASS | {"order": 26, "coefficient_bits": 5}
    with pytest.raises(PromiseError, match="promise 1"):
        build(keys)
    forced = build(keys, force=True)
    assert not forced.stored["meets_spec"] and fit_words_of(5, taps_of(forced))


def test_a_mask_about_a_quarter_of_the_rate_gets_a_half_band_filter():
    built = build(LOWPASS | {"passband": 200, "stopband": 300, "attenuation_db": 40, "target": "cortex-m3"})
    check_response(built)
    taps = taps_of(built)
    assert np.count_nonzero(taps) == (len(taps) + 1) // 2 + 1


@pytest.mark.parametrize("target", ["cortex-m0plus", "cortex-m4"])
def test_taps_that_are_already_q15_are_not_touched(target):
    given = np.rint(signal.firwin(21, 0.3) * 30000) / 32768
    assert np.array_equal(taps_of(build({"sample_rate": 1, "taps": given.tolist(), "target": target})), given)


@pytest.mark.parametrize("length", [3, 5, 7, 10, 24, 63, 65, 100, 513])
def test_a_moving_average_gives_a_constant_back(length):
    built = build(average(length, target="cortex-m0plus"))
    assert len(set(taps_of(built))) == 1
    edges = [*range(-32768, -32600), *range(-100, 100), *range(32600, 32768)]
    simulator = Simulator(built.manifest.realization)
    for constant in [*edges, *range(-32000, 32000, 197)]:
        simulator.prime(constant)
        assert simulator.process([constant]) == [constant]
