"""Integer taps, against published figures, exhaustive search and SciPy."""

import itertools
import math

import numpy as np
import pytest
from scipy import signal

from fixpole import design_filter, parse_spec
from fixpole.analysis.goal import Goal
from fixpole.quantise.taps import TapSearch, binary_point, centred
from fixpole.quantise.taps_fit import make_fit, minimax

# D. M. Kodek's band-stop of 35 taps. With 8 bits, rounding errs by 0.0469 and the optimum by 0.0179.
KODEK = {"response": "bandstop", "passband": [0.12, 0.42], "stopband": [0.2, 0.34], "order": 34}


def best_taps(goal, taps, bits, nodes=50):
    fit = make_fit(goal, taps)
    return TapSearch(fit, centred(fit, taps), bits).best(nodes)


def within(error):
    """An equiripple mask that allows the same error about 1 and about 0."""
    ratios = {"gain_db": 1, "ripple_db": 1 - error, "attenuation_db": error}
    return {"family": "equiripple"} | {key: 20 * math.log10((1 + error) / r) for key, r in ratios.items()}


def problem(keys):
    spec = parse_spec({"sample_rate": 1, "filter": {"f": keys}})["f"]
    design = design_filter(spec)
    return Goal(design, spec.options), np.array(design.subfilters[0].taps)


def band_errors(taps, bands):
    """The worst error of each row of `taps`, over bands of (low, high, level)."""
    f = np.concatenate([np.linspace(low, high, 400) for low, high, _ in bands])
    levels = np.repeat([level for *_, level in bands], 400)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(np.shape(taps)[-1]), f))
    return np.abs(np.abs(np.asarray(taps) @ waves) - levels).max(axis=-1)


def test_kodeks_filter_reaches_the_published_optimum():
    bands = [(0, 0.12, 1), (0.2, 0.34, 0), (0.42, 0.5, 1)]
    goal, taps = problem(KODEK | within(0.022))
    textbook = signal.remez(35, [0, 0.12, 0.2, 0.34, 0.42, 0.5], [1, 0, 1])
    assert band_errors(np.rint(textbook * 128) / 128, bands) == pytest.approx(0.0469, abs=2e-4)
    found = best_taps(goal, taps, 8, nodes=0)
    assert band_errors(found.real, bands) < 0.0181
    assert found.bits <= 8 and found.values == found.values[::-1]
    assert best_taps(goal, taps, 8, nodes=0) == found


@pytest.mark.parametrize("bits", [4, 5])
def test_a_short_filter_is_as_good_as_exhaustive_search(bits):
    bands = [(0, 0.1, 1), (0.3, 0.5, 0)]
    goal, taps = problem({"response": "lowpass", "passband": 0.1, "stopband": 0.3, "order": 6} | within(0.1))
    found = best_taps(goal, taps, bits)
    centre = np.rint(taps[:4] * 2**found.fraction_bits)
    halves = np.clip(
        centre + list(itertools.product(range(-3, 4), repeat=4)), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    )
    every = np.hstack([halves, halves[:, 2::-1]]) / 2**found.fraction_bits
    assert band_errors(found.real, bands) == pytest.approx(band_errors(every, bands).min(), rel=1e-9)


def test_branch_and_bound_improves_on_rounding_and_says_nothing(capfd):
    bands = [(0, 0.15, 1), (0.25, 0.5, 0)]
    goal, taps = problem(
        {"response": "lowpass", "passband": 0.15, "stopband": 0.25, "order": 18} | within(0.05)
    )
    search = TapSearch(make_fit(goal, taps), taps, 6)
    rounded = search.rounded(5)
    found = search.branched(5, rounded.misfit, nodes=200)
    assert band_errors(found.real, bands) < 0.9 * band_errors(rounded.real, bands)
    assert capfd.readouterr() == ("", "")


def test_a_half_band_filter_keeps_its_zeros_and_its_dc_gain():
    goal, taps = problem({"response": "lowpass", "family": "window", "order": 30, "cutoff": 0.25})
    for bits in (7, 10, 13):
        found = best_taps(goal, taps, bits, nodes=0)
        assert not any(found.values[1:15:2])
        assert sum(found.real) == 1


def test_antisymmetry_is_kept_where_the_word_is_not_symmetric():
    goal, taps = problem({"taps": [0.11, -0.3, 0.5, 0, -0.5, 0.3, -0.11]})
    found = best_taps(goal, taps, 6)
    assert found.values == tuple(-value for value in reversed(found.values))
    assert found.bits <= 6


def test_taps_without_linear_phase_are_shaped_too():
    given = signal.minimum_phase(signal.remez(61, [0, 0.2, 0.26, 0.5], [1, 0]))
    goal, taps = problem({"taps": given.tolist()})
    ideal = signal.freqz(taps, worN=4096)[1]

    def excess(values):
        allowed = (10 ** (0.1 / 20) - 1) * np.abs(ideal) + 10 ** (-70 / 20) * np.abs(ideal).max()
        return (np.abs(signal.freqz(values, worN=4096)[1] - ideal) / allowed).max()

    scale = 2 ** binary_point(taps, 10)
    found = best_taps(goal, taps, 10)
    assert excess(found.real) < 0.8 * excess(np.rint(taps * scale) / scale)
    assert found.misfit == pytest.approx(excess(found.real), rel=0.05)


def test_the_linear_programme_agrees_with_remez():
    goal, taps = problem(
        {"response": "lowpass", "passband": 0.1, "stopband": 0.15, "order": 30} | within(0.05)
    )
    bands = [(0, 0.1, 1), (0.15, 0.5, 0)]
    longer = minimax(make_fit(goal, taps, 40), taps)
    remez = signal.remez(40, [0, 0.1, 0.15, 0.5], [1, 0], grid_density=64)
    assert band_errors(longer, bands) == pytest.approx(band_errors(remez, bands), rel=0.02)


@pytest.mark.parametrize(
    ("taps", "point"), [([0.5], 7), ([-0.5], 8), ([0.499], 7), ([0.49, -0.1], 8), ([3], 5)]
)
def test_the_binary_point_is_where_the_largest_tap_just_fits(taps, point):
    assert binary_point(np.array(taps, float), 8) == point
