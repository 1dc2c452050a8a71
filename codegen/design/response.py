"""What a design does: its response, roots and order, and its factors for other tools."""

from functools import reduce
from itertools import zip_longest

import numpy as np
from numpy.typing import ArrayLike

from .. import dsp
from ..dsp.arguments import Complexes, Floats
from ..dsp.forms import causal
from ..dsp.response import evaluate_by_rows
from .model import Allpass, Design, Factor, Roots, Subfilter, Taps, Transfer
from .subfilters import as_roots, stuffed, tidy_roots, unstuffed


def response(design: Design, w: ArrayLike) -> Complexes:
    """H at `w` rad/sample. It is evaluated root by root, so that poles next to the circle lose nothing."""
    w = np.asarray(w, dtype=float)
    total = np.ones(w.shape, dtype=complex)
    with np.errstate(divide="ignore", invalid="ignore"):
        for subfilter in design.subfilters:
            if isinstance(subfilter, Taps):
                taps, stretch = unstuffed(subfilter)
                total *= evaluate_by_rows(np.array(taps), np.exp(-1j * stretch * w))
                continue
            roots = as_roots(subfilter)
            delay = np.exp(-1j * roots.stretch * w)
            total *= roots.gain * delay**roots.delay
            for zero, pole in zip_longest(roots.zeros, roots.poles, fillvalue=0):
                total *= (1 - zero * delay) / (1 - pole * delay)
    return total


def poles(design: Design) -> Complexes:
    """The poles in z, but for those at the origin."""
    found = [
        roots_in_z(subfilter.poles, subfilter.stretch)
        for subfilter in design.subfilters
        if not isinstance(subfilter, Taps)
    ]
    return np.concatenate([np.empty(0, dtype=complex), *found])


def zeros(design: Design) -> Complexes:
    """The zeros in z, but for those at the origin. The time grows as the cube of the number of taps."""
    found = []
    for subfilter in design.subfilters:
        if isinstance(subfilter, Taps):
            taps, stretch = unstuffed(subfilter)
            found.append(roots_in_z(tidy_roots(dsp.to_zpk(np.array(taps))[0]), stretch))
        else:
            found.append(roots_in_z(as_roots(subfilter).zeros, subfilter.stretch))
    return np.concatenate(found)


def system(subfilter: Subfilter) -> Floats | dsp.Zpk:
    """A subfilter as `dsp` takes it: taps, or zeros, poles and gain in z."""
    if isinstance(subfilter, Taps):
        return np.array(subfilter.taps)
    roots = as_roots(subfilter)
    above, below = roots_in_z(roots.zeros, roots.stretch), roots_in_z(roots.poles, roots.stretch)
    return causal(above, below, roots.gain, roots.delay * roots.stretch)


def fir_taps(design: Design) -> Floats | None:
    """The impulse response of a design without poles."""
    if poles(design).size:
        return None
    return reduce(np.convolve, (np.array(factor.b) for factor in transfer(design)[0]))


def roots_in_z(roots: tuple[complex, ...], stretch: int) -> Complexes:
    """Each root in z^stretch is `stretch` roots in z, evenly spaced."""
    if stretch == 1:
        return np.array(roots, dtype=complex)
    turns = np.exp(2j * np.pi * np.arange(stretch) / stretch)
    return np.outer(np.array(roots, dtype=complex) ** (1 / stretch), turns).ravel()


def order(design: Design) -> int:
    """The degree of the whole filter: the larger of its numerator's and its denominator's."""
    numerator, denominator = np.sum([_degrees(subfilter) for subfilter in design.subfilters], axis=0)
    return int(max(numerator, denominator))


def _degrees(subfilter: Subfilter) -> tuple[int, int]:
    if isinstance(subfilter, Taps):
        return len(subfilter.taps) - 1, 0
    roots = as_roots(subfilter)
    return (len(roots.zeros) + roots.delay) * roots.stretch, len(roots.poles) * roots.stretch


def transfer(design: Design) -> Transfer:
    """One branch of factors: second-order sections in z^-stretch, and each FIR subfilter whole."""
    return (tuple(factor for subfilter in design.subfilters for factor in _factors(subfilter)),)


def _factors(subfilter: Subfilter) -> list[Factor]:
    if isinstance(subfilter, Taps):
        return [Factor(subfilter.taps)]
    if isinstance(subfilter, Allpass):
        denominators = [
            factor.a for factor in _factors(Roots((), subfilter.poles, 1.0, 0, subfilter.stretch))
        ]
        return [Factor(a[::-1], a) for a in denominators]
    rows = dsp.to_sos(
        causal(np.array(subfilter.zeros, complex), np.array(subfilter.poles, complex), subfilter.gain, 0)
    )
    sections = [[np.trim_zeros(half, "b").tolist() for half in (row[:3], row[3:])] for row in rows]
    delay = subfilter.delay
    for b, _ in sections:
        room = min(delay, 3 - len(b))
        b[:0] = [0.0] * room
        delay -= room
    if delay:
        sections.append([[0.0] * delay + [1.0], [1.0]])
    return [Factor(stuffed(b, subfilter.stretch), stuffed(a, subfilter.stretch)) for b, a in sections]
