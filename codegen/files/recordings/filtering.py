"""A recording on disk through the simulator, a block at a time, so that memory stays flat."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...clocks import most_output, ratio
from ...errors import InputError
from ...graph import Realization, word_range
from ..numbers import counted, quoted
from ..text import about
from .cells import Notation
from .recording import BLOCK_SAMPLES, Column, Frames, Reading, Recording
from .signals import OutputShape, check_output_name, open_recording, quantized, write_recording


class ChannelFilter(Protocol):
    """One channel of a filter, which keeps its state from block to block."""

    clipped: int

    def prime(self, x: int, /) -> None: ...

    def process_all(self, samples: NDArray[Any], /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Filtered:
    summary: str
    warnings: tuple[str, ...]


@dataclass
class _Counts:
    rows: int = 0
    outputs: int = 0
    past_full_scale: int = 0
    past_input_range: int = 0


def count_rows(source: Path, reading: Reading, bits: int, channels: int) -> int:
    if source.exists() and not source.is_file():
        raise InputError(f"{source}: a sweep reads its recording twice, and this is no file. Save it first.")
    with open_recording(source, reading, bits, channels) as recording, about(source):
        return sum(len(block.samples) for block in recording.blocks)


def filter_recording(
    new_simulator: Callable[[Realization], ChannelFilter],
    realization: Realization,
    sample_rate: float,
    source: Path,
    destination: Path,
    *,
    channels: int = 1,
    columns: Sequence[str] = (),
    full_scale: float | None = None,
    numbers: Notation | None = None,
    prime: bool = False,
    overwrite: bool = False,
    advance: Callable[[float], None] = lambda share: None,
) -> Filtered:
    """`advance` is told each block's share of the whole."""
    check_output_name(destination)
    counts, bits = _Counts(), realization.sample_bits
    (low, high), (up, down) = realization.taken_range, ratio(realization)
    with open_recording(source, Reading(columns, full_scale, numbers), bits, channels) as recording:
        _check_distinct(source, destination)
        simulators = [new_simulator(realization) for _ in range(recording.channels)]

        def blocks() -> Iterator[Frames]:
            with about(source):
                for block in _in_pieces(recording.blocks, most_output(realization, 1)):
                    x, clipped = quantized(block, recording, bits, counts.rows)
                    if prime and not counts.rows:
                        for simulator, first in zip(simulators, x[0], strict=True):
                            simulator.prime(int(first))
                    counts.rows += len(x)
                    counts.past_full_scale += clipped
                    counts.past_input_range += int(np.count_nonzero((x < low) | (x > high)))
                    y = [simulator.process_all(one) for simulator, one in zip(simulators, x.T, strict=True)]
                    others = _kept_cells(block, realization, counts.rows - len(x))
                    counts.outputs += y[0].shape[1]
                    if y[0].size:
                        yield Frames(np.concatenate(y).T, block.share, others)
                    advance(block.share)

        outputs = len(realization.outputs)
        kept = [column for column in recording.columns if column.filtered or up == 1]
        rate = sample_rate if _rates_agree(recording, sample_rate) else recording.sample_rate or sample_rate
        layout = OutputShape(
            _output_columns(kept, outputs),
            realization.output_bits,
            rate * up / down if up != down else rate,
            is_float=recording.is_float,
            is_vector=recording.is_vector and outputs == 1,
        )
        write_recording(destination, blocks(), layout, overwrite=overwrite)
    saturated = sum(simulator.clipped for simulator in simulators)
    warnings = [
        f"{source}: {warning}" for warning in _input_warnings(recording, realization, sample_rate, counts)
    ]
    if len(kept) < len(recording.columns):
        warnings.append(
            f"left out, since the outputs fall between the rows: {', '.join(_unfiltered(recording))}."
        )
    if (
        up != down
        and destination.suffix.lower() == ".wav"
        and abs(layout.sample_rate - round(layout.sample_rate)) > 1e-6
    ):
        warnings.append(
            f"a WAV file holds a whole rate, so it says {round(layout.sample_rate)} Hz "
            f"for {layout.sample_rate:.10g} Hz."
        )
    if saturated and (realization.output_range != word_range(realization.output_bits) or realization.preset):
        warnings.append(f"{counted(saturated, 'output sample')} held at a limit.")
    elif saturated:
        warnings.append(
            f"{counted(saturated, 'output sample')} clipped. Lower the input's level, or gain_db."
        )
    summary = (
        f"{counted(counts.outputs, 'sample')}, "
        f"{counted(layout.channels, 'channel')}, Q{layout.sample_bits - 1}"
    )
    summary += f", at {layout.sample_rate:.10g} Hz" * realization.changes_rate
    if up == 1 and (others := _unfiltered(recording)):
        summary += f"; not filtered: {', '.join(others)}"
    return Filtered(summary, tuple(warnings))


def _in_pieces(blocks: Iterator[Frames], growth: int) -> Iterator[Frames]:
    """Where the rate rises, so short that memory stays flat. Such a filter keeps no other columns."""
    for block in blocks:
        count = -(-block.samples.size * growth // BLOCK_SAMPLES) if growth > 1 else 1
        count = max(min(count, len(block.samples)), 1)
        for samples in np.array_split(block.samples, count):
            yield Frames(samples, block.share / count, block.other_columns)


def _kept_cells(block: Frames, realization: Realization, first_row: int) -> Sequence[Sequence[str]]:
    """Of the columns that are not filtered: those of each row that completes an output."""
    up, down = ratio(realization)
    return [cells[-(first_row + realization.lead) % down :: down] for cells in block.other_columns if up == 1]


def _check_distinct(source: Path, destination: Path) -> None:
    try:
        same = destination.samefile(source)
    except OSError:  # it is not there yet, or writing it will say what is wrong
        return
    if same:
        raise InputError(
            f"{destination}: IN and OUT are the same file, and the input would be lost. Rename OUT."
        )


def _output_columns(columns: Sequence[Column], outputs: int) -> tuple[Column, ...]:
    """A filter with several outputs turns each channel into as many, side by side."""
    return tuple(
        replace(column, name=f"{column.name}_{output + 1}") if column.name and copies > 1 else column
        for column in columns
        for copies in [outputs if column.filtered else 1]
        for output in range(copies)
    )


def _rates_agree(recording: Recording, sample_rate: float) -> bool:
    rate = recording.sample_rate
    return rate is None or abs(rate - sample_rate) <= recording.rate_tolerance


def _input_warnings(
    recording: Recording, realization: Realization, sample_rate: float, counts: _Counts
) -> Iterator[str]:
    yield from recording.warnings
    if recording.sample_rate and not _rates_agree(recording, sample_rate):
        yield (
            f"its sample rate is {recording.sample_rate:.7g} Hz, but the filter's is {sample_rate:.7g} Hz, "
            f"so the filter's frequencies move by a factor of {recording.sample_rate / sample_rate:.4g}. "
            "Resample it, or build the filter for its rate."
        )
    if counts.past_full_scale:
        scale = max(column.full_scale or 0 for column in recording.columns)
        yield (
            f"{counted(counts.past_full_scale, 'input sample')} clipped, being past full scale "
            f"(-{scale:g} to {scale:g}). Scale them down, or give a table's full scale with --full-scale."
        )
    if counts.past_input_range:
        low, high = realization.input_range
        yield f"{counted(counts.past_input_range, 'input sample')} clipped to the range {low} to {high}."


def _unfiltered(recording: Recording) -> list[str]:
    return [
        quoted(column.name) if column.name else f"column {number}"
        for number, column in enumerate(recording.columns, 1)
        if not column.filtered
    ]
