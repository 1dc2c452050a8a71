"""A current loop, closed round a simulated motor that it drives into the limit of its supply.

    python loop.py OUTDIR

It writes the C and loop.png. It needs arm-none-eabi-gcc or the extra `zig`.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fixpole
from fixpole.verify.runner import run_compiled

SPEC = Path(__file__).with_name("loop.toml")
RATE, AMPS, VOLTS = 20000, 16 / 32768, 12 / 32768
OHMS, HENRIES, VOLTS_PER_SPEED, INERTIA = 1.0, 2e-3, 0.05, 2e-4
# The supply cannot give the second of these.
DEMAND = np.repeat([2.0, 14.0, 2.0], [200, 600, 600])
RELEASE = 800


def closed_loop(manifest):
    """For each sample: the error and the drive in counts, and the current in amps."""
    controller, current, speed, drive, rows = fixpole.Simulator(manifest.realization), 0.0, 0.0, 0, []
    for demand in DEMAND:
        # A new drive reaches the bridge one sample later.
        current += (drive * VOLTS - OHMS * current - VOLTS_PER_SPEED * speed) / HENRIES / RATE
        speed += VOLTS_PER_SPEED * current / INERTIA / RATE
        error = round((demand - current) / AMPS)
        drive = int(controller.process([error])[0])
        rows.append((error, drive, current))
    return np.transpose(rows)


def draw(runs, path):
    figure, ms = Figure(figsize=(9, 5), layout="constrained"), 1000 * np.arange(len(DEMAND)) / RATE
    top, bottom = figure.subplots(2, sharex=True)
    top.plot(ms, DEMAND, "k:", label="demand")
    for label, (_, drive, current) in runs.items():
        top.plot(ms, current, label=label)
        bottom.plot(ms, drive * VOLTS)
    top.set(ylabel="amps")
    top.legend()
    bottom.set(xlabel="milliseconds", ylabel="volts")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="OUTDIR")
    folder, runs = parser.parse_args().folder, {}
    for label, spec in zip(("With", "Without"), fixpole.load_spec(SPEC).values(), strict=True):
        manifest = fixpole.build_filter(spec)
        fixpole.write_filter(manifest, folder)
        errors, drives, current = runs[f"{label} anti-windup"] = closed_loop(manifest)
        if not np.array_equal(
            run_compiled(folder, manifest.name, errors.astype(int), manifest.target, block=None), drives
        ):
            sys.exit(f"{manifest.name}.c on {manifest.target} does not give the simulator's drive.")
        late = np.flatnonzero(np.abs(current - DEMAND) > 0.25)[-1] + 1 - RELEASE
        print(f"{label} anti-windup, the current is back within 0.25 A after {1000 * late / RATE:.1f} ms.")
    print(f"The C on {manifest.target} gives the same drive for every sample.")
    draw(runs, folder / "loop.png")


if __name__ == "__main__":
    try:
        main()
    except fixpole.FixpoleError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
