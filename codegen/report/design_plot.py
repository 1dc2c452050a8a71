"""Six panels for each design: magnitude, phase, delay, impulse and step response, poles and zeros."""

import io
import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle
from matplotlib.ticker import EngFormatter
from scipy import signal

from ..design.derived import partner
from ..design.measure import design_grid, group_delay
from ..design.model import Design
from ..design.properties import Properties
from ..design.response import response, transfer
from ..dsp.arguments import Floats
from ..dsp.curve import decibels
from ..errors import InputError
from ..files.output import MARK

MAX_PLOTTED = 24
_MAX_SAMPLES = 1 << 20
_LINE, _SECOND, _MASK = "#1f5fa8", "#d9822b", "#c0392b"
# The mark lets a later run replace the picture. Without a date, the same spec gives the same bytes.
_METADATA: dict[str, dict[str, str | None]] = {
    "png": {"Software": MARK},
    "svg": {"Creator": MARK, "Date": None},
    "pdf": {"Creator": MARK, "CreationDate": None},
}


def draw_designs(designs: Mapping[str, Design], found: Mapping[str, Properties], path: Path) -> bytes:
    """The picture, in the format that the suffix of `path` names."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(
            f"{path}: --plot cannot write this kind of file.\nEnd its name in .png, .svg or .pdf."
        )
    if len(designs) > MAX_PLOTTED:
        raise InputError(
            f"{path}: --plot draws {MAX_PLOTTED} filters at most.\nChoose some with --filter NAME."
        )
    with matplotlib.rc_context(
        {"svg.hashsalt": "fixpole", "font.size": 9, "axes.grid": True, "grid.alpha": 0.3}
    ):
        figure = Figure(figsize=(13, 7 * len(designs)))
        parts = figure.subfigures(len(designs), squeeze=False).flat
        for part, (name, design) in zip(parts, designs.items(), strict=True):
            _draw(part, name, design, found[name])
        picture = io.BytesIO()
        figure.savefig(picture, format=kind, dpi=110, metadata=_METADATA[kind])
    return picture.getvalue()


def _draw(part: SubFigure, name: str, design: Design, found: Properties) -> None:
    part.suptitle(f"{name}: {design.summary}", y=0.975, fontsize=13, parse_math=False)
    margins = {"left": 0.06, "right": 0.98, "top": 0.88, "bottom": 0.09, "wspace": 0.25, "hspace": 0.36}
    (magnitude, phase, delay), (impulse, step, roots) = part.subplots(2, 3, gridspec_kw=margins)
    w, logarithmic = _frequencies(design, found)
    hz, h = w * (design.sample_rate / math.tau), response(design, w)
    _magnitude(magnitude, design, w, hz)
    # At a zero on the circle the phase is only rounding, and would make unwrapping slip.
    defined = abs(h) > 1e-10 * abs(h).max()
    phase.plot(hz[defined], np.degrees(np.unwrap(np.angle(h[defined]))), color=_LINE)
    phase.set(title="Phase", ylabel="degrees")
    delays = group_delay(design, w)
    delay.plot(hz, delays, color=_LINE)
    passed = delays[abs(h) > 0.01 * abs(h).max()]
    delay.set(
        title="Group delay", ylabel="samples", ylim=(min(0, 1.1 * passed.min()), max(1, 1.1 * passed.max()))
    )
    for axes in (magnitude, phase, delay):
        axes.set(xscale="log" if logarithmic else "linear", xlabel="Hz", xlim=(hz[0], hz[-1]))
        axes.xaxis.set_major_formatter("{x:g}" if logarithmic else EngFormatter(sep=""))
    samples = _impulse_response(design, found)
    _sequence(impulse, "Impulse response", samples)
    _sequence(step, "Step response", np.cumsum(samples))
    _roots(roots, found)


def _frequencies(design: Design, found: Properties) -> tuple[Floats, bool]:
    """The axis is logarithmic when an edge would otherwise be lost against its left end."""
    lowest = min(found.half_power_hz, default=design.sample_rate) * math.tau / design.sample_rate
    logarithmic = lowest < math.pi / 25 and len(found.half_power_hz) <= 6
    start = lowest / 30 if logarithmic else 0.0
    w = np.union1d(design_grid(design), (np.geomspace if logarithmic else np.linspace)(start, math.pi, 2000))
    if not found.stable:
        w = w[abs(response(design, w)) < 1e4 * np.nanmedian(abs(response(design, w)))]
    return w[w >= start], logarithmic


def _magnitude(axes: Axes, design: Design, w: Floats, hz: Floats) -> None:
    def level(design: Design) -> Floats:
        return np.asarray(decibels(response(design, w)).clip(-600))

    levels = level(design)
    axes.plot(hz, levels, color=_LINE, label="filter")
    top, bottom = levels.max(), max(levels.min(), levels.max() - 100)
    if design.pair:
        axes.plot(hz, level(partner(design)), color=_SECOND, label="partner")
        axes.legend()
    if mask := design.mask:
        gain_db = decibels(design.gain)
        bottom = gain_db - mask.attenuation_db - 30
        limits = [(band, bottom - 100, gain_db - mask.ripple_db) for band in mask.passbands]
        limits += [(band, gain_db - mask.attenuation_db, gain_db) for band in mask.stopbands]
        for band, low, high in [*limits, ((0, hz[-1]), gain_db, gain_db + 100)]:
            axes.fill_between(np.maximum(band, hz[0]), low, high, color=_MASK, alpha=0.12, linewidth=0)
    room = max(0.06 * (top - bottom), 0.5)
    title = "Magnitude, and what the mask forbids" if design.mask else "Magnitude"
    axes.set(title=title, ylabel="dB", ylim=(bottom - room, top + room))


def _impulse_response(design: Design, found: Properties) -> Floats:
    """Until it has died away, as far as the eye can tell."""
    radius = found.max_pole_radius
    tail = 12 / (1 - radius) if 0 < radius < 1 else 100 * radius
    samples: Floats = np.eye(1, min(2 * found.order + 8 + int(tail), _MAX_SAMPLES))[0]
    for factor in transfer(design)[0]:
        samples = signal.lfilter(factor.b, factor.a, samples)
        if len(factor.a) > 3:  # A comb's section costs its whole length for each sample.
            samples = samples[: (1 << 28) // len(factor.a)]
    last = np.flatnonzero(abs(samples) >= 0.002 * abs(samples).max())[-1]
    remaining = abs(np.cumsum(samples[::-1]))[::-1]
    last = max(last, np.flatnonzero(remaining >= 0.01 * abs(np.cumsum(samples)).max()).max(initial=0))
    return samples[: int(1.05 * last) + 5]


def _sequence(axes: Axes, title: str, samples: Floats) -> None:
    if samples.size <= 100:
        axes.vlines(np.arange(samples.size), 0, samples, color=_LINE, linewidth=0.8)
    axes.plot(samples, "." if samples.size <= 100 else "-", color=_LINE)
    axes.set(title=title, xlabel="samples")


def _roots(axes: Axes, found: Properties) -> None:
    zeros = np.empty(0, dtype=complex) if found.zeros is None else found.zeros
    shown = zeros[abs(zeros) <= 4]
    axes.add_patch(Circle((0, 0), 1, fill=False, color="gray", linewidth=0.8))
    axes.plot(shown.real, shown.imag, "o", color=_LINE, fillstyle="none")
    axes.plot(found.poles.real, found.poles.imag, "x", color=_MASK)
    for roots, offset in ((shown, (5, 5)), (found.poles, (-11, 5))):
        for root, count in Counter(np.round(roots, 9).tolist()).items():
            if count > 1 and roots.size <= 64:
                axes.annotate(str(count), (root.real, root.imag), offset, textcoords="offset points")
    reach = 1.15 * abs(shown).max(initial=1)
    left_out = f"; {zeros.size - shown.size} far outside" if shown.size < zeros.size else ""
    title = (
        "Poles (x); too many zeros to find" if found.zeros is None else f"Poles (x) and zeros (o){left_out}"
    )
    axes.set(
        title=title, xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="Re z", ylabel="Im z"
    )
