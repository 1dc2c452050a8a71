"""The table of structures that a search compared, and why its winner won."""

from dataclasses import dataclass

from ..backend.cost import Cost
from ..design.model import RateStage
from ..quantise.task import NOISY, OFF_RESPONSE, PROVEN, UNPROVEN, Candidate, Finalist, Trial, firmware_of
from ..structures.sensitivity import largest_shift, plan_poles, pole_sensitivity
from .promises import Assessment
from .rates.choice import RateTrial

_VERDICTS = {
    PROVEN: "meets the spec",
    UNPROVEN: "settling unproven",
    NOISY: "too noisy",
    OFF_RESPONSE: "misses the response",
}


@dataclass(frozen=True)
class ComparisonRow:
    """The best found for one structure and form. An FIR filter has no poles to be sensitive."""

    structure: str
    form: str
    coefficient_bits: int
    arithmetic: str
    pole_sensitivity: float
    pole_shift: float
    margin_db: float
    snr_db: float | None
    cost: Cost
    verdict: str


def compared(entry: Finalist) -> ComparisonRow:
    trial, candidate = entry.trial, entry.trial.candidate
    sensitivity = shift = 0.0
    if entry.fitter:
        rounded = entry.fitter.rounded
        sensitivity = pole_sensitivity(rounded.ideal)
        shift = largest_shift(plan_poles(rounded.ideal), plan_poles(rounded.plan))
    snr_db = trial.goal.options.snr_over(trial.bounds.noise_power) if trial.bounds else None
    unstable = trial.pole_radius >= 1 and not trial.goal.marginal
    return ComparisonRow(
        candidate.structure,
        candidate.form,
        candidate.coefficient_bits,
        candidate.arithmetic,
        sensitivity,
        shift,
        trial.goal.margin_db(candidate.transfer),
        snr_db,
        trial.cost,
        "unstable" if unstable else _VERDICTS[trial.standing[0]],
    )


def stage_words(stage: RateStage) -> str:
    return (
        stage.kind.partition(" of ")[0].removesuffix(" FIR")
        + f" x{stage.up}" * (stage.up > 1)
        + f" /{stage.down}" * (stage.down > 1)
    )


def compared_stages(trial: RateTrial) -> ComparisonRow:
    """Its structure is its stages."""
    candidate, snr_db = trial.candidate, trial.goal.options.snr_over(trial.row.errors.noise_power)
    return ComparisonRow(
        candidate_words(candidate),
        "",
        candidate.coefficient_bits,
        candidate.arithmetic,
        0.0,
        0.0,
        0.0,
        snr_db,
        trial.cost,
        _VERDICTS[trial.rank],
    )


def compared_path(assessment: Assessment) -> ComparisonRow:
    """Its proof needs its structure, so there is no other to compare."""
    own = assessment.trial.candidate
    figures = 0.0, 0.0, assessment.reached.margin_db, assessment.snr_db, assessment.cost
    return ComparisonRow(own.structure, own.form, own.coefficient_bits, own.arithmetic, *figures, "")


def runners_up(finalists: list[Finalist], winner: Trial) -> list[Finalist]:
    """The best of each structure and form but the winner's, in order."""
    best: dict[tuple[str, str], Finalist] = {}
    for each in sorted(finalists, key=lambda each: each.trial.standing):
        best.setdefault((each.trial.candidate.structure, each.trial.candidate.form), each)
    return [each for key, each in best.items() if key != (winner.candidate.structure, winner.candidate.form)]


def candidate_words(candidate: Candidate) -> str:
    return ", ".join(map(stage_words, candidate.stages)) or f"{candidate.structure} {candidate.form}"


def reason(winner: Trial, others: list[Trial]) -> str:
    def weight(trial: Trial) -> float:
        return firmware.weight(trial.cost)

    options, firmware = winner.goal.options, firmware_of(winner.goal.options)
    rivals = sorted((each for each in others if each.proven and firmware.excess(each.cost) <= 1), key=weight)
    chose = f"Chose {candidate_words(winner.candidate)}: it meets the spec"
    if not rivals:
        return f"{chose}, and no other {'is proven to' if others else 'is left open'}."
    measure = "flash" if options.optimize == "size" else "time"
    saving = 1 - weight(winner) / weight(rivals[0])
    lead = f"takes {saving:.0%} less {measure} than" if saving >= 0.005 else "is no dearer than"
    where = "" if options.target == "generic" else f"on {options.target} "
    return f"{chose}, and {where}it {lead} the next, {candidate_words(rivals[0].candidate)}."
