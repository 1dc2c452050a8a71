"""Controllers in floating point, and how one is split: C(z) = direct + share z^-1 / (1 - z^-1) + F(z)."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..errors import InputError
from ..spec.keys import CONTROLLERS, Keys
from ..spec.model import FilterSpec, required
from ..spec.rules import with_keys
from .model import Design, Roots
from .numbers import Ratio, design_ratios
from .polynomial import exact, to_flint
from .response import order, transfer
from .stability import integrates


def derivative_corner(keys: Keys) -> float:
    """In radians a second."""
    return math.tau * (keys.derivative_cutoff or required(keys.sample_rate) / 10)


def high_pass(keys: Keys) -> Ratio:
    """s / (s + corner), by the bilinear map. A PID's derivative is this, times kd and the corner."""
    g = derivative_corner(keys) / (2 * required(keys.sample_rate))
    return (1 / (1 + g), -1 / (1 + g)), (1.0, (g - 1) / (1 + g))


def band_pass(keys: Keys) -> Ratio:
    """B s / (s^2 + B s + w^2), pre-warped at the centre, where its gain is 1."""
    w = math.tau * required(keys.center) / required(keys.sample_rate)
    m = math.sin(w) / 2 * required(keys.bandwidth) / required(keys.center)
    return (m / (1 + m), 0.0, -m / (1 + m)), (1.0, -2 * math.cos(w) / (1 + m), (1 - m) / (1 + m))


def design_controller(spec: FilterSpec) -> Design:
    keys, half = spec.keys, 0.5 / spec.sample_rate
    if keys.response == "pid":
        gains, title = ["kp", "ki", "kd"], "PID"
        paths = [(keys.ki, ((half, half), (1.0, -1.0))), (keys.kd * derivative_corner(keys), high_pass(keys))]
    else:
        gains, title = ["kp", "kr"], "proportional-resonant"
        paths = [(keys.kr, band_pass(keys))]
    if not any(getattr(keys, key) for key in gains):
        if ends := {r.key: (r.high or r.low) * r.unit for r in spec.ranges if r.key in gains}:
            design = design_controller(with_keys(spec, **ends))
            return replace(design, notes=("Every gain starts at 0, so this design has each at its far end.",))
        raise InputError(f"every gain is 0, so the controller would give nothing.\nSet {' or '.join(gains)}.")
    b, a = np.array([keys.kp]), np.ones(1)
    for gain, (above, below) in (path for path in paths if path[0]):
        b, a = polynomial.polyadd(np.convolve(b, below), gain * np.convolve(a, above)), np.convolve(a, below)
    design = design_ratios(
        spec, f'response = "{keys.response}"', [(b.tolist(), a.tolist())], spec.sample_rate
    )
    place = f" at {keys.center:g} Hz" if keys.center else ""
    return replace(design, summary=f"{title} controller{place}, order {order(design)}")


def is_controller(spec: FilterSpec, design: Design) -> bool:
    """With `scaling` of peak or l2, and no key of a controller, an integrator is only a filter that
    saturates."""
    options = spec.options
    asked = options.scaling == "worst_case" or options.has_limits or options.anti_windup is not None
    return spec.keys.response in CONTROLLERS or bool(options.anti_windup) or (asked and integrates(design))


class IntegratorSplit(NamedTuple):
    direct: float
    share: float
    """What one sample adds to the integral, for each unit of error."""
    memory: Ratio | None
    """F(z), which is stable. It has no direct path."""


def split_integrator(design: Design) -> IntegratorSplit:
    """In exact fractions, since the parts nearly cancel where the integrator is weak."""
    subfilters = tuple(
        replace(each, poles=tuple(pole for pole in each.poles if pole != 1))
        if isinstance(each, Roots)
        else each
        for each in design.subfilters
    )
    factors = transfer(replace(design, subfilters=subfilters))[0]
    b, a = (reduce(lambda p, q: p * q, (to_flint(exact(getattr(f, side))) for f in factors)) for side in "ba")
    share, direct = b(1) / a(1), b(0)
    difference, delay = (to_flint([Fraction(first), Fraction(second)]) for first, second in ((1, -1), (0, 1)))
    rest = (b - a * delay * share) // difference - a * direct
    above, below = ([float(each) for each in own.coeffs()] for own in (rest, a))
    # What is left of a PI is only the rounding of its zero.
    is_nothing = sum(map(abs, above)) <= 1e-12 * (abs(float(direct)) + abs(float(share)))
    return IntegratorSplit(float(direct), float(share), None if is_nothing else (above, below))
