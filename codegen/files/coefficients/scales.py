"""Where the binary point of a file's integers is. A stated place counts only if the gain bears it out."""

import math
import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .exports import matlab_field
from .listing import Array, FileKeys, Floats, Listing, is_gain_name, is_scaled, whole_settings

# Less than an octave wide, so that no two scales fit.
_NEAR_UNITY = (0.72, 1.42)
_BAND = re.compile(r"(\d{1,9}(?:\.\d+)?) Hz - (\d{1,9}(?:\.\d+)?) Hz[\s*/%]{1,40}gain = (\d{1,9}(?:\.\d+)?)")


class Scale(NamedTuple):
    fraction_bits: int | None = None
    note: str = ""


def is_near_unity(gain: float) -> bool:
    return _NEAR_UNITY[0] <= gain <= _NEAR_UNITY[1]


def check_unscaled(keys: FileKeys) -> None:
    for key, value in (("fraction_bits", keys.fraction_bits), ("post_shift", keys.post_shift)):
        if value:
            raise InputError(f"{key} = {value} is for integers, but the file holds fractions. Remove {key}.")


def unity_scale(b: Floats, a: Floats, keys: FileKeys) -> Scale:
    """Where a0 is in the file it gives the scale. The keys may agree with it, but not overrule it."""
    if not a[:, 0].all():
        raise InputError("a denominator begins with 0, where a0 belongs. Check the order of the columns.")
    if not is_scaled(np.hstack([b, a]), keys):
        check_unscaled(keys)
        return Scale()
    a0 = a[0, 0]
    if keys.fraction_bits is not None and abs(a0 - 2.0**keys.fraction_bits) > 1:
        raise InputError(
            f"fraction_bits = {keys.fraction_bits}, but the file's a0 is {a0:.0f}, which sets the scale. "
            "Remove fraction_bits."
        )
    if keys.post_shift is not None:
        raise InputError(
            f"post_shift is for CMSIS-DSP tables, but this one has a0 = {a0:.0f}. Remove post_shift."
        )
    return Scale() if a0 == 1 else Scale(round(math.log2(abs(a0))), f"integers with a0 = {a0:.0f} as 1")


def scaled_taps(taps: Array, listing: Listing, keys: FileKeys, rate: float | None) -> tuple[Floats, Scale]:
    values = taps.values.ravel()
    if not is_scaled(values, keys):
        check_unscaled(keys)
        return values, Scale()
    bits = taps.fraction_bits if keys.fraction_bits is None else keys.fraction_bits
    if bits is None:
        bits = _borne_out(_stated_bits(taps, listing), _gain(values, listing.text, rate))
    return np.ldexp(values, -bits), Scale(bits, f"integers times 2^{bits}")


def _stated_bits(taps: Array, listing: Listing) -> list[int]:
    text, constants = listing.text, whole_settings(listing)
    if match := re.match(r"[su]\d+,(-?\d{1,2})\b", matlab_field(text, "Numerator")):
        return [int(match[1])]
    if match := re.search(r"fixed point precision:\s*(\d{1,2}) bits", text, re.I):
        return [int(match[1]), int(match[1]) - 1]  # TFilter has counted the sign bit both ways
    named = {bits for name, bits in constants.items() if re.search(r"frac\w*bits", name, re.I)}
    typed = re.findall(r"q(7|15|31)(?![0-9])", f"{taps.c_type} {taps.name}", re.I)
    commented = set(re.findall(r"(?<![A-Za-z])Q(?:\d{1,2}\.)?(\d{1,2})\b", text))
    scales = {value for name, value in constants.items() if is_gain_name(name)}
    shifts = {value.bit_length() - 1 if value > 64 and value.bit_count() == 1 else value for value in scales}
    stated = named or {int(bits) for bits in commented or typed} or shifts
    return list(stated) if len(stated) == 1 and max(stated) <= 64 else []


def _gain(taps: Floats, text: str, rate: float | None) -> float:
    """The gain in the passband that a TFilter comment states, over the gain it states; else the peak gain."""
    magnitude = abs(np.fft.rfft(taps, 16 * max(len(taps), 256)))
    for low, high, gain in _BAND.findall(text) if rate else []:
        frequencies = np.linspace(0, (rate or 0) / 2, len(magnitude))
        band = magnitude[(frequencies >= float(low)) & (frequencies <= float(high))]
        if float(gain) and band.size and band.max() > magnitude.max() / 2:  # or else the comment is stale
            return float(band.max() + band.min()) / 2 / float(gain)
    return float(magnitude.max())


def _borne_out(stated: list[int], gain: float) -> int:
    for bits in stated:
        if is_near_unity(math.ldexp(gain, -bits)):
            return bits
    if not 0 < gain < 2.0**70:
        raise InputError("its values are far too large for coefficients. Export them again.")
    best = max(round(math.log2(gain)), 0)
    cause = "the scale of its integer taps is open."
    if stated:
        cause = f"it states {stated[0]} fraction bits, which give a gain of {gain / 2.0 ** stated[0]:.3g}."
    raise InputError(
        f"{cause}\nSet fraction_bits, so that 2^fraction_bits stands for 1. "
        f"With fraction_bits = {best} the gain in the passband is {math.ldexp(gain, -best):.3g}."
    )
