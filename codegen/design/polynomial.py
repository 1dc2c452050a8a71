"""Roots of polynomials, found exactly enough that the filter keeps its response."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import flint

Exact = list[Fraction]
"""Coefficients in rising powers of 1/z, which is falling powers of z."""


def exact(values: Sequence[float]) -> Exact:
    """The values as they are, without trailing zeros."""
    last = max((i for i, value in enumerate(values) if value), default=-1)
    return [Fraction(value) for value in values[: last + 1]]


def stride(*polynomials: Exact) -> int:
    """The largest L for which all are polynomials in z^-L; 0 for constants."""
    return math.gcd(*(i for polynomial in polynomials for i, value in enumerate(polynomial) if value))


def lowest_terms(b: Exact, a: Exact) -> tuple[Exact, Exact]:
    """B/A without any common factor, and with a[0] = 1."""
    numerator, denominator = to_flint(b), to_flint(a)
    common = numerator.gcd(denominator)
    b, a = (
        [Fraction(int(value.p), int(value.q)) for value in (polynomial // common).coeffs()]
        for polynomial in (numerator, denominator)
    )
    return [value / a[0] for value in b], [value / a[0] for value in a]


def find_roots(polynomial: Exact, rounding: float = 0.0) -> tuple[complex, ...]:
    """The roots in z, each right to double precision however ill-conditioned they are.

    Rounding smears an m-fold root over a circle of radius rounding^(1/m). So roots at z = 1 and
    z = -1 are divided out first, for as long as a relative error of `rounding` in the coefficients
    accounts for the remainder.
    """
    roots: list[complex] = []
    slack = [abs(value) * Fraction(rounding) for value in polynomial]
    for point in (1, -1):
        while len(polynomial) > 1:
            *quotient, remainder = _divide(polynomial, point)
            *carried, allowed = _divide(slack, 1)
            if abs(remainder) > allowed:
                break
            polynomial, slack = quotient, carried
            roots.append(complex(point))
    with flint.ctx.workprec(64):
        balls: list[Any] = to_flint(polynomial[::-1]).numer().complex_roots()
        for ball, multiplicity in balls:
            root = complex(ball)
            if root.imag >= 0:
                roots += ([root, root.conjugate()] if root.imag else [root]) * multiplicity
    return tuple(roots)


def _divide(polynomial: Exact, point: int) -> Exact:
    """Horner's partial sums: the quotient by z - point, then the remainder."""
    sums = accumulate(polynomial[1:], lambda total, value: total * point + value, initial=polynomial[0])
    return list(sums)


def to_flint(polynomial: Exact) -> flint.fmpq_poly:
    return flint.fmpq_poly([flint.fmpq(value.numerator, value.denominator) for value in polynomial])
