"""Why a spec cannot be met, and what would mend it.

A mend is an edit to the spec's keys. It is named only after a search with that edit has passed every check.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping

from ..analysis.goal import Goal
from ..design.mask import lowest_order
from ..errors import InputError
from ..manifest import all_kept
from ..quantise.task import Candidate
from ..spec.model import FilterSpec
from ..spec.options import Options
from ..spec.rules import dc_fallback, with_keys
from ..spec.values import shown
from .buildable import buildable_design
from .chain import finalists
from .comparison import candidate_words
from .finalists import settle_on
from .paths.choice import NothingProven, choose_path
from .paths.links import is_path
from .paths.ranges import narrower_ranges
from .promises import Assessment
from .rates.choice import RateTrial, choose_stages

_PINS = ("coefficient_bits", "state_bits", "form", "structure")
_TOLERANCES_DB = [digit * 10.0**power for power in range(-6, 1) for digit in (1, 2, 5)]


def failure(spec: FilterSpec, assessment: Assessment) -> str:
    """Which promises fail, and by how much."""
    candidate = assessment.trial.candidate
    lines = [
        f"{spec.where}: the spec cannot be met. The nearest is {candidate_words(candidate)}, "
        f"with {candidate.coefficient_bits}-bit coefficients:",
        *(
            f"  promise {number} ({evidence.promise}) fails: {evidence.detail}."
            for number, evidence in enumerate(assessment.promises, 1)
            if not evidence.kept and evidence.method != "waived"
        ),
        *(f"  {words}." for words in assessment.firmware.overrun_words(assessment.cost)),
    ]
    unsound = "  A value could overflow its word, even with saturation, so --force cannot write it either."
    return "\n".join(lines if assessment.sound else [*lines, unsound])


def advice(spec: FilterSpec, assessment: Assessment | None) -> Iterator[str]:
    """Each line comes as soon as it is known."""
    mends = _mends(spec, assessment) if assessment else _path_mends(spec, None)
    if (first := next(mends, None)) is None:
        yield "fixpole tried other values of the keys that limit it, and found no change that mends it."
        return
    yield "To mend it, do one of these; each has been tried:"
    yield f"  - {first}"
    yield from (f"  - {mend}" for mend in mends)


def _mends(spec: FilterSpec, assessment: Assessment) -> Iterator[str]:
    """The milder ones first. Those that give up more are tried only if there is no other."""
    overruns = assessment.firmware.overruns(assessment.cost)
    if overruns and all_kept(assessment.promises):
        yield from _first(spec, overruns, {key: size * 9 // 8 for key, size in overruns.items()})
        return
    if assessment.parts:
        yield from _path_mends(spec, assessment)
        return
    if assessment.trial.goal.unkept is not None:
        yield from _least_tolerance(spec)
        return
    if order := _higher_order(spec, assessment):
        yield order
        return
    found = False
    for mender in (_freeing_dc, _unpinning, _lower_snr):
        for mend in mender(spec, assessment):
            found = True
            yield mend
    # Rounding down to whole samples alone has an error power of 1/3 LSB^2.
    past_the_samples = spec.options.input_bits is None and assessment.trial.goal.noise_lsb**2 < 1 / 3
    if spec.options.format == "q15" and not spec.options.has_limits and (past_the_samples or not found):
        for mend in _first(spec, {"format": "q31"}, {"format": "q31", "snr_db": spec.options.snr_db}):
            found = True
            yield mend
    if not found:
        yield from _loosening(spec, assessment)


def _path_mends(spec: FilterSpec, assessment: Assessment | None) -> Iterator[str]:
    yield from narrower_ranges(spec, lambda each: _built(each) is not None)
    options = spec.options
    if assessment and not assessment.promises[0].kept:
        miss_db = min(3 - assessment.reached.margin_db, 40)
        wider = {"tolerance_db": float(f"{options.tolerance_db * 10 ** (miss_db / 20):.2g}")}
        lower = {"floor_db": max(int(options.floor_db - miss_db), 1)}
        yield from _first(spec, lower, wider, {**wider, **lower})
        return
    highest = math.floor(min(options.snr_db - 1, (assessment and assessment.snr_db) or 999))
    yield from _first(spec, *({"snr_db": highest - less} for less in (0, 6, 12, 24, 40) if highest > less))
    if options.output_bits == 16 and not options.has_limits:
        yield from _first(spec, {"output_format": "q31", "snr_db": options.snr_db})


def _built(spec: FilterSpec, **edits: object) -> Candidate | None:
    """What a search finds after these edits, if it keeps every promise."""
    edited = with_keys(spec, **edits)
    edited = dc_fallback(edited) or edited  # A build would fall back to this, so it is enough.
    unlimited = not (edited.options.max_flash or edited.options.max_ram)
    try:
        goal = Goal(buildable_design(edited), edited.options)
        if is_path(edited, goal.design):
            assessment = choose_path(edited, goal)
        elif goal.design.change:
            assessment = choose_stages(edited, goal)[0]
        else:
            assessment = settle_on(finalists(edited, goal, first_will_do=unlimited))[1]
    except (InputError, NothingProven):
        return None
    return assessment.trial.candidate if assessment.meets_spec and assessment.sound else None


def _first(spec: FilterSpec, *choices: Mapping[str, object]) -> Iterator[str]:
    """The first of these edits that works, if any does, in words."""
    edits = next((edits for edits in choices if _built(spec, **edits)), None)
    if edits:
        yield "set " + " and ".join(f"{key} = {shown(value)}" for key, value in edits.items())


def _least_tolerance(spec: FilterSpec) -> Iterator[str]:
    """The least of a series of round numbers. Errors under the floor are free, so it is often the first."""

    def builds(tolerance_db: float) -> bool:
        return _built(spec, tolerance_db=tolerance_db) is not None

    least = 0 if builds(_TOLERANCES_DB[0]) else bisect_left(_TOLERANCES_DB, True, 1, key=builds)
    if least < len(_TOLERANCES_DB):
        floor = f"errors under floor_db ({spec.options.floor_db:g} dB below the peak) are then allowed too"
        yield f"set tolerance_db = {_TOLERANCES_DB[least]:.6f}".rstrip("0").rstrip(".") + f"; {floor}"


def _higher_order(spec: FilterSpec, assessment: Assessment) -> str | None:
    design = assessment.trial.goal.design
    if not (design.mask and design.family and spec.order) or spec.sources or design.change:
        return None
    try:
        needed = lowest_order(spec, design.mask, design.family)
    except InputError:
        return None
    if needed <= spec.order or not _built(spec, order=None):
        return None
    enough = next(_first(spec, *({"order": needed + more} for more in range(3))), None)
    return f"{enough}, or remove it" if enough else "remove order"


def _freeing_dc(spec: FilterSpec, _: Assessment) -> Iterator[str]:
    return _first(spec, {"dc": "free"}) if spec.keys.dc == "exact" else iter(())


def _unpinning(spec: FilterSpec, _: Assessment) -> Iterator[str]:
    pinned = [key for key in _PINS if getattr(spec.options, key) != getattr(Options, key)]
    if not pinned or not _built(spec, **dict.fromkeys(pinned)):
        return  # If no search succeeds without any of them, none will without one.
    found = False
    for key in pinned:
        if (candidate := _built(spec, **{key: None})) is None:
            continue
        values = [getattr(candidate, key, 32)]
        if key.endswith("_bits"):
            least = max(values[0], getattr(spec.options, key) + 1)
            values = [bits for bits in dict.fromkeys((least, 16, 24, 32)) if least <= bits <= 32]
        enough, found = next(_first(spec, *({key: value} for value in values)), None), True
        yield f"{enough}, or remove it" if enough else f"remove {key}"
    if not found:
        yield f"remove {', '.join(pinned[:-1])} and {pinned[-1]}, so that the search chooses them"


def _lower_snr(spec: FilterSpec, assessment: Assessment) -> Iterator[str]:
    trial, goal = assessment.trial, assessment.trial.goal
    if assessment.snr_db is None or not assessment.promises[0].kept:
        return
    if isinstance(trial, RateTrial):
        lasting = trial.lasting_lsb
    elif trial.bounds:
        lasting = trial.bounds.lasting_error_lsb + goal.dc_error_lsb(trial.candidate.transfer)
    else:
        return
    settled_db = 10 * math.log10(2 * (goal.options.full_scale / lasting) ** 2) if lasting > 1 else math.inf
    snr_db = math.floor(min(assessment.snr_db - 0.7, settled_db - 0.1))
    if 0 < snr_db < goal.options.snr_db and _built(spec, snr_db=snr_db):
        yield f"lower snr_db to {snr_db}"


def _loosening(spec: FilterSpec, assessment: Assessment) -> Iterator[str]:
    """Limits on the response that are somewhat wider than those which the nearest filter keeps."""
    options, mask, reached = spec.options, assessment.trial.goal.design.mask, assessment.reached
    if assessment.promises[0].kept:
        return
    miss_db = 3 - reached.margin_db
    if mask is None and miss_db < 40:
        tolerance_db = float(f"{options.tolerance_db * 10 ** (miss_db / 20):.2g}")
        wider, lower = {"tolerance_db": tolerance_db}, {"floor_db": max(int(options.floor_db - miss_db), 1)}
        yield from _first(spec, wider, lower, {**wider, **lower})
    elif mask and spec.way == "mask" and reached.ripple_db is not None and reached.attenuation_db is not None:
        ripple_db = float(f"{1.5 * max(reached.ripple_db, mask.ripple_db):.2g}")
        attenuation_db = math.floor(min(reached.attenuation_db, mask.attenuation_db)) - 3
        if ripple_db < attenuation_db:
            yield from _first(spec, {"ripple_db": ripple_db, "attenuation_db": attenuation_db})
