"""From a filter's spec to its textbook design, in floating point."""

from contextlib import suppress
from dataclasses import replace

from ..errors import InputError
from ..spec.keys import CONTROLLERS, FIR_FAMILIES
from ..spec.model import FilterSpec, required
from ..spec.ranges import real_value
from ..spec.rules import dc_fallback, with_keys
from ..spec.ways import FAMILY_FIGURES
from .bands import mask_of
from .controllers import design_controller
from .derived import derive
from .fir import fir_by_order
from .iir import design_analog, iir_by_order, iir_by_q, textbook_iir
from .mask import fit_mask, lowest_order
from .measure import margins
from .model import Design
from .numbers import design_file, design_numbers
from .rates import design_chain, design_rate_change
from .simple import design_simple
from .stability import windup_notes

DC_GAVE_WAY = 'An exact gain at DC is out of reach with these keys, so this filter has dc = "free".'


def design_filter(spec: FilterSpec) -> Design:
    """For a mask: the lowest order, or the pinned one even if it misses, meeting the `match` edge."""
    designers = {
        "mask": _by_mask,
        "order": _by_order,
        "numbers": design_numbers,
        "file": design_file,
        "analog": design_analog,
        "simple": design_controller if spec.keys.response in CONTROLLERS else design_simple,
        "derived": _derived,
    }
    with spec.located():
        if spec.changes_rate and not spec.sources:
            design = design_rate_change(spec, design_filter)
        else:
            design = designers[spec.way](spec)
    if notes := windup_notes(design, spec):
        design = replace(design, notes=(*design.notes, *notes))
    for each in spec.ranges:
        low, high, start = (real_value(each, count) for count in (each.low, each.high, each.start))
        note = (
            f"{spec.name}: {each.key} is set at run time, from {low:.10g} to "
            f"{high:.10g}, and starts at {start:.10g}."
        )
        design = replace(design, notes=(*design.notes, note))
    return design


def _derived(spec: FilterSpec) -> Design:
    designer = design_part if spec.keys.operation == "series" else design_filter
    design = (design_chain if spec.changes_rate else derive)(
        spec, [designer(source) for source in spec.sources]
    )
    kept = [
        source.name for source in spec.sources if not source.options.tolerance_db and source.way != "mask"
    ]
    if kept and spec.options.tolerance_db:
        note = f"The tolerance_db = 0 of {kept[0]} does not reach this filter. Set it here too, if it should."
        return replace(design, notes=(*design.notes, note))
    return design


def design_part(spec: FilterSpec) -> Design:
    """A part of a series must meet its mask as it stands, so it is corrected for aliasing."""
    design = design_filter(spec)
    if spec.way != "mask" or spec.method != "impulse":
        return design
    spec = with_keys(spec, dc="free") if DC_GAVE_WAY in design.notes else spec
    fitted = fit_mask(spec, mask_of(spec.keys), required(design.family), required(design.prototype_order))
    return replace(fitted, notes=design.notes)


def _by_mask(spec: FilterSpec) -> Design:
    """Where exact DC is only the default, it gives way to the mask."""
    if (free := dc_fallback(spec)) is None:
        return _fit_to_mask(spec)
    try:
        exact = _fit_to_mask(spec)
    except InputError:
        exact = None
    # Only a pinned order can miss the mask, and only the limit on the order can leave no design.
    if exact and (spec.order is None or margins(exact, mask_of(spec.keys)).met):
        return exact
    design = _fit_to_mask(free)
    return design if design == exact else replace(design, notes=(DC_GAVE_WAY,))


def _fit_to_mask(spec: FilterSpec) -> Design:
    mask = mask_of(spec.keys)
    family = spec.family or _lowest_family(spec)
    order = spec.order or lowest_order(spec, mask, family)
    # `fit_mask` would correct for aliasing, which the textbook does not.
    return (textbook_iir if spec.method == "impulse" else fit_mask)(spec, mask, family, order)


def _lowest_family(spec: FilterSpec) -> str:
    """No family needs a lower order than the elliptic; a gentler one is taken where it does as well."""
    mask = mask_of(spec.keys)
    families = ["butterworth", "chebyshev1", "chebyshev2", "elliptic"]
    if spec.method == "impulse":
        del families[2:]  # Their stopbands do not fall away, and so alias.
    enough = spec.order or lowest_order(spec, mask, families[-1])
    for family in families[:-1]:
        with suppress(InputError):
            if lowest_order(spec, mask, family) <= enough:
                return family
    return families[-1]


def _by_order(spec: FilterSpec) -> Design:
    if spec.family is None:
        return iir_by_q(spec)
    keys, family = spec.keys, spec.family
    if family in FIR_FAMILIES:
        design = fir_by_order(spec)
        kaiser = family == "window" and keys.window in (None, "kaiser")
        both = family == "equiripple" and keys.ripple_db and keys.attenuation_db
        used = "attenuation_db" if kaiser else FAMILY_FIGURES["elliptic"] if both else ""
    else:
        design = iir_by_order(spec, family, required(keys.order))
        used = FAMILY_FIGURES.get(family, "")
    idle = [key for key in ("ripple_db", "attenuation_db") if getattr(keys, key) and key not in used]
    return replace(
        design, notes=tuple(f"{key} has no effect on this family, given by order." for key in idle)
    )
