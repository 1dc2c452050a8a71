"""A CIC stage: H(z) = ((1 - z^-R) / (1 - 1/z))^order, where R is the factor by which the rate changes.

Its graph is that FIR filter, with whole weights, and the proof shows that the total fits its word. The code
has integrators at the higher rate and combs at the lower. They wrap, but they give the total modulo the word,
and so the total itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ..analysis.stages import spectrum
from ..backend.combs import comb_kernel
from ..backend.form import Kernel, Site
from ..design.model import Factor, RateStage
from ..pipeline import Block
from ..quantise.stage_limits import Estimate, Limits, Place
from ..quantise.task import Task
from .polyphase import PolyphaseBlock, stage_graph
from .running_sum import scaled_sums

_HIGHEST_ORDER, _MOST_GROWTH_BITS, _MOST_TAPS_TO_MULTIPLY = 8, 30, 64


def cic_weights(factor: int, order: int) -> list[int]:
    weights = [1]
    for _ in range(order):
        sums = list(accumulate(weights + [0] * (factor - 1)))
        weights = [now - before for now, before in zip(sums, [0] * factor + sums, strict=False)]
    return weights


def cic_stage(up: int, down: int, order: int, gain: float) -> RateStage:
    taps = tuple(weight * gain for weight in cic_weights(up * down, order))
    return RateStage(up, down, ((Factor(taps),),), f"CIC of order {order}")


@dataclass(frozen=True)
class CicBlock(PolyphaseBlock):
    order: int

    kind = "cic"
    freedom = 0

    def fault(self) -> str | None:
        sum_ = self.sum
        if cause := sum_.fault():
            return cause
        plain = (
            self.total == 1
            and min(sum_.up, sum_.down) == 1 < sum_.up * sum_.down
            and 0 < self.order <= len(sum_.taps)
        )
        same = (
            plain and not sum_.truncated and list(sum_.taps) == cic_weights(sum_.up * sum_.down, self.order)
        )
        return None if same else "integrators and combs do not give its total"

    @classmethod
    def estimate(cls, place: Place) -> Estimate | None:
        order = math.ceil(place.zeros)
        growth = (order - (place.up > 1)) * math.log2(max(place.factor, 1))
        if (
            place.is_sharp
            or place.reads_pdm
            or place.factor < 2
            or order > _HIGHEST_ORDER
            or growth > _MOST_GROWTH_BITS
        ):
            return None
        add = place.time("add64" if place.is_long or growth > 16 else "add")
        fast = order * add + place.time(*("load",) if place.up == 1 else ("shift", "store"))
        return Estimate(fast + (2 * order * add + place.time("shift", "store", "loop")) / place.factor, order)

    @classmethod
    def designed(cls, place: Place, limits: Limits) -> RateStage | None:
        """Its gain is between a half and 1. Another stage makes up the rest."""
        one = np.abs(spectrum(((Factor((1 / place.factor,) * place.factor),),), 2 * len(limits.low) - 2))
        for order in range(1, min(_HIGHEST_ORDER, int(_MOST_GROWTH_BITS / math.log2(place.factor)) + 1) + 1):
            if limits.hold(one**order):
                growth = place.factor**order // place.up
                return cic_stage(place.up, place.down, order, 2.0 ** -(growth - 1).bit_length())
        return None

    @classmethod
    def of_gain(cls, order: int, gain: float, task: Task) -> Iterator[tuple[RateStage, "CicBlock"]]:
        """`gain` is that of a weight of 1. Each stage has it as it was rounded."""
        assert task.change is not None
        up, down = task.change
        for graph, rounded in scaled_sums(cic_weights(up * down, order), gain, task, False):
            yield cic_stage(up, down, order, rounded), cls(stage_graph(graph, task, 0, cls.kind), 0, 1, order)

    @staticmethod
    def _order(stage: RateStage) -> int:
        return (len(stage.transfer[0][0].b) - 1) // (stage.up * stage.down - 1)

    @classmethod
    def realised(cls, stage: RateStage, task: Task) -> Iterator[tuple[str, Block]]:
        for _, block in cls.of_gain(cls._order(stage), stage.transfer[0][0].b[0], task):
            yield f"{block.sum.accumulator_bits}-bit integrators", block

    def kernels(self, site: Site) -> Iterator[Kernel]:
        yield from (comb_kernel(self.sum, self.order, site, looped) for looped in (False, True))
        if len(self.sum.taps) <= _MOST_TAPS_TO_MULTIPLY:
            yield from super().kernels(site)
