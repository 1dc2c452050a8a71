"""What one line of a text recording is made of: a time stamp, fields, and the values in each field."""

import csv
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..numbers import COMMENT_MARKS

Notation = Literal["point", "comma", "hex", "signed-hex"]
"""How numbers are written: with a decimal point or comma, or in hexadecimal with no need of 0x."""

NUMBER, STAMP = "\0", "\1"
"""What stands for a value in a form. No text holds either character."""

SPACES, WHOLE_LINE = " ", "\n"

_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.:]\d+)?|\.\d+)?(?: ?[AP]M\b)?(?:Z|[+-]\d\d:?\d\d\b)?"
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE += rf"|\d\d?[- /]{_MONTH}[- /]\d\d(?:\d\d)?|{_MONTH} +\d\d?(?:,? \d{{4}}|(?= \d\d:))"
_STAMP = rf"(?>(?:{_DATE})(?:[ T_]+{_CLOCK})?|{_CLOCK})(?!\d)"
# A terminal puts a time, or its own number, before each line. Before a separator it is an ordinary field.
_LEAD = re.compile(
    rf"\s*(?:\[\s*({_STAMP})\s*\]|({_STAMP}(?=[ :>]|$)|\d+(?=> )))(?! *[,;|\t]) *(?:-?>|:|- )? *",
    re.IGNORECASE,
)
# The comma is a decimal one, or as in "[00:00:01.250,500]" sets the microseconds apart.
_CLOCK_COMMA = re.compile(
    r"(\d:\d\d:\d\d)(?:\.(\d{3})(?=,\d{3}\]))?,(\d+)(?=[];\t]| +(?:[-\[|:\d]|[A-Z]{4}))"
)
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_DECIMAL = {
    "point": rf"(?:\d+\.?\d*|\.\d+){_EXPONENT}",
    "comma": rf"(?:\d+[.,]\d+|\d+\.?|\.\d+){_EXPONENT}",
    "hex": rf"[0-9a-f]{{1,8}}(?![\w.]| ?[:=])|(?:\d+\.?\d*|\.\d+){_EXPONENT}",
}
# The digits of "A0", "ch[0]", "Sensor 2:", "1.2.3" and "3-4" are parts of names, not values.
_NAME = r"[^\W\d][\w.]*+(?:-\d+)?(?:\[\d+\]| \d+(?= ?[:=](?!\d\d)))?|\d[\w.]*+(?:[+-]\d[\w.]*+)*"
_TOKENS = {
    notation: re.compile(
        rf"({_STAMP})|([+-]?(?>0x[0-9a-f]+|{number}))(?![.+-]?\d|[a-z]++\d)|{_NAME}", re.IGNORECASE | re.ASCII
    )
    for notation, number in (_DECIMAL | {"signed-hex": _DECIMAL["hex"]}).items()
}
_PADDING = re.compile(r" (?=\W)|(?<=\W) ")


class TextLine(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True)
class Parsed:
    form: str
    """The text with NUMBER or STAMP in place of each value. "x = 5 mV" and "x=-7mV" have one form."""
    values: list[str]


def parse(text: str, notation: Notation = "point") -> Parsed:
    values = []

    def placeholder(token: re.Match[str]) -> str:
        if not token.lastindex:
            return token[0]
        values.append(token[0].replace(",", "."))
        return STAMP if token[1] else NUMBER

    form = _TOKENS[notation].sub(placeholder, text)
    return Parsed(_PADDING.sub("", " ".join(form.split())), values)


def has_number(text: str) -> bool:
    return NUMBER in parse(text).form


def is_comment(text: str) -> bool:
    """A spreadsheet's #N/A is a damaged value, not a comment."""
    return text.lstrip().startswith(COMMENT_MARKS) and not re.match(r"\s*#([A-Z/0]+[!?]|N/A)", text)


def _with_clock_points(text: str) -> str:
    return _CLOCK_COMMA.sub(r"\1.\2\3", text)


def lead_stamp(text: str) -> tuple[str, str]:
    """The time stamp that begins a line, if any, and the rest."""
    text = _with_clock_points(text)
    lead = _LEAD.match(text)
    return (lead[1] or lead[2], text[lead.end() :]) if lead else ("", text)


@dataclass(frozen=True)
class SplitRule:
    """How every line of one file is split."""

    separator: str
    notation: Notation = "point"
    stamped: bool = False

    def split(self, text: str) -> tuple[str, list[str]]:
        """The line's stamp, and its trimmed fields without the empty ones at the end."""
        stamp, rest = lead_stamp(text) if self.stamped else ("", _with_clock_points(text))
        if not rest.strip(' \t,;"'):
            return stamp, []
        if self.separator == SPACES:
            rest = " ".join(rest.split())
        fields = rest.split(self.separator)
        if '"' in rest and self.separator != WHOLE_LINE:
            try:
                fields = next(csv.reader([rest], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                fields = [rest]
        fields = [field.strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        return stamp, fields
