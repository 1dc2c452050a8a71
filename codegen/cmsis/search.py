"""The best tables for CMSIS-DSP, and which promises its kernel keeps with them."""

import math
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..analysis.bounds import Bounds, estimate_bounds, prove_bounds
from ..analysis.goal import Goal
from ..analysis.response import max_pole_radius
from ..design.bands import title
from ..design.model import Design
from ..design.textbook import design_filter
from ..design.verbatim import own_factors
from ..errors import InputError
from ..graph import word_range
from ..manifest import Evidence
from ..pipeline import Pipeline
from ..quantise.choices import is_fir
from ..quantise.redesign import open_choices, with_slack
from ..quantise.taps_redesign import longer_designs, near_designs
from ..quantise.task import Candidate, Trial
from ..search.promises import Assessment, assess
from ..spec.model import FilterSpec
from ..spec.rules import dc_fallback
from .biquads import biquad_tables
from .kernels import Tables

_FIR_GROWTHS = (0.03, 0.1, 0.2, 0.4)


@dataclass(frozen=True)
class Export:
    name: str
    tables: Tables
    promises: tuple[Evidence, ...]
    """All five, in their order."""
    snr_db: float | None
    safe_input: tuple[int, int] | None
    """The widest input range, in whole bits, on which nothing can overflow."""

    @property
    def meets_response(self) -> bool:
        return self.promises[0].kept


def _fir_tables(spec: FilterSpec, goal: Goal) -> Tables:
    """The shortest taps that comply, or else the nearest miss."""
    bits = goal.options.sample_bits
    near = sorted(near_designs(spec, goal, bits, thin=False), key=lambda search: len(search.taps))
    tried = []
    for search in chain(near, longer_designs(spec, goal, bits, _FIR_GROWTHS)):
        if (largest := float(np.abs(search.taps).max())) > 1:
            raise InputError(
                f"its largest tap is {largest:.4g}, and CMSIS-DSP's FIR kernels take none above 1.\n"
                f"Lower gain_db by {math.ceil(200 * math.log10(largest)) / 10:g}, or use `fixpole build`."
            )
        design, taps = goal.design, search.quick(bits - 1, enough=1).values
        if spec.way == "mask" and design.family:
            design = replace(design, summary=title(design.family, spec.keys, len(taps) - 1))
        tables = Tables(design, goal.options, (taps,))
        if (margin := goal.margin_db(tables.transfer)) >= 0:
            return tables
        tried.append((margin, tables))
    return max(tried, key=lambda miss: miss[0])[1]


def _given_tables(goal: Goal) -> Tables | None:
    """The user's own numbers in their own order, if the kernel's one binary point suits them all."""
    factors, bits, fir = own_factors(goal.design), goal.options.sample_bits, is_fir(goal)
    if len(factors) > 1 if fir else any(max(len(each.b), len(each.a)) > 3 for each in factors):
        return None
    rows = np.array([f.b if fir else [*[*f.b, 0, 0][:3], *(-a for a in [*f.a, 0, 0][1:3])] for f in factors])
    for shift in range(1 if fir else bits - 1):
        integers = rows * 2.0 ** (bits - 1 - shift)
        if (integers == np.clip(np.rint(integers), *word_range(bits))).all():
            whole = tuple(map(tuple, integers.astype(np.int64).tolist()))
            return Tables(goal.design, goal.options, whole, None if fir else shift)
    return None


def _overflowing(tables: Tables, bounds: Bounds) -> tuple[float, int]:
    """The largest sum that must not saturate or wrap, over full scale, and its section."""
    low, high = word_range(tables.options.sample_bits)
    sums = bounds.ranges[1 : 1 + len(tables.rows)] if not (tables.fir and tables.saturates) else [(0, 0)]
    return max((max(least / low, most / high), number) for number, (least, most) in enumerate(sums, 1))


def _standing(goal: Goal, rank: int, tables: Tables) -> tuple[float, ...]:
    """Lower is better: the promises that an estimate shows to fail, then safe scaling, then noise."""
    radius = max_pole_radius(tables.transfer)
    miss = max(-goal.margin_db(tables.transfer), 0.0)
    bounds = estimate_bounds(tables.realization, radius) if radius < 1 else None
    if bounds is None:
        return radius >= 1 + 1e-9 * goal.marginal, miss, math.inf
    noisy = bounds.noise_power > goal.noise_lsb**2
    unsettled = bounds.lasting_error_lsb + goal.dc_error_lsb(tables.transfer) > goal.settle_lsb
    failures = noisy + unsettled + (_overflowing(tables, bounds)[0] > 1)
    return 0, miss, noisy, failures, 0 if noisy else rank, bounds.noise_power


def _biquad_tables(spec: FilterSpec, goal: Goal) -> Tables:
    def best(goals: list[Goal]) -> list[tuple[tuple[float, ...], Tables]]:
        found = {tables: rank for each in goals for rank, tables in reversed(list(biquad_tables(each)))}
        return [(_standing(goal, rank, tables), tables) for tables, rank in found.items()]

    found = best([goal])
    for family, order in open_choices(spec, goal)[:1]:
        for more in (0,) if spec.order else (0, 1):
            if not more or all(any(standing[:2]) for standing, _ in found):
                found += best(with_slack(spec, goal, family, order + more))
    return min(found, key=lambda pair: pair[0])[1]


def _overflow(tables: Tables, assessment: Assessment) -> tuple[Evidence, tuple[int, int] | None]:
    """As for generated code where the proof holds. Otherwise, how small the input must be for it to."""
    evidence, options, radius = assessment.promises[2], tables.options, assessment.trial.pole_radius
    if assessment.error_bound_lsb is not None:
        return evidence, options.input_range
    ending = "saturates" if tables.saturates else "wraps round"
    bounds = prove_bounds(tables.realization, radius, can_prime=False) if radius < 1 else None
    if bounds is None:
        return Evidence(
            "overflow", False, "proven", f"its values have no bound, and the kernel {ending}"
        ), None
    excess, section = _overflowing(tables, bounds)
    place = "the output" if tables.fir else f"section {section}"
    detail = f"{place} can need up to {math.ceil(excess * 100) / 100:g} times full scale, and then {ending}"
    first = (options.input_bits or options.sample_bits) - max(math.ceil(math.log2(excess)), 1)
    for bits in range(first, max(first - 3, 1), -1):
        narrow = replace(tables, options=replace(options, input_bits=bits))
        proof = prove_bounds(narrow.realization, radius, can_prime=False)
        if proof and _overflowing(narrow, proof)[0] <= 1:
            safe = narrow.options.input_range
            detail += f"; inputs from {safe[0]} to {safe[1]} ({bits} bits) are proven safe"
            return Evidence("overflow", False, "proven", detail), safe
    return Evidence("overflow", False, "proven", detail), None


def export_filter(spec: FilterSpec, design: Design) -> Export:
    """Where exact DC is only the default, it gives way if that saves promise 1, or else promise 4."""

    def kept(export: Export) -> tuple[bool, bool]:
        return export.meets_response, export.promises[3].kept

    exact, free = _export(spec, design), dc_fallback(spec)
    if free is None or all(kept(exact)):
        return exact
    looser = Goal(design_filter(free), free.options)
    if Goal(design, spec.options).asks_the_same_as(looser) and not looser.marginal:
        return exact
    export = _export(free, looser.design)
    if kept(export) <= kept(exact) and not looser.marginal:
        return exact
    *before, settling, same = export.promises
    settling = replace(settling, detail=f'{settling.detail}, with dc = "free"')
    return replace(export, promises=(*before, settling, same))


def _export(spec: FilterSpec, design: Design) -> Export:
    """The keys that choose a structure, word lengths or scaling do not apply: the kernel fixes those."""
    options = replace(spec.options, scaling="worst_case", coefficient_bits=None, state_bits=None)
    goal = Goal(design, options)
    with spec.located():
        if options.output_format:
            raise InputError(
                "a CMSIS-DSP kernel gives its output in the format of its input.\n"
                "Remove output_format, or use `fixpole build`."
            )
        if design.pair:
            raise InputError(
                "a complementary pair has two outputs, and a CMSIS-DSP kernel has one.\n"
                "Export its source alone, with --filter NAME, or use `fixpole build`."
            )
        given = _given_tables(goal) if goal.verbatim else None
        tables = given or (_fir_tables if is_fir(goal) else _biquad_tables)(spec, goal)
    structure = "direct" if tables.fir else "cascade"
    candidate = Candidate(
        tables.design,
        structure,
        "df1",
        options.sample_bits,
        tables.transfer,
        Pipeline(tables.realization, ()),
    )
    assessment = assess(Trial(goal, candidate, complies=True), can_prime=False)
    response, noise, _, settling, _ = assessment.promises
    overflow, safe_input = _overflow(tables, assessment)
    same = Evidence(
        "same_bits", True, "construction", "integer arithmetic only; but not in the _fast or Helium kernels"
    )
    return Export(
        spec.name, tables, (response, noise, overflow, settling, same), assessment.snr_db, safe_input
    )
