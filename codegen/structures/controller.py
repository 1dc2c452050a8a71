"""The graph of a controller, whose equations are in analysis/controllers.py."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..analysis.contraction import Span
from ..analysis.controllers import (
    ControllerNodes,
    Hold,
    MemoryProof,
    integral_cases,
    integral_size,
    is_simple_pi,
    rounded_port,
)
from ..analysis.parameter_ranges import Ranges
from ..analysis.steady import with_priming
from ..design.formulas import Formula
from ..graph import Case, Condition, Node, Port, Realization, Section, Term, odd_part, signed_bits
from ..target import Target
from .sized import ROOM, SizedGraph, binary_point, constant_term
from .tuned import Outlet


class Windup(NamedTuple):
    """What is done to the memory while the level is past a limit. Each figure is in units of full scale."""

    sign: int = 1
    """Of the errors that push the level up."""
    fed: Span | None = None
    """At the lower and at the upper limit, it is fed no more than this."""
    through: float = 0.0
    """Its direct path, by which the output still sees the error that it is not fed."""
    restart: float | None = None
    """An error that pulls the other way, by at least this, clears it."""


def addends(coefficient: Formula) -> list[tuple[Formula, float]]:
    """A coefficient is a sum of numbers and parameters, each times a power of two."""
    if coefficient.kind == "sum":
        return [each for arg in coefficient.args for each in addends(arg)]
    return [
        (coefficient.args[0], coefficient.args[1].number)
        if coefficient.kind == "product"
        else (coefficient, 1.0)
    ]


class ControllerArithmetic(NamedTuple):
    integral_point: int
    level_point: int
    """Of the sum."""
    level_bits: int
    nearest: bool

    def describe(self) -> str:
        return f"{self.level_bits}-bit sums"


@dataclass(frozen=True)
class ControllerTask:
    coefficients: Mapping[str, Formula]
    """direct, share and scale"""
    tag: str
    parameters: Mapping[str, Node]
    ranges: Ranges
    entry: Node
    source: Port
    error_point: int
    """If this is less than the source's, the error is rounded, so that what comes before can end at 0."""
    outlet: Outlet
    result_point: int
    anti_windup: bool
    memory: tuple[Realization, MemoryProof] | None
    windup: Windup
    allowed: Mapping[str, float]
    """How far direct and scale may be moved."""
    sample_bits: int
    target: Target

    def span(self, role: str) -> Span:
        spans = [
            self.ranges[each.name] if each.kind == "parameter" else (each.number,) * 2
            for each, _ in addends(self.coefficients[role])
        ]
        low, high = np.dot([scale for _, scale in addends(self.coefficients[role])], spans)
        return float(low), float(high)

    def largest(self, role: str) -> float:
        return max(map(abs, self.span(role)))

    @property
    def integrates(self) -> bool:
        return not self.coefficients["share"].is_zero

    @property
    def limits(self) -> Span:
        assert self.outlet.limits is not None
        return self.outlet.limits

    @property
    def hold(self) -> Hold:
        if not self.anti_windup:
            return Hold.AT_ITS_END
        direct = tuple(each / ROOM for each in self.span("direct"))
        simple = not self.memory and is_simple_pi((direct[0], direct[1]), self.span("share"), self.limits)
        opposed = self.memory or direct[0] * self.span("share")[0] < 0
        if self.integrates and self.windup.restart is not None and opposed:
            return Hold.AHEAD
        return Hold.PAST_A_LIMIT if simple else Hold.PUSHING_FURTHER

    @property
    def remembered(self) -> float:
        return self.largest("scale") * self.memory[1].size * ROOM if self.memory else 0.0

    @property
    def integral_size(self) -> float:
        limit, x = max(map(abs, self.limits)) + 2.0 ** (2 - self.result_point), self.source.size * ROOM
        if self.hold == Hold.PAST_A_LIMIT or not self.integrates:
            return limit * self.integrates
        return integral_size(self.hold, limit, x, self.span("direct"), self.span("share"), self.remembered)

    @property
    def level_size(self) -> float:
        direct = self.largest("direct") + 2 * abs(self.windup.through)
        return (self.integral_size + direct * self.source.size + self.remembered) * ROOM

    def integral_points(self) -> list[int]:
        """Those worth trying: in one word, and then in two."""
        short, long = (binary_point(self.integral_size * ROOM, bits) for bits in (32, 63))
        # With nothing to spare, the integral of a PI can fill its word.
        full = 31 - math.ceil(math.log2(max(-self.limits[0], self.limits[1] + 2.0**-self.result_point)))
        exponent = math.frexp(self.largest("share"))[1]
        by_share = [self.error_point - exponent + bits for bits in (14, 30)]
        points = [full] * (self.hold == Hold.PAST_A_LIMIT) + [
            short,
            *(self.result_point + k for k in (16, 8)),
        ]
        points = [each for each in points if self.result_point <= each <= max(points[0], short)]
        return list(dict.fromkeys([*points, *(max(min(each, long), self.result_point) for each in by_share)]))

    def arithmetics(self, integral_point: int) -> Iterator[ControllerArithmetic]:
        """A shift by whole bytes is cheap on an 8-bit core, and none at all on any."""
        short, long = (binary_point(self.level_size, bits) for bits in (32, 63))
        for point in dict.fromkeys((short, integral_point, self.result_point + 16, self.result_point + 8)):
            if self.result_point <= point <= short:
                yield from (ControllerArithmetic(integral_point, point, 32, each) for each in (True, False))
        natural = max(integral_point if self.integrates else self.error_point + 24, self.result_point + 4)
        for point in dict.fromkeys((min(long, natural), min(long, self.result_point + 32))):
            if point >= self.result_point:
                yield ControllerArithmetic(integral_point, point, 64, True)


class _ControllerBuilder:
    def __init__(self, task: ControllerTask, arithmetic: ControllerArithmetic) -> None:
        self._task, self._arithmetic, self.wiring = task, arithmetic, SizedGraph(task.entry, task.target)
        self._port, self._limits = (
            rounded_port(task.source, task.error_point),
            task.outlet.counts(task.result_point),
        )
        self.level = self.wiring.declare(f"level{task.tag}", task.result_point, task.level_size)
        # At rest, the last level must count as within the limits. If 0 is not, its distance from one is kept.
        self._offset = min(max(0, self._limits[0]), self._limits[1])
        self._last = self.level
        if self._offset and (
            task.hold == Hold.AHEAD or (task.memory and (task.windup.restart or task.windup.fed))
        ):
            self._last = self.wiring.declare(f"shifted{task.tag}", task.result_point, task.level_size + 1)
        self.sections = [Section("windup")]
        self.error = self.memory = self.settled = self.kept = self.ahead = self.integral = 0
        self._parameters: dict[str, int] = {}
        if dropped := task.source.fraction_bits - task.error_point:
            self.error = self.wiring.add(
                f"error{task.tag}", task.error_point, self._port.size, [Term(0, 0, 1)], 0, dropped
            )
        self.fed = self.error

    def _past_limits(self, side: int, value: int) -> tuple[Condition, Condition]:
        """The last level was past the limit on one `side`, and the error is at `value` or on that side of
        it."""
        return (
            Condition(self._last, 1, *(self._limits[side > 0] - self._offset + side, None)[::side]),
            Condition(self.error, 0, *(value, None)[:: side * self._task.windup.sign]),
        )

    def _turned(self, side: int) -> tuple[Condition, Condition]:
        """The last level was past the limit on one `side`, and the error pulls the other way."""
        windup = self._task.windup
        least = max(round((windup.restart or 0) * 2.0**self._port.fraction_bits), 1)
        beyond, pushing = self._past_limits(side, -side * windup.sign * least)
        return beyond, replace(pushing, low=pushing.high, high=pushing.low)

    def _keep(self) -> None:
        wiring, integral, cases = self.wiring, self.wiring.nodes[self.integral], []
        for side in (1, -1):
            limit = self._limits[side > 0] << integral.fraction_bits - self._task.result_point
            outside = Condition(self.integral, 1, *(limit + side, None)[::side])
            cases.append(Case((*self._turned(side), outside), (), limit, "limit"))
        node = replace(
            integral, name=f"kept{self._task.tag}", terms=(Term(self.integral, 1, 1),), cases=tuple(cases)
        )
        self.kept = wiring.include(replace(node, accumulator_bits=32 << (node.bits > 32)))

    def _anti_windup(self) -> int:
        """The result is the node that clears the memory, if there is one."""
        wiring, task, windup, port = self.wiring, self._task, self._task.windup, self._port
        restart, cases = 0, list[Case]()
        if windup.restart is not None:
            cases = [Case(self._turned(side), (), 1, "restart") for side in (1, -1)]
        if cases:
            restart = wiring.include(Node(f"restart{task.tag}", 0, 2, cases=tuple(cases)))
        cases = []
        for side, most in zip((-1, 1), windup.fed or (), strict=False):
            if port.low <= (count := round(most * 2.0**port.fraction_bits)) <= port.high:
                cases.append(Case(self._past_limits(side, count), (), count, "held back"))
        if restart or cases:
            copy = (Term(self.error, 0, 1),)
            self.fed = wiring.include(
                Node(f"fed{task.tag}", port.fraction_bits, port.bits, copy, cases=tuple(cases))
            )
        return restart

    def remember(self, graph: Realization, proof: MemoryProof) -> None:
        wiring, task, restart = self.wiring, self._task, self._anti_windup()
        first = len(wiring.nodes) - 1
        for node in graph.nodes[1:]:
            wiring.section = len(self.sections) + node.section
            name = node.name if node.is_parameter or not graph.is_plain else f"memory{task.tag}_{node.name}"
            self.memory = wiring.include(
                replace(node.rewired(lambda v: v + first if v else self.fed), name=name)
            )
        self.sections += graph.sections
        if restart:
            lines = tuple(v + first if v else self.fed for v, depth in enumerate(graph.depths) if depth)
            wiring.nodes[restart] = replace(wiring.nodes[restart], clears=lines)
        wiring.section, point = len(self.sections), graph.nodes[-1].fraction_bits
        if task.integrates:
            own = min(-math.frexp(2 * proof.error * ROOM**4)[1], point - 1)
            self.settled = wiring.add(
                f"settled{task.tag}", own, proof.size + 2.0**-own, [Term(self.memory, 0, 1)], 0, point - own
            )

    def _product(self, role: str, source: int, point: int, width: int, allowed: float) -> list[Term]:
        wiring, terms = self.wiring, list[Term]()
        for formula, scale in addends(self._task.coefficients[role]):
            if formula.kind == "number":
                terms += constant_term(
                    source, formula.number, wiring.nodes[source].fraction_bits - point, allowed, role
                )
                continue
            if formula.name not in self._parameters:
                self._parameters[formula.name] = wiring.include(self._task.parameters[formula.name])
            terms.append(
                wiring.times(source, self._parameters[formula.name], point + round(math.log2(scale)), width)
            )
        return terms

    def _integrate(self) -> None:
        wiring, task, point, node = (
            self.wiring,
            self._task,
            self._arithmetic.integral_point,
            self.wiring.nodes[self.integral],
        )
        width, (least, most) = 32 << (node.bits > 32), task.span("share")
        step, push = (
            self._product("share", self.error, point, width, math.inf),
            (self.error, 1 if least >= 0 else -1),
        )
        if (
            width > 32 and step and not (step[0].by or task.target.long_multiply)
        ):  # A short product, then a long sum.
            mantissa, zeros = odd_part(step[0].weight)
            if signed_bits(mantissa) + wiring.nodes[self.error].bits <= 32:
                step = [replace(step[0], weight=1 << zeros, factor=mantissa)]
        if least < 0 < most:
            push = (
                wiring.add(f"increment{task.tag}", point, task.largest("share") * self._port.size, step),
                1,
            )
            step = [Term(push[0], 0, 1)]
        if task.hold == Hold.AHEAD:
            back = constant_term(
                self.error, -least, task.error_point - task.result_point, abs(least) / 64, "share"
            )
            size = task.level_size + 2 * abs(least) * self._port.size
            self.ahead = wiring.add(
                f"ahead{task.tag}", task.result_point, size, [Term(self.level, 0, 1), *back]
            )
        wiring.summed(
            self.integral, [wiring.moved(self.kept or self.integral, point, int(not self.kept)), *step], width
        )
        end = int((task.integral_size - task.largest("share") * self._port.size * ROOM) * 2.0**point)
        at = ControllerNodes(0, 0, 0, 0, self.kept, self.level, self.ahead, self.integral, task.hold)
        cases = integral_cases(task.hold, at, self._limits, point - task.result_point, push, end)
        wiring.nodes[self.integral] = replace(wiring.nodes[self.integral], cases=cases)

    def control(self) -> None:
        wiring, task, (long, point, width, nearest) = self.wiring, self._task, self._arithmetic
        wiring.section, terms = len(self.sections), list[Term]()
        self.sections.append(Section("controller"))
        if task.integrates:
            self.integral = wiring.declare(f"integral{task.tag}", long, task.integral_size * ROOM)
            if long == task.integral_points()[0] and task.hold == Hold.PAST_A_LIMIT:
                wiring.nodes[self.integral] = replace(wiring.nodes[self.integral], bits=32)
            if task.hold == Hold.AHEAD:
                self._keep()
            terms.append(wiring.moved(self.kept or self.integral, point, int(not self.kept)))
        terms += self._product("direct", self.error, point, width, task.allowed["direct"])
        if task.windup.through and self.fed != self.error:
            through = constant_term(
                self.error,
                task.windup.through,
                task.error_point - point,
                abs(task.windup.through) / 64,
                "through",
            )
            terms += [*through, *(replace(each, source=self.fed, weight=-each.weight) for each in through)]
        if self.memory:
            terms += self._product("scale", self.settled or self.memory, point, width, task.allowed["scale"])
        wiring.summed(self.level, terms, width, point - task.result_point, nearest)
        if self._last != self.level:
            wiring.summed(self._last, [Term(self.level, 0, 1)])
            wiring.nodes[self._last] = replace(wiring.nodes[self._last], bias=-self._offset)
        if task.integrates:
            self._integrate()
        bits = task.outlet.output_bits or max(map(signed_bits, self._limits))
        name, long = (
            "out" if task.outlet.output_bits else f"command{task.tag}",
            wiring.nodes[self.level].bits > 32,
        )
        wiring.include(
            Node(name, task.result_point, bits, (Term(self.level, 0, 1),), 32 << long, clamp=self._limits)
        )


def controller_graph(
    task: ControllerTask, arithmetic: ControllerArithmetic
) -> tuple[Realization, ControllerNodes]:
    builder = _ControllerBuilder(task, arithmetic)
    if task.memory:
        builder.remember(*task.memory)
    builder.control()
    places = (builder.wiring.place(getattr(builder, each)) for each in ControllerNodes._fields[:-1])
    at = ControllerNodes._make([*places, int(task.hold)])
    graph = builder.wiring.graph(task.sample_bits, tuple(builder.sections))
    if task.memory and task.memory[0].is_plain:
        own = tuple(replace(node, cases=()) for node in graph.nodes[: at.memory + 1])
        primed = with_priming(replace(graph, nodes=own)).nodes
        nodes = tuple(
            replace(node, prime=each.prime) for node, each in zip(graph.nodes, primed, strict=False)
        )
        return replace(graph, nodes=nodes + graph.nodes[len(nodes) :]), at
    finer = task.source.fraction_bits - task.error_point  # A tuned memory is primed from the block's input.
    nodes = tuple(
        replace(n, prime=(1, n.prime[1] + finer)) if v and n.prime[0] else n
        for v, n in enumerate(graph.nodes)
    )
    return replace(graph, nodes=nodes), at
