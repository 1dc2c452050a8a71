"""Norms of the impulse responses of any linear graph, estimated or rigorously bounded.

The bound is made after the fact. The computed response v' obeys the graph's equations but for a
residual r at each node: the rounding of floating point, and all that is cut off at the end. So the
true response is v' - G * r, where G holds the responses from node to node, and in l1 norms
|v - v'| <= |G| |r|. G's own columns give |G| <= |G'| + |G| R. Any U with |G'| + U R < U bounds |G|,
and shows that the graph is stable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..compiled import compiled
from .response import Floats

Edge = tuple[int, int, float]
"""(source node, delay, gain)."""

_EPSILON = 2.0**-52
_FLUSH = 1e-200
_LONGEST = 1 << 27
# An estimate samples a response that is longer than this, rather than running it all.
_LONGEST_ESTIMATE = 4096
_MOST_STATES_TO_SAMPLE = 160
_POINTS = 128
_SAMPLING_MARGIN = 1.02


@dataclass(frozen=True)
class Probe:
    """A stimulus: impulses, each (node, time, size), or else a delay line that starts full of ones."""

    impulses: tuple[tuple[int, int, float], ...] = ()
    filled: int | None = None


def unit_probe(node: int) -> Probe:
    return Probe(((node, 0, 1.0),))


@dataclass(frozen=True)
class Norms:
    """Of the response at each node (rows) to each probe (columns)."""

    l1: Floats
    total: Floats
    energy: Floats
    peak: Floats
    error_bound: Floats
    """Bounds the l1 distance from the true response. Zero in an estimate."""


@compiled
def _advance(
    lines: NDArray[np.int64],
    slots: NDArray[np.int64],
    gains: Floats,
    impulses: NDArray[np.int64],
    sizes: Floats,
    ring: Floats,
    sums: Floats,
    start: int,
    stop: int,
    watched: int,
    record: Floats,
) -> None:
    """Run samples `start` to `stop`. The delay lines share one ring, as in the simulator."""
    mask, probes = len(ring) - 1, ring.shape[1]
    value = np.zeros(probes)
    pending = 0
    while pending < len(sizes) and impulses[pending, 0] < start:
        pending += 1
    for n in range(start, stop):
        first = 0
        for v in range(len(lines)):
            for p in range(probes):
                value[p] = 0.0
            while pending < len(sizes) and impulses[pending, 0] == n and impulses[pending, 1] == v:
                value[impulses[pending, 2]] += sizes[pending]
                pending += 1
            for t in range(first, lines[v, 1]):
                slot, gain = (slots[t] - n) & mask, gains[t]
                for p in range(probes):
                    value[p] += gain * ring[slot, p]
            first, slot = lines[v, 1], (lines[v, 0] - n) & mask
            for p in range(probes):
                size = abs(value[p])
                ring[slot, p] = value[p] if size > _FLUSH else 0.0  # Subnormal numbers are very slow.
                sums[0, v, p] += size
                sums[1, v, p] += value[p]
                sums[2, v, p] += size * size
                sums[3, v, p] = max(sums[3, v, p], size)
            if v == watched and n < len(record):
                for p in range(probes):
                    record[n, p] = value[p]


class Responses:
    """The responses of a graph to several probes, computed as far as they are needed."""

    def __init__(self, edges: Sequence[Sequence[Edge]], probes: Sequence[Probe]) -> None:
        # A comb is silent between multiples of its delays, so only those samples are computed.
        times = [delay for row in edges for _, delay, _ in row]
        self._stride = math.gcd(*times, *(time for probe in probes for _, time, _ in probe.impulses)) or 1
        self._edges = edges = [
            [(source, delay // self._stride, gain) for source, delay, gain in row] for row in edges
        ]
        self._depths = [0] * len(edges)
        for row in edges:
            for source, delay, _ in row:
                self._depths[source] = max(self._depths[source], delay)
        self._starts = starts = np.cumsum([0] + [depth + 1 for depth in self._depths]).tolist()
        impulses = sorted(
            (time // self._stride, node, column, size)
            for column, probe in enumerate(probes)
            for node, time, size in probe.impulses
        )
        self._ring = np.zeros((1 << int(starts[-1]).bit_length(), len(probes)))
        self._driven = np.zeros((len(edges), len(probes)))
        for _, node, column, size in impulses:
            self._driven[node, column] += abs(size)
        self._filled = np.zeros_like(self._driven)
        for column, probe in enumerate(probes):
            if probe.filled is not None:
                self._ring[starts[probe.filled] : starts[probe.filled + 1], column] = 1.0
                self._filled[probe.filled, column] = self._depths[probe.filled]
        self._sums = np.zeros((4, len(edges), len(probes)))
        self._tables = (
            np.column_stack([starts[:-1], np.cumsum([len(row) for row in edges])]).astype(np.int64),
            np.array([starts[source] + delay for row in edges for source, delay, _ in row], np.int64),
            np.array([gain for row in edges for _, _, gain in row], float),
            np.array([impulse[:3] for impulse in impulses], np.int64).reshape(-1, 3),
            np.array([impulse[3] for impulse in impulses], float),
        )
        self.length = 0

    def extend(self, length: int, watched: int = -1) -> Floats:
        """Run on to `length` computed samples. The result holds those at `watched`, if that is a node."""
        record = np.zeros((length if watched >= 0 else 0, self._ring.shape[1]))
        _advance(*self._tables, self._ring, self._sums, self.length, length, watched, record)
        self.length = length
        return record

    def at(self, node: int, length: int) -> Floats:
        """The first `length` samples at one node, a column for each probe. It must be the first call."""
        record = np.zeros((length, self._ring.shape[1]))
        record[:: self._stride] = self.extend(-(-length // self._stride), node)
        return record

    def decay_length(self, pole_radius: float, time_constants: float) -> int:
        return min(
            int(self._starts[-1] + time_constants / max(1 - pole_radius**self._stride, 1e-12)) + 8, _LONGEST
        )

    def so_far(self) -> Norms:
        l1, total, energy, peak = self._sums
        return Norms(l1, total, energy, peak, np.zeros_like(l1))

    def estimate(self, pole_radius: float) -> Norms:
        """Norms to about one part in a thousand; or, of a very slow filter, a few parts in a hundred."""
        length = self.decay_length(pole_radius, 6)
        if length > _LONGEST_ESTIMATE and sum(self._depths) <= _MOST_STATES_TO_SAMPLE:
            self.extend(max(self.length, 2 * _POINTS))
            return self._with_sampled_tail(2 * length)
        self.extend(max(self.length, length))
        for _ in range(12):
            before = self._sums[0].copy()
            self.extend(min(self.length * 4 // 3, _LONGEST))
            if not np.any(self._sums[0] > 1.005 * before):
                break
        return self.so_far()

    def _state_space(self) -> tuple[Floats, Floats, Floats]:
        """(A, C, s): with no more input, the nodes are C s, and the next state is A s."""
        first = np.cumsum([0, *self._depths])
        values = np.zeros((len(self._edges), first[-1]))
        for node, row in enumerate(self._edges):
            for source, delay, gain in row:
                if delay:
                    values[node, first[source] + delay - 1] += gain
                else:
                    values[node] += gain * values[source]
        advance = np.eye(first[-1], k=-1)
        stored = np.flatnonzero(self._depths)
        advance[first[stored]] = values[stored]
        slots = [self._starts[v] + d + 1 - self.length for v in stored for d in range(self._depths[v])]
        return advance, values, self._ring[np.array(slots) % len(self._ring)]

    def _with_sampled_tail(self, length: int) -> Norms:
        """Each doubling of time is sampled at a few points. Odd strides keep them off the beat of a tone."""
        advance, values, state = self._state_space()
        l1, total, energy, peak = self._sums.copy()
        probes, time = state.shape[1], self.length
        with np.errstate(all="ignore"):
            total += values @ np.linalg.solve(np.eye(len(advance)) - advance, state)
            while time < length:
                stride = time // _POINTS | 1
                jump, states = np.linalg.matrix_power(advance, stride), state
                while states.shape[1] < _POINTS * probes:
                    states, jump = np.hstack([states, jump @ states]), jump @ jump
                sizes = np.abs(values @ states).reshape(len(values), _POINTS, probes)
                l1 += _SAMPLING_MARGIN * stride * sizes.sum(axis=1)
                energy += stride * np.einsum("vnp,vnp->vp", sizes, sizes)
                state, time = jump @ state, time + stride * _POINTS
        return Norms(np.maximum(l1, np.abs(total)), total, energy, peak, np.zeros_like(l1))

    def bound(self, pole_radius: float) -> Norms | None:
        """Norms with their `error_bound`, or None if stability cannot be shown.

        The first probes must be the unit probes of all the nodes, in order.
        """
        count = len(self._edges)
        weights, delayed = np.zeros((2, count, count))
        for node, row in enumerate(self._edges):
            for source, delay, gain in row:
                weights[node, source] += abs(gain)
                delayed[node, source] += abs(gain) * (delay > 0)
        rounding = _EPSILON * np.array([[len(row) + 4] for row in self._edges])
        result = None
        for time_constants in (14, 19, 26, 36, 50, 75, 110, 180):
            self.extend(max(self.length, self.decay_length(pole_radius, time_constants)))
            l1, total, energy, peak = self._sums
            with np.errstate(all="ignore"):
                summing = self.length * _EPSILON * l1 + self.length * _FLUSH
                residual = rounding * (weights @ (l1 + summing + self._filled) + self._driven)
                tail = delayed @ self._left_in_lines() + self.length * _FLUSH
                gains = _close(l1[:, :count] + summing[:, :count], (residual + tail)[:, :count])
            if gains is not None:
                result = Norms(l1, total, energy, peak, 1.001 * (gains @ (residual + tail) + summing))
                # Running on can only shrink the part of the error that is due to the tail.
                if np.all(
                    gains @ tail <= 1e-4 * (l1 + 1e-5 * l1.max(axis=1, keepdims=True)) + gains @ residual
                ):
                    break
        return result

    def _left_in_lines(self) -> Floats:
        history = np.abs(np.roll(self._ring, self.length - 1, axis=0))
        return np.array(
            [
                history[start : start + depth].sum(axis=0)
                for start, depth in zip(self._starts, self._depths, strict=False)
            ]
        )


def _close(computed: Floats, residual: Floats) -> Floats | None:
    """A matrix U with computed + U residual < U, if iteration finds one."""
    padded = computed * 1.0001 + 1e-100
    bound = padded
    for _ in range(60 + len(computed)):
        if np.all((computed + bound @ residual) * (1 + 1e-9) < bound):
            return bound
        bound = (padded + bound @ residual) * 1.0001
    return None
