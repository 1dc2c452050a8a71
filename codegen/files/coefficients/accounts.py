"""Every format ends here: a reading stands only if each other number in the file is accounted for.

A number is accounted for if the file's own code uses it, if it is the rate, a count that agrees, the scale
that was used or a gain that is applied, or if its name is that of something that changes no coefficient.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ..numbers import quoted
from .layout import Factors, gains, is_linear_phase
from .listing import RATE_NAME, SECTION_WORDS, Array, FileKeys, Listing, is_gain_name, role, words
from .remarks import speaks_of_filters
from .scales import is_near_unity
from .second_readings import check_one_reading
from .selection import Selection

# What a filter was designed from, what it runs in, and what labels it.
_HARMLESS = re.compile(
    r"""f|fs|fc|fn|fp|ts|dt|t|w[cnps]?|r[ps]|a[ps]|bw|q|hz|khz|ms|us|nyq\w*|\w*freq\w*|\w*cutoff|cut
      | corner|cent(er|re)|\w*pass(?<!bypass)|pass\w*|\w*stop\w*|[ps]b\w*|\w*band\w*|low\w*|high\w*|edges?
      | ripple|att\w*|beta|win\w*|slope|\w*rate|period|baud|clock|clk|decim\w*|interp\w*|\w*sampl\w*|delay
      | latency|pi|block\w*|buf\w*|frames?|fft|nfft|states?|hist\w*|ch|chan\w*|pins?|adc|dac|max\w*|min
      | align\w*|\w*bits?|width|word\w*|precision|resolution|bytes?|duration|seed|points|debug|included|once
      | ver|version|rev|revision|date|year|time\w*|id|index|idx|pos|head|no|nr|number|run|test|\w*type|stable
      | transition|design\w*|schema|format|use""",
    re.X,
)
_TAP_COUNT = re.compile(r"(n|num)?(taps?|order|ord)|(n|num)coef\w*|bl")
_SIZE = {
    "n",
    "m",
    "l",
    "len",
    "length",
    "size",
    "count",
    "num",
    "rows",
    "cols",
    "columns",
    "nsec",
    "nz",
    "np",
}
_SWITCHES = {"enable", "enabled", "active", "on"}


def check_is_a_filter(chosen: Selection, listing: Listing, keys: FileKeys) -> None:
    """A file of nothing but one list is taps. Among other things, a list must show that it is a filter."""
    table = chosen.first
    if (
        not listing.has_more
        or chosen.second
        or chosen.code
        or table.columns
        or keys != FileKeys(has_gain_db=keys.has_gain_db)
    ):
        return
    is_shaped = table.values.size > 4 and np.ptp(table.values) > 0 and is_linear_phase(table.values)
    is_shaped |= (
        table.values.ndim == 2 and table.values.shape[1] == 6 and bool(np.all(table.values[:, 3] == 1))
    )
    is_named = role(table.name)[0] == "b" or bool({"h", *SECTION_WORDS} & set(words(table.name)))
    named = f"{table.name} as " if table.name else ""
    if not (is_shaped or is_named or speaks_of_filters(f"{table.name}\n{listing.text}")):
        raise InputError(
            f"nothing in it says that {quoted(table.name) if table.name else 'its list'} is a filter.\n"
            f'If it is the taps of an FIR filter, set array = "{named}taps".'
        )


def check_followed(chosen: Selection, listing: Listing, keys: FileKeys) -> list[str]:
    if not listing.unfollowed or (chosen.code and keys.array):
        return []
    if keys.array or (
        not chosen.code and not chosen.second and (keys.feedback_sign or keys.post_shift is not None)
    ):
        return ["its code was not followed"]
    names = ", ".join(chosen.names)
    mend = f'If {names} is the whole filter, set array = "{names}"'
    if chosen.second:
        mend = f'If {chosen.first.name} is the numerator and the code adds no gain, set array = "{names}"'
        mend += ", and feedback_sign if the code adds the feedback"
    elif not chosen.code:
        mend += f'. If its first tap is for the oldest sample, set array = "{names} reversed"'
    raise InputError(f"its code decides what its numbers mean, but {listing.unfollowed}.\n{mend}.")


def account(listing: Listing, chosen: Selection, factors: Factors, keys: FileKeys) -> tuple[float, list[str]]:
    """The gain that remains to be applied, and notes for the reading."""
    if listing.unread:
        raise InputError(
            f"{listing.unread[0]}\nCorrect it, or make it a comment if it is no part of the filter."
        )
    scales, notes = [], []
    for one in chosen.left_over:
        name, value = set(words(one.name.rpartition(".")[2])), _value(one)
        is_count = _is_count(one, chosen, factors, keys)
        if one.is_used or re.fullmatch(RATE_NAME, one.name.rpartition(".")[2], re.I):
            continue
        if is_gain_name(one.name):
            scales += [one] * (not _is_scale_in_use(one, factors, keys))
        elif name & _SWITCHES and not one.problem and not one.values.all():
            raise InputError(f"{quoted(one.name)} switches something off. Remove what is off from the file.")
        elif name & _SWITCHES or not (one.problem or one.values.any()) or is_count:
            continue
        elif not (name == {"filter"} or any(map(_HARMLESS.fullmatch, name))) and not _is_scale_in_use(
            one, factors, keys
        ):
            if keys.array is None:
                stated = "" if value is None else f" = {value:.10g}"
                raise InputError(
                    f"it also holds {quoted(one.name)}{stated}, which may or may not be part of the filter.\n"
                    f"If it is, work it into the coefficients. "
                    f"If not, remove it, or set array = {chosen.key}."
                )
            notes.append(f"{quoted(one.name)} is not used")
    peak = float(gains(factors.b, factors.a).max()) * abs(factors.gain)
    if not chosen.code:
        check_one_reading(listing, chosen, factors, keys, 1.0 if scales else peak)
    gain, more = _gain(scales, factors, peak, keys)
    return gain, [*notes[:3], *more]


def _value(one: Array) -> float | None:
    return float(one.values.real.item()) if one.values.size == 1 and not one.problem else None


def _is_scale_in_use(one: Array, factors: Factors, keys: FileKeys) -> bool:
    """Whether a constant only states the binary point of the integers, as a shift or as a factor."""
    value, bits = _value(one), factors.fraction_bits
    if bits is None or value is None:
        return False
    is_shift = bool({"shift", "postshift"} & set(words(one.name)))
    if is_shift and (keys.post_shift is not None or keys.fraction_bits is not None):
        return True
    return value in (bits, 2**bits, 2**bits - 1, 2.0**-bits) or (is_shift and value + bits in (15, 31))


def _is_count(one: Array, chosen: Selection, factors: Factors, keys: FileKeys) -> bool:
    """Whether a number is a count. One that contradicts the table is an error."""
    name, value = set(words(one.name.rpartition(".")[2])), _value(one)
    of_sections = any(re.fullmatch(r"(n|num)?(stages|sections|biquads)", word) for word in name)
    of_taps = any(map(_TAP_COUNT.fullmatch, name)) or bool(name & _SIZE and "coef" in one.name.lower())
    if is_gain_name(one.name) or name & {"bits", "width", "frac", "q"}:
        return False
    if (
        value is None
        or not value.is_integer()
        or not (of_sections or of_taps or name & (_SIZE | SECTION_WORDS))
    ):
        return False
    if name & {"max", "per", "block", "buffer", "state"} or not chosen.is_alone or chosen.code:
        return True
    rows, size = factors.b.shape
    filtering = np.count_nonzero(np.hstack([factors.b[:, 1:], factors.a[:, 1:]]).any(axis=1))
    if factors.a.shape[1] == 1:
        is_half = value in (2 * size - 2, 2 * size - 1, 2 * size) and not is_linear_phase(factors.b)
        is_wrong = (of_taps or is_half) and not of_sections and value not in (size - 1, size, size + 1)
        if is_wrong and keys.array is None:
            raise InputError(
                f"it says that {one.name} is {value:g}, but holds {size} taps.\nCorrect one of them. "
                f'If it holds the first half of the taps, set array = "taps mirrored to {value:g}".'
                if is_half
                else f"it says that {one.name} is {value:g}, but holds {size} taps. Correct one of them."
            )
    elif of_sections and size <= 3 and value not in (rows, filtering):
        raise InputError(f"it defines {value:g} sections, but its values make {rows}. Correct one of them.")
    return True


def _gain(scales: Sequence[Array], factors: Factors, peak: float, keys: FileKeys) -> tuple[float, list[str]]:
    """A constant named like a gain may multiply, divide or be in the coefficients already.

    It is applied only where the table alone has an odd gain, and with it has a gain near 1.
    """
    scales = [one for one in scales if one.problem or not _is_idle(one, factors)]
    if not scales or keys.has_gain_db:
        return 1.0, [f"its constant {one.name} is not applied (see gain_db)" for one in scales[:3]]
    names = " and ".join(quoted(one.name) for one in scales[:4])
    product = float(math.prod(np.prod(one.values.real) for one in scales))
    if (
        any(one.problem or not np.isfinite(one.values).all() for one in scales)
        or not 0 < abs(product) < np.inf
    ):
        raise InputError(f"{names} may be a gain, but has no usable value. Remove it, and set gain_db.")
    parts = {word for one in scales for word in words(one.name)}
    is_factor = not parts & {"db", "shift", "div", "divisor", "divider"}
    if is_factor and is_near_unity(peak * abs(product)) and not is_near_unity(peak):
        return product, [f"times {names}"]
    level = 20 * math.log10(abs(product))
    level = product if "db" in parts else -product * 20 * math.log10(2) if "shift" in parts else level
    ways = (
        f"{level:.8g} to apply it"
        if parts & {"db", "shift"}
        else f"{level:.8g} to multiply by it, {-level:.8g} to divide by it"
    )
    if product < -1 and not parts & {"db", "shift"}:
        ways = f"{product:.8g} if it is in dB, {ways}"
    raise InputError(
        f"{names} ({product:.10g}) may be a gain that is still to be applied, or one that the coefficients "
        f"include. Without it the peak gain is {peak:.4g}.\nSet gain_db: {ways}, or 0 to leave it out."
    )


def _is_idle(one: Array, factors: Factors) -> bool:
    """Whether a gain changes nothing, or is the height in dB of a peak or shelf that the filter has."""
    parts = set(words(one.name))
    if "db" in parts and (value := _value(one)):
        levels = 20 * np.log10(gains(factors.b, factors.a))
        return bool(np.ptp(levels) < 60 and min(abs(levels.max() - value), abs(levels.min() - value)) < 0.1)
    return bool(np.all(one.values == (0 if parts & {"db", "shift"} else 1)))
