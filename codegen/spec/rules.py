"""Checks how a filter's values go together. The messages leave it to the caller to say where."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from ..errors import InputError
from ..graph import Setting, word_range
from .keys import (
    BAND_RESPONSES,
    FIR_FAMILIES,
    HALF_POWER_DB,
    MAX_BESSEL_ORDER,
    MAX_EQUALIZER_ORDER,
    MAX_FACTORED_ORDER,
    MAX_IIR_ORDER,
    Keys,
)
from .model import FilterSpec, Way, edges, required
from .options import FORMATS, Options
from .rates import check_rates, common_rate, ratio_of, usual_block_size
from .values import shown
from .ways import OPTION_KEYS

LOWEST_FREQUENCY = 1e-9
"""As a fraction of the sample rate. Below it, double precision cannot tell a pole from z = 1."""

_TUNED_FLOOR_DB = 60.0
_FREQUENCY_KEYS = (
    "passband",
    "stopband",
    "cutoff",
    "center",
    "bandwidth",
    "transition",
    "prewarp",
    "source_edge",
    "derivative_cutoff",
)
_EDGE_ORDER = {
    "lowpass": "passband < stopband",
    "highpass": "stopband < passband",
    "bandpass": "stopband[0] < passband[0] < passband[1] < stopband[1]",
    "bandstop": "passband[0] < stopband[0] < stopband[1] < passband[1]",
}


def check_keys(way: Way, keys: Keys) -> None:
    if way != "derived" and (keys.output_rate or keys.input == "pdm"):
        check_rates(keys)
    if keys.sample_rate is None and way not in ("file", "derived"):
        raise InputError("sample_rate is missing.\nAdd sample_rate, in Hz, to the filter or at the top.")
    if way != "simple" and keys.response not in (None, *BAND_RESPONSES):
        subject = {"mask": "a mask", "order": "a design by order"}.get(way, "a transform")
        raise InputError(
            f"{subject} cannot give response = {shown(keys.response)}.\n"
            f"Give one of {', '.join(BAND_RESPONSES)}."
        )
    _check_pairs(keys)
    if keys.family == "linkwitz_riley":
        _check_linkwitz_riley(way, keys)
    if way != "derived" and keys.output_rate:
        _check_stopband(keys)
    elif keys.sample_rate is not None:
        check_frequencies(keys, keys.sample_rate)
    if way == "mask":
        _check_edge_order(keys)
    if way == "mask" or keys.family in ("elliptic", "equiripple"):
        _check_figures(keys)
    if keys.method == "impulse" and keys.response in ("highpass", "bandstop"):
        raise InputError(
            f'method = "impulse" aliases a {keys.response}, whose gain does not fall with frequency.\n'
            'Use method = "bilinear", or design a lowpass and derive this one with operation = "transform".'
        )
    _check_order(way, keys)


def _check_linkwitz_riley(way: Way, keys: Keys) -> None:
    if way != "order" or keys.response not in ("lowpass", "highpass") or keys.method == "impulse":
        raise InputError(
            'family = "linkwitz_riley" is a low- or high-pass by order and cutoff, with the bilinear map.\n'
            "Give it those keys alone, or choose another family."
        )
    if (order := required(keys.order)) % 2:
        raise InputError(
            f"order = {order} is odd, and a Linkwitz-Riley filter is a Butterworth filter twice.\n"
            f"Use an even order, such as {order + 1}."
        )


def _check_limits(options: Options) -> None:
    least, most = word_range(options.output_bits)
    wider = (
        ' Or set output_format = "q31", whose counts are 65536 times finer: to keep a gain in counts, '
        "add gain_db = -96.33."
    )
    for key in ("output_min", "output_max"):
        if not least <= (getattr(options, key) or 0) <= most:
            raise InputError(
                f"{key} ({getattr(options, key)}) is outside the output's format.\n"
                f"Give a count from {least} to {most}." + wider * (options.output_bits < 32)
            )
    low, high = options.output_range
    if low >= high:
        raise InputError(
            f"output_min ({low}) is not below output_max ({high}).\n"
            "Give both in counts of the output, the lower in output_min."
        )


def _check_stopband(keys: Keys) -> None:
    """Where the rate changes, it is a frequency of the equivalent single filter."""
    rate, lower = required(common_rate(keys)), min(required(keys.sample_rate), required(keys.output_rate))
    for stopband in edges(keys.stopband):
        if stopband >= rate / 2 * (1 - LOWEST_FREQUENCY):
            raise InputError(
                f"stopband ({shown(stopband)} Hz) is past every input tone, alias and image, which end at "
                f"{shown(rate / 2)} Hz.\nLower stopband to {shown(lower - edges(keys.passband)[0])} Hz, "
                "or leave it out."
            )
    check_frequencies(keys, rate)


def check_frequencies(keys: Keys, sample_rate: float) -> None:
    nyquist = sample_rate / 2
    for key in (*_FREQUENCY_KEYS, "band"):
        for frequency in edges(getattr(keys, key)):
            given = f"{key} ({shown(frequency)} Hz)"
            if frequency > nyquist or (frequency > nyquist * (1 - LOWEST_FREQUENCY) and key != "band"):
                place = "above" if frequency > nyquist else "at"
                raise InputError(
                    f"{given} is {place} half the sample rate ({shown(nyquist)} Hz).\n"
                    f"Lower {key}, or raise sample_rate."
                )
            if frequency < LOWEST_FREQUENCY * sample_rate and key != "band":
                raise InputError(
                    f"{given} is under the limit of {LOWEST_FREQUENCY:g} of the sample rate.\n"
                    f"Raise {key}, or lower sample_rate."
                )


def _check_pairs(keys: Keys) -> None:
    paired = keys.response in ("bandpass", "bandstop")
    for key in ("passband", "stopband", "cutoff", "band"):
        value = getattr(keys, key)
        if value is not None and key != "band" and isinstance(value, tuple) != paired:
            wanted = "a pair of edges, [low, high]" if paired else "one edge"
            raise InputError(
                f"{key} = {shown(value)} does not suit response = {shown(keys.response)}.\n"
                f"Give {wanted}, or change response."
            )
        if isinstance(value, tuple) and value[0] >= value[1]:
            raise InputError(
                f"{key} = {shown(value)} is in the wrong order.\nGive [low, high], with low < high."
            )


def _check_edge_order(keys: Keys) -> None:
    passband, stopband = edges(keys.passband), edges(keys.stopband)
    outer, inner = (passband, stopband) if keys.response in ("lowpass", "bandstop") else (stopband, passband)
    if any(low >= high for low, high in pairwise((outer[0], *inner, *outer[1:]))):
        raise InputError(
            f"passband ({shown(keys.passband)} Hz) and stopband ({shown(keys.stopband)} Hz) are in the wrong "
            f"order for a {keys.response}.\nMake {_EDGE_ORDER[str(keys.response)]}, or change response."
        )


def _check_figures(keys: Keys) -> None:
    ripple = keys.ripple_db or HALF_POWER_DB
    if keys.attenuation_db is not None and keys.attenuation_db <= ripple:
        raise InputError(
            f"attenuation_db ({shown(keys.attenuation_db)}) is no more than ripple_db ({shown(ripple)}).\n"
            "Raise attenuation_db, or lower ripple_db."
        )


def highest_order(family: str | None, response: str | None) -> int:
    """The limit on `order` for a recursive family."""
    limit = MAX_IIR_ORDER // 2 if response in ("bandpass", "bandstop") else MAX_IIR_ORDER
    return min(limit, MAX_BESSEL_ORDER) if family == "bessel" else limit


def _check_order(way: Way, keys: Keys) -> None:
    if keys.order is None or keys.response in ("hilbert", "differentiator"):
        return
    if keys.response in ("low_shelf", "high_shelf") and (keys.order > 2 or (keys.order == 1 and keys.q)):
        raise InputError(f"order = {keys.order} does not suit this shelf.\nUse order = 2, or 1 without q.")
    if keys.response == "power_symmetric" and keys.family != "elliptic":
        if keys.family not in (None, "equiripple") or keys.order > MAX_FACTORED_ORDER:
            raise InputError(
                f"no power-symmetric filter has family = {shown(keys.family or 'equiripple')} and "
                f'order = {keys.order}.\nUse family = "elliptic", or "equiripple" with an order up to '
                f"{MAX_FACTORED_ORDER}."
            )
        return
    if keys.family in FIR_FAMILIES:
        if keys.order % 2 and keys.response in ("highpass", "bandstop"):
            raise InputError(
                f"order = {keys.order} is odd, which gives a symmetric FIR filter a zero at half the sample "
                f"rate, in a {keys.response}'s passband.\nUse an even order, such as {keys.order + 1}."
            )
        return
    limit = MAX_EQUALIZER_ORDER if way == "derived" else highest_order(keys.family, keys.response)
    if keys.order > limit:
        subject = (
            "an equaliser" if way == "derived" else f"{keys.family or 'recursive'} {keys.response} filters"
        )
        fir = "" if way == "derived" else ', or set family = "equiripple" for an FIR filter'
        raise InputError(
            f"order = {keys.order} is past the limit of {limit} for {subject}.\nLower order{fir}."
        )


def _check_output_format(keys: Keys, gained_bits: int) -> None:
    if gained_bits and keys.zero_phase:
        raise InputError(
            "zero_phase filters a record in place, and output_format gives the output another type.\n"
            "Remove one of them."
        )
    if keys.input_bits is not None and keys.input_bits + gained_bits < 2:
        raise InputError(
            f"output_format = {shown(keys.output_format)} keeps the top 16 bits of a sample, and an input of "
            f"input_bits = {keys.input_bits} hardly reaches them.\nRemove output_format, or set "
            'format = "q15" if the input has no more than 16 bits.'
        )


def _rate_keys(keys: Keys, sources: Sequence[FilterSpec]) -> Iterator[Keys]:
    """Those of each part that changes the rate, in order."""
    if keys.output_rate and not sources:
        yield keys
    for source in sources:
        yield from _rate_keys(source.keys, source.sources)


def fill_options(
    way: Way, keys: Keys, sources: Sequence[FilterSpec] = (), ranges: Sequence[Setting] = ()
) -> Options:
    """The realisation keys, with the defaults that depend on the other keys."""
    given = {key: value for key in OPTION_KEYS if (value := getattr(keys, key)) is not None}
    name = given.get("format", Options.format)
    word = FORMATS[name]
    if given.get("output_format") == name:
        del given["output_format"]
    gained = FORMATS[given.get("output_format", name)] - word
    snr_db = 140.0 if word + gained == 32 else Options.snr_db
    floor_db = 100.0 if word == word + gained == 32 else Options.floor_db
    if ranges or any(source.is_tuned for source in sources):
        floor_db = _TUNED_FLOOR_DB
    if keys.input_bits is not None:
        # An input of n bits carries about 6n dB, and the output is rounded to the same counts.
        resolution_db = 6.0 * keys.input_bits - 6
        snr_db = min(snr_db, resolution_db + 6 * gained)
        floor_db = min(floor_db, resolution_db + 6 * min(gained, 0))
    _check_output_format(keys, gained)
    bits = keys.input_bits or word
    if bits + bool(keys.input_unsigned) > word:
        kind = "input_unsigned = true with " if keys.input_unsigned else ""
        wider = 'Set format = "q31", or set' if word < 32 else "Set"
        raise InputError(
            f"{kind}input_bits = {bits} does not fit the signed {word}-bit samples of "
            f"format = {shown(name)}.\n"
            f"{wider} input_bits to the converter's width, {word - bool(keys.input_unsigned)} at most."
        )
    if changes := list(_rate_keys(keys, sources)):
        ratios = [ratio_of(required(each.sample_rate), required(each.output_rate)) for each in changes]
        up, down = (math.prod(factors) for factors in zip(*ratios, strict=True))
        given.setdefault("block_size", usual_block_size(up, down, changes[0].input == "pdm"))
    # Whoever names a mask's family wants the textbook's filter, whatever that does at DC.
    dc = "free" if way == "mask" and keys.family else "exact"
    options = Options(**{"snr_db": snr_db, "floor_db": floor_db, "dc": dc, **given})
    _check_limits(options)
    return options


def with_keys(spec: FilterSpec, **values: object) -> FilterSpec:
    """The filter as it would be if these keys were edited. None removes a key."""
    keys = spec.keys.model_copy(update=values)
    return replace(spec, keys=keys, options=fill_options(spec.way, keys, spec.sources, spec.ranges))


def dc_fallback(spec: FilterSpec) -> FilterSpec | None:
    """The same filter with dc = "free", if "exact" is only its default."""
    return with_keys(spec, dc="free") if spec.options.dc == "exact" and spec.keys.dc is None else None
