"""The vectors of NAME_self_test(), and the checksum that the simulator gives for them.

templates/self_test.j2 makes the same samples in C, so that the board stores no table.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.reference import memory, reference
from ..analysis.response import degree
from ..analysis.stages import first_phase
from ..clocks import cycle_length, most_output, ratio
from ..design.model import Transfer
from ..graph import Setting, sample_range
from ..manifest import Manifest
from ..simulate.stream import Simulator

BLOCK = 32
"""One frame for each bit of a word of signs."""

KNOB_SEED = 0x6A09_E667
_WORD = 0xFFFF_FFFF
_FEWEST_SAMPLES, _MOST_SAMPLES = 128, 1024
_STEPPED = 3
_MOST_ON_THE_STACK = 256


@dataclass(frozen=True)
class SelfTestRun:
    """Primed with `level`, or at rest if that is 0. Noise from `seed`, or else full scale by `signs`."""

    level: int
    purpose: str
    signs: int = 0
    seed: int = 0


@dataclass(frozen=True)
class SelfTest:
    runs: tuple[SelfTestRun, ...]
    blocks: int
    """In each run."""
    checksum: int
    length: int = BLOCK
    """Of a block, in frames. It is longer where the rate falls far, so that whole groups are tested."""
    piece: int = BLOCK - _STEPPED
    """The frames of one call of NAME_process.

    There are fewer where the rate rises far, to spare the stack.
    """
    knobs: tuple[tuple[Setting, int], ...] = ()
    """Each setting, with the bits of a random word that are added to its lowest value."""
    knob_seed: int = KNOB_SEED


def _scramble(word: int) -> int:
    """Marsaglia's xorshift. It is one to one, so a single wrong sample always changes the checksum."""
    word ^= (word << 13) & _WORD
    word ^= word >> 17
    return word ^ ((word << 5) & _WORD)


def _worst_signs(transfer: Transfer, blocks: int) -> int:
    """The block that, when repeated, drives the output highest: the signs of the folded impulse response."""
    impulse = reference(transfer, np.eye(1, blocks * BLOCK)[0])
    folded = np.nan_to_num(impulse).reshape(blocks, BLOCK).sum(axis=0)[::-1]
    # The threshold keeps the last bits of floating point, which differ between computers, out of the C.
    return sum(1 << int(k) for k in np.flatnonzero(folded > -1e-6 * np.abs(folded).max()))


def _outputs(manifest: Manifest, run: SelfTestRun, samples: list[int], blocks: int) -> NDArray[Any]:
    """Of one channel.

    Before each block, each setter gets a new value; and in the last run, NAME_preset one.
    """
    graph, knob, pieces = manifest.realization, run.seed ^ run.signs ^ KNOB_SEED, []
    simulator = Simulator(graph)
    if run.level:
        simulator.prime(run.level)
    for count, block in enumerate(np.split(np.array(samples), blocks)):
        for each in graph.settings:
            knob = _scramble(knob)
            simulator.set(each.name, min(each.low + (knob & knob_mask(each)), each.high))
        if graph.preset and not run.level and count == 1:
            simulator.preset(sum(graph.output_range) // 2)
        pieces.append(simulator.process_all(block))
    return np.hstack(pieces)


def knob_mask(setting: Setting) -> int:
    """Added to the lowest value, it reaches the highest where an int32_t allows that."""
    mask = (1 << (setting.high - setting.low).bit_length()) - 1
    return mask if setting.low + mask < 1 << 31 > mask else mask >> 1


def _frames(manifest: Manifest, run: SelfTestRun, count: int) -> list[list[int]]:
    channels = range(manifest.channels)
    if not run.seed:
        extremes = sample_range(manifest.realization.sample_bits)
        return [[extremes[(run.signs >> (k % BLOCK)) & 1] for _ in channels] for k in range(count)]
    low, high = manifest.realization.taken_range
    noise = run.seed
    return [[low + ((noise := _scramble(noise)) & (high - low)) for _ in channels] for _ in range(count)]


def plan_self_test(manifest: Manifest) -> SelfTest:
    realization, transfer = (
        manifest.realization,
        manifest.transfer or first_phase(manifest.stages, 4 * _MOST_SAMPLES),
    )
    # Long enough to reach every tap and, within reason, for a step to overshoot.
    length = max(min(memory(transfer, 4), _MOST_SAMPLES), degree(transfer) + _FEWEST_SAMPLES)
    size, piece = BLOCK, BLOCK - _STEPPED
    if realization.changes_rate:
        most = _MOST_ON_THE_STACK // (4 if manifest.firmware.target.eight_bit else 1)
        room, cycle = max(most // manifest.channels, BLOCK), cycle_length(realization)
        size = (
            min(math.ceil(8 * ratio(realization)[1] / ratio(realization)[0] / BLOCK), room // BLOCK) * BLOCK
        )
        piece, length = max(min(size - _STEPPED, room // most_output(realization, 1)), 1), length + 2 * cycle
    blocks = -(-length // size)
    signs = _worst_signs(transfer, blocks * size // BLOCK)
    lowest, highest = sample_range(realization.sample_bits)
    runs = (
        SelfTestRun(realization.taken_range[1] // 3 + 1, "noise", seed=0x2545_F491),
        SelfTestRun(lowest, "towards the highest output", signs),
        SelfTestRun(highest, "towards the lowest output", signs ^ _WORD),
        SelfTestRun(0, "noise, after init of a used state", seed=0x9E37_79B9),
    )
    checksum = 1
    for run in runs:
        frames = np.transpose(_frames(manifest, run, blocks * size)).tolist()
        outputs = [_outputs(manifest, run, samples, blocks) for samples in frames]
        first, *second = np.transpose(outputs, (1, 2, 0))
        # A second output is taken from the last frame of each block.
        rows = (
            [first.reshape(blocks, -1), *(each[BLOCK - 1 :: BLOCK] for each in second)] if second else [first]
        )
        for value in np.hstack(rows).ravel().tolist():
            checksum = _scramble(checksum ^ value % (1 << realization.output_bits))
    return SelfTest(
        runs, blocks, checksum, size, piece, tuple((each, knob_mask(each)) for each in realization.settings)
    )
