"""Vectors with the simulator's answers, and the comparison of a program's output with those."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clocks import output_count
from ..graph import Realization
from ..simulate.stream import Simulator
from .harness import Executable
from .tape import CONTROLS, PAIRS, Api, Samples, Vector, encode


@dataclass(frozen=True)
class Expectation:
    vector: Vector
    encoded: bytes
    expected: Samples
    """In the harness's order: each sample, then its second output if its call gives one."""
    counts: tuple[int, ...] | None = None
    """Where the rate changes, the frames that each call gives. The harness puts that count before them."""


def prepare(vectors: Sequence[Vector], realization: Realization) -> list[Expectation]:
    expectations, primed = [], Simulator(realization)  # To make one takes longer than to prime it.
    names = [each.name for each in realization.settings]
    for vector in vectors:
        channels = [
            _simulate(one, Simulator(realization) if one.prime is None else primed, names)
            for one in _channels(vector)
        ]
        outputs = np.transpose(channels, (2, 0, 1))
        if realization.changes_rate:
            expectations.append(_counted(vector, outputs[..., 0], realization))
            continue
        expected = outputs[_emitted(vector)[..., : outputs.shape[2]]]
        expectations.append(Expectation(vector, encode(vector, realization.sample_bits), expected))
    return expectations


def _counted(vector: Vector, frames: Samples, realization: Realization) -> Expectation:
    ends = [0, *(output_count(realization, stop) for _, stop, _ in vector.schedule())]
    ends = [0, 1] if vector.calls[0].function == Api.SELF_TEST else ends
    counts = np.diff(ends)
    # A count takes two values, the second with its low 15 bits.
    at, halves = (
        np.repeat(ends[:-1], 2) * frames.shape[1],
        np.column_stack([counts >> 15, counts & 0x7FFF]).ravel(),
    )
    expected = np.insert(frames.ravel(), at, halves)
    return Expectation(vector, encode(vector, realization.sample_bits), expected, tuple(counts.tolist()))


def _counted_place(expectation: Expectation, index: int, name: str) -> str:
    """What the harness's value number `index` is."""
    vector, before = expectation.vector, 0
    channels = math.prod(vector.samples.shape[1:])
    for (start, _, call), count in zip(vector.schedule(), expectation.counts or (), strict=True):
        if index < 2 + count * channels:
            frame, channel = divmod(index - 2, channels)
            value = (
                "the count"
                if frame < 0
                else f"output {before + frame}" + f" of channel {channel}" * (channels > 1)
            )
            return f"{value}, in {call.describe(name)} from input {start}"
        index, before = index - 2 - count * channels, before + count
    return "its end"


def _channels(vector: Vector) -> list[Vector]:
    if vector.samples.ndim == 1:
        return [vector]
    return [
        replace(
            vector,
            samples=x,
            prime=None if vector.prime is None else np.asarray(vector.prime)[channel],
            calls=tuple(
                replace(call, value=call.value >> channel % 4) if call.function in CONTROLS[:2] else call
                for call in vector.calls
            ),
        )
        for channel, x in enumerate(vector.samples.T)
    ]


def _with_controls(vector: Vector, simulator: Simulator, names: Sequence[str]) -> Samples:
    pieces, done = list[NDArray[Any]](), 0
    for start, _, call in vector.with_controls():
        if call.function in CONTROLS and start > done:
            pieces, done = [*pieces, simulator.process_all(vector.samples[done:start])], start
        if call.function == Api.SET:
            simulator.set(names[call.setter], call.value)
        elif call.function in CONTROLS:
            (simulator.preset if call.function == Api.PRESET else simulator.reprime)(call.value)
    return np.hstack([*pieces, simulator.process_all(vector.samples[done:])]).astype(np.int64)


def _simulate(vector: Vector, simulator: Simulator, names: Sequence[str]) -> Samples:
    """One row for each output. Two functions are not streams, and each has its vector to itself."""
    if vector.prime is not None:
        simulator.prime(int(vector.prime))
    function = vector.calls[0].function
    if function == Api.SELF_TEST:
        return np.zeros((1, 1), np.int64)
    if function != Api.ZERO_PHASE:
        return _with_controls(vector, simulator, names)
    result = vector.samples.copy()
    for record in (result[start:stop] for start, stop, _ in vector.schedule() if stop > start):
        for direction in (record, record[::-1]):
            simulator.prime(int(direction[0]))
            direction[:] = simulator.process(direction)
    return result[np.newaxis]


def first_failure(
    program: Executable, name: str, expectations: Sequence[Expectation], strict: bool = False
) -> str | None:
    """Where the compiled C first departs from the simulator, if it does."""
    outcome = program.play(
        [t.encoded for t in expectations], sum(len(t.expected) for t in expectations), strict
    )
    width = program.output_bits // 8
    output = np.frombuffer(outcome.output, f"<i{width}", len(outcome.output) // width)
    for expectation in expectations:
        vector, expected = expectation.vector, expectation.expected
        got, output = output[: len(expected)], output[len(expected) :]
        wrong = np.flatnonzero(got != expected[: len(got)])
        if expectation.counts is not None and (wrong.size or len(got) < len(expected)):
            place = (
                f'vector "{vector.name}", {_counted_place(expectation, int([*wrong[:1], len(got)][0]), name)}'
            )
            if wrong.size:
                return f"{place}: the C gives {got[wrong[0]]}, the simulator {expected[wrong[0]]}"
            return f"{place}: {outcome.fault or 'the code ends the program'}"
        if wrong.size:
            at = wrong[0]
            sample, channel, second = _position(vector, at)
            x, place = (
                _channels(vector)[channel].samples,
                f" of channel {channel}" * (vector.samples.ndim > 1),
            )
            call = next(call for _, stop, call in vector.schedule() if sample < stop)
            return (
                f'vector "{vector.name}", sample {sample}{place} (input {x[sample]}), '
                f"{'second output of' if second else 'in'} {call.describe(name)}: "
                f"the C gives {got[at]}, the simulator {expected[at]}"
            )
        if len(got) < len(expected):
            sample = _position(vector, len(got))[0]
            fault = outcome.fault or "the code ends the program"
            return f'vector "{vector.name}", at or after sample {sample}: {fault}'
    return outcome.fault


def _emitted(vector: Vector) -> NDArray[np.bool_]:
    """For each frame and channel, which of two outputs the harness gives."""
    paired = np.repeat([call.function in PAIRS for call in vector.calls], [call.n for call in vector.calls])
    count = len(vector.samples)
    each_frame = np.column_stack([np.ones(count, bool), np.resize(paired, count)])
    return np.repeat(each_frame[:, np.newaxis], math.prod(vector.samples.shape[1:]), axis=1)


def _position(vector: Vector, index: int) -> tuple[int, ...]:
    """The frame, the channel and the output that the harness's value number `index` belongs to."""
    return tuple(np.argwhere(_emitted(vector))[index].tolist())
