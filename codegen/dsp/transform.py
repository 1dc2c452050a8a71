"""New digital filters from old: all-pass substitutions, combs, mirrors and series."""

import math
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arguments import Complexes, Floats, Response, angle, count, cutoffs, radians
from .forms import Ba, System, SystemForm, Zpk, causal, factors, form_of, like, product, to_ba, to_zpk


def substitution(source_edge: float, response: Response, cutoff: ArrayLike, fs: float = 2.0) -> Ba:
    """The all-pass G that replaces z^-1 to move a low-pass edge from `source_edge` to `cutoff`."""
    source = angle("source_edge", source_edge, fs)
    edges = radians("cutoff", cutoffs(response, cutoff, fs), fs)
    middle, half_width = edges.mean(), (edges[-1] - edges[0]) / 2
    centre = math.cos(middle) / math.cos(half_width)
    if response == "lowpass":
        a = [1, -math.sin((source - middle) / 2) / math.sin((source + middle) / 2)]
    elif response == "highpass":
        a = [1, -math.cos((source + middle) / 2) / math.cos((source - middle) / 2)]
    elif response == "bandpass":
        k = math.tan(source / 2) / math.tan(half_width)
        a = [1, -2 * centre * k / (k + 1), (k - 1) / (k + 1)]
    else:
        k = math.tan(source / 2) * math.tan(half_width)
        a = [1, -2 * centre / (1 + k), (1 - k) / (1 + k)]
    sign = 1.0 if response in ("lowpass", "bandstop") else -1.0
    return sign * np.array(a[::-1]), np.array(a)


def digital_transform(
    lowpass: System, source_edge: float, response: Response, cutoff: ArrayLike, fs: float = 2.0
) -> Zpk:
    """Turn a digital low-pass into any response; what it did at `source_edge`, it does at `cutoff`."""
    top, bottom = substitution(source_edge, response, cutoff, fs)
    zeros, poles, gain = to_zpk(lowpass)

    def substitute(polynomials: list[Complexes]) -> tuple[Complexes, complex, int]:
        """The roots, leading coefficient and delay of a product of polynomials in z^-1."""
        stripped = [np.trim_zeros(polynomial, "f") for polynomial in polynomials]
        roots = np.concatenate([np.zeros(0, np.complex128), *map(_low_order_roots, stripped)])
        leading = complex(np.prod([polynomial[0] for polynomial in stripped]))
        return roots, leading, (top.size - 1) * len(polynomials) - roots.size

    # z - root = (bottom - root top)/top, so each zero at infinity leaves one factor `top`.
    spare = [top.astype(np.complex128)] * (poles.size - zeros.size)
    new_zeros, above, delay = substitute([bottom - zero * top for zero in zeros] + spare)
    new_poles, below, advance = substitute([bottom - pole * top for pole in poles])
    if advance:
        raise InputError("An unstable pole of the low-pass maps to infinity. Give a stable low-pass.")
    return causal(new_zeros, new_poles, gain * (above / below).real, delay)


def _low_order_roots(c: Complexes) -> Complexes:
    """Roots up to degree 2 in closed form, which puts those that belong at z = +-1 exactly there."""
    if c.size < 3:
        return np.array(-c[1:] / c[0] if c.imag.any() else -c[1:].real / c[0].real, np.complex128)
    if c[1] == 0 and c[2] == -c[0]:
        return np.array([1, -1], np.complex128)
    spread = np.sqrt(c[1] ** 2 - 4 * c[0] * c[2])
    larger = -max(c[1] + spread, c[1] - spread, key=abs) / 2
    return np.array([larger / c[0], c[2] / larger if larger else 0])


def source_frequency(
    frequency: ArrayLike, source_edge: float, response: Response, cutoff: ArrayLike, fs: float = 2.0
) -> Floats:
    """The frequency of the low-pass that `digital_transform` shows at `frequency`: |arg G|."""
    top, bottom = substitution(source_edge, response, cutoff, fs)
    z = np.exp(1j * radians("frequency", frequency, fs))
    return np.array(np.abs(np.angle(np.polyval(top, z) / np.polyval(bottom, z))) * fs / (2 * math.pi))


def target_frequencies(
    frequency: float, source_edge: float, response: Response, cutoff: ArrayLike, fs: float = 2.0
) -> Floats:
    """Where `digital_transform` moves one `frequency` of the low-pass: one place, or two for a band."""
    top, bottom = substitution(source_edge, response, cutoff, fs)
    roots = _low_order_roots(bottom - np.exp(1j * radians("frequency", frequency, fs)) * top)
    return np.array(np.sort(np.abs(np.angle(roots))) * fs / (2 * math.pi))


def _stretched(polynomial: Floats, factor: int) -> Floats:
    result = np.zeros((polynomial.size - 1) * factor + 1)
    result[::factor] = polynomial
    return result


def comb(system: SystemForm, factor: int) -> SystemForm:
    """H(z^factor): what H does at w, the comb does at every (w + 2 pi k)/factor."""
    factor = count("factor", factor)
    if form_of(system) in ("taps", "ba"):
        b, a = (_stretched(polynomial, factor) for polynomial in factors(system)[0])
        return like(system, [(b, a)])
    zeros, poles, gain = to_zpk(system)

    def spread(roots: Complexes) -> Complexes:
        turns = (np.angle(roots)[:, None] + 2 * math.pi * np.arange(factor)) / factor
        return np.ravel(np.abs(roots)[:, None] ** (1 / factor) * np.exp(1j * turns))

    return like(system, causal(spread(zeros), spread(poles), gain, (poles.size - zeros.size) * factor))


def _alternated(polynomial: Floats) -> Floats:
    return np.where(np.arange(polynomial.size) % 2, 0.0 - polynomial, polynomial)


def mirror(system: SystemForm) -> SystemForm:
    """H(-z): the response reflected about fs/4, which makes a high-pass of a low-pass."""
    if form_of(system) != "zpk":
        return like(system, [(_alternated(b), _alternated(a)) for b, a in factors(system)])
    zeros, poles, gain = to_zpk(system)
    return like(system, (-zeros, -poles, gain * (-1) ** (poles.size - zeros.size)))


def series(first: SystemForm, *others: System) -> SystemForm:
    """The filters one after another, as one, in the form of the first."""
    systems = (first, *others)
    if form_of(first) in ("zpk", "sos"):
        return like(first, product(map(to_zpk, systems)))
    b, a = (reduce(np.convolve, polynomials) for polynomials in zip(*map(to_ba, systems), strict=True))
    if form_of(first) == "taps" and a.size > 1:
        raise InputError("Taps cannot hold a filter with poles. Put the recursive filter first.")
    return like(first, [(b, a)])
