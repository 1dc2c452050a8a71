"""A design cut into real sections of first and second order, and the order in which to run them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.response import Complexes, Floats, polynomial_response, polynomial_roots
from ..design.model import Allpass, Design, Roots, Taps
from .forms import Numbers

_ON_CIRCLE = 1e-9


class Piece(NamedTuple):
    """A section before it has a form: B/A in powers of z^-stretch."""

    b: Numbers
    a: Numbers = (1.0,)
    stretch: int = 1
    mirrored: bool = False

    @property
    def pole_radius(self) -> float:
        return float(np.abs(polynomial_roots(self.a)).max(initial=0.0))

    def response(self, w: Floats) -> Complexes:
        z_inverse = np.exp(-1j * self.stretch * w)
        return polynomial_response(self.b, z_inverse) / polynomial_response(self.a, z_inverse)


def polynomial(roots: Sequence[complex]) -> Numbers:
    """Of none, one or two roots. A pair on the unit circle is put exactly on it."""
    if len(roots) < 2:
        return (1.0, *(-root.real for root in roots))
    product, total = (roots[0] * roots[1]).real, (roots[0] + roots[1]).real
    on_circle = abs(product - 1) < _ON_CIRCLE and all(abs(abs(root) - 1) < _ON_CIRCLE for root in roots)
    return 1.0, -total if abs(total) > 1e-14 else 0.0, 1.0 if on_circle else product


def root_groups(roots: Iterable[complex]) -> list[tuple[complex, ...]]:
    """Conjugate pairs, and real roots two by two; those nearest the unit circle first."""
    roots = list(roots)
    real = sorted((root for root in roots if not root.imag), key=lambda root: -abs(root))
    groups = [(root, root.conjugate()) for root in roots if root.imag > 0]
    return sorted(groups + [tuple(real[k : k + 2]) for k in range(0, len(real), 2)], key=lambda g: -abs(g[0]))


def _take_zeros(zeros: list[complex], poles: tuple[complex, ...], balanced: bool) -> tuple[complex, ...]:
    """Remove from `zeros`, which holds one of each conjugate pair, those that best tame `poles`."""

    def nearest(among: list[complex]) -> complex:
        zero = min(among, key=lambda zero: abs(zero - poles[0]))
        zeros.remove(zero)
        return zero

    eligible = [zero for zero in zeros if len(poles) == 2 or not zero.imag]
    if not eligible:
        return ()
    first = nearest(eligible)
    if first.imag:
        return first, first.conjugate()
    real = [zero for zero in zeros if not zero.imag]
    if len(poles) == 1 or not real:
        return (first,)
    return first, nearest([-first] if balanced and -first in real else real)


def _paired(subfilter: Roots, balanced: bool) -> list[Piece]:
    zeros = [zero for zero in subfilter.zeros if zero.imag >= 0]
    groups = sorted(
        root_groups(subfilter.poles), key=len
    )  # A lone pole needs a real zero, so it picks first.
    pieces = [Piece(polynomial(_take_zeros(zeros, group, balanced)), polynomial(group)) for group in groups]
    left = zeros + [zero.conjugate() for zero in zeros if zero.imag]
    pieces += [Piece(polynomial(group)) for group in root_groups(left)]
    delay = subfilter.delay
    for index, piece in enumerate(pieces):
        absorbed = max(min(delay, len(piece.a) - len(piece.b)), 0)
        pieces[index], delay = piece._replace(b=(0.0,) * absorbed + piece.b), delay - absorbed
    pieces += [Piece((0.0,) * delay + (1.0,))] if delay else []
    return [piece._replace(stretch=subfilter.stretch) for piece in pieces]


def allpass_pieces(poles: Iterable[complex], stretch: int = 1) -> list[Piece]:
    denominators = [polynomial(group) for group in root_groups(poles)]
    return [Piece(a[::-1], a, stretch, mirrored=True) for a in denominators]


def cut(design: Design, balanced: bool = False, factor_taps: bool = False) -> tuple[list[Piece], float]:
    """The sections, and the gain that their product lacks.

    `balanced` gives a section a zero at each of z = 1 and z = -1, where it can, in place of two at one.
    """
    pieces, gain = [], 1.0
    for subfilter in design.subfilters:
        if isinstance(subfilter, Taps) and factor_taps:
            delay = int(np.flatnonzero(subfilter.taps)[0])
            subfilter = Roots(
                tuple(np.roots(np.trim_zeros(subfilter.taps)).astype(complex)),
                (),
                subfilter.taps[delay],
                delay,
            )
        if isinstance(subfilter, Taps):
            pieces.append(Piece(subfilter.taps))
        elif isinstance(subfilter, Allpass):
            pieces += allpass_pieces(subfilter.poles, subfilter.stretch)
        else:
            pieces, gain = pieces + _paired(subfilter, balanced), gain * subfilter.gain
    return pieces, gain


def quiet_order(responses: Sequence[Complexes], w: Floats) -> list[int]:
    """An order with little noise: the peak gain up to each section, times the noise gain after it."""
    power = np.abs(np.array(responses)) ** 2 + 1e-300
    power /= power.max(axis=1, keepdims=True)
    weights = np.gradient(w)

    def noise(order: list[int]) -> float:
        before = np.cumprod(power[order], axis=0)
        after = np.cumprod(power[order[::-1]], axis=0)[::-1]
        return float(before[:-1].max(axis=1) @ (after[1:] @ weights))

    order: list[int] = []
    for _ in range(2):
        for index in range(len(power)):
            rest = [other for other in order if other != index]
            order = min(([*rest[:k], index, *rest[k:]] for k in range(len(rest), -1, -1)), key=noise)
    return order
