"""A controller as an element: its direct path, its integral and its memory, and what each does at a limit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...analysis.contraction import Span
from ...analysis.goal import Goal
from ...analysis.reference import reference
from ...design import response as textbook
from ...design.controllers import band_pass, derivative_corner, high_pass, split_integrator
from ...design.formulas import Formula, as_formula
from ...design.model import Design
from ...design.numbers import Ratio, design_ratios
from ...design.stability import integrates
from ...design.subfilters import scaled
from ...design.tuned import TunedSection, key_formulas, tuned_sections
from ...errors import InputError
from ...graph import Setting
from ...spec.keys import CONTROLLERS
from ...spec.model import FilterSpec
from ...spec.options import Options
from ...spec.rules import with_keys
from ...structures.controller import Windup
from .elements import ControllerElement

_ZERO = as_formula(0)
# A resonant memory sees errors of both signs in its usual work, so only so large a one clears it.
_HARD_TURN = 0.5


class _Split(NamedTuple):
    direct: Formula
    share: Formula
    scale: Formula
    memory: Ratio | Design | None
    windup: Windup


def output_limits(options: Options) -> Span:
    low, high = (end * 2.0 ** (1 - options.output_bits) for end in options.output_range)
    return low, high


def _stored(formula: Formula, name: str, sets_dc: bool = False) -> Formula:
    return formula.called(f"{name}_fine", sets_dc=sets_dc).as_parameter(name) if formula.settings else formula


def _named(spec: FilterSpec, settings: tuple[Setting, ...], tag: str) -> _Split:
    keys, own = spec.keys, key_formulas(spec.keys, settings)
    gain = own["gain_db"].curve(lambda level: 10 ** (level / 20)).called("gain")
    if keys.response != "pid":
        ends = {each.name: np.array([each.low, each.high]) for each in settings}
        windup = Windup(-1 if np.mean(own["kr"].at(ends)) < 0 else 1, (0, 0), 0.0, _HARD_TURN)
        return _Split(
            _stored(own["kp"] * gain, f"direct{tag}", True), _ZERO, own["kr"] * gain, band_pass(keys), windup
        )
    share, proportional = own["ki"] * (1 / spec.sample_rate) * gain, own["kp"] * gain
    # Where kp can be 0, a small ki leaves a direct path that one word cannot hold beside the largest kp.
    kp = next(((each.low, each.high) for each in settings if each.key == "kp"), (keys.kp, keys.kp))
    apart, stored = bool(share.settings) and kp[0] <= 0 <= kp[1], _stored(share, f"share{tag}")
    direct = _stored(proportional + share * (0.5 * (not apart)), f"direct{tag}", share.is_zero) + stored * (
        0.5 * apart
    )
    return _Split(direct, stored, own["kd"] * derivative_corner(keys) * gain, high_pass(keys), Windup())


def _stable(design: Design, options: Options) -> _Split:
    """One that passes DC is fed what would hold it at the limit."""
    goal, impulse = (
        Goal(design, replace(options, dc="exact")),
        reference(textbook.transfer(design), np.eye(1, 64)[0]),
    )
    if goal.passes_dc and (gain := goal.dc_gain):
        low, high = output_limits(options)
        windup = Windup(int(np.sign(gain)), (low / gain, high / gain), impulse[0])
    else:
        sign = int(np.sign(impulse[np.argmax(np.abs(impulse) > 0)])) or 1
        windup = Windup(sign, (0, 0) if abs(impulse[0]) < goal.peak / 4 else None, 0.0, _HARD_TURN)
    return _Split(_ZERO, _ZERO, as_formula(1), design, windup)


def _fixed_memory(
    spec: FilterSpec, given: Ratio | Design, rate: float, scale: Formula
) -> tuple[Design, Formula]:
    """A constant scale goes into the memory, but for a power of two."""
    own = (
        given
        if isinstance(given, Design)
        else design_ratios(with_keys(spec, gain_db=0.0), "its poles", [given], rate)
    )
    design = Design(own.subfilters, rate, "the memory")
    if scale.settings:
        return design, scale
    power = 2.0 ** round(math.log2(abs(scale.number) * Goal(design, spec.options).peak))
    return replace(design, subfilters=scaled(design.subfilters, scale.number / power)), as_formula(power)


def controller_element(
    spec: FilterSpec, design: Design, settings: tuple[Setting, ...], tag: str
) -> ControllerElement:
    """Only a pid or a proportional_resonant has `settings`."""
    if spec.keys.response in CONTROLLERS:
        split = _named(spec, settings, tag)
    elif integrates(design):
        direct, share, rest = split_integrator(design)
        windup = Windup(int(np.sign(share)), restart=0.0)
        split = _Split(as_formula(direct), as_formula(share), as_formula(bool(rest)), rest, windup)
    else:
        split = _stable(design, spec.options)
    memory: Design | TunedSection | None = None
    scale, holds = split.scale, spec.options.anti_windup is not False
    if (tuned := [each.key for each in settings if each.key in ("center", "bandwidth")]) and scale.is_zero:
        raise InputError(
            f"{tuned[0]} has a range, and with kr = 0 it has no effect.\nSet kr, "
            f"or give {tuned[0]} one value."
        )
    if tuned:
        (memory,) = tuned_sections(spec.keys, settings, [tag])
    elif split.memory and not scale.is_zero:
        memory, scale = _fixed_memory(spec, split.memory, design.sample_rate, scale)
    return ControllerElement(
        name=spec.name,
        settings=settings,
        limits=output_limits(spec.options),
        spec=spec,
        coefficients={"direct": split.direct, "share": split.share, "scale": _stored(scale, f"scale{tag}")},
        memory=memory,
        anti_windup=holds,
        windup=split.windup if holds else Windup(),
        tag=tag,
    )
