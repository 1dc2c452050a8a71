"""NumPy's .npy format, with the header apart from the data, so that the data can stream."""

import io
import struct
import tokenize
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .output import MARK
from .recordings.recording import BLOCK_SAMPLES, Frames, Recording, transposed, unnamed_channels

MAGIC = b"\x93NUMPY"
HEADER_BYTES = 128
# Readers in C++ and Julia allow nothing but spaces and tabs after the dictionary, and the format itself only
# spaces. So the mark is a run of spaces inside it, where no other writer puts one.
_SHAPE = "'fortran_order': False," + " " * 7 + "'shape': "


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]


def read_header(file: IO[bytes]) -> Header:
    """Leaves `file` at the first value. Arrays of objects are refused, since unpickling runs code."""
    head = io.BytesIO(file.read(1 << 14))
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(head) == (1, 0):
                header = Header(*np.lib.format.read_array_header_1_0(head))
            else:
                header = Header(*np.lib.format.read_array_header_2_0(head))
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError, RecursionError):
        raise InputError("the .npy header is damaged. Save the array again with numpy.save.") from None
    if header.dtype.kind not in "iufc" or any(length < 0 for length in header.shape):
        held = "pickled objects, which are never loaded" if header.dtype.hasobject else header.dtype
        raise InputError(f"the array holds {held}. Save a plain array of numbers.")
    file.seek(head.tell())
    return header


def header_bytes(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    """Always `HEADER_BYTES` long."""
    literal = f"{{'descr': '{dtype.str}', {_SHAPE}{shape}, }}"
    length = HEADER_BYTES - len(MAGIC) - 4
    return MAGIC + struct.pack("<BBH", 1, 0, length) + literal.ljust(length - 1).encode() + b"\n"


def is_marked(head: bytes) -> bool:
    """Whether a file that begins with `head` is fixpole's. Version 0.1.0 marked it with a comment."""
    header = head[len(MAGIC) + 4 :].partition(b"\n")[0]
    return _SHAPE.encode() in header or MARK.encode() in header


def open_npy(file: IO[bytes], full_scale: float | None = None) -> Recording:
    header = read_header(file)
    if len(header.shape) not in (1, 2) or header.dtype.kind == "c":
        raise InputError(
            f"the array is {header.dtype} of shape {header.shape}. "
            "Save real samples as one list, or with a column for each channel."
        )
    frames, channels = (*header.shape, 1)[:2]
    full_scale = full_scale or (1.0 if header.dtype.kind == "f" else None)
    columns = unnamed_channels(channels, full_scale)
    start = file.tell()
    if file.seek(0, io.SEEK_END) < start + frames * channels * header.dtype.itemsize:
        raise InputError(
            f"the file is cut short of the {frames} samples that its header states. Save it again."
        )
    return Recording(
        _blocks(file, start, header, frames, channels),
        columns,
        is_float=full_scale is not None,
        is_vector=len(header.shape) == 1,
        warnings=transposed(channels, frames),
    )


def _blocks(file: IO[bytes], start: int, header: Header, frames: int, channels: int) -> Iterator[Frames]:
    """Reads rather than maps the file: mapped pages would count against the process's memory."""

    def values(offset: int, count: int) -> NDArray[Any]:
        file.seek(start + offset * header.dtype.itemsize)
        return np.frombuffer(file.read(count * header.dtype.itemsize), header.dtype)

    step = BLOCK_SAMPLES // channels
    for first in range(0, frames, step):
        count = min(step, frames - first)
        if header.fortran_order:
            samples = np.column_stack(
                [values(channel * frames + first, count) for channel in range(channels)]
            )
        else:
            samples = values(first * channels, count * channels).reshape(count, channels)
        yield Frames(samples, count / frames)
