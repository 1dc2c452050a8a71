"""Frequency and time responses, each computed in the form in which the filter is given."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from .arguments import Complexes, Floats, count, radians
from .curve import decibels, frequency_grid
from .fir import amplitude_response, linear_phase_delay, linear_phase_type
from .forms import System, factors, form_of, poles_of, to_zpk, unit_impulse
from .roots import numerator_roots

RADIANS = 2 * math.pi
"""The `fs` at which frequencies are in rad/sample."""
_ON_CIRCLE = 1e-9


def degree(system: System) -> int:
    if form_of(system) == "zpk":
        return to_zpk(system)[1].size
    return sum(max(b.size, a.size) - 1 for b, a in factors(system))


def resolving_grid(*systems: System) -> Floats:
    """Frequencies from 0 to pi, crowded around each root so that no peak or dip falls between them."""
    factored = (each for each in systems if form_of(each) in ("zpk", "sos") or degree(each) <= 32)
    roots = np.concatenate([*map(poles_of, systems), *(to_zpk(each)[0] for each in factored)])
    near = np.unique(roots[np.abs(np.abs(roots) - 1) < 0.2])
    return frequency_grid(near, 16 * max(32, *map(degree, systems)) + 1, 49)


def evaluate_by_rows(c: Floats, x: Complexes) -> Complexes:
    """sum c[n] x^n, by Horner's rule on rows of c, so that a matrix product does most of the work."""
    width = math.isqrt(c.size)
    rows = np.pad(c, (0, -c.size % width)).reshape(-1, width)[::-1]
    values = []
    for part in np.array_split(x.ravel(), 1 + x.size * width // (1 << 16)):
        powers = np.ascontiguousarray(np.vander(part, width + 1, increasing=True).T)
        value = np.zeros_like(part)
        for row in (rows @ powers[:-1].view(float)).view(complex):
            value = value * powers[-1] + row
        values.append(value)
    return np.concatenate(values).reshape(x.shape)


def _evaluate(c: Floats, x: Complexes) -> Complexes:
    return np.asarray(np.polyval(c[::-1], x)) if c.size <= 128 else evaluate_by_rows(c, x)


def _ratio(b: Floats, a: Floats, inverse_z: Complexes) -> Complexes:
    # A running sum such as (1 - z^-M)/(1 - z^-1) is 0/0 at its poles unless it is divided out.
    if b.size >= a.size > 1:
        quotient, remainder = signal.deconvolve(b, a)
        if not remainder.any():
            return _evaluate(np.asarray(quotient, dtype=np.float64), inverse_z)
    return _evaluate(b, inverse_z) / _evaluate(a, inverse_z)


def frequency_response(system: System, frequencies: ArrayLike, fs: float = 2.0) -> Complexes:
    """The complex H at each frequency."""
    z = np.exp(1j * radians("frequencies", frequencies, fs))
    with np.errstate(divide="ignore", invalid="ignore"):
        if form_of(system) != "zpk":
            ratios = [_ratio(b, a, 1 / z) for b, a in factors(system)]
            return np.array(np.prod(ratios, axis=0))
        zeros, poles, gain = to_zpk(system)
        above = np.ones((*z.shape, poles.size), np.complex128)
        above[..., : zeros.size] = z[..., None] - zeros
        return np.array(gain * np.prod(above / (z[..., None] - poles), axis=-1))


def magnitude_db(system: System, frequencies: ArrayLike, fs: float = 2.0) -> Floats:
    """20 log10 |H|, which is -inf at an exact zero."""
    return np.array(decibels(frequency_response(system, frequencies, fs)))


def _root_phase(roots: Complexes, w: Floats) -> Floats:
    """The phase of prod(z - root), in terms that never cross the branch cut."""
    z = np.exp(1j * w)[..., None]
    is_outside = np.abs(roots) > 1 + _ON_CIRCLE
    inside, outside = roots[~is_outside], roots[is_outside]
    near = np.where(z == inside, math.pi / 2, np.angle(1 - inside / z))
    far = np.angle(-outside) + np.angle(1 - z / outside)
    return np.array(inside.size * w + near.sum(axis=-1) + far.sum(axis=-1))


def unwrapped_phase(system: System, frequencies: ArrayLike, fs: float = 2.0) -> Floats:
    """The phase in radians, right however sparse the frequencies. It starts within (-pi, pi] at DC.

    It is continuous but for a step of pi at each zero on the unit circle. For the wrapped phase, take
    `numpy.angle` of `frequency_response`.
    """
    w = radians("frequencies", frequencies, fs)
    if form_of(system) == "taps" and (kind := linear_phase_type(taps := factors(system)[0][0])):
        start, negative = math.pi / 2 * (kind > 2), amplitude_response(taps, w, RADIANS) < 0
        return np.array(start - linear_phase_delay(taps) * w + (-math.pi if start else math.pi) * negative)
    zeros, poles, gain = to_zpk(system)
    at = np.append(w, 0.0)
    phase = np.angle(gain) + _root_phase(zeros, at) - _root_phase(poles, at)
    turns = math.ceil(phase[-1] / (2 * math.pi) - 0.5 - 1e-9)
    return np.reshape(phase[:-1] - 2 * math.pi * turns, w.shape)


def _root_lead(roots: Complexes, w: Floats) -> Floats:
    """The slope of the phase of prod(z - root); a root on the circle gives its limit, 1/2."""
    depth = 1 - np.abs(roots) ** 2
    off = np.abs(depth) > _ON_CIRCLE
    distances = np.abs(np.exp(1j * w)[..., None] - roots[off])
    return np.array((roots.size + (depth[off] / distances**2).sum(axis=-1)) / 2)


def _polynomial_delay(c: Floats, w: Floats) -> Floats:
    if linear_phase_type(c, 1e-14):
        return np.full(w.shape, float(np.arange(c.size) @ c**2 / (c @ c)))
    inverse_z = np.exp(-1j * w)
    value = _evaluate(c, inverse_z)
    if np.all(np.abs(value) > 1e-5 * np.abs(c).sum()):
        return np.array((_evaluate(np.arange(c.size) * c, inverse_z) / value).real)
    return c.size - 1 - _root_lead(numerator_roots(c), w)


def group_delay(system: System, frequencies: ArrayLike, fs: float = 2.0) -> Floats:
    """-d(phase)/dw in samples. At a zero on the unit circle it is the limit from either side."""
    w = radians("frequencies", frequencies, fs)
    if form_of(system) == "zpk":
        zeros, poles, _ = to_zpk(system)
        return _root_lead(poles, w) - _root_lead(zeros, w)
    return np.array(sum(_polynomial_delay(b, w) - _polynomial_delay(a, w) for b, a in factors(system)))


def filtered(system: System, x: Floats) -> Floats:
    """The output from rest, along the last axis."""
    for b, a in factors(system):
        x = np.asarray(signal.lfilter(b, a, x), dtype=np.float64)
    return x


def impulse_response(system: System, length: int) -> Floats:
    """h[0] to h[length - 1]. Its `numpy.cumsum` is the step response."""
    return filtered(system, unit_impulse(count("length", length)))
