"""Fits functions of one integer with a table of polynomials, in as few rows as their tolerances allow."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.response import Floats
from ..graph import Lookup
from ..setters import horner
from ..target import Target

Curve = Callable[[Floats], tuple[Floats, Floats]]
"""From arguments to the integers that are wanted, before rounding, and how far from those they may be."""

_MOST_ROWS = 256
_PLACES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
_FULL = 0.995 * (1 << 31)
# What one multiply of the setter is worth in bytes of table, for each of its instructions and once more.
_BYTES_FOR_AN_INSTRUCTION, _BYTES_FOR_A_MULTIPLY = 6, 40


class _Shape(NamedTuple):
    degree: int
    t_bits: int


def _row(curves: Sequence[Curve], start: int, width: int, shape: _Shape) -> tuple[tuple[int, ...], float]:
    """A row for so many arguments, and the largest share of a tolerance that it takes."""
    shift, degree = min(32 - (width - 1).bit_length(), 31), shape.degree
    offsets = np.unique(np.rint(_PLACES * (width - 1)).astype(np.int64))
    lost = 2.0 ** -(shape.t_bits + 1) * (shift < 32 - shape.t_bits)  # on average, where t is cut short
    t = offsets * 2.0 ** (shift - 32) - 0.5 - lost
    powers, row, shares = np.vander(t, min(degree + 1, len(t))), [start, shift], []
    for wanted, allowed in (curve((start + offsets).astype(float)) for curve in curves):
        allowed = allowed + 1
        fitted = np.linalg.lstsq(powers / allowed[:, None], (wanted + 0.5) / allowed, rcond=None)[0]
        row += [0] * (degree + 1 - len(fitted)) + np.rint(fitted.clip(-2e12, 2e12)).astype(np.int64).tolist()
        error = np.abs(powers @ fitted - wanted - 0.5) + lost * np.abs(np.polyval(np.polyder(fitted), t))
        shares.append(float((error / allowed).max()))
    arguments = start + offsets
    if (
        max(map(abs, row[2:])) > _FULL
        or horner(np.array(row), *shape, (arguments, arguments))[1].max() > _FULL
    ):
        shares.append(4.0)
    return tuple(row), max(shares)


def _rows(
    curves: Sequence[Curve], low: int, high: int, shape: _Shape, most: int
) -> list[tuple[int, ...]] | None:
    """Each row is as long as it can be, to within a tenth."""
    rows, start, width = list[tuple[int, ...]](), low, high - low + 1
    while start <= high:
        good, bad, best = 0, high - start + 2, None
        while bad - good > max(good // 10, 1) or (bad > high - start + 1 and good < bad - 1):
            width = min(
                max(width, good + max(good // 20, 1)),
                bad - 1 if bad > high - start + 1 else (good + 3 * bad) // 4,
            )
            row, share = _row(curves, start, width, shape)
            good, bad, best = (width, bad, row) if share <= 1 else (good, width, best)
            width = int(width * min(max(share, 1e-9) ** (-1 / (shape.degree + 1)), 8))
        if best is None or len(rows) == most:
            return None
        rows.append(best)
        start, width = start + good, good
    return rows


def fitted_lookup(
    curves: Sequence[Curve], low: int, high: int, target: Target, for_size: bool
) -> Lookup | None:
    """The table that is cheapest in bytes and instructions together. It does not yet name its nodes."""
    best, least = None, np.inf
    for shape in (
        _Shape(degree, bits) for bits in (32, 16)[: 2 - target.long_multiply] for degree in (3, 2, 1)
    ):
        each = target[f"mac_high{shape.t_bits}"].time.real / (4 if target.eight_bit else 1)
        work = (
            len(curves)
            * shape.degree
            * (_BYTES_FOR_A_MULTIPLY + _BYTES_FOR_AN_INSTRUCTION * each)
            / (8 if for_size else 1)
        )
        row_bytes = 4 * (2 + len(curves) * (shape.degree + 1))
        most = int(min((least - work) / row_bytes, _MOST_ROWS))
        if most > 0 and (rows := _rows(curves, low, high, shape, most)):
            best, least = Lookup(0, 0, *shape, high, tuple(rows)), work + len(rows) * row_bytes
    return best
