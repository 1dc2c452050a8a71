"""The order that a mask needs, and the cutoff that meets one of its edges exactly."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..errors import InputError
from .arguments import Floats, Response, choice, count, edges, number
from .discretize import Discretization, prewarp, unwarp
from .prototypes import HALF_POWER_DB, MAX_BESSEL_ORDER, Family, discrimination, prototype, ripple_factor

Match = Literal["passband", "stopband"] | float


@dataclass(frozen=True)
class OrderEstimate:
    """`order` and `cutoff` are SciPy's N and Wn. A band filter has twice `order` poles."""

    response: Response
    real_order: float
    """Before rounding up. A Bessel filter has no such formula, and gives the whole number."""
    order: int
    cutoff: tuple[float, ...]


def _response(passband: Floats, stopband: Floats) -> Response:
    if passband.size == stopband.size == 1 and passband[0] != stopband[0]:
        return "lowpass" if passband[0] < stopband[0] else "highpass"
    if passband.size == stopband.size == 2:
        if stopband[0] < passband[0] and passband[1] < stopband[1]:
            return "bandpass"
        if passband[0] < stopband[0] and stopband[1] < passband[1]:
            return "bandstop"
    raise InputError(
        f"passband ({passband.tolist()}) and stopband ({stopband.tolist()}) leave no transition band. "
        "Give two different numbers, or two pairs with one strictly inside the other."
    )


def _period_ratio(modulus: float) -> float:
    """K'(k)/K(k), without the cancellation in 1 - k^2 for a small k."""
    return float(special.ellipkm1(modulus**2) / special.ellipk(modulus**2))


@lru_cache(maxsize=1024)
def _bessel_edge(order: int, loss_db: float) -> float:
    _, poles, gain = prototype("bessel", order)

    def excess_db(log_frequency: float) -> float:
        distances = np.abs(1j * math.exp(log_frequency) - poles)
        return float(20 * (np.log10(distances).sum() - math.log10(gain)) - loss_db)

    return math.exp(optimize.brentq(excess_db, -30, 120, xtol=1e-14))


def _real_order(family: Family, ratio: float, ripple_db: float, attenuation_db: float) -> float:
    depth = discrimination(ripple_db, attenuation_db)
    if family == "butterworth":
        return math.log(depth) / math.log(ratio)
    if family == "elliptic":
        return _period_ratio(1 / depth) / _period_ratio(1 / ratio)
    if family != "bessel":
        return math.acosh(depth) / math.acosh(ratio)
    # The transition narrows with the order at first, then widens towards that of a Gaussian.
    best = math.inf
    for order in range(1, MAX_BESSEL_ORDER + 1):
        reached = _bessel_edge(order, attenuation_db) / _bessel_edge(order, ripple_db)
        if reached <= ratio:
            return float(order)
        if reached > best:
            break
        best = reached
    raise InputError(
        f"No Bessel filter meets the mask: its edges are a factor of {ratio:.3g} apart, and it needs "
        f"{best:.3g}. Widen the transition band, or choose another family."
    )


def prototype_edges(
    family: Family, order: float, ripple_db: float, attenuation_db: float
) -> tuple[float, float]:
    """Where the prototype loses `ripple_db`, and where it first loses `attenuation_db`."""
    if family == "butterworth":
        return ripple_factor(ripple_db) ** (1 / order), ripple_factor(attenuation_db) ** (1 / order)
    if family == "bessel":
        return _bessel_edge(round(order), ripple_db), _bessel_edge(round(order), attenuation_db)
    depth = discrimination(ripple_db, attenuation_db)
    if family == "elliptic":
        # The degree equation divides log(nome) by the order; k = 4 sqrt(q) prod((1+q^2m)/(1+q^(2m-1)))^4.
        nome = math.exp(-math.pi * _period_ratio(1 / depth) / order)
        m = np.arange(1, 2 - 20 / math.log(nome))
        terms = (1 + nome ** (2 * m)) / (1 + nome ** (2 * m - 1))
        return 1.0, 1 / (4 * math.sqrt(nome) * float(np.prod(terms**4)))
    ratio = math.cosh(math.acosh(depth) / order)
    return (1.0, ratio) if family == "chebyshev1" else (1 / ratio, 1.0)


def _stopband_share(match: Match) -> float:
    if isinstance(match, str):
        choice("match", match, ("passband", "stopband"))
        return float(match == "stopband")
    if not 0 <= number("match", match) <= 1:
        raise InputError(f"match ({match:g}) is out of range. Give 0 (passband) to 1 (stopband).")
    return match


def estimate_order(
    family: Family,
    passband: ArrayLike,
    stopband: ArrayLike,
    *,
    ripple_db: float = HALF_POWER_DB,
    attenuation_db: float,
    match: Match = "passband",
    order: float | None = None,
    method: Discretization | Literal["analog"] = "bilinear",
    fs: float = 2.0,
) -> OrderEstimate:
    """The least order that meets a mask, and the cutoff to design it with.

    The edges say which response is meant. They are pre-warped for "bilinear", mapped linearly for
    "impulse", and in rad/s for "analog". `match` names the edge that is met exactly (in a band filter,
    the tighter of the two); a number from 0 to 1 shares the slack between passband and stopband.
    With `order`, the cutoff is the one for that order, whether or not it meets the mask.
    """
    choice("family", family, get_args(Family))
    choice("method", method, (*get_args(Discretization), "analog"))
    share, limit = _stopband_share(match), None if method == "analog" else fs
    passes, stops = edges("passband", passband, limit), edges("stopband", stopband, limit)
    response = _response(passes, stops)
    if method == "bilinear":
        passes, stops = prewarp(passes, fs), prewarp(stops, fs)
    # Centring on the inner pair of edges gives the widest transition, and so the least order.
    centre_squared = 0.0 if passes.size == 1 else (passes if response == "bandpass" else stops).prod()
    power = 1 if response in ("lowpass", "bandpass") else -1
    pass_edge = float(np.max(np.abs(passes - centre_squared / passes) ** power))
    stop_edge = float(np.min(np.abs(stops - centre_squared / stops) ** power))

    real_order = _real_order(family, stop_edge / pass_edge, ripple_db, attenuation_db)
    if order is None:
        order = max(math.ceil(real_order - 1e-9), 1)
    whole_order = count("order", math.ceil(number("order", order)))
    own_pass, own_stop = prototype_edges(family, order, ripple_db, attenuation_db)
    width = ((pass_edge / own_pass) ** (1 - share) * (stop_edge / own_stop) ** share) ** power
    upper = width / 2 + math.sqrt(width**2 / 4 + centre_squared)
    cutoff = np.array([upper] if passes.size == 1 else [centre_squared / upper, upper])
    if method == "bilinear":
        cutoff = unwarp(cutoff, fs)
    return OrderEstimate(response, real_order, whole_order, tuple(map(float, cutoff)))


def asymptotic_chebyshev_order(edge_ratio: float, ripple_db: float, attenuation_db: float) -> float:
    """The hand rule As = 20 log10(epsilon) + 6 (N - 1) + 20 N log10(edge_ratio). It can fall short."""
    discrimination(ripple_db, attenuation_db)
    if number("edge_ratio", edge_ratio) <= 1:
        raise InputError(f"edge_ratio ({edge_ratio:g}) is not above 1. Give stop edge over pass edge.")
    return (attenuation_db - 20 * math.log10(ripple_factor(ripple_db)) + 6) / (
        6 + 20 * math.log10(edge_ratio)
    )
