"""The search only estimates. Here its best finds take the full checks, until one passes."""

from dataclasses import replace

from ..manifest import all_kept
from ..quantise.task import PROVEN, UNPROVEN, Finalist
from .promises import Assessment, assess

_MOST_ASSESSED = 6


def _assessed(entry: Finalist) -> tuple[Finalist, Assessment]:
    """The search only estimates ranges. If the proof finds one a little too small, all get more room."""
    assessment = assess(entry.trial)
    if (
        not assessment.sound
        and entry.fitter
        and entry.recipe
        and (roomier := entry.fitter.trial(entry.recipe, room=1.4))
    ):
        return replace(entry, trial=roomier.weighed_whole()), assess(roomier)
    return entry, assessment


def settle_on(finalists: list[Finalist]) -> tuple[Finalist, Assessment]:
    """The cheapest that passes the full checks; failing that, the nearest that is safe to emit."""
    ranked = sorted(finalists, key=lambda entry: entry.trial.standing)
    proven = [entry for entry in ranked if entry.trial.standing[0] == PROVEN]
    # If the cheap ones fail where the estimate passed them, those with the most to spare are the best hope.
    safest = sorted(
        proven, key=lambda entry: entry.trial.bounds.lasting_error_lsb if entry.trial.bounds else 0
    )
    unproven = [entry for entry in ranked if entry.trial.standing[0] == UNPROVEN]
    shortlist = {
        id(entry): entry for entry in proven[:_MOST_ASSESSED] + safest[:3] + unproven[:3] + ranked[:1]
    }
    assessed = []
    for entry in shortlist.values():
        assessed.append(_assessed(entry))
        if assessed[-1][1].meets_spec and assessed[-1][1].sound:
            return assessed[-1]
    if over_budget := [each for each in assessed if all_kept(each[1].promises) and each[1].sound]:
        return min(over_budget, key=lambda each: each[1].firmware.excess(each[1].cost))
    entry, assessment = assessed[0]
    if not assessment.sound and entry.fitter:
        entry = replace(entry, trial=entry.fitter.saturating_trial().weighed_whole())
        assessment = assess(entry.trial)
    return entry, assessment
