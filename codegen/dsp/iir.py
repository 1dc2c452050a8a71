"""The classic route to a digital IIR filter: prototype, transformation, discretisation."""

from typing import get_args

from numpy.typing import ArrayLike

from ..errors import InputError
from .arguments import Floats, Response, choice, cutoffs, radians
from .discretize import Discretization, bilinear, impulse_invariant, prewarp
from .forms import Zpk
from .prototypes import Family, analog_transform, prototype


def iir_filter(
    family: Family,
    order: int,
    response: Response,
    cutoff: ArrayLike,
    *,
    ripple_db: float | None = None,
    attenuation_db: float | None = None,
    method: Discretization = "bilinear",
    scale: bool = True,
    fs: float = 2.0,
) -> Zpk:
    """A digital filter whose prototype's edge lands on `cutoff`, which `estimate_order` finds for a mask.

    "bilinear" pre-warps each edge. "impulse" maps the edges linearly, and scales by T if `scale`.
    """
    choice("method", method, get_args(Discretization))
    edges = cutoffs(response, cutoff, fs)
    lowpass = prototype(family, order, ripple_db=ripple_db, attenuation_db=attenuation_db)
    return from_prototype(lowpass, response, edges, method, scale, fs)


def from_prototype(
    lowpass: Zpk, response: Response, edges: Floats, method: Discretization, scale: bool, fs: float
) -> Zpk:
    """The digital filter on whose `edges` the 1 rad/s of an analogue low-pass lands."""
    # T cancels, so work at T = 1, where the analogue gain of a high order stays in range.
    if method == "bilinear":
        return bilinear(analog_transform(lowpass, response, prewarp(edges / fs, 1.0)), 1.0)
    if response in ("highpass", "bandstop"):
        raise InputError(
            f"Impulse invariance would alias a {response}, which passes high frequencies. "
            "Use the bilinear method, or transform a digital low-pass."
        )
    if lowpass[0].size == lowpass[1].size:
        raise InputError(
            f"Impulse invariance would alias this family at an even order ({lowpass[1].size}), where its "
            "stopband never falls away. Use an odd order, or the bilinear method."
        )
    zeros, poles, gain = impulse_invariant(
        analog_transform(lowpass, response, radians("cutoff", edges, fs)), 1.0
    )
    return zeros, poles, gain if scale else gain * fs
