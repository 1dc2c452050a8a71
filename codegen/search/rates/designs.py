"""The few plans that are worth designing for a mask, as stages that meet it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ...analysis.goal import Goal
from ...blocks.stage import StageBlock
from ...design.model import RateStage
from ...quantise.task import firmware_of
from ...spec.model import required
from .plans import Planner, StagePlan
from .response import mask_figures
from .shares import Shares

Stages = list[tuple[type[StageBlock], RateStage]]
"""In the order in which they run."""

_MOST_PLANS, _MOST_FAILED_PLANS, _MOST_SMALL_PLANS = 6, 10, 3
_CONTENDER = 1.35
_BYTES_A_COEFFICIENT = 3
# Noise under this share of full scale needs values of more than 16 bits.
_QUIET = 2.0**-18


@dataclass(frozen=True, eq=False)
class StageDesigner:
    goal: Goal
    _found: dict[StagePlan, Stages | None] = field(default_factory=dict)

    @cached_property
    def _shares(self) -> Shares:
        return Shares(self.goal)

    def plans(self, is_linear_phase: bool) -> list[StagePlan]:
        """The fastest first."""
        options, firmware = self.goal.options, firmware_of(self.goal.options)
        is_long = self.goal.noise_lsb < _QUIET * 2.0 ** (options.output_bits - 1) or options.sample_bits > 16
        pdm = bool(required(self.goal.design.change).bit_order)
        plans = Planner(self.goal, firmware.target, is_linear_phase, is_long, pdm).plans()
        tolled = (
            each._replace(time=each.time * firmware.toll(_BYTES_A_COEFFICIENT * each.size)) for each in plans
        )
        return sorted(tolled, key=lambda each: each.time)

    def _stages(self, plan: StagePlan) -> Stages | None:
        if plan not in self._found:
            design, change = self.goal.design, required(self.goal.design.change)
            stages, kinds = self._shares.stages(plan.steps), [step.kind for step in plan.steps]
            self._found[plan] = None
            if stages and mask_figures(design, stages).margin_db >= 0:
                self._found[plan] = list(
                    zip(kinds[:: 1 if change.up > change.down else -1], stages, strict=True)
                )
        return self._found[plan]

    def _first(self, plans: Sequence[StagePlan], most: int, within: float = math.inf) -> list[StagePlan]:
        good: list[StagePlan] = []
        for plan in plans[: most + _MOST_FAILED_PLANS]:
            if len(good) == most or (len(good) > 1 and plan.time > within * good[0].time):
                break
            good += [plan] * bool(self._stages(plan))
        return good

    def designs(self, is_linear_phase: bool) -> list[Stages]:
        """Of the plans that may be the fastest; and of the smallest, if size counts."""
        plans = self.plans(is_linear_phase)
        good = self._first(plans, _MOST_PLANS, _CONTENDER)
        if firmware_of(self.goal.options).minds_size:
            good += self._first(sorted(plans, key=lambda plan: plan.size), _MOST_SMALL_PLANS)
            good += self._first(sorted(plans, key=lambda plan: len(plan.steps)), _MOST_SMALL_PLANS)
        return [required(self._found[plan]) for plan in dict.fromkeys(good)]
