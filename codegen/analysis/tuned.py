"""A tuned section: its response at each setting, and bounds that hold however the settings move."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..design.model import Factor
from ..graph import Port, Realization
from .contraction import contraction
from .expansion import (
    LAST_ROUNDING,
    Coefficient,
    Expansion,
    Variable,
    coefficients_at,
    combined,
    expansions,
    extent,
    holds,
    magnitude,
    rounding_error,
    signals,
)
from .parameter_ranges import Ranges
from .response import Complexes, Floats

_FOR_FLOATING_POINT = 1 + 1e-6


def section_response(own: Mapping[str, Floats], trapezoidal: bool, w: Floats) -> Complexes:
    """For coefficients as design/tuned.py names them: a row for each setting, of which `w` has one too."""
    drive, damp, tan, dc, mix, tilt = (
        np.asarray(own.get(role, 0.0))[..., None] for role in ("drive", "damp", "tan", "dc", "mix", "tilt")
    )
    change = -np.expm1(-1j * w)  # 1 - 1/z, with all its digits
    if "drive" not in own:
        return np.asarray(dc + 0 * change, complex)
    delay, both = 1 - change, 2 - change
    if "tan" in own:
        band = drive / ((change - damp * delay) * change + drive * tan * delay * both)
        band, low = band * change, band * tan * both
    else:
        band, low = 0 * change, drive / (change + drive * delay)
    return np.asarray(dc + mix * both * band + tilt * (2 - (both if trapezoidal else 2) * low), complex)


def section_factor(own: Mapping[str, float], trapezoidal: bool) -> Factor:
    """The same at one setting, as B(z) / A(z)."""
    drive, damp, tan, dc, mix, tilt = (
        own.get(role, 0.0) for role in ("drive", "damp", "tan", "dc", "mix", "tilt")
    )
    if "tan" in own:
        a = np.array([1, drive * tan - 2 - damp, 1 + damp + drive * tan])
        b = drive * (mix * np.array([1, 0, -1]) - tilt * tan * np.array([1, 2, 1]))
    elif "drive" in own:
        a, b = np.array([1, drive - 1]), -tilt * drive * np.array([1, 1] if trapezoidal else [2, 0])
    else:
        a, b = np.ones(1), np.zeros(1)
    return Factor(tuple((b + (dc + 2 * tilt) * a).tolist()), tuple(a.tolist()))


def state_gain(ranges: Ranges, tag: str) -> float:
    """No state passes this many times the largest input. It is endless if nothing can be proven."""
    if f"tan{tag}" in ranges:
        proof = contraction(*(ranges[role + tag] for role in ("tan", "k", "mu")))
        return (
            proof.bound(0, max(ranges[f"mu{tag}"][1], 1))
            if proof and ranges[f"rest{tag}"][0] > 0
            else math.inf
        )
    (least, most), rest = ranges[f"drive{tag}"], ranges[f"rest{tag}"][0]
    return max(most / rest, 1.0) * _FOR_FLOATING_POINT if min(least, rest) > 0 else math.inf


class SectionNodes(NamedTuple):
    """Which nodes of a graph are a section's two states, and its `change`: the part of its result that a
    constant leaves at 0, if that is rounded apart. 0 stands for none."""

    band: int
    low: int
    change: int


class BlockProof(NamedTuple):
    """In units of full scale. All but the noise holds however the settings move."""

    size: float
    """Of the result, before any clamp."""
    gain: float
    """No input of size 1 moves the result further than this."""
    inner_error: float
    """The rms error from all the roundings but those of `change` and of the result is no more."""
    white_power: float
    """From those two."""
    error: float
    settled_error: float | None
    """If a constant is proven to end in a constant result, the error of that."""
    lasting_error: float
    """As `error`, once that of priming has died away."""


@dataclass(frozen=True)
class SectionEquations:
    """A graph that has been seen to be one of the sections of design/tuned.py, but for its roundings."""

    graph: Realization
    nodes: SectionNodes
    expanded: list[Expansion]
    coefficients: dict[str, Coefficient]
    trapezoidal: bool

    def at(self, parameters: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        return coefficients_at(self.coefficients, self.graph.nodes, parameters)

    def response(self, parameters: Mapping[str, ArrayLike], w: Floats) -> Complexes:
        return section_response(self.at(parameters), self.trapezoidal, w)

    def factor(self, parameters: Mapping[str, ArrayLike]) -> Factor:
        """At one setting."""
        own = {role: float(each) for role, each in self.at(parameters).items()}
        return section_factor(own, self.trapezoidal)

    def _parameter(self, role: str) -> int:
        return next(iter(self.coefficients[role]))[0]

    @property
    def tag(self) -> str:
        return self.graph.nodes[self._parameter("drive")].name.removeprefix("drive")

    def _state_errors(self, ranges: Ranges) -> tuple[float, float]:
        """The most, however the settings move; and the most rms of the mean of two samples, at a fixed
        one."""
        (band, low, _), tag = self.nodes, self.tag
        drive, primed = self._parameter("drive"), 2.0 ** -self.graph.nodes[low].fraction_bits
        if not band:  # The error is convex in drive, so one end is the worst.
            ends = np.array(ranges[f"drive{tag}"])
            most = max(
                float(np.max(rounding_error(self.expanded[low], {drive: ends}) / np.minimum(ends, 2 - ends))),
                primed,
            )
            return most, most
        (least_mu, mu), proof = (
            ranges[f"mu{tag}"],
            contraction(*(ranges[role + tag] for role in ("tan", "k", "mu"))),
        )
        assert proof is not None
        (g, top), (least_k, k) = proof.tan, proof.k
        least = 2 * least_mu * g / (1 + mu * top**2 + k * top)  # of drive, in each cell
        # Over drive, the error of band grows with 1 / drive and with |damp| / drive = tan + k / mu.
        in_band = rounding_error(
            self.expanded[band], {drive: least, self._parameter("damp"): least * (top + k / least_mu)}
        )
        in_low = [rounding_error(self.expanded[low], {self._parameter("tan"): each}) / 2 for each in (g, top)]
        first, second = mu * (in_band / least + in_low[1]), in_low[0] / g
        most = max(proof.bound(0, first), 2 * primed) + proof.bound(1, second)
        # Each error is even over its span. Its mean passes with the gain at DC, and the rest with the peak
        # gain.
        rms = (first + (1 + k) * second) * (0.5 + np.hypot(1, 1 / least_k) / math.sqrt(12)) / least_mu
        return most, min(float(rms.max()), most)

    def prove(self, source: Port, ranges: Ranges) -> BlockProof | None:
        """None if a value could overflow."""
        nodes, (band, low, change), last = self.graph.nodes, self.nodes, len(self.graph.nodes) - 1
        x, gain = source.size, state_gain(ranges, self.tag) if low else 0.0
        if gain == math.inf:
            return None
        largest = {v: max(map(abs, ranges[node.name])) for v, node in enumerate(nodes) if node.is_parameter}
        (drift, rms), states = (
            self._state_errors(ranges) if low else (0.0, 0.0),
            [v for v in (band, low) if v],
        )

        def size(expansion: Expansion, state: float, given: float = 0.0) -> float:
            return extent(expansion, {0: given} | dict.fromkeys(states, state), largest)

        reach = [
            gain * x + drift if v in states else size(each, gain * x + drift, x)
            for v, each in enumerate(self.expanded)
        ]
        if not all(holds(node, each) for node, each in zip(nodes, reach, strict=True) if node.terms):
            return None
        result, white = self.expanded[last], [Variable(v, 0, LAST_ROUNDING) for v in (change, last) if v]
        halves, settled = [float(magnitude(result.get(each, {}), largest)) for each in white], None
        if not low or (change and size(self.expanded[change], drift) < 2 * halves[0]):
            settled = float(rounding_error(result, largest, self.expanded[change]))
        return BlockProof(
            size=reach[last],
            gain=size(signals(result), gain, 1.0),
            inner_error=size(result, rms) - sum(halves),
            white_power=sum(half**2 / 3 for half in halves),
            error=size(result, drift),
            settled_error=settled,
            lasting_error=size(result, drift),
        )


@lru_cache(maxsize=256)
def section_equations(graph: Realization, nodes: SectionNodes) -> SectionEquations | None:
    """None if the graph is not such a section."""
    (band, low, change), last = nodes, len(graph.nodes) - 1
    if not all(0 <= v < last for v in nodes) or any(
        node.cases
        or node.clears
        or (node.clamp and v < last)
        or (node.bias and node.terms and node.bias != 1 << node.shift >> 1)
        for v, node in enumerate(graph.nodes[1:], 1)
    ):
        return None
    expanded, x = expansions(graph.nodes, (band, low)), Variable(0)
    one: Coefficient = {(): 1.0}
    named: dict[str, Coefficient] = {
        node.name.rstrip("0123456789"): {(v,): 1.0} for v, node in enumerate(graph.nodes) if node.is_parameter
    }
    own = {role: named.get(role, {}) for role in ("drive", "damp", "tan")[: 3 if band else bool(low)]}
    against, wanted = combined((own.get("drive", {}), -1)), dict[int, Expansion]()
    if band:
        wanted[band] = {x: own["drive"], Variable(low, 1): against, Variable(band, 1): one | own["damp"]}
        wanted[low] = {Variable(low, 1): one, Variable(band): own["tan"], Variable(band, 1): own["tan"]}
    elif low:
        wanted[low] = {x: own["drive"], Variable(low, 1): one | against}

    def mixes(v: int) -> tuple[dict[str, Coefficient], bool] | None:
        rest = signals(expanded[v])
        given = rest.pop(x, {})
        now, before, mix, again = (
            rest.pop(Variable(s, d), {}) if s else {} for s in (low, band) for d in (0, 1)
        )
        if rest or mix != again or (before != now and (before or band)):
            return None
        dc, tilt = combined((given, 1), (now, 1), (before, 1)), combined((now, -0.5), (before, -0.5))
        return {"dc": dc, "mix": mix, "tilt": tilt}, before == now

    output, steady = mixes(last), mixes(change) if change else ({"dc": {}}, True)
    if (
        not (output and steady and all(own.values()))
        or steady[0]["dc"]
        or (change and graph.nodes[change].shift <= 0)
    ):
        return None
    if any(signals(expanded[v]) != equation for v, equation in wanted.items()):
        return None
    return SectionEquations(graph, nodes, expanded, own | output[0], output[1])
