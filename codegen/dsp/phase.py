"""Minimum and maximum phase, and the factoring into minimum phase and all-pass."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..errors import InputError
from .arguments import Complexes, Floats
from .forms import System, SystemForm, Zpk, causal, factors, form_of, like, to_zpk, trimmed
from .gain import require_stable
from .sections import allpass

_ON_CIRCLE = 1e-6
"""Wide enough for a double zero, which rounding parts by about 1e-8."""


@dataclass(frozen=True)
class PhaseClass:
    """Counts of zeros by place. Those on the unit circle, and plain delay, do not affect `kind`."""

    kind: Literal["minimum", "maximum", "mixed"]
    inside: int
    on_circle: int
    outside: int
    delay: int


def phase_class(system: System) -> PhaseClass:
    """Classify a filter by where its zeros are. Zeros at the origin are not counted."""
    zeros, poles, _ = to_zpk(system)
    radii = np.abs(zeros[zeros != 0])
    inside, outside = int(np.sum(radii < 1 - _ON_CIRCLE)), int(np.sum(radii > 1 + _ON_CIRCLE))
    return PhaseClass(
        "minimum" if not outside else "mixed" if inside else "maximum",
        inside,
        radii.size - inside - outside,
        outside,
        poles.size - zeros.size,
    )


def _reflected_numerator(b: Floats, outside: Complexes) -> Floats:
    """Divide the spectrum by the all-pass. Unlike a product of all the roots, this cannot change |B|."""
    size = 4 * b.size
    inverse_z = np.exp(-2j * np.pi * np.fft.rfftfreq(size))
    spectrum = np.fft.rfft(b, size)
    for zero in outside:
        spectrum *= (1 - inverse_z / zero.conjugate()) / (1 / zero - inverse_z)
    result = np.fft.irfft(spectrum, size)[: b.size] if outside.size else b
    return np.array(result * np.sign(result[0]))


def factor_minimum_phase(system: SystemForm) -> tuple[SystemForm, Zpk]:
    """(Hmin, A) with H = Hmin A. Hmin has a positive b[0]; the all-pass A takes the delay and the sign."""
    require_stable(system)
    zeros, poles, gain = to_zpk(system)
    if gain == 0:
        raise InputError("The filter is 0 everywhere, so it has no phase. Give a nonzero one.")
    is_outside = np.abs(zeros) > 1 + _ON_CIRCLE
    outside, delay = zeros[is_outside], poles.size - zeros.size
    mirrored = 1 / outside.conj()
    # 1 - zero/z = -zero (1/z - 1/zero), and the last factor is the numerator of an all-pass.
    signed_gain = gain * float(np.prod(-outside).real)
    excess_zeros, excess_poles, excess_gain = allpass(np.pad(mirrored, (0, delay)))
    excess = excess_zeros, excess_poles, excess_gain if signed_gain >= 0 else -excess_gain
    if form_of(system) in ("taps", "ba"):
        b, a = factors(system)[0]
        return like(system, [(_reflected_numerator(trimmed(b[delay:]), outside), a)]), excess
    return like(system, causal(np.append(zeros[~is_outside], mirrored), poles, abs(signed_gain), 0)), excess


def minimum_phase(system: SystemForm) -> SystemForm:
    """The filter of the same magnitude with the least delay: no zero outside the unit circle.

    `scipy.signal.minimum_phase` is another thing: by default it takes the square root of the magnitude.
    """
    return factor_minimum_phase(system)[0]


def maximum_phase(system: SystemForm) -> SystemForm:
    """The filter of the same magnitude and poles with no zero inside the unit circle."""
    least = minimum_phase(system)
    if form_of(system) in ("taps", "ba"):
        b, a = factors(least)[0]
        return like(system, [(b[::-1].copy(), a)])
    zeros, poles, gain = to_zpk(least)
    zeros = zeros[zeros != 0]
    return like(system, causal(1 / zeros, poles, gain * np.prod(-zeros).real, 0))
