"""What the search for a path asks of each link, and what it gets back."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...analysis.tuned import BlockProof
from ...backend.schedule import Firmware
from ...design.model import RateStage
from ...graph import Node, Port, Tuning
from ...pipeline import Block
from ...setters import parameter_values
from ...spec.options import Options
from ...structures.tuned import Outlet
from .gains import Gains


class ErrorShare(NamedTuple):
    """What one element may add at the path's output, in units of full scale."""

    rms: float
    lasting: float
    dc: float
    later: Gains
    """From its result to that output."""

    def excess(self, proof: BlockProof) -> float:
        """Up to 1, it keeps to its share."""
        rms = math.sqrt((proof.inner_error * self.later.peak) ** 2 + proof.white_power * self.later.energy)
        settled = proof.settled_error
        lasting = proof.error * self.later.l1 if settled is None else settled * self.later.dc
        return max(rms / self.rms, lasting / self.lasting)


@dataclass(frozen=True)
class LinkTask:
    options: Options
    firmware: Firmware
    blocks: tuple[Block, ...]
    """Those before it."""
    source: Port
    reach: float
    """Of its input, at any fixed settings."""
    wander: float
    """How far its input may stay from 0 after silence."""
    outlets: tuple[Outlet, ...]
    shares: tuple[ErrorShare, ...]
    tolerance_db: float
    floor_db: float
    dead_band: bool
    """Whether each tuned section that another follows is to end a constant in a constant."""

    def entry(self, source: Port, is_first: bool) -> Node:
        clamps = is_first and not self.blocks and source.bits < self.options.sample_bits
        return Node("x", source.fraction_bits, source.bits, clamp=source[1:] if clamps else None)

    @property
    def dc_errors(self) -> tuple[float, float]:
        """How far a gain at DC may be out: in all, or for each unit of it, since the output saturates."""
        share = self.shares[-1]
        return share.dc / max(self.reach * share.later.dc, 1e-9), share.dc

    def gain_error(self, gain: float) -> float:
        """How far a constant gain may be moved, for promises 1 and 4."""
        return min(
            max(self.dc_errors[0], self.dc_errors[1] * gain) / 2,
            gain * (10 ** (self.tolerance_db / 20) - 1) / 4,
        )


class Built(NamedTuple):
    """One element."""

    blocks: tuple[Block, ...]
    stages: tuple[RateStage, ...]
    port: Port
    arithmetic: str
    lasting: float
    """Its own error on silence, in units of full scale."""
    gain: float
    """However the settings move."""
    tuning: Tuning | None = None


def starting_parameters(tuning: Tuning | None) -> dict[str, Node]:
    """The nodes that stand for them in the filter's graph."""
    if tuning is None:
        return {}
    starts = parameter_values(tuning, {})
    return {
        n.name: Node(n.name, n.fraction_bits, n.bits, bias=int(starts[n.name][0]), is_parameter=True)
        for n in tuning.parameters
    }


def result_port(node: Node, size: float) -> Port:
    top = math.floor(size * 2.0**node.fraction_bits) + 1
    low, high = node.clamp or (-top, top)
    return Port(node.fraction_bits, min(low, 0), max(high, 0))
