"""The one rule that splits every row of a recording: its separator, and how its numbers are written."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...errors import InputError
from ..numbers import quoted
from .cells import (
    NUMBER,
    SPACES,
    STAMP,
    WHOLE_LINE,
    Notation,
    SplitRule,
    TextLine,
    has_number,
    is_comment,
    lead_stamp,
    parse,
)
from .lines import later

_PAIR = re.compile(r"(?<![\w.:,])([+-]?\d+),(\d+)(e[+-]?\d+)?(?![\d.,])", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def choose_rule(head: Sequence[TextLine], notation: Notation | None, full_scale: float | None) -> SplitRule:
    """Raises InputError where two rules fit and give other samples."""
    rows = later(head)
    stamps, bodies = zip(*(lead_stamp(line.text) for line in rows), strict=True)
    stamped = 2 * sum(map(bool, stamps)) > len(rows)
    above = [line for line in head if line.number < rows[0].number and not is_comment(line.text)]

    def rule(notation: Notation) -> SplitRule:
        found = SplitRule(_separator(bodies, notation), notation, stamped)
        is_sentence = _is_sentence(bodies, found) and not (
            found.separator == SPACES and _is_named(found, above, rows) and ":" not in bodies[0]
        )
        return replace(found, separator=WHOLE_LINE) if is_sentence else found

    if notation:
        return rule(notation)
    if _is_hexadecimal(bodies):
        return rule("hex")
    point, comma = rule("point"), rule("comma")
    every_row = [line for line in above if re.match(r"\W*\d", line.text)] + rows
    if not (pairs := _decimal_commas(comma, every_row, rows)):
        return point
    if not _commas_are_decimal(point, comma, pairs, above, rows, full_scale):
        return point
    if all(_THOUSANDS.fullmatch(pair[0]) for pair in pairs):
        raise InputError(
            f"the comma in {quoted(pairs[0][0])} may mark decimals or thousands. "
            "Pass --numbers comma for decimals, or save the numbers with no thousands separator."
        )
    return comma


def commonest(forms: Iterable[str]) -> tuple[str, float]:
    """The form that comes most often, and its share of them all."""
    counts = Counter(forms)
    form, count = counts.most_common(1)[0]
    return form, count / counts.total()


def is_header(fields: Sequence[str], width: int) -> bool:
    forms = (parse(field).form for field in fields[:width])
    return len(fields) >= max(width, 2) and not any(form in (NUMBER, STAMP) for form in forms)


def _separator(rows: Sequence[str], notation: Notation) -> str:
    """The first mark that stands between fields in half of the rows."""
    bare = [re.sub(r'"[^"]*"', "q", row) for row in rows]
    if notation == "comma":
        bare = [_PAIR.sub("0", row) for row in bare]
    for mark in (";", "|", "\t", ","):
        # Beside a comma, a tab only aligns.
        between = r"\S\s*+," if mark == "," else rf"[^\s,] *+[{mark}]++ *+[^\s,;]|^[{mark}] *\S"
        if 2 * sum(bool(re.search(between, row)) for row in bare) >= len(bare):
            only_aligns = mark == "\t" and all(re.search(r"[^\t]\t\t+[^\t]", row) for row in bare)
            uneven = len({row.strip().count("\t") for row in bare}) > len({len(row.split()) for row in bare})
            return SPACES if only_aligns or (mark == "\t" and uneven) else mark
    return next((mark for mark in ";," if all(row.rstrip().endswith(mark) for row in bare)), SPACES)


def _is_sentence(rows: Sequence[str], rule: SplitRule) -> bool:
    """Whether each row is the same words around its values, as a printf makes them."""
    form, share = commonest(parse(row, rule.notation).form for row in rows)
    if share <= 0.75:
        return False
    if re.search(rf"[^\W\d][^,;{NUMBER}]*[:=]{NUMBER}", form):
        return True
    return rule.separator == SPACES and bool(re.fullmatch(rf"[(\[{{<].*|([^\W\d]+{NUMBER}){{2,}}", form))


def _is_named(rule: SplitRule, above: Sequence[TextLine], rows: Sequence[TextLine]) -> bool:
    """Whether a header has one name for each number or word that `rule` finds in a row."""
    fields = rule.split(rows[0].text)[1]
    width = sum(max(len(parse(field, rule.notation).values), 1) for field in fields)
    headers = [rule.split(line.text)[1] for line in above if not has_number(line.text)]
    return any(len(names) > 1 and len(names) - width in (0, rule.stamped) for names in headers[-2:])


def _is_hexadecimal(rows: Sequence[str]) -> bool:
    """Whether rows such as "1F4" and "20A" have one form in hexadecimal, and none in decimal."""
    parsed = [parse(row, "hex") for row in rows]
    values = {value for row in parsed for value in row.values}
    mixed = [value for value in values if re.fullmatch(r"(?i)\d+[a-f]\w*|(?=.*\d)[a-f]\w{2,}", value)]
    return (
        len(mixed) >= 2
        and commonest(row.form for row in parsed)[1] > 0.9
        and commonest(parse(row).form for row in rows)[1] <= 0.85
    ) or (bool(mixed) and not any(has_number(row) for row in rows))


def _decimal_commas(
    comma: SplitRule, lines: Sequence[TextLine], rows: Sequence[TextLine]
) -> list[re.Match[str]]:
    """The numbers that would have a decimal comma, or none if the rows rule that out."""
    fields = [field for line in lines for field in comma.split(line.text)[1]]
    pairs = [pair for field in fields for pair in _PAIR.finditer(field)]
    points = sum(bool(re.fullmatch(r"[+-]?\d*\.\d+(e[+-]?\d+)?", field, re.I)) for field in fields)
    if comma.separator == "," and not any('"' in line.text for line in rows):
        return []
    if comma.separator != "," and any(re.search(r"\d,([-+]|\d+,)\d", line.text) for line in rows):
        return []
    if len(pairs) <= points or any(re.match(r"[+-]?0\d", pair[1]) for pair in pairs):
        return []
    return pairs


def _commas_are_decimal(
    point: SplitRule,
    comma: SplitRule,
    pairs: Sequence[re.Match[str]],
    above: Sequence[TextLine],
    rows: Sequence[TextLine],
    full_scale: float | None,
) -> bool:
    """Whether "1,5" is one number or two."""
    if point.separator == comma.separator in ",;" or '"' in rows[0].text:
        return True  # the separator is there to set the fields apart, so a field is one value
    named = (
        _is_named(point, [line for line in above if "," in line.text], rows),
        _is_named(comma, above, rows),
    )
    if named[0] != named[1]:
        return named[1]
    if any(pair[1] == "-0" or pair[3] or re.match(r"0\d", pair[2]) for pair in pairs):
        return True  # nobody writes a whole number so
    if any(len(_PAIR.findall(line.text)) > 1 for line in rows):
        return True  # as two numbers each, the row would have two kinds of separator
    largest = max(abs(float(pair[0].replace(",", "."))) for pair in pairs)
    if largest >= 1 and re.search(r"\d:\d\d\.\d+ *(->|\t|\])", rows[0].text):
        return False  # a terminal's stamp, before what firmware printed
    # Firmware may print a stamp of its own, as in "1200: 5,7".
    bodies = [re.sub(r"^\W*\d+ *(->|[]:>])", "", lead_stamp(line.text)[1]) for line in rows]
    alone = all(len(parse(body, "comma").values) <= 1 for body in bodies)
    titles = [line.text for line in above if line.text.strip() and not has_number(line.text)]
    one_name = bool(titles and re.fullmatch(r"\s*\w+( ?[\[(].*[\])])?\s*", titles[-1]))
    one_name |= bool(re.search(r"[^\W\d] *[:=] *-?\d+,\d|,\d+ ?[^\W\d]", bodies[0]))  # a label, or a unit
    if largest < 1 or (largest <= (full_scale or 1) and (one_name or not alone)):
        return True
    if alone and not one_name and largest >= (full_scale or 1) + 1:
        return False  # as one number it would be past full scale
    raise InputError(
        f"the comma in {quoted(pairs[0][0])} may mark decimals or separate two columns. "
        "Pass --numbers comma for decimals, or --numbers point for two columns."
    )
