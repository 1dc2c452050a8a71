"""The first stage for PDM: an FIR decimator over samples of +1 and -1, which come eight to a byte.

What a byte adds to each open sum is looked up in a table, so nothing is multiplied.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ..backend.byte_tables import byte_kernels
from ..backend.form import Kernel, Site
from ..design.model import RateStage
from ..graph import PDM_BITS, Port
from ..pipeline import Block
from ..quantise.stage_limits import Estimate, Limits, Place
from ..quantise.stage_taps import StageTaps, tap_count
from ..quantise.taps import IntegerTaps
from ..quantise.task import Task
from .polyphase import PolyphaseBlock, fir_stage, integer_taps

PDM_PORT = Port(0, -1, 1)
_MOST_BYTES_IN_A_GROUP = 16
_MOST_OPEN_SUMS = 32
# With fewer, its result could not hold the mean of a byte, with which the next block is primed.
_FEWEST_FRACTION_BITS = 8


def _group_bytes(down: int) -> int:
    return math.lcm(down, PDM_BITS) // PDM_BITS


def fits_byte_tables(up: int, down: int, taps: float) -> bool:
    return up == 1 and _group_bytes(down) <= _MOST_BYTES_IN_A_GROUP and taps <= _MOST_OPEN_SUMS * down


@dataclass(frozen=True)
class ByteTableBlock(PolyphaseBlock):
    kind = "byte_tables"

    def fault(self) -> str | None:
        x, sum_ = self.graph.nodes[0], self.sum
        if cause := sum_.fault():
            return cause
        plain = self.total == 1 and sum_.accumulator_bits == 32 and not sum_.truncated
        able = x.clamp == PDM_PORT[1:] and fits_byte_tables(sum_.up, sum_.down, len(sum_.taps) / 2)
        return None if plain and able else "byte tables do not give its total"

    @property
    def settles_exactly(self) -> bool:
        """Here the constant is a byte that repeats."""
        return len({sum(self.sum.taps[phase::PDM_BITS]) for phase in range(PDM_BITS)}) == 1

    @classmethod
    def estimate(cls, place: Place) -> Estimate | None:
        taps = max(tap_count(place), PDM_BITS)
        if not (place.reads_pdm and fits_byte_tables(place.up, place.down, taps)):
            return None
        sums = (taps + PDM_BITS - 1) / place.down
        each_byte = sums * place.time("load", "add") + place.time("load", "add", "shifted_operand")
        return Estimate(
            each_byte / PDM_BITS + place.time("shift", "store") / place.down,
            256 * sums * _group_bytes(place.down),
        )

    @classmethod
    def designed(cls, place: Place, limits: Limits) -> RateStage | None:
        lengths = range(limits.phases, 2 * _MOST_OPEN_SUMS * place.down + PDM_BITS)
        return fir_stage(
            place, StageTaps(place, limits, lengths).best(max(tap_count(place), PDM_BITS)), "byte-table FIR"
        )

    @classmethod
    def realised(cls, stage: RateStage, task: Task) -> Iterator[tuple[str, Block]]:
        taps = integer_taps(stage)
        more = max(_FEWEST_FRACTION_BITS - taps.fraction_bits, 0)
        taps = IntegerTaps(tuple(value << more for value in taps.values), taps.fraction_bits + more, 0.0)
        for _, block in cls.of_taps(taps, replace(task, port=PDM_PORT)):
            x, *rest = block.graph.nodes
            graph = replace(block.graph, sample_bits=PDM_BITS, nodes=(replace(x, clamp=PDM_PORT[1:]), *rest))
            if not (own := replace(block, graph=graph)).fault():
                yield "table look-ups", own

    def kernels(self, site: Site) -> Iterator[Kernel]:
        return byte_kernels(self.sum, site)
