"""Promise 1 where the rate changes: the mask, on the equivalent single filter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...analysis.response import Floats
from ...analysis.stages import equivalent_gains, equivalent_response, is_one_filter, staged_memory
from ...design.measure import MASK_ALLOWANCE_DB
from ...design.model import Design, RateStage
from ...dsp.curve import decibels
from ...spec.model import required
from .shares import points_a_unit


class MaskFigures(NamedTuple):
    margin_db: float
    ripple_db: float
    attenuation_db: float


def _highest(values: Floats) -> float:
    """Each peak is that of the parabola through three points of the grid."""
    before, here, after = values[:-2], values[1:-1], values[2:]
    peaks = (here > before) & (here >= after)
    between = here[peaks] + (after - before)[peaks] ** 2 / (8 * ((here - before) + (here - after))[peaks])
    return float(max(values.max(initial=-np.inf), between.max(initial=-np.inf)))


def mask_figures(design: Design, stages: Sequence[RateStage]) -> MaskFigures:
    mask, change = required(design.mask), required(design.change)
    if not is_one_filter([(stage.up, stage.down) for stage in stages]):
        return MaskFigures(-999.0, 999.0, -999.0)
    # There are at least 16 points to a ripple, of which there is one for each tap.
    points = max(points_a_unit(design), 1 << (16 * staged_memory(stages, 3) // change.down).bit_length())
    size = change.up * change.down * points
    gains = equivalent_gains(stages, size) / design.gain
    ends = (
        np.minimum([mask.passbands[0][1], mask.stopbands[0][0]], design.sample_rate / 2) / design.sample_rate
    )
    at_ends = np.abs(equivalent_response(stages, math.tau * ends)) / design.gain
    passed, stopped = gains[: math.floor(ends[0] * size) + 1], gains[math.ceil(ends[1] * size) :]
    low, high = min(-_highest(-passed), at_ends[0]), max(_highest(passed), at_ends[0])
    attenuation_db = -decibels(max(_highest(stopped), at_ends[1]))
    clearances = (
        decibels(low) + mask.ripple_db,
        -decibels(_highest(gains)),
        attenuation_db - mask.attenuation_db,
    )
    return MaskFigures(
        float(min(clearances)) + MASK_ALLOWANCE_DB, float(decibels(high / low)), float(attenuation_db)
    )
