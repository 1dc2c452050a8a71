"""Experiments on the exact simulator: its noise, and how it settles."""

import math
from typing import NamedTuple

import numpy as np

from ..analysis.reference import ideal_output, memory
from ..analysis.response import Floats, degree
from ..design.model import Transfer
from ..graph import Realization
from .stream import Simulator

_MOST_TERMS = 150_000_000
_USUAL_HUNT = 3000


def _affordable(realization: Realization) -> int:
    return _MOST_TERMS // sum(len(node.terms) + 2 for node in realization.nodes)


def measured_noise_power(realization: Realization, transfer: Transfer) -> float:
    """The mean square error, in LSB^2, on uniform white noise of a quarter of the input's range."""
    low, high = realization.input_range
    middle, quarter = (low + high + 1) // 2, max((high - low + 1) // 8, 1)
    length = min(max(memory(transfer, 600), 1 << 16), _affordable(realization) // 3)
    x = np.random.default_rng(0).integers(middle - quarter, middle + quarter, length)
    ideal = ideal_output(realization, transfer, x)
    return float(np.mean((Simulator(realization).process(x) - ideal) ** 2))


class Finding(NamedTuple):
    """The worst lasting error that was found, the constant input that gave it, and how many were tried."""

    error_lsb: float
    constant: int
    tried: int


def some_constants(realization: Realization, largest: int, count: int) -> list[int]:
    low, high = max(realization.input_range[0], -largest), min(realization.input_range[1], largest)
    rng = np.random.default_rng(0)
    # Half are spread over the magnitudes, since small constants have dead bands of their own.
    sizes = np.exp(rng.uniform(0, math.log(max(high, 2)), count)) * rng.choice([-1, 1], count)
    drawn = np.column_stack([rng.integers(low, high + 1, count), np.clip(sizes.astype(np.int64), low, high)])
    return [high, low, *dict.fromkeys(drawn.ravel().tolist())][:count]


def _error(realization: Realization, y: Floats, ideal: float) -> float:
    return float(np.abs(y - np.clip(ideal * realization.output_scale, *realization.output_range)).max())


def hunt_lasting_error(
    realization: Realization, transfer: Transfer, dc_gain: float, largest: int, allowed_lsb: float = math.inf
) -> Finding:
    """Hold constants from rest and after one another, and silence after bursts, and watch how each ends.

    The hunt soon stops after an error past `allowed_lsb`, and goes on for longer once it has come near.
    """
    wait = memory(
        transfer,
        8 + 0.7 * max(realization.sample_bits, realization.output_bits) + math.log(degree(transfer) + 1) * 2,
    )
    length = wait + max(wait // 3, 128)
    usual = min(max(_affordable(realization) // length, 4), _USUAL_HUNT)
    longest = min(max(6 * _affordable(realization) // length, 4), 10 * _USUAL_HUNT)
    rng, running = np.random.default_rng(1), Simulator(realization)
    worst, tried = (0.0, 0), 0
    for constant in some_constants(realization, largest, longest):
        if tried % 3 == 0:
            running.prime(0)
        elif tried % 3 == 2:
            low = max(-abs(constant), realization.input_range[0])
            running.process(rng.integers(low, max(abs(constant), 1), int(rng.integers(1, 200))))
            constant = 0
        y = running.process(np.full(length, constant))[wait:].astype(float)
        worst, tried = max(worst, (_error(realization, y, dc_gain * constant), constant)), tried + 1
        if (worst[0] > allowed_lsb and tried >= usual // 10) or (
            tried >= usual and worst[0] < allowed_lsb / 2
        ):
            break
    return Finding(*worst, tried)


def primed_error(realization: Realization, transfer: Transfer, dc_gain: float, largest: int) -> Finding:
    """Prime with constants and hold them: there should be no transient."""
    length = memory(transfer, 3) + 32
    constants = some_constants(
        realization, largest, min(max(_affordable(realization) // (8 * length), 3), 64)
    )
    simulator, findings = Simulator(realization), []
    for constant in constants:
        simulator.prime(constant)
        y = simulator.process(np.full(length, constant)).astype(float)
        findings.append(Finding(_error(realization, y, dc_gain * constant), constant, len(constants)))
    return max(findings)
