"""The range of every value, the worst error and the noise of a Realization.

Each value is the linear response to the input and to the rounding errors. Each of those lies in a
known interval, so the positive and negative parts of the impulse responses bound the value. The
argument is by induction: while nothing has overflowed the model is exact, so nothing overflows next.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..graph import Node, Realization, word_range
from .impulse import Norms, Probe, Responses, unit_probe
from .response import Floats
from .rounding import Rounding, edges, roundings
from .steady import priming_errors


@dataclass(frozen=True)
class Bounds:
    """Errors are in LSB of the output; of the worse output, if there are two."""

    ranges: tuple[tuple[int, int], ...]
    """Of each node's value, before any clamp."""
    overflowing: tuple[int, ...]
    """The nodes whose range does not fit their accumulator or their word."""
    error_lsb: float
    """For any input, from rest or after priming."""
    lasting_error_lsb: float
    """The same, once the error of priming has died away."""
    noise_power: float
    """The mean square error, if each rounding error is white."""
    output_noise_power: float
    """The part of that from the last rounding alone."""
    gain: float
    """No input of size 1 moves the first output further than this."""
    energy: float
    """The power at that output, for white noise of power 1 at the input."""
    dc_gain: float
    """No constant of size 1 moves that output further than this."""


class ErrorModel:
    """The probes that stand for the input and for each rounding."""

    def __init__(self, realization: Realization, all_nodes: bool) -> None:
        self.realization = realization
        self.roundings = roundings(realization)
        first = range(len(realization.nodes) if all_nodes else 1)
        columns = {unit_probe(node): node for node in first}
        # An error that enters at one node only needs no probe of its own, just that node's, scaled.
        self.columns, scales = [], []
        for rounding in self.roundings:
            (node, _, gain), single = rounding.entries[0], len(rounding.entries) == 1
            probe = unit_probe(node) if single else Probe(rounding.entries)
            self.columns.append(columns.setdefault(probe, len(columns)))
            scales.append(gain if single else 1.0)
        self.scales = np.array(scales)
        self.probes = list(columns)

    def responses(self, more: tuple[Probe, ...] = ()) -> Responses:
        return Responses(edges(self.realization), [*self.probes, *more])

    def error_range(self, norms: Norms) -> tuple[Floats, Floats]:
        intervals = np.array([r.interval for r in self.roundings]).reshape(-1, 2) * self.scales[:, None]
        return _extremes(norms, self.columns, intervals)

    def worst_error(self, norms: Norms) -> Floats:
        low, high = self.error_range(norms)
        worst: Floats = np.maximum(-low, high)[list(self.realization.outputs)]
        return worst

    def bounds(self, norms: Norms, priming: Floats | None = None) -> Bounds:
        realization = self.realization
        transient = np.zeros(len(realization.nodes)) if priming is None else priming
        error_low, error_high = self.error_range(norms)
        low, high = _extremes(norms, [0], np.array([realization.input_range], float))
        ranges = _tighten(realization, low + error_low - transient, high + error_high + transient)
        worst, outputs = self.worst_error(norms), list(realization.outputs)
        return Bounds(
            ranges=ranges,
            overflowing=tuple(i for i, node in enumerate(realization.nodes) if not _fits(node, ranges[i])),
            error_lsb=float((worst + transient[outputs]).max()),
            lasting_error_lsb=float(worst.max()),
            noise_power=max(self._noise_power(norms, output) for output in outputs),
            output_noise_power=sum(_power(r) for r in self.roundings if r.entries == ((outputs[0], 0, 1.0),)),
            gain=float((norms.l1 + norms.error_bound)[outputs[0], 0]),
            energy=float(norms.energy[outputs[0], 0]),
            dc_gain=float((np.abs(norms.total) + norms.error_bound)[outputs[0], 0]),
        )

    def _noise_power(self, norms: Norms, output: int) -> float:
        means = np.array([r.mean for r in self.roundings]) * self.scales
        variances = np.array([r.variance for r in self.roundings]) * self.scales**2
        bias = means @ norms.total[output, self.columns]
        return float(variances @ norms.energy[output, self.columns] + bias**2)


def _power(rounding: Rounding) -> float:
    return rounding.variance + rounding.mean**2


def _extremes(norms: Norms, columns: list[int], intervals: Floats) -> tuple[Floats, Floats]:
    """Each node's lowest and highest response to signals that lie in `intervals`, given either way round."""
    middle, half = intervals.mean(axis=1), np.abs(intervals[:, 1] - intervals[:, 0]) / 2
    centre = norms.total[:, columns] @ middle
    spread = norms.l1[:, columns] @ half + norms.error_bound[:, columns] @ np.abs(intervals).max(
        axis=1, initial=0
    )
    spread += (spread + np.abs(centre)) * 1e-12
    return centre - spread, centre + spread


def _tighten(realization: Realization, low: Floats, high: Floats) -> tuple[tuple[int, int], ...]:
    """Intersect with exact interval arithmetic, which lets a sum fill its word to the last value."""
    low, high = (np.clip(np.nan_to_num(v, nan=1e30), -1e30, 1e30) for v in (low, high))
    ranges = [(min(math.ceil(a), 0), max(math.floor(b), 0)) for a, b in zip(low, high, strict=True)]
    ranges[0] = realization.input_range
    depths = realization.depths
    for index, node in enumerate(realization.nodes[1:], 1):
        if depths[index]:
            continue  # Priming may put a value just outside the interval into a delay line.
        least, most = _interval(node, ranges)
        ranges[index] = max(ranges[index][0], least), min(ranges[index][1], most)
    return tuple(ranges)


def _interval(node: Node, ranges: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """A node's range before any clamp, if its sources can take any values in theirs."""
    least = most = node.bias
    for t in node.terms:
        ends = [t.weight * ((t.factor * end) >> t.shift) for end in ranges[t.source]]
        least, most = least + min(ends), most + max(ends)
    least, most = (v >> node.shift if node.shift >= 0 else v << -node.shift for v in (least, most))
    return least, most


def fits_by_saturating(realization: Realization) -> bool:
    """Whether the clamps alone keep every value in its word, as they must where the linear proof fails.

    By induction: each clamped value is within its limits, and each other follows by interval arithmetic.
    Their ranges stop growing within one pass for each node, unless a loop has no clamp.
    """
    nodes = realization.nodes
    ranges = [realization.input_range]
    for node in nodes[1:]:
        low, high = sorted((node.prime[0] * end << 64) >> (64 + node.prime[1]) for end in ranges[0])
        ranges.append(node.clamp or (min(low, 0), max(high, 0)))
    for _ in nodes:
        before = list(ranges)
        for index, node in enumerate(nodes[1:], 1):
            low, high = _interval(node, ranges)
            if not node.clamp:
                low, high = ranges[index] = min(low, ranges[index][0]), max(high, ranges[index][1])
            if not _fits(node, (low, high)):
                return False
        if ranges == before:
            return True
    return False


def _fits(node: Node, values: tuple[int, int]) -> bool:
    bits = node.accumulator_bits - node.shift
    low, high = word_range(bits if node.clamp else min(bits, node.bits))
    return low <= values[0] and values[1] <= high


def estimate_bounds(
    realization: Realization, pole_radius: float, give_up_lsb: float = math.inf
) -> Bounds | None:
    """A quick estimate, or None as soon as the worst error is seen to pass `give_up_lsb`."""
    model = ErrorModel(realization, all_nodes=False)
    responses = model.responses()
    if responses.decay_length(pole_radius, 3) > 256:
        responses.extend(256)
        if not model.worst_error(responses.so_far()).max() <= give_up_lsb:
            return None
    return model.bounds(responses.estimate(pole_radius))


def prove_bounds(
    realization: Realization,
    pole_radius: float,
    can_prime: bool = True,
    primed: Mapping[int, float] | None = None,
) -> Bounds | None:
    """Rigorous bounds, or None if the graph cannot be shown to be stable.

    For a block, `primed` has the priming errors of its nodes, which only the whole pipeline shows.
    """
    model = ErrorModel(realization, all_nodes=True)
    primed = {} if not can_prime else priming_errors(realization) if primed is None else primed
    errors = {node: error for node, error in primed.items() if error}
    norms = model.responses(tuple(Probe(filled=node) for node in errors)).bound(pole_radius)
    if norms is None:
        return None
    extra = slice(len(model.probes), None)
    priming = (norms.peak + norms.error_bound)[:, extra] @ np.array(list(errors.values()), float)
    for node, error in errors.items():
        priming[node] += error
    # A primed line was never rounded at the time, so what its readers drop of it does not cancel as usual.
    for rounding in model.roundings if can_prime else ():
        if (
            len({delay for _, delay, _ in rounding.entries}) > 1
            and realization.nodes[rounding.terms[0].source].prime[0]
        ):
            for node, delay, gain in rounding.entries:
                priming += abs(gain) * delay * (norms.peak + norms.error_bound)[:, node]
    return model.bounds(norms, priming)
