"""The frequency response and poles of a quantised transfer function."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..design.model import Factor, Transfer
from ..design.response import roots_in_z
from ..dsp.arguments import Complexes as Complexes
from ..dsp.arguments import Floats as Floats

NEAREST_POLE = 1e-6
"""How near the unit circle a design's pole may be. The work of a proof grows as one over this distance."""


def stretch(*polynomials: Sequence[float]) -> int:
    """The largest L for which these are all polynomials in z^-L."""
    return int(np.gcd.reduce(np.concatenate([np.flatnonzero(each) for each in polynomials]))) or 1


def polynomial_response(coefficients: Sequence[float], z_inverse: Complexes) -> Complexes:
    if len(coefficients) > 3 and (step := stretch(coefficients)) > 1:
        coefficients, z_inverse = coefficients[::step], z_inverse**step
    value = np.full(z_inverse.shape, coefficients[-1], complex)
    for coefficient in coefficients[-2::-1]:
        value *= z_inverse
        value += coefficient
    return value


def response(transfer: Transfer, w: Floats) -> Complexes:
    """H at `w`, in radians a sample."""
    z_inverse = np.exp(-1j * np.asarray(w))
    total: Complexes = np.zeros_like(z_inverse)
    with np.errstate(divide="ignore", invalid="ignore"):
        for branch in transfer:
            product = np.ones_like(z_inverse)
            for factor in branch:
                product *= polynomial_response(factor.b, z_inverse) / polynomial_response(factor.a, z_inverse)
            total += product
    return total


def group_delay(transfer: Transfer, w: float) -> float:
    """In samples, from the phase a small step either side of `w`."""
    step = 1e-8
    before, after = response(transfer, np.array([w - step, w + step]))
    return float(np.angle(before * np.conj(after)) / (2 * step))


def factors(transfer: Transfer) -> Iterable[Factor]:
    return (factor for branch in transfer for factor in branch)


def polynomial_roots(coefficients: Sequence[float]) -> Complexes:
    """Those of a polynomial in z^-L come from the short polynomial, as its L-th roots."""
    used = np.flatnonzero(coefficients)
    if len(used) < 2:
        return np.zeros(0, complex)
    step = stretch(coefficients[used[0] :])
    return roots_in_z(tuple(np.roots(coefficients[used[0] : used[-1] + 1 : step])), step)


def poles(transfer: Transfer) -> Complexes:
    return np.concatenate([polynomial_roots(factor.a) for factor in factors(transfer)])


def max_pole_radius(transfer: Transfer) -> float:
    return float(np.abs(poles(transfer)).max(initial=0.0))


def working_radius(transfer: Transfer) -> float:
    """The largest pole radius; or exactly 1, if it is too near that for a proof to be finished."""
    radius = max_pole_radius(transfer)
    return 1.0 if abs(radius - 1) < NEAREST_POLE / 2 else radius


def degree(transfer: Transfer) -> int:
    """No less than the number of samples over which the numerators and denominators reach."""
    return sum(max(len(factor.b), len(factor.a)) - 1 for factor in factors(transfer))
