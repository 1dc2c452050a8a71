"""What each field of a table holds, so that every row gives the same cells or an error."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ...errors import InputError
from ..numbers import not_a_number, quoted, resembles_number
from .cells import NUMBER, STAMP, WHOLE_LINE, SplitRule, TextLine, is_comment, parse
from .lines import later
from .rules import commonest, is_header

Kind = Literal["number", "stamp", "text"]
_TEXT = ""


@dataclass(frozen=True)
class Fields:
    rule: SplitRule
    forms: tuple[str, ...]
    """For each field: a value alone, values with their labels and units, or empty for text."""
    settings: tuple[int, ...]
    """The fields that name a setting beside the samples. Its value is in the next."""

    @cached_property
    def owners(self) -> tuple[int, ...]:
        """For each cell, the field that it comes from. A stamp before them all has -1."""
        counts = [max(form.count(NUMBER) + form.count(STAMP), 1) for form in self.forms]
        return (-1,) * self.rule.stamped + tuple(i for i, count in enumerate(counts) for _ in range(count))

    @cached_property
    def kinds(self) -> tuple[Kind, ...]:
        kinds: dict[str, Kind] = {NUMBER: "number", STAMP: "stamp", _TEXT: "text"}
        forms = (STAMP,) * self.rule.stamped + self.forms
        return tuple(kinds[mark] for form in forms for mark in re.findall(f"[{NUMBER}{STAMP}]|^$", form))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """For each cell, the name that is printed before its value."""
        return ("",) * self.rule.stamped + tuple(label for form in self.forms for label in _labels(form))

    @property
    def is_plain(self) -> bool:
        return all(form in (NUMBER, STAMP, _TEXT) for form in self.forms)

    def cells(self, line: TextLine) -> list[str]:
        """One cell for each column, or none for a line that is empty or a comment."""
        stamp, fields = ("", []) if is_comment(line.text) else self.rule.split(line.text)
        if not fields:
            return []
        if len(fields) > len(self.forms):
            raise InputError(
                f"line {line.number} has {len(fields)} cells, not {len(self.forms)}. Correct it."
            )
        cells = [stamp] * self.rule.stamped
        for field, form in zip(fields + [""] * len(self.forms), self.forms, strict=False):
            if form in (_TEXT, STAMP) or (form == NUMBER and "," not in field):
                cells.append(field)
            elif (parsed := parse(field, self.rule.notation)).form == form:
                cells += parsed.values
            elif form == NUMBER:
                cells.append(field)
            elif not field:
                raise InputError(not_a_number(line.number, field))
            else:
                like = form.replace(NUMBER, "<number>").replace(STAMP, "<time>")
                raise InputError(
                    f"line {line.number}: {quoted(field)} is not like the other rows, which are "
                    f"{quoted(like)}. Correct it, or remove the line."
                )
        return cells


def find_fields(head: Sequence[TextLine], rule: SplitRule) -> Fields:
    every_row = [
        fields for line in head if not is_comment(line.text) and (fields := rule.split(line.text)[1])
    ]
    rows = [rule.split(line.text)[1] for line in later(head)]
    usual = sorted(map(len, rows))[len(rows) // 2]
    top = max((i + 1 for i, row in enumerate(every_row[: -len(rows)]) if is_header(row, usual)), default=0)
    body = [row for row in every_row[top:] if len(row) >= usual]
    width = max(map(len, rows + body), default=0)
    settings = [index for index in range(width - 1) if _names_settings(body, index)]
    beside = {index + step for index in settings for step in (0, 1)}
    columns = [_column(rows, index) if index not in beside else [] for index in range(width)]
    has_plain = any(cells and commonest(_forms(cells, rule))[0] == NUMBER for cells in columns)
    forms = [_form(cells, rule, is_named=top > 0, has_plain=has_plain) for cells in columns]
    # A number past the usual end of a row is an error there, and no new column.
    named = len(every_row[top - 1]) if top else 0
    unnamed = (index for index in range(max(usual, named), width) if index not in beside)
    stray = next((index for index in unnamed if any(map(resembles_number, _column(body, index)))), width)
    while len(forms) > usual and len(forms) - 1 not in beside:
        if len(forms) <= stray and _column(body, len(forms) - 1):
            break
        forms.pop()
    if not any(NUMBER in form for form in forms):
        raise InputError(
            f"it holds no samples: {quoted(later(head)[0].text)} has no number in a cell of its own. "
            "Give a WAV file, a .npy array, or a table of numbers."
        )
    return Fields(rule, tuple(forms), tuple(settings))


def _column(rows: Sequence[Sequence[str]], index: int) -> list[str]:
    return [row[index] for row in rows if index < len(row) and row[index]]


def _forms(cells: Sequence[str], rule: SplitRule) -> list[str]:
    return [parse(cell, rule.notation).form for cell in cells]


def _names_settings(rows: Sequence[Sequence[str]], index: int) -> bool:
    """Whether a field names settings beside the first rows: each name once, and no value without one."""
    pairs = [(*row[index : index + 2], "", "")[:2] for row in rows]
    names = [name for name, _ in pairs if name]
    values = [value for _, value in pairs if value]
    if not values or len(set(names)) < len(names) or any(value and not name for name, value in pairs):
        return False
    if not all(re.match(r"[^\W\d]{2}", name) and not resembles_number(name) for name in names):
        return False
    is_mixed = sum(not resembles_number(value) for value in values) >= 2 and any(
        map(resembles_number, values)
    )
    return len(names) < len(rows) or is_mixed


def _form(cells: Sequence[str], rule: SplitRule, *, is_named: bool, has_plain: bool) -> str:
    if not cells:
        return _TEXT
    forms = _forms(cells, rule)
    form, share = commonest(forms)
    if form in (NUMBER, STAMP) and share >= 0.5:
        return form
    if (
        NUMBER not in form and form.count(STAMP) == 1 and len(form) == 3 and share == 1
    ):  # in quotes or brackets
        return form
    if NUMBER in form and share > (0.75 if NUMBER in forms else 0.5):
        if rule.separator != WHOLE_LINE and all(
            re.fullmatch(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d+)?", cell) for cell in cells
        ):
            return NUMBER  # with its thousands set apart, which is refused at the first such line
        # Beside columns of bare numbers, "trial 3" is a note, if a header names it or it never changes.
        is_note = re.match(rf"[^\W\d][^:={NUMBER}]*{NUMBER}", form) and (is_named or len(set(cells)) == 1)
        is_note = is_note or (is_named and form.count(NUMBER) + form.count(STAMP) > 1)
        return _TEXT if has_plain and is_note else form
    if 2 * sum(map(resembles_number, cells)) >= len(cells) and not any(STAMP in form for form in forms):
        return NUMBER  # and its damaged cells will be named
    if not is_named and 2 * sum(NUMBER in form for form in forms) > len(forms):
        one = next(cell for cell, form in zip(cells, forms, strict=True) if NUMBER in form)
        other = next(cell for cell in cells if _forms([cell], rule) != _forms([one], rule))
        raise InputError(
            f"its rows differ, as {quoted(one)} and {quoted(other)} do. "
            "Give every row the same labels and units, and each signal a column of its own."
        )
    return _TEXT


def _labels(form: str) -> list[str]:
    *before, last = re.split(f"[{NUMBER}{STAMP}]", form)
    labels = []
    for index, text in enumerate(before):
        if index:  # what touches the value before is its unit, if a mark or another word follows
            text = re.sub(r"^[^,;|]*[,;|]|^[^\s:=]+ (?=\w)|^[^\w\s]+", "", text) or text
        words = re.findall(r"\w(?:[\w .\[\]/()-]*[\w\])])?", text)
        labels.append(words[-1] if words and (not index or re.search("[:=]", text) or not last) else "")
    return labels or [""]
