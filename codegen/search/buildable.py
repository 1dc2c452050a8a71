"""The designs for which no code can keep the promises, whatever a search does."""

from ..analysis.goal import Goal
from ..analysis.response import NEAREST_POLE
from ..design.model import Design
from ..design.response import poles, response
from ..design.stability import INTEGRATOR_HINT
from ..design.textbook import design_filter
from ..errors import InputError
from ..spec.model import FilterSpec
from .paths.elements import FixedElement
from .paths.links import elements_of, is_path
from .paths.ranges import check_corners


def _nearness(design: Design) -> float:
    """Of the poles that the code will have, each at the rate at which it runs."""
    if design.change and (design.parts or design.mask):
        return min(map(_nearness, design.parts), default=1.0)
    return float(1 - max(map(abs, poles(design)), default=0.0))


def _check_nearness(spec: FilterSpec, nearness: float) -> None:
    if nearness < NEAREST_POLE:
        hint = f" {INTEGRATOR_HINT}" * (spec.way in ("numbers", "file"))
        raise InputError(
            f"{spec.where}: a pole is {nearness:.1e} from the unit circle; the limit is {NEAREST_POLE:.0e}.\n"
            "Lower sample_rate by decimating first, or raise the cutoff or "
            f"bandwidth that puts it there.{hint}"
        )


def buildable_design(spec: FilterSpec) -> Design:
    """The textbook design, unless it is one for which no code can keep the promises."""
    design = design_filter(spec)
    goal = Goal(design, spec.options)
    if spec.options.zero_phase and spec.options.input_unsigned and response(design, 0.0).real <= 0.01:
        raise InputError(
            f"{spec.where}: with zero_phase the output goes through the filter again, and input_unsigned "
            "would clamp its negative half.\nRemove input_unsigned, and raise input_bits by one."
        )
    if is_path(spec, design):
        check_corners(spec)
        for element in elements_of(spec, design):
            fixed = element.design if isinstance(element, FixedElement) else getattr(element, "memory", None)
            _check_nearness(spec, _nearness(fixed) if isinstance(fixed, Design) else 1.0)
        return design
    if design.change and goal.marginal:
        raise InputError(
            f"{spec.where}: a pole is on the unit circle, so no promise could hold across a change of rate.\n"
            "Build the integrator or oscillator as a filter of its own."
        )
    if not goal.marginal:
        _check_nearness(spec, _nearness(design))
    return design
