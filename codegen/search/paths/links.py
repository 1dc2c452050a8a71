"""From a spec to the links of its path. A link is one part: some elements that share their setters."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ...analysis.contraction import Span
from ...design import response as textbook
from ...design.controllers import is_controller
from ...design.formulas import as_formula, setting_formula
from ...design.model import Design
from ...design.stability import integrates, pole_radius
from ...design.textbook import design_part
from ...design.tuned import TunedSection, gain_section, section_count, tuned_sections
from ...errors import InputError
from ...graph import Setting
from ...spec.keys import CONTROLLERS
from ...spec.model import FilterSpec
from ...spec.rules import with_keys
from ..rates.parts import chain_part
from .elements import ControllerElement, Element, FixedElement, TunedElement
from .splitting import controller_element, output_limits

Link = tuple[Element, ...]
# Up to this order, a series can be one filter with anti-windup.
_MOST_IN_ONE_CONTROLLER = 8
_ABOUT_ONE = 1.01


def _parts(spec: FilterSpec, design: Design) -> list[tuple[FilterSpec, Design]]:
    return list(zip(spec.sources, design.parts, strict=True)) if spec.keys.operation == "series" else []


def _has_path_inside(spec: FilterSpec, design: Design) -> bool:
    """Whether a part of a series has limits, or is a path itself."""
    return any(own.options.has_limits or is_path(own, part) for own, part in _parts(spec, design))


def is_path(spec: FilterSpec, design: Design) -> bool:
    """Whether it has settings, a controller, or limits before its end."""
    return _has_path_inside(spec, design) or spec.is_tuned or is_controller(spec, design)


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
            f"{spec.where}: `fixpole {command}` is for linear filters with "
            "constant coefficients, and this one "
            f"has {what}.\nUse `fixpole build`, or pick other filters with --filter NAME."
        )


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
    """Whether a series is taken as one filter, so that its anti-windup sees the limits of the whole.

    Parts' own ranges, masks and limits would be lost.
    """
    parts = _parts(spec, design)
    if textbook.order(design) > _MOST_IN_ONE_CONTROLLER or any(
        own.options.has_limits
        or own.is_tuned
        or own.options.anti_windup is not None
        or part.mask
        or part.parts
        for own, part in parts
    ):
        return False
    controls = [is_controller(*each) for each in parts]
    if not any(controls):
        return bool(spec.options.anti_windup)
    later = [part for _, part in parts[controls.index(True) + 1 :]]
    if sum(controls) > 1 or not integrates(design) or any(map(integrates, later)):
        return False
    gain = math.prod(abs(textbook.response(part, np.zeros(1))[0]) for part in later)
    is_seen = not (later or spec.keys.gain_db)
    return not is_seen and (spec.options.has_limits or gain * 10 ** (spec.keys.gain_db / 20) > _ABOUT_ONE)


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
        self.links[-1] = (*others, replace(last, limits=_narrower(last.limits, output_limits(spec.options))))

    def _refuse_anti_windup(self, spec: FilterSpec) -> None:
        if spec.options.anti_windup:
            raise InputError(
                "anti_windup = true needs a controller, or a stable filter at one rate "
                "with one output and no range but "
                f"gain_db. A series may have up to order {_MOST_IN_ONE_CONTROLLER}, and "
                "no controller or limits inside.\n"
                "Remove it here, or give it to the part that should have it."
            )

    def add(self, spec: FilterSpec, design: Design) -> None:
        with spec.located():
            self._add(spec, design)

    def _controller(self, spec: FilterSpec, design: Design) -> None:
        is_named = spec.keys.response in CONTROLLERS
        if spec.ranges and not is_named:  # The gain comes first, so that the limits are last.
            self._gain(spec)
            design = design_part(replace(with_keys(spec, gain_db=0.0), ranges=()))
        settings = self._settings(spec) if is_named else ()
        self.links.append((controller_element(spec, design, settings, self._tags(spec)[0]),))

    def _tuned(self, spec: FilterSpec, settings: tuple[Setting, ...]) -> None:
        self._refuse_anti_windup(spec)
        tags = self._tags(spec, section_count(spec.keys))
        sections = zip(tuned_sections(spec.keys, settings, tags), tags, strict=True)
        self.links.append(
            tuple(
                TunedElement(name=spec.name, settings=settings, section=each, tag=tag)
                for each, tag in sections
            )
        )

    def _series(self, spec: FilterSpec, design: Design) -> None:
        first = len(self.links)
        for own, part in _parts(spec, design):
            inherits = spec.options.anti_windup is False and own.options.anti_windup is None
            self.add(with_keys(own, anti_windup=False) if inherits and is_path(own, part) else own, part)
        elements = [link[0] for link in self.links[first:]]
        holding = [each for each in elements if isinstance(each, ControllerElement) and each.anti_windup]
        if not holding:
            self._refuse_anti_windup(spec)
        elif spec.options.has_limits and (holding[-1] is not elements[-1] or self._has_gain(spec)):
            self._check_own_limits(holding[-1])

    @staticmethod
    def _check_own_limits(controller: ControllerElement) -> None:
        if not controller.spec.options.has_limits:
            raise InputError(
                f"its limits come after the controller {controller.name} and another part or gain, so that "
                "controller cannot see them, and would wind up.\n"
                f"Give filter.{controller.name} its own output_min and output_max; or make it the last part, "
                "with no gain_db after it; or set anti_windup = false."
            )

    def _add(self, spec: FilterSpec, design: Design) -> None:
        parts, tuned = (
            _parts(spec, design),
            tuple(each for each in self._settings(spec) if each.key != "gain_db"),
        )
        can_control = not (tuned or design.change or design.pair) and (
            integrates(design) or pole_radius(design) < 1
        )
        can_control = can_control and (not parts or _is_one_controller(spec, design))
        if spec.keys.response in CONTROLLERS or (can_control and is_controller(spec, design)):
            return self._controller(spec, design)
        has_gain = self._has_gain(spec)
        if parts and (design.change or _has_path_inside(spec, design)):
            self._series(spec, design)
        elif tuned:
            self._tuned(spec, tuned)
        else:
            self._fixed(spec, design)
            has_gain = bool(spec.ranges)
        if has_gain:
            self._gain(spec)
        if spec.options.has_limits:
            self._limit(spec)

    def _fixed(self, spec: FilterSpec, design: Design) -> None:
        self._refuse_anti_windup(spec)
        if pole_radius(design) >= 1 or design.pair:
            raise InputError(
                f"{'it has two outputs' if design.pair else 'a pole is on the unit circle'}, so it "
                "cannot be joined to a setting, a controller or limits.\n"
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
            f"{spec.where}: tolerance_db = 0 keeps given coefficients, and a "
            "filter with a range, a controller "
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


def elements_of(spec: FilterSpec, design: Design) -> list[Element]:
    return [each for link in links_of(spec, design) for each in link]
