"""The search for a path.

Each link gets a share of the tolerance and of the errors, and is built in its turn.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...analysis.goal import Goal
from ...blocks.byte_tables import PDM_PORT
from ...design.verbatim import coefficient_bits
from ...errors import PromiseError
from ...graph import Port
from ...manifest import PathPart, all_kept
from ...quantise.task import Candidate, Trial, firmware_of
from ...spec.model import FilterSpec
from ...structures.tuned import Outlet
from ..promises import SAME_BITS, Assessment, noise_evidence, with_limits
from .assembly import assembled
from .controllers import controller_link
from .elements import ControllerElement, Element, FixedElement, TunedElement
from .experiments import measured_path_noise
from .gains import Gains, gain_profile, joint_gains, reach_after
from .links import Link, links_of
from .promises import PathChecker, settle_lsb, whole_transfer
from .sections import fixed_link, tuned_link
from .tasks import Built, ErrorShare, LinkTask

_DC_SHARE = 0.2
_ROOM_FOR_ERRORS = 1.06
_DEEPEST_DB = 60


class NothingProven(PromiseError):
    """There is not even a nearest miss."""


class _Attempt(NamedTuple):
    quieter_db: float
    """By how much each element but the last must be under its share."""
    dead_band: bool
    searched: bool = False
    """Whether values between elements get only the room that a search shows them to need."""
    deeper_db: float = 0.0
    """How much lower each link's floor is. A whole whose peak is far under its parts' needs that."""


_ATTEMPTS = (
    *(_Attempt(0, False), _Attempt(12, False), _Attempt(0, True), _Attempt(24, False), _Attempt(12, True)),
    *(_Attempt(24, True, True), _Attempt(60, True, True)),
)


def _weight(link: Link) -> float:
    """Its claim on the tolerance. A gain needs little."""
    return 1.0 if any(each.order or not isinstance(each, TunedElement) for each in link) else 0.1


def _share(goal: Goal, elements: Sequence[Element], later: Gains, quieter_db: float | None) -> ErrorShare:
    """The last element, which has no `quieter_db`, also has the rounding of the output."""
    lsb, count = 2.0 ** (1 - goal.options.output_bits), len(elements)
    rms = math.sqrt(max(goal.noise_lsb**2 / 1.01 - 1 / 12, 1e-4)) * lsb / count
    spare = max(settle_lsb(goal, elements) - 0.5, 0.01) * lsb / count
    lasting, dc = spare * (1 - _DC_SHARE), spare * _DC_SHARE
    if quieter_db is None:
        return ErrorShare(math.hypot(rms, lsb / math.sqrt(12)), lasting + lsb / 2, dc, later)
    return ErrorShare(rms * 10 ** (-quieter_db / 20), lasting * 10 ** (-quieter_db / 20), dc, later)


def _link(link: Link, task: LinkTask) -> list[Built] | None:
    if isinstance(link[0], FixedElement):
        return fixed_link(link[0].part, task)
    if isinstance(link[0], ControllerElement):
        return controller_link(link[0], task)
    return tuned_link([each for each in link if isinstance(each, TunedElement)], task)


def _built(goal: Goal, links: Sequence[Link], attempt: _Attempt) -> list[Built] | None:
    options, elements, built = goal.options, [each for link in links for each in link], list[Built]()
    pdm, wander = goal.design.change and goal.design.change.bit_order, 0.0
    first = PDM_PORT if pdm else Port(options.sample_bits - 1, *options.input_range)
    profiles = [gain_profile(each) for each in elements] if len(elements) > 1 else []

    def reach(count: int) -> float:
        return reach_after(elements[:count], profiles[:count], first.size, attempt.searched)

    for link in links:
        outlets, shares, start, part = [], [], len(built), _weight(link) / sum(map(_weight, links))
        for k, element in enumerate(link, start + 1):
            is_last = k == len(elements)
            outlets.append(
                Outlet(
                    options.output_bits if is_last else None,
                    1.0 if is_last else reach(k) * _ROOM_FOR_ERRORS,
                    element.limits,
                )
            )
            shares.append(
                _share(goal, elements, joint_gains(profiles[k:]), None if is_last else attempt.quieter_db)
            )
        task = LinkTask(
            options=options,
            firmware=replace(firmware_of(options), max_flash=None, max_ram=None),
            blocks=tuple(block for each in built for block in each.blocks),
            source=built[-1].port if built else first,
            reach=reach(start),
            wander=wander,
            outlets=tuple(outlets),
            shares=tuple(shares),
            tolerance_db=options.tolerance_db * part,
            floor_db=options.floor_db - 20 * math.log10(part) + attempt.deeper_db,
            dead_band=attempt.dead_band,
        )
        if not (found := _link(link, task)):
            return None
        if isinstance(link[0], FixedElement) and profiles:
            profiles[start] = gain_profile(link[0], found[0].stages)
        for each in found:
            wander = wander * each.gain * (not link[0].integrates) + each.lasting
        built += found
    return built


def path_trial(goal: Goal, candidate: Candidate) -> Trial:
    return Trial(goal, candidate, True, 0.0 if candidate.stages else None)


def _candidate(
    goal: Goal, elements: Sequence[Element], built: Sequence[Built], parts: Sequence[PathPart]
) -> Candidate:
    change, kinds = goal.design.change, {type(each) for each in elements}
    changing = [each.design for each in elements if isinstance(each, FixedElement) and each.design.change]
    lead = int(bool(changing) and all(each.mask for each in changing))
    pipeline = assembled(built, lead, bool(change and change.bit_order == "lsb_first"))
    if isinstance(elements[-1], FixedElement) and elements[-1].limits:
        pipeline = replace(pipeline, realization=with_limits(pipeline.realization, goal.options))
    nodes, stages = pipeline.realization.nodes, tuple(stage for part in parts for stage in part.stages)
    lengths = [node.bits for node in nodes if node.is_parameter]
    lengths += [coefficient_bits(t.weight * t.factor * 1.0) for node in nodes for t in node.terms]
    how = (
        "parallel" if kinds == {ControllerElement} else "cascade",
        "svf" if kinds == {TunedElement} else "mixed",
    )
    arithmetic, transfer = (
        ", ".join(dict.fromkeys(each.arithmetic for each in built if each.arithmetic)),
        () if change else whole_transfer(stages),
    )
    return Candidate(
        goal.design, *how, max(lengths, default=2), transfer, pipeline, arithmetic, stages if change else ()
    )


def _assessed(goal: Goal, elements: Sequence[Element], built: Sequence[Built]) -> Assessment:
    own = enumerate(zip(elements, built, strict=True))
    parts = tuple(
        PathPart(e.name, len(b.blocks), tuple(replace(s, part=k) for s in b.stages)) for k, (e, b) in own
    )
    trial = path_trial(goal, _candidate(goal, elements, built, parts))
    checker, graph = PathChecker(trial, elements, parts), trial.candidate.realization
    safety, power, measured = checker.safety(), checker.noise_power() if checker.proofs else 1e18, 0.0
    if safety.sound and not (
        goal.design.change or any(isinstance(each, ControllerElement) for each in elements)
    ):
        measured = measured_path_noise(graph, checker.placed)
    snr_db, noise = noise_evidence(goal, measured, power, 0.0)
    if checker.is_tuned and noise.method == "predicted":
        noise = replace(noise, detail=f"{noise.detail}, from a bound that holds at every setting")
    promises = safety.response, noise, safety.overflow, checker.settling(), SAME_BITS
    return Assessment(
        trial, graph, safety.reached, snr_db, safety.error_bound_lsb, promises, safety.sound, parts
    )


def choose_path(spec: FilterSpec, goal: Goal) -> Assessment:
    """The first attempt that keeps every promise, or else the nearest."""
    links = links_of(spec, goal.design)
    elements, assessed = [each for link in links for each in link], list[Assessment]()
    has_dead_bands = any(isinstance(each, TunedElement) and each.order for each in elements[:-1])
    waiting = [each for each in _ATTEMPTS if has_dead_bands or each.searched or not each.dead_band][
        : 1 if len(elements) == 1 else None
    ]
    deeper_db = 0.0
    while waiting:
        if built := _built(goal, links, waiting[0]._replace(deeper_db=deeper_db)):
            assessed.append(last := _assessed(goal, elements, built))
            if last.sound and all_kept(last.promises):
                return last
            if len(links) > 1 and last.reached.margin_db < 0 and deeper_db < _DEEPEST_DB:
                deeper_db += max(6 - last.reached.margin_db, deeper_db)
                continue
        waiting.pop(0)
    if not assessed:
        raise NothingProven(
            f"{spec.where}: the spec cannot be met: no words can be proven to hold its values."
        )
    return max(
        assessed,
        key=lambda each: (each.sound, sum(promise.kept for promise in each.promises), each.snr_db or 0),
    )
