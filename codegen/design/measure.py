"""Measurements that work on a design's subfilters, and so need no roots of a long FIR filter or a comb."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import dsp
from ..dsp.arguments import Complexes, Floats
from ..dsp.curve import decibels, extremes, frequency_grid, level_crossings, lowest
from .model import Design, Mask, Taps
from .response import order, poles, response, system
from .subfilters import unstuffed

MASK_ALLOWANCE_DB = 0.01


@dataclass(frozen=True)
class Margins:
    """In dB, by how much a response clears each limit of its mask; negative where it misses."""

    passband_db: float
    stopband_db: float
    peak_db: float

    @property
    def met(self) -> bool:
        return min(self.passband_db, self.stopband_db, self.peak_db) >= -MASK_ALLOWANCE_DB


def design_grid(design: Design) -> Floats:
    found = poles(design)
    each = 2 * max(8, min(64, 16384 // (found.size + 1))) + 1
    return frequency_grid(found, max(1024, 16 * order(design)) + 1, each)


def _highest(design: Design, w: Floats) -> float:
    return float(extremes(partial(response, design), w, 1)[1].max())


def _lowest(design: Design, w: Floats) -> float:
    return float(extremes(partial(response, design), w, -1, 0.0)[1].min())


def band_grid(design: Design, band: tuple[float, float]) -> Floats:
    """The part of the grid within a band in Hz, with its edges."""
    low, high = radians([band], design.sample_rate)[0]
    return np.union1d(np.clip(design_grid(design), low, high), np.linspace(low, high, 65))


def gain_range(design: Design) -> tuple[float, float]:
    w = design_grid(design)
    return _lowest(design, w), _highest(design, w)


def peak_gain(design: Design) -> float:
    return _highest(design, design_grid(design))


def in_bands(w: Floats, bands: Iterable[tuple[float, float]], sample_rate: float) -> NDArray[np.bool_]:
    found = np.zeros(w.shape, bool)
    for low, high in radians(bands, sample_rate):
        found |= (w >= low) & (w <= high)
    return found


def radians(bands: Iterable[tuple[float, float]], sample_rate: float) -> list[tuple[float, float]]:
    scale = math.tau / sample_rate
    return [(low * scale, min(high * scale, math.pi)) for low, high in bands]


def mask_limits_db(design: Design, mask: Mask, w: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest gain that a mask allows at `w`, before its allowance."""
    gain_db, rate = decibels(design.gain), design.sample_rate
    low = np.where(in_bands(w, mask.passbands, rate), gain_db - mask.ripple_db, -np.inf)
    return low, np.where(in_bands(w, mask.stopbands, rate), gain_db - mask.attenuation_db, gain_db)


def clearances_db(h: Complexes, limits_db: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """The mask check: how far a response is above its lower limits, and below its upper ones."""
    gain_db = np.clip(np.nan_to_num(decibels(h), nan=np.inf), -6000, 6000)
    return gain_db - limits_db[0], limits_db[1] - gain_db


def margins(design: Design, mask: Mask) -> Margins:
    def least(side: int, limited: Mask, grids: Iterable[Floats]) -> float:
        def clearance(w: Floats) -> Floats:
            return clearances_db(response(design, w), mask_limits_db(design, limited, w))[side].round(11)

        return min(lowest(clearance, w, zooms=12) for w in grids)

    return Margins(
        least(0, mask, (band_grid(design, band) for band in mask.passbands)),
        least(1, mask, (band_grid(design, band) for band in mask.stopbands)),
        least(1, replace(mask, stopbands=()), [design_grid(design)]),
    )


def crossings(design: Design, gain: float) -> Floats:
    """The frequencies in Hz at which |H| passes through `gain`."""
    found = level_crossings(partial(response, design), design_grid(design), gain)
    return found * (design.sample_rate / math.tau)


def group_delay(design: Design, w: Floats) -> Floats:
    """In samples. H(z^L) delays by L times what H does at L w."""
    total = np.zeros_like(w)
    for subfilter in design.subfilters:
        if isinstance(subfilter, Taps):
            taps, stretch = unstuffed(subfilter)
            total += stretch * dsp.group_delay(np.array(taps), stretch * w, math.tau)
        else:
            plain = system(replace(subfilter, stretch=1))
            total += subfilter.stretch * dsp.group_delay(plain, subfilter.stretch * w, math.tau)
    return total
