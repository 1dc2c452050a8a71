"""Each stage's share of a mask.

The stages are designed from the lowest rate up. Each must stop only what those before it let through, so it
may use every band that does not alias. One of them, the **closing** stage, is designed once more at the end,
when all the others are known: it makes up for their droop and their gain.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import ndimage

from ...analysis.goal import Goal
from ...analysis.response import Floats
from ...analysis.stages import repeated, spectrum, staged_dc_gain
from ...design.measure import MASK_ALLOWANCE_DB
from ...design.model import Design, RateStage
from ...graph import PDM_BITS
from ...quantise.stage_limits import Limits
from ...spec.model import required
from .plans import MOST_DROOP, Step

_POINTS_IN_A_TRANSITION = 100
# Most of the mask's allowance above its gain. The rest is for what lies between the points of the grid.
_OVERSHOOT = 10 ** (0.7 * MASK_ALLOWANCE_DB / 20) - 1
_SWING = 0.02
"""How far a stage may stray from a smooth passband, if another makes up for it."""
_SPARE = 0.97
_FLAT_SHARE = 0.25
_DC_SHARE = 0.2


def points_a_unit(design: Design) -> int:
    """Of a grid that resolves every ripple. A multiple of 5 puts most round frequencies on it."""
    mask, change = required(design.mask), required(design.change)
    unit, passband = design.sample_rate / change.up / change.down, mask.passbands[0][1]
    width = min(mask.stopbands[0][0] - passband, design.output_rate, design.input_rate)
    width = min(width, max(8 * passband, width / 2))
    needed = _POINTS_IN_A_TRANSITION * unit / width
    return next(count for count in (2, 4, *(10 << k for k in range(40))) if count >= needed)


def stops_repeating_bytes(design: Design) -> bool:
    """Whether the tones of a byte of PDM that repeats all lie in the stopband."""
    return design.mask is not None and design.mask.stopbands[0][0] <= design.input_rate / PDM_BITS


def _folded(values: Floats, points: int) -> Floats:
    """From 0 to half of a rate of `points`, the least of `values` at all that folds to there."""
    whole = np.concatenate([values, values[-2:0:-1]])
    return np.asarray(whole.reshape(-1, points).min(axis=0)[: points // 2 + 1])


@dataclass(frozen=True, eq=False)
class Shares:
    """Frequencies are counted in points of one grid, and gains relative to the design's."""

    goal: Goal
    _designed: dict[object, tuple[RateStage, Floats] | None] = field(default_factory=dict)

    @cached_property
    def _unit(self) -> int:
        return points_a_unit(self.goal.design)

    @cached_property
    def _edges(self) -> tuple[int, int]:
        """The last point of the passband and the first of the stopband, each rounded outwards."""
        design = self.goal.design
        mask, change = required(design.mask), required(design.change)
        hertz = design.sample_rate / change.up / change.down / self._unit
        return math.ceil(mask.passbands[0][1] / hertz - 1e-6), math.floor(mask.stopbands[0][0] / hertz + 1e-6)

    def _through(self, steps: Sequence[Step], gains: Sequence[Floats]) -> Floats:
        """Their product, up to half of the slowest clock that `steps` share."""
        points = math.lcm(*(step.rate for step in steps)) * self._unit // 2 + 1
        return np.maximum(math.prod((repeated(each, points) for each in gains), start=np.ones(points)), 1e-30)

    def _ceiling(self, step: Step, through: Floats, leak: Floats | float, top: float) -> Floats:
        ceiling = np.where(np.arange(len(through)) < self._edges[1], top, leak) / through
        return _folded(ceiling, step.rate * self._unit)

    def _limits(
        self, step: Step, low: Floats, high: Floats, dc_gain: float | None, dc_error: float = 0.0
    ) -> Limits:
        """A stage with wide transitions needs fewer points, each with the tightest limits near it."""
        place, size, every = step.place, step.rate * self._unit, 1
        fine = min(
            (min(place.edge, 0.5) - place.passband) * size / _POINTS_IN_A_TRANSITION, self._edges[0] / 16
        )
        while 2 * every <= fine and (size // 2) % (2 * every) == 0:
            every *= 2
        low = np.pad(low, (0, len(high) - len(low)))
        if every > 1:
            low, high = ndimage.maximum_filter1d(low, every + 1), ndimage.minimum_filter1d(high, every + 1)
        phases = PDM_BITS if place.reads_pdm and stops_repeating_bytes(self.goal.design) else place.up
        return Limits(low[::every], high[::every], dc_gain, dc_error, phases)

    def _gains(self, stage: RateStage, step: Step) -> Floats:
        return np.asarray(np.abs(spectrum(stage.transfer, step.rate * self._unit)) / stage.up)

    def _closing(
        self, step: Step, steps: Sequence[Step], others: Sequence[Floats], leak: float, gain: float
    ) -> RateStage | None:
        goal, passing = self.goal, self._edges[0] + 1
        through = math.prod((repeated(each, passing) for each in others), start=np.ones(passing)) / gain
        top = 1 + min(_OVERSHOOT, step.place.ripple / 4)
        ceiling = self._ceiling(step, self._through([step, *steps], others), leak, top) * gain
        high, exact = np.minimum(ceiling, (1 + _SWING) * top / through.min()), goal.options.dc == "exact"
        error = _DC_SHARE * goal.settle_lsb / goal.options.largest_lsb / through[0] / gain
        low = (1 - step.place.ripple) / through
        return step.kind.designed(
            step.place, self._limits(step, low, high, 1 / through[0] if exact else None, error)
        )

    def _first_try(
        self, step: Step, steps: Sequence[Step], others: Sequence[Floats], leak: float
    ) -> tuple[RateStage, Floats] | None:
        """The closing stage as if it were the last, and an outline of its gain that the later design can keep
        to."""
        if not (stage := self._closing(step, steps, others, leak, 1.0)):
            return None
        outline = np.maximum(self._gains(stage, step) / _SPARE, leak)
        outline[: self._edges[0] + 1] = 1
        return stage, np.minimum(outline, 1)

    def _other(
        self, step: Step, steps: Sequence[Step], others: Sequence[Floats], leak: float, shaper: Step | None
    ) -> tuple[RateStage, Floats] | None:
        """A stage with a gain of 1 at DC, and its gain once `shaper` has made up for its droop."""
        place, passing = step.place, self._edges[0] + 1
        share = _FLAT_SHARE * place.ripple
        low, top = (
            np.full(passing, 1 - share),
            1 + (share if self.goal.options.dc == "free" else min(share / 3, _OVERSHOOT / 3)),
        )

        def raised(gains: Floats) -> list[Floats]:
            """What the shaper then adds, at its own rate."""
            if not (shaper and step.kind.droops):
                return []
            return [
                1 / np.pad(gains[:passing], (0, max(shaper.rate * self._unit // 2 + 1 - passing, 0)), "edge")
            ]

        if shaper and step.kind.droops:
            droop = min(place.droop * (1 + 1.5 / math.ceil(place.zeros)), MOST_DROOP)
            low, top = 1 - _SWING - droop * np.linspace(0, 1, passing) ** 2, 1 + _SWING
        before, added = (self._through([step, *steps], gains) for gains in (others, raised(low)))
        # What the stages before it have stopped already is none of its business.
        allowed = np.where(before * _SPARE < 1.001 * leak, math.inf, _SPARE * leak)
        high = np.minimum(self._ceiling(step, before * added, allowed, math.inf), top)
        if not (stage := step.kind.designed(place, self._limits(step, low, high, 1.0))):
            return None
        gains = self._gains(stage, step) / staged_dc_gain([stage])
        made_up = math.prod(repeated(each, len(gains)) for each in raised(gains))
        return stage, gains * made_up if shaper and step.rate % shaper.rate == 0 else gains

    def stages(self, steps: Sequence[Step]) -> tuple[RateStage, ...] | None:
        """In the order in which they run."""
        design, change = self.goal.design, required(self.goal.design.change)
        # On a detour, two bands of the faster clock fall on each one of the equivalent filter.
        leak = steps[0].place.leak * change.up * change.down / math.lcm(*(step.rate for step in steps))
        freest = max(steps, key=lambda step: (step.makes_up_droop, step.kind.freedom))
        closing, stages, outlines = (
            steps.index(freest) if freest.kind.freedom else len(steps),
            [],
            list[Floats](),
        )
        for k, step in enumerate(steps):
            if (key := (*steps[: k + 1], min(closing, k + 1), leak)) not in self._designed:
                shaper = freest if k > closing and freest.makes_up_droop else None
                arguments = step, steps[:k], outlines, leak
                self._designed[key] = (
                    self._first_try(*arguments) if k == closing else self._other(*arguments, shaper)
                )
            if not (found := self._designed[key]):
                return None
            stages.append(found[0])
            outlines.append(found[1])
        if closing < len(steps) - 1 or (closing < len(steps) and design.gain != 1):
            others = [
                self._gains(stage, step)
                for k, (stage, step) in enumerate(zip(stages, steps, strict=True))
                if k != closing
            ]
            if not (again := self._closing(freest, steps, others, leak, design.gain)):
                return None
            stages[closing] = again
        return tuple(stages[:: 1 if change.up > change.down else -1])
