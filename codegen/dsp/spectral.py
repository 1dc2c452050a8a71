"""Filters made from their power spectrum: power complements, and power-symmetric designs."""

import math
from fractions import Fraction

import numpy as np
from scipy import linalg, special

from ..errors import InputError
from .arguments import Floats, angle, count
from .forms import SystemForm, Zpk, causal, factors, form_of, like, to_zpk
from .gain import gain_blur, is_allpass, peak_gain, require_stable
from .response import RADIANS, frequency_response, resolving_grid
from .roots import exact_polynomial, exact_roots, expand, merged

_LIFT = 1e-12
"""Raising a spectrum by this much parts each double zero on the circle into one inside and one outside."""


def _spectral_factor(correlation: Floats) -> Floats:
    """The minimum-phase taps with this autocorrelation at lags 0, 1, ...; its spectrum must be positive."""
    # The spectrum is a Chebyshev series in x = cos w = (z + 1/z)/2.
    series = np.append(correlation[0], 2 * correlation[1:])
    x = np.polynomial.chebyshev.chebroots(np.polynomial.chebyshev.chebtrim(series, 1e-16)) + 0j
    taps = expand(1 / (x + np.sqrt(x - 1) * np.sqrt(x + 1)))
    taps = np.pad(taps, (0, correlation.size - taps.size)) * math.sqrt(correlation[0] / (taps @ taps))
    # Wilson's Newton steps mend what rounding did to the roots when the end lags are tiny.
    for _ in range(30):
        error = correlation - _autocorrelation(taps)
        if np.abs(error).sum() < _LIFT:
            break
        taps = taps + np.linalg.solve(linalg.hankel(taps) + np.triu(linalg.toeplitz(taps)), error)
    return taps


def _autocorrelation(taps: Floats) -> Floats:
    return np.correlate(taps, taps, "full")[taps.size - 1 :]


def _recursive_complement(zpk: Zpk, ceiling: float) -> Zpk:
    zeros, poles, gain = zpk
    a, b = exact_polynomial(poles), exact_polynomial(zeros) * Fraction(gain)
    b = np.append(b, [Fraction(0)] * (a.size - b.size))
    roots = exact_roots(Fraction(ceiling) * np.convolve(a, a[::-1]) - np.convolve(b, b[::-1]))
    inside = np.abs(roots) < 1
    w = resolving_grid(zpk)
    wanted = 1 - np.abs(frequency_response(zpk, w, RADIANS)) ** 2
    best: tuple[float, Zpk] = math.inf, zpk
    for candidate in (*merged(roots), roots):
        # A cluster that straddles the circle is a repeated zero on it, parted by the lift.
        straddles = np.isin(candidate, candidate[~inside])
        chosen = np.where(straddles, np.exp(1j * np.angle(candidate)), candidate)[inside]
        power = np.abs(frequency_response(causal(chosen, poles, 1.0, 0), w, RADIANS)) ** 2
        scale = (wanted @ power) / (power @ power)
        error = float(np.abs(scale * power - wanted).max())
        if error < best[0]:
            best = error, causal(chosen, poles, math.sqrt(scale), 0)
        if error < 1e-9 + 2 * (ceiling - 1):
            break
    return best[1]


def power_complement(system: SystemForm) -> SystemForm:
    """The minimum-phase G with the same poles and |H|^2 + |G|^2 = 1. H must be bounded-real."""
    require_stable(system)
    peak = peak_gain(system)
    if peak > 1 + 1e-8 + gain_blur(system):
        raise InputError(
            f"The peak gain ({peak:.9g}) is above 1, so no filter can make up the power. "
            "Scale the filter to bounded-real first."
        )
    if is_allpass(system):
        raise InputError("An all-pass leaves no power for a complement. Give a filter with a stopband.")
    # The ceiling must clear the true peak, not only the measured one.
    ceiling = max(peak, 1.0) ** 2 + _LIFT + gain_blur(system)
    if form_of(system) != "taps":
        return like(system, _recursive_complement(to_zpk(system), ceiling))
    taps, a = factors(system)[0]
    correlation = -_autocorrelation(taps)
    correlation[0] += ceiling
    return like(system, [(_spectral_factor(correlation), a)])


def _half_band_edge(order: int, stopband: float, fs: float) -> float:
    """The passband edge, in rad/sample, that mirrors `stopband` about fs/4."""
    if count("order", order) % 2 == 0:
        raise InputError(f"order ({order}) is even, and a power-symmetric filter's is odd. Use {order + 1}.")
    edge = math.pi - angle("stopband", stopband, fs)
    if edge >= math.pi / 2:
        raise InputError(
            f"stopband ({stopband:g}) is not above a quarter of the sample rate ({fs / 4:g}), where a "
            "power-symmetric low-pass has half power. Raise stopband."
        )
    return edge


def _half_band_taps(order: int, edge: float) -> Floats:
    """The g for which sum g[k] cos((2k + 1) w) is nearest to 1 up to `edge`, by Remez's exchange.

    It starts from Chebyshev's nodes. `scipy.signal.remez` starts from even ones, and fails on deep designs.
    """
    lags = np.arange(1, order + 1, 2)
    w = np.arcsin(math.sin(edge) * np.sin(np.linspace(0, math.pi / 2, 32 * lags.size + 1)))
    basis, nodes = np.cos(np.outer(w, lags)), np.arange(0, w.size, 32)
    signs = (-1.0) ** np.arange(nodes.size)
    for _ in range(8):
        solution = np.linalg.lstsq(np.column_stack([basis[nodes], signs]), np.ones(nodes.size), rcond=None)[0]
        error = basis @ solution[:-1] - 1
        if abs(solution[-1]) < 10 * _LIFT:
            raise InputError(
                f"order ({order}) would give more than the 110 dB that double precision can factor. "
                "Lower order, or lower stopband."
            )
        lobes = np.split(np.arange(w.size), np.flatnonzero(np.diff(error > 0)) + 1)
        if len(lobes) == nodes.size:
            nodes = np.array([lobe[np.abs(error[lobe]).argmax()] for lobe in lobes])
    return np.array(solution[:-1], dtype=np.float64)


def power_symmetric_fir(order: int, stopband: float, fs: float = 2.0) -> Floats:
    """The minimum-phase low-pass of odd `order`, equiripple from `stopband`, with K = 1."""
    g = _half_band_taps(order, _half_band_edge(order, stopband, fs))
    # |H|^2 is the half-band filter 1/2 + G/2, with G scaled so that it never falls below -1.
    peak = peak_gain(np.append(g[::-1], g) / 2) * (1 + 2 * _LIFT)
    correlation = np.zeros(order + 1)
    correlation[0], correlation[1::2] = 0.5, g / (4 * peak)
    return _spectral_factor(correlation)


def power_symmetric_iir(order: int, stopband: float, fs: float = 2.0) -> Zpk:
    """The elliptic half-band low-pass of odd `order`, with K = 1. Its poles are on the imaginary axis."""
    k = math.tan(_half_band_edge(order, stopband, fs) / 2) ** 2
    sn, cn, dn, _ = special.ellipj(np.arange(2, order, 2) * special.ellipk(k * k) / order, k * k)
    damping = cn * dn / (1 + k * sn**2)
    poles = 1j * np.sqrt((1 - damping) / (1 + damping))
    zeros = np.exp(2j * np.arctan(1 / (math.sqrt(k) * sn)))
    zeros, poles = np.concatenate([zeros, zeros.conj(), [-1]]), np.concatenate([poles, poles.conj()])
    return causal(zeros, poles, (np.prod(1 - poles) / np.prod(1 - zeros)).real, 0)
