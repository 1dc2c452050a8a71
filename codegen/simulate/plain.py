"""The plain model: the definition in `graph`, written out in Python's unbounded integers.

It is slow, and it is the oracle for the fast simulator.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clocks import firsts
from ..graph import PDM_BITS, Condition, Node, Realization, Tuning


def wrap(value: int, bits: int) -> int:
    half = 1 << (bits - 1)
    return (value + half) % (2 * half) - half


def _finish(node: Node, total: int, shift: int) -> int:
    value = total >> shift if shift >= 0 else total << -shift
    return value if node.clamp is None else min(max(value, node.clamp[0]), node.clamp[1])


def _holds(test: Condition, value: int) -> bool:
    return (test.low is None or test.low <= value) and (test.high is None or value <= test.high)


def value_of(node: Node, read: Callable[[int, int], int], factor: Callable[[int], int]) -> int:
    """`read` gives a source at a delay, and `factor` a node that a term is `by`."""
    chosen = next(c for c in node.sums if all(_holds(t, read(t.source, t.delay)) for t in c.conditions))
    total = chosen.bias + sum(
        t.weight * ((factor(t.by) if t.by else t.factor) * read(t.source, t.delay) >> t.shift)
        for t in chosen.terms
    )
    return _finish(node, wrap(total, node.accumulator_bits), node.shift)


def set_parameters(tuning: Tuning, settings: Mapping[str, int]) -> dict[str, int]:
    """What a part's setters give. A setting that is left out is at its start."""
    values = [min(max(settings.get(each.name, each.start), each.low), each.high) for each in tuning.settings]
    lookups = {lookup.first: lookup for lookup in tuning.lookups}
    while len(values) < len(tuning.nodes):
        if not (lookup := lookups.get(len(values))):
            values.append(value_of(tuning.nodes[len(values)], lambda v, _: values[v], values.__getitem__))
            continue
        argument = min(max(values[lookup.argument], lookup.rows[0][0]), lookup.last)
        start, shift, *coefficients = max(row for row in lookup.rows if row[0] <= argument)
        t = ((argument - start << shift) - (1 << 31)) >> 32 - lookup.t_bits
        for position, coefficient in enumerate(coefficients):
            values.append(
                coefficient + (t * values.pop() >> lookup.t_bits if position % (lookup.degree + 1) else 0)
            )
    return {node.name: value for node, value in zip(tuning.nodes, values, strict=True) if node.is_parameter}


def pdm_samples(realization: Realization, byte: int) -> list[int]:
    """The eight samples of a byte, the earliest first."""
    places = range(PDM_BITS) if realization.lsb_first else reversed(range(PDM_BITS))
    return [1 if byte >> place & 1 else -1 for place in places]


def pdm_values(realization: Realization, data: NDArray[Any]) -> NDArray[np.int8]:
    """The same for many bytes."""
    table = np.array([pdm_samples(realization, byte) for byte in range(1 << PDM_BITS)], np.int8)
    return table[data.astype(np.uint8)].ravel()


def _filled(graph: Realization, known: Sequence[int], parameters: Mapping[str, int]) -> list[int]:
    """What each node's delay line holds, given the first few levels."""
    levels, nodes = list(known), graph.nodes
    for node in graph.levels[len(levels) - 1 :]:
        levels.append(
            value_of(node, lambda k, _: levels[k], lambda v: parameters.get(nodes[v].name, nodes[v].bias))
        )
    return [levels[0]] + [
        _finish(node, node.prime[0] * levels[node.level], node.prime[1]) for node in nodes[1:]
    ]


def primed_values(realization: Realization, x: int, parameters: Mapping[str, int] = {}) -> list[int]:
    """What each node's delay line holds after priming with `x`."""
    x = sum(pdm_samples(realization, x)) if realization.is_pdm else _finish(realization.nodes[0], x, 0)
    return _filled(realization, [x], parameters)


def preset_values(realization: Realization, y: int, parameters: Mapping[str, int] = {}) -> list[int]:
    """The same after NAME_preset."""
    preset = realization.preset
    assert preset is not None
    output = value_of(preset.output, lambda *_: y, int)
    values = _filled(realization, [*[0] * preset.level, output], parameters)
    values[preset.integral] = output << preset.shift
    return values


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
                line[0] = value_of(node, lambda source, delay: lines[source][delay], lambda by: lines[by][0])
                for cleared in node.clears if line[0] else ():
                    lines[cleared].extend([0] * len(lines[cleared]))
        rows += [[line[0] for line in lines]] * (tick >= start)
    return rows
