"""The fast simulator's loop for any graph but a plain one at one rate: a domain and a chunk at a time.

Each node has a ring of its own samples, and sample m is at m modulo the ring's length. A node that reads
another rate has a list of terms for each phase, from which the zeros between samples are left out. So has
each of its cases. The rings of parameters are filled beforehand.
"""

import math
from collections.abc import Mapping

import numpy as np

from ..clocks import changes, domains, samples_given
from ..compiled import compiled
from ..graph import Case, Node, Realization, word_range
from .loops import WORD, Integers

_CHUNK = 1 << 14
_Tables = tuple[Integers, Integers, Integers, Integers, Integers, Integers]


@compiled
def _evaluate(
    nodes: Integers,
    phases: Integers,
    terms: Integers,
    cases: Integers,
    tests: Integers,
    cleared: Integers,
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
            case = nodes[v, 2]
            while True:  # The last case has no conditions.
                holds = True
                for t in range(cases[case, 0], cases[case, 1]):
                    tested = rings[tests[t, 0] + ((m - tests[t, 2]) & tests[t, 1])]
                    holds = holds and tests[t, 3] <= tested <= tests[t, 4]
                if holds:
                    break
                case += 1
            total, row = cases[case, 3], cases[case, 2] + phase
            for t in range(phases[row], phases[row + 1]):
                at = ((newest if terms[t, 2] else m) - terms[t, 3]) & terms[t, 1]
                factor = rings[terms[t, 7] + (m & terms[t, 8])] if terms[t, 8] else terms[t, 5]
                total += terms[t, 4] * ((factor * rings[terms[t, 0] + at]) >> terms[t, 6])
            total = (total << nodes[v, 3]) >> nodes[v, 3]
            shift, low, high = nodes[v, 4], nodes[v, 5], nodes[v, 6]
            total = total >> shift if shift >= 0 else min(max(total, -WORD), WORD - 1) << -shift
            value = min(max(total, low), high)
            if value:
                for t in range(nodes[v, 7], nodes[v, 8]):
                    rings[cleared[t, 0] + ((m - cleared[t, 2]) & cleared[t, 1])] = 0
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

    def _place(self, v: int) -> tuple[int, int]:
        return self._starts[v], self._masks[v]

    def _phases(self, node: Node, case: Case, domain: range, up: int) -> list[list[tuple[int, ...]]]:
        lists = [list[tuple[int, ...]]() for _ in range(up)]
        for t in case.terms:
            period, crosses = self._graph.nodes[t.source].period, t.source not in domain
            (lag, rest), by = divmod(t.delay, period), self._place(t.by) if t.by else (0, 0)
            for own in [lists[rest // math.gcd(period, node.period)]] if crosses else lists:
                own.append((*self._place(t.source), crosses, lag, t.weight, t.factor, t.shift, *by))
        return lists

    def _table(self, domain: range, ratio: tuple[int, int]) -> _Tables:
        graph, ends, (least, most) = self._graph, [0], word_range(64)
        nodes, terms, cases, tests, cleared = (list[tuple[int, ...]]() for _ in range(5))
        for v in domain[not domain.start :]:
            if (node := graph.nodes[v]).is_parameter:
                continue
            lines = [
                (*self._place(u), k + 1) for u in node.clears for k in range(graph.depths[u] // node.period)
            ]
            finish = 64 - node.accumulator_bits, node.shift, *(node.clamp or (least, most))
            nodes.append((*self._place(v), len(cases), *finish, len(cleared), len(cleared) + len(lines)))
            cleared += lines
            for case in node.sums:
                cases.append((len(tests), len(tests) + len(case.conditions), len(ends) - 1, case.bias))
                for t in case.conditions:
                    limits = least if t.low is None else t.low, most if t.high is None else t.high
                    tests.append((*self._place(t.source), t.delay // node.period, *limits))
                for own in self._phases(node, case, domain, ratio[0]):
                    terms += own
                    ends.append(len(terms))

        def table(rows: list[tuple[int, ...]], width: int) -> Integers:
            return np.array(rows, np.int64).reshape(-1, width)

        return (
            table(nodes, 9),
            np.array(ends),
            table(terms, 9),
            table(cases, 4),
            table(tests, 5),
            table(cleared, 3),
        )

    def fill(self, values: list[int], last_inputs: Integers) -> None:
        """Starts again, with each node's ring full of its value, and the input's of a repeating pattern."""
        for v, value in enumerate(values):
            self._rings[self._starts[v] : self._starts[v + 1]] = value
        self._taken, length = self._graph.lead, self._starts[1]
        self._rings[:length] = np.roll(np.resize(last_inputs, length), self._taken)

    def run(self, x: Integers, parameters: Mapping[int, Integers] = {}) -> tuple[Integers, int]:
        """The outputs that these samples complete, and how many of them saturated.

        `parameters` has the values of those nodes: one for all the samples, or one for each.
        """
        start, stop, clamped = self._taken, self._taken + len(x), 0
        self._rings[np.arange(start, stop) & self._masks[0]] = np.clip(x, *self._graph.input_range)
        self._taken = stop
        causes = np.arange(len(x))  # For each sample of a domain, the input that completes it.
        for domain, table, ratio in zip(self._domains, self._tables, [(1, 1), *self._ratios], strict=True):
            before, start, stop = start, samples_given([ratio], start), samples_given([ratio], stop)
            if parameters:
                made = np.arange(start, stop)
                causes = causes[made * ratio[1] // ratio[0] - before]
                for v, values in parameters.items():
                    if v in domain:
                        own = values[causes] if len(values) > 1 else values[0]
                        self._rings[self._starts[v] + (made & self._masks[v])] = own
            clamped = _evaluate(*table, self._rings, *ratio, start, stop)
        output = self._graph.outputs[0]
        return self._rings[self._starts[output] + (np.arange(start, stop) & self._masks[output])], clamped
