"""What `fixpole design` says about a filter."""

import math
from dataclasses import dataclass

import numpy as np

from .. import dsp
from ..dsp.arguments import Complexes
from ..spec.keys import MAX_FACTORED_ORDER
from .measure import Margins, band_grid, crossings, design_grid, gain_range, group_delay, margins
from .model import Design, Taps
from .response import fir_taps, order, poles, response, zeros
from .stability import pole_radius
from .subfilters import unstuffed

_FLAT = 1e-8


@dataclass(frozen=True)
class Properties:
    order: int
    poles: Complexes
    zeros: Complexes | None
    """None for an FIR part that is too long to factor."""
    max_pole_radius: float
    dc_gain: float
    peak_gain: float
    half_power_hz: tuple[float, ...]
    group_delay: tuple[float, float]
    """The least and the most, in samples, over `delay_bands`."""
    delay_bands: tuple[tuple[float, float], ...]
    """In Hz; empty for everywhere that the gain is above half power."""
    linear_phase_type: int | None
    phase: dsp.PhaseClass | None
    bounded_real: bool
    allpass: bool
    margins: Margins | None

    @property
    def stable(self) -> bool:
        return self.max_pole_radius < 1


def properties(design: Design, band: tuple[float, float] | None = None) -> Properties:
    """The delay is measured over `band`, or else the mask's passbands, or else down to half power."""
    radius = pole_radius(design)
    least, peak = gain_range(design)
    peak = peak if radius < 1 else math.inf
    bands = (band,) if band else design.mask.passbands if design.mask else ()
    if bands:
        w = np.concatenate([band_grid(design, each) for each in bands])
    else:
        w = design_grid(design)
        gains = abs(response(design, w))
        w = w[gains >= gains.max() / math.sqrt(2)] if radius < 1 else w
    delays, taps = group_delay(design, w), fir_taps(design)
    longest = max(
        (len(unstuffed(subfilter)[0]) for subfilter in design.subfilters if isinstance(subfilter, Taps)),
        default=0,
    )
    found = zeros(design) if longest <= MAX_FACTORED_ORDER + 1 else None
    dc_gain = complex(response(design, 0.0))
    return Properties(
        order=order(design),
        poles=poles(design),
        zeros=found,
        max_pole_radius=radius,
        dc_gain=dc_gain.real if np.isfinite(dc_gain) else math.inf,
        peak_gain=peak,
        half_power_hz=tuple(crossings(design, peak / math.sqrt(2)).tolist()) if radius < 1 else (),
        group_delay=(float(delays.min()), float(delays.max())),
        delay_bands=bands,
        linear_phase_type=None if taps is None else dsp.linear_phase_type(taps),
        phase=None if found is None else dsp.phase_class((found, [], 1.0)),
        bounded_real=peak <= 1 + _FLAT,
        allpass=least >= 1 - _FLAT and peak <= 1 + _FLAT,
        margins=margins(design, design.mask) if design.mask else None,
    )
