"""Filters given by coefficients, by a file or by an analogue transfer function."""

import mpmath
import numpy as np
import pytest
from scipy import signal

from fixpole.design.model import Allpass, Roots, Taps
from fixpole.design.response import order, poles, response, transfer
from fixpole.design.textbook import design_filter
from fixpole.errors import InputError
from fixpole.spec.load import load_spec

HZ = np.linspace(0.5, 499.5, 500)


@pytest.mark.parametrize("seed", range(30))
def test_random_coefficients_keep_their_response(design, measured, seed):
    rng = np.random.default_rng(seed)
    roots = rng.uniform(0, 0.98, seed % 4) * np.exp(1j * rng.uniform(0, np.pi, seed % 4))
    a = rng.uniform(0.5, 2) * np.poly([*roots, *roots.conj(), rng.uniform(-0.9, 0.9)]).real
    b = np.concatenate(
        [np.zeros(seed % 5), rng.normal(size=rng.choice([1, 2, 6, 11, 90])), np.zeros(seed % 2)]
    )
    found, expected = design(b=b, a=a, gain_db=20), 10 * signal.freqz(b, a, HZ, fs=1000)[1]
    assert measured(found, HZ) == pytest.approx(expected, rel=1e-8)
    assert response(found, 2 * np.pi * HZ / 1000) == pytest.approx(expected, rel=1e-8)
    assert order(found) == max(np.trim_zeros(b, "b").size, a.size) - 1


def test_sections_come_back_as_sections(design, measured):
    sos = signal.ellip(9, 0.1, 80, [20, 30], "bandpass", output="sos", fs=1000)
    found = design(sos=sos)
    assert measured(found, HZ) == pytest.approx(signal.freqz_sos(sos, HZ, fs=1000)[1], abs=1e-9)
    assert [len(factor.a) for factor in transfer(found)[0]] == [3] * 9


@pytest.mark.parametrize("digits", [17, 10])
def test_multiple_zeros_at_one_and_minus_one_are_not_smeared(design, digits):
    b, a = signal.butter(5, [150, 300], "bandpass", fs=1000)
    (subfilter,) = design(b=[float(f"{value:.{digits}g}") for value in b], a=a).subfilters
    assert sorted(subfilter.zeros, key=np.real) == [-1] * 5 + [1] * 5


def test_a_zero_that_is_only_near_one_stays_there(design, measured):
    b, a = [0.99768867, -1.99537735, 0.99768867], [1, -1.99537201, 0.99538269]
    assert measured(design(b=b, a=a), 0) == pytest.approx(sum(b) / sum(a), rel=1e-5)


def test_an_ill_conditioned_polynomial_keeps_the_response_that_its_digits_give(design):
    b, a = signal.butter(8, 8, fs=1000)
    w = np.linspace(0, 0.1, 20)
    with mpmath.workdps(60):
        exact = [
            complex(
                sum(c * x**k for k, c in enumerate(b.tolist()))
                / sum(c * x**k for k, c in enumerate(a.tolist()))
            )
            for x in (mpmath.expj(-angle) for angle in w.tolist())
        ]
    assert abs(signal.freqz(b, a, w)[1] - exact).max() > 1e-6
    assert response(design(b=b, a=a), w) == pytest.approx(exact, abs=1e-11)


def test_an_unstable_polynomial_is_sent_to_sections(design):
    b, a = signal.butter(5, [49, 51], "bandpass", fs=44000)
    with pytest.raises(InputError, match=r"(?s)polynomial is unstable.*sections"):
        design(b=b, a=a, sample_rate=44000)


@pytest.mark.parametrize(
    ("keys", "subfilters"),
    [
        ({"b": [1, 3], "a": [2, 0]}, [Taps((0.5, 1.5))]),
        ({"taps": [0, 1, 2, 0, 0]}, [Taps((0, 1, 2))]),
        ({"taps": [0, 1, 2, 1, 0]}, [Taps((0, 1, 2, 1, 0))]),
        ({"sos": [[1, 1, 0, 1, 0, 0], [1, 0, -1, 1, 0, 0]]}, [Taps((1, 1, -1, -1))]),
        ({"b": [0.25, 0, 0, 0, -0.25], "a": [1, -1]}, [Taps((0.25,) * 4)]),
        ({"b": [0, 0, 2], "a": [1, -0.5]}, [Roots((), (0.5,), 2, delay=2)]),
        ({"b": [1e-20, 2], "a": [1, -0.5]}, [Roots((), (0.5,), 2, delay=1)]),
        ({"b": [-0.5, 1], "a": [1, -0.5]}, [Allpass((0.5,))]),
        ({"b": [0.5, -1], "a": [1, -0.5]}, [Roots((), (), -1), Allpass((0.5,))]),
        (
            {"sos": [[1, 1, 0, 1, -0.5, 0], [0.25, 0, 1, 1, 0, 0.25]]},
            [Roots((-1,), (0.5,), 1), Allpass((0.5j, -0.5j))],
        ),
        ({"sos": [[1, 0, 0, 1, -1, 0], [1, -1, 0, 1, -0.5, 0]]}, [Roots((), (0.5,), 1)]),
        ({"b": [1, *[0] * 99, -1], "a": [1, *[0] * 99, -0.5]}, [Roots((1,), (0.5,), 1, stretch=100)]),
        ({"b": [1], "a": [1, -1], "scaling": "peak"}, [Roots((), (1,), 1)]),
    ],
)
def test_coefficients_become_the_blocks_that_keep_their_nature(design, keys, subfilters):
    assert list(design(**keys).subfilters) == subfilters


def test_taps_that_are_symmetric_but_for_rounding_become_exactly_so(design):
    (subfilter,) = design(taps=[0.1, 0.3, 0.1 + 0.2, 0.1]).subfilters
    assert subfilter.taps == subfilter.taps[::-1]


def test_a_file_is_found_beside_the_spec_and_its_reading_is_told(tmp_path, measured):
    sos = signal.butter(4, 100, fs=1000, output="sos")
    (tmp_path / "data").mkdir()
    np.savetxt(tmp_path / "data" / "lp.txt", sos)
    (tmp_path / "a.toml").write_text("[filter.f]\ncoefficients = 'data\\lp.txt'\n")
    with pytest.raises(InputError, match=r"filter\.f: sample_rate is missing"):
        design_filter(load_spec(tmp_path / "a.toml")["f"])
    (tmp_path / "a.toml").write_text("sample_rate = 1000\n" + (tmp_path / "a.toml").read_text())
    found = design_filter(load_spec(tmp_path / "a.toml")["f"])
    assert measured(found, HZ) == pytest.approx(signal.freqz_sos(sos, HZ, fs=1000)[1], abs=1e-12)
    assert "2 sections" in found.notes[0]


def test_an_analogue_filter_by_each_map(design, measured):
    analog = {"b": [300, 0], "a": [1, 300, 1e6]}
    plain = signal.freqz(*signal.bilinear(*analog.values(), 1000), HZ, fs=1000)[1]
    assert measured(design(analog=analog), HZ) == pytest.approx(plain)
    at_200 = signal.freqs(*analog.values(), [400 * np.pi])[1]
    assert measured(design(analog=analog, prewarp=200), 200) == pytest.approx(at_200)
    # 1/(s + 100)^2 has the impulse response t exp(-100 t).
    found = design(analog={"b": [1], "a": [1, 200, 1e4]}, method="impulse", impulse_scaled=False)
    ((factor,),), t = transfer(found), np.arange(50) / 1000
    assert signal.lfilter(factor.b, factor.a, np.eye(50)[0]) == pytest.approx(t * np.exp(-100 * t))


def test_an_analogue_integrator_is_the_trapezoidal_rule(design):
    found = design(analog={"b": [1000], "a": [1, 0]}, scaling="l2")
    assert (found.subfilters[0].zeros, list(poles(found))) == ((-1,), [1])
    assert found.subfilters[0].gain == pytest.approx(0.5)
