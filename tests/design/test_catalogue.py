"""Each simple filter and each operation, held to the identity that defines it."""

import numpy as np
import pytest
from scipy import signal

from fixpole.design.model import Allpass, Taps
from fixpole.design.response import order, transfer, zeros

HZ = np.linspace(0.3, 499.3, 500)
Z = np.exp(-2j * np.pi * HZ / 1000)
HALF = np.sqrt(0.5)
LOW = {
    "response": "lowpass",
    "family": "elliptic",
    "order": 5,
    "cutoff": 150,
    "ripple_db": 1,
    "attenuation_db": 35,
}
SOURCES = {
    "low": LOW,
    "fir": {"response": "lowpass", "family": "window", "order": 12, "cutoff": 150, "gain_db": -1},
    "mixed": {"b": [0, 0.3, -0.7, -0.2, 0.1], "a": [1, -0.5, 0.3]},
    "phaser": {"response": "allpass", "a": [1, -0.9, 0.5, -0.1]},
    "combed": {"source": "mixed", "operation": "comb", "factor": 3},
    "chain": {"source": ["fir", "phaser", "low"], "operation": "series"},
}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"response": "notch", "center": 50, "bandwidth": 4}, signal.iirnotch(50, 12.5, 1000)),
        ({"response": "resonator", "center": 200, "q": 8}, signal.iirpeak(200, 8, 1000)),
        ({"response": "moving_average", "length": 5, "gain_db": 20}, ([2] * 5, 1)),
        ({"response": "moving_average", "length": 3, "half_ends": True}, ([0.5, 1, 1, 0.5], 3)),
        ({"response": "moving_average", "length": 3, "stages": 2}, ([1, 2, 3, 2, 1], 9)),
        ({"response": "average", "stages": 2}, ([1, 2, 1], 4)),
        ({"response": "difference", "stages": 2}, ([1, -2, 1], 4)),
        ({"response": "one_pole", "pole": -0.75}, (0.25, [1, 0.75])),
        ({"response": "one_pole", "pole": 0}, (1, 1)),
        ({"response": "dc_blocker", "pole": 0.9}, ([0.95, -0.95], [1, -0.9])),
        ({"response": "dc_blocker", "cutoff": 3}, signal.butter(1, 3, "highpass", fs=1000)),
        ({"response": "first_order_lowpass", "cutoff": 250}, ([0.5, 0.5], 1)),
        ({"response": "allpass", "a": [1, -0.5, 0]}, ([0, -0.5, 1], [1, -0.5])),
    ],
)
def test_a_simple_filter_has_its_closed_form(design, measured, keys, expected):
    assert measured(design(**keys), HZ) == pytest.approx(signal.freqz(*expected, HZ, fs=1000)[1], abs=1e-10)


@pytest.mark.parametrize(
    ("keys", "gains"),
    [
        ({"response": "one_pole", "cutoff": 20}, {0: 1, 20: HALF}),
        ({"response": "first_order_lowpass", "cutoff": 80, "stages": 4}, {0: 1, 80: HALF, 500: 0}),
        ({"response": "first_order_highpass", "cutoff": 80, "stages": 3}, {0: 0, 80: HALF, 500: 1}),
        ({"response": "peaking", "center": 90, "q": 2, "boost_db": -20}, {0: 1, 90: 0.1, 500: 1}),
        (
            {"response": "peaking", "center": 250, "bandwidth": 40, "boost_db": 40},
            {230: 10, 250: 100, 270: 10},
        ),
        ({"response": "low_shelf", "cutoff": 90, "boost_db": 40}, {0: 100, 90: 10, 500: 1}),
        ({"response": "high_shelf", "cutoff": 90, "boost_db": 40, "order": 1}, {0: 1, 90: 10, 500: 100}),
    ],
)
def test_a_simple_filter_has_its_named_gains(design, measured, keys, gains):
    assert abs(measured(design(**keys), list(gains))) == pytest.approx(list(gains.values()), abs=1e-9)


@pytest.mark.parametrize("degree", [40, 41])
def test_hilbert_transformers_and_differentiators(design, measured, degree):
    hz = np.linspace(60, 400, 30)
    w = 2 * np.pi * hz / 1000
    for name, ideal in (("hilbert", -1j), ("differentiator", 1j * w)):
        found = design(response=name, order=degree)
        assert measured(found, hz) == pytest.approx(ideal * np.exp(-0.5j * degree * w), rel=6e-3)


@pytest.mark.parametrize("family", [None, "elliptic"])
def test_a_power_symmetric_filter_complements_its_mirror_image(design, measured, family):
    found = design(response="power_symmetric", order=7, stopband=330, family=family)
    assert abs(measured(found, HZ)) ** 2 + abs(measured(found, 500 - HZ)) ** 2 == pytest.approx(1, abs=1e-6)
    assert abs(measured(found, HZ[HZ > 330])).max() < 0.2


@pytest.fixture
def derived(design, measured):
    def derived(source, operation, **keys):
        """The derived design, its response, and the source's response as a function of frequency."""
        found, original = (
            design(SOURCES, source=source, operation=operation, **keys),
            design(SOURCES, **SOURCES[source]),
        )
        return found, measured(found, HZ), lambda hz=HZ: measured(original, hz)

    return derived


@pytest.mark.parametrize("source", SOURCES)
def test_operations_that_take_any_source(derived, source):
    _, h, original = derived(source, "comb", factor=4, gain_db=20)
    assert h == pytest.approx(10 * original(4 * HZ))
    assert derived(source, "mirror")[1] == pytest.approx(original(HZ + 500))
    dense = abs(original(np.linspace(0, 500, 20001))).max()
    assert derived(source, "bounded_real")[1] == pytest.approx(original() / dense, rel=1e-5)
    least, h_least, _ = derived(source, "minimum_phase")
    most, h_most, _ = derived(source, "maximum_phase")
    _, h_allpass, _ = derived(source, "allpass_part")
    assert np.all(abs(zeros(least)) < 1 + 1e-6) and np.all(abs(zeros(most)) > 1 - 1e-6)
    assert abs(h_most) == pytest.approx(abs(original()), abs=1e-9)
    assert abs(h_allpass) == pytest.approx(1)
    assert h_least * h_allpass == pytest.approx(original(), abs=1e-9)


def test_a_series_is_the_product(design, measured):
    parts = [measured(design(**SOURCES[name]), HZ) for name in SOURCES["chain"]["source"]]
    assert measured(design(SOURCES, **SOURCES["chain"]), HZ) == pytest.approx(np.prod(parts, axis=0))


def test_a_derived_filter_runs_at_its_sources_rate(design):
    assert design({"s": {**LOW, "sample_rate": 8000}}, source="s", operation="mirror").sample_rate == 8000


@pytest.mark.parametrize(
    ("response", "cutoff"),
    [("lowpass", 40), ("highpass", 300), ("bandpass", [100, 180]), ("bandstop", [100, 180])],
)
def test_a_transformed_low_pass_is_the_direct_design(derived, response, cutoff):
    keys = {"source_edge": 150, "response": response, "cutoff": cutoff}
    sos = signal.ellip(5, 1, 35, cutoff, response, output="sos", fs=1000)
    assert derived("low", "transform", **keys)[1] == pytest.approx(
        signal.freqz_sos(sos, HZ, fs=1000)[1], abs=1e-9
    )
    found, h, _ = derived("phaser", "transform", **keys)
    assert isinstance(found.subfilters[-1], Allpass) and abs(h) == pytest.approx(1)


def test_complements(design, derived, measured):
    _, h, original = derived("fir", "delay_complement")
    assert h + original() == pytest.approx(Z**6)
    for source in ("fir", "low"):
        _, h, original = derived(source, "power_complement")
        assert abs(h) ** 2 + abs(original()) ** 2 == pytest.approx(1, abs=1e-6)
    _, h, original = derived("low", "allpass_complement")
    assert abs(h) ** 2 + abs(original()) ** 2 == pytest.approx(1)
    assert abs(h + original()) == pytest.approx(1)
    pair, h, _ = derived("low", "complementary_pair", gain_db=-20)
    assert pair.pair and pair.gain == pytest.approx(0.1) and h == pytest.approx(0.1 * original())
    partner = design({"s": {"taps": [1, 2, 3, 4]}}, source="s", operation="conjugate_quadrature")
    assert partner.subfilters == (Taps((-4, 3, -2, 1)),)


def test_the_equaliser_follows_its_source_and_flattens_the_delay(design):
    source = {**LOW, "order": 4}
    found = design({"s": source}, source="s", operation="equalize", order=8, band=[0, 150])
    assert found.subfilters[0] == design(**source).subfilters[0] and isinstance(found.subfilters[-1], Allpass)
    hz = np.linspace(0, 150, 600)
    delay = sum(signal.group_delay((part.b, part.a), hz, fs=1000)[1] for part in transfer(found)[0])
    assert order(found) == 12 and np.ptp(delay) < 1.5
