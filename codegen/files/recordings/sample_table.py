"""Recordings as text: CSV, and what serial monitors, loggers and oscilloscopes save.

The first lines decide one rule for splitting a row, and what each field holds. Every row must then fit.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from ...dsp.arguments import Floats
from ...errors import InputError
from ..numbers import quoted
from .cells import TextLine
from .channels import Top, channel_warnings, check_hexadecimal, check_points, choose_channels, time_columns
from .fields import Fields, find_fields
from .heading import Heading, cut_off, read_heading
from .lines import lines_of
from .recording import Column, Frames, Reading, Recording, transposed, unnamed_channels
from .rows import Body, hex_digits
from .rules import choose_rule
from .times import Rate, numbers_in, rate_of_stamps, rate_of_times
from .units import full_scales, mixed_units, sign_bits, survey


def open_table(file: BinaryIO, reading: Reading, sample_bits: int) -> Recording:
    lines = lines_of(file)
    head = lines.head()
    fields = find_fields(head, choose_rule(head, reading.numbers, reading.full_scale))
    heading = read_heading(head, fields)
    columns = _columns(head[heading.length :], fields, heading)
    channels = choose_channels(columns, reading.columns, bool(heading.empty))
    unnamed_channels(len(channels))
    bare = fields.rule.notation.endswith("hex")
    body = Body(lines, heading.length, None, fields, tuple(column.index for column in channels))
    body, cuts = _without_cut_rows(body, head, is_named=any(heading.names))
    if not reading.numbers and bare:
        check_hexadecimal(channels)
    elif not reading.numbers:
        for column in channels:
            check_points(column)
    warnings = [*heading.warnings, *cuts, *(f"the column {quoted(name)} is empty." for name in heading.empty)]

    lengths = []

    def samples() -> Iterator[Floats]:
        for _, block in body.blocks():
            lengths.append(len(block))
            yield block

    surveys = survey(samples(), [column.title for column in channels], [column.cells for column in channels])
    if not lengths:
        raise InputError("it holds no whole row of samples. Record it again.")
    largest = reading.full_scale or 2 ** (sample_bits - 1) - 1
    signs = [
        sign_bits(one, reading.numbers, largest, digits) if (digits := hex_digits(column.cells, bare)) else 0
        for column, one in zip(channels, surveys, strict=True)
    ]
    scales = full_scales(surveys, reading.full_scale)
    for column, bits, scale in zip(channels, signs, scales, strict=True):
        if bits and not reading.numbers:
            warnings.append(
                f"{column.title} is read as {bits}-bit two's complement, since no other reading fits."
            )
        if reading.full_scale and not scale:
            warnings.append(f"{column.title} is read as counts, since it is whole numbers past --full-scale.")
    if reading.full_scale:
        warnings += mixed_units([column.name_and_unit for column in channels])
    if not reading.columns:
        warnings += channel_warnings(
            columns, channels, is_named=any(heading.names) or bool(cuts or heading.warnings)
        )
    scale_of = dict(zip(body.channels, scales, strict=True))
    rate = _rate([column for column in columns if column not in channels], heading)
    return Recording(
        _blocks(body, signs, sum(lengths)),
        tuple(Column(one.name, one in channels, scale_of.get(one.index)) for one in columns),
        is_float=any(scales),
        is_vector=len(channels) == 1,
        sample_rate=rate.hertz if rate else None,
        rate_tolerance=rate.tolerance if rate else 0,
        warnings=(*warnings, *transposed(len(channels), sum(lengths), any(heading.names))),
    )


def _columns(lines: Sequence[TextLine], fields: Fields, heading: Heading) -> list[Top]:
    rows: list[list[str]] = []
    for line in lines:
        with suppress(InputError):  # it comes again when all rows are read in order
            rows += filter(None, [fields.cells(line)])
    if not rows:
        fields.cells(lines[0])
    return [
        Top(index, heading.names[index], heading.units[index], kind, [row[index] for row in rows])
        for index, kind in enumerate(fields.kinds)
    ]


def _without_cut_rows(body: Body, head: Sequence[TextLine], *, is_named: bool) -> tuple[Body, list[str]]:
    """A capture may begin just before a separator, and end anywhere."""

    def is_short(line: TextLine) -> bool:
        if len(body.fields.rule.split(line.text)[1]) > len(body.fields.forms):
            return False
        try:
            cells = body.fields.cells(line)
        except InputError:
            return True
        return bool(cells) and cells[body.channels[-1]] in ("", "-", "0x")

    cuts = []
    first = head[body.start]
    if not is_named and body.channels[0] == 0 and not body.fields.rule.split(first.text)[1][0]:
        body, cuts = replace(body, start=body.start + 1), [cut_off(first)]
    if body.lines.may_be_cut:
        ((index, last),) = deque(enumerate(body.lines.read()), maxlen=1)
        if index > body.start + 1 and is_short(last):
            return replace(body, stop=index), [*cuts, cut_off(last)]
    return body, cuts


def _rate(others: Sequence[Top], heading: Heading) -> Rate | None:
    """What times with a unit show, else what a setting states, else what a terminal's stamps show."""
    rates = [rate_of_times(one.name_and_unit, numbers_in(one.cells)) for one in time_columns(others)]
    rates.append(Rate(heading.rate, heading.rate / 1000) if heading.rate else None)
    rates += [rate_of_stamps(column.cells) for column in others if column.kind == "stamp"]
    return next(filter(None, rates), None)


def _blocks(body: Body, signs: Sequence[int], rows: int) -> Iterator[Frames]:
    for columns, samples in body.blocks():
        for channel, bits in enumerate(signs):
            if bits:
                samples[:, channel] -= 2.0**bits * (samples[:, channel] >= 2 ** (bits - 1))
        others = [cells for index, cells in enumerate(columns) if index not in body.channels]
        yield Frames(samples, len(samples) / rows, others)
