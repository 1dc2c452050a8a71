"""Makes subfilters that keep the rules of `model`, from roots and taps that may be slightly off."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..dsp import Zpk
from ..errors import InputError
from .model import Allpass, Roots, Subfilter, Taps

ROUNDING = 8 * float(np.finfo(float).eps)
"""What a few operations in double precision leave of a root on the unit circle."""


def tidy_roots(roots: ArrayLike) -> tuple[complex, ...]:
    """Exact conjugate pairs, exactly real roots, and none at the origin."""
    tidy: list[complex] = []
    for root in map(complex, np.ravel(roots)):
        if abs(root.imag) > ROUNDING * max(abs(root), 1):
            tidy += [root, root.conjugate()] if root.imag > 0 else []
        elif abs(abs(root.real) - 1) <= ROUNDING:
            tidy.append(complex(round(root.real)))
        elif abs(root.real) > ROUNDING:
            tidy.append(complex(root.real))
    return tuple(tidy)


def from_zpk(zeros: ArrayLike, poles: ArrayLike, gain: float) -> Roots:
    """From SciPy's form, gain prod(z - zero) / prod(z - pole), in which a missing zero is a delay."""
    if not (np.isfinite(zeros).all() and np.isfinite(poles).all() and 1e-290 < abs(gain) < 1e290):
        raise InputError("the design is past the range of double precision.\nLower order, or widen the band.")
    return Roots(tidy_roots(zeros), tidy_roots(poles), float(gain), np.size(poles) - np.size(zeros))


def from_taps(values: ArrayLike) -> Taps:
    """Taps that are symmetric but for rounding become exactly so; others lose their trailing zeros."""
    taps = np.asarray(values, dtype=float)
    if not taps.any():
        raise InputError(
            "every tap comes out as 0, so the filter would pass nothing.\nStart from other taps."
        )
    for candidate in (taps, np.trim_zeros(taps, "b")):
        for sign in (1, -1):
            if np.max(abs(candidate - sign * candidate[::-1])) <= 1e-13 * np.max(abs(candidate)):
                return Taps(tuple((candidate / 2 + sign * candidate[::-1] / 2).tolist()))
    return Taps(tuple(candidate.tolist()))


def scaled(subfilters: Sequence[Subfilter], gain: float) -> tuple[Subfilter, ...]:
    """The subfilters times `gain`, which goes into the first that has a gain of its own."""
    if gain == 1 and subfilters:
        return tuple(subfilters)
    for i, subfilter in enumerate(subfilters):
        if isinstance(subfilter, Roots):
            return (*subfilters[:i], replace(subfilter, gain=subfilter.gain * gain), *subfilters[i + 1 :])
        if isinstance(subfilter, Taps):
            return (*subfilters[:i], Taps(tuple(tap * gain for tap in subfilter.taps)), *subfilters[i + 1 :])
    return (Roots((), (), gain), *subfilters)


def stuffed(values: Iterable[float], stretch: int) -> tuple[float, ...]:
    """A polynomial in z^-stretch as one in z^-1."""
    values = list(values)
    spread = [0.0] * ((len(values) - 1) * stretch + 1)
    spread[::stretch] = map(float, values)
    return tuple(spread)


def stretched(subfilter: Subfilter, factor: int) -> Subfilter:
    """With each delay replaced by `factor` of them."""
    if isinstance(subfilter, Taps):
        return Taps(stuffed(subfilter.taps, factor))
    return replace(subfilter, stretch=subfilter.stretch * factor)


def unstuffed(subfilter: Taps) -> tuple[tuple[float, ...], int]:
    """The taps as a polynomial in z^-stretch, and the largest stretch that allows it."""
    stretch = int(np.gcd.reduce([*np.flatnonzero(subfilter.taps), len(subfilter.taps) - 1])) or 1
    return subfilter.taps[::stretch], stretch


def from_allpass(zpk: Zpk) -> tuple[Subfilter, ...]:
    """From a stable all-pass in SciPy's form. Each pole at the origin is a sample of delay."""
    _, poles, gain = zpk
    kept = tidy_roots(poles)
    sign = float(np.sign(gain * np.prod([-pole for pole in kept]).real))
    return merged([Roots((), (), sign, np.size(poles) - len(kept)), *([Allpass(kept)] if kept else [])])


def as_roots(subfilter: Roots | Allpass) -> Roots:
    """An all-pass section (w - p*)/(1 - p w) is -p* (1 - w/p*)/(1 - p w)."""
    if isinstance(subfilter, Roots):
        return subfilter
    gain = float(np.prod([-pole for pole in subfilter.poles]).real)
    return Roots(
        tuple(1 / pole.conjugate() for pole in subfilter.poles), subfilter.poles, gain, 0, subfilter.stretch
    )


def merged(subfilters: Sequence[Subfilter]) -> tuple[Subfilter, ...]:
    """The same product in the fewest subfilters, without the poles that zeros cancel. Taps stay apart."""
    gain = math.prod(subfilter.gain for subfilter in subfilters if isinstance(subfilter, Roots))
    result: list[Subfilter] = [subfilter for subfilter in subfilters if isinstance(subfilter, Taps)]
    for stretch in sorted({subfilter.stretch for subfilter in subfilters if not isinstance(subfilter, Taps)}):
        alike = [
            subfilter
            for subfilter in subfilters
            if isinstance(subfilter, Roots) and subfilter.stretch == stretch
        ]
        zeros, poles = [zero for subfilter in alike for zero in subfilter.zeros], []
        for pole in (pole for subfilter in alike for pole in subfilter.poles):
            if pole in zeros:
                zeros.remove(pole)
            else:
                poles.append(pole)
        delay = sum(subfilter.delay for subfilter in alike)
        if zeros or poles or delay:
            result.append(Roots(tuple(zeros), tuple(poles), 1.0, delay, stretch))
        passes = [
            subfilter
            for subfilter in subfilters
            if isinstance(subfilter, Allpass) and subfilter.stretch == stretch
        ]
        if passes:
            result.append(Allpass(tuple(pole for subfilter in passes for pole in subfilter.poles), stretch))
    return scaled(result, gain)
