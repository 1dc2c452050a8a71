"""How far the two states of a tuned section can go, however its settings move. docs/tuning.md has the
argument.

With s = (band, low) and v = (s[n] + s[n-1]) / 2, each sample does

    s[n] - s[n-1] = 2 tan (A v + u),   A = [[-k, -mu], [1, 0]]

where u is made of the input and the roundings. Take E = band^2 + 2 skew band low + low^2. For a u of size U
in one of its two parts, and with tan, k and mu in one cell of their ranges, we find t > 0 and G for which

    E[n] <= (1 - t) E[n-1] + t (G U)^2

So E never passes the largest (G U)^2 of any cell, and with no u it dies away. The two sides differ by a
quadratic form in (v, u) that is convex in each of tan, k and mu, so a cell's corners are its worst.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .response import Floats

Span = tuple[float, float]

_RATIO_OF_A_CELL, _MOST_CELLS = 1.25, 40
_SKEWS = np.array([0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
"""As shares of the most with which E falls at every k."""
_RATES = np.array([0.15, 0.3, 0.5, 0.7, 0.87])
"""Values of t, as shares of the most that a cell allows."""
_FOR_FLOATING_POINT = 1.001


@dataclass(frozen=True)
class Contraction:
    tan: Floats
    k: Floats
    """Both ends of each cell. These two broadcast to an array of cells."""
    gains: Floats
    """By part of u, skew and cell: the most that band or low can be, for each unit of u."""

    def bound(self, part: int, size: Floats | float) -> float:
        """On band and on low, if this part of u keeps within `size` in each cell."""
        return float((self.gains[part] * size).max(axis=(1, 2)).min()) * _FOR_FLOATING_POINT


def _cells(span: Span) -> Floats:
    count = np.clip(np.ceil(np.log(span[1] / span[0]) / np.log(_RATIO_OF_A_CELL)), 1, _MOST_CELLS)
    cuts = np.geomspace(*span, int(count) + 1)
    return np.array([cuts[:-1], cuts[1:]])


def _gains(skew: float, g: Floats, k: Floats, mu: Floats) -> Floats:
    """The first three axes are the corners. A pair is a vector, and `product` is the inner product of E."""

    def product(a: tuple[Floats | float, Floats | float], b: tuple[Floats | float, Floats | float]) -> Floats:
        return np.asarray(a[0] * b[0] + skew * (a[0] * b[1] + a[1] * b[0]) + a[1] * b[1])

    axes, moves = ((1.0, 0.0), (0.0, 1.0)), ((-k * g, g), (-mu * g, 0 * g))  # The columns of tan A.
    pairs = (0, 0), (0, 1), (1, 1)
    size = [product(axes[i], axes[j]) + product(moves[i], moves[j]) for i, j in pairs]
    loss = [-product(axes[i], moves[j]) - product(moves[i], axes[j]) for i, j in pairs]
    # E[n] is size - loss, and E[n-1] is size + loss. With r = t / (2 - t), the form is r size - loss.
    spread = size[0] * loss[2] + size[2] * loss[0] - 2 * size[1] * loss[1]
    volumes = [each[0] * each[2] - each[1] ** 2 for each in (size, loss)]
    most = 2 * volumes[1] / (spread + np.sqrt(np.maximum(spread**2 - 4 * volumes[0] * volumes[1], 0)))
    found = []
    for r in (share * most.min(axis=(0, 1, 2)) for share in _RATES):
        a, b, c = (each - r * other for each, other in zip(loss, size, strict=True))
        holds, own = (r > 0) & (a > 0) & (a * c - b * b > 1e-9 * a * c), []
        for push in ((g, 0 * g), (0 * g, g)):
            p, q = (
                product(axis, push) + r * product(move, push) for axis, move in zip(axes, moves, strict=True)
            )
            worst = product(push, push) + (c * p * p - 2 * b * p * q + a * q * q) / (a * c - b * b) / r
            own.append(np.where(holds, worst, np.inf).max(axis=(0, 1, 2)))
        found.append(own)
    return np.asarray(np.sqrt(np.min(found, axis=0) / (1 - skew**2)))


@lru_cache(maxsize=64)
def contraction(tan: Span, k: Span, mu: Span) -> Contraction | None:
    """None unless the states are proven to be bounded."""
    if min(tan[0], k[0], mu[0]) <= 0:
        return None
    tans, ks, most = (
        _cells(tan)[:, :, None],
        _cells(k)[:, None, :],
        min(4 * each / (4 + each**2) for each in k),
    )
    corners = tans[:, None, None], ks[None, :, None], np.reshape(mu, (1, 1, 2, 1, 1))
    with np.errstate(all="ignore"):
        gains = np.array([_gains(most * share, *np.broadcast_arrays(*corners)) for share in _SKEWS])
    # A start at rest, or primed, is within the bound too.
    found = Contraction(
        tans, ks, np.maximum(np.nan_to_num(gains, nan=np.inf, posinf=np.inf), 1).swapaxes(0, 1)
    )
    return found if max(found.bound(0, 1.0), found.bound(1, 1.0)) < np.inf else None
