"""A notch follows a swept tone, and leaves the rest of the signal alone.

    python notch.py OUTDIR

It writes the C, both recordings and spectrogram.png. It needs arm-none-eabi-gcc or the extra `zig`.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure
from scipy import signal

SPEC = Path(__file__).with_name("notch.toml")
RATE, SECONDS, LOWEST, HIGHEST, WANTED = 8000, 8, 80, 600, 850
TIME = np.arange(RATE * SECONDS) / RATE


def fixpole(*arguments):
    subprocess.run([sys.executable, "-m", "fixpole", *arguments], check=True)


def level_db(samples, phase):
    """Of the tone with this phase, in windows of an eighth of a second, after the first."""
    windows = (samples * np.exp(-1j * phase)).reshape(-1, RATE // 8)[1:]
    return 10 * np.log10(np.mean(np.abs(windows @ np.hanning(RATE // 8)) ** 2))


def draw(recordings, path):
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    for each, (title, samples) in zip(axes, recordings.items(), strict=True):
        hz, seconds, power = signal.spectrogram(
            samples, RATE, "blackmanharris", 1024, 896, detrend=False, scaling="spectrum"
        )
        picture = each.pcolormesh(seconds, hz, 10 * np.log10(2 * power + 1e-20), vmin=-80, vmax=0)
        each.set(title=title, xlabel="seconds", ylim=(0, 1000))
    axes[0].set_ylabel("Hz")
    figure.colorbar(picture, label="dB of full scale")
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="OUTDIR")
    folder = parser.parse_args().folder
    fixpole("build", SPEC, "-o", folder, "--report")
    fixpole("verify", folder, "--target", "cortex-m0plus")

    whine = 2 * np.pi * np.cumsum(np.linspace(LOWEST, HIGHEST, len(TIME))) / RATE
    wanted = 2 * np.pi * WANTED * TIME
    before = (
        0.6 * np.sin(whine) + 0.05 * np.sin(wanted) + np.random.default_rng(0).normal(0, 0.002, len(TIME))
    )
    noisy, clean = folder / "before.wav", folder / "after.wav"
    soundfile.write(noisy, before, RATE)
    # The firmware would call rotor_set_center with each new speed.
    fixpole("run", folder / "rotor.json", noisy, clean, "--set", f"center={LOWEST}..{HIGHEST}")

    after, _ = soundfile.read(clean)
    draw({"Before": before, "After": after}, folder / "spectrogram.png")
    for name, phase in (("The whine", whine), (f"The tone at {WANTED} Hz", wanted)):
        print(f"{name} is {level_db(before, phase) - level_db(after, phase):.1f} dB down.")


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
