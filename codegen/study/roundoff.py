"""What rounding the signals does in a realization: its noise and its limit cycles; and what it costs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..analysis.reference import memory
from ..design.model import Transfer
from ..graph import Realization
from ..quantise.task import Trial
from ..simulate.stream import Simulator

# Work is counted in terms evaluated. A hunt usually does the first, and is left out past the second.
_HUNT_TERMS, _MOST_HUNT_TERMS = 400_000, 8_000_000
_MOST_NOISE_TERMS = 100_000_000
_MOST_BURSTS = 24
_BURST = 48
_WATCHED = 512


@dataclass(frozen=True)
class Roundoff:
    """None stands for what was not measured: the filter is unstable, or would take too long to settle."""

    state_bits: int
    noise_gain: float | None = None
    snr_db: float | None = None
    limit_cycle_lsb: int | None = None
    limit_cycle_period: int | None = None
    multiplies: int | None = None
    instructions: float | None = None
    cycles: float | None = None
    flash_bytes: int | None = None
    state_bytes: int | None = None


def _terms(realization: Realization) -> int:
    return sum(len(node.terms) + 1 for node in realization.nodes)


def limit_cycle(realization: Realization, transfer: Transfer) -> tuple[int | None, int | None]:
    """The largest output that outlasts a burst of noise, and its period if it repeats while it is watched."""
    if not any(t.source >= index for index, node in enumerate(realization.nodes) for t in node.terms):
        return 0, None
    length = _BURST + memory(transfer, 6 + 0.7 * realization.sample_bits) + _WATCHED
    work = length * _terms(realization)
    if work > _MOST_HUNT_TERMS:
        return None, None
    low, high = realization.input_range
    x = np.zeros((min(max(_HUNT_TERMS // work, 2), _MOST_BURSTS), length), np.int64)
    x[:, :_BURST] = np.random.default_rng(0).integers(low, high + 1, (len(x), _BURST))
    tails = Simulator(realization).process(x.ravel()).reshape(x.shape)[:, -_WATCHED:].astype(np.int64)
    tail = tails[np.abs(tails).max(axis=1).argmax()]
    if not tail.any():
        return 0, None
    lags = np.flatnonzero(tail[1 : _WATCHED // 2 + 1] == tail[0]) + 1
    period = next((int(lag) for lag in lags if np.array_equal(tail[lag:], tail[:-lag])), None)
    return int(np.abs(tail).max()), period


def roundoff(trial: Trial, state_bits: int) -> Roundoff:
    realization, options = trial.candidate.realization, trial.goal.options
    cost, pole_radius = trial.cost, trial.pole_radius
    found = Roundoff(
        state_bits,
        multiplies=cost.multiplies,
        instructions=round(cost.instructions, 2),
        cycles=round(cost.cycles, 2),
        flash_bytes=cost.flash_bytes,
        state_bytes=cost.state_bytes,
    )
    if pole_radius >= 1:
        return found
    size, period = limit_cycle(realization, trial.candidate.transfer)
    found = replace(found, limit_cycle_lsb=size, limit_cycle_period=period)
    # Each node may need a probe of its own, and each probe runs for about ten time constants.
    work = 10 / (1 - pole_radius) * _terms(realization) * len(realization.nodes)
    bounds = trial.bounds if work <= _MOST_NOISE_TERMS else None
    if bounds is None or not math.isfinite(bounds.noise_power):
        return found
    one_rounding = 4.0 ** (options.output_bits - state_bits) / 12
    return replace(
        found,
        noise_gain=max(bounds.noise_power - bounds.output_noise_power, 0.0) / one_rounding,
        snr_db=options.snr_over(bounds.noise_power),
    )
