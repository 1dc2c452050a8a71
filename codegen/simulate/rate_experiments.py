"""Experiments on the exact simulator, where the rate changes: its noise at each phase, and how it settles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.response import Floats
from ..analysis.stages import staged_memory, staged_output, steady_output
from ..clocks import cycle_length, output_count, ratio
from ..design.model import RateStage
from ..graph import Realization
from .experiments import Finding, some_constants
from .plain import pdm_values
from .stream import Simulator

_MOST_TERMS = 100_000_000
_MOST_INPUTS = 1 << 22
_MOST_PHASES_APART = 16
_MOST_CONSTANTS, _MOST_PRIMED = 1500, 24


def _affordable(graph: Realization) -> int:
    """In inputs: samples, or bytes of PDM."""
    nodes, work = graph.nodes, 0.0
    for node in nodes:
        # A node that reads another rate skips the zeros between its samples.
        read = nodes[node.terms[0].source].period if node.terms else node.period
        work += (len(node.terms) / (1 if read == node.period else read) + 2) / node.period
    return min(int(_MOST_TERMS / work / nodes[0].period), _MOST_INPUTS) // graph.samples_per_input


def _saturated(graph: Realization, y: Floats) -> Floats:
    return np.clip(y * graph.output_scale, *graph.output_range)


def _samples(graph: Realization, x: NDArray[Any]) -> NDArray[Any]:
    return pdm_values(graph, x) if graph.is_pdm else x


def rounding_errors(graph: Realization, stages: Sequence[RateStage], x: NDArray[Any]) -> Floats:
    """From rest, in LSB of the output, against the stages in double precision."""
    ideal = _saturated(graph, staged_output(stages, _samples(graph, x), graph.lead))
    return np.asarray(Simulator(graph).process(x) - ideal)


def phase_noise_power(graph: Realization, stages: Sequence[RateStage]) -> float:
    """At the worst phase, on random bits or on white noise of a quarter of the range.

    Many phases are pooled.
    """
    (low, high), (up, down) = graph.input_range, ratio(graph)
    phases = cycle_length(graph) * up // down
    pools = min(phases, _MOST_PHASES_APART)
    length = (
        max(staged_memory(stages, 600), max(pools << 13, 1 << 15) * down // up) // graph.samples_per_input
    )
    middle, quarter = (low + high + 1) // 2, max((high - low + 1) // 8, 1)
    span = (0, 256) if graph.is_pdm else (middle - quarter, middle + quarter)
    errors = rounding_errors(
        graph, stages, np.random.default_rng(0).integers(*span, min(length, _affordable(graph)))
    )
    pool = np.arange(len(errors)) % phases * pools // phases
    return float((np.bincount(pool, errors**2) / np.bincount(pool)).max())


def _constants(graph: Realization, count: int) -> list[int]:
    if graph.is_pdm:
        return [0xFF, 0, *(k * 85 % 256 for k in range(1, 256) if k != 3)][:count]
    return some_constants(graph, max(map(abs, graph.input_range)), count)


def hunt_rate_error(graph: Realization, stages: Sequence[RateStage]) -> Finding:
    """One constant after another, and silence after bursts.

    Each ends this far from the stages' own output.
    """
    wait = (
        staged_memory(stages, 10 + 0.7 * max(graph.sample_bits, graph.output_bits)) // graph.samples_per_input
        + 1
    )
    length = wait + max(wait // 3, 2 * cycle_length(graph), 64)
    count = min(max(_affordable(graph) // length, 4), _MOST_CONSTANTS)
    rng, pieces = np.random.default_rng(1), list[tuple[int, NDArray[Any]]]()
    for k, constant in enumerate(_constants(graph, count)):
        burst = rng.integers(
            max(-abs(constant), graph.input_range[0]), max(abs(constant), 1), rng.integers(1, 200)
        )
        silent = k % 3 == 2 and not graph.is_pdm
        pieces.append(
            (0, np.append(burst, np.zeros(length, int))) if silent else (constant, np.full(length, constant))
        )
    errors = np.abs(rounding_errors(graph, stages, np.concatenate([x for _, x in pieces])))
    ends = np.cumsum([len(x) for _, x in pieces]).tolist()
    tails = (errors[output_count(graph, end - length + wait) : output_count(graph, end)] for end in ends)
    return max(
        Finding(float(tail.max()), constant, len(pieces))
        for tail, (constant, _) in zip(tails, pieces, strict=True)
    )


def primed_rate_error(graph: Realization, stages: Sequence[RateStage]) -> Finding:
    """Prime with constants and hold them: there should be no transient."""
    length = (staged_memory(stages, 3) + 2 * cycle_length(graph)) // graph.samples_per_input + 32
    constants = _constants(graph, min(max(_affordable(graph) // (8 * length), 3), _MOST_PRIMED))
    simulator, findings = Simulator(graph), []
    for constant in constants:
        simulator.prime(constant)
        ideal = _saturated(
            graph, steady_output(stages, _samples(graph, np.array([constant]))).mean(keepdims=True)
        )
        error = np.abs(simulator.process(np.full(length, constant)) - ideal).max()
        findings.append(Finding(float(error), constant, len(constants)))
    return max(findings)
