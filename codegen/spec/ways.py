"""Finds the way in which a filter is given, and so which keys it needs and which it may take."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from .keys import FIR_FAMILIES, OPERATIONS, SIMPLE_RESPONSES
from .model import Way
from .options import Options
from .rates import RATE_KEYS, changes_rate
from .schema import describe, key_schemas
from .values import shown

KeyTable = Mapping[str, Any]

OPTION_KEYS = tuple(field.name for field in fields(Options))
FILE_KEYS = ("coefficients", "post_shift", "feedback_sign", "fraction_bits", "array")
"""The keys that name a coefficient file, and say how it is read."""
FAMILY_FIGURES = {
    "chebyshev1": "ripple_db",
    "chebyshev2": "attenuation_db",
    "elliptic": "ripple_db attenuation_db",
}
"""The dB figures that a family needs when it is given by order."""

# The keys that give a way away, the more telling first.
_MARKS: dict[Way, tuple[str, ...]] = {
    "derived": ("source", "operation"),
    "file": ("coefficients",),
    "analog": ("analog",),
    "numbers": ("sos", "taps", "b", "a"),
    "mask": ("passband", "stopband"),
    "order": ("cutoff",),
}


@dataclass(frozen=True)
class _Recipe:
    subject: str
    needs: str
    takes: str = ""


def select_keys(own: KeyTable, defaults: KeyTable, where: str) -> tuple[Way, dict[str, Any]]:
    """The filter's way, and its own keys together with the defaults that apply to it."""
    merged = {**defaults, **own}
    way = _way(own, merged, where)
    recipe = _recipe(way, own, merged)
    allowed = {"sample_rate", "gain_db", *OPTION_KEYS, *recipe.takes.split()}
    missing = []
    for need in recipe.needs.split():
        choices = need.split("|")
        given = [key for key in choices if key in own] or [key for key in choices if key in defaults]
        if len(given) > 1:
            raise InputError(f"{where}: {' and '.join(given)} contradict each other.\nKeep one of them.")
        if not given:
            missing.append(" or ".join(choices))
        allowed.update(given)
    stray = [key for key in own if key not in allowed]
    if stray and set(stray) <= set(RATE_KEYS):
        raise InputError(
            f"{where}: {stray[0]} = {shown(own[stray[0]])} does not go with {recipe.subject}.\n"
            'Change the rate with a mask, taps, a file or response = "cic", and join that filter to this one '
            'with operation = "series".'
        )
    if stray and "operation" not in missing:
        named = f"{recipe.needs} {recipe.takes}".replace("|", " ").split()
        own_keys = ", ".join(key for key in named if key not in RATE_KEYS or changes_rate(merged))
        raise InputError(
            f"{where}: {stray[0]} = {shown(own[stray[0]])} does not go with {recipe.subject}"
            f"{f', which takes {own_keys}' if own_keys else ''}.\n"
            f"Remove {' and '.join(stray)}, or give the filter in one way only."
        )
    if way == "mask" and own.get("tolerance_db") == 0:
        raise InputError(
            f"{where}: tolerance_db = 0 keeps given coefficients, and a mask has none.\n"
            "Remove tolerance_db, or give the filter by taps, sos or coefficients."
        )
    if missing:
        raise InputError(f"{where}: {_missing(missing, recipe.subject)}")
    return way, {key: value for key, value in merged.items() if key in allowed}


def _missing(keys: list[str], subject: str) -> str:
    first = keys[0].split()[0]
    schema = key_schemas()[first]
    return f"{subject} needs {' and '.join(keys)}.\nAdd {first}: {describe(schema)}. {schema['description']}"


def _way(own: KeyTable, merged: KeyTable, where: str) -> Way:
    """The filter's own keys decide; the defaults do only where those say nothing."""
    response = merged.get("response")
    simple_keys = " ".join(SIMPLE_RESPONSES.get(response or "", ())).replace("|", " ").split()
    if response in SIMPLE_RESPONSES and "response" in own and not own.keys() & _MARKS["derived"]:
        return "simple"
    for way, marks in _MARKS.items():
        if any(key in own and key not in simple_keys for key in marks):
            return way
    if response in SIMPLE_RESPONSES:
        return "simple"
    classic = bool(own.keys() & {"response", "family"})
    if "cutoff" in merged and "order" in own and "source" not in merged:
        return "order"
    for way, marks in _MARKS.items():
        if any(key in merged and key != "a" for key in marks) and (way in ("mask", "order") or not classic):
            return way
    if "order" in merged and "response" in merged:
        return "order"
    if "response" in merged:
        return "mask"
    raise InputError(
        f"{where}: nothing says what the filter is.\n"
        "Give response with passband and stopband, or with family, order and cutoff; "
        "or give sos, b and a, taps, coefficients, analog or source."
    )


def _recipe(way: Way, own: KeyTable, merged: KeyTable) -> _Recipe:
    family = merged.get("family")
    discrete = "method impulse_scaled" if merged.get("method") == "impulse" else "method"
    rates = " ".join(RATE_KEYS)
    match way:
        case "mask" if changes_rate(merged):
            return _Recipe(
                "a change of rate", "passband attenuation_db", f"response stopband ripple_db {rates}"
            )
        case "mask":
            extra = "window" if family == "window" else "" if family in FIR_FAMILIES else discrete
            return _Recipe(
                f"a mask (passband and stopband){f' of family {family}' if family else ''}",
                "response passband stopband attenuation_db",
                f"ripple_db family match order {extra} {rates}",
            )
        case "order" if _is_by_q(own, merged):
            takes = "order" if own.get("order") == 2 else ""
            return _Recipe("a second-order filter given by cutoff and q", "response cutoff q", takes)
        case "order":
            return _by_order(family, discrete, own, merged)
        case "numbers":
            fir = any(key in own for key in ("sos", "taps")) or ("b" not in merged and "a" not in own)
            return _Recipe("a filter given by its numbers", "sos|taps|b", rates if fir else f"a {rates}")
        case "file":
            return _Recipe("a coefficient file", FILE_KEYS[0], " ".join((*FILE_KEYS[1:], rates)))
        case "analog":
            method = merged.get("method", "bilinear")
            subject = f'an analog filter with method = "{method}"'
            return _Recipe(subject, "analog", discrete if method == "impulse" else "method prewarp")
        case "simple":
            needs, takes = SIMPLE_RESPONSES[merged["response"]]
            # A top-level order or family is meant for the classic designs.
            takes = " ".join(key for key in takes.split() if key in own or key not in ("order", "family"))
            if "window" in takes and merged.get("window") == "kaiser":
                needs += " attenuation_db"
            return _Recipe(f'response = "{merged["response"]}"', f"response {needs}", takes)
        case "derived":
            operation = merged.get("operation")
            needs, takes = OPERATIONS.get(operation or "", ("", ""))
            takes += " output_rate" * (operation == "series")
            subject = f'operation = "{operation}"' if operation else "a filter with a source"
            return _Recipe(subject, f"source operation {needs}", takes)


def _is_by_q(own: KeyTable, merged: KeyTable) -> bool:
    """A family at the top of a spec gives way to the filter's own q, and a q there to its own order."""
    inherited = "q" in merged and "family" not in merged and own.get("order", 2) == 2
    chosen = ("q" in own and "family" not in own) or inherited
    return chosen and merged.get("response") in ("lowpass", "highpass")


def _by_order(family: str | None, discrete: str, own: KeyTable, merged: KeyTable) -> _Recipe:
    needs, takes = FAMILY_FIGURES.get(family or "", ""), discrete
    if family == "window":
        needs, takes = "attenuation_db" if merged.get("window") == "kaiser" else "", "window normalize"
    elif family == "equiripple":
        figures = {"ripple_db", "attenuation_db"} <= merged.keys()
        needs, takes = (
            "ripple_db attenuation_db" if figures else "transition",
            "transition" if figures else "",
        )
    # A figure that the family has no use for is let through, and the design says that it had no effect.
    idle = " ".join(key for key in ("ripple_db", "attenuation_db") if key in own and key not in needs)
    subject = f"a filter given by order and cutoff{f' of family {family}' if family else ''}"
    return _Recipe(subject, f"response family order cutoff {needs}", f"{takes} {idle}")
