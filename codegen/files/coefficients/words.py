"""Integers as words of memory, in hexadecimal or binary, as $readmemh and ROM tools hold them."""

import re

import numpy as np

from ...errors import InputError
from ..numbers import quoted
from .listing import Array, FileKeys, Listing

_SUFFIXES = (".hex", ".mem", ".memh", ".memb", ".vmem")
_SIZED = re.compile(r"(-?)([1-9]\d?)'s?([hdb])([0-9a-f]{1,64})")


def twos_complement(word: int, bits: int) -> int:
    return word - (1 << bits) if word >> (bits - 1) == 1 else word


def word_bits(c_type: str) -> int | None:
    """The length of a C integer type, if it is the same on every microcontroller."""
    digits = re.search(r"\d+", c_type)
    if digits and not c_type.startswith(("float", "real")):
        return int(digits[0]) + c_type.startswith("q")
    lengths = {"char": 8, "short": 16, "fractional": 16, "long": 32}
    return next((lengths[word] for word in c_type.split() if word in lengths), None)


def _cells(text: str) -> list[str]:
    code = re.sub(r"(?s)/\*.*?(?:\*/|\Z)|(?://|#|--|```)[^\n]*", " ", text).lower().replace("_", "")
    return re.sub(r"^\s*@0+\s", "", code).replace(",", " ").replace(";", " ").split()


def has_words(text: str, suffix: str) -> bool:
    cells = _cells(text)
    if len(cells) < 2:
        return False
    if all(map(_SIZED.fullmatch, cells)) or all(re.fullmatch(r"-?0x[0-9a-f]+|0", cell) for cell in cells):
        return any(cell != "0" for cell in cells)
    if not all(re.fullmatch(r"@?[0-9a-f]+", cell) for cell in cells):
        return False
    has_letters = any(len(cell) > 1 and not re.fullmatch(r"\d+(e\d\d?)?|[ab]\d", cell) for cell in cells[1:])
    is_padded = len(set(map(len, cells))) == 1 and any(re.match(r"0\d", cell) for cell in cells)
    is_binary = all(re.fullmatch("[01]{8,}", cell) for cell in cells)
    return suffix in _SUFFIXES or has_letters or is_padded or is_binary


def read_words(text: str, suffix: str, keys: FileKeys) -> Listing:
    cells = _cells(text)
    if address := next((cell for cell in cells if cell[0] == "@"), None):
        raise InputError(
            f"{quoted(address)} moves to another address. Keep one list of words, from address 0."
        )
    sized = [found for cell in cells if (found := _SIZED.fullmatch(cell))]
    try:
        values = [_sized_value(found) for found in sized] or _values(cells, suffix, keys)
    except (ValueError, OverflowError) as error:
        raise (
            error if isinstance(error, InputError) else InputError("a word has digits outside its base.")
        ) from None
    return Listing("list of words", (Array("", np.array(values, dtype=float)),), text, is_fir=_is_plain(keys))


def _is_plain(keys: FileKeys) -> bool:
    return keys.feedback_sign is None and keys.post_shift is None


def _sized_value(found: re.Match[str]) -> int:
    bits, word = int(found[2]), int(found[4], {"h": 16, "d": 10, "b": 2}[found[3]])
    return twos_complement((-word if found[1] else word) % (1 << bits), bits)


def _values(cells: list[str], suffix: str, keys: FileKeys) -> list[int]:
    digits = [cell.removeprefix("-").removeprefix("0x") for cell in cells]
    is_binary = all(re.fullmatch("[01]{8,}", cell) for cell in cells) and len(set(map(len, cells))) == 1
    if not is_binary and suffix not in _SUFFIXES and all(cell.isdigit() for cell in cells):
        raise InputError(
            "its words have leading zeros, so they may be decimal or hexadecimal.\n"
            "Remove the zeros if they are decimal. If not, give the file the suffix .hex."
        )
    written = max(map(len, digits)) * (1 if is_binary else 4)
    if written > 64:
        raise InputError("its words are longer than 64 bits. Write one coefficient to a word.")
    words = [int(cell, 2 if is_binary else 16) for cell in cells]
    if min(words) < 0:
        return words
    # 3ffac is -84 in a word of 18 bits. Real taps have small ends, so the right length shrinks them.
    used = max(max(words).bit_length(), 1)
    shorter = [twos_complement(word, used) for word in words]
    if used < written and 2 * sum(map(abs, shorter)) < sum(words) and min(words[0], words[-1]) >> (used - 1):
        if keys.fraction_bits != used - 1 and written - used > 3:
            return words
        if keys.fraction_bits is None or (keys.fraction_bits != used - 1 and written in (8, 16, 32)):
            raise InputError(
                f"its words may have {used} bits, with negative values, or {written} bits, with none.\n"
                f"Set fraction_bits = {used - 1} for the first. For the second, write them in decimal."
            )
        return shorter
    if written not in (8, 16, 32) and len(set(map(len, digits))) > 1 and used == written:
        raise InputError("its words differ in length, so their signs are open. Pad them all to one length.")
    return [twos_complement(word, written) for word in words]
