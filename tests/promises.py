"""The five promises, checked from outside: only SciPy, the spec's numbers and the manifest's public keys."""

import json
from dataclasses import dataclass

import numpy as np
from ideals import ideal
from scipy import signal

from fixpole import Simulator, build_filter, parse_spec
from fixpole.manifest import manifest_text

ORDERS = {"chebyshev1": signal.cheb1ord, "chebyshev2": signal.cheb2ord, "elliptic": signal.ellipord}


@dataclass(frozen=True)
class Built:
    keys: dict
    manifest: object
    stored: dict
    """The manifest as JSON."""
    spec: object
    """Only for its keys and its sources' keys."""

    @property
    def full_scale(self):
        return 2 ** (self.keys.get("input_bits", 16 if self.stored["format"] == "q15" else 32) - 1)

    @property
    def input_range(self):
        middle = self.full_scale if self.keys.get("input_unsigned") else 0
        return middle - self.full_scale, middle + self.full_scale - 1

    @property
    def output_limit(self):
        return 2 ** int(self.keys.get("output_format", self.stored["format"])[1:])

    @property
    def gained_bits(self):
        """The fraction bits that the output has more than the input."""
        return self.output_limit.bit_length() - 1 - int(self.stored["format"][1:])

    @property
    def output_scale(self):
        return self.full_scale * 2.0**self.gained_bits

    @property
    def snr_db(self):
        usual, bits = 90 if self.output_limit == 2**15 else 140, self.keys.get("input_bits", 99)
        return self.keys.get("snr_db", min(usual, 6 * (bits + self.gained_bits) - 6))

    @property
    def floor_db(self):
        usual = 100 if self.stored["format"] == "q31" and not self.gained_bits else 70
        bits = self.keys.get("input_bits", 99) + min(self.gained_bits, 0)
        return self.keys.get("floor_db", min(usual, 6 * bits - 6))

    @property
    def gain(self):
        return 10 ** (self.keys.get("gain_db", 0) / 20)

    @property
    def settle_lsb(self):
        return max(2 * self.output_scale * np.sqrt(0.5 * 10 ** (-self.snr_db / 10)), 1)

    @property
    def poles(self):
        return np.concatenate([np.roots(f["a"]) for branch in self.stored["transfer"] for f in branch])

    def memory(self, time_constants):
        reach = sum(len(f["b"]) + len(f["a"]) for branch in self.stored["transfer"] for f in branch)
        return int(reach + time_constants / (1 - np.abs(self.poles).max(initial=0)))

    def simulate(self, x, prime=None):
        simulator = Simulator(self.manifest.realization)
        if prime is not None:
            simulator.prime(prime)
        return simulator.process(x)

    def in_double(self, x):
        """The quantised coefficients in double precision, saturated as the output is."""
        return self.as_output(run(self.stored["transfer"], x))

    def as_output(self, y):
        return np.clip(y * 2.0**self.gained_bits, -self.output_limit, self.output_limit - 1)


def from_spec(spec, keys, force=False):
    manifest = build_filter(spec, force=force)
    return Built(keys, manifest, json.loads(manifest_text(manifest)), spec)


def build(keys, name="f", force=False, parts=None):
    """With `parts`, a table of filters, it is their series."""
    keys = keys | {"operation": "series", "source": list(parts)} if parts else keys
    return from_spec(parse_spec({"filter": {name: keys, **(parts or {})}})[name], keys, force)


def run(transfer, x):
    total = 0
    for branch in transfer:
        y = np.asarray(x, float)
        for factor in branch:
            y = signal.lfilter(factor["b"], factor["a"], y)
        total = total + y
    return total


def response(transfer, w):
    return sum(np.prod([signal.freqz(f["b"], f["a"], w)[1] for f in branch], axis=0) for branch in transfer)


def frequencies(built):
    near = [np.angle(p) + (1 - abs(p)) * np.linspace(-30, 30, 601) for p in built.poles if p.imag >= 0]
    w = np.concatenate([np.linspace(0, np.pi, 20001), *near])
    return w[(w >= 0) & (w <= np.pi)]


def bands(keys):
    """(passbands, stopbands) in radians a sample."""
    p, s = (np.atleast_1d(keys[key]) * 2 * np.pi / keys["sample_rate"] for key in ("passband", "stopband"))
    return {
        "lowpass": ([(0, p[0])], [(s[0], np.pi)]),
        "highpass": ([(p[0], np.pi)], [(0, s[0])]),
        "bandpass": ([(p[0], p[-1])], [(0, s[0]), (s[-1], np.pi)]),
        "bandstop": ([(0, p[0]), (p[-1], np.pi)], [(s[0], s[-1])]),
    }[keys["response"]]


def check_response(built):
    keys, w, transfer = built.keys, frequencies(built), built.stored["transfer"]
    assert np.all(np.abs(built.poles) < 1)
    if "passband" not in keys:
        wanted, reached = ideal(built.spec, w), response(transfer, w)
        if built.spec.keys.operation == "equalize":
            wanted, reached = np.abs(wanted), np.abs(reached)
        allowed = (10 ** (keys.get("tolerance_db", 0.1) / 20) - 1) * np.abs(wanted)
        assert np.all(
            np.abs(reached - wanted) <= allowed + 10 ** (-built.floor_db / 20) * np.abs(wanted).max()
        )
        return

    def level(low, high):
        inside = np.r_[np.linspace(low, high, 2001), w[(w >= low) & (w <= high)]]
        return 20 * np.log10(np.abs(response(transfer, inside)) / built.gain + 1e-300)

    passbands, stopbands = bands(keys)
    assert level(0, np.pi).max() <= 0.01
    assert min(level(*band).min() for band in passbands) >= -keys["ripple_db"] - 0.01
    assert max(level(*band).max() for band in stopbands) <= -keys["attenuation_db"] + 0.01


def quarter_scale_noise(built, length):
    low, high = built.input_range
    quarter = max(built.full_scale // 4, 1)
    return (low + high + 1) // 2 + np.random.default_rng(7).integers(-quarter, quarter, length)


def measured_snr_db(built, filtered, longest=2_000_000):
    x = quarter_scale_noise(built, min(max(built.memory(1000), 50_000), longest))
    return 10 * np.log10(
        0.5 / (np.mean(((filtered(x) - built.in_double(x)) / built.output_scale) ** 2) + 1e-40)
    )


def check_noise(built, filtered):
    snr_db = measured_snr_db(built, filtered)
    assert snr_db >= built.snr_db
    assert built.stored["snr_db"] <= snr_db + 1


def hostile(built):
    """The worst case for the output both ways, square waves at the poles, and full-scale noise."""
    low, high = built.input_range
    length = min(built.memory(8), 100_000)
    impulse = run(built.stored["transfer"], np.eye(1, length)[0])
    worst = np.where(impulse[::-1] > 0, high, low)
    angles = np.angle(built.poles[built.poles.imag >= 0])[:4]
    squares = [np.where(np.cos(angle * np.arange(length)) > 0, high, low) for angle in angles]
    noise = np.random.default_rng(3).choice([low, high], 2000)
    return np.concatenate(
        [worst, high + low - worst, *squares, noise, np.full(length, low), np.full(length, high)]
    )


def check_error_bound(built, filtered):
    x = hostile(built)
    bound = built.stored["error_bound_lsb"]
    assert np.abs(filtered(x) - built.in_double(x)).max() <= bound < max(built.output_scale / 16, 1)
    assert built.stored["error_reached_lsb"] <= bound


def promised_dc_gain(built):
    """By the spec's keys alone: a build that fell back to dc = "free" fails here."""
    keys, reached = built.keys, response(built.stored["transfer"], np.zeros(1))[0].real
    if "passband" not in keys:
        wanted = ideal(built.spec, np.zeros(1))[0].real
        whole = next((gain for gain in (0, built.gain) if abs(wanted - gain) < 1e-9), None)
        return whole if whole is not None else reached if keys.get("dc") == "free" else wanted
    passes = keys["response"] in ("lowpass", "bandstop")
    if keys.get("dc", "free" if "family" in keys else "exact") == "exact":
        return built.gain * passes
    # A family whose textbook design is exact at DC keeps that, and some are so only at an odd order.
    rippling = ("elliptic", "chebyshev1" if passes else "chebyshev2")
    if keys.get("family") in rippling:
        edges = (keys[key] for key in ("passband", "stopband", "ripple_db", "attenuation_db"))
        order = keys.get("order") or ORDERS[keys["family"]](*edges, fs=keys["sample_rate"])[0]
        return built.gain * passes if order % 2 else reached
    flat = (
        keys.get("family") in ("butterworth", "chebyshev1", "chebyshev2", "bessel") and "method" not in keys
    )
    return built.gain * passes if flat else reached


def check_settling(built, filtered):
    low, high = built.input_range
    exact = promised_dc_gain(built)
    length = built.memory(45)
    constants = [low, high, 0, high // 3, 1, 0, max(low, -200), high // 100][
        : max(3, min(8, 3_000_000 // length))
    ]
    y = filtered(np.repeat(constants, length + 64)).reshape(len(constants), -1)[:, length:]
    ideal = built.as_output(exact * np.array(constants))[:, None]
    assert np.abs(y - ideal).max() <= built.settle_lsb
    for constant in (low, high // 7):
        y = filtered(np.full(min(built.memory(3), 100_000), constant), prime=constant)
        assert np.abs(y - built.as_output(exact * constant)).max() <= built.settle_lsb


def check_promises(built, filtered=None):
    """Promises 1 to 4, on `filtered(samples, prime=None)`: the simulator, unless compiled C is given."""
    filtered = filtered or built.simulate
    assert built.stored["meets_spec"]
    check_response(built)
    check_noise(built, filtered)
    check_error_bound(built, filtered)
    check_settling(built, filtered)
    assert not filtered(np.zeros(200, int)).any()
