"""What a controller's graph is proven to do. docs/controllers.md has the argument.

    level[n]    = integral[n-1] + direct e[n] + scale memory[n]
    integral[n] = integral[n-1] + share e[n],   unless a case holds it
    out[n]      = level[n], within its limits

`memory` is a stable filter. At a limit it may be fed less of e, or be cleared; either leaves its bounds true.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..design.model import Factor
from ..graph import Case, Condition, Node, Port, Realization, Term, word_range
from .bounds import prove_bounds
from .contraction import Span
from .expansion import (
    LAST_ROUNDING,
    Coefficient,
    Expansion,
    Variable,
    coefficients_at,
    combined,
    evaluated,
    expansions,
    extent,
    holds,
    magnitude,
    rounding_error,
    signals,
)
from .parameter_ranges import Ranges
from .response import Floats, max_pole_radius
from .steady import priming_errors
from .tuned import BlockProof, SectionEquations, SectionNodes, section_equations

_AHEAD_SHARES = 1.5


class Hold(IntEnum):
    """When the integral stands still."""

    AT_ITS_END = 0
    """No anti-windup: only so far past the limits that its word would fill."""
    PAST_A_LIMIT = 1
    """Enough for a PI, whose integral then stays between the limits."""
    PUSHING_FURTHER = 2
    """Past a limit, while the error would take it further. It is then also brought back to that limit."""
    AHEAD = 3
    """The same, but only once the level would be past the limit without one sample's share; and it is only
    brought back when the error turns. Where a memory pulls against the integral, the output then stays
    put."""


class ControllerNodes(NamedTuple):
    """Which nodes of a graph have these parts. But for the first two, 0 stands for none."""

    error: int
    fed: int
    """The input of the memory, whose own nodes follow it."""
    memory: int
    settled: int
    """The memory's result, rounded so coarsely that it ends at exactly 0."""
    kept: int
    """With Hold.AHEAD, the last integral; or a limit, if it was past that and the error has turned."""
    level: int
    ahead: int
    """With Hold.AHEAD, the level less one sample's share."""
    integral: int
    hold: int


def integral_cases(
    hold: int, at: ControllerNodes, limits: tuple[int, int], shift: int, push: tuple[int, int], end: int
) -> tuple[Case, ...]:
    """`limits` are those of the level, which has `shift` fewer fraction bits than the integral. `push` is a
    node and a sign, whose product has the sign of the integral's step. `end` is for Hold.AT_ITS_END."""
    still, cases = (Term(at.kept, 0, 1) if at.kept else Term(at.integral, 1, 1),), list[Case]()
    for side, limit in ((1, limits[1]), (-1, limits[0])):

        def past(source: int, delay: int, value: int, side: int) -> Condition:
            return Condition(source, delay, *(value, None)[::side])

        beyond, further = past(at.level, 0, limit + side, side), past(push[0], 0, 0, side * push[1])
        if hold == Hold.AT_ITS_END:
            cases.append(Case((past(at.integral, 1, side * end, side), further), still, label="full"))
        elif hold == Hold.AHEAD:
            cases.append(Case((replace(beyond, source=at.ahead), further), still, label="held"))
        elif hold == Hold.PAST_A_LIMIT:
            cases.append(Case((beyond,), still, label="held"))
        else:
            outside = past(at.integral, 1, (limit << shift) + side, side)
            cases += [
                Case((beyond, outside), (), limit << shift, "limit"),
                Case((beyond, further), still, label="held"),
            ]
    return tuple(cases)


def integral_size(hold: int, limit: float, x: float, direct: Span, share: Span, memory: float) -> float:
    """It only grows while the level is within `limit`, so only what can pull the level back adds to that."""
    ends = [*direct, *share]
    opposing = 0.0 if min(ends) >= 0 or max(ends) <= 0 else max(map(abs, direct)) * x
    if hold == Hold.AT_ITS_END:
        return 2 * (limit + memory + max(map(abs, direct)) * x) + max(map(abs, share)) * x
    return limit + memory + opposing + max(map(abs, share)) * x * (1 + _AHEAD_SHARES * (hold == Hold.AHEAD))


def is_simple_pi(direct: Span, share: Span, limits: Span) -> bool:
    """Whether the next integral always lies between the last one and the level, from a start at 0."""
    return (
        (share[0] >= 0 and share[1] <= direct[0]) or (direct[1] <= share[0] and share[1] <= 0)
    ) and limits[0] <= 0 <= limits[1]


class MemoryProof(NamedTuple):
    """In units of full scale."""

    size: float
    gain: float
    rms_error: float
    error: float


def prove_memory(
    graph: Realization, source: Port, ranges: Ranges, primed: Mapping[int, float] = {}
) -> MemoryProof | None:
    if not graph.is_plain:
        equations = memory_equations(graph)
        proof = equations.prove(source, ranges) if equations and not graph.nodes[-1].clamp else None
        return proof and MemoryProof(
            proof.size, proof.gain, proof.inner_error + math.sqrt(proof.white_power), proof.error
        )
    nodes = (replace(graph.nodes[0], clamp=source[1:]), *graph.nodes[1:])
    radius = max_pole_radius((tuple(Factor(each.b, each.a) for each in graph.sections),))
    bounds = prove_bounds(replace(graph, nodes=nodes), radius, True, primed) if radius < 1 else None
    if not bounds or bounds.overflowing or any(node.clamp for node in nodes[1:]):
        return None
    lsb, (low, high) = 2.0 ** -nodes[-1].fraction_bits, bounds.ranges[-1]
    gain = bounds.gain * lsb * 2.0**source.fraction_bits
    return MemoryProof(
        max(-low, high) * lsb, gain, math.sqrt(bounds.noise_power) * lsb, bounds.error_lsb * lsb
    )


def memory_equations(graph: Realization) -> SectionEquations | None:
    """A memory with parameters is one section of second order, whose states are the nodes with a past."""
    states = [v for v, depth in enumerate(graph.depths) if depth]
    return section_equations(graph, SectionNodes(states[0], states[1], 0)) if len(states) == 2 else None


def rounded_port(source: Port, point: int) -> Port:
    dropped = source.fraction_bits - point
    return Port(point, *((end + (1 << dropped >> 1)) >> dropped for end in source[1:]))


@dataclass(frozen=True)
class ControllerEquations:
    """A graph that has been seen to be a controller."""

    graph: Realization
    nodes: ControllerNodes
    expanded: list[Expansion]
    coefficients: dict[str, Coefficient]
    """direct, share and scale"""

    @property
    def memory(self) -> Realization | None:
        first, last, nodes = self.nodes.fed, self.nodes.memory, self.graph.nodes
        own = [each.rewired(lambda v: v - first) for each in nodes[first + 1 : last + 1]]
        port = Node("x", nodes[first].fraction_bits, nodes[first].bits)
        return replace(self.graph, nodes=(port, *own), outputs=(len(own),)) if last else None

    def at(self, parameters: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        return coefficients_at(self.coefficients, self.graph.nodes, parameters)

    def _span(self, role: str, ranges: Ranges) -> Span:
        own = self.coefficients[role]
        ends = {v: np.array(ranges[self.graph.nodes[v].name]) for by in own for v in by}
        values = evaluated(own, ends)
        return float(values.min()), float(values.max())

    def _memory(self, port: Port, source: Port, ranges: Ranges) -> MemoryProof | None:
        at, memory = self.nodes, self.memory
        if memory is None:
            return MemoryProof(0, 0, 0, 0)
        fed = [case.bias for case in self.graph.nodes[at.fed].cases]
        port, primed = Port(port.fraction_bits, min([port.low, *fed]), max([port.high, *fed])), {}
        if port.bits > self.graph.nodes[at.fed].bits:
            return None
        if memory.is_plain:
            nodes = replace(self.graph.nodes[0], clamp=source[1:]), *self.graph.nodes[1 : at.memory + 1]
            nodes = tuple(replace(node, cases=()) for node in nodes)
            primed = {
                v - at.fed: error
                for v, error in priming_errors(replace(self.graph, nodes=nodes)).items()
                if v >= at.fed
            }
        return prove_memory(memory, port, ranges, primed)

    def _is_ahead(self, share: Span, limits: tuple[int, int], shift: int) -> bool:
        at, graph = self.nodes, self.graph
        ahead, kept = graph.nodes[at.ahead], graph.nodes[at.kept]
        first, *others = ahead.terms or (None,)
        steps = [abs(graph.gain(ahead, term)) for term in others if term.source == at.error and not term.by]
        is_near = len(others) == len(steps) <= 1 and sum(steps) <= _AHEAD_SHARES * max(map(abs, share))
        is_level = first == Term(at.level, 0, 1) and not (ahead.shift or ahead.bias)
        return is_near and is_level and all(not c.terms and c.bias >> shift in limits for c in kept.cases)

    def _integral(self, x: float, memory: float, slack: float, ranges: Ranges) -> float | None:
        """Its size; or None, unless its cases are those of its `hold`, and its word holds it."""
        at, nodes = self.nodes, self.graph.nodes
        node, level, limits = nodes[at.integral], nodes[at.level], nodes[-1].clamp or (0, 0)
        direct, share, shift = (
            self._span("direct", ranges),
            self._span("share", ranges),
            node.fraction_bits - level.fraction_bits,
        )
        lsb, tested = 2.0**-level.fraction_bits, [test for case in node.cases[:1] for test in case.conditions]
        push = (at.error, 1) if share[0] >= 0 else (at.error, -1) if share[1] <= 0 else (at.integral - 1, 1)
        is_step = push[0] == at.error or signals(self.expanded[push[0]]) == {
            Variable(at.error): self.coefficients["share"]
        }
        end = tested[0].low or 0 if tested else 0
        if shift < 0 or not is_step or node.cases != integral_cases(at.hold, at, limits, shift, push, end):
            return None
        if at.hold == Hold.PAST_A_LIMIT:
            # The level drops bits of the integral that the next integral keeps, so only a product adds slack.
            half, spare = (
                lsb / 2 * bool(level.bias),
                slack * any(t.shift for t in level.terms if t.source == at.error),
            )
            low, high = limits[0] * lsb - half - spare, (limits[1] + 1) * lsb - half + spare
            least, most = (each * 2.0**-node.fraction_bits for each in word_range(node.bits))
            able = is_simple_pi(direct, share, limits) and not at.memory
            return (
                max(-low, high) if able and least <= low and high - 2.0**-node.fraction_bits <= most else None
            )
        if at.hold == Hold.AHEAD and not self._is_ahead(share, limits, shift):
            return None
        size = integral_size(at.hold, (max(map(abs, limits)) + 2) * lsb + slack, x, direct, share, memory)
        if at.hold == Hold.AT_ITS_END:
            size = end * 2.0**-node.fraction_bits + max(map(abs, share)) * x
        return size if holds(node, size) else None

    def prove(self, source: Port, ranges: Ranges) -> BlockProof | None:
        """Its errors are those before it first meets a limit, from the node `error` on. None if a value
        could overflow. With an integral, `settled_error` is 0 if zero error is proven to hold the output."""
        at, nodes, level = self.nodes, self.graph.nodes, self.expanded[self.nodes.level]
        port = rounded_port(source, nodes[at.error].fraction_bits)
        if not (memory := self._memory(port, source, ranges)):
            return None
        largest = {v: max(map(abs, ranges[node.name])) for v, node in enumerate(nodes) if node.is_parameter}
        x, (scale, direct) = (
            port.size,
            (float(magnitude(self.coefficients[role], largest)) for role in ("scale", "direct")),
        )
        last = Variable(at.level, 0, LAST_ROUNDING)
        half, inner = (
            float(magnitude(level.get(last, {}), largest)),
            float(rounding_error(level, largest, [last])),
        )
        sizes = {at.memory: memory.size, 0: source.size}
        sizes |= dict.fromkeys((at.error, at.fed), x)
        if at.integral:
            if (size := self._integral(x, scale * memory.size, inner, ranges)) is None:
                return None
            sizes[at.integral] = size
        own = [*range(1, at.error + 1), *range(max(at.memory, at.fed) + 1, len(nodes))]
        if not all(
            holds(nodes[v], extent(self.expanded[v], sizes, largest))
            for v in own
            if nodes[v].terms and v not in (at.kept, at.integral)
        ):
            return None
        dead_band = 2.0 ** -(nodes[at.settled].fraction_bits + 1) * bool(at.settled)
        # The rounding of the settled memory is white, and so adds its power.
        rms = math.hypot(
            inner - scale * dead_band + scale * memory.rms_error, scale * dead_band / math.sqrt(3)
        )
        gain = direct + scale * memory.gain + float(magnitude(self.coefficients["share"], largest))
        is_still = at.integral and (not at.memory or memory.error < dead_band)
        size, error = extent(level, sizes, largest), half + inner + scale * memory.error
        return BlockProof(size, gain, rms, half**2 / 3, error, 0.0 if is_still else None, error)


@lru_cache(maxsize=256)
def controller_equations(graph: Realization, at: ControllerNodes) -> ControllerEquations | None:
    """None if the graph is not a controller with these parts."""
    nodes, one = graph.nodes, {(): 1.0}
    in_order = at.error <= at.fed <= (at.memory or at.fed) < at.level < (at.integral or len(nodes) - 1)
    if not (
        in_order
        and all(0 <= v < len(nodes) - 1 for v in at[:-1])
        and at.hold in list(Hold)
        and nodes[-1].clamp
    ):
        return None
    free = [v for v in range(1, len(nodes) - 1) if v > at.fed and v not in (at.kept, at.integral)]
    if any(nodes[v].cases or nodes[v].clears or nodes[v].clamp for v in free) or nodes[-1].terms != (
        Term(at.level, 0, 1),
    ):
        return None
    if any(
        not at.fed <= source <= v + at.memory
        for v in range(at.fed + 1, at.memory + 1)
        for source, _ in nodes[v].reads()
    ):
        return None
    fed = nodes[at.fed]
    if at.fed != at.error and (
        fed.terms != (Term(at.error, 0, 1),) or fed.shift or fed.bias or any(c.terms for c in fed.cases)
    ):
        return None
    expanded = expansions(nodes, (at.error, at.fed, at.memory, at.integral))
    level, error = signals(expanded[at.level]), Variable(at.error)
    direct = combined((level.pop(error, {}), 1), (level.pop(Variable(at.fed), {}), 1))
    scale, share = (
        level.pop(Variable(at.memory), {}) if at.memory else {},
        expanded[at.integral].get(error, {}),
    )
    if at.integral:  # It has no rounding at all.
        past = {Variable(at.integral, 1): one}
        if at.kept and nodes[at.kept].bits < nodes[at.integral].bits:
            return None
        if level != past or expanded[at.integral] != past | {error: share}:
            return None
    elif level:
        return None
    return ControllerEquations(graph, at, expanded, {"direct": direct, "share": share, "scale": scale})
