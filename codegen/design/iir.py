"""The classic recursive families, and any analogue transfer function."""

from dataclasses import replace
from typing import Literal, cast

import numpy as np

from .. import dsp
from ..dsp.arguments import cutoffs
from ..dsp.iir import from_prototype
from ..dsp.orders import prototype_edges
from ..errors import InputError
from ..spec.model import FilterSpec, edges, required
from ..spec.rules import highest_order
from .bands import inner_edges, response_of, shape, title
from .exact_dc import Prototype, exact_prototype, is_off_at_dc
from .measure import margins, peak_gain
from .model import Design, Mask
from .response import order as degree
from .response import response
from .stability import check_stable, pole_radius
from .subfilters import from_zpk, merged, scaled

_ORDERS_FOR_ALIASING = 6
"""How far past the analogue order to look for one that outweighs the aliasing."""


def _method(spec: FilterSpec) -> Literal["bilinear", "impulse"]:
    return "impulse" if spec.method == "impulse" else "bilinear"


def iir_by_order(spec: FilterSpec, family: str, order: int) -> Design:
    keys = spec.keys
    if family == "linkwitz_riley":
        zeros, poles, gain = dsp.prototype("butterworth", order // 2)
        return _from_prototype(spec, family, (zeros, poles.repeat(2), gain**2), edges(keys.cutoff))
    lowpass = dsp.prototype(
        cast(dsp.Family, family), order, ripple_db=keys.ripple_db, attenuation_db=keys.attenuation_db
    )
    return _from_prototype(spec, family, lowpass, edges(keys.cutoff))


def iir_by_q(spec: FilterSpec) -> Design:
    """The second-order section of audio equalisers: its gain at `cutoff` is q."""
    keys, cutoff = spec.keys, edges(spec.keys.cutoff)
    poles = np.roots([1, 1 / required(keys.q), 1]).astype(complex)
    design = _from_prototype(spec, "butterworth", (poles[:0], poles, 1.0), cutoff)
    summary = f"{shape(keys)} at {cutoff[0]:g} Hz with a q of {keys.q:g}, order 2"
    return replace(design, summary=summary, family=None, prototype_order=None)


def _from_prototype(spec: FilterSpec, family: str, lowpass: dsp.Zpk, cutoff: tuple[float, ...]) -> Design:
    order, kind = lowpass[1].size, response_of(spec.keys)
    band = cutoffs(kind, cutoff, spec.sample_rate)
    zpk = from_prototype(lowpass, kind, band, _method(spec), True, spec.sample_rate)
    # Without the factor T the whole response is sample_rate times larger, and a mask moves up with it.
    gain = spec.gain * (1 if spec.keys.impulse_scaled else spec.sample_rate)
    summary = title(family, spec.keys, order * len(cutoff)) + (
        ", by impulse invariance" if spec.method == "impulse" else ""
    )
    subfilters = scaled([from_zpk(*zpk)], gain)
    design = Design(subfilters, spec.sample_rate, summary, gain, family=family, prototype_order=order)
    if pole_radius(design) >= 1:
        raise InputError(
            f"order = {order} puts a pole nearer to the unit circle than double precision can tell.\n"
            "Lower order, or raise attenuation_db, or widen the band."
        )
    return design


def _estimate(spec: FilterSpec, mask: Mask, family: str, order: int | None) -> dsp.OrderEstimate:
    return dsp.estimate_order(
        cast(dsp.Family, family),
        inner_edges(mask.passbands, spec.sample_rate),
        inner_edges(mask.stopbands, spec.sample_rate),
        ripple_db=mask.ripple_db,
        attenuation_db=mask.attenuation_db,
        match="stopband" if spec.keys.match == "stopband" else "passband",
        order=order,
        method=_method(spec),
        fs=spec.sample_rate,
    )


def _exact_prototype(spec: FilterSpec, mask: Mask, family: str, order: int) -> Prototype | None:
    """None where the textbook's will do."""
    if spec.options.dc == "exact" and is_off_at_dc(family, order, mask):
        return exact_prototype(cast(dsp.Family, family), order, mask, spec.keys.match == "stopband")
    return None


def lowest_iir_order(spec: FilterSpec, mask: Mask, family: str) -> int:
    estimate, limit = _estimate(spec, mask, family, None), highest_order(family, spec.keys.response)
    order = estimate.order
    if order <= limit and (exact := _exact_prototype(spec, mask, family, order)):
        # A prototype of the unrounded order has just the mask's transition band.
        low, high = prototype_edges(
            cast(dsp.Family, family), estimate.real_order, mask.ripple_db, mask.attenuation_db
        )
        order += exact.stop_edge / exact.pass_edge > high / low
    if order > limit:
        sharper = "" if family == "elliptic" else ', or use family = "elliptic"'
        raise InputError(
            f"the mask needs order {order} in the {family} family, and the limit is {limit}.\n"
            f"Widen the gap between passband and stopband, or lower attenuation_db{sharper}."
        )
    if spec.method != "impulse":
        return order
    for trial in range(order, min(order + _ORDERS_FOR_ALIASING, limit) + 1):
        if _despite_aliasing(spec, mask, family, trial):
            return trial
    raise InputError(
        f'with method = "impulse", aliasing keeps the {family} family from meeting the mask.\n'
        'Raise sample_rate, or use method = "bilinear".'
    )


def textbook_iir(spec: FilterSpec, mask: Mask, family: str, order: int) -> Design:
    cutoff = _estimate(spec, mask, family, order).cutoff
    if exact := _exact_prototype(spec, mask, family, order):
        lowpass = exact.zpk
    else:
        lowpass = dsp.prototype(
            cast(dsp.Family, family), order, ripple_db=mask.ripple_db, attenuation_db=mask.attenuation_db
        )
    return replace(_from_prototype(spec, family, lowpass, cutoff), mask=mask)


def fit_iir(spec: FilterSpec, mask: Mask, family: str, order: int) -> Design:
    corrected = _despite_aliasing(spec, mask, family, order) if spec.method == "impulse" else None
    return corrected or textbook_iir(spec, mask, family, order)


def _despite_aliasing(spec: FilterSpec, mask: Mask, family: str, order: int) -> Design | None:
    """An impulse-invariant design that meets the mask: over-designed as need be, with its top levelled."""
    for ripple_share, extra_db in ((1.0, 0.0), (0.9, 1.0), (0.7, 3.0), (0.4, 8.0)):
        harder = replace(
            mask, ripple_db=mask.ripple_db * ripple_share, attenuation_db=mask.attenuation_db + extra_db
        )
        try:
            design = textbook_iir(spec, harder, family, order)
        except InputError:
            return None
        at_dc = spec.options.dc == "exact" and mask.passes_dc
        top = float(response(design, 0.0).real) if at_dc else peak_gain(design)
        design = replace(design, subfilters=scaled(design.subfilters, design.gain / top), mask=mask)
        if margins(design, mask).met:
            return design
    return None


def design_analog(spec: FilterSpec) -> Design:
    keys, given = spec.keys, required(spec.keys.analog)
    try:
        with np.errstate(over="raise"):
            if spec.method == "impulse":
                zpk = dsp.impulse_invariant((given.b, given.a), spec.sample_rate, scale=keys.impulse_scaled)
            else:
                zpk = dsp.bilinear((given.b, given.a), spec.sample_rate, match=keys.prewarp)
    except (FloatingPointError, OverflowError):
        raise InputError(
            "analog has a root or a gain that overflows double precision at this sample_rate.\n"
            "Check the exponents in b, a and sample_rate."
        ) from None
    except InputError as error:
        raise InputError(f'analog, with method = "{_method(spec)}": {error}') from None
    design = Design(scaled(merged([from_zpk(*zpk)]), spec.gain), spec.sample_rate, "", spec.gain)
    check_stable(design, spec, "analog")
    how = "impulse invariance" if spec.method == "impulse" else "the bilinear map"
    exact = f", exact at {keys.prewarp:g} Hz" if keys.prewarp else ""
    return replace(design, summary=f"analogue filter by {how}{exact}, order {degree(design)}")
