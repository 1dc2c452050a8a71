"""The filters that have a closed form, each named by its `response`."""

import math
from dataclasses import replace

from .. import dsp
from ..errors import InputError
from ..spec.keys import MAX_DERIVED_ORDER
from ..spec.model import FilterSpec, edges, required
from .fir import window_of
from .model import Design, Subfilter
from .numbers import design_ratios
from .response import order
from .stability import check_stable
from .subfilters import from_taps, from_zpk, merged, scaled

_TITLES = {
    "peaking": "peaking section",
    "average": "two-point average",
    "difference": "first difference",
    "one_pole": "one-pole filter",
    "first_order_lowpass": "first-order low-pass",
    "first_order_highpass": "first-order high-pass",
    "dc_blocker": "DC blocker",
    "allpass": "all-pass",
    "hilbert": "Hilbert transformer",
    "power_symmetric": "power-symmetric low-pass",
}


def design_simple(spec: FilterSpec) -> Design:
    keys, name = spec.keys, required(spec.keys.response)
    if keys.a is not None:
        design = design_ratios(spec, "a", [(keys.a[::-1], keys.a)], spec.sample_rate)
    else:
        subfilters = _nonrecursive(spec) or merged([from_zpk(*_recursive(spec))])
        design = Design(scaled(subfilters, spec.gain), spec.sample_rate, "", spec.gain)
        check_stable(design, spec, f'response = "{name}"')
    if order(design) > MAX_DERIVED_ORDER:
        raise InputError(
            f"length and stages give order {order(design)}, past the limit of {MAX_DERIVED_ORDER}.\n"
            "Lower one of them."
        )
    summary = _TITLES.get(name, name.replace("_", " "))
    if keys.length:
        summary += f" of {keys.length}"
    for frequency in edges(keys.center or keys.cutoff):
        summary += f" at {frequency:g} Hz"
    if keys.stages > 1:
        summary += f", {keys.stages} stages"
    return replace(design, summary=f"{summary}, order {order(design)}")


def _nonrecursive(spec: FilterSpec) -> tuple[Subfilter, ...]:
    keys, fs = spec.keys, spec.sample_rate
    match keys.response:
        case "moving_average":
            # Each average is a subfilter of its own, which can then be a running sum.
            lengths = [required(keys.length), 2][: 1 + keys.half_ends] * keys.stages
            return tuple(from_taps(dsp.moving_average(length)) for length in lengths)
        case "average":
            taps = dsp.moving_average(2, sections=keys.stages)
        case "difference":
            taps = dsp.difference(keys.stages)
        case "hilbert":
            taps = dsp.hilbert(required(keys.order), window=window_of(keys))
        case "differentiator":
            cutoff = edges(keys.cutoff)[0] if keys.cutoff else None
            # The ideal taps fall only as 1/n, so a window that ends at 0 leaves the least ripple.
            window = window_of(keys, "hann")
            taps = dsp.differentiator(required(keys.order), cutoff=cutoff, window=window, fs=fs)
        case "power_symmetric" if keys.family != "elliptic":
            taps = dsp.power_symmetric_fir(required(keys.order), edges(keys.stopband)[0], fs)
        case _:
            return ()
    return (from_taps(taps),)


def _recursive(spec: FilterSpec) -> dsp.Zpk:
    keys, fs = spec.keys, spec.sample_rate
    (frequency,) = edges(keys.center or keys.cutoff or keys.stopband or 0.0)
    match keys.response:
        case "notch" | "resonator":
            bandwidth = keys.bandwidth or frequency / required(keys.q)
            if bandwidth >= fs / 2:
                raise InputError(
                    f"q = {keys.q:g} gives a bandwidth of {bandwidth:g} Hz, which is not below half the "
                    f"sample rate ({fs / 2:g} Hz).\nRaise q."
                )
            return (dsp.notch if keys.response == "notch" else dsp.resonator)(frequency, bandwidth, fs)
        case "peaking":
            return dsp.peaking(frequency, required(keys.boost_db), q=keys.q, bandwidth=keys.bandwidth, fs=fs)
        case "low_shelf" | "high_shelf":
            return dsp.shelf(
                "low" if keys.response == "low_shelf" else "high",
                frequency,
                required(keys.boost_db),
                order=keys.order or 2,
                q=keys.q or math.sqrt(0.5),
                fs=fs,
            )
        case "one_pole":
            return dsp.smoother(frequency, fs) if keys.pole is None else dsp.one_pole(keys.pole)
        case "dc_blocker" if keys.pole is not None:
            return dsp.to_zpk(([1.0], [keys.pole], (1 + keys.pole) / 2))
        case "dc_blocker" | "first_order_highpass":
            return dsp.first_order("highpass", frequency, sections=keys.stages, fs=fs)
        case "first_order_lowpass":
            return dsp.first_order("lowpass", frequency, sections=keys.stages, fs=fs)
        case _:
            return dsp.power_symmetric_iir(required(keys.order), frequency, fs)
