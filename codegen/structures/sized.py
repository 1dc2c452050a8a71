"""Builds a graph whose values have known sizes, and whose coefficients may be parameters."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..graph import Node, Realization, Section, Term, odd_part, signed_bits
from ..target import Target

ROOM = 1.02
"""For the roundings, over the sizes that are worked out before there is a graph."""


def binary_point(size: float, bits: int) -> int:
    """The most fraction bits with which a word holds this size."""
    return bits - 1 - math.frexp(size * ROOM or 2.0**-30)[1]


def shifted(source: int, delay: int, sign: int, right: int, label: str = "") -> Term:
    return Term(source, delay, sign << max(-right, 0), 1, min(max(right, 0), 63), label)


def constant_term(source: int, number: float, right: int, allowed: float, label: str = "") -> list[Term]:
    """The source times `number` / 2^right.

    It is exact if that moves `number` by no more than is `allowed`.
    """
    scaled, exponent = number * 2.0**-right, math.frexp(number)[1] - right
    for dropped in (max(exponent - 30, 0), exponent - 14, exponent - 30):
        mantissa = round(scaled * 2.0**-dropped)
        if abs(mantissa * 2.0**dropped - scaled) <= allowed * 2.0**-right:
            break
    if not mantissa or dropped < -63:
        return []
    mantissa, zeros = odd_part(mantissa)
    if (left := dropped + zeros) >= 0:
        return [Term(source, 0, mantissa << left, label=label)]
    return [Term(source, 0, *((mantissa, 1) if abs(mantissa) == 1 else (1, mantissa)), -left, label)]


class SizedGraph:
    """A node is declared, so that others can read its past, and later defined, which gives it its place."""

    def __init__(self, entry: Node, target: Target) -> None:
        self.nodes, self._order, self._target, self.section = [entry], [0], target, 0

    def declare(self, name: str, point: int, size: float) -> int:
        self.nodes.append(Node(name, point, max(signed_bits(math.ceil(size * ROOM * 2.0**point) + 2), 2)))
        return len(self.nodes) - 1

    def define(self, index: int, node: Node) -> int:
        self.nodes[index] = replace(node, section=self.section)
        self._order.append(index)
        return index

    def include(self, node: Node) -> int:
        self.nodes.append(node)
        return self.define(len(self.nodes) - 1, node)

    def summed(
        self, index: int, terms: Sequence[Term], width: int = 0, dropped: int = 0, nearest: bool = True
    ) -> int:
        """Defines a declared node. `terms` have `dropped` more fraction bits than it."""
        node = self.nodes[index]
        width, half = width or 32 << (node.bits + dropped > 32), (1 << max(dropped, 0) >> 1) * nearest
        return self.define(
            index, replace(node, terms=tuple(terms), accumulator_bits=width, bias=half, shift=dropped)
        )

    def add(
        self, name: str, point: int, size: float, terms: Sequence[Term], width: int = 0, dropped: int = 0
    ) -> int:
        return self.summed(self.declare(name, point, size), terms, width, dropped)

    def moved(self, source: int, point: int, delay: int = 0, sign: int = 1) -> Term:
        """The source as it is, in a sum with `point` fraction bits."""
        return shifted(source, delay, sign, self.nodes[source].fraction_bits - point)

    def times(self, source: int, by: int, point: int, width: int, delay: int = 0) -> Term:
        """The source times a parameter. In a short sum it is the top of a product, as the core gives that."""
        x, c, target = self.nodes[source], self.nodes[by], self._target
        right = x.fraction_bits + c.fraction_bits - point
        top = 16 if min(x.bits, c.bits) <= 16 and (target.dsp or not target.long_multiply) else 32
        if width == 32 and 0 < right < top and x.bits + c.bits > 32 and not (top == 32 and x.bits <= right):
            return Term(source, delay, 1 << top - right, 1, top, c.name, by)
        return replace(shifted(source, delay, 1, right, c.name), by=by)

    def place(self, index: int) -> int:
        return self._order.index(index)

    def graph(self, sample_bits: int, sections: tuple[Section, ...]) -> Realization:
        """Its result is the last node that was defined."""
        nodes = tuple(self.nodes[index].rewired(self.place) for index in self._order)
        return Realization(sample_bits, nodes, (len(nodes) - 1,), sections)
