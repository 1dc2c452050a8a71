"""The structures: each is a function from a design to a Plan, with its multipliers not yet rounded."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from ..analysis.goal import Goal
from ..analysis.response import Floats, polynomial_response, polynomial_roots
from ..design import response as textbook
from ..design.model import Roots
from ..design.verbatim import is_product, own_factors
from ..dsp import allpass_split
from ..errors import InputError
from .forms import Numbers, Stage, make_stage
from .plan import Plan, stage_factor
from .sections import Piece, allpass_pieces, cut, polynomial, quiet_order, root_groups
from .words import word_length

FormChoice = Callable[[Piece], str]
"""Picks each section's form."""

# Poles nearer each other than this, beside their distance from the unit circle, count as repeated.
_REPEATED = 1e-3


class Unsuited(Exception):
    """The design cannot take this structure. The message says why."""


def _stage(piece: Piece, form: FormChoice) -> Stage:
    return make_stage(form(piece), piece.b, piece.a, piece.stretch, piece.mirrored)


def _scaled(piece: Piece, scale: float) -> Piece:
    return piece._replace(b=tuple(float(scale * b) for b in piece.b))


def _product(polynomials: Sequence[Numbers]) -> Numbers:
    return tuple(map(float, reduce(np.convolve, polynomials, np.ones(1))))


def _ordered(goal: Goal, pieces: list[Piece]) -> list[Piece]:
    if goal.marginal:
        return sorted(pieces, key=lambda piece: piece.pole_radius)
    w = goal.grid(goal.design)
    return (
        [pieces[index] for index in quiet_order([piece.response(w) for piece in pieces], w)] if pieces else []
    )


def direct(goal: Goal, form: FormChoice) -> Plan:
    """The whole filter as one ratio of polynomials."""
    pieces, gain = cut(goal.design)
    factors = [stage_factor(make_stage("df1", piece.b, piece.a, piece.stretch)) for piece in pieces]
    b, a = _product([(gain,), *(f.b for f in factors)]), _product([f.a for f in factors])
    if pieces and all(piece.mirrored for piece in pieces):
        return Plan("direct", ((_stage(Piece(a[::-1], a, mirrored=True), form),),), gain, free_gain=True)
    for sign in (1, -1):  # Multiplying out loses the symmetry in the last bits, and rounding must keep it.
        if np.allclose(b, sign * np.array(b[::-1]), rtol=0, atol=1e-12 * np.abs(b).max()):
            b = tuple((first + sign * last) / 2 for first, last in zip(b, b[::-1], strict=True))
    return Plan("direct", ((_stage(Piece(b, a), form)._replace(dc_gain=goal.dc_gain),),))


def cascade(goal: Goal, form: FormChoice, balanced: bool = False, factor_taps: bool = False) -> Plan:
    """Sections in series behind one gain. Each numerator is scaled so that a multiplier of it is 1."""
    pieces, gain = cut(goal.design, balanced, factor_taps)
    stages = []
    for piece in _ordered(goal, pieces) or [Piece((1.0,))]:
        stage = _stage(piece, form)
        if not piece.mirrored:
            ends = [weight for weight in stage.forward if weight]
            if len(piece.b) > 3:
                scale = max(ends, key=abs)
            elif stage.form == "svf":
                scale = ends[-1]
            else:
                scale = max(ends[0], ends[-1], key=abs) if stage.form not in ("delta", "coupled") else ends[0]
            null = 0.0 if len(piece.b) > 3 and abs(sum(piece.b)) < 1e-9 * abs(scale) else None
            stage = stage._replace(forward=tuple(weight / scale for weight in stage.forward), dc_gain=null)
            gain *= scale
        stages.append(stage)
    return Plan("cascade", (tuple(stages),), gain, free_gain=True)


def scaled_cascade(goal: Goal, form: FormChoice, factor_taps: bool = False) -> Plan:
    """The textbook cascade: the gain is spread, so that the response so far peaks at 1 after each section.

    Where the gain at DC must be kept, each section has a DC gain of 1 instead.
    """
    pieces, gain = cut(goal.design, factor_taps=factor_taps)
    pieces = _ordered(goal, pieces)
    scalable = [index for index, piece in enumerate(pieces) if not piece.mirrored]
    if not scalable or goal.marginal:
        return cascade(goal, form, factor_taps=factor_taps)
    w = goal.grid(goal.design)
    so_far, stages = np.ones(len(w), complex), []
    for index, piece in enumerate(pieces):
        response, dc_gain = piece.response(w), None
        if index in scalable:
            scale = 1 / (response[0].real if goal.passes_dc else np.abs(so_far * response).max())
            scale = gain if index == scalable[-1] else scale
            piece, response, gain = _scaled(piece, scale), response * scale, gain / scale
            dc_gain = (goal.dc_gain if index == scalable[-1] else 1.0) if goal.passes_dc else None
        so_far *= response
        stages.append(_stage(piece, form)._replace(dc_gain=dc_gain))
    return Plan("cascade", (tuple(stages),))


def as_given(goal: Goal, form: FormChoice, structure: str) -> Plan:
    """The user's own sections, in the order that is quietest."""
    pieces = [Piece(factor.b, factor.a) for factor in own_factors(goal.design)]
    if structure == "direct":
        pieces = [Piece(_product([each.b for each in pieces]), _product([each.a for each in pieces]))]
    plan = Plan(structure, (tuple(_stage(piece, form) for piece in _ordered(goal, pieces)),))
    kept = structure in ("direct", "cascade") and is_product(plan.transfer(), own_factors(goal.design))
    if not kept or word_length(plan) > (goal.options.coefficient_bits or 32):
        raise Unsuited("it has other coefficients than those which tolerance_db = 0 keeps")
    return plan


def _parallel_denominators(poles: Sequence[complex]) -> list[Numbers]:
    """One for each real pole or conjugate pair; repeated poles share theirs."""
    clusters: list[list[complex]] = []
    for pole in sorted((pole for pole in poles if pole.imag >= 0), key=abs):
        near = [c for c in clusters if abs(c[0] - pole) <= _REPEATED * (1 - abs(pole)) + 1e-12]
        if not near:
            clusters.append([])
        (near or clusters)[-1].extend([pole, pole.conjugate()] if pole.imag else [pole])
    return [_product([polynomial(group) for group in root_groups(cluster)]) for cluster in clusters]


def parallel(goal: Goal, form: FormChoice) -> Plan:
    """Partial fractions. Fitting the numerators to the response is exact, and takes repeated poles."""
    design = goal.design
    pieces, _ = cut(design)
    if any(piece.stretch > 1 for piece in pieces):
        raise Unsuited("a comb would need a branch for each of its teeth")
    poles = [complex(pole) for piece in pieces for pole in polynomial_roots(piece.a)]
    denominators = _parallel_denominators(poles)
    direct_terms = max(sum(len(piece.b) - 1 for piece in pieces) - len(poles) + 1, 0)
    shapes = [(len(a) - 1, a) for a in denominators] + [(direct_terms, (1.0,))]
    w = goal.grid(design)
    z_inverse = np.exp(-1j * w)
    basis = np.array(
        [z_inverse**k / polynomial_response(a, z_inverse) for count, a in shapes for k in range(count)]
    )
    ideal = textbook.response(design, w)
    norms = np.abs(basis).max(axis=1)
    system = (basis / norms[:, None]).T
    solution: Floats = np.linalg.lstsq(
        np.vstack([system.real, system.imag]), np.r_[ideal.real, ideal.imag], 1e-14
    )[0]
    weights = iter(
        map(float, np.where(np.abs(solution) > 1e-13 * np.abs(solution).max(), solution, 0) / norms)
    )
    branches = [Piece(tuple(next(weights) for _ in range(count)), a) for count, a in shapes]
    return Plan("parallel", tuple((_stage(piece, form),) for piece in branches if any(piece.b)))


def allpass(goal: Goal, form: FormChoice) -> Plan:
    """Half the sum of two all-passes, which needs one multiplier for each pole."""
    design = goal.design
    subfilter = design.subfilters[0]
    if len(design.subfilters) > 1 or not isinstance(subfilter, Roots) or subfilter.delay:
        raise Unsuited("only a plain odd-order classic design is a sum of two all-passes")
    try:
        *groups, first_sign, second_sign = allpass_split(
            subfilter.zeros, subfilter.poles, subfilter.gain / design.gain
        )
    except InputError as error:
        raise Unsuited(str(error).splitlines()[0].rstrip(".")) from None
    branches = [
        [_stage(piece, form) for piece in allpass_pieces(poles, subfilter.stretch)[::-1]] for poles in groups
    ]
    for branch, sign in zip(branches, (1.0, float(first_sign * second_sign)), strict=True):
        branch += [make_stage("df1", (sign,), (1.0,))] if sign < 0 or not branch else []
    gain = first_sign * design.gain / 2
    return Plan("allpass", tuple(map(tuple, branches)), gain, free_gain=True, pair=design.pair)


STRUCTURES: dict[str, Callable[[Goal, FormChoice], Plan]] = {
    "direct": direct,
    "cascade": cascade,
    "parallel": parallel,
    "allpass": allpass,
}
