"""Other designs within the same mask. A whole-number order leaves slack, which buys coarser coefficients."""

from dataclasses import replace

from ..analysis.goal import Goal
from ..design.mask import fit_mask, lowest_order
from ..design.model import Mask
from ..errors import InputError
from ..spec.model import FilterSpec

IIR_FAMILIES = ("elliptic", "chebyshev1", "chebyshev2", "butterworth")
# How each design shares the slack: decades of ripple, dB of attenuation, and part of the transition bands.
_SHARES = ((1.0, 2.0, 0.1), (1.0, 0.7, 0.01), (0.6, 6.0, 0.3))
_MOST_SLACK = 1.6
# Sections without zeros to multiply are cheaper, so a somewhat higher order can still win.
_ORDER_WORTH_TRYING = 1.5


def _tightened(mask: Mask, share: tuple[float, float, float], amount: float) -> Mask:
    stop_edges = [edge for band in mask.stopbands for edge in band]

    def widened(edge: float, direction: int) -> float:
        gaps = [(stop - edge) * direction for stop in stop_edges if (stop - edge) * direction > 0]
        return edge + direction * min(min(gaps, default=0.0), edge) * share[2] * amount

    return Mask(
        tuple((widened(low, -1), widened(high, 1)) for low, high in mask.passbands),
        mask.stopbands,
        mask.ripple_db * 10 ** (-share[0] * amount),
        mask.attenuation_db + share[1] * amount,
    )


def _order(spec: FilterSpec, mask: Mask, family: str) -> float:
    try:
        return lowest_order(spec, mask, family)
    except InputError:
        return float("inf")


def with_slack(spec: FilterSpec, textbook: Goal, family: str, order: int) -> list[Goal]:
    """Designs of this family and order with room on all sides, which keep the textbook's gain at DC."""
    mask = textbook.design.mask
    assert mask is not None
    goals = []
    # Bessel and impulse-invariant designs find their order by trial, which is slow.
    slow = family == "bessel" or spec.method == "impulse"
    for share in _SHARES[: 1 if slow else None]:
        low, high = 0.0, _MOST_SLACK
        for _ in range(5 if slow else 9):
            middle = (low + high) / 2
            low, high = (
                (middle, high)
                if _order(spec, _tightened(mask, share, middle), family) <= order
                else (low, middle)
            )
        try:
            design = fit_mask(spec, _tightened(mask, share, low), family, order)
        except InputError:
            continue
        goal = Goal(replace(design, mask=mask, pair=textbook.design.pair), textbook.options)
        if textbook.dc_gain in (None, goal.dc_gain):
            goals.append(goal)
    return goals


def open_choices(spec: FilterSpec, textbook: Goal) -> list[tuple[str, int]]:
    """The families and orders that the spec leaves open and that may be cheapest, the textbook's first."""
    design = textbook.design
    if (
        design.mask is None
        or (spec.sources and not design.pair)
        or design.family is None
        or design.prototype_order is None
    ):
        return []
    choices = [(design.family, design.prototype_order)]
    for family in IIR_FAMILIES if spec.family is None and not spec.sources else ():
        order = _order(spec, design.mask, family)
        if order <= (spec.order or design.prototype_order * _ORDER_WORTH_TRYING):
            choices.append((family, spec.order or int(order)))
    return list(dict.fromkeys(choices))
