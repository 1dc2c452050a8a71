"""The evidence for the five promises where the rate changes. Each holds for every phase of the output.

Each block is proven alone, for the range that the one before it is proven to give, and their errors add up.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ...analysis.goal import is_passed
from ...analysis.reference import reference_error
from ...analysis.response import max_pole_radius
from ...analysis.stages import (
    equivalent_response,
    stage_ticks,
    staged_dc_gain,
    staged_delay,
    staged_memory,
    staged_output,
    steady_output,
)
from ...analysis.steady import priming_errors, with_priming
from ...analysis.step import SETTLED, StepFigures, figures_of_step
from ...clocks import ratio
from ...design.model import Factor, RateStage, Transfer
from ...design.subfilters import stuffed
from ...dsp.curve import decibels
from ...graph import PDM_BITS, Port, Realization, word_range
from ...manifest import Evidence, Reached
from ...pipeline import Pipeline
from ...quantise.task import Trial
from ...simulate.experiments import Finding
from ...simulate.rate_experiments import hunt_rate_error, phase_noise_power, primed_rate_error
from ..promises import (
    SAME_BITS,
    Assessment,
    Safety,
    finite_figure,
    noise_evidence,
    overflow_evidence,
    response_evidence,
    round_safely,
    settling_evidence,
    without_idle_clamps,
)
from .parts import ChainPart
from .response import mask_figures
from .rows import Errors
from .shares import stops_repeating_bytes

NOTHING_REACHED = Reached(0.0, None, None, None, 0.0, None, None, None)
_LONGEST_STEP = 1 << 22
_EVEN = 1e-3
"""In LSB: phases that differ by less have one steady state, which priming can reach."""


def _own(part: ChainPart, stages: Sequence[RateStage]) -> list[RateStage]:
    return [stage for stage in stages if stage.part == part.number]


def _one_transfer(stages: Sequence[RateStage]) -> Transfer:
    """Of a part with no mask, at its common rate."""

    def moved(stage: RateStage, stretch: int) -> Transfer:
        return tuple(
            tuple(Factor(stuffed(f.b, stretch), stuffed(f.a, stretch)) for f in branch)
            for branch in stage.transfer
        )

    each = (
        moved(*pair)
        for pair in zip(stages, stage_ticks(stages)[1], strict=True)
        if pair[0].transfer != ((Factor((1.0,)),),)
    )
    return tuple(sum(branches, ()) or (Factor((1.0,)),) for branches in product(*each))


def _pole_radius(stages: Sequence[RateStage]) -> float:
    return max(max_pole_radius(stage.transfer) for stage in stages)


def part_reached(part: ChainPart, stages: Sequence[RateStage]) -> Reached:
    goal, transfer = part.goal, stages[0].transfer
    blank = replace(NOTHING_REACHED, max_pole_radius=round(_pole_radius(stages), 10))
    if not goal.design.mask:
        return replace(blank, margin_db=round_safely(goal.margin_db(_one_transfer(stages)), 4))
    if goal.design.change:
        margin, ripple, attenuation = mask_figures(goal.design, stages)
    else:
        (low, high), (_, leak) = (goal.band_extremes_db(transfer, passing) for passing in (True, False))
        margin, ripple, attenuation = goal.margin_db(transfer), high - low, decibels(goal.design.gain) - leak
    ripple, attenuation = finite_figure(ripple, 3), finite_figure(attenuation, 2)
    return replace(blank, margin_db=round_safely(margin, 4), ripple_db=ripple, attenuation_db=attenuation)


def _response(trial: Trial, parts: Sequence[ChainPart]) -> tuple[Reached, Evidence]:
    """The masks of a chain apply part by part."""
    design, stages = trial.goal.design, trial.candidate.stages
    each = [part_reached(part, _own(part, stages)) for part in parts]
    said = [
        response_evidence(part.goal, own.max_pole_radius, own) for part, own in zip(parts, each, strict=True)
    ]
    evidence, reached = said[0], each[0]
    if len(parts) > 1:
        details = (f"{part.spec.name}: {own.detail}" for part, own in zip(parts, said, strict=True))
        evidence = replace(evidence, kept=all(own.kept for own in said), detail="; ".join(details))
        margin_db, radius = min(own.margin_db for own in each), max(own.max_pole_radius for own in each)
        reached = replace(NOTHING_REACHED, margin_db=margin_db, max_pole_radius=radius)
    w = np.linspace(0, np.pi * min(design.output_rate / design.input_rate, 1), 512)
    gains = np.abs(equivalent_response(stages, w / ratio(trial.candidate.realization)[0]))
    centre = (
        math.pi * design.mask.passbands[0][1] / design.input_rate
        if design.mask
        else float(w[np.argmax(gains)])
    )
    step, length = StepFigures(staged_dc_gain(stages)), staged_memory(stages, 10) * 5 // 4 + 16
    peak, ripple = float(gains.max()), np.ptp(steady_output(stages, [1.0]))
    passes = is_passed(step.dc_gain or 0.0, peak, peak) and ripple < SETTLED / 100 * peak
    if step.dc_gain and passes and length * max(design.output_rate / design.input_rate, 1) < _LONGEST_STEP:
        step = figures_of_step(partial(staged_output, stages), step.dc_gain, length, design.output_rate)
    delay = round(staged_delay(stages, centre), 2) + 0.0
    return replace(reached, delay_samples=delay, **step._asdict()), evidence


def prove_blocks(pipeline: Pipeline) -> tuple[Errors, list[tuple[int, int]]] | None:
    """The errors of the output, and the range of each node; or None, if one could overflow."""
    whole, errors = pipeline.realization, Errors()
    primed, ranges = priming_errors(whole), [whole.input_range]
    levels = (-PDM_BITS, PDM_BITS) if whole.is_pdm else whole.input_range
    for block in pipeline.blocks:
        start, (low, high) = len(ranges) - 1, ranges[-1]
        if start:  # Priming may put a value a little outside that range into its line.
            node = whole.nodes[start]
            filled = [(node.prime[0] * level << 64) >> (64 + node.prime[1]) for level in levels]
            low, high = min(low, *filled), max(high, *filled)
            if node.clamp or low < word_range(node.bits)[0] or high > word_range(node.bits)[1]:
                return None
        own = {
            k: primed[start + k]
            for k, depth in enumerate(block.graph.depths)
            if depth and start + k in primed
        }
        certificate = block.certificate(Port(block.graph.nodes[0].fraction_bits, low, high), own)
        if not certificate or any(node.clamp for node in block.graph.nodes[1:-1]):
            return None
        errors, ranges = errors.through(block, certificate), [*ranges, *certificate.bounds.ranges[1:]]
    return errors, ranges


def _safety(trial: Trial, parts: Sequence[ChainPart], errors: Errors | None) -> Safety:
    goal, bound_lsb = trial.goal, None
    if errors:
        stages = trial.candidate.stages
        slack = (
            sum(reference_error(stage.transfer) for stage in stages)
            * goal.options.largest_lsb
            * 2.0 ** len(stages)
        )
        bound_lsb = round_safely(errors.worst + slack, 3, up=True)
    return Safety(
        *_response(trial, parts),
        overflow_evidence(goal, True, bound_lsb),
        None,
        None,
        bound_lsb,
        errors is not None,
    )


def check_rate_safety(trial: Trial, parts: Sequence[ChainPart]) -> Safety:
    proof = prove_blocks(trial.candidate.pipeline)
    return _safety(trial, parts, proof[0] if proof else None)


def _unevenness_lsb(graph: Realization, stages: Sequence[RateStage], largest_lsb: float) -> float:
    """How far the phases of the output stray from their mean, on a constant or on any byte that repeats."""
    patterns = np.eye(PDM_BITS) if graph.is_pdm else np.ones((1, 1))
    outputs = np.array([steady_output(stages, pattern) for pattern in patterns])
    return float(np.abs(outputs - staged_dc_gain(stages) / len(patterns)).sum(axis=0).max()) * largest_lsb


def steady_error_lsb(trial: Trial, parts: Sequence[ChainPart]) -> float:
    """How far the stages' own steady output is from the right one, for the largest constant.

    Given coefficients may have phases that differ. Where masks alone change the rate, they must not.
    """
    stages, largest, wanted = trial.candidate.stages, trial.goal.options.largest_lsb, 1.0
    for part in parts:
        change, exact = (
            part.goal.design.change,
            part.goal.options.dc == "exact" or not part.goal.design.change,
        )
        own = part.goal.dc_gain if exact else None
        up = change.up if change and not part.goal.design.mask else 1
        wanted *= staged_dc_gain(_own(part, stages)) if own is None else own / up
    changing = [part.goal.design for part in parts if part.goal.design.change]
    even = all(
        each.mask and (not each.change or not each.change.bit_order or stops_repeating_bytes(each))
        for each in changing
    )
    uneven = _unevenness_lsb(trial.candidate.realization, stages, largest) if even else 0.0
    return abs(staged_dc_gain(stages) - wanted) * largest + uneven


def assess_rates(trial: Trial, parts: Sequence[ChainPart]) -> Assessment:
    goal, stages, graph = trial.goal, trial.candidate.stages, with_priming(trial.candidate.realization)
    proof = prove_blocks(replace(trial.candidate.pipeline, realization=graph))
    errors = proof[0] if proof else Errors(math.inf, math.inf)
    safety = _safety(trial, parts, errors if proof else None)
    graph = without_idle_clamps(graph, proof[1]) if proof else graph
    snr_db, noise = noise_evidence(
        goal, phase_noise_power(graph, stages), errors.noise_power, errors.last_noise_power
    )
    steady = steady_error_lsb(trial, parts)

    def plus_steady(found: Finding) -> Finding:
        return found._replace(error_lsb=found.error_lsb + steady)

    even = all(
        _unevenness_lsb(graph, stages[: k + 1], goal.options.largest_lsb) < _EVEN for k in range(len(stages))
    )
    primed = plus_steady(primed_rate_error(graph, stages)) if even else None
    settling = settling_evidence(
        goal.settle_lsb, errors.lasting + steady, lambda: plus_steady(hunt_rate_error(graph, stages)), primed
    )
    promises = safety.response, noise, safety.overflow, settling, SAME_BITS
    return Assessment(trial, graph, safety.reached, snr_db, safety.error_bound_lsb, promises, safety.sound)
