"""What the page of a filter with settings or a controller draws, besides its response at the start."""

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.controllers import memory_equations
from ..analysis.expansion import Coefficient
from ..analysis.tuned import SectionEquations
from ..blocks.controller import ControllerBlock
from ..blocks.tuned import TunedBlock
from ..graph import Realization
from ..manifest import Manifest
from ..simulate.stream import Simulator
from ..spec.ranges import key_unit
from .frame import branches

_STEP_SAMPLES = 200, 200_000
_MOST_POINTS = 1500


def _products(graph: Realization, coefficients: dict[str, Coefficient]) -> dict[str, object]:
    """Each coefficient as numbers, each with the names of the parameters that it is times."""
    return {
        role: [[number, [graph.nodes[v].name for v in by]] for by, number in each.items()]
        for role, each in coefficients.items()
    }


def _section(equations: SectionEquations) -> dict[str, object]:
    return {
        "section": _products(equations.graph, equations.coefficients),
        "trapezoidal": equations.trapezoidal,
    }


def family(manifest: Manifest) -> dict[str, object] | None:
    """The page runs the setters itself, in the same integers, and so can draw any setting."""
    graph, parts, start, rate = manifest.realization, list[dict[str, object]](), 0, manifest.sample_rate
    for part in manifest.parts:
        block, transfer, start = manifest.pipeline.blocks[start], part.stages[0].transfer, start + part.blocks
        own: dict[str, object] = {"transfer": branches(transfer)}
        if isinstance(block, TunedBlock) and block.equations:
            own = _section(block.equations)
        elif isinstance(block, ControllerBlock) and (equations := block.equations):
            memory = equations.memory
            tuned = memory_equations(memory) if memory and not memory.is_plain else None
            inner = (
                _section(tuned) if tuned else {"transfer": branches(tuple(each[1:] for each in transfer[2:]))}
            )
            own = {"controller": _products(block.graph, equations.coefficients), "memory": inner}
        if all(stage.up == stage.down for stage in part.stages):
            parts.append(own | {"rate": rate})
        rate *= float(np.prod([stage.up / stage.down for stage in part.stages]))
    settings = [asdict(each) | {"suffix": key_unit(each.key)} for each in graph.settings]
    return (
        {"settings": settings, "tunings": list(map(asdict, graph.tunings)), "parts": parts}
        if settings
        else None
    )


def _to_the_limit(manifest: Manifest) -> tuple[int, int]:
    """An error, the least of a few that brings the output to a limit, and after how many samples it does."""
    graph = manifest.realization
    for error in [each >> shift for shift in (4, 2, 0) for each in graph.taken_range[::-1]]:
        y = Simulator(graph).process(np.full(_STEP_SAMPLES[1], error))
        if (met := np.flatnonzero(np.isin(y, graph.output_range) & (y != y[0]))).size:
            return error, int(met[0] * manifest.sample_rate / manifest.output_rate)
    return graph.taken_range[1], 0


def step_into_a_limit(manifest: Manifest) -> dict[str, object] | None:
    """On the exact simulator: an error that holds a controller at a limit, and then turns."""
    graph = manifest.realization
    if not any(isinstance(block, ControllerBlock) for block in manifest.pipeline.blocks) or graph.is_pdm:
        return None
    error, taken = _to_the_limit(manifest)
    length = max(taken, _STEP_SAMPLES[0] // 4)
    x = np.repeat([0, error, np.clip(-error, *graph.input_range)], [length // 5, 3 * length, 2 * length])

    def trace(values: NDArray[Any], rate: float) -> dict[str, object]:
        kept = np.unique(np.linspace(0, len(values) - 1, _MOST_POINTS).astype(int))
        return {"x": np.round(kept / rate, 9).tolist(), "y": values[kept].tolist()}

    y = Simulator(graph).process(x)
    return {
        "error": trace(x, manifest.sample_rate),
        "output": trace(y, manifest.output_rate),
        "limits": graph.output_range,
    }
