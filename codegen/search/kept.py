"""Whether an earlier build still answers a spec. If so, its realization is kept, with no search."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..analysis.goal import Goal
from ..analysis.reference import ideal_output
from ..design.bands import title
from ..design.model import Design
from ..design.textbook import DC_GAVE_WAY, design_filter
from ..errors import InputError
from ..files.output import is_generated
from ..files.text import read_bytes
from ..manifest import Manifest, NewerManifestError, load_manifest
from ..quantise.task import Candidate, Trial
from ..simulate.rate_experiments import rounding_errors
from ..simulate.stream import Simulator
from ..spec.keys import FIR_FAMILIES, IIR_FAMILIES
from ..spec.model import FilterSpec
from ..spec.options import Options
from ..spec.rules import dc_fallback, with_keys
from .digest import asked_of, digest
from .paths.choice import path_trial
from .paths.links import elements_of, is_path
from .paths.promises import PathChecker
from .promises import Safety, check_safety
from .rates.parts import chain_parts
from .rates.promises import check_rate_safety

_SAME_OPTIONS = (
    "format",
    "target",
    "optimize",
    "scaling",
    "zero_phase",
    "channels",
    "block_size",
    "max_flash",
    "max_ram",
)
_PINS = ("structure", "form", "coefficient_bits", "state_bits")


@dataclass(frozen=True)
class Earlier:
    """What came of a look at NAME.json."""

    kept: Manifest | None = None
    cause: str | None = None
    """Why it is not kept, if there is one to keep."""
    notes: tuple[str, ...] = ()
    spec_file: str | None = None
    """The spec that it was made from."""


def earlier_build(spec: FilterSpec, design: Design, path: Path, *, force: bool, update: bool) -> Earlier:
    if not path.is_file():
        return Earlier()
    try:
        manifest = load_manifest(path)
    except InputError as error:
        if isinstance(error, NewerManifestError) and not update:
            raise
        cause = str(error).splitlines()[0].removeprefix(f"{path}: ").rstrip(".")
        return Earlier(cause=cause if is_generated(path, read_bytes(path)) else None)
    earlier = _weighed(spec, design, manifest, force)
    if update and earlier.kept:
        earlier = Earlier()
    return replace(earlier, spec_file=manifest.spec_file)


def _weighed(spec: FilterSpec, design: Design, manifest: Manifest, force: bool) -> Earlier:
    goals = _goals(spec, design, manifest)
    fitting = [goal for goal in goals if _records(manifest, spec, goal.design)]
    # A digest covers all that `_records` does, and more.
    if manifest.digest is not None or not fitting:
        same = manifest.digest == digest(spec) and manifest.target == spec.options.target
        if not same:
            return Earlier(
                cause="it was made from other keys or coefficients", notes=_reread(spec, manifest, goals)
            )
    if not (manifest.meets_spec or force):
        return Earlier(cause="it was written with --force")
    if (len(elements_of(spec, design)) if is_path(spec, design) else 0) != len(manifest.parts):
        return Earlier(cause="it has other parts than its spec")
    for goal in fitting or goals:
        safety = _safety(spec, goal, manifest)
        if (cause := _fault(manifest, safety)) is None:
            break
    else:
        return Earlier(cause=cause, notes=_reread(spec, manifest, goals))
    notes: tuple[str, ...] = ()
    unproven = spec.options.dc == "exact" and manifest.dc != "exact" and not manifest.realization.preset
    if unproven and not _is_exact(spec, design, manifest, safety):
        if spec.keys.dc:
            return Earlier(cause="its gain at DC is not exact")
        update = "Its gain at DC is not exact. --update would make it so, and change the filter's output."
        notes = (DC_GAVE_WAY if manifest.asked.dc or goal.marginal else update,) * manifest.meets_spec
    kept = replace(manifest, name=spec.name, digest=digest(spec)).repriced()
    if not (kept.meets_spec or force):
        return Earlier(cause=kept.firmware.overrun_words(kept.cost)[0])
    return Earlier(kept, notes=notes)


def _goals(spec: FilterSpec, design: Design, manifest: Manifest) -> list[Goal]:
    """Before there was a `dc`, every mask had the textbook's design, and a series answered to no mask."""
    if manifest.asked.dc is not None:
        return [Goal(design, spec.options)]
    textbook = _with_free_dc(spec)
    return [Goal(design, spec.options), Goal(replace(design_filter(textbook), parts=()), textbook.options)]


def _with_free_dc(spec: FilterSpec) -> FilterSpec:
    return replace(dc_fallback(spec) or spec, sources=tuple(map(_with_free_dc, spec.sources)))


def _records(manifest: Manifest, spec: FilterSpec, design: Design) -> bool:
    """Whether all that a manifest says of its spec, short of a digest, agrees with this one."""
    options = spec.options
    pinned = [key for key in _PINS if getattr(options, key) != getattr(Options, key)]
    return (
        all(getattr(manifest, key) == getattr(options, key) for key in (*_SAME_OPTIONS, *pinned))
        and replace(manifest.asked, dc=options.dc) == asked_of(design, options)
        and manifest.realization.output_bits == options.output_bits
        and (manifest.sample_rate, manifest.output_rate) == (design.input_rate, design.output_rate)
        and manifest.realization.input_range == options.input_range
        and len(manifest.realization.outputs) == 1 + design.pair
        and _could_be_called(manifest.summary, spec, design)
    )


def _could_be_called(summary: str, spec: FilterSpec, design: Design) -> bool:
    """The search for a mask may choose any family and order that the spec leaves open."""
    if summary == design.summary or design.mask is None:
        return summary == design.summary
    keys = (spec.sources[0] if design.pair else spec).keys

    def parts(text: str) -> tuple[str, str, str]:
        kind, _, rest = text.partition(", order ")
        order, _, how = rest.partition(",")
        return kind, order if spec.order else "", how

    families = [spec.family] if spec.family else IIR_FAMILIES + FIR_FAMILIES
    kinds = [parts(title(family, keys, 0))[0] for family in families]
    return parts(summary)[0] in kinds and parts(summary)[1:] == parts(design.summary)[1:]


def _safety(spec: FilterSpec, goal: Goal, manifest: Manifest) -> Safety:
    how = manifest.structure, manifest.form, manifest.coefficient_bits
    candidate = Candidate(goal.design, *how, manifest.transfer, manifest.pipeline, stages=manifest.stages)
    if manifest.parts:
        elements = elements_of(spec, goal.design)
        return PathChecker(path_trial(goal, candidate), elements, manifest.parts).safety()
    if manifest.stages:
        return check_rate_safety(Trial(goal, candidate, True, 0.0), chain_parts(spec, goal))
    return check_safety(Trial(goal, candidate, complies=True), manifest.realization)


def _fault(manifest: Manifest, safety: Safety) -> str | None:
    """A forced filter is held only to the promises that it claims."""
    for number, evidence in ((1, safety.response), (3, safety.overflow)):
        claimed = manifest.meets_spec or manifest.promises[number - 1].kept
        if claimed and not evidence.kept and evidence.method != "waived":
            return f"it fails promise {number} ({evidence.promise}): {evidence.detail}"
    if not safety.sound:
        return "it fails promise 3 (overflow): a value could overflow its word"
    if safety.error_bound_lsb is not None and not manifest.parts:  # The proof of a path reads its graph.
        # Promise 1 was checked on `transfer`, so the graph must be seen to compute that.
        realization = manifest.realization
        x = np.repeat(np.random.default_rng(0).integers(*realization.input_range, 1024), np.arange(1024) % 16)
        if manifest.stages:
            x = np.tile(x, 8) if not realization.is_pdm else np.random.default_rng(0).integers(0, 256, len(x))
            errors = rounding_errors(realization, manifest.stages, x)
        else:
            errors = Simulator(realization).process(x) - ideal_output(realization, manifest.transfer, x)
        if np.abs(errors).max() > safety.error_bound_lsb:
            return "its realization does not compute its transfer"
    return None


def _is_exact(spec: FilterSpec, design: Design, manifest: Manifest, safety: Safety) -> bool:
    """Whether a filter that was not held to an exact gain at DC has one all the same."""
    goal = Goal(design, spec.options)
    if goal.marginal or design.change or manifest.parts:
        return False
    free = _with_free_dc(with_keys(spec, dc="free"))
    if manifest.promises[3].kept and goal.asks_the_same_as(Goal(design_filter(free), free.options)):
        return True
    lasting = safety.proof.lasting_error_lsb if safety.proof else np.inf
    return lasting + goal.dc_error_lsb(manifest.transfer) <= goal.settle_lsb


def _reread(spec: FilterSpec, manifest: Manifest, goals: list[Goal]) -> tuple[str, ...]:
    """A warning, if a coefficient file now gives another filter than the one that was built from it."""
    files, asked = _files(spec), asked_of(goals[0].design, spec.options)
    # Where the gain or the tolerance was edited, that accounts for the difference.
    alike = all(
        getattr(manifest.asked, key) == getattr(asked, key) for key in ("gain_db", "tolerance_db", "floor_db")
    )
    if not (files and alike and manifest.promises[0].kept) or manifest.stages or manifest.parts:
        return ()
    if any(goal.margin_db(manifest.transfer) >= 0 for goal in goals):
        return ()
    return (
        f"the filter has changed: {' and '.join(files)} now gives another response than the one "
        "built before. The file or its keys have changed, or this release corrects how it is read.",
    )


def _files(spec: FilterSpec) -> list[str]:
    own = [spec.keys.coefficients] if spec.keys.coefficients else []
    return own + [file for source in spec.sources for file in _files(source)]
