"""Each node of a graph with parameters, multiplied out: a sum of signals and roundings, each times
parameters.

What is the same value cancels exactly, such as the rounding of a word's top half against its bottom half.
Every figure is in units of full scale.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..graph import Node
from .response import Floats


class Variable(NamedTuple):
    """node[n - delay]; or, with a `rounding`, an error of at most 1 that is made in that node."""

    node: int
    delay: int = 0
    rounding: str = ""


ONE = Variable(-1)
LAST_ROUNDING = "last"

Coefficient = dict[tuple[int, ...], float]
"""A sum of numbers, each times the values of some nodes."""
Expansion = dict[Variable, Coefficient]


def combined(*parts: tuple[Coefficient, float]) -> Coefficient:
    """The sum of coefficients, each times a number."""
    total: Coefficient = {}
    for coefficient, scale in parts:
        for by, number in coefficient.items():
            total[by] = total.get(by, 0.0) + number * scale
    return {by: number for by, number in total.items() if number}


def expansions(nodes: Sequence[Node], whole: Collection[int]) -> list[Expansion]:
    """Of each node's usual sum, before any clamp.

    Those that are `whole` are not multiplied out by their readers.
    """
    found: list[Expansion] = []
    for index, node in enumerate(nodes):
        lsb, own = 2.0 ** -(node.fraction_bits + node.shift), dict[Variable, Coefficient]()
        nearest = node.shift > 0 and node.bias == 1 << node.shift - 1
        for position, term in enumerate(node.terms):
            is_whole = term.delay or term.source in whole or not term.source
            source = {Variable(term.source, term.delay): {(): 1.0}} if is_whole else found[term.source]
            point = nodes[term.source].fraction_bits + (nodes[term.by].fraction_bits if term.by else 0)
            gain = term.weight * term.factor * lsb * 2.0 ** (point - term.shift)
            for variable, coefficient in source.items():
                times = {(*by, *[term.by] * bool(term.by)): number for by, number in coefficient.items()}
                own[variable] = combined((own.get(variable, {}), 1), (times, gain))
            if term.shift:
                own[Variable(index, 0, str(position))] = {(): term.weight * lsb}
        if node.bias and not nearest:
            own[ONE] = combined((own.get(ONE, {}), 1), ({(): lsb}, node.bias))
        if node.shift > 0:
            own[Variable(index, 0, LAST_ROUNDING)] = {(): 2.0 ** -(node.fraction_bits + nearest)}
        found.append({variable: coefficient for variable, coefficient in own.items() if coefficient})
    return found


def signals(expansion: Expansion) -> Expansion:
    return {variable: each for variable, each in expansion.items() if not variable.rounding}


def evaluated(coefficient: Coefficient, values: Mapping[int, ArrayLike]) -> Floats:
    products = (
        math.prod((np.asarray(values[v]) for v in by), start=np.array(n)) for by, n in coefficient.items()
    )
    return np.asarray(sum(products, np.array(0.0)), float)


def coefficients_at(
    coefficients: Mapping[str, Coefficient], nodes: Sequence[Node], parameters: Mapping[str, ArrayLike]
) -> dict[str, Floats]:
    """From the integers of the parameters, by their names."""
    own = ((v, node) for v, node in enumerate(nodes) if node.is_parameter)
    values = {v: np.asarray(parameters[node.name]) * 2.0**-node.fraction_bits for v, node in own}
    return {role: evaluated(each, values) for role, each in coefficients.items()}


def magnitude(coefficient: Coefficient, largest: Mapping[int, ArrayLike]) -> Floats:
    """No less than its size, if no node passes its `largest`."""
    return evaluated({by: abs(number) for by, number in coefficient.items()}, largest)


def rounding_error(
    expansion: Expansion, largest: Mapping[int, ArrayLike], but: Collection[Variable] = ()
) -> Floats:
    own = (each for variable, each in expansion.items() if variable.rounding and variable not in but)
    return np.asarray(sum((magnitude(each, largest) for each in own), np.array(0.0)), float)


def extent(expansion: Expansion, sizes: Mapping[int, float], largest: Mapping[int, ArrayLike]) -> float:
    """No less than its size, for signals within `sizes`."""
    own = (
        magnitude(each, largest) * (1 if s == ONE else sizes[s.node])
        for s, each in signals(expansion).items()
    )
    return float(sum(own, rounding_error(expansion, largest)))


def holds(node: Node, size: float) -> bool:
    """Whether its sum, and unless that is clamped its word, hold every value up to this size."""
    bits = node.accumulator_bits - node.shift
    return size * 2.0**node.fraction_bits + 1 < 2.0 ** ((bits if node.clamp else min(bits, node.bits)) - 1)
