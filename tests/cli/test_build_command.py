"""`fixpole build`: what it writes, what it refuses, and what it leaves alone."""

import json
import os
import subprocess
import sys

import pytest
from commands import fixpole

SPEC = """\
sample_rate = 1000
[filter.smooth]
response = "lowpass"
family = "butterworth"
order = 2
cutoff = 50
"""
IMPOSSIBLE = """\
[filter.tight]
response = "lowpass"
family = "butterworth"
order = 2
cutoff = 20
structure = "cascade"
form = "df2"
coefficient_bits = 16
state_bits = 10
"""


@pytest.fixture
def build(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*options, spec=SPEC, source="f.toml"):
        (tmp_path / "f.toml").write_text(spec)
        return fixpole(capsys, "build", source, *options)

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_it_compares_nine_classic_structures_and_says_why_one_won(build, tmp_path):
    result = build("-o", "out", "--target", "cortex-m4", spec=SPEC.replace("order = 2", "order = 4"))
    assert (result.code, result.err) == (0, "")
    rows = {tuple(line.split()[:2]) for line in result.out.splitlines()}
    assert rows >= {(s, f) for s in ("direct", "cascade", "parallel") for f in ("df1", "df2", "tdf2")}
    assert all(words in result.out for words in ("sensitivity", "pole shift", "SNR", "Chose", "instructions"))
    assert set(contents(tmp_path / "out")) == {"smooth.h", "smooth.c", "smooth.json"}
    assert json.loads((tmp_path / "out/smooth.json").read_text())["target"] == "cortex-m4"


def test_an_impossible_spec_writes_nothing_until_forced(build, tmp_path):
    result = build("-o", "out", spec=SPEC + IMPOSSIBLE)
    assert result.code == 1
    assert all(words in result.err for words in ("filter.tight", "promise 2", "dB short", "state_bits = 32"))
    assert not (tmp_path / "out").exists()
    assert build("-o", "out", "--force", spec=SPEC + IMPOSSIBLE).code == 0
    for name, met in (("smooth", True), ("tight", False)):
        assert json.loads((tmp_path / f"out/{name}.json").read_text())["meets_spec"] is met
        assert all(("WARNING" in (tmp_path / f"out/{name}.{end}").read_text()) != met for end in "ch")


@pytest.mark.parametrize(
    ("options", "spec", "words"),
    [
        ((), SPEC.replace("cutoff", "cutof"), "cutoff"),
        ((), SPEC.replace("50", "600"), "half the sample rate"),
        ((), SPEC.replace("50", "0.0001"), "unit circle"),
        (("--target", "z80"), SPEC, "cortex-m4"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(build, tmp_path, options, spec, words):
    result = build("-o", "out", *options, spec=spec)
    assert result.code == 2
    assert words in result.err
    assert not (tmp_path / "out").exists()


def test_check_and_unchanged_files(build, tmp_path):
    assert "smooth.c: missing" in build("-o", "out", "--check").out
    assert not (tmp_path / "out").exists()
    build("-o", "out")
    source = tmp_path / "out/smooth.c"
    os.utime(source, (1, 1))
    assert [build("-o", "out", *options).code for options in ((), ("--check",))] == [0, 0]
    assert source.stat().st_mtime == 1
    before = contents(tmp_path / "out")
    stale = build("-o", "out", "--check", spec=SPEC.replace("50", "60"))
    assert (stale.code, "smooth.c: differs" in stale.out) == (1, True)
    assert contents(tmp_path / "out") == before


def test_a_manifest_gives_the_same_files_with_no_search(build, tmp_path, monkeypatch):
    build("-o", "out")
    monkeypatch.setattr("fixpole.search.build.finalists", None)
    assert build("-o", "again", source="out/smooth.json").code == 0
    assert contents(tmp_path / "again") == contents(tmp_path / "out")
    assert build("-o", "avr", "--target", "avr", source="out/smooth.json").code == 0
    first, moved = (json.loads((tmp_path / f"{name}/smooth.json").read_text()) for name in ("out", "avr"))
    assert (moved["target"], moved["realization"]) == ("avr", first["realization"])


def test_header_only_takes_the_old_source_away(build, tmp_path):
    build("-o", "out")
    assert "left over" in build("-o", "out", "--header-only", "--check").out
    build("-o", "out", "--header-only")
    assert set(contents(tmp_path / "out")) == {"smooth.h", "smooth.json"}


def test_someone_elses_file_is_kept(build, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/smooth.c").write_text("int mine;")
    result = build("-o", "out")
    assert (result.code, "--overwrite" in result.err) == (2, True)
    assert contents(tmp_path / "out") == {"smooth.c": b"int mine;"}
    assert build("-o", "out", "--header-only").code == 0
    assert (tmp_path / "out/smooth.c").read_text() == "int mine;"
    assert build("-o", "out", "--overwrite").code == 0


def test_another_process_in_another_folder_gives_the_same_bytes(build, tmp_path):
    build("-o", "out")
    command = [sys.executable, "-m", "fixpole", "build", tmp_path / "f.toml", "-o", tmp_path / "other"]
    subprocess.run(
        command, check=True, cwd="/", env=os.environ | {"PYTHONHASHSEED": "5"}, capture_output=True
    )
    assert contents(tmp_path / "other") == contents(tmp_path / "out")


def test_help_loads_nothing_heavy():
    probe = "import sys, fixpole.cli.main; print({'numpy', 'scipy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    "command", ["init", "design", "study", "build", "run", "verify", "export", "targets", "schema"]
)
def test_each_help_has_an_example(command, capsys):
    assert f"  fixpole {command}" in fixpole(capsys, command, "--help").out


def test_version(capsys):
    assert fixpole(capsys, "--version").out.startswith("fixpole 0.")
