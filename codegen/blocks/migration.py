"""Manifests before version 3 hold a graph and no blocks. Here alone, a block is guessed from its nodes."""

from ..graph import Realization
from ..pipeline import Block
from .running_sum import RunningSumBlock, best_order
from .sections import SectionBlock
from .taps import TapBlock


def guessed_block(graph: Realization) -> Block:
    for line in (0, 1):
        taps = TapBlock(graph, line, line + 1)
        if len(graph.sections) == 1 and graph.depths[line] and not taps.fault():
            order = 0 if taps.sum.truncated else best_order(taps.sum.taps)
            return RunningSumBlock(graph, line, line + 1, order) if order else taps
    return SectionBlock(graph)
