"""What the quantised coefficients do to a constant, and to a step."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ..design.model import Mask, Transfer
from ..dsp.curve import frequency_grid
from .goal import is_passed
from .reference import memory, reference
from .response import Floats, degree, factors, poles, response, working_radius

SETTLED = 0.01
_LONGEST_STEP = 1 << 25


class StepFigures(NamedTuple):
    """The gain is None with a pole at z = 1. The others need a filter that is stable and passes DC."""

    dc_gain: float | None
    overshoot_percent: float | None = None
    settling_time: float | None = None
    """In seconds, from the step to the first sample after which the output stays within 1 % of its end."""


def dc_gain(transfer: Transfer) -> float | None:
    """In exact fractions, since the sums nearly cancel beside a pole or a zero at z = 1."""
    if not all(_total(factor.a) for factor in factors(transfer)):
        return None
    gain = Fraction(0)
    for branch in transfer:
        gain += math.prod(_total(factor.b) / _total(factor.a) for factor in branch)
    return float(gain) if abs(gain) < 1e300 else None


def _total(coefficients: tuple[float, ...]) -> Fraction:
    return sum(map(Fraction, coefficients), Fraction(0))


def step_figures(transfer: Transfer, sample_rate: float, mask: Mask | None, gain_db: float) -> StepFigures:
    final = dc_gain(transfer)
    if not final or working_radius(transfer) >= 1 or not _passes(transfer, final, mask, gain_db):
        return StepFigures(final)
    return figures_of_step(partial(reference, transfer), final, memory(transfer, 10) + 16, sample_rate)


def figures_of_step(
    run: Callable[[Floats], Floats], final: float, length: int, output_rate: float
) -> StepFigures:
    """`run` filters a signal, and has all but forgotten it after `length` samples."""
    while True:  # Repeated poles die away more slowly than their radius says.
        error = run(np.ones(min(length, _LONGEST_STEP))) / final - 1
        if np.abs(error[-max(len(error) // 8, 8) :]).max() < SETTLED / 10:
            break
        if length >= _LONGEST_STEP:
            return StepFigures(final)
        length *= 2
    unsettled = np.flatnonzero(np.abs(error) > SETTLED)
    samples = int(unsettled[-1]) + 1 if unsettled.size else 0
    return StepFigures(final, round(100 * max(float(error.max()), 0.0), 2), samples / output_rate)


def _passes(transfer: Transfer, final: float, mask: Mask | None, gain_db: float) -> bool:
    if mask is not None:
        return mask.passes_dc
    w = frequency_grid(poles(transfer), 64 + 4 * degree(transfer), 9)
    return is_passed(final, 10 ** (gain_db / 20), float(np.abs(response(transfer, w)).max()))
