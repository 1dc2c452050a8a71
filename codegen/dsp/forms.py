"""The forms that a filter comes in, and conversions between them that keep its delay."""

from collections.abc import Iterable
from functools import reduce
from typing import Any, Literal, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ..errors import InputError
from .arguments import Complexes, Floats, number, reals, vector
from .roots import EPSILON, expand, numerator_roots, paired, polynomial_roots

Zpk = tuple[Complexes, Complexes, float]
"""H = gain prod(z - zero) / prod(z - pole): each pole without a zero is one sample of delay."""
Ba = tuple[Floats, Floats]
System = tuple[ArrayLike, ArrayLike, float] | tuple[ArrayLike, ArrayLike] | ArrayLike
"""FIR taps, an array of second-order sections, a tuple (b, a) or a tuple (zeros, poles, gain)."""
SystemForm = TypeVar("SystemForm", Zpk, Ba, Floats)
"""Marks a function that answers in the form in which it was asked."""


def form_of(system: object) -> Literal["taps", "sos", "ba", "zpk"]:
    if not isinstance(system, tuple | list):
        return "sos" if reals("system", system).ndim == 2 else "taps"
    lengths = [len(part) if isinstance(part, tuple | list) or np.ndim(part) else None for part in system]
    if all(length is None for length in lengths):
        return "taps"
    if len(system) == 2 and (isinstance(system, tuple) or lengths != [6, 6]):
        return "ba"
    return "zpk" if len(system) == 3 and lengths[2] is None else "sos"


def _parts(system: System) -> tuple[Any, ...]:
    return tuple(cast(Iterable[Any], system))


def _normalised(b: object, a: object) -> Ba:
    numerator, denominator = vector("b", b), vector("a", a)
    if denominator[0] == 0:
        raise InputError("a[0] is 0, so the filter is not causal. Start a with its first nonzero term.")
    return numerator / denominator[0], denominator / denominator[0]


def _checked_zpk(system: System) -> Zpk:
    zeros, poles, gain = _parts(system)
    return paired("zeros", zeros), paired("poles", poles), number("gain", gain)


def factors(system: System) -> list[Ba]:
    """Polynomial ratios whose product is the filter, found without taking any root."""
    form = form_of(system)
    if form == "taps":
        return [(vector("taps", system), np.ones(1))]
    if form == "ba":
        return [_normalised(*_parts(system))]
    rows = to_sos(system) if form == "zpk" else reals("sos", system)
    if rows.ndim != 2 or rows.shape[1] != 6 or not rows.size:
        raise InputError(f"sos has shape {rows.shape}. Give rows of [b0, b1, b2, a0, a1, a2].")
    return [_normalised(row[:3], row[3:]) for row in rows]


def causal(zeros: Complexes, poles: Complexes, gain: float, delay: int) -> Zpk:
    """The zpk of gain z^-delay prod(1 - zero/z) / prod(1 - pole/z)."""
    zeros, poles = zeros[zeros != 0], poles[poles != 0]
    excess = zeros.size + delay - poles.size
    zeros, poles = np.pad(zeros, (0, max(-excess, 0))), np.pad(poles, (0, max(excess, 0)))
    return paired("zeros", zeros), paired("poles", poles), float(gain)


def _factor_zpk(b: Floats, a: Floats) -> Zpk:
    # A window leaves end taps of 1e-18 where it means 0; their huge roots would spoil all the others.
    kept = np.flatnonzero(np.abs(b) > EPSILON * np.abs(b).max())
    if not kept.size:
        return causal(np.zeros(0, complex), polynomial_roots(a), 0.0, 0)
    zeros = numerator_roots(b[kept[0] : kept[-1] + 1])
    return causal(zeros, polynomial_roots(a), b[kept[0]], int(kept[0]))


def product(parts: Iterable[Zpk]) -> Zpk:
    zeros, poles, gains = zip(*parts, strict=True)
    all_zeros, all_poles = np.concatenate(zeros), np.concatenate(poles)
    return causal(all_zeros, all_poles, float(np.prod(gains)), all_poles.size - all_zeros.size)


def to_zpk(system: System) -> Zpk:
    """Zeros, poles and gain of a digital filter. Unlike `scipy.signal.tf2zpk`, it keeps the delay."""
    if form_of(system) != "zpk":
        return product(_factor_zpk(b, a) for b, a in factors(system))
    zeros, poles, gain = _checked_zpk(system)
    return zeros, np.pad(poles, (0, max(zeros.size - poles.size, 0))), gain


def poles_of(system: System) -> Complexes:
    """The poles alone, which spares a long FIR filter the search for its zeros."""
    if form_of(system) == "zpk":
        return to_zpk(system)[1]
    return np.concatenate([polynomial_roots(a) for _, a in factors(system)])


def analog_zpk(system: System) -> Zpk:
    """Zeros, poles and gain of an analogue (zeros, poles, gain), or (b, a) in falling powers of s."""
    if form_of(system) == "zpk":
        return _checked_zpk(system)
    if form_of(system) != "ba":
        raise InputError("The analogue filter has no known form. Give (b, a) or (zeros, poles, gain).")
    b, a = (np.trim_zeros(vector(name, part), "f") for name, part in zip("ba", _parts(system), strict=True))
    if not b.size or not a.size:
        raise InputError("The analogue b or a is all zeros. Give each a nonzero coefficient.")
    return paired("zeros", polynomial_roots(b)), paired("poles", polynomial_roots(a)), float(b[0] / a[0])


def trimmed(polynomial: Floats) -> Floats:
    return polynomial[: max(np.trim_zeros(polynomial, "b").size, 1)]


def to_ba(system: System) -> Ba:
    """(b, a) in rising powers of z^-1, with a[0] = 1. Leading zeros in b are the delay."""
    if form_of(system) == "zpk":
        zeros, poles, gain = to_zpk(system)
        return trimmed(np.pad(gain * expand(zeros), (poles.size - zeros.size, 0))), trimmed(expand(poles))
    numerators, denominators = zip(*factors(system), strict=True)
    return trimmed(reduce(np.convolve, numerators)), trimmed(reduce(np.convolve, denominators))


def to_sos(system: System) -> Floats:
    """Second-order sections, paired as by `scipy.signal.zpk2sos`, but with the delay kept."""
    if form_of(system) == "sos":
        return np.array([np.concatenate(factor) for factor in factors(system)])
    zeros, poles, gain = to_zpk(system)
    delay = poles.size - zeros.size
    roots: Any = zeros, poles  # SciPy's type stubs take only real roots.
    rows = np.array(signal.zpk2sos(roots[0], roots[1], gain), dtype=np.float64)
    # SciPy stands a zero at the origin in for each missing one; shifting the row takes it out again.
    for row in rows:
        while delay and row[2] == 0:
            row[:3] = 0.0, row[0], row[1]
            delay -= 1
    return rows


def like(system: SystemForm, result: Zpk | list[Ba]) -> SystemForm:
    """`result` in the form of `system`. It is a zpk, or a list like that from `factors(system)`."""
    form = form_of(system)
    converted: Any
    if not isinstance(result, list):
        converted = to_zpk(result) if form == "zpk" else to_sos(result) if form == "sos" else to_ba(result)
    elif form == "sos":
        converted = np.array([np.concatenate(pair) for pair in result])
    else:
        converted = result[0]
    answer: SystemForm = converted[0] if form == "taps" else converted
    return answer


def unit_impulse(length: int) -> Floats:
    return np.eye(1, length).ravel()


def _partial_fraction(zpk: Zpk, pole: complex) -> Ba:
    """The terms of one pole, however often it is repeated, and of its conjugate, as one fraction."""
    zeros, poles, gain = zpk
    repeats = int(np.sum(poles == pole))
    # The Taylor series of H u^repeats in u = 1 - pole/z, where 1 - root/z = (1 - ratio) + ratio u.
    series = gain * unit_impulse(repeats).astype(np.complex128)
    for _ in range(poles.size - zeros.size):
        series = np.convolve(series, [1 / pole, -1 / pole])[:repeats]
    for zero in zeros:
        series = np.convolve(series, [(pole - zero) / pole, zero / pole])[:repeats]
    for other in poles[poles != pole]:
        series = signal.lfilter([1.0], [(pole - other) / pole, other / pole], series)
    b = np.zeros(repeats, np.complex128)
    for power, term in enumerate(series):
        b[: power + 1] += term * np.poly(np.full(power, pole))
    own = np.full(repeats, pole)
    if pole.imag == 0:
        return b.real, expand(own)
    return 2 * np.convolve(b, np.poly(own.conj())).real, expand(np.concatenate([own, own.conj()]))


def to_parallel(system: System) -> list[Ba]:
    """Partial fractions (b, a) that add up to the filter, by rising pole radius.

    There is one for each real pole or conjugate pair, of higher order where the pole is repeated.
    When b is as long as a or longer, a direct term with a = [1] comes last.
    """
    zeros, poles, _ = zpk = to_zpk(system)
    distinct = sorted(np.unique(poles[(poles != 0) & (poles.imag >= 0)]), key=abs)
    sections = [_partial_fraction(zpk, complex(pole)) for pole in distinct]
    length = int(np.sum(poles == 0) - np.sum(zeros == 0)) + 1
    if length <= 0:
        return sections
    direct = impulse = unit_impulse(length)
    for b, a in factors(system):
        direct = signal.lfilter(b, a, direct)
    for b, a in sections:
        direct = direct - signal.lfilter(b, a, impulse)
    return [*sections, (direct, np.ones(1))]
