"""Each filter that can be tuned, as sections whose coefficients are formulas of its settings.

A second-order section is the trapezoidal state-variable filter. With g = tan(pi f / fs) and k = 1 / Q,

    band[n] = band[n-1] + drive (x[n] - low[n-1]) + damp band[n-1]
    low[n]  = low[n-1] + tan (band[n] + band[n-1])

where tan = g, damp = -2 (g^2 + g k) / (1 + g^2 + g k), and drive = tan (2 + damp). A first-order one is

    low[n] = low[n-1] + drive (x[n] - low[n-1])

A constant x leaves low = x and band = 0 at every setting, so nothing clicks. The output is

    y[n] = dc x[n] + mix (band[n] + band[n-1]) + tilt (2 x[n] - low[n] - low[n-1])
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..dsp.arguments import Floats
from ..graph import Setting
from ..spec.keys import Keys
from ..spec.model import required
from .formulas import Formula, as_formula, setting_formula


@dataclass(frozen=True, eq=False)
class TunedSection:
    """Of order 0, it is a gain. A coefficient that is left out is 0."""

    order: int
    coefficients: Mapping[str, Formula]
    """Each is a parameter, or a number that is a power of two."""
    trapezoidal: bool = True
    """If not, the output takes low[n] twice, and no low[n-1]."""


def key_formulas(keys: Keys, settings: Sequence[Setting]) -> dict[str, Formula]:
    """For each key with a number, that number, or its setting."""
    numbers = {key: as_formula(value) for key, value in keys if isinstance(value, float)}
    return numbers | {each.key: setting_formula(each) for each in settings}


def _section(order: int, tag: str, own: Mapping[str, Formula], **mixes: Formula | float) -> TunedSection:
    kept = {}
    for role, formula in ((role, as_formula(each)) for role, each in mixes.items()):
        is_shift = formula.kind == "number" and math.frexp(abs(formula.number))[0] == 0.5
        if not formula.is_zero:
            named = formula.called(f"{role}{tag}_fine", sets_dc=role == "dc")
            kept[role] = formula if is_shift else named.as_parameter(role + tag)
    return TunedSection(order, {**own, **kept})


def gain_section(gain_db: Formula, tag: str) -> TunedSection:
    gain = gain_db.curve(lambda level: 10 ** (level / 20))
    return TunedSection(0, {"dc": gain}) if gain.kind == "number" else _section(0, tag, {}, dc=gain)


def _first_order(g: Formula, tag: str, dc: Formula | float, high: Formula | float) -> TunedSection:
    """`dc` and `high` are its gains at DC and at half the rate."""
    drive = g.curve(lambda g: 2 * g / (1 + g)).called(f"drive{tag}_fine", 2).as_parameter(f"drive{tag}")
    return _section(1, tag, {"drive": drive}, dc=dc, tilt=(as_formula(high) - dc) * 0.5)


def _half_sine(g: Formula) -> Formula:
    return g.curve(lambda g: g / (1 + g * g)).called("half_sine")


def _second_order(g: Formula, m: Formula, tag: str, **mixes: Formula | float) -> TunedSection:
    """m is k sin(w) / 2. With it, damp is made of values from 0 to 1, which keep their digits in a word."""
    sine_squared = g.curve(lambda g: g * g / (1 + g * g), 1).called("sine_squared")
    cosine_squared = replace(1 - sine_squared, name="cosine_squared", is_computed=True)
    loss = m.curve(lambda m: m / (1 + m), 1).called("loss")
    damp = (
        ((sine_squared + cosine_squared * loss) * -2).called(f"damp{tag}_fine", -2).as_parameter(f"damp{tag}")
    )
    tan = g.as_parameter(f"tan{tag}")
    # If tan is rounded down, drive goes up as much. Their product sets the frequency, which then stays put.
    partner = (g - tan + g).called(f"partner{tag}")
    drive = (partner * (damp + 2).called(f"rest{tag}")).called(f"drive{tag}_fine").as_parameter(f"drive{tag}")
    return _section(2, tag, {"drive": drive, "damp": damp, "tan": tan}, **mixes)


def _pass(g: Formula, k: Formula, tag: str, low: bool) -> TunedSection:
    mixes: dict[str, Formula | float] = {"dc": 1, "tilt": -0.5} if low else {"mix": k * -0.5, "tilt": 0.5}
    return _second_order(g, k * _half_sine(g), tag, **mixes)


def _inverse(x: Floats) -> Floats:
    return 1 / x


def _butterworth(g: Formula, keys: Keys, tags: Sequence[str]) -> list[TunedSection]:
    """The gentlest first, so that no value between two sections peaks."""
    copies, low = 1 + (keys.family == "linkwitz_riley"), keys.response == "lowpass"
    order = required(keys.order) // copies
    dampings = [2.0] * (order % 2) * (copies - 1)  # Two equal first-order sections make one of second order.
    dampings += [
        2 * math.sin(math.pi * (k + 0.5) / order) for k in reversed(range(order // 2)) for _ in range(copies)
    ]
    first = [_first_order(g, tags[0], low, not low)] * (order % 2) * (2 - copies)
    return first + [
        _pass(g, as_formula(k), tag, low) for k, tag in zip(dampings, tags[len(first) :], strict=False)
    ]


def section_count(keys: Keys) -> int:
    return (required(keys.order) + 1) // 2 if keys.family else keys.stages


def tuned_sections(keys: Keys, settings: Sequence[Setting], tags: Sequence[str]) -> list[TunedSection]:
    """Without `gain_db`. Each tag ends the names of one section's parameters."""
    own, rate, tag = key_formulas(keys, settings), required(keys.sample_rate), tags[0]

    def warped(hertz: Formula) -> Formula:
        return hertz.curve(lambda f: np.tan(np.pi * f / rate))

    def boost(power: float) -> Formula:
        return own["boost_db"].curve(lambda level: 10 ** (level / 40 * power))

    frequency = own.get("center") or own["cutoff"]
    g, k = warped(frequency).called("tangent"), own.get("q", as_formula(math.sqrt(0.5))).curve(_inverse)
    over_half_sine, k = g.curve(lambda g: g + 1 / g), k.called("damping")
    match keys.response:
        case "notch" | "resonator":
            m, sign = warped(own.get("bandwidth") or frequency * k), -1 if keys.response == "notch" else 1
            return [_second_order(g, m, tag, dc=sign < 0, mix=m * (over_half_sine * (sign / 2)))]
        case "proportional_resonant":
            k = own["bandwidth"] * frequency.curve(_inverse)
            return [_second_order(g, k * _half_sine(g), tag, mix=k * 0.5)]
        case "peaking":
            m = warped(own["bandwidth"]) if keys.bandwidth else k * _half_sine(g)
            k = m * over_half_sine if keys.bandwidth else k
            return [_second_order(g, m * boost(-1), tag, dc=1, mix=k * ((boost(1) - boost(-1)) * 0.5))]
        case "low_shelf" | "high_shelf":
            low, order = keys.response == "low_shelf", keys.order or 2
            g = (g * boost((-1 if low else 1) / order)).called("shelf_tangent")
            dc, high = (boost(2), as_formula(1)) if low else (as_formula(1), boost(2))
            if order == 1:
                return [_first_order(g, tag, dc, high)]
            mix, tilt = k * ((boost(1) - high) * 0.5), (high - dc) * 0.5
            return [_second_order(g, k * _half_sine(g), tag, dc=dc, mix=mix, tilt=tilt)]
        case "one_pole":
            chord = frequency.curve(lambda f: np.sin(np.pi * f / rate))
            drive = chord.curve(lambda c: 2 * c * (np.hypot(1, c) - c)).called(f"drive{tag}_fine")
            section = _section(1, tag, {"drive": drive.as_parameter(f"drive{tag}")}, dc=1, tilt=-0.5)
            return [replace(section, trapezoidal=False)]
        case "first_order_lowpass" | "first_order_highpass" | "dc_blocker":
            low = keys.response == "first_order_lowpass"
            g = g * (2 ** (1 / keys.stages) - 1) ** (-0.5 if low else 0.5)
            return [_first_order(g, each, low, not low) for each in tags]
        case _:
            return (
                _butterworth(g, keys, tags) if keys.family else [_pass(g, k, tag, keys.response == "lowpass")]
            )
