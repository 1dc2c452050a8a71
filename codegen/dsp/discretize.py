"""From analogue to digital: the bilinear map and impulse invariance."""

import math
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arguments import Complexes, Floats, angle, positive, radians, reals
from .forms import System, Zpk, analog_zpk, causal
from .roots import exact_roots

Discretization = Literal["bilinear", "impulse"]


def prewarp(frequency: ArrayLike, fs: float) -> Floats:
    """The analogue frequencies, in rad/s, that the bilinear map sends to `frequency`."""
    angles = radians("frequency", frequency, fs)
    if np.any(np.abs(angles) >= math.pi):
        raise InputError(f"frequency is not below half the sample rate ({fs / 2:g}). Lower it, or raise fs.")
    return 2 * fs * np.tan(angles / 2)


def unwarp(rad_s: ArrayLike, fs: float) -> Floats:
    """The digital frequencies, in the units of `fs`, to which the bilinear map sends `rad_s`."""
    return np.arctan(reals("rad_s", rad_s) / (2 * positive("fs", fs))) * (fs / math.pi)


def matched_rate(rad_s: float, frequency: float, fs: float = 2.0) -> float:
    """The 1/T at which the plain bilinear map sends the analogue `rad_s` to the digital `frequency`."""
    return positive("rad_s", rad_s) / (2 * math.tan(angle("frequency", frequency, fs) / 2))


def bilinear(analog: System, fs: float, *, match: float | None = None) -> Zpk:
    """Substitute s = 2 fs (z - 1)/(z + 1). With `match`, the responses agree exactly at that many Hz.

    Unlike `scipy.signal.bilinear_zpk`, it takes improper filters and zeros at s = 2 fs.
    """
    zeros, poles, gain = analog_zpk(analog)
    rate = 2 * positive("fs", fs)
    if match is not None:
        rate = 2 * matched_rate(angle("match", match, fs) * fs, match, fs)
    if np.any(poles == rate):
        raise InputError(f"The unstable pole at s = {rate:g} maps to infinity. Change the pole, or fs.")
    # s - root = (rate - root)(1 - mapped/z)/(1 + 1/z); a zero at s = rate leaves -2 rate/z on top.
    delay, zeros = int(np.sum(zeros == rate)), zeros[zeros != rate]
    excess = poles.size - zeros.size - delay
    log_gain = np.log(rate - zeros).sum() - np.log(rate - poles).sum()
    return causal(
        np.append((rate + zeros) / (rate - zeros), [-1.0] * excess),
        np.append((rate + poles) / (rate - poles), [-1.0] * -excess),
        gain * (-2 * rate) ** delay * np.exp(log_gain).real,
        delay,
    )


def _refuse_aliasing(zeros: Complexes, poles: Complexes) -> None:
    """Roots are in rad/sample. Refuse a gain past Nyquist that is within 3 dB of the peak below it."""
    w = np.concatenate([math.pi * np.geomspace(1e-6, 1e3, 901), [math.pi], np.abs(poles.imag)])
    s = 1e-12 + 1j * w[:, None]
    level = 20 * (np.log10(np.abs(s - zeros)).sum(axis=1) - np.log10(np.abs(s - poles)).sum(axis=1))
    folded_db = level[w >= math.pi].max() - level[w < math.pi].max()
    if folded_db > -3:
        raise InputError(
            f"Impulse invariance would alias: above half the sample rate the gain is still {folded_db:+.1f} "
            "dB from its peak below. Raise the sample rate, or use the bilinear method."
        )


def _sampled_numerator(zeros: Complexes, poles: Complexes) -> list[Fraction]:
    """The b of sum(residue / (1 - exp(pole)/z)), for unit gain and T.

    The residues of close poles are huge and cancel, so the precision grows to hold them. That also
    serves repeated poles, once they are parted by far less than a double can see.
    """
    import mpmath  # Here, so that only this method pays for the import.

    mp, parting = mpmath.MPContext(), 1e-30
    gaps = np.clip(np.abs(poles[:, None] - poles) + np.eye(poles.size), parting, 1)
    mp.dps = 50 + 3 * poles.size - 2 * int(np.log10(gaps).sum(axis=1).min())
    apart = [mp.mpc(pole) - mp.mpf(parting) * int(np.sum(poles[:i] == pole)) for i, pole in enumerate(poles)]
    b, a = np.array([mp.zero]), np.array([mp.one])
    for pole in apart:
        residue = mp.fprod(pole - mp.mpc(zero) for zero in zeros)
        residue /= mp.fprod(pole - other for other in apart if other is not pole)
        factor = np.array([mp.one, -mp.exp(pole)])
        b, a = np.convolve(b, factor) + np.append(a * residue, mp.zero), np.convolve(a, factor)
    # One binary point for all, far below the largest term, drops what is only rounding.
    bits = mp.prec // 2 - int(mp.mag(max(abs(term.real) for term in b)))
    return [int(mp.ldexp(term.real, bits)) / Fraction(2) ** bits for term in b[:-1]]


def impulse_invariant(analog: System, fs: float, *, scale: bool = True, allow_aliasing: bool = False) -> Zpk:
    """The filter with h[n] = T ha(nT), or ha(nT) without `scale`. T = 1/fs, and h[0] takes ha(0+).

    Poles may be repeated. Unless `allow_aliasing`, the analogue gain above fs/2 must be at least 3 dB
    under its peak; what is left of it still folds back, so check the result against the mask.
    """
    zeros, poles, gain = analog_zpk(analog)
    excess = poles.size - zeros.size
    if excess < 1:
        raise InputError(
            "Impulse invariance needs more poles than zeros: the gain of this filter does not fall at high "
            "frequencies, so it would alias. Use the bilinear method, or transform a digital low-pass."
        )
    zeros, poles = zeros / positive("fs", fs), poles / fs
    if poles.real.max() > 700:
        raise InputError("An unstable pole overflows within one sample. Move it to the left half-plane.")
    if not allow_aliasing:
        _refuse_aliasing(zeros, poles)
    delay = int(excess > 1)  # ha(0+) = 0, and b[0] holds only rounding.
    b = _sampled_numerator(zeros, poles)[delay:]
    gain = float(b[0] * Fraction(gain) * Fraction(float(fs)) ** ((0 if scale else 1) - excess))
    return causal(exact_roots(b), np.exp(poles), gain, delay)
