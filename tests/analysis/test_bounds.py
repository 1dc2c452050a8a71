"""Norms, ranges and noise, against closed forms and against what inputs can really do."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import promises
import pytest
from scipy import signal

from fixpole.analysis.bounds import fits_by_saturating, prove_bounds
from fixpole.analysis.impulse import Responses, unit_probe
from fixpole.analysis.steady import dc_gains, with_priming
from fixpole.graph import Node, Realization, Section, Term
from fixpole.simulate.attack import hostile_input
from fixpole.simulate.plain import trace


def all_pole(*a):
    edges = [[], [(0, 0, 1.0), *((1, delay, -gain) for delay, gain in enumerate(a, 1))]]
    return Responses(edges, [unit_probe(0), unit_probe(1)])


def one_pole(weight, bits, bias=0):
    """y = x + weight / 2^8 y[n-1], in whole LSB."""
    y = Node("y", 15, bits, (Term(0, 0, 256), Term(1, 1, weight)), bias=bias, shift=8)
    return with_priming(Realization(16, (Node("x", 15, 16), y), (1,), (Section("df1"),)))


@pytest.mark.parametrize("radius", [0.5, -0.99, 0.99999])
@pytest.mark.parametrize("multiplicity", [1, 2])
def test_the_l1_bound_is_true_and_tight(radius, multiplicity):
    radius = round(radius * 2**24) / 2**24  # So that its square is exact.
    norms = all_pole(*np.poly([radius] * multiplicity)[1:]).bound(abs(radius))
    exact = (1 - abs(radius)) ** -multiplicity
    assert exact <= norms.l1[1, 0] + norms.error_bound[1, 0] <= 1.001 * exact


def test_the_bound_does_not_trust_the_radius_that_it_is_given():
    norms = all_pole(-0.999).bound(0.99)
    assert norms.l1[1, 0] + norms.error_bound[1, 0] >= 1000


@pytest.mark.parametrize("a", [(-1.0,), (-1.001,), (0.0, 1.0)])
def test_no_bound_is_given_without_stability(a):
    assert all_pole(*a).bound(0.99) is None


@pytest.mark.parametrize("angle", [0.002, 0.3, np.pi / 2, 3.1])
def test_a_sampled_estimate_is_near(angle):
    a = [1, -2 * 0.9999 * np.cos(angle), 0.9999**2]
    h = signal.lfilter([1], a, np.eye(1, 300_000)[0])
    norms = all_pole(*a[1:]).estimate(0.9999)
    assert norms.l1[1, 0] == pytest.approx(np.abs(h).sum(), rel=0.06)
    assert norms.energy[1, 0] == pytest.approx(h @ h, rel=0.08)
    assert norms.total[1, 0] == pytest.approx(1 / sum(a))


def test_a_word_one_bit_short_is_found_and_really_overflows():
    assert prove_bounds(one_pole(191, 18), 0.75).overflowing == ()
    assert prove_bounds(one_pole(193, 18), 0.76).overflowing == (1,)
    assert max(row[1] for row in trace(one_pole(193, 18), [32767] * 100)) >= 2**17


@pytest.mark.parametrize(("bias", "mean", "worst"), [(0, -255 / 512, 255 / 256), (128, 1 / 512, 0.5)])
def test_error_and_noise_of_one_pole(bias, mean, worst):
    bounds, pole = prove_bounds(one_pole(231, 24, bias), 0.91), 231 / 256
    assert bounds.lasting_error_lsb == pytest.approx(worst / (1 - pole), rel=1e-3)
    assert bounds.noise_power == pytest.approx(1 / 12 / (1 - pole**2) + (mean / (1 - pole)) ** 2, rel=1e-3)


def test_steady_state_is_exact():
    assert dc_gains(one_pole(231, 24)) == [1, Fraction(256, 25)]
    assert dc_gains(one_pole(256, 24)) is None


def test_a_built_filter_stays_in_its_ranges_and_an_attack_nears_its_bound():
    keys = {
        "sample_rate": 8000,
        "response": "lowpass",
        "family": "chebyshev1",
        "order": 4,
        "cutoff": 900,
        "ripple_db": 1,
    }
    built = promises.build(keys | {"snr_db": 55, "structure": "cascade", "form": "df2", "state_bits": 16})
    realization, bound = built.manifest.realization, built.stored["error_bound_lsb"]
    bounds = prove_bounds(realization, np.abs(built.poles).max())
    values = np.array(trace(realization, promises.hostile(built)))
    low, high = np.array(bounds.ranges).T
    assert np.all(low <= values.min(axis=0)) and np.all(values.max(axis=0) <= high)
    attacks = [hostile_input(realization, built.manifest.transfer, sign) for sign in (1, -1)]
    reached = max(np.abs(built.simulate(x) - built.in_double(x)).max() for x in attacks)
    assert 0.5 * bound < reached <= bound
    assert reached == pytest.approx(built.stored["error_reached_lsb"], abs=0.001)
    assert promises.measured_snr_db(built, built.simulate) == pytest.approx(built.stored["snr_db"], abs=0.3)


def test_a_rounding_shared_between_delays_does_not_cancel_after_priming():
    coarse = Node("coarse", 15, 17, (Term(0, 0, 256, 1, 8),))
    out = Node("out", 15, 18, (Term(1, 1, 1), Term(0, 1, -256, 1, 8), Term(0, 0, 1)))
    realization = with_priming(Realization(16, (Node("x", 15, 16), coarse, out), (2,), (Section("df1"),)))
    error = trace(realization, [255], primed_with=255)[0][2] - 255
    assert 255 == error <= prove_bounds(realization, 0.0).error_lsb


def test_the_bound_covers_the_noise_of_a_double_precision_reference():
    keys = {"sample_rate": 48000, "response": "lowpass", "family": "butterworth", "order": 2, "cutoff": 0.5}
    built = promises.build(
        keys | {"format": "q31", "structure": "cascade", "form": "delta", "target": "cortex-m4"}
    )
    x = np.full(built.memory(20), 1900000001)
    assert np.abs(built.simulate(x) - built.in_double(x)).max() <= built.stored["error_bound_lsb"]


def saturating(state_clamp, other_bits=17):
    """w = x + w[n-1] / 2, then t = 2 w, and the output saturates."""
    w = Node("w", 15, 16, (Term(0, 0, 2**15), Term(1, 1, 2**14)), shift=15, clamp=state_clamp)
    t = Node("t", 15, other_bits, (Term(1, 0, 2),))
    y = Node("y", 15, 16, (Term(2, 0, 1),), clamp=(-32768, 32767))
    return Realization(16, (Node("x", 15, 16), w, t, y), (3,), (Section("df1"),))


def test_one_clamp_does_not_make_a_graph_safe():
    limits = (-32768, 32767)
    assert fits_by_saturating(saturating(limits))
    assert not fits_by_saturating(saturating(limits, other_bits=16))
    assert not fits_by_saturating(saturating(None))
    graph = saturating(limits)
    wraps = replace(graph.nodes[1], terms=(Term(0, 0, 2**15), Term(1, 1, 2**16)))
    assert not fits_by_saturating(replace(graph, nodes=(graph.nodes[0], wraps, *graph.nodes[2:])))
