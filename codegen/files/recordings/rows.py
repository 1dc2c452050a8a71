"""The rows of a table as blocks of samples. Every row must give one number for each channel."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ...dsp.arguments import Floats
from ...errors import InputError
from ..numbers import not_a_number, quoted, resembles_number, to_number
from .cells import SPACES, TextLine
from .fields import Fields
from .lines import Lines

BLOCK_CELLS = 1 << 15
_PREFIXED = re.compile(r"[+-]?0x[0-9a-f]{1,16}", re.IGNORECASE)
_BARE = re.compile(r"[+-]?[0-9a-f]{1,8}", re.IGNORECASE)

Cells = list[Sequence[str]]
"""The text of each column."""


@dataclass(frozen=True)
class Body:
    lines: Lines
    start: int
    stop: int | None
    fields: Fields
    channels: tuple[int, ...]

    def blocks(self) -> Iterator[tuple[Cells, Floats]]:
        lines = islice(self.lines.read(), self.start, self.stop)
        while chunk := list(islice(lines, max(BLOCK_CELLS // len(self.fields.owners), 1))):
            columns, samples = self._quickly(chunk) or self._carefully(chunk)
            if len(samples):
                yield columns, samples

    @cached_property
    def _begins_with_time(self) -> bool:
        return self.fields.kinds[0] != "text" and 0 not in self.channels

    def _quickly(self, lines: Sequence[TextLine]) -> tuple[Cells, Floats] | None:
        """For lines that hold nothing but plain numbers, as nearly all do; otherwise None."""
        rule, width = self.fields.rule, len(self.fields.forms)
        if rule.stamped or rule.notation != "point" or not self.fields.is_plain:
            return None
        separator = None if rule.separator == SPACES else rule.separator
        text = rule.separator.join([line.text for line in lines])
        if re.search(r"[^-+0-9.eE,;| \t]", text) or any(len(x.text.split(separator)) != width for x in lines):
            return None
        cells = text.split(separator)
        columns: Cells = [cells[column::width] for column in range(width)]
        try:
            samples = np.array([columns[column] for column in self.channels], dtype=float).T
        except ValueError:
            return None
        return (columns, samples) if np.isfinite(samples).all() else None

    def _carefully(self, lines: Sequence[TextLine]) -> tuple[Cells, Floats]:
        rows, samples = [], []
        bare = self.fields.rule.notation.endswith("hex")
        for line in lines:
            if cells := self.fields.cells(line):
                if self._begins_with_time and cells[0].isalpha() and not resembles_number(cells[0]):
                    raise InputError(
                        f"line {line.number}: {quoted(cells[0])} stands where a time should, so this row may "
                        "not be a sample. Remove it, or correct it."
                    )
                samples += [_value(line, cells[column], bare) for column in self.channels]
                rows.append(cells)
        return list(zip(*rows, strict=True)), np.array(samples, dtype=float).reshape(-1, len(self.channels))


def hex_digits(cells: Sequence[str], bare: bool) -> int:
    """The length of the longest hexadecimal number among `cells`, or 0 if there is none."""
    found = [cell for cell in cells if _PREFIXED.fullmatch(cell) or (bare and _BARE.fullmatch(cell))]
    return max((len(cell.lower().lstrip("+-").removeprefix("0x")) for cell in found), default=0)


def _value(line: TextLine, cell: str, bare: bool) -> float:
    value = None if bare and _BARE.fullmatch(cell) else to_number(cell)
    if value is None and hex_digits([cell], bare):
        return int(cell, 16)
    if value is None or abs(value) == np.inf:
        is_hex = _BARE.fullmatch(cell) and re.search(r"\d", cell)
        hint = " If the numbers are hexadecimal, pass --numbers hex." if is_hex else ""
        raise InputError(not_a_number(line.number, cell) + hint)
    return value
