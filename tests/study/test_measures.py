"""Each figure of a row, against a formula or a calculation of its own."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import signal
from study_specs import SMALL, pick, spec

from fixpole import design_filter, study_filter
from fixpole.analysis.goal import Goal
from fixpole.design.model import Factor
from fixpole.quantise.choices import StructureChoice, ideal_plan
from fixpole.structures.forms import polynomials, with_back
from fixpole.structures.network import is_shift
from fixpole.structures.sensitivity import pole_derivatives
from fixpole.structures.words import nearest
from fixpole.study.accuracy import l2_sensitivity
from fixpole.study.roots import exactly_stable, zeros

LAYOUTS = [
    *((structure, "df1") for structure in ("direct", "cascade", "parallel", "allpass")),
    *(("cascade", form) for form in ("delta", "svf", "coupled")),
    ("allpass", "delta"),
]
STEP = 1e-7


def planned(structure, form, keys=SMALL, **more):
    filter_spec = spec(keys, **more)
    goal = Goal(design_filter(filter_spec), filter_spec.options)
    return ideal_plan(goal, StructureChoice(structure, form, form, "spread")), goal


def nudged(values, index, change=STEP):
    return tuple(value + change * (k == index) for k, value in enumerate(values))


def impulse_response(plan):
    total = 0
    for branch in plan.transfer():
        y = signal.unit_impulse(2000)
        for factor in branch:
            y = signal.lfilter(factor.b, factor.a, y)
        total = total + y
    return total


@pytest.mark.parametrize(("structure", "form"), LAYOUTS)
def test_pole_derivatives_agree_with_finite_differences(structure, form):
    for stage in (stage for stage in planned(structure, form)[0].stages() if stage.back):
        poles, derivatives = pole_derivatives(stage)
        for index in range(len(stage.back)):
            moved = np.roots(polynomials(stage._replace(back=nudged(stage.back, index)))[1])
            nearest_moved = moved[np.abs(poles[:, None] - moved).argmin(axis=1)]
            assert derivatives[:, index] == pytest.approx((nearest_moved - poles) / STEP, rel=1e-4)


@pytest.mark.parametrize(("structure", "form"), LAYOUTS)
def test_l2_sensitivity_agrees_with_finite_differences_in_time(structure, form):
    plan, goal = planned(structure, form, gain_db=-2)
    stages = list(plan.stages())
    others = [] if is_shift(plan.gain) else [replace(plan, gain=plan.gain + STEP)]
    for place, stage in enumerate(stages):
        changed = [with_back(stage, nudged(stage.back, k)) for k in range(len(stage.back))]
        changed += [
            stage._replace(forward=nudged(stage.forward, k))
            for k, value in enumerate(stage.forward)
            if value and not is_shift(value) and not stage.mirrored
        ]
        others += [plan.with_stages([*stages[:place], each, *stages[place + 1 :]]) for each in changed]
    expected = sum(
        np.sum(((impulse_response(other) - impulse_response(plan)) / STEP) ** 2) for other in others
    )
    assert l2_sensitivity(plan, goal) == pytest.approx(expected, rel=2e-3)


def test_the_zeros_of_a_narrow_parallel_filter_agree_with_long_arithmetic():
    keys = {"response": "lowpass", "family": "elliptic", "order": 8, "cutoff": 4, "ripple_db": 1}
    transfer = nearest(planned("parallel", "df1", keys, attenuation_db=60)[0], 30).transfer()
    with mpmath.workdps(80):
        top, bottom = np.array([mpmath.mpf(0)]), np.array([mpmath.mpf(1)])
        for (factor,) in transfer:
            b = [*factor.b, *[0.0] * (len(factor.a) - len(factor.b))]
            top = np.polyadd(np.convolve(top, factor.a), np.convolve(bottom, b))
            bottom = np.convolve(bottom, factor.a)
        companion = mpmath.matrix([list(-top[1:] / top[0]), *np.eye(7, 8).tolist()])
        expected = np.array(mpmath.eig(companion, right=False), complex)
    found = zeros(transfer)
    assert len(found) == 8 and np.abs(expected[:, None] - found).min(axis=1).max() < 1e-8


def test_a_pole_exactly_on_the_circle_is_not_stable():
    for a1 in np.arange(-127, 128) / 64:
        on_circle = np.convolve([1, a1, 1], [1, -0.375, 0.25]).tolist()
        assert not exactly_stable(((Factor((1.0,), tuple(on_circle)),),))
    assert exactly_stable(((Factor((1.0,), (1.0, 0.0, 0.0, -1 + 2.0**-40)),),))
    row = study_filter(spec({"b": [0.01], "a": [1, -0.7, 0.9999]}, structure="direct", form="df1"), 8)[0]
    assert not row["stable"] and row["max_pole_radius"] >= 1


def test_a_zero_that_rounding_sends_to_infinity_has_no_shift():
    rows = study_filter(spec({"taps": [0.001, 0.3, 0.41]}, structure="direct", form="df1"), [6, 16])
    assert pick(rows, coefficient_bits=6)["max_zero_shift"] is None
    moved = np.roots(np.rint(np.array([0.001, 0.3, 0.41]) * 2**16)) - np.roots([0.001, 0.3, 0.41])
    assert pick(rows, coefficient_bits=16)["max_zero_shift"] == pytest.approx(np.abs(moved).max())


@pytest.mark.parametrize("pole", [0.9375, -0.9375])
def test_a_first_order_loop_has_the_textbook_noise_and_limit_cycle(pole):
    """Jackson's dead band is 1/2 / (1 - |pole|), and one rounding has a noise gain of 1 / (1 - pole^2)."""
    one_pole = spec({"b": [0.05], "a": [1, -pole]}, structure="direct", form="df1", state_bits=16)
    (row,) = study_filter(one_pole, 16)
    noise_gain = 1 / (1 - pole**2)
    assert row["noise_gain"] == pytest.approx(noise_gain - 1, rel=0.01)  # The output's own is left out.
    assert row["snr_db"] == pytest.approx(10 * np.log10(0.5 * 2**30 * 12 / noise_gain), abs=0.1)
    # Ties round upwards, which takes one LSB off the band where the sign alternates.
    assert (row["limit_cycle_lsb"], row["limit_cycle_period"]) == ((8, 1) if pole > 0 else (7, 2))


def test_each_bit_of_state_gives_six_decibels_unless_the_states_are_pinned():
    def snr(**more):
        rows = study_filter(spec(SMALL, structure="cascade", form="df2", format="q31", **more), [18, 24])
        rows = [pick(rows, coefficient_bits=bits) for bits in (18, 24)]
        return [row["state_bits"] for row in rows], rows[1]["snr_db"] - rows[0]["snr_db"]

    assert snr() == ([18, 24], pytest.approx(6 * 6.02, abs=0.3))
    assert snr(state_bits=20) == ([20, 20], pytest.approx(0, abs=0.3))


def test_long_states_end_the_limit_cycles_and_cost_more():
    rows = study_filter(spec(SMALL, structure="cascade", form="df1", target="cortex-m0plus"), [12, 28])
    short, long = (pick(rows, coefficient_bits=bits) for bits in (12, 28))
    assert short["limit_cycle_lsb"] > 0 == long["limit_cycle_lsb"]
    assert long["instructions"] > 1.5 * short["instructions"]
