"""A notch that follows a tone, and a current loop round a motor."""

import re
import shlex
import sys

from toolchains import require


def test_the_notch_takes_the_whine_and_leaves_the_tone(example):
    require("cortex-m0plus")
    project = example("tracking_notch")
    said = project.run(f"{shlex.quote(sys.executable)} notch.py out")
    whine, tone = map(float, re.findall(r"is (\S+) dB down", said))
    assert re.search(r"ok +rotor +cortex-m0plus", said) and whine > 40 and 0 <= tone < 0.5
    assert (project.folder / "out/spectrogram.png").read_bytes().startswith(b"\x89PNG")


def test_anti_windup_brings_the_current_back_sooner(example):
    require("cortex-m0plus")
    project = example("current_loop")
    said = project.run(f"{shlex.quote(sys.executable)} loop.py out")
    held, free = map(float, re.findall(r"after (\S+) ms", said))
    assert 0 < held < 5 and held < free and "gives the same drive" in said
    assert (project.folder / "out/loop.png").read_bytes().startswith(b"\x89PNG")
