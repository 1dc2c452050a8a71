"""Signs that a table means something else than it seems to. Each is a question for the user."""

import math
import re

import numpy as np

from ...errors import InputError
from ..numbers import quoted
from .layout import Factors, gains, is_linear_phase
from .listing import FileKeys, Floats, Listing, is_unity, stated_rates, words
from .remarks import (
    remark_on_form,
    remark_on_half,
    remark_on_order,
    remarked_gains,
    speaks_of_cascades,
)
from .scales import is_near_unity
from .sections import pole_radius
from .selection import Selection

_FREQUENCY_WORDS = {"f", "fc", "fs", "hz", "khz", "freq", "frequency", "cutoff", "corner", "rate"}


def check_one_reading(
    listing: Listing, chosen: Selection, factors: Factors, keys: FileKeys, peak: float
) -> None:
    """`peak` is the table's largest gain, or 1 if a constant beside it is to settle that."""
    _check_remarks(listing, chosen, factors, keys, peak)
    if keys.array:
        return
    _check_letters(listing, chosen, factors)
    if factors.a.shape[1] == 1:
        _check_taps(listing, chosen)
        _check_words(chosen, factors)
    else:
        _check_sections(listing, chosen, factors)


def _check_taps(listing: Listing, chosen: Selection) -> None:
    values = chosen.first.values.ravel()
    if chosen.first.kernel or chosen.second or len(values) < 2 or is_linear_phase(values):
        return
    if counts := _leading_counts(values):
        raise InputError(
            f"it begins with {' and '.join(map(str, counts))}, which may belong to the taps, "
            "or give an order or the number of taps.\n"
            'Set array = "taps" if every value is a tap. If not, keep only the coefficients.'
        )
    if remark := remark_on_form(listing.text, is_fir=True):
        raise InputError(
            f"it says {quoted(remark)}, so its values may not be the taps of one filter in their order.\n"
            'Set array = "taps" if they are. If not, export the impulse response.'
        )


def _leading_counts(values: Floats) -> list[int]:
    """The lengths or orders of one or two lists, if the first values could be those of the rest."""
    for lists in (1, 2):
        counts, rest = values[:lists], values[lists:]
        are_counts = np.all(counts >= 1) and not np.any(counts % 1) and counts.sum() > 1
        differs = np.any(rest % 1) or (len(rest) > 4 and is_linear_phase(rest))
        if are_counts and differs and 0 <= len(rest) - counts.sum() <= lists:
            return [int(count) for count in counts]
    return []


def _check_words(chosen: Selection, factors: Factors) -> None:
    """Integers with no sign and an odd gain may be signed taps in another code."""
    values, bits = chosen.first.values.ravel(), factors.fraction_bits
    is_signed = values.min() < 0 and not re.match("uint|unsigned", chosen.first.c_type)
    if bits is None or is_signed or values.min() < -(2**31) or values.max() >= 2**32:
        return
    plain = np.ldexp(values, -bits)
    if 0.25 < _peak(plain) < 1.5:
        return
    width = next(width for width in (8, 16, 32) if max(values.max() + 1, -2 * values.min()) <= 2**width)
    values = values % 2**width
    codes = [
        ("two's complement", np.ldexp(values - (values >= 2 ** (width - 1)) * 2.0**width, -bits)),
        ("offset binary", np.ldexp(values - 2 ** (width - 1), -bits)),
    ]
    if width == 32:
        codes += [("the bits of floats", values.astype("u4").view("f4").astype(float))]
    for word in ("<i2", ">i2") if width == 8 and len(values) % 2 == 0 else ():
        codes += [("pairs of bytes", values.astype("u1").view(word) / 2.0**bits)]
    for code, taps in codes:
        if taps.min() < 0 and not np.array_equal(taps, plain) and is_near_unity(_peak(taps)):
            raise InputError(
                f"its integers may be plain, or {code}, which gives a gain near 1.\n"
                'Set array = "taps" if they are plain. If not, write them as signed numbers.'
            )


def _peak(taps: Floats) -> float:
    return float(gains(taps[None], np.ones((1, 1))).max())


def _check_sections(listing: Listing, chosen: Selection, factors: Factors) -> None:
    if remark := remark_on_form(listing.text, is_fir=False):
        raise InputError(
            f"it says {quoted(remark)}, so its values may not be those of a digital cascade or b and a.\n"
            f"If they are, set array = {chosen.key}. If not, export second-order sections."
        )
    is_short = chosen.second and chosen.first.values.size < chosen.second.values.size
    if is_short and re.search(r"descending powers of z(?!\W{0,3}-1)", listing.text, re.I):
        raise InputError(
            "it has descending powers of z and a short numerator, which means a delay.\n"
            "Put zeros in front of the numerator until both lists are equally long."
        )
    rows = len(factors.b)
    sign = "a sample rate" if len(stated_rates(listing)) == rows else ""
    sign = "a name" if len(re.findall(r"(?i)\b(?:name|label)\W? ?[:=]", listing.text)) == rows else sign
    for one in chosen.left_over:
        if one.values.size == rows and np.ptp(one.values) and _FREQUENCY_WORDS & set(words(one.name)):
            sign = quoted(one.name)
    if sign and rows > 1 and not speaks_of_cascades(listing.text):
        raise InputError(
            f"it has {sign} for each row, so the rows may be one cascade or filters to choose from.\n"
            f"For a cascade set array = {chosen.key}. If not, keep only the row that you want."
        )


def _check_letters(listing: Listing, chosen: Selection, factors: Factors) -> None:
    """Some tools call the numerator a and the denominator b. Then it is b that begins with 1."""
    b, a = factors.b, factors.a
    is_lettered = (chosen.first.columns and not chosen.first.name) or listing.origin == "C array"
    if not is_lettered or min(b.shape[1], a.shape[1]) < 2 or max(b.shape[1], a.shape[1]) > 65:
        return
    if (
        np.all(b[:, 0] == 1)
        and not any(is_unity(a0, np.hstack([b, a])) for a0 in a[:, 0])
        and pole_radius(b) < 0.9999
    ):
        swapped = (
            f'set array = "{chosen.second.name}, {chosen.first.name}"'
            if chosen.second
            else "swap the letters"
        )
        raise InputError(
            "its b begins with 1 and its a does not, so either may be the numerator.\n"
            f"If it is b, set array = {chosen.key}. If it is a, {swapped}."
        )


def _check_remarks(
    listing: Listing, chosen: Selection, factors: Factors, keys: FileKeys, peak: float
) -> None:
    """A comment is no part of the filter, but it can show that there is a second reading."""
    if not keys.has_gain_db and not chosen.gain and not is_near_unity(peak) and not listing.includes_gain:
        for value in filter(None, remarked_gains(listing.text)):
            level = 20 * math.log10(abs(value))
            if is_near_unity(peak * abs(value)) or (is_near_unity(peak / abs(value)) and peak > 16):
                raise InputError(
                    f"its text speaks of a factor of {value:.10g}, and its peak gain is "
                    f"{peak:.4g}.\nSet gain_db: {math.copysign(level, 1 - peak):.8g} to apply it, "
                    "or 0 to leave it out."
                )
    taps = factors.b[0]
    if (
        factors.a.shape[1] > 1
        or keys.array
        or chosen.first.kernel
        or np.allclose(taps, taps[::-1], 1e-6, 1e-12)
    ):
        return
    if remark := remark_on_order(listing.text):
        raise InputError(
            f"it says {quoted(remark)}, so its first tap may be for the newest sample or for the oldest.\n"
            'Set array = "taps" for the first reading, or "taps reversed" for the second, as in CMSIS-DSP.'
        )
    ends_at_peak = abs(taps).max() in (abs(taps[0]), abs(taps[-1]))
    if (remark := remark_on_half(listing.text)) and ends_at_peak and not is_linear_phase(factors.b):
        raise InputError(
            f"it says {quoted(remark)}, so it may hold all the taps or half of them.\n"
            'Set array = "taps" if it '
            f'holds all. If it holds the first half, set "taps mirrored to {2 * len(taps) - 1}", '
            f"or to {2 * len(taps)}."
        )
