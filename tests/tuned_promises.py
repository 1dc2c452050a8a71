"""The promises of a filter with settings, checked with SciPy, the audio cookbook's formulas and double
precision."""

import json
from dataclasses import dataclass
from functools import cache

import numba
import numpy as np
from scipy import signal

from fixpole import Simulator, build_filter, parse_spec
from fixpole.setters import parameter_values


def _cookbook(keys, fs):
    """Bristow-Johnson's biquads."""
    kind, w = keys["response"], 2 * np.pi * keys.get("center", keys.get("cutoff")) / fs
    c, a = np.cos(w), 10 ** (keys.get("boost_db", 0) / 40)
    alpha = (
        np.tan(np.pi * keys["bandwidth"] / fs)
        if "bandwidth" in keys
        else np.sin(w) / 2 / keys.get("q", 0.5**0.5)
    )
    if kind == "peaking":
        return [1 + alpha * a, -2 * c, 1 - alpha * a], [1 + alpha / a, -2 * c, 1 - alpha / a]
    sign = 1 if kind.startswith("low") else -1
    if kind.endswith("pass"):
        return np.array([0.5, sign, 0.5]) * (1 - sign * c), [1 + alpha, -2 * c, 1 - alpha]
    c, r = sign * c, 2 * np.sqrt(a) * alpha
    b = [(a + 1) - (a - 1) * c + r, 2 * sign * ((a - 1) - (a + 1) * c), (a + 1) - (a - 1) * c - r]
    return a * np.array(b), [
        (a + 1) + (a - 1) * c + r,
        -2 * sign * ((a - 1) + (a + 1) * c),
        (a + 1) + (a - 1) * c - r,
    ]


def ideal_response(keys, w):
    """Of one part, whose keys are all numbers."""
    fs, kind, z = keys["sample_rate"], keys.get("response"), np.exp(1j * w)
    s = 2j * fs * np.tan(w / 2)
    warped = s / (2 * fs * np.tan(np.pi * keys.get("center", keys.get("cutoff", 1)) / fs))
    if "family" in keys:
        twice = keys["family"] == "linkwitz_riley"
        zpk = signal.butter(keys["order"] // (1 + twice), keys["cutoff"], kind, fs=fs, output="zpk")
        h = signal.freqz_zpk(*zpk, w)[1] ** (1 + twice)
    elif kind in ("notch", "resonator"):
        q = keys.get("q") or keys["center"] / keys["bandwidth"]
        h = signal.freqz(*(signal.iirnotch if kind == "notch" else signal.iirpeak)(keys["center"], q, fs), w)[
            1
        ]
    elif kind in ("first_order_lowpass", "first_order_highpass", "dc_blocker"):
        stages = keys.get("stages", 1)
        h = (
            1 + np.sqrt(2 ** (1 / stages) - 1) * (warped + 1e-300) ** (1 if "low" in kind else -1)
        ) ** -stages
    elif kind == "one_pole":
        c = 2 - np.cos(2 * np.pi * keys["cutoff"] / fs)
        h = (1 - (pole := c - np.sqrt(c * c - 1))) / (1 - pole / z)
    elif keys.get("order") == 1:
        a = 10 ** (keys["boost_db"] / 40)
        h = (
            a * (warped + a) / (a * warped + 1)
            if kind == "low_shelf"
            else a * (a * warped + 1) / (warped + a)
        )
    elif kind == "pid":
        corner = 2 * np.pi * keys.get("derivative_cutoff", fs / 10)
        h = keys.get("kp", 0) + keys.get("ki", 0) / (s + 1e-300) + keys.get("kd", 0) * s / (1 + s / corner)
    elif kind == "proportional_resonant":
        k = keys["bandwidth"] / keys["center"]
        h = keys.get("kp", 0) + keys.get("kr", 0) * k * warped / (warped**2 + k * warped + 1)
    elif "analog" in keys:
        h = np.polyval(keys["analog"]["b"], s) / np.polyval(keys["analog"]["a"], s)
    elif kind == "moving_average":
        h = signal.freqz(np.ones(keys["length"]) / keys["length"], 1, w)[1]
    else:
        h = signal.freqz(
            *((keys.get("b") or keys["taps"], keys.get("a", 1)) if kind is None else _cookbook(keys, fs)), w
        )[1]
    return h * 10 ** (keys.get("gain_db", 0) / 20)


def _edges(graph):
    """Rows of (node, source, delay, by), and their gains in units of each node's LSB."""
    terms = [(v, node, t) for v, node in enumerate(graph.nodes) for t in node.terms]
    gains = [t.weight * t.factor * 2.0 ** -(t.shift + node.shift) for _, node, t in terms]
    return np.array([(v, t.source, t.delay, t.by) for v, _, t in terms]), np.array(gains)


@numba.njit
def _unrounded(edges, gains, limits, depth, x, moving, rows):
    ring, y, peaks = np.zeros((depth, len(limits))), np.zeros(len(x)), np.zeros(len(limits))
    for n in range(len(x)):
        now = ring[n % depth]
        now[:] = 0
        now[0] = x[n]
        for k in range(len(moving)):
            now[moving[k]] = rows[k, n % rows.shape[1]]
        for k in range(len(edges)):
            v, source, delay, by = edges[k]
            now[v] += gains[k] * ring[(n - delay) % depth, source] * (now[by] if by else 1)
            if k + 1 == len(edges) or edges[k + 1, 0] != v:
                now[v] = min(max(now[v], limits[v, 0]), limits[v, 1])
                peaks[v] = max(peaks[v], abs(now[v]))
        y[n] = now[-1]
    return y, peaks


@dataclass(frozen=True)
class Tuned:
    keys: dict
    parts: dict
    manifest: object

    @property
    def graph(self):
        return self.manifest.realization

    @property
    def noise_lsb(self):
        return self.manifest.asked.full_scale_lsb * np.sqrt(0.5 * 10 ** (-self.manifest.asked.snr_db / 10))

    @property
    def settle_lsb(self):
        return max(2 * self.noise_lsb, 1)

    def draw(self, rng, count, only=None):
        """Settings all over the ranges, a third of them at an end."""
        drawn = {}
        for each in (each for each in self.graph.settings if only is None or each.key in only):
            u = np.clip(rng.uniform(-0.25, 1.25, count), 0, 1)
            spread = (
                each.low * (each.high / each.low) ** u
                if each.low > 0
                else each.low + (each.high - each.low) * u
            )
            drawn[each.name] = np.rint(spread).astype(np.int64)
        return drawn

    def some_settings(self, count):
        drawn = self.draw(np.random.default_rng(count), count)
        return [{name: int(row[k]) for name, row in drawn.items()} for k in range(count if drawn else 1)]

    def fixed_parts(self, settings):
        """The keys of each part, with a number in the place of each range."""
        units = {each.name: each.unit for each in self.graph.settings}

        def fixed(keys, prefix):
            own = {key: settings[prefix + key] * units[prefix + key] for key in keys if prefix + key in units}
            return {"sample_rate": self.keys["sample_rate"]} | keys | own

        parts = [fixed(self.parts[name], f"{name}_") for name in self.keys.get("source", ())]
        return [*parts, fixed(self.keys, "") | ({"taps": [1.0]} if parts else {})]

    def ideal(self, settings, w):
        return np.prod([ideal_response(keys, w) for keys in self.fixed_parts(settings)], axis=0)

    def _parameters(self, settings):
        given = {
            name: row for each in self.graph.tunings for name, row in parameter_values(each, settings).items()
        }
        return {v: given[node.name] for v, node in enumerate(self.graph.nodes) if node.is_parameter}

    def response(self, settings, w):
        """Of the graph, with the integers that the setters give, from its equations at each frequency."""
        graph, parameters = self.graph, self._parameters(settings)
        scales, count = 2.0 ** np.array([node.fraction_bits for node in graph.nodes]), len(graph.nodes)
        matrix = np.tile(np.eye(count, dtype=complex), (len(w), 1, 1))
        for (v, source, delay, by), gain in zip(*_edges(graph), strict=True):
            factor = parameters[by][0] if by else 1
            matrix[:, v, source] -= gain * factor * scales[source] / scales[v] * np.exp(-1j * w * delay)
        return np.linalg.solve(matrix, np.eye(count)[:, :1][None])[:, -1, 0]

    def unrounded(self, x, settings):
        """The graph in double precision, which cannot wrap; and the largest size of each node."""
        graph, parameters = self.graph, self._parameters(settings)
        limits = np.array([node.clamp or (-np.inf, np.inf) for node in graph.nodes], float)
        rows = np.array(np.broadcast_arrays(np.zeros(1), *parameters.values()), float)[1:]
        moving = np.array(list(parameters), np.int64)
        return _unrounded(*_edges(graph), limits, max(graph.depths) + 1, np.asarray(x, float), moving, rows)

    def simulator(self, settings):
        simulator = Simulator(self.graph)
        for each in settings.items():
            simulator.set(*each)
        return simulator

    def time_constant(self, settings):
        """In samples, and no less than the true one."""
        parts, slowest = self.fixed_parts(settings), 8
        for keys in parts:
            w = np.pi * keys.get("center", keys.get("cutoff", keys["sample_rate"] / 4)) / keys["sample_rate"]
            q = keys.get("q") or (
                keys["center"] / keys["bandwidth"] if "bandwidth" in keys else keys.get("order", 1)
            )
            slowest = max(
                slowest, 2 * max(q, 1 / q) * 10 ** (abs(keys.get("boost_db", 0)) / 40) / np.sin(2 * w)
            )
        return int(slowest * max(keys.get("stages", 1) for keys in parts))


@cache
def _built(text):
    keys, parts = json.loads(text)
    shared = {key: keys[key] for key in ("sample_rate", "format") if key in keys}
    return Tuned(keys, parts, build_filter(parse_spec({**shared, "filter": {**parts, "f": keys}})["f"]))


def build_tuned(keys, parts=None):
    """A series has its parts in `keys["parts"]`, or in `parts`."""
    keys = dict(keys)
    parts = keys.pop("parts", parts) or {}
    return _built(
        json.dumps([keys | ({"operation": "series", "source": list(parts)} if parts else {}), parts])
    )


def check_response_at_each_setting(built, count=12):
    asked = built.manifest.asked
    for settings in built.some_settings(count):
        parts, integrates = built.fixed_parts(settings), built.graph.preset is not None
        centres = [
            2 * np.pi * keys.get("center", keys.get("cutoff", 1)) / keys["sample_rate"] for keys in parts
        ]
        even, near = (
            np.linspace(0.01, 3.13, 60),
            np.outer(centres, 1 + np.linspace(-0.9, 0.9, 21) ** 5).ravel(),
        )
        w = np.r_[even, np.geomspace(1e-4, 3, 40), near].clip(1e-4, 3.1415)
        ideal = built.ideal(settings, w)
        peak = np.median(np.abs(ideal[:60])) if integrates else np.abs(ideal).max()
        allowed = (10 ** (asked.tolerance_db / 20) - 1) * np.abs(ideal) + 10 ** (-asked.floor_db / 20) * peak
        assert np.all(np.abs(built.response(settings, w) - ideal) <= allowed + 1e-12), settings


def check_fixed_settings(built, count=4):
    """Promises 2, 3 and 4."""
    (low, high), rng, graph = built.graph.input_range, np.random.default_rng(1), built.graph
    for settings in built.some_settings(count):
        length = min(40 * built.time_constant(settings), 400_000)
        x = rng.integers(-(high - low) // 8, (high - low) // 8, max(length, 20_000)) + (low + high) // 2
        error = built.simulator(settings).process(x) - built.unrounded(x, settings)[0]
        assert np.sqrt(np.mean(error**2)) <= built.noise_lsb, settings
        x = np.r_[rng.choice([low, high], 2000), np.repeat(rng.choice([low, high], 20), length // 40 + 1)]
        error = built.simulator(settings).process(x) - built.unrounded(x, settings)[0]
        assert np.abs(error).max() <= built.manifest.error_bound_lsb, settings
        gain = built.ideal(settings, np.array([1e-12]))[0].real * graph.output_scale
        for constant in (low, high // 3):
            simulator, wanted = built.simulator(settings), np.clip(gain * constant, *graph.output_range)
            if length < 400_000:
                assert (
                    np.abs(simulator.process(np.full(length, constant))[-50:] - wanted).max()
                    <= built.settle_lsb
                )
            simulator.reprime(constant)
            assert np.abs(simulator.process(np.full(300, constant)) - wanted).max() <= built.settle_lsb, (
                settings
            )


def check_moving_settings(built, samples=20_000):
    """Nothing wraps, silence comes back, and a constant does not click."""
    (low, high), rng, graph = built.graph.input_range, np.random.default_rng(2), built.graph
    quiet = min(60 * max(map(built.time_constant, built.some_settings(20))), 600_000)
    for hold in (1, 97):
        settings = {
            name: np.repeat(row, hold)[: samples + quiet]
            for name, row in built.draw(rng, (samples + quiet) // hold + 1).items()
        }
        x = np.r_[rng.choice([low, high], samples), np.zeros(quiet, np.int64)]
        y, (wanted, peaks) = Simulator(graph).process(x, settings), built.unrounded(x, settings)
        assert all(
            peak <= 2 ** (node.bits - 1)
            for node, peak in zip(graph.nodes, peaks, strict=True)
            if "bottom" not in node.name
        )
        assert np.abs(y - wanted).max() <= (high - low) * graph.output_scale / 64
        assert np.abs(y - wanted)[-200:].max() <= built.settle_lsb
        assert (
            quiet == 600_000 or np.abs(y[-200:] - np.clip(0, *graph.output_range)).max() <= built.settle_lsb
        )
    for settings in built.some_settings(2):
        simulator, constant = built.simulator(settings), high // 5
        simulator.reprime(constant)
        y = simulator.process(
            np.full(3000, constant), built.draw(rng, 3000, ("center", "cutoff", "q", "bandwidth"))
        )
        assert np.ptp(y.astype(np.int64)) <= 2 * built.settle_lsb
