"""Tables of second-order sections: the order of their columns, their scale and their feedback sign."""

import re

import numpy as np

from ...errors import InputError
from .listing import Array, FileKeys, Floats, Listing, is_scaled, is_unity, whole_settings
from .scales import Scale, check_unscaled, unity_scale
from .words import word_bits

WITH_A0 = ("b0", "b1", "b2", "a0", "a1", "a2")
WITHOUT_A0 = ("b0", "b1", "b2", "a1", "a2")
CMSIS_Q15 = ("b0", "0", "b1", "b2", "a1", "a2")

_CMSIS = re.compile(r"(?<!not )(?<!non-)(?<![a-z])cmsis(?!_os)|arm_biquad_cas", re.I)
_ARM_TYPES = re.compile(r"arm_math\.h|\b(?:q15|q31|float32)_t\b")
_ROUNDING = 1e-7


def pole_radius(a: Floats) -> float:
    """The largest radius of a pole of the denominators in the rows of `a`."""
    if not a[:, 0].all() or not np.isfinite(a / a[:, :1]).all():
        return np.inf
    return max(float(np.max(abs(np.roots(row)), initial=0)) for row in a)


def is_stable(a: Floats) -> bool:
    """Poles on the unit circle pass: whether they are allowed is not for a file to say."""
    return pole_radius(a) <= 1 + _ROUNDING


def negated(a: Floats) -> Floats:
    return np.column_stack([a[:, 0], -a[:, 1:]])


def stable_signs(feedback: Floats) -> list[str]:
    """The conventions under which the rows a1, a2 are stable."""
    a = np.column_stack([np.ones(len(feedback)), feedback])
    return [sign for sign, rows in (("standard", a), ("negated", negated(a))) if is_stable(rows)]


def says_cmsis(listing: Listing) -> bool:
    return bool(_CMSIS.search(listing.text))


def has_a0(table: Floats) -> bool:
    """Whether the fourth of six columns is 1 throughout, in the table's scale."""
    return bool(np.all(table[:, 3] == table[0, 3])) and is_unity(table[0, 3], table)


def has_padding(table: Floats) -> bool:
    """Whether the second of six columns is the zero that CMSIS-DSP's Q15 kernels skip."""
    return is_scaled(table) and not table[:, 1].any()


def six_columns(table: Floats, listing: Listing, keys: FileKeys) -> tuple[str, ...]:
    if not has_padding(table):
        return WITH_A0
    if not has_a0(table) or keys.post_shift is not None or keys.feedback_sign == "negated":
        return CMSIS_Q15
    if keys.feedback_sign == "standard" or listing.feedback_sign == "standard":
        return WITH_A0
    if says_cmsis(listing) or stated_post_shift(Array(""), listing) is not None:
        return CMSIS_Q15
    raise InputError(
        "its rows may be SciPy's b0 b1 b2 a0 a1 a2, or CMSIS-DSP's b0 0 b1 b2 -a1 -a2.\n"
        'Set feedback_sign = "standard" for the first, or post_shift for the second.'
    )


def read_sections(
    table: Array, listing: Listing, keys: FileKeys
) -> tuple[Floats, Floats, list[str], int | None]:
    """From a table with labelled columns: the rows of b and of a, how it was read, and its scale."""
    b, a = (_polynomials(table, letter) for letter in "ba")
    labelled_sign = "negated" if "-a1" in table.columns else None
    sign = keys.feedback_sign or labelled_sign
    if "a0" in table.columns:
        scale = unity_scale(b, a, keys)
        sign = sign or "standard"
    else:
        sign = sign or listing.feedback_sign
        if sign is None and ("0" in table.columns or says_cmsis(listing)):
            sign = "negated"
        scale = _fraction_bits(table, listing, keys, sign)
        a[:, 0] = 2.0 ** (scale.fraction_bits or 0)
        sign = sign or (a.shape[1] > 1 and _sign_of_arm_table(a[:, 1:] / a[:, :1], listing, keys)) or None
    if _implies_b0(table):
        b[:, 0] = a[:, 0]
    notes = [scale.note, "b0 = 1" * _implies_b0(table), f"feedback signs {sign}" * (a.shape[1] > 1)]
    return b, negated(a) if sign == "negated" else a, notes, scale.fraction_bits


def _implies_b0(table: Array) -> bool:
    """Monic sections are often stored as four values. But MATLAB's a(1), which is 1, is not a1."""
    labels = [label.lstrip("-") for label in table.columns]
    return sorted(labels) == ["a1", "a2", "b1", "b2"] and not np.all(table.values[:, labels.index("a1")] == 1)


def _polynomials(table: Array, letter: str) -> Floats:
    labels = [label.lstrip("-") for label in table.columns]
    powers = [int(label[1:]) for label in labels if label[0] == letter]
    needed = range(0 if letter == "b" and not _implies_b0(table) else 1, max(powers, default=0) + 1)
    missing = [f"{letter}{power}" for power in needed if power not in powers]
    if missing:
        raise InputError(
            f"there is no {missing[0]}. Label the numerator b0, b1, b2 and the denominator a0, a1, a2: "
            "some tools use the two letters the other way round."
        )
    if len(set(powers)) < len(powers):
        raise InputError(f"a label appears twice among {', '.join(table.columns)}. Give each value its own.")
    signs = {label[0] == "-" for label in table.columns if label.lstrip("-")[0] == letter and label != "a0"}
    if signs == {True, False} or (letter == "b" and True in signs):
        raise InputError("only some of its labels have a minus sign. Negate all of a1, a2, or none.")
    result = np.zeros((len(table.values), max(powers, default=0) + 1))
    for power in powers:
        result[:, power] = table.values[:, labels.index(f"{letter}{power}")]
    return result


def _fraction_bits(table: Array, listing: Listing, keys: FileKeys, sign: str | None) -> Scale:
    if not is_scaled(table.values, keys):
        check_unscaled(keys)
        return Scale()
    largest = abs(table.values + 0.5).max()
    word = word_bits(table.c_type) or (32 if largest > 2**15 else 16)
    post_shift = keys.post_shift
    if post_shift is None and keys.fraction_bits is None:
        post_shift = stated_post_shift(table, listing)
    if keys.fraction_bits is not None and post_shift not in (None, word - 1 - keys.fraction_bits):
        raise InputError(
            f"post_shift = {post_shift} and fraction_bits = {keys.fraction_bits} disagree for "
            f"{word}-bit words. Keep one."
        )
    if keys.fraction_bits is not None:
        return Scale(keys.fraction_bits, f"integers times 2^{keys.fraction_bits}")
    if post_shift is None:
        also = "" if sign else ' Also set feedback_sign to "standard" or "negated".'
        raise InputError(
            "the scale of its integers is open.\nFor a CMSIS-DSP table, set post_shift to the last argument "
            f"of the init call; otherwise set fraction_bits, so that 2^fraction_bits stands for 1.{also}"
        )
    if not 2 ** (word - 17) < largest <= 2 ** (word - 1) or post_shift >= word:
        raise InputError(
            f"post_shift = {post_shift} is for Q15 or Q31 words, and these values do not look like "
            f"{word}-bit ones.\nSet fraction_bits instead."
        )
    return Scale(word - 1 - post_shift, f"Q{word - 1} with post_shift {post_shift}")


def stated_post_shift(table: Array, listing: Listing) -> int | None:
    """The postShift that the code gives with this table, or that of a constant that is named so."""
    if table.post_shift is not None:
        return table.post_shift
    stated = {value for key, value in whole_settings(listing).items() if re.search(r"post_?shift", key, re.I)}
    return stated.pop() if len(stated) == 1 else None


def _sign_of_arm_table(feedback: Floats, listing: Listing, keys: FileKeys) -> str:
    """With no a0 the sign is open, unless the table is in Arm's terms and only Arm's sign is stable."""
    signs = stable_signs(feedback)
    if signs == ["negated"] and (keys.post_shift is not None or _ARM_TYPES.search(listing.text)):
        return "negated"
    hint = f'Only "{signs[0]}" is stable.' if len(signs) == 1 else "Both are stable."
    hint = hint if signs else "Neither is stable: check the values and their scale too."
    raise InputError(
        "it has no a0, so the sign of its feedback is open.\n"
        'Set feedback_sign = "standard" if it holds a1, a2 as SciPy and MATLAB do, or "negated" if it holds '
        f"-a1, -a2 as CMSIS-DSP and miniDSP do. {hint}"
    )


def check_stable(a: Floats, keys: FileKeys) -> None:
    """Name the first section that is unstable, and the key that may be the cause."""
    for index, row in enumerate(a, 1):
        if not is_stable(row[None]):
            mend = "Check the values against the tool that wrote the file."
            if is_stable(negated(a)):
                mend = "It would be stable with the other feedback_sign."
            elif keys.post_shift is not None or keys.fraction_bits is not None:
                mend = (
                    f"Check {'fraction_bits' if keys.post_shift is None else 'post_shift'} and feedback_sign."
                )
            radius = pole_radius(row[None])
            raise InputError(f"section {index} is unstable, with a pole at radius {radius:.7g}.\n{mend}")
