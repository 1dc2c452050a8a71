"""An input built to make the error as large as it can, which shows how tight the proven bound is.

The error at the last sample is a weighted sum of all the rounding errors before it. So each input
sample is chosen, from a few, as the one whose rounding errors add most to that sum.
"""

import numpy as np

from ..analysis.bounds import ErrorModel
from ..analysis.reference import ideal_output, memory
from ..analysis.response import Floats
from ..compiled import compiled
from ..design.model import Transfer
from ..graph import Realization
from .loops import Integers, evaluate, line_starts, tables
from .stream import Simulator

_CHOICES = 48
_MOST_TERMS = 20_000_000


@compiled
def _steer(
    nodes: Integers,
    terms: Integers,
    ring: Integers,
    roundings: Integers,
    rounded_terms: Integers,
    weights: Floats,
    choices: Integers,
    x: Integers,
) -> None:
    mask = len(ring) - 1
    y = np.zeros((2, 1), np.int64)
    for n in range(len(x)):
        best = -np.inf
        for choice in range(choices.shape[1]):
            evaluate(nodes, terms, ring, -n, choices[n, choice : choice + 1], y)
            gain, first = 0.0, 0
            for r in range(len(roundings)):
                total = roundings[r, 1]
                for t in range(first, roundings[r, 0]):
                    value = ring[(rounded_terms[t, 0] - n - 1) & mask]
                    total += rounded_terms[t, 1] * ((rounded_terms[t, 2] * value) >> rounded_terms[t, 3])
                first = roundings[r, 0]
                gain -= weights[n, r] * (total & ((1 << roundings[r, 2]) - 1))
            if gain > best:
                best, x[n] = gain, choices[n, choice]
        evaluate(nodes, terms, ring, -n, x[n : n + 1], y)


def hostile_input(realization: Realization, transfer: Transfer, sign: int) -> Integers:
    """Samples that drive the error at the last one up (`sign` 1) or down (-1)."""
    model, starts = ErrorModel(realization, all_nodes=False), line_starts(realization)
    nodes, terms = tables(realization)
    length = max(min(memory(transfer, 5) + 16, _MOST_TERMS // (_CHOICES * (len(terms) + 1))), 1)
    record = model.responses().at(realization.outputs[0], length)
    weights = (
        sign
        * record[::-1, model.columns]
        * model.scales
        / 2.0 ** np.array([r.shift for r in model.roundings])
    )
    ends = np.cumsum([len(rounding.terms) for rounding in model.roundings])
    roundings = [(end, r.bias, r.shift) for end, r in zip(ends, model.roundings, strict=True)]
    rounded = [
        (starts[t.source] + t.delay, t.weight, t.factor, t.shift) for r in model.roundings for t in r.terms
    ]
    low, high = realization.input_range
    choices = np.random.default_rng(0).integers(low // 8, high // 8 + 1, (length, _CHOICES))
    x, ring = np.zeros(length, np.int64), np.zeros(1 << starts[-1].bit_length(), np.int64)
    rows = np.array(roundings, np.int64).reshape(-1, 3), np.array(rounded, np.int64).reshape(-1, 4)
    _steer(nodes, terms, ring, *rows, np.ascontiguousarray(weights), choices, x)
    return x


def largest_error_reached(realization: Realization, transfer: Transfer) -> float:
    """In LSB, against a run in double precision."""
    errors = []
    for sign in (1, -1):
        x = hostile_input(realization, transfer, sign)
        ideal = ideal_output(realization, transfer, x)
        errors.append(float(np.abs(Simulator(realization).process(x) - ideal).max()))
    return max(errors)
