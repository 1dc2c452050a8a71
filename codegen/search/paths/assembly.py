"""Joins the elements of a path into one pipeline, with its priming, its setters and its preset."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from ...analysis.expansion import Coefficient
from ...analysis.stages import staged_dc_gain
from ...analysis.steady import dc_gains, with_priming
from ...analysis.step import dc_gain
from ...blocks.controller import ControllerBlock
from ...blocks.tuned import PlacedBlock, TunedBlock
from ...graph import Node, Preset, Realization, Term
from ...pipeline import Block, Pipeline
from ...spec.model import required
from ...structures.sized import constant_term
from .tasks import Built

_LEAST_GAIN = 1e-6


def joined(blocks: Sequence[Block]) -> Pipeline:
    return reduce(lambda before, block: Pipeline.of(block, before), blocks[1:], Pipeline.of(blocks[0]))


def _scaling(source: int, gain: float, by: int, clamp: tuple[int, int], point: int) -> Node:
    """The source times `gain` counts for each count; and times a parameter's integer, if it is `by` one."""
    mantissa, exponent = math.frexp(gain)
    dropped = min(max((1 if abs(mantissa) == 0.5 else 30) - exponent, 0), 62)
    terms = (
        [Term(source, 0, round(gain * 2.0**dropped), by=by)]
        if by
        else constant_term(source, gain, -dropped, math.inf)
    )
    return Node("steady", point, 32, tuple(terms), 64, 1 << dropped >> 1, dropped, clamp)


def _dc(built: Built) -> Coefficient:
    """Its gain for a constant, with any integral at 0."""
    block = built.blocks[0]
    if isinstance(block, TunedBlock) and block.equations:
        return block.equations.coefficients["dc"]
    if isinstance(block, ControllerBlock) and block.equations:
        direct, remembered = block.equations.coefficients["direct"], built.stages[0].transfer[2:]
        return direct if any(direct) else {(): direct.get((), 0.0) + (dc_gain(remembered) or 0.0)}
    return {(): staged_dc_gain(built.stages)}


def _level(built: Built, graph: Realization, number: int, offset: int) -> Node:
    """What a constant leaves at the end of one element, whose nodes start at `offset`."""
    nodes, (by, gain) = graph.nodes, next(iter(_dc(built).items()), ((), 0.0))
    gain *= 2.0 ** (
        nodes[-1].fraction_bits - nodes[0].fraction_bits - sum(nodes[v].fraction_bits for v in by)
    )
    if not isinstance(built.blocks[0], PlacedBlock):
        gain = float(required(dc_gains(graph))[-1])
    return _scaling(
        number, gain, by[0] + offset if by else 0, nodes[-1].clamp or built.port[1:], nodes[-1].fraction_bits
    )


def _preset(built: Sequence[Built], whole: Realization, offsets: Sequence[int]) -> Preset | None:
    """Of the last integrator.

    If what follows has no one gain at DC to undo, y is the controller's own output.
    """
    for number, (block, *_) in reversed([*enumerate(each.blocks for each in built)]):
        if isinstance(block, ControllerBlock) and block.integral:
            gain, result = (
                math.prod(_dc(each).get((), 0.0) for each in built[number + 1 :]),
                block.graph.nodes[-1],
            )
            counts = 2.0 ** (result.fraction_bits - whole.output_bits + 1) / (
                gain if abs(gain) > _LEAST_GAIN else 1
            )
            output = _scaling(0, counts, 0, result.clamp or (0, 0), result.fraction_bits)
            shift = block.graph.nodes[block.integral].fraction_bits - result.fraction_bits
            return Preset(
                replace(output, accumulator_bits=32) if counts == 1 else output,
                number + 1,
                offsets[number] + block.integral,
                shift,
            )
    return None


def assembled(built: Sequence[Built], lead: int, lsb_first: bool) -> Pipeline:
    """Each element is primed from a level of its own: what the constant has become where that element
    starts."""
    pipeline = joined([block for each in built for block in each.blocks])
    whole, levels, offsets = pipeline.realization, list[Node](), [0]
    nodes = list(whole.nodes)
    for number, each in enumerate(built):
        graph, offset = joined(each.blocks).realization, offsets[-1]
        if not isinstance(each.blocks[0], PlacedBlock):
            graph = with_priming(replace(graph, sample_bits=32 if number else graph.sample_bits))
        for v, node in enumerate(graph.nodes):
            nodes[offset + v] = replace(
                nodes[offset + v], prime=(1, 0) if number and not v else node.prime, level=number
            )
        levels += [_level(each, graph, number, offset)] * (number + 1 < len(built))
        offsets.append(offset + len(graph.nodes) - 1)
    tunings = tuple(each.tuning for each in built if each.tuning)
    whole = replace(
        whole, nodes=tuple(nodes), lead=lead, lsb_first=lsb_first, levels=tuple(levels), tunings=tunings
    )
    return replace(pipeline, realization=replace(whole, preset=_preset(built, whole, offsets)))
