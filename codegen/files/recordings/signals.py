"""Recordings in and out, a block at a time: WAV, .npy and CSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...graph import PDM_BITS, sample_range
from .. import npy
from ..output import csv_cell, streamed_file
from ..text import about, opened
from . import pdm, wav
from .recording import Column, Frames, Reading, Recording
from .sample_table import open_table

_DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
# CSV has no place for a comment that all readers skip, but all of them ignore spaces after a number.
_TABLE_MARK = b" " * 7


@dataclass(frozen=True)
class OutputShape:
    """What is to be written."""

    columns: tuple[Column, ...]
    sample_bits: int
    sample_rate: float
    is_float: bool
    is_vector: bool

    @property
    def channels(self) -> int:
        return sum(column.filtered for column in self.columns)

    def values(self, block: Frames) -> list[NDArray[Any]]:
        """Each channel in the unit that it came in."""
        channels = list(block.samples.T)
        for index, scale in enumerate(_full_scales(self.columns)):
            if self.is_float and scale:
                values = np.ldexp(channels[index].astype(float), 1 - self.sample_bits) * scale
                # 14 digits hold 32 bits, and print 5.07 where the product is 5.069999999999999.
                channels[index] = values if scale == 1 else values.round(13 - int(np.log10(scale)))
        return channels


def _open_samples(
    stack: ExitStack, file: BinaryIO, path: Path, magic: bytes, reading: Reading, bits: int
) -> Recording:
    is_sound = wav.is_sound(magic) or path.suffix.lower() == ".wav"
    is_array = magic.startswith(npy.MAGIC) or path.suffix.lower() == ".npy"
    if path.suffix.lower() == pdm.SUFFIX and not (is_sound or is_array):
        raise InputError('this is PDM, and the filter takes PCM samples. Build one with input = "pdm".')
    for flag, given in (("--column", reading.columns), ("--numbers", reading.numbers)):
        if given and (is_sound or is_array):
            raise InputError(f"{flag} is for CSV, and this file is not a table. Leave it out.")
    if reading.full_scale and is_sound and not is_array:
        raise InputError("--full-scale is for a table, and a sound file has its own. Leave it out.")
    if magic.startswith(b"PK\x03\x04"):
        raise InputError("this is an archive or a workbook. Save the samples as .npy or CSV.")
    if is_array:
        return npy.open_npy(file, reading.full_scale)
    return stack.enter_context(wav.open_wav(file)) if is_sound else open_table(file, reading, bits)


@contextmanager
def open_recording(path: Path, reading: Reading, sample_bits: int, channels: int = 1) -> Iterator[Recording]:
    """The content decides the format. Raw PDM has none to show, so it has the filter's `channels`."""
    with ExitStack() as stack:
        file = stack.enter_context(opened(path))
        with about(path):
            if not file.seekable():
                raise InputError("this is a pipe. Save the recording to a file first.")
            magic = file.read(12)
            file.seek(0)
            if sample_bits == PDM_BITS:
                recording = pdm.open_pdm(file, path, magic, reading, channels)
            else:
                recording = _open_samples(stack, file, path, magic, reading, sample_bits)
        yield recording


def quantized(block: Frames, recording: Recording, bits: int, first_row: int) -> tuple[NDArray[Any], int]:
    """The block as the filter's integers, and how many samples had to be clipped to fit them."""
    samples, (low, high) = block.samples, sample_range(bits)
    scales = _full_scales(recording.columns)
    is_raw = scales == 0
    if is_raw.any() and (outside := ((samples < low) | (samples > high)) & is_raw).any():
        row, column = np.argwhere(outside)[0]
        raise InputError(
            f"sample {first_row + row + 1} is {samples[row, column]:.0f}, but integers are raw "
            f"samples, and Q{bits - 1} holds {low} to {high}.\n"
            "Give the value of full scale with --full-scale, or build the filter in a wider format."
        )
    if is_raw.all():
        return samples if bits == PDM_BITS else samples.astype(f"int{bits}", copy=False), 0
    if not np.isfinite(samples).all():
        row, column = np.argwhere(~np.isfinite(samples))[0]
        raise InputError(f"sample {first_row + row + 1} is {samples[row, column]}. Fill in the gap first.")
    scales[is_raw] = -low
    # Full scale itself is one step past the largest word, which is rounding rather than clipping.
    clipped = np.count_nonzero((samples > scales) | (samples < -scales))
    scaled = np.rint(np.clip(samples, -scales, scales) / scales * -low)
    return np.minimum(scaled, high).astype(f"int{bits}"), int(clipped)


def _full_scales(columns: Sequence[Column]) -> NDArray[np.float64]:
    """For each channel, with 0 for raw samples."""
    return np.array([column.full_scale or 0 for column in columns if column.filtered], dtype=float)


def check_output_name(path: Path) -> None:
    if path.suffix.lower() not in (".wav", ".npy", *_DELIMITERS):
        raise InputError(
            f"{path}: the name does not say which format to write. End it in .wav, .npy or .csv."
        )


def write_recording(
    path: Path, blocks: Iterable[Frames], layout: OutputShape, *, overwrite: bool = False
) -> None:
    """Write blocks of the filter's integers, whole or not at all, in the format that the name gives."""
    check_output_name(path)
    suffix = path.suffix.lower()
    with streamed_file(path, ours=_is_generated, overwrite=overwrite) as file:
        if suffix == ".wav":
            _write_wav(file, path, blocks, layout)
        elif suffix == ".npy":
            _write_npy(file, blocks, layout)
        else:
            _write_table(file, blocks, layout, _DELIMITERS[suffix])


def _is_generated(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(npy.HEADER_BYTES)
        file.seek(max(file.seek(0, io.SEEK_END) - (1 << 16), 0))
        tail = file.read()
    if head.startswith(npy.MAGIC):
        return npy.is_marked(head)
    if wav.is_sound(head):
        return tail.endswith(wav.TRAILER)
    # In a table whose cells are padded to one width, other lines have spaces too.
    *lines, last = tail.rstrip(b"\n").split(b"\n")
    padded = re.search(rb"\d +[,\t\n]", b"\n".join([*lines[-3:], b""]))
    return bool(re.search(rb"\d" + _TABLE_MARK + rb"([,\t]|$)", last)) and not padded


def _write_wav(file: BinaryIO, path: Path, blocks: Iterable[Frames], layout: OutputShape) -> None:
    def header(frames: int) -> bytes:
        with about(path):
            return wav.header_bytes(frames, layout.channels, layout.sample_bits // 8, layout.sample_rate)

    frames = 0
    file.write(header(frames))
    for block in blocks:
        frames += len(block.samples)
        header(frames)  # fails as soon as the size is too large
        file.write(block.samples.astype(f"<i{layout.sample_bits // 8}").tobytes())
    file.write(wav.TRAILER)
    file.seek(0)
    file.write(header(frames))


def _write_npy(file: BinaryIO, blocks: Iterable[Frames], layout: OutputShape) -> None:
    dtype = np.dtype(float if layout.is_float else f"int{layout.sample_bits}")
    frames = 0
    file.seek(npy.HEADER_BYTES)
    for block in blocks:
        frames += len(block.samples)
        file.write(np.column_stack(layout.values(block)).astype(dtype, copy=False).tobytes())
    file.seek(0)
    file.write(npy.header_bytes((frames,) if layout.is_vector else (frames, layout.channels), dtype))


def _write_table(file: BinaryIO, blocks: Iterable[Frames], layout: OutputShape, delimiter: str) -> None:
    def lines(rows: Iterable[Iterable[object]]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
        return text.getvalue().encode()

    if any(column.name for column in layout.columns):
        file.write(lines([[csv_cell(column.name) for column in layout.columns]]))
    held: list[Sequence[object]] = []  # the last row so far, which may have to carry the mark
    for block in blocks:
        channels = (values.tolist() for values in layout.values(block))
        others = ([csv_cell(cell.strip()) for cell in cells] for cells in block.other_columns)
        columns = [next(channels if column.filtered else others) for column in layout.columns]
        rows = [*held, *zip(*columns, strict=True)]
        held = [rows.pop()]
        file.write(lines(rows))
    marked = max(index for index, column in enumerate(layout.columns) if column.filtered)
    for row in held:
        file.write(lines([[*row[:marked], f"{row[marked]}{_TABLE_MARK.decode()}", *row[marked + 1 :]]]))
