"""Each structure and form computes the filter that it was given."""

import numpy as np
import pytest
from scipy import signal

from fixpole import design_filter, parse_spec
from fixpole.analysis.goal import Goal
from fixpole.analysis.impulse import Responses, unit_probe
from fixpole.quantise.choices import StructureChoice, ideal_plan
from fixpole.structures.forms import FORMS
from fixpole.structures.network import with_increments, with_shared_multipliers
from fixpole.structures.words import is_stable, step

LAYOUTS = [
    *(
        StructureChoice(structure, form, form)
        for structure in ("cascade", "parallel", "allpass")
        for form in FORMS
    ),
    *(StructureChoice("direct", form, form) for form in ("df1", "df2", "tdf2")),
    StructureChoice("cascade", "df1", "df1", "spread"),
    StructureChoice("cascade", "svf", "df2", "balanced"),
]


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: "-".join(layout))
@pytest.mark.parametrize(
    ("response", "order", "cutoff"), [("lowpass", 5, 0.1), ("highpass", 3, 0.8), ("bandpass", 3, [0.2, 0.7])]
)
def test_the_network_and_the_transfer_are_scipys_filter(layout, response, order, cutoff):
    keys = {"response": response, "order": order, "cutoff": cutoff, "ripple_db": 1, "attenuation_db": 40}
    spec = parse_spec({"filter": {"f": {"sample_rate": 2, "family": "elliptic", **keys}}})["f"]
    plan = ideal_plan(Goal(design_filter(spec), spec.options), layout)
    impulse = np.eye(1, 200)[0]
    expected = signal.sosfilt(signal.ellip(order, 1, 40, cutoff, response, output="sos"), impulse)
    plain = plan.network()
    for network in (plain, with_shared_multipliers(plain), with_increments(plain, frozenset(range(9)))):
        found = Responses(network.edges(), [unit_probe(0)]).at(network.outputs[0], 200)[:, 0]
        np.testing.assert_allclose(found, expected, atol=1e-9)
    w = np.linspace(0, np.pi, 50)
    h = sum(np.prod([signal.freqz(f.b, f.a, w)[1] for f in branch], axis=0) for branch in plan.transfer())
    np.testing.assert_allclose(
        h, signal.freqz_zpk(*signal.ellip(order, 1, 40, cutoff, response, output="zpk"), w)[1], atol=1e-9
    )


@pytest.mark.parametrize(
    ("values", "lsb"), [((1.0, -1.9), 2**-14), ((-1.0,), 2**-15), ((0.99999,), 2**-14), ((0.01,), 2**-21)]
)
def test_the_largest_coefficient_just_fits(values, lsb):
    assert step(values, 16) == lsb


def test_stability_agrees_with_the_roots():
    rng = np.random.default_rng(0)
    polynomials = [(1.0, *rng.normal(0, 0.5, order)) for order in rng.integers(1, 7, 300)]
    assert [is_stable(a) for a in polynomials] == [np.abs(np.roots(a)).max() < 1 for a in polynomials]
