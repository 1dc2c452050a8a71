"""A study as table cells, JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Sequence

from ..files.output import csv_cell
from ..study.lengths import spans
from ..study.model import METHODS, Quantised, Series, Study, StudyRecord
from ..study.series import fixed_state_bits

CSV_START = "filter,structure,form,coefficient_bits,method,stable,max_pole_radius,"
"""A comment would upset programs that read tables, so this is how a study's CSV is known again."""

ANSWER_HEADERS = (
    *("structure", "fewest bits", "if searched", "with the SNR"),
    *("rounded meets at", "pole sens.", "L2 sens."),
)
ROW_HEADERS = (
    *("structure", "form", "bits", "method", "response", "radius", "pole shift", "zero shift", "error dB"),
    *("margin dB", "noise gain", "SNR dB", "cycle LSB", "instr."),
)


def _shown(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def answer_cells(study: Study, series: Series) -> tuple[str, ...]:
    rounded, quiet = series.meeting("rounded"), series.quiet_enough(study.goal.options.snr_db)
    return (
        series.title,
        _shown(min(rounded, default=None), "d"),
        _shown(min(series.meeting(*METHODS), default=None), "d"),
        "-" if quiet is None else f"({quiet[1]}) " * (len(series.forms) > 1) + str(quiet[0]),
        spans(rounded) or "none",
        _shown(series.pole_sensitivity, ".3g"),
        _shown(series.l2_sensitivity, ".3g"),
    )


def row_cells(series: Series, form: str, result: Quantised) -> tuple[str, ...]:
    accuracy, roundoff = result.accuracy, result.roundoff[form]
    return (
        series.structure,
        form,
        str(result.bits),
        result.method,
        "meets" if accuracy.meets_spec else "misses" if accuracy.stable else "unstable",
        f"{accuracy.max_pole_radius:.6f}",
        f"{accuracy.max_pole_shift:.1e}",
        _shown(accuracy.max_zero_shift, ".1e"),
        f"{accuracy.response_error_db:.1f}",
        f"{accuracy.margin_db:.3f}",
        f"{10 * math.log10(roundoff.noise_gain):.1f} dB" if roundoff.noise_gain else "-",
        _shown(roundoff.snr_db, ".1f"),
        _shown(roundoff.limit_cycle_lsb, "d"),
        _shown(roundoff.instructions, ".0f"),
    )


def arithmetic_note(study: Study) -> str:
    options, state_bits = study.goal.options, fixed_state_bits(study.goal)
    states = f"have {state_bits} bits" if state_bits else "are as long as the coefficients"
    output = f" and {options.output_format.upper()} output" if options.output_format else ""
    samples = f"{options.format.upper()} samples{output}, with an SNR of {options.snr_db:g} dB asked"
    return f"{samples}; states {states}; cost modelled for {options.target}."


def study_json(studies: Sequence[Study]) -> str:
    """One row for each structure, form and word length. The searched row, if any, is inside it."""

    def row(study: Study, series: Series, form: str, bits: int) -> dict[str, object]:
        rounded, *searched = (study.record(series, form, each) for each in series.at(bits))
        return {**rounded, "searched": searched[0] if searched else None}

    rows = {
        study.name: [
            row(study, s, form, bits) for s in study.series for form in s.forms for bits in study.bits
        ]
        for study in studies
    }
    return json.dumps(rows, allow_nan=False)


def study_csv(records: Sequence[StudyRecord]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(records[0])
    for record in records:
        writer.writerow(csv_cell(value) if isinstance(value, str) else value for value in record.values())
    return text.getvalue()
