"""What a coefficient file holds, before any of it is interpreted."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MAX_VALUES = 1 << 16

_ROLES = {
    "b": "b num nums numerator numerators feedforward bcoeffs",
    "a": "a den dens denom denominator denominators feedback acoeffs",
    "gain": "g k gain gains scale scalevalues sv",
    "zeros": "z zero zeros",
    "poles": "p pole poles",
}
_ROLE_OF_WORD = {word: role for role, words in _ROLES.items() for word in words.split()}
SECTION_WORDS = {"sos", "biquad", "biquads", "section", "sections", "stage", "stages", "iir"}
_GAIN_WORD = re.compile(
    r"\w*gains?|scal(e|er|ar|ing)\w*|norm\w*|mult\w*|div(isor|ider)?|\w*shift|preamp|volume"
)
_COLUMN = re.compile(r"(-?) ?([ab])[_ \[(]?(\d{1,3})[\])]?", re.I | re.ASCII)
RATE_NAME = r"(?:f_?s|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))(?:[ _]?\(?hz\)?)?"
_RATE = re.compile(
    rf"\b{RATE_NAME}\b[ \t\"=:,;]{{1,20}}(\d+(?:[., ]\d+)?(?:e\+?\d+)?) ?(k(?=hz)|M(?=hz))?", re.I
)


@dataclass(frozen=True)
class Array:
    """Numbers under one name, which is empty if the file gives none."""

    name: str
    values: NDArray[Any] = field(default_factory=lambda: np.zeros(0))
    columns: tuple[str, ...] = ()
    """Labels such as "b0" and "-a1", if the file has them."""
    c_type: str = ""
    problem: str = ""
    """Why the values could not be read. It is an error only if the filter needs this array."""
    is_setting: bool = False
    """Whether these numbers only stand beside the coefficients, as a constant or another column does."""
    is_used: bool = False
    """Whether the file's own code gives this constant its place."""
    kernel: str = ""
    """The kernel of CMSIS-DSP that the file hands this table to, if any: fir or biquad."""
    post_shift: int | None = None
    fraction_bits: int | None = None
    """The scale of the integers, if the code leaves no doubt of it."""
    unrounded: Floats | None = None
    """The real numbers from which the code computes these integers."""


@dataclass(frozen=True)
class Recurrence:
    """The filter that a function computes: the product over the rows of b/a."""

    name: str
    b: Floats
    a: Floats
    tables: tuple[str, ...]
    uses: frozenset[str]
    """The names of the variables, macros and functions that take part."""

    def equals(self, other: "Recurrence", any_gain: bool = False) -> bool:
        ratio = response_ratio((self.b, self.a), (other.b, other.a))
        return ratio is not None and (any_gain or abs(ratio - 1) < 1e-9)


@dataclass(frozen=True)
class Listing:
    origin: str
    arrays: tuple[Array, ...]
    text: str = ""
    """Comments and code, which may state the rate, the scale or the library that the numbers are for."""
    feedback_sign: str | None = None
    """The convention of the format, if it has one."""
    is_fir: bool = False
    """Whether the format holds nothing but taps."""
    notes: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()
    """A sentence for each place with numbers that belong to no array and no setting."""
    has_more: bool = False
    """Whether the file holds other things than arrays and comments, as a program or its settings do."""
    includes_gain: bool = False
    """Whether the format's gain is already in its coefficients."""
    recurrences: tuple[Recurrence, ...] = ()
    unfollowed: str = ""
    """Why code that may be a filter could not be followed."""


@dataclass(frozen=True)
class FileKeys:
    """The spec's answers to what a file leaves open."""

    post_shift: int | None = None
    feedback_sign: str | None = None
    fraction_bits: int | None = None
    array: str | None = None
    has_gain_db: bool = False


def response_ratio(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> float | None:
    """The constant by which one product of rows b/a is the other, or None if there is none."""
    z = np.exp(-1j * np.geomspace(1e-4, 3.1, 120))
    one, other = (
        np.prod(
            [
                np.polyval(top[::-1], z) / np.polyval(bottom[::-1], z)
                for top, bottom in zip(*rows, strict=True)
            ],
            axis=0,
        )
        for rows in (first, second)
    )
    ratio = float((np.vdot(other, one) / np.vdot(other, other)).real)
    return ratio if abs(one - ratio * other).max() <= 1e-8 * abs(one).max() else None


def is_scaled(values: Floats, keys: FileKeys | None = None) -> bool:
    """Whether `values` are fixed-point integers. Alone, a list such as 1, 2, 1 means what it says."""
    is_whole, largest = np.all(values == np.rint(values)), abs(values).max()
    if keys is None or keys.fraction_bits is None:
        return bool(is_whole and largest > 2)
    return bool(is_whole or largest > max(2, 2.0 ** (keys.fraction_bits - 10)))  # scaled, but not yet rounded


def is_unity(value: float, values: Floats) -> bool:
    """Whether `value` can be the a0 of `values`: 1, or among integers 2^n or the 2^n - 1 that fits a word."""
    if value == 1 or value < 1 or not is_scaled(values):
        return bool(value == 1)
    return math.frexp(value)[0] == 0.5 or (value > 100 and math.frexp(value + 1)[0] == 0.5)


def is_gain_name(name: str) -> bool:
    """Whether a number of this name may scale the filter. In g_count and kTaps the letter is a prefix."""
    last = name.rpartition(".")[2]
    parts = [word for word in words(last) if not word.isdigit()]
    if {"adc", "dac", "pga", "max", "min", "full", "freq", "frequency", "cutoff", "fc"} & set(parts):
        return False
    is_letter = bool(parts) and (
        parts[-1] in ("g", "k", "sv") or (parts[0] == "g" and parts[-1] in SECTION_WORDS)
    )
    return is_letter or any(map(_GAIN_WORD.fullmatch, parts))


def words(name: str) -> list[str]:
    """The lower-case parts of an identifier: lowPass_B2 is low, pass, b, 2."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def role(name: str) -> tuple[str | None, tuple[str, ...]]:
    """What a name says that its array is, and the rest of the name, which its partners share."""
    parts = words(name)
    found = [index for index, word in enumerate(parts) if word in _ROLE_OF_WORD]
    if not found:
        return None, tuple(parts)
    # In a_weighting_num, "num" is the role; in b_weighting_a, the last word.
    index = max(found, key=lambda index: (len(parts[index]) > 1, index))
    return _ROLE_OF_WORD[parts[index]], tuple(parts[:index] + parts[index + 1 :])


def column_label(text: str) -> str | None:
    """The plain form of a coefficient's label, such as "a1" for "A[1]", or None if it is not one."""
    match = _COLUMN.fullmatch(text.strip())
    return f"{match[1]}{match[2].lower()}{int(match[3])}" if match else None


def whole_settings(listing: Listing) -> dict[str, int]:
    """The single numbers that are whole, by name."""
    single = (one for one in listing.arrays if one.values.size == 1 and not one.problem)
    values = {one.name: float(one.values.real.item()) for one in single}
    return {name: int(value) for name, value in values.items() if value.is_integer() and value >= 0}


def stated_rate(listing: Listing) -> float | None:
    """The sample rate, if the file states exactly one."""
    rates = stated_rates(listing)
    return rates.pop() if len(rates) == 1 else None


def stated_rates(listing: Listing) -> set[float]:
    rates = {
        float(array.values.real.item())
        for array in listing.arrays
        if array.values.size == 1
        and not array.problem
        and re.fullmatch(RATE_NAME, array.name.split(".")[-1], re.I)
    }
    for digits, prefix in _RATE.findall(listing.text):
        if " " not in digits and (prefix or not re.fullmatch(r"\d{1,3}[.,]\d{3}", digits)):  # not "44,100"
            rates.add(float(digits.replace(",", ".")) * {"": 1, "k": 1e3, "m": 1e6}[prefix.lower()])
    return {rate for rate in rates if 0 < rate < np.inf}
