"""Real speech, through a simulated microphone and an emulated Cortex-M0+."""

import re
import shlex
import sys
from pathlib import Path

import soundfile
from toolchains import missing, require


def test_the_speech_comes_through(example):
    require("cortex-m0plus")
    if not Path("/usr/share/sounds/alsa/Front_Center.wav").exists():
        missing("alsa-utils is not installed.")
    project = example("microphone")
    said = project.run(f"{shlex.quote(sys.executable)} microphone.py out")
    assert re.search(r"ok +voice +cortex-m0plus", said) and "gives the same" in said
    assert float(re.search(r"speech is (\d+) dB above", said)[1]) >= 50
    assert soundfile.info(project.folder / "out" / "speech.wav").samplerate == 16000
