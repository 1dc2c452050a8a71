"""The promises of a controller, checked on any function that runs it."""

import numpy as np
from scipy import signal

from fixpole import Simulator


def linear_output(manifest, x):
    total = 0
    for branch in manifest.transfer:
        y = np.asarray(x, float)
        for factor in branch:
            y = signal.lfilter(factor.b, factor.a, y)
        total = total + y
    return total * manifest.realization.output_scale


def _run(manifest, x):
    return Simulator(manifest.realization).process(np.asarray(x, np.int64)).astype(np.int64)


def check_linear_until_a_limit(manifest):
    graph, rng, seen = manifest.realization, np.random.default_rng(0), 0
    (low, high), size = graph.output_range, graph.input_range[1]
    for share in (1, 1e-1, 1e-2, 1e-3):
        x = np.rint(rng.uniform(-1 if low < 0 else 0, 1, 3000) * size * share).astype(np.int64)
        wanted = linear_output(manifest, x)
        until = np.r_[np.flatnonzero((wanted < low) | (wanted > high)), len(x)][0]
        assert np.abs(_run(manifest, x) - wanted)[:until].max(initial=0) <= manifest.error_bound_lsb
        seen += until
    assert seen > 100 or not low < 0 < high


def check_exact_integral(manifest):
    """An error of 1 LSB is integrated at the right rate, zero error holds, and a preset is bumpless."""
    graph, rng = manifest.realization, np.random.default_rng(1)
    (low, high), simulator = graph.output_range, Simulator(graph)
    middle = (low + high) // 2
    simulator.preset(middle)
    wanted = middle + linear_output(manifest, ones := np.ones(200_000, np.int64))
    within = np.maximum.accumulate(np.abs(wanted - middle)) < (high - low) / 2 - 2
    assert np.abs(simulator.process(ones) - wanted)[within].max(
        initial=0
    ) <= manifest.error_bound_lsb + 1e-6 * abs(wanted[-1])
    for y in (low, middle, high, high - 1):
        simulator.preset(y)
        assert set(simulator.process(np.zeros(500, np.int64))) == {y}
        simulator.process(rng.integers(-50, 50, 100))
        assert len(set(simulator.process(np.zeros(60_000, np.int64))[-5000:])) == 1


def histories(graph, sign):
    """Ways to come to a limit."""
    size, rng = graph.input_range[1], np.random.default_rng(2)
    sawtooth = np.tile(np.linspace(size // 2, 0, 40).astype(np.int64), 200)
    noisy = rng.integers(-size // 4, size, 5000)
    return [
        sign * np.r_[each, np.full(last, size)]
        for each in ([0], np.full(60_000, size), sawtooth, noisy)
        for last in (1, 30)
    ]


def check_leaves_a_limit(manifest, order, more=()):
    """The result counts the histories that did end at a limit."""
    graph, met = manifest.realization, 0
    for sign in (1, -1):
        reversal = np.full(3000, graph.input_range[sign < 0])
        step = linear_output(manifest, reversal)
        towards = np.sign(step[np.argmax(np.abs(step) >= 1)])
        limit, allowed = (
            graph.output_range[bool(towards < 0)],
            max(order + 2, np.argmax(np.abs(step) >= 1) + 1),
        )
        turns = np.r_[np.flatnonzero(step * towards < 0), len(step)][0]
        for history in (*histories(graph, sign), *more):
            y = _run(manifest, np.r_[history, reversal])
            if y[len(history) - 1] == limit:
                at_limit, met = y[len(history) :] == limit, met + 1
                left = np.argmin(at_limit)
                assert not at_limit[left] and left < allowed
                assert not at_limit[left:turns].any()
    return met


def check_stays_at_a_limit(manifest):
    """While an error lasts whose linear response only gathers pace, the output does not come back from its
    limit."""
    graph = manifest.realization
    for error in (graph.input_range[0], graph.input_range[1] // 7):
        step, y = linear_output(manifest, np.full(20_000, error)), _run(manifest, np.full(20_000, error))
        limit = graph.output_range[bool(step[-1] > 0)]
        if np.all(np.diff(step, prepend=0) * step[-1] >= 0) and np.all(
            np.diff(step[1:], 2) * step[-1] >= -1e-6
        ):
            assert np.all(np.diff((y == limit).astype(int))[1:] >= 0) or y[0] == limit
