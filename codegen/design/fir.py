"""Linear-phase FIR filters, equiripple or windowed, that meet a mask between its bands too."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft, optimize, signal

from .. import dsp
from ..dsp.arguments import Floats
from ..errors import InputError
from ..spec.keys import MAX_TAPS, Keys
from ..spec.model import FilterSpec, edges, required
from .bands import response_of, split_bands, title
from .model import Design, Mask
from .remez import Band, minimax_taps, overshoot
from .subfilters import from_taps

_DEEPEST_DB = 300


@dataclass(frozen=True)
class _Problem:
    """A mask in rad/sample, as the amplitude wanted in each band and how far it may stray."""

    bands: tuple[Band, ...]
    response: dsp.Response
    window: str | None
    """None for an equiripple design."""
    exact_dc: bool

    @property
    def gaps(self) -> list[tuple[float, float]]:
        return [(below.high, above.low) for below, above in pairwise(self.bands)]

    @property
    def narrowest(self) -> float:
        return min(high - low for low, high in self.gaps)


@dataclass(frozen=True)
class _Fit:
    taps: Floats
    error: float
    """In units of the mask's tolerances, so that 1 or less meets it."""


def _problem(spec: FilterSpec, mask: Mask, family: str) -> _Problem:
    floor, ceiling = 10 ** (-mask.ripple_db / 20), 10 ** (-mask.attenuation_db / 20)
    levels = [(mask.passbands, (1 + floor) / 2, (1 - floor) / 2), (mask.stopbands, 0.0, ceiling)]
    bands = sorted(
        Band(low / spec.sample_rate * math.tau, high / spec.sample_rate * math.tau, level, tolerance)
        for group, level, tolerance in levels
        for low, high in group
    )
    window = (spec.keys.window or "kaiser") if family == "window" else None
    return _Problem(
        tuple(bands), response_of(spec.keys), window, spec.way == "mask" and spec.options.dc == "exact"
    )


def _judge(problem: _Problem, taps: Floats) -> _Fit:
    """Scales the taps so that they stray least from the mask, and says how far that is."""
    passes_dc = bool(problem.bands[0].level)
    if problem.exact_dc and not passes_dc:  # Taking away a smooth bump changes nothing far from DC.
        bump = np.hanning(taps.size + 2)[1:-1]
        taps = taps - bump * (taps.sum() / bump.sum())
    size = fft.next_fast_len(max(4096, 128 * taps.size), real=True)
    magnitude = abs(fft.rfft(taps, size))
    lowest, stop = math.inf, 0.0
    for band in problem.bands:
        at_edges = abs(np.exp(-1j * np.outer(band[:2], np.arange(taps.size))) @ taps)
        inside = magnitude[
            math.ceil(band.low / math.tau * size) : math.floor(band.high / math.tau * size) + 1
        ]
        values = np.concatenate([at_edges, inside])
        if band.level:
            lowest, passband = min(lowest, values.min()), band
        else:
            stop = max(stop, values.max() / band.tolerance)
    peak = max(magnitude.max(), lowest)
    if problem.exact_dc and passes_dc:
        scale = 1 / taps.sum()
        sag = (1 - abs(scale) * lowest) / (2 * passband.tolerance)
        rise = (abs(scale) * peak - 1) / (2 * overshoot(passband))
        return _Fit(taps * scale, float(max(sag, rise, abs(scale) * stop)))
    # The passband's lower error falls as the scale rises, and every other error rises: take the crossing.
    scale = passband.level / (lowest + max((peak + lowest) / 2 - lowest, stop * passband.tolerance))
    return _Fit(taps * scale, float((passband.level - scale * lowest) / passband.tolerance))


def _windowed(problem: _Problem, order: int) -> _Fit:
    cutoff = [(low + high) / 2 for low, high in problem.gaps]

    def fit(window: str | tuple[str, float]) -> _Fit:
        taps = dsp.windowed_fir(order, problem.response, cutoff, window=window, scale=False, fs=math.tau)
        return _judge(problem, taps)

    if problem.window != "kaiser":
        return fit(required(problem.window))
    # Kaiser's formulas give the beta that suits this order only roughly.
    beta = min(signal.kaiser_beta(signal.kaiser_atten(order + 1, problem.narrowest / math.pi)), 30)
    best = optimize.minimize_scalar(
        lambda beta: fit(("kaiser", beta)).error,
        bounds=(max(beta - 2, 0), beta + 2),
        method="bounded",
        options={"xatol": 0.01},
    )
    return fit(("kaiser", float(best.x)))


@lru_cache(maxsize=256)
def _fit(problem: _Problem, order: int) -> _Fit:
    if problem.window:
        return _windowed(problem, order)
    # Far more order than a mask needs puts the ripple under rounding, where only a window still works.
    hopeless = signal.kaiser_atten(order + 1, problem.narrowest / math.pi) > _DEEPEST_DB
    found = () if hopeless else minimax_taps(order, problem.bands, problem.exact_dc)
    fits = [_judge(problem, taps) for taps in found]
    if not fits or order > 2 * _rough_order(problem) + 8:
        fits.append(_windowed(replace(problem, window="kaiser"), order))
    return min(fits, key=lambda fit: fit.error)


def _rough_order(problem: _Problem) -> float:
    """Kaiser's estimates."""
    losses = [-20 * math.log10(band.tolerance) for band in problem.bands[:2]]
    if problem.window:
        return (max(losses) - 7.95) / (2.285 * problem.narrowest)
    return (sum(losses) / 2 - 13) / (2.324 * problem.narrowest)


def _lowest(problem: _Problem, start: int, least: int, most: int) -> int | None:
    """The first of least, least + 2, ... most that meets. The error's logarithm falls about linearly."""
    orders_a_neper = 20 / math.log(10) / (2.3 * problem.narrowest)
    failing, meeting, step, guess = least - 2, most + 2, 2, float(start)
    while meeting - failing > 2:
        order = min(max(failing + 2 * round((guess - failing) / 2), failing + 2), meeting - 2)
        excess = math.log(max(_fit(problem, order).error, 1e-9))
        failing, meeting = (order, meeting) if excess > 0 else (failing, order)
        guess = order + math.copysign(max(abs(excess) * orders_a_neper, step), excess)
        step = step * 3 // 2
        if least <= failing and meeting <= most and not failing < guess < meeting:
            guess = (failing + meeting) / 2
    return meeting if meeting <= most else None


def lowest_fir_order(spec: FilterSpec, mask: Mask, family: str) -> int:
    problem = _problem(spec, mask, family)
    rough = round(_rough_order(problem))
    order = _lowest(problem, rough, 2, MAX_TAPS - 2) if rough < 1.2 * MAX_TAPS else None
    if order is None:
        if rough < MAX_TAPS and problem.window not in (None, "kaiser"):
            raise InputError(
                f'window = "{spec.keys.window}" does not meet the mask at any order up to the limit of '
                f'{MAX_TAPS - 1}.\nUse window = "kaiser", or lower attenuation_db.'
            )
        if rough < MAX_TAPS / 2:
            raise InputError(
                "the mask asks more of an FIR filter than double precision can design.\n"
                "Lower attenuation_db, or raise ripple_db."
            )
        raise InputError(
            f"the mask needs an FIR filter of order {max(rough, MAX_TAPS)} or so, and the limit is "
            f"{MAX_TAPS - 1}.\nWiden the gap between passband and stopband, or use a recursive family."
        )
    # An odd order has a zero at half the sample rate, so it serves only where that is in a stopband.
    odd = problem.response in ("lowpass", "bandpass")
    if odd and _fit(problem, order - 1).error <= 1:
        order = required(_lowest(problem, order - 3, 1, order - 1))
    # A window's error does not fall steadily with the order, so look on past those that miss.
    while problem.window and (
        lower := [
            n for n in range(order - 1, 0, -1)[:8] if (odd or n % 2 == 0) and _fit(problem, n).error <= 1
        ]
    ):
        order = lower[-1]
    return order


def _design(spec: FilterSpec, family: str, taps: Floats, mask: Mask | None = None) -> Design:
    order = taps.size - 1
    summary = title(family, spec.keys, order)
    return Design((from_taps(taps * spec.gain),), spec.sample_rate, summary, spec.gain, mask, family, order)


def fit_fir(spec: FilterSpec, mask: Mask, family: str, order: int) -> Design:
    return _design(spec, family, _fit(_problem(spec, mask, family), order).taps, mask)


def window_of(keys: Keys, default: str = "hamming") -> str | tuple[str, float]:
    """Left out, it is Kaiser's for `attenuation_db` if that is given, and `default` if not."""
    name = keys.window or ("kaiser" if keys.attenuation_db else default)
    return (name, signal.kaiser_beta(required(keys.attenuation_db))) if name == "kaiser" else name


def fir_by_order(spec: FilterSpec) -> Design:
    keys, order = spec.keys, required(spec.order)
    if spec.family == "equiripple":
        return _design(spec, "equiripple", _equiripple_by_order(spec, order))
    window = window_of(keys)
    taps = dsp.windowed_fir(
        order, response_of(keys), edges(keys.cutoff), window=window, scale=keys.normalize, fs=spec.sample_rate
    )
    return _design(spec, "window", taps)


def _equiripple_by_order(spec: FilterSpec, order: int) -> Floats:
    """Transitions centred on the cutoffs: as wide as asked, or as narrow as the dB figures allow."""
    keys, cutoff = spec.keys, np.array(edges(spec.keys.cutoff))
    widest = min(2 * cutoff[0], spec.sample_rate - 2 * cutoff[-1], *np.diff(cutoff))
    towards_stopband = np.array([1, -1][: cutoff.size]) * (
        1 if keys.response in ("lowpass", "bandstop") else -1
    )

    def problem(width: float) -> _Problem:
        shift = towards_stopband * width / 2
        bands = split_bands(keys, tuple(cutoff - shift), tuple(cutoff + shift))
        return _problem(spec, Mask(*bands, keys.ripple_db or 1, keys.attenuation_db or 1), "equiripple")

    if keys.transition is None:
        if _fit(problem(0.999 * widest), order).error > 1:
            raise InputError(
                f"order = {order} cannot reach ripple_db and attenuation_db about this cutoff.\n"
                "Raise order, or give transition instead of the two figures."
            )
        narrow, wide = 0.0, min(0.999 * widest, 32 * spec.sample_rate / order)
        while wide - narrow > 1e-3 * wide:
            middle = (narrow + wide) / 2
            narrow, wide = (narrow, middle) if _fit(problem(middle), order).error <= 1 else (middle, wide)
        return _fit(problem(wide), order).taps
    if keys.transition >= widest:
        raise InputError(
            f"transition ({keys.transition:g} Hz) leaves no room for a band beside cutoff.\n"
            f"Make transition less than {widest:g} Hz."
        )
    asked = problem(keys.transition)
    if not (keys.ripple_db and keys.attenuation_db):
        alike = (band._replace(level=float(band.level > 0), tolerance=1.0) for band in asked.bands)
        asked = replace(asked, bands=tuple(alike))
    return _fit(asked, order).taps
