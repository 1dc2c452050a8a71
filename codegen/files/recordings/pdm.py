"""PDM recordings: bytes of eight samples each, raw or in a .npy file."""

import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...errors import InputError
from .. import npy
from . import wav
from .recording import BLOCK_SAMPLES, Frames, Reading, Recording, unnamed_channels

SUFFIX = ".pdm"
_PACK = "Pack eight samples into each byte with numpy.packbits, and save that."


def _raw(file: BinaryIO, channels: int) -> Recording:
    """A byte of each channel in turn, as the filter's C takes them."""
    size = file.seek(0, io.SEEK_END)
    if size % channels:
        raise InputError(
            f"its {size} bytes are not whole frames of the filter's {channels} "
            "channels. Cut off the last frame."
        )

    def blocks() -> Iterator[Frames]:
        file.seek(0)
        while data := file.read(BLOCK_SAMPLES // channels * channels):
            yield Frames(np.frombuffer(data, np.uint8).reshape(-1, channels), len(data) / size)

    warnings = ("it holds no samples.",) * (not size)
    return Recording(blocks(), unnamed_channels(channels), False, channels == 1, warnings=warnings)


def _packed(blocks: Iterator[Frames]) -> Iterator[Frames]:
    """No microphone gives only the bytes 0 and 1, mixed: those are samples, one to a byte."""
    seen = set[int]()
    for block in blocks:
        seen |= set(np.flatnonzero(np.bincount(block.samples.ravel())).tolist())
        yield block
    if seen == {0, 1}:
        raise InputError(f"every byte is 0 or 1, so it seems to hold one sample in each. {_PACK}")


def open_pdm(file: BinaryIO, path: Path, magic: bytes, reading: Reading, channels: int) -> Recording:
    if reading != Reading(reading.columns[:0]):
        raise InputError("--column, --numbers and --full-scale are not for PDM. Leave them out.")
    if magic.startswith(npy.MAGIC) or path.suffix.lower() == ".npy":
        if (dtype := npy.read_header(file).dtype) != np.uint8:
            raise InputError(f"the filter takes PDM as uint8, and the array is {dtype}. {_PACK}")
        file.seek(0)
        recording = npy.open_npy(file)
    elif path.suffix.lower() == SUFFIX and not (wav.is_sound(magic) and magic[8:] == b"WAVE"):
        recording = _raw(file, channels)
    else:
        raise InputError(
            f"the filter takes PDM, and this is neither a .npy file of uint8 nor a raw {SUFFIX} file. "
            f"If it does hold the microphone's bytes and nothing else, end its name in {SUFFIX}."
        )
    return replace(recording, blocks=_packed(recording.blocks))
