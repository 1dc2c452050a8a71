"""The steady state for a constant input, in exact fractions, and the priming that reaches it."""

import math
from dataclasses import replace
from fractions import Fraction

from ..graph import PDM_BITS, Realization, signed_bits


def dc_gains(realization: Realization) -> list[Fraction] | None:
    """Each node's steady value for an input of 1 LSB, or None if a pole lies at z = 1.

    Where the phases of an interpolator differ, it is their mean. For PDM, the input is the sum of a byte's
    samples.
    """
    count = len(realization.nodes)
    # Row v says: sum of row[u] * value[u] = 0, with the constant 1 as the extra value `count`.
    rows = [{index: Fraction(1)} for index in range(count)]
    rows[0][count] = Fraction(-1, realization.samples_per_input)
    for row, node in zip(rows, realization.nodes, strict=True):
        for t in node.terms:
            gain = t.weight * t.factor * Fraction(2) ** -(t.shift + node.shift)
            if (period := realization.nodes[t.source].period) > 1:
                gain *= Fraction(math.gcd(period, node.period), period)
            row[t.source] = row.get(t.source, 0) - gain
    for column in range(count):
        pivot = next((i for i in range(column, count) if rows[i].get(column)), None)
        if pivot is None:
            return None
        rows[column], rows[pivot] = rows[pivot], rows[column]
        rows[column] = solved = {u: gain / rows[column][column] for u, gain in rows[column].items() if gain}
        for row in rows:
            if row is not solved and (scale := row.get(column)):
                for u, gain in solved.items():
                    row[u] = row.get(u, 0) - scale * gain
    return [-row.get(count, Fraction(0)) for row in rows]


def _as_factor(gain: Fraction, input_bits: int) -> tuple[int, int]:
    """`gain` as factor / 2^shift, with the factor in 32 bits and no more bits than the input can show."""
    shift = input_bits
    while signed_bits(round(gain * Fraction(2) ** shift)) > 32:
        shift -= 1
    factor = round(gain * Fraction(2) ** shift)
    while shift > 0 and factor % 2 == 0:
        factor, shift = factor // 2, shift - 1
    return factor, shift


def with_priming(realization: Realization) -> Realization:
    """Give each stored value its steady state. An integrator has none, so it starts from rest."""
    gains = dc_gains(realization) or [Fraction(1)] + [Fraction(0)] * (len(realization.nodes) - 1)
    nodes = tuple(
        replace(node, prime=_as_factor(gain, realization.sample_bits) if depth else (0, 0))
        for node, gain, depth in zip(realization.nodes, gains, realization.depths, strict=True)
    )
    return replace(realization, nodes=nodes)


def priming_errors(realization: Realization) -> dict[int, float]:
    """How far from its steady state priming may leave each stored value, in its LSB."""
    gains = dc_gains(realization)
    largest = PDM_BITS if realization.is_pdm else max(map(abs, realization.input_range))
    return {
        index: float(abs(node.prime[0] * Fraction(2) ** -node.prime[1] - gains[index]) * largest)
        + (node.prime[1] > 0)
        for index, node in enumerate(realization.nodes)
        if gains and index and realization.depths[index]
    }
