"""What a page needs to draw responses and roots: frequencies, the mask, and which parts to show."""

from dataclasses import asdict

import numpy as np

from ..analysis.response import Complexes, Floats
from ..design.model import Mask, Transfer
from ..dsp.curve import frequency_grid

# A filter whose poles are all this near z = 1 does its work too low down for an even axis.
_LOW = 0.12


def points(roots: Complexes, digits: int = 13) -> list[list[float]]:
    rounded: list[list[float]] = np.round(np.column_stack([roots.real, roots.imag]), digits).tolist()
    return rounded


def branches(transfer: Transfer) -> list[list[dict[str, object]]]:
    return [[asdict(factor) for factor in branch] for branch in transfer]


def frequencies(poles: Complexes, zeros: Complexes, order: int) -> Floats:
    """Those of a comb or a long FIR filter are many and alike, and an even grid serves them."""
    roots = np.concatenate([poles, zeros]) if len(poles) and order <= 64 else poles[:0]
    grid = frequency_grid(roots, min(700 + 6 * order, 6000), 49)
    return np.union1d(grid, np.geomspace(_lowest(poles), np.pi, 300)) if _is_low(poles) else grid


def _is_low(poles: Complexes) -> bool:
    return bool(len(poles) and np.abs(1 - poles).max() < _LOW)


def _lowest(poles: Complexes) -> float:
    return max(float(np.abs(1 - poles).min()) / 30, 1e-7)


def frame(
    w: Floats, poles: Complexes, sample_rate: float, mask: Mask | None, top_db: float, floor_db: float
) -> dict[str, object]:
    """`top_db` is the mask's gain, or else the peak. Without a mask, `floor_db` is how deep to look."""
    return {
        "w": [float(f"{each:.10g}") for each in w],
        "rate": sample_rate,
        "logFrom": _lowest(poles) * sample_rate / (2 * np.pi) if _is_low(poles) else None,
        "mask": mask and asdict(mask),
        "top": top_db,
        "depth": mask.attenuation_db + 30 if mask else floor_db + 20,
    }
