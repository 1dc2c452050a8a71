"""What quantising the coefficients does to a filter's roots and response."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.goal import Goal
from ..analysis.response import Complexes, Floats, poles, response
from ..design import response as textbook
from ..design.model import Transfer
from ..dsp.curve import decibels
from ..structures.forms import Stage, polynomials, with_back
from ..structures.network import is_shift
from ..structures.plan import Plan
from ..structures.sections import Piece
from ..structures.sensitivity import largest_shift
from .roots import exactly_stable, latency, zeros

MOST_ROOTS = 160
"""Past this order, zeros are not sought, and poles are matched by a sample of them."""


@dataclass(frozen=True)
class Accuracy:
    """Shifts and errors are from the textbook design. None stands for what cannot be said."""

    stable: bool
    max_pole_radius: float
    max_pole_shift: float
    max_zero_shift: float | None
    response_error_db: float
    ripple_db: float | None
    attenuation_db: float | None
    margin_db: float
    meets_spec: bool


class AccuracyMeter:
    """Measures quantised filters against one design."""

    def __init__(self, goal: Goal) -> None:
        self.goal = goal
        self.poles = textbook.poles(goal.design)
        self.zeros = textbook.zeros(goal.design) if textbook.order(goal.design) <= MOST_ROOTS else None

    @cached_property
    def _latency(self) -> int:
        return latency(textbook.transfer(self.goal.design))

    def _pole_shift(self, moved: Complexes) -> float:
        if len(self.poles) <= MOST_ROOTS:
            return largest_shift(self.poles, moved)
        # Only a comb has so many, and its teeth all move alike.
        sample = self.poles[:: len(self.poles) // MOST_ROOTS]
        return float(np.abs(sample[:, None] - np.append(moved, 0)).min(axis=1).max())

    def _response_error_db(self, transfer: Transfer) -> float:
        w = self.goal.fine_grid(transfer)
        error = (response(transfer, w) - textbook.response(self.goal.design, w)) / self.goal.peak
        return float(np.clip(np.nan_to_num(decibels(error), nan=999.0).max(), -999, 999))

    def measure(self, transfer: Transfer) -> Accuracy:
        goal, moved = self.goal, poles(transfer)
        radius = float(np.abs(moved).max(initial=0.0))
        radius = 1.0 if radius < 1 and not exactly_stable(transfer) else radius
        zero_shift = ripple = attenuation = None
        with np.errstate(all="ignore"):
            if self.zeros is not None and latency(transfer) == self._latency:
                zero_shift = largest_shift(self.zeros, zeros(transfer))
            if goal.design.mask is not None and radius < 1:
                low, high = goal.band_extremes_db(transfer, passing=True)
                stopped = goal.band_extremes_db(transfer, passing=False)[1]
                ripple, attenuation = high - low, decibels(goal.design.gain) - stopped
            margin, error = max(goal.margin_db(transfer), -999.0), self._response_error_db(transfer)
        # An integrator is meant to have its pole on the circle.
        meets = margin >= 0 and radius < 1 + 1e-9 * goal.marginal
        shift = self._pole_shift(moved)
        return Accuracy(radius < 1, radius, shift, zero_shift, error, ripple, attenuation, margin, meets)


def _stage_derivatives(stage: Stage, w: Floats) -> list[Complexes]:
    """Of B/A, by each multiplier that is neither zero nor a mere shift."""
    b, a = polynomials(stage)
    over_a, ratio = Piece((1.0,), a, stage.stretch).response(w), Piece(b, a, stage.stretch).response(w)

    def moved(back: bool, index: int, change: float) -> Floats:
        values = list(stage.back if back else stage.forward)
        values[index] += change
        other = with_back(stage, tuple(values)) if back else stage._replace(forward=tuple(values))
        return np.concatenate(polynomials(other))

    found = []
    for back, values in ((False, () if stage.mirrored else stage.forward), (True, stage.back)):
        for index in (index for index, value in enumerate(values) if value and not is_shift(value)):
            # No polynomial is more than quadratic in one multiplier, so a central difference is exact.
            slopes = np.split((moved(back, index, 1.0) - moved(back, index, -1.0)) / 2, [len(b)])
            by_b, by_a = (Piece(tuple(slope), stretch=stage.stretch).response(w) for slope in slopes)
            found.append((by_b - ratio * by_a) * over_a)
    return found


def l2_sensitivity(plan: Plan, goal: Goal) -> float | None:
    """The sum of ||dH/dm||^2 over the multipliers m. It is endless unless the plan is stable."""
    stages = list(plan.stages())
    if len(stages) == 1 and not stages[0].back:  # The derivative by a tap is a delay, whose norm is 1.
        return float(sum(1 for tap in stages[0].forward if tap and not is_shift(tap)))
    if goal.marginal or not exactly_stable(plan.transfer()):
        return None
    w = goal.grid(goal.design, 16 if textbook.order(goal.design) <= MOST_ROOTS else 1)
    power = np.abs(response(plan.transfer(), w) / plan.gain) ** 2 * (not is_shift(plan.gain))
    for branch in plan.branches:
        responses = [Piece(*polynomials(stage), stage.stretch).response(w) for stage in branch]
        for index, stage in enumerate(branch):
            rest = plan.gain * np.prod([np.ones(len(w)), *responses[:index], *responses[index + 1 :]], axis=0)
            power += sum(np.abs(rest * slope) ** 2 for slope in _stage_derivatives(stage, w))
    return float((power[1:] + power[:-1]) @ np.diff(w) / (2 * np.pi))
