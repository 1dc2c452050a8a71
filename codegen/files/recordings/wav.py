"""WAV files. libsndfile reads their many kinds; the one kind that is written takes only a header."""

import re
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import soundfile

from ...errors import InputError
from ..output import MARK
from .chunks import SampleChunk, sample_chunk
from .recording import BLOCK_SAMPLES, Frames, Recording, unnamed_channels

# A table may begin with "FORMAT" or "ID3," too. A FLAC file may have an ID3 tag first.
_MAGIC = re.compile(rb"RIFF|RIFX|RF64|riff\.|FORM.{4}(AIF[FC]|8SVX|16SV)|fLaC|ID3[\2-\4]", re.DOTALL)

_SOFTWARE = MARK.encode() + b"\0\0"
TRAILER = struct.pack("<4sI4s4sI", b"LIST", 12 + len(_SOFTWARE), b"INFO", b"ISFT", len(_SOFTWARE)) + _SOFTWARE
"""The standard tag for the software. It goes last, since simple readers expect the samples at byte 44."""

_HEADER = struct.Struct("<4sI4s4sIHHIIHH4sI")
_LARGEST = (1 << 32) - 1
_CUT_SHORT = "it is shorter than its header says, so it may be cut short."


def is_sound(head: bytes) -> bool:
    return bool(_MAGIC.match(head))


@contextmanager
def open_wav(file: BinaryIO) -> Iterator[Recording]:
    chunk, warnings = sample_chunk(file), []
    with ExitStack() as stack:
        name = file.name
        if chunk and chunk.stated > chunk.held:
            warnings.append(_CUT_SHORT)
        elif chunk and chunk.held > chunk.stated + 1 and not chunk.is_followed:
            if chunk.stated:
                warnings.append(
                    f"{chunk.held - chunk.stated} bytes follow the samples that its header states, "
                    "and were not read. If they are samples, save the file again."
                )
            else:
                name = stack.enter_context(_mended_copy(file, chunk))
                warnings.append(
                    "its header gives the samples a size of 0, as a recorder leaves it if it is stopped "
                    "early. All that follows the header was read as samples."
                )
        try:
            # By name, not through `file`: libsndfile's callbacks into Python would swallow Ctrl-C.
            sound = stack.enter_context(soundfile.SoundFile(name))
        except (soundfile.LibsndfileError, TypeError) as error:
            reason = getattr(error, "error_string", str(error)).rstrip(".")
            raise InputError(
                f"this sound file is damaged or of a rare kind ({reason}). Save it as PCM WAV."
            ) from None
        if not chunk and re.search(r"^(data|riff) : \d+ \(should be \d+\)", sound.extra_info, re.M):
            warnings.append(_CUT_SHORT)
        if not sound.frames:
            warnings.append("it holds no samples.")
        yield Recording(
            _blocks(sound),
            unnamed_channels(sound.channels, full_scale=1.0),
            is_float=sound.subtype in ("FLOAT", "DOUBLE"),
            is_vector=sound.channels == 1,
            sample_rate=sound.samplerate,
            rate_tolerance=0.5,
            warnings=tuple(warnings),
        )


@contextmanager
def _mended_copy(file: BinaryIO, chunk: SampleChunk) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mended")
        try:
            with path.open("wb") as copy:
                file.seek(0)
                shutil.copyfileobj(file, copy)
                for offset, content in chunk.mends.items():
                    copy.seek(offset)
                    copy.write(content)
        except OSError as error:
            raise InputError(
                f"its header has no size, and a mended copy cannot be written in {folder}: {error.strerror}."
            ) from None
        yield str(path)


def _blocks(sound: Any) -> Iterator[Frames]:
    frames = 0
    try:
        while len(samples := sound.read(BLOCK_SAMPLES // sound.channels, "float64", always_2d=True)):
            frames += len(samples)
            yield Frames(samples, len(samples) / sound.frames)
    except soundfile.LibsndfileError as error:
        raise InputError(f"this sound file is damaged or cut short: {error.error_string}") from None
    if sound.format == "FLAC" and frames < sound.frames:
        raise InputError(f"it is cut short, at {frames} of {sound.frames} samples. Save it again.")


def header_bytes(frames: int, channels: int, sample_bytes: int, sample_rate: float) -> bytes:
    frame_bytes, rate = channels * sample_bytes, round(sample_rate)
    if not 1 <= rate <= _LARGEST // frame_bytes:
        raise InputError(f"a WAV file cannot hold the rate {sample_rate:g} Hz. Write .npy or CSV instead.")
    size = frames * frame_bytes
    rest = _HEADER.size - 8 + size + len(TRAILER)
    if rest > _LARGEST:
        raise InputError("the output is over the 4 GiB that a WAV file can hold. Write .npy instead.")
    layout = (1, channels, rate, rate * frame_bytes, frame_bytes, 8 * sample_bytes)  # 1 is PCM
    return _HEADER.pack(b"RIFF", rest, b"WAVE", b"fmt ", 16, *layout, b"data", size)
