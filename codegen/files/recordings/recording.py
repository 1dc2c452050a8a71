"""A recording as a stream of blocks, whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, get_args

from numpy.typing import NDArray

from ...errors import InputError
from .cells import Notation

MAX_CHANNELS = 1024
BLOCK_SAMPLES = 1 << 18


@dataclass(frozen=True)
class Reading:
    """What the user says of a recording, where the file cannot."""

    columns: Sequence[str] = ()
    full_scale: float | None = None
    numbers: Notation | None = None

    def __post_init__(self) -> None:
        scale = self.full_scale
        if scale is not None and not (isinstance(scale, Real) and 1e-100 < float(scale) < 1e100):
            raise InputError(
                f"--full-scale is {scale!r}, and must be a number above 0. "
                "Give the value that stands for full scale, such as 5 for 5 V."
            )
        if self.numbers not in (None, *get_args(Notation)):
            raise InputError(f"--numbers is {self.numbers!r}. Give one of {', '.join(get_args(Notation))}.")


@dataclass(frozen=True)
class Frames:
    samples: NDArray[Any]
    """A row for each instant, and a column for each channel."""
    share: float
    """The part of the file that this block is, from 0 to 1."""
    other_columns: Sequence[Sequence[str]] = ()
    """The text of a table's columns that are not filtered, such as its times."""


@dataclass(frozen=True)
class Column:
    name: str
    """Empty in a table with no header."""
    filtered: bool = True
    full_scale: float | None = None
    """The value that stands for full scale. None if the samples are the filter's own integers."""


@dataclass(frozen=True)
class Recording:
    blocks: Iterator[Frames]
    columns: tuple[Column, ...]
    is_float: bool
    """Whether the file holds floating-point numbers, as its filtered copy then should."""
    is_vector: bool = False
    """Whether one channel is stored without an axis of its own."""
    sample_rate: float | None = None
    rate_tolerance: float = 0.0
    """How far, in Hz, the true rate may be from `sample_rate`."""
    warnings: tuple[str, ...] = ()

    @property
    def channels(self) -> int:
        return sum(column.filtered for column in self.columns)


def unnamed_channels(count: int, full_scale: float | None = None) -> tuple[Column, ...]:
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"it has {count} channels, and 1 to {MAX_CHANNELS} are allowed. "
            "Give each channel a column, with time running down the rows."
        )
    return (Column("", full_scale=full_scale),) * count


def transposed(channels: int, frames: int, is_named: bool = False) -> tuple[str, ...]:
    """A warning, if there are so many channels that they are more likely instants."""
    wide = f"it has {channels} channels of {frames} samples. If time runs along the rows, transpose it."
    return (wide,) if channels > max(frames, 8) and not is_named else ()
