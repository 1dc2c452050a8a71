"""The fast simulator's two numba loops: one that reads any graph, one written out for a given graph.

All delay lines lie end to end in one ring, whose origin moves back by one for each sample. So
node v, d samples ago, is at (origin + start[v] + d) modulo the ring's length, and nothing is shifted.
Both loops work in wrapping 64-bit integers and return how many output samples they clamped.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate

import numba
import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from ..graph import Realization, word_range

Integers = NDArray[np.int64]
Evaluator = Callable[[Integers, int, Integers, Integers], int]

WORD = 1 << 31
"""A total past this saturates whatever its limits, so it is cut to this before a shift to the left."""
_LONGEST_LINE_IN_LOCALS = 8


def line_starts(realization: Realization) -> list[int]:
    """Where each node's line starts in the ring, and last, where they all end."""
    return list(accumulate((depth + 1 for depth in realization.depths), initial=0))


def tables(realization: Realization) -> tuple[Integers, Integers]:
    """The graph as the rows of nodes and of terms that `evaluate` reads."""
    starts = line_starts(realization)
    nodes, terms = [], list[tuple[int, ...]]()
    for index, node in enumerate(realization.nodes):
        terms += [(starts[t.source] + t.delay, t.weight, t.factor, t.shift) for t in node.terms]
        output = realization.outputs.index(index) if index in realization.outputs else -1
        limits = node.clamp or word_range(64)
        nodes.append(
            (starts[index], len(terms), node.bias, 64 - node.accumulator_bits, node.shift, *limits, output)
        )
    return np.array(nodes, np.int64), np.array(terms, np.int64).reshape(-1, 4)


@compiled
def evaluate(nodes: Integers, terms: Integers, ring: Integers, origin: int, x: Integers, y: Integers) -> int:
    mask = len(ring) - 1
    clamped = 0
    for n in range(len(x)):
        origin -= 1
        ring[origin & mask] = min(max(x[n], nodes[0, 5]), nodes[0, 6])
        for v in range(1, len(nodes)):
            total = nodes[v, 2]
            for t in range(nodes[v - 1, 1], nodes[v, 1]):
                total += terms[t, 1] * ((terms[t, 2] * ring[(origin + terms[t, 0]) & mask]) >> terms[t, 3])
            total = (total << nodes[v, 3]) >> nodes[v, 3]
            shift, low, high = nodes[v, 4], nodes[v, 5], nodes[v, 6]
            total = total >> shift if shift >= 0 else min(max(total, -WORD), WORD - 1) << -shift
            value = min(max(total, low), high)
            ring[(origin + nodes[v, 0]) & mask] = value
            if nodes[v, 7] >= 0:
                y[nodes[v, 7], n] = value
                clamped += value != total
    return clamped


@lru_cache(maxsize=16)
def specialised(realization: Realization) -> Evaluator:
    """A loop for this graph alone: several times faster, after about a second to compile."""
    starts, depths = line_starts(realization), realization.depths
    in_locals = [depth <= _LONGEST_LINE_IN_LOCALS for depth in depths]
    kept = [(v, d) for v, depth in enumerate(depths) if in_locals[v] for d in range(depth, 0, -1)]

    def slot(v: int, delay: int) -> str:
        return f"ring[(origin + {starts[v] + delay}) & mask]"

    def read(v: int, delay: int) -> str:
        return f"v{v}_{delay}" if in_locals[v] or delay == 0 else slot(v, delay)

    body = ["origin -= 1"]
    for v, node in enumerate(realization.nodes):
        body.append(f"total = {node.bias:d}" if v else "total = x[n]")
        for t in node.terms:
            body.append(
                f"total += {t.weight:d} * (({t.factor:d} * {read(t.source, t.delay)}) >> {t.shift:d})"
            )
        limited = "min(max(total, {:d}), {:d})".format(*node.clamp) if node.clamp else "total"
        if node.accumulator_bits == 32:
            body.append("total = (total << 32) >> 32")
        raised = f"total = min(max(total, {-WORD:d}), {WORD - 1:d}) << {-node.shift:d}"
        body.append(f"total >>= {node.shift:d}" if node.shift >= 0 else raised)
        body.append(f"v{v}_0 = {limited}")
        if not in_locals[v]:
            body.append(f"{slot(v, 0)} = v{v}_0")
        if v in realization.outputs:
            body += [f"y[{realization.outputs.index(v)}, n] = v{v}_0", f"clamped += v{v}_0 != total"]
    body += [f"v{v}_{d} = v{v}_{d - 1}" for v, d in kept]
    source = [
        "mask = len(ring) - 1",
        "clamped = 0",
        *(f"v{v}_{d} = {slot(v, d - 1)}" for v, d in kept),
        "for n in range(len(x)):",
        *(f"    {line}" for line in body),
        *(f"{slot(v, d - 1)} = v{v}_{d}" for v, d in kept),
        "return clamped",
    ]
    namespace: dict[str, Evaluator] = {}
    # Only integers from the graph enter this text.
    exec("\n    ".join(["def loop(ring, origin, x, y):", *source]), namespace)
    loop: Evaluator = numba.njit(nogil=True)(namespace["loop"])
    return loop
