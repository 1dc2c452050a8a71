"""The layout of a signal-flow diagram, for any Realization.

Each node is a column: a bus that sums upwards, and then its value, with its delay line hanging below.
Each product runs level, from a delay line to a bus, in the band of its delay. So a direct-form
section comes out as the textbooks draw it, and any other graph by the same rule.
"""

import re
from dataclasses import dataclass, field
from itertools import count, groupby, pairwise

from ..emit.prose import number_format
from ..graph import Node, Realization, Section, Term

_COLUMN, _BUS_TO_VALUE, _ROW, _DELAY, _TOP, _LEFT = 270, 124, 38, 30, 44, 64
_MOST_PRODUCTS = 14

Point = tuple[int, int]


@dataclass(frozen=True)
class Symbol:
    """`kind` is one of: sum, joint, gain, delay, round, value. A gain points along `direction`."""

    kind: str
    x: int
    y: int
    text: str = ""
    detail: str = ""
    direction: int = 1


@dataclass
class Diagram:
    section: Section
    wires: list[list[Point]] = field(default_factory=list)
    """Each ends in an arrow, at its last point."""
    lines: list[tuple[Point, Point]] = field(default_factory=list)
    symbols: list[Symbol] = field(default_factory=list)
    omitted: int = 0
    """How many products of long sums are not drawn."""
    width: int = 0
    height: int = 0


@dataclass(frozen=True)
class _Product:
    delay: int
    source: int
    reader: int
    gain: float
    label: str


def _factor(realization: Realization, term: Term) -> float:
    """A parameter is drawn at its start."""
    node = realization.nodes[term.by]
    return node.bias * 2.0**-node.fraction_bits if term.by else 1.0


def _products(realization: Realization, index: int) -> list[_Product]:
    """The parts of a split product are drawn as one."""
    node = realization.nodes[index]
    terms = sorted(node.terms, key=lambda term: (term.delay, term.source, term.by))
    found = []
    for (delay, source, by), group in groupby(terms, lambda term: (term.delay, term.source, term.by)):
        parts = list(group)
        gain = sum(realization.gain(node, term) * _factor(realization, term) for term in parts)
        label = re.sub(r"^a(?=\d)", "\u2212a", parts[0].label)  # Feedback is subtracted.
        found.append(_Product(delay, source, index, gain, label if gain or by else "low bits"))
    return found


def _rounding(node: Node) -> str:
    """Q where the node or one of its products drops bits, and sat where it saturates."""
    drops = node.shift > 0 or any(term.shift for term in node.terms)
    return " ".join(["Q"] * drops + ["sat"] * bool(node.clamp))


def _gain_symbol(product: _Product, x: int, y: int, direction: int) -> Symbol:
    value = f"{product.gain:.6g}".replace("-", "\u2212") if product.gain else ""
    return Symbol("gain", x, y, value, product.label, direction)


class _Placer:
    def __init__(self, realization: Realization, members: list[int], diagram: Diagram) -> None:
        self._realization, self._members, self._diagram = realization, members, diagram
        self._products = []
        for index in members:
            products = _products(realization, index)
            if len(products) > _MOST_PRODUCTS:
                diagram.omitted += len(products) - 7
                products = products[:5] + products[-2:]
            self._products += products
        inputs = sorted({product.source for product in self._products} - set(members))
        self._value = {index: _LEFT + 70 * k for k, index in enumerate(inputs)}
        start = max(self._value.values(), default=_LEFT)
        self._value |= {index: start + _COLUMN * k for k, index in enumerate(members, 1)}
        self._level = self._levels()

    def _bus(self, index: int) -> int:
        return self._value[index] - _BUS_TO_VALUE

    def _levels(self) -> dict[_Product, int]:
        """Products share a level unless they would overlap, or cross a column's head."""
        levels, y = {}, _TOP
        heads = [(self._bus(index), self._value[index]) for index in self._members]
        heads += [(x - 1, x + 1) for index, x in self._value.items() if index not in self._members]
        for delay in sorted({0, *(product.delay for product in self._products)}):
            y += _DELAY * bool(delay)
            taken: dict[int, list[tuple[int, int]]] = {0: []}
            band = [product for product in self._products if product.delay == delay]
            for product in sorted(band, key=lambda p: abs(self._value[p.source] - self._bus(p.reader))):
                left, right = sorted((self._value[product.source], self._bus(product.reader)))
                blocked = not delay and any(left <= low and high <= right for low, high in heads)
                row = next(
                    row
                    for row in count(int(blocked))
                    if all(right <= low or high <= left for low, high in taken.get(row, []))
                )
                taken.setdefault(row, []).append((left, right))
                levels[product] = y + _ROW * row
            y += _ROW * (max(taken) + 1)
        return levels

    def _draw_value(self, index: int) -> None:
        diagram, x, node = self._diagram, self._value[index], self._realization.nodes[index]
        diagram.symbols.append(Symbol("value", x, _TOP, node.name, number_format(node)))
        taps = sorted({(self._level[p], p.delay) for p in self._products if p.source == index})
        y = reached = 0
        for y, delay in taps:
            if delay > reached:
                top = min(level for p, level in self._level.items() if p.delay == delay)
                diagram.symbols.append(Symbol("delay", x, top - (_ROW + _DELAY) // 2, str(delay - reached)))
            reached = delay
            if _TOP < y < taps[-1][0]:
                diagram.symbols.append(Symbol("joint", x, y))
        diagram.lines.append(((x, _TOP), (x, max(y, _TOP))))

    def _draw_sum(self, index: int) -> None:
        diagram, bus = self._diagram, self._bus(index)
        products = sorted((p for p in self._products if p.reader == index), key=self._level.__getitem__)
        levels = [self._level[product] for product in products]
        # The lowest level only turns a corner, unless two products meet there.
        sums = sorted(set(levels[:-1]))
        for product, y in zip(products, levels, strict=True):
            start = self._value[product.source]
            direction = 1 if start < bus else -1
            if y in sums:
                diagram.wires.append([(start, y), (bus - 9 * direction, y)])
            else:
                diagram.lines.append(((start, y), (bus, y)))
            if product.gain != 1:
                diagram.symbols.append(_gain_symbol(product, bus - 64 * direction, y, direction))
        stops = sorted({_TOP, *levels})
        for upper, lower in pairwise(stops):
            if upper in sums:
                diagram.wires.append([(bus, lower), (bus, upper + 9)])
            else:
                diagram.lines.append(((bus, lower), (bus, upper)))
        diagram.symbols += [Symbol("sum", bus, y) for y in sums]
        diagram.wires.append([(bus, _TOP), (self._value[index] - 4, _TOP)])
        if rounding := _rounding(self._realization.nodes[index]):
            diagram.symbols.append(Symbol("round", bus + 56, _TOP, rounding))

    def draw(self) -> Diagram:
        for index in self._members:
            self._draw_sum(index)
        for index in self._value:
            self._draw_value(index)
        self._diagram.width = max(self._value.values()) + _LEFT
        self._diagram.height = max(self._level.values(), default=_TOP) + 26
        return self._diagram


def diagrams(realization: Realization) -> list[Diagram]:
    """One for each section that computes anything."""
    members: dict[int, list[int]] = {}
    for index, node in enumerate(realization.nodes[1:], 1):
        if node.terms or realization.is_plain:
            members.setdefault(node.section, []).append(index)
    return [
        _Placer(realization, indices, Diagram(realization.sections[section])).draw()
        for section, indices in members.items()
    ]
