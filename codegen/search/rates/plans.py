"""The ways from one rate to the other, each a row of steps with a kind of stage, ranked before any is
designed.

Rates are counted in the largest unit that divides both ends, so those are L and M. A plan starts at the
lower.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from ...analysis.goal import Goal
from ...analysis.stages import is_one_filter
from ...blocks import KINDS
from ...blocks.stage import StageBlock
from ...quantise.stage_limits import Place
from ...quantise.stage_taps import takes_any_shape
from ...spec.model import required
from ...target import Target

_MOST_FOR_EACH_RATE = 12
MOST_DROOP = 0.3


class Step(NamedTuple):
    kind: type[StageBlock]
    place: Place
    rate: int
    """At which its filter runs."""

    @property
    def makes_up_droop(self) -> bool:
        return self.kind.freedom == 2 and takes_any_shape(self.place)


class StagePlan(NamedTuple):
    time: float
    size: float
    steps: tuple[Step, ...]


@dataclass(frozen=True, eq=False)
class Planner:
    goal: Goal
    target: Target
    is_linear_phase: bool
    is_long: bool
    reads_pdm: bool

    @property
    def ends(self) -> tuple[int, int]:
        change = required(self.goal.design.change)
        return min(change.up, change.down), max(change.up, change.down)

    @property
    def unit_hz(self) -> float:
        return self.goal.design.sample_rate / math.prod(self.ends)

    def _place(self, lower: int, higher: int, is_sharp: bool) -> Place:
        design, rate = self.goal.design, math.lcm(lower, higher)
        mask, change = required(design.mask), required(design.change)
        passband, stopband = mask.passbands[0][1] / self.unit_hz, mask.stopbands[0][0] / self.unit_hz
        edge = stopband if is_sharp else max(lower - stopband, stopband)
        factors, outermost = (rate // higher, rate // lower), higher == self.ends[1]
        return Place(
            *(factors if change.up < change.down else factors[::-1]),
            passband / rate,
            edge / rate,
            1 - 10 ** (-mask.ripple_db / 20),
            10 ** (-mask.attenuation_db / 20),
            is_sharp,
            outermost and self.reads_pdm,
            self.is_linear_phase,
            self.is_long,
            self.goal.options.coefficient_bits or 31,
            self.target,
        )

    def _onwards(self, rate: int) -> Iterator[int]:
        """The rates that a step from this one may reach: whole multiples of it, and whole parts of the
        highest."""
        lowest, highest = self.ends
        left = highest // math.gcd(rate, highest)
        multiples = (rate * k for k in range(2, left + 1) if left % k == 0 and (rate * k < highest or k == 2))
        parts = (highest // k for k in range(1, highest) if highest % k == 0 and highest // k > rate)
        # A factor of 2 has the cheapest sharp stages, so it may be worth a detour.
        detour = [2 * rate] * (rate == lowest and 2 * rate < highest)
        yield from sorted({highest, *((*multiples, *parts, *detour) if rate < highest else ())})

    def _multiply(self, steps: Sequence[Step]) -> bool:
        change = required(self.goal.design.change)
        return is_one_filter(
            [(step.place.up, step.place.down) for step in steps][:: 1 if change.up > change.down else -1]
        )

    def plans(self) -> list[StagePlan]:
        """The fastest, and the smallest."""
        (lowest, highest), design = self.ends, self.goal.design

        def steps(lower: int, higher: int, is_sharp: bool, has_shaper: bool) -> Iterator[StagePlan]:
            place, rate = self._place(lower, higher, is_sharp), math.lcm(lower, higher)
            for kind in KINDS:
                if issubclass(kind, StageBlock) and (estimate := kind.estimate(place)):
                    uneven = kind.droops and not kind.freedom
                    if not uneven or (has_shaper and place.droop < MOST_DROOP):
                        yield StagePlan(estimate.time * rate, estimate.size, (Step(kind, place, rate),))

        @cache
        def onwards(rate: int, is_sharp: bool, has_shaper: bool, has_gain: bool) -> list[StagePlan]:
            found = []
            for higher in [*self._onwards(rate), *[rate] * is_sharp]:
                for first in steps(rate, higher, is_sharp, has_shaper):
                    (step,) = first.steps
                    has = has_shaper or step.makes_up_droop, has_gain or step.kind.freedom > 0
                    rest = (
                        [StagePlan(0, 0, ())] * has[1] if higher == highest else onwards(higher, False, *has)
                    )
                    if (
                        higher == rate and step.place.edge >= 0.5 and has_gain
                    ):  # It could only make up for droop.
                        rest = [each for each in rest if each.steps[0].kind.droops]
                    rest = [each for each in rest if self._multiply((step, *each.steps))]
                    found += [
                        StagePlan(first.time + each.time, first.size + each.size, (step, *each.steps))
                        for each in rest
                    ]
            by_time, by_size = (
                sorted(found, key=key) for key in (lambda each: each.time, lambda each: each.size)
            )
            return list(dict.fromkeys(by_time[:_MOST_FOR_EACH_RATE] + by_size[: _MOST_FOR_EACH_RATE // 3]))

        found = onwards(lowest, True, False, design.gain == 1)
        if self.reads_pdm and not found:  # No factor suits tables, so those keep the rate.
            tables, plain = next(steps(highest, highest, False, True)), replace(self, reads_pdm=False).plans()
            found = [each._replace(steps=each.steps + tables.steps) for each in plain]
        return found
