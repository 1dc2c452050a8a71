"""What stands above the samples: titles, settings, names, units, and a row that was cut off."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ...errors import InputError
from ..numbers import is_units, quoted, resembles_number, to_number
from .cells import NUMBER, SPACES, STAMP, WHOLE_LINE, TextLine, has_number, is_comment, lead_stamp, parse
from .fields import Fields
from .rules import is_header
from .times import is_time_word, stated_rate

_UNIT = re.compile(
    r"[\[(].{0,12}[\])]|-*|sequence|[mun\u00b5]?(s|secs?|seconds?|v|volts?|a|amps?|amperes?)|counts?", re.I
)


@dataclass(frozen=True)
class Heading:
    length: int
    """How many lines are above the samples."""
    names: tuple[str, ...]
    units: tuple[str, ...]
    empty: tuple[str, ...]
    """The names that have no column under them."""
    rate: float | None
    warnings: tuple[str, ...]


def read_heading(head: Sequence[TextLine], fields: Fields) -> Heading:
    rule, width = fields.rule, len(fields.forms)
    split = {i: rule.split(line.text)[1] for i, line in enumerate(head) if not is_comment(line.text)}
    rows = {i: row for i, row in split.items() if row}
    order = list(rows)
    following = dict(pairwise(order))
    last_header = max((i for i in order if is_header(rows[i], width)), default=-1)
    below = [rows[i] for i in order if i > last_header]
    # Where the samples leave the first field empty, what begins with a name above them is a setting.
    is_indented = bool(below) and not any(row[0] for row in below)
    candidates = [i for i in order if not (is_indented and rows[i][0][:1].isalpha())]
    samples = [
        i
        for i in candidates
        if _is_data(rows[i], fields, is_above_header=i < last_header)
        or (i > last_header and _is_timed(rows[i], fields, is_named=last_header >= 0))
    ]
    while len(samples) > 2 and _is_setting(rows[samples[0]], [rows[i] for i in samples[1:]], fields):
        del samples[0]
    # Channels may be named by number, which shows by the units under them.
    samples = [i for i in samples[:1] if not _are_units(rows.get(following.get(i, -1), []))] + samples[1:]
    if not samples:
        raise InputError("it holds no samples. Give a WAV file, a .npy array, or a table of numbers.")
    start, warnings = samples[0], []
    names, units = _header(head, {i: rows[i] for i in order if i < start}, start, fields)
    if not names and len(samples) > 1:
        if _is_pandas_header([rows[i] for i in samples[:3]], fields):
            names, start = rows[start], samples[1]
            if to_number(rows[start][0]):
                warnings.append(f"line {head[samples[0]].number} is taken as names, as pandas writes them.")
        elif _is_cut(head[start], fields):
            warnings.append(cut_off(head[start]))
            start = following[start]
    above = [head[i] for i in order if i < samples[0] and rows[i] != names and rows[i] != units]
    warnings += _unread(above, head[samples[0]], fields, is_named=bool(names))
    pairs = [f"{name},{value}" for name, value in zip(names[width:], units[width:], strict=False)]
    beside = [",".join(row[at : at + 3]) for row in rows.values() for at in fields.settings]
    return Heading(
        start,
        _for_each_cell(names, fields, fields.labels),
        _for_each_cell(units, fields, ("",) * len(fields.owners)),
        tuple(
            name for name in names[max(len(fields.owners), len(units)) :] if name and rule.separator != SPACES
        ),
        stated_rate([*pairs, *beside, *(lead_stamp(line.text)[1] for line in head[:start])], rule.notation),
        tuple(warnings),
    )


def cut_off(line: TextLine) -> str:
    return f"line {line.number}, {quoted(line.text)}, is not a whole row, so it was left out."


def _is_data(row: Sequence[str], fields: Fields, *, is_above_header: bool) -> bool:
    """Damaged samples count too: they must be reported, not skipped like a title or "Rate,8000"."""
    if is_units(row):
        return False
    values = []
    for field, form in zip(row, fields.forms, strict=False):
        found = parse(field, fields.rule.notation).form
        if (
            form == STAMP
            and re.match(r"[^\W\d]", field)
            and STAMP not in found
            and not resembles_number(field)
        ):
            return False
        if field and NUMBER in form:
            is_damaged = resembles_number(field) or re.fullmatch(r"\S+ -?\d+\.\d+|-?\d+\.\d+ ?\w+", field)
            values.append(found == form or (form == NUMBER and bool(is_damaged)))
    return bool(values) and (values[0] or (2 * sum(values) > len(values) and not is_above_header))


def _is_setting(row: Sequence[str], below: Sequence[Sequence[str]], fields: Fields) -> bool:
    """Above rows that begin with text, "Gain: 2" or "Run 7 of 9" has a number in the right place too."""
    if fields.forms[0] or 0 in fields.settings or not row[0] or any(row[0] == other[0] for other in below):
        return False
    is_label = row[0].endswith((":", "=")) and not below[-1][0].endswith((":", "="))
    return (
        is_label
        or (len(row) > max(map(len, below)) > 1 and has_number(row[-1]))
        or bool(stated_rate([",".join(row)], "point"))
    )


def _is_timed(row: Sequence[str], fields: Fields, *, is_named: bool) -> bool:
    """A row with a time is a sample, however damaged, unless it is a message that a terminal stamped."""
    pairs = list(zip(row, fields.forms, strict=False))
    if not any(form == STAMP == parse(field).form for field, form in pairs):
        return False
    return is_named or (fields.is_plain and len(row) > 2 and any(not x or has_number(x) for x, _ in pairs))


def _are_units(row: Sequence[str]) -> bool:
    return len(row) > 1 and (is_units(row) or all(_UNIT.fullmatch(cell) for cell in row))


def _header(
    head: Sequence[TextLine], above: dict[int, list[str]], start: int, fields: Fields
) -> tuple[list[str], list[str]]:
    """The names and the units, which may go on past the samples. numpy.savetxt puts names in a comment."""
    rule, width = fields.rule, len(fields.forms)
    rows = list(above.values())
    while rows and re.fullmatch(r"[-=+:| ]+", "".join(rows[-1])):  # a line that is ruled
        rows.pop()
    samples_from = max((at + 2 for at in fields.settings if at < width - 2), default=0)
    units: list[str] = []
    # A header of several rows begins with the one that names the time.
    for count in (3, 2):
        top = rows[-count:]
        is_block = len(top) == count and all(len(row) == width > 2 and is_header(row, width) for row in top)
        if is_block and [is_time_word(row[0]) for row in top] == [True] + [False] * (count - 1):
            return top[0], top[1]
    if rows and (is_units(rows[-1]) or (len(rows) > 1 and len(rows[-2]) >= max(width, len(rows[-1])) > 1)):
        has_settings = any(map(has_number, rows[-1][width:])) and not any(map(has_number, rows[-2]))
        if _are_units(rows[-1][samples_from:width]) or is_units(rows[-1]) or has_settings:
            units = rows.pop()
    if rows and rule.separator != WHOLE_LINE:
        names = rows[-1]
        if width == 1 and rule.separator == SPACES and not (rule.stamped and len(names) == 2):
            names = [" ".join(names)]
        if len(fields.owners) > width + rule.stamped:
            names = [name.strip() for field in names for name in field.split(",")]
        extra = len(names) - width
        is_title = extra > rule.stamped and not units and not head[start - 1].text.strip()
        is_setting = not units and (
            bool(len(names) == 2 and names[0] and resembles_number(names[1]))
            or any(re.search(rf"[:=,;]{NUMBER}", parse(name).form) for name in names[samples_from:])
        )
        if extra >= 0 and not is_title and not is_setting:
            return names, units
    if start and is_comment(head[start - 1].text):
        names = replace(rule, stamped=False).split(head[start - 1].text.lstrip(" #%/"))[1]
        if len(names) == width > 1 and not any(map(has_number, names)):
            return names, units
    return [], units


def _for_each_cell(names: Sequence[str], fields: Fields, labels: Sequence[str]) -> tuple[str, ...]:
    """A name from the header or a label for each cell. A terminal's stamp is seldom in the header."""
    stamped, count = fields.rule.stamped, len(fields.owners)
    if stamped and len(names) == count + 1:
        names = [" ".join(names[:2]), *names[2:]]  # a date and a time
    if len(names) == count - stamped:
        names = [""] * stamped + list(names)
    elif len(names) < count:  # a name for each field, which may hold several values
        names = [names[at] if 0 <= at < len(names) else "" for at in fields.owners]
    chosen = [label or name for label, name in zip(labels, names, strict=False)]
    if chosen and parse(chosen[0]).form == STAMP:  # the terminal stamped the header too
        chosen[0] = "time"
    elif stamped and any(chosen):
        chosen[0] = chosen[0] or "time"
    return tuple(chosen)


def _is_pandas_header(rows: Sequence[Sequence[str]], fields: Fields) -> bool:
    """Whether ",0,1" names unnamed columns, above an index. If not, it is a row whose time is missing."""
    if list(rows[0]) != ["", *map(str, range(len(rows[0]) - 1))] or fields.forms[0] != NUMBER:
        return False
    first, second = to_number(rows[1][0]), to_number(rows[-1][0])
    return first == 0 or (first is not None and first > 1 and first % 1 == 0 and second == first + 1)


def _is_cut(line: TextLine, fields: Fields) -> bool:
    """Whether a capture began in the middle of this row, which then lacks its first fields."""
    stamp, row = fields.rule.split(line.text)
    if fields.rule.stamped and not stamp:
        return True
    needed = max(index for index, form in enumerate(fields.forms) if NUMBER in form) + 1
    lacks_label = (
        NUMBER in fields.forms[0] != NUMBER and parse(row[0], fields.rule.notation).form != fields.forms[0]
    )
    return len(row) < needed or lacks_label


def _unread(above: Sequence[TextLine], first: TextLine, fields: Fields, *, is_named: bool) -> list[str]:
    """Warnings for the lines above the samples whose numbers are not plainly a title's or a setting's."""
    valued = [(line, text) for line in above if has_number(text := lead_stamp(line.text)[1])]
    forms = Counter(parse(text).form for _, text in valued)
    words = set(re.findall(r"\w+", " ".join(fields.labels)))
    warnings = []
    for line, text in valued:
        if forms[parse(text).form] >= 3 and not is_named:
            raise InputError(
                f"the rows from line {line.number} are not like those from line {first.number}. "
                "Keep one kind of row in the file."
            )
        is_words = re.match(r"\W{0,3}[A-Za-z]{2}|\W*\d+ [A-Za-z]{2}", text) or re.search("[A-Za-z]{4}", text)
        is_last = line is above[-1] and not is_named and not fields.is_plain
        if stated_rate([text], "point") is None and (
            is_last or words & set(re.findall(r"\w+", text)) or not (is_words or is_named)
        ):
            warnings.append(cut_off(line))
    return warnings
