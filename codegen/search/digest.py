"""What a manifest records of the spec that it was made from.

A digest must come out the same in every later release, or users' committed filters would be searched for
again. So it leaves out each key that has its default: a new key then changes no old digest.
"""

from dataclasses import asdict

from ..design.model import Design
from ..design.textbook import design_filter
from ..dsp.curve import decibels
from ..manifest import Asked, checksum
from ..spec.model import FilterSpec
from ..spec.options import Options
from ..spec.ways import FILE_KEYS, OPTION_KEYS


def asked_of(design: Design, options: Options) -> Asked:
    gain_db = round(decibels(design.gain), 9) + 0.0
    return Asked(
        options.snr_db,
        gain_db,
        design.mask,
        options.tolerance_db,
        options.floor_db,
        options.full_scale,
        options.dc,
    )


def digest(spec: FilterSpec) -> str:
    """Of all that the filter is made from. Its name, comments and spellings are no part of it."""
    usual = asdict(Options())
    options = {key: value for key, value in asdict(spec.options).items() if value != usual[key]}
    return checksum(options | _design_keys(spec))


def _own_limits(source: FilterSpec) -> dict[str, object]:
    options, keys = source.options, ("output_min", "output_max", "anti_windup")
    given = {key: value for key in keys if (value := getattr(options, key)) is not None}
    return given | {"output_bits": options.output_bits} if given else {}


def _design_keys(spec: FilterSpec) -> dict[str, object]:
    """Of a source's options, only `dc` and its limits reach a filter that is made from it."""
    keys = spec.keys.model_dump(exclude_defaults=True, exclude={*OPTION_KEYS, *FILE_KEYS})
    keys["dc"] = spec.options.dc
    if spec.sources:
        keys["sources"] = [_design_keys(source) | _own_limits(source) for source in spec.sources]
    if spec.ranges:
        keys["ranges"] = [asdict(each) for each in spec.ranges]
    if spec.is_tuned and spec.sources:  # The parts' names are in those of their setters.
        keys["parts"] = [source.name for source in spec.sources]
    if spec.way == "file":
        with spec.located():
            design = design_filter(spec)
        keys["sample_rate"] = design.sample_rate
        # A reader's arithmetic may differ in its last bits from one computer to the next.
        keys["coefficients"] = [[f"{value + 0.0:.11e}" for value in row] for row in design.as_read]
    return keys
