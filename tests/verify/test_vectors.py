import numpy as np
import pytest
from scipy import signal

from fixpole.design.model import Factor
from fixpole.verify.source import read_source
from fixpole.verify.tape import IN_PLACE, Api
from fixpole.verify.vectors import Effort, hostile_vectors

EFFORT = Effort(longest_block=300, longest_signal=1 << 20, noise_samples=256, every_value=True)


def vectors(ring, transfer=None):
    manifest = ring.manifest()
    source = read_source(ring.write(), "ring")
    return hostile_vectors(source, manifest.realization, transfer or manifest.transfer, EFFORT)


@pytest.mark.parametrize(
    "sos",
    [signal.butter(2, 1e-4, output="sos"), signal.ellip(3, 1, 40, [0.2, 0.21], "bandpass", output="sos")],
    ids=["slow", "narrow"],
)
def test_the_worst_case_is_reached_both_ways(ring, sos):
    transfer = (tuple(Factor(tuple(row[:3]), tuple(row[3:])) for row in sos),)
    gain = np.abs(signal.sosfilt(sos, signal.unit_impulse(1 << 18))).sum()
    worst = next(v for v in vectors(ring, transfer) if v.name == "worst-case signs")
    y = signal.sosfilt(sos, worst.samples / 32768)
    assert y.max() == pytest.approx(gain, rel=1e-3)
    assert y.min() == pytest.approx(-gain, rel=1e-3)


@pytest.mark.parametrize("a", [(1.0, -1.0), (1.0, -3.0)], ids=["integrator", "unstable"])
def test_a_filter_that_never_settles_gets_vectors_of_a_sensible_length(ring, a):
    assert max(len(v.samples) for v in vectors(ring, ((Factor((1.0,), a),),))) <= 1 << 16


def test_every_q15_value_goes_through_step_and_through_process(ring):
    sweeps = {v.calls[0].function: v.samples for v in vectors(ring) if v.name == "every input value"}
    assert set(sweeps) == {Api.STEP, Api.PROCESS}
    assert all(sorted(samples) == list(range(-32768, 32768)) for samples in sweeps.values())


def test_each_short_block_length_is_tried_in_place_and_at_an_odd_offset(ring):
    blocks = [c for v in vectors(ring) for _, _, c in v.schedule() if c.function == Api.PROCESS]
    assert {c.n for c in blocks if c.out_offset == IN_PLACE} >= {*range(19), 31, 32, 33, 63, 64, 65}
    assert {c.n for c in blocks if c.in_offset % 2} >= {*range(19), 31, 32, 33, 63, 64, 65}
