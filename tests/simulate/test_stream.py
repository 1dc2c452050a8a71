"""The fast loops against the plain model, on arbitrary graphs."""

import numpy as np
import pytest

from fixpole import InputError, Simulator
from fixpole.graph import Node, Realization, Section, Term, word_range
from fixpole.simulate import stream
from fixpole.simulate.plain import trace


def random_graph(seed):
    rng, count = np.random.default_rng(seed), 6
    nodes = [Node("x", 31, 32, clamp=(-(2**23), 2**23 - 1) if seed % 2 else None)]
    wide = [False, *(rng.random(count - 2) < 0.4), False]

    def word(bits):
        return int(rng.integers(-(2 ** (bits - 1)), 2 ** (bits - 1))) or 1

    for index in range(1, count):
        terms = []
        for source in rng.integers(0, count, 4).tolist():
            delay = int(rng.choice([1, 2, 11])) if source >= index or rng.random() < 0.5 else 0
            terms.append(
                Term(source, delay, word(32), 1 if wide[source] else word(32), int(rng.integers(0, 40)))
            )
        clamp = word_range(32) if index == count - 1 or rng.random() < 0.2 else None
        shift = int(rng.integers(-3 if clamp else 0, 20))
        prime = word(20), int(rng.integers(20, 40))
        nodes.append(
            Node(
                f"v{index}", 31, 64, tuple(terms), 64 if wide[index] else 32, word(30), shift, clamp, 0, prime
            )
        )
    return Realization(32, tuple(nodes), (count - 1,), (Section("df1"),))


def check(seed):
    realization = random_graph(seed)
    x = np.random.default_rng(seed).integers(-(2**31), 2**31, 300)
    simulator = Simulator(realization)
    simulator.prime(-123456789)
    y = np.concatenate([simulator.process(part) for part in np.split(x, [0, 1, 40, 41, 170])])
    assert y.tolist() == [row[-1] for row in trace(realization, x, -123456789)]


@pytest.mark.parametrize("seed", range(30))
def test_the_general_loop(seed):
    check(seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_specialised_loop_takes_over_in_mid_stream(seed, monkeypatch):
    monkeypatch.setattr(stream, "_TERMS_BEFORE_SPECIALISING", 1000)
    check(seed)


def test_clipping_is_counted():
    double = Node("y", 15, 16, (Term(0, 0, 2),), clamp=word_range(16))
    simulator = Simulator(Realization(16, (Node("x", 15, 16), double), (1,), (Section("df1"),)))
    assert simulator.process([1, 16383, 16384, -16384, -16385]).tolist() == [2, 32766, 32767, -32768, -32768]
    assert simulator.clipped == 2


@pytest.mark.parametrize(
    ("samples", "cause"), [([0.5], "integers"), ([[1, 2]], "one channel"), ([2**31], "holds")]
)
def test_wrong_samples_are_refused(samples, cause):
    with pytest.raises(InputError, match=cause):
        Simulator(random_graph(0)).process(samples)
