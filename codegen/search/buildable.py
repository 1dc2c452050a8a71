"""The designs for which no code can keep the promises, whatever a search does."""

from ..analysis.goal import Goal
from ..analysis.response import NEAREST_POLE
from ..design.model import Design
from ..design.response import poles, response
from ..design.textbook import design_filter
from ..errors import InputError
from ..spec.model import FilterSpec


def _nearness(design: Design) -> float:
    """Of the poles that the code will have, each at the rate at which it runs."""
    if design.change and (design.parts or design.mask):
        return min(map(_nearness, design.parts), default=1.0)
    return float(1 - max(map(abs, poles(design)), default=0.0))


def buildable_design(spec: FilterSpec) -> Design:
    """The textbook design, unless it is one for which no code can keep the promises."""
    design = design_filter(spec)
    goal = Goal(design, spec.options)
    if spec.options.zero_phase and spec.options.input_unsigned and response(design, 0.0).real <= 0.01:
        raise InputError(
            f"{spec.where}: with zero_phase the output goes through the filter again, and input_unsigned "
            "would clamp its negative half.\nRemove input_unsigned, and raise input_bits by one."
        )
    if design.change and goal.marginal:
        raise InputError(
            f"{spec.where}: a pole is on the unit circle, so no promise could hold across a change of rate.\n"
            "Build the integrator or oscillator as a filter of its own."
        )
    nearness = _nearness(design)
    if nearness < NEAREST_POLE and not goal.marginal:
        raise InputError(
            f"{spec.where}: a pole is {nearness:.1e} from the unit circle; the limit is {NEAREST_POLE:.0e}.\n"
            "Lower sample_rate by decimating first, or raise the cutoff or bandwidth that puts it there."
        )
    return design
