"""A design's properties, for people and for programs."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..design.derived import partner
from ..design.model import Design
from ..design.properties import Properties, properties
from ..design.response import transfer
from ..design.textbook import design_filter
from ..dsp.arguments import Complexes
from ..dsp.curve import decibels
from ..spec.model import FilterSpec

_MOST_LISTED = 12


def explain_filter(spec: FilterSpec) -> dict[str, Any]:
    """What `fixpole design --json` says of one filter."""
    design = design_filter(spec)
    return design_record(design, properties(design, spec.keys.band))


def design_record(design: Design, found: Properties) -> dict[str, Any]:
    """Ready for strict JSON: what is infinite or unknown is None, and a root is [real, imaginary]."""
    record = {
        "summary": design.summary,
        "family": design.family,
        "order": found.order,
        "prototype_order": design.prototype_order,
        "sample_rate": design.sample_rate,
        "transfer": transfer(design),
        "poles": found.poles,
        "zeros": found.zeros,
        "stable": found.stable,
        "max_pole_radius": found.max_pole_radius,
        "dc_gain": found.dc_gain,
        "peak_gain": found.peak_gain,
        "half_power_hz": found.half_power_hz,
        "group_delay_samples": dict(zip(("min", "max"), found.group_delay, strict=True)),
        "linear_phase_type": found.linear_phase_type,
        "phase_class": found.phase and found.phase.kind,
        "zeros_on_circle": found.phase and found.phase.on_circle,
        "bounded_real": found.bounded_real,
        "allpass": found.allpass,
        "meets_mask": found.margins and found.margins.met,
        "margins": found.margins,
        "notes": design.notes,
    }
    if (
        design.change
    ):  # The figures above are then those of the equivalent single filter, at its `sample_rate`.
        record |= {"input_rate": design.input_rate, "output_rate": design.output_rate}
    if design.pair:
        record["partner_transfer"] = transfer(partner(design))
    return {key: _plain(value) for key, value in record.items()}


def _plain(value: Any) -> Any:
    if hasattr(value, "__dataclass_fields__"):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        return [float(value.real), float(value.imag)]
    if isinstance(value, tuple | np.ndarray):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def design_text(name: str, design: Design, found: Properties) -> str:
    kinds = {"bounded-real": found.bounded_real, "all-pass": found.allpass}
    dc_sign = ", inverted" if found.dc_gain < -1e-12 * found.peak_gain else ""
    rows = [
        ("mask", _mask(design, found)),
        ("gain", f"{_level(found.dc_gain, found)} at DC{dc_sign}; peak {_level(found.peak_gain, found)}"),
        ("half power", _listed([f"{f:.6g}\xa0Hz" for f in found.half_power_hz]) or "nowhere"),
        ("delay", _delay(design, found)),
        ("phase", _phase(found)),
        ("class", ", ".join(kind if holds else f"not {kind}" for kind, holds in kinds.items())),
        ("stability", _stability(found)),
        ("poles", _roots(found.poles, design) if found.poles.size else ""),
        ("zeros", "too many to find" if found.zeros is None else _roots(found.zeros, design)),
        *(("note", note) for note in design.notes),
    ]
    # A no-break space holds each root together while the lines are wrapped.
    lines = [
        textwrap.fill(
            text, 100, initial_indent=f"  {label:<12}", subsequent_indent=" " * 14, break_on_hyphens=False
        )
        for label, text in rows
        if text
    ]
    heading = f"{name}: {design.summary}, sampled at {design.sample_rate:.12g} Hz"
    return "\n".join([heading, *lines]).replace("\xa0", " ")


def _db(value: float) -> str:
    return f"{round(value, 3) + 0.0:.3f} dB"


def _level(gain: float, found: Properties) -> str:
    if math.isinf(gain):
        return "unbounded"
    return "none" if abs(gain) <= 1e-12 * min(found.peak_gain, 1) else _db(decibels(abs(gain)))


def _mask(design: Design, found: Properties) -> str:
    if not (design.mask and found.margins):
        return ""
    margins = found.margins
    return (
        f"{'met' if margins.met else 'MISSED'}; margins: passband {_db(margins.passband_db)}, "
        f"stopband {_db(margins.stopband_db)}, peak {_db(margins.peak_db)}"
    )


def _delay(design: Design, found: Properties) -> str:
    def span(scale: float) -> str:
        return " to ".join(
            dict.fromkeys(f"{round(delay, 9) * scale + 0.0:.5g}" for delay in found.group_delay)
        )

    bands = " and ".join(f"{low:g} to {high:g} Hz" for low, high in found.delay_bands)
    where = f" from {bands}" if bands else " down to half power" if found.stable else ""
    return (
        f"{span(1)} samples ({span(1000 / design.sample_rate)} ms){'' if found.linear_phase_type else where}"
    )


def _phase(found: Properties) -> str:
    parts = [f"linear, type {found.linear_phase_type}" if found.linear_phase_type else "not linear"]
    if phase := found.phase:
        parts.append(f"{phase.kind} phase")
        parts.append(
            f"zeros: {phase.inside} inside, {phase.on_circle} on, {phase.outside} outside the circle"
        )
    return "; ".join(parts)


def _stability(found: Properties) -> str:
    if not found.poles.size:
        return "stable: no feedback"
    if not found.stable:
        return "not stable: a pole is on the unit circle"
    return f"stable: largest pole radius {_radius(found.max_pole_radius)}"


def _radius(radius: float) -> str:
    """With enough digits to show how far it is from 1."""
    distance = abs(1 - radius)
    return f"{radius:.{5 if distance < 1e-13 else max(5, 3 - math.floor(math.log10(distance)))}g}"


def _roots(roots: Complexes, design: Design) -> str:
    """Each as its radius and frequency, with a conjugate pair as one."""
    names = []
    for root in sorted(roots, key=lambda root: (abs(np.angle(root)), abs(root))):
        if abs(root.imag) <= 1e-12 * abs(root):
            names.append(f"{'-' if root.real < 0 else ''}{_radius(abs(root))}")
        elif root.imag > 0:
            names.append(f"{_radius(abs(root))} at +-{np.angle(root) / math.tau * design.sample_rate:.6g} Hz")
    counted = [name if count == 1 else f"{name} (x{count})" for name, count in Counter(names).items()]
    return _listed([name.replace(" ", "\xa0") for name in counted]) or "none"


def _listed(items: Sequence[str]) -> str:
    more = f", and {len(items) - _MOST_LISTED} more (see --json)" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more
