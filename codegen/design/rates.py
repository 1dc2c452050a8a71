"""A filter that changes the rate, as its equivalent single filter. The search cuts a mask's into stages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..clocks import stretches
from ..errors import InputError
from ..spec.keys import MAX_TAPS
from ..spec.model import FilterSpec, edges, required
from ..spec.rates import ratio_of
from ..spec.rules import with_keys
from ..spec.values import shown
from .model import Design, RateChange, Subfilter, Taps
from .subfilters import scaled, stretched

_SAME_RATE = 1e-9
_MOST_CIC_GROWTH_BITS = 32
# A longer window takes too long to design, for what is only shown.
_LONGEST_SHOWN = MAX_TAPS // 4
_MOST_TICKS = 1 << 14
# The narrowest transition, as a part of L times the input's rate and of the lower rate. A grid has to resolve
# it.
_FINEST_OF_THE_CLOCK, _FINEST_OF_THE_LOWER = 1 << 16, 1 << 12


def rate_words(design: Design) -> str:
    change = required(design.change)
    return f"{'PDM at ' * bool(change.bit_order)}{design.input_rate:.10g} to {design.output_rate:.10g} Hz"


def _single(spec: FilterSpec, up: int, down: int) -> FilterSpec:
    """The same filter at the common rate, with no change of rate."""
    keys, rate = spec.keys, spec.sample_rate * up
    single = with_keys(spec, sample_rate=rate, output_rate=None, input="pcm", phase="any")
    if keys.response == "cic":
        length = max(up, down)
        if (most := int(_MOST_CIC_GROWTH_BITS / math.log2(length))) < keys.stages:
            raise InputError(
                f"stages = {keys.stages} at a factor of {length} makes sums that grow by more than "
                f"{_MOST_CIC_GROWTH_BITS} bits.\nLower stages to {most}."
            )
        return with_keys(single, response="moving_average", length=length)
    if spec.way != "mask":
        return single
    passband, stopband = edges(keys.passband)[0], edges(keys.stopband)[0]
    width, least = (
        (stopband - passband) / rate,
        max(1 / _FINEST_OF_THE_CLOCK, 1 / _FINEST_OF_THE_LOWER / max(up, down)),
    )
    if width < least:
        shown_hz = float(f"{1.05 * least * rate:.2g}")
        raise InputError(
            f"stopband ({shown(stopband)} Hz) is only {width * rate:.4g} Hz above "
            "passband, and at these rates the "
            f"limit is {least * rate:.4g} Hz.\nWiden the band between them to "
            f"{shown_hz:g} Hz; or change the rate with "
            'a wider mask, and join a sharp filter to it with operation = "series".'
        )
    taps = (required(keys.attenuation_db) + 20) / (14.4 * width)
    return with_keys(
        single, family="window" if keys.phase == "linear" and taps < _LONGEST_SHOWN else "elliptic"
    )


def design_rate_change(spec: FilterSpec, designer: Callable[[FilterSpec], Design]) -> Design:
    keys = spec.keys
    up, down = ratio_of(spec.sample_rate, required(keys.output_rate))
    design = designer(_single(spec, up, down))
    design = replace(design, change=RateChange(up, down, keys.bit_order if keys.input == "pdm" else None))
    summary, notes = f"{rate_words(design)}, {design.summary}", design.notes
    if keys.response == "cic":
        summary = f"{rate_words(design)}, CIC of {keys.stages} {'stage' if keys.stages == 1 else 'stages'}"
        design = replace(design, subfilters=scaled(design.subfilters, up))
    elif spec.way == "mask":
        summary = f"{rate_words(design)}, low-pass"
        notes += (
            f"At {design.sample_rate:.10g} Hz one filter would do: {design.summary}. A build uses stages.",
        )
    elif keys.phase == "linear" and not all(map(_is_linear_phase, design.subfilters)):
        raise InputError(
            'phase = "linear" cannot be had from these coefficients, which are not '
            "symmetric taps.\nRemove phase."
        )
    return replace(design, summary=summary, notes=notes)


def _is_linear_phase(subfilter: Subfilter) -> bool:
    if not isinstance(subfilter, Taps):
        return False
    used = [k for k, tap in enumerate(subfilter.taps) if tap]
    taps = subfilter.taps[used[0] : used[-1] + 1]
    return taps[::-1] in (taps, tuple(-tap for tap in taps))


def _check_rates_meet(spec: FilterSpec, parts: Sequence[Design]) -> None:
    rate, before = spec.keys.sample_rate or parts[0].input_rate, "this filter takes"
    for position, (source, part) in enumerate(zip(spec.sources, parts, strict=True)):
        if abs(part.input_rate - rate) > _SAME_RATE * rate:
            raise InputError(
                f'source "{source.name}" runs at {part.input_rate:.12g} Hz, but {before} {rate:.12g} Hz.\n'
                f"Set sample_rate = {rate:.12g} in filter.{source.name}."
            )
        if position and part.change and part.change.bit_order:
            raise InputError(
                f'source "{source.name}" has input = "pdm", and it follows another filter.\nPut it first.'
            )
        if part.pair:
            raise InputError(f'source "{source.name}" has two outputs.\nName its own source instead.')
        rate, before = part.output_rate, f'"{source.name}" gives'
    if spec.keys.output_rate and abs(spec.keys.output_rate - rate) > _SAME_RATE * rate:
        raise InputError(
            f"output_rate ({shown(spec.keys.output_rate)} Hz) is not what its parts give ({rate:.12g} Hz).\n"
            "Remove output_rate here, and give it to the part that changes the rate."
        )


def design_chain(spec: FilterSpec, parts: Sequence[Design]) -> Design:
    """Each part's filter is moved to the clock that they all share."""
    if spec.keys.operation != "series":
        raise InputError(
            f"operation = {shown(spec.keys.operation)} cannot take source "
            f'"{spec.sources[0].name}", which changes '
            'the rate.\nApply it to a filter at one rate, and join the two with operation = "series".'
        )
    _check_rates_meet(spec, parts)
    first, own, last = stretches((p.change.up, p.change.down) if p.change else (1, 1) for p in parts)
    if max(first, last, *own) > _MOST_TICKS:
        raise InputError(
            f"its parts share no clock within the limit of {_MOST_TICKS} times their rates.\n"
            "Build them as two filters, and call one after the other."
        )
    subfilters = [
        stretched(subfilter, stretch)
        for part, stretch in zip(parts, own, strict=True)
        for subfilter in part.subfilters
    ]
    change = RateChange(first, last, parts[0].change.bit_order if parts[0].change else None)
    if change.bit_order and (spec.options.input_bits or spec.options.input_unsigned):
        raise InputError('input_bits and input_unsigned do not go with input = "pdm".\nRemove them.')
    notes = tuple(note for part in parts for note in part.notes)
    rate, names = parts[0].input_rate * first, " and ".join(source.name for source in spec.sources)
    design = Design(
        scaled(subfilters, spec.gain), rate, "", spec.gain, notes=notes, parts=tuple(parts), change=change
    )
    return replace(design, summary=f"{rate_words(design)}, series of {names}")


def refuse_rate_change(spec: FilterSpec, command: str, instead: str) -> None:
    if spec.changes_rate:
        raise InputError(
            f"{spec.where}: `fixpole {command}` is for filters at one rate, and this one changes it.\n"
            f"Use {instead}, or pick other filters with --filter NAME."
        )
