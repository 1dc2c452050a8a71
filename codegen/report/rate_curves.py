"""What a page needs to draw a change of rate: each stage's response, the whole's, and the aliases."""

import math
from dataclasses import asdict

import numpy as np

from ..analysis.response import Floats
from ..analysis.stages import equivalent_gains, is_one_filter, repeated, spectrum, stage_ticks
from ..clocks import ratio
from ..dsp.curve import decibels
from ..manifest import Manifest

_POINTS_TO_THE_LOWER_RATE, _MOST_DRAWN, _MOST_ALIAS_POINTS = 2048, 1600, 1024


def _thinned(hertz: Floats, gains: Floats, places: Floats) -> dict[str, list[float]]:
    """The highest gain from each of `places` to the next, so that no peak is lost."""
    starts = np.unique(places.astype(int))
    highest = decibels(np.maximum.reduceat(gains, starts)).clip(-400)
    return {"x": [float(f"{each:.7g}") for each in hertz[starts]], "y": highest.round(4).tolist()}


def _finite(gains: Floats) -> Floats:
    """An integrator's gain is endless at DC, and at each image of it."""
    return np.nan_to_num(gains, nan=0.0, posinf=0.0)


@np.errstate(divide="ignore", invalid="ignore")
def rate_curves(manifest: Manifest) -> dict[str, object]:
    stages, asked, (up, down) = manifest.stages, manifest.asked, ratio(manifest.realization)
    (ticks, own, out), rate = stage_ticks(stages), manifest.sample_rate * up
    unit = 2 * math.ceil(_POINTS_TO_THE_LOWER_RATE / 2 / min(up, down))
    size, lower = up * down * unit, min(up, down) * unit
    gains, hertz = _finite(equivalent_gains(stages, size)), np.arange(size // 2 + 1) * rate / size
    wide = size > 4 * lower
    places = np.geomspace(1, size // 2, _MOST_DRAWN) if wide else np.linspace(0, size // 2, _MOST_DRAWN)
    places = np.append(0, places)
    each = []  # Each stage is drawn up to its own rate, from where it repeats.
    for stage, stretch in zip(stages, own, strict=True):
        points = size * math.gcd(ticks, out) // stretch
        gain = repeated(
            _finite(np.abs(spectrum(stage.transfer, points))) / stage.up, min(points + 1, len(gains))
        )
        each.append(_thinned(hertz, gain, places[places < len(gain)]))
    # Row k has what lies k times the lower rate above each frequency of the band that is kept.
    bands = repeated(gains, size).reshape(-1, lower)[:, : lower // 2 + 1]
    band, near = hertz[: lower // 2 + 1], np.linspace(0, lower // 2, _MOST_ALIAS_POINTS)
    has_aliases = len(bands) > 1 and is_one_filter([(stage.up, stage.down) for stage in stages])
    return {
        "frame": {
            "rate": rate,
            "logFrom": float(band[-1] / 10) if wide else None,
            "mask": asked.mask and asdict(asked.mask),
            "top": asked.gain_db if asked.mask else float(decibels(gains.max() + 1e-15)),
            "depth": asked.mask.attenuation_db + 30 if asked.mask else asked.floor_db + 20,
        },
        "whole": _thinned(hertz, gains, places),
        "stages": each,
        "kept": _thinned(band, bands[0], near),
        "aliases": _thinned(band, bands[1:].max(axis=0), near) if has_aliases else None,
        "falls": up <= down,
    }
