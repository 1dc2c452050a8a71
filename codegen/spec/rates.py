"""The keys of a change of rate: its ratio, its defaults, and what they may not be."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..errors import InputError
from ..graph import PDM_BITS
from .keys import MAX_BLOCK_SIZE, MAX_RATE_FACTOR, Keys
from .values import shown

RATE_KEYS = ("output_rate", "phase", "input", "bit_order")
_ONE_RATE_ONLY = {"structure": "auto", "form": "auto", "state_bits": None, "scaling": "worst_case"}
_ONE_RATE_ONLY_FOR_CHAINS = {"scaling": "worst_case", "zero_phase": False}
_EXACTLY = 1e-9


def ratio_of(sample_rate: float, output_rate: float) -> tuple[int, int]:
    """(L, M), in lowest terms."""
    falls = output_rate < sample_rate
    exact = Fraction(min(sample_rate, output_rate)) / Fraction(max(sample_rate, output_rate))
    near = max(exact.limit_denominator(MAX_RATE_FACTOR), Fraction(1, MAX_RATE_FACTOR))
    up, down = (near if falls else 1 / near).as_integer_ratio()
    if abs(near - exact) > _EXACTLY * exact:
        beyond = exact < Fraction(1, MAX_RATE_FACTOR)
        raise InputError(
            f"output_rate ({shown(output_rate)} Hz) over sample_rate "
            f"({shown(sample_rate)} Hz) is no ratio of "
            f"whole numbers up to the limit of {MAX_RATE_FACTOR}.\n"
            f"The nearest that works is output_rate = {sample_rate * up / down:.12g}, which is {up}/{down}."
            + ' To go further, join two changes with operation = "series".'
            * beyond
        )
    return up, down


def changes_rate(values: Mapping[str, Any]) -> bool:
    return values.get("output_rate") not in (None, values.get("sample_rate")) or values.get("input") == "pdm"


def common_rate(keys: Keys) -> float | None:
    """That at which the equivalent single filter runs: L times `sample_rate`."""
    if keys.sample_rate is None or keys.output_rate is None:
        return keys.sample_rate
    return keys.sample_rate * ratio_of(keys.sample_rate, keys.output_rate)[0]


def usual_block_size(up: int, down: int, pdm: bool) -> int:
    """A call gives 64 outputs where the rate falls, or 16 where it falls by 16 or more."""
    outputs = 16 if down >= 16 * up else 64
    return min(max(outputs * down // up // (PDM_BITS if pdm else 1), 64), MAX_BLOCK_SIZE)


def with_rate_defaults(values: dict[str, Any], own: Mapping[str, Any], is_mask: bool) -> dict[str, Any]:
    """A filter whose two rates are equal is an ordinary one."""
    if "source" in values:
        return {key: value for key, value in values.items() if key not in RATE_KEYS or key in own}
    if not changes_rate(values):
        if values.get("response") == "cic":
            raise InputError(
                'response = "cic" changes the rate, and output_rate equals sample_rate.\n'
                'Give another output_rate, or use response = "moving_average".'
            )
        if is_mask and "output_rate" in values:
            values.setdefault("response", "lowpass")
        linear = is_mask and values.get("phase") == "linear" and ("phase" in own or "output_rate" in values)
        if linear and values.setdefault("family", "equiripple") not in ("equiripple", "window"):
            raise InputError(
                'phase = "linear" needs an FIR filter, and family is '
                f"{shown(values['family'])}.\nRemove family."
            )
        return {key: value for key, value in values.items() if key not in RATE_KEYS}
    values = without_pins(values, own, _ONE_RATE_ONLY | _ONE_RATE_ONLY_FOR_CHAINS)
    if values.get("input") == "pdm":
        values = without_pins(values, own, {"input_bits": None, "input_unsigned": False}, 'input = "pdm"')
    elif values.pop("bit_order", None) and "bit_order" in own:
        raise InputError('bit_order is for PDM.\nAdd input = "pdm", or remove bit_order.')
    if (
        is_mask
        and "output_rate" in values
        and "sample_rate" in values
        and isinstance(values["passband"], float)
    ):
        values.setdefault("response", "lowpass")
        lower = min(values["sample_rate"], values["output_rate"])
        if (passband := values["passband"]) >= lower / 2:
            raise InputError(
                f"passband ({shown(passband)} Hz) is not below half of the lower "
                f"rate ({shown(lower / 2)} Hz), "
                f"so it would overlap its own {'images' if lower == values['sample_rate'] else 'aliases'}.\n"
                f"Lower passband to under {shown(lower / 2)} Hz; "
                f"{0.45 * lower:.6g} Hz leaves room for a filter."
            )
        values.setdefault("stopband", lower - passband)
    return values


def without_pins(
    values: dict[str, Any],
    own: Mapping[str, Any],
    usual: Mapping[str, object],
    subject: str = "a change of rate",
) -> dict[str, Any]:
    """These keys have no meaning here. At the top of a spec they are for its other filters."""
    for key, value in usual.items():
        if own.get(key, value) != value:
            raise InputError(f"{key} = {shown(own[key])} does not go with {subject}.\nRemove {key}.")
    return {key: value for key, value in values.items() if key not in usual}


def without_chain_pins(values: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    return without_pins(values, own, _ONE_RATE_ONLY_FOR_CHAINS, "a chain that changes the rate")


def check_rates(keys: Keys) -> None:
    if keys.sample_rate is None:
        raise InputError("sample_rate is missing.\nAdd sample_rate: the rate of the input, in Hz.")
    if keys.input == "pdm" and (keys.output_rate or keys.sample_rate) >= keys.sample_rate:
        raise InputError(
            'input = "pdm" needs an output_rate below sample_rate, which is the bit clock.\n'
            f"Set output_rate, such as {keys.sample_rate / 64:.12g} for a factor of 64."
        )
    if keys.passband is not None and (
        keys.response not in (None, "lowpass") or isinstance(keys.passband, tuple)
    ):
        raise InputError(
            'a change of rate takes a mask of response = "lowpass" alone, with one passband edge.\n'
            'Make any other shape a filter of its own, and join the two with operation = "series".'
        )
