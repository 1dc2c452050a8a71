"""A candidate, with what it costs and an estimate of how well it keeps the promises."""

import math
from functools import cached_property

from ..analysis.bounds import Bounds, estimate_bounds
from ..analysis.goal import Goal
from ..analysis.response import working_radius
from ..dsp.curve import decibels
from ..kernel.choose import choose_kernel
from ..kernel.schedule import weight
from ..manifest import Cost
from ..target import load_target
from .candidate import Candidate

# Measured noise scatters about its prediction, the more so in a narrow filter.
NOISE_MARGIN = 1.15
# A trial whose worst error is this many times the settling bound will not meet its SNR either.
_HOPELESS = 40

PROVEN, UNPROVEN, NOISY, OFF_RESPONSE = range(4)


class Trial:
    def __init__(
        self,
        goal: Goal,
        candidate: Candidate,
        complies: bool,
        pole_radius: float | None = None,
        thorough: bool = False,
    ) -> None:
        """Unless `thorough`, the estimate stops as soon as the error is far out of bounds."""
        self.goal, self.candidate, self.complies = goal, candidate, complies
        self.pole_radius = working_radius(candidate.transfer) if pole_radius is None else pole_radius
        self._thorough = thorough

    @cached_property
    def cost(self) -> Cost:
        options = self.goal.options
        return choose_kernel(self.candidate.realization, load_target(options.target), options.optimize).cost

    @cached_property
    def weight(self) -> float:
        return weight(self.cost, self.goal.options.optimize)

    @cached_property
    def bounds(self) -> Bounds | None:
        if self.pole_radius >= 1:
            return None
        give_up = math.inf if self._thorough else _HOPELESS * self.goal.settle_lsb
        return estimate_bounds(self.candidate.realization, self.pole_radius, give_up)

    @property
    def overflows(self) -> bool:
        return (
            self.goal.options.scaling == "worst_case"
            and self.bounds is not None
            and bool(self.bounds.overflowing)
        )

    @cached_property
    def standing(self) -> tuple[int, float]:
        """Lower is better: how far it gets, then its weight if it may do, or by how many dB it misses."""
        goal, bounds = self.goal, self.bounds
        if goal.marginal and self.pole_radius <= 1:
            return PROVEN if self.complies else OFF_RESPONSE, self.weight  # Only promise 1 is not waived.
        noise, settling, bound = 999.0, 999.0, 999.0
        if bounds is not None and not self.overflows:
            inner = bounds.noise_power - bounds.output_noise_power
            noise = decibels(math.sqrt(bounds.noise_power + (NOISE_MARGIN - 1) * inner) / goal.noise_lsb)
            lasting = bounds.lasting_error_lsb * 1.003 + goal.dc_error_lsb(self.candidate.transfer)
            settling, bound = (
                decibels(lasting / goal.settle_lsb),
                decibels(1.1 * lasting / goal.error_bound_lsb),
            )
        noise, settling, bound = (min(999.0, figure) for figure in (noise, settling, bound))
        if not self.complies:
            return OFF_RESPONSE, max(noise, bound)
        if max(noise, bound) > 0:
            return NOISY, max(noise, bound)
        return (PROVEN, self.weight) if settling <= 0 else (UNPROVEN, settling)

    @property
    def proven(self) -> bool:
        return self.standing[0] == PROVEN

    def rank_before(self, other: "Trial") -> None:
        """Win a tie with `other`, for a merit that the weight does not show."""
        self.weight = min(self.weight, other.weight) - 1e-6
        self.standing = PROVEN, min(self.standing[1], other.standing[1]) - 1e-6

    def beats(self, other: "Trial | None") -> bool:
        """The estimate is only made if the cost leaves it a chance."""
        if other is None:
            return True
        if other.proven and self.weight >= other.weight:
            return False
        return self.standing < other.standing
