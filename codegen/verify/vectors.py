"""The hostile inputs, and the ways in which they are cut into calls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from ..analysis.response import poles
from ..clocks import cycle_length
from ..design.model import Transfer
from ..graph import Realization, sample_range, word_range
from .controls import control_vectors
from .source import Source
from .tape import IN_PLACE, PAIRS, Api, Call, Samples, Vector

# Offsets of `in` and `out`, in samples: every alignment to a word, some to a double word, and in place.
_PLACEMENTS = ((0, 0), (1, 1), (0, IN_PLACE), (1, 2), (2, 3), (3, IN_PLACE))
_STEPS = (Api.STEP, Api.STEP_PAIR)
_BRIEF = 1024


@dataclass(frozen=True)
class Effort:
    longest_block: int
    longest_signal: int
    """A slow filter gets up to this many samples to reach its worst case."""
    noise_samples: int
    every_value: bool
    """Also try every Q15 input, and every number in the source."""


def _depth(realization: Realization) -> int:
    """The longest delay line, in what a call takes; and where the rate changes, two whole cycles more."""
    ticks = (
        max(realization.depths)
        + 2 * cycle_length(realization) * realization.nodes[0].period * realization.changes_rate
    )
    return ticks // realization.nodes[0].period // realization.samples_per_input


def _as_bytes(vector: Vector, realization: Realization) -> Vector:
    """Signs become bits, and any other value its low byte."""
    x = vector.samples
    if "signs" in vector.name or "wave" in vector.name:
        x = np.packbits(x > 0, bitorder="little" if realization.lsb_first else "big").astype(np.int64)
    return replace(vector, samples=x % 256, prime=None if vector.prime is None else vector.prime % 256)


def alignment_vector(source: Source, realization: Realization) -> Vector:
    """Short enough to watch every access to memory."""
    calls = _every_way(source, realization, (0, 1, 2, 3, 4, 5, 8, 11))
    return Vector("alignment", _noise(sum(call.n for call in calls), *realization.taken_range), calls)


def hostile_vectors(
    source: Source, realization: Realization, transfer: Transfer, effort: Effort
) -> list[Vector]:
    """The plainest come first, so that the first failure is the easiest to understand."""
    (low, high), (least, most), depth = (
        realization.taken_range,
        sample_range(source.interface.sample_bits),
        _depth(realization),
    )
    functions = _functions(source, realization)
    mixed = _mixed(functions)
    alone = {
        function: _mixed([function]) if function not in _STEPS else (Call(function, 256),)
        for function in functions
    }
    ways = (alone[Api.STEP], mixed)
    responses = _impulse_responses(transfer, effort.longest_signal)
    memory = max(len(responses[-1]) // realization.samples_per_input, depth + 8)
    brief = min(memory, _BRIEF)

    signals = {
        "impulses": _held([high, 0, low, 0, 1, 0], [1, brief // 4 + 1] * 3),
        "noise": _noise(effort.noise_samples, low, high),
        "quiet noise": _noise(256, max(low, -3), 3),
        "most negative sample": _held([least, 0, least, most, least], [1, 3, brief, 1, 7]),
        "constants": _held([high, low, (low + 3 * high) // 4, 1, -1], [memory // 2, memory, brief, 33, 33]),
        "silence after a burst": np.concatenate([_noise(64, low, high), np.zeros(memory, np.int64)]),
        "special values": _special_values(realization.sample_bits),
    }
    for cycles in _pole_frequencies(transfer):
        phase = np.cos(2 * np.pi * cycles * np.arange(brief + 64))
        signals[f"square wave at {cycles:.4g} of the sample rate"] = np.where(phase >= 0, high, low)
    for index, response in enumerate(responses[:-1], 1):
        signals[f"worst-case signs for section {index}"] = _worst_case(response[:_BRIEF], low, high)
    vectors = [Vector(name, x, calls) for name, x in signals.items() for calls in ways]

    worst = _worst_case(responses[-1], low, high)
    # A short one is repeated, so that its peaks fall at every place in an unrolled loop.
    repeats = min(16, 1 + 2 * _BRIEF // len(worst))
    if realization.changes_rate:  # Its peaks must meet an output.
        phases = cycle_length(realization)
        first = -(len(worst) // 2 + realization.lead - 1) % phases
        halves = [np.pad(half, (0, -len(half) % phases)) for half in np.split(worst, 2)]
        worst, repeats = np.concatenate([np.zeros(first, np.int64), *halves]), min(phases + 1, 4)
    worst = np.tile(np.append(worst, 0), repeats)
    vectors += [Vector("worst-case signs", worst, calls) for calls in alone.values()]

    lengths = (*range(19), 31, 32, 33, 63, 64, 65)
    calls = _every_way(source, realization, lengths, (127, 128, 129, 255, 256, 257, effort.longest_block))
    vectors.append(Vector("block lengths", _noise(sum(call.n for call in calls), low, high), calls))
    for level in sorted({least, low, -1, 0, 1, (low + 3 * high) // 4, high, most}):
        vectors.append(_primed(level, min(brief, depth + 16), mixed))
    vectors += control_vectors(realization, mixed, effort.noise_samples)
    if Api.ZERO_PHASE in source.functions:
        calls = tuple(Call(Api.ZERO_PHASE, n, n % 4, IN_PLACE) for n in (0, 1, 2, 3, 8, 65, 257))
        vectors.append(Vector("records", _noise(2 * sum(call.n for call in calls), low, high), calls))
    if Api.SELF_TEST in source.functions:
        vectors.append(Vector("self-test", _held([0], 1), (Call(Api.SELF_TEST, 1),)))
    if effort.every_value:
        vectors += _sweeps(realization.sample_bits, effort.longest_block)
        vectors += _literals(source, functions)
    return [_as_bytes(vector, realization) for vector in vectors] if realization.is_pdm else vectors


def _functions(source: Source, realization: Realization) -> list[Api]:
    optional = (Api.PROCESS_STRIDED, *(PAIRS if len(realization.outputs) > 1 else ()))
    return [
        Api.STEP,
        Api.PROCESS,
        *(function for function in optional if function in source.functions),
    ]


def _mixed(functions: Sequence[Api]) -> tuple[Call, ...]:
    """Each function in turn, with lengths and placements that keep changing."""
    return tuple(
        _call(function, n, placement)
        for n, placement in zip((1, 0, 2, 3, 64, 7, 16, 5, 33, 4, 9, 65), cycle(_PLACEMENTS))
        for function in functions
    )


def _call(function: Api, n: int, placement: tuple[int, int]) -> Call:
    if function in _STEPS:
        return Call(function, 1 + n % 3)
    stride = 1 + (n + placement[0]) % 3 if function == Api.PROCESS_STRIDED else 1
    return Call(function, n, *placement, stride)


def _every_way(
    source: Source, realization: Realization, lengths: Sequence[int], long_lengths: Sequence[int] = ()
) -> tuple[Call, ...]:
    """NAME_process gets each of `lengths` in each placement. All else gets the placements in turn."""
    calls, placements = [], cycle(_PLACEMENTS[1:])
    for n in lengths:
        calls += [Call(Api.PROCESS, n, *placement) for placement in _PLACEMENTS]
        others = [function for function in _functions(source, realization) if function != Api.PROCESS]
        calls += [_call(function, n, next(placements)) for function in others]
    return (*calls, *(Call(Api.PROCESS, n, *next(placements)) for n in long_lengths))


def _noise(length: int, low: int, high: int) -> Samples:
    return np.random.default_rng(length).integers(low, high, length, endpoint=True)


def _held(levels: Sequence[int], lengths: Sequence[int] | int) -> Samples:
    return np.repeat(np.array(levels, np.int64), lengths)


def _wrapped(values: Samples, bits: int) -> Samples:
    return values.astype(f"i{bits // 8}").astype(np.int64)


def _special_values(bits: int) -> Samples:
    """Powers of two and their neighbours, where carries and sign bits change."""
    values = [sign * (1 << bit) + nudge for bit in range(bits) for sign in (1, -1) for nudge in (-1, 0, 1)]
    return _wrapped(_held(values, 2), bits)


def _primed(level: int, length: int, calls: tuple[Call, ...]) -> Vector:
    return Vector(
        f"primed with {level}", _held([level, level // -2], [length, min(length, 8)]), calls, prime=level
    )


def _sweeps(bits: int, longest_block: int) -> Iterator[Vector]:
    """An odd stride visits each Q15 value once. The golden ratio jumps about; 1 drags the output along."""
    name, count = (
        ("every input value", 1 << max(bits, 11)) if bits <= 16 else ("sweep of the input range", 1 << 13)
    )
    golden, slow = int((5**0.5 - 1) / 2 * 2**bits) | 1, (1 << bits) // count | 1
    for stride, function in ((golden, Api.STEP), (slow, Api.PROCESS)):
        x = _wrapped(word_range(bits)[0] + stride * np.arange(count), bits)
        yield Vector(name, x, (Call(function, longest_block),), is_sweep=True)


def _literals(source: Source, functions: Sequence[Api]) -> Iterator[Vector]:
    """An edit that singles out one input has to name it. Try each number at each place in a block."""
    bits = source.interface.sample_bits
    named = [sign * number for number in source.literals if number < 1 << bits for sign in (1, -1)]
    values = np.unique(_wrapped(np.array(named, np.int64), bits))
    lengths = {Api.PROCESS: 11, Api.PROCESS_STRIDED: 3, Api.PROCESS_PAIR: 3}
    calls = tuple(Call(f, lengths.get(f, 1), stride=2 if f == Api.PROCESS_STRIDED else 1) for f in functions)
    for start in range(0, len(values), 128):
        some = values[start : start + 128]
        yield Vector("numbers in the source", np.repeat(some, sum(call.n for call in calls)), calls)
        if bits > 16:
            beside = _wrapped(np.repeat(np.concatenate([some - 1, some + 1]), 3), bits)
            yield Vector(
                "neighbours of numbers in the source",
                beside,
                (Call(Api.STEP, 1), Call(Api.PROCESS, 2)),
            )
    for level in values.tolist():
        yield _primed(level, 2, calls[:1])


def _pole_frequencies(transfer: Transfer) -> list[float]:
    """In cycles a sample: those of the six sharpest resonances, and half the sample rate."""
    resonant = sorted((pole for pole in poles(transfer) if pole.imag > 0), key=abs, reverse=True)
    return [*(float(np.angle(pole)) / (2 * np.pi) for pole in resonant[:6]), 0.5]


def _impulse_responses(transfer: Transfer, longest: int) -> list[NDArray[np.float64]]:
    """After each recursive section, and last of the whole filter. Each ends where it has died away."""
    factors = [factor for branch in transfer for factor in branch]
    slowest = max([0.5, *map(abs, poles(transfer))])
    # A pole on or outside the circle never settles, so no length is the right one.
    ringing = 24 / -np.log(slowest) if slowest < 1 - 1e-12 else 4 * _BRIEF
    impulse = np.zeros(min(longest, int(ringing) + sum(len(factor.b) for factor in factors)))
    impulse[0] = 1
    inner, whole = [], np.zeros_like(impulse)
    with np.errstate(all="ignore"):
        for branch in transfer:
            response = impulse
            for factor in branch:
                response = lfilter(factor.b, factor.a, response)
                inner += [response] if len(factor.a) > 1 else []
            whole = whole + response
        return [_until_quiet(response) for response in (*inner[: -1 if len(transfer) == 1 else None], whole)]


def _until_quiet(response: NDArray[np.float64]) -> NDArray[np.float64]:
    """Drop the tail that holds a ten-thousandth of the worst-case gain."""
    gain = np.cumsum(np.abs(np.nan_to_num(response)))
    return response[: 1 + np.searchsorted(gain, gain[-1] * (1 - 1e-4))]


def _worst_case(response: NDArray[np.float64], low: int, high: int) -> Samples:
    """The input that drives a response to its highest value, and then the one for its lowest."""
    positive = response[::-1] >= 0
    return np.concatenate([np.where(positive, high, low), np.where(positive, low, high)])
