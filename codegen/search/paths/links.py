"""From a spec to the links of its path. A link is one part: some elements that share their setters."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ...analysis.goal import Goal
from ...analysis.reference import reference
from ...analysis.tuned import Span
from ...design import response as textbook
from ...design.controllers import band_pass, derivative_corner, high_pass, is_controller, split_integrator
from ...design.formulas import Formula, as_formula, setting_formula
from ...design.model import Design
from ...design.numbers import Ratio, design_ratios
from ...design.stability import integrates, pole_radius
from ...design.subfilters import scaled
from ...design.textbook import design_part
from ...design.tuned import TunedSection, gain_section, key_formulas, section_count, tuned_sections
from ...errors import InputError
from ...graph import Setting
from ...spec.keys import CONTROLLERS
from ...spec.model import FilterSpec
from ...spec.options import Options
from ...spec.rules import with_keys
from ...structures.controller import Windup
from ..rates.parts import chain_part
from .elements import ControllerElement, Element, FixedElement, TunedElement

Link = tuple[Element, ...]
# Up to this order, a series with an integrator is one controller, and its anti-windup covers all of it.
_MOST_IN_ONE_CONTROLLER = 8


def _parts(spec: FilterSpec, design: Design) -> list[tuple[FilterSpec, Design]]:
    return list(zip(spec.sources, design.parts, strict=True)) if spec.keys.operation == "series" else []


def is_path(spec: FilterSpec, design: Design) -> bool:
    """Whether it has settings, a controller, or limits before its end."""
    inner = any(own.options.has_limits or is_path(own, part) for own, part in _parts(spec, design))
    return inner or spec.is_tuned or is_controller(spec, design)


def refuse_path(spec: FilterSpec, design: Design, command: str, also: bool = False) -> None:
    if also or is_path(spec, design):
        what = (
            "a range"
            if spec.is_tuned
            else "an integrator or anti-windup"
            if is_controller(spec, design)
            else "limits"
        )
        raise InputError(
            f"{spec.where}: `fixpole {command}` is for linear filters with constant coefficients, and this one "
            f"has {what}.\nUse `fixpole build`, or pick other filters with --only."
        )


def _limits(options: Options) -> Span:
    low, high = (end * 2.0 ** (1 - options.output_bits) for end in options.output_range)
    return low, high


def _narrower(one: Span | None, other: Span | None) -> Span | None:
    """One after the other."""
    if not (one and other):
        return one or other
    if max(one[0], other[0]) >= min(one[1], other[1]):
        raise InputError(
            "its limits and those of its last part do not overlap, so the output could not move.\n"
            "Widen output_min and output_max in one of them."
        )
    return max(one[0], other[0]), min(one[1], other[1])


def _is_one_controller(spec: FilterSpec, design: Design) -> bool:
    """Limits before the last part would be lost, and so would a part's mask."""
    *earlier, (last, _) = parts = _parts(spec, design)
    is_short = not (design.change or spec.is_tuned) and textbook.order(design) <= _MOST_IN_ONE_CONTROLLER
    is_linear = not any(own.options.has_limits or is_path(own, part) for own, part in earlier)
    is_plain = not any(part.mask or part.parts for _, part in parts) and last.keys.response not in CONTROLLERS
    alone = not (last.options.has_limits or is_path(*parts[-1]))
    return is_short and is_linear and is_plain and alone and bool(spec.options.anti_windup)


def _windup(design: Design, options: Options, limits: Span) -> Windup:
    """For a stable filter. One that passes DC is fed what would hold it at the limit."""
    goal, impulse = (
        Goal(design, replace(options, dc="exact")),
        reference(textbook.transfer(design), np.eye(1, 64)[0]),
    )
    if goal.passes_dc and goal.dc_gain:
        return Windup(
            int(np.sign(goal.dc_gain)), (limits[0] / goal.dc_gain, limits[1] / goal.dc_gain), impulse[0]
        )
    sign = int(np.sign(impulse[np.argmax(np.abs(impulse) > 0)])) or 1
    return Windup(sign, (0, 0) if abs(impulse[0]) < goal.peak / 4 else None, 0.0, 0.5)


class _Linker:
    def __init__(self, whole: FilterSpec) -> None:
        self._whole, self._numbers, self.links = whole, count(1), list[Link]()
        self._options = replace(
            whole.options,
            scaling="worst_case",
            zero_phase=False,
            output_min=None,
            output_max=None,
            anti_windup=None,
        )

    def _tags(self, spec: FilterSpec, sections: int = 1) -> list[str]:
        alone = spec is self._whole and sections == 1 and not self._has_gain(spec)
        return ["" if alone else str(next(self._numbers)) for _ in range(sections)]

    @staticmethod
    def _has_gain(spec: FilterSpec) -> bool:
        own = bool(spec.keys.gain_db) or any(each.key == "gain_db" for each in spec.ranges)
        return own and spec.keys.response not in CONTROLLERS

    def _settings(self, spec: FilterSpec) -> tuple[Setting, ...]:
        prefix = f"{spec.name}_" * (spec is not self._whole)
        return tuple(replace(each, name=prefix + each.key) for each in spec.ranges)

    def _gain(self, spec: FilterSpec) -> None:
        settings, (tag,) = (
            tuple(each for each in self._settings(spec) if each.key == "gain_db"),
            self._tags(spec),
        )
        section = gain_section(
            setting_formula(settings[0]) if settings else as_formula(spec.keys.gain_db), tag
        )
        self.links.append((TunedElement(name=spec.name, settings=settings, section=section, tag=tag),))

    def _limit(self, spec: FilterSpec) -> None:
        """A fixed filter hands on all its bits, so its limits take a block of their own."""
        if isinstance(self.links[-1][-1], FixedElement) and spec is not self._whole:
            section = TunedSection(0, {"dc": as_formula(1)})
            self.links.append((TunedElement(name=spec.name, section=section, tag=str(next(self._numbers))),))
        *others, last = self.links[-1]
        self.links[-1] = (*others, replace(last, limits=_narrower(last.limits, _limits(spec.options))))

    def _memory(
        self, spec: FilterSpec, ratio: Ratio | Design, rate: float, scale: Formula
    ) -> tuple[Design, Formula]:
        """A constant scale goes into the memory, but for a power of two."""
        design = (
            ratio
            if isinstance(ratio, Design)
            else design_ratios(with_keys(spec, gain_db=0.0), "its poles", [ratio], rate)
        )
        design = Design(design.subfilters, rate, "the memory")
        if scale.kind != "number":
            return design, scale
        power = 2.0 ** round(math.log2(abs(scale.number) * Goal(design, self._options).peak))
        return replace(design, subfilters=scaled(design.subfilters, scale.number / power)), as_formula(power)

    def _controller(self, spec: FilterSpec, design: Design) -> None:
        keys, settings, (tag,), rate = spec.keys, self._settings(spec), self._tags(spec), design.sample_rate
        own, limits, zero = key_formulas(keys, settings), _limits(spec.options), as_formula(0)
        gain = own["gain_db"].curve(lambda level: 10 ** (level / 20)).called("gain")
        source: Ratio | Design | None
        if keys.response == "pid":
            share, scale = own["ki"] * (1 / rate) * gain, own["kd"] * derivative_corner(keys) * gain
            direct, source, windup = (own["kp"] + own["ki"] * (0.5 / rate)) * gain, high_pass(keys), Windup()
        elif keys.response in CONTROLLERS:
            direct, share, scale, source = own["kp"] * gain, zero, own["kr"] * gain, band_pass(keys)
            ends = {each.name: np.array([each.low, each.high]) for each in settings}
            windup = Windup(-1 if np.mean(scale.at(ends)) < 0 else 1, (0, 0), 0.0, 0.5)
        elif integrates(design):
            split, settings = split_integrator(design), ()
            direct, share, scale, source = (
                as_formula(split.direct),
                as_formula(split.share),
                as_formula(bool(split.memory)),
                split.memory,
            )
            windup = Windup(int(np.sign(split.share)), restart=0.0)
        else:
            direct, share, scale, source, settings = zero, zero, as_formula(1), design, ()
            windup = _windup(design, self._options, limits)
        memory: Design | TunedSection | None = None
        if any(each.key in ("center", "bandwidth") for each in settings) and not scale.is_zero:
            (memory,) = tuned_sections(keys, settings, [tag])
        elif source and not scale.is_zero:
            memory, scale = self._memory(spec, source, rate, scale)
        coefficients = {
            role: each.called(f"{role}{tag}_fine", sets_dc=role == "direct" and share.is_zero).as_parameter(
                role + tag
            )
            if each.settings
            else each
            for role, each in (("direct", direct), ("share", share), ("scale", scale))
        }
        holds = spec.options.anti_windup is not False
        element = ControllerElement(
            name=spec.name,
            settings=settings,
            limits=limits,
            spec=spec,
            coefficients=coefficients,
            memory=memory,
            anti_windup=holds,
            windup=windup if holds else Windup(),
            tag=tag,
        )
        used = {
            name
            for each in (
                *coefficients.values(),
                *(memory.coefficients.values() if isinstance(memory, TunedSection) else ()),
            )
            for name in each.settings
        }
        if idle := [each.key for each in settings if each.name not in used]:
            raise InputError(
                f"{idle[0]} has a range, and with kr = 0 it has no effect.\nSet kr, or give {idle[0]} one value."
            )
        self.links.append((element,))

    def _refuse_anti_windup(self, spec: FilterSpec) -> None:
        if spec.options.anti_windup:
            raise InputError(
                "anti_windup = true needs a controller, or a stable filter at one rate with one output and no range but "
                f"gain_db. A series may have up to order {_MOST_IN_ONE_CONTROLLER}, and no controller or limits inside.\n"
                "Remove it here, or give it to the part that should have it."
            )

    def add(self, spec: FilterSpec, design: Design) -> None:
        with spec.located():
            self._add(spec, design)

    def _add(self, spec: FilterSpec, design: Design) -> None:
        parts, tuned = _parts(spec, design), [each for each in self._settings(spec) if each.key != "gain_db"]
        controls = is_controller(spec, design)
        is_whole = not (tuned or design.change or design.pair) and (
            integrates(design) or pole_radius(design) < 1
        )
        if parts and controls and _is_one_controller(spec, design) and is_whole:
            parts = []
        if spec.keys.response in CONTROLLERS:
            return self._controller(spec, design)
        if controls and is_whole and not parts:
            if spec.ranges:  # The gain comes first, so that the limits are last.
                self._gain(spec)
                design = design_part(replace(with_keys(spec, gain_db=0.0), ranges=()))
            return self._controller(spec, design)
        if parts and (
            design.change
            or is_path(replace(spec, ranges=(), options=replace(spec.options, anti_windup=None)), design)
        ):
            for each in parts:
                self.add(*each)
            if not any(isinstance(each, ControllerElement) for link in self.links for each in link):
                self._refuse_anti_windup(spec)
        elif tuned:
            self._refuse_anti_windup(spec)
            tags = self._tags(spec, section_count(spec.keys))
            sections = zip(tuned_sections(spec.keys, tuned, tags), tags, strict=True)
            self.links.append(
                tuple(
                    TunedElement(name=spec.name, settings=tuple(tuned), section=each, tag=tag)
                    for each, tag in sections
                )
            )
        else:
            self._fixed(spec, design)
            if spec.ranges:
                self._gain(spec)
            return self._limit(spec) if spec.options.has_limits else None
        if self._has_gain(spec):
            self._gain(spec)
        return self._limit(spec) if spec.options.has_limits else None

    def _fixed(self, spec: FilterSpec, design: Design) -> None:
        self._refuse_anti_windup(spec)
        if pole_radius(design) >= 1 or design.pair:
            raise InputError(
                f"{'it has two outputs' if design.pair else 'a pole is on the unit circle'}, so it cannot be joined to a setting, a controller or limits.\n"
                "Build it as a filter of its own"
                + ("." if design.pair else "; or, for an integrator, remove scaling.")
            )
        if spec.ranges:
            spec = replace(with_keys(spec, gain_db=0.0), ranges=())
            design = design_part(spec)
        self.links.append((FixedElement(name=spec.name, part=chain_part(spec, design, self._options, 0)),))


def _check_names(spec: FilterSpec, links: Sequence[Link]) -> None:
    names = Counter(each.name for link in links for each in link[0].settings)
    if twice := [name for name, times in names.items() if times > 1]:
        raise InputError(
            f"{spec.where}: two parts would have the setter {spec.name}_set_{twice[0]}.\n"
            "Give each use of a part a table, and so a name, of its own."
        )


def links_of(spec: FilterSpec, design: Design) -> list[Link]:
    options = spec.options
    if not options.tolerance_db:
        raise InputError(
            f"{spec.where}: tolerance_db = 0 keeps given coefficients, and a filter with a range, a controller "
            "or inner limits has coefficients of its own.\nRemove tolerance_db, or give it a small value."
        )
    linker = _Linker(spec)
    linker.add(spec, design)
    _check_names(spec, linker.links)
    if options.zero_phase and any(
        isinstance(each, ControllerElement) for link in linker.links for each in link
    ):
        raise InputError(
            f"{spec.where}: zero_phase does not go with a controller or anti_windup.\nRemove zero_phase."
        )
    return linker.links
