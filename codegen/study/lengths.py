"""Sets of word lengths, to and from text such as "8,12,16-20"."""

import re
from collections.abc import Iterable
from itertools import groupby
from numbers import Integral

from ..errors import InputError
from ..spec.typed import unit_pattern

SHORTEST, LONGEST = 2, 32
DEFAULT_BITS = "8-32"

WordLengths = int | str | Iterable[int]


def word_lengths(bits: WordLengths, key: str = "bits") -> tuple[int, ...]:
    """In rising order, each once. `key` is what the caller's user knows the argument as."""

    def wrong(cause: str) -> InputError:
        return InputError(
            f"{key} ({bits!r}) {cause}.\n"
            f"Give word lengths from {SHORTEST} to {LONGEST}, as in 16, 8-32 or 8,12,16-20."
        )

    def checked(length: object) -> int:
        if not isinstance(length, Integral):
            raise wrong("holds something that is not a whole number")
        if not SHORTEST <= int(length) <= LONGEST:
            raise wrong(f"holds {length}, which is out of range")
        return int(length)

    def span(text: str) -> range:
        length = rf"\s*(\d{{1,9}}){unit_pattern('bits')}\s*"
        match = re.fullmatch(rf"{length}(?:[-\u2013]{length})?", text)
        if not match:
            raise wrong("is not a list of word lengths and ranges")
        low, high = checked(int(match[1])), checked(int(match[2] or match[1]))
        if low > high:
            raise wrong("has a range that runs backwards")
        return range(low, high + 1)

    if isinstance(bits, str):
        found = {length for text in bits.split(",") for length in span(text)}
    else:
        found = set(map(checked, bits if isinstance(bits, Iterable) else [bits]))
    if not found:
        raise wrong("is empty")
    return tuple(sorted(found))


def spans(lengths: Iterable[int]) -> str:
    """Such as "11, 13-32"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(sorted(lengths)), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
