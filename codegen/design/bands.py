"""Between a spec's band edges and a mask's bands."""

from typing import cast

from ..dsp import Response
from ..spec.keys import HALF_POWER_DB, Keys
from ..spec.model import edges, required
from .model import Mask

Bands = tuple[tuple[float, float], ...]


def mask_of(keys: Keys) -> Mask:
    passbands, stopbands = split_bands(keys, edges(keys.passband), edges(keys.stopband))
    return Mask(passbands, stopbands, keys.ripple_db or HALF_POWER_DB, required(keys.attenuation_db))


def split_bands(keys: Keys, passband: tuple[float, ...], stopband: tuple[float, ...]) -> tuple[Bands, Bands]:
    """The passbands and stopbands that have these edges, for the response and rate of `keys`."""
    limits = [0.0, *sorted(passband + stopband), required(keys.sample_rate) / 2]
    bands = tuple(zip(limits[::2], limits[1::2], strict=True))
    return (
        (bands[::2], bands[1::2]) if keys.response in ("lowpass", "bandstop") else (bands[1::2], bands[::2])
    )


def inner_edges(bands: Bands, sample_rate: float) -> tuple[float, ...]:
    return tuple(edge for band in bands for edge in band if 0 < edge < sample_rate / 2)


def response_of(keys: Keys) -> Response:
    return cast(Response, keys.response)


def title(family: str, keys: Keys, order: int) -> str:
    """Such as "elliptic low-pass, order 6"."""
    names = {
        "butterworth": "Butterworth",
        "chebyshev1": "Chebyshev I",
        "chebyshev2": "Chebyshev II",
        "bessel": "Bessel",
        "linkwitz_riley": "Linkwitz-Riley",
        "window": "windowed",
    }
    return f"{names.get(family, family)} {shape(keys)}, order {order}"


def shape(keys: Keys) -> str:
    return f"{response_of(keys)[:-4]}-{response_of(keys)[-4:]}"
