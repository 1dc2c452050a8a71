"""The plain model: the definition in `graph`, written out in Python's unbounded integers.

It is slow, and it is the oracle for the fast simulator.
"""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clocks import firsts
from ..graph import PDM_BITS, Node, Realization


def wrap(value: int, bits: int) -> int:
    half = 1 << (bits - 1)
    return (value + half) % (2 * half) - half


def _finish(node: Node, total: int, shift: int) -> int:
    value = total >> shift if shift >= 0 else total << -shift
    return value if node.clamp is None else min(max(value, node.clamp[0]), node.clamp[1])


def pdm_samples(realization: Realization, byte: int) -> list[int]:
    """The eight samples of a byte, the earliest first."""
    places = range(PDM_BITS) if realization.lsb_first else reversed(range(PDM_BITS))
    return [1 if byte >> place & 1 else -1 for place in places]


def pdm_values(realization: Realization, data: NDArray[Any]) -> NDArray[np.int8]:
    """The same for many bytes."""
    table = np.array([pdm_samples(realization, byte) for byte in range(1 << PDM_BITS)], np.int8)
    return table[data.astype(np.uint8)].ravel()


def primed_values(realization: Realization, x: int) -> list[int]:
    """What each node's delay line holds after priming with `x`."""
    x = sum(pdm_samples(realization, x)) if realization.is_pdm else _finish(realization.nodes[0], x, 0)
    return [x] + [_finish(node, node.prime[0] * x, node.prime[1]) for node in realization.nodes[1:]]


def trace(realization: Realization, samples: Iterable[int], primed_with: int = 0) -> list[list[int]]:
    """The value of every node at every tick, from the first input sample on. Those of PDM are +1 and -1."""
    nodes, first = realization.nodes, firsts(realization)
    primed = primed_values(realization, primed_with) if primed_with else [0] * len(nodes)
    before = pdm_samples(realization, primed_with) if realization.is_pdm and primed_with else primed[:1]
    lines = [deque([0] * (depth + 1), maxlen=depth + 1) for depth in realization.depths]
    inputs, start, rows = list(samples), first[0] * nodes[0].period, []
    for tick in range(start - max(realization.depths), start + len(inputs) * nodes[0].period):
        for line in lines:
            line.appendleft(0)
        for v, (node, line) in enumerate(zip(nodes, lines, strict=True)):
            n, between = tick // node.period - first[v], tick % node.period
            if between:
                continue
            if n < 0:
                line[0] = primed[v] if v else before[n % len(before)]
            elif not v:
                line[0] = _finish(node, int(inputs[n]), 0)
            else:
                total = node.bias
                for term in node.terms:
                    total += term.weight * ((term.factor * lines[term.source][term.delay]) >> term.shift)
                line[0] = _finish(node, wrap(total, node.accumulator_bits), node.shift)
        rows += [[line[0] for line in lines]] * (tick >= start)
    return rows
