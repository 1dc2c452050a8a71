"""Other tools' coefficient files, read as they are.

A parser lists all the file's numbers, `select` picks the filter among them, `read_factors` settles its
layout, scale and sign, and `account` refuses the reading unless it explains every other number.
What the file leaves open is asked for, never guessed.
"""

import io
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from .. import npy
from ..numbers import counted, plain, quoted
from ..text import about, decode, read_bytes, read_text
from .accounts import account, check_followed, check_is_a_filter
from .c.read import is_c, read_c
from .containers import read_json, read_npy, read_npz
from .displays import DISPLAY, OCTAVE_NAME, read_display, read_octave
from .equalizer import SETTINGS_LINE, read_equalizer
from .exports import COE_DATA, FCF_HEADING, NAMED_VALUE, read_coe, read_fcf, read_named_values
from .layout import gains
from .listing import MAX_VALUES, FileKeys, Floats, Listing, stated_rate
from .matlab import is_mat, read_mat
from .meaning import meaning
from .scripts import has_arrays, read_script
from .sections import check_stable
from .selection import select
from .tables import read_table
from .words import has_words, read_words

MAX_TEXT_BYTES = 1 << 20

_SIGNS = {
    "standard": ("standard", "scipy", "matlab", "1", "+1"),
    "negated": ("negated", "cmsis", "minidsp", "rew", "-1"),
}


@dataclass(frozen=True)
class Coefficients:
    """A filter in SciPy's convention: `sos`, or `b` and `a`, or `taps`. The others are None."""

    sos: Floats | None = None
    b: Floats | None = None
    a: Floats | None = None
    taps: Floats | None = None
    sample_rate: float | None = None
    """The rate that the file states, if it does."""
    reading: str = ""
    """What was read and how, for the user to check."""


def read_coefficients(
    path: Path | str,
    *,
    sample_rate: float | None = None,
    post_shift: int | None = None,
    feedback_sign: str | int | None = None,
    fraction_bits: int | None = None,
    array: str | None = None,
    has_gain_db: bool = False,
) -> Coefficients:
    """Read a filter from a file. Where the file leaves something open, the error names the key.

    With `has_gain_db` the caller supplies the gain, so a gain constant beside the table is left out.
    """
    path = Path(path)
    keys = FileKeys(post_shift, _sign(feedback_sign), fraction_bits, array, has_gain_db)
    content = read_bytes(path)
    is_binary = content.startswith((npy.MAGIC, b"PK\x03\x04")) or is_mat(content)
    with about(path), np.errstate(all="ignore"):
        listing = _binary_listing(content) if is_binary else _text_listing(content, path, sample_rate, keys)
        return _interpret(listing, keys, sample_rate)


def _sign(given: str | int | None) -> str | None:
    sign = next((sign for sign, names in _SIGNS.items() if str(given).lower() in names), None)
    if given is not None and sign is None:
        raise InputError(f'feedback_sign is {quoted(str(given))}. Use "standard" or "negated".')
    return sign


def _binary_listing(content: bytes) -> Listing:
    if content.startswith(npy.MAGIC):
        return Listing(".npy", (read_npy(io.BytesIO(content)),))
    if content.startswith(b"PK"):
        return Listing(".npz", tuple(read_npz(content)))
    return Listing("MAT-file", tuple(read_mat(content)))


def _text_listing(content: bytes, path: Path, sample_rate: float | None, keys: FileKeys) -> Listing:
    """The content decides the format, since people rename files."""
    if len(content) > MAX_TEXT_BYTES:
        raise InputError("it is over the limit of 1 MiB for coefficients as text. Is it the right file?")
    text, suffix = plain(decode(content)), path.suffix.lower()
    if len(re.findall(r"[^\s,;]+|\n", text)) > 3 * MAX_VALUES:
        raise InputError(f"it is far over the limit of {MAX_VALUES} values. Is it a recording?")
    if suffix == ".json" or text.lstrip().startswith(("{", "[")):
        try:
            return Listing("JSON", tuple(read_json(text)), text, has_more=text.count('":') > 1)
        except json.JSONDecodeError as error:
            if suffix == ".json":
                raise InputError(f"line {error.lineno}: this is not valid JSON: {error.msg}.") from None
    if SETTINGS_LINE.search(text):
        return read_equalizer(text, sample_rate, keys.array)
    if COE_DATA.search(text) or suffix == ".coe":
        return read_coe(text)
    if OCTAVE_NAME.search(text):
        return read_octave(text)
    if is_c(text):
        return read_c(text, _header_beside(path), path.with_suffix(".h").name, keys)
    if DISPLAY.search(text):
        return read_display(text)
    if has_words(text, suffix):
        return read_words(text, suffix, keys)
    if has_arrays(text):
        return read_script(text)
    if FCF_HEADING.search(text) and (suffix == ".fcf" or "Coefficient Format" in text):
        return read_fcf(text)
    return read_named_values(text) if NAMED_VALUE.search(text) else read_table(text, suffix)


def _header_beside(path: Path) -> str:
    """TFilter leaves its taps in NAME.c, and their rate and precision in NAME.h."""
    if path.suffix.lower() in (".c", ".cpp") and path.with_suffix(".h").is_file():
        with suppress(InputError):
            return plain(read_text(path.with_suffix(".h")))[:MAX_TEXT_BYTES]
    return ""


def _interpret(listing: Listing, keys: FileKeys, sample_rate: float | None) -> Coefficients:
    chosen = select(listing, None if listing.origin == "equaliser settings" else keys.array)
    check_is_a_filter(chosen, listing, keys)
    notes = check_followed(chosen, listing, keys)
    rate = stated_rate(listing)
    chosen, factors = meaning(chosen, listing, keys, rate)
    _normalised(factors.b, factors.a, 1.0)
    gain, accounted = account(listing, chosen, factors, keys)
    b, a = _normalised(factors.b, factors.a, factors.gain * gain)
    in_sections = a.shape[1] > 1 and max(b.shape[1], a.shape[1]) <= 3
    if in_sections:
        check_stable(a, keys)
    if len(b) > 1 and not in_sections:
        raise InputError("its rows are neither one filter nor second-order sections. Export sections.")
    is_fir = a.shape[1] == 1
    what = counted(len(b), "section") if in_sections else f"b and a of order {max(b.size, a.size) - 1}"
    parts = [counted(b.size, "tap") if is_fir else what]
    parts += ["the first of them 0"] * bool(
        is_fir and b[0, 0] == 0 != b[0, -1]
    )  # pandas heads a column with 0
    parts += [note for note in factors.notes if note and not (is_fir and note.startswith("feedback"))]
    parts += [*notes, *accounted, *listing.notes, _gain_phrase(b, a)]
    if rate and sample_rate and rate != sample_rate:
        parts.append(f"but the file states {rate:g} Hz and sample_rate is {sample_rate:g} Hz")
    is_among_many = sum(not array.is_setting for array in listing.arrays) > 2 and chosen.first.name
    names = f" {', '.join(map(quoted, chosen.names[:4]))}" if is_among_many else ""
    reading = f"{listing.origin}{names}: {', '.join(parts)}"
    if is_fir:
        return Coefficients(taps=b[0], sample_rate=rate, reading=reading)
    if in_sections:
        sos = np.hstack([np.pad(rows, ((0, 0), (0, 3 - rows.shape[1]))) for rows in (b, a)])
        return Coefficients(sos=sos, sample_rate=rate, reading=reading)
    return Coefficients(b=b[0], a=a[0], sample_rate=rate, reading=reading)


def _normalised(b: Floats, a: Floats, scale: float) -> tuple[Floats, Floats]:
    """a0 becomes 1, and plain gains go into the first factor that filters."""
    b, a = b / a[:, :1], a / a[:, :1]
    filters = np.array(np.hstack([b[:, 1:], a[:, 1:]]).any(axis=1))
    filters[0] |= not filters.any()
    scale *= np.prod(b[~filters, 0])
    b, a = b[filters], a[filters]
    b[0] *= scale
    if not all(np.all(abs(rows) < 1e150) for rows in (b, a)):
        raise InputError("its values are far too large for coefficients. Export them again.")
    if not b.any(axis=1).all():
        raise InputError("a numerator or a gain is all zeros. Export the file again, with more digits.")
    return b, a[:, : np.flatnonzero(a.any(axis=0))[-1] + 1] if len(a) == 1 or a[:, 1:].any() else a


def _gain_phrase(b: Floats, a: Floats) -> str:
    magnitude = gains(b, a)
    at_dc, peak = float(np.prod(b.sum(axis=1) / a.sum(axis=1))), float(magnitude.max())
    if not np.isfinite(at_dc):
        return "a pole at DC"
    if abs(at_dc) < 1e-5 * peak:
        return f"no gain at DC, peak gain {peak:.4g}"
    return f"gain {at_dc:.4g} at DC" + (f", peak gain {peak:.4g}" if peak > 1.01 * abs(at_dc) else "")
