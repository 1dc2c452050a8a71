"""The quantised coefficients, run in double precision: what the integer arithmetic is measured against."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from ..design.model import Transfer
from ..graph import Realization
from .response import Floats, degree, max_pole_radius, stretch


def _filtered(b: Sequence[float], a: Sequence[float], x: Floats) -> Floats:
    """A comb runs as many short filters side by side."""
    step = stretch(b, a)
    rows = np.pad(x, (0, -len(x) % step)).reshape(-1, step)
    return np.asarray(lfilter(b[::step], a[::step], rows, axis=0), float).ravel()[: len(x)]


def reference(transfer: Transfer, x: Floats) -> Floats:
    total = np.zeros(len(x))
    for branch in transfer:
        y = np.asarray(x, float)
        for factor in branch:
            y = _filtered(factor.b, factor.a, y)
        total += y
    return total


def ideal_output(realization: Realization, transfer: Transfer, x: ArrayLike) -> Floats:
    """What a realization would give with no rounding: in LSB of its output, and saturated."""
    ideal = reference(transfer, np.asarray(x, float)) * realization.output_scale
    return np.clip(ideal, *realization.output_range)


def reference_error(transfer: Transfer) -> float:
    """How far such a run can itself be out, for each unit of input. It shows in a very slow Q31 filter.

    Each factor rounds its products to 53 bits, and those errors pass through its poles and all that follows.
    """
    impulse = np.eye(1, memory(transfer, 10))[0]
    error = 0.0
    for branch in transfer:
        signals = accumulate(branch, lambda x, factor: _filtered(factor.b, factor.a, x), initial=impulse)
        sizes, after = [np.abs(signal).sum() for signal in signals], impulse
        for index, factor in reversed(list(enumerate(branch))):
            products = np.abs(factor.b).sum() * sizes[index] + np.abs(factor.a).sum() * sizes[index + 1]
            error += 2.0**-52 * products * np.abs(_filtered((1.0,), factor.a, after)).sum()
            after = _filtered(factor.b, factor.a, after)
    return float(error)


def memory(transfer: Transfer, time_constants: float) -> int:
    """The number of samples in which the filter forgets all but exp(-time_constants)."""
    return degree(transfer) + math.ceil(time_constants / max(1 - max_pole_radius(transfer), 1e-7))
