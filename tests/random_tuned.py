"""Random filters with settings, and random controllers, of the kinds that people ask for."""

import numpy as np
from tuned_cases import span

CORES = ("generic", "cortex-m0plus", "cortex-m3", "cortex-m4", "rv32imc", "avr")


def _figure(rng, low, high):
    return float(f"{low * (high / low) ** rng.random():.2g}")


def _number_or_range(rng, low, high, chance=0.6):
    ends = sorted(max(round(_figure(rng, low, high), 3), 0.001) for _ in range(2))
    return span(*ends) if rng.random() < chance and ends[0] < ends[1] else ends[0]


def _options(rng):
    words = [{}, {}, {}, {"format": "q31"}, {"input_bits": 12}, {"output_format": "q31", "snr_db": 105}]
    return {"target": CORES[rng.integers(len(CORES))], **words[rng.integers(len(words))]}


def _part(rng, rate):
    frequency, q = _number_or_range(rng, rate / 2000, 0.45 * rate, 0.8), _number_or_range(rng, 0.5, 30, 0.5)
    most = int(rng.integers(3, 19))
    boost = span(-most, most) if rng.random() < 0.6 else int(rng.choice([-most, most]))
    width = (
        {"bandwidth": _number_or_range(rng, rate / 1000, rate / 10, 0.4)} if rng.random() < 0.4 else {"q": q}
    )
    side, shelf = str(rng.choice(["lowpass", "highpass"])), str(rng.choice(["low_shelf", "high_shelf"]))
    kinds = [
        {
            "response": str(rng.choice(["notch", "resonator"])),
            "center": frequency,
            "bandwidth": _figure(rng, rate / 1000, rate / 10),
        },
        {"response": "notch", "center": frequency, "q": _number_or_range(rng, 1.5, 30, 0.5)},
        {"response": "peaking", "center": frequency, "boost_db": boost, **width},
        {"response": shelf, "cutoff": frequency, "boost_db": boost, "q": _number_or_range(rng, 0.4, 2, 0.3)},
        {"response": shelf, "cutoff": frequency, "boost_db": boost, "order": 1},
        {"response": side, "cutoff": frequency, "q": q},
        {"response": side, "cutoff": frequency, "family": "butterworth", "order": int(rng.integers(1, 9))},
        {
            "response": side,
            "cutoff": frequency,
            "family": "linkwitz_riley",
            "order": 2 * int(rng.integers(1, 5)),
        },
        {"response": f"first_order_{side}", "cutoff": frequency, "stages": int(rng.integers(1, 4))},
        {"response": str(rng.choice(["one_pole", "dc_blocker"])), "cutoff": frequency},
    ]
    return kinds[rng.integers(len(kinds))]


def random_tuned(seed):
    rng = np.random.default_rng(seed)
    rate = int(rng.choice([100, 1000, 8000, 48000]))
    parts = {f"p{k}": _part(rng, rate) for k in range(rng.choice([1, 1, 1, 2, 3]))}
    is_tuned = any(isinstance(value, dict) for keys in parts.values() for value in keys.values())
    gain = {"gain_db": span(-40, int(rng.integers(0, 12)))} if rng.random() < 0.2 or not is_tuned else {}
    return {
        "sample_rate": rate,
        **_options(rng),
        **gain,
        **({"parts": parts} if len(parts) > 1 else parts["p0"]),
    }


def random_controller(seed):
    """With its order."""
    rng = np.random.default_rng(seed)
    rate, sign, options = (
        int(rng.choice([100, 1000, 20000, 200000])),
        int(rng.choice([1, 1, -1])),
        _options(rng),
    )
    scale = 1 << 16 if "q31" in options.values() else 1
    low, high = sorted(
        int(each) * scale for each in rng.choice(np.arange(-32000, 32000, 500), 2, replace=False)
    )
    limits = [
        {},
        {"output_min": low, "output_max": high},
        {"output_min": 0, "output_max": abs(high) + 100 * scale},
    ]
    options |= {"sample_rate": rate, **limits[rng.integers(3)]}
    if rng.random() < 0.5:
        gains = {
            "kp": _figure(rng, 0.01, 50),
            "ki": _figure(rng, 1e-5, 0.5) * rate,
            "kd": _figure(rng, 0.01, 30) / rate,
        }
        kept = {key: sign * value for key, value in gains.items() if key == "ki" or rng.random() < 0.65}
        return {"response": "pid", **kept, **options}, 1 + ("kd" in kept)
    order = int(rng.integers(1, 4))
    poles, zeros = (
        [1 - _figure(rng, low, high) for _ in range(count)]
        for low, high, count in ((0.02, 1.5, order - 1), (0.003, 1.9, order))
    )
    b = sign * _figure(rng, 0.02, 20) * np.poly(zeros)
    return {"b": b.tolist(), "a": np.poly([1, *poles]).tolist(), **options}, order
