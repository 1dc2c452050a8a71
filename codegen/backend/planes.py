"""An exact sum of products that is longer than the accumulator.

The taps, and long samples too, are cut into digits. Each digit of the taps times each digit of the samples
is a plane: a small FIR filter whose sum fits a word. The planes are added from the least significant up,
and the accumulator is shifted right between them. floor(floor(a / m) / n) = floor(a / (m n)), so the
result is that of one long sum. The upper digits of small taps are zero, and cost nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from ..graph import signed_bits

_MOST_DIGITS = 4


@dataclass(frozen=True)
class Part:
    """One row of the delay line: ((value >> shift) + offset), in 16 bits unless it is the whole value."""

    shift: int
    offset: int
    range: tuple[int, int]


@dataclass(frozen=True)
class Plane:
    """Before its products are added, the accumulator is shifted right by `carry`, and `constant` is added."""

    taps: tuple[int, ...]
    level: int
    """`taps` is the digit of weight 2^level."""
    part: int
    carry: int
    constant: int


def sum_range(taps: Sequence[int], values: tuple[int, int], phases: int = 1) -> tuple[int, int]:
    """An interpolator sums one of its `phases` at a time."""
    ends = []
    for own in (taps[phase::phases] for phase in range(phases)):
        rising, falling = sum(tap for tap in own if tap > 0), sum(tap for tap in own if tap < 0)
        ends.append((rising * values[0] + falling * values[1], rising * values[1] + falling * values[0]))
    return min(end[0] for end in ends), max(end[1] for end in ends)


def _digits(taps: Sequence[int], bits: int, count: int) -> list[tuple[int, ...]]:
    """Signed digits, lowest first. Halves go away from zero, so that antisymmetric taps stay so."""
    digits, rest = [], list(taps)
    for _ in range(count - 1):
        upper = [(abs(tap) + (1 << bits - 1) >> bits) * (1 if tap > 0 else -1) for tap in rest]
        digits.append(tuple(tap - (high << bits) for tap, high in zip(rest, upper, strict=True)))
        rest = upper
    return [*digits, tuple(rest)]


def _stacked(
    digits: dict[int, tuple[int, ...]], parts: Sequence[Part], constant: int, word: int, phases: int
) -> list[Plane] | None:
    """The planes, if each sum fits. `constant` is shared out so as to centre each sum."""
    order = sorted((level + part.shift, level, index) for level in digits for index, part in enumerate(parts))
    planes, low, high, last = [], 0, 0, 0
    for position, (weight, level, index) in enumerate(order):
        least, most = sum_range(digits[level], parts[index].range, phases)
        low, high = (low >> weight - last) + least, (high >> weight - last) + most
        added = constant
        if position + 1 < len(order):
            gap = order[position + 1][0] - weight
            middle = (low + high) // 2 if max(signed_bits(low), signed_bits(high)) >= word else 0
            added = (constant + middle) % (1 << gap) - middle
            constant = constant - added >> gap
        low, high = low + added, high + added
        if max(signed_bits(low), signed_bits(high)) > word:
            return None
        planes.append(Plane(digits[level], level, index, weight - last, added % (1 << word)))
        last = weight
    return planes


def _splits(taps: Sequence[int], tap_bits: int) -> Iterator[dict[int, tuple[int, ...]]]:
    for count, bits in [
        (1, 0),
        *product(range(2, _MOST_DIGITS + 1), range(15 if tap_bits <= 16 else 30, 0, -1)),
    ]:
        digits = _digits(taps, bits, count)
        if any(digits[-1]) and max(signed_bits(max(digits[-1])), signed_bits(min(digits[-1]))) <= tap_bits:
            yield {bits * place: digit for place, digit in enumerate(digits) if any(digit) or not place}


def planes(
    taps: Sequence[int],
    parts: Sequence[Part],
    bias: int,
    shift: int,
    tap_bits: int,
    word: int = 32,
    phases: int = 1,
) -> list[Plane] | None:
    """The fewest planes for (bias + sum of taps times samples) >> shift, with taps of at most `tap_bits`."""
    if any(part.offset for part in parts) and len({sum(taps[phase::phases]) for phase in range(phases)}) > 1:
        return None  # Each phase would need a constant of its own.
    constant = bias - sum(taps[::phases]) * sum(part.offset << part.shift for part in parts)
    for digits in _splits(taps, tap_bits):
        found = _stacked(digits, parts, constant, word, phases)
        if found and 0 <= shift - sum(plane.carry for plane in found) < word:
            return found
    return None


def parts_of(low: int, high: int, unsigned: bool) -> list[Part]:
    """Samples in this range, as one or two 16-bit numbers. The top bit is flipped to get the sign wanted."""
    if max(signed_bits(low), signed_bits(high)) <= 16:
        offset = (1 << 15) * (unsigned and low < 0)
        return [Part(0, offset, (low + offset, high + offset))]
    bottom, top = -(1 << 15) * (not unsigned), (1 << 15) * unsigned
    return [
        Part(0, bottom, (bottom, bottom + 0xFFFF)),
        Part(16, top, ((low >> 16) + top, (high >> 16) + top)),
    ]
