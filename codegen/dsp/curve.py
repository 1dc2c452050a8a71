"""A response as a curve: the grid that resolves it, its extremes and its crossings, in rad/sample."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from .arguments import Complexes, Floats

Curve = Callable[[Floats], Complexes]
"""H at each frequency, of an array of any shape."""


def magnitude(h: Curve, w: Floats) -> Floats:
    """|H|, with infinity at a pole on the unit circle."""
    return np.nan_to_num(np.abs(h(w)), nan=np.inf, posinf=np.inf)


def decibels(gain: ArrayLike) -> Any:
    """20 log10 |gain|, of a number or of an array. Zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        level = 20 * np.log10(np.abs(gain))
    return level if level.ndim else float(level)


def frequency_grid(roots: Complexes, even_points: int, points_a_root: int, top: float = np.pi) -> Floats:
    """An even grid on [0, top], and points that crowd each root as closely as it nears the unit circle."""
    upper = roots[(roots.imag >= 0) & (np.abs(np.angle(roots)) <= 1.001 * top)]
    nearness = np.abs(1 - np.abs(upper))
    # A root on the circle has no width of its own, so it takes that of the narrowest feature.
    nearness = np.maximum(nearness, nearness[nearness > 1e-9].min(initial=1e-3))[:, None]
    reach = np.arcsinh(np.minimum(400, 1 / nearness))
    crowded = np.angle(upper)[:, None] + nearness * np.sinh(reach * np.linspace(-1, 1, points_a_root))
    grid = np.concatenate([np.linspace(0, top, even_points), crowded.ravel()])
    return np.unique(grid[(grid >= 0) & (grid <= top)])


def minima(
    function: Callable[[Floats], Floats], w: Floats, values: Floats, zooms: int, under: float = np.inf
) -> tuple[Floats, Floats]:
    """The place and value of each dip, ends included, in the `values` that a function takes on the grid `w`.

    Each zoom narrows the place fourfold. Dips that do not reach `under` on the grid are passed over.
    """
    _, plateaus = signal.find_peaks(-np.pad(values, 1, constant_values=np.inf), plateau_size=1)
    first, last = plateaus["left_edges"] - 1, plateaus["right_edges"] - 1
    first, last = first[values[first] <= under], last[values[first] <= under]
    low, high = w[np.maximum(first - 1, 0)], w[np.minimum(last + 1, w.size - 1)]
    rows = np.arange(low.size)
    for _ in range(zooms):
        points = np.linspace(low, high, 9, axis=1)
        zoomed = function(points.ravel()).reshape(points.shape)
        best = zoomed.argmin(axis=1)
        low, high = points[rows, np.maximum(best - 1, 0)], points[rows, np.minimum(best + 1, 8)]
    # |H| is even about 0 and pi, so an extreme that touches either lies exactly there.
    places = np.where(w[first] == 0, 0, np.where(w[last] == math.pi, math.pi, points[rows, best]))
    return places, zoomed[rows, best]


def lowest(function: Callable[[Floats], Floats], w: Floats, zooms: int = 3) -> float:
    """The least value of a function that the grid `w` resolves."""
    values = function(w)
    return float(minima(function, w, values, zooms)[1].min(initial=values.min()))


def extremes(h: Curve, w: Floats, sign: int, least: float | None = None) -> tuple[Floats, Floats]:
    """The places and gains of the maxima of sign |H| whose gain is near `least` or above it.

    Without `least`, those that may be the highest.
    """
    gains = magnitude(h, w)
    top = gains[np.isfinite(gains)].max(initial=1e-300)
    # Rounding makes one plateau of a flat top, where noise would make many peaks.
    levels, least = -sign * np.round(gains / top, 11), 0.8 * (top if least is None else least)
    under = -least / top if sign > 0 else np.inf
    places, found = minima(lambda at: -sign * magnitude(h, at), w, levels, 16 if sign < 0 else 12, under)
    return places, -sign * found


def level_crossings(h: Curve, grid: Floats, gain: float) -> Floats:
    """The rising frequencies at which |H| passes through `gain`."""
    # With the extremes on the grid, a notch or a ripple that only just crosses is seen too.
    w = np.unique(np.concatenate([grid, *(extremes(h, grid, sign, gain)[0] for sign in (1, -1))]))
    excess = magnitude(h, w) / gain - 1
    clear = np.abs(excess) > 1e-10
    w, above = w[clear], excess[clear] > 0
    before = np.flatnonzero(above[:-1] != above[1:])
    low, high = w[before], w[before + 1]
    for _ in range(48):
        middle = (low + high) / 2
        same = (magnitude(h, middle) > gain) == above[before]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return low
