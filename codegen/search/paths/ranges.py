"""A spec with other ranges: the check of each range's ends, and the widest range that works."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from ...design.textbook import design_filter
from ...errors import InputError
from ...graph import Setting
from ...spec.model import FilterSpec
from ...spec.ranges import real_value, round_figure, setting_text
from ...spec.rules import check_keys, with_keys

_HALVINGS = 6
_NARROW = 0.04
_COARSER, _FEWEST_COUNTS = (10, 1000), 1000
_OF_THE_WHOLE = ("format", "output_format", "input_bits", "target", "snr_db", "tolerance_db", "floor_db")
_GAINS = ("gain_db", "kp", "ki", "kd", "kr")


def _tuned_parts(spec: FilterSpec) -> Iterator[FilterSpec]:
    yield from [spec] * bool(spec.ranges)
    for source in spec.sources:
        yield from _tuned_parts(source)


def _with_range(spec: FilterSpec, part: str, setting: Setting) -> FilterSpec:
    spec = replace(spec, sources=tuple(_with_range(source, part, setting) for source in spec.sources))
    if spec.name != part:
        return spec
    ranges = tuple(setting if each.key == setting.key else each for each in spec.ranges)
    return with_keys(replace(spec, ranges=ranges), **{setting.key: real_value(setting, setting.start)})


def _towards(good: int, bad: int, share: float, unit: float) -> int:
    """A count this share of the way, which is a round figure if one lies between."""
    middle = good * (bad / good) ** share if min(good, bad) > 0 else good + (bad - good) * share
    rounded = round(round_figure(middle * unit, up=bad < good) / unit)
    return (
        rounded
        if min(good, bad) < rounded < max(good, bad)
        else (math.ceil if bad > good else math.floor)(middle)
    )


def _widest(setting: Setting, kept: int, bad: int, works: Callable[[Setting], bool]) -> Setting | None:
    """A narrow range is tried first: if that fails, the fault is not at the `bad` end."""
    good, found = kept, None
    for step in range(_HALVINGS):
        if (end := _towards(good, bad, 0.5 if step else _NARROW, setting.unit)) in (good, bad):
            break
        low, high = sorted((kept, end))
        if works(own := replace(setting, low=low, high=high, start=min(max(setting.start, low), high))):
            good, found = end, own
        elif found:
            bad = end
        else:
            break
    return found


def _coarser(setting: Setting, works: Callable[[Setting], bool]) -> Setting | None:
    """A range that reaches 0 has to be right at its first count too, which a larger unit makes easier."""
    counts = setting.low, setting.high, setting.start
    for times in _COARSER if setting.low <= 0 <= setting.high and setting.key in _GAINS[1:] else ():
        if any(count % times for count in counts) or setting.high - setting.low < _FEWEST_COUNTS * times:
            break
        low, high, start = (count // times for count in counts)
        if works(own := replace(setting, unit=real_value(setting, times), low=low, high=high, start=start)):
            return own
    return None


def _suspects(spec: FilterSpec, works: Callable[[FilterSpec], bool]) -> list[FilterSpec]:
    """Each try of a long chain is slow, so only the parts that also fail alone are worth narrowing."""
    parts, asked = list(_tuned_parts(spec)), {key: getattr(spec.options, key) for key in _OF_THE_WHOLE}
    if len(parts) < 2:
        return parts
    return [part for part in parts if part is not spec and not works(with_keys(part, **asked))]


def narrower_ranges(spec: FilterSpec, works: Callable[[FilterSpec], bool]) -> Iterator[str]:
    """Each says how to change the unit or one end of one range so that the spec `works`, as it has been seen
    to."""
    for part in _suspects(spec, works):

        def works_with(setting: Setting, name: str = part.name) -> bool:
            return works(_with_range(spec, name, setting))

        for setting in part.ranges:
            ends = setting.high, setting.low
            found = _coarser(setting, works_with) or _widest(setting, *ends, works_with)
            if found := found or _widest(setting, *ends[::-1], works_with):
                yield f"set {setting_text(found)}{f' in filter.{part.name}' * (part is not spec)}"


def _corner_fault(spec: FilterSpec) -> str | None:
    for part in _tuned_parts(spec):
        ends = [
            [(s.key, real_value(s, end)) for end in (s.low, s.high)]
            for s in part.ranges
            if s.key not in _GAINS
        ]
        for corner in product(*ends) if ends else ():
            fixed = with_keys(part, **dict(corner))
            try:
                check_keys(fixed.way, fixed.keys)
                design_filter(fixed)
            except InputError as error:
                cause = str(error).splitlines()[0].removeprefix(f"{part.where}: ")
                return (
                    f"{part.where}: at "
                    f"{' and '.join(f'{key} = {value:.10g}' for key, value in corner)}, {cause}"
                )
    return None


def check_corners(spec: FilterSpec) -> None:
    """Each corner of a part's ranges must be a filter that could be designed by itself."""
    if fault := _corner_fault(spec):
        mends = "; or ".join(narrower_ranges(spec, lambda each: not _corner_fault(each)))
        raise InputError(f"{fault}\n{f'To keep clear of that, {mends}' if mends else 'Narrow the ranges'}.")
