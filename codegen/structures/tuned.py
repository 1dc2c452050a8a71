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
from .wiring import ROOM, Wiring, binary_point, constant_term, size_of

FORMS = ("gain", "tuned_first_order", "tuned")
_MOST_PORT_FRACTION_BITS = 31


class TunedArithmetic(NamedTuple):
    state_bits: int
    whole_operands: bool
    """Whether a product takes both words of a long value, and not only the top one."""
    output_bits: int

    def describe(self) -> str:
        return "64x32 products" if self.whole_operands else f"{self.state_bits}-bit states"


ARITHMETICS = tuple(
    TunedArithmetic(*each) for each in ((32, False, 32), (64, False, 32), (64, False, 64), (64, True, 64))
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
        self._task, self._arithmetic, self.wiring = task, arithmetic, Wiring(task.entry, task.target)
        own, wiring = task.section.coefficients, self.wiring
        self._numbers = {role: each.number for role, each in own.items() if each.kind == "number"}
        self._by = {
            role: wiring.include(task.parameters[e.name])
            for role, e in own.items()
            if role not in self._numbers
        }
        self._largest = {role: abs(number) for role, number in self._numbers.items()}
        self._largest |= {role: max(map(abs, task.ranges[own[role].name])) for role in self._by}
        self._x = size_of(task.source)
        self._state = self._x * state_gain(task.ranges, task.tag) if task.section.order else 0.0
        operand = (
            (self._x + self._state) * 2 if "tilt" in self._by else self._state + max(self._state, self._x)
        )
        self._point = binary_point(operand * ROOM, 63 if arithmetic.whole_operands else 32)
        self.band = self.low = self.change = 0

    def _operand(self, name: str, size: float, terms: list[Term]) -> list[int]:
        """A value to multiply, as its words."""
        wiring, point, name = self.wiring, self._point, name + self._task.tag
        whole = wiring.add(name, point, size, terms)
        if (extra := wiring.nodes[whole].bits - 32) <= 0:
            return [whole]
        top = wiring.include(Node(f"{name}_top", point - extra, 32, (Term(whole, 0, 1, 1, extra),)))
        rest = Term(whole, 0, 1), Term(top, 0, -1 << extra)
        return [top, wiring.include(Node(f"{name}_bottom", point, min(extra + 2, 32), rest))]

    def _product(self, role: str, words: list[int], point: int, width: int, delay: int = 0) -> list[Term]:
        if role in self._by:
            return [self.wiring.times(each, self._by[role], point, width, delay) for each in words]
        return [
            replace(term, delay=delay)
            for each in words
            for term in constant_term(
                each,
                self._numbers.get(role, 0.0),
                self.wiring.nodes[each].fraction_bits - point,
                self._task.dc_error,
            )
        ]

    def states(self) -> list[int]:
        """The result is band[n] + band[n-1], for the output to mix in."""
        wiring, tag, size, point, width = (
            self.wiring,
            self._task.tag,
            self._state,
            self._point,
            self._arithmetic.state_bits,
        )
        own = [
            wiring.nodes[self._by[role]].fraction_bits
            for role in ("drive", "damp", "tan")
            if role in self._by
        ]
        long = point + max(min(*own, 32), 0) * (width > 32 and not self._arithmetic.whole_operands)
        long = min(long, binary_point(size * ROOM, 63))
        self.low = low = wiring.declare(f"low{tag}", long, size * ROOM)
        gap = self._operand(
            "gap", (self._x + size) * ROOM, [wiring.moved(0, point), wiring.moved(low, point, 1, -1)]
        )
        moving, both = self._product("drive", gap, long, width), []
        if "tan" in self._by:
            self.band = band = wiring.declare(f"band{tag}", long, size * ROOM)
            before = self._operand("past", size * ROOM, [wiring.moved(band, point, 1)]) if width > 32 else []
            damping = self._product("damp", before or [band], long, width, not before)
            wiring.summed(band, [wiring.moved(band, long, 1), *moving, *damping], width)
            both = self._operand(
                "both", 2 * size * ROOM, [wiring.moved(band, point), wiring.moved(band, point, 1)]
            )
            moving = self._product("tan", both, long, width)
        wiring.summed(low, [wiring.moved(low, long, 1), *moving], width)
        wiring.nodes[low] = replace(wiring.nodes[low], prime=(1, self._task.source.fraction_bits - long))
        return both

    def output(self, both: list[int], dead_band: float | None) -> None:
        wiring, task, width, largest = self.wiring, self._task, self._arithmetic.output_bits, self._largest
        moving = 2 * largest.get("mix", 0) * self._state + 2 * largest.get("tilt", 0) * (
            self._x + self._state
        )
        size, lag = moving + largest.get("dc", 0) * self._x, int(task.section.trapezoidal)
        if self._numbers.get("dc") == 1 and self._numbers.get("tilt") == -0.5 and dead_band is None:
            size = self._state
        point = min(binary_point(size * ROOM**2, width - (width > 32)), task.source.fraction_bits + 62)
        if width > 32 and "mix" in self._by and len(both) == 1:  # Its product is then added as it stands.
            point = min(
                point, max(sum(wiring.nodes[v].fraction_bits for v in (both[0], self._by["mix"])), point - 8)
            )
        elif self.low and width == 32:  # The tops of its products then need no shift.
            point = min(point, self._point + 2 * (not both))
        terms, direct = self._product("mix", both, point, width), self._numbers.get("dc", 0.0)
        if "tilt" in self._by:
            tilting = [
                wiring.moved(0, self._point + 1),
                *(wiring.moved(self.low, self._point, k, -1) for k in (0, lag)),
            ]
            terms += self._product(
                "tilt", self._operand("high", 2 * (self._x + self._state) * ROOM, tilting), point, width
            )
        elif tilt := self._numbers.get("tilt", 0.0):
            sign, exponent = (-1 if tilt > 0 else 1), math.frexp(tilt)[1] - 1
            terms += [wiring.moved(self.low, point + exponent + 1 - lag, k, sign) for k in range(1 + lag)]
            if dead_band is None:
                direct += 2 * tilt
            else:
                terms.append(wiring.moved(0, point + exponent + 1, 0, -sign))
        result = task.outlet.result(
            f"tuned{task.tag}" if self.low else f"scaled{task.tag}", size * ROOM, point
        )
        if dead_band is not None:
            own = min(-math.frexp(dead_band * 2 * ROOM)[1], result.fraction_bits, point - 1)
            self.change = wiring.add(f"change{task.tag}", own, moving * ROOM, terms, width, point - own)
            terms = [wiring.moved(self.change, point)]
        self._numbers["dc"] = direct
        terms = [*self._product("dc", [0], point, width), *terms]
        wiring.nodes.append(result)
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
