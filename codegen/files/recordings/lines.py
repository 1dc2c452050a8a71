"""The lines of a text recording, arranged so that each instant has one."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

from ...errors import InputError
from ..numbers import plain
from ..text import read_lines
from .cells import NUMBER, STAMP, TextLine, has_number, is_comment, lead_stamp, parse

_HEAD_LINES = 1000
_LONGEST_ROW = 1 << 15
_MOST_LINES_AN_INSTANT = 16
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_ONLY_NUMBERS = re.compile(r"[\[({ ]*+((?=[-+.\d])[-+.,;|\s\dxa-f]++)[\])}; ]*", re.IGNORECASE)


@dataclass(frozen=True)
class Lines:
    read: Callable[[], Iterator[TextLine]]
    """Starts again from the top each time."""
    may_be_cut: bool
    """Whether the file may have ended in the middle of its last row."""

    def head(self) -> list[TextLine]:
        return list(islice(self.read(), _HEAD_LINES))


def lines_of(file: BinaryIO) -> Lines:
    def read() -> Iterator[TextLine]:
        for number, text in enumerate(read_lines(file), 1):
            yield TextLine(number, plain(_COLOUR.sub("", text) if "\x1b" in text else text))

    file.seek(max(file.seek(0, io.SEEK_END) - 4, 0))
    lines = Lines(read, may_be_cut=not file.read().rstrip(b"\0").endswith((b"\n", b"\r")))
    head: list[TextLine] = []
    for line in islice(read(), _HEAD_LINES):
        if line.text.strip() and not is_comment(line.text):
            if head and len(head[-1].text) > _LONGEST_ROW:
                break
            head.append(line)
    else:
        if cells := _one_row(head):
            return _down_a_column(lines, head[-1].number, cells)
    if any(len(line.text) > _LONGEST_ROW for line in head):
        raise InputError(f"a line is over {_LONGEST_ROW} characters. Put one sample on each line.")
    return _side_by_side(lines, head)


def later(lines: Sequence[TextLine]) -> list[TextLine]:
    """Lines that are nearly sure to be samples, since titles and settings come first."""
    filled = [line for line in lines if line.text.strip(' \t,;"') and not is_comment(line.text)]
    valued = [index for index, line in enumerate(filled) if _may_hold_samples(line.text)]
    if not valued:
        raise InputError("it holds no samples. Give a WAV file, a .npy array, or a table of numbers.")
    chosen = valued[len(valued) // 2 :]
    unbroken = [index for count, index in enumerate(reversed(chosen)) if index == chosen[-1] - count]
    return [filled[index] for index in (sorted(unbroken) if len(unbroken) >= 3 else chosen)]


def _may_hold_samples(text: str) -> bool:
    return has_number(text) or any(re.search(r"\d\w|\w\d", value) for value in _hexadecimal(text))


def _hexadecimal(text: str) -> list[str]:
    return parse(lead_stamp(text)[1], "hex").values if len(text) > 2 and ":" not in text[-9:] else []


def _one_row(head: Sequence[TextLine]) -> list[str]:
    """The cells of a file whose samples are all on its last line."""
    if not head or not (row := _ONLY_NUMBERS.fullmatch(head[-1].text)):
        return []
    text = row[1].strip(" \t,;")
    separator = next((mark for mark in (";", "|", ", ", ",\t", "\t", " ") if mark in text), ",")
    cells = [cell.strip() for cell in text.split(separator if separator != " " else None)]
    for line in head[:-1]:
        is_header = line is head[-2] and len(re.split(r"\s*[,;|]\s*|\s+", line.text.strip())) >= len(cells)
        if is_header or line.text.count(separator) >= len(cells) - 1 or re.match(r"\W*\d", line.text):
            return []
    return cells if len(cells) >= 3 and STAMP not in parse(cells[0]).form else []


def _down_a_column(lines: Lines, number: int, cells: Sequence[str]) -> Lines:
    if "" in cells:
        raise InputError(f"line {number}: value {cells.index('') + 1} is missing. Fill in the empty cell.")

    def read() -> Iterator[TextLine]:
        yield from islice(lines.read(), number - 1)
        yield from (TextLine(number, cell) for cell in cells)

    return Lines(read, may_be_cut=False)


def _side_by_side(lines: Lines, head: Sequence[TextLine]) -> Lines:
    """Join the lines of firmware that prints "x: 5" and "y: 7" in turn, each on its own."""
    forms = [parse(lead_stamp(line.text)[1]).form for line in head]
    tail = forms[len(forms) // 2 : -1]
    periods = range(1, min(_MOST_LINES_AN_INSTANT, len(tail) // 2) + 1)
    period = next((count for count in periods if tail[count:] == tail[:-count]), 1)
    cycle = set(tail[:period])
    valued = [form for form in cycle if NUMBER in form]
    labelled = all(re.match(rf"[^,;{NUMBER}]*[^\W\d][^,;{NUMBER}]*[:=]{NUMBER}", form) for form in valued)
    if period == 1 or len(cycle) < period or not valued or not labelled:
        return lines
    first = next(line.number for line, form in zip(head, forms, strict=True) if form in valued)

    def read() -> Iterator[TextLine]:
        source = lines.read()
        yield from islice(source, first - 1)
        filled = (line for line in source if line.text.strip() and not is_comment(line.text))
        while group := list(islice(filled, period)):
            rest = [text for line in group[1:] if has_number(text := lead_stamp(line.text)[1])]
            yield TextLine(group[0].number, " ".join([group[0].text, *rest]))

    return Lines(read, may_be_cut=True)
