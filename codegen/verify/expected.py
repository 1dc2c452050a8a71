"""Vectors with the simulator's answers, and the comparison of a program's output with those."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..graph import Realization
from ..simulate.stream import Simulator
from .harness import Executable
from .tape import PAIRS, Api, Samples, Vector, encode


@dataclass(frozen=True)
class Expectation:
    vector: Vector
    encoded: bytes
    expected: Samples
    """In the harness's order: each sample, then its second output if its call gives one."""


def prepare(vectors: Sequence[Vector], realization: Realization) -> list[Expectation]:
    expectations, simulator = [], Simulator(realization)
    for vector in vectors:
        if vector.prime is None:
            simulator = Simulator(realization)
        else:
            simulator.prime(vector.prime)
        outputs = _simulate(vector, simulator)
        expected = outputs.T[_emitted(vector)[:, : len(outputs)]]
        expectations.append(Expectation(vector, encode(vector, realization.sample_bits), expected))
    return expectations


def _simulate(vector: Vector, simulator: Simulator) -> Samples:
    """One row for each output. Two functions are not streams, and each has its vector to itself."""
    function = vector.calls[0].function
    if function == Api.SELF_TEST:
        return np.zeros((1, 1), np.int64)
    if function != Api.ZERO_PHASE:
        return simulator.process_all(vector.samples).astype(np.int64)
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
    width = program.sample_bits // 8
    output = np.frombuffer(outcome.output, f"<i{width}", len(outcome.output) // width)
    for expectation in expectations:
        vector, expected = expectation.vector, expectation.expected
        got, output = output[: len(expected)], output[len(expected) :]
        wrong = np.flatnonzero(got != expected[: len(got)])
        if wrong.size:
            at = wrong[0]
            sample, second = _position(vector, at)
            call = next(call for _, stop, call in vector.schedule() if sample < stop)
            return (
                f'vector "{vector.name}", sample {sample} (input {vector.samples[sample]}), '
                f"{'second output of' if second else 'in'} {call.describe(name)}: "
                f"the C gives {got[at]}, the simulator {expected[at]}"
            )
        if len(got) < len(expected):
            sample, _ = _position(vector, len(got))
            fault = outcome.fault or "the code ends the program"
            return f'vector "{vector.name}", at or after sample {sample}: {fault}'
    return outcome.fault


def _emitted(vector: Vector) -> NDArray[np.bool_]:
    """For each sample, which of two outputs the harness gives."""
    paired = np.repeat([call.function in PAIRS for call in vector.calls], [call.n for call in vector.calls])
    count = len(vector.samples)
    return np.column_stack([np.ones(count, bool), np.resize(paired, count)])


def _position(vector: Vector, index: int) -> tuple[int, int]:
    """The sample and the output that the harness's value number `index` belongs to."""
    return divmod(int(np.flatnonzero(_emitted(vector))[index]), 2)
