"""The cheapest row of blocks that keeps the promises, for a filter that changes the rate."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...analysis.goal import Goal
from ...blocks.byte_tables import PDM_PORT
from ...design.verbatim import coefficient_bits
from ...errors import InputError
from ...graph import Port
from ...quantise.stage_taps import MOST_STAGE_TAPS
from ...quantise.task import NOISE_MARGIN, NOISY, PROVEN, UNPROVEN, Candidate, Trial, firmware_of
from ...spec.model import FilterSpec, required
from ..promises import Assessment
from .parts import ChainPart, chain_parts
from .promises import assess_rates, steady_error_lsb
from .rows import BlockRow

# In a chain: the word between two parts, and by how many dB each part is quieter than the whole must be.
_ATTEMPTS = ((16, 4.0), (32, 12.0), (32, 30.0))
_MOST_WEIGHED, _MOST_FOR_EACH_PLAN, _MOST_ASSESSED = 8, 2, 5
_CONTENDER = 1.6


class RateTrial(Trial):
    """The certificates of its blocks stand in for an estimate."""

    def __init__(self, goal: Goal, parts: Sequence[ChainPart], row: BlockRow) -> None:
        change, several = required(goal.design.change), len(row.stages) > 1
        # A mask leaves the phase open, and a group is cheapest if it ends with its output.
        lead = int(all(part.goal.design.mask for part in parts if part.goal.design.change))
        graph = replace(row.pipeline.realization, lead=lead, lsb_first=change.bit_order == "lsb_first")
        bits = max(coefficient_bits(t.weight * t.factor * 1.0) for node in graph.nodes for t in node.terms)
        how = "cascade" if several else "direct", "df1", goal.options.coefficient_bits or bits
        arithmetic, pipeline = (
            ", ".join(dict.fromkeys(row.arithmetics)),
            replace(row.pipeline, realization=graph),
        )
        super().__init__(goal, Candidate(goal.design, *how, (), pipeline, arithmetic, row.stages), True, 0.0)
        self.row, errors = row, row.errors
        self.noise_power = errors.noise_power + (NOISE_MARGIN - 1) * (
            errors.noise_power - errors.last_noise_power
        )
        self.lasting_lsb = errors.lasting + steady_error_lsb(self, parts)
        self.rank = PROVEN if self.lasting_lsb <= goal.settle_lsb else UNPROVEN
        self.rank = self.rank if self.noise_power <= goal.noise_lsb**2 else NOISY

    @property
    def proven(self) -> bool:
        return self.rank == PROVEN


def _shortlist(rows: Sequence[BlockRow], wide: bool) -> list[BlockRow]:
    """For each plan, the few that look the fastest. Unless it is `wide`, those far behind are left out."""
    by_plan: dict[object, list[BlockRow]] = {}
    for row in sorted(rows, key=lambda row: row.rough_time):
        by_plan.setdefault(row.stages, []).append(row)
    kept = [
        row for rank in range(_MOST_FOR_EACH_PLAN) for own in by_plan.values() for row in own[rank : rank + 1]
    ]
    firsts = [own[0] for own in by_plan.values()]
    return (
        firsts
        if wide
        else [row for row in kept if row.rough_time <= _CONTENDER * kept[0].rough_time + 1][:_MOST_WEIGHED]
    )


def _rows(goal: Goal, parts: Sequence[ChainPart], bits: int, quieter_db: float) -> list[BlockRow]:
    """Each part but the last is settled before the next is sought."""
    options, firmware = goal.options, firmware_of(goal.options)
    row = BlockRow(
        PDM_PORT
        if required(goal.design.change).bit_order
        else Port(options.sample_bits - 1, *options.input_range)
    )
    for position, part in enumerate(parts[:-1], 1):
        later = max(math.prod(each.goal.peak for each in parts[position:]), 1e-3)
        snr_db = options.snr_db + quieter_db + 10 * math.log10(later**2 * (len(parts) - 1))
        allowed = goal.noise_lsb * 2.0 ** (1 - options.output_bits) * 10 ** (-quieter_db / 20) / later
        if not (rows := part.rows(row, bits, snr_db)):
            return []
        quiet = [each for each in rows if each.errors.noise_power * each.lsb**2 <= allowed**2]
        rows = (
            _shortlist(quiet, False)
            if quiet
            else [min(rows, key=lambda each: each.errors.noise_power * each.lsb**2)]
        )
        row = (
            rows[0]
            if len(rows) == 1
            else min(rows, key=lambda each: firmware.weight(each.pipeline.schedule(firmware).cost))
        )
    return parts[-1].rows(row, None, options.snr_db + (len(parts) > 1) * min(quieter_db / 4, 2.0))


def _trials(goal: Goal, parts: Sequence[ChainPart]) -> list[RateTrial]:
    trials: list[RateTrial] = []
    for attempt in _ATTEMPTS if len(parts) > 1 else _ATTEMPTS[1:2]:
        if attempt == _ATTEMPTS[-1] and any(each.rank == PROVEN for each in trials):
            break
        if attempt[0] == 32 or goal.options.output_bits == 16:
            trials += [RateTrial(goal, parts, row) for row in _rows(goal, parts, *attempt)]
    return trials


def choose_stages(spec: FilterSpec, goal: Goal) -> tuple[Assessment, list[RateTrial]]:
    """The cheapest that passes the full checks, or else the nearest; and all that were weighed."""
    parts, options = chain_parts(spec, goal), goal.options
    if not (trials := _trials(goal, parts)):
        bits = options.coefficient_bits
        raise InputError(
            f"{spec.where}: no stages meet this within the limits of {MOST_STAGE_TAPS} taps in one, and "
            f"coefficients of {bits or 32} bits.\n"
            + (
                "Remove coefficient_bits."
                if bits
                else "Widen the band between passband and stopband, or lower attenuation_db."
            )
        )
    wide, weighed, assessed = firmware_of(options).minds_size, list[RateTrial](), list[Assessment]()
    for rank in (PROVEN, UNPROVEN, NOISY):
        own = {id(each.row): each for each in trials if each.rank == rank}
        ranked = sorted(
            own.values(),
            key=lambda each: (each.noise_power, each.lasting_lsb) if rank == NOISY else (each.lasting_lsb, 0),
        )
        listed = _shortlist([each.row for each in ranked], wide) if rank == PROVEN else []
        cheapest = sorted((own[id(row)] for row in listed), key=lambda each: each.weight)
        weighed += cheapest or ranked[:1]
        # If the cheap ones fail the full checks, those with the most to spare are the best hope.
        for trial in dict.fromkeys([*cheapest[:_MOST_ASSESSED], *ranked[:2]]):
            assessed.append(assess_rates(trial, parts))
            if assessed[-1].sound and all(each.kept for each in assessed[-1].promises):
                return assessed[-1], weighed
    nearest = max(assessed, key=lambda each: (each.sound, sum(promise.kept for promise in each.promises)))
    return nearest, weighed
