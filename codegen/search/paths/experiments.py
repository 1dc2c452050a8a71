"""A path's noise on the exact simulator, at some of its settings, as a check on what was predicted."""

from collections.abc import Sequence

import numpy as np

from ...analysis.reference import reference
from ...blocks.tuned import TunedBlock
from ...graph import Realization
from ...quantise.setter_choice import spread_settings
from ...setters import parameter_values
from ...simulate.stream import Simulator
from .promises import Placed

_SAMPLES, _MOST_SETTINGS = 1 << 15, 9


def measured_path_noise(graph: Realization, placed: Sequence[Placed]) -> float:
    """The most mean square error, in LSB^2, at the corners of the ranges, on noise of a quarter of full
    scale.

    The path is at one rate, and has no controller.
    """
    (low, high), values = graph.input_range, spread_settings(graph.settings, 0)
    quarter, scale = max((high - low + 1) // 8, 1), 2.0 ** (graph.output_bits - 1)
    x = np.random.default_rng(0).integers(-quarter, quarter, _SAMPLES) + (low + high + 1) // 2
    powers, count = [], max([1, *map(len, values.values())])
    for k in np.unique(np.linspace(0, count - 1, _MOST_SETTINGS).astype(int)):
        settings, simulator, y = (
            {name: int(row[k]) for name, row in values.items()},
            Simulator(graph),
            np.asarray(x * graph.output_scale, float),
        )
        given = {
            name: row[0] for each in graph.tunings for name, row in parameter_values(each, settings).items()
        }
        for each in settings.items():
            simulator.set(*each)
        for part in placed:
            block, transfer = part.blocks[0], part.stages[0].transfer
            if isinstance(block, TunedBlock) and (equations := block.equations):
                transfer = ((equations.factor(given),),)
            y = reference(transfer, y)
            y = np.clip(y, *np.multiply(part.element.limits, scale)) if part.element.limits else y
        powers.append(float(np.mean((simulator.process(x) - np.clip(y, *graph.output_range)) ** 2)))
    return max(powers)
