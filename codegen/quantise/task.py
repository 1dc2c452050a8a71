"""What a kind of block is asked for; and its candidates, each with its cost and an estimate of its errors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.bounds import Bounds, estimate_bounds
from ..analysis.goal import Goal
from ..analysis.response import response, working_radius
from ..backend.cost import Cost
from ..backend.schedule import Firmware
from ..design import response as textbook
from ..design.model import Design, Factor, RateStage, Transfer
from ..dsp.curve import decibels
from ..graph import Port, Realization, word_range
from ..pipeline import Block, Pipeline
from ..spec.model import FilterSpec
from ..spec.options import Options
from ..structures.arithmetic import Words
from ..target import load_target

if TYPE_CHECKING:
    from .arithmetics import Fitter, Recipe

# Measured noise scatters about its prediction, the more so in a narrow filter.
NOISE_MARGIN = 1.15
# A trial whose worst error is this many times the settling bound will not meet its SNR either.
_HOPELESS = 40
_USUALLY_OVER_THE_LEAST = 1.1

PROVEN, UNPROVEN, NOISY, OFF_RESPONSE = range(4)


def firmware_of(options: Options) -> Firmware:
    keys = options.optimize, options.channels, options.block_size, options.max_flash, options.max_ram
    return Firmware(load_target(options.target), *keys)


@dataclass(frozen=True)
class Candidate:
    """One way of realising a filter, before its promises are weighed."""

    design: Design
    """The floating-point filter that was quantised: the textbook one, or a redesign within its mask."""
    structure: str
    form: str
    coefficient_bits: int
    transfer: Transfer
    """The exact response of the quantised coefficients."""
    pipeline: Pipeline
    arithmetic: str = ""
    """A few words for the comparison table, such as "32-bit sums"."""
    stages: tuple[RateStage, ...] = ()
    """Where the rate changes, these give the response, and `transfer` is empty."""

    @property
    def realization(self) -> Realization:
        return self.pipeline.realization


class Trial:
    def __init__(
        self,
        goal: Goal,
        candidate: Candidate,
        complies: bool,
        pole_radius: float | None = None,
        thorough: bool = False,
        alone: tuple[Candidate, Firmware] | None = None,
    ) -> None:
        """Unless `thorough`, the estimate stops as soon as the error is far out of bounds."""
        self.goal, self.candidate, self.complies = goal, candidate, complies
        self.pole_radius = working_radius(candidate.transfer) if pole_radius is None else pole_radius
        self._thorough, self.alone = thorough, alone

    @cached_property
    def cost(self) -> Cost:
        return self.candidate.pipeline.schedule(firmware_of(self.goal.options)).cost

    @cached_property
    def weight(self) -> float:
        """While a chain is sought, that of its last block alone."""
        candidate, firmware = self._weighed
        return firmware.weight(candidate.pipeline.schedule(firmware).cost)

    @cached_property
    def least_weight(self) -> float:
        return self._weighed[0].pipeline.least_weight(self._weighed[1])

    @property
    def _weighed(self) -> tuple[Candidate, Firmware]:
        return self.alone or (self.candidate, firmware_of(self.goal.options))

    def weighed_whole(self) -> "Trial":
        return Trial(self.goal, self.candidate, self.complies, self.pole_radius, self._thorough)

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

    def weigh_roughly_if_behind(self, leader: float) -> None:
        """To schedule a trial takes long, and one that cannot win needs no exact weight."""
        if "weight" not in vars(self) and self.least_weight > leader:
            self.weight = _USUALLY_OVER_THE_LEAST * self.least_weight

    def rank_before(self, other: "Trial") -> None:
        """Win a tie with `other`, for a merit that the weight does not show."""
        self.weight = min(self.weight, other.weight) - 1e-6
        self.standing = PROVEN, min(self.standing[1], other.standing[1]) - 1e-6

    def beats(self, other: "Trial | None") -> bool:
        """The estimate is only made if the cost leaves it a chance."""
        if other is None:
            return True
        if other.proven and self.least_weight >= other.weight:
            return False
        return self.standing < other.standing


@dataclass(frozen=True)
class Finalist:
    """A trial; and for sections, what can make it again with more room."""

    trial: Trial
    fitter: "Fitter | None" = None
    recipe: "Recipe | None" = None


@dataclass(frozen=True)
class Task:
    """One block to find. The fields from `whole` on are for a block of a chain."""

    goal: Goal
    spec: FilterSpec
    kind: type[Block] | None = None
    first_will_do: bool = False
    whole: Goal | None = None
    before: Candidate | None = None
    port: Port | None = None
    """What the blocks before it give."""
    result_bits: int | None = None
    later: Transfer | None = None
    """The design of the blocks that follow."""
    change: tuple[int, int] | None = None
    """(up, down), for a stage of a rate change."""

    @property
    def verbatim(self) -> bool:
        return (self.whole or self.goal).verbatim

    @cached_property
    def firmware(self) -> Firmware:
        """The blocks before it leave this much of the budgets, if they are made as small as they can be."""
        firmware = firmware_of(self.goal.options)
        if self.before and firmware.max_flash:
            least = self.before.pipeline.schedule(replace(firmware, max_flash=1, max_ram=None)).cost
            firmware = replace(firmware, max_flash=max(firmware.max_flash - least.flash_bytes, 1))
        if self.before and firmware.max_ram:
            least = self.before.pipeline.schedule(replace(firmware, max_flash=None, max_ram=1)).cost
            firmware = replace(firmware, max_ram=max(firmware.max_ram - least.state_bytes, 1))
        return firmware

    @cached_property
    def words(self) -> Words:
        options, bits = self.goal.options, self.goal.options.sample_bits
        source, clamps = (
            self.port or Port(bits - 1, *options.input_range),
            options.input_range != word_range(bits),
        )
        long_multiply = self.firmware.target.long_multiply
        return Words(
            bits,
            source,
            clamps and not self.port,
            options.output_bits,
            self.result_bits,
            long_multiply,
            change=self.change,
        )

    def _after_the_others(self, transfer: Transfer) -> Transfer:
        return tuple((*self.before.transfer[0], *branch) for branch in transfer) if self.before else transfer

    def gain_left(self, transfer: Transfer) -> float:
        """What a block lacks of its design's gain, for the next to make up: at DC, or else at its peak."""
        goal, w = self.goal, self.goal.grid(self.goal.design)
        at = np.zeros(1) if goal.passes_dc else w[[np.argmax(np.abs(textbook.response(goal.design, w)))]]
        left = float((textbook.response(goal.design, at) / response(transfer, at))[0].real)
        return left if not self.verbatim and (goal.passes_dc or abs(left - 1) > 1e-3) else 1.0

    def complies(self, goal: Goal, transfer: Transfer) -> bool:
        """Promise 1. In a chain it is that of the whole, with the blocks to come as they were designed."""
        if self.whole is None or self.verbatim:
            return goal.margin_db(transfer) >= 0
        factors = (*self.later[0], Factor((self.gain_left(transfer),))) if self.later else ()
        return (
            self.whole.margin_db(tuple((*branch, *factors) for branch in self._after_the_others(transfer)))
            >= 0
        )

    def trial(self, goal: Goal, own: Candidate, complies: bool, pole_radius: float, thorough: bool) -> Trial:
        """`own` is the one block. The trial is of the pipeline that it ends."""
        if self.whole is None:
            return Trial(goal, own, complies, pole_radius, thorough)
        joined = replace(
            own,
            design=self.whole.design,
            coefficient_bits=max(own.coefficient_bits, self.before.coefficient_bits if self.before else 0),
            transfer=self._after_the_others(own.transfer),
            pipeline=Pipeline.of(own.pipeline.blocks[0], self.before.pipeline if self.before else None),
        )
        return Trial(self.whole, joined, complies, pole_radius, thorough, (own, self.firmware))

    def tapped_trial(
        self, block: Block, design: Design, factors: tuple[Factor], bits: int, arithmetic: str
    ) -> Trial:
        """Of a block with no poles, for which direct forms I and II are the same."""
        options, transfer = self.goal.options, (factors,)
        form, bits = "df2" if options.form == "df2" else "df1", options.coefficient_bits or bits
        own = Candidate(design, "direct", form, bits, transfer, Pipeline.of(block), arithmetic)
        return self.trial(self.goal, own, self.complies(self.goal, transfer), 0.0, True)
