"""The elements of a path, as they were designed: each is one fixed filter, one tuned section, or one
controller."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...analysis.contraction import Span
from ...analysis.goal import Goal
from ...analysis.response import Complexes, Floats
from ...analysis.tuned import section_response
from ...design import response as textbook
from ...design.formulas import Formula, Values
from ...design.model import Design
from ...design.tuned import TunedSection
from ...graph import Setting
from ...quantise.setter_choice import Evaluation
from ...spec.model import FilterSpec
from ...spec.options import Options
from ...structures.controller import Windup
from ..rates.parts import ChainPart

NEAR_AN_INTEGRATOR = 1e-4
"""In radians. No tolerance can hold nearer than this to its pole."""
_EVEN = np.linspace(0.01, 3.13, 25)
# In half bandwidths, on either side of a section's frequency.
_AROUND = np.array([0, *(side * each for each in (0.03, 0.1, 0.3, 0.6, 1, 2, 5) for side in (1, -1))])
_MOST_OF_A_FIXED_GRID = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Element(ABC):
    name: str
    settings: tuple[Setting, ...] = ()
    limits: Span | None = None
    """In units of full scale."""

    @property
    @abstractmethod
    def order(self) -> int: ...

    @property
    def integrates(self) -> bool:
        return False

    @abstractmethod
    def ideal(self, values: Values, w: Floats) -> Complexes:
        """Its response: a row for each of these settings, for which `w` has a row too."""

    @abstractmethod
    def features(self, values: Values) -> list[Floats]:
        """Frequencies where its response turns: one row for all settings, or one for each."""


def _design_features(design: Design, options: Options) -> list[Floats]:
    grid = Goal(design, options).grid(design)
    return [grid[None, :: len(grid) // _MOST_OF_A_FIXED_GRID + 1]]


@dataclass(frozen=True, eq=False, kw_only=True)
class FixedElement(Element):
    part: ChainPart

    @property
    def design(self) -> Design:
        return self.part.goal.design

    @property
    def order(self) -> int:
        return textbook.order(self.design)

    def ideal(self, values: Values, w: Floats) -> Complexes:
        return textbook.response(self.design, w)

    def features(self, values: Values) -> list[Floats]:
        return _design_features(self.design, self.part.goal.options)


def tuned_response(section: TunedSection, coefficient: Evaluation, w: Floats) -> Complexes:
    return section_response(
        {role: coefficient(each) for role, each in section.coefficients.items()}, section.trapezoidal, w
    )


def _section_features(section: TunedSection, values: Values) -> list[Floats]:
    own = {role: np.atleast_1d(each.at(values))[:, None] for role, each in section.coefficients.items()}
    if not section.order:
        return []
    g = own["tan"] if section.order == 2 else own["drive"] / (2 - own["drive"])
    k = (2 / (2 + own["damp"]) - 1) / g - g if section.order == 2 else 2.0
    return [2 * np.arctan(g * np.exp(np.arcsinh(k * _AROUND / 2)))]


@dataclass(frozen=True, eq=False, kw_only=True)
class TunedElement(Element):
    section: TunedSection
    tag: str

    @property
    def order(self) -> int:
        return self.section.order

    def ideal(self, values: Values, w: Floats) -> Complexes:
        return tuned_response(self.section, lambda formula: formula.at(values), w)

    def features(self, values: Values) -> list[Floats]:
        return _section_features(self.section, values)


def controller_response(own: Mapping[str, Floats], memory: Complexes | float, w: Floats) -> Complexes:
    direct, share, scale = (np.asarray(own[role])[..., None] for role in ("direct", "share", "scale"))
    return np.asarray(direct + share / np.expm1(1j * np.maximum(w, NEAR_AN_INTEGRATOR)) + scale * memory)


@dataclass(frozen=True, eq=False, kw_only=True)
class ControllerElement(Element):
    spec: FilterSpec
    coefficients: Mapping[str, Formula]
    """direct, share and scale"""
    memory: Design | TunedSection | None
    """With a gain of about 1 at its peak."""
    anti_windup: bool
    windup: Windup = field(default_factory=Windup)
    """Its `restart` is a share of the largest error."""
    tag: str

    @property
    def order(self) -> int:
        own = textbook.order(self.memory) if isinstance(self.memory, Design) else 2 * bool(self.memory)
        return own + self.integrates

    @property
    def integrates(self) -> bool:
        return not self.coefficients["share"].is_zero

    def response(self, coefficient: Evaluation, w: Floats) -> Complexes:
        memory: Complexes | float = 0.0
        if isinstance(self.memory, Design):
            memory = textbook.response(self.memory, w)
        elif self.memory:
            memory = tuned_response(self.memory, coefficient, w)
        return controller_response(
            {role: coefficient(each) for role, each in self.coefficients.items()}, memory, w
        )

    def ideal(self, values: Values, w: Floats) -> Complexes:
        return self.response(lambda formula: formula.at(values), w)

    def features(self, values: Values) -> list[Floats]:
        if isinstance(self.memory, Design):
            return _design_features(self.memory, self.spec.options)
        return _section_features(self.memory, values) if self.memory else []


def frequencies(elements: Sequence[Element], values: Values) -> Floats:
    """For each of these settings, a row of the frequencies at which a response is checked."""
    integrates = any(each.integrates for each in elements)
    rows = [_EVEN[None], np.r_[0, np.geomspace(NEAR_AN_INTEGRATOR, math.pi, 24)][None]]
    rows += [row for each in elements for row in each.features(values)]
    count = max([1, *map(len, values.values())])
    return np.hstack([np.broadcast_to(row, (count, row.shape[1])) for row in rows]).clip(
        NEAR_AN_INTEGRATOR * integrates
    )


def allowed_errors(ideal: Complexes, integrates: bool, tolerance_db: float, floor_db: float) -> Floats:
    """Promise 1, at `frequencies`. Beside an integrator, the median gain stands for the peak."""
    gains = np.abs(ideal)
    peak = np.median(gains[:, : len(_EVEN)], axis=1) if integrates else gains.max(axis=1)
    return np.asarray(
        (10 ** (tolerance_db / 20) - 1) * gains + 10 ** (-floor_db / 20) * peak[:, None] + 1e-30
    )
