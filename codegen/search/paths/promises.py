"""The evidence for the five promises, for a path. Each element is proven alone, and their errors add up.

An error passes a later element with that element's gain at fixed settings, for promises 2 and 3; and with
its gain however the settings move, for promise 4.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, groupby, product

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.goal import Goal
from ...analysis.parameter_ranges import Ranges, parameter_ranges
from ...analysis.reference import reference_error
from ...analysis.response import Complexes, Floats, max_pole_radius, response
from ...analysis.stages import staged_dc_gain
from ...analysis.tuned import BlockProof
from ...blocks.controller import ControllerBlock
from ...blocks.tuned import TunedBlock
from ...design.formulas import Values
from ...design.model import RateStage, Transfer
from ...dsp.curve import decibels
from ...graph import Port
from ...manifest import Evidence, PathPart, Reached
from ...pipeline import Block, Pipeline
from ...quantise.setter_choice import spread_settings
from ...quantise.task import NOISE_MARGIN, Trial
from ...setters import Counts, parameter_values
from ..promises import Safety, overflow_evidence, reached_by, response_evidence, round_safely
from ..rates.promises import NOTHING_REACHED, part_reached, prove_blocks, steady_error_lsb
from .assembly import joined
from .controllers import built_response
from .elements import Element, FixedElement, allowed_errors, frequencies
from .gains import GainProfile, Gains, gain_profile, joint_gains, reach_after
from .tasks import result_port

_MOST_SETTINGS, _MOST_POINTS = 4000, 1_000_000
_UNDER_ONE_LSB = 0.999


def whole_transfer(stages: Sequence[RateStage]) -> Transfer:
    return tuple(sum(branches, ()) for branches in product(*(stage.transfer for stage in stages)))


def settle_lsb(goal: Goal, elements: Sequence[Element]) -> float:
    """The limit of promise 4.

    Where some setting may give a gain of 1 at DC, that gain's limit holds at all.
    """
    options = goal.options
    narrow = (options.input_bits or options.sample_bits) < options.sample_bits and not options.output_format
    varies = any(
        each.key in ("gain_db", "boost_db", "kp") for element in elements for each in element.settings
    )
    return _UNDER_ONE_LSB if narrow and varies and options.dc == "exact" else goal.settle_lsb


@dataclass(frozen=True)
class Placed:
    """An element, with what it was built as."""

    element: Element
    blocks: tuple[Block, ...]
    stages: tuple[RateStage, ...]

    @property
    def changes_rate(self) -> bool:
        return isinstance(self.element, FixedElement) and self.element.design.change is not None

    @property
    def profile(self) -> GainProfile:
        return (
            gain_profile(self.element, self.stages)
            if isinstance(self.element, FixedElement)
            else gain_profile(self.element)
        )

    @property
    def entry_error(self) -> float:
        """The most by which it rounds its input, before that is integrated."""
        block = self.blocks[0]
        rounds = isinstance(block, ControllerBlock) and block.error
        return 2.0 ** -(block.graph.nodes[rounds].fraction_bits + 1) if rounds else 0.0

    def response(self, given: Mapping[str, ArrayLike], w: Floats) -> Complexes:
        block = self.blocks[0]
        if isinstance(block, ControllerBlock):
            return built_response(block, self.stages[0], given, w)
        if isinstance(block, TunedBlock) and block.equations:
            return block.equations.response(given, w)
        return response(self.stages[0].transfer, w)

    def ideal(self, values: Values, w: Floats) -> Complexes:
        """A part with a mask answers to that, and not to one design within it."""
        is_free = isinstance(self.element, FixedElement) and self.element.part.goal.masks
        return self.response({}, w) if is_free else self.element.ideal(values, w)

    def prove(self, source: Port, ranges: Ranges) -> tuple[BlockProof, Port] | None:
        block, last = self.blocks[0], self.blocks[-1].graph.nodes[-1]
        if isinstance(block, TunedBlock | ControllerBlock):
            proof = block.equations.prove(source, ranges) if block.equations else None
            return (proof, result_port(last, proof.size)) if proof else None
        pipeline = joined(self.blocks)
        first, *others = pipeline.realization.nodes
        graph = replace(pipeline.realization, nodes=(replace(first, clamp=source[1:]), *others))
        if not (found := prove_blocks(replace(pipeline, realization=graph))):
            return None
        errors, lsb, port = found[0], 2.0**-last.fraction_bits, Port(last.fraction_bits, *found[1][-1])
        inner = math.sqrt(NOISE_MARGIN * max(errors.noise_power - errors.last_noise_power, 0)) * lsb
        figures = inner, errors.last_noise_power * lsb**2, errors.worst * lsb
        settled = errors.lasting * lsb if errors.is_steady else None
        return BlockProof(port.size, self.profile.l1, *figures, settled, errors.lasting * lsb), port


@dataclass(frozen=True)
class PathChecker:
    trial: Trial
    elements: Sequence[Element]
    parts: Sequence[PathPart]

    @property
    def _pipeline(self) -> Pipeline:
        return self.trial.candidate.pipeline

    @cached_property
    def placed(self) -> list[Placed]:
        starts = accumulate((part.blocks for part in self.parts), initial=0)
        own = zip(self.elements, self.parts, starts, strict=False)
        return [
            Placed(element, self._pipeline.blocks[start:][: part.blocks], part.stages)
            for element, part, start in own
        ]

    @property
    def is_tuned(self) -> bool:
        return bool(self._pipeline.realization.tunings)

    @property
    def integrates(self) -> bool:
        return any(each.integrates for each in self.elements)

    def _given(self, values: Values) -> dict[str, Counts]:
        own = (parameter_values(each, values) for each in self._pipeline.realization.tunings)
        return {name: row for each in own for name, row in each.items()}

    def _margin(self, run: Sequence[Placed]) -> tuple[float, int]:
        """For some elements at one rate: their least room in dB, and at how many settings it was checked."""
        options, elements = self.trial.goal.options, [each.element for each in run]
        settings = list(dict.fromkeys(setting for each in elements for setting in each.settings))
        points = frequencies(elements, spread_settings(settings, 0)).shape[1]
        values = spread_settings(settings, min(_MOST_SETTINGS, _MOST_POINTS // points), seed=1)
        w, given = frequencies(elements, values), self._given(values)
        ideal = np.asarray(math.prod(each.ideal(values, w) for each in run))
        errors = np.abs(math.prod(each.response(given, w) for each in run) - ideal)
        allowed = allowed_errors(
            ideal, any(each.integrates for each in elements), options.tolerance_db, options.floor_db
        )
        return min(-decibels(float(np.nan_to_num(errors / allowed, nan=1e9).max())), 99.0), len(w)

    def _own_responses(self) -> Iterator[tuple[float, str]]:
        """Of the fixed parts that have a mask or change the rate, or that miss their response alone."""
        for each in self.placed:
            if isinstance(each.element, FixedElement):
                goal, own = each.element.part.goal, part_reached(each.element.part, each.stages)
                if goal.masks or each.changes_rate or own.margin_db < 0:
                    yield (
                        own.margin_db,
                        f"{each.element.name}: {response_evidence(goal, own.max_pole_radius, own).detail}",
                    )

    def _response(self) -> tuple[Reached, Evidence]:
        options, stages = self.trial.goal.options, self.trial.candidate.stages
        runs = groupby(self.placed, lambda each: each.changes_rate)
        margins = [self._margin(list(run)) for changes_rate, run in runs if not changes_rate]
        margin_db = round_safely(min(each for each, _ in margins), 4)
        limit = f"the tolerance ({options.tolerance_db:g} dB, with a floor {options.floor_db:g} dB down)"
        where = (
            f"at {max(count for _, count in margins)} settings over the ranges, with their ends, "
            * self.is_tuned
        )
        joint = (
            f"{where}its largest error is {abs(margin_db):.1f} dB "
            f"{'under' if margin_db >= 0 else 'over'} {limit}"
        )
        said = [(margin_db, joint), *self._own_responses()]
        margin_db = min(each for each, _ in said)
        if stages:
            radius = round(max(max_pole_radius(stage.transfer) for stage in stages), 10)
            dc_gain = None if self.integrates else staged_dc_gain(stages)
            reached = replace(NOTHING_REACHED, margin_db=margin_db, max_pole_radius=radius, dc_gain=dc_gain)
        else:
            reached = replace(
                reached_by(self.trial), margin_db=margin_db, ripple_db=None, attenuation_db=None
            )
        return reached, Evidence("response", margin_db >= 0, "checked", "; ".join(each for _, each in said))

    @cached_property
    def _later(self) -> list[Gains]:
        """From each element's result to the output."""
        return [joint_gains([each.profile for each in self.placed[k + 1 :]]) for k in range(len(self.placed))]

    def _reach(self, count: int, searched: bool = False) -> float:
        """Of the result of the first so many elements."""
        graph = self._pipeline.realization
        x = Port(graph.nodes[0].fraction_bits, *graph.input_range).size
        return reach_after(self.elements[:count], [each.profile for each in self.placed[:count]], x, searched)

    @cached_property
    def proofs(self) -> list[BlockProof] | None:
        """None if a value could overflow, or could saturate at a fixed setting."""
        graph, ranges, proofs = self._pipeline.realization, dict[str, tuple[float, float]](), []
        for tuning in graph.tunings:
            if (own := parameter_ranges(tuning)) is None:
                return None
            ranges |= own
        port = Port(graph.nodes[0].fraction_bits, *graph.input_range)
        for position, each in enumerate(self.placed, 1):
            if not (found := each.prove(port, ranges)):
                return None
            proofs.append(found[0])
            if position < len(self.placed):  # Priming may put its level into the next element's delay line.
                (point, *ends), last = found[1], each.blocks[-1].graph.nodes[-1]
                ends += graph.levels[position - 1].clamp or (1 << 32,)
                port = Port(point, min(ends), max(ends))
                saturates = (
                    last.clamp
                    and not each.element.limits
                    and all(port.size < self._reach(position, how) for how in (False, True))
                )
                if saturates or port.bits > last.bits:
                    return None
        return proofs

    @property
    def _lsb(self) -> float:
        return 2.0 ** (1 - self.trial.goal.options.output_bits)

    def _error_bound_lsb(self, proofs: Sequence[BlockProof]) -> float:
        each = zip(proofs, self.placed, self._later, strict=True)
        error = sum((proof.error + own.entry_error * proof.gain) * later.l1 for proof, own, later in each)
        stages = (stage for own in self.placed if not own.element.integrates for stage in own.stages)
        slack = sum(reference_error(stage.transfer) for stage in stages) * self.trial.goal.options.largest_lsb
        return round_safely(error / self._lsb + slack, 3, up=True)

    def safety(self) -> Safety:
        bound_lsb = self._error_bound_lsb(self.proofs) if self.proofs else None
        overflow = overflow_evidence(self.trial.goal, True, bound_lsb)
        if overflow.kept:
            moving, controls = (
                ", however the settings move" * self.is_tuned,
                any(isinstance(each.blocks[0], ControllerBlock) for each in self.placed),
            )
            when = " and ".join(
                ["at any fixed setting"] * self.is_tuned + ["until the output meets a limit"] * controls
            )
            detail = (
                f"no input overflows any value{moving}; {when}{' ' * bool(when)}the "
                f"error is at most {bound_lsb:g} LSB"
            )
            detail += ", apart from the integral of what earlier parts round" * any(
                each.integrates for each in self.elements[1:]
            )
            overflow = replace(overflow, detail=detail)
        return Safety(*self._response(), overflow, None, None, bound_lsb, self.proofs is not None)

    def noise_power(self) -> float:
        """In LSB^2. The inner errors may share a bias, so they add as they stand."""
        inner = white = 0.0
        for proof, own, later in zip(self.proofs or (), self.placed, self._later, strict=False):
            inner += proof.inner_error * later.peak
            white += proof.white_power * later.energy + (own.entry_error * proof.gain * later.peak) ** 2 / 3
        return (inner**2 + white) / self._lsb**2

    def _dc_error(self, placed: Placed) -> float:
        """At the output, in units of full scale, for the worst constant that does not saturate it."""
        element, goal = placed.element, self.trial.goal
        x = self._reach(0) * math.prod(each.profile.dc for each in self.placed if each is not placed)
        if isinstance(element, FixedElement):
            stages = tuple(replace(stage, part=0) for stage in placed.stages)
            candidate = replace(self.trial.candidate, stages=stages, pipeline=joined(placed.blocks))
            return (
                steady_error_lsb(Trial(goal, candidate, True, 0.0), [element.part])
                / goal.options.largest_lsb
                * x
            )
        values = spread_settings(element.settings, _MOST_SETTINGS, seed=1)
        w = np.zeros((max([1, *map(len, values.values())]), 1))
        ideal, own = element.ideal(values, w).real, placed.response(self._given(values), w).real
        return float((np.abs(own - ideal) * np.minimum(x, 1 / np.abs(ideal).clip(1e-9))).max()) * (
            goal.options.dc == "exact"
        )

    def lasting_lsb(self) -> float:
        """How far a constant, or silence, can end from where it should, however the settings move. With an
        integrator it is endless, unless zero error is proven to hold the controller's output."""
        steady, wander, first = 0.0, 0.0, 0
        for position, (proof, placed) in enumerate(zip(self.proofs or (), self.placed, strict=False)):
            if placed.element.integrates:
                if proof.settled_error is None or (wander and wander >= placed.entry_error):
                    return math.inf
                steady, wander, first = 0.0, 0.0, position + 1
                continue
            steady *= placed.profile.dc if steady else 0
            if wander or proof.settled_error is None:
                wander = wander * proof.gain + proof.lasting_error
            else:
                steady += proof.settled_error
        return (steady + wander + sum(map(self._dc_error, self.placed[first:]))) / self._lsb

    def settling(self) -> Evidence:
        allowed, lasting = (
            settle_lsb(self.trial.goal, self.elements),
            self.lasting_lsb() if self.proofs else math.inf,
        )
        within = (
            f"within {round_safely(min(lasting, 1e18), 2, up=True):g} LSB (asked "
            f"{round_safely(allowed, 2, up=True):g})"
        )
        moving = ", however the settings move" * self.is_tuned
        if lasting == math.inf:
            detail = (
                "zero error cannot be shown to hold the output"
                if self.proofs
                else "nothing can be proven of it"
            )
        elif lasting > allowed:
            detail = f"a constant input can only be shown to end {within}{moving}"
        elif self.integrates:
            detail = (
                f"the integral is exact, and zero error holds the output {within if lasting else 'for ever'}"
            )
        else:
            detail = f"silence, or any constant input, ends {within}{moving}"
        return Evidence("settling", lasting <= allowed, "proven", detail)
