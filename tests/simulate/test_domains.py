"""Where the rate changes, the fast simulator gives the plain model's bits."""

import numpy as np
import pytest
from golden_files import KINDS, kind

from fixpole import InputError, Simulator
from fixpole.simulate.plain import pdm_values, trace


@pytest.mark.parametrize("name", [name for name, keys in KINDS.items() if "output_rate" in keys])
@pytest.mark.parametrize("level", [0, 77])
def test_it_gives_the_bits_of_the_plain_model(name, level):
    graph = kind(name).realization
    low, high = graph.taken_range
    x = np.random.default_rng(0).choice([low, high, high // 3], 330)
    simulator, (output,) = Simulator(graph), graph.outputs
    if level:
        simulator.prime(level)
    rows = trace(graph, pdm_values(graph, x) if graph.is_pdm else x, level)
    first = -graph.lead * graph.nodes[0].period % graph.nodes[output].period
    expected = [row[output] for row in rows[first :: graph.nodes[output].period]]
    assert (
        np.concatenate([simulator.process(piece) for piece in np.split(x, [1, 1, 8, 100])]).tolist()
        == expected
    )


def test_pdm_comes_as_bytes():
    with pytest.raises(InputError, match="packbits"):
        Simulator(kind("microphone").realization).process([1, -1, 1])
