"""The cheapest memory, integral and sums for a controller."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.controllers import MemoryProof, memory_equations, prove_memory, rounded_port
from ...analysis.goal import Goal
from ...analysis.parameter_ranges import Ranges, parameter_ranges
from ...analysis.response import Complexes, Floats, response
from ...analysis.steady import priming_errors, with_priming
from ...analysis.tuned import BlockProof
from ...blocks.controller import ControllerBlock
from ...design.model import Design, Factor, RateStage, Transfer
from ...design.tuned import TunedSection
from ...graph import Realization, Tuning
from ...malformation import unsound_node
from ...pipeline import Pipeline
from ...quantise.setter_choice import SetterChooser, spread_settings
from ...setters import parameter_values
from ...spec.options import Options
from ...structures.controller import ControllerTask, addends, controller_graph
from ...structures.sized import binary_point
from ...structures.tuned import ARITHMETICS, Outlet, SectionTask
from ..rates.parts import ChainPart
from .elements import ControllerElement, allowed_errors, controller_response, frequencies
from .sections import binary_points, fixed_rows, parameters_of, proven_section, setter_chooser
from .tasks import Built, LinkTask, result_port, starting_parameters

# By so many dB, each further attempt makes the memory and the constants more exact.
_TIGHTER_DB = (0.0, 12.0, 30.0)
# A coarser integral is only worth its time if its rate is this near to the right one.
_NEAR_ENOUGH = 1e-3
# Of the tolerance, a fixed memory takes the rest.
_SETTER_SHARE = 0.6
_KEPT_OPTIONS = ("format", "target", "optimize", "input_bits", "input_unsigned", "output_format")


class Memory(NamedTuple):
    graph: Realization
    proof: MemoryProof
    transfer: Transfer
    """Empty if it is tuned."""


def built_response(
    block: ControllerBlock, stage: RateStage, given: Mapping[str, ArrayLike], w: Floats
) -> Complexes:
    """For these integers of its parameters. `stage` is as `_stage` makes it."""
    equations = block.equations
    assert equations is not None
    memory, own = equations.memory, equations.at(given)
    if memory and (tuned := None if memory.is_plain else memory_equations(memory)):
        return controller_response(own, tuned.response(given, w), w)
    return controller_response(own, response(tuple(branch[1:] for branch in stage.transfer[2:]), w), w)


def _stage(block: ControllerBlock, memory: Memory | None) -> RateStage:
    """Its branches are the direct path, the integral, and those of the memory, each after its scale."""
    starts = block.graph.starts
    assert block.equations is not None
    own, transfer = (
        {role: float(each) for role, each in block.equations.at(starts).items()},
        memory.transfer if memory else (),
    )
    if memory and not transfer and (tuned := memory_equations(memory.graph)):
        transfer = ((tuned.factor(starts),),)
    integral = Factor((0.0, own["share"]), (1.0, -1.0)) if block.integral else Factor((0.0,))
    branches = (
        (Factor((own["direct"],)),),
        (integral,),
        *((Factor((own["scale"],)), *each) for each in transfer),
    )
    return RateStage(1, 1, branches, "controller")


class _Found(NamedTuple):
    excess: float
    weight: float
    built: Built


class _ControllerSearch:
    def __init__(self, element: ControllerElement, task: LinkTask) -> None:
        self._element, self._task, self._share, source = element, task, task.shares[0], task.source
        self._values = spread_settings(element.settings, 200)
        self._w = frequencies([element], self._values)
        self._ideal = element.ideal(self._values, self._w)
        self._allowed = allowed_errors(self._ideal, element.integrates, task.tolerance_db, task.floor_db)
        self._error_point = source.fraction_bits
        if element.integrates and task.wander:  # What is left of silence must not be integrated.
            self._error_point = min(-math.frexp(2.2 * task.wander)[1], source.fraction_bits - 1)
        self._port = rounded_port(source, self._error_point)
        self._sections = [element.memory] if isinstance(element.memory, TunedSection) else []
        self._chooser: SetterChooser | None = None
        if element.settings:
            parameters = [
                *parameters_of(self._sections),
                *(
                    f
                    for f in dict.fromkeys(
                        p for each in element.coefficients.values() for p, _ in addends(each)
                    )
                    if f.settings
                ),
            ]
            tolerance_db = task.tolerance_db * (_SETTER_SHARE if isinstance(element.memory, Design) else 1)
            self._chooser = setter_chooser(
                [element], parameters, element.response, replace(task, tolerance_db=tolerance_db)
            )

    @property
    def _memory_rms(self) -> float:
        """The rounding that ends it at 0 is several times its own error."""
        scale, share = float(np.abs(self._element.coefficients["scale"].at(self._values)).max()), self._share
        allowed = min(share.rms / share.later.peak, share.lasting / 2 / share.later.l1)
        return allowed / scale / (6 if self._element.integrates else 2)

    def _fixed_memory(self, design: Design, tighter_db: float) -> Memory | None:
        task, spec = self._task, replace(self._element.spec, way="numbers", sources=(), ranges=())
        options = Options(**{key: getattr(task.options, key) for key in _KEPT_OPTIONS})
        part, rms = ChainPart(spec, Goal(design, options), 0), self._memory_rms * 10 ** (-tighter_db / 20)
        for row in fixed_rows(part, task, self._port, False, rms, tighter_db + 8):
            graph = replace(row, blocks=row.blocks[len(task.blocks) :]).pipeline.realization
            graph = with_priming(
                replace(graph, nodes=(replace(graph.nodes[0], clamp=self._port[1:]), *graph.nodes[1:]))
            )
            if proof := prove_memory(graph, self._port, {}, priming_errors(graph)):
                return Memory(graph, proof, row.stages[0].transfer)
        return None

    def _tuned_memory(self, tuning: Tuning, ranges: Ranges, arithmetics: int) -> Memory | None:
        task, outlet, found = self._task, Outlet(None, 2.0**40), None
        own = self._sections[0], self._element.tag, starting_parameters(tuning), ranges
        section = SectionTask(*own, task.entry(self._port, False), self._port, outlet, task.firmware.target)
        for arithmetic in ARITHMETICS[:arithmetics]:
            made = proven_section(section, arithmetic, task.options.sample_bits, False)
            if made and (proof := prove_memory(made[0].graph, self._port, ranges)):
                found = Memory(made[0].graph, proof, ())
                if proof.error <= 2 * self._memory_rms:
                    break
        return found

    def _result_point(self) -> int:
        """Before another block, it keeps the fraction bits that its share of the errors needs."""
        outlet, point, share = self._task.outlets[0], self._task.options.output_bits - 1, self._share
        if outlet.output_bits:
            return point
        allowed = min(share.rms / share.later.peak, share.lasting / share.later.l1)
        return min(
            max(1 - math.frexp(allowed)[1], point),
            binary_point(max(map(abs, outlet.limits or (1,))) / 2, 32),
            31,
        )

    def _controller_task(
        self, tuning: Tuning | None, ranges: Ranges, memory: Memory | None, tighter_db: float
    ) -> ControllerTask:
        element, task, windup = self._element, self._task, self._element.windup
        direct = abs(element.coefficients["direct"].number)
        moved = (
            direct * (10 ** (task.tolerance_db / 20) - 1) / 4
            if element.integrates
            else task.gain_error(direct)
        )
        return ControllerTask(
            coefficients=element.coefficients,
            tag=element.tag,
            parameters=starting_parameters(tuning),
            ranges=ranges,
            entry=task.entry(task.source, True),
            source=task.source,
            error_point=self._error_point,
            outlet=task.outlets[0],
            result_point=self._result_point(),
            anti_windup=element.anti_windup,
            memory=memory[:2] if memory else None,
            windup=windup._replace(restart=windup.restart and windup.restart * task.reach),
            allowed={"direct": moved * 10 ** (-tighter_db / 20), "scale": 0.0},
            sample_bits=task.options.sample_bits,
            target=task.firmware.target,
        )

    def _weighed(
        self,
        block: ControllerBlock,
        proof: BlockProof,
        memory: Memory | None,
        tuning: Tuning | None,
        words: str,
    ) -> _Found:
        stage, firmware = _stage(block, memory), self._task.firmware
        given = parameter_values(tuning, self._values) if tuning else {}
        errors = np.abs(built_response(block, stage, given, self._w) - self._ideal)
        excess = max(self._share.excess(proof), float((errors / self._allowed).max()), 1)
        excess *= 2 if self._element.integrates and proof.settled_error is None else 1
        weight = firmware.weight(Pipeline.of(block).schedule(firmware).cost) if excess <= 1 else 0.0
        port, lasting = result_port(block.graph.nodes[-1], proof.size), proof.error * (not block.integral)
        return _Found(excess, weight, Built((block,), (stage,), port, words, lasting, proof.gain, tuning))

    def _with_integral(
        self, own: ControllerTask, point: int, memory: Memory | None, tuning: Tuning | None
    ) -> Iterator[_Found]:
        for arithmetic in own.arithmetics(point):
            graph, nodes = controller_graph(own, arithmetic)
            block = ControllerBlock(graph, *nodes)
            equations = None if unsound_node(graph) else block.equations
            if equations and (proof := equations.prove(own.source, own.ranges)):
                long = bool(block.integral) and graph.nodes[block.integral].bits > 32
                yield self._weighed(
                    block, proof, memory, tuning, arithmetic.describe() + ", 64-bit integral" * long
                )

    def _setter(self, points: dict[str, int], shorten: bool) -> tuple[Tuning | None, Ranges | None]:
        chosen = self._chooser.tuning(points, shorten) if self._chooser else None
        return (chosen[0], parameter_ranges(chosen[0])) if chosen else (None, None if self._chooser else {})

    def _candidates(self, points: dict[str, int], arithmetics: int, tighter_db: float) -> Iterator[_Found]:
        element, (tuning, ranges), memory = self._element, self._setter(points, False), None
        if ranges is None:
            return
        if isinstance(element.memory, Design):
            memory = self._fixed_memory(element.memory, tighter_db)
        elif tuning and self._sections:
            memory = self._tuned_memory(tuning, ranges, arithmetics)
        if element.memory and not memory:
            return
        own, share = self._controller_task(tuning, ranges, memory, tighter_db), element.coefficients["share"]
        tried = own.integral_points() if element.integrates else [own.result_point]
        for point in tried:
            counts = share.number * 2.0 ** (point - self._error_point)
            is_coarse = (
                point < tried[0] - 2
                if share.settings
                else abs(round(counts) - counts) > _NEAR_ENOUGH * abs(counts)
            )
            if point < tried[0] and is_coarse:
                continue
            if tuning and not self._sections:
                shorten = not (self._task.firmware.target.long_multiply or tighter_db)
                tuning, ranges = self._setter(points | {share.name: point - self._error_point}, shorten)
                if ranges is None:
                    return
                own = replace(own, parameters=starting_parameters(tuning), ranges=ranges)
            found = list(self._with_integral(own, point, memory, tuning))
            yield from found
            if share.settings and any(each.excess <= 1 for each in found):
                return

    def run(self) -> list[Built] | None:
        ways = [(dict[str, int](), 0, tighter_db) for tighter_db in _TIGHTER_DB]
        if self._chooser and self._sections:
            ways = [(*each, 0.0) for each in binary_points(self._chooser, self._sections)]
        elif self._chooser and self._task.firmware.target.eight_bit:  # Its product then needs no shift.
            ways.insert(0, ({f"direct{self._element.tag}": 8}, 0, 0.0))
        found = list[_Found]()
        for way in ways:
            found += self._candidates(*way)
            if any(each.excess <= 1 for each in found):
                break
        return [min(found, key=lambda each: each[:2]).built] if found else None


def controller_link(element: ControllerElement, task: LinkTask) -> list[Built] | None:
    """The cheapest that keeps to its shares, or else the nearest."""
    return _ControllerSearch(element, task).run()
