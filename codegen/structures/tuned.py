"""The graph of a tuned section, whose equations are in design/tuned.py."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..analysis.parameter_ranges import Ranges
from ..analysis.tuned import SectionNodes, state_gain
from ..design.tuned import TunedSection
from ..graph import Node, Port, Realization, Section, Term, signed_bits
from ..target import Target
from .sized import ROOM, SizedGraph, binary_point, constant_term

FORMS = ("gain", "tuned_first_order", "tuned")
MOST_IN_A_BOTTOM_WORD = 30
_MOST_PORT_FRACTION_BITS = 31


class TunedArithmetic(NamedTuple):
    state_bits: int
    whole_operands: bool
    """Whether a product takes both words of a long value, and not only the top one."""
    output_bits: int

    def describe(self) -> str:
        return "64x32 products" if self.whole_operands else f"{self.state_bits}-bit states"


ARITHMETICS = (
    TunedArithmetic(32, False, 32),
    TunedArithmetic(64, False, 32),
    TunedArithmetic(64, False, 64),
    TunedArithmetic(64, True, 32),
    TunedArithmetic(64, True, 64),
)
"""The cheapest first."""


class Outlet(NamedTuple):
    """What a block's result must be. Each size is in units of full scale."""

    output_bits: int | None
    """None if another block follows."""
    reach: float
    """No fixed setting brings it further."""
    limits: tuple[float, float] | None = None

    def counts(self, point: int) -> tuple[int, int]:
        """Of its limits."""
        assert self.limits is not None
        low, high = (math.floor(end * 2.0**point) for end in self.limits)
        return low, max(high, low + 1)

    def result(self, name: str, size: float, point: int) -> Node:
        """A node with no terms yet, for a sum of this size and binary point."""
        if self.output_bits:
            full = 1 << self.output_bits - 1
            clamp = self.counts(self.output_bits - 1) if self.limits else (-full, full - 1)
            is_idle = not self.limits and size * ROOM < 1 and point >= self.output_bits - 1
            return Node("out", self.output_bits - 1, self.output_bits, clamp=None if is_idle else clamp)
        # To saturate takes an instruction, and is worth it where it frees a bit.
        ceiling = max(map(abs, self.limits)) if self.limits else 2.0 ** math.frexp(self.reach)[1]
        clamps = bool(self.limits) or size * ROOM > 2 * ceiling
        size = ceiling if clamps else size
        point = min(
            point, binary_point(size / (2 if clamps and not self.limits else 1), 32), _MOST_PORT_FRACTION_BITS
        )
        top = max(math.ceil(size * (1 if clamps else ROOM) * 2.0**point), 2)
        clamp = self.counts(point) if self.limits else (-top, top - 1)
        return Node(name, point, max(map(signed_bits, clamp)), clamp=clamp if clamps else None)


@dataclass(frozen=True)
class SectionTask:
    section: TunedSection
    tag: str
    parameters: Mapping[str, Node]
    """By name, each at its start."""
    ranges: Ranges
    entry: Node
    source: Port
    outlet: Outlet
    target: Target
    dc_error: float = 0.0
    """How far a constant gain may be moved."""


class _SectionBuilder:
    def __init__(self, task: SectionTask, arithmetic: TunedArithmetic) -> None:
        self._task, self._arithmetic, self.wiring = task, arithmetic, SizedGraph(task.entry, task.target)
        own, wiring = task.section.coefficients, self.wiring
        self._numbers = {role: each.number for role, each in own.items() if each.kind == "number"}
        self._by = {
            role: wiring.include(task.parameters[e.name])
            for role, e in own.items()
            if role not in self._numbers
        }
        self._largest = {role: abs(number) for role, number in self._numbers.items()}
        self._largest |= {role: max(map(abs, task.ranges[own[role].name])) for role in self._by}
        self._x = task.source.size
        self._state = self._x * state_gain(task.ranges, task.tag) * ROOM if task.section.order else 0.0
        self._short = binary_point((self._state + max(self._state, self._x)) * ROOM, 32)
        """The fraction bits of an operand's top word."""
        # Long states have as many more as the parameters, so that each product is added as it stands.
        points = [
            wiring.nodes[self._by[role]].fraction_bits
            for role in ("drive", "damp", "tan")
            if role in self._by
        ]
        more = min([*points, MOST_IN_A_BOTTOM_WORD if arithmetic.whole_operands else 32])
        self._long = self._short + max(more, 0) * (arithmetic.state_bits > 32)
        self._point = self._long if arithmetic.whole_operands else self._short
        self.band = self.low = self.change = 0

    def _operand(self, name: str, size: float, terms: list[Term], point: int, extra: int) -> list[int]:
        """A value to multiply: one word, or a top word and the `extra` bits below it."""
        wiring, name = self.wiring, name + self._task.tag
        whole = wiring.add(name, point, size, terms)
        if not extra:
            return [whole]
        top = wiring.include(Node(f"{name}_top", point - extra, 32, (Term(whole, 0, 1, 1, extra),)))
        rest = Term(whole, 0, 1), Term(top, 0, -1 << extra)
        return [top, wiring.include(Node(f"{name}_bottom", point, extra + 2, rest))]

    def _product(self, role: str, words: list[int], point: int, width: int, delay: int = 0) -> list[Term]:
        """A short sum takes the top word alone.

        The product with a bottom word is small, so one word holds it.
        """
        wiring = self.wiring
        if role not in self._by:
            return [
                term
                for each in words[:1]
                for term in constant_term(
                    each,
                    self._numbers.get(role, 0.0),
                    wiring.nodes[each].fraction_bits - point,
                    self._task.dc_error,
                )
            ]
        ways = zip(words[: 1 + (width > 32)], (width, 32), strict=False)
        return [wiring.times(each, self._by[role], point, own, delay) for each, own in ways]

    def states(self) -> list[int]:
        """The result is band[n] + band[n-1], for the output to mix in."""
        wiring, tag, size, width = self.wiring, self._task.tag, self._state, self._arithmetic.state_bits
        point, long, both = self._point, self._long, list[int]()

        def operand(name: str, size: float, *terms: Term) -> list[int]:
            return self._operand(name, size, list(terms), point, point - self._short)

        self.low = low = wiring.declare(f"low{tag}", long, size)
        gap = operand("gap", self._x + size, wiring.moved(0, point), wiring.moved(low, point, 1, -1))
        moving = self._product("drive", gap, long, width)
        if "tan" in self._by:
            self.band = band = wiring.declare(f"band{tag}", long, size)
            past = operand("past", size, wiring.moved(band, point, 1)) if width > 32 else []
            damping = self._product("damp", past or [band], long, width, int(not past))
            wiring.summed(band, [wiring.moved(band, long, 1), *moving, *damping], width)
            before = wiring.moved(past[0], point) if len(past) == 1 else wiring.moved(band, point, 1)
            both = operand("both", 2 * size, wiring.moved(band, point), before)
            moving = self._product("tan", both, long, width)
        wiring.summed(low, [wiring.moved(low, long, 1), *moving], width)
        wiring.nodes[low] = replace(wiring.nodes[low], prime=(1, self._task.source.fraction_bits - long))
        return both

    def _tilt(self, point: int, width: int, with_input: bool) -> list[Term]:
        """The terms of tilt (2 x[n] - low[n] - low[n-1]).

        A constant tilt may leave its x to the direct path.
        """
        wiring, lag = self.wiring, int(self._task.section.trapezoidal)
        if "tilt" in self._by:
            size = 2 * (self._x + self._state)
            extra, short = (
                (self._point - self._short) * (width > 32),
                min(binary_point(size * ROOM, 32), self._short),
            )
            terms = [
                wiring.moved(0, short + extra + 1),
                *(wiring.moved(self.low, short + extra, k, -1) for k in (0, lag)),
            ]
            return self._product(
                "tilt", self._operand("high", size, terms, short + extra, extra), point, width
            )
        if not (tilt := self._numbers.get("tilt")):
            return []
        sign, exponent = (-1 if tilt > 0 else 1), math.frexp(tilt)[1] - 1
        terms = [wiring.moved(self.low, point + exponent + 1 - lag, k, sign) for k in range(1 + lag)]
        return terms + [wiring.moved(0, point + exponent + 1, 0, -sign)] * with_input

    def _sum_point(self, size: float, both: list[int]) -> int:
        wiring, width = self.wiring, self._arithmetic.output_bits
        point = min(binary_point(size * ROOM**2, width - (width > 32)), self._task.source.fraction_bits + 62)
        if width == 32:  # The tops of its products then need no shift.
            return min(point, self._short + 2 * (not both)) if self.low else point
        if "mix" in self._by:  # Its product is then added as it stands.
            return min(
                point, max(sum(wiring.nodes[v].fraction_bits for v in (both[0], self._by["mix"])), point - 8)
            )
        return min(point, self._long) if self._long > 32 else point

    def output(self, both: list[int], dead_band: float | None) -> None:
        wiring, task, width, largest = self.wiring, self._task, self._arithmetic.output_bits, self._largest
        moving = 2 * largest.get("mix", 0) * self._state + 2 * largest.get("tilt", 0) * (
            self._x + self._state
        )
        size, merged = moving + largest.get("dc", 0) * self._x, dead_band is None and "dc" not in self._by
        if merged:
            self._numbers["dc"] = self._numbers.get("dc", 0.0) + 2 * self._numbers.get("tilt", 0.0)
            size = (
                self._state
                if "tilt" in self._numbers and not (self._numbers["dc"] or "mix" in self._by)
                else size
            )
        point = self._sum_point(size, both)
        terms = self._product("mix", both, point, width) + self._tilt(point, width, not merged)
        result = task.outlet.result(f"{'tuned' if self.low else 'scaled'}{task.tag}", size * ROOM, point)
        if dead_band is not None:
            own = min(-math.frexp(dead_band * 2 * ROOM)[1], result.fraction_bits, point - 1)
            self.change = wiring.add(f"change{task.tag}", own, moving * ROOM, terms, width, point - own)
            terms = [wiring.moved(self.change, point)]
        wiring.nodes.append(result)
        terms = [*self._product("dc", [0], point, width), *terms]
        wiring.summed(len(wiring.nodes) - 1, terms, width, point - result.fraction_bits)


def tuned_graph(
    task: SectionTask, arithmetic: TunedArithmetic, sample_bits: int, dead_band: float | None = None
) -> tuple[Realization, SectionNodes]:
    """With a `dead_band`, the part of the result that a constant leaves at 0 is rounded so coarsely that an
    error of this size is lost. A constant then ends in a constant."""
    builder = _SectionBuilder(task, arithmetic)
    builder.output(builder.states() if task.section.order else [], dead_band)
    wiring = builder.wiring
    nodes = SectionNodes(*map(wiring.place, (builder.band, builder.low, builder.change)))
    return wiring.graph(sample_bits, (Section(FORMS[task.section.order]),)), nodes
