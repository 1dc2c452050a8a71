"""Biquad tables for CMSIS-DSP: the sections ordered, scaled and rounded to one common binary point."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from ..analysis.goal import Goal
from ..analysis.response import Floats, polynomial_roots
from ..design.model import Design, Roots, Subfilter, Taps
from ..design.subfilters import as_roots, merged, tidy_roots
from ..errors import InputError
from ..graph import word_range
from ..quantise.integers import ResponseMargin
from ..structures.sections import Piece, cut, quiet_order
from .kernels import Tables

Integers = NDArray[np.int64]

_MOST_STAGES = 127  # The Q15 instance counts them in an int8_t.
# Beyond this, the Q15 kernel's shifted sum can wrap in 32 bits before it is saturated.
_MOST_POST_SHIFT = 13
_LONGEST_IMPULSE = 1 << 18
_SWEEPS = 6
_STEPS = np.array(list(itertools.product((0, -1, 1), repeat=5)))


def _in_plain_delays(subfilter: Subfilter) -> Roots:
    """A biquad has no long delay, so taps and combs become roots in z^-1."""
    if isinstance(subfilter, Taps):
        delay = int(np.flatnonzero(subfilter.taps)[0])
        return Roots(tidy_roots(polynomial_roots(subfilter.taps)), (), subfilter.taps[delay], delay)
    subfilter = as_roots(subfilter)

    def spread(roots: tuple[complex, ...]) -> tuple[complex, ...]:
        turns = np.exp(2j * np.pi * np.arange(subfilter.stretch) / subfilter.stretch)
        return tidy_roots(np.outer(np.array(roots, complex) ** (1 / subfilter.stretch), turns))

    if subfilter.stretch == 1:
        return subfilter
    return Roots(
        spread(subfilter.zeros), spread(subfilter.poles), subfilter.gain, subfilter.delay * subfilter.stretch
    )


def _biquads(design: Design) -> tuple[list[Piece], float]:
    pieces, gain = cut(replace(design, subfilters=merged([_in_plain_delays(b) for b in design.subfilters])))
    biquads: list[Piece] = []
    for piece in pieces or [Piece((1.0,))]:
        b = piece.b
        while len(b) > 3:  # Only a pure delay is that long.
            biquads, b = [*biquads, Piece((0.0, 0.0, 1.0), (1.0, 0.0, 0.0))], b[2:]
        biquads.append(Piece((*b, 0.0, 0.0)[:3], (*piece.a, 0.0, 0.0)[:3]))
    if len(biquads) > _MOST_STAGES:
        raise InputError(
            f"it needs {len(biquads)} biquads, and CMSIS-DSP runs {_MOST_STAGES} at most.\n"
            "Lower its order, or use `fixpole build`."
        )
    return biquads, gain


def _worst_case_gains(pieces: list[Piece]) -> Floats:
    """From the input to each section's output."""
    radius = max(piece.pole_radius for piece in pieces)
    h = np.eye(1, min(int(12 / max(1 - radius, 1e-9)) + 8 * len(pieces), _LONGEST_IMPULSE))[0]
    return np.array([np.abs(h := lfilter(piece.b, piece.a, h)).sum() for piece in pieces])


def _levels(goal: Goal, pieces: list[Piece], gain: float, w: Floats) -> Iterator[Floats]:
    """Choices of the gain to apply up to and including each section, the safest first.

    In none does a sine wave overflow a section before it overflows the output.
    """
    responses = np.cumprod([piece.response(w) for piece in pieces], axis=0)
    room = 2.0 ** (goal.options.sample_bits - 1) / max(map(abs, goal.options.input_range))

    def filling(norms: Floats, share: float) -> Floats:
        levels: Floats = max(room * share, norms[-1] * abs(gain)) / norms
        return levels

    for_sines = filling(np.abs(responses).max(axis=1), 1.0)
    # The share leaves room for the errors of rounding and truncation.
    choices = [np.minimum(for_sines, filling(_worst_case_gains(pieces), 0.98)), for_sines]
    if goal.passes_dc and all(np.abs(1 / responses[:-1, 0]) <= 1.001 * for_sines[:-1]):
        choices.append(1 / responses[:, 0].real)
    return (np.append(levels[:-1], gain) for levels in choices)


def _ties(piece: Piece) -> list[tuple[int, int, int]]:
    """Weights whose product with the numerator is 0: its zeros at z = 1 and z = -1, and its symmetry."""
    weights = [(1, 1, 1), (1, -1, 1), (1, 0, -1)]
    return [each for each in weights if abs(np.dot(each, piece.b)) < 1e-12 * max(map(abs, piece.b))]


def _neighbours(piece: Piece, near: Floats, limit: int) -> Integers:
    """The rows about `near` that fit their word, are stable, and keep the section's ties if any can."""
    rows = np.clip(np.rint(near).astype(np.int64) + _STEPS, -limit, limit)
    rows = rows[~rows[:, np.array([*piece.b, *piece.a[1:]]) == 0].any(axis=1)]
    sound = rows[:, :3].any(axis=1)
    tied = sound & ~(rows[:, :3] @ np.array(_ties(piece), np.int64).reshape(-1, 3).T).any(axis=1)
    rows = rows[tied if tied.any() else sound]
    nearest: Integers = rows[np.argsort(np.abs(rows - near).sum(axis=1), kind="stable")]
    return nearest


class _Rounder:
    """Rounds scaled sections to `fraction_bits`, and then moves single rows while the response improves."""

    def __init__(self, margin: ResponseMargin, pieces: list[Piece], fraction_bits: int) -> None:
        self._margin, self._pieces, self._unit = margin, pieces, 1 << fraction_bits
        self._powers = np.exp(-1j * np.outer(np.arange(3), margin.w))

    def _choices(self, index: int, near: Floats) -> Integers:
        goal, piece = self._margin.goal, self._pieces[index]
        rows = _neighbours(piece, near, word_range(goal.options.sample_bits)[1])
        stable = (np.abs(rows[:, 3]) < self._unit - rows[:, 4]) & (rows[:, 4] > -self._unit)
        return rows[stable] if stable.any() and not goal.marginal else rows

    def _responses(self, rows: Integers) -> NDArray[np.complex128]:
        return np.asarray(rows[:, :3] @ self._powers / (self._unit - rows[:, 3:] @ self._powers[1:]), complex)

    def _scores(self, h: NDArray[np.complex128]) -> Floats:
        return self._margin.scores(h, np.ones(len(h)))

    def _moves(self, index: int, rows: Integers) -> Integers:
        """A row's neighbours, and those of the row that would put the gain of the whole right."""
        gain = self._margin.best_gains(self._responses(rows).prod(axis=0)[None], 1.0)[0]
        gain = gain if 0.5 < gain < 2 else 1.0
        nears = rows[index].astype(float), rows[index] * np.array([gain, gain, gain, 1, 1])
        return np.vstack([self._choices(index, near) for near in nears])

    def rows(self) -> Integers:
        exact = np.array([[*p.b, -p.a[1], -p.a[2]] for p in self._pieces]) * self._unit
        rows = np.array([self._choices(index, near)[0] for index, near in enumerate(exact)])
        score = self._scores(self._responses(rows).prod(axis=0)[None])[0]
        for _ in range(_SWEEPS):
            before = score
            for index in reversed(range(len(rows))):
                if score >= 0:
                    return rows
                moves = self._moves(index, rows)
                scores = self._scores(
                    self._responses(moves) * self._responses(np.delete(rows, index, 0)).prod(0)
                )
                if scores.max() > score:
                    rows[index], score = moves[scores.argmax()], scores.max()
            if score == before:
                break
        return rows


def biquad_tables(goal: Goal) -> Iterator[tuple[int, Tables]]:
    """Tables for a few orders and scalings of the sections, each after its scaling's rank in safety."""
    pieces, gain = _biquads(goal.design)
    margin, bits = ResponseMargin(goal).lenient(), goal.options.sample_bits
    by_radius = sorted(range(len(pieces)), key=lambda index: pieces[index].pole_radius)
    quiet = quiet_order([piece.response(margin.w) for piece in pieces], margin.w)
    for order in dict.fromkeys(map(tuple, (quiet, by_radius, by_radius[::-1]))):
        ordered = [pieces[index] for index in order]
        for rank, levels in enumerate(_levels(goal, ordered, gain, margin.w)):
            steps = levels / np.append(1.0, levels[:-1])
            scaled = [p._replace(b=tuple(s * b for b in p.b)) for p, s in zip(ordered, steps, strict=True)]
            largest = max(abs(value) for piece in scaled for value in (*piece.b, *piece.a[1:]))
            post_shift = min(max(math.frexp(largest)[1], 0), _MOST_POST_SHIFT if bits == 16 else 30)
            with np.errstate(all="ignore"):
                rows = _Rounder(margin, scaled, bits - 1 - post_shift).rows()
            yield rank, Tables(goal.design, goal.options, tuple(map(tuple, rows.tolist())), post_shift)
