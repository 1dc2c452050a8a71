"""The filter that the chosen arrays stand for. Where the file's code was followed, the code decides."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..numbers import counted, quoted
from .layout import Factors, gains, read_factors
from .listing import Array, FileKeys, Listing, Recurrence, is_scaled, response_ratio, role, words
from .scales import is_near_unity, scaled_taps
from .sections import says_cmsis, stated_post_shift
from .selection import Selection


def meaning(
    chosen: Selection, listing: Listing, keys: FileKeys, rate: float | None
) -> tuple[Selection, Factors]:
    """The selection comes back too, since a gain that turns out to be open joins its left-over numbers."""
    if chosen.code:
        return chosen, _from_code(chosen, chosen.code, listing, keys, rate)
    factors = _from_tables(chosen, listing, keys, rate)
    gain = chosen.gain
    if gain is None:
        return chosen, factors
    if _may_be_included(gain, chosen, factors):
        return replace(chosen, gain=None, left_over=(*chosen.left_over, gain)), factors
    if gain.values.size not in (1, len(factors.b), len(factors.b) + 1):
        raise InputError(
            f"{quoted(gain.name)} has {gain.values.size} values for {counted(len(factors.b), 'section')}. "
            "Give one in all, one for each section, or one more for the output."
        )
    if is_scaled(gain.values) and factors.a[0, 0] != 1:
        raise InputError(f"the scale of {quoted(gain.name)} is open. Remove it, and set gain_db.")
    return chosen, replace(
        factors, gain=float(np.prod(gain.values)), notes=[*factors.notes, f"times {quoted(gain.name)}"]
    )


def _may_be_included(gain: Array, chosen: Selection, factors: Factors) -> bool:
    """A file may note the gain that its filter was designed for, or a scale that it was multiplied by."""
    if role(chosen.first.name)[0] == "zeros" or np.all(gain.values == 1) or not factors.a[:, 0].all():
        return False
    if any("q" in words(one.name) for one in chosen.left_over):  # the gain of a bell, in dB
        return True
    if gain.values.size == 1 and gain.values.item() < -1 and "gain" in words(gain.name):  # or any gain in dB
        return True
    peak, value = float(gains(factors.b, factors.a).max()), abs(float(np.prod(gain.values)))
    return (
        gain.values.size == 1
        and value > 0
        and is_near_unity(peak / value)
        and not is_near_unity(peak * value)
    )


def _from_tables(chosen: Selection, listing: Listing, keys: FileKeys, rate: float | None) -> Factors:
    parts = []
    for one in (chosen, *chosen.rest):
        arrays = [array for array in (one.first, one.second) if array]
        is_shifted = keys.post_shift is not None or stated_post_shift(one.first, listing) is not None
        is_for_arm = (
            says_cmsis(listing)
            and one.first.kernel != "fir"
            and one.first.values.size % 5 * (one.first.values.size % 6) == 0
        )
        bits = {array.fraction_bits if array.unrounded is not None else None for array in arrays}
        if None not in bits and keys.fraction_bits in (None, *bits) and not is_shifted and not is_for_arm:
            real = [replace(array, values=array.unrounded) for array in arrays if array.unrounded is not None]
            one = replace(one, first=real[0], second=real[1] if one.second else None)
            found = read_factors(one, listing, replace(keys, fraction_bits=None), rate)
            parts.append(
                replace(
                    found,
                    notes=[*found.notes, "as written, before its code rounds them"],
                    fraction_bits=bits.pop(),
                )
            )
        else:
            parts.append(read_factors(one, listing, keys, rate))
    if len(parts) == 1:
        return parts[0]
    width = max(3, *(rows.shape[1] for part in parts for rows in (part.b, part.a)))
    b, a = (
        np.vstack([np.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in side])
        for side in ([part.b for part in parts], [part.a for part in parts])
    )
    return replace(parts[0], b=b, a=a)


def _from_code(
    chosen: Selection, code: Recurrence, listing: Listing, keys: FileKeys, rate: float | None
) -> Factors:
    note = f"as {code.name}{'' if '(' in code.name else '()'} computes them"
    factors = Factors(code.b, code.a, [note])
    is_fir = code.a.size == 1
    if is_fir and is_scaled(code.b) and code.tables:  # the code leaves the scaling to its caller
        taps, scale = scaled_taps(replace(chosen.first, values=code.b), listing, keys, rate)
        factors = Factors(taps[None], code.a, [scale.note, note], scale.fraction_bits)
    elif is_fir and chosen.first.values.size and is_scaled(chosen.first.values):
        bits = -math.log2(abs(code.b).max() / abs(chosen.first.values).max())
        if bits.is_integer() and listing.origin == "TFilter C":  # its code shifts by one bit too many
            taps, scale = scaled_taps(replace(chosen.first, values=code.b * 2**bits), listing, keys, rate)
            shift = f"though its code divides by 2^{bits:g}" * (bits != scale.fraction_bits)
            factors = Factors(taps[None], code.a, [scale.note, shift], scale.fraction_bits)
        elif bits.is_integer() and keys.fraction_bits not in (None, bits):
            raise InputError(
                f"fraction_bits = {keys.fraction_bits}, but {code.name}() divides by 2^{bits:g}. "
                "Remove fraction_bits, and set gain_db if you want another gain."
            )
        elif bits.is_integer():
            factors = replace(factors, fraction_bits=int(bits))
    # Where the tables agree with the code, they also give its sections in their order, and its end taps of 0.
    for sign in ("standard", "negated") if chosen.first.values.size and not chosen.first.problem else ():
        with suppress(InputError):
            bits_used = factors.fraction_bits if is_fir else keys.fraction_bits
            plain = replace(keys, feedback_sign=None if is_fir else sign, fraction_bits=bits_used)
            tables = _from_tables(replace(chosen, as_taps=is_fir), listing, plain, rate)
            ratio = response_ratio((factors.b, factors.a), (tables.b, tables.a))
            if ratio is not None and abs(ratio - 1) < 1e-9:
                return replace(tables, notes=[*tables.notes, factors.notes[-1]])
    return factors
