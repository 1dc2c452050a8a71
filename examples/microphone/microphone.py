"""Real speech through a simulated PDM microphone, and down to 16 kHz on an emulated Cortex-M0+.

    python microphone.py OUTDIR [SPEECH.wav]

It needs arm-none-eabi-gcc or the extra `zig`. The usual recording is the words "front center" from the ALSA
project's alsa-utils, which Debian has as a package of that name.
"""

import argparse
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import soundfile
from scipy import linalg, signal

from fixpole import FixpoleError
from fixpole.verify.runner import run_compiled

SPEC = Path(__file__).with_name("microphone.toml")
SPEECH = Path("/usr/share/sounds/alsa/Front_Center.wav")
CORE, BIT_CLOCK, OUTPUT_RATE = "cortex-m0plus", 1_024_000, 16_000
PEAK = 0.4  # A one-bit modulator of high order is unstable near full scale.


def fixpole(*arguments):
    print(f"\n$ fixpole {shlex.join(map(str, arguments))}", flush=True)
    if status := subprocess.run([sys.executable, "-m", "fixpole", *arguments]).returncode:
        sys.exit(status)


def sound_at_the_bit_clock(path):
    """Limited to the passband, so that all that differs in the end is noise."""
    samples, rate = soundfile.read(path, always_2d=True)
    band = signal.kaiserord(120, 1000 / (rate / 2))
    speech = signal.fftconvolve(
        samples[:, 0], signal.firwin(band[0], 6000, window=("kaiser", band[1]), fs=rate)
    )
    sound = signal.resample_poly(speech, *Fraction(BIT_CLOCK, rate).as_integer_ratio(), window=("kaiser", 12))
    return sound[: len(sound) // 64 * 64] * PEAK / np.abs(sound).max()


def modulated(sound):
    """A fourth-order sigma-delta modulator.

    It feeds its error back, so that the noise goes through a high-pass.
    """
    b, a = signal.butter(4, 0.095, "highpass")
    (_, b1, b2, b3, b4), (_, a1, a2, a3, a4) = (b / b[0] - a).tolist(), a.tolist()
    bits, s1, s2, s3, s4 = [], 0.0, 0.0, 0.0, 0.0
    for sample in sound.tolist():
        bits.append(sample + s1 >= 0)
        error = (1.0 if bits[-1] else -1.0) - (sample + s1)
        s1, s2, s3, s4 = (
            b1 * error - a1 * s1 + s2,
            b2 * error - a2 * s1 + s3,
            b3 * error - a3 * s1 + s4,
            b4 * error - a4 * s1,
        )
    return np.packbits(bits)


def snr_db(heard, spoken):
    """Of the part of `heard` that a short filter can make from `spoken`, over the rest."""
    lagged = linalg.toeplitz(np.roll(spoken, -16), np.zeros(64))
    fitted = lagged @ linalg.lstsq(lagged, heard)[0]
    return 10 * np.log10(np.sum(fitted**2) / np.sum((heard - fitted) ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="OUTDIR")
    parser.add_argument("speech", type=Path, metavar="SPEECH.wav", nargs="?", default=SPEECH)
    arguments = parser.parse_args()
    folder, speech = arguments.folder, arguments.speech
    if not speech.is_file():
        parser.error(f"{speech} is missing. Install alsa-utils, or name a recording of your own.")
    fixpole("build", SPEC, "-o", folder, "--report")
    fixpole("verify", folder, "--target", CORE)

    sound = sound_at_the_bit_clock(speech)
    data = modulated(sound)
    data.tofile(folder / "speech.pdm")
    fixpole("run", folder / "voice.json", folder / "speech.pdm", folder / "speech.wav")

    heard, _ = soundfile.read(folder / "speech.wav", dtype="int16")
    if not np.array_equal(run_compiled(folder, "voice", data, CORE, block=128), heard):
        sys.exit(f"The C on {CORE} does not give the samples of speech.wav.")
    print(f"\nvoice.c on {CORE} gives the same {len(heard):,} samples from {8 * len(data):,} bits.")
    spoken = sound[:: BIT_CLOCK // OUTPUT_RATE]
    print(f"The speech is {snr_db(heard / 32768, spoken):.0f} dB above all noise, the microphone's included.")


if __name__ == "__main__":
    try:
        main()
    except FixpoleError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
