"""The limits that a spec sets, as numbers, and the check of a response against them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..design import response as textbook
from ..design.measure import MASK_ALLOWANCE_DB, clearances_db, in_bands, mask_limits_db, radians
from ..design.model import Design, Mask, Roots, Taps, Transfer
from ..design.verbatim import is_product, own_factors, too_fine
from ..dsp.curve import decibels, frequency_grid, lowest
from ..spec.options import Options
from .response import Complexes, Floats, degree, poles, response

# Nearer than this to 0 or to the gain, a DC gain is taken as meant to be exact.
_EXACT_DC = 1e-6
_UNDER_ONE_LSB = 0.999
_CLEAR_OF_POLE = 1e-4


@dataclass(frozen=True)
class Goal:
    design: Design
    options: Options

    @cached_property
    def unkept(self) -> float | None:
        """With `tolerance_db = 0`, a coefficient that is no integer of the format times a power of two."""
        options = self.options
        if options.tolerance_db or self.design.mask:
            return None
        return too_fine(own_factors(self.design), options.coefficient_bits or options.sample_bits)

    @property
    def verbatim(self) -> bool:
        """Whether the user's own numbers are to be kept exactly, and can be."""
        return not (self.options.tolerance_db or self.design.mask) and self.unkept is None

    @property
    def noise_lsb(self) -> float:
        """The rms error that `snr_db` allows."""
        return float(self.options.full_scale * np.sqrt(0.5 * 10 ** (-self.options.snr_db / 10)))

    @cached_property
    def settle_lsb(self) -> float:
        """The limit of promise 4. A whole number that errs by less than one comes back exactly."""
        options = self.options
        narrow = (options.input_bits or options.sample_bits) < options.sample_bits
        if options.dc == "exact" and narrow and not options.output_format and self.dc_gain in (1, -1):
            return _UNDER_ONE_LSB
        return self._usual_settle_lsb

    @property
    def _usual_settle_lsb(self) -> float:
        return max(2 * self.noise_lsb, 1.0)

    @property
    def error_bound_lsb(self) -> float:
        """A bound on the error that is not under this says nothing useful. Rounding alone errs by half."""
        return max(self.options.full_scale / 16, 1.0)

    @cached_property
    def marginal(self) -> bool:
        """Whether the design has a pole on the unit circle."""
        return bool(np.abs(textbook.poles(self.design)).max(initial=0) > 1 - 16 * np.finfo(float).eps)

    @cached_property
    def dc_gain(self) -> float | None:
        """The gain at DC that promise 4 holds a constant to; None if that of the quantised filter will do."""
        gain, mask = self.design.gain, self.design.mask
        with np.errstate(all="ignore"):
            dc = float(textbook.response(self.design, np.zeros(1))[0].real)
        if self.options.dc == "free" or self.marginal:
            if abs(abs(dc) - gain) <= _EXACT_DC * gain:
                return float(np.sign(dc)) * gain
            return 0.0 if abs(dc) <= _EXACT_DC * self.peak / 10 else None
        if mask is not None:
            return gain if mask.passes_dc else 0.0
        # Printed coefficients miss a round gain by a hair. It is restored where promise 4 cannot tell.
        limit = self._usual_settle_lsb / self.options.largest_lsb
        hair = min(max(limit / 100, 1e-9), _EXACT_DC) * min(self.peak, 1.0)
        return next((whole for whole in (0.0, 1.0, -1.0, gain, -gain) if abs(dc - whole) <= hair), dc)

    @cached_property
    def passes_dc(self) -> bool:
        """Whether there is a gain at DC to keep, and it is large enough to scale the whole filter by."""
        return is_passed(self.dc_gain or 0.0, self.design.gain, self.peak)

    @cached_property
    def peak(self) -> float:
        """max |H|; or, beside a pole on the unit circle where that is endless, the median."""
        if self.marginal:
            return float(np.median(np.abs(textbook.response(self.design, np.linspace(0.01, 3.13, 500)))))
        return float(np.abs(textbook.response(self.design, self.grid(self.design, 4))).max())

    def asks_the_same_as(self, other: "Goal") -> bool:
        """For two goals of one spec, which differ in `dc` alone."""
        mine, theirs = ((goal.design.subfilters, goal.dc_gain, goal.settle_lsb) for goal in (self, other))
        return mine == theirs

    def dc_error_lsb(self, transfer: Transfer) -> float:
        """How far the largest constant input comes out from where the design puts it."""
        if self.dc_gain is None:
            return 0.0
        return abs(float(response(transfer, np.zeros(1))[0].real) - self.dc_gain) * self.options.largest_lsb

    @cached_property
    def _teeth(self) -> int:
        """A comb repeats itself, so one half of one tooth shows all of it."""
        subfilters = [
            subfilter
            for subfilter in self.design.subfilters
            if not isinstance(subfilter, Roots) or subfilter.zeros or subfilter.poles or subfilter.delay
        ]
        return (
            math.gcd(*(1 if isinstance(subfilter, Taps) else subfilter.stretch for subfilter in subfilters))
            or 1
        )

    def grid(self, design: Design, density: int = 1, more_roots: Complexes | None = None) -> Floats:
        """Frequencies that catch every feature of `design`, and the edges of the mask."""
        roots = [np.asarray(textbook.poles(design), complex)]
        roots += [textbook.roots_in_z(b.zeros, b.stretch) for b in design.subfilters if isinstance(b, Roots)]
        roots += [] if more_roots is None else [more_roots]
        even = density * (48 + 6 * textbook.order(design) // self._teeth)
        grid = frequency_grid(np.unique(np.concatenate(roots)), even, 24 * density + 1, np.pi / self._teeth)
        edges = radians(self._bands(True) + self._bands(False), self.design.sample_rate)
        return np.union1d(grid[self._finite(grid)], np.ravel(edges))

    def _finite(self, w: Floats) -> NDArray[np.bool_]:
        """Which of `w` are clear of any pole on the unit circle, beside which no tolerance can hold."""
        if not self.marginal:
            return np.ones(w.shape, bool)
        distances = np.abs(np.exp(1j * w)[:, None] - textbook.poles(self.design)).min(axis=1)
        clear: NDArray[np.bool_] = distances > _CLEAR_OF_POLE
        return clear

    def _bands(self, passing: bool) -> list[tuple[float, float]]:
        return [band for mask in self.masks for band in (mask.passbands if passing else mask.stopbands)]

    def inside(self, w: Floats, passing: bool) -> NDArray[np.bool_]:
        """Which of `w` lie in a passband, or in a stopband."""
        return in_bands(w, self._bands(passing), self.design.sample_rate)

    def mask_limits_db(self, w: Floats) -> tuple[Floats, Floats]:
        assert self.design.mask is not None
        return mask_limits_db(self.design, self.design.mask, w)

    def tolerance(self, w: Floats) -> tuple[Complexes, Floats]:
        """The design's response at `w`, and how far from it the quantised one may lie."""
        ideal = textbook.response(self.design, w)
        relative = 10 ** (self.options.tolerance_db / 20) - 1
        return ideal, relative * np.abs(ideal) + 10 ** (-self.options.floor_db / 20) * self.peak

    @cached_property
    def _parts(self) -> list["Goal"]:
        return [Goal(part, self.options) for part in self.design.parts]

    @cached_property
    def masks(self) -> list[Mask]:
        """The design's own, or those of the parts of a series."""
        own = [self.design.mask] if self.design.mask else []
        return own + [mask for part in self._parts for mask in part.masks]

    def limits_db(self, w: Floats) -> tuple[Floats, Floats]:
        """The lowest and highest gain that promise 1 allows. Those of the parts of a series multiply."""
        if self.design.mask is not None:
            low, high = self.mask_limits_db(w)
            return low - MASK_ALLOWANCE_DB, high + MASK_ALLOWANCE_DB
        if self._parts:
            low, high = np.sum([part.limits_db(w) for part in self._parts], axis=0)
            gain_db = decibels(self.design.gain)
            return low + gain_db, high + gain_db
        ideal, allowed = self.tolerance(w)
        floor = np.where(np.abs(ideal) > allowed, decibels(np.abs(ideal) - allowed), -np.inf)
        return floor, decibels(np.abs(ideal) + allowed)

    def margins_db(self, transfer: Transfer, w: Floats) -> Floats:
        """Room to spare at each of `w`, negative where promise 1 fails. A mask's allowance is included."""
        h, margins = response(transfer, w), np.full(w.shape, 99.0)
        if self.design.mask is None:
            ideal, allowed = self.tolerance(w)
            margins = np.minimum(decibels(allowed) - decibels(h - ideal), margins)
        if self.masks:
            margins = np.minimum(margins, np.minimum(*clearances_db(h, self.limits_db(w))))
        return np.where(self._finite(w), np.nan_to_num(margins, nan=-999.0, neginf=-999.0), 99.0)

    def fine_grid(self, transfer: Transfer) -> Floats:
        even = np.linspace(0, np.pi / self._teeth, 1024 + 16 * degree(transfer) // self._teeth)
        grid = self.grid(self.design, 3, poles(transfer))
        return grid if self.marginal else np.union1d(grid, even)

    def margin_db(self, transfer: Transfer) -> float:
        """The least room to spare at any frequency. Numbers that are to be kept leave none."""
        if self.verbatim:
            return 0.0 if is_product(transfer, own_factors(self.design)) else -999.0
        return lowest(lambda w: self.margins_db(transfer, w), self.fine_grid(transfer))

    def band_extremes_db(self, transfer: Transfer, passing: bool) -> tuple[float, float]:
        """The lowest and highest gain over the passbands, or the stopbands."""
        grid = self.fine_grid(transfer)

        def extreme(sign: int) -> float:
            def signed(w: Floats) -> Floats:
                return np.where(
                    self.inside(w, passing), sign * decibels(response(transfer, w)).clip(-6000), 1e9
                )

            return sign * lowest(signed, grid)

        return extreme(1), extreme(-1)


def is_passed(dc_gain: float, gain: float, peak: float) -> bool:
    """Whether a filter counts as passing DC: it is at most 12 dB under the spec's gain, or under its peak."""
    return abs(dc_gain) >= min(gain, peak) / 4 and dc_gain != 0
