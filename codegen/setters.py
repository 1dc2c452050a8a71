"""What a part's setters compute, for many settings at once: exactly, or as intervals that hold every
value."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .graph import Lookup, Node, Tuning

Counts = NDArray[np.int64]
"""Integers, one for each of the settings that are tried."""
Interval = tuple[Counts, Counts]

_PAST_A_WORD = 1 << 31


def _product(one: Interval, other: Interval, shift: int) -> Interval:
    """A value that has left its word is an error already, and only has to stay within 64 bits."""
    if one[0] is one[1] and other[0] is other[1]:
        exact = one[0] * other[0] >> shift
        return exact, exact
    ends = [a * b >> shift for a in one for b in other]
    return np.min(ends, axis=0), np.max(ends, axis=0)


def horner(rows: Counts, degree: int, t_bits: int, argument: Interval) -> tuple[list[Interval], Counts]:
    """Each function, for arguments that keep to their `rows`; and the largest size of any value on the
    way."""
    low, high = ((((end - rows[..., 0]) << rows[..., 1]) - (1 << 31)) >> 32 - t_bits for end in argument)
    t, columns, largest = (low, low if argument[0] is argument[1] else high), [], np.zeros_like(low)
    for start in range(2, rows.shape[-1], degree + 1):
        value = (rows[..., start],) * 2
        for k in range(start + 1, start + degree + 1):
            least, most = _product(t, value, t_bits)
            value = (
                (rows[..., k] + least,) * 2 if least is most else (rows[..., k] + least, rows[..., k] + most)
            )
            largest = np.maximum(largest, np.maximum(~value[0], value[1]))
        columns.append(value)
    return columns, largest


@lru_cache(maxsize=32)
def _table(lookup: Lookup) -> tuple[Counts, Counts]:
    """Its rows, and the last argument of each."""
    rows = np.array(lookup.rows, np.int64)
    return rows, np.append(rows[1:, 0] - 1, lookup.last)


@lru_cache(maxsize=32)
def _spans(lookup: Lookup) -> tuple[Counts, Counts, bool]:
    """For each function, its least and its most over the whole of rows i to j; and whether all fit a word."""
    rows, lasts = _table(lookup)
    cuts = rows[:, :1] + (lasts[:, None] - rows[:, :1]) * np.arange(65) // 64
    columns, largest = horner(rows[:, None], lookup.degree, lookup.t_bits, (cuts[:, :-1], cuts[:, 1:]))
    later, far = np.triu(np.ones((len(rows),) * 2, bool)), 1 << 40
    least = [np.minimum.accumulate(np.where(later, low.min(axis=1), far), axis=1) for low, _ in columns]
    most = [np.maximum.accumulate(np.where(later, high.max(axis=1), -far), axis=1) for _, high in columns]
    return np.array(least), np.array(most), bool(largest.max() < _PAST_A_WORD)


def lookup_fits(lookup: Lookup) -> bool:
    """Whether no step of Horner's rule can leave its word."""
    return _spans(lookup)[2]


def looked_up(lookup: Lookup, argument: Interval) -> list[Interval]:
    (rows, lasts), how = _table(lookup), (lookup.degree, lookup.t_bits)
    low, high = (np.clip(end, rows[0, 0], lookup.last) for end in argument)
    first, last = (np.searchsorted(lasts, end) for end in (low, high))
    if argument[0] is argument[1]:
        return horner(rows[first], *how, (low, low))[0]
    opening = horner(rows[first], *how, (low, np.minimum(high, lasts[first])))[0]
    closing = horner(rows[last], *how, (np.maximum(low, rows[last, 0]), high))[0]
    # With no whole row between, this picks an entry below the diagonal, which widens nothing.
    between = np.where(last - first > 1, first + 1, len(rows) - 1), np.where(last - first > 1, last - 1, 0)
    least, most, _ = _spans(lookup)
    inner = [(a[between], b[between]) for a, b in zip(least, most, strict=True)] if len(rows) > 2 else opening
    return [
        (np.min([a[0], b[0], c[0]], axis=0), np.max([a[1], b[1], c[1]], axis=0))
        for a, b, c in zip(opening, inner, closing, strict=True)
    ]


def _sum(node: Node, values: Sequence[Interval]) -> Interval:
    low = high = np.full_like(values[0][0], node.bias)
    for term in node.terms:
        factor = values[term.by] if term.by else (np.full_like(low, term.factor),) * 2
        least, most = _product(values[term.source], factor, term.shift)
        least, most = (least, most) if term.weight > 0 else (most, least)
        exact = low is high and least is most
        low = low + term.weight * least
        high = low if exact else high + term.weight * most
    ends = [np.clip(end, -_PAST_A_WORD - 1, _PAST_A_WORD) >> node.shift for end in (low, high)]
    return ends[0], ends[low is not high]


def intervals(tuning: Tuning, settings: Sequence[Interval]) -> list[Interval]:
    """Of each node, for settings that lie in these intervals.

    Where both ends are one array, they are exact.
    """
    values, lookups = list(settings), {lookup.first: lookup for lookup in tuning.lookups}
    while len(values) < len(tuning.nodes):
        lookup = lookups.get(len(values))
        values += (
            looked_up(lookup, values[lookup.argument])
            if lookup
            else [_sum(tuning.nodes[len(values)], values)]
        )
    return values


def parameter_values(tuning: Tuning, settings: Mapping[str, ArrayLike]) -> dict[str, Counts]:
    """The integer of each parameter.

    A setting is clamped to its range; one that is left out is at its start.
    """
    clamped = np.broadcast_arrays(
        *(np.clip(np.atleast_1d(settings.get(s.name, s.start)), s.low, s.high) for s in tuning.settings)
    )
    values = intervals(tuning, [(each.astype(np.int64),) * 2 for each in clamped])
    return {
        node.name: value for node, (value, _) in zip(tuning.nodes, values, strict=True) if node.is_parameter
    }
