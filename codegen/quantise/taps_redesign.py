"""Other real taps that meet the same mask: at other lengths, and with as many zero taps as it allows."""

from collections.abc import Iterator

import numpy as np

from ..analysis.goal import Goal
from ..analysis.response import Floats
from ..design.fir import fit_fir
from ..design.model import Subfilter, Taps
from ..spec.keys import MAX_TAPS
from ..spec.model import FilterSpec
from .taps import MINIMAX_UNKNOWNS, TapSearch, centred
from .taps_fit import Fit, make_fit, minimax, symmetry

_ROOM = 0.995
"""Real taps whose misfit is greater leave none for rounding."""
_THINNING_WORK = 420
"""Unknowns, summed over the linear programmes of one length."""


def product_taps(subfilters: tuple[Subfilter, ...]) -> Floats:
    """The impulse response of Taps in series, exactly symmetric if each of them is."""
    taps, sign = np.ones(1), 1
    for subfilter in subfilters:
        assert isinstance(subfilter, Taps)
        taps, sign = np.convolve(taps, subfilter.taps), sign * symmetry(np.array(subfilter.taps))
    return (taps + sign * taps[::-1]) / 2 if sign else taps


def _thinned(fit: Fit, taps: Floats, bits: int) -> Iterator[TapSearch]:
    """Sets the smallest taps to zero and redesigns the rest, while the mask holds. The ends stay."""
    batch = 1
    for _ in range(_THINNING_WORK // max(len(fit.free), 40)):
        inner = fit.free[fit.free > 0]
        if len(inner) <= batch:
            return
        thinner = fit.without(inner[np.argsort(np.abs(taps[inner]), kind="stable")[:batch]])
        found = minimax(thinner, taps, _ROOM)
        if found is not None:
            fit, taps, batch = thinner, found, min(2 * batch, max(len(inner) // 4, 1))
            yield TapSearch(fit, taps, bits)
        elif batch == 1:
            return
        else:
            batch //= 2


def _length_is_open(spec: FilterSpec) -> bool:
    return spec.way == "mask" and spec.order is None


def near_designs(spec: FilterSpec, goal: Goal, bits: int, thin: bool) -> list[TapSearch]:
    """The design itself, and then those of about its length. Only an equiripple design is made anew."""
    taps = product_taps(goal.design.subfilters)
    fit = make_fit(goal, taps)
    if spec.way != "mask" or goal.design.family != "equiripple" or len(fit.free) > MINIMAX_UNKNOWNS:
        # A part of a series may touch its mask, and then has no room for rounding until it is centred.
        return [TapSearch(fit, centred(fit, taps) if goal.masks and goal.design.parts else taps, bits)]
    found = [TapSearch(fit, centred(fit, taps), bits)]
    for more in (-2, -1, 1, 2, 3) if _length_is_open(spec) and len(taps) > 3 else ():
        fit = make_fit(goal, taps, len(taps) + more)
        if (other := minimax(fit, taps, _ROOM)) is not None:
            found.append(TapSearch(fit, other, bits))
    return found + [
        thinner for search in found if thin for thinner in _thinned(search.fit, search.taps, bits)
    ]


def longer_designs(
    spec: FilterSpec, goal: Goal, bits: int, growths: tuple[float, ...]
) -> Iterator[TapSearch]:
    """Designs of the same family that are longer by each of `growths`, and so leave room for coarser taps."""
    design = goal.design
    if not (_length_is_open(spec) and design.mask and design.family and design.prototype_order):
        return
    for pairs in sorted({int(np.ceil(growth * design.prototype_order / 2)) for growth in growths}):
        if (order := design.prototype_order + 2 * pairs) < MAX_TAPS:
            taps = product_taps(fit_fir(spec, design.mask, design.family, order).subfilters)
            fit = make_fit(goal, taps)
            yield TapSearch(fit, centred(fit, taps) if design.family == "equiripple" else taps, bits)
