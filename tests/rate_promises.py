"""The promises of a filter that changes the rate, checked with SciPy and with tones, as a user would."""

import math
from fractions import Fraction
from random import Random

import numpy as np
from scipy import signal

from fixpole import Simulator, build_filter, parse_spec


def build(keys, **parts):
    return build_filter(parse_spec({"filter": {**parts, "f": keys}})["f"])


def up_and_down(manifest):
    return Fraction(manifest.output_rate / manifest.sample_rate).limit_denominator(1 << 14).as_integer_ratio()


def is_pdm(manifest):
    return manifest.realization.sample_bits == 8


def in_full_scale(manifest, x):
    if not is_pdm(manifest):
        return x / 2.0 ** (manifest.realization.sample_bits - 1)
    order = "little" if manifest.realization.lsb_first else "big"
    return 2.0 * np.unpackbits(np.asarray(x, np.uint8), bitorder=order) - 1


def floating(manifest, x):
    """The manifest's stages in double precision, on samples in units of full scale."""
    y, skipped = np.r_[np.zeros(manifest.realization.lead), x], manifest.realization.lead
    for stage in manifest.stages:
        count, skipped = (-(-n * stage.up // stage.down) for n in (len(y), skipped))
        if [[len(factor.a) for factor in branch] for branch in stage.transfer] == [[1]]:
            taps = stage.transfer[0][0].b
            y = signal.upfirdn(taps, np.r_[y, np.zeros(stage.down)], stage.up, stage.down)[:count]
            continue
        stuffed, y = signal.upfirdn([1], np.r_[y, 0], stage.up)[: len(y) * stage.up], 0
        for branch in stage.transfer:
            own = stuffed
            for factor in branch:
                own = signal.lfilter(factor.b, factor.a, own)
            y = y + own[:: stage.down]
    return y[skipped:]


def errors(manifest, x):
    top = 2.0 ** (manifest.realization.output_bits - 1)
    ideal = np.clip(floating(manifest, in_full_scale(manifest, x)) * top, -top, top - 1)
    return Simulator(manifest.realization).process(x) - ideal


def length_to_settle(manifest):
    """In input samples, and a multiple of 8 M."""
    up, down = up_and_down(manifest)
    slowest = (
        30
        / (1 - manifest.reached.max_pole_radius)
        * max(down / up, 1)
        * bool(manifest.reached.max_pole_radius)
    )
    return 8 * down * math.ceil((4 * abs(manifest.reached.delay_samples) + slowest + 64) / 8 / down)


def equivalent_taps(manifest):
    """Of the single filter at L times the input's rate, from an impulse at each of M phases."""
    (up, down), length = up_and_down(manifest), length_to_settle(manifest)
    taps = np.zeros((length + 2 * down) * up + 2 * down)
    for phase in range(down):
        y = floating(manifest, np.eye(1, length + down, phase)[0])
        taps[np.arange(len(y)) * down + (down - 1 - phase) * up] = y
    return taps / up


def check_mask(manifest, keys):
    rate = keys["sample_rate"] * up_and_down(manifest)[0]
    taps = equivalent_taps(manifest)
    size = 1 << (24 * len(taps)).bit_length()
    gains_db = 20 * np.log10(np.abs(np.fft.rfft(taps, size)) + 1e-30) - keys.get("gain_db", 0)
    hertz = np.fft.rfftfreq(size, 1 / rate)
    stopband = keys.get("stopband", min(keys["sample_rate"], keys["output_rate"]) - keys["passband"])
    assert gains_db.max() <= 0.01
    assert gains_db[hertz <= keys["passband"]].min() >= -keys["ripple_db"] - 0.01
    assert gains_db[hertz >= stopband].max() <= -keys["attenuation_db"] + 0.01


def random_input(manifest, length, share=1):
    rng = np.random.default_rng(length)
    if is_pdm(manifest):
        return rng.integers(0, 256, length // 8)
    low, high = manifest.realization.input_range
    return (low + high) // 2 + (rng.integers(low, high, length) - (low + high) // 2) // share


def check_noise(manifest):
    up, down = up_and_down(manifest)
    phases = up if up <= 8 else 1
    error = errors(manifest, random_input(manifest, 8 * down * math.ceil(500 * phases / up), share=4))
    power = max(np.mean(error[phase::phases] ** 2) for phase in range(phases))
    assert (
        10 * np.log10(0.5 * manifest.asked.full_scale_lsb**2 / max(power, 1e-30))
        >= manifest.asked.snr_db - 0.3
    )


def check_overflow(manifest):
    """The signs that drive each phase of the output furthest, at every place in the cycle."""
    (up, down), (low, high), taps = (
        up_and_down(manifest),
        manifest.realization.input_range,
        equivalent_taps(manifest),
    )
    signs = [np.r_[taps[phase::up][::-1] >= 0, 0] for phase in range(0, up, math.ceil(up / 4))]
    signs = np.concatenate([np.tile(np.r_[each, ~each.astype(bool), 0], min(down, 16) + 1) for each in signs])
    x = np.packbits(signs > 0) if is_pdm(manifest) else np.where(signs, high, low)
    stuck = np.repeat([255, 0] if is_pdm(manifest) else [high, low], length_to_settle(manifest))
    assert (
        np.abs(errors(manifest, np.r_[x, stuck, random_input(manifest, 4096)])).max()
        <= manifest.error_bound_lsb
    )


def check_settling(manifest, gain):
    """Constants, or bytes that repeat, from any state and straight after priming."""
    (low, high), top = manifest.realization.input_range, 2.0 ** (manifest.realization.output_bits - 1)
    limit = max(2 * manifest.asked.full_scale_lsb * math.sqrt(0.5 * 10 ** (-manifest.asked.snr_db / 10)), 1)
    length, (up, down) = length_to_settle(manifest), up_and_down(manifest)
    for level in (0xFF, 0, 0x55, 0x0F, 0x13) if is_pdm(manifest) else (high, low, high // 3, 1, 0):
        simulator, x = Simulator(manifest.realization), np.full(length + 16 * down, level)
        ideal = np.clip(gain * in_full_scale(manifest, x).mean() * top, -top, top - 1)
        simulator.process(random_input(manifest, 512))
        assert np.abs(simulator.process(x)[-2 * up :] - ideal).max() <= limit
        simulator.prime(level)
        assert np.abs(simulator.process(x) - ideal).max() <= limit


def check_promises(manifest, keys):
    check_mask(manifest, keys)
    check_noise(manifest)
    check_overflow(manifest)
    exact = manifest.dc == "exact"
    check_settling(manifest, 10 ** (keys.get("gain_db", 0) / 20) if exact else manifest.reached.dc_gain)


def random_mask(seed):
    """A rate change that firmware might want, with its options drawn too."""
    draw, pdm = Random(seed), seed % 5 == 0
    whole = draw.choice(
        [16, 24, 32, 48, 50, 64, 128] if pdm else [2, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 25, 32, 48]
    )
    small, large = draw.choice(
        [(1, whole)] * 3
        + [draw.choice([(2, 3), (3, 4), (4, 5), (3, 8), (5, 12), (21, 32), (7, 30)])] * (not pdm)
    )
    falls, long = pdm or draw.random() < 0.6, draw.random() < 0.3
    lower, passband = 1000 * small, draw.uniform(0.05, 0.44)
    keys = {
        "sample_rate": 1000 * large if falls else lower,
        "output_rate": lower if falls else 1000 * large,
        "passband": round(lower * passband, 1),
        "ripple_db": draw.choice([0.01, 0.1, 0.2, 1.0]),
        "attenuation_db": draw.choice([60, 80, 100, 120] if long else [30, 50, 60, 70, 80]),
        "format": "q31" if long else "q15",
        "target": draw.choice(["cortex-m0plus", "cortex-m3", "cortex-m4", "rv32imc", "avr", "generic"]),
    }
    extras = {
        "stopband": round(lower * draw.uniform(passband + 0.07, 1.1 - passband), 1),
        "phase": "linear",
        "dc": "free",
        "gain_db": draw.choice([-12.0, -1.0, 3.0, 20.0]),
        "channels": draw.choice([2, 3]),
        "block_size": draw.choice([1, 7, 32]),
        "optimize": "size",
        "snr_db": draw.choice([70, 85]),
        "output_format": "q31",
    }
    extras |= {"bit_order": "lsb_first"} if pdm else {"input_bits": draw.choice([10, 12, 14])}
    keys |= {key: value for key, value in extras.items() if draw.random() < 0.22}
    if "input_bits" in keys:  # Few bits limit the SNR.
        keys.pop("snr_db", None)
    return keys | {"input": "pdm"} if pdm else keys
