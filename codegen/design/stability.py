"""Refuses a filter whose output would grow without bound."""

import numpy as np

from ..errors import InputError
from ..spec.model import FilterSpec
from .model import Design, Roots, Taps
from .subfilters import ROUNDING

NEARLY_AN_INTEGRATOR = 1e-3
INTEGRATOR_HINT = "If that pole is meant as an integrator, make the denominator add up to exactly 0."


def pole_radius(design: Design) -> float:
    """The largest radius of a pole in z; exactly 1 for a pole that is on the circle but for rounding."""
    radii = [
        1.0 if abs(abs(pole) - 1) <= ROUNDING else abs(pole) ** (1 / subfilter.stretch)
        for subfilter in design.subfilters
        if not isinstance(subfilter, Taps)
        for pole in subfilter.poles
    ]
    return float(np.max(radii, initial=0))


def integrates(design: Design) -> bool:
    """Whether one pole is at z = 1, no zero cancels it, and all the others are inside the unit circle."""
    recursive = [each for each in design.subfilters if not isinstance(each, Taps)]
    outer = [(pole, each.stretch) for each in recursive for pole in each.poles if abs(pole) >= 1 - ROUNDING]
    cancelled = any(1 in each.zeros for each in recursive if isinstance(each, Roots)) or any(
        abs(sum(each.taps)) <= ROUNDING * max(map(abs, each.taps))
        for each in design.subfilters
        if isinstance(each, Taps)
    )
    return outer == [(1, 1)] and not cancelled


def windup_notes(design: Design, spec: FilterSpec) -> tuple[str, ...]:
    """Rounded coefficients move a compensator's pole off z = 1, and it is then no controller."""
    poles = (pole for each in design.subfilters if not isinstance(each, Taps) for pole in each.poles)
    near = [pole for pole in poles if abs(pole - 1) < NEARLY_AN_INTEGRATOR]
    is_given = (
        spec.way in ("numbers", "file") and spec.options.has_limits and spec.options.anti_windup is None
    )
    if not is_given or len(near) != 1 or pole_radius(design) >= 1:
        return ()
    return (
        f"A pole is at z = {near[0].real:.9g}, so this is no controller, and has no anti-windup. "
        f"{INTEGRATOR_HINT} Otherwise, set anti_windup to true or false.",
    )


def check_stable(design: Design, spec: FilterSpec, key: str, *, polynomial: bool = False) -> None:
    """`key` is what gave the poles; `polynomial` says that they came from one of high order."""
    radius = pole_radius(design)
    sections = (
        "A polynomial of high order loses its poles to rounding, even in double precision: "
        "give the filter as second-order sections (sos), or by family, order and cutoff."
    )
    if radius > 1:
        subject = "the denominator polynomial" if polynomial else "the filter"
        mend = "Check the signs: the denominator is 1 + a1/z + a2/z^2, as in SciPy."
        if spec.way == "analog":
            mend = "Check a: its powers of s descend, and every pole must have a negative real part."
        elif spec.way == "file":
            mend = "Check feedback_sign, post_shift and fraction_bits against the tool that wrote the file."
        if radius < 1 + NEARLY_AN_INTEGRATOR:
            mend += f" {INTEGRATOR_HINT}"
        digits = max(5, 2 - int(np.log10(radius - 1)))
        raise InputError(
            f"{key}: {subject} is unstable, with a pole at radius {radius:.{digits}g}.\n"
            f"{sections if polynomial else mend}"
        )
    if radius == 1 and spec.options.scaling == "worst_case" and not integrates(design):
        raise InputError(
            f"{key}: a pole lies on the unit circle, and is not the one integrator of a controller, so the "
            "filter is unstable: no headroom is enough for every input.\n"
            'Move the pole inside, or set scaling = "peak" or "l2" to let the filter saturate instead.'
            f"{f' {sections}' if polynomial else ''}"
        )
