"""A design's own numbers, for `tolerance_db = 0`: what they are, and whether a filter has kept them."""

import math
from collections.abc import Iterable, Sequence

from ..graph import odd_part, signed_bits
from .model import Design, Factor, Transfer
from .polynomial import exact, to_flint
from .response import transfer


def own_factors(design: Design) -> tuple[Factor, ...]:
    """Their product is the design. Unless they were given, they are only as good as floating point."""
    if not (design.given or design.parts):
        return transfer(design)[0]
    factors = design.given or tuple(factor for part in design.parts for factor in own_factors(part))
    return factors + (Factor((design.gain,)),) * (design.gain != 1)


def coefficient_bits(value: float) -> int:
    """The shortest signed word whose integer, times a power of two, is `value`."""
    return signed_bits(odd_part(value.as_integer_ratio()[0])[0])


def too_fine(factors: Iterable[Factor], bits: int) -> float | None:
    """The first coefficient that a word of `bits` cannot hold, wherever its binary point is."""
    values = (float(value) for factor in factors for value in (*factor.b, *factor.a))
    return next((value for value in values if coefficient_bits(value) > bits), None)


def is_product(candidate: Transfer, factors: Sequence[Factor]) -> bool:
    """In rational arithmetic: b/a = B/A if b A = B a."""
    if len(candidate) > 1:
        return False
    left, right = (
        math.prod(to_flint(exact(each)) for each in (*(f.b for f in tops), *(f.a for f in bottoms)))
        for tops, bottoms in ((candidate[0], factors), (factors, candidate[0]))
    )
    return bool(left == right)
