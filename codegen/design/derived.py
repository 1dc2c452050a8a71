"""Filters made from other filters of the spec. Where it can, an operation works subfilter by subfilter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import dsp
from ..dsp.arguments import Floats
from ..errors import InputError
from ..spec.keys import MAX_DERIVED_ORDER, MAX_DERIVED_POLES, MAX_FACTORED_ORDER, MAX_IIR_ORDER
from ..spec.model import FilterSpec, edges, required
from ..spec.rules import check_frequencies
from .bands import response_of, shape
from .measure import peak_gain
from .model import Allpass, Design, Roots, Subfilter, Taps
from .response import fir_taps, order, poles, system
from .stability import check_stable, integrates, pole_radius
from .subfilters import from_allpass, from_taps, from_zpk, merged, scaled, stretched, stuffed, unstuffed

_TITLES = {
    "comb": "comb of",
    "mirror": "mirror image of",
    "series": "series of",
    "minimum_phase": "minimum-phase form of",
    "maximum_phase": "maximum-phase form of",
    "allpass_part": "all-pass part of",
    "bounded_real": "bounded-real form of",
    "equalize": "delay-equalised",
    "delay_complement": "delay complement of",
    "power_complement": "power complement of",
    "allpass_complement": "doubly complementary partner of",
    "conjugate_quadrature": "conjugate quadrature partner of",
}


def derive(spec: FilterSpec, sources: Sequence[Design]) -> Design:
    keys, source = spec.keys, sources[0]
    operation, names = required(keys.operation), " and ".join(each.name for each in spec.sources)
    sample_rate = keys.sample_rate or source.sample_rate
    for given, design in zip(spec.sources, sources, strict=True):
        if design.sample_rate != sample_rate:
            raise InputError(
                f'source "{given.name}" runs at {design.sample_rate:g} Hz, but this filter at '
                f"{sample_rate:g} Hz.\nGive them the same sample_rate."
            )
    if keys.output_rate not in (None, sample_rate):
        raise InputError(
            f"output_rate ({keys.output_rate:g} Hz) is not what its parts give ({sample_rate:g} Hz).\n"
            "Remove output_rate here, and give it to the part that changes the rate."
        )
    check_frequencies(keys, sample_rate)
    try:
        if operation == "complementary_pair":
            return _pair(spec, source)
        subfilters = scaled(_subfilters(spec, sources), spec.gain)
    except InputError as error:
        raise InputError(f'operation = "{operation}" cannot take source "{names}": {error}') from None
    design = Design(subfilters, sample_rate, "", spec.gain)
    _limit(order(design), MAX_DERIVED_ORDER, f'operation = "{operation}" gives order')
    recursive = sum(len(subfilter.poles) for subfilter in subfilters if not isinstance(subfilter, Taps))
    _limit(recursive, MAX_DERIVED_POLES, f'operation = "{operation}" gives a recursive part of order')
    # The parts of a series may each be a controller.
    if operation != "series" or any(pole_radius(each) == 1 and not integrates(each) for each in sources):
        check_stable(design, spec, f'source "{names}"')
    title = _TITLES.get(operation) or f"{shape(keys)} transform of"
    notes = tuple(note for each in sources for note in each.notes)
    parts = tuple(sources) if operation == "series" else ()
    return replace(design, summary=f"{title} {names}, order {order(design)}", notes=notes, parts=parts)


def _limit(value: int, limit: int, subject: str = "its order is") -> None:
    if value > limit:
        raise InputError(
            f"{subject} {value}, past the limit of {limit}.\nStart from a lower order or factor."
        )


def _subfilters(spec: FilterSpec, sources: Sequence[Design]) -> Sequence[Subfilter]:
    keys, source = spec.keys, sources[0]
    match keys.operation:
        case "series":
            return [subfilter for design in sources for subfilter in design.subfilters]
        case "comb":
            _limit(order(source) * required(keys.factor), MAX_DERIVED_ORDER, "factor gives order")
            return [stretched(subfilter, required(keys.factor)) for subfilter in source.subfilters]
        case "mirror":
            return [part for subfilter in source.subfilters for part in _mirror(subfilter)]
        case "transform":
            _limit(order(source), MAX_IIR_ORDER)
            return merged(
                [part for subfilter in source.subfilters for part in _transform(subfilter, spec, source)]
            )
        case "minimum_phase":
            return merged(
                [
                    _rephased(subfilter, False)
                    for subfilter in source.subfilters
                    if not isinstance(subfilter, Allpass)
                ]
            )
        case "maximum_phase":
            return [
                subfilter if isinstance(subfilter, Allpass) else _rephased(subfilter, True)
                for subfilter in source.subfilters
            ]
        case "allpass_part":
            return from_allpass(dsp.factor_minimum_phase(_zpk(source))[1])
        case "bounded_real":
            if pole_radius(source) >= 1:
                raise InputError("its gain has no bound.\nStart from a stable filter.")
            return scaled(source.subfilters, 1 / peak_gain(source))
        case "equalize":
            fit = dsp.delay_equalizer(
                _zpk(source), required(keys.order), required(keys.band), source.sample_rate
            )
            return [*source.subfilters, *from_allpass(fit)]
        case "delay_complement":
            return [from_taps(dsp.delay_complement(_taps(source)))]
        case "conjugate_quadrature":
            return [from_taps(dsp.conjugate_quadrature(_taps(source)))]
        case "power_complement":
            _limit(order(source), MAX_IIR_ORDER // 2 if poles(source).size else MAX_FACTORED_ORDER)
            if poles(source).size:
                return [from_zpk(*dsp.power_complement(_zpk(source)))]
            return [from_taps(dsp.power_complement(_taps(source)))]
        case _:
            return partner(source).subfilters


def partner(design: Design) -> Design:
    """The doubly complementary partner, at the same gain_db: the second output of a pair."""
    subfilters = scaled([from_zpk(*dsp.allpass_complement(_unit_zpk(design)))], design.gain)
    return Design(subfilters, design.sample_rate, "doubly complementary partner", design.gain)


def _taps(source: Design) -> Floats:
    taps = fir_taps(source)
    if taps is None:
        raise InputError("it is recursive.\nStart from an FIR filter.")
    return taps


def _zpk(source: Design) -> dsp.Zpk:
    _limit(order(source), MAX_FACTORED_ORDER)
    first, *others = (dsp.to_zpk(system(subfilter)) for subfilter in source.subfilters)
    return dsp.series(first, *others)


def _unit_zpk(source: Design) -> dsp.Zpk:
    """The source without its gain_db."""
    _limit(order(source), MAX_IIR_ORDER)
    zeros, poles, gain = _zpk(source)
    return zeros, poles, gain / source.gain


def _pair(spec: FilterSpec, source: Design) -> Design:
    zeros, poles, gain = _unit_zpk(source)
    dsp.allpass_split(zeros, poles, gain)
    total = source.gain * spec.gain
    summary = f"{source.summary}, with its doubly complementary partner"
    return replace(
        source, subfilters=(from_zpk(zeros, poles, gain * total),), summary=summary, gain=total, pair=True
    )


def _mirror(subfilter: Subfilter) -> Sequence[Subfilter]:
    """z becomes -z, which leaves z^-stretch as it is when stretch is even."""
    if isinstance(subfilter, Taps):
        return [from_taps(dsp.mirror(np.array(subfilter.taps)))]
    if subfilter.stretch % 2 == 0:
        return [subfilter]
    poles = tuple(0 - pole.conjugate() for pole in subfilter.poles)
    if isinstance(subfilter, Allpass):
        return scaled([replace(subfilter, poles=poles)], (-1.0) ** len(poles))
    zeros = tuple(0 - zero.conjugate() for zero in subfilter.zeros)
    return [replace(subfilter, zeros=zeros, poles=poles, gain=subfilter.gain * (-1) ** subfilter.delay)]


def _transform(subfilter: Subfilter, spec: FilterSpec, source: Design) -> Sequence[Subfilter]:
    keys = spec.keys
    zpk = dsp.digital_transform(
        system(subfilter),
        required(keys.source_edge),
        response_of(keys),
        edges(keys.cutoff),
        source.sample_rate,
    )
    return from_allpass(zpk) if isinstance(subfilter, Allpass) else [from_zpk(*zpk)]


def _rephased(subfilter: Taps | Roots, maximum: bool) -> Subfilter:
    """Reflecting zeros in the unit circle is the same in z^stretch as in z."""
    rephase = dsp.maximum_phase if maximum else dsp.minimum_phase
    if isinstance(subfilter, Roots):
        zpk = dsp.to_zpk(system(replace(subfilter, stretch=1)))
        return replace(from_zpk(*rephase(zpk)), stretch=subfilter.stretch)
    taps, stretch = unstuffed(subfilter)
    _limit(len(taps) - 1, MAX_FACTORED_ORDER)
    return from_taps(stuffed(rephase(np.array(taps)), stretch))
