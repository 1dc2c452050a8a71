"""What the chosen arrays are: taps, polynomials or sections."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ... import dsp
from ...errors import InputError
from .exports import matlab_field
from .listing import SECTION_WORDS, Array, FileKeys, Floats, Listing, is_scaled, is_unity, role, words
from .roots import from_roots
from .scales import scaled_taps, unity_scale
from .sections import (
    WITH_A0,
    WITHOUT_A0,
    has_a0,
    has_padding,
    is_stable,
    negated,
    read_sections,
    six_columns,
    stable_signs,
)
from .selection import Selection

MAX_FACTORS = 512
MAX_ORDER = 4096

_FIR_WORDS = {"taps", "tap", "fir", "h", "impulse", "kernel"}


@dataclass(frozen=True)
class Factors:
    """H is the product over the rows of b/a, with standard signs. a0 need not be 1."""

    b: Floats
    a: Floats
    notes: list[str]
    fraction_bits: int | None = None
    gain: float = 1.0


def read_factors(chosen: Selection, listing: Listing, keys: FileKeys, rate: float | None) -> Factors:
    first, second = chosen.first, chosen.second
    if second and role(first.name)[0] == "zeros":
        return Factors(*from_roots(first, second, chosen.gain, listing), ["from zeros and poles"])
    if second:
        return _ratio(first.values, second.values, keys)
    if first.values.squeeze().ndim > 2:
        raise InputError(f"the array has the shape {first.values.shape}. Give a list or a table.")
    table = replace(first, values=np.atleast_2d(first.values.squeeze()))
    if not table.values.any():
        raise InputError("its coefficients are all zeros. Export them again, with more digits.")
    is_fir = chosen.as_taps or listing.is_fir or table.kernel == "fir"
    found = None if is_fir else _arrangement(table, listing, keys)
    if found is None:
        taps, scale = scaled_taps(table, listing, keys, rate)
        taps, notes = _in_order(taps, chosen)
        return Factors(taps[None], np.ones((1, 1)), [scale.note, *notes], scale.fraction_bits)
    if not found.columns:
        b, a = found.values
        return (
            _ratio(b, a, keys) if a.any() else read_factors(Selection(Array("taps", b)), listing, keys, rate)
        )
    _check_count(len(found.values))
    return Factors(*read_sections(found, listing, keys))


def _in_order(taps: Floats, chosen: Selection) -> tuple[Floats, list[str]]:
    notes = []
    if chosen.is_reversed or chosen.first.kernel == "fir":
        taps, notes = (
            taps[::-1],
            ["stored last first" + ", as CMSIS-DSP takes them" * (not chosen.is_reversed)],
        )
    if length := chosen.mirrored_to:
        if length not in (2 * len(taps) - 1, 2 * len(taps)):
            raise InputError(
                f"array asks for {length} taps, but these mirror to {2 * len(taps) - 1} or {2 * len(taps)}."
            )
        taps, notes = np.concatenate([taps, taps[length - len(taps) - 1 :: -1]]), [*notes, "mirrored"]
    return taps, notes


def _check_count(factors: int) -> None:
    if factors > MAX_FACTORS:
        raise InputError(f"it has {factors} sections, over the limit of {MAX_FACTORS}. Is it the right file?")


def _ratio(b: Floats, a: Floats, keys: FileKeys) -> Factors:
    """Numerator and denominator apart: two lists, or two tables with a row for each section."""
    b, a = np.atleast_2d(b.squeeze()), np.atleast_2d(a.squeeze())
    if b.ndim > 2 or a.ndim > 2 or len(b) != len(a):
        raise InputError(
            f"the numerator has the shape {b.shape} and the denominator {a.shape}. Make them agree."
        )
    _check_count(len(b))
    if a.shape[1] > MAX_ORDER + 1:
        raise InputError(
            f"the denominator is over the limit of {MAX_ORDER + 1} values. Is it the right array?"
        )
    both = np.hstack([b, a])
    if a.shape[1] == b.shape[1] - 1 and not all(is_unity(a0, both) for a0 in a[:, 0]):
        labels = (*(f"b{n}" for n in range(b.shape[1])), *(f"a{n}" for n in range(1, b.shape[1])))
        if keys.feedback_sign is None:
            raise InputError(
                "the denominator is one short and does not begin with 1, so it seems to lack a0.\n"
                'If it does, set feedback_sign to "standard" (a1, a2) or "negated" (-a1, -a2). '
                "If not, add a 0 at its end."
            )
        return Factors(*read_sections(Array("", both, labels), Listing("", ()), keys))
    scale = unity_scale(b, a, keys)
    sign = keys.feedback_sign or "standard"
    return Factors(
        b, negated(a) if sign == "negated" else a, [scale.note, f"feedback signs {sign}"], scale.fraction_bits
    )


def _arrangement(table: Array, listing: Listing, keys: FileKeys) -> Array | None:
    """Sections as rows with labelled columns, or b and a as two rows with no labels, or None for taps."""
    values, name = table.values, set(words(table.name))
    rows, width = values.shape
    if table.columns and width == len(table.columns):
        return table
    if rows == 1:
        return _list_arrangement(table, listing, keys)
    if width == 2 and rows > 3 and values[0, 0] in (0, 1) and np.all(np.diff(values[:, 0]) == 1):
        raise InputError("its first column counts the rows. Remove it, or head the columns n and taps.")
    if width == 7 and np.all(np.diff(values[:, 0]) == 1) and has_a0(values[:, 1:]):
        return replace(table, values=values[:, 1:], columns=WITH_A0)
    if width == 2 and (is_unity(values[0, 1], values) or not values[:, 1].any()):
        return Array("", values.T)
    if rows == 2 and is_unity(values[1, 0], values) and not _are_two_sections(table, listing, keys):
        return Array("", values)
    if width in (5, 6) and not (_FIR_WORDS & name and is_linear_phase(values)):
        return replace(table, columns=WITHOUT_A0 if width == 5 else six_columns(values, listing, keys))
    if rows == 6 and has_a0(values.T):
        return replace(table, values=values.T, columns=WITH_A0)
    if is_linear_phase(values) and width > 2:
        return None
    raise InputError(
        f"it is a table of {rows} rows and {width} columns, which is neither sections of 5 or 6 values, nor "
        'b and a with a0 = 1.\nLabel the rows or columns b and a, or set array = "taps" if it is one list.'
    )


def _are_two_sections(table: Array, listing: Listing, keys: FileKeys) -> bool:
    """Two rows whose second begins with 1 can also be b and a, of order 4 or 5."""
    values = table.values
    width = values.shape[1]
    if width not in (5, 6) or "ba" in words(table.name):
        return False
    if _says_sections(table, listing, keys) or (width == 6 and (has_a0(values) or has_padding(values))):
        return True
    as_sections = bool(stable_signs(values[:, 3:] / values[1, 0])) if width == 5 else is_stable(values[:, 3:])
    if as_sections and is_stable(values[1:]):
        raise InputError(
            "its two rows may be two sections, or b and a.\n"
            "Set feedback_sign if they are sections; if not, begin the rows with the labels b and a."
        )
    return as_sections


def _says_sections(table: Array, listing: Listing, keys: FileKeys) -> bool:
    told = keys.post_shift is not None or keys.feedback_sign or listing.feedback_sign
    return bool(told or SECTION_WORDS & set(words(table.name)) or table.columns or table.kernel)


def is_linear_phase(values: Floats) -> bool:
    if values.size == 5 and values.flat[2] == 1:  # so is an all-pass section: a2, a1, 1, a1, a2
        return False
    taps = values.ravel() / abs(values).max()
    return bool(np.count_nonzero(taps) > 1) and dsp.linear_phase_type(taps, 1e-6) is not None


def _list_arrangement(table: Array, listing: Listing, keys: FileKeys) -> Array | None:
    """One list is an FIR filter's taps, or sections laid end to end."""
    values, name = table.values[0], set(words(table.name))
    text_says_sections = re.search(r"biquad|\bsos\b|post_?shift|stages|sections", listing.text, re.I)
    if role(table.name)[0] == "b" and matlab_field(listing.text, "Denominator Length"):
        raise InputError(
            "it holds a numerator, but not the denominator that its comment states. Export it again."
        )
    named_sections = SECTION_WORDS & name
    if not named_sections and (_FIR_WORDS & name or role(table.name)[0] == "b" or is_linear_phase(values)):
        return None
    columns = _columns_of_list(table, listing, keys)
    if _says_sections(table, listing, keys) or text_says_sections:
        if columns is None:
            raise InputError(
                f"its {len(values)} values do not make whole sections of 5 or 6.\n"
                'Check that none is missing, or set array = "taps" if they are an FIR filter.'
            )
    elif columns is None or (columns == WITHOUT_A0 and not _could_be_sections(values, keys)):
        return None
    elif columns == WITHOUT_A0 or (len(values) == 6 and not has_a0(table.values)):
        scale = (
            ", and post_shift or fraction_bits" if is_scaled(values) and keys.fraction_bits is None else ""
        )
        raise InputError(
            f"its {len(values)} values may be sections or an FIR filter's taps.\n"
            f'For sections set feedback_sign ("standard" or "negated"){scale}. For taps set array = "taps".'
        )
    sections = values.reshape(-1, len(columns))
    return replace(table, values=sections, columns=columns)


def _columns_of_list(table: Array, listing: Listing, keys: FileKeys) -> tuple[str, ...] | None:
    size = table.values.size
    if table.columns and size % len(table.columns) == 0:
        return table.columns
    if len(table.columns) == 4:
        return None
    if size % 6 == 0:
        six = table.values.reshape(-1, 6)
        undivided = size % 5 and ("sos" in words(table.name) or (size == 6 and _is_undivided(six)))
        if has_a0(six) or has_padding(six) or undivided:
            return six_columns(six, listing, keys)
    return None if size % 5 else WITHOUT_A0


def _is_undivided(section: Floats) -> bool:
    """Whether six values can be a section that was not divided by its a0, as the audio cookbook leaves it."""
    return bool(section[0, 3] > 1) and not is_scaled(section) and is_stable(section[:, 3:])


def _could_be_sections(values: Floats, keys: FileKeys) -> bool:
    """Whether the values, taken in fives, have the marks of biquads, which taps have only by chance."""
    if is_scaled(values) and keys.fraction_bits is None:
        return True
    table = np.ldexp(values, -(keys.fraction_bits or 0)).reshape(-1, 5)
    b, feedback = table[:, :3], table[:, 3:]
    if len(table) > MAX_FACTORS or not b[:, 0].all():
        return False
    if np.all(
        np.isclose(abs(b[:, 0]), abs(b[:, 2]), rtol=1e-3, atol=0) | (b[:, 2] == 0)
    ):  # zeros on the circle
        return True
    for sign in stable_signs(feedback):
        a = np.column_stack([np.ones(len(table)), feedback])
        peak = gains(b, negated(a) if sign == "negated" else a).max()
        if peak >= 0.5 or abs(feedback).max() > 0.9 or 1 in b[:, 0]:
            return True
    return False


def gains(b: Floats, a: Floats) -> Floats:
    """|H| from DC to half the sample rate, on a grid that holds the angle of every section's poles."""
    if b.shape[1] > 3 or a.shape[1] > 3:
        size = 16 * max(b.shape[1], a.shape[1], 256)
        ratios = (
            abs(np.fft.rfft(top, size) / np.fft.rfft(bottom, size)) for top, bottom in zip(b, a, strict=True)
        )
    else:
        angles = np.sort(
            np.concatenate([np.linspace(0, np.pi, 2049), *(abs(np.angle(np.roots(row))) for row in a)])
        )
        z = np.exp(-1j * angles)
        ratios = (
            abs(np.polyval(top[::-1], z) / np.polyval(bottom[::-1], z))
            for top, bottom in zip(b, a, strict=True)
        )
    product: Floats = np.nan_to_num(math.prod(ratios), nan=0.0, posinf=np.inf)
    return product
