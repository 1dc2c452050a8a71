"""Tries to break each step of the argument that a tuned section cannot run away."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from tuned_cases import TUNED
from tuned_promises import build_tuned

from fixpole import Simulator
from fixpole.analysis.parameter_ranges import parameter_ranges
from fixpole.analysis.tuned import state_gain
from fixpole.setters import parameter_values
from fixpole.simulate.plain import set_parameters, trace

SECTIONS = ["rotor", "notch_of_any_q", "synthesiser", "bell", "treble"]


def built(name):
    return build_tuned(TUNED[name] | {"target": "cortex-m0plus" if len(name) % 2 else "cortex-m4"})


def coefficients(tuning, settings):
    given = parameter_values(tuning, settings)
    return {node.name: given[node.name] * 2.0**-node.fraction_bits for node in tuning.parameters}


@pytest.mark.parametrize("name", SECTIONS)
def test_the_proven_ranges_hold_all_that_the_setter_gives(name):
    """For the rotor, that is each of its 520,001 settings."""
    (tuning,) = (own := built(name)).graph.tunings
    settings = (
        {"center": np.arange(80_000, 600_001)}
        if name == "rotor"
        else own.draw(np.random.default_rng(0), 300_000)
    )
    c, ranges = coefficients(tuning, settings), parameter_ranges(tuning)
    alpha, beta = c["drive"] / 2, -c["damp"] / 2
    c |= {"mu": alpha / (1 - beta) / c["tan"], "k": (beta - alpha * c["tan"]) / (1 - beta) / c["tan"]}
    assert all(ranges[key][0] <= values.min() and values.max() <= ranges[key][1] for key, values in c.items())
    assert ranges["k"][0] > 0.15 * c["k"].min()


@numba.njit
def most_excited(drive, damp, tan, length):
    """A beam search for the settings and signs that make a state largest."""
    beam, count = np.zeros((1, 2)), len(drive)
    parents, most, last = np.zeros((length, 48), np.int64), 0.0, 0
    for n in range(length):
        after = np.empty((2 * count * len(beam), 2))
        for k in range(len(after)):
            (band, low), c = beam[k // (2 * count)], k // 2 % count
            new = band + drive[c] * (2 * (k % 2) - 1 - low) + damp[c] * band
            after[k] = new, low + tan[c] * (new + band)
        # One state is kept for each direction, so that the search can turn it before it lets it go.
        sectors = (np.arctan2(after[:, 0], after[:, 1]) % np.pi * 48 / np.pi).astype(np.int64) % 48
        sizes, best = np.hypot(after[:, 0], after[:, 1]), np.zeros(48, np.int64)
        for k in range(len(after)):
            if sectors[best[sectors[k]]] != sectors[k] or sizes[k] > sizes[best[sectors[k]]]:
                best[sectors[k]] = k
        parents[n], beam = best, after[best]
        if np.abs(beam).max() > most:
            most, last = np.abs(beam).max(), n * 48 + np.abs(beam).argmax() // 2
    moves, place = np.zeros(last // 48 + 1, np.int64), last % 48
    for n in range(last // 48, -1, -1):
        moves[n], place = parents[n, place] % (2 * count), parents[n, place] // (2 * count)
    return most, moves


@pytest.mark.parametrize("name", SECTIONS)
def test_the_worst_sequence_that_a_search_finds_stays_within_the_bound(name):
    (tuning,) = (own := built(name)).graph.tunings
    settings = own.draw(np.random.default_rng(0), 40)
    c, bound = coefficients(tuning, settings), state_gain(parameter_ranges(tuning), "")
    most, moves = most_excited(c["drive"], c["damp"], c["tan"], 1500)
    assert bound / 4 < most <= bound
    x, moving = np.where(moves % 2, 32767, -32768), {key: row[moves // 2] for key, row in settings.items()}
    wanted, peaks = own.unrounded(x, moving)
    states = [
        peak * 2.0**-node.fraction_bits
        for node, peak in zip(own.graph.nodes, peaks, strict=True)
        if node.name in ("band", "low")
    ]
    assert max(states) == pytest.approx(most, rel=1e-3)
    assert np.abs(Simulator(own.graph).process(x, moving) - wanted).max() <= own.settle_lsb


@pytest.mark.parametrize("name", ["bell", "equaliser", "resonant"])
def test_the_fast_simulator_and_setter_are_the_plain_ones(name):
    own, rng = built(name), np.random.default_rng(0)
    for settings in own.some_settings(3):
        given = {
            key: value for each in own.graph.tunings for key, value in set_parameters(each, settings).items()
        }
        assert given == {
            key: row[0] for each in own.graph.tunings for key, row in parameter_values(each, settings).items()
        }
        graph = replace(
            own.graph, nodes=tuple(replace(n, bias=given.get(n.name, n.bias)) for n in own.graph.nodes)
        )
        x = rng.choice([-32768, 32767], 150)
        assert own.simulator(settings).process(x).tolist() == [row[-1] for row in trace(graph, x)]


def test_a_setter_that_could_overflow_or_a_graph_that_is_no_section_has_no_proof():
    (tuning,), block = built("rotor").graph.tunings, built("rotor").manifest.pipeline.blocks[0]
    doubled = tuple(
        replace(n, terms=tuple(replace(t, weight=4 * t.weight) for t in n.terms)) if n.name == "mix" else n
        for n in tuning.nodes
    )
    assert parameter_ranges(replace(tuning, nodes=doubled)) is None
    leaky = tuple(replace(n, terms=n.terms[1:]) if n.name == "low" else n for n in block.graph.nodes)
    assert (
        block.fault() is None
        and "not those of" in replace(block, graph=replace(block.graph, nodes=leaky)).fault()
    )
