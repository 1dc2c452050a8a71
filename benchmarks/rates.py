"""What a change of rate costs, beside the best peer."""

import csv
import math
import subprocess
import sys
import time
from itertools import count
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import specs
from scipy import signal

from fixpole import PromiseError, load_manifest
from fixpole.search.comparison import stage_words
from fixpole.verify.measure import measure

with Path(__file__).with_name("rates.csv").open() as file:
    PEERS = {(row["filter"], row["core"]): float(row["instructions"]) for row in csv.DictReader(file)}
JOBS = specs.load("rates")
HEADERS = ["job", "stages", "block", "peer", "gain", "with exact DC", "cycles", "flash", "RAM"]


def _taps(keys: specs.Keys, rate: float, stopband: float) -> int:
    """The fewest with which scipy.signal.remez meets a job's limits, in a stage of its own."""
    ripple, leak = (1 - 10 ** (-keys["ripple_db"] / 20)) / 2, 10 ** (-keys["attenuation_db"] / 20)
    for length in count(4):
        bands = [0, keys["passband"], stopband, rate / 2]
        hertz, h = signal.freqz(
            signal.remez(length, bands, [1, 0], weight=[1 / ripple, 1 / leak], fs=rate), worN=4096, fs=rate
        )
        if np.abs(h[hertz >= stopband]).max() <= leak:
            return length
    raise AssertionError


def _estimated_peer(keys: specs.Keys, core: str) -> float:
    """One or two decimators.

    Each tap costs what it does in the peer of `speech`, which is long, with no more for a call.
    """
    high, low = keys["sample_rate"], keys["output_rate"]
    factor = high // low
    taps = [
        _taps(keys, low * k, keys["stopband"])
        + (k * _taps(keys, high, low * k - keys["stopband"]) if k < factor else 0)
        for k in range(2, factor + 1)
        if factor % k == 0
    ]
    return min(taps) * PEERS["speech", core] / 72


def _measured(name: str, folder: Path, core: str, dc: str) -> tuple[float, list[str], str]:
    if errors := specs.build({name: JOBS[name]}, folder, target=core, dc=dc):
        raise PromiseError(errors[name])
    manifest = load_manifest(folder / f"{name}.json")
    own = measure(folder / f"{name}.c", name, core, manifest.block_size)
    inputs = max(manifest.sample_rate / manifest.output_rate, 1) / (8 if manifest.realization.is_pdm else 1)
    rest = [f"{own.block_cycles * inputs:.0f}", str(own.block_flash_bytes), str(own.state_bytes)]
    return (own.block_instructions or math.nan) * inputs, rest, ", ".join(map(stage_words, manifest.stages))


def rows(core: str, work: Path) -> list[list[str]]:
    """Each job, and then the geometric means of those that have a recorded peer and of the others."""
    table, gains = [], {True: [], False: []}
    for name, keys in JOBS.items():
        (free, rest, stages), (exact, _, _) = (
            _measured(name, work / f"rates-{dc}-{core}", core, dc) for dc in ("free", "exact")
        )
        recorded = (name, core) in PEERS
        peer = PEERS[name, core] if recorded else _estimated_peer(keys, core)
        gains[recorded].append((peer / free, peer / exact))
        shown = f"{peer:.1f}" if recorded else f"about {peer:.0f}"
        table.append([name, stages, f"{free:.1f}", shown, f"{peer / free:.2f}", f"{peer / exact:.2f}", *rest])
    for recorded, title in ((True, "the first eight"), (False, "the others")):
        means = (f"{geometric_mean(column):.2f}" for column in zip(*gains[recorded], strict=True))
        table.append([f"mean of {title}", "", "", "", *means, "", "", ""])
    return table


def slowest_build(core: str, work: Path) -> str:
    def seconds(*command: object) -> float:
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return time.perf_counter() - start

    def building(name: str) -> float:
        spec = specs.write_spec({name: JOBS[name]}, work / name, target=core, dc="free")
        return seconds(*specs.FIXPOLE, "build", spec, "-o", spec.parent, "--update")

    unit = min(seconds(sys.executable, "-c", "import scipy.signal") for _ in range(3))
    longest, name = max((building(name), name) for name in JOBS)
    return (
        f"The slowest job to build for {core} is {name}, at {longest / unit:.1f} times `import scipy.signal`."
    )
