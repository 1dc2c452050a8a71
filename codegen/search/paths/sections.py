"""The cheapest setter and arithmetic for the sections of one tuned part; and a fixed part, in its place."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.goal import Goal
from ...analysis.parameter_ranges import Ranges, parameter_ranges
from ...analysis.response import Complexes, Floats
from ...analysis.tuned import BlockProof, state_gain
from ...blocks.tuned import TunedBlock
from ...design.formulas import Formula
from ...design.model import RateStage
from ...design.tuned import TunedSection
from ...graph import Port, Tuning
from ...malformation import unsound_node
from ...quantise.setter import SetterTask
from ...quantise.setter_choice import Evaluation, SetterChooser, spread_settings
from ...quantise.task import NOISE_MARGIN
from ...structures.tuned import ARITHMETICS, MOST_IN_A_BOTTOM_WORD, SectionTask, TunedArithmetic, tuned_graph
from ..rates.parts import ChainPart
from ..rates.rows import BlockRow
from .elements import Element, TunedElement, allowed_errors, frequencies, tuned_response
from .tasks import Built, LinkTask, result_port, starting_parameters

_TRIED_SETTINGS = 1200
_TITLES = ("gain", "tuned section of first order", "tuned state-variable section")


def setter_chooser(
    elements: Sequence[Element],
    parameters: Sequence[Formula],
    response: Callable[[Evaluation, Floats], Complexes],
    task: LinkTask,
) -> SetterChooser:
    settings, firmware = elements[0].settings, task.firmware
    values = spread_settings(settings, _TRIED_SETTINGS // (1 + len(elements) // 3))
    w = frequencies(elements, values)
    ideal = response(lambda formula: formula.at(values), w)
    allowed = allowed_errors(ideal, elements[0].integrates, task.tolerance_db, task.floor_db)
    own = SetterTask(
        settings, parameters, values, firmware.target, firmware.optimize == "size", task.dc_errors
    )
    return SetterChooser(own, lambda each: response(each, w), allowed)


def parameters_of(sections: Sequence[TunedSection]) -> list[Formula]:
    return [
        each for section in sections for each in section.coefficients.values() if each.kind == "parameter"
    ]


def binary_points(
    chooser: SetterChooser, sections: Sequence[TunedSection]
) -> Iterator[tuple[dict[str, int], int]]:
    """Limits on the parameters' fraction bits, each with how many of the arithmetics they suit.

    The top of a product needs no shift with 32. Products with long states need none if they share their
    point.
    """
    yield dict.fromkeys((each.name for each in parameters_of(sections)), 32), 1
    for most, arithmetics in ((32, 3), (MOST_IN_A_BOTTOM_WORD, len(ARITHMETICS))):
        shared = dict[str, int]()
        for section in sections:
            own = [each for role, each in section.coefficients.items() if role in ("drive", "damp", "tan")]
            shared |= dict.fromkeys((each.name for each in own), min([most, *map(chooser.task.point, own)]))
        yield shared, arithmetics
    yield {}, len(ARITHMETICS)


def proven_section(
    task: SectionTask, arithmetic: TunedArithmetic, sample_bits: int, dead_band: bool
) -> tuple[TunedBlock, BlockProof] | None:
    def made(error: float | None) -> tuple[TunedBlock, BlockProof] | None:
        graph, nodes = tuned_graph(task, arithmetic, sample_bits, error)
        block = TunedBlock(graph, *nodes)
        equations = None if unsound_node(graph) else block.equations
        proof = equations.prove(task.source, task.ranges) if equations else None
        return (block, proof) if proof else None

    found = made(None)
    if not (found and dead_band and task.section.order):
        return found
    result = found[0].graph.nodes[-1]  # With a dead band, its sum has a few more terms to cut short.
    return made(
        found[1].error
        - math.sqrt(3 * found[1].white_power)
        + 4 * 2.0 ** -(result.fraction_bits + result.shift)
    )


def _built(block: TunedBlock, proof: BlockProof, element: TunedElement, arithmetic: TunedArithmetic) -> Built:
    equations, order = block.equations, element.order
    assert equations is not None
    factor = equations.factor(block.graph.starts)
    title = "limits" if element.limits and not (order or element.settings) else _TITLES[order]
    port, lasting = (
        result_port(block.graph.nodes[-1], proof.size),
        proof.error * (proof.settled_error is None),
    )
    return Built(
        (block,),
        (RateStage(1, 1, ((factor,),), title),),
        port,
        arithmetic.describe() * bool(order),
        lasting,
        proof.gain,
    )


def _sections(
    link: Sequence[TunedElement], task: LinkTask, tuning: Tuning | None, ranges: Ranges, arithmetics: int
) -> tuple[list[Built], float] | None:
    """With the largest share of its errors that any takes."""
    built, worst, parameters = list[Built](), 0.0, starting_parameters(tuning)
    for element, outlet, share in zip(link, task.outlets, task.shares, strict=True):
        section, source, tried = element.section, built[-1].port if built else task.source, []
        if section.order and state_gain(ranges, element.tag) == math.inf:
            return None
        gain = abs(section.coefficients["dc"].number) if "dc" in section.coefficients else 0.0
        if "dc" not in section.coefficients or (
            section.order and not section.coefficients["dc"].settings and gain == 1
        ):
            share = share._replace(lasting=share.lasting + share.dc)  # Its gain at DC is exact.
        ends = task.entry(source, not built), source, outlet
        own = SectionTask(
            section, element.tag, parameters, ranges, *ends, task.firmware.target, task.gain_error(gain)
        )
        for arithmetic in ARITHMETICS[:arithmetics] if section.order else ARITHMETICS[:3:2]:
            if found := proven_section(
                own, arithmetic, task.options.sample_bits, task.dead_band and not outlet.output_bits
            ):
                tried.append((share.excess(found[1]), _built(*found, element, arithmetic)))
                if tried[-1][0] <= 1:
                    break
        if not tried:
            return None
        excess, best = min(tried, key=lambda each: each[0])
        built, worst = [*built, best._replace(tuning=None if built else tuning)], max(worst, excess)
    return built, worst


def tuned_link(link: Sequence[TunedElement], task: LinkTask) -> list[Built] | None:
    """The first that keeps to its shares, or else the nearest."""
    if not link[0].settings:
        found = _sections(link, task, None, {}, len(ARITHMETICS))
        return found[0] if found else None

    def response(coefficient: Evaluation, w: Floats) -> Complexes:
        return np.asarray(math.prod(tuned_response(each, coefficient, w) for each in sections))

    sections, tried = [each.section for each in link], list[tuple[bool, float, list[Built]]]()
    chooser = setter_chooser(link, parameters_of(sections), response, task)
    ways = [(*each, False) for each in binary_points(chooser, sections)]
    for points, arithmetics, shorten in [(*ways[0][:2], True)] * (
        not task.firmware.target.long_multiply
    ) + ways:
        chosen = chooser.tuning(points, shorten)
        ranges = parameter_ranges(chosen[0]) if chosen and (chosen[1] or not points) else None
        if chosen and ranges and (found := _sections(link, task, chosen[0], ranges, arithmetics)):
            tried.append((not chosen[1], found[1], found[0]))
            if chosen[1] and found[1] <= 1:
                break
    return min(tried, key=lambda each: each[:2])[2] if tried else None


def fixed_rows(
    part: ChainPart, task: LinkTask, source: Port, is_last: bool, rms: float, tighter_db: float = 0.0
) -> list[BlockRow]:
    """Ways to run a fixed filter from `source`, whose rms error is to be within `rms` of full scale."""
    options = part.goal.options
    snr_db, tolerance_db = (
        options.snr_over((rms * 2.0 ** (options.output_bits - 1)) ** 2),
        task.tolerance_db * 10 ** (-tighter_db / 20),
    )
    options = replace(options, tolerance_db=tolerance_db, floor_db=task.floor_db + tighter_db, snr_db=snr_db)
    own = ChainPart(replace(part.spec, options=options), Goal(part.goal.design, options), 0)
    return own.rows(BlockRow(source, task.blocks), None if is_last else 32, snr_db)


def fixed_link(part: ChainPart, task: LinkTask) -> list[Built] | None:
    share = task.shares[0]
    rms, lasting = share.rms / max(share.later.peak, 1e-9), share.lasting / max(share.later.l1, 1e-9)
    rows = fixed_rows(part, task, task.source, bool(task.outlets[0].output_bits), min(rms, lasting / 2))

    def excess(row: BlockRow) -> float:
        return max(
            math.sqrt(NOISE_MARGIN * row.errors.noise_power) * row.lsb / rms,
            row.errors.lasting * row.lsb / lasting,
            1,
        )

    if not rows:
        return None
    row = min(rows, key=lambda each: (excess(each), each.rough_time))
    arithmetic, gain = ", ".join(dict.fromkeys(row.arithmetics)), row.port.size / task.source.size
    return [
        Built(
            row.blocks[len(task.blocks) :],
            row.stages,
            row.port,
            arithmetic,
            row.errors.lasting * row.lsb,
            gain,
        )
    ]
