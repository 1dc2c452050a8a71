"""The fast simulator's loop for a graph that changes the rate: one domain after another, a chunk at a time.

Each node has a ring of its own samples, and sample m is at m modulo the ring's length. A node that reads
another rate has a list of terms for each phase, from which the zeros between samples are left out.
"""

import math

import numpy as np

from ..clocks import changes, domains, samples_given
from ..compiled import compiled
from ..graph import Realization, word_range
from .loops import Integers

_CHUNK = 1 << 14


@compiled
def _evaluate(
    nodes: Integers,
    phases: Integers,
    terms: Integers,
    rings: Integers,
    up: int,
    down: int,
    start: int,
    stop: int,
) -> int:
    """Samples `start` to `stop` of one domain. The result counts those that its last node clamped."""
    clamped = 0
    for m in range(start, stop):
        newest, phase = m * down // up, m * down % up
        for v in range(len(nodes)):
            total, row = nodes[v, 3], nodes[v, 2] + phase
            for t in range(phases[row], phases[row + 1]):
                at = ((newest if terms[t, 2] else m) - terms[t, 3]) & terms[t, 1]
                total += terms[t, 4] * ((terms[t, 5] * rings[terms[t, 0] + at]) >> terms[t, 6])
            total = (total << nodes[v, 4]) >> nodes[v, 4]
            shift, low, high = nodes[v, 5], nodes[v, 6], nodes[v, 7]
            total = total >> shift if shift >= 0 else min(max(total, low), high) << -shift
            value = min(max(total, low), high)
            rings[nodes[v, 0] + (m & nodes[v, 1])] = value
            clamped += value != total and v == len(nodes) - 1
    return clamped


class DomainLoop:
    def __init__(self, graph: Realization) -> None:
        self._graph, self._domains, self._ratios = graph, domains(graph), changes(graph)
        self.chunk = max(_CHUNK * min(node.period for node in graph.nodes) // graph.nodes[0].period, 1)
        """The most input samples that one call of `run` may take."""
        most = [
            samples_given(self._ratios[:k], self.chunk) for k, each in enumerate(self._domains) for _ in each
        ]
        self._masks = [
            (1 << (count + depth // node.period + 2).bit_length()) - 1
            for count, depth, node in zip(most, graph.depths, graph.nodes, strict=True)
        ]
        self._starts = np.cumsum([0, *(mask + 1 for mask in self._masks)]).tolist()
        self._rings = np.zeros(self._starts[-1], np.int64)
        self._tables = [
            self._table(*each) for each in zip(self._domains, [(1, 1), *self._ratios], strict=True)
        ]
        self._taken = graph.lead

    def _table(self, domain: range, ratio: tuple[int, int]) -> tuple[Integers, Integers, Integers]:
        graph, nodes, ends, terms = self._graph, [], [0], list[tuple[int, ...]]()
        for v in domain[not domain.start :]:
            node, lists = graph.nodes[v], [list[tuple[int, ...]]() for _ in range(ratio[0])]
            for t in node.terms:
                period, crosses = graph.nodes[t.source].period, t.source not in domain
                lag, rest = divmod(t.delay, period)
                row = self._starts[t.source], self._masks[t.source], crosses, lag, t.weight, t.factor, t.shift
                for own in [lists[rest // math.gcd(period, node.period)]] if crosses else lists:
                    own.append(row)
            place = self._starts[v], self._masks[v], len(ends) - 1
            nodes.append(
                (*place, node.bias, 64 - node.accumulator_bits, node.shift, *(node.clamp or word_range(64)))
            )
            for own in lists:
                terms += own
                ends.append(len(terms))
        return (
            np.array(nodes, np.int64).reshape(-1, 8),
            np.array(ends),
            np.array(terms, np.int64).reshape(-1, 7),
        )

    def fill(self, values: list[int], last_inputs: Integers) -> None:
        """Starts again, with each node's ring full of its value, and the input's of a repeating pattern."""
        for v, value in enumerate(values):
            self._rings[self._starts[v] : self._starts[v + 1]] = value
        self._taken, length = self._graph.lead, self._starts[1]
        self._rings[:length] = np.roll(np.resize(last_inputs, length), self._taken)

    def run(self, x: Integers) -> tuple[Integers, int]:
        """The outputs that these samples complete, and how many of them saturated."""
        start, stop, clamped = self._taken, self._taken + len(x), 0
        self._rings[np.arange(start, stop) & self._masks[0]] = np.clip(x, *self._graph.input_range)
        self._taken = stop
        for table, ratio in zip(self._tables, [(1, 1), *self._ratios], strict=True):
            start, stop = samples_given([ratio], start), samples_given([ratio], stop)
            clamped = _evaluate(*table, self._rings, *ratio, start, stop)
        output = self._graph.outputs[0]
        return self._rings[self._starts[output] + (np.arange(start, stop) & self._masks[output])], clamped
