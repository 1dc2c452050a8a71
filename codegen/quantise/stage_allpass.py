"""The fewest and shortest coefficients of an all-pass half-band that is within a stage's limits.

H(z) = (A0(z^2) + A1(z^2) / z) / 2. Each A is a product of sections (a + 1/z) / (1 + a/z), and the rising
coefficients go to the two in turn. The exact ones are those of an elliptic filter.
"""

import math

import numpy as np

from .. import dsp
from ..analysis.response import Floats
from ..graph import word_range
from .stage_limits import Limits
from .taps import nearest_planes

MOST_SECTIONS = 20
_EDGES = 7
_POINTS = 300
_BEAM_WORK = 1 << 11
_MISFIT = 0.995


def section_count(edge: float, leak: float) -> int:
    """From the elliptic degree equation. `edge` is in cycles a tick, between 1/4 and 1/2."""
    root = (1 - math.tan(math.pi * (0.5 - edge)) ** 4) ** 0.25
    nome = max((1 - root) / (1 + root) / 2, 1e-30)
    nome *= 1 + 2 * nome**4 + 15 * nome**8 + 150 * nome**12
    return max(math.ceil((math.log(leak**4 / 16) / math.log(nome) - 1) / 2), 1)


def _amplitude(a: Floats, w: Floats) -> Floats:
    """The cosine of half the angle between the branches, for each row of coefficients."""
    angles = np.arctan((1 - a[..., None]) / (1 + a[..., None]) * np.tan(w))
    signs = (-1.0) ** np.arange(a.shape[-1])
    unwrapped = np.where(w > np.pi / 2, np.pi * signs.sum(), 0)
    return np.asarray(np.cos(np.einsum("...kw,k->...w", angles, signs) + unwrapped - w / 2))


def _exact(count: int, edge: float) -> Floats:
    poles = dsp.power_symmetric_iir(2 * count + 1, edge, math.tau)[1]
    return np.sort(np.abs(poles[poles.imag > 0]) ** 2)


def _rounded(a: Floats, limits: Limits, at: Floats, high: Floats, most_bits: int) -> Floats | None:
    """Each has a mantissa of the same length, and a binary point of its own."""
    slopes = (_amplitude(a + 1e-8 * np.eye(len(a)), at) - _amplitude(a, at)).T / 1e-8 / high[:, None]
    for bits in range(2, most_bits + 1):
        steps = 2.0 ** (np.frexp(a)[1] - bits + 1)
        # The ridge keeps the answer near enough for the slopes to hold.
        matrix = np.vstack([slopes * steps, np.diag(steps / (1 - a)) * math.sqrt(len(at))])
        order = np.argsort(np.abs(matrix).sum(axis=0))
        triangle = np.asarray(np.linalg.qr(matrix[:, order], mode="r"))
        if np.exp(np.log(np.abs(np.diag(triangle))).mean()) > 30 * math.sqrt(len(at)):
            continue
        rows = (
            nearest_planes(triangle, (a / steps)[order], word_range(bits), _BEAM_WORK)[:, np.argsort(order)]
            * steps
        )
        rows = rows[np.all((rows > 0) & (rows < 1), axis=1)]
        misfits = (np.abs(_amplitude(rows, at)) / high).max(axis=1, initial=0)
        for index in np.argsort(misfits, kind="stable")[:3]:
            if misfits[index] <= _MISFIT and limits.hold(np.abs(_amplitude(rows[index], limits.w))):
                return np.asarray(rows[index])
    return None


def allpass_coefficients(limits: Limits, most_bits: int, more: int = 0) -> tuple[float, ...] | None:
    """With `more` sections than the fewest, the coefficients are shorter."""
    w, leak = limits.w, float(limits.high.min())
    stopped = np.flatnonzero(limits.high < 0.5)
    if not len(stopped) or w[stopped[0]] <= np.pi / 2:
        return None
    # The ripples crowd towards the edge of the stopband.
    picks = stopped[np.unique((np.linspace(0, 1, _POINTS) ** 2 * (len(stopped) - 1)).astype(int))]
    at, high = w[picks], limits.high[picks]
    deep = min(w[np.argmax(limits.high < 1.5 * leak)], 0.998 * np.pi)
    edges = np.unique(np.linspace(min(w[stopped[0]], deep), deep, _EDGES))
    for count in range(max(section_count(deep / math.tau, leak) - 1, 1), MOST_SECTIONS + 1):
        a = min(
            (_exact(count, edge) for edge in edges), key=lambda a: (np.abs(_amplitude(a, at)) / high).max()
        )
        if (
            limits.hold(np.abs(_amplitude(a, w)))
            and (more := more - 1) < 0
            and (found := _rounded(a, limits, at, high, most_bits)) is not None
        ):
            return tuple(found.tolist())
    return None
