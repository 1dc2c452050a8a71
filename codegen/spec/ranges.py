"""A key that is given as a range, { min = 80, max = 600 }, and so is set while the filter runs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..graph import Setting
from .keys import CONTROLLERS, RANGE_KEYS, Keys
from .model import FilterSpec, Way
from .schema import RANGE_PARTS, key_schemas, kind_of
from .typed import read_name
from .values import check_table, named_keys, shown

_USUAL_UNIT = 0.001
_LARGEST_COUNT = (1 << 31) - 1
# An end such as q = 0.7071 may be this far from a whole number of units. Further, and the user is asked.
_NEAR_ENOUGH = 1e-3
_TUNED_RESPONSES = (
    *("notch", "resonator", "peaking", "low_shelf", "high_shelf"),
    *("one_pole", "first_order_lowpass", "first_order_highpass", "dc_blocker", *CONTROLLERS),
)


def range_text(key: str, low: float, high: float) -> str:
    return f"{key} = {{ min = {shown(float(low))}, max = {shown(float(high))} }}"


def setting_text(setting: Setting) -> str:
    """As a spec gives it, with all that is not a default."""
    parts = {"min": real_value(setting, setting.low), "max": real_value(setting, setting.high)}
    parts |= {"start": real_value(setting, setting.start)} if setting.start != setting.low else {}
    parts |= {"unit": setting.unit} if setting.unit != _USUAL_UNIT else {}
    return f"{setting.key} = {{ {', '.join(f'{part} = {shown(each)}' for part, each in parts.items())} }}"


def round_figure(value: float, up: bool) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 1)
    return float(f"{(math.ceil if up else math.floor)(round(value / step, 9)) * step:.12g}")


def _counts(key: str, part: str, value: float, unit: float) -> int:
    count = round(min(max(value / unit, -1e18), 1e18))
    if abs(count) > _LARGEST_COUNT:
        raise InputError(
            f"{key}.{part} ({shown(value)}) is more than an int32_t holds, in units of {shown(unit)}.\n"
            f"Add unit = {10.0 ** math.ceil(math.log10(abs(value) / _LARGEST_COUNT)):g} to the range."
        )
    if abs(count * unit - value) > _NEAR_ENOUGH * abs(value):
        raise InputError(
            f"{key}.{part} ({shown(value)}) is no whole number of the range's unit ({shown(unit)}).\n"
            f"Round it, or set unit = {10.0 ** (math.floor(math.log10(abs(value))) - 3):g} in the range."
        )
    return count


def _read_range(key: str, parts: Mapping[str, float]) -> Setting:
    if missing := [part for part in RANGE_PARTS[:2] if part not in parts]:
        raise InputError(
            f"the range of {key} has no {missing[0]}.\nWrite {key} = {{ min = ..., max = ... }}."
        )
    low, high, unit = parts["min"], parts["max"], parts.get("unit", _USUAL_UNIT)
    if low >= high:
        mend = range_text(key, high, low) if low > high else f"{key} = {shown(low)}, or give a larger max"
        raise InputError(f"{range_text(key, low, high)} is an empty range.\nWrite {mend}.")
    if not low <= (start := parts.get("start", low)) <= high:
        raise InputError(
            f"{key}.start ({shown(start)}) is outside its range.\nGive a start from {shown(low)} to "
            f"{shown(high)}, or write {range_text(key, min(low, start), max(high, start))}."
        )
    if unit <= 0:
        raise InputError(f"{key}.unit ({shown(unit)}) is not above 0.\nRemove it, for {_USUAL_UNIT}.")
    counts = [_counts(key, *each, unit) for each in (("min", low), ("max", high), ("start", start))]
    if counts[0] == counts[1]:
        raise InputError(
            f"{range_text(key, low, high)} is narrower than its unit ({shown(unit)}).\n"
            f"Widen it, or set unit = {10.0 ** math.floor(math.log10(high - low) - 2):g} in the range."
        )
    return Setting(key, key, unit, *counts)


def _range_parts(key: str, typed: Mapping[str, object]) -> dict[str, object]:
    try:
        given = named_keys(typed, RANGE_PARTS)
    except InputError as error:
        raise InputError(f"the range of {key}: {error}") from None
    low, high = given.get("min"), given.get("max")
    is_positive = key in ("cutoff", "center", "bandwidth", "q")
    if (
        is_positive
        and isinstance(low, int | float)
        and isinstance(high, int | float)
        and low <= 0 < high < 1e12
    ):
        raise InputError(
            f"the min of a range: {key} = {shown(low)} is not allowed.\nGive a min above 0, as in "
            f"{range_text(key, round_figure(high / 20, up=True), high)}."
        )
    return {part: check_table({key: each}, f"the {part} of a range").get(key) for part, each in given.items()}


def check_table_with_ranges(table: Mapping[str, object], where: str) -> dict[str, Any]:
    """As `check_table`, with a Setting for each range. Its ends are checked as values of its key."""
    plain, ranges = dict(table), dict[str, Setting]()
    for typed, value in table.items():
        key = read_name(typed, Keys.model_fields)
        if not (key and isinstance(value, Mapping)):
            continue
        if key not in RANGE_KEYS and any(read_name(part, RANGE_PARTS) for part in value):
            raise InputError(
                f"{where}: {key} cannot be a range.\nGive it one value. Only these are set at run time: "
                f"{', '.join(RANGE_KEYS)}."
            )
        if key not in RANGE_KEYS:
            continue
        try:
            parts = _range_parts(key, value)
            numbers = {part: each for part, each in parts.items() if isinstance(each, float)}
            if len(numbers) < len(parts):
                raise InputError(
                    f"{key} = {shown(value)} is not a range of numbers.\nGive each part one number."
                )
            ranges[key], plain[typed] = _read_range(key, numbers), numbers["min"]
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return check_table(plain, where) | ranges


def key_unit(key: str) -> str:
    """As it follows a number."""
    unit = (kind_of(key_schemas().get(key, {}), "number") or {}).get("unit")
    return f" {unit}" if unit else ""


def real_value(setting: Setting, count: int) -> float:
    return float(f"{count * setting.unit:.12g}")


def check_ranges(way: Way, keys: Keys, ranges: Sequence[Setting], sources: Sequence[FilterSpec]) -> None:
    tuned = next((source.name for source in sources if source.is_tuned), None)
    if tuned and keys.operation != "series":
        raise InputError(
            f'operation = "{keys.operation}" cannot take source "{tuned}", which has a range.\n'
            'Give its keys one value each. Only operation = "series" keeps settings.'
        )
    if ranges and keys.operation == "complementary_pair":
        raise InputError("a complementary pair cannot have a range.\nGive gain_db one value.")
    by_order = way == "order" and keys.family in (None, "butterworth", "linkwitz_riley")
    by_order = by_order and keys.response in ("lowpass", "highpass") and keys.method != "impulse"
    for setting in (each for each in ranges if each.key != "gain_db"):
        key, (low, high) = setting.key, (real_value(setting, end) for end in (setting.low, setting.high))
        if not (by_order or (way == "simple" and keys.response in _TUNED_RESPONSES)):
            raise InputError(
                f"{key} cannot be a range in this filter.\nGive it one value; or "
                "use a simple filter of order "
                '1 or 2, or a low- or high-pass with q or with family = "butterworth" or "linkwitz_riley".'
            )
        if key in ("cutoff", "center", "bandwidth") and keys.sample_rate and high >= keys.sample_rate / 2:
            most = round_figure(0.45 * keys.sample_rate, up=False)
            raise InputError(
                f"{range_text(key, low, high)} {'passes' if 2 * high > keys.sample_rate else 'reaches'} half "
                f"the sample rate ({shown(keys.sample_rate / 2)} Hz).\n"
                f"Write {range_text(key, low if low < most else most / 10, most)}, or raise sample_rate."
            )
