"""The evidence for each of the five promises, for one candidate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..analysis.bounds import Bounds, fits_by_saturating, prove_bounds
from ..analysis.goal import Goal
from ..analysis.reference import reference_error
from ..analysis.response import group_delay, response
from ..analysis.steady import dc_gains, with_priming
from ..analysis.step import step_figures
from ..backend.cost import Cost
from ..backend.schedule import Firmware
from ..dsp.curve import decibels
from ..graph import Realization, word_range
from ..manifest import Evidence, PathPart, Reached, spec_is_met
from ..pipeline import Pipeline
from ..quantise.task import NOISE_MARGIN, Trial, firmware_of
from ..simulate.experiments import Finding, hunt_lasting_error, measured_noise_power, primed_error
from ..spec.options import Options

SAME_BITS = Evidence(
    "same_bits", True, "construction", "integer arithmetic only; `fixpole verify` checks it on each core"
)


@dataclass(frozen=True)
class Assessment:
    trial: Trial
    realization: Realization
    """Now with its priming, and with no clamp that the proof shows to be idle."""
    reached: Reached
    snr_db: float | None
    error_bound_lsb: float | None
    promises: tuple[Evidence, ...]
    sound: bool
    """Whether every value is known to fit its word, as the C needs if it is to give the simulator's bits."""
    parts: tuple[PathPart, ...] = ()

    @property
    def pipeline(self) -> Pipeline:
        return replace(self.trial.candidate.pipeline, realization=self.realization)

    @property
    def firmware(self) -> Firmware:
        return firmware_of(self.trial.goal.options)

    @cached_property
    def cost(self) -> Cost:
        return self.pipeline.schedule(self.firmware).cost

    @property
    def meets_spec(self) -> bool:
        return spec_is_met(self.promises, self.firmware, self.cost)


def round_safely(value: float, digits: int, up: bool = False) -> float:
    """Towards the side on which a claim stays true."""
    return (math.ceil if up else math.floor)(value * 10.0**digits) / 10.0**digits + 0.0


def finite_figure(value: float, digits: int) -> float:
    """A pole that rounding put on the unit circle makes figures endless, and JSON cannot hold those."""
    return round(float(np.clip(np.nan_to_num(value, nan=999.0), -999.0, 999.0)), digits) + 0.0


def reached_by(trial: Trial) -> Reached:
    goal, transfer = trial.goal, trial.candidate.transfer
    ripple = attenuation = None
    w = goal.grid(goal.design)
    centre = float(w[np.argmax(np.abs(response(transfer, w)))])
    if goal.design.mask is not None:
        low, high = goal.band_extremes_db(transfer, passing=True)
        ripple = finite_figure(high - low, 3)
        attenuation = finite_figure(decibels(goal.design.gain) - goal.band_extremes_db(transfer, False)[1], 2)
        centre = float(np.mean(goal.design.mask.passbands[0])) * 2 * math.pi / goal.design.sample_rate
    delay = round(group_delay(transfer, centre), 2) + 0.0 if trial.pole_radius < 1 else None
    margin_db = round_safely(goal.margin_db(transfer), 4)
    step = step_figures(transfer, goal.design.sample_rate, goal.design.mask, decibels(goal.design.gain))
    return Reached(margin_db, ripple, attenuation, delay, round(trial.pole_radius, 10), *step)


def response_evidence(goal: Goal, pole_radius: float, reached: Reached) -> Evidence:
    options, mask = goal.options, goal.design.mask
    kept, margin = reached.margin_db >= 0, abs(reached.margin_db)
    if pole_radius > 1 or (pole_radius == 1 and not goal.marginal):
        kept, detail = False, f"rounding makes it unstable: a pole's radius is {pole_radius:.6f}"
    elif goal.unkept is not None:
        word = f"{options.coefficient_bits or options.sample_bits}-bit integer"
        kept, detail = False, f"tolerance_db = 0 cannot keep {goal.unkept!r}, which is no {word}"
        detail += " times a power of two"
    elif goal.verbatim:
        detail = f"its coefficients are {'exactly' if kept else 'not'} those given"
    elif mask is None:
        limit = f"{options.tolerance_db:g} dB, with a floor {options.floor_db:g} dB down"
        detail = f"its largest error is {margin:.1f} dB {'under' if kept else 'over'} the tolerance ({limit})"
        if goal.masks:
            verb = "clears" if kept else "misses"
            detail = f"it {verb} its parts' masks and the tolerance ({limit}) by {margin:.3f} dB"
    else:
        detail = "" if kept else f"it leaves the mask by {margin:.3f} dB: "
        detail += f"ripple {reached.ripple_db:.3f} dB (asked {mask.ripple_db:g}), "
        detail += f"attenuation {reached.attenuation_db:.2f} dB (asked {mask.attenuation_db:g})"
    return Evidence("response", kept, "checked", detail)


def noise_evidence(goal: Goal, measured: float, predicted: float, last: float) -> tuple[float, Evidence]:
    """The prediction stands unless the simulator shows that the errors are not white, and worse.

    Each is a power, in LSB^2. `last` is that of the last rounding, which scatters least.
    """
    options, white = goal.options, measured <= predicted * 1.08
    power = predicted if white else measured + (NOISE_MARGIN - 1) * max(measured - last, 0)
    snr_db = round_safely(options.snr_over(power), 2)
    kept = snr_db >= options.snr_db and measured <= goal.noise_lsb**2
    short = "" if kept else f", {max(options.snr_db - snr_db, 0.01):.2f} dB short"
    detail = f"SNR {snr_db:.2f} dB (asked {options.snr_db:g}{short})"
    return snr_db, Evidence("noise", kept, "predicted" if white else "measured", detail)


def overflow_evidence(goal: Goal, is_linear: bool, bound_lsb: float | None) -> Evidence:
    if bound_lsb is None and goal.options.scaling != "worst_case":
        detail = f'with scaling = "{goal.options.scaling}", internal values can saturate, so no bound holds'
        return Evidence("overflow", False, "waived", detail)
    if bound_lsb is None:
        cause = "the rounding errors" if is_linear else "its values"
        return Evidence(
            "overflow", False, "proven", f"no word can be shown to hold {cause}, so internal values saturate"
        )
    if bound_lsb >= goal.error_bound_lsb:
        limit = f"1/16 of full scale ({goal.error_bound_lsb:g})" if goal.error_bound_lsb > 1 else "1 LSB"
        detail = f"the error's bound is {bound_lsb:g} LSB, past {limit}"
        return Evidence("overflow", False, "proven", detail)
    return Evidence(
        "overflow", True, "proven", f"no input overflows any value; the error is at most {bound_lsb:g} LSB"
    )


def _largest_unsaturated(realization: Realization) -> int:
    """The largest constant input whose steady state saturates nothing but the output."""
    largest = max(map(abs, realization.input_range))
    for index, (node, gain) in enumerate(zip(realization.nodes, dc_gains(realization) or (), strict=False)):
        if (
            node.clamp
            and gain
            and index
            and index not in realization.outputs
            and abs(gain) * largest > node.clamp[1] * 1.001
        ):
            largest = int(node.clamp[1] / abs(gain) * 0.9)
    return largest


def _settling(trial: Trial, realization: Realization, proof: Bounds | None, can_prime: bool) -> Evidence:
    goal, transfer = trial.goal, trial.candidate.transfer
    dc_gain = float(response(transfer, np.zeros(1))[0].real) if goal.dc_gain is None else goal.dc_gain
    largest = max(map(abs, realization.input_range)) if proof else _largest_unsaturated(realization)
    lasting = math.inf if proof is None else proof.lasting_error_lsb + goal.dc_error_lsb(transfer)
    hunt = partial(hunt_lasting_error, realization, transfer, dc_gain, largest, goal.settle_lsb)
    primed = primed_error(realization, transfer, dc_gain, largest) if can_prime else None
    limit = f" of up to {largest} LSB" if largest < -realization.input_range[0] else ""
    return settling_evidence(goal.settle_lsb, lasting, hunt, primed, limit)


def settling_evidence(
    allowed: float, lasting: float, hunt: Callable[[], Finding], primed: Finding | None, limit: str = ""
) -> Evidence:
    """`lasting` is what is proven.

    If that is too much, the error is hunted, with constants within `limit`.
    """
    asked = f"(asked {allowed:.2f})" if allowed >= 1 else "(asked: exactly)"
    method, detail = (
        "proven",
        f"any constant input ends within {round_safely(min(lasting, 1e18), 2, up=True):g} LSB {asked}",
    )
    if lasting <= allowed < 1:
        detail = "any constant input comes back exactly"
    if lasting > allowed:
        found = hunt()
        lasting, method = found.error_lsb, "hunted"
        detail = f"{found.tried} constants and bursts{limit} all ended within {lasting:.2f} LSB {asked}"
        if lasting > allowed:
            cause = f"a constant {found.constant}" if found.constant else "silence after a burst"
            detail = f"{cause} leaves an error of {lasting:.2f} LSB {asked}"
    if primed and lasting <= allowed < primed.error_lsb:
        lasting, method = primed.error_lsb, "hunted"
        detail = f"priming with {primed.constant} leaves an error of {lasting:.2f} LSB {asked}"
    return Evidence("settling", lasting <= allowed, method, detail)


def without_idle_clamps(realization: Realization, ranges: Sequence[tuple[int, int]]) -> Realization:
    nodes = list(realization.nodes)
    for index, (low, high) in enumerate(ranges):
        limits = word_range(nodes[index].bits)
        if index and nodes[index].shift >= 0 and limits[0] <= low and high <= limits[1]:
            nodes[index] = replace(nodes[index], clamp=None)
    return replace(realization, nodes=tuple(nodes))


def with_limits(realization: Realization, options: Options) -> Realization:
    """No node reads an output, so narrower limits change nothing else, and make no error larger."""
    nodes = list(realization.nodes)
    for index in realization.outputs if options.has_limits else ():
        nodes[index] = replace(nodes[index], bits=options.output_bits, clamp=options.output_range)
    return replace(realization, nodes=tuple(nodes))


def _saturating(realization: Realization) -> dict[int, tuple[int, int]]:
    """The limits of each internal value that has them."""
    inner = (index for index in range(1, len(realization.nodes)) if index not in realization.outputs)
    return {index: limits for index in inner if (limits := realization.nodes[index].clamp)}


def _is_proof(realization: Realization, bounds: Bounds) -> bool:
    """The bounds assume a linear filter, so they hold only if nothing overflows and nothing saturates."""
    within = (
        low <= bounds.ranges[index][0] and bounds.ranges[index][1] <= high
        for index, (low, high) in _saturating(realization).items()
    )
    return not bounds.overflowing and all(within)


@dataclass(frozen=True)
class Safety:
    """Promises 1 and 3: the response, and that nothing overflows. Neither needs an experiment."""

    reached: Reached
    response: Evidence
    overflow: Evidence
    bounds: Bounds | None
    """What would hold if the filter were linear."""
    proof: Bounds | None
    """The same, if they show that it is."""
    error_bound_lsb: float | None
    sound: bool


def check_safety(trial: Trial, realization: Realization, can_prime: bool = True) -> Safety:
    reached = reached_by(trial)
    bounds = prove_bounds(realization, trial.pole_radius, can_prime) if trial.pole_radius < 1 else None
    proof = bounds if bounds and _is_proof(realization, bounds) else None
    bound_lsb = None
    if proof:
        slack = reference_error(trial.candidate.transfer) * trial.goal.options.largest_lsb
        bound_lsb = round_safely(proof.error_lsb + slack, 3, up=True)
    overflow, sound = (
        overflow_evidence(trial.goal, bounds is not None, bound_lsb),
        bool(proof) or fits_by_saturating(realization),
    )
    return Safety(
        reached,
        response_evidence(trial.goal, trial.pole_radius, reached),
        overflow,
        bounds,
        proof,
        bound_lsb,
        sound,
    )


def assess(trial: Trial, can_prime: bool = True) -> Assessment:
    """Unless it `can_prime`, the filter only ever starts from rest."""
    goal, realization = trial.goal, with_priming(trial.candidate.realization)
    safety = check_safety(trial, realization, can_prime)
    realization = without_idle_clamps(realization, safety.proof.ranges) if safety.proof else realization
    snr_db = None
    if safety.bounds:
        measured, bounds = measured_noise_power(realization, trial.candidate.transfer), safety.bounds
        snr_db, noise = noise_evidence(goal, measured, bounds.noise_power, bounds.output_noise_power)
        settling = _settling(trial, realization, safety.proof, can_prime)
    else:
        method = "waived" if goal.marginal else "checked"
        cause = "a pole is on the unit circle" if goal.marginal else "the filter cannot be shown to be stable"
        noise = Evidence("noise", False, method, f"{cause}, so rounding errors can build up without end")
        method = "checked" if goal.options.dc == "exact" else method
        settling = Evidence("settling", False, method, f"{cause}, so it need not settle")
    promises = safety.response, noise, safety.overflow, settling, SAME_BITS
    return Assessment(
        trial, realization, safety.reached, snr_db, safety.error_bound_lsb, promises, safety.sound
    )
