"""The range of each parameter over every setting, for the integers that the setter really gives.

The box of all settings is cut into cells, and the setter is run on each in interval arithmetic. A cell is
cut again until its intervals are near the values that were seen at single settings. The result is the hull
of all the cells, so it holds for every setting however the cutting ends.
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..graph import Tuning, word_range
from ..setters import Counts, intervals, lookup_fits
from .expansion import ONE, Variable, expansions, rounding_error, signals
from .response import Floats

Ranges = dict[str, tuple[float, float]]
"""By name: each parameter; and for a section with the tag T, restT, and for one of second order kT and
muT."""

_FIRST_CELLS, _MOST_CELLS = 512, 1_500_000
# How near is near enough, after so many cells. The damping of a sharp section is a small difference.
_NEAR = {0: 0.06, 30_000: 0.4, 200_000: 0.8}
_ENDLESS = 1e12


def _tags(tuning: Tuning) -> dict[str, bool]:
    """Of each section, with whether it is of second order."""
    names = [node.name for node in tuning.parameters]
    return {name[5:]: f"tan{name[5:]}" in names for name in names if name.startswith("drive")}


class _DriveErrors(NamedTuple):
    """drive is tan (2 + damp), but for errors of at most these sizes in the whole and in its two factors."""

    whole: float
    tan: float
    rest: float


def _drive_errors(tuning: Tuning, tag: str) -> _DriveErrors | None:
    """None if drive is not computed so."""
    index = {node.name: k for k, node in enumerate(tuning.nodes)}
    tan, damp, rest, drive = (index.get(role + tag, 0) for role in ("tan", "damp", "rest", "drive"))
    fine = next((term.source for term in tuning.nodes[tan].terms), 0)
    own, one = expansions(tuning.nodes, (fine, damp, rest)), {(): 1.0}
    wanted = {
        tan: {Variable(fine): one},
        rest: {ONE: {(): 2.0}, Variable(damp): one},
        drive: {Variable(fine): {(rest,): 1.0}},
    }
    factors = {by for v in wanted for each in own[v].values() for by in each}
    if any(signals(own[v]) != each for v, each in wanted.items()) or factors - {(), (rest,)}:
        return None
    whole, both, in_tan, in_rest = (
        float(rounding_error(own[v], {rest: size}))
        for v, size in ((drive, 0), (drive, 1), (tan, 0), (rest, 0))
    )
    return _DriveErrors(whole, both - whole + in_tan, in_rest)


def _quantities(
    tuning: Tuning, errors: dict[str, _DriveErrors], low: Counts, high: Counts
) -> tuple[list[str], Floats]:
    """For cells from `low` to `high`: an array by quantity, end and cell.

    The first is 1 where a word overflows.
    """
    values = intervals(tuning, [(a, a if low is high else b) for a, b in zip(low, high, strict=True)])
    nodes = list(zip(tuning.nodes, values, strict=True))
    over = np.any([(a < word_range(n.bits)[0]) | (b > word_range(n.bits)[1]) for n, (a, b) in nodes], axis=0)
    found = {"": np.array([0.0 * over, over])}
    found |= {
        node.name: np.array(ends) * 2.0**-node.fraction_bits for node, ends in nodes if node.is_parameter
    }
    for tag, second_order in _tags(tuning).items():
        found[f"rest{tag}"] = rest = 2 + (
            found[f"damp{tag}"] if second_order else -found[f"drive{tag}"][::-1]
        )
        if second_order:
            # Any three such integers are a state-variable filter: with this damping, and with gains of tan
            # and mu tan in its two integrators.
            tan, rest = np.maximum(found[f"tan{tag}"], 1 / _ENDLESS), np.maximum(rest, 1 / _ENDLESS)
            own = errors[tag]
            slack = (1 + own.tan / tan[0]) * (1 + own.rest / rest[0]) - 1 + own.whole / tan[0] / rest[0]
            found[f"mu{tag}"] = mu = np.array([1 - slack, 1 + slack])
            found[f"k{tag}"] = ((2 / rest - 1) / tan - mu * tan)[::-1]
    return list(found), np.clip(list(found.values()), -_ENDLESS, _ENDLESS)


def _middle(low: Counts, high: Counts) -> Counts:
    """The last of the first half. A wide cell is halved in its ratio."""
    wide = (low > 0) & (high > 4 * low)
    return np.where(wide, np.sqrt(np.abs(low * 1.0 * high)).astype(np.int64), low + high >> 1)


def _first_cells(tuning: Tuning) -> tuple[Counts, Counts]:
    count, sides = round(_FIRST_CELLS ** (1 / len(tuning.settings))), []
    for each in tuning.settings:
        spread = (np.geomspace if each.low > 0 else np.linspace)(each.low, each.high + 1, count + 1)
        cuts = np.unique(np.r_[each.low, spread[1:-1].astype(np.int64).clip(each.low), each.high + 1])
        sides.append(list(zip(cuts[:-1], cuts[1:] - 1, strict=True)))
    low, high = np.array(list(product(*sides))).transpose(2, 1, 0)
    return low, high


def _halves(low: Counts, high: Counts, across: Counts) -> tuple[Counts, Counts]:
    cut, middle = np.arange(len(low))[:, None] == across, _middle(low, high)
    return np.hstack([low, np.where(cut, np.minimum(middle + 1, high), low)]), np.hstack(
        [np.where(cut, middle, high), high]
    )


@lru_cache(maxsize=64)
def parameter_ranges(tuning: Tuning) -> Ranges | None:
    """None unless it is proven that no value in the setter leaves its word."""
    found = {tag: _drive_errors(tuning, tag) for tag, second_order in _tags(tuning).items() if second_order}
    errors = {tag: error for tag, error in found.items() if error}
    if len(errors) < len(found) or not all(map(lookup_fits, tuning.lookups)):
        return None
    (low, high), spent = _first_cells(tuning), 0
    corners = np.array(list(product(*((each.low, each.high) for each in tuning.settings)))).T
    names, seen = _quantities(tuning, errors, corners, corners)
    hull = np.column_stack([seen[:, 0].min(axis=1), seen[:, 1].max(axis=1)])
    least, most = hull.T.copy()
    while low.size and not most[0]:
        middle = _middle(low, high)
        seen = _quantities(tuning, errors, middle, middle)[1]
        least, most = np.minimum(least, seen[:, 0].min(axis=1)), np.maximum(most, seen[:, 1].max(axis=1))
        # What must stay above 0 is held closely at its low end too.
        size = np.maximum(np.maximum(-least, most), 1 / _ENDLESS)
        near = max(share for cells, share in _NEAR.items() if cells <= spent)
        floor, ceiling = least - near * np.where(least > 0, least, size), most + _NEAR[0] * size
        cells, spent = _quantities(tuning, errors, low, high)[1], spent + low.shape[1]
        far = (cells[:, 0] < floor[:, None]) | (cells[:, 1] > ceiling[:, None])
        again = far.any(axis=0) & (low < high).any(axis=0) & (spent < _MOST_CELLS)
        hull[:, 0] = np.minimum(hull[:, 0], cells[:, 0, ~again].min(axis=1, initial=np.inf))
        hull[:, 1] = np.maximum(hull[:, 1], cells[:, 1, ~again].max(axis=1, initial=-np.inf))
        low, high, far = low[:, again], high[:, again], far[:, again]
        # Each is cut across the setting that narrows its loose quantities most; or else across the widest.
        scores = -1e-3 * (high - low) / np.maximum(np.maximum(-low, high), 1) + np.where(
            low < high, 0, np.inf
        )
        for across in range(len(low)) if len(low) > 1 and low.size else ():
            halves = _quantities(tuning, errors, *_halves(low, high, np.array(across)))[1]
            widths = np.log1p((halves[:, 1] - halves[:, 0]) / np.where(least > 0, least, size)[:, None])
            scores[across] += (widths * np.tile(far, 2)).sum(axis=0).reshape(2, -1).sum(axis=0)
        low, high = _halves(low, high, scores.argmin(axis=0))
    if most[0] or hull[0, 1]:
        return None
    return {name: (float(a), float(b)) for name, (a, b) in zip(names[1:], hull[1:], strict=True)}
