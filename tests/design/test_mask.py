"""Designs by mask and by order, against SciPy and against linear programming."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, signal

from fixpole.design.mask import fit_mask, lowest_order
from fixpole.design.response import order, response
from fixpole.design.textbook import design_filter
from fixpole.spec.load import parse_spec

RESPONSES = ["lowpass", "highpass", "bandpass", "bandstop"]
SCIPY = {
    "butterworth": ("butter", signal.buttord),
    "chebyshev1": ("cheby1", signal.cheb1ord),
    "chebyshev2": ("cheby2", signal.cheb2ord),
    "elliptic": ("ellip", signal.ellipord),
    "bessel": ("bessel_mag", None),
}
HZ = np.linspace(0, 500, 4001)


def random_mask(response, seed):
    rng = np.random.default_rng([seed, RESPONSES.index(response)])
    edges = (np.cumsum(rng.uniform(1, 3, 5)) - 0.5).round(2)
    a, b, c, d = (500 * edges[:4] / edges[4]).round(1).tolist()
    passband, stopband = {
        "lowpass": (a, b),
        "highpass": (d, c),
        "bandpass": ([b, c], [a, d]),
        "bandstop": ([a, d], [b, c]),
    }[response]
    figures = {"ripple_db": rng.choice([0.1, 0.5, 2.0]), "attenuation_db": rng.choice([25, 40, 60])}
    return {"response": response, "passband": passband, "stopband": stopband, **figures}


def regions(keys):
    """Frequencies that include the edges, and which of them are in a passband and in a stopband."""
    passband, stopband = np.atleast_1d(keys["passband"]), np.atleast_1d(keys["stopband"])
    hz = np.unique(np.concatenate([HZ, passband, stopband]))
    below = np.searchsorted(np.sort([*passband, *stopband]), hz)
    first, second = below % 4 == 0, below == 2
    passes, stops = (first, second) if keys["response"] in ("lowpass", "bandstop") else (second, first)
    return hz, passes | np.isin(hz, passband), stops | np.isin(hz, stopband)


@pytest.fixture
def spare(measured):
    def spare(found, keys):
        """The dB to spare in the passband, in the stopband and under the peak."""
        hz, passes, stops = regions(keys)
        level = 20 * np.log10(abs(measured(found, hz)) + 1e-300) - keys.get("gain_db", 0)
        return (
            level[passes].min() + keys["ripple_db"],
            -keys["attenuation_db"] - level[stops].max(),
            -level.max(),
        )

    return spare


@pytest.mark.parametrize("match", ["passband", "stopband"])
@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("family", list(SCIPY)[:4])
def test_a_recursive_design_has_the_lowest_order_and_meets_one_edge_exactly(
    design, measured, spare, family, response, match
):
    for seed in range(3):
        keys = {**random_mask(response, seed), "gain_db": -3.0 * seed}
        found = design(**keys, family=family, match=match)
        figures = [keys[key] for key in ("passband", "stopband", "ripple_db", "attenuation_db")]
        assert found.prototype_order == SCIPY[family][1](*figures, fs=1000)[0]
        assert order(found) == found.prototype_order * np.size(keys["passband"])
        assert min(spare(found, keys)) > -1e-7
        loss = keys["gain_db"] - 20 * np.log10(abs(measured(found, keys[match])))
        exact = (
            (loss.max(), keys["ripple_db"]) if match == "passband" else (loss.min(), keys["attenuation_db"])
        )
        assert exact[0] == pytest.approx(exact[1], abs=1e-6)


def test_a_bessel_design_has_the_lowest_order_that_meets_the_mask(design, spare):
    keys = {"response": "lowpass", "passband": 50, "stopband": 200, "ripple_db": 3, "attenuation_db": 40}
    found = design(**keys, family="bessel")
    assert min(spare(found, keys)) > -1e-7
    assert min(spare(design(**keys, family="bessel", order=found.prototype_order - 1), keys)) < -0.1


def test_an_open_family_is_the_gentlest_of_the_lowest_order(design):
    keys = {"response": "lowpass", "passband": 100, "ripple_db": 1}
    assert design(**keys, stopband=120, attenuation_db=60).family == "elliptic"
    assert design(**keys, stopband=400, attenuation_db=30).family == "butterworth"


def test_without_ripple_the_passband_ends_at_half_power(design, measured):
    found = design(response="lowpass", family="butterworth", passband=100, stopband=200, attenuation_db=20)
    assert abs(measured(found, 100)) ** 2 == pytest.approx(0.5)


def test_a_tighter_mask_leaves_room_on_every_side(spare):
    keys = {"response": "lowpass", "passband": 100, "stopband": 200, "ripple_db": 1, "attenuation_db": 40}
    filters = {
        "f": {**keys, "family": "elliptic", "order": 5},
        "pair": {"source": "f", "operation": "complementary_pair"},
    }
    for spec in parse_spec({"sample_rate": 1000, "filter": filters}).values():
        tighter = replace(design_filter(spec).mask, ripple_db=0.5, attenuation_db=45)
        assert lowest_order(spec, tighter, "elliptic") == (5 if spec.sources else 4)
        found = fit_mask(spec, tighter, spec.family, spec.order)
        assert spare(found, keys)[:2] == pytest.approx((0.5, 5), abs=1e-3)
        assert found.pair == bool(spec.sources)


def least_error(keys, degree):
    """By linear programming: at most 1 if any symmetric FIR filter of this order meets the mask."""
    hz, passes, stops = regions(keys)
    kept = (np.arange(hz.size) % 8 == 0) | np.isin(hz, np.append(keys["passband"], keys["stopband"]))
    hz, passes, stops = hz[kept], passes[kept], stops[kept]
    floor, ceiling = 10 ** (-keys["ripple_db"] / 20), 10 ** (-keys["attenuation_db"] / 20)
    middle, swing = (1 + floor) / 2, (1 - floor) / 2
    basis = np.cos(np.outer(2 * np.pi * hz / 1000, degree / 2 - np.arange(degree // 2 + 1)))
    above = np.column_stack([basis, -np.where(stops, ceiling, swing)])
    below = np.column_stack([-basis, -np.where(stops, ceiling, np.where(passes, swing, 1))])
    limits = np.concatenate([np.where(stops, 0, middle), np.where(passes, -middle, 0)])
    cost = np.eye(basis.shape[1] + 1)[-1]
    return optimize.linprog(cost, np.vstack([above, below]), limits, bounds=(None, None)).fun


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("response", RESPONSES)
def test_no_shorter_filter_meets_the_mask_than_the_equiripple_design(design, spare, response, seed):
    keys = {**random_mask(response, seed), "gain_db": 2.0 * seed}
    found = design(**keys, family="equiripple")
    assert found.subfilters[0].taps == found.subfilters[0].taps[::-1]
    assert min(spare(found, keys)) > -1e-3
    for fewer in (1, 2) if response in ("lowpass", "bandpass") else (2,):
        assert least_error(keys, order(found) - fewer) > 0.995


def test_an_equiripple_design_is_scipys_where_that_works(design):
    keys = {"response": "lowpass", "passband": 200, "stopband": 300, "ripple_db": 0.2, "attenuation_db": 40}
    floor = 10 ** (-0.2 / 20)
    weight = [2 / (1 - floor), 100]
    taps = signal.remez(
        25, [0, 200, 300, 500], [(1 + floor) / 2, 0], weight=weight, fs=1000, grid_density=256
    )
    assert design(**keys, family="equiripple", order=24).subfilters[0].taps == pytest.approx(taps, abs=2e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"response": "bandpass", "passband": [100, 150], "stopband": [90, 400], "attenuation_db": 60},
        {"response": "lowpass", "passband": 400, "stopband": 420, "attenuation_db": 150},
        {"response": "lowpass", "passband": 100, "stopband": 103, "attenuation_db": 100},
        {"response": "lowpass", "passband": 100, "stopband": 300, "attenuation_db": 40, "order": 400},
    ],
    ids=["unequal transitions", "deep", "long", "far more order than it needs"],
)
def test_hard_equiripple_masks_are_met_between_the_bands_too(design, spare, keys):
    keys = {**keys, "ripple_db": 1}
    found = design(**keys, family="equiripple")
    assert min(spare(found, keys)) > -1e-3
    width = np.min(abs(np.subtract(keys["passband"], keys["stopband"]))) / 1000
    kaiser = ((25 + keys["attenuation_db"]) / 2 - 13) / (14.6 * width)
    assert order(found) <= keys.get("order", 1.05 * kaiser)


@pytest.mark.parametrize("window", [None, "blackman"])
@pytest.mark.parametrize("response", RESPONSES)
def test_a_windowed_design_meets_the_mask_and_the_next_shorter_one_does_not(design, spare, response, window):
    keys = random_mask(response, 0)
    found = design(**keys, family="window", window=window)
    assert min(spare(found, keys)) > -1e-3
    assert min(spare(design(**keys, family="window", window=window, order=order(found) - 2), keys)) < 0


@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("family", SCIPY)
def test_a_design_by_order_is_scipys(design, measured, family, response):
    cutoff = [110, 260] if response.startswith("band") else 170
    found = design(response=response, family=family, order=5, cutoff=cutoff, ripple_db=0.5, attenuation_db=50)
    sos = signal.iirfilter(5, cutoff, 0.5, 50, response, ftype=SCIPY[family][0], output="sos", fs=1000)
    assert measured(found, HZ) == pytest.approx(signal.freqz_sos(sos, HZ, fs=1000)[1], abs=1e-9)
    assert len(found.notes) == {"elliptic": 0, "chebyshev1": 1, "chebyshev2": 1}.get(family, 2)


@pytest.mark.parametrize(
    ("keys", "arguments"),
    [
        ({}, {}),
        ({"attenuation_db": 60}, {"window": ("kaiser", 0.1102 * (60 - 8.7))}),
        ({"window": "rectangular", "normalize": False}, {"window": "boxcar", "scale": False}),
    ],
)
def test_a_windowed_design_by_order_is_scipys(design, keys, arguments):
    found = design(response="lowpass", family="window", order=20, cutoff=130, **keys)
    assert found.subfilters[0].taps == pytest.approx(signal.firwin(21, 130, fs=1000, **arguments), abs=1e-12)


def test_an_equiripple_design_by_order(design, measured):
    keys = {"response": "highpass", "family": "equiripple", "order": 30, "cutoff": 200}
    taps = signal.remez(31, [0, 170, 230, 500], [0, 1], fs=1000, grid_density=256)
    assert design(**keys, transition=60).subfilters[0].taps == pytest.approx(taps, abs=2e-5)
    level = 20 * np.log10(abs(measured(design(**keys, ripple_db=1, attenuation_db=50), HZ)))
    assert (level[HZ < 150].max(), level[HZ > 250].min()) == pytest.approx((-50, -1), abs=0.1)


def test_impulse_invariance_gives_the_textbook_figures(design, measured):
    keys = {"response": "lowpass", "family": "butterworth", "method": "impulse"}
    found = design(**keys, passband=100, stopband=150, ripple_db=1, attenuation_db=15)
    assert order(found) == 6
    assert abs(measured(found, [100, 150])) == pytest.approx([0.89125, 0.17001], abs=2e-5)
    for scaled, dc_gain in ((True, 0.9552339706), (False, 1222.699482)):
        found = design(**keys, order=2, cutoff=150, sample_rate=1280, impulse_scaled=scaled)
        assert measured(found, 0) == pytest.approx(dc_gain)


def test_the_search_is_given_a_design_that_meets_the_mask_despite_aliasing(spare):
    keys = {"response": "lowpass", "passband": 200, "stopband": 400, "ripple_db": 1, "attenuation_db": 20}
    spec = parse_spec(
        {"sample_rate": 1000, "filter": {"f": {**keys, "family": "chebyshev1", "method": "impulse"}}}
    )["f"]
    textbook = design_filter(spec)
    assert min(spare(textbook, keys)) < -0.04
    assert min(spare(fit_mask(spec, textbook.mask, "chebyshev1", textbook.prototype_order), keys)) > -0.01


def test_the_response_keeps_its_accuracy_beside_the_unit_circle(design):
    found = design(response="lowpass", family="butterworth", order=8, cutoff=0.002)
    w = 2 * np.pi * np.geomspace(1e-7, 1e-4, 50)
    exact = (1 + (np.tan(w / 2) / np.tan(np.pi * 2e-6)) ** 16) ** -0.5
    assert abs(response(found, w)) == pytest.approx(exact, rel=1e-9, abs=0)
