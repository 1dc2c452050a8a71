"""The page of `study --html`."""

from collections.abc import Sequence

import numpy as np

from ..analysis.response import Complexes, poles, polynomial_roots
from ..design import response as textbook
from ..design.model import Taps
from ..dsp.curve import decibels
from ..structures.forms import CLASSIC_FORMS, FORMS
from ..structures.words import step
from ..study.accuracy import MOST_ROOTS
from ..study.model import Quantised, Series, Study
from ..study.roots import zeros
from .frame import branches, frame, frequencies, points
from .page import render_page
from .study_text import ANSWER_HEADERS, ROW_HEADERS, answer_cells, arithmetic_note, row_cells

_HIGHEST_ORDER_WITH_NEIGHBOURS = 24


def _grid(study: Study, series: Series) -> str | None:
    """Which lattice the poles of this structure lie on, by the name that the page's script has for it."""
    design, form = study.goal.design, series.forms[0]
    stretched = any(
        not isinstance(subfilter, Taps) and subfilter.stretch > 1 for subfilter in design.subfilters
    )
    count = len(textbook.poles(design))
    if stretched or count < 2 or form == "mixed":
        return None
    if series.structure == "direct" and count > 2:
        return "neighbours" if count <= _HIGHEST_ORDER_WITH_NEIGHBOURS else None
    return "polynomial" if form in CLASSIC_FORMS else "floating" if FORMS[form].floating else form


def _neighbours(result: Quantised) -> Complexes:
    """A long polynomial has no lattice in the plane. These are its poles with one coefficient an LSB away."""
    a = result.transfer[0][-1].a
    moves = step(a, result.bits) * np.eye(len(a))[1:]
    found = np.concatenate([polynomial_roots((a + move).tolist()) for move in (*moves, *-moves)])
    return found[found.imag >= 0]


def _result(series: Series, result: Quantised, grid: str | None, with_roots: bool) -> dict[str, object]:
    accuracy, nothing = result.accuracy, np.zeros(0, complex)
    return {
        "bits": result.bits,
        "method": result.method,
        "stable": accuracy.stable,
        "meets": accuracy.meets_spec,
        "radius": accuracy.max_pole_radius,
        "shift": accuracy.max_pole_shift,
        "error": round(accuracy.response_error_db, 2),
        "transfer": branches(result.transfer),
        "poles": points(poles(result.transfer) if with_roots else nothing),
        "zeros": points(zeros(result.transfer) if with_roots else nothing, 6),
        "neighbours": points(_neighbours(result) if grid == "neighbours" else nothing, 11),
        "snr": [each.snr_db and round(each.snr_db, 2) for each in result.roundoff.values()],
        "cost": [each.instructions for each in result.roundoff.values()],
        "rows": [row_cells(series, form, result) for form in series.forms],
    }


def _filter(study: Study) -> dict[str, object]:
    goal, design = study.goal, study.goal.design
    order = textbook.order(design)
    with_roots = order <= MOST_ROOTS
    ideal_poles = textbook.poles(design)
    ideal_zeros = textbook.zeros(design) if with_roots else ideal_poles[:0]
    w = frequencies(ideal_poles, ideal_zeros, order)
    w = w[np.abs(textbook.response(design, w)) < 1e9 * goal.peak]
    ideal, allowed = goal.tolerance(w)
    top_db = decibels(design.gain if design.mask else goal.peak)
    return {
        "bits": study.bits,
        "start": study.fewest_bits("rounded") or study.bits[-1],
        "snr": goal.options.snr_db,
        "frame": frame(w, ideal_poles, design.sample_rate, design.mask, top_db, goal.options.floor_db),
        "ideal": points(ideal),
        "allowed": None if design.mask else allowed.tolist(),
        "poles": points(ideal_poles) if with_roots else [],
        "zeros": points(ideal_zeros, 6),
        "series": [
            {
                "title": series.title,
                "forms": series.forms,
                "grid": (grid := _grid(study, series)),
                "results": [_result(series, result, grid, with_roots) for result in series.results],
            }
            for series in study.series
        ],
    }


def study_report(studies: Sequence[Study]) -> str:
    return render_page(
        "study",
        ("plots.js", "lattice.js", "study.js"),
        [_filter(study) for study in studies],
        studies=studies,
        answer_headers=ANSWER_HEADERS,
        row_headers=ROW_HEADERS,
        answer_cells=answer_cells,
        arithmetic_note=arithmetic_note,
    )
