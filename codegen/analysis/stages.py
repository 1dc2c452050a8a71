"""Stages in a row, in double precision: their output, and their equivalent single filter."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from ..clocks import samples_given, stretches
from ..design.model import Factor, RateStage, Transfer
from .reference import memory, reference
from .response import Complexes, Floats, group_delay, response
from .step import dc_gain


def stage_ticks(stages: Sequence[RateStage]) -> tuple[int, list[int], int]:
    return stretches((stage.up, stage.down) for stage in stages)


def is_one_filter(ratios: Sequence[tuple[int, int]]) -> bool:
    """Whether stages that go by these (up, down) multiply into one filter between one rise and one fall of
    the rate.

    To drop samples and then put zeros in is the same as the reverse only if the two factors share no divisor.
    """
    return all(math.gcd(first[1], later[0]) == 1 for first, later in combinations(ratios, 2))


def _run(stage: RateStage, x: Floats) -> Floats:
    count = samples_given([(stage.up, stage.down)], len(x))
    (first, *rest), *others = stage.transfer
    if not (others or rest or first.a[1:]):
        y = signal.upfirdn(first.b, np.append(x, 0.0), stage.up, stage.down)
        return np.asarray(np.pad(y, (0, max(count - len(y), 0)))[:count])
    stuffed = np.zeros(len(x) * stage.up)
    stuffed[:: stage.up] = x
    return reference(stage.transfer, stuffed)[:: stage.down]


def staged_output(stages: Sequence[RateStage], x: ArrayLike, lead: int = 0) -> Floats:
    """From rest. `lead` is that of the realization."""
    y = np.concatenate([np.zeros(lead), np.asarray(x, float)])
    for stage in stages:
        y = _run(stage, y)
    return y[samples_given([(stage.up, stage.down) for stage in stages], lead) :]


def staged_memory(stages: Sequence[RateStage], time_constants: float) -> int:
    """In input samples."""
    ticks, own, _ = stage_ticks(stages)
    lengths = (
        memory(stage.transfer, time_constants * any(f.a[1:] for branch in stage.transfer for f in branch))
        + stage.down
        for stage in stages
    )
    return sum(length * stretch for length, stretch in zip(lengths, own, strict=True)) // ticks + 1


def first_phase(stages: Sequence[RateStage], longest: int) -> Transfer:
    """What one output takes from each input before it, as a filter at the input's rate: the transposed stages
    give that."""
    ticks, _, out = stage_ticks(stages)
    backwards = [RateStage(stage.down, stage.up, stage.transfer, stage.kind) for stage in stages[::-1]]
    length = min(staged_memory(stages, 12), longest)
    taps = staged_output(backwards, np.eye(1, length * ticks // out + 2)[0])[:length]
    return ((Factor(tuple(taps.tolist())),),)


def spectrum(transfer: Transfer, size: int) -> Complexes:
    """H at the first size / 2 + 1 multiples of 2 pi / size."""

    def transform(values: Sequence[float]) -> Complexes:
        wrapped = np.bincount(np.arange(len(values)) % size, values)
        return np.asarray(fft.rfft(wrapped, size)) if len(values) > 1 else np.asarray(values, complex)

    total = np.zeros(size // 2 + 1, complex)
    for branch in transfer:
        total += math.prod(transform(factor.b) / transform(factor.a) for factor in branch)
    return total


def repeated(half: Floats, points: int) -> Floats:
    """A gain from 0 to half a rate, carried on to so many points: mirrored, and repeated."""
    return np.resize(np.concatenate([half, half[-2:0:-1]]), points)


def equivalent_response(stages: Sequence[RateStage], w: Floats) -> Complexes:
    """Of the single filter at L times the input's rate, over L, at `w` in radians a tick of that.

    Where the stages share only a faster clock, that filter has every so many taps of the one on their clock.
    """
    ticks, own, out = stage_ticks(stages)
    spare = math.gcd(ticks, out)
    aliases = ((w + math.tau * k) / spare for k in range(spare))
    each = (
        math.prod(response(s.transfer, at * n) for s, n in zip(stages, own, strict=True)) for at in aliases
    )
    return np.asarray(sum(each) / math.prod(stage.up for stage in stages))


def equivalent_gains(stages: Sequence[RateStage], size: int) -> Floats:
    """The size of the same, at the first size / 2 + 1 multiples of 2 pi / size.

    That is a multiple of 2 L M.
    """
    ticks, own, out = stage_ticks(stages)
    spare, product = math.gcd(ticks, out), np.ones(size * math.gcd(ticks, out), complex)
    for stage, stretch in zip(stages, own, strict=True):
        half = spectrum(stage.transfer, len(product) // stretch) / stage.up
        rows = product.reshape(stretch, -1)
        rows *= np.concatenate([half, half[-2:0:-1].conj()])
    return np.asarray(np.abs(product.reshape(spare, size).sum(axis=0)[: size // 2 + 1]))


def staged_dc_gain(stages: Sequence[RateStage]) -> float:
    """The mean over the phases of the output."""
    return math.prod((dc_gain(stage.transfer) or 0.0) / stage.up for stage in stages)


def staged_delay(stages: Sequence[RateStage], w: float) -> float:
    """In input samples, at `w` radians for each of those."""
    ticks, own, _ = stage_ticks(stages)
    return (
        sum(group_delay(stage.transfer, w * n / ticks) * n for stage, n in zip(stages, own, strict=True))
        / ticks
    )


def steady_output(stages: Sequence[RateStage], pattern: ArrayLike) -> Floats:
    """One period of what an input that repeats `pattern` for ever comes to."""
    y = np.asarray(pattern, float)
    for stage in stages:
        y = np.tile(y, stage.down // math.gcd(len(y), stage.down))
        stuffed = np.zeros(len(y) * stage.up)
        stuffed[:: stage.up] = y
        y = fft.irfft(fft.rfft(stuffed) * spectrum(stage.transfer, len(stuffed)), len(stuffed))[:: stage.down]
    return y
