"""Which columns of a table are signals, and the checks that each is one signal in one unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..numbers import quoted
from .cells import NUMBER, parse
from .fields import Kind
from .times import is_time, numbers_in


@dataclass(frozen=True)
class Top:
    """The first cells of a column, by which it is judged."""

    index: int
    name: str
    unit: str
    kind: Kind
    cells: Sequence[str]

    @property
    def title(self) -> str:
        return quoted(self.name) if self.name else f"column {self.index + 1}"

    @property
    def name_and_unit(self) -> str:
        return f"{self.name} {self.unit}".strip()


def time_columns(columns: Sequence[Top]) -> list[Top]:
    numeric = [column for column in columns if column.kind == "number"]
    return [one for one in numeric if is_time(one.name_and_unit, numbers_in(one.cells), one is numeric[0])]


def choose_channels(columns: Sequence[Top], wanted: Sequence[str], has_empty: bool) -> list[Top]:
    """`wanted` are names, or numbers counted from 1. If there are none: all but times and text."""
    if wanted:
        return [columns[index] for index in sorted({_index(name, columns) for name in wanted})]
    numeric, times = [column for column in columns if column.kind == "number"], time_columns(columns)
    if times == numeric and (has_empty or columns[0].name.lower() == "time" == numeric[0].name.lower()):
        raise InputError(f"it has times in {times[0].title}, but no column of samples. Add one.")
    for column in columns:
        if column.kind == "text":
            _check_text(column)
    return [column for column in numeric if column not in times[: len(numeric) - 1]]


def check_points(column: Top) -> None:
    with_point = [cell for cell in column.cells if "." in cell]
    grouped = with_point and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell) for cell in with_point)
    if grouped and any(re.fullmatch(r"-?\d{2,3}", cell) for cell in column.cells):
        raise InputError(
            f"the point in {quoted(with_point[0])} may mark decimals or thousands. "
            "Pass --numbers point for decimals, or save the numbers with no thousands separator."
        )


def check_hexadecimal(channels: Sequence[Top]) -> None:
    """Among columns with no 0x, one that shows no letter may as well be decimal."""
    for column in channels:
        if all(cell.isdigit() for cell in column.cells) and any(len(cell) > 1 for cell in column.cells):
            raise InputError(
                f"{column.title} may be decimal, or hexadecimal as another column is. "
                "Pass --numbers hex if all are hexadecimal, or --numbers point for the decimal ones alone."
            )


def channel_warnings(columns: Sequence[Top], channels: Sequence[Top], is_named: bool) -> Iterator[str]:
    for column in columns:
        numbers = [cell for cell in column.cells if parse(cell).form.startswith(NUMBER)]
        if column.kind == "text" and 2 * len(numbers) > len(column.cells):
            yield f"{column.title} was not filtered: its cells, such as {quoted(numbers[0])}, differ in form."
    first, *rest = channels[0].cells
    others = numbers_in(rest[:-1])
    begins_line = channels[0].index == 0 and not is_named and first.isdigit()
    if begins_line and len(others) >= 8 and len(first) < min(map(len, rest[:-1])):
        spread = np.ptp(others)
        if spread and abs(others).min() - int(first) > 4 * spread:
            yield f"its first sample, {first}, is far from all others. If its line was cut off, remove it."


def _check_text(column: Top) -> None:
    """Text may say that the rows are several signals in turn, or that their unit changes."""
    cells, kinds = column.cells, sorted(set(filter(None, column.cells)))
    count = len(kinds)
    in_turn = len(cells) >= 3 * count and all(cells) and cells[count:] == cells[:-count]
    if count > 1 and (in_turn or all(kind.endswith((":", "=")) for kind in kinds)):
        raise InputError(
            f"its rows may be one signal, or several in turn: {column.title} has {quoted(kinds[0])} and "
            f"{quoted(kinds[1])}. Give each signal a column of its own, or pass --column if they are one."
        )
    bases = {re.sub(r"^[numk\u00b5](?=.)", "", kind) for kind in kinds}
    if count > 1 and len(bases) == 1 and bases <= {"V", "A", "W", "g", "m", "Pa", "Hz", "Ohm", "T"}:
        raise InputError(
            f"the unit in {column.title} changes between {quoted(kinds[0])} and {quoted(kinds[1])}. "
            "Save all samples in one unit."
        )


def _index(wanted: str, columns: Sequence[Top]) -> int:
    names = [column.name for column in columns]
    lower = [name.lower() for name in names]
    if wanted and lower.count(wanted.lower()) == 1:
        return lower.index(wanted.lower())
    if re.fullmatch(r"[0-9]{1,4}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    named = f", or one of {', '.join(map(quoted, names[:20]))}" if any(names) else ""
    raise InputError(f"--column {quoted(wanted)} is not one of its columns. Give 1 to {len(names)}{named}.")
