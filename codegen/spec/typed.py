"""Names and quantities as people type them: "Low-pass", "Cortex M4", "44.1 kHz".

Each reader has a pattern beside it for the JSON Schema. The patterns use no flag or look-around, which
some editors' engines lack.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ..errors import InputError

_LONGEST = 100
"""In characters. Longer text is neither a name nor a quantity."""
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"

_OTHER_SPELLINGS = {
    "chebyshev1": ("chebyshev I", "chebyshev type I", "chebyshev type 1"),
    "chebyshev2": ("chebyshev II", "chebyshev type II", "chebyshev type 2"),
    "df1": ("df I",),
    "df2": ("df II",),
    "tdf2": ("tdf II",),
    "cortex-m0plus": ("cortex-m0+",),
}


@dataclass(frozen=True)
class Quantity:
    noun: str
    units: dict[str, int]
    """The power of ten that each unit stands for. Letter case counts only where it tells two apart."""


_HERTZ = {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9, "mHz": -3, "uHz": -6, "\u00b5Hz": -6, "\u03bcHz": -6}
_RATES = {p + rate: power for rate in ("SPS", "S/s", "Sa/s") for p, power in (("", 0), ("k", 3), ("M", 6))}
QUANTITIES = {
    "Hz": Quantity("a frequency", {**_HERTZ, **_RATES, "k": 3, "M": 6, "hertz": 0, "samples/s": 0}),
    "dB": Quantity("a level", {"dB": 0}),
    "s": Quantity("a time", {"s": 0, "ms": -3, "us": -6, "\u00b5s": -6, "\u03bcs": -6, "ns": -9}),
    "bits": Quantity("a word length", {"bits": 0, "bit": 0, "-bit": 0}),
    "bytes": Quantity("a size", {"bytes": 0, "byte": 0, "B": 0}),
    "samples": Quantity("a count of samples", {"samples": 0, "sample": 0}),
    "": Quantity("a plain number", {}),
}
"""By the unit that a bare number has."""

_MILLI_OR_MEGA = ("m", "mhz")
_EXPONENT = "[eE][-+]?[0-9]{1,4}"
_POINT = r"[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+"
_THOUSANDS = r"[1-9][0-9]{0,2}(?:(?:(?: [0-9]{3})+|(?:,[0-9]{3}){2,})(?:\.[0-9]+)?|,[0-9]{3}\.[0-9]+)"
# Every comma but one that stands where a thousands separator could, as in 48,000.
_COMMA = "(?:0|[0-9]{4,}),[0-9]+|[0-9]+,(?:[0-9]{1,2}|[0-9]{4,})"
_QUANTITY = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<point>{_POINT}|{_THOUSANDS})|(?P<comma>{_COMMA})"
    rf"|(?P<either>[1-9][0-9]{{0,2}},[0-9]{{3}}))(?P<exponent>{_EXPONENT})? *(?P<unit>(?:-?[^\W\d_]|%)\D*)?"
)


def plain_characters(text: str) -> str:
    """With typographic minus signs and spaces, and full-width characters, in their plain forms."""
    changes = {ord(each): plain for each in set(text) if (plain := _plain_character(each)) != each}
    return text.translate(changes) if changes else text


def _plain_character(character: str) -> str:
    if character.isspace():
        return character if character in "\t\n" else " "
    if unicodedata.category(character) == "Cf":
        return ""
    # Of the compatibility forms only the full-width ones are safe: 10 squared must not become 102.
    wide = unicodedata.east_asian_width(character) == "F"
    return "-" if character in _DASHES else unicodedata.normalize("NFKC", character) if wide else character


def read_name(text: object, choices: Iterable[str]) -> str | None:
    """The choice that `text` spells, in any letter case and with any separators between its words."""
    if not isinstance(text, str) or len(text) > _LONGEST:
        return None
    folded = _folded(plain_characters(text))
    return next((choice for choice in choices if folded in _spellings(choice)), None)


def name_pattern(choices: Iterable[str]) -> str:
    spellings = (spelling for choice in choices for spelling in _spellings(choice))
    return f"^ *(?:{'|'.join('[-_ ]*'.join(map(_any_case, each)) for each in spellings)}) *$"


@cache
def _spellings(choice: str) -> tuple[str, ...]:
    return tuple(map(_folded, (choice, *_OTHER_SPELLINGS.get(choice, ()))))


def _folded(name: str) -> str:
    # A separator at either end stays: -a may be meant as the negative of a.
    return re.sub("(?<=[^-_ ])[-_ ]+(?=[^-_ ])", "", name.strip().lower())


def _any_case(text: str) -> str:
    return "".join(f"[{c.upper()}{c.lower()}]" if c.isascii() and c.isalpha() else re.escape(c) for c in text)


def read_quantity(text: str, unit: str = "") -> float | None:
    """The value in `unit`, or None where `text` is no number. An error's message goes on from the text."""
    match = _QUANTITY.fullmatch(plain_characters(text).strip()) if len(text) <= _LONGEST else None
    if match is None:
        return None
    if either := match["either"]:
        raise InputError(
            f"could mean {either.replace(',', '')} or {either.replace(',', '.')}, since a comma may mark "
            "thousands or decimals.\nWrite the one that you mean."
        )
    digits = re.sub("[_, ]", "", match["point"] or match["comma"].replace(",", "."))
    power = int((match["exponent"] or "e0")[1:]) + (_power(match["unit"], unit) if match["unit"] else 0)
    # Shifting the decimal exponent rounds once. A product rounds twice: 1.001 * 1000 is not 1001.
    return float(f"{match['sign']}{digits}e{power}")


def quantity_pattern(unit: str, *, signed: bool, whole: bool) -> str:
    number = rf"(?:{_POINT}|{_THOUSANDS}|{_COMMA})(?:{_EXPONENT})?"
    sign = "[-+]?" if signed else r"\+?"
    return "".join(("^ *", sign, r"[0-9]+(?:\.0*)?" if whole else number, unit_pattern(unit), " *$"))


def unit_pattern(unit: str) -> str:
    """What may follow a number, if anything does."""
    names = (name if name.lower() in _MILLI_OR_MEGA else _any_case(name) for name in QUANTITIES[unit].units)
    # An escaped hyphen is an error in JavaScript's Unicode mode.
    return f"(?: *(?:{'|'.join(names)}))?".replace(r"\-", "-") if unit else ""


def _power(typed: str, unit: str) -> int:
    wanted = QUANTITIES[unit]
    if typed.lower() in _MILLI_OR_MEGA and unit == "Hz" and typed not in wanted.units:
        raise InputError("could be in mHz (millihertz) or in MHz (megahertz).\nWrite the one that you mean.")
    powers = _in_lower_case(wanted)
    if typed.lower() in powers:
        return wanted.units.get(typed, powers[typed.lower()])
    common = list(wanted.units)[: 3 if any(wanted.units.values()) else 1]
    mend = f"Give it in {' or '.join(common)}." if unit else "Leave out the unit."
    for other in QUANTITIES.values():
        if typed.lower() in _in_lower_case(other) and typed.lower() not in ("k", "m"):
            raise InputError(f"is {other.noun}, where {wanted.noun} is needed.\n{mend}")
    raise InputError(f"has a unit that is not known for {wanted.noun}.\n{mend}")


def _in_lower_case(quantity: Quantity) -> dict[str, int]:
    return {name.lower(): power for name, power in quantity.units.items()}
