"""The shortest parameters and the smallest tables with which a part keeps its response at every setting."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ..analysis.response import Complexes, Floats
from ..design.formulas import Formula, Values
from ..graph import Setting, Tuning
from ..setters import parameter_values
from .setter import SetterTask, compiled_setter

Evaluation = Callable[[Formula], Floats]
"""Gives a coefficient at each of the settings that are tried."""

_DIRECTIONS = np.exp(1j * np.pi * np.arange(6) / 6)[:, None, None]
_BETWEEN_DIRECTIONS = float(np.cos(np.pi / 12))
_COARSEST, _FINEST = 2.0**-8, 2.0**-30
# Of the tolerance, rounding to 16 bits may take this share. The tables have half of what is left, since the
# settings that are tried need not meet the worst of their ripples.
_SHORT_SHARE = 0.85


def spread_settings(settings: Sequence[Setting], count: int, seed: int = 0) -> dict[str, Floats]:
    """The corners first; then settings all over the ranges, which crowd their ends and often lie on them."""
    rng, values = np.random.default_rng(seed), {}
    ends = np.array(list(product((0, 1), repeat=min(len(settings), 6)))).T
    for position, each in enumerate(settings):
        span, u = each.high - each.low, rng.random(count)
        even = each.low * (each.high / each.low) ** u if each.low > 0 else each.low + span * u
        places = [even, even, each.low + span * u, each.low + span**u, each.high - span**u]
        places += [np.full(count, end) for end in (each.low, each.high)] * (len(settings) > 1)
        drawn = np.choose(rng.integers(len(places), size=count), places)
        corners = ends[position] if position < 6 else np.r_[0, rng.integers(2, size=62), 1]
        values[each.name] = np.rint(np.r_[each.low + span * corners, each.start, drawn]).clip(
            each.low, each.high
        )
    return values


def set_coefficients(tuning: Tuning, values: Values) -> Evaluation:
    """As the setter gives them."""
    given, points = parameter_values(tuning, values), {node.name: node.fraction_bits for node in tuning.nodes}

    def coefficient(formula: Formula) -> Floats:
        if formula.kind == "parameter":
            return np.asarray(np.ldexp(given[formula.name], -points[formula.name]))
        args = [coefficient(arg) for arg in formula.args]
        return (
            formula.at(values)
            if not args
            else args[0] * args[1]
            if formula.kind == "product"
            else args[0] + args[1]
        )

    return coefficient


@dataclass(frozen=True)
class SetterChooser:
    task: SetterTask
    response: Callable[[Evaluation], Complexes]
    """A row for each of the task's settings."""
    allowed: Floats

    @cached_property
    def _ideal(self) -> Complexes:
        return self.response(lambda formula: formula.at(self.task.values))

    def _shares(self, response: Complexes) -> Floats:
        """Of the tolerance, in each of some directions of the plane.

        Errors whose signs are unknown add so.
        """
        return np.asarray(
            np.abs(((response - self._ideal) / self.allowed * _DIRECTIONS).real) / _BETWEEN_DIRECTIONS
        )

    def _shortened(self, points: Mapping[str, int]) -> tuple[list[Formula], Floats | float]:
        """The parameters that can do with 16 bits, and the most that their rounding takes of the
        tolerance."""
        task, found = self.task, []
        for each in task.parameters:
            half = 2.0 ** -(min(task.point(each, 16), points.get(each.name, 60)) + 1)
            if not each.args[0].sets_dc or half <= task.dc_errors[0] / 2:
                nudged = self.response(lambda formula, nudge={each: half}: formula.at(task.values, nudge))  # type: ignore[misc]
                found.append((self._shares(nudged), each))
        short, taken = list[Formula](), np.zeros(())
        for shares, each in sorted(found, key=lambda pair: float(pair[0].max())):
            if (taken + shares).max() <= _SHORT_SHARE:
                short, taken = [*short, each], taken + shares
        return short, taken

    def tuning(self, points: Mapping[str, int], shorten: bool) -> tuple[Tuning, bool] | None:
        """A setter, and whether it is within the tolerance. If not, it is the nearest that was found."""
        short, taken = self._shortened(points) if shorten else ([], 0.0)
        tolerance, nearest, least = _COARSEST, None, np.inf
        while tolerance >= _FINEST and (tuning := compiled_setter(self.task, tolerance, points)):
            errors = self._shares(self.response(set_coefficients(tuning, self.task.values)))
            excess = float(np.nan_to_num(2 * errors / (1 - taken), nan=1e9).max())
            if excess > 0.7 * least and tolerance < _COARSEST / 1000:
                break  # The words, and not the tables, are too short.
            if excess < least:
                nearest, least = tolerance, excess
            if excess <= 1:
                break
            tolerance /= 2.0 ** np.clip(np.ceil(np.log2(excess * 1.1)), 1, 6)
        chosen = compiled_setter(self.task, nearest, points, short) if nearest else None
        return (chosen, least <= 1) if chosen else None
