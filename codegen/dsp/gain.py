"""Stability, peaks, notches, half-power points and passivity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arguments import Floats, interval, positive
from .curve import Curve, extremes, level_crossings, magnitude
from .forms import System, SystemForm, factors, form_of, like, poles_of, to_zpk
from .response import RADIANS, degree, frequency_response, impulse_response, resolving_grid
from .roots import EPSILON

_LONGEST_TAIL = 50_000_000


def pole_radius(system: System) -> float:
    """The radius of the outermost pole."""
    return float(np.abs(poles_of(system)).max(initial=0))


def is_stable(system: System) -> bool:
    """Whether every pole is strictly inside the unit circle, by more than rounding."""
    return pole_radius(system) < 1 - 1e-14


def require_stable(system: System) -> None:
    if not is_stable(system):
        raise InputError(
            f"The filter is not stable: a pole has radius {pole_radius(system):.9g}. "
            "Give one with every pole inside the unit circle."
        )


def tail_length(system: System) -> int:
    """The samples after which the impulse response has died to rounding, even with repeated poles."""
    require_stable(system)
    radii = np.abs(poles_of(system))
    lives = -1 / np.log(radii[radii > 0])
    length = degree(system) + 1 + int(40 * lives.max(initial=0) + 3 * lives.sum())
    if length > _LONGEST_TAIL:
        raise InputError(
            f"The filter rings for {length:.3g} samples, and the limit is {_LONGEST_TAIL:.3g}. "
            "Widen its narrowest band, or lower the sample rate."
        )
    return length


def _curve(system: System) -> Curve:
    return lambda w: frequency_response(system, w, RADIANS)


def peak_gain(system: System, band: ArrayLike | None = None, fs: float = 2.0) -> float:
    """max |H|, over all frequencies or over `band`."""
    low, high = (0.0, math.pi) if band is None else interval(band, fs)
    w = np.unique(np.clip(resolving_grid(system), low, high))
    return float(extremes(_curve(system), w, 1)[1].max(initial=0))


def peaks(system: System, fs: float = 2.0) -> Floats:
    """The frequencies from 0 to fs/2 at which the gain reaches its peak, to 0.001 dB."""
    places, gains = extremes(_curve(system), resolving_grid(system), 1)
    return np.array(places[gains >= 0.9999 * gains.max(initial=0)] * (positive("fs", fs) / RADIANS))


def notches(system: System, fs: float = 2.0) -> Floats:
    """The frequencies from 0 to fs/2 at which the gain dips to 120 dB or more under its peak."""
    places, gains = extremes(_curve(system), resolving_grid(system), -1, 0.0)
    return places[gains <= 1e-6 * peak_gain(system)] * (positive("fs", fs) / RADIANS)


def crossings(system: System, gain: float, fs: float = 2.0) -> Floats:
    """The rising frequencies at which |H| passes through `gain`, a ratio."""
    found = level_crossings(_curve(system), resolving_grid(system), positive("gain", gain))
    return found * (positive("fs", fs) / RADIANS)


def half_power_points(system: System, fs: float = 2.0) -> Floats:
    """The frequencies at which the gain is 3.0103 dB under its peak."""
    peak = peak_gain(system)
    return crossings(system, peak / math.sqrt(2), fs) if 0 < peak < math.inf else np.zeros(0)


def worst_case_gain(system: System) -> float:
    """sum |h[n]|: the largest output that an input within +-1 can cause. It can exceed `peak_gain`."""
    return float(np.abs(impulse_response(system, tail_length(system))).sum())


def gain_blur(system: System) -> float:
    """How far rounding a stable filter's poles to doubles can move a gain near 1."""
    return float(4 * EPSILON * np.sum(1 / (1 - np.abs(poles_of(system)))))


def is_bounded_real(system: System, tolerance: float = 1e-9) -> bool:
    """Whether the filter is stable with |H| <= 1 everywhere, so that it never adds energy."""
    return is_stable(system) and peak_gain(system) <= 1 + tolerance + gain_blur(system)


def is_allpass(system: System, tolerance: float = 1e-8) -> bool:
    """Whether the filter is stable with |H| = 1 everywhere, that is, lossless bounded-real."""
    error = float(np.abs(magnitude(_curve(system), resolving_grid(system)) - 1).max())
    return is_stable(system) and error <= tolerance + gain_blur(system)


def bounded_real(system: SystemForm) -> SystemForm:
    """The filter scaled to a peak gain of 1."""
    require_stable(system)
    peak = peak_gain(system)
    if peak == 0:
        raise InputError("The filter is 0 everywhere, so no scale gives it a peak of 1. Give a nonzero one.")
    if form_of(system) == "zpk":
        zeros, poles, gain = to_zpk(system)
        return like(system, (zeros, poles, gain / peak))
    (b, a), *rest = factors(system)
    return like(system, [(b / peak, a), *rest])
