"""Random specs that reach narrow bands, poles near z = 1 and z = -1, and high orders."""

import numpy as np
from scipy import signal

from fixpole.spec.options import TARGETS

RATE = 48000
ESTIMATES = {
    "butterworth": signal.buttord,
    "chebyshev1": signal.cheb1ord,
    "chebyshev2": signal.cheb2ord,
    "elliptic": signal.ellipord,
}


def _edges(random, response, sharpest):
    """(passband, stopband), drawn on the warped axis so that both ends of the spectrum are reached alike."""
    centre = 10 ** random.uniform(-3, 2) if random.random() < 0.6 else 10 ** random.uniform(-1, 0.5)
    ratio = 1 + 10 ** random.uniform(sharpest, 0.4)
    if response in ("lowpass", "highpass"):
        inner, outer = centre, centre * ratio
    else:
        width = 10 ** random.uniform(-2, 0)
        inner, outer = (centre * (np.hypot(1, w) + np.array([-w, w])) for w in (width, width * ratio))
    inner, outer = (np.round(np.arctan(edge) * RATE / np.pi, 4).tolist() for edge in (inner, outer))
    return (inner, outer) if response in ("lowpass", "bandpass") else (outer, inner)


def _mask(random, response):
    family = random.choice([*ESTIMATES, None])
    while True:
        passband, stopband = _edges(random, response, -1.3)
        levels = {
            "ripple_db": random.choice([0.05, 0.1, 0.5, 1, 3]),
            "attenuation_db": random.choice([20, 40, 60, 80]),
        }
        order, _ = ESTIMATES[family or "elliptic"](passband, stopband, *levels.values(), fs=RATE)
        if order * np.size(passband) <= 20:
            return {"response": response, "passband": passband, "stopband": stopband, **levels} | (
                {"family": family} if family else {}
            )


def _order(random, response):
    family = random.choice([*ESTIMATES, "bessel"])
    keys = {
        "response": response,
        "family": family,
        "order": random.randint(1, 8),
        "cutoff": _edges(random, response, -1)[0],
    }
    keys |= {"ripple_db": 0.5} if family in ("chebyshev1", "elliptic") else {}
    return keys | ({"attenuation_db": 60} if family in ("chebyshev2", "elliptic") else {})


def _numbers(random):
    def polynomial(largest):
        radius, angle = largest * (1 - 10 ** random.uniform(-2.5, 0)), random.uniform(0, np.pi)
        return [1, -2 * radius * np.cos(angle), radius**2]

    sos = np.array([polynomial(1.5) + polynomial(1) for _ in range(random.randint(1, 4))])
    sos[0, :3] /= np.abs(signal.sosfreqz(sos, 8192)[1]).max()
    return {"sos": sos.tolist()}


def _fir(random):
    edge, gap = random.uniform(0.05, 0.3) * RATE, random.uniform(0.03, 0.15) * RATE
    if random.random() < 0.5:
        return {"taps": signal.firwin(random.randint(3, 60), edge, fs=RATE).tolist()}
    response = random.choice(["lowpass", "highpass"])
    edges = dict(
        zip(("passband", "stopband")[:: 1 if response == "lowpass" else -1], (edge, edge + gap), strict=True)
    )
    return {
        "response": response,
        "family": "equiripple",
        **edges,
        "ripple_db": 0.5,
        "attenuation_db": random.choice([30, 50, 70]),
    }


def random_spec(random):
    """The keys of one filter, from a `random.Random`."""
    response, kind = random.choice(["lowpass", "highpass", "bandpass", "bandstop"]), random.random()
    keys = (
        _mask(random, response)
        if kind < 0.5
        else _order(random, response)
        if kind < 0.8
        else _numbers(random)
        if kind < 0.9
        else _fir(random)
    )
    keys |= {
        "sample_rate": RATE,
        "format": random.choice(["q15", "q15", "q31"]),
        "target": random.choice(TARGETS),
    }
    if random.random() < 0.5:
        keys["snr_db"] = random.choice([60, 72, 85, 96] if keys["format"] == "q15" else [100, 120, 160])
    elif random.random() < 0.15:
        keys |= {"input_bits": 12 if keys["format"] == "q15" else 24, "input_unsigned": random.random() < 0.5}
    keys |= {"gain_db": random.choice([-20, -6, 3, 12])} if random.random() < 0.15 else {}
    return keys | ({"optimize": "size"} if random.random() < 0.15 else {})


def random_parts(random):
    """Two or three filters for a series."""

    def part():
        edge = round(RATE * 10 ** random.uniform(-2.7, -0.5))
        windowed = {"response": "lowpass", "family": "window", "cutoff": random.uniform(0.05, 0.4) * RATE}
        butterworth = {"response": random.choice(["lowpass", "highpass"]), "family": "butterworth"}
        return {"sample_rate": RATE} | random.choice(
            [
                {"response": "dc_blocker", "cutoff": edge / 4},
                {"response": "notch", "center": edge, "q": random.choice([1, 5, 20])},
                {
                    "response": "moving_average",
                    "length": random.randint(2, 40),
                    "stages": random.randint(1, 2),
                },
                {"response": "one_pole", "pole": random.uniform(0.3, 0.99)},
                windowed | {"order": random.randint(3, 60)},
                butterworth | {"order": random.randint(1, 4), "cutoff": edge},
                {"taps": [random.uniform(-0.3, 0.3) for _ in range(random.randint(2, 20))]},
            ]
        )

    return {name: part() for name in "abc"[: random.randint(2, 3)]}


def random_firmware(random, keys):
    """`keys`, with some of those that say what the code must fit."""
    choices = {
        "channels": (2, 3, 5, 9),
        "block_size": (1, 4, 10, 32, 256),
        "max_flash": (1500, 2500, 8000),
        "max_ram": (2500,),
        "output_format": (keys["format"],) if keys.keys() & {"snr_db", "input_bits"} else ("q15", "q31"),
    }
    return keys | {key: random.choice(values) for key, values in choices.items() if random.random() < 0.4}
