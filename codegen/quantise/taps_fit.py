"""Promise 1 as a linear problem in the taps of an FIR filter.

At each frequency the response must lie in a disc; with linear phase, in an interval. The misfit there is
(|response - centre| - slack) / radius, and taps comply when their worst misfit is 1 or less.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from ..analysis.goal import Goal
from ..analysis.response import Complexes, Floats
from ..backend.products import symmetry as symmetry
from ..design.measure import MASK_ALLOWANCE_DB

Integers = NDArray[np.int64]
Amplitudes = NDArray[Any]
"""Real with linear phase, and otherwise complex."""

_EXCHANGES = 12


@dataclass(frozen=True, eq=False)
class Fit:
    """The unknowns are the taps at `free`. Their mirror images follow, and all other taps are zero."""

    length: int
    symmetry: int
    free: Integers
    """From the largest tap to the smallest."""
    grid: int
    """The first grid + 1 frequencies divide [0, pi] evenly. The edges of the mask come after them."""
    w: Floats
    centre: Amplitudes
    radius: Floats
    slack: Floats
    """Zero but between the bands of a mask, where it makes the top limit count as a passband's does."""
    dc_gain: float | None
    phases: int = 1
    """Every so many taps make one phase, whose sum is held on its own: an interpolator's gain at DC."""

    def spread(self, unknowns: Amplitudes) -> Amplitudes:
        taps = np.zeros(self.length, unknowns.dtype)
        taps[self.length - 1 - self.free] = self.symmetry * unknowns
        taps[self.free] = unknowns
        return taps

    @cached_property
    def dc_weights(self) -> Floats:
        """The sums of the phases are dc_weights @ unknowns. Of two mirror images, only one has a row."""
        mirrors, phases = self.length - 1 - self.free, np.arange(self.phases)
        phases = phases[(phases <= (self.length - 1 - phases) % self.phases) | (not self.symmetry), None]
        mirrored = (mirrors % self.phases == phases) & (mirrors != self.free)
        weights: Floats = (self.free % self.phases == phases) + float(self.symmetry) * mirrored
        return weights

    @cached_property
    def _centring(self) -> Complexes:
        return np.asarray(np.exp(0.5j * (self.length - 1) * self.w))

    def response(self, taps: Floats) -> Amplitudes:
        edges = np.exp(-1j * np.outer(self.w[self.grid + 1 :], np.arange(self.length))) @ taps
        return self._amplitude(np.concatenate([np.fft.rfft(taps, 2 * self.grid), edges]) * self._centring)

    def _amplitude(self, centred: Complexes) -> Amplitudes:
        return centred.real if self.symmetry > 0 else centred.imag if self.symmetry < 0 else centred

    def misfits(self, taps: Floats) -> Floats:
        result: Floats = (np.abs(self.response(taps) - self.centre) - self.slack) / self.radius
        return result

    def misfit(self, taps: Floats) -> float:
        return float(self.misfits(taps).max())

    def rows(self, points: Integers) -> tuple[Amplitudes, Amplitudes, Floats]:
        """(A, b, c) such that the misfits at `points` are |A unknowns - b| - c."""
        phases = np.exp(1j * np.outer(self.w[points], (self.length - 1) / 2 - self.free))
        copies = np.where(2 * self.free == self.length - 1, 1, 1 + abs(self.symmetry))
        radius = self.radius[points]
        matrix = self._amplitude(phases) * copies / radius[:, None]
        return matrix, self.centre[points] / radius, self.slack[points] / radius

    def even_points(self, a_tap: float) -> Integers:
        """About `a_tap` frequencies for each tap, and the edges."""
        step = max(int(self.grid / (a_tap * self.length)), 1)
        return np.union1d(np.arange(0, self.grid, step), np.arange(self.grid, len(self.w)))

    def peaks(self, taps: Floats, above: float) -> Integers:
        """The frequencies at which the misfit has a local maximum over `above`."""
        misfits = np.pad(self.misfits(taps), 1)
        inner = misfits[1:-1]
        return np.flatnonzero((inner > above) & (inner >= misfits[:-2]) & (inner >= misfits[2:]))

    def without(self, taps: Integers) -> "Fit":
        return replace(self, free=self.free[~np.isin(self.free, taps)])


def _within_masks(fit: Fit, goal: Goal) -> Fit:
    """For a series: the largest disc that is inside both the tolerance and the masks of its parts."""
    low_db, high_db = goal.limits_db(fit.w)
    low, high = 10 ** ((low_db + MASK_ALLOWANCE_DB / 2) / 20), 10 ** ((high_db - MASK_ALLOWANCE_DB / 2) / 20)
    size = np.abs(fit.centre)
    least = np.maximum(size - fit.radius, np.where(low > 0, low, -high))
    most = np.minimum(size + fit.radius, high)
    centre = fit.centre / np.maximum(size, 1e-300) * (least + most) / 2
    return replace(fit, centre=centre, radius=np.maximum((most - least) / 2, 1e-3 * fit.radius))


def closing_in(
    w: Floats, radius: Floats, low: Floats, high: Floats, dc_gain: float, reach: float
) -> tuple[Floats, Floats]:
    """DC is held near the top limit, where its misfit would hide every other. Rounding cannot move it, so
    it needs no room: the radius and the low limit close in on it, within `reach`."""
    at_dc, near = min(float(high[0]) - dc_gain, float(radius[0])), w < reach
    radius = np.where(near, at_dc + (radius - at_dc) * np.sin(np.pi / 2 * w / reach) ** 2, radius)
    return radius, np.where(near, high - 2 * radius, low)


def make_fit(goal: Goal, taps: Floats, length: int | None = None) -> Fit:
    """The limits on filters like `taps`: with their symmetry and zeros, or else with another `length`."""
    sign = symmetry(taps)
    size = length or len(taps)
    free = np.arange((size + (sign > 0)) // 2 if sign else size)[::-1]
    if length is None:
        sizes = np.abs(taps[free])
        free = free[np.argsort(-sizes, kind="stable")][: np.count_nonzero(sizes > 1e-14 * sizes.max())]
    grid = 1 << (24 * max(size, len(taps), 16)).bit_length()
    mask, bands = goal.design.mask, [band for each in goal.masks for band in each.passbands + each.stopbands]
    edges = np.ravel(bands) * (2 * np.pi / goal.design.sample_rate)
    w = np.concatenate([np.linspace(0, np.pi, grid + 1), np.minimum(edges, np.pi)])
    phases = goal.design.change.up if goal.design.change and sign >= 0 else 1
    blank = Fit(size, sign, free, grid, w, w, w, np.zeros_like(w), goal.dc_gain, phases)
    ideal = replace(blank, length=len(taps)).response(taps)
    if mask is None:
        fit = replace(blank, centre=ideal, radius=goal.tolerance(w)[1])
        return _within_masks(fit, goal) if goal.masks else fit
    # Half of the allowance is left for what lies between the frequencies of the grid.
    low_db, high_db = goal.mask_limits_db(w)
    low, high = 10 ** ((low_db - MASK_ALLOWANCE_DB / 2) / 20), 10 ** ((high_db + MASK_ALLOWANCE_DB / 2) / 20)
    passing = goal.inside(w, True)
    direction = ideal / np.maximum(np.abs(ideal), 1e-300)
    ripple = float((high - low)[passing].min()) / 2
    radius = np.where(goal.inside(w, False), high, ripple)
    if goal.options.dc == "exact" and mask.passes_dc:
        radius, low = closing_in(w, radius, low, high, goal.design.gain, min(np.pi / size, edges[1]))
    centre = np.where(passing, direction * (high + low) / 2, 0)
    return replace(blank, centre=centre, radius=radius, slack=np.where(passing, 0, high - radius))


def worst_case_constraints(
    fit: Fit, points: Integers, step: float, total: Floats | float | None
) -> list[optimize.LinearConstraint]:
    """On (unknowns / step, worst misfit): no misfit at `points` is greater, and each phase sums to
    `total`."""
    matrix, wanted, slack = fit.rows(points)
    both = np.column_stack([np.vstack([matrix, -matrix]) * step, -np.ones(2 * len(matrix))])
    constraints = [optimize.LinearConstraint(both, ub=np.concatenate([slack + wanted, slack - wanted]))]
    sums = np.pad(fit.dc_weights, ((0, 0), (0, 1)))
    if total is not None and sums.any():
        constraints.append(optimize.LinearConstraint(sums, total, total))
    elif total is None and len(sums) > 1:
        constraints.append(optimize.LinearConstraint(sums[1:] - sums[0], 0, 0))
    return constraints


def minimax(fit: Fit, near: Floats | None, give_up: float = np.inf) -> Floats | None:
    """The real linear-phase taps of least worst misfit, or None if that is over `give_up`.

    A linear programme on few frequencies, to which those that its answer misses are added. The peaks of
    taps that are `near` the answer make a good start.
    """
    start = fit.even_points(2) if near is None else replace(fit, length=len(near)).peaks(near, 0)
    points = np.union1d(fit.even_points(0.7), start)
    step = 2.0 ** np.floor(np.log2(fit.radius.min()))
    objective = np.append(np.zeros(len(fit.free)), 1)
    bounds = optimize.Bounds(np.append(np.full(len(fit.free), -np.inf), 0))
    taps, total = None, None if fit.dc_gain is None else fit.dc_gain / fit.phases / step
    for _ in range(_EXCHANGES):
        constraints = worst_case_constraints(fit, points, step, total)
        result = optimize.milp(objective, constraints=constraints, bounds=bounds, options={"presolve": False})
        if result.x is None or result.x[-1] > give_up:
            return None
        taps = fit.spread(result.x[:-1] * step)
        missed = np.setdiff1d(fit.peaks(taps, 1.004 * result.x[-1] + 1e-6), points)
        if not len(missed):
            break
        points = np.union1d(points, missed)
    return taps
