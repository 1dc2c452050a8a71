"""The rates inside a graph: which nodes run together, when each first runs, and each output phase alone."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

from .graph import Node, Realization, Term

Ratio = tuple[int, int]
"""(up, down): `up` samples come out for each `down` that go in."""


def _ratio(source: Node, reader: Node) -> Ratio:
    shared = math.gcd(source.period, reader.period)
    return source.period // shared, reader.period // shared


def ratio(graph: Realization) -> Ratio:
    return _ratio(graph.nodes[0], graph.nodes[graph.outputs[0]])


def domains(graph: Realization) -> list[range]:
    """The runs of nodes that share a rate. Each reads only itself and the one before it."""
    runs = [list(run) for _, run in groupby(range(len(graph.nodes)), lambda v: graph.nodes[v].period)]
    return [range(run[0], run[-1] + 1) for run in runs]


def changes(graph: Realization) -> list[Ratio]:
    """From each domain to the next."""
    return [_ratio(graph.nodes[a.start], graph.nodes[b.start]) for a, b in pairwise(domains(graph))]


def samples_given(ratios: Iterable[Ratio], taken: int) -> int:
    """By the first `taken` inputs. A sample is made as soon as all that it reads is there."""
    for up, down in ratios:
        taken = -(-taken * up // down)
    return taken


def stretches(ratios: Iterable[Ratio]) -> tuple[int, list[int], int]:
    """On the slowest clock that all share: the ticks of an input, of each filter's step, and of an output."""
    period, own = Fraction(1), list[Fraction]()
    for up, down in ratios:
        own.append(period / up)
        period = own[-1] * down
    ticks = math.lcm(*(each.denominator for each in own))
    return ticks, [int(each * ticks) for each in own], int(period * ticks)


def most_output(graph: Realization, n: int) -> int:
    """That one call on n samples, or on n bytes of PDM, can give."""
    return samples_given(changes(graph), n * graph.samples_per_input)


def ceilings(graph: Realization) -> list[Ratio]:
    """The same as few steps n = ceil(n up / down).

    Two merge unless the first rounds, and the second scales that up.
    """
    steps = [(graph.samples_per_input, 1)]
    for up, down in changes(graph):
        if steps[-1][1] == 1 or up == 1:
            before = steps.pop()
            up, down = Fraction(up * before[0], down * before[1]).as_integer_ratio()
        steps.append((up, down))
    return steps


def output_count(graph: Realization, n: int) -> int:
    """That the first n samples, or bytes of PDM, give."""
    ratios, taken = changes(graph), n * graph.samples_per_input
    return samples_given(ratios, graph.lead + taken) - samples_given(ratios, graph.lead)


def firsts(graph: Realization) -> list[int]:
    """The number of each node's first sample. Those before it are what the node was primed with."""
    ratios = changes(graph)
    return [samples_given(ratios[:k], graph.lead) for k, domain in enumerate(domains(graph)) for _ in domain]


def cycle_length(graph: Realization) -> int:
    """The fewest input samples that bring every node back to its first phase."""
    return math.lcm(*(node.period for node in graph.nodes)) // graph.nodes[0].period


def works_in_place(graph: Realization) -> bool:
    """Whether `in` may equal `out`: the types match, and the outputs never run ahead of the inputs."""
    up, down = ratio(graph)
    return graph.sample_bits == graph.output_bits and up <= down and most_output(graph, 1) == 1


def retimed(node: Node, times: int, over: int = 1) -> Node:
    """On a clock that is `times` / `over` as fast."""
    if times == over:
        return node
    return replace(node.rewired(int, lambda delay: delay * times // over), period=node.period * times // over)


def phase_graphs(graph: Realization) -> Iterator[Realization]:
    """For a block: a graph at one rate, that of its input, for each place of an output between two inputs.

    Every value that the block takes is one that some of these take, so what is proven of them all holds for
    it.
    """
    up = graph.nodes[0].period
    if not any(node.period > 1 for node in graph.nodes):
        yield graph
        return
    # The terms that read a sample, and not a zero between two, are sorted by phase in one pass.
    terms: list[list[list[Term]]] = [[[] for _ in graph.nodes] for _ in range(up)]
    for index, node in enumerate(graph.nodes):
        for term in node.terms:
            crosses = graph.nodes[term.source].period != node.period
            for phase in [term.delay % up] if crosses else range(up):
                terms[phase][index].append(replace(term, delay=term.delay // up))
    for own in terms:
        nodes = (
            replace(node, terms=tuple(each), period=1) for node, each in zip(graph.nodes, own, strict=True)
        )
        yield replace(graph, nodes=tuple(nodes), lead=0)


def at_rates(graph: Realization, change: Ratio, last_before: int = 0) -> Realization:
    """A graph on the common clock, as a stage: the nodes up to `last_before` run at the rate of its input."""
    nodes = (replace(node, period=change[index > last_before]) for index, node in enumerate(graph.nodes))
    return replace(graph, nodes=tuple(nodes))
