"""Filters given by their coefficients, in the spec or in another tool's file."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files.coefficients.read import read_coefficients
from ..spec.keys import MAX_IIR_ORDER, MAX_TAPS
from ..spec.model import FilterSpec, required
from .measure import design_grid
from .model import Allpass, Design, Factor, Roots, Subfilter, Taps
from .polynomial import Exact, exact, find_roots, lowest_terms, stride
from .response import order, response
from .stability import check_stable
from .subfilters import ROUNDING, from_taps, merged, scaled, tidy_roots

Ratio = tuple[Sequence[float], Sequence[float]]

_PRINTED_ROUNDING = 1e-7
"""The relative error of coefficients that were printed to eight digits or so."""
_UNNOTICED = 1e-8
"""A change of response, relative to its peak, that no promise can see."""


def design_numbers(spec: FilterSpec) -> Design:
    keys = spec.keys
    if keys.sos is not None:
        return design_ratios(spec, "sos", _sections(keys.sos), spec.sample_rate)
    ratio = (keys.taps or keys.b or (), keys.a or (1.0,))
    return design_ratios(
        spec, "taps" if keys.taps else "b and a" if keys.a else "b", [ratio], spec.sample_rate
    )


def design_file(spec: FilterSpec) -> Design:
    keys = spec.keys
    # A spec that was written on Windows may part its folders with backslashes.
    folder = spec.path.parent if spec.path else Path()
    path = folder / str(keys.coefficients).replace("\\", "/")
    try:
        read = read_coefficients(
            path,
            sample_rate=keys.sample_rate,
            post_shift=keys.post_shift,
            feedback_sign=keys.feedback_sign,
            fraction_bits=keys.fraction_bits,
            array=keys.array,
            has_gain_db="gain_db" in keys.model_fields_set,
        )
    except InputError as error:
        raise InputError(f"coefficients: {error}") from None
    sample_rate = keys.sample_rate or read.sample_rate
    if sample_rate is None:
        raise InputError(
            f"sample_rate is missing, and {path} does not state it.\n"
            "Add sample_rate, the rate in Hz that the coefficients were designed for."
        )
    if read.sos is not None:
        ratios = _sections(read.sos.tolist())
    elif read.b is not None and read.a is not None:
        ratios = [(read.b.tolist(), read.a.tolist())]
    else:
        ratios = [(required(read.taps).tolist(), [1.0])]
    design = design_ratios(spec, f"coefficients ({path.name})", ratios, sample_rate)
    as_read = tuple(tuple(row) for ratio in ratios for row in ratio)
    return replace(design, notes=(read.reading, *design.notes), as_read=as_read)


def _sections(rows: Sequence[Sequence[float]]) -> list[Ratio]:
    return [(row[:3], row[3:]) for row in rows]


def design_ratios(spec: FilterSpec, key: str, ratios: list[Ratio], sample_rate: float) -> Design:
    for i, (b, a) in enumerate(ratios):
        place = f"{key}, section {i + 1}" if len(ratios) > 1 else key
        if not any(b):
            raise InputError(f"{place}: the numerator is all zeros.\nCheck it, or give it more digits.")
        if not a[0]:
            raise InputError(f"{place}: a0 is 0.\nStart the denominator with a0, which is usually 1.")
        if max(len(b), len(a)) > MAX_TAPS:
            raise InputError(f"{place}: the length is past the limit of {MAX_TAPS}.\nUse a shorter filter.")
        if not all(1e-150 < abs(value) < 1e150 for value in (*b, *a) if value):
            raise InputError(f"{place}: a coefficient is outside 1e-150 to 1e150 in size.\nRescale it.")
    reduced = [lowest_terms(exact(b), exact(a)) if any(a[1:]) else _over_a0(b, a[0]) for b, a in ratios]
    design = Design(_product_subfilters(reduced), sample_rate, "", spec.gain)
    check_stable(design, spec, key, polynomial=any(len(exact(a)) > 3 for _, a in ratios))
    # Printing smears a multiple zero further than double precision does. It goes back where that is harmless.
    sharper = replace(design, subfilters=_product_subfilters(reduced, _PRINTED_ROUNDING))
    if sharper != design:
        w = design_grid(design)
        given = response(design, w)
        if np.max(abs(response(sharper, w) - given)) <= _UNNOTICED * np.max(abs(given)) < np.inf:
            design = sharper
    kind = "FIR" if all(isinstance(subfilter, Taps) for subfilter in design.subfilters) else "IIR"
    summary = f"{kind} filter from given coefficients, order {order(design)}"
    own = tuple(Factor(tuple(map(float, b)), tuple(map(float, a))) for b, a in reduced)
    return replace(design, subfilters=scaled(design.subfilters, spec.gain), summary=summary, given=own)


def _product_subfilters(
    reduced: Sequence[tuple[Exact, Exact]], rounding: float = ROUNDING
) -> tuple[Subfilter, ...]:
    """The subfilters of a product of B/A, whose numerators are good to a relative error of `rounding`."""
    if all(len(a) == 1 for _, a in reduced):
        taps = np.ones(1)
        for b, _ in reduced:
            taps = np.convolve(taps, [float(value) for value in b])
        return (from_taps(taps),)
    return merged([subfilter for b, a in reduced for subfilter in _subfilters(b, a, rounding)])


def _over_a0(b: Sequence[float], a0: float) -> tuple[Exact, Exact]:
    """Keeps the trailing zeros, which a linear-phase filter may need for its symmetry."""
    return [Fraction(value) / Fraction(a0) for value in b], [Fraction(1)]


def _subfilters(b: Exact, a: Exact, rounding: float) -> list[Subfilter]:
    used = [i for i, value in enumerate(b) if value]
    delay, b = used[0], b[used[0] : used[-1] + 1]
    # A long denominator is a comb's, and stays one. A short one is left to be a plain section.
    stretch = stride(a) if stride(a) > 2 or len(a) > MAX_IIR_ORDER + 1 else 1
    if len(a[::stretch]) > MAX_IIR_ORDER + 1:
        raise InputError(
            f"the denominator's order, {len(a) - 1}, is past the limit of {MAX_IIR_ORDER}.\n"
            "Give a lower order in a, or give sections."
        )
    poles = tidy_roots(find_roots(a[::stretch], ROUNDING / 8))
    mirrored = len(a) == len(b) > 1 and all(
        abs(x - b[-1] * y) <= ROUNDING * abs(x) for x, y in zip(b, a[::-1], strict=True)
    )
    if mirrored and max(map(abs, poles), default=1) < 1 - ROUNDING:
        return [Roots((), (), float(b[-1]), delay), Allpass(poles, stretch)]
    if stride(b) % stretch or len(b[::stretch]) > MAX_IIR_ORDER + 1:
        return [from_taps([0.0] * delay + [float(value) for value in b]), Roots((), poles, 1.0, 0, stretch)]
    zeros = find_roots(b[::stretch], rounding)
    # A leading coefficient that is only rounding noise stands for a delay.
    far = [zero for zero in zeros if abs(zero) > 1 / ROUNDING]
    gain = float(b[0]) * float(np.prod([-zero for zero in far]).real)
    near = tidy_roots([zero for zero in zeros if zero not in far])
    return [Roots((), (), gain, delay + len(far) * stretch), Roots(near, poles, 1.0, 0, stretch)]
