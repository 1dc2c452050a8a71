"""The page of `build --report`."""

from collections.abc import Iterable

import numpy as np

from ..analysis.response import degree, poles, response
from ..dsp.curve import decibels
from ..emit.prose import (
    cost_units,
    delay_words,
    number_format,
    path_facts,
    sample_words,
    stage_facts,
    steady_facts,
)
from ..emit.seal import sealed, subject_of
from ..manifest import Manifest
from ..study.accuracy import MOST_ROOTS
from ..study.roots import zeros
from .diagram import diagrams
from .frame import branches, frame, frequencies, points
from .page import render_page
from .rate_curves import rate_curves
from .tuned_curves import family, step_into_a_limit

_LOWEST_FOR_AN_INTEGRATOR = 1e-4


def _filter(manifest: Manifest) -> dict[str, object]:
    if manifest.stages:
        return rate_curves(manifest)
    transfer, asked = manifest.transfer, manifest.asked
    order, found_poles = degree(transfer), poles(transfer)
    with_roots = order <= MOST_ROOTS
    found_zeros = zeros(transfer) if with_roots else found_poles[:0]
    w = frequencies(found_poles, found_zeros, order)
    # An integrator's gain falls through decades, and it has no passband.
    lowest = _LOWEST_FOR_AN_INTEGRATOR if manifest.realization.preset else None
    w = np.union1d(w[w > lowest], np.geomspace(lowest, np.pi, 400)) if lowest else w
    gains = decibels(response(transfer, w)).clip(-6000)
    top_db = asked.gain_db if asked.mask else float(gains[np.isfinite(gains)].max(initial=-300.0))
    return {
        "frame": frame(w, found_poles, manifest.sample_rate, asked.mask, top_db, asked.floor_db)
        | ({"logFrom": lowest * manifest.sample_rate / (2 * np.pi), "integrates": True} if lowest else {}),
        "transfer": branches(transfer),
        "poles": points(found_poles) if with_roots else [],
        "zeros": points(found_zeros),
    }


def build_report(manifests: Iterable[Manifest]) -> str:
    """One HTML page for a design review, which works offline. It needs nothing but the manifests."""
    listed = list(manifests)
    page = render_page(
        "build",
        ("plots.js", "tuned.js", "build.js"),
        [_filter(each) | {"family": family(each), "step": step_into_a_limit(each)} for each in listed],
        manifests=listed,
        diagrams=diagrams,
        number_format=number_format,
        sample_words=sample_words,
        path_facts=path_facts,
        steady_facts=steady_facts,
        stage_facts=stage_facts,
        delay_words=delay_words,
        cost_units=cost_units,
    )
    return sealed(page, list(map(subject_of, listed)), ("<!--", "-->"))
