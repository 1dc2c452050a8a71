"""How far a signal or an error can grow along a path, at any fixed settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft
from scipy.ndimage import maximum_filter1d

from ...analysis.reference import memory, reference
from ...analysis.response import Floats, response
from ...analysis.stages import staged_dc_gain
from ...analysis.tuned import section_factor
from ...design import response as textbook
from ...design.model import Design, RateStage, Transfer
from ...design.tuned import TunedSection
from ...quantise.setter_choice import spread_settings
from .elements import ControllerElement, Element, FixedElement, TunedElement, frequencies

_GRID = np.union1d(np.geomspace(1e-6, math.pi, 400), np.linspace(0, math.pi, 200))
_LONGEST, _LONGEST_SEARCHED = 1 << 22, 1 << 18
# The largest gains are sought among some of the settings, so this is kept in hand.
_UNSEEN, _UNSEARCHED = 1.05, 1.25
_USUAL_RATE_GAIN = 2.5


class Gains(NamedTuple):
    """Each is the most at any fixed setting."""

    peak: float = 1.0
    energy: float = 1.0
    """Of the power of white noise."""
    l1: float = 1.0
    """Of any signal."""
    dc: float = 1.0


@dataclass(frozen=True, eq=False)
class GainProfile:
    l1: float
    dc: float
    order: int
    envelope: Floats | None
    """The most gain at each frequency; or None, if gains at one frequency do not multiply through it."""
    transfers: tuple[Transfer, ...] = ()
    """At some of its settings, with its corners."""


def _l1(transfer: Transfer, up: int = 1) -> float:
    """Of the worst phase."""
    impulse = np.abs(reference(transfer, np.eye(1, up * (min(memory(transfer, 12), _LONGEST) // up + 1))[0]))
    return float(impulse.reshape(-1, up).sum(axis=0).max())


def _transfers(section: TunedSection, element: Element) -> tuple[Transfer, ...]:
    values = spread_settings(element.settings, 24)
    rows = {role: np.atleast_1d(each.at(values)) for role, each in section.coefficients.items()}
    each = ({role: float(row[k]) for role, row in rows.items()} for k in range(max(map(len, rows.values()))))
    return tuple(dict.fromkeys(((section_factor(own, section.trapezoidal),),) for own in each))


@lru_cache(maxsize=256)
def gain_profile(element: Element, stages: tuple[RateStage, ...] = ()) -> GainProfile:
    """A fixed element is taken as its `stages`, once it has them."""
    if isinstance(element, FixedElement):
        design = element.design
        if design.change and not stages:
            return GainProfile(_USUAL_RATE_GAIN * element.part.goal.peak, element.part.goal.peak, 0, None)
        stages = stages or (RateStage(1, 1, textbook.transfer(design), ""),)
        l1, dc = math.prod(_l1(each.transfer, each.up) for each in stages), abs(staged_dc_gain(stages))
        if design.change:
            return GainProfile(l1, dc, 0, None)
        w = np.union1d(_GRID, element.part.goal.grid(design))[None]
        gains, transfers = np.abs(response(stages[0].transfer, w)), tuple(each.transfer for each in stages)
    else:
        values = spread_settings(element.settings, 400)
        w = frequencies([element], values)
        w = np.hstack([w, np.broadcast_to(_GRID, (len(w), len(_GRID)))])
        gains = np.abs(element.ideal(values, w))
        dc = float(np.abs(element.ideal(values, 0 * w[:, :1])).max())
        if isinstance(element, ControllerElement):  # An integrator counts by what one sample adds.
            direct, share, scale = (
                float(np.abs(each.at(values)).max()) for each in element.coefficients.values()
            )
            own = element.memory
            inner = (
                _l1(textbook.transfer(own))
                if isinstance(own, Design)
                else max(map(_l1, _transfers(own, element)))
                if own
                else 0
            )
            l1 = (direct + share + scale * inner) * _UNSEEN
            return GainProfile(l1, l1 if element.integrates else dc, 0, None)
        assert isinstance(element, TunedElement)
        transfers = _transfers(element.section, element)
        l1 = max(map(_l1, transfers)) * (_UNSEEN if element.order else 1)
    envelope = np.zeros(len(_GRID))
    np.maximum.at(envelope, np.searchsorted(_GRID, w.ravel()).clip(0, len(_GRID) - 1), gains.ravel())
    return GainProfile(
        l1, dc, element.order, None if element.limits else maximum_filter1d(envelope, 3), transfers
    )


def joint_gains(profiles: Sequence[GainProfile]) -> Gains:
    """Of elements in a row. A filter of order n has an l1 norm of at most 2 n + 1 times its peak."""
    envelopes = [each.envelope for each in profiles if each.envelope is not None]
    l1, dc = (math.prod(getattr(each, key) for each in profiles) for key in ("l1", "dc"))
    if not profiles or len(envelopes) < len(profiles):
        peak = math.prod(
            each.l1 if each.envelope is None else float(each.envelope.max()) for each in profiles
        )
        return Gains(peak, peak**2, l1, dc)
    envelope = np.prod(envelopes, axis=0)
    peak, energy = (
        float(envelope.max()),
        float(np.sum((envelope[1:] ** 2 + envelope[:-1] ** 2) * np.diff(_GRID)) / math.tau),
    )
    return Gains(peak, energy, min(l1, (2 * sum(each.order for each in profiles) + 1) * peak * _UNSEEN), dc)


@lru_cache(maxsize=64)
def _searched_l1(profiles: tuple[GainProfile, ...]) -> float:
    """The bound of `joint_gains` can be ten times the truth. This is the most that a search finds, by
    changing one element's settings at a time, with room for those that it does not try."""
    bound = joint_gains(profiles)
    if len(profiles) < 2 or any(each.envelope is None for each in profiles):
        return bound.l1
    length = 1 << max(memory(transfer, 12) for each in profiles for transfer in each.transfers).bit_length()
    if length > _LONGEST_SEARCHED:
        return bound.l1
    w = np.linspace(0, math.pi, length // 2 + 1)
    choices = [
        np.array([response(transfer, w) for transfer in each.transfers], np.complex64) for each in profiles
    ]
    chosen, most = [each[np.abs(each).max(axis=1).argmax()] for each in choices], 0.0
    for position in [*range(len(profiles))] * 2:
        others = np.prod(chosen[:position] + chosen[position + 1 :], axis=0)
        sums = np.abs(irfft(choices[position] * others)).sum(axis=1)
        chosen[position], most = choices[position][sums.argmax()], float(sums.max())
    # Resonances that meet exactly are in the envelopes' peak, which a square wave passes by 4 / pi.
    return min(bound.l1, max(most, 1.5 * bound.peak) * _UNSEARCHED)


def reach_after(
    elements: Sequence[Element], profiles: Sequence[GainProfile], x: float, searched: bool = False
) -> float:
    """The most that the last of these gives, for an input of size `x`."""
    start = 0
    for position, element in enumerate(elements, 1):
        if element.limits:
            size = math.inf if element.integrates else x * joint_gains(profiles[start:position]).l1
            start, x = position, float(np.abs(np.clip([-size, size], *element.limits)).max())
    return x * (_searched_l1(tuple(profiles[start:])) if searched else joint_gains(profiles[start:]).l1)
